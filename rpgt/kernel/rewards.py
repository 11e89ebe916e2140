"""What each long-run measure earns, as coefficients on a chain's slots."""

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

TIME, FAILURES = "(time)", "(failures)"


class ArrayTotals(Mapping[int, float]):
    """What is booked to each slot of a large chain, as one array."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __getitem__(self, slot: int) -> float:
        return float(self.array[slot])

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self.array).tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(self.array))


SlotTotals = Mapping[int, Number]


class Reward(NamedTuple):
    """The sum, over `terms`, of a coefficient times the total of some slots. A count also has the `arcs` it counts."""

    terms: list[tuple[Expr, list[int]]]
    arcs: np.ndarray | None = None

    def total(self, booked: SlotTotals, value: Callable[[Expr], Number]) -> Number:
        sums = []
        for coefficient, slots in self.terms:
            if isinstance(booked, ArrayTotals):
                sums.append(value(coefficient) * float(booked.array[slots].sum()))
            elif amounts := [booked[slot] for slot in slots if slot in booked]:
                sums.append(sum_of(amounts) if coefficient == ONE else value(coefficient) * sum_of(amounts))
        return sum_of(sums)

    def by_slot(self, value: Callable[[Expr], Number]) -> Row:
        found: Row = {}
        for coefficient, slots in self.terms:
            for slot in slots:
                found[slot] = found[slot] + value(coefficient) if slot in found else value(coefficient)
        return found


def reward(system: System, chain: Chain, name: str) -> Reward:
    """The reward of a tallied measure, of TIME itself, or of FAILURES."""
    key = ("reward", name, system.definitions.get(name))
    if key not in chain.cache:
        chain.cache[key] = _reward(chain, name, system.definitions.get(name))
    found: Reward = chain.cache[key]
    return found


def _reward(chain: Chain, name: str, tally: Expr | DiagramMeasure | None) -> Reward:
    diagram = chain.diagram
    states, sources, targets = diagram.states, diagram.sources, diagram.targets

    def time_in(marked: np.ndarray) -> Reward:
        return Reward([(ONE, np.flatnonzero(marked).tolist())])

    def count(marked: np.ndarray | list[bool]) -> Reward:
        arcs, (weights, which) = np.flatnonzero(np.asarray(marked, dtype=bool) & chain.possible), diagram.weights
        return Reward([(weights[which[group[0]]], chain.slots[group].tolist()) for group in groups(which, arcs)], arcs)

    if name == TIME:
        return time_in(~chain.stopped)
    if name == FAILURES or getattr(tally, "kind", "") == "failures":
        return count(~diagram.failed[sources] & diagram.failed[targets])
    if name in ("availability", "unavailability"):
        levels = diagram.capacities
        if name == "unavailability":
            rest: dict[str, Expr] = {ONE: ZERO, ZERO: ONE}
            levels = {rest.get(level) or compose("1 - f", f=level): slots for level, slots in levels.items()}
        return Reward([(level, slots) for level, slots in levels.items() if level != ZERO])
    if not isinstance(tally, DiagramMeasure):
        busy = diagram.busy
        return time_in(busy) if name == "busy" else count(~busy[sources] & busy[targets])
    items = set(tally.items)
    if tally.kind == "status":
        return time_in(np.array([state.status in items for state in states]))
    if tally.kind == "count":
        return count([arc.event in items for arc in diagram.transitions])
    named = np.array([state.origin in items for state in states])
    if tally.kind == "time_in":
        return time_in(named)
    origins = np.unique([state.origin for state in states], return_inverse=True)[1]
    return count(named[targets] & (origins[sources] != origins[targets]))
