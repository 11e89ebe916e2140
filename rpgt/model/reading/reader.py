"""From a description (the keys of the model file) to a System."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping

from rpgt.errors import Problems, RPGTError, listed, shown, unknown
from rpgt.model.diagram import CAPACITIES, ONE, Diagram, DiagramMeasure, State, Tie, Transition
from rpgt.model.distributions.distribution import Distribution
from rpgt.model.expressions.expression import NAME, Expr
from rpgt.model.expressions.names import BUILT_IN, Namespace
from rpgt.model.expressions.time_units import unit_named
from rpgt.model.fields import (
    Parsed,
    Record,
    as_choice,
    as_list,
    as_text,
    as_truth,
    blank,
    is_truth,
    keyed,
    named,
    place,
)
from rpgt.model.reading.repeated_entries import WHOLE, Edges, can_stand_for_equals, parted, rejoined
from rpgt.model.reading.units import UNIT_KEYS, expand_units
from rpgt.model.scope import Scope, in_dependence_order, with_copies
from rpgt.model.system import System

KEYS = ("states", "transitions", "parameters", "clocks", "measures", "ties", "initial", "time", "name", "source",
        "time_unit", "restart", "format", *UNIT_KEYS)  # fmt: skip
STATE_KEYS = ("status", "capacity", "busy", "label", "position", "paused")
TRANSITION_KEYS = ("from", "to", "rate", "clock", "probability", "event", "restart", "after")
DIAGRAM_MEASURE_KEYS = ("time_in", "entries", "count")
TIE_KEYS = ("after", "copula", "correlation")


class Reader:
    """Reads every section, and notes each fault in `problems` instead of stopping at the first."""

    def __init__(self, description: object, problems: Problems) -> None:
        self.problems = problems
        self.file = place(description)
        if not isinstance(description, Mapping):
            raise RPGTError(place(description, subject="not a model; a model has the keys `states` and `transitions`"))
        self.top = keyed(description, KEYS, problems, "")
        self.places = {"": self.file}
        self.scope = Scope(Namespace(measure=BUILT_IN))
        self.time = "continuous"
        self.states: dict[str, State] = {}
        self.names: dict[Hashable, str] = {}  # of the states, by their keys as given
        self.events: dict[str, None] = {}

    def field(
        self, record: Mapping[str, Parsed], key: str, read: Callable[[Parsed], Parsed], default: Parsed, where: str
    ) -> Parsed:
        if key not in record:
            return default
        try:
            return read(record[key])
        except RPGTError as error:
            self.problems.add(where or place(record[key], subject=key), error)
            return default

    def read(self) -> System:
        top = self.top
        if self.field(top, "format", as_text, "1", "") not in ("1", "1.0"):
            raise RPGTError(
                place(top["format"], subject=f"format {top['format']} is unknown; this rpgt reads format 1")
            )
        self.time = self.field(top, "time", lambda v: as_choice(v, "time", ("continuous", "discrete")), self.time, "")
        self.scope.names.time_unit = self.field(top, "time_unit", lambda value: unit_named(as_text(value)), "", "")
        sections = {kind: self.declare(kind, top.get(kind + "s")) for kind in ("parameter", "clock", "measure")}
        if any(key in top for key in UNIT_KEYS):
            copies = expand_units(top, self.scope.names, self.scope.expression, self.problems, self.file)
            sections["clock"] |= self.declare("clock", copies)
        parameters = self.definitions(sections["parameter"], self.scope.parameter, None)
        clocks = self.definitions(sections["clock"], self.scope.law, Distribution({}))
        diagram = self.diagram()
        _check_timing(diagram, self.problems)
        measures = self.definitions(sections["measure"], self.measure, ONE)
        for kind, definitions in (("parameter", parameters), ("measure", measures)):
            with self.problems.at(
                place(*(sections[kind][n] for n, v in definitions.items() if getattr(v, "names", 0)))
            ):
                in_dependence_order(definitions, kind)
        with self.problems.at(self.file):
            clocks = with_copies(clocks)
        name, source = (self.field(top, key, as_text, "", "") for key in ("name", "source"))
        return System(
            name,
            source,
            self.time,
            diagram,
            parameters,
            clocks,
            measures,
            self.ties(),
            self.places,
            self.scope.names.time_unit,
            "units" in top,
        )

    def declare(self, kind: str, section: Parsed) -> dict[str, Parsed]:
        entries = {}
        for key, value in named(section, kind + "s", self.problems):
            with self.problems.at(place(key)):
                name = as_text(key)
                self.scope.names.declare(name, kind)
                entries[name], self.places[name] = value, place(key, subject=f"{kind} {name}")
        return entries

    def definitions(
        self, entries: dict[str, Parsed], read: Callable[[Parsed], Parsed], default: Parsed
    ) -> dict[str, Parsed]:
        return {name: self.field(entries, name, read, default, self.places[name]) for name in entries}

    def diagram(self) -> Diagram:
        self.read_states()
        if not self.states:
            self.problems.add(self.file, "the model has no states; list them under `states`, or give `units`")
            self.problems.raise_if_any()
        rows = self.top.get("transitions", [])
        if not isinstance(rows, list | tuple):
            self.problems.add(place(rows, subject="transitions"), "expected lines like `- {from: 0, to: 1, rate: a}`")
            rows = []
        transitions = list(self.transitions(rows))
        start = self.field(self.top, "initial", self.start, {next(iter(self.states)): ONE}, "")
        self.places["(initial)"] = place(self.top.get("initial"), subject="initial")
        mixture = () if list(start.values()) == [ONE] else tuple(start.items())
        return Diagram(
            tuple(self.states.values()),
            tuple(transitions),
            next(iter(start)),
            mixture,
            self.field(self.top, "restart", as_truth, False, ""),
        )

    def read_states(self) -> None:
        states, known = self.states, dict[Hashable, State]()
        for key, entry in named(self.top.get("states"), "states", self.problems):
            try:
                like = known.get(tuple(entry.items()))
            except (AttributeError, TypeError):
                like = None
            name = (
                str(key)
                if type(key) is int and abs(key) < 1e18
                else self.field({"name": key}, "name", as_text, "?", place(key))
            )
            self.names[key] = name
            if like and name and name not in states:
                where = f"{key.where}: state {name}" if getattr(key, "where", "") else f"state {name}"
                states[name] = tuple.__new__(State, (name, *like[1:6], name, where, like[8]))
                continue
            faults = len(self.problems.messages)
            self.state(key, name, entry)
            if faults == len(self.problems.messages) and can_stand_for_equals(entry):
                known[tuple(entry.items())] = states[name]

    def transitions(self, rows: Parsed) -> Iterator[Transition]:
        names, known = self.names, dict[Hashable, Transition]()
        for first, second, rest in rows.items if isinstance(rows, Edges) else map(parted, rows):
            try:
                source, target, like = names[first], names[second], known[tuple(rest.items())]
            except (AttributeError, TypeError, KeyError):
                faults = len(self.problems.messages)
                if arc := self.transition(rejoined(first, second, rest)):
                    yield arc
                    if faults == len(self.problems.messages) and first is not WHOLE and can_stand_for_equals(rest):
                        known[tuple(rest.items())] = arc
            else:
                where = f"transition {source} -> {target}"
                where = f"{rest.where}: {where}" if type(rest) is Record and rest.where else where
                yield tuple.__new__(Transition, (source, target, like[2], like[3], like[4], like[5], where, like[7]))

    def clock_list(self, value: object) -> tuple[str, ...]:
        words = (word for item in as_list(value) for word in re.split(r"[\s,;\[\]()'\"]+", as_text(item)) if word)
        return tuple(sorted({self.scope.names.find(word, "clock") for word in words}))

    def restarted(self, value: object) -> bool | tuple[str, ...]:
        """Yes or no, or some clocks."""
        names = isinstance(value, list | tuple | set) or (
            not is_truth(value) and any(map(self.scope.names.kind, re.findall(NAME, as_text(value))))
        )
        return (self.clock_list(value) or False) if names else as_truth(value)

    def start(self, given: object) -> dict[str, Expr]:
        if not isinstance(given, Mapping):
            return {self.known_state(given): ONE}
        start = {self.known_state(state): self.scope.expression(chance) for state, chance in given.items()}
        if not start or len(start) < len(given):
            raise RPGTError("give one or more states, each once and with its chance, as in {new: 90%, worn: 10%}")
        return start

    def known_state(self, value: object) -> str:
        name = as_text(value)
        if name not in self.states:
            raise RPGTError(unknown("state", name, self.states))
        return name

    def state(self, key: Parsed, name: str, entry: Parsed) -> None:
        where = place(key, subject=f"state {name}")
        if not name or name in self.states:
            self.problems.add(where, "it is given twice" if name else "a state needs a name")
        given = keyed({"status": entry} if isinstance(entry, str) else entry, STATE_KEYS, self.problems, where)
        status = self.field(given, "status", lambda value: as_choice(value, "status", CAPACITIES), "up", where)
        self.states[name] = State(
            name,
            status,
            self.field(given, "capacity", self.scope.expression, CAPACITIES[status], where),
            self.field(given, "busy", as_truth, False, where),
            self.field(given, "label", as_text, "", where),
            self.field(given, "position", _position, None, where),
            name,
            where,
            self.field(given, "paused", self.clock_list, (), where) if "paused" in given else (),
        )

    def transition(self, row: Parsed) -> Transition | None:
        given = keyed(row, TRANSITION_KEYS, self.problems, place(row, subject="transition"))
        where = place(row, subject=f"transition {shown(given.get('from', '?'))} -> {shown(given.get('to', '?'))}")
        source = self.field(given, "from", self.known_state, None, where)
        target = self.field(given, "to", self.known_state, None, where)
        timer = "after" if "after" in given else "clock"
        clock = self.field(given, timer, lambda value: self.scope.names.find(as_text(value), "clock"), "?", where)
        weight = self.field(given, "rate" if "rate" in given else "probability", self.scope.expression, ONE, where)
        event = self.field(given, "event", as_text, None, where)
        restart = self.field(given, "restart", self.restarted, False, where)
        if event:
            self.events[event] = None
        if fault := _timing_fault(given, self.time):
            self.problems.add(where, fault)
        if fault or source is None or target is None or (clock == "?" and timer in given):
            return None
        return Transition(
            source, target, weight, clock if timer in given else None, event, restart, where, timer == "after"
        )

    def measure(self, entry: Parsed) -> Expr | DiagramMeasure:
        if not isinstance(entry, Mapping):
            text = "" if blank(entry) else as_text(entry)
            return self.scope.names.parse(text, "parameter", "measure")
        if len(entry) != 1:
            raise RPGTError("give exactly one of time_in, entries and count; put several states in [...]")
        ((key, items),) = entry.items()
        kind = as_choice(key, "key", DIAGRAM_MEASURE_KEYS)
        read = self.known_event if kind == "count" else self.known_state
        return DiagramMeasure(kind, tuple(dict.fromkeys(map(read, as_list(items)))))

    def known_event(self, value: object) -> str:
        if as_text(value) not in self.events:
            raise RPGTError(unknown("event", value, self.events))
        return as_text(value)

    def ties(self) -> dict[str, Tie]:
        ties, names = {}, self.scope.names
        for key, entry in named(self.top.get("ties"), "ties", self.problems):
            where = place(key, subject=f"tie {shown(key)}")
            given = keyed(entry, TIE_KEYS, self.problems, where)
            with self.problems.at(where):
                if len(given) < len(TIE_KEYS):
                    raise RPGTError("a tie needs after, copula and correlation")
                after = as_text(given["after"])
                ties[names.find(key, "clock")] = Tie(
                    names.find(after, "clock") if names.kind(after) == "clock" else self.known_event(after),
                    as_choice(given["copula"], "copula", ("gaussian", "bivariate_exponential")),
                    self.scope.expression(given["correlation"]),
                )
        return ties


def _timing_fault(given: Mapping[str, Parsed], time: str) -> str | None:
    if "from" not in given or "to" not in given:
        return "a transition needs `from` and `to`"
    if "after" in given:
        return (
            "`after` goes with `probability`, and takes no rate or clock"
            if "rate" in given or "clock" in given
            else None
        )
    if time == "discrete":
        if "rate" in given or "clock" in given:
            return (
                "a discrete model takes no rate or clock; give `probability`, the chance per step, or with "
                "`after` that of a branch"
            )
        return None if "probability" in given else "give `probability`, the chance per step"
    if "rate" in given and "clock" in given:
        return "give a rate or a clock, not both"
    if "rate" in given and "probability" in given:
        return "a rate takes no probability; multiply the rate by it"
    if "rate" not in given and "clock" not in given:
        return "give a rate or a clock" + (", or write `time: discrete`" if "probability" in given else "")
    return None


def _check_timing(diagram: Diagram, problems: Problems) -> None:
    drawn = {arc.source for arc in diagram.transitions if arc.after} if diagram.running_clocks else set()
    for arc in (arc for arc in diagram.transitions if drawn and arc.source in drawn and not arc.after):
        problems.add(arc.where, f"state {arc.source} must have `after` on all of its transitions, or on none")
    for index, clocks in diagram.held_clocks.items():
        if len(set(clocks)) < len(clocks):
            state = diagram.states[index]
            problems.add(
                state.where,
                f"clock {listed(set(state.paused) & set(diagram.running_clocks[index]))} cannot both run and be paused here",
            )


def _position(value: object) -> tuple[float, float]:
    try:
        x, y = (float(as_text(part)) for part in as_list(value))
    except ValueError:
        x = y = math.nan
    if not (abs(x) < 1e9 and abs(y) < 1e9):
        raise RPGTError("a position is two numbers: [x, y]")
    return x, y
