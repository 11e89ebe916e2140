"""The subordinated chain of a regeneration cycle: the Markov chain that the process follows while its clocks run.

A cycle begins when a state is entered with all of its clocks at age zero. Transitions that *carry* a clock, so that
it keeps its age, stay within the cycle, and they make up the subordinated chain. Any other transition ends the cycle.

For example, a repair begins in state 1, and goes on if a second unit fails at the rate a, which leads to state 2. The
subordinated chain has the states 1 and 2, and the one transition from 1 to 2. It is left when the repair ends.

The *weight* of a transition is its rate or, if the expiry of a clock causes it, the probability of that branch.
"""

from collections.abc import Callable
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from rpgt.elimination.states import sum_of
from rpgt.errors import RPGTError
from rpgt.kernel.chain import Chain
from rpgt.number import Number, Operand

# A slot is a counter: (state, None) for the time spent in a state, or (state, clock) for that clock's expiries there.
Slot = tuple[int, str | None]
WeightOf = Callable[[int], Number]  # gives the weight of the diagram's transition with this number


class InnerTransition(NamedTuple):
    """A transition within a subordinated chain. `clock` is the clock whose expiry causes it, or None for a rate."""

    source: int
    target: int
    clock: str | None
    weight: Operand


class Weighting(Enum):
    """What the occupancy of a chain is wanted for, in numbers. `weighted_numbers` explains the last two."""

    NONE = auto()
    AGE = auto()  # whatever happens at the age t counts t times
    MARKS = auto()  # the chain has a second copy of each state, whose probability grows with the age


class SubordinatedChain(NamedTuple):
    """A subordinated chain, with its states numbered from 0. It is hashable, so that its solution can be cached."""

    clocks: tuple[tuple[str, ...], ...]  # for each state, the names of the clocks that run in it
    transitions: tuple[InnerTransition, ...]  # those between different states of the chain
    escape_rates: tuple[Operand, ...]  # for each state, the total rate at which the cycle ends before a clock expires
    entries: tuple[int, ...]  # the states in which a cycle can begin
    weighting: Weighting = Weighting.NONE

    @classmethod
    def of_one_clock(cls, clock: str, escape_rate: Operand = 0) -> "SubordinatedChain":
        """Return the chain of a single state in which a single clock runs."""
        return cls(clocks=((clock,),), transitions=(), escape_rates=(escape_rate,), entries=(0,))

    @property
    def slots(self) -> list[Slot]:
        """The slots in order: state by state, the time and then the expiries of each clock."""
        return [(state, clock) for state, clocks in enumerate(self.clocks) for clock in (None, *clocks)]

    @property
    def clock_names(self) -> list[str]:
        """The clocks that run in any of the states."""
        return sorted({clock for clocks in self.clocks for clock in clocks})

    @property
    def has_same_clocks_throughout(self) -> bool:
        """Whether every state has the same clocks, so that the first expiry ends the cycle."""
        return len(set(self.clocks)) == 1

    @property
    def weights(self) -> list[Operand]:
        """The weight of each transition, followed by the escape rate of each state."""
        return [*(transition.weight for transition in self.transitions), *self.escape_rates]

    def with_weights(self, weights: list[Operand]) -> "SubordinatedChain":
        """Return the same chain with other weights, given in the order that the property `weights` has."""
        transitions = [
            InnerTransition(source, target, clock, weight)
            for (source, target, clock, _), weight in zip(self.transitions, weights)
        ]
        return self._replace(transitions=tuple(transitions), escape_rates=tuple(weights[len(transitions) :]))

    def exit_rates(self) -> list[Operand]:
        """Return the total rate out of each state, whether to another state of the chain or out of it."""
        totals = list(self.escape_rates)
        for source, _, clock, weight in self.transitions:
            if clock is None:
                totals[source] = totals[source] + weight  # not +=, which would change an array in place
        return totals

    def reachable_from(self, entry: int) -> set[int]:
        """Return the states that can be reached from a state, including itself."""
        successors: dict[int, list[int]] = {}
        for source, target, _, _ in self.transitions:
            successors.setdefault(source, []).append(target)
        reached = {entry}
        pending = [entry]
        while pending:
            for target in successors.get(pending.pop(), ()):
                if target not in reached:
                    reached.add(target)
                    pending.append(target)
        return reached


def chain_through(
    chain: Chain, weight: WeightOf, states: list[int], entries: list[int], stays_inside: Callable[[int], object]
) -> SubordinatedChain:
    """Return the subordinated chain of some states of a diagram. Its state k is `states[k]`.

    `stays_inside` says, from the number of a transition, whether the transition belongs to the subordinated chain.
    `chain` is the structure of the whole model, in which `leaving[u]` lists the transitions that can happen from u.
    """
    diagram = chain.diagram
    position = {state: index for index, state in enumerate(states)}
    transitions = []
    escape_rates = []
    for state in states:
        escaping = []
        for transition in chain.leaving[state]:
            clock = diagram.transitions[transition].clock
            target = int(diagram.targets[transition])
            if stays_inside(transition):
                if target != state:  # a loop that carries the clocks changes nothing
                    transitions.append(InnerTransition(position[state], position[target], clock, weight(transition)))
            elif not clock:
                escaping.append(weight(transition))
        escape_rates.append(sum_of(escaping))
    return SubordinatedChain(
        clocks=tuple(diagram.running_clocks[state] for state in states),
        transitions=tuple(transitions),
        escape_rates=tuple(escape_rates),
        entries=tuple(position[entry] for entry in entries),
    )


def chain_along(chain: Chain, weight: WeightOf, route: list[int]) -> SubordinatedChain | None:
    """Return the subordinated chain that follows one route, and counts any departure from it as an escape.

    Its state k is `route[k]`, so a state that the route visits twice is there twice. Return None if a cycle cannot
    take the route.
    """
    diagram = chain.diagram
    steps = []  # for each state of the route, the transitions that carry a clock to the next
    for source, target in pairwise(route):
        steps.append([k for k in chain.leaving[source] if diagram.targets[k] == target and chain.carried[k]])
    if not all(steps):
        return None
    if any(state not in diagram.running_clocks for state in route):
        raise RPGTError(
            "p is not defined for a route through a state in which the clock is paused; use P, which sums all routes"
        )
    steps.append([])  # the route goes no further than its last state

    transitions = []
    escape_rates = []
    for position, (state, step) in enumerate(zip(route, steps)):
        escaping = []
        for transition in chain.leaving[state]:
            clock = diagram.transitions[transition].clock
            if transition in step:
                transitions.append(InnerTransition(position, position + 1, clock, weight(transition)))
            elif not clock:
                escaping.append(weight(transition))
        escape_rates.append(sum_of(escaping))
    clocks = tuple(diagram.running_clocks[state] for state in route)
    return SubordinatedChain(clocks, tuple(transitions), tuple(escape_rates), entries=(0,))
