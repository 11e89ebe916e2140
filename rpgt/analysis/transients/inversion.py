"""Numerical Laplace inversion by a filtered Bromwich integral, with an error bound for each value.

For a curve f with the transform F, a *damping* a > 0 and a *cutoff* frequency c, the estimate is

    f_c(t) = exp(at) (1/π) Re ∫ H_c(ω) F(a + iω) exp(iωt) dω,  over ω from 0 to c,

where H_c is a smooth low-pass filter that falls from 1 at the frequency 0 to 0 at the cutoff. The difference
f_c - f_{c/2} is called the last *band*. The cutoff is doubled, band by band, until the last band is too small to
matter. Three things could still hide above the cutoff, and each has its defence:

- A fast oscillation. The cutoff starts above the first harmonics of the fastest one that the model can have.
- A short pulse, whose rise and fall cancel in a low band. They add up in the curve's *guard*, which is a second curve:
  the running total of its rises and its falls. The last band of the guard must be small too.
- A *kink* (a jump in the curve or in a derivative) beside the time that is asked for. The bands then shrink only
  slowly. So the kink is fitted to the last band, which gives what all the higher bands would add.

The damping must suit the time, so the times are inverted in *windows*, each of which ends at a power of 2. A window
depends only on the time itself, so a value does not depend on which other times are asked for.

The *spectrum* is F(a + iω) as a function of ω. It is *fitted* by piecewise polynomials, for which the integral is
exact (see `spectrum`). A *damped* value is one that has not yet been multiplied by exp(at). *Rounding* stands for all
the errors that a higher cutoff cannot reduce: those of floating point, and those of that fit.

Arrays have the axes (curve, time), so a *column* belongs to one time. The transforms have a *row* for each curve and
then one for each guard.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rpgt.analysis.transients.curves import RewardCurves
from rpgt.analysis.transients.low_pass import FIT_OFFSETS, KINK_REACH, KinkFit, fit_kink, last_band, low_pass
from rpgt.analysis.transients.spectrum import FilteredCurves, Spectrum, Transform
from rpgt.tasks import with_progress


class _Attempt(NamedTuple):
    """A choice of windows and of damping."""

    window_ratio: int  # a window holds the times in (end / window_ratio, end]
    decay: float  # the damping times the end of the window


# Little damping is tried first, because exp(at) magnifies every error. But a curve that rises steeply is then swamped
# by the rounding errors of its much larger later values, so such times are tried again with more damping, in narrower
# windows. The values are empirical.
_ATTEMPTS = (_Attempt(4, 3.0), _Attempt(2, 12.0), _Attempt(2, 40.0))

# Limits on the cutoff times the end of the window, in radians.
_FIRST_CUTOFF = 1024  # even the window's earliest time is then too far from the start at time 0 to feel it as a kink
_LAST_CUTOFF = 1e13  # beyond this, floats keep too few digits of the phase ωt

# If each band is below 3/4 of the one before, all the later ones sum to less than 3 times the last.
_SHRINKING = 0.75
_TAIL_FACTOR = 4  # that 3, with a margin

# These margins are empirical.
_BAND_IS_ROUNDING = 10  # a band within this multiple of the rounding error is taken to be nothing but rounding
_ERROR_IS_ROUNDING = 30  # an error within this multiple of the rounding error cannot be reduced by a higher cutoff
_KINK_SAFETY = 2  # multiplies the error estimate of a value that is corrected for a kink
_MISS_WORTH_A_RETRY = 10  # more damping is tried only if an error is this many times the one aimed at
_GUARD_LEEWAY = 1000  # a guard serves only as an alarm, so its spectrum may be fitted this much less closely

_AT_THE_KINK = 1e-12  # a time that differs from a kink by less than this fraction counts as the kink's own time
_SMALLEST_AIM = 1e-300  # keeps the error aimed at positive for a value of zero


@dataclass(frozen=True)
class Problem:
    """The curves that are to be inverted, and what is known about their shape.

    Attributes
    ----------
    transform : Transform
        Gives the Laplace transforms, with a row for each curve and then a row for each guard.
    guard_row : numpy.ndarray
        For each curve, the row of its guard. A curve that never falls is its own guard.
    may_jump : numpy.ndarray
        For each curve, whether it may be discontinuous at a kink.
    lowest_cutoff : callable
        Gives the least cutoff that shows every oscillation which can last until a given time.
    kinks_near : callable
        Gives the few possible kinks that are nearest to a given time.
    budget : int
        At how many frequencies the transforms may be evaluated for one window.
    """

    transform: Transform
    guard_row: np.ndarray
    may_jump: np.ndarray
    lowest_cutoff: Callable[[float], float]
    kinks_near: Callable[[float], np.ndarray]
    budget: int


@dataclass(frozen=True)
class Accuracy:
    """How accurate the inverted curves must be.

    The error of a value is judged against its *scale*. That is the value together with the part that is known already,
    but no less than either of two floors.

    Attributes
    ----------
    aim : float
        The error at which to stop, as a fraction of the scale.
    known_part : numpy.ndarray
        What the caller will add to each inverted value.
    relative_floors : numpy.ndarray
        For each curve, the least scale as a fraction of its typical magnitude in the window.
    absolute_floors : numpy.ndarray
        The least scale of each value. An infinite one means that the value is not needed at all.
    """

    aim: float
    known_part: np.ndarray
    relative_floors: np.ndarray
    absolute_floors: np.ndarray


class _Goal(NamedTuple):
    """The accuracy that is wanted at the times of one window, with the two floors combined."""

    aim: float
    known_part: np.ndarray
    floors: np.ndarray

    def allowed_errors(self, values: np.ndarray, columns: np.ndarray | slice) -> np.ndarray:
        """Return the errors that are good enough for these values, which belong to some of the window's times."""
        scales = np.maximum(np.abs(values + self.known_part[:, columns]), self.floors[:, columns])
        return np.asarray(self.aim * scales + _SMALLEST_AIM)


