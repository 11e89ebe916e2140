"""The derivatives of a model's measures in one setting, by finite differences of its exact solutions.

Write f(h) for a measure when the setting (a parameter, or an argument of a clock) is changed by the step h.

1. Jumps. For a tiny h, a continuous measure changes about as much from h to 2h as from 0 to h. If nearly all of the
   change comes in the first step, the measure is discontinuous, and has no derivative. That happens when a rate of zero
   becomes positive, so that a transition appears.

2. In "high precision", which is for a small model with rates only, the measures are known to 140 digits. The one-sided
   formula

       f'(0) = (4 f(h) - f(2h) - 3 f(0)) / (2h) + O(h²)

   with the same tiny h then gives all the digits of a float.

3. Otherwise, integrals over clocks and the solver for large models give only about 15 digits, so h cannot be tiny.
   The central difference D(h) = (f(h) - f(-h)) / (2h) is computed for h, h/2, h/4, ..., and its error terms h², h⁴, ...
   are removed one by one by Richardson extrapolation. If the model is valid on one side only, as it is at a rate of
   zero, D(h) = (f(h) - f(0)) / h, whose error terms are h, h², ...

Steps are in proportion to a "scale", which is normally the size of the setting. All arithmetic is on exact fractions,
so that taking the differences adds no rounding error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeGuard

from rpgt.analysis.results import Note, NoteKind
from rpgt.model.expressions.arithmetic import to_float

# The value of each measure, by name: a Fraction if it is finite, and otherwise the float inf or NaN.
MeasureValues = dict[str, Any]

WORKING_DIGITS = 140  # the decimal digits that the solver is asked to work with


class Precision(NamedTuple):
    """The numbers that depend on how many digits of the measures are known."""

    tiny_step: Fraction  # the h of steps 1 and 2, as a fraction of the scale
    resolution: Fraction  # a derivative below resolution * |measure| / scale cannot be told from 0
    widening: int  # the factor by which `refined_with_longer_steps` lengthens the scale each time


# With h = 1e-45, the error O(h²) of the formula is 1e-90, and the rounding error is 1e-140/h = 1e-95. The resolution
# is 100 times the larger of those. The two factors for widening are empirical.
HIGH_PRECISION = Precision(tiny_step=Fraction(1, 10**45), resolution=Fraction(1, 10**88), widening=10**40)
# Here the tiny step serves only to find jumps. The resolution is _NOISE_MARGIN times _RELATIVE_NOISE.
FLOAT_PRECISION = Precision(tiny_step=Fraction(1, 10**12), resolution=Fraction(1, 10**11), widening=10**3)

# The thresholds below are empirical.
# A measure jumps if |f(h) - f(0)| > _JUMP_RATIO * |f(2h) - f(h)| + _SMALLEST_JUMP * |f(0)|.
_JUMP_RATIO = 1000
_SMALLEST_JUMP = Fraction(1, 10**9)

_RELATIVE_NOISE = Fraction(1, 10**14)  # the rounding error of a measure that is not known in high precision
_NOISE_MARGIN = 1000  # a derivative counts as 0 unless, over one scale, it changes the measure by this many such errors

_FIRST_STEP = Fraction(1, 32)  # of the scale
_MOST_HALVINGS = 30
_FEWEST_DIFFERENCES = 3  # extrapolation starts when there are this many difference quotients,
_MOST_DIFFERENCES = 6  # and uses at most this many, from the shortest steps
_TARGET_ERROR = Fraction(1, 10**10)  # the halving stops at this relative error,
_TARGET_FRACTION_OF_NOISE = Fraction(1, 30)  # or at this fraction of what rounding may do to a difference quotient
_NOTABLE_ERROR = Fraction(1, 10**6)  # a relative error above this spoils the six digits that tables show

# At a kink, the gap between the slopes to the right and to the left does not shrink with the step. Elsewhere it halves
# when the step is halved. The threshold lies midway between those two ratios.
_KINK_GAP_RATIO = Fraction(3, 4)
_KINK_NOISE_MARGIN = 100  # the gap must also be this many times the smallest derivative that can be told from 0

_WELL_RESOLVED = 10**5  # a derivative that is this many times the resolution needs no longer steps

# Users' code may compare the column `note` with these texts.
_JUMP = Note(NoteKind.JUMP, "jumps here")
_KINK = Note(NoteKind.KINK, "a kink: the mean of the two slopes")
_WHOLE_STEP = Note(NoteKind.WHOLE_STEP, "step of +1")


class Derivative(NamedTuple):
    """The derivative of one measure, with an estimate of its absolute error, which is 0 if that is negligible."""

    value: float
    note: Note | None = None
    error_bound: float = 0.0


def few_digits_note(error_bound: float) -> Note:
    """Return the note for a derivative whose absolute error is large enough to mention."""
    return Note(NoteKind.FEW_DIGITS, f"only known to within {error_bound:.0e}")


def is_finite(value: Fraction | float) -> TypeGuard[Fraction]:
    """Return whether an entry of `MeasureValues` is finite."""
    return isinstance(value, Fraction)


def is_undefined(value: Fraction | float) -> bool:
    """Return whether a measure has no value, as the mean down time of a system that never fails has none."""
    return isinstance(value, float) and math.isnan(value)


class _Extrapolation(NamedTuple):
    """An extrapolated derivative. The error comes first, so that `min` picks the most accurate one."""

    error: Fraction
    value: Fraction


def _richardson(quotients: list[Fraction], ratio: int) -> _Extrapolation:
    """Extrapolate difference quotients to a step of 0. Each one has half the step of the one before it.

    Halving the step divides the k-th error term by ratio**k, so pass k removes that term by combining neighbours. The
    error is estimated as the change that the last pass made.
    """
    estimates = quotients[-_MOST_DIFFERENCES:]
    before_last_pass = estimates[-1]
    for k in range(1, len(estimates)):
        before_last_pass = estimates[-1]
        estimates = [fine + (fine - coarse) / (ratio**k - 1) for coarse, fine in zip(estimates, estimates[1:])]
    (value,) = estimates
    return _Extrapolation(error=abs(value - before_last_pass), value=value)


@dataclass
class _HalvingSequence:
    """The difference quotients of one measure as the step is halved, and the best extrapolation so far."""

    quotients: list[Fraction] = field(default_factory=list)
    slope_gaps: list[Fraction] = field(default_factory=list)  # the slope to the right minus that to the left
    best: _Extrapolation | None = None

    def add(self, slopes: list[Fraction]) -> _Extrapolation | None:
        """Take in the one or two one-sided slopes for the next step, and extrapolate if there are enough steps."""
        self.quotients.append(Fraction(sum(slopes), len(slopes)))  # the mean of two is the central difference
        self.slope_gaps.append(slopes[0] - slopes[-1])
        if len(self.quotients) < _FEWEST_DIFFERENCES:
            return None
        is_central = len(slopes) == 2
        latest = _richardson(self.quotients, ratio=4 if is_central else 2)
        self.best = min(self.best or latest, latest)
        return latest

    def restart(self) -> None:
        """Forget the quotients, because extrapolation needs consecutive steps and one is missing."""
        self.quotients = []
        self.slope_gaps = []


@dataclass(frozen=True)
class Differentiator:
    """The measures as functions of one setting, and their derivatives at its present value.

    Attributes
    ----------
    measures_after : callable
        It takes a step h and returns the measures f(h), or None if the model is not valid there.
    baseline : MeasureValues
        The measures f(0).
    scale : Fraction
        The positive length to which the steps are in proportion.
    precision : Precision
        HIGH_PRECISION or FLOAT_PRECISION.
    """

    measures_after: Callable[[Fraction], MeasureValues | None]
    baseline: MeasureValues
    scale: Fraction
    precision: Precision

    @property
    def _finite_measures(self) -> list[str]:
        return [name for name, value in self.baseline.items() if is_finite(value)]

    def whole_step_differences(self) -> dict[str, Derivative] | None:
        """Return f(1) - f(0) for each finite measure, or None if the model is not valid after that step."""
        stepped = self.measures_after(Fraction(1))
        if stepped is None:
            return None
        differences = {name: float(stepped[name] - self.baseline[name]) for name in self._finite_measures}
        return {name: Derivative(difference, _WHOLE_STEP) for name, difference in differences.items()}

    def derivatives(self) -> dict[str, Derivative] | None:
        """Return the derivatives, or None if the model is valid on neither side.

        A measure that jumps gets NaN and a note. One that stays infinite or undefined is left out.
        """
        valid_sides = []  # 1 if the setting can be raised, and -1 if it can be lowered
        jumps = {}
        one_sided_slopes = {}
        for side in (1, -1):
            step = side * self.scale * self.precision.tiny_step
            after_one = self.measures_after(step)
            if after_one is None:
                continue
            valid_sides.append(side)
            after_two = self.measures_after(2 * step) or after_one  # f(h) stands in if f(2h) is not valid
            for name, f0 in self.baseline.items():
                f1, f2 = after_one[name], after_two[name]
                if f1 == f0 or (is_undefined(f1) and is_undefined(f0)):
                    continue
                if _is_jump(f0, f1, f2):
                    jumps[name] = Derivative(math.nan, _JUMP)
                elif self.precision is HIGH_PRECISION:
                    # The formula of step 2. If both sides give a slope, the left one replaces the right one.
                    one_sided_slopes[name] = (4 * f1 - f2 - 3 * f0) / (2 * step)
        if not valid_sides:
            return None

        continuous = [name for name in self._finite_measures if name not in jumps]
        if self.precision is not HIGH_PRECISION:
            return jumps | self._by_extrapolation(continuous, valid_sides)
        return jumps | {name: self._zero_if_unresolved(name, one_sided_slopes.get(name, 0)) for name in continuous}

    def _smallest_resolved(self, name: str) -> Fraction:
        """Return the smallest derivative of a measure that steps on this scale can tell from 0."""
        return Fraction(abs(self.baseline[name]) * self.precision.resolution / self.scale)

    def _zero_if_unresolved(self, name: str, slope: Fraction) -> Derivative:
        if abs(slope) > self._smallest_resolved(name):
            return Derivative(float(to_float(slope)))  # `to_float` gives inf where `float` would overflow
        return Derivative(0.0)

    def _by_extrapolation(self, names: list[str], sides: list[int]) -> dict[str, Derivative]:
        """Halve the step until each measure's extrapolated derivative has converged. `sides` holds 1, -1 or both."""
        sequences = {name: _HalvingSequence() for name in names}
        unconverged = set(names)
        step = self.scale * _FIRST_STEP
        for _ in range(_MOST_HALVINGS):
            if not unconverged:
                break
            stepped = {side * step: self.measures_after(side * step) for side in sides}
            for name in sorted(unconverged):
                slopes = self._one_sided_slopes(name, stepped)
                if slopes is None:
                    sequences[name].restart()
                    continue
                latest = sequences[name].add(slopes)
                if latest is not None and self._has_converged(name, latest, step):
                    unconverged.remove(name)
            step /= 2

        derivatives = {}
        for name, sequence in sequences.items():
            if sequence.best is not None:
                derivatives[name] = self._with_note(name, sequence.best, sequence.slope_gaps)
        return derivatives

    def _one_sided_slopes(self, name: str, stepped: dict[Fraction, MeasureValues | None]) -> list[Fraction] | None:
        """Return (f(h) - f(0))/h for each step h, or None if some f(h) is missing or not finite."""
        slopes = []
        for step, measures in stepped.items():
            if measures is None or not is_finite(measures[name]):
                return None
            slopes.append((measures[name] - self.baseline[name]) / step)
        return slopes

    def _noise(self, name: str) -> Fraction:
        """Return the absolute rounding error of a measure that is not known in high precision."""
        size = abs(self.baseline[name])
        if name == "availability":
            size = min(size, abs(1 - size))  # near 1, it is as accurate as the small unavailability
        return Fraction(size * _RELATIVE_NOISE)

    def _has_converged(self, name: str, latest: _Extrapolation, step: Fraction) -> bool:
        noise_in_quotient = self._noise(name) / step
        return latest.error <= max(abs(latest.value) * _TARGET_ERROR, noise_in_quotient * _TARGET_FRACTION_OF_NOISE)

    def _with_note(self, name: str, best: _Extrapolation, slope_gaps: list[Fraction]) -> Derivative:
        """Return an extrapolated derivative, with a note if it is at a kink or has few digits."""
        noise_floor = _NOISE_MARGIN * self._noise(name) / self.scale
        notable_error = abs(best.value) * _NOTABLE_ERROR

        if len(slope_gaps) >= _FEWEST_DIFFERENCES:
            previous_gap, last_gap = abs(slope_gaps[-2]), abs(slope_gaps[-1])
            if last_gap > max(previous_gap * _KINK_GAP_RATIO, _KINK_NOISE_MARGIN * noise_floor, notable_error):
                return Derivative(float(best.value), _KINK)
        if abs(best.value) <= noise_floor:
            return Derivative(0.0)
        note = few_digits_note(float(best.error)) if best.error > notable_error else None
        return Derivative(float(best.value), note, float(best.error))

    def refined_with_longer_steps(
        self, derivatives: dict[str, Derivative], largest_scale: Fraction
    ) -> dict[str, Derivative]:
        """Return the derivatives, with those that were barely resolved computed again on longer and longer scales.

        Steps in proportion to a tiny setting may change a measure by little more than its rounding error. A derivative
        from longer steps is accepted only if it has no note and agrees with the earlier one, within twice the earlier
        resolution. That rejects steps which are too long for the measure's curvature.
        """
        derivatives = dict(derivatives)
        current = self
        while current.scale < largest_scale:
            resolutions = current._barely_resolved(derivatives)
            if not resolutions:
                break
            current = replace(current, scale=min(current.scale * self.precision.widening, largest_scale))

            # One or two solutions show whether steps on this scale have any effect, before many are spent on them.
            first_step = current.scale * _FIRST_STEP
            stepped = self.measures_after(first_step) or self.measures_after(-first_step)
            if stepped is None or all(stepped[name] == self.baseline[name] for name in resolutions):
                continue

            for name, candidate in (current.derivatives() or {}).items():
                if name not in resolutions or candidate.note is not None:
                    continue
                if abs(candidate.value - derivatives[name].value) <= 2 * resolutions[name]:
                    derivatives[name] = candidate
        return derivatives

    def _barely_resolved(self, derivatives: dict[str, Derivative]) -> dict[str, Fraction]:
        """Return the smallest derivative that can be resolved, for each measure whose derivative is near it."""
        resolutions = {}
        for name in self._finite_measures:
            smallest = self._smallest_resolved(name)
            if name in derivatives and abs(derivatives[name].value) < _WELL_RESOLVED * smallest:
                resolutions[name] = smallest
        return resolutions


def _is_jump(f0: Fraction, f1: Fraction, f2: Fraction) -> bool:
    """Return whether a measure is discontinuous, given f(0), f(h) and f(2h), of which the first two differ."""
    if not (is_finite(f0) and is_finite(f1) and is_finite(f2)):
        return True
    return abs(f1 - f0) > _JUMP_RATIO * abs(f2 - f1) + _SMALLEST_JUMP * abs(f0)
