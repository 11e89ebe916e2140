"""The Markov renewal equations in Laplace transforms, solved at each frequency by a banded LU decomposition.

This is the quick way for a model in which a *clock* (a time with any distribution, such as a repair) runs on through
many states, as in a long queue. A *regeneration cycle* lasts from an entry into a state with all of its clocks new
until the next such entry into any state. The unknown x_j(s) is the transform of the rate at which cycles begin in state
j, and the equations are

    d_j x_j - Σ_i x_i q_ij(s) = 1 if j is the initial state, else 0.

Here q_ij is the transform of the *flow* from a cycle in i to the next one in j, and d_j is 1. For a state without
clocks, x_j is instead the transform of the probability of being in it, its flows are its rates, and d_j is s plus its
exit rate. A reward rate then has the transform Σ_i x_i m_i(s), where m_i is that of the reward of one cycle from i.

`CycleTerms` gives what a cycle accumulates in each *slot* (the time in a state, or the expiries of a clock in a state)
as a sum of *terms*, each a constant matrix times a scalar *factor* that depends on s. Both q and m are linear in the
slots. So two constant matrices, which are built once, turn the factors into all the q_ij and all the m_i.

The *timetable* holds the cycles that begin at times which fixed clocks alone decide, and its *members* are the states
in which those can begin. Their rewards are computed elsewhere. So after the unknowns for the states, each member has a
second unknown for its cycles on the timetable. These copies take part in the equations, but give no reward.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from threadpoolctl import threadpool_limits

from rpgt.analysis.transients.long_cycles import CycleTerms
from rpgt.analysis.transients.timetable import Timetable
from rpgt.kernel.chain import Chain

# These affect only the speed and the memory, and their values are empirical.
_DENSE_ABOVE = 0.05  # a matrix with more than this fraction of nonzero entries is multiplied as a dense one
_MOST_ENTRIES_AT_ONCE = 500_000  # of the equations' matrices, over a chunk of frequencies
_OVERHEAD_IN_DIAGONALS = 20  # the fixed cost of one step of the LU decomposition, as a number of lower diagonals

_NO_COPY = -1  # stands for the second unknown of a state that is not a member of the timetable


class _Flows(NamedTuple):
    """The flows q, entry by entry: q[source, target] is the sum of coefficient × (the factor of the term)."""

    terms: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    coefficients: np.ndarray


class _Band(NamedTuple):
    """An order of the unknowns, and the numbers of diagonals below and above the main one that the matrix then has.

    The matrix has a row for each target and a column for each source. LAPACK stores it as `height` numbers for each
    column: `lower` spare ones for the decomposition to fill, and then the column's part of each diagonal from the top.
    """

    position: np.ndarray  # of each unknown
    lower: int
    upper: int

    @property
    def height(self) -> int:
        """The number of stored entries in a column."""
        return 2 * self.lower + self.upper + 1

    @property
    def main_diagonal(self) -> int:
        """The index of the main diagonal within a stored column."""
        return self.lower + self.upper

    def cells(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return where the entries for some flows are stored, as indices into all the columns laid end to end."""
        columns = self.position[sources]
        rows = self.position[targets]
        return np.asarray(columns * self.height + self.main_diagonal + rows - columns)


class BandedEquations:
    """The renewal equations of a chain, for the rewards `curve_rewards`, which is a matrix (curve, slot).

    In the comments, an axis "term × state" is the two flattened into one, with the state running fastest.
    """

    def __init__(self, chain: Chain, terms: CycleTerms, timetable: Timetable, curve_rewards: sparse.csc_array) -> None:
        self._terms = terms
        self._state_count = chain.size
        term_matrices = terms.stacked_matrices()  # (term × state, slot)
        term_count = term_matrices.shape[0] // chain.size

        # Number the unknowns: first the states, and then the copies of the timetable's members.
        state_of_unknown = np.append(np.arange(chain.size), sorted(timetable.members)).astype(np.intp)
        unknown_count = len(state_of_unknown)
        copy_of_state = np.full(chain.size, _NO_COPY)
        copy_of_state[state_of_unknown[chain.size :]] = np.arange(chain.size, unknown_count)

        # A weight is a transition's rate, or the probability of its branch when a clock expires.
        endings = np.flatnonzero(chain.live & ~chain.carried)  # those that can happen, and through which no clock runs
        weights = np.array([terms.kernel.weight(transition) for transition in endings.tolist()])
        flows = _flows(chain, timetable, term_matrices, endings, weights, copy_of_state)
        self._band = _narrowest_band(flows.sources, flows.targets, unknown_count)

        # The matrix that turns the factors into -q, for each stored cell that has any flow.
        self._cells, cell_of_flow = np.unique(self._band.cells(flows.sources, flows.targets), return_inverse=True)
        to_cells = sparse.csr_array((-flows.coefficients, (cell_of_flow, flows.terms)), (len(self._cells), term_count))
        is_dense = to_cells.nnz > _DENSE_ABOVE * np.prod(to_cells.shape)
        self._factors_to_cells = to_cells.toarray() if is_dense else to_cells
        self._factors_to_rewards = _factors_to_rewards(term_matrices, curve_rewards, chain.size)

        # What the diagonal d needs, for each unknown. A state in which no cycle can begin (that is not regenerative)
        # has no flows, and d = 1 then makes its x zero.
        has_clocks = np.isin(state_of_unknown, list(chain.diagram.running_clocks))
        self._is_clockless = chain.regenerative[state_of_unknown] & ~has_clocks
        self._exit_rates = np.bincount(chain.diagram.sources[endings], weights, chain.size)[state_of_unknown]

        # The first cycle is on the timetable, unless the timetable is empty.
        first_unknown = copy_of_state[chain.initial] if timetable.members else chain.initial
        self._right_side = np.zeros(unknown_count, dtype=complex)
        self._right_side[self._band.position[first_unknown]] = 1

    def solve(self, damping: float, frequencies: np.ndarray) -> np.ndarray:
        """Return the transforms (curve, frequency) of the reward rates, at s = damping + i × frequency."""
        factors = self._terms.factors(damping, frequencies)
        band = self._band
        columns = np.zeros((len(band.position), band.height), dtype=complex)  # reused for every frequency
        chunk_count = 1 + len(frequencies) * len(self._cells) // _MOST_ENTRIES_AT_ONCE
        transforms = []
        with threadpool_limits(1, "blas"):  # the systems are many and small, so threads would only slow them down
            for chunk in np.array_split(np.arange(len(frequencies)), chunk_count):
                # The two matrices are real. Viewing each complex factor as two floats keeps the products real too.
                factor_parts = np.ascontiguousarray(factors[:, chunk]).view(float)
                cell_values = (self._factors_to_cells @ factor_parts).view(complex).T  # (frequency, cell)
                cycle_rewards = (self._factors_to_rewards @ factor_parts).view(complex).T  # (frequency, state × curve)
                for frequency, minus_q, m in zip(frequencies[chunk], cell_values, cycle_rewards):
                    columns[:] = 0
                    columns.ravel()[self._cells] = minus_q
                    d = np.where(self._is_clockless, self._exit_rates + damping + 1j * frequency, 1)
                    columns[band.position, band.main_diagonal] += d
                    # zgbsv solves a complex band system, and overwrites the matrix with its LU factors.
                    _, _, x, _ = lapack.zgbsv(band.lower, band.upper, columns.T, self._right_side, overwrite_ab=True)
                    x_off_timetable = x[band.position[: self._state_count]]
                    transforms.append(x_off_timetable @ m.reshape(self._state_count, -1))
        return np.array(transforms).T