class _Estimates(NamedTuple):
    """Values with their error bounds, and the part of each bound that is due to rounding."""

    values: np.ndarray
    errors: np.ndarray
    rounding: np.ndarray


def invert(problem: Problem, times: np.ndarray, accuracy: Accuracy) -> RewardCurves:
    """Return the values of the curves at positive times, with their error bounds and their scales.

    An error bound is infinite where none is available. The values do not include `accuracy.known_part`.
    """
    is_needed = ~np.isinf(accuracy.absolute_floors)
    values = np.zeros(is_needed.shape)
    errors = np.where(is_needed, np.inf, 0)
    floors = accuracy.absolute_floors.copy()
    needs_attempt = is_needed.any(axis=0)  # for each time

    for attempt in _ATTEMPTS:
        window_ends = float(attempt.window_ratio) ** np.ceil(np.log2(times) / np.log2(attempt.window_ratio))
        for end in with_progress("transient", np.unique(window_ends[needs_attempt]).tolist()):
            columns = np.flatnonzero(needs_attempt & (window_ends == end))
            window = _Window(problem, end, attempt.decay)
            if attempt is _ATTEMPTS[0]:  # the later attempts are judged against the same floors
                curve_floors = accuracy.relative_floors * window.magnitudes
                floors[:, columns] = np.maximum(floors[:, columns], curve_floors[:, None])
            goal = _Goal(accuracy.aim, accuracy.known_part[:, columns], floors[:, columns])
            estimates = window.invert(times[columns], goal)

            is_better = (estimates.errors < errors[:, columns]) | np.isinf(errors[:, columns])
            values[:, columns] = np.where(is_better, estimates.values, values[:, columns])
            errors[:, columns] = np.where(is_better, estimates.errors, errors[:, columns])

            # More damping helps only where it was rounding that kept the error from reaching the aim.
            misses_aim = errors[:, columns] > _MISS_WORTH_A_RETRY * goal.allowed_errors(values[:, columns], slice(None))
            is_due_to_rounding = estimates.errors <= _ERROR_IS_ROUNDING * estimates.rounding
            needs_attempt[columns] = (misses_aim & is_due_to_rounding).any(axis=0)

    cannot_be_told_from_zero = (np.abs(values) <= errors) & (errors < np.inf)
    values[cannot_be_told_from_zero] = 0
    return RewardCurves(values, errors, scales=np.maximum(np.abs(values + accuracy.known_part), floors))


