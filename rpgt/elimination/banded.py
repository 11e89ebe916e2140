"""The balance equations of a sparse Markov chain, by elimination in a banded order: the frontal method.

The states are ordered so that each has transitions only to states that are near it in the order (reverse
Cuthill-McKee). They are then eliminated a block at a time, without subtraction (Grassmann-Taksar-Heyman), until only
the *base* state is left. Only one dense matrix is held, the *front*. It has the weights among the states that have been
touched and not yet eliminated. Let `inward` and `outward` be the weights between a block and the rest of the front, and
N = (diagonal of total exit weights - weights within the block)^-1 the block's fundamental matrix. Then a step is

    multipliers = inward @ N,    front += multipliers @ outward.

The back substitution starts from x[base] = 1 and takes the blocks in reverse: x[block] = x[front] @ multipliers. It
rescales x as it goes, so it also serves chains in which the base is rarer than a float can express.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse import csgraph

from rpgt import limits
from rpgt.elimination.dense import BoundedSolution, fundamental_matrix, underflow_bound
from rpgt.elimination.dissection import hubs
from rpgt.errors import LimitError
from rpgt.tasks import with_progress

_BLOCK_SIZE = 48  # an empirical value; larger blocks need fewer steps, but make the front wider
_RESCALE_ABOVE = 1e30  # this leaves most of the range of floats for the growth of x within the next block


class _Step(NamedTuple):
    """What the back substitution needs from the elimination of one block."""

    positions: np.ndarray  # of the block's states in the front
    multipliers: np.ndarray  # (position in the front, state of the block)
    error_bound: np.ndarray  # what underflow in this step may take from the x of each state of the block


class BandedElimination:
    """The plan for eliminating a chain in a banded order. Making it is cheap, and `solve` carries it out.

    Attributes
    ----------
    size : int
        The number of states.
    width : int
        The most states that the front must hold. The work is about size * width^2.
    """

    def __init__(self, matrix: sparse.csr_array, base: int) -> None:
        self._order = _banded_order(matrix, base)
        self.size = size = len(self._order)
        self._block_count = math.ceil((size - 1) / _BLOCK_SIZE)  # the base is last, and is not eliminated

        # From here on, the states are numbered in the order of elimination.
        new_number = np.empty(size, dtype=np.intp)
        new_number[self._order] = np.arange(size)
        transitions = matrix.tocoo()
        self._sources = new_number[transitions.row]
        self._targets = new_number[transitions.col]
        self._weights = transitions.data

        # A transition is added to the front at the step that eliminates the earlier of its ends. A state joins the
        # front with its first transition, or else with its block.
        self._step_of_transition = np.minimum(self._sources, self._targets) // _BLOCK_SIZE
        self._step_of_joining = np.arange(size) // _BLOCK_SIZE
        np.minimum.at(self._step_of_joining, np.maximum(self._sources, self._targets), self._step_of_transition)
        joined = np.cumsum(np.bincount(self._step_of_joining))
        eliminated = _BLOCK_SIZE * np.arange(len(joined))
        self.width = int((joined - eliminated).max())

    def solve(self) -> BoundedSolution:
        """Return the solution. It has 1 at the base, unless it had to be rescaled."""
        if self.width * max(self.size, self.width) > limits.MATRIX_ENTRIES:
            raise LimitError(
                f"the model is too large and too densely linked to solve ({self.width:,} states would have to be held "
                "in one dense matrix); try simulate"
            )
        steps, base_position = self._eliminate()
        return self._substitute_back(steps, base_position)

    def _eliminate(self) -> tuple[list[_Step], int]:
        """Return the steps of the elimination, and the position of the base in the front."""
        front = np.zeros((self.width, self.width), order="F")  # in Fortran order, BLAS can update it in place
        position = np.zeros(self.size, dtype=np.intp)  # of each state in the front, while it is there
        free_positions = list(range(self.width))
        joining = _indices_by_step(self._step_of_joining, self._block_count)
        added = _indices_by_step(self._step_of_transition, self._block_count)
        steps = []
        for step in with_progress("solving", range(len(joining))):
            position[joining[step]] = [free_positions.pop() for _ in joining[step]]
            rows = position[self._sources[added[step]]]
            columns = position[self._targets[added[step]]]
            front[rows, columns] += self._weights[added[step]]

            # Copy the block's rows and columns out of the front, and clear them for the states that will join later.
            block = position[step * _BLOCK_SIZE : min((step + 1) * _BLOCK_SIZE, self.size - 1)]
            outward = front[block]
            inward = np.asfortranarray(front[:, block])
            within = outward[:, block]
            outward[:, block] = 0
            inward[block] = 0
            front[block] = 0
            front[:, block] = 0
            free_positions.extend(block.tolist())

            # After a tiny pivot, the rescaling would turn the states near the base to 0. Decimals can keep them.
            fundamental = fundamental_matrix(within, outward.sum(axis=1), check_pivots=True)
            multipliers = blas.dgemm(1.0, inward, fundamental)
            # This is front += multipliers @ outward.
            front = blas.dgemm(1.0, multipliers, outward.T, beta=1.0, c=front, trans_b=1, overwrite_c=1)
            steps.append(_Step(block, multipliers, underflow_bound(fundamental)))
        return steps, int(position[-1])

    def _substitute_back(self, steps: list[_Step], base_position: int) -> BoundedSolution:
        # The error bound obeys the same recursion as x. So both arrays have x in row 0 and the bound in row 1, and one
        # product serves for both.
        by_state = np.zeros((2, self.size))
        in_front = np.zeros((2, self.width))
        by_state[0, -1] = 1
        in_front[0, base_position] = 1
        for index, step in reversed(list(enumerate(steps))):
            in_block = blas.dgemm(1.0, in_front, step.multipliers)
            in_block[1] += step.error_bound
            first = index * _BLOCK_SIZE
            in_front[:, step.positions] = in_block
            by_state[:, first : first + len(step.positions)] = in_block
            largest = in_block[0].max()
            if largest > _RESCALE_ABOVE:
                in_front /= largest
                by_state[:, first:] /= largest
        original_order = np.argsort(self._order)
        return BoundedSolution(by_state[0, original_order], by_state[1, original_order])


def _banded_order(matrix: sparse.csr_array, base: int) -> np.ndarray:
    """Return an order of the states that keeps the front narrow, and ends with the base."""
    if base == 0 and _is_already_banded(matrix):
        return np.arange(matrix.shape[0])[::-1]  # reversed, so that the base is last
    links = sparse.csr_array(matrix + matrix.T)
    is_hub = hubs(links)  # a state with very many neighbours would widen the band, so it goes last
    ordinary = np.flatnonzero(~is_hub)
    order = ordinary[csgraph.reverse_cuthill_mckee(links[ordinary][:, ordinary], symmetric_mode=True)]
    if base in order[: len(order) // 2]:  # either direction is as narrow, so go towards the base
        order = order[::-1]
    order = np.concatenate([order, np.flatnonzero(is_hub)])
    return np.append(order[order != base], base)


def _is_already_banded(matrix: sparse.csr_array) -> bool:
    """Return whether the band is at most twice as wide as a typical row is long, apart from transitions to state 0."""
    row_lengths = np.diff(matrix.indptr)
    sources = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), row_lengths)
    offsets_from_diagonal = (matrix.indices - sources)[matrix.indices != 0]
    bandwidth = np.ptp(np.append(offsets_from_diagonal, 0))
    return bool(bandwidth <= 2 * np.median(row_lengths))


def _indices_by_step(step_of_item: np.ndarray, step_count: int) -> list[np.ndarray]:
    """Return, for each step, the indices of the items that belong to it. The last step also takes any later items."""
    order = np.argsort(step_of_item, kind="stable")
    return np.split(order, np.searchsorted(step_of_item[order], np.arange(1, step_count)))
