"""Grassmann-Taksar-Heyman elimination of dense blocks of states, in floats.

Let W hold the weights of the transitions within a block of states, without self-loops, and let the diagonal matrix D
hold each state's total weight to other states, inside the block or outside. The block's *fundamental matrix* is

    N = (D - W)^-1.

If the weights are rates, N[i, j] is the mean time in j before the block is left, after an entry at i. Let `inward` be
the weights from the remaining states into the block, and `outward` those from the block to them. Eliminating the block
adds inward @ N @ outward to the weights among the remaining states. Once their solution x is known, that of the block
is x @ inward @ N. The matrix inward @ N is called the *multipliers*, as in Gaussian elimination.

Nothing is ever subtracted, so small elements are as accurate as large ones. The only danger is underflow.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

UNDERFLOW_ERROR = 1e-307  # the most that underflow takes from one number; the least normal float is 2.2e-308
# A value below this share of the largest is given as 0. The gap down to UNDERFLOW_ERROR leaves room for 12 digits, and
# for the growth of the error bound.
SMALLEST_SHARE = 1e-270
SMALLEST_PIVOT = SMALLEST_SHARE  # a smaller pivot is so close to underflow that it may have lost some of its terms
_BLOCK_SIZE = 192  # the states that `balance_dense` eliminates at a time; an empirical value
_SMALL_BLOCK = 48  # the largest single block that is not halved; an empirical value


class BoundedSolution(NamedTuple):
    """A solution x of the balance equations, and a bound on what underflow may have taken from each element."""

    x: np.ndarray
    error_bound: np.ndarray


def fundamental_matrix(block: np.ndarray, leaving: np.ndarray, check_pivots: bool = False) -> np.ndarray:
    """Return N for the weights `block`, where `leaving` is each state's total weight out of the block.

    Any leading axes are a stack of independent blocks. The matrix is inverted by halves, through the Schur complement.

    Halving makes many NumPy calls. The blocks of a stack share their cost, so a stack is halved down to pairs of
    states. A single block is halved only until it is small, and its states are then eliminated one by one in BLAS.

    `check_pivots` is for a single small block, and raises FloatingPointError if a pivot is close to underflow.
    """
    size = block.shape[-1]
    if check_pivots or (block.ndim == 2 and 2 < size <= _SMALL_BLOCK):
        small_inverse = _eliminate_one_by_one(block, leaving)
        if small_inverse is not None:
            return small_inverse
        if check_pivots:
            raise FloatingPointError
    if size == 1:
        return np.asarray(1 / leaving[..., None])
    if size == 2:
        return _fundamental_matrix_of_two(block, leaving)

    half = (size + 2) // 4 * 2  # the even number nearest to half the size, so that the recursion ends in pairs
    there = block[..., :half, half:]  # from the first half to the second
    back = block[..., half:, :half]
    first = fundamental_matrix(block[..., :half, :half], leaving[..., :half] + there.sum(axis=-1))
    # Eliminate the first half. A way through it leads back into the second half, or out of the block.
    multipliers = back @ first
    second = fundamental_matrix(
        block[..., half:, half:] + multipliers @ there,
        leaving[..., half:] + (multipliers @ leaving[..., :half, None])[..., 0],
    )
    crossing = first @ there  # the probability of arriving at each state of the second half, from each of the first
    second_to_first = second @ multipliers

    inverse = np.empty(block.shape)
    inverse[..., :half, :half] = first + crossing @ second_to_first
    inverse[..., :half, half:] = crossing @ second
    inverse[..., half:, :half] = second_to_first
    inverse[..., half:, half:] = second
    return inverse


def _fundamental_matrix_of_two(block: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """Take the same steps as `fundamental_matrix` for two states, without the cost of matrix products."""
    there = block[..., 0, 1]
    back = block[..., 1, 0]
    first = 1 / (leaving[..., 0] + there)
    second = 1 / (leaving[..., 1] + back * (first * leaving[..., 0]))
    first_to_second = first * there * second

    inverse = np.empty(block.shape)
    inverse[..., 0, 0] = first + first_to_second * back * first
    inverse[..., 0, 1] = first_to_second
    inverse[..., 1, 0] = second * back * first
    inverse[..., 1, 1] = second
    return inverse


def _eliminate_one_by_one(block: np.ndarray, leaving: np.ndarray) -> np.ndarray | None:
    """Return N for a small block, from the factorization D - W = LU. Return None if a pivot is close to underflow.

    This does not subtract either: each pivot is the sum of the rest of its row, and the inverses of L and U have no
    negative element. LAPACK would skip the inversion for a pivot of zero, whereas halving gives infinite elements.
    """
    size = len(block)
    weights = np.empty((size, size + 1))  # the last column stands for everything outside the block
    weights[:, :size] = block
    weights[:, size] = leaving
    probabilities = np.zeros((size, size + 1))  # row k is where state k leads, once the earlier states are eliminated
    pivots = np.empty(size)
    for k in range(size):
        row = weights[k, k + 1 :]
        pivot = pivots[k] = blas.dasum(row)
        np.divide(row, pivot, probabilities[k, k + 1 :])
        if k + 1 < size:
            # This is weights[k + 1:] += outer(weights[k + 1:, k], probabilities[k]), in place. The arguments are
            # (alpha, x, y, incx, incy, a, overwrite_x, overwrite_y, overwrite_a).
            blas.dger(1.0, probabilities[k], weights[k + 1 :, k], 1, 1, weights[k + 1 :].T, 1, 1, 1)
    if not pivots.min() > SMALLEST_PIVOT:  # written in this way so that a NaN fails too
        return None

    lower = -np.tril(weights[:, :size])
    np.fill_diagonal(lower, pivots)
    upper = -probabilities[:, :size]
    np.fill_diagonal(upper, 1)
    lower_inverse, _ = lapack.dtrtri(lower, lower=1)
    upper_inverse, _ = lapack.dtrtri(upper)
    return np.asarray(blas.dgemm(1.0, upper_inverse, lower_inverse))


def underflow_bound(fundamental: np.ndarray) -> np.ndarray:
    """Return the error that the elimination of a block can add to each of its states.

    A flow of UNDERFLOW_ERROR into each state may have been lost. It would have spread over the block as N says, and
    the result can lose that amount once more.
    """
    return np.asarray(UNDERFLOW_ERROR * (1 + fundamental.sum(axis=-2)))


def balance_dense(weights: np.ndarray) -> np.ndarray:
    """Return the x that balances the flows x[i] * weights[i, j], with x[-1] = 1. `weights` is overwritten."""
    size = len(weights)
    blocks = [(start, min(start + _BLOCK_SIZE, size - 1)) for start in range(0, size - 1, _BLOCK_SIZE)]
    for start, end in blocks:
        inward = weights[end:, start:end]
        outward = weights[start:end, end:]
        multipliers = inward @ fundamental_matrix(weights[start:end, start:end], outward.sum(axis=1))
        weights[end:, end:] += multipliers @ outward
        weights[end:, start:end] = multipliers  # kept for the back substitution
    x = np.ones(size)
    for start, end in reversed(blocks):
        x[start:end] = x[end:] @ weights[end:, start:end]
    return x
