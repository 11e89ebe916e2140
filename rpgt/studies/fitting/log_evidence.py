"""The evidence in a log, which gives the time at which each observed system entered each state.

Each row but a system's last begins a "stay", which lasts until the next row. A stay ends in one of three ways:

- by a transition of the diagram, which is the stay's "cause";
- with the end of observation, if a system's last row repeats the state;
- with nothing happening, if in discrete time an earlier row repeats a state that has no self-loop.

A transition has either a rate (in discrete time, a probability per step), or a clock (a random duration) and the
probability of its branch. Both numbers are called its weight. A transition may "carry" a clock, which then keeps its
age. So a clock's final age is the sum of the stays in which it ran: an event if it expired, and otherwise censored.

In an "after state" the branch is drawn on entry, and only the clock of that branch runs.

A log may have millions of rows, so it is handled in arrays with an entry for each stay. States are given by number.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from rpgt.errors import RPGTError, listed, warn
from rpgt.formats.records import Log
from rpgt.model.diagram import ONE, Diagram, Transition
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.system import System
from rpgt.studies.fitting.evidence import Branch, Evidence, Sample, UnfinishedStays, require_positive_times

# For each pair of a source and a target state, the indices of the diagram's transitions between them.
_TransitionsBetween = dict[tuple[int, int], list[int]]


@dataclass(frozen=True)
class _Stays:
    """The stays of all systems, in the order of the log."""

    rows: np.ndarray  # the row of the log that begins the stay; the next row ends it
    states: np.ndarray
    next_states: np.ndarray
    durations: np.ndarray
    is_last: np.ndarray  # whether it is the last stay of its system

    @property
    def ends_observation(self) -> np.ndarray:
        """Whether each stay ends with the end of observation, and not with a transition."""
        return np.asarray(self.is_last & (self.states == self.next_states))


class _Ending(NamedTuple):
    """One way in which stays end."""

    cause: Transition | None
    kept_clocks: tuple[str, ...]  # those that keep their age into the next stay


@dataclass(frozen=True)
class _Endings:
    """The distinct ways in which the stays end, which are few, and for each stay the index of its way."""

    distinct: list[_Ending]
    index_by_stay: np.ndarray

    def _by_stay(self, answers: list[bool]) -> np.ndarray:
        return np.asarray(np.array(answers)[self.index_by_stay])

    def is_transition(self) -> np.ndarray:
        """Return whether each stay ends by a transition."""
        return self._by_stay([ending.cause is not None for ending in self.distinct])

    def is_expiry_of(self, clock: str) -> np.ndarray:
        """Return whether each stay ends because this clock expires."""
        return self._by_stay([ending.cause is not None and ending.cause.clock == clock for ending in self.distinct])

    def keeps_age_of(self, clock: str) -> np.ndarray:
        """Return whether this clock keeps its age at the end of each stay."""
        return self._by_stay([clock in ending.kept_clocks for ending in self.distinct])


def evidence_of_log(system: System, log: Log) -> Evidence:
    """Return the evidence in a log. It warns if the log looks like a list of the failures alone."""
    diagram = system.diagram
    stays = _stays_of(log)
    _warn_if_never_repaired(diagram, log, stays)
    between = _transitions_between(diagram)
    _require_new_clocks_at_start(system, log, stays, between)
    endings = _endings_of(system, log, stays, between)
    if system.time == "discrete":
        _require_whole_steps(log, stays)

    evidence = _evidence_for_weights(system, stays, endings)
    for clock in sorted({clock for _, clock in diagram.branches}):  # the clocks that can cause a transition
        evidence.add_sample(system, clock, _sample_of_clock(system, clock, log, stays, endings))
    evidence.unfinished = _unfinished_stays(diagram, stays, endings)
    return evidence


def _stays_of(log: Log) -> _Stays:
    rows = np.flatnonzero(log.systems[1:] == log.systems[:-1])  # those that are followed by a row of the same system
    if not len(rows):
        raise RPGTError(f"{log.place(0)}: a log needs two rows or more for a system")
    return _Stays(
        rows=rows,
        states=log.states[rows],
        next_states=log.states[rows + 1],
        durations=log.times[rows + 1] - log.times[rows],
        is_last=np.append(np.diff(rows) > 1, True),  # a system's last row begins no stay, and so leaves a gap
    )


def _group_starts(is_end: np.ndarray) -> np.ndarray:
    """Return the first index of each group of consecutive stays, given whether each stay is the last of its group."""
    return np.flatnonzero(np.append(True, is_end[:-1]))


def _transitions_between(diagram: Diagram) -> _TransitionsBetween:
    between: _TransitionsBetween = {}
    for index, pair in enumerate(zip(diagram.sources.tolist(), diagram.targets.tolist())):
        between.setdefault(pair, []).append(index)
    return between


def _transitions_from(diagram: Diagram, state: int) -> list[Transition]:
    return [diagram.transitions[index] for index in np.flatnonzero(diagram.sources == state)]


def _aged_clocks(system: System, transition_index: int) -> list[str]:
    """Return the clocks that keep their age through a transition, apart from the memoryless exponential ones."""
    carried = system.diagram.carried.get(transition_index, ())
    return [clock for clock in carried if not system.clocks[clock].memoryless]


def _warn_if_never_repaired(diagram: Diagram, log: Log, stays: _Stays) -> None:
    """Warn of a log that has only failures, which reads as systems that failed once and were never repaired."""
    failed = diagram.failed  # whether each state is a failed one
    repairable_states = diagram.sources[failed[diagram.sources] & ~failed[diagram.targets]]
    could_be_repaired = np.isin(stays.states, repairable_states)
    was_repaired = failed[stays.states] & ~failed[stays.next_states]
    if could_be_repaired.any() and not was_repaired.any():
        row = int(stays.rows[could_be_repaired][0])
        warn(
            f"{log.place(row)}: the log has no return to service from a failed state, so it reads as if no repair "
            "ever ended; a log needs a row for every change of state, and not for the failures alone"
        )


def _require_new_clocks_at_start(system: System, log: Log, stays: _Stays, between: _TransitionsBetween) -> None:
    """Refuse a system's first row if its state can only be entered with a clock that already has an age."""
    diagram = system.diagram
    allowed_states = [diagram.find(name) for name in diagram.start]  # the initial states
    for (_, target), indices in between.items():
        if any(not _aged_clocks(system, index) for index in indices):
            allowed_states.append(target)

    first_stays = _group_starts(stays.is_last)
    first_states = stays.states[first_stays]
    has_unknown_age = np.isin(first_states, diagram.targets) & ~np.isin(first_states, allowed_states)
    if has_unknown_age.any():
        row = stays.rows[first_stays[has_unknown_age][0]]
        raise RPGTError(
            f"{log.place(row)}: a clock is already running on entry to this state, and its age is unknown; "
            "begin the log where clocks are new"
        )