class _Window:
    """The inversion with one damping, for times up to `end`. The cutoff is always the top of its spectrum."""

    def __init__(self, problem: Problem, end: float, decay: float) -> None:
        self._problem = problem
        self._end = end
        self._curve_count = len(problem.guard_row)

        # The product a F(a) is the mean of a curve under the weight a exp(-at), which serves as its typical magnitude.
        damping = decay / end
        row_magnitudes = np.abs(problem.transform(damping, np.zeros(1))[:, 0]) * decay / end
        self.magnitudes = row_magnitudes[: self._curve_count].copy()
        # The tolerance of the fit is in proportion to a row's magnitude, so a larger one loosens the fit of a guard.
        has_separate_guard = problem.guard_row >= self._curve_count
        row_magnitudes[problem.guard_row[has_separate_guard]] = _GUARD_LEEWAY * self.magnitudes[has_separate_guard]
        self._spectrum = Spectrum(problem.transform, damping, row_magnitudes, problem.budget)

        # A separate guard is a running total, and is taken to be continuous.
        guard_count = len(row_magnitudes) - self._curve_count
        self._row_may_jump = np.append(problem.may_jump, np.zeros(guard_count, dtype=bool))

    def invert(self, times: np.ndarray, goal: _Goal) -> _Estimates:
        """Add bands until every value is settled, or until the cutoff can rise no further."""
        spectrum = self._spectrum
        covers_oscillations = self._reach_first_cutoff()
        growth = np.exp(spectrum.damping * times)  # undoes the damping

        # Start from all that lies below the last band. `filtered` sets up the integral with a filter, `at` gives its
        # damped complex value, and `error_bound` is its rounding error.
        below_band = spectrum.filtered(partial(low_pass, cutoff=spectrum.top / 2))
        sums = below_band.at(times).real[: self._curve_count]
        rounding = below_band.error_bound[: self._curve_count, None]
        best = _Estimates(sums * growth, np.full(sums.shape, np.inf), np.zeros(sums.shape))
        if not covers_oscillations:
            return best

        previous_amplitudes = np.zeros(sums.shape)  # zero, so that the first band cannot count as shrinking
        previous_corrected = np.full(sums.shape, np.inf)  # infinite where no kink was fitted to the band before
        pending = np.arange(len(times))  # the times at which some curve is not yet settled
        while True:
            # Step 1: add the last band, and estimate from its amplitude what the higher bands would add.
            band = spectrum.filtered(partial(last_band, cutoff=spectrum.top))
            complex_band = band.at(times[pending])
            sums[:, pending] += complex_band.real[: self._curve_count]
            rounding = rounding + band.error_bound[: self._curve_count, None]
            amplitudes = self._with_guards(np.abs(complex_band))  # the modulus does not depend on the phase
            noise = np.maximum(rounding, self._with_guards(band.error_bound)[:, None])
            values = sums[:, pending]  # a copy, so step 2 leaves the sums as they are
            errors = _truncation_errors(amplitudes, previous_amplitudes[:, pending], noise)
            previous_amplitudes[:, pending] = amplitudes

            # Step 2: where that error is too large, correct for a kink. The error of the corrected value is the misfit
            # of the kink plus the change since the band before. The value with the smaller error is kept.
            allowed = goal.allowed_errors(values * growth[pending], pending) / growth[pending]
            rough = np.flatnonzero(_can_improve(errors, allowed, rounding).any(axis=0))  # positions within `pending`
            kinks = self._fit_kinks(band, times[pending[rough]])
            corrected = values[:, rough] + kinks.correction
            change = np.abs(corrected - previous_corrected[:, pending[rough]])
            corrected_errors = _KINK_SAFETY * (change + kinks.misfit)
            previous_corrected[:, pending[rough]] = np.where(np.isinf(kinks.misfit), np.inf, corrected)
            values[:, rough] = np.where(corrected_errors < errors[:, rough], corrected, values[:, rough])
            errors[:, rough] = np.minimum(corrected_errors, errors[:, rough])

            # Step 3: undo the damping, and record the values that an earlier band had not already settled.
            allowed = allowed * growth[pending]
            was_unsettled = _can_improve(best.errors[:, pending], allowed, best.rounding[:, pending])
            for recorded, damped in zip(best, _Estimates(values, errors + rounding, rounding)):
                recorded[:, pending] = np.where(was_unsettled, damped * growth[pending], recorded[:, pending])
            is_unsettled = _can_improve(best.errors[:, pending], allowed, best.rounding[:, pending])
            pending = pending[is_unsettled.any(axis=0)]

            if len(pending) == 0 or not self._double_cutoff():
                return best

    def _reach_first_cutoff(self) -> bool:
        """Fit the spectrum up to a cutoff that shows every lasting oscillation, and return whether that succeeded."""
        self._spectrum.extend(_FIRST_CUTOFF / self._end)
        needed = 2.0 ** np.ceil(np.log2(self._problem.lowest_cutoff(self._end)))  # a cutoff is a power of 2
        if needed <= self._spectrum.top:
            return True
        return self._spectrum.extend(needed)

    def _double_cutoff(self) -> bool:
        """Fit the spectrum up to twice the cutoff, and return whether that was possible."""
        if self._spectrum.top * self._end > _LAST_CUTOFF:
            return False
        return self._spectrum.extend(2 * self._spectrum.top)

    def _with_guards(self, amounts_by_row: np.ndarray) -> np.ndarray:
        """Return for each curve the larger of its own amount and that of its guard."""
        return np.asarray(np.maximum(amounts_by_row[: self._curve_count], amounts_by_row[self._problem.guard_row]))

    def _fit_kinks(self, band: FilteredCurves, times: np.ndarray) -> KinkFit:
        """Return the fit of the nearby kink that fits best, for each curve and time. With none, the misfit is inf."""
        cutoff = self._spectrum.top
        shape = (self._curve_count, len(times))
        best = KinkFit(correction=np.zeros(shape), misfit=np.full(shape, np.inf))

        # The pairs of a time, given by its column, and a kink that is near enough to affect it.
        columns = []
        kinks = []
        for column, time in enumerate(times):
            for kink in self._problem.kinks_near(time):
                if abs(kink - time) * cutoff < KINK_REACH:
                    columns.append(column)
                    kinks.append(kink)
        if not kinks:
            return best

        # The fit needs the band at some fixed offsets around each kink. Like KINK_REACH, they are in units of 1/cutoff.
        sample_times = np.array(kinks)[:, None] + FIT_OFFSETS / cutoff
        band_values = band.at(sample_times.ravel()).real.reshape(-1, *sample_times.shape)  # (row, pair, offset)
        for pair, (column, kink) in enumerate(zip(columns, kinks)):
            time_after_kink = times[column] - kink
            if abs(time_after_kink) <= _AT_THE_KINK * kink:
                time_after_kink = 0.0
            fit = fit_kink(band_values[:, pair], time_after_kink * cutoff, self._row_may_jump)
            misfit = self._with_guards(fit.misfit)
            is_better = misfit < best.misfit[:, column]
            best.correction[is_better, column] = fit.correction[: self._curve_count][is_better]
            best.misfit[is_better, column] = misfit[is_better]
        return best


def _truncation_errors(amplitudes: np.ndarray, previous_amplitudes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Estimate what all the bands above the cutoff would add, from the amplitudes of the last two bands.

    There is an estimate only if the bands are shrinking, or if the last one is lost in the noise of rounding.
    """
    is_shrinking = amplitudes < _SHRINKING * previous_amplitudes
    errors = np.where(is_shrinking, _TAIL_FACTOR * amplitudes, np.inf)
    is_only_rounding = amplitudes <= _BAND_IS_ROUNDING * noise
    return np.where(is_only_rounding, amplitudes, errors)


def _can_improve(errors: np.ndarray, allowed: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """Return whether each error is larger than allowed, and so far above rounding that a higher cutoff could help."""
    return np.asarray(errors > np.maximum(allowed, _ERROR_IS_ROUNDING * rounding))
