"""Measures over time for a chain without memory: rates alone, or discrete time. Nothing is subtracted."""

import math

import numpy as np
from scipy import sparse

from rpgt import limits
from rpgt.elimination.exponential import after_steps, after_times
from rpgt.errors import LimitError
from rpgt.kernel.chain import Chain
from rpgt.model.expressions.values import Values


def _poisson(mean: float, count: int) -> np.ndarray:
    """The chances of 0, 1, ... count jumps, by ratios outward from the likeliest."""
    mode, n = int(mean), np.arange(1, count + 1)
    chances = np.concatenate([np.cumprod(n[:mode][::-1] / mean)[::-1], [1], np.cumprod(mean / n[mode:])])
    return np.asarray(chances / chances.sum())


def _by_vectors(step: sparse.csr_array, start: np.ndarray, earnings: np.ndarray, count: int) -> np.ndarray:
    """What is earned at each of the first steps."""
    onward, found = sparse.csr_array(step.T), np.empty((count + 1, earnings.shape[1]))
    for index in range(count + 1):
        found[index] = start @ earnings
        start = onward @ start
        if index % 16 == 0:
            start[start < 1e-290] = 0  # subnormal numbers are slow
            start /= start.sum()
    return found


def markov_curves(
    chain: Chain, values: Values, earnings: np.ndarray, times: np.ndarray, discrete: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For `earnings` (state, measure): their means at each time, and their totals up to it."""
    diagram, states = chain.diagram, np.flatnonzero(chain.reached)
    arcs = np.flatnonzero(chain.live & (diagram.sources != diagram.targets))
    size, earnings, start = len(states), earnings[states], np.zeros(len(states))
    for state in chain.starts:
        start[np.searchsorted(states, state)] = (
            float(values(diagram.start[chain.name(state)])) if chain.starts[1:] else 1
        )
    weights = [values(diagram.transitions[arc].weight) for arc in arcs]
    sources, targets = (np.searchsorted(states, ends[arcs]) for ends in (diagram.sources, diagram.targets))
    rates = sparse.csr_array((np.array(weights, dtype=float), (sources, targets)), shape=(size, size))
    staying = None
    if discrete:
        exact = [1] * size
        for source, weight in zip(sources, weights):
            exact[source] -= weight
        staying = np.maximum(np.array(exact, dtype=float), 0)
    return followed(rates, start, earnings, times, staying, limits.TRANSIENT_WORK, [])


def followed(
    rates: sparse.csr_array,
    start: np.ndarray,
    earnings: np.ndarray,
    times: np.ndarray,
    staying: np.ndarray | None,
    budget: float,
    spent: list[float],
) -> tuple[np.ndarray, np.ndarray]:
    """The same for any rates; in discrete time, `staying` has what they leave over. Its work is added to `spent`."""
    size, exits, discrete = len(start), rates.sum(axis=1), staying is not None
    pace = 1.0 if discrete else float(exits.max()) or 1 / (times.max() or 1)
    staying = 1 - exits / pace if staying is None else staying
    step = sparse.csr_array(rates / pace + sparse.diags_array(staying))
    jumps = pace * times.max()
    count = jumps if discrete else jumps + 40 * math.sqrt(jumps) + min(size, 200) + 30
    by_squaring = (size + len(times)) * size**2 * (40 + math.log2(2 + min(jumps, 1e300))) / 10
    by_vectors = count * (5 * (step.nnz + earnings.size) + 30_000 + 50 * len(times))
    if min(by_squaring, by_vectors) > budget:
        raise LimitError(
            f"{size:,} states are too many to follow for so long; try earlier times, or solve for the long run"
        )
    spent.append(min(by_squaring, by_vectors))
    if by_vectors < by_squaring:
        found = _by_vectors(step, start, earnings, int(count))
        gathered = np.vstack([np.zeros(earnings.shape[1]), np.cumsum(found, axis=0)[:-1]]) / pace
        if discrete:
            return found[times.astype(int)], gathered[times.astype(int)]
        both = np.hstack([found, gathered])
        mixed = np.array([_poisson(pace * time, int(count)) @ both for time in times])
        return mixed[:, : earnings.shape[1]], mixed[:, earnings.shape[1] :]
    matrix = np.diag(np.repeat([0.0, float(discrete)], [size, earnings.shape[1]]))
    matrix[:size] = np.hstack([(step if discrete else rates).toarray(), earnings])
    rows = np.tile(np.append(start, np.zeros(earnings.shape[1])), (len(times), 1))
    if discrete:
        rows = after_steps(matrix, rows, times, size)
    else:
        rows = after_times(matrix, rows, times, size, finest=max(times[times > 0].min(initial=np.inf), 1e-100) / 16)
    return rows[:, :size] @ earnings, rows[:, size:]
