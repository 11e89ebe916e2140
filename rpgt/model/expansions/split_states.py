"""Equivalent diagrams in which a state is split into several, so that the solvers need fewer special rules.

A clock is a time with any distribution, such as a repair time. There are three ways to split:

`split_by_branch`
    In a state whose transitions have `after`, the next transition (the branch) is drawn on entry, and its clock then
    gives the time in the state. The state becomes one state for each branch, which has an ordinary clock.
`split_by_age`
    A state can pause a clock, which then keeps its age. If the clock has started on some paths into the state and not
    on others, the state becomes one for each case.
`split_by_step`
    In discrete time, a state with a clock becomes a row of states that count its steps, which gives a Markov chain.

Each new state keeps the name of the user's state as its `origin`, so that results can be added up for that state. A
transition's `weight` is its rate or probability, and its `restart` says which clocks start afresh: all, none or some.
"""

import dataclasses
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.model.diagram import ONE, Diagram, State, Transition
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import Expr, compose, constant
from rpgt.model.system import System

# Steps are counted until the cumulative hazard reaches this value. A clock lasts longer with a probability of 2e-35.
_LAST_COUNTED_HAZARD = 80.0


def _with_diagram_from(split: Callable[[Diagram], Diagram], system: System) -> System:
    """Return the system with its diagram split. The new diagram is cached, under the function that makes it."""
    cache = system.diagram.cache
    if split not in cache:
        cache[split] = split(system.diagram)
    return dataclasses.replace(system, diagram=cache[split])


def _product(a: Expr, b: Expr) -> Expr:
    if a == ONE:
        return b
    if b == ONE:
        return a
    return compose("a*b", a=a, b=b)


def split_by_branch(system: System) -> System:
    """Return the model in which each state with `after` is one state for each branch, named as `s[branch 2]`.

    The branch is drawn on the way in: a transition into the state becomes one into each part, and its rate or
    probability is multiplied by the probability of that branch.
    """
    if not system.diagram.after_states:
        return system
    return _with_diagram_from(_diagram_split_by_branch, system)


class _Part(NamedTuple):
    """One of the states into which a state is split, and the probability that an entry leads to it."""

    name: str
    probability: Expr


def _diagram_split_by_branch(diagram: Diagram) -> Diagram:
    # Give each branch a separate source. A state without `after` has one part, which is itself.
    parts: dict[str, list[_Part]] = {}
    with_new_sources = []
    for transition in diagram.transitions:
        if transition.after:
            branches = parts.setdefault(transition.source, [])
            name = diagram.unused_name(f"{transition.source}[branch {len(branches) + 1}]")
            branches.append(_Part(name, transition.weight))
            transition = transition._replace(source=name, weight=ONE, after=False)
        with_new_sources.append(transition)
    for state in diagram.states:
        parts.setdefault(state.name, [_Part(state.name, ONE)])

    # Lead each transition to every part of its target.
    transitions = []
    for transition in with_new_sources:
        restart = _restart_with_clocks_of_target(diagram, transition)
        for part in parts[transition.target]:
            weight = _product(transition.weight, part.probability)
            transitions.append(transition._replace(target=part.name, weight=weight, restart=restart))

    # The start of the process is an entry too.
    start = []
    for name, probability in diagram.start.items():
        start += [_Part(part.name, _product(probability, part.probability)) for part in parts[name]]
    mixture = tuple(start) if len(start) > 1 else ()  # a diagram has these pairs only if its initial state is random

    states = tuple(state._replace(name=part.name) for state in diagram.states for part in parts[state.name])
    return Diagram(states, tuple(transitions), start[0].name, mixture, diagram.restart)


def _restart_with_clocks_of_target(diagram: Diagram, transition: Transition) -> bool | tuple[str, ...]:
    """Return a transition's `restart`, extended by the clocks that `after` starts afresh on entry to its target."""
    target = diagram.number[transition.target]
    if transition.restart is True or target not in diagram.after_states:
        return transition.restart
    already_restarted = transition.restart or ()
    return (*already_restarted, *diagram.running_clocks[target])


def split_by_age(system: System) -> System:
    """Return the model in which a state pauses a clock only if that clock is sure to have started.

    If state `s` can be entered both before and after its paused clock g has started, it becomes `s` and `s[g begun]`.
    """
    diagram = system.diagram
    if not any(diagram.states[state].paused for state in diagram.held_clocks):
        return system
    return _with_diagram_from(_diagram_split_by_age, system)


class _AgedState(NamedTuple):
    """A state of the new diagram. These sort by the original state first."""

    original: int  # the number of the state in the original diagram
    started: tuple[str, ...]  # those of its paused clocks that have started


class _AgedTransition(NamedTuple):
    source: _AgedState
    target: _AgedState
    original: Transition


def _diagram_split_by_age(diagram: Diagram) -> Diagram:
    aged_states, aged_transitions = _explore_ages(diagram)
    reached = {state.original for state in aged_states}
    # A state that cannot be reached stays, as one in which no paused clock has started.
    aged_states += [_AgedState(number, ()) for number in range(len(diagram.states)) if number not in reached]

    part_counts = Counter(state.original for state in aged_states)
    names = {}
    states = []
    for aged_state in sorted(aged_states):
        state = diagram.states[aged_state.original]
        name = state.name
        if aged_state.started and part_counts[aged_state.original] > 1:
            name = diagram.unused_name(f"{name}[{','.join(aged_state.started)} begun]")
        names[aged_state] = name
        states.append(state._replace(name=name, paused=aged_state.started))

    transitions = tuple(
        original._replace(source=names[source], target=names[target]) for source, target, original in aged_transitions
    )
    return dataclasses.replace(diagram, states=tuple(states), transitions=transitions, cache={})