def _require_whole_steps(log: Log, stays: _Stays) -> None:
    is_instant = (stays.durations == 0) & (stays.states != stays.next_states)
    if is_instant.any():
        raise RPGTError(f"{log.place(stays.rows[is_instant][0] + 1)}: a transition takes at least one step")


def _endings_of(system: System, log: Log, stays: _Stays, between: _TransitionsBetween) -> _Endings:
    """Match each stay with the transition that ends it, and refuse a change of state that the diagram does not have."""
    diagram = system.diagram
    # Each way of ending gets a code: -1 - state for the end of observation, and otherwise one from 0 up for each pair.
    ends_observation = stays.ends_observation
    codes = np.where(ends_observation, -1 - stays.states, stays.states * len(diagram.states) + stays.next_states)
    _, examples, index_by_stay = np.unique(codes, return_index=True, return_inverse=True)

    distinct = []
    for stay in examples.tolist():  # the first stay that ends in each way
        source, target = int(stays.states[stay]), int(stays.next_states[stay])
        indices = between.get((source, target))
        where = log.place(stays.rows[stay] + 1)
        is_idle_step = system.time == "discrete" and source == target and indices is None
        if ends_observation[stay] or is_idle_step:
            distinct.append(_Ending(None, diagram.held_clocks.get(source, ())))  # all clocks, running or paused
        elif indices is None:
            names = f"{diagram.states[source].name} -> {diagram.states[target].name}"
            raise RPGTError(f"{where}: the diagram has no transition {names}")
        else:
            distinct.append(_Ending(_merged_transition(system, indices, where), diagram.carried.get(indices[0], ())))
    return _Endings(distinct, index_by_stay)


def _merged_transition(system: System, indices: list[int], where: str) -> Transition:
    """Return one transition for all of those between two states, which a log cannot tell apart.

    Their weights can be added if they leave the same ages, and either all are exponential or all have the same clock.
    """
    transitions = [system.diagram.transitions[index] for index in indices]
    first = transitions[0]
    leave_same_ages = all(_aged_clocks(system, index) == _aged_clocks(system, indices[0]) for index in indices)

    rates_or_none = [_exponential_rate(system, transition) for transition in transitions]
    rates = [rate for rate in rates_or_none if rate is not None]
    if leave_same_ages and len(transitions) > 1 and len(rates) == len(transitions):
        return first._replace(clock=None, weight=_sum_of(rates))
    if leave_same_ages and all(transition.clock == first.clock for transition in transitions):
        return first._replace(weight=_sum_of([transition.weight for transition in transitions]))

    causes = listed(transition.clock or transition.weight for transition in transitions)
    raise RPGTError(
        f"{where}: the transition {first.source} -> {first.target} can be made by {causes}, and the log cannot tell "
        "which; give each a separate state, or give the records as times"
    )