def _flows(
    chain: Chain,
    timetable: Timetable,
    term_matrices: sparse.csr_array,
    endings: np.ndarray,
    weights: np.ndarray,
    copy_of_state: np.ndarray,
) -> _Flows:
    """Return the flows between all the unknowns, through the transitions `endings`, which have these weights."""
    diagram = chain.diagram
    targets = diagram.targets[endings]
    unknown_count = chain.size + len(timetable.members)
    weights = np.where(chain.stopped[targets], 0, weights)  # nothing follows a failure that ends the process

    def flows_between(unknown_of_state: np.ndarray, unknown_after_ending: np.ndarray) -> _Flows:
        """Return the flows, given the unknown for a cycle from each state, and the one that follows each ending."""
        # A transition happens as often as the content of its slot times its weight.
        slot_to_unknown = sparse.csr_array(
            (weights, (chain.slots[endings], unknown_after_ending)), (chain.slot_count, unknown_count)
        )
        entries = (term_matrices @ slot_to_unknown).tocoo()
        terms, start_states = np.divmod(entries.row, chain.size)
        sources = unknown_of_state[start_states]
        exists = sources != _NO_COPY
        return _Flows(terms[exists], sources[exists], entries.col[exists], entries.data[exists])

    # A cycle that is off the timetable leads only to others that are off it. One that is on it may lead to either kind.
    from_states = flows_between(np.arange(chain.size), targets)
    stays_on = np.array([timetable.stays_on(diagram.sources[ending], ending) for ending in endings.tolist()])
    from_copies = flows_between(copy_of_state, np.where(stays_on, copy_of_state[targets], targets))
    return _Flows(*(np.concatenate(field) for field in zip(from_states, from_copies)))


def _factors_to_rewards(
    term_matrices: sparse.csr_array, curve_rewards: sparse.csc_array, state_count: int
) -> sparse.csr_array:
    """Return the matrix (state × curve, term) that turns the factors into the rewards m of one cycle."""
    curve_count = curve_rewards.shape[0]
    term_count = term_matrices.shape[0] // state_count
    entries = (term_matrices @ curve_rewards.T).tocoo()  # (term × state, curve)
    terms, start_states = np.divmod(entries.row, state_count)
    rows = start_states * curve_count + entries.col
    return sparse.csr_array((entries.data, (rows, terms)), (state_count * curve_count, term_count))


def _narrowest_band(sources: np.ndarray, targets: np.ndarray, unknown_count: int) -> _Band:
    """Return the best of four orders: the given one and that of reverse Cuthill-McKee, each forwards and backwards."""
    links = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (unknown_count, unknown_count))
    cuthill_mckee_order = csgraph.reverse_cuthill_mckee(sparse.csr_array(links + links.T), symmetric_mode=True)
    bands = []
    for forwards in (np.arange(unknown_count), np.argsort(cuthill_mckee_order)):
        for position in (forwards, unknown_count - 1 - forwards):
            below_diagonal = position[targets] - position[sources]
            bands.append(_Band(position, int(below_diagonal.max(initial=0)), -int(below_diagonal.min(initial=0))))
    # With pivoting, each step of the decomposition updates `lower` rows of length lower + upper.
    return min(bands, key=lambda band: (band.lower + _OVERHEAD_IN_DIAGONALS) * (band.lower + band.upper))
