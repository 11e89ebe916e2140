"""The kernel in numbers: floats for a sweep, decimals for one answer, and sparse matrices for a large model.

These subclasses of `Kernel` supply the *occupancy* of a regeneration cycle, which is the mean amount that the cycle
adds to each *slot*: the time in a state, or the number of expiries of a clock in a state. They also solve the balance
equations v = vP of the embedded chain of regenerations, and so give the total in each slot,

    total[slot] = sum over the regenerative states i of v[i] * occupancy[i, slot].

A *point* is one set of parameter values. An *entry* is a state in which a cycle begins, and its *subordinated chain*
has the states that the cycle can pass through. An *ending* is a set of states in which a first passage ends.
"""

import random
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rpgt.elimination.states import balance
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import ArrayTotals, SlotTotals
from rpgt.kernel.subordinated import Slot, SubordinatedChain
from rpgt.model.expressions.arithmetic import to_decimal, to_float
from rpgt.model.expressions.values import Values
from rpgt.model.system import System
from rpgt.number import Number

# The quadrature allows an absolute error of 1e-300, so a smaller occupancy than this is taken to have underflowed.
_SMALLEST_OCCUPANCY = 1e-295
# A stand-in for such an occupancy has a power of ten in this range, which is far below the range of floats.
_STAND_IN_EXPONENTS = (400, 4000)

# These two sizes are empirical.
_MOST_BATCHED_STATES = 24  # subordinated chains up to this size are solved as dense matrices, many at a time
_ENTRIES_WORTH_TRUNCATING = 500  # with more entries than this, truncating the series saves enough to be worth a try
# A slot's total must be this many times its error bound, so that 13 of its digits are right.
ERROR_MARGIN = 1e13


class NumericKernel(Kernel):
    """A kernel in which each quantity is a NumPy float, or an array if it differs from point to point.

    A subclass can use another kind of number, as `DecimalKernel` does, by replacing `convert` and `as_number`.
    """

    convert: Callable[[Number], Number] = staticmethod(to_float)

    def __init__(self, system: System, chain: Chain, values: Values) -> None:
        super().__init__(chain, lambda expression: self.convert(values(expression)))
        self.distributions = system.clocks
        self.values = values

    def as_number(self, by_point: np.ndarray) -> Number:
        """Return an amount, given at each point, in the kernel's kind of number."""
        return by_point[0] if len(by_point) == 1 else np.ascontiguousarray(by_point)

    def occupancy_table(self, subordinated: SubordinatedChain) -> np.ndarray:
        """Return the occupancy of a subordinated chain, as an array with the axes (entry, slot, point)."""
        # This is imported late because scipy.special is slow to import, and a model without clocks does not need it.
        from rpgt.kernel.occupancy import occupancy

        return occupancy(subordinated, self.distributions, self.values).transpose(1, 2, 0)

    def solve_occupancy(self, subordinated: SubordinatedChain) -> list[dict[Slot, Number]]:
        """Return the occupancy from each entry, without the slots of the states that the entry cannot reach."""
        table = self.occupancy_table(subordinated)
        slots = subordinated.slots
        occupancies = []
        for row, entry in enumerate(subordinated.entries):
            reached = subordinated.reachable_from(entry)
            occupancy = {}
            for column, (state, clock) in enumerate(slots):
                if state in reached:
                    occupancy[state, clock] = self.as_number(table[row, column])
            occupancies.append(occupancy)
        return occupancies

    def stationary_totals(self, embedded: EmbeddedChain) -> SlotTotals:
        """Return the total in each slot in the steady state of an embedded chain, up to a common factor.

        For a first-passage problem, the total at `ending_node(k)` is the number of passages that end in ending k.
        """
        visits = balance(self.embedded_rows(embedded), embedded.base)
        return self.slot_totals(visits)


class DecimalKernel(NumericKernel):
    """A kernel in decimals, whose exponents are so wide that they neither overflow nor underflow.

    The occupancies are still integrated in floats. One that has underflowed is known to be positive, so it is replaced
    by a tiny random stand-in, and `has_stand_ins` is set. The caller then solves again with another `seed`. If the
    results are the same, they do not depend on the stand-ins.
    """

    convert = staticmethod(to_decimal)

    def __init__(self, system: System, chain: Chain, values: Values, seed: int = 0) -> None:
        super().__init__(system, chain, values)
        self.has_stand_ins = False
        self._random = random.Random(seed)

    def as_number(self, by_point: np.ndarray) -> Decimal:
        """Return the amount at the only point as a decimal, or a stand-in if it has underflowed."""
        if by_point[0] > _SMALLEST_OCCUPANCY:
            return Decimal(by_point[0])
        self.has_stand_ins = True
        mantissa = Decimal(1 + self._random.random())
        return mantissa.scaleb(-self._random.randrange(*_STAND_IN_EXPONENTS))


