"""The derivatives of measures that come from the approximate method, and so are known to only a few digits.

Short steps would magnify their errors, so a setting (a parameter, or an argument of a distribution) is changed in steps
h of a few per cent. Write f(kh) for a measure after k steps. The derivative is that of the polynomial through those
values. With k = -2, ..., 2 this is the five-point central difference

    f'(0) = (f(-2h) - 8 f(-h) + 8 f(h) - f(2h)) / (12h),

and the offsets k at which the model is not valid are left out. In general f'(0) = Σ w[k] f(kh), with the weights w from
the inverse of the Vandermonde matrix. The error bound is the sum of two parts:

- the errors of the solutions, Σ |w[k]| * (the absolute error bound of f(kh));
- the truncation error, estimated from the difference to the derivative of the parabola through three of the solutions.
"""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from rpgt.analysis.steady.measures import SteadyStateResult, compute_measures
from rpgt.errors import RPGTError
from rpgt.model.system import System
from rpgt.studies.derivatives import Derivative, few_digits_note

# These three values are empirical.
_RELATIVE_STEP = Fraction(1, 25)
_SIZE_OF_ZERO_SETTING = Fraction(1, 1000)  # what stands in for the size of a setting that is 0
_TRUNCATION_FRACTION = 1 / 4  # of the difference from the parabola's derivative, which is the less accurate one

_POINTS_OF_PARABOLA = 3


def long_step_derivatives(
    system: System, measures: list[str], setting: str, value: Fraction, baseline: SteadyStateResult
) -> dict[str, Derivative] | None:
    """Return the derivatives in a setting at its `value`, where the measures and their errors are `baseline`.

    A measure is left out if it is infinite or NaN at any step. The result is None if too few steps give a valid model.
    """
    step = (abs(value) or _SIZE_OF_ZERO_SETTING) * _RELATIVE_STEP
    by_offset = {0: baseline}

    def solve_if_valid(offset: int) -> None:
        with suppress(RPGTError):
            by_offset[offset] = compute_measures(system.replace({setting: value + offset * step}), measures)

    for offset in (1, -1, 2, -2):
        solve_if_valid(offset)
    if -1 not in by_offset and len(by_offset) <= _POINTS_OF_PARABOLA:
        solve_if_valid(3)  # the setting is at its lower limit, so a fourth point is taken above it
    if len(by_offset) < _POINTS_OF_PARABOLA:
        return None

    offsets = list(by_offset)
    weights = _derivative_weights(offsets, float(step))
    parabola_weights = _derivative_weights(offsets[:_POINTS_OF_PARABOLA], float(step))
    derivatives = {}
    for name in measures:
        solutions = [(float(solution.measures[name]), solution.errors[name]) for solution in by_offset.values()]
        values, relative_errors = np.array(solutions).T
        if np.isfinite(values).all():
            derivatives[name] = _derivative(values, relative_errors, weights, parabola_weights)
    return derivatives


def _derivative_weights(offsets: list[int], step: float) -> np.ndarray:
    """Return the weights that turn values at these offsets into the slope at 0 of the polynomial through them."""
    # Row j of the inverse gives the polynomial's coefficient of k**j, and the slope is the coefficient of k.
    inverse = np.linalg.inv(np.vander(np.array(offsets), increasing=True))
    return np.asarray(inverse[1] / step)


def _derivative(
    values: np.ndarray, relative_errors: np.ndarray, weights: np.ndarray, parabola_weights: np.ndarray
) -> Derivative:
    """Return one measure's derivative with its error bound. One that lies within its error bound is given as 0."""
    slope = float(weights @ values)
    parabola_slope = parabola_weights @ values[:_POINTS_OF_PARABOLA]
    solution_error = float(np.abs(weights) @ np.abs(values * relative_errors))
    truncation_error = float(abs(slope - parabola_slope)) * _TRUNCATION_FRACTION
    error_bound = solution_error + truncation_error

    note = few_digits_note(error_bound) if slope else None
    if abs(slope) > error_bound:
        return Derivative(slope, note, error_bound)
    return Derivative(0.0 * slope, note, error_bound)  # the product is NaN, and not 0, if the slope has overflowed
