"""Regeneration periods in any kind of number: what one holds, where it leads, and the papers' p, μ and μ′.

Rates, clocks and discrete time differ only here. A state without clocks holds one unit of time and has its rates
(or chances per step) as the weights of its row: that is its period, scaled by its total rate. A state with clocks
needs a *course*, the chain of moves that go on while the clocks run, whose occupancy is found by a subclass.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from rpgt.elimination.states import Row, Rows, balance, sum_of
from rpgt.errors import RPGTError
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.model.expressions.expression import Expr
from rpgt.number import Number, Operand

Slot = tuple[int, str | None]


class SubordinatedChain(NamedTuple):
    """States (numbered from 0) with their clocks, the moves (from, to, clock, weight) between them that leave a
    clock running, the total rate of all other moves out of each, and the states in which a period may begin."""

    clocks: tuple[tuple[str, ...], ...]
    moves: tuple[tuple[int, int, str | None, Operand], ...]
    escapes: tuple[Operand, ...]
    entries: tuple[int, ...]

    @property
    def slots(self) -> list[Slot]:
        return [(state, clock) for state, clocks in enumerate(self.clocks) for clock in (None, *clocks)]

    @property
    def names(self) -> list[str]:
        return sorted({clock for clocks in self.clocks for clock in clocks})

    @property
    def is_one_race(self) -> bool:
        """Whether the same clocks run throughout."""
        return len(set(self.clocks)) == 1

    def exits(self) -> list[Operand]:
        """The total rate out of each state."""
        totals = list(self.escapes)
        for source, _, clock, weight in self.moves:
            if clock is None:
                totals[source] = totals[source] + weight
        return totals

    def reach(self, entry: int) -> set[int]:
        onward: dict[int, list[int]] = {}
        for source, target, _, _ in self.moves:
            onward.setdefault(source, []).append(target)
        found, queue = {entry}, [entry]
        for state in queue:
            queue.extend(fresh := set(onward.get(state, ())) - found)
            found |= fresh
        return found


class Kernel:
    """The periods of a chain. `value` gives an expression in the kernel's kind of number."""

    def __init__(self, chain: Chain, value: Callable[[Expr], Number]) -> None:
        self.chain, self.diagram, self._value = chain, chain.diagram, value
        self._values: dict[Expr, Number] = {}
        self._held: dict[int, Row] = {}
        self._first: dict[int, Row] = {}
        self.discount: Operand = 0

    def solve_occupancy(self, course: SubordinatedChain) -> list[dict[Slot, Number]]:
        """For each entry: the mean time in each state, and the chance that each clock rings there."""
        raise NotImplementedError

    def value(self, expression: Expr) -> Number:
        if expression not in self._values:
            self._values[expression] = self._value(expression)
        return self._values[expression]

    def weight(self, arc: int) -> Number:
        return self.value(self.diagram.transitions[arc].weight)

    def subordinated_chain(
        self, states: list[int], entries: list[int], follows: Callable[[int], object] | None = None
    ) -> SubordinatedChain:
        """The course through these states along the arcs that it `follows`: by default, all that carry a clock."""
        local = {state: index for index, state in enumerate(states)}
        follows = follows or self.chain.carried.__getitem__
        moves, escapes = [], []
        for state in states:
            away = []
            for arc in self.chain.leaving[state]:
                clock, target = self.diagram.transitions[arc].clock, int(self.diagram.targets[arc])
                if not follows(arc):
                    away += [] if clock else [self.weight(arc)]
                elif target != state:
                    moves.append((local[state], local[target], clock, self.weight(arc)))
            escapes.append(sum_of(away))
        clocks = tuple(self.diagram.running_clocks[state] for state in states)
        return SubordinatedChain(clocks, tuple(moves), tuple(escapes), tuple(local[entry] for entry in entries))

    def slot(self, state: int, clock: str | None) -> int:
        return state if clock is None else self.chain.slot_of[state, clock]

    def _by_slot(self, states: list[int], course: SubordinatedChain) -> list[Row]:
        return [
            {self.slot(states[u], c): value for (u, c), value in held.items()} for held in self.solve_occupancy(course)
        ]

    def prepare(self) -> Self:
        """Work out all the periods, sharing the work between those that pass through the same states."""
        for states in self.chain.subordinated_sets:
            entries = [state for state in states if self.chain.regenerative[state]]
            if not self.is_special(states[0]):
                self._held.update(zip(entries, self._by_slot(states, self.subordinated_chain(states, entries))))
        return self

    def held(self, state: int) -> Row:
        """What a period from this state books to each slot."""
        if state not in self.diagram.running_clocks:
            return {state: 1}
        if state not in self._held:
            region = self.chain.region(state)
            if state in self.diagram.after_states:
                self._held[state] = self._after_a_draw(state)
            elif self.chain.pauses(state):
                self._held[state] = self._through_pauses(region)
            else:
                self._held[state] = self._by_slot(region, self.subordinated_chain(region, [state]))[0]
        return self._held[state]

    def is_special(self, state: int) -> bool:
        """Whether a period may need more than one plain course."""
        return self.chain.has_pauses or state in self.diagram.after_states

    def _after_a_draw(self, state: int) -> Row:
        """The clock that was drawn runs alone, and is sure to ring."""
        found, times = {}, []
        for clock in self.diagram.running_clocks[state]:
            alone = self.solve_occupancy(SubordinatedChain(((clock,),), (), (0,), (0,)))[0]
            found[self.slot(state, clock)] = alone[0, clock]
            times += [
                self.weight(arc) * alone[0, None]
                for arc in self.diagram.branches[state, clock]
                if self.chain.possible[arc]
            ]
        return {state: sum_of(times)} | found

    def _time_paused(self, first: int, paused: list[int]) -> Row:
        """The mean time in each paused state, from an entry into one until the clock goes on or is dropped."""
        rows: Rows = {state: {-1: self.discount} if self.discount else {} for state in paused}
        rows[-1] = {first: 1}
        for state in paused:
            for arc in self.chain.leaving[state]:
                target = int(self.diagram.targets[arc])
                target = target if self.chain.carried[arc] and target in paused else -1
                rows[state][target] = rows[state].get(target, 0) + self.weight(arc)
        return {state: time for state, time in balance(rows, -1).items() if state >= 0 and np.any(time != 0)}

    def _through_pauses(self, region: list[int]) -> Row:
        """By the clock's own time a pause is over at once, so it is one move to wherever it ends."""
        chain, targets = self.chain, self.diagram.targets
        running, paused = ([u for u in region if (u in self.diagram.running_clocks) == runs] for runs in (True, False))
        stays = cache(lambda first: self._time_paused(first, paused))
        local, course = (
            {u: k for k, u in enumerate(running)},
            self.subordinated_chain(running, region[:1], lambda arc: chain.carried[arc] and targets[arc] in running),
        )
        moves, escapes, spent = list(course.moves), [], []
        for u in running:
            away = [
                self.weight(a) for a in chain.leaving[u] if not (chain.carried[a] or self.diagram.transitions[a].clock)
            ]
            for arc in (arc for arc in chain.leaving[u] if chain.carried[arc] and targets[arc] in paused):
                for w, time in stays(int(targets[arc])).items():
                    spent.append((u, w, share := self.weight(arc) * time))
                    away += [share * self.discount] * bool(self.discount)
                    for onward in chain.leaving[w]:
                        if not chain.carried[onward]:
                            away.append(share * self.weight(onward))
                        elif (v := int(targets[onward])) in local and v != u:
                            moves.append((local[u], local[v], None, share * self.weight(onward)))
            escapes.append(sum_of(away))
        held = self._by_slot(running, course._replace(moves=tuple(moves), escapes=tuple(escapes)))[0]
        for u, w, share in spent:
            held[w] = held.get(w, 0) + held[u] * share
        return held

    def _onward(self, held: Row, ends: Callable[[int], object]) -> Row:
        row: Row = {}
        for state in (slot for slot in held if slot < self.chain.size):
            for arc in filter(ends, self.chain.leaving[state]):
                amount, target = held[self.chain.slots[arc]], int(self.diagram.targets[arc])
                flow = self.weight(arc) if isinstance(amount, int) else amount * self.weight(arc)
                row[target] = row[target] + flow if target in row else flow
        return row

    def row(self, state: int, by: Callable[[int], bool] = lambda arc: True) -> Row:
        """The weight with which the next regeneration is in each state, `by` any arc or only by some."""
        return self._onward(self.held(state), lambda arc: not self.chain.carried[arc] and by(arc))

    def time(self, state: int) -> Number:
        return sum_of(amount for slot, amount in self.held(state).items() if slot < self.chain.size)

    def start(self) -> Row:
        """The chance of beginning in each state."""
        if len(starts := self.chain.starts) == 1:
            return {starts[0]: 1}
        return {state: self.value(self.diagram.start[self.chain.name(state)]) for state in starts}

    def ending(self, number: int) -> int:
        """The node, and the slot, that stands for an ending of a tour."""
        return self.chain.slot_count + number

    def rows(self, tour: EmbeddedChain, row_of: Callable[[int], Row] | None = None) -> Rows:
        """The rows of a tour, with its endings as nodes that lead back to the base."""
        rows = {state: (row_of or self.row)(state) for state in tour.states}
        if tour.base == self.chain.origin:
            rows[tour.base] = self.start()
        if tour.ending is not None:
            for row in list(rows.values()):
                for target in [target for target in row if tour.ending[target] >= 0]:
                    node, weight = self.ending(int(tour.ending[target])), row.pop(target)
                    row[node] = row[node] + weight if node in row else weight
                    rows.setdefault(node, {tour.base: 1})
        return rows

    def slot_totals(self, visits: Row) -> Row:
        """The total in each slot, given the number of periods from each state."""
        totals: Row = {}
        for state, count in visits.items():
            if state not in self.diagram.running_clocks:
                totals[state] = count
                continue
            for slot, amount in self.held(state).items():
                totals[slot] = totals[slot] + count * amount if slot in totals else count * amount
        return totals

    # The papers' quantities, for a fresh entry into a state.

    def scale(self, state: int) -> Number:
        """What a state's row and slots must be divided by to be those of one period. It is 0 for a dead end."""
        return 1 if state in self.diagram.running_clocks else sum_of(map(self.weight, self.chain.leaving[state]))

    def _per_period(self, amount: Number, state: int) -> Number:
        return amount / self.scale(state) if self.chain.leaving[state] else np.inf * amount if amount else 0

    def _before_first_move(self, state: int) -> Row:
        if state not in self.diagram.running_clocks:
            return {state: 1}
        if state in self.diagram.after_states:
            return self.held(state)
        if state not in self._first:
            self._first[state] = self._by_slot([state], self.subordinated_chain([state], [state], lambda arc: False))[0]
        return self._first[state]

    def p(self, state: int, target: int, *via: int) -> Number:
        """The chance that the first move is to the target, or that it is the next regeneration by way of `via`."""
        if not via:
            return self._per_period(
                self._onward(self._before_first_move(state), lambda arc: True).get(target, 0), state
            )
        route, targets, chain = [state, *via], self.diagram.targets, self.chain
        steps = [
            [arc for arc in chain.leaving[u] if targets[arc] == v and chain.carried[arc]] for u, v in pairwise(route)
        ]
        if not all(steps):
            return 0
        if any(u not in self.diagram.running_clocks for u in route):
            raise RPGTError("a route through a pause has no p of its own; P sums all the routes")
        moves, escapes = [], []
        for index, (u, arcs) in enumerate(zip(route, [*steps, []])):
            timing = [(arc, self.diagram.transitions[arc].clock) for arc in chain.leaving[u]]
            moves += [(index, index + 1, clock, self.weight(arc)) for arc, clock in timing if arc in arcs]
            escapes.append(sum_of(self.weight(arc) for arc, clock in timing if arc not in arcs and not clock))
        course = SubordinatedChain(
            tuple(self.diagram.running_clocks[u] for u in route), tuple(moves), tuple(escapes), (0,)
        )
        last = {
            self.slot(route[-1], c): value for (u, c), value in self.solve_occupancy(course)[0].items() if u == len(via)
        }
        return self._onward(last, lambda arc: not chain.carried[arc]).get(target, 0)

    def P(self, state: int, target: int) -> Number:
        return self._per_period(self.row(state).get(target, 0), state)

    def mu(self, state: int) -> Number:
        return self._per_period(self._before_first_move(state)[state], state)

    def period(self, state: int) -> Number:
        return self._per_period(self.time(state), state)
