"""From a description to a `System`, the frozen form of a model on which the engine works.

A description is what a model file holds, as plain dicts, lists and text. Every format, and every graph, is turned into
one, so this reader does the checking for all of them. For example::

    {"parameters": {"a": "0.1"},
     "clocks": {"g": "weibull(shape=2, mean=3)"},
     "states": {"good": "up", "broken": {"status": "failed", "busy": "yes"}},
     "transitions": [{"from": "good", "to": "broken", "rate": "a"},
                     {"from": "broken", "to": "good", "clock": "g"}]}

A clock is a time with any distribution, such as a repair time. A measure is a result that the user defines, such as a
profit. A transition may have an `event`, which is a label by which a measure can count it. A tie correlates a repair
time with the lifetime before it. Instead of states and transitions, a description may list `units`: the system's
components, with their failure and repair times. Below, a variable named `given_...` holds a section as the user gave
it, before it is converted.

A "fault" is a mistake in the description. The reader does not stop at one. It adds the fault to a `Problems` list, puts
a harmless default in place of the value, and goes on, so that the user sees all the faults at once. For an error that
is raised in its block, ``with problems.at(where):`` adds the fault and goes on after the block. Text and mappings from
a file remember their line, and ``place(value, subject="x")`` gives "file:line: x" for the start of a message. Given
several values, it takes the first that knows its line. The description as a whole knows only the name of its file.

Only the form of the model is checked here. Its values (that no rate is negative, for example) are checked afterwards,
by `System.checked`. The states and transitions, which can be very many, have separate modules, with fast paths.
The sections `notation` and `studies` refer to the finished `System`, and are added to it by `manuscript.py`.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

from rpgt.errors import Problems, RPGTError, shown
from rpgt.model.diagram import ONE, Diagram, DiagramMeasure, State, Tie, Transition
from rpgt.model.distributions.base import Distribution
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import BUILT_IN, Namespace
from rpgt.model.expressions.time_units import unit_named
from rpgt.model.fields import Parsed, as_choice, as_text, as_truth, keyed, named, place
from rpgt.model.reading.entry import Entry
from rpgt.model.reading.keys import KEYS, TIE_KEYS, UNIT_KEYS
from rpgt.model.reading.references import ReferenceReader
from rpgt.model.reading.states import StateReader
from rpgt.model.reading.transitions import TransitionReader, check_clock_use
from rpgt.model.requirements import INITIAL_PLACE
from rpgt.model.scope import Scope, in_dependence_order, with_copies
from rpgt.model.system import FILE_PLACE, System

T = TypeVar("T")


class Reader:
    """Reads one description, and adds its faults to `problems`.

    The System that `read` returns is valid only if no fault was added. An error is raised at once only where reading
    cannot go on: if the description is not a mapping, has an unknown format, has faulty units, or has no states.
    """

    def __init__(self, description: object, problems: Problems) -> None:
        if not isinstance(description, Mapping):
            raise RPGTError(place(description, subject="not a model; a model has the keys `states` and `transitions`"))
        self.problems = problems
        self.file = place(description)  # the file's name, or "" if the description is not from a file
        # The values of the top-level keys. `keyed` notes unknown keys, and gives the others their standard spellings.
        self.sections = keyed(description, KEYS, problems, where="")
        self.top_level = Entry(self.sections, problems)  # the same, for reading one key with a default
        # The names of the parameters, clocks and measures. It starts with the built-in measures, such as the MTSF.
        self.names = Namespace(measure=BUILT_IN)
        self.scope = Scope(self.names)  # parses expressions and distributions, which may use only those names
        # Where each name is declared, for later error messages. Two special keys stand for the file and for `initial`.
        self.places = {FILE_PLACE: self.file}

    def read(self) -> System:
        """Read all the sections, each after those that it can refer to."""
        # 1. The settings that decide how the rest is read.
        self._require_known_format()
        # In discrete time, a transition has a probability for each step in place of a rate.
        time = self.top_level.read("time", _kind_of_time, default="continuous")
        # An expression may state a unit, as in "3 days". The parser gets `time_unit` from `names`, and converts to it.
        self.names.time_unit = self.top_level.read("time_unit", _time_unit, default="")

        # 2. All the names, before any definition, because a definition may use a name that is declared after it.
        given_parameters = self._declare_names("parameter", self.sections.get("parameters"))
        given_clocks = self._declare_names("clock", self.sections.get("clocks"))
        given_measures = self._declare_names("measure", self.sections.get("measures"))

        # 3. A model of `units` lists no states and transitions, so they are generated. A clock has only one age,
        # so each unit and each repair crew needs a separate copy of its clock, and this step can add clocks. UNIT_KEYS
        # has `units` and its options. `expand_units` refuses a model that lists states as well, or that has those
        # options without `units`.
        given_states = self.sections.get("states")
        given_transitions = self.sections.get("transitions", [])
        if any(key in self.sections for key in UNIT_KEYS):
            from rpgt.model.reading.units import expand_units  # imported late, so that other models load sooner

            generated = expand_units(self.sections, self.scope, self.problems, self.file)
            given_states = generated.states
            given_transitions = generated.transitions
            given_clocks |= self._declare_names("clock", generated.clocks)

        # 4. The parameters and clocks. After a fault, a parameter has no value, and a clock is general (unspecified).
        parameters = self._read_definitions(given_parameters, self.scope.parameter, after_fault=None)
        clocks = self._read_definitions(given_clocks, self.scope.distribution, after_fault=Distribution({}))

        # 5. The diagram. `references` reads what must name its states, or the events that label its transitions.
        state_reader = self._read_states(given_states)
        transition_reader = TransitionReader(state_reader, self.scope, time, self.problems)
        transitions = transition_reader.read_all(given_transitions)
        references = ReferenceReader(self.scope, state_reader.declared_name, transition_reader.declared_event)
        diagram = self._diagram(list(state_reader.states.values()), transitions, references)
        check_clock_use(diagram, self.problems)  # for example, that no state both runs and pauses a clock

        # 6. The measures. Each is an expression (Expr), or a time in states or a count of transitions (DiagramMeasure).
        # After a fault, a measure is ONE, the expression "1".
        measures: dict[str, Expr | DiagramMeasure]
        measures = self._read_definitions(given_measures, references.measure, after_fault=ONE)

        # 7. The definitions that refer to others of their kind.
        self._check_not_circular("parameter", parameters, given_parameters)
        self._check_not_circular("measure", measures, given_measures)
        with self.problems.at(self.file):
            clocks = with_copies(clocks)  # a clock that is declared as in `g2: g` gets the distribution of g

        return System(
            name=self.top_level.read("name", as_text, default=""),
            source=self.top_level.read("source", as_text, default=""),  # the paper that the model comes from
            time=time,
            diagram=diagram,
            parameters=parameters,
            clocks=clocks,
            measures=measures,
            ties=self._read_ties(references),
            places=self.places,
            time_unit=self.names.time_unit,
            of_units="units" in self.sections,  # whether the diagram was generated
        )

    def _require_known_format(self) -> None:
        """Raise an error if the file is of another version than 1, whose keys could mean something else."""
        version = self.top_level.read("format", as_text, default="1")
        if version not in ("1", "1.0"):
            message = f"format {version} is unknown; this rpgt reads format 1"
            raise RPGTError(place(self.sections["format"], subject=message))

    def _declare_names(self, kind: str, section: Parsed) -> dict[str, Parsed]:
        """Declare each name of a section as a "parameter", "clock" or "measure", and return its unread definition.

        A name that cannot be declared, because it is malformed, reserved or taken, is noted and left out.
        """
        given = {}
        for key, definition in named(section, f"{kind}s", self.problems):  # the (key, value) pairs of the section
            with self.problems.at(place(key)):
                name = as_text(key)
                self.names.declare(name, kind)
                self.places[name] = place(key, subject=f"{kind} {name}")
                given[name] = definition
        return given

    def _read_definitions(
        self, given: dict[str, Parsed], convert: Callable[[Parsed], T], after_fault: T
    ) -> dict[str, T]:
        """Convert the definition of each name. One that is refused is noted, and replaced by `after_fault`."""
        definitions = {}
        for name, definition in given.items():
            try:
                definitions[name] = convert(definition)
            except RPGTError as error:
                self.problems.add(self.places[name], error)
                definitions[name] = after_fault
        return definitions

    def _read_states(self, section: Parsed) -> StateReader:
        """Read the states, and return the reader that holds them. Without any, raise all the faults so far."""
        state_reader = StateReader(self.scope, self.problems)
        state_reader.read_all(section)
        if not state_reader.states:
            self.problems.add(self.file, "the model has no states; list them under `states`, or give `units`")
            self.problems.raise_if_any()
        return state_reader

    def _diagram(self, states: list[State], transitions: list[Transition], references: ReferenceReader) -> Diagram:
        """Read `initial` and `restart`, and return the diagram. By default, the system starts in the first state."""
        # `start` maps each initial state to its probability. Unless that is one state with the probability 1, the
        # diagram's `mixture` holds these pairs. Its `initial` then serves only where a single state must be named.
        start = self.top_level.read("initial", references.initial_probabilities, default={states[0].name: ONE})
        self.places[INITIAL_PLACE] = place(self.sections.get("initial"), subject="initial")
        starts_in_one_state = list(start.values()) == [ONE]
        return Diagram(
            states=tuple(states),
            transitions=tuple(transitions),
            initial=next(iter(start)),  # the first of the initial states
            mixture=() if starts_in_one_state else tuple(start.items()),
            restart=self.top_level.read("restart", as_truth, default=False),  # of all clocks, at every transition
        )

    def _check_not_circular(
        self, kind: str, definitions: Mapping[str, Expr | DiagramMeasure | None], given: dict[str, Parsed]
    ) -> None:
        """Note a fault if some definitions use each other in a circle, as a = 2*b and b = a/2 do."""
        # A circle has no single line, so it is reported at the first definition that uses any name.
        using_names = [given[name] for name, value in definitions.items() if isinstance(value, Expr) and value.names]
        with self.problems.at(place(*using_names)):
            in_dependence_order(definitions, kind)  # raises an error if there is no such order

    def _read_ties(self, references: ReferenceReader) -> dict[str, Tie]:
        """Return the ties, each under the name of its repair clock."""
        ties = {}
        for key, entry in named(self.sections.get("ties"), "ties", self.problems):
            where = place(key, subject=f"tie {shown(key)}")
            given = keyed(entry, TIE_KEYS, self.problems, where)
            with self.problems.at(where):
                tie = references.tie(given)
                repair_clock = self.names.find(key, "clock")  # its declared spelling; an error if it is no clock
                ties[repair_clock] = tie
        return ties


def _kind_of_time(value: object) -> str:
    return as_choice(value, "time", ("continuous", "discrete"))


def _time_unit(value: object) -> str:
    """Return the standard name of a unit of time, such as "hours" for "h"."""
    return unit_named(as_text(value))
