"""The transforms of regeneration cycles as sums of terms, by uniformization of the subordinated chain.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. A *regeneration cycle*,
or cycle for short, lasts from an entry into a state with all of its clocks new until the next such entry into any
state. While its clocks run on, the process may pass through other states, which form the *subordinated chain*. What a
cycle accumulates is kept in *slots*: one for the time in each state, and one for the expiries of each clock in each
state.

The renewal equations need the matrix O(s), whose entry (i, slot) is the Laplace transform of what a cycle from state i
accumulates in that slot. If a subordinated chain is long, it is too slow to integrate each entry at each s. So the
chain is uniformized: its transitions happen at the jumps of a Poisson process of rate q, and one jump has the matrix P.
Then

    O(s) for the time slots             = Σₙ Pⁿ ∫ exp(-st) Poisson(n; qt) S(t) dt,
    O(s) for the expiries of one clock  = Σₙ Pⁿ ∫ exp(-st) Poisson(n; qt) f(t) dt,

where S(t) is the probability that no clock has expired by the age t, and f(t) is the density with which that one clock
is the first to expire. Each *term* of these sums is a sparse *matrix* that does not depend on s, times a scalar
*factor* that does. The rest of O(s) is put into the same form, so that O(s) = Σ matrix × factor(s), with the terms in
this order:

1. One term for all the states without clocks. The unknown of such a state in the renewal equations is already the
   transform of the probability of being in it, so it has a 1 in its time slot, and the factor is 1.
2. The terms of each long subordinated chain: those of the time slots for n = 0, 1, ..., then those of each clock.
3. For the other subordinated chains, one term for each entry of O(s), whose factor is that entry.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from rpgt import limits
from rpgt.analysis.transients.curves import NEGLIGIBLE_DECAY
from rpgt.kernel.chain import Chain
from rpgt.kernel.laplace import LaplaceKernel, transforms
from rpgt.kernel.numbers import NumericKernel
from rpgt.kernel.profile import Profile, durations_of
from rpgt.kernel.subordinated import SubordinatedChain
from rpgt.kernel.uniformization import jump_step, jump_weights
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.gamma import Gamma
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

# These weigh the running time against that of integrating each entry, and their values are empirical.
_MOST_STATES_IN_A_SHORT_CHAIN = 20
_MOST_JUMPS = 1500
_JUMPS_PER_BATCH = 16  # the series is lengthened by this many terms at a time

# The series is cut off where its tail is below this fraction of the terms that matter, which is less than rounding.
_NEGLIGIBLE_TAIL = 1e-18
_UNDERFLOW = 1e-300  # a tail that is near the smallest float is negligible in any case

# A failure that takes up to this many jumps within one cycle keeps its digits, however small its probability is.
_DEEPEST_FAILURE = 40
# A deeper failure may lie in the tail that is cut off, and the process has many cycles in which to meet it. So the tail
# counts this many times in the error bound. The value is an empirical margin.
_TAIL_MARGIN = 1e8


class _Truncation(NamedTuple):
    """Where the series over the number of jumps is cut off, and the absolute error that this can cause."""

    jump_count: int
    error: float


class _JumpProfile(Profile):
    """A profile whose densities are the integrands of the factors, so that `transforms` can integrate them.

    A plain Profile gives the density of each slot, as a function of the age of the cycle. Its method `factor` (which is
    not the factor of a term) gives S(t) if no clock is named as expiring, and otherwise the f(t) of that clock.
    """

    def __init__(self, subordinated: SubordinatedChain, durations: Mapping[str, Duration], jump_count: int) -> None:
        super().__init__(subordinated, durations)
        self.jump_count = jump_count

    def density(self, t: np.ndarray, atom: bool = False) -> np.ndarray:
        """Return Poisson(n; qt) times S(t) and times each f(t), as an array (1, S or f, n, age).

        If `atom`, f(t) is the probability that a fixed clock expires exactly at t, and S(t) counts as 0.
        """
        clocks = self.subordinated_chain.clocks[0]  # the same in all of its states
        survival_and_expiries = np.array([self.factor(t, clocks, expiring, atom) for expiring in (None, *clocks)])
        jump_rate = self.exit_rates.max()  # q
        # Poisson(n; x) equals the density at x of a gamma distribution with the shape n + 1 and the rate 1.
        poisson = [Gamma(n + 1, 1).density(jump_rate * t) for n in range(self.jump_count)]
        return np.asarray(survival_and_expiries[None, :, None] * poisson)


class _LongChain(NamedTuple):
    """A subordinated chain that is uniformized."""

    states: list[int]  # its states, by their numbers in the diagram
    profile: _JumpProfile
    truncation_error: float


class _TermMatrix(NamedTuple):
    """The nonzero entries of the matrix of one term."""

    start_states: np.ndarray
    slots: np.ndarray
    amounts: np.ndarray


class CycleTerms:
    """The terms of O(s) for a chain, accurate for times up to `last_time`.

    Attributes
    ----------
    kernel : NumericKernel
        Gives the weights of the transitions and the numbers of the slots.
    has_long_cycles : bool
        Whether any subordinated chain is uniformized. If none is, the terms have no advantage.
    truncation_error : float
        The absolute error that cutting off the series can add to a probability.
    """

    def __init__(self, system: System, chain: Chain, values: Values, last_time: float) -> None:
        self._system = system
        self._chain = chain
        self._values = values
        self.kernel = NumericKernel(system, chain, values)
        self._long_chains: list[_LongChain] = []
        self._short_starts: list[int] = []  # the states in which the cycles of the other subordinated chains begin
        for states in chain.subordinated_sets:  # the states of each subordinated chain
            starts = [state for state in states if chain.regenerative[state]]  # those in which a cycle can begin
            long_chain = self._uniformized(states, starts, last_time)
            if long_chain is None:
                self._short_starts += starts
            else:
                self._long_chains.append(long_chain)
        self.has_long_cycles = bool(self._long_chains)
        self.truncation_error = sum(long_chain.truncation_error for long_chain in self._long_chains)

    def _uniformized(self, states: list[int], starts: list[int], last_time: float) -> _LongChain | None:
        """Return the subordinated chain of these states, or None if it is short or cannot be uniformized."""
        if len(states) <= _MOST_STATES_IN_A_SHORT_CHAIN:
            return None
        subordinated = self.kernel.subordinated_chain(states, starts)
        if not subordinated.has_same_clocks_throughout:  # which the formulas assume
            return None
        durations = durations_of(subordinated, self._system.clocks, self._values)
        # An absorbing chain stops at the first failure, and is the one that gives the reliability.
        truncation = _truncation(Profile(subordinated, durations), last_time, for_reliability=self._chain.absorbing)
        if truncation is None or truncation.jump_count * len(states) * len(starts) >= limits.MATRIX_ENTRIES:
            return None
        return _LongChain(states, _JumpProfile(subordinated, durations, truncation.jump_count), truncation.error)

    def stacked_matrices(self) -> sparse.csr_array:
        """Return the matrices of all the terms, one under another: row = term × (number of states) + start state."""
        chain = self._chain
        matrices = list(self._matrices())
        rows = np.concatenate([term * chain.size + matrix.start_states for term, matrix in enumerate(matrices)])
        slots = np.concatenate([matrix.slots for matrix in matrices])
        amounts = np.concatenate([matrix.amounts for matrix in matrices])
        return sparse.csr_array((amounts, (rows, slots)), shape=(len(matrices) * chain.size, chain.slot_count))

    def _matrices(self) -> Iterator[_TermMatrix]:
        """Yield the matrix of each term, in the order of the module's docstring."""
        chain = self._chain
        regenerative = np.flatnonzero(chain.regenerative)
        clockless = np.array([state for state in regenerative if state not in chain.diagram.running_clocks], np.intp)
        yield _TermMatrix(clockless, clockless, np.ones(len(clockless)))  # a time slot has the number of its state

        for long_chain in self._long_chains:
            yield from self._powers_of_the_jump_matrix(long_chain)

        for start in self._short_starts:
            # The keys of the occupancy are the slots in which a cycle from this state can accumulate anything.
            for slot in self.kernel.cycle_occupancy(start):
                yield _TermMatrix(np.array([start]), np.array([slot]), np.ones(1))

    def _powers_of_the_jump_matrix(self, long_chain: _LongChain) -> Iterator[_TermMatrix]:
        """Yield the rows of Pⁿ for the states in which cycles begin, placed in the time slots and then each clock's."""
        states, profile, _ = long_chain
        jump_matrix = jump_step(profile)  # P
        start_positions = list(profile.subordinated_chain.entries)  # positions within `states`
        start_states = np.array(states)[start_positions]
        for clock in (None, *profile.subordinated_chain.clocks[0]):
            slots = np.array([self.kernel.slot(state, clock) for state in states])  # None gives the time slots
            power = sparse.csr_array(sparse.eye_array(len(states), format="csr")[start_positions])
            for _ in range(profile.jump_count):
                nonzero = power.tocoo()
                yield _TermMatrix(start_states[nonzero.row], slots[nonzero.col], nonzero.data)
                power = power @ jump_matrix

    def factors(self, damping: float, frequencies: np.ndarray) -> np.ndarray:
        """Return the factor of each term at s = damping + i × frequency, as an array (term, frequency)."""
        last_age = NEGLIGIBLE_DECAY / damping  # exp(-st) makes all later ages negligible
        factors: list[np.ndarray] = [np.ones(len(frequencies))]
        for long_chain in self._long_chains:
            factors.append(transforms(long_chain.profile, damping, frequencies, last_age).reshape(-1, len(frequencies)))
        # The occupancy in this kernel is a row of O(s). The plain kernel gives the order of the slots, as in _matrices.
        laplace_kernel = LaplaceKernel(self._system, self._chain, self._values, damping, frequencies, last_age)
        for start in self._short_starts:
            factors += [
                np.asarray(laplace_kernel.cycle_occupancy(start)[slot]) for slot in self.kernel.cycle_occupancy(start)
            ]
        return np.vstack(factors)


