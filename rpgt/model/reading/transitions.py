"""Reading the section `transitions` of a description.

Each transition is a row with `from`, `to`, and one of these kinds of timing:

=========================  ===============================================================================
`rate`                     a constant rate, in continuous time
`probability`              a probability per step, in discrete time
`clock`, [`probability`]   it follows with this probability when the clock (a repair time, say) expires
`after`, `probability`     it is drawn on entry to the state, and happens after the time of that clock
=========================  ===============================================================================

It may also have an `event`, by which measures can count it, and `restart`, which starts clocks afresh. Below, the
"attributes" of a transition are all its keys but `from` and `to`.

A generated model can have hundreds of thousands of transitions, but far fewer different sets of attributes. Checking
is slow, so each different set is checked only once. The transition that it gives is kept as a template, and a later
transition with equal attributes is a copy of that template between other states.
"""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from rpgt.errors import Problems, RPGTError, listed, shown, unknown
from rpgt.model.diagram import ONE, Diagram, Transition
from rpgt.model.expressions.expression import NAME
from rpgt.model.fields import Parsed, Record, as_text, as_truth, is_truth, keyed, located_record, place
from rpgt.model.reading.entry import Entry, is_reusable
from rpgt.model.reading.keys import TRANSITION_KEYS
from rpgt.model.reading.states import StateReader, clock_names
from rpgt.model.scope import Scope

# A transition as (from, to, attributes), which is how networkx gives an edge.
Edge = tuple[Parsed, Parsed, Parsed]

# Stands for both ends of a row that cannot be split into an edge, such as one that spells its keys `From` and `To`.
# No state has this key, so such a row is always checked in full.
_UNSPLIT = object()


@dataclass(frozen=True)
class Edges:
    """The edges of a graph, which a description may have in place of rows. This saves making a row for each edge."""

    edges: Iterable[Edge]  # it may be an iterator, so it can be read only once


class TransitionReader:
    """Reads the transitions between states that have been read already. Mistakes ("faults") go to `problems`."""

    def __init__(self, state_reader: StateReader, scope: Scope, time: str, problems: Problems) -> None:
        self.state_reader = state_reader
        self.scope = scope  # parses expressions in the declared parameters
        self.time = time  # "continuous" or "discrete"
        self.problems = problems
        self.events: dict[str, None] = {}  # the events that the transitions name, as an ordered set

    def read_all(self, section: Parsed) -> list[Transition]:
        """Return the transitions of the section, without those that are too faulty to have a meaning."""
        if isinstance(section, Edges):
            return self._read_edges(section.edges)
        if isinstance(section, list | tuple):
            return self._read_edges(map(_as_edge, section))
        self.problems.add(place(section, subject="transitions"), "expected lines like `- {from: 0, to: 1, rate: a}`")
        return []

    def declared_event(self, value: object) -> str:
        """Return the name of the event that a value refers to. Raise an error if no transition has that event."""
        event = as_text(value)
        if event not in self.events:
            raise RPGTError(unknown("event", value, self.events))
        return event

    def _read_edges(self, edges: Iterable[Edge]) -> list[Transition]:
        """Return the transitions. The copying of a template avoids function calls, because it runs for most edges."""
        name_of_key = self.state_reader.name_of_key
        templates: dict[Hashable, Transition] = {}  # by the items of their attributes
        transitions = []
        for source_key, target_key, attributes in edges:
            try:
                source = name_of_key[source_key]
                target = name_of_key[target_key]
                template = templates[tuple(attributes.items())]
            except (KeyError, TypeError):  # a state or the attributes are not known yet, or are not hashable
                faults_before = len(self.problems.messages)
                transition = self._read_one(_as_row(source_key, target_key, attributes))
                if transition is None:
                    continue
                transitions.append(transition)
                is_faultless = len(self.problems.messages) == faults_before
                if is_faultless and source_key is not _UNSPLIT and is_reusable(attributes):
                    templates[tuple(attributes.items())] = transition
            else:
                where = f"transition {source} -> {target}"
                if type(attributes) is Record and attributes.where:  # a Record is a dict that knows its line
                    where = f"{attributes.where}: {where}"
                # This is template._replace(source=source, target=target, where=where), but several times faster.
                _, _, weight, clock, event, restart, _, after = template
                transitions.append(
                    tuple.__new__(Transition, (source, target, weight, clock, event, restart, where, after))
                )
        return transitions

    def _read_one(self, row: Parsed) -> Transition | None:
        """Check a row in full. Return its transition, or None if its ends or its timing are not known."""
        # `keyed` notes unknown keys, and gives the others their standard spellings.
        given = keyed(row, TRANSITION_KEYS, self.problems, place(row, subject="transition"))
        ends = f"{shown(given.get('from', '?'))} -> {shown(given.get('to', '?'))}"
        where = place(row, subject=f"transition {ends}")
        entry = Entry(given, self.problems, where)
        clock_key = "after" if "after" in entry else "clock"
        weight_key = "rate" if "rate" in entry else "probability"  # a transition keeps either as its `weight`

        # Every key is read, even after a fault, so that all the faults of the row are reported.
        source = entry.read("from", self.state_reader.declared_name, default=None)
        target = entry.read("to", self.state_reader.declared_name, default=None)
        clock = entry.read(clock_key, self._clock, default=None)
        weight = entry.read(weight_key, self.scope.expression, default=ONE)
        event = entry.read("event", as_text, default=None)
        restart = entry.read("restart", self._restart, default=False)
        if event:
            self.events[event] = None

        fault = _fault_in_keys(entry, self.time)
        if fault:
            self.problems.add(where, fault)
            return None
        has_unknown_clock = clock_key in entry and clock is None
        if source is None or target is None or has_unknown_clock:
            return None
        return Transition(source, target, weight, clock, event, restart, where, after="after" in entry)

    def _clock(self, value: object) -> str:
        return self.scope.names.find(as_text(value), "clock")

    def _restart(self, value: object) -> bool | tuple[str, ...]:
        """Read `restart`, which is yes (all clocks), no, or some clocks."""
        if isinstance(value, list | tuple | set) or self._is_text_with_names(value):
            clocks = clock_names(value, self.scope.names)
            return clocks if clocks else False
        return as_truth(value)

    def _is_text_with_names(self, value: object) -> bool:
        """Return whether a value holds a declared name, and is not one of the words for yes and no."""
        if is_truth(value):
            return False
        return any(self.scope.names.kind(word) for word in re.findall(NAME, as_text(value)))


