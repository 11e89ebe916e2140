"""From a description (the keys of the model file) to the checked parts of a Model."""

import graphlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rpgt.errors import Problems, RPGTError, shown, unknown
from rpgt.model.diagram import CAPACITIES, ONE, Diagram, State, Tally, Tie, Transition
from rpgt.model.distributions import SIGNATURES, Law, parse_law
from rpgt.model.expression import Expr, parse
from rpgt.model.fields import as_choice, as_list, as_text, as_truth, blank, keyed, named, place
from rpgt.model.names import BUILT_IN, Namespace
from rpgt.model.units import UNIT_KEYS, expand_units

KEYS = ("states", "transitions", "parameters", "clocks", "measures", "ties", "initial", "time", "name", "source",
        "format", *UNIT_KEYS)  # fmt: skip
STATE_KEYS = ("status", "capacity", "busy", "label", "position")
TRANSITION_KEYS = ("from", "to", "rate", "clock", "probability", "event", "restart")
TALLY_KEYS = ("time_in", "entries", "count")
TIE_KEYS = ("after", "copula", "correlation")


@dataclass(frozen=True)
class Parts:
    """All that a model states. `places` has the file and line of each name, and under "" the file."""

    name: str
    source: str
    time: str
    diagram: Diagram
    parameters: dict[str, Expr | None]
    clocks: dict[str, Law]
    measures: dict[str, Expr | Tally]
    ties: dict[str, Tie]
    places: dict[str, str]


