"""The reward of each measure, as coefficients of a chain's slots.

A *slot* is a numbered counter: slot u is the time spent in state u, and later slots count the expiries of a clock in a
state. By the renewal reward theorem, a steady-state measure is its mean reward divided by the mean time. Every reward
is linear in the slots:

- a rate reward, such as the availability, gives the time in each state a coefficient;
- an impulse reward counts transitions. A transition happens (amount in its slot) * (its weight) times, so the
  coefficient is its weight: its rate, or its probability when its clock expires.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from rpgt.elimination.states import Row, sum_of
from rpgt.graphical.classes import groups
from rpgt.kernel.chain import Chain
from rpgt.model.diagram import ONE, ZERO, DiagramMeasure
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.system import System
from rpgt.number import Number

# Two rewards that the analyses ask for by name. The brackets keep them apart from the names of a user's measures.
TIME = "(time)"
FAILURES = "(failures)"

SlotTotals = Mapping[int, Number]  # the amount in each slot; a slot that is missing is empty


class ArrayTotals(Mapping[int, float]):
    """The slot totals of a large chain, held in one array so that they can be summed quickly."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __getitem__(self, slot: int) -> float:
        return float(self.array[slot])

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self.array).tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(self.array))


class RewardTerm(NamedTuple):
    """A coefficient, and the slots whose sum it multiplies. A slot that is listed twice counts twice."""

    coefficient: Expr
    slots: list[int]


class Reward(NamedTuple):
    """A sum of terms. For an impulse reward, `arcs` also has the numbers of the transitions that it counts."""

    terms: list[RewardTerm]
    arcs: np.ndarray | None = None

    def total(self, totals: SlotTotals, value: Callable[[Expr], Number]) -> Number:
        """Return the reward for these slot totals. `value` turns a coefficient into a number."""
        parts = []
        for coefficient, slots in self.terms:
            if isinstance(totals, ArrayTotals):
                parts.append(value(coefficient) * float(totals.array[slots].sum()))
                continue
            amounts = [totals[slot] for slot in slots if slot in totals]
            if amounts and coefficient == ONE:
                parts.append(sum_of(amounts))
            elif amounts:
                parts.append(value(coefficient) * sum_of(amounts))
        return sum_of(parts)

    def by_slot(self, value: Callable[[Expr], Number]) -> Row:
        """Return the coefficient of each slot. `value` turns a coefficient into a number."""
        coefficients: Row = {}
        for coefficient, slots in self.terms:
            for slot in slots:
                if slot in coefficients:
                    coefficients[slot] = coefficients[slot] + value(coefficient)
                else:
                    coefficients[slot] = value(coefficient)
        return coefficients


def reward(system: System, chain: Chain, name: str) -> Reward:
    """Return the reward of TIME, of FAILURES, or of a measure that is read off the diagram, such as "busy"."""
    definition = system.definitions.get(name)  # None unless the model defines a measure of this name
    key = ("reward", name, definition)
    if key not in chain.cache:
        chain.cache[key] = _build_reward(chain, name, definition)
    cached: Reward = chain.cache[key]
    return cached


def _build_reward(chain: Chain, name: str, definition: Expr | DiagramMeasure | None) -> Reward:
    diagram = chain.diagram
    if name == TIME:
        return _time_in(~chain.stopped)
    if name == FAILURES or (isinstance(definition, DiagramMeasure) and definition.kind == "failures"):
        return _count_of_entries(chain, diagram.failed)
    if name == "availability":
        return _time_at_levels(diagram.capacities)  # a state counts with its capacity, which is between 0 and 1
    if name == "unavailability":
        return _time_at_levels({_one_minus(capacity): states for capacity, states in diagram.capacities.items()})
    if isinstance(definition, DiagramMeasure):
        return _reward_of_diagram_measure(chain, definition)
    if name == "busy":
        return _time_in(diagram.busy)
    return _count_of_entries(chain, diagram.busy)  # the only measure left is "visits", of the repairer


def _reward_of_diagram_measure(chain: Chain, measure: DiagramMeasure) -> Reward:
    """Return the reward of a measure whose `items` are statuses, events or states, according to its kind."""
    diagram = chain.diagram
    items = set(measure.items)
    if measure.kind == "status":
        return _time_in(np.array([state.status in items for state in diagram.states]))
    if measure.kind == "count":
        return _count_of(chain, np.array([transition.event in items for transition in diagram.transitions], dtype=bool))

    # A state of the user's may have been split into stages. The `origin` of each stage is the name of that state.
    origins = [state.origin for state in diagram.states]
    is_named = np.array([origin in items for origin in origins])
    if measure.kind == "time_in":
        return _time_in(is_named)
    # The kind is "entries". A transition between two stages of one state is not an entry.
    _, origin_number = np.unique(origins, return_inverse=True)
    changes_state = origin_number[diagram.sources] != origin_number[diagram.targets]
    return _count_of(chain, is_named[diagram.targets] & changes_state)


def _one_minus(capacity: Expr) -> Expr:
    """Return the expression 1 - capacity. ONE and ZERO are the expressions for those numbers."""
    if capacity == ONE:
        return ZERO
    if capacity == ZERO:
        return ONE
    return compose("1 - f", f=capacity)


def _time_in(marked_states: np.ndarray) -> Reward:
    return Reward([RewardTerm(ONE, np.flatnonzero(marked_states).tolist())])


def _time_at_levels(states_by_level: Mapping[Expr, list[int]]) -> Reward:
    return Reward([RewardTerm(level, states) for level, states in states_by_level.items() if level != ZERO])


def _count_of_entries(chain: Chain, marked_states: np.ndarray) -> Reward:
    """Return the reward that counts the transitions into a set of states from outside it."""
    return _count_of(chain, ~marked_states[chain.diagram.sources] & marked_states[chain.diagram.targets])


def _count_of(chain: Chain, marked_transitions: np.ndarray) -> Reward:
    """Return the reward that counts some transitions. Those with the same weight share a term."""
    transitions = np.flatnonzero(marked_transitions & chain.possible)
    distinct_weights, weight_index = chain.diagram.weights
    terms = [
        RewardTerm(distinct_weights[weight_index[group[0]]], chain.slots[group].tolist())
        for group in groups(weight_index, transitions)
    ]
    return Reward(terms, transitions)
