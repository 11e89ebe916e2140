"""The balance of a large sparse chain of floats, by whichever order of elimination suits it.

A chain like a grid is dissected. In any other, sets of cheap states that are not neighbours go first, all at once, and
the rest are dissected or go in a band. Pivots are sums of positive terms, and nothing is ever subtracted.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from rpgt import limits
from rpgt.elimination.banded import Band, through_front
from rpgt.elimination.dense import LOST, SMALLEST
from rpgt.elimination.multifrontal import Tree

_NARROW = 200
_FEW = 2000  # states, below which no dissection pays
_SHORT_ROWS = 20  # arcs a state, above which none is tried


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


def _scaled(x: np.ndarray) -> np.ndarray:
    """The shares, of which the largest is 1, unless underflow may have touched them."""
    x = x / x[:, 0].max()
    if not (np.isfinite(x).all() and x[:, 1].max() < 1e-12 * SMALLEST):
        raise FloatingPointError
    return np.asarray(np.where(x[:, 0] < SMALLEST, 0, x[:, 0]))


def _dissected(matrix: sparse.csr_array, base: int, most_work: float) -> np.ndarray | None:
    """None if that is no good way here. Underflow does least harm when the base is the commonest state."""
    for _ in range(2 if _FEW < matrix.shape[0] > matrix.nnz / _SHORT_ROWS else 0):
        tree = Tree(matrix, base)
        if tree.work > most_work or tree.entries > 2 * limits.MATRIX_ENTRIES:
            break
        x = tree.balance()
        with suppress(FloatingPointError):
            _scaled(x)
            return x
        if base == (base := int(x[:, 0].argmax())) or not np.isfinite(x[:, 0]).all():
            break
    return None


def _in_rounds(matrix: sparse.csr_array, base: int, dissecting: bool) -> np.ndarray:
    rounds: list[tuple[np.ndarray, np.ndarray, sparse.csr_array]] = []
    while True:
        early = matrix.shape[0] < _NARROW or matrix.nnz > _SHORT_ROWS * matrix.shape[0]
        band = Band(matrix, base) if len(rounds) >= 3 or early else None
        if band and band.width <= max(_NARROW, 2 * matrix.nnz / matrix.shape[0]):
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
    band = band or Band(matrix, base)
    x = _dissected(matrix, base, band.size * band.width**2 / 2) if dissecting and band.width > _NARROW else None
    x = through_front(band) if x is None else x
    for gone, kept, shares in reversed(rounds):
        known, x = x, np.empty((len(gone) + len(kept), 2))
        x[kept], x[gone] = known, shares.T @ known + [0, LOST]
    return x


def _despite(doubt: float, matrix: sparse.csr_array, base: int, exits: np.ndarray) -> np.ndarray:
    """The bound on underflow says how far a stray flow of LOST can raise each share, and so how far any other can."""
    if (band := Band(matrix, base)).width > 3 * _NARROW:
        raise FloatingPointError
    flows, lost = through_front(band).T
    x = flows / exits
    if not (flows[base] == 1 and (2 * doubt * x.sum() * (lost / LOST + 1) < 1e-13 * flows).all()):
        raise FloatingPointError
    return np.asarray(x)


def balance_sparse(weights: sparse.csr_array, base: int, dissecting: bool = True, doubt: float = 0) -> np.ndarray:
    """The x, up to a factor, that balances the flow x[i] * weights[i, j] in an irreducible chain.

    Raises FloatingPointError if the range of floats cannot hold the answer. Without `dissecting`, the order is banded.
    It is also raised if x could change by 1e-13 of itself, were a weight of `doubt` misplaced in each row.
    """
    if (size := weights.shape[0]) == 1:
        return np.ones(1)
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):  # small products wait for threads on a busy machine
        matrix = _without_loops(weights.copy())
        exits = matrix.sum(axis=1)
        matrix.data /= np.repeat(exits, np.diff(matrix.indptr))
        if doubt:
            return _despite(doubt, matrix, base, exits)
        x = _dissected(matrix, base, size * (3e4 + 100 * size**0.5)) if dissecting else None
        return np.asarray(_scaled(_in_rounds(matrix, base, dissecting) if x is None else x) / exits)