def _truncation(profile: Profile, last_time: float, for_reliability: bool) -> _Truncation | None:
    """Return how many terms of the series over the number of jumps matter, or None if they are too many.

    The rest is negligible if the clocks nearly always expire before so many jumps, or if so many jumps nearly never fit
    into the time up to `last_time`. Usually the rest is compared with the largest term. But a tiny unreliability may
    come from the rare cycles that jump all the way to a distant failed state, so then their terms matter too.
    """
    jump_rate = profile.exit_rates.max()
    # The terms up to this n all matter. The size is the number of states, so it bounds the jumps to any of them.
    depth = min(profile.size, _DEEPEST_FAILURE) if for_reliability else 0
    # Entry n is the Poisson probability of more than n jumps by the last time.
    probability_of_more_than = special.gammainc(np.arange(1, _MOST_JUMPS), jump_rate * last_time)

    # A term's weight is its factor at s = 0. The rows are for the time slots and for each clock, and the columns for n.
    weights = np.zeros((1 + len(profile.subordinated_chain.clocks[0]), 0))
    for jump_count in range(_JUMPS_PER_BATCH, _MOST_JUMPS, _JUMPS_PER_BATCH):
        batch_and_tail = jump_weights(profile, jump_rate, np.arange(jump_count - _JUMPS_PER_BATCH, jump_count))
        weights = np.hstack([weights, batch_and_tail[:, :-1]])
        tail = batch_and_tail[:, -1]  # the sum of all the later weights
        if for_reliability:
            weight_that_matters = weights[:, : depth + 1].min(axis=1)
        else:
            weight_that_matters = weights.max(axis=1)

        clocks_expire_first = (tail <= _NEGLIGIBLE_TAIL * weight_that_matters + _UNDERFLOW).all()
        probability_of_tail = probability_of_more_than[jump_count]
        probability_that_matters = probability_of_more_than[min(depth, jump_count)]
        time_runs_out_first = probability_of_tail <= _NEGLIGIBLE_TAIL * probability_that_matters + _UNDERFLOW
        if clocks_expire_first or time_runs_out_first:
            if for_reliability and profile.size > _DEEPEST_FAILURE:
                return _Truncation(jump_count, _TAIL_MARGIN * min(tail.max(), probability_of_tail))
            return _Truncation(jump_count, 0.0)
    return None
