"""Powers and exponentials of Markov matrices, with small entries as accurate as large ones.

Only sums of positive terms occur. Squaring gives the matrix for 1, 2, 4, ... steps, and each time picks the
powers that its binary digits name, so a horizon of 10^12 steps takes 40 products. Rows are scaled to sum to 1
after each squaring, which stops rounding from compounding. Columns past the first `size` accumulate rewards.
"""

import math

import numpy as np
from scipy import sparse


def after_steps(step: np.ndarray, rows: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """rows[..., k, :] @ step^counts[k]. Leading axes of `step` and `rows` are independent problems."""
    rows, counts = rows.copy(), counts.astype(float)
    while counts.any():
        step = step.copy()
        step[..., :size, :size] /= step[..., :size, :size].sum(axis=-1, keepdims=True)
        square = step @ step
        settled = np.array_equal(square, step)
        chosen = np.flatnonzero(counts if settled else counts % 2)
        rows[..., chosen, :] = rows[..., chosen, :] @ step
        step, counts = square, np.floor(counts / 2) * (not settled)
    return rows


def after_times(
    rates: np.ndarray, rows: np.ndarray, times: np.ndarray, size: int, finest: float = np.inf
) -> np.ndarray:
    """rows[..., k, :] @ exp(generator * times[k]), where `rates` is the generator without its diagonal.

    The time is cut into slices no longer than `finest`, and one slice covers paths of at most 40 moves.
    """
    exits = np.zeros(rates.shape[:-1])
    exits[..., :size] = rates[..., :size, :size].sum(axis=-1)
    fastest = float(exits.max()) or 1.0
    piece = 2.0 ** math.floor(math.log2(min(0.125 / fastest, finest)))
    identity = np.eye(rates.shape[-1])
    shifted = (rates + identity * (fastest - exits)[..., None]) * piece

    def taylor(start: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        total = start
        for order in range(10 + min(size, 30), 0, -1):
            total = start + (total @ shifted) * (fraction / order)
        return np.asarray(total * np.exp(-fastest * piece * fraction))

    slices = np.minimum(times, 1e300 * min(piece, 1)) / piece
    counts = np.floor(slices)
    step = taylor(np.broadcast_to(identity, rates.shape), np.ones(1))
    step[..., size:, :] = identity[size:]
    return after_steps(step, taylor(rows, (slices - counts)[:, None]), counts, size)


def sparse_powers(step: sparse.csr_array, start: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """start @ step^count for each of some ascending counts. It squares for as long as that is cheaper than stepping."""
    powers, size, counts = [step], step.shape[0], counts.astype(np.int64)
    while (left := int(counts[-1]) >> (len(powers) - 1)) > 1:
        last = powers[-1]
        by_entries, by_blocks = int(np.diff(last.indptr)[last.indices].sum()) * 4, size**3 // 15
        if min(by_entries, by_blocks) > left * (last.nnz + 5000) / 2:
            break
        square = last @ last if by_entries < by_blocks else sparse.csr_array(np.linalg.matrix_power(last.toarray(), 2))
        square.data[square.data < 1e-290] = 0  # subnormal numbers are slow
        square.eliminate_zeros()
        powers.append(square)
    rows, done, onward = np.empty((len(counts), size)), 0, sparse.csr_array(powers[-1].T)
    for index, count in enumerate((counts >> (len(powers) - 1)).tolist()):
        for _ in range(count - done):
            start = onward @ start
            start[start < 1e-290] = 0
        rows[index], done = start, count
    for digit, power in enumerate(powers[:-1]):
        chosen = np.flatnonzero(counts >> digit & 1)
        rows[chosen] = rows[chosen] @ power
    return rows
