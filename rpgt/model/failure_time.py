"""What the diagram alone shows about the spread of the time to failure T. The solver and the simulator both use it.

Two cases cannot be recognized from computed or simulated moments:

- T is always the same, so that its variance is exactly 0, and not a rounding error.
- T has the tail of one clock, because nothing else can end the wait for that clock. A moment that the clock lacks is
  then infinite for T too.

The functions take the transitions that can happen before a failure, as the array `live` of their numbers in the
diagram. They expect that failure is certain. A transition *carries* a clock if the clock keeps its age across it, and a
state *holds* the clocks that run or are paused in it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpgt.graphical.classes import closed_classes
from rpgt.model.diagram import Diagram
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.system import System
from rpgt.number import Operand


def lasting_clocks(system: System, live: np.ndarray) -> dict[str, Duration]:
    """Return the clocks that can run for any length of time, with neither a failure nor a restart to stop them."""
    diagram = system.diagram
    sources = set(diagram.sources[live].tolist())
    running = {clock for state, clocks in diagram.running_clocks.items() if state in sources for clock in clocks}
    return {
        clock: duration(clock, system.clocks[clock], system.values)
        for clock in sorted(running)
        if can_last(diagram, live, clock)
    }


def can_last(diagram: Diagram, live: np.ndarray, clock: str) -> bool:
    """Return whether the process can reach states that it leaves only when this clock expires.

    Those states are a closed class of the graph without the clock's expiries, in which each transition that makes the
    clock lose its age leads to one added node.
    """
    lost = len(diagram.states)
    holds_clock = np.zeros(lost + 1, dtype=bool)
    sources = []
    targets = []
    for number in live.tolist():
        source = diagram.sources[number]
        if clock not in diagram.held_clocks.get(source, ()):
            continue
        holds_clock[source] = True
        if diagram.transitions[number].clock != clock:
            target = diagram.targets[number]
            keeps_age = clock in diagram.carried.get(number, ()) and not diagram.failed[target]
            sources.append(source)
            targets.append(target if keeps_age else lost)
    return bool(closed_classes(np.array(sources, np.intp), np.array(targets, np.intp), holds_clock))


class _Timing(NamedTuple):
    """What is the same on every entry into a state. A time that can differ is None, and such a deadline is left out."""

    entry_time: Operand
    deadlines: frozenset[tuple[str, Operand]]  # the time at which each fixed clock will expire

    def common_with(self, other: "_Timing") -> "_Timing":
        entry_time = self.entry_time if self.entry_time == other.entry_time else None
        return _Timing(entry_time, self.deadlines & other.deadlines)


def failure_time_is_fixed(system: System, live: np.ndarray, starts: Sequence[int]) -> bool:
    """Return whether every way from the states `starts` to a failure is sure to take the same time.

    The known times are passed along the transitions, and a time is forgotten where two ways disagree on it (constant
    propagation). They are exact fractions. A true answer is certain, and a false one means that the diagram does not
    show it.
    """
    diagram = system.diagram
    failing = [diagram.transitions[number] for number in live[diagram.failed[diagram.targets[live]]]]
    if system.time != "discrete" and not all(transition.clock for transition in failing):
        return False  # a failure at a rate can come at any time, so a large model needs no search

    leaving = defaultdict(list)
    for number in live.tolist():
        leaving[int(diagram.sources[number])].append(number)
    timings = {state: _on_entry(system, state, 0, {}) for state in starts}
    pending = list(starts)
    while pending:
        source = pending.pop()
        for number in leaving[source]:
            target = int(diagram.targets[number])
            timing = _after_transition(system, number, timings[source], leaving[source])
            if target in timings:
                timing = timing.common_with(timings[target])
            if timing != timings.get(target):
                timings[target] = timing
                pending.append(target)

    failure_times = {timing.entry_time for state, timing in timings.items() if diagram.failed[state]}
    return len(failure_times) == 1 and None not in failure_times


def _after_transition(system: System, number: int, before: _Timing, leaving_source: list[int]) -> _Timing:
    """Return what is known on entry to a transition's target, from what was known on entry to its source."""
    diagram = system.diagram
    clock = diagram.transitions[number].clock
    deadlines = dict(before.deadlines)
    time = None
    if clock:
        time = deadlines.get(clock)
    elif system.time == "discrete" and before.entry_time is not None:
        probability_of_leaving = sum(system.values(diagram.transitions[other].weight) for other in leaving_source)
        if probability_of_leaving == 1:
            time = before.entry_time + 1
    carried = {name: deadlines.get(name) for name in diagram.carried.get(number, ())}
    return _on_entry(system, int(diagram.targets[number]), time, carried)


def _on_entry(system: System, state: int, time: Operand, carried: dict[str, Operand]) -> _Timing:
    """Return the timing of an entry into a state. `carried` has the deadline, or None, of each clock that has an age.

    Only running clocks keep a deadline, so a pause makes it unknown.
    """
    deadlines = dict(carried)
    running = system.diagram.running_clocks.get(state, ())
    for clock in running:
        distribution = system.clocks[clock]
        if clock not in carried and distribution.fixed and time is not None:
            length, _ = distribution.support
            deadlines[clock] = time + system.values(length)
    return _Timing(time, frozenset((clock, deadlines[clock]) for clock in running if deadlines.get(clock) is not None))