def _as_edge(row: Parsed) -> Edge:
    """Split a row into its ends and its attributes, which keep the row's place in the file."""
    if not (isinstance(row, dict) and "from" in row and "to" in row):
        return _UNSPLIT, _UNSPLIT, row
    attributes = located_record(row, getattr(row, "where", ""))
    source_key = attributes.pop("from")
    target_key = attributes.pop("to")
    return source_key, target_key, attributes


def _as_row(source_key: Parsed, target_key: Parsed, attributes: Parsed) -> Parsed:
    """Join an edge into a row. This is the reverse of `_as_edge`."""
    if source_key is _UNSPLIT:
        return attributes
    return located_record({**attributes, "from": source_key, "to": target_key}, getattr(attributes, "where", ""))


def _fault_in_keys(entry: Entry, time: str) -> str | None:
    """Return what is wrong with the combination of keys in a row, or None if it is one of the kinds of timing."""
    if "from" not in entry or "to" not in entry:
        return "a transition needs `from` and `to`"
    has_rate = "rate" in entry
    has_clock = "clock" in entry
    has_probability = "probability" in entry

    if "after" in entry:
        if has_rate or has_clock:
            return "`after` goes with `probability`, and takes no rate or clock"
    elif time == "discrete":
        if has_rate or has_clock:
            return (
                "a discrete model takes no rate or clock; give `probability`, which is per step, or with `after` is "
                "that of a branch"
            )
        if not has_probability:
            return "give `probability`, the probability of this transition in each step"
    elif has_rate:
        if has_clock:
            return "give a rate or a clock, not both"
        if has_probability:
            return "a rate takes no probability; multiply the rate by it"
    elif not has_clock:
        if has_probability:
            return "give a rate or a clock, or write `time: discrete`"
        return "give a rate or a clock"
    return None


def check_clock_use(diagram: Diagram, problems: Problems) -> None:
    """Add to `problems` the faults in the use of clocks that only show when a state's transitions are all known."""
    if not diagram.running_clocks:  # by a state's number, the clocks that its transitions name
        return

    states_with_after = {transition.source for transition in diagram.transitions if transition.after}
    for transition in diagram.transitions:
        if transition.source in states_with_after and not transition.after:
            message = f"state {transition.source} must have `after` on all of its transitions, or on none"
            problems.add(transition.where, message)

    for number, running in diagram.running_clocks.items():
        state = diagram.states[number]
        running_and_paused = [clock for clock in state.paused if clock in running]
        if running_and_paused:
            problems.add(state.where, f"clock {listed(running_and_paused)} cannot both run and be paused here")
