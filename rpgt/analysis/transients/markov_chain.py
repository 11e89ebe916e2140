"""Transient rewards of a Markov chain, by uniformization or by repeated squaring of a matrix.

Let p(t) be the row vector of the state probabilities, and r a column with the reward rate of each state. This module
computes the mean reward rate p(t) r, and its total over (0, t]. It takes the cheaper of two methods. Once the matrix of
one step is set up, neither subtracts, so a tiny probability is as accurate as a large one.

*Uniformization* (Jensen's method) lets the chain jump at the events of a Poisson process, whose rate q is the greatest
exit rate. If Q is the generator, one jump has the transition matrix P = I + Q/q, and

    p(t) r               = Σ Poisson(n; qt) p(0) Pⁿ r
    ∫ p(u) r over (0, t] = Σ Poisson(n; qt) (1/q) Σ_{k < n} p(0) Pᵏ r.

It needs one sparse product for each jump, so it suits many states and few jumps.

*Squaring* computes the matrix exponential of [[Q, r], [0, 0]], whose last columns accumulate the totals. It needs dense
matrices, but its cost grows only with log t, so it suits few states and late times.

In discrete time, P is the matrix of one step, there are exactly t jumps, and a total covers the steps 0 to t - 1.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rpgt import limits
from rpgt.analysis.transients.curves import start_probabilities
from rpgt.elimination.exponential import after_steps, after_times
from rpgt.errors import LimitError
from rpgt.kernel.chain import Chain
from rpgt.model.expressions.values import Values

# Every so many jumps, the probabilities are scaled to sum to 1 again, so that rounding cannot build up. Those that are
# about to become subnormal floats are set to zero then, because arithmetic on subnormal floats is slow.
_JUMPS_BETWEEN_CLEANUPS = 16
_NEARLY_SUBNORMAL = 1e-290

# The Poisson series is cut off at its mean plus these margins. They are generous, because a tiny probability may come
# entirely from the tail: a state that is k transitions away has no probability at all before the k-th jump. The values
# are empirical.
_STANDARD_DEVIATIONS = 40
_MOST_JUMPS_FOR_DEPTH = 200  # one more jump is allowed for each state, up to this many
_SPARE_JUMPS = 30

# A rough model of the running times, in the operations that limits.TRANSIENT_WORK counts. The values are empirical.
_COST_PER_SPARSE_ENTRY = 5
_COST_PER_JUMP = 30_000  # the fixed cost of one pass through the Python loop
_COST_PER_POISSON_WEIGHT = 50
_DENSE_MULTIPLICATIONS_PER_UNIT = 10
_PRODUCTS_BEFORE_SQUARING = 40  # the terms of the Taylor series for the first short slice of time

# Squaring starts from the matrix for a short slice of time. Its Taylor series covers only paths of a limited number of
# transitions, so even the earliest time is cut into this many slices. The number is empirical.
_SLICES_IN_THE_EARLIEST_TIME = 16


class MarkovChain(NamedTuple):
    """A Markov chain in numbers."""

    rates: sparse.csr_array  # (source, target), with an empty diagonal; in discrete time, probabilities per step
    start: np.ndarray  # the probability of each state at time 0
    staying: np.ndarray | None = None  # only in discrete time: the probability of staying in each state for a step

    @property
    def is_discrete(self) -> bool:
        """Whether time passes in whole steps."""
        return self.staying is not None


class MarkovRewards(NamedTuple):
    """The solution of a chain, and the estimated cost of computing it."""

    curves: np.ndarray  # (curve, time): the mean rate of each reward, and then the total of each
    cost: float


def markov_curves(
    chain: Chain, values: Values, state_rewards: np.ndarray, times: np.ndarray, is_discrete: bool
) -> np.ndarray:
    """Return the rate of each reward and then the total of each, as an array (curve, time), for a chain without clocks.

    `state_rewards` is an array (state, reward) of reward rates. Any rows after those of the states are ignored.
    """
    diagram = chain.diagram
    states = np.flatnonzero(chain.reached)  # only these are solved for, and they are numbered from 0 in this order
    start = np.zeros(len(states))
    for state, probability in start_probabilities(chain, values).items():
        start[np.searchsorted(states, state)] = probability

    # `chain.live` marks the transitions that can ever happen. A self-loop changes no probability, so it is left out.
    transitions = np.flatnonzero(chain.live & (diagram.sources != diagram.targets))
    # A transition's weight is its rate, or its probability per step. `values` gives it as a fraction where possible.
    exact_rates = [values(diagram.transitions[transition].weight) for transition in transitions]
    sources = np.searchsorted(states, diagram.sources[transitions])
    targets = np.searchsorted(states, diagram.targets[transitions])
    rates = sparse.csr_array((np.array(exact_rates, dtype=float), (sources, targets)), shape=(len(states), len(states)))

    staying = None
    if is_discrete:
        # The subtraction is done in fractions, so that a small probability of staying keeps its digits.
        exact_staying = [1] * len(states)
        for source, exact_probability in zip(sources, exact_rates):
            exact_staying[source] -= exact_probability
        staying = np.maximum(np.array(exact_staying, dtype=float), 0)

    solved = markov_rewards(MarkovChain(rates, start, staying), state_rewards[states], times, limits.TRANSIENT_WORK)
    return solved.curves


def markov_rewards(chain: MarkovChain, rewards: np.ndarray, times: np.ndarray, budget: float) -> MarkovRewards:
    """Solve a chain for some reward rates (state, reward) by the cheaper method, unless both exceed the budget."""
    state_count = len(chain.start)
    jump_rate, jump_matrix = _uniformized(chain, times.max())
    mean_jumps = jump_rate * times.max()
    if chain.is_discrete:
        most_jumps = mean_jumps
    else:
        margin = _STANDARD_DEVIATIONS * math.sqrt(mean_jumps)
        most_jumps = mean_jumps + margin + min(state_count, _MOST_JUMPS_FOR_DEPTH) + _SPARE_JUMPS

    squaring_cost = _cost_of_squaring(state_count, len(times), mean_jumps)
    uniformization_cost = _cost_of_uniformization(jump_matrix.nnz + rewards.size, len(times), most_jumps)
    cost = min(squaring_cost, uniformization_cost)
    if cost > budget:
        raise LimitError(
            f"{state_count:,} states are too many for a transient analysis up to such a late time; try earlier times, "
            "or use solve for the steady state"
        )
    if uniformization_cost < squaring_cost:
        by_time = _by_uniformization(chain, jump_rate, jump_matrix, rewards, times, int(most_jumps))
    else:
        by_time = _by_squaring(chain, jump_matrix, rewards, times)
    return MarkovRewards(by_time.T, cost)


def _uniformized(chain: MarkovChain, last_time: float) -> tuple[float, sparse.csr_array]:
    """Return the rate q of the jumps, and the transition matrix P of one jump."""
    if chain.is_discrete:
        return 1.0, sparse.csr_array(chain.rates + sparse.diags_array(chain.staying))
    exit_rates = chain.rates.sum(axis=1)
    jump_rate = float(exit_rates.max())
    if not jump_rate:  # the chain never changes its state, so any positive rate will do
        jump_rate = 1 / (last_time or 1)
    return jump_rate, sparse.csr_array(chain.rates / jump_rate + sparse.diags_array(1 - exit_rates / jump_rate))


def _cost_of_squaring(state_count: int, time_count: int, mean_jumps: float) -> float:
    """Estimate the cost of squaring. Each product multiplies a square matrix by itself and by a row for each time."""
    products = _PRODUCTS_BEFORE_SQUARING + math.log2(2 + min(mean_jumps, 1e300))  # the cap keeps this finite
    return (state_count + time_count) * state_count**2 * products / _DENSE_MULTIPLICATIONS_PER_UNIT


def _cost_of_uniformization(entry_count: int, time_count: int, jumps: float) -> float:
    """Estimate the cost of uniformization, if the jump matrix and the rewards together have this many entries."""
    return jumps * (_COST_PER_SPARSE_ENTRY * entry_count + _COST_PER_JUMP + _COST_PER_POISSON_WEIGHT * time_count)


def _by_uniformization(
    chain: MarkovChain,
    jump_rate: float,
    jump_matrix: sparse.csr_array,
    rewards: np.ndarray,
    times: np.ndarray,
    most_jumps: int,
) -> np.ndarray:
    """Return the reward rates and then the totals, as an array (time, curve)."""
    rates_by_jumps = _rates_after_each_jump(jump_matrix, chain.start, rewards, most_jumps)
    totals_by_jumps = np.vstack([np.zeros(rewards.shape[1]), np.cumsum(rates_by_jumps, axis=0)[:-1]]) / jump_rate
    by_jumps = np.hstack([rates_by_jumps, totals_by_jumps])
    if chain.is_discrete:
        return np.asarray(by_jumps[times.astype(int)])
    return np.array([_poisson_probabilities(jump_rate * time, most_jumps) @ by_jumps for time in times])


def _rates_after_each_jump(
    jump_matrix: sparse.csr_array, start: np.ndarray, rewards: np.ndarray, most_jumps: int
) -> np.ndarray:
    """Return p(0) Pⁿ r for n = 0, 1, ..., most_jumps, as an array (n, reward)."""
    transposed = sparse.csr_array(jump_matrix.T)
    rates = np.empty((most_jumps + 1, rewards.shape[1]))
    probabilities = start
    for jumps in range(most_jumps + 1):
        rates[jumps] = probabilities @ rewards
        probabilities = transposed @ probabilities
        if jumps % _JUMPS_BETWEEN_CLEANUPS == 0:
            probabilities[probabilities < _NEARLY_SUBNORMAL] = 0
            probabilities /= probabilities.sum()
    return rates


def _poisson_probabilities(mean: float, most_jumps: int) -> np.ndarray:
    """Return the Poisson probabilities of 0, 1, ..., most_jumps events.

    The factor exp(-mean) would underflow for a large mean. So, as in the method of Fox and Glynn, the mode gets the
    weight 1, the others follow from the ratio p(n) / p(n - 1) = mean / n, and the weights are then scaled to sum to 1.
    """
    mode = int(mean)
    n = np.arange(1, most_jumps + 1)
    downward_from_mode = np.cumprod(n[:mode][::-1] / mean)
    upward_from_mode = np.cumprod(mean / n[mode:])
    weights = np.concatenate([downward_from_mode[::-1], [1], upward_from_mode])
    return np.asarray(weights / weights.sum())


def _by_squaring(
    chain: MarkovChain, jump_matrix: sparse.csr_array, rewards: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Return the reward rates and then the totals, as an array (time, curve)."""
    state_count, reward_count = rewards.shape
    # Each time has a row, which holds the probabilities of the states and then the totals of the rewards.
    initial_rows = np.tile(np.append(chain.start, np.zeros(reward_count)), (len(times), 1))
    # `after_steps` and `after_times` are given `state_count`, to tell the states from the totals in this matrix.
    augmented = np.zeros((state_count + reward_count, state_count + reward_count))
    augmented[:state_count, state_count:] = rewards
    if chain.is_discrete:
        augmented[:state_count, :state_count] = jump_matrix.toarray()
        augmented[state_count:, state_count:] = np.eye(reward_count)  # each step keeps the totals so far
        # Each row is multiplied by `augmented` to the power of its time.
        rows = after_steps(augmented, initial_rows, times, state_count)
    else:
        augmented[:state_count, :state_count] = chain.rates.toarray()  # after_times fills in the diagonal of Q
        # Each row is multiplied by exp(augmented × its time).
        rows = after_times(augmented, initial_rows, times, state_count, longest_slice(times))
    return np.hstack([rows[:, :state_count] @ rewards, rows[:, state_count:]])


def longest_slice(times: np.ndarray) -> float:
    """Return the longest slice of time from which `after_times` may build the matrix exponential for these times."""
    earliest = times[times > 0].min(initial=np.inf)
    return float(max(earliest, 1e-100) / _SLICES_IN_THE_EARLIEST_TIME)  # the floor limits the number of squarings
