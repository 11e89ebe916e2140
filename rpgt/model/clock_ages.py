"""Finding where a diagram discards a clock's age, or keeps it, in a way that its author may not mean.

A clock is a time with any distribution, and its "branches" are the transitions that may follow when it expires. It is
"carried" through a transition, and keeps its age, if both states hold it (run it or pause it) and the transition does
not restart it. Otherwise the age is lost. For a lifetime, that is the same as replacing a worn unit by a new one.

Nothing in a model says which clocks are lifetimes, so this module infers it. What it finds leads only to warnings and
to remarks in reports, and never changes a result.
"""

import dataclasses
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from rpgt.model.diagram import WORKING_STATUSES, Diagram, State, Transition
from rpgt.model.system import System


class _Condition(IntEnum):
    """How bad a state is. A greater value is worse."""

    GOOD = 0
    DEGRADED = 1  # at reduced capacity, or with a repair in progress
    FAILED = 2


class _LostAge(NamedTuple):
    transition: Transition
    clock: str


def with_true_ages(system: System) -> System:
    """Return the model without its `restart` of all clocks at every transition, so that units age as real ones do."""
    diagram = dataclasses.replace(system.diagram, restart=False, cache={})
    return dataclasses.replace(system, diagram=diagram)


def holds_true_ages(system: System) -> bool:
    """Return whether the diagram follows the age of every unit, so that `with_true_ages` describes real units."""
    return system.of_units or _first_lost_age(system, _lifetimes(system)) is None


def clock_age_warnings(system: System) -> Iterator[str]:
    """Yield at most one warning for each of three likely mistakes.

    These are a lifetime whose age is discarded, a paused repair whose elapsed time is discarded, and a timer for
    replacement that keeps running when its unit fails.
    """
    if system.diagram.restart or system.of_units:
        return  # the user has asked for every age to be lost, or the diagram was generated with the right ages
    lifetimes = _lifetimes(system)

    lost = _first_lost_age(system, lifetimes)
    if lost:
        transition, clock = lost
        yield (
            f"{transition.where}: the age of {clock} is discarded here, as if its unit were renewed; if it is not, add "
            f"`paused: [{clock}]` to state {transition.target} or let it run there; if it is, say so with "
            f"`restart: [{clock}]`"
        )

    lost_work = _first_lost_work(system, lifetimes)
    if lost_work:
        transition, clock = lost_work
        yield (
            f"{transition.where}: {clock} was paused, but its elapsed time is discarded here; if it is to resume "
            f"later, add `paused: [{clock}]` to state {transition.target}; if not, say so with `restart: [{clock}]`"
        )

    calendar_warning = _calendar_replacement_warning(system, lifetimes)
    if calendar_warning:
        yield calendar_warning


def _condition(state: State) -> _Condition:
    if state.status == "failed":
        return _Condition.FAILED
    if state.busy or state.status == "reduced":
        return _Condition.DEGRADED
    return _Condition.GOOD


def _lifetimes(system: System) -> set[str]:
    """Return the clocks that seem to be the lifetimes of units that age.

    Such a clock makes a working system worse when it expires, and never makes the system better. An exponential clock
    is left out because its age does not matter, and a fixed time because it is a timer for maintenance.
    """
    diagram = system.diagram
    worsening = set()
    improving = set()
    for (source, clock), branches in diagram.branches.items():
        is_working = diagram.states[source].status in WORKING_STATUSES
        before = _condition(diagram.states[source])
        for target in diagram.targets[branches]:
            after = _condition(diagram.states[target])
            if after > before and is_working:
                worsening.add(clock)
            elif after < before:
                improving.add(clock)
    candidates = worsening - improving
    return {clock for clock in candidates if not (system.clocks[clock].memoryless or system.clocks[clock].fixed)}


def _first_lost_age(system: System, lifetimes: set[str]) -> _LostAge | None:
    """Return the first transition that discards the age of a lifetime, with no sign that the user means it to."""
    if not lifetimes:
        return None
    diagram = system.diagram
    for transition in diagram.transitions:
        # In a state with `after`, the clock belongs to one stay in the state, so it is meant to end with it.
        if transition.after or _is_planned(system, transition):
            continue
        held_before = diagram.held_clocks.get(diagram.number[transition.source], ())
        for clock in held_before:
            if clock in lifetimes and _discards_silently(diagram, transition, clock):
                return _LostAge(transition, clock)
    return None


def _first_lost_work(system: System, lifetimes: set[str]) -> _LostAge | None:
    """Return the first transition that discards a paused clock, such as an interrupted repair, before it has resumed.

    That happens if an interruption lasts through several states, and the user has written `paused` in only the first.
    Lifetimes are left to `_first_lost_age`, and the age of an exponential clock does not matter.
    """
    diagram = system.diagram
    if not any(state.paused for state in diagram.states):
        return None
    for transition in diagram.transitions:
        for clock in diagram.states[diagram.number[transition.source]].paused:
            if clock in lifetimes or system.clocks[clock].memoryless:
                continue
            if _discards_silently(diagram, transition, clock):
                return _LostAge(transition, clock)
    return None


def _discards_silently(diagram: Diagram, transition: Transition, clock: str) -> bool:
    """Return whether the clock neither runs nor is paused after the transition, and no `restart` says that is meant."""
    held_after = diagram.held_clocks.get(diagram.number[transition.target], ())
    return clock not in held_after and not transition.restarts(clock)


def _is_planned(system: System, transition: Transition) -> bool:
    """Return whether a transition looks like planned maintenance, which is meant to renew a unit.

    It does if it leads to a planned stop (the status "down"), or if a fixed time ends while no repair is in progress.
    """
    diagram = system.diagram
    source = diagram.states[diagram.number[transition.source]]
    target = diagram.states[diagram.number[transition.target]]
    if target.status == "down":
        return True
    return transition.clock is not None and system.clocks[transition.clock].fixed and not source.busy


def _calendar_replacement_warning(system: System, lifetimes: set[str]) -> str | None:
    """Return a warning if the timer for replacing a unit keeps its age when that unit fails.

    That is replacement by the calendar (block replacement), and a user who means replacement by age easily writes it.
    """
    diagram = system.diagram
    for index, carried_clocks in diagram.carried.items():
        failure = diagram.transitions[index]
        if failure.clock not in lifetimes:
            continue
        for timer in carried_clocks:
            if system.clocks[timer].fixed and _renews(diagram, timer, failure.clock):
                return (
                    f"{failure.where}: the timer {timer} keeps running when {failure.clock} expires, which is "
                    f"replacement by the calendar; for replacement by age, add `restart: [{timer}]` where the unit is "
                    "renewed"
                )
    return None


def _renews(diagram: Diagram, timer: str, lifetime: str) -> bool:
    """Return whether a lifetime loses its age when the timer expires, in some state in which both run."""
    for (state, clock), branches in diagram.branches.items():
        both_run = clock == timer and lifetime in diagram.running_clocks[state]
        if both_run and any(lifetime not in diagram.carried.get(branch, ()) for branch in branches):
            return True
    return False