def in_dependence_order(definitions: Mapping[str, Any], kind: str) -> list[str]:
    """The names, each after those that its definition uses."""
    uses = {name: [n for n in getattr(value, "names", ()) if n in definitions] for name, value in definitions.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(reversed(error.args[1]))
        raise RPGTError(f"the {kind}s are defined in a circle: {circle}; give one of them a value") from None


class Scope:
    """Reads expressions and laws against the declared names."""

    def __init__(self, names: Namespace) -> None:
        self.names = names
        self._parsed: dict[str, Expr] = {}

    def expression(self, value: Any) -> Expr:
        text = as_text(value)
        if text not in self._parsed:
            self._parsed[text] = parse(text, lambda name: self.names.find(name, "parameter"))
        return self._parsed[text]

    def parameter(self, value: Any) -> Expr | None:
        return None if blank(value) or as_text(value) in ("~", "null") else self.expression(value)

    def law(self, value: Any) -> Law:
        text = "general" if blank(value) else as_text(value)
        if text not in SIGNATURES and self.names.kind(text) == "clock":
            return Law("general", {}, copy_of=self.names.find(text, "clock"))
        return parse_law(text, self.expression)


def with_copies(clocks: dict[str, Law]) -> dict[str, Law]:
    """Give each clock that is declared as another's copy the law of that other."""
    for name, law in clocks.items():
        if law.copy_of and clocks[law.copy_of].copy_of:
            raise RPGTError(f"clock {name!r} copies {law.copy_of!r}, which has no distribution of its own")
    return {n: replace(clocks[law.copy_of], copy_of=law.copy_of) if law.copy_of else law for n, law in clocks.items()}


class Reader:
    """Reads every section, and notes each fault in `problems` instead of stopping at the first."""

    def __init__(self, description: Any, problems: Problems) -> None:
        self.problems = problems
        self.file = place(description)
        if not isinstance(description, Mapping):
            raise RPGTError(place(description, subject="not a model; a model has the keys `states` and `transitions`"))
        self.top = keyed(description, KEYS, problems, "")
        self.places = {"": self.file}
        self.scope = Scope(Namespace(measure=BUILT_IN))
        self.time = "continuous"
        self.states: dict[str, State] = {}
        self.events: dict[str, None] = {}

    def field(self, record: Mapping[str, Any], key: str, read: Callable[[Any], Any], default: Any, where: str) -> Any:
        if key not in record:
            return default
        try:
            return read(record[key])
        except RPGTError as error:
            self.problems.add(where or place(record[key], subject=key), error)
            return default

    def read(self) -> Parts:
        top = self.top
        if self.field(top, "format", as_text, "1", "") not in ("1", "1.0"):
            raise RPGTError(
                place(top["format"], subject=f"format {top['format']} is unknown; this rpgt reads format 1")
            )
        self.time = self.field(top, "time", lambda v: as_choice(v, "time", ("continuous", "discrete")), self.time, "")
        sections = {kind: self.declare(kind, top.get(kind + "s")) for kind in ("parameter", "clock", "measure")}
        if any(key in top for key in UNIT_KEYS):
            copies = expand_units(top, self.scope.names, self.scope.expression, self.problems, self.file)
            sections["clock"] |= self.declare("clock", copies)
        parameters = self.definitions(sections["parameter"], self.scope.parameter, None)
        clocks = self.definitions(sections["clock"], self.scope.law, Law("general", {}))
        diagram = self.diagram()
        measures = self.definitions(sections["measure"], self.measure, ONE)
        for kind, definitions in (("parameter", parameters), ("measure", measures)):
            with self.problems.at(
                place(*(sections[kind][n] for n, v in definitions.items() if getattr(v, "names", 0)))
            ):
                in_dependence_order(definitions, kind)
        with self.problems.at(self.file):
            clocks = with_copies(clocks)
        name, source = (self.field(top, key, as_text, "", "") for key in ("name", "source"))
        return Parts(name, source, self.time, diagram, parameters, clocks, measures, self.ties(), self.places)

    def declare(self, kind: str, section: Any) -> dict[str, Any]:
        entries = {}
        for key, value in named(section, kind + "s", self.problems):
            with self.problems.at(place(key)):
                name = as_text(key)
                self.scope.names.declare(name, kind)
                entries[name], self.places[name] = value, place(key, subject=f"{kind} {name}")
        return entries

    def definitions(self, entries: dict[str, Any], read: Callable[[Any], Any], default: Any) -> dict[str, Any]:
        return {name: self.field(entries, name, read, default, self.places[name]) for name in entries}

    def diagram(self) -> Diagram:
        for key, entry in named(self.top.get("states"), "states", self.problems):
            self.state(key, entry)
        if not self.states:
            self.problems.add(self.file, "the model has no states; list them under `states`, or give `units`")
            self.problems.settle()
        rows = self.top.get("transitions", [])
        if not isinstance(rows, list | tuple):
            self.problems.add(place(rows, subject="transitions"), "expected lines like `- {from: 0, to: 1, rate: a}`")
            rows = []
        transitions = [arc for row in rows if (arc := self.transition(row))]
        initial = self.field(self.top, "initial", self.known_state, next(iter(self.states)), "")
        return Diagram(tuple(self.states.values()), tuple(transitions), initial)

    def known_state(self, value: Any) -> str:
        name = as_text(value)
        if name not in self.states:
            raise RPGTError(unknown("state", name, self.states))
        return name

    def state(self, key: Any, entry: Any) -> None:
        name = self.field({"name": key}, "name", as_text, "?", place(key))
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
        )

    def transition(self, row: Any) -> Transition | None:
        given = keyed(row, TRANSITION_KEYS, self.problems, place(row, subject="transition"))
        where = place(row, subject=f"transition {shown(given.get('from', '?'))} -> {shown(given.get('to', '?'))}")
        source = self.field(given, "from", self.known_state, None, where)
        target = self.field(given, "to", self.known_state, None, where)
        clock = self.field(given, "clock", lambda value: self.scope.names.find(as_text(value), "clock"), "?", where)
        weight = self.field(given, "rate" if "rate" in given else "probability", self.scope.expression, ONE, where)
        event = self.field(given, "event", as_text, None, where)
        restart = self.field(given, "restart", as_truth, False, where)
        if event:
            self.events[event] = None
        if fault := _timing_fault(given, self.time):
            self.problems.add(where, fault)
        if fault or source is None or target is None or (clock == "?" and "clock" in given):
            return None
        return Transition(source, target, weight, clock if "clock" in given else None, event, restart, where)

    def measure(self, entry: Any) -> Expr | Tally:
        if not isinstance(entry, Mapping):
            text = "" if blank(entry) else as_text(entry)
            return parse(text, lambda name: self.scope.names.find(name, "parameter", "measure"))
        if len(entry) != 1:
            raise RPGTError("give exactly one of time_in, entries and count; put several states in [...]")
        ((key, items),) = entry.items()
        kind = as_choice(key, "key", TALLY_KEYS)
        read = self.known_event if kind == "count" else self.known_state
        return Tally(kind, tuple(dict.fromkeys(map(read, as_list(items)))))

    def known_event(self, value: Any) -> str:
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


def _timing_fault(given: Mapping[str, Any], time: str) -> str | None:
    if "from" not in given or "to" not in given:
        return "a transition needs `from` and `to`"
    if time == "discrete":
        if "rate" in given or "clock" in given:
            return "a discrete model takes no rate or clock; give `probability`, the chance per step"
        return None if "probability" in given else "give `probability`, the chance per step"
    if "rate" in given and "clock" in given:
        return "give a rate or a clock, not both"
    if "rate" in given and "probability" in given:
        return "a rate takes no probability; multiply the rate by it"
    if "rate" not in given and "clock" not in given:
        return "give a rate or a clock" + (", or write `time: discrete`" if "probability" in given else "")
    return None


def _position(value: Any) -> tuple[float, float]:
    try:
        x, y = (float(as_text(part)) for part in as_list(value))
    except ValueError:
        x = y = math.nan
    if not (abs(x) < 1e9 and abs(y) < 1e9):
        raise RPGTError("a position is two numbers: [x, y]")
    return x, y