class _Coordinates(NamedTuple):
    """Some elements of a sparse matrix: `values[k]` is in row `rows[k]` and column `columns[k]`."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def _assemble(pieces: list[_Coordinates], shape: tuple[int, int]) -> sparse.csr_array:
    rows = np.concatenate([piece.rows for piece in pieces])
    columns = np.concatenate([piece.columns for piece in pieces])
    values = np.concatenate([piece.values for piece in pieces])
    return sparse.csr_array((values, (rows, columns)), shape=shape)


class _PlacedChain(NamedTuple):
    """A subordinated chain, with the numbers that its entries and its slots have in the whole model."""

    subordinated: SubordinatedChain
    entries: list[int]
    slots: list[int]


class SparseKernel(NumericKernel):
    """The kernel of a large model at one point, as two sparse matrices: the occupancy, and the embedded chain.

    `prepare` must be called first. The occupancy of a long subordinated chain is a series, with a term for each number
    of transitions in the cycle. A positive `tolerance` allows the series to be truncated, at that absolute error.

    Attributes
    ----------
    occupancy_matrix, embedded_matrix : csr_array
        The two matrices, with the axes (state, slot) and (state, next regeneration).
    truncation_error : float
        A bound on the error in any row of the two matrices. It is 0 if no series was truncated.
    """

    def __init__(self, system: System, chain: Chain, values: Values, tolerance: float = 0) -> None:
        super().__init__(system, chain, values)
        self.tolerance = tolerance
        self.truncation_error = 0.0
        self._truncated_slots: list[int] = []

    def prepare(self) -> "SparseKernel":
        """Build the two matrices, and return the kernel."""
        chain = self.chain
        regenerative = np.flatnonzero(chain.regenerative)
        without_clocks = regenerative[~np.isin(regenerative, list(self.diagram.running_clocks))]
        # The cycle of a state without clocks is scaled to one unit of time in that state.
        pieces = [_Coordinates(without_clocks, without_clocks, np.ones(len(without_clocks)))]
        pieces += self._occupancy_with_clocks()
        self.occupancy_matrix = _assemble(pieces, shape=(chain.size, chain.slot_count))
        self.embedded_matrix = self.occupancy_matrix @ self._regenerating_weights()
        return self

    def _regenerating_weights(self) -> sparse.csr_array:
        """Return the weights of the transitions that end a cycle, as a matrix with the axes (slot, target)."""
        chain = self.chain
        transitions = np.flatnonzero(chain.live & ~chain.carried)
        # Many transitions share a weight, so each distinct expression that is in use is evaluated only once.
        distinct_weights, weight_index = self.diagram.weights
        distinct_values = np.zeros(len(distinct_weights))
        for index in np.flatnonzero(np.bincount(weight_index[transitions])):
            distinct_values[index] = self.value(distinct_weights[index])
        places = (chain.slots[transitions], self.diagram.targets[transitions])
        weights = distinct_values[weight_index[transitions]]
        return sparse.csr_array((weights, places), shape=(chain.slot_count, chain.size))

    def _occupancy_with_clocks(self) -> list[_Coordinates]:
        """Return the rows of the occupancy matrix for the states in which a clock runs."""
        pieces = []
        by_structure: dict[SubordinatedChain, list[_PlacedChain]] = {}  # chains that differ only in their weights
        for states in self.chain.subordinated_sets:
            entries = [state for state in states if self.chain.regenerative[state]]
            if self.is_solved_separately(states[0]):
                pieces += [self._solve_cycle(entry) for entry in entries]
                continue
            subordinated = self.subordinated_chain(states, entries)
            slots = [self.slot(states[position], clock) for position, clock in subordinated.slots]
            structure = subordinated.with_weights([0] * len(subordinated.weights))
            by_structure.setdefault(structure, []).append(_PlacedChain(subordinated, entries, slots))

        for structure, members in by_structure.items():
            if len(members) > 1 and len(structure.clocks) <= _MOST_BATCHED_STATES:
                pieces.append(self._solve_batch(structure, members))
            else:
                pieces += [self._solve_chain(member) for member in members]
        return pieces

    def _solve_cycle(self, entry: int) -> _Coordinates:
        occupancy = self.cycle_occupancy(entry)
        rows = np.full(len(occupancy), entry)
        return _Coordinates(rows, np.array(list(occupancy)), np.array(list(occupancy.values())))

    def _solve_chain(self, placed: _PlacedChain) -> _Coordinates:
        """Solve one subordinated chain of any size, and record the error if its series is truncated."""
        from rpgt.kernel.occupancy import sparse_occupancy  # late, as in `occupancy_table`

        tolerance = self.tolerance if len(placed.entries) > _ENTRIES_WORTH_TRUNCATING else 0
        table, error = sparse_occupancy(placed.subordinated, self.distributions, self.values, tolerance)
        if error:
            self.truncation_error = max(self.truncation_error, error)
            self._truncated_slots += placed.slots
        return _Coordinates(np.array(placed.entries)[table.row], np.array(placed.slots)[table.col], table.data)

    def _solve_batch(self, structure: SubordinatedChain, members: list[_PlacedChain]) -> _Coordinates:
        """Solve small chains of one structure together, by treating their distinct weights as the points of a sweep."""
        from rpgt.kernel.occupancy import occupancy  # late, as in `occupancy_table`

        weights = np.array([placed.subordinated.weights for placed in members], float)
        distinct_weights, point_of_member = np.unique(weights, axis=0, return_inverse=True)
        by_point = occupancy(structure.with_weights(list(distinct_weights.T)), self.distributions, self.values)
        by_member = by_point[point_of_member.ravel()]

        entries = np.array([placed.entries for placed in members])
        slots = np.array([placed.slots for placed in members])
        member, entry, slot = np.nonzero(by_member)
        return _Coordinates(entries[member, entry], slots[member, slot], by_member[member, entry, slot])

    def stationary_totals(self, embedded: EmbeddedChain) -> SlotTotals:
        """Return the total in each slot, and then at each ending, up to a common factor."""
        _, totals = self.cycles_and_totals(embedded)
        return totals

    def cycles_and_totals(self, embedded: EmbeddedChain) -> tuple[np.ndarray, ArrayTotals]:
        """Return the number of cycles from each state, on the scale of its row, and the `stationary_totals`.

        Raises FloatingPointError if underflow or the truncation error may have spoilt the result.
        """
        from rpgt.elimination.sparse import balance_sparse  # late, so that a small model starts sooner

        state_count = len(embedded.states)
        ending_count = 0 if embedded.ending is None else int(embedded.ending.max()) + 1
        matrix, base = self._matrix_and_base(embedded, ending_count)
        visits = balance_sparse(matrix, base, weight_error=self.truncation_error)

        cycles = np.zeros(self.chain.size)
        cycles[np.array(embedded.states, dtype=np.intp)] = visits[:state_count]
        totals = cycles @ self.occupancy_matrix
        smallest_inexact_total = totals[self._truncated_slots].min(initial=np.inf)
        if smallest_inexact_total < ERROR_MARGIN * self.truncation_error * cycles.sum():
            raise FloatingPointError
        return cycles, ArrayTotals(np.append(totals, visits[state_count : state_count + ending_count]))

    def _matrix_and_base(self, embedded: EmbeddedChain, ending_count: int) -> tuple[sparse.csr_array, int]:
        """Return the sparse form of `embedded_rows`, and the number of the base in it.

        The nodes are the states of the embedded chain, then its endings, which lead back to the base, and last, if the
        initial state is random, a node from which it is drawn.
        """
        states = np.array(embedded.states, dtype=np.intp)
        node_count = len(states) + ending_count
        node_of_state = np.zeros(self.chain.size, np.int32)
        node_of_state[states] = np.arange(len(states))
        if embedded.ending is not None:
            node_of_state = np.where(embedded.ending < 0, node_of_state, len(states) + embedded.ending)

        rows = self.embedded_matrix[states].tocoo()
        pieces = [_Coordinates(rows.row, node_of_state[rows.col], rows.data)]
        if embedded.base == self.chain.origin:
            base = node_count
            node_count += 1
            initial = embedded.start or self.initial_probabilities()
            probabilities = np.array([float(probability) for probability in initial.values()])
            pieces.append(_Coordinates(np.full(len(initial), base), node_of_state[list(initial)], probabilities))
        else:
            base = embedded.states.index(embedded.base)
        endings = len(states) + np.arange(ending_count)
        pieces.append(_Coordinates(endings, np.full(ending_count, base), np.ones(ending_count)))
        return _assemble(pieces, shape=(node_count, node_count)), base
