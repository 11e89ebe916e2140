"""The subtraction-free elimination in blocks, for large sparse chains of floats.

First, sets of cheap states that are not neighbours go all at once, as sparse products. The rest go in a banded
order, a block at a time, through one dense *front* that holds the states touched so far. Pivots are sums of
positive terms, and the triangular inverses and products only ever add terms of one sign.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse import csgraph

from rpgt import limits
from rpgt.errors import LimitError

_BLOCK = 48
_NARROW = 200
SMALLEST = 1e-270  # shares below this, relative to the largest, are lost to underflow


def _without_loops(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    matrix.data[matrix.indices == np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return matrix


def _cheap_set(matrix: sparse.csr_array, base: int) -> np.ndarray:
    """States, no two of them neighbours, whose elimination adds few arcs."""
    size = matrix.shape[0]
    sources, targets = matrix.nonzero()
    cost = np.bincount(sources, minlength=size) * np.bincount(targets, minlength=size)
    candidate = cost <= min(max(4, 2 * np.median(cost)), 400)
    candidate[base] = False
    score = cost + np.random.default_rng(0).random(size)
    chosen = np.zeros(size, dtype=bool)
    for _ in range(3):
        both = candidate[sources] & candidate[targets]
        winners = candidate.copy()
        winners[np.where(score[sources] > score[targets], sources, targets)[both]] = False
        chosen |= winners
        candidate &= ~winners
        candidate[targets[winners[sources]]] = candidate[sources[winners[targets]]] = False
    return chosen


def _banded_order(matrix: sparse.csr_array, base: int) -> np.ndarray:
    """An order with a narrow front that ends at the base. States linked to very many others come last."""
    links = sparse.csr_array(matrix + matrix.T)
    degree = np.diff(links.indptr)
    hub = degree > 20 + 8 * np.median(degree)
    ordinary = np.flatnonzero(~hub)
    order = ordinary[csgraph.reverse_cuthill_mckee(links[ordinary][:, ordinary], symmetric_mode=True)]
    if base in order[: len(order) // 2]:
        order = order[::-1]
    order = np.concatenate([order, np.flatnonzero(hub)])
    return np.append(order[order != base], base)


class _Plan:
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


def _through_front(plan: _Plan) -> np.ndarray:
    """Two columns: x, and a bound on what underflow may have taken from it."""
    width = plan.width
    if width * max(plan.size, width) > limits.MATRIX_ENTRIES:
        raise LimitError(f"the model is too large and too densely linked to solve (a front of {width:,}); try simulate")
    front = np.zeros((width, width), order="F")
    slot, free = np.zeros(plan.size, dtype=np.intp), list(range(width))
    steps = []
    joining, assembling = _by_block(plan.joins, plan.blocks), _by_block(plan.assembled, plan.blocks)
    for index, (fresh, arcs) in enumerate(zip(joining, assembling)):
        slot[fresh] = [free.pop() for _ in fresh]
        front[slot[plan.sources[arcs]], slot[plan.targets[arcs]]] += plan.weights[arcs]
        own = slot[index * _BLOCK : min((index + 1) * _BLOCK, plan.size - 1)]
        outward, inward = front[own], np.asfortranarray(front[:, own])
        block = outward[:, own]
        outward[:, own] = inward[own] = front[own] = front[:, own] = 0
        inverse = _inverted(block, outward.sum(axis=1))
        shares = blas.dgemm(1.0, inward, inverse)
        front = blas.dgemm(1.0, shares, outward.T, 1.0, front, trans_b=1, overwrite_c=1)
        steps.append((own, shares, 1e-307 * (1 + inverse.sum(axis=0))))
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


def balance_sparse(weights: sparse.csr_array, base: int) -> np.ndarray:
    """The x, up to a factor, that balances the flow x[i] * weights[i, j] in an irreducible chain.

    Raises FloatingPointError if the range of floats cannot hold the answer.
    """
    if weights.shape[0] == 1:
        return np.ones(1)
    with np.errstate(all="ignore"):
        matrix = _without_loops(weights.copy())
        exits = matrix.sum(axis=1)
        matrix = sparse.csr_array(sparse.diags_array(1 / exits) @ matrix)
        rounds: list[tuple[np.ndarray, np.ndarray, sparse.csr_array]] = []
        while True:
            plan = _Plan(matrix, base) if len(rounds) >= 3 or matrix.shape[0] < _NARROW else None
            if plan and plan.width <= _NARROW:
                break
            chosen = _cheap_set(matrix, base)
            if chosen.mean() < 0.15:
                break
            gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            outward, remaining = matrix[gone][:, kept], matrix[kept]
            if not (pivots := outward.sum(axis=1)).min() > SMALLEST:
                raise FloatingPointError
            shares = remaining[:, gone] @ sparse.diags_array(1 / pivots)
            matrix, base = _without_loops(remaining[:, kept] + shares @ outward), int(np.searchsorted(kept, base))
            rounds.append((gone, kept, shares))
        x = _through_front(plan or _Plan(matrix, base))
        for gone, kept, shares in reversed(rounds):
            known, x = x, np.empty((len(gone) + len(kept), 2))
            x[kept], x[gone] = known, shares.T @ known + [0, 1e-307]
        x /= x[:, 0].max()
        if not (np.isfinite(x).all() and x[:, 1].max() < 1e-12 * SMALLEST):
            raise FloatingPointError
        return np.asarray(np.where(x[:, 0] < SMALLEST, 0, x[:, 0]) / exits)
