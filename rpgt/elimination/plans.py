"""State elimination on nested expressions, and the search for the plan that gives the shortest formula.

A state that is eliminated can hand its rewards to the states that lead to it (it is *folded*), or keep them, to be
multiplied by its number of visits afterwards. Both give the same value, in formulas of different sizes.
"""

import random
from collections.abc import Callable, Mapping
from typing import NamedTuple

from rpgt.elimination.nested import Nest, Node, worth_naming
from rpgt.elimination.states import eliminate

Arcs = dict[int, dict[int, Node]]
_LOOP = -(10**9)
_SEARCH_WORK = 12_000  # in arcs


class Plan(NamedTuple):
    """With no `order`, the cheapest state goes first. In `subtracted` states, the way out is written as 1 - L."""

    order: tuple[int, ...] | None = None
    folded: frozenset[int] = frozenset()
    subtracted: frozenset[int] = frozenset()


class _Step(NamedTuple):
    state: int
    inflow: dict[int, Node]
    way_out: Node


class Reduction:
    """A chain with all its states but the base eliminated. If `chances`, each row sums to 1, which shortens it.

    `loops` has the sum of each state's circuits. An `end` goes last, so that the base's circuits without it are known.
    """

    def __init__(self, nest: Nest, arcs: Arcs, base: int, plan: Plan, chances: bool, end: int | None = None) -> None:
        self.nest, self.base, self.plan, self.chances = nest, base, plan, chances
        self.end, self.loops_before_end = end, nest.zero
        order = plan.order and sorted(plan.order, key=lambda state: state == end)
        self.loops: dict[int, Node] = {}
        self.steps: list[_Step] = []
        self._ways_out: dict[int, Node] = {}
        rows = {state: {**row, _LOOP: row.get(state, nest.zero)} for state, row in arcs.items()}
        self._owner = {id(row): state for state, row in rows.items()}
        for state, inflow in eliminate(rows, base, self._bypass, order):
            self.steps.append(_Step(state, inflow, self._ways_out.get(state, nest.one)))
        self.loops[base] = rows[base][_LOOP]
        self.visits = {base: nest.one}
        for state, inflow, way_out in reversed(self.steps):
            self.visits[state] = nest.total(self.visits[i] * weight for i, weight in inflow.items()) / way_out

    def _bypass(self, row: dict[int, Node], weight: Node, total: Node, through: dict[int, Node], source: int) -> Node:
        nest, state = self.nest, self._owner[id(through)]
        onward = {key: value for key, value in through.items() if key != _LOOP}
        self.loops[state] = loop = through[_LOOP]
        if self.chances and (loop is nest.zero or state in self.plan.subtracted):
            total = nest.one - loop
        self._ways_out[state] = total
        if state == self.end:
            self.loops_before_end = row[_LOOP]
        if self.chances and len(row) == 1 and row[_LOOP] is nest.zero:
            weight = nest.one
        for target, value in onward.items():
            flow = (
                weight if len(onward) == 1 else weight * (value / total) if len(onward) == 2 else weight / total * value
            )
            key = _LOOP if target == source else target
            row[key] = row[key] + flow if key in row else flow
        return weight

    def gathered(self, rewards: Mapping[int, Node]) -> Node:
        """The sum of the states' rewards, each as often as its state is visited for one visit to the base."""
        held, kept = dict(rewards), []
        for state, inflow, way_out in self.steps:
            if state in held and state in self.plan.folded:
                for source, weight in inflow.items():
                    held[source] = held.get(source, self.nest.zero) + weight * (held[state] / way_out)
            elif state in held:
                kept.append(self.visits[state] * held[state])
        return self.nest.total([held.get(self.base, self.nest.zero), *reversed(kept)])


def _varied(plan: Plan, states: list[int], draw: random.Random, folding: bool) -> Plan:
    state, kind = draw.choice(states), draw.random()
    if kind < 0.35 and folding:
        return plan._replace(folded=plan.folded ^ {state})
    if kind < 0.5:
        return plan._replace(subtracted=plan.subtracted ^ {state})
    order = [other for other in plan.order or () if other != state]
    order.insert(draw.randint(0, len(order)), state)
    return plan._replace(order=tuple(order))


def shortest(
    nest: Nest,
    arcs: Arcs,
    base: int,
    roots: Callable[[Reduction], list[Node]],
    chances: bool,
    folding: bool = True,
    end: int | None = None,
) -> Reduction:
    """The best of a few orders, and then of small changes to it. The search is seeded, and bounded by its work."""

    def tried(plan: Plan) -> tuple[int, Reduction]:
        reduction = Reduction(nest, arcs, base, plan, chances, end)
        return worth_naming(roots(reduction), {}, lambda _: False)[1], reduction

    states, draw = [state for state in arcs if state != base], random.Random(0)
    first = Reduction(nest, arcs, base, Plan(), chances)
    work = sum(len(step.inflow) + 1 for step in first.steps) + sum(map(len, arcs.values()))
    cheapest, everything = tuple(step.state for step in first.steps), frozenset(states)
    orders = [cheapest, tuple(reversed(states)), tuple(states)][: 3 if len(states) < 100 else 1]
    plans = [
        Plan(order, folded, everything) for order in orders for folded in (frozenset[int](), everything)[: 1 + folding]
    ]
    least, best = min(map(tried, plans), key=lambda found: found[0])
    for _ in range(min(_SEARCH_WORK // work, 25 * len(states))):
        cost, reduction = tried(_varied(best.plan, states, draw, folding))
        if cost <= least:
            least, best = cost, reduction
    return best