def _explore_ages(diagram: Diagram) -> tuple[list[_AgedState], list[_AgedTransition]]:
    """Return the states and transitions that a breadth-first search reaches from the start, where no clock has run."""
    leaving: dict[int, list[int]] = {}
    for index, source_number in enumerate(diagram.sources.tolist()):
        leaving.setdefault(source_number, []).append(index)

    queue = [_AgedState(diagram.number[name], ()) for name in diagram.start]
    seen = set(queue)
    transitions = []
    for source in queue:  # the queue grows during the loop
        unstarted = set(diagram.states[source.original].paused) - set(source.started)
        for index in leaving.get(source.original, ()):
            with_age = set(diagram.carried.get(index, ())) - unstarted  # `carried` has the clocks that keep their ages
            target_number = int(diagram.targets[index])
            started = tuple(clock for clock in diagram.states[target_number].paused if clock in with_age)
            target = _AgedState(target_number, started)
            transitions.append(_AgedTransition(source, target, diagram.transitions[index]))
            if target not in seen:
                seen.add(target)
                queue.append(target)
    return queue, transitions


def with_geometric_clocks_as_probabilities(system: System) -> System:
    """Return the model in which a geometric clock is a constant probability in each step, if it is alone in its state.

    Such a state needs no split. After `split_by_branch`, no state has more than one clock.
    """
    if system.time != "discrete":
        return system
    diagram = system.diagram
    transitions = []
    for transition in diagram.transitions:
        clocks = diagram.running_clocks.get(diagram.number[transition.source], ())
        if len(clocks) == 1 and system.clocks[clocks[0]].family == "geometric":
            weight = _product(transition.weight, system.clocks[clocks[0]].arguments["p"])
            transition = transition._replace(clock=None, after=False, weight=weight)
        transitions.append(transition)
    diagram = dataclasses.replace(diagram, transitions=tuple(transitions), cache={})
    return dataclasses.replace(system, diagram=diagram)


def split_by_step(system: System, horizon: float) -> System:
    """Return a model in discrete time as a Markov chain, which is equivalent to it up to the time `horizon`.

    The model must have been through `split_by_branch`, so that a state has at most one clock, which starts on entry.
    Such a state `s` becomes the row `s`, `s[step 2]`, `s[step 3]`, and so on.
    """
    diagram = system.diagram
    states: list[State] = []
    transitions = [transition for transition in diagram.transitions if not transition.clock]
    for number, state in enumerate(diagram.states):
        states.append(state._replace(paused=()))
        for clock in diagram.running_clocks.get(number, ()):
            time_in_state = duration(clock, system.clocks[clock], system.values)
            if system.clocks[clock].family == "geometric":
                step_count = 1  # it has no memory, so all its steps are alike
            else:
                longest = float(time_in_state.at_hazard(np.array(_LAST_COUNTED_HAZARD)))  # a number of steps
                step_count = int(min(longest, horizon + 1))
            if len(states) + step_count > limits.STAGED_STATES:
                raise LimitError(f"clock {clock} can last too many steps to be followed for so long; try earlier times")

            later_names = [diagram.unused_name(f"{state.name}[step {step}]") for step in range(2, step_count + 1)]
            states += [state._replace(name=name, paused=()) for name in later_names]
            branches = [diagram.transitions[index] for index in diagram.branches[number, clock]]
            transitions += _transitions_of_row([state.name, *later_names], time_in_state, branches, state.where)
    chain = Diagram(tuple(states), tuple(transitions), diagram.initial, diagram.mixture)
    return dataclasses.replace(system, diagram=chain)


def _transitions_of_row(
    row: list[str], time_in_state: Duration, branches: list[Transition], where: str
) -> list[Transition]:
    """Return the transitions out of a row of states that count the steps of one clock.

    In step k, the clock expires with the probability P(T = k | T >= k) = 1 - exp(H(k - 1) - H(k)), where H is its
    cumulative hazard. Otherwise the row goes on to the next step. The last state has no next step, so it keeps the
    probability that is left over.
    """
    with np.errstate(all="ignore"):
        hazards = time_in_state.hazard(np.arange(len(row) + 1.0))
        # The difference of two infinite hazards is NaN. The clock is sure to have expired by then.
        expiry_probabilities = np.nan_to_num(-np.expm1(-np.diff(hazards)), nan=1).tolist()

    transitions = []
    for position, name in enumerate(row):
        expiry = Fraction(expiry_probabilities[position])
        for branch in branches:
            weight = _product(constant(expiry), branch.weight)
            transitions.append(branch._replace(source=name, clock=None, weight=weight))
        if position + 1 < len(row):
            next_name = row[position + 1]
            transitions.append(
                Transition(name, next_name, constant(1 - expiry), clock=None, event=None, restart=False, where=where)
            )
    return transitions
