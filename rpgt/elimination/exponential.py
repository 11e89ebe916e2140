"""Powers and exponentials of Markov matrices, in which small elements are as accurate as large ones.

Powers are found by repeated squaring. That gives the matrix for 1, 2, 4, ... steps, and a number of steps uses the
powers that its binary digits name, so a horizon of 10^12 steps takes 40 products.

Exponentials are found by uniformization with scaling and squaring. If q is the greatest exit rate of the generator Q,
then Q + qI has no negative element, and for a short time h

    exp(Qh) = exp(-qh) * sum over n of ((Q + qI) h)^n / n!.

A longer time is a whole number of such *slices*, which is a power, and a fraction of one. Nothing is ever subtracted.

The dense matrices are square, and their first `size` rows and columns are the states. Any further column has each
state's reward per step or per unit of time. It acts as an absorbing state, in which that reward accumulates.
"""

import math

import numpy as np
from scipy import sparse

_MOST_JUMPS_PER_SLICE = 0.125  # the greatest qh, which makes the Taylor series converge quickly
# A state that is n transitions away first appears in term n, and needs some more terms for its digits. So the series
# has a term for each state, up to a limit, and the further terms, which reduce the error by 0.125^10/10! = 3e-16.
_LONGEST_PATH_IN_SLICE = 30
_FURTHER_TERMS = 10
_MOST_SLICES = 1e300  # a later time is cut back, so that the number of slices does not overflow

_NEGLIGIBLE = 1e-290  # smaller probabilities are set to 0, because arithmetic on subnormal floats is slow
# Empirical costs. The unit is one multiplication in the product of a sparse matrix and a vector.
_COST_OF_SPARSE_MULTIPLICATION = 4  # within the product of two sparse matrices
_DENSE_MULTIPLICATIONS_PER_UNIT = 15
_OVERHEAD_PER_STEP = 5000  # the fixed cost of calling that product


def after_steps(step: np.ndarray, rows: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """Return rows[..., k, :] @ step^counts[k] for each k. Leading axes of `step` and `rows` are separate problems."""
    rows = rows.copy()
    remaining = counts.astype(float)  # in units of the present power; a count can exceed the range of integers
    power = step.copy()
    while remaining.any():
        # Make the probabilities in each row sum to 1, or else each squaring would double the rounding error.
        power[..., :size, :size] /= power[..., :size, :size].sum(axis=-1, keepdims=True)
        square = power @ power
        if np.array_equal(square, power):  # the steady state is reached, so every higher power is this one
            unfinished = np.flatnonzero(remaining)
            rows[..., unfinished, :] = rows[..., unfinished, :] @ power
            break
        odd = np.flatnonzero(remaining % 2)
        rows[..., odd, :] = rows[..., odd, :] @ power
        power = square
        remaining = np.floor(remaining / 2)
    return rows


def after_times(
    rates: np.ndarray, rows: np.ndarray, times: np.ndarray, size: int, finest: float = np.inf
) -> np.ndarray:
    """Return rows[..., k, :] @ exp(Q * times[k]) for each k, where `rates` is the generator Q without its diagonal.

    A slice is at most `finest` long. One slice covers paths of at most 40 transitions, so a caller that needs the tiny
    probabilities of longer paths at an early time must ask for several slices within that time.
    """
    exit_rates = np.zeros(rates.shape[:-1])
    exit_rates[..., :size] = rates[..., :size, :size].sum(axis=-1)
    fastest = float(exit_rates.max()) or 1.0  # any q serves if no state can be left
    # The length of a slice is a power of two, so that dividing a time by it is exact.
    slice_length = 2.0 ** math.floor(math.log2(min(_MOST_JUMPS_PER_SLICE / fastest, finest)))
    identity = np.eye(rates.shape[-1])
    shifted = (rates + identity * (fastest - exit_rates)[..., None]) * slice_length  # (Q + qI) h
    term_count = min(size, _LONGEST_PATH_IN_SLICE) + _FURTHER_TERMS

    def after_fraction_of_slice(start: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        total = start
        for n in range(term_count, 0, -1):  # Horner's rule
            total = start + (total @ shifted) * (fraction / n)
        return np.asarray(total * np.exp(-fastest * slice_length * fraction))

    one_slice = after_fraction_of_slice(np.broadcast_to(identity, rates.shape), np.ones(1))
    one_slice[..., size:, :] = identity[size:]  # accumulated rewards stay exactly as they are

    slices = np.minimum(times, _MOST_SLICES * min(slice_length, 1)) / slice_length
    whole_slices = np.floor(slices)
    rows = after_fraction_of_slice(rows, (slices - whole_slices)[:, None])
    return after_steps(one_slice, rows, whole_slices, size)


def sparse_powers(step: sparse.csr_array, start: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return a row start @ step^count for each of some counts, which are in ascending order.

    Squaring fills a sparse matrix in, so it goes on only while it pays. The vector is then advanced in long strides
    with the highest power, and the lower powers make up the remainder of each count.
    """
    counts = counts.astype(np.int64)
    powers = _worthwhile_powers(step, int(counts[-1]))
    stride = 2 ** (len(powers) - 1)
    transposed = sparse.csr_array(powers[-1].T)  # once, since vector @ matrix would transpose it at every stride

    rows = np.empty((len(counts), step.shape[0]))
    vector = start
    strides_taken = 0
    for index, strides in enumerate((counts // stride).tolist()):
        for _ in range(strides - strides_taken):
            vector = transposed @ vector
            vector[vector < _NEGLIGIBLE] = 0
        strides_taken = strides
        rows[index] = vector

    for digit, power in enumerate(powers[:-1]):
        has_digit = np.flatnonzero((counts >> digit) & 1)
        rows[has_digit] = rows[has_digit] @ power
    return rows


def _worthwhile_powers(step: sparse.csr_array, count: int) -> list[sparse.csr_array]:
    """Return step, step^2, step^4, ..., for as long as a squaring costs less than it saves in `count` steps."""
    powers = [step]
    strides = count  # the products with a vector that the highest power would need
    while strides > 1:
        power = powers[-1]
        # Each stored element (i, k) is multiplied by every element of row k.
        multiplications = int(np.diff(power.indptr)[power.indices].sum())
        sparse_cost = multiplications * _COST_OF_SPARSE_MULTIPLICATION
        dense_cost = step.shape[0] ** 3 // _DENSE_MULTIPLICATIONS_PER_UNIT
        saving = strides * (power.nnz + _OVERHEAD_PER_STEP) / 2  # squaring halves the strides
        if min(sparse_cost, dense_cost) > saving:
            break
        if sparse_cost < dense_cost:
            square = power @ power
        else:
            square = sparse.csr_array(np.linalg.matrix_power(power.toarray(), 2))
        square.data[square.data < _NEGLIGIBLE] = 0
        square.eliminate_zeros()
        powers.append(square)
        strides //= 2
    return powers
