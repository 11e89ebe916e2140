"""The variance of the time to system failure T (the VTSF), from the kernel.

T is the sum of the lengths L of the regeneration cycles until the failure. Its square is the sum of their squares, plus
twice the product of each length with the time that is left after that cycle. Let V[i] be the mean number of cycles from
state i, and T[j] the mean time to failure from a regeneration in j. Then

    E[T²]/2 = sum over i of V[i] * E[L²]/2  +  sum over j of w[j] * T[j],
    w[j]    = sum over i of V[i] * E[L; the next regeneration is in j].

The V come from the balance equations, as for the MTSF. The second sum is the mean time to failure of a system whose
initial state is drawn with the weights w, so the same elimination gives it, again without subtraction.

E[T²] can overflow where the MTSF does not, so the result is kept as the *mean age* E[T²]/(2 MTSF), which is a time:

    VTSF = MTSF * (2 * mean age - MTSF).

This last difference loses digits if T is nearly fixed, and `variance_of` accounts for them.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rpgt.analysis.method import Method
from rpgt.analysis.results import Note, NoteKind
from rpgt.elimination.states import sum_of
from rpgt.errors import LimitError
from rpgt.kernel.numbers import NumericKernel
from rpgt.kernel.rewards import TIME, reward
from rpgt.kernel.subordinated import SubordinatedChain
from rpgt.kernel.weighted_numbers import WeightedNumericKernel, passage_sums
from rpgt.model.distributions.base import Distribution
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.tails import lacks_moment, second_moment_is_in_reach
from rpgt.model.expressions.arithmetic import to_float
from rpgt.model.expressions.values import Values
from rpgt.model.failure_time import failure_time_is_fixed, lasting_clocks
from rpgt.model.system import System
from rpgt.number import Number, Operand

# The balance equations need every state to be reached, but w has no weight for an initial state that never recurs. So
# this share of the initial probabilities is added to w/MTSF, and the same share of the MTSF is taken off the result.
_SHARE_OF_START = Fraction(1, 16)

# The w must add up to the MTSF, and the probabilities of the next regeneration to 1. The *mismatch* in these sums shows
# the error of the integrals over the clocks. It is multiplied by this empirical factor.
_SAFETY_FACTOR = 10

_FEW_DIGITS = 1e-6  # a relative error above this gets a note, since a table of a study shows six digits and no bound
_SMALLEST = Decimal("1e-280")  # the integrals behind a smaller variance are too near the end of the range of floats
_LARGEST = Decimal("1e308")

# A sweep has no error bounds, so it keeps only the values that are good to about 1e-10. VTSF/MTSF² must be at least the
# first of these, and the mismatch at most the second.
_LEAST_SHARE_IN_A_SWEEP = 0.01
_MOST_MISMATCH_IN_A_SWEEP = 1e-13
_GREATEST_SAFE_SIGMA = 10  # up to this, the second moment of a lognormal time is within the reach of floats


class Moments(NamedTuple):
    """The MTSF, the mean age, and the mismatch, which is a relative error."""

    mean: Operand
    mean_age: Operand
    mismatch: Operand


class Variance(NamedTuple):
    """The VTSF, with its relative error bound and what the reader should know about it."""

    value: Operand
    error: float = 0.0
    notes: tuple[Note, ...] = ()


def variance_without_solving(method: Method) -> Variance | None:
    """Return the VTSF if the diagram and the tails of the clocks show it to be zero or infinite, and otherwise None."""
    system, chain = method.system, method.chain
    if not chain.failure_is_certain:
        return Variance(math.inf)
    live = np.flatnonzero(chain.live)
    if failure_time_is_fixed(system, live, chain.starts):
        return Variance(0.0)

    lasting = lasting_clocks(system, live)
    if any(lacks_moment(time, 2) for time in lasting.values()):
        return Variance(math.inf)
    for clock, time in lasting.items():
        _require_second_moment(system, clock, time)
    return None


def second_moment_of_clock(system: System, kernel: NumericKernel, clock: str) -> Number:
    """Return E[T²] for the time T of one clock."""
    time = duration(clock, system.clocks[clock], system.values)
    if lacks_moment(time, 2):
        return math.inf
    _require_second_moment(system, clock, time)
    (alone,) = WeightedNumericKernel(kernel).solve_occupancy(SubordinatedChain.of_one_clock(clock))
    return 2 * alone[0, None]


def _require_second_moment(system: System, clock: str, time: Duration) -> None:
    if not second_moment_is_in_reach(time):
        raise LimitError(
            f"{system.place(clock)}: the second moment of this time is needed, but its tail is too long to tell "
            "whether that is finite, or to compute it; give it a distribution with a shorter tail"
        )


def moments_of_failure_time(system: System, kernel: NumericKernel) -> Moments:
    """Return the moments in the kernel's kind of number. Failure must be certain, and the failed states absorbing."""
    chain = kernel.chain
    sums = passage_sums(system, kernel.prepare())
    if not np.all(sums.failures):  # a large model gives a probability below 1e-270 as 0
        return Moments(math.inf, math.inf, 0)
    mean = sums.time / sums.failures

    weights = {state: amount / sums.time for state, amount in sums.arrivals.items()}
    total_weight = sum_of(weights.values())
    mismatch = abs(to_float(total_weight - 1)) + sums.defect
    share = kernel.convert(_SHARE_OF_START)
    for state, probability in kernel.initial_probabilities().items():
        weights[state] = weights.get(state, 0) + share * probability
    totals = kernel.stationary_totals(chain.first_passage_chain._replace(base=chain.origin, start=weights))
    failures: Operand = totals[kernel.ending_node(0)]
    if not np.all(failures):
        return Moments(mean, math.inf, mismatch)
    mean_from_weights = reward(system, chain, TIME).total(totals, kernel.value) / failures

    mean_age = sums.half_of_squares / sums.time + (total_weight + share) * mean_from_weights - share * mean
    if system.time == "discrete":  # a geometric number of steps has E[L²] = 2 E[L]² - E[L]
        mean_age = mean_age - sums.time_without_clocks / sums.time / 2
    return Moments(mean, mean_age, mismatch)


