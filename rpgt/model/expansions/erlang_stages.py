"""The method of stages: an Erlang clock is replaced by a row of exponential stages, which have no memory.

A clock is a time, such as a repair time, that keeps its age from one state to the next. An Erlang time with k stages of
rate r is the sum of k exponential times of rate r, so all that matters about its age is the stage that it has reached.
Each state that holds the clock (runs it or pauses it) therefore becomes up to k states, one for each stage:

- While the clock runs, stage j leads to stage j + 1 at the rate r.
- In stage k, a transition that followed the clock with probability p has the rate p r instead.
- Every other transition keeps the stage, unless it restarts the clock. A clock that starts is in stage 1.

State `s` with clock g in stage 2 is named `s[g=2]`.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rpgt import limits
from rpgt.errors import LimitError, listed
from rpgt.model.diagram import ONE, Diagram, State, Transition
from rpgt.model.distributions.base import Distribution
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.expressions.values import Values
from rpgt.model.system import System


def stage_counts(distributions: Mapping[str, Distribution], values: Values) -> dict[str, int]:
    """Return the number of stages of each of these clocks that is exponential, Erlang, or gamma with a whole shape."""
    counts = {}
    for clock, distribution in distributions.items():
        if distribution.gamma_form:  # the expressions (shape, rate), or None for another family
            shape_expression, _ = distribution.gamma_form
            shape = values.get(shape_expression)  # None if a parameter in it has no value
            if shape is not None and shape % 1 == 0:
                counts[clock] = int(float(shape))
    return counts


def staged(system: System, counts: Mapping[str, int]) -> System:
    """Return the same model with some clocks written as stages. `counts` has the number of stages of each of those."""
    if not counts:
        return system
    rates = {}
    for clock in counts:
        gamma_form = system.clocks[clock].gamma_form
        if gamma_form:
            _, rates[clock] = gamma_form
    cache = system.diagram.cache  # shared by all the models that differ only in their values
    key = ("staged", *counts.items(), *rates.values())
    if key not in cache:
        cache[key] = _StageExpansion(system.diagram, counts, rates).diagram()
    return dataclasses.replace(system, diagram=cache[key])


class _StagedState(NamedTuple):
    """A state of the new diagram. These sort by the original state, and then by their stages."""

    original: int  # the number of the state in the original diagram
    stages: tuple[tuple[str, int], ...]  # (clock, stage) for each clock of several stages that the state holds


class _StageExpansion:
    """Builds the new diagram, by a breadth-first search from the original states with every clock in stage 1."""

    def __init__(self, original: Diagram, counts: Mapping[str, int], rates: Mapping[str, Expr]) -> None:
        self.original = original
        self.counts = counts  # the number of stages of each clock that is replaced
        self.rates = rates  # the rate of each stage of those clocks
        self.leaving: dict[str, list[Transition]] = {}  # the original transitions, by source
        for transition in original.transitions:
            if original.restart:
                # Clocks restart at every original transition, but not at the new ones between stages.
                transition = transition._replace(restart=True)
            self.leaving.setdefault(transition.source, []).append(transition)

    def diagram(self) -> Diagram:
        """Return the diagram in which the clocks are stages."""
        original = self.original
        queue = [self._entered(state.name, {}) for state in original.states]
        names = {state: self._name(state) for state in queue}
        transitions = []
        for source in queue:  # the queue grows during the loop
            for target, transition in self._transitions_from(source):
                if target not in names:
                    names[target] = self._name(target)
                    queue.append(target)
                transitions.append(transition._replace(source=names[source], target=names[target]))
            if len(queue) > max(limits.STAGED_STATES, len(original.states)):
                raise LimitError(
                    f"writing the clocks {listed(self.counts)} as stages gives more than {limits.STAGED_STATES:,} "
                    "states; use fewer stages, or simulate"
                )

        states = tuple(self._as_state(state, names[state]) for state in sorted(queue))
        initial = names[self._entered(original.initial, {})]
        # A random initial state is given as a mixture of (state, probability) pairs.
        mixture = tuple((names[self._entered(name, {})], probability) for name, probability in original.mixture)
        return Diagram(states, tuple(transitions), initial, mixture)

    def _entered(self, name: str, kept_stages: Mapping[str, int]) -> _StagedState:
        """Return the state that is entered when some clocks keep their stages. Its other clocks are in stage 1."""
        number = self.original.number[name]
        held = self.original.held_clocks.get(number, ())
        stages = tuple([(clock, kept_stages.get(clock, 1)) for clock in held if self.counts.get(clock, 1) > 1])
        return _StagedState(number, stages)

    def _transitions_from(self, source: _StagedState) -> Iterator[tuple[_StagedState, Transition]]:
        """Yield the target of each transition, and the transition. The caller fills in the names of its ends."""
        state = self.original.states[source.original]
        stage_of = dict(source.stages)

        # A running clock advances to its next stage.
        for clock, stage in source.stages:
            if stage < self.counts[clock] and clock not in state.paused:
                rate = self.rates[clock]
                advance = Transition("", "", rate, clock=None, event=None, restart=False, where=state.where)
                yield self._entered(state.name, stage_of | {clock: stage + 1}), advance

        # The original transitions remain, but those of a replaced clock only in its last stage.
        for transition in self.leaving.get(state.name, ()):
            if transition.clock is None or transition.clock not in self.counts:
                rewritten = transition
            elif stage_of.get(transition.clock, 1) == self.counts[transition.clock]:
                rewritten = _as_rate(transition, self.rates[transition.clock])
            else:
                continue
            kept_stages = {clock: stage for clock, stage in source.stages if not transition.restarts(clock)}
            yield self._entered(transition.target, kept_stages), rewritten

    def _name(self, state: _StagedState) -> str:
        name = self.original.states[state.original].name
        if not state.stages:
            return name
        stages = ",".join(f"{clock}={stage}" for clock, stage in state.stages)
        return self.original.unused_name(f"{name}[{stages}]")

    def _as_state(self, staged_state: _StagedState, name: str) -> State:
        state = self.original.states[staged_state.original]
        position = None if staged_state.stages else state.position  # the stages cannot all be drawn in one place
        still_paused = tuple(clock for clock in state.paused if clock not in self.counts)
        return state._replace(name=name, position=position, paused=still_paused)


def _as_rate(branch: Transition, stage_rate: Expr) -> Transition:
    """Return a transition that follows a clock as one that ends the clock's last stage. Its `weight` p becomes p r."""
    rate = stage_rate if branch.weight == ONE else compose("p*r", p=branch.weight, r=stage_rate)
    return branch._replace(weight=rate, clock=None)
