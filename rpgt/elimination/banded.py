"""The subtraction-free elimination in a banded order, a block at a time, through one dense *front* that holds the
states touched so far. It rescales as it goes, so it serves chains whose shares span more than floats can hold."""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse import csgraph

from rpgt import limits
from rpgt.elimination.dense import LOST, SMALLEST
from rpgt.elimination.dissection import hubs
from rpgt.errors import LimitError
from rpgt.tasks import with_progress

_BLOCK = 48


def _banded_order(matrix: sparse.csr_array, base: int) -> np.ndarray:
    """An order with a narrow front that ends at the base. States linked to very many others come last."""
    lengths, size = np.diff(matrix.indptr), matrix.shape[0]
    gaps = (matrix.indices - np.repeat(np.arange(size, dtype=np.int32), lengths))[matrix.indices != base]
    if base == 0 and np.ptp(np.append(gaps, 0)) <= 2 * np.median(lengths):  # it is as narrow as can be already
        return np.arange(size)[::-1]
    links = sparse.csr_array(matrix + matrix.T)
    hub = hubs(links)
    ordinary = np.flatnonzero(~hub)
    order = ordinary[csgraph.reverse_cuthill_mckee(links[ordinary][:, ordinary], symmetric_mode=True)]
    if base in order[: len(order) // 2]:
        order = order[::-1]
    order = np.concatenate([order, np.flatnonzero(hub)])
    return np.append(order[order != base], base)


class Band:
    """When each state joins the front, for a chain whose states are numbered in the order of elimination."""

    def __init__(self, matrix: sparse.csr_array, base: int) -> None:
        self.order = _banded_order(matrix, base)
        self.size = size = len(self.order)
        place = np.empty(size, dtype=np.intp)
        place[self.order] = np.arange(size)
        arcs = matrix.tocoo()
        self.sources, self.targets, self.weights = place[arcs.row], place[arcs.col], arcs.data
        self.assembled = np.minimum(self.sources, self.targets) // _BLOCK
        self.joins = np.arange(size) // _BLOCK
        np.minimum.at(self.joins, np.maximum(self.sources, self.targets), self.assembled)
        self.blocks = -(-(size - 1) // _BLOCK)
        present = np.cumsum(np.bincount(self.joins))
        self.width = int((present - _BLOCK * np.arange(len(present))).max())


def _by_block(blocks: np.ndarray, count: int) -> list[np.ndarray]:
    order = np.argsort(blocks, kind="stable")
    return np.split(order, np.searchsorted(blocks[order], np.arange(1, count)))


def _inverted(block: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """The inverse of (exit weights - block), from its LU factors, whose own inverses have no negative entry."""
    size = len(block)
    work, upper, pivots = np.empty((size, size + 1)), np.zeros((size, size + 1)), np.empty(size)
    work[:, :size], work[:, size] = block, leaving
    for k in range(size):
        row = work[k, k + 1 :]
        pivots[k] = pivot = blas.dasum(row)
        np.divide(row, pivot, upper[k, k + 1 :])
        if k + 1 < size:  # whole rows are contiguous, so BLAS can update them in place
            blas.dger(1.0, upper[k], work[k + 1 :, k], 1, 1, work[k + 1 :].T, 1, 1, 1)
    if not pivots.min() > SMALLEST:
        raise FloatingPointError
    lower, upper = -np.tril(work[:, :size]), -upper[:, :size]
    np.fill_diagonal(lower, pivots)
    np.fill_diagonal(upper, 1)
    return np.asarray(blas.dgemm(1.0, lapack.dtrtri(upper)[0], lapack.dtrtri(lower, lower=1)[0]))


def through_front(plan: Band) -> np.ndarray:
    """Two columns: x, and a bound on what underflow may have taken from it."""
    width = plan.width
    if width * max(plan.size, width) > limits.MATRIX_ENTRIES:
        raise LimitError(f"the model is too large and too densely linked to solve (a front of {width:,}); try simulate")
    front = np.zeros((width, width), order="F")
    slot, free = np.zeros(plan.size, dtype=np.intp), list(range(width))
    steps = []
    joining, assembling = _by_block(plan.joins, plan.blocks), _by_block(plan.assembled, plan.blocks)
    for index, (fresh, arcs) in enumerate(with_progress("solving", list(zip(joining, assembling)))):
        slot[fresh] = [free.pop() for _ in fresh]
        front[slot[plan.sources[arcs]], slot[plan.targets[arcs]]] += plan.weights[arcs]
        own = slot[index * _BLOCK : min((index + 1) * _BLOCK, plan.size - 1)]
        outward, inward = front[own], np.asfortranarray(front[:, own])
        block = outward[:, own]
        outward[:, own] = inward[own] = front[own] = front[:, own] = 0
        inverse = _inverted(block, outward.sum(axis=1))
        shares = blas.dgemm(1.0, inward, inverse)
        front = blas.dgemm(1.0, shares, outward.T, 1.0, front, trans_b=1, overwrite_c=1)
        steps.append((own, shares, LOST * (1 + inverse.sum(axis=0))))
        free.extend(own.tolist())
    x, in_front = np.zeros((plan.size, 2)), np.zeros((2, width))
    x[-1, 0] = in_front[0, slot[-1]] = 1
    for index, (own, shares, lost) in reversed(list(enumerate(steps))):
        found = blas.dgemm(1.0, in_front, shares)
        found[1] += lost
        in_front[:, own] = found
        x[index * _BLOCK : index * _BLOCK + len(own)] = found.T
        if (largest := found[0].max()) > 1e30:
            in_front /= largest
            x[index * _BLOCK :] /= largest
    return x[np.argsort(plan.order)]
