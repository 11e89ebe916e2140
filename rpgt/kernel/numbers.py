"""Kernels in numbers: wide decimals for one point, arrays for many, and sparse floats for a large model."""

import random
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from scipy import sparse

from rpgt.elimination.states import balance
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel, Slot, SubordinatedChain
from rpgt.kernel.rewards import ArrayTotals, SlotTotals
from rpgt.model.expressions.values import Values, to_decimal, to_float
from rpgt.model.system import System
from rpgt.number import Number

_MANY = 500  # entries of one course, above which slack is worth a try


class FloatKernel(Kernel):
    """Each quantity is a NumPy float, or an array if it differs from point to point."""

    convert: Callable[[Number], Number] = staticmethod(to_float)

    def __init__(self, system: System, chain: Chain, values: Values) -> None:
        super().__init__(chain, lambda expression: self.convert(values(expression)))
        self.laws, self.values = system.clocks, values

    def number(self, column: np.ndarray) -> Number:
        return column[0] if len(column) == 1 else np.ascontiguousarray(column)

    def table(self, course: SubordinatedChain) -> np.ndarray:
        """The occupancy as an array (entry, slot, point)."""
        from rpgt.kernel.occupancy import occupancy  # scipy.special is slow to import, and rates do not need it

        return occupancy(course, self.laws, self.values).transpose(1, 2, 0)

    def solve_occupancy(self, course: SubordinatedChain) -> list[dict[Slot, Number]]:
        table, slots = self.table(course), list(enumerate(course.slots))
        return [
            {slot: self.number(table[row, column]) for column, slot in slots if slot[0] in reach}
            for row, reach in enumerate(map(course.reach, course.entries))
        ]

    def flow(self, tour: EmbeddedChain) -> SlotTotals:
        """What is booked to each slot and ending in the long run of a tour, up to one common factor."""
        return self.slot_totals(balance(self.rows(tour), tour.base))


class DecimalKernel(FloatKernel):
    """Decimals neither overflow nor underflow. An occupancy that has underflowed becomes an arbitrary tiny number,
    and `guessed` says so; if a second `seed` gives the same results, they do not depend on it."""

    convert = staticmethod(to_decimal)

    def __init__(self, system: System, chain: Chain, values: Values, seed: int = 0) -> None:
        super().__init__(system, chain, values)
        self.guessed, self._random = False, random.Random(seed)

    def number(self, column: np.ndarray) -> Decimal:
        if column[0] > 1e-295:
            return Decimal(column[0])
        self.guessed = True
        return Decimal(1 + self._random.random()).scaleb(-self._random.randrange(400, 4000))


class SparseKernel(FloatKernel):
    """The whole kernel as two sparse matrices: (regeneration, slot) and (regeneration, next regeneration).

    With some `slack`, runs of moves within one period that are rarer than that are left out. `doubt` is then the most
    that a period misplaces, and a flow that this could change by 1e-13 of itself raises FloatingPointError.
    """

    def __init__(self, system: System, chain: Chain, values: Values, slack: float = 0) -> None:
        super().__init__(system, chain, values)
        self.slack, self.doubt, self._doubtful = slack, 0.0, list[int]()

    def prepare(self) -> "SparseKernel":
        chain, diagram = self.chain, self.diagram
        plain = np.flatnonzero(chain.regenerative)
        plain = plain[~np.isin(plain, list(diagram.running_clocks))]
        rows, columns, data = map(np.concatenate, zip((plain, plain, np.ones(len(plain))), *self._timed()))
        self._occupancy = sparse.csr_array((data, (rows, columns)), shape=(chain.size, chain.slot_count))
        arcs, (weights, which) = np.flatnonzero(chain.live & ~chain.carried), diagram.weights
        numbers = np.zeros(len(weights))
        for index in np.flatnonzero(np.bincount(which[arcs])):
            numbers[index] = self.value(weights[index])
        ends = (numbers[which[arcs]], (chain.slots[arcs], diagram.targets[arcs]))
        self._weights = self._occupancy @ sparse.csr_array(ends, shape=(chain.slot_count, chain.size))
        return self

    def _timed(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """(entries, slots, amounts) of the states with clocks. Small courses of one shape are solved as one batch."""
        if not self.chain.subordinated_sets:
            return []
        from rpgt.kernel.occupancy import occupancy, sparse_occupancy, with_weights

        found = []
        alike: dict[SubordinatedChain, list[tuple[SubordinatedChain, list[int], list[int]]]] = {}
        for states in self.chain.subordinated_sets:
            entries = [state for state in states if self.chain.regenerative[state]]
            if self.is_special(states[0]):
                found += [
                    (np.full(len(own := self.held(i)), i), np.array([*own]), np.array([*own.values()])) for i in entries
                ]
                continue
            course = self.subordinated_chain(states, entries)
            slots = [self.slot(states[state], clock) for state, clock in course.slots]
            alike.setdefault(with_weights(course, lambda _: 0), []).append((course, entries, slots))
        for shape, members in alike.items():
            courses, starts, places = zip(*members)
            if len(courses) == 1 or len(shape.clocks) > 24:
                for course, entries, slots in members:
                    slack = self.slack * (len(entries) > _MANY)
                    table, doubt = sparse_occupancy(course, self.laws, self.values, slack)
                    self.doubt, self._doubtful = max(self.doubt, doubt), self._doubtful + slots * bool(doubt)
                    found.append((np.array(entries)[table.row], np.array(slots)[table.col], table.data))
                continue
            weights = np.array([[*(move[3] for move in course.moves), *course.escapes] for course in courses], float)
            distinct, which = np.unique(weights, axis=0, return_inverse=True)
            columns = iter(distinct.T)
            stack = occupancy(with_weights(shape, lambda _, c=columns: next(c)), self.laws, self.values)[which.ravel()]
            member, entry, slot = np.nonzero(stack)
            found.append((np.array(starts)[member, entry], np.array(places)[member, slot], stack[member, entry, slot]))
        return found

    def flow(self, tour: EmbeddedChain) -> SlotTotals:
        from rpgt.elimination.sparse import balance_sparse

        states, count = np.array(tour.states, dtype=np.intp), len(tour.states)
        arcs, endings = self._weights[states].tocoo(), 0 if tour.ending is None else int(tour.ending.max()) + 1
        data, rows, targets, mixed = arcs.data, arcs.row, arcs.col, tour.base == self.chain.origin
        base = count + endings if mixed else tour.states.index(tour.base)
        if mixed:
            start = {state: float(chance) for state, chance in self.start().items()}
            data, rows, targets = (
                np.append(data, [*start.values()]),
                np.append(rows, [base] * len(start)),
                np.append(targets, [*start]),
            )
        place = np.zeros(self.chain.size, np.int32)
        place[states] = np.arange(count)
        node = (place if tour.ending is None else np.where(tour.ending < 0, place, count + tour.ending))[targets]
        back = (np.ones(endings), count + np.arange(endings), np.full(endings, base))
        data, rows, columns = map(np.concatenate, zip((data, rows, node), back))
        visits = balance_sparse(
            sparse.csr_array((data, (rows, columns)), shape=(count + endings + mixed,) * 2), base, doubt=self.doubt
        )
        entered = np.zeros(self.chain.size)
        entered[states] = visits[:count]
        booked = entered @ self._occupancy
        if booked[self._doubtful].min(initial=np.inf) < 1e13 * self.doubt * entered.sum():
            raise FloatingPointError
        return ArrayTotals(np.append(booked, visits[count : count + endings]))