def variance_of(moments: Moments, rounding_error: float) -> Variance:
    """Return the VTSF at one point. `rounding_error` is the relative error that the method allows for in a mean."""
    if not all(abs(moment) < math.inf for moment in moments):
        return _too_large()
    mean, mean_age, mismatch = map(Decimal, moments)
    relative_error = Decimal(rounding_error) + _SAFETY_FACTOR * mismatch
    value = mean * (2 * mean_age - mean)
    error = relative_error * mean * (4 * mean_age + 2 * mean)  # each of the two products has two inexact factors

    if value - error > _LARGEST:
        return _too_large()
    if abs(value) + error < _SMALLEST:
        return Variance(0.0, notes=(Note(NoteKind.OUT_OF_RANGE, "vtsf is below 1e-280, and is given as 0"),))
    # The notes give only orders of magnitude, so that the points of a sweep share them.
    reason = "vtsf: the time to failure is so nearly fixed that"
    if value <= error:  # the middle of the possible range is given, which is wrong by no more than itself
        most = abs(value) + error
        text = f"{reason} no digit of its variance is known, but only that it is below 1e{most.adjusted() + 1}"
        return Variance(most / 2, 1.0, (Note(NoteKind.FEW_DIGITS, text),))
    bound = float(error / value)
    if bound <= _FEW_DIGITS:
        return Variance(value, bound)
    text = f"{reason} its variance has lost digits, and its relative error may reach 1e{math.ceil(math.log10(bound))}"
    return Variance(value, bound, (Note(NoteKind.FEW_DIGITS, text),))


def variance_at_points(system: System, kernel: NumericKernel) -> Operand:
    """Return the VTSF at the points of a sweep, with NaN where a long tail or a cancellation needs more care."""
    chain = kernel.chain
    if not chain.failure_is_certain:
        return np.inf
    if chain.begins_stopped:
        return 0.0
    if any(_may_have_long_tail(system.clocks[clock], kernel.values) for _, clock in system.diagram.branches):
        return np.nan
    mean, mean_age, mismatch = (to_float(moment) for moment in moments_of_failure_time(system, kernel))
    excess = 2 * mean_age - mean
    is_accurate = (excess > _LEAST_SHARE_IN_A_SWEEP * mean) & (mismatch < _MOST_MISMATCH_IN_A_SWEEP)
    return np.where(is_accurate, mean * excess, np.nan)


def _may_have_long_tail(distribution: Distribution, values: Values) -> bool:
    """Return whether the second moment of a distribution may be infinite, or out of reach, at some point."""
    if distribution.family == "lognormal":
        return bool(np.any(to_float(values(distribution.arguments["sigma"])) > _GREATEST_SAFE_SIGMA))
    return distribution.family == "custom"


def _too_large() -> Variance:
    text = "failure is certain, but vtsf is too large for a float and is given as inf"
    return Variance(math.inf, notes=(Note(NoteKind.OUT_OF_RANGE, text),))