def _exponential_rate(system: System, transition: Transition) -> Expr | None:
    """Return the constant rate of a transition, or None if it has none."""
    if not transition.clock:
        return transition.weight
    distribution = system.clocks[transition.clock]
    if distribution.gamma_form and distribution.memoryless and not transition.after:
        _, clock_rate = distribution.gamma_form  # an exponential distribution is a gamma one with the shape 1
        return compose("p*r", p=transition.weight, r=clock_rate)
    return None


def _sum_of(weights: list[Expr]) -> Expr:
    return reduce(lambda a, b: compose("a + b", a=a, b=b), weights)


def _evidence_for_weights(system: System, stays: _Stays, endings: _Endings) -> Evidence:
    """Return the counts and exposures of the rates and probabilities, without the samples of the clocks."""
    diagram = system.diagram
    evidence = Evidence()
    for ending, count in zip(endings.distinct, np.bincount(endings.index_by_stay)):
        if ending.cause is not None and ending.cause.weight != ONE:
            evidence.counts[ending.cause.weight] += count

    time_in_state = np.bincount(stays.states, weights=stays.durations, minlength=len(diagram.states))
    exits_from_state = np.bincount(stays.states, weights=endings.is_transition(), minlength=len(diagram.states))
    for state in np.flatnonzero(time_in_state + exits_from_state).tolist():  # the states that were seen
        rates = [transition.weight for transition in _transitions_from(diagram, state) if not transition.clock]
        if system.time != "discrete":
            for rate in rates:
                evidence.exposures[rate] += time_in_state[state]
        elif rates:
            steps_without_exit = time_in_state[state] - exits_from_state[state]
            evidence.counts[compose("1 - p", p=_sum_of(rates))] += steps_without_exit
    return evidence


def _sample_of_clock(system: System, clock: str, log: Log, stays: _Stays, endings: _Endings) -> Sample:
    """Return the ages at which a clock expired, was cancelled, or was last seen."""
    diagram = system.diagram
    expires = endings.is_expiry_of(clock)
    # A "run" is a group of consecutive stays through which the clock keeps its age.
    ends_run = stays.is_last | ~endings.keeps_age_of(clock)

    # An after state lists the clocks of all its branches. If a run ends there without an expiry, then this clock's
    # branch was not drawn, or is not known to have been, and so that run is no evidence for the clock.
    its_states = [state for state, clocks in diagram.running_clocks.items() if clock in clocks]
    may_run = np.isin(stays.states, its_states)
    is_other_branch = may_run & np.isin(stays.states, list(diagram.after_states)) & ends_run & ~expires

    running_times = np.where(may_run & ~is_other_branch, stays.durations, 0)
    ages = np.add.reduceat(running_times, _group_starts(ends_run))  # the sum over each run
    is_event = expires[ends_run]
    closing_rows = stays.rows[ends_run] + 1
    require_positive_times(system, clock, closing_rows[is_event & (ages == 0)], log)

    # A run in which the clock never ran is censored at the age 0, and is dropped when the sample is added.
    is_evidence = ~is_other_branch[ends_run]
    return Sample(ages[is_evidence], np.ones(is_evidence.sum()), ~is_event[is_evidence])


def _unfinished_stays(diagram: Diagram, stays: _Stays, endings: _Endings) -> list[UnfinishedStays]:
    """Return, for each after state, the time that had been spent in it whenever observation ended there."""
    if not diagram.after_states:
        return []
    # In discrete time, one visit to a state may consist of several stays.
    ends_visit = stays.is_last | endings.is_transition()
    visit_lengths = np.add.reduceat(stays.durations, _group_starts(ends_visit))
    visit_states = stays.states[ends_visit]
    is_unfinished = stays.ends_observation[ends_visit]

    unfinished = []
    for state in diagram.after_states:
        ages = visit_lengths[is_unfinished & (visit_states == state)]
        if len(ages):
            transitions = _transitions_from(diagram, state)
            branches = [Branch(transition.weight, str(transition.clock)) for transition in transitions]
            unfinished.append(UnfinishedStays(branches, ages))
    return unfinished
