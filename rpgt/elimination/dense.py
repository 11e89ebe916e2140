"""The subtraction-free elimination on dense blocks of floats, one at a time or in stacks."""

import numpy as np

SMALLEST = 1e-270  # shares below this, relative to the largest, are lost to underflow
LOST = 1e-307  # the most that underflow takes from one number
_BLOCK = 192


def inverse(block: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """The inverse of (exit weights - block), where `leaving` is the weight out of the block. Loops are ignored.

    Leading axes are independent problems. It is built by halves, from products and sums of positive terms alone.
    """
    size = block.shape[-1]
    if size == 1:
        return np.asarray(1 / leaving[..., None])
    if size == 2:
        result, first, second = np.empty(block.shape), leaving[..., 0], leaving[..., 1]
        there, back = block[..., 0, 1], block[..., 1, 0]
        stay = 1 / (first + there)
        result[..., 1, 1] = last = 1 / (second + back * (stay * first))
        result[..., 0, 1] = onward = stay * there * last
        result[..., 1, 0], result[..., 0, 0] = last * back * stay, stay + onward * back * stay
        return result
    half = (size + 2) // 4 * 2
    there, back = block[..., :half, half:], block[..., half:, :half]
    first = inverse(block[..., :half, :half], leaving[..., :half] + there.sum(axis=-1))
    entering = back @ first
    second = inverse(
        block[..., half:, half:] + entering @ there,
        leaving[..., half:] + (entering @ leaving[..., :half, None])[..., 0],
    )
    result, onward = np.empty(block.shape), first @ there
    result[..., half:, half:], result[..., half:, :half], result[..., :half, half:] = (
        second,
        (lower := second @ entering),
        onward @ second,
    )
    result[..., :half, :half] = first + onward @ lower
    return result


def balance_dense(weights: np.ndarray) -> np.ndarray:
    """The x, with 1 as its last entry, that balances the flow x[i] * weights[i, j]. The weights are used up."""
    size = len(weights)
    spans = [(start, min(start + _BLOCK, size - 1)) for start in range(0, size - 1, _BLOCK)]
    for start, end in spans:
        outward = weights[start:end, end:]
        weights[end:, start:end] = shares = weights[end:, start:end] @ inverse(
            weights[start:end, start:end], outward.sum(axis=1)
        )
        weights[end:, end:] += shares @ outward
    x = np.ones(size)
    for start, end in reversed(spans):
        x[start:end] = x[end:] @ weights[end:, start:end]
    return x
