"""The steady state of a large Markov chain whose nodes lie in levels, by censoring it to the targets of its resets.

A *node* is a state of the chain. Each transition goes up one level, stays within its level, or is marked as a *reset*,
which can lead anywhere. The targets of the resets are the *entries*. Let e be the flow into the entries by resets. Let
up, within and reset hold the jump probabilities (target, source) of the three kinds. Then the flow through level k is

    flow[k] = (I - within[k])^-1 (up[k] flow[k - 1] + the part of e that enters level k),

and these flows give the next resets, T e = sum over k of reset[k] flow[k]. So one *pass* through the levels applies the
transition matrix T of a much smaller chain, that of the entries, and only e = T e remains to be solved.

With few entries, T is formed and solved by Grassmann-Taksar-Heyman elimination. With many, it is solved by GMRES, which
needs only passes. The steady-state probability of a node is proportional to its flow divided by its exit rate.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from rpgt.elimination.dense import balance_dense

# All of these constants are empirical.
_MOST_ENTRIES_TO_ELIMINATE = 900  # with more entries, iteration is tried first
_MOST_ENTRIES_FOR_FALLBACK = 4000  # with fewer than this, elimination takes over if the iteration fails

_MOST_SQUARINGS = 40  # enough for 2^40 transitions within one level
_NEGLIGIBLE_PROBABILITY = 1e-40

# The power method gives GMRES a start at which every entry has about the right order of magnitude.
_LEAST_POWER_STEPS = 14
_MOST_POWER_STEPS = 400
_MOST_REFINEMENTS = 5
_LEAST_SCALE = 1e-25  # as a share of the median flow; the error of a smaller flow is measured against this
_RESIDUAL_TOLERANCE = 2e-14  # for the mean relative residual; it is about a hundred rounding errors
_GMRES_REDUCTION = 1e-7  # of the residual, in each refinement
_GMRES_ROUNDING = 1e-15  # the residual for each entry at which GMRES stops in any case
_MOST_GMRES_STEPS = 250  # in each refinement

# `work` is in multiplications. These give the equivalents of other costs.
_SETUP_WORK_PER_TRANSITION = 250.0
_SETUP_WORK_PER_LEVEL = 200_000
_PASS_OVERHEAD_PER_LEVEL = 3000  # in stored elements of a matrix
_WORK_PER_SPARSE_ELEMENT = 3
_DENSE_SPEEDUP = 20  # the dense elimination of n entries counts as n^3 divided by this


class _Level(NamedTuple):
    """The matrices for one level. The first two include the factor (I - within)^-1."""

    from_below: sparse.csr_array  # (node of this level, node of the level below)
    from_entries: sparse.csr_array  # (node of this level, entry)
    to_entries: sparse.csr_array  # (entry, node of this level)


class Levels:
    """A solver for the steady state of one chain.

    Parameters
    ----------
    levels : ndarray
        The level of each node, from 0.
    sources, targets, rates, resets : ndarray
        For each transition: the nodes that it joins, its rate, and whether it is a reset.

    Attributes
    ----------
    work : float
        An estimate of the multiplications made so far, so that a caller can keep to a budget.
    """

    def __init__(
        self, levels: np.ndarray, sources: np.ndarray, targets: np.ndarray, rates: np.ndarray, resets: np.ndarray
    ) -> None:
        size = len(levels)
        self._exit_rates = np.bincount(sources, rates, size)
        probabilities = rates / self._exit_rates[sources]
        goes_up = ~resets & (levels[targets] > levels[sources])
        stays_in_level = ~resets & ~goes_up

        # Number the nodes level by level.
        order = np.argsort(levels, kind="stable")
        self._new_number = np.empty(size, dtype=np.intp)
        self._new_number[order] = np.arange(size)
        sources = self._new_number[sources]
        targets = self._new_number[targets]
        level_starts = np.searchsorted(levels[order], np.arange(levels.max() + 2))

        def matrix_of(marked: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((probabilities[marked], (targets[marked], sources[marked])), shape=(size, size))

        entries = np.unique(targets[resets])
        self._entry_count = len(entries)
        spread_within = _geometric_series(matrix_of(stays_in_level))
        self._spread_within = spread_within
        from_below = spread_within @ matrix_of(goes_up)
        from_entries = spread_within[:, entries]
        to_entries = matrix_of(resets)[entries].tocsc()
        self._levels = []
        start_below = 0
        for start, end in zip(level_starts, level_starts[1:]):
            self._levels.append(
                _Level(
                    from_below=from_below[start:end][:, start_below:start],
                    from_entries=from_entries[start:end],
                    to_entries=to_entries[:, start:end].tocsr(),
                )
            )
            start_below = start

        elements = from_below.nnz + from_entries.nnz + to_entries.nnz
        self._work_per_pass = _WORK_PER_SPARSE_ELEMENT * (elements + _PASS_OVERHEAD_PER_LEVEL * len(self._levels))
        self.work = _SETUP_WORK_PER_TRANSITION * len(rates) + _SETUP_WORK_PER_LEVEL * len(self._levels)

    def balance(self) -> np.ndarray:
        """Return the steady-state probability of each node, up to a common factor.

        Raises FloatingPointError if it cannot be found.
        """
        flows = np.concatenate(list(self._flows_by_level(self._entry_flows())))
        probabilities = flows[self._new_number] / self._exit_rates
        if not np.isfinite(probabilities).all():
            raise FloatingPointError
        return np.asarray(probabilities)

    def times_until_reset(self, start: np.ndarray) -> np.ndarray:
        """Return the mean time at each node before the first reset, given the probability of beginning at each."""
        self.work += self._work_per_pass
        start_by_level = np.empty(len(start))
        start_by_level[self._new_number] = start
        flows = self._spread_within @ start_by_level
        first = 0
        below = np.zeros(0)
        for level in self._levels:
            end = first + level.from_below.shape[0]
            flows[first:end] += level.from_below @ below
            below = flows[first:end]
            first = end
        return np.asarray(flows[self._new_number] / self._exit_rates)

    def _entry_flows(self) -> np.ndarray:
        """Return the solution of e = T e."""
        if self._entry_count <= _MOST_ENTRIES_TO_ELIMINATE:
            return self._solve_by_elimination()
        entry_flows = self._solve_by_iteration()
        if entry_flows is not None:
            return entry_flows
        if self._entry_count < _MOST_ENTRIES_FOR_FALLBACK:
            return self._solve_by_elimination()
        raise FloatingPointError

    def _flows_by_level(self, entry_flows: np.ndarray) -> Iterator[np.ndarray]:
        """Make one pass, and yield the flows through the nodes of each level."""
        self.work += self._work_per_pass
        flows = np.zeros(0)
        for level in self._levels:
            flows = level.from_below @ flows + level.from_entries @ entry_flows
            yield flows

    def _next_entry_flows(self, entry_flows: np.ndarray) -> np.ndarray:
        """Return T e."""
        total = np.zeros_like(entry_flows)
        for level, flows in zip(self._levels, self._flows_by_level(entry_flows)):
            total += level.to_entries @ flows
        return total

    def _solve_by_elimination(self) -> np.ndarray:
        # Form T by one pass with the identity matrix for e, so that the flows have a column for each entry.
        size = self._entry_count
        matrix = np.zeros((size, size))
        flows = np.zeros((0, size))
        for level in self._levels:
            flows = level.from_below @ flows
            entering = level.from_entries.tocoo()
            flows[entering.row, entering.col] += entering.data
            reached = np.flatnonzero(np.diff(level.to_entries.indptr))  # the entries to which this level has resets
            matrix[reached] += level.to_entries[reached] @ flows
            row_operations = level.from_below.nnz + level.to_entries.nnz + 3 * len(reached) + len(flows)
            self.work += row_operations * size  # a reached row counts three times: it is read, added to and written
        self.work += size**3 / _DENSE_SPEEDUP

        # The solution is relative to the last entry, and could overflow if that were rare. So put a likely one last:
        # the likeliest after three steps from equal flows.
        likeliest = int((matrix @ (matrix @ matrix.sum(axis=1))).argmax())
        order = np.append(np.delete(np.arange(size), likeliest), likeliest)
        return balance_dense(matrix.T[np.ix_(order, order)])[np.argsort(order)]

    def _solve_by_iteration(self) -> np.ndarray | None:
        """Return e by iterative refinement with GMRES, or None if that does not converge.

        The unknown of each refinement is the relative change of each flow, so that rare entries keep their digits.
        """
        size = self._entry_count
        flows = self._rough_entry_flows()
        for _ in range(_MOST_REFINEMENTS):
            scale = np.maximum(flows, _LEAST_SCALE * np.median(flows[flows > 0]))
            residual = (self._next_entry_flows(flows) - flows) / scale
            importance = np.minimum(flows / scale, 1)  # 1, except for a flow that is below its scale
            if np.abs(residual) @ importance < _RESIDUAL_TOLERANCE * size:
                return flows

            work_before = self.work
            change, _ = gmres(
                LinearOperator((size, size), partial(self._correction_operator, scale), dtype=float),
                residual,
                rtol=_GMRES_REDUCTION,
                atol=_GMRES_ROUNDING * size**0.5,
                restart=_MOST_GMRES_STEPS,
                maxiter=1,
            )
            gmres_steps = (self.work - work_before) / self._work_per_pass
            self.work += gmres_steps**2 * size  # for keeping its vectors orthogonal
            # A tiny flow may have been corrected to below 0. Two passes recompute such flows from the larger ones.
            flows = np.abs(flows + change * scale)
            flows = self._next_entry_flows(self._next_entry_flows(flows))
        return None

    def _rough_entry_flows(self) -> np.ndarray:
        """Run the power method until every entry has a flow. It uses (I + 3T)/4, since T itself can be periodic."""
        flows = np.zeros(self._entry_count)
        flows[0] = 1
        for step in range(1, _MOST_POWER_STEPS + 1):
            flows = (flows + 3 * self._next_entry_flows(flows)) / 4
            if step >= _LEAST_POWER_STEPS and flows.all():
                break
        return flows

    def _correction_operator(self, scale: np.ndarray, change: np.ndarray) -> np.ndarray:
        """Apply I - T to a relative change. That matrix is singular, so the relative change of the total is added."""
        return np.asarray(change - self._next_entry_flows(change * scale) / scale + change @ scale / scale.sum())


def _geometric_series(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return (I - S)^-1 = I + S + S^2 + ... without subtraction, as the product (I + S)(I + S^2)(I + S^4)..."""
    total = sparse.csr_array(sparse.eye_array(matrix.shape[0])) + matrix
    power = matrix
    for _ in range(_MOST_SQUARINGS):
        power = power @ power
        if power.nnz == 0 or power.data.max() < _NEGLIGIBLE_PROBABILITY:
            return total
        total = total + power @ total
    raise FloatingPointError
