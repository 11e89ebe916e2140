"""The maximum of a log-likelihood (or log-posterior) f, whose coordinates are unbounded and mostly logarithmic.

1. A coarse scan along each coordinate finds the right order of magnitude.
2. Newton's method, with a halving line search, finds the maximum. Its step is H⁻¹g, where g is the gradient and H is
   the observed information (minus the Hessian), both by central differences.
3. If that does not converge, as when the maximum is on the edge of where f is finite, the Nelder-Mead simplex method
   takes over. The likelihood of a uniform distribution has such a maximum.

f is -inf where the model is not valid. The step sizes, tolerances and numbers of iterations are empirical.
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

Surface = Callable[[np.ndarray], float]

_RANDOM_STARTS = 600  # the number of points that are tried around a start that is not valid
_RANDOM_SPREADS = (0.3, 10)  # the standard deviations of the first and of the last of them
_SCAN_JUMPS = (0.7, 2, 4, 7, 11, 16)  # on a logarithmic coordinate, these are factors from 2 to about ten million
_SCAN_PASSES = 2
_SCAN_GAIN = 1e-3  # a jump must raise f by this much

_DIFFERENCE_STEP = 1e-3

_NEWTON_ITERATIONS = 60
_SMALLEST_CURVATURE = 1e-9  # as a fraction of the largest; it limits the step in a direction in which f is flat
_TINY = 1e-300  # prevents a division by zero
_LONGEST_STEP = 2  # in any coordinate
# Newton's method has converged when g·step, which is twice the rise that the step promises, is below _CONVERGED. Where
# |f| exceeds _LARGE_HEIGHT, its rounding error is larger, and the limit grows in proportion.
_CONVERGED = 1e-11
_LARGE_HEIGHT = 1e3
_NEARLY_CONVERGED = 1e-7  # the limit for when no part of the step raises f
_SHORT_STEP = 1e-3  # after convergence, a last step is still taken if it is shorter than this
_LINE_SEARCH_HALVINGS = 12

_SIMPLEX_SIZES = (0.5, 0.05, 1e-3)  # a simplex can collapse before it reaches the maximum, so it is restarted
_SIMPLEX_TOLERANCES = {"xatol": 1e-10, "fatol": 1e-11}
_SIMPLEX_EVALUATIONS = 600  # for each coordinate


def maximize(f: Surface, start: np.ndarray, scan: bool = True) -> np.ndarray:
    """Return the point at which f is greatest. Without `scan`, the start must be of the right order of magnitude."""
    if len(start) == 0:
        return start
    point = _scanned(f, start) if scan else start
    if f(point) == -math.inf:
        return point
    newton = _by_newton(f, point)
    if newton.has_converged:
        return newton.point
    return _by_simplex(f, newton.point)


def _scanned(f: Surface, point: np.ndarray) -> np.ndarray:
    """Return a better start, since the model's values may be far from those that the records suggest."""
    height = f(point)
    if height == -math.inf:
        spreads = np.geomspace(*_RANDOM_SPREADS, _RANDOM_STARTS)[:, np.newaxis]
        deviates = np.random.default_rng(0).normal(size=(_RANDOM_STARTS, len(point)))
        point = max(point + deviates * spreads, key=f)
        height = f(point)

    jumps = [*_SCAN_JUMPS, *(-jump for jump in _SCAN_JUMPS)]
    for _ in range(_SCAN_PASSES):
        for axis in np.eye(len(point)):
            for jump in jumps:
                trial = point + jump * axis
                trial_height = f(trial)
                if trial_height > height + _SCAN_GAIN:
                    point = trial
                    height = trial_height
    return point


class Derivatives(NamedTuple):
    """The first and second derivatives of f. They are not finite if f is -inf near the point."""

    gradient: np.ndarray
    information: np.ndarray  # minus the matrix of second derivatives


def derivatives_at(f: Surface, point: np.ndarray) -> Derivatives:
    """Return the derivatives by central differences."""
    h = _DIFFERENCE_STEP
    steps = h * np.eye(len(point))
    height = f(point)

    def along_axes(multiple: float) -> np.ndarray:
        return np.array([f(point + multiple * step) for step in steps])

    with np.errstate(invalid="ignore"):
        up, down = along_axes(1), along_axes(-1)
        half_up, half_down = along_axes(0.5), along_axes(-0.5)
        gradient = (8 * (half_up - half_down) - (up - down)) / (6 * h)  # the five-point formula, with the step h/2

        # Minus the second difference along the diagonal of axes i and j is h²(H[i,i] + 2 H[i,j] + H[j,j]).
        differences = np.diag(2 * height - up - down)
        for i, j in combinations(range(len(point)), 2):
            along_diagonal = 2 * height - f(point + steps[i] + steps[j]) - f(point - steps[i] - steps[j])
            differences[i, j] = differences[j, i] = (along_diagonal - differences[i, i] - differences[j, j]) / 2
        return Derivatives(gradient, differences / (h * h))


class _NewtonResult(NamedTuple):
    point: np.ndarray
    has_converged: bool


def _by_newton(f: Surface, point: np.ndarray) -> _NewtonResult:
    for _ in range(_NEWTON_ITERATIONS):
        gradient, information = derivatives_at(f, point)
        if not np.isfinite(information).all():
            break
        step = _newton_step(gradient, information)
        height = f(point)
        rise = gradient @ step
        if rise < _CONVERGED * max(1, abs(height) / _LARGE_HEIGHT):
            if np.abs(step).max() < _SHORT_STEP:
                point = point + step
            return _NewtonResult(point, has_converged=True)

        higher_point = _line_search(f, point, step, height)
        if higher_point is None:
            return _NewtonResult(point, has_converged=bool(rise < _NEARLY_CONVERGED))
        point = higher_point
    return _NewtonResult(point, has_converged=False)


def _newton_step(gradient: np.ndarray, information: np.ndarray) -> np.ndarray:
    """Return H⁻¹g, with each eigenvalue of H replaced by its size, so that the step goes uphill even at a saddle."""
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    sizes = np.abs(eigenvalues)
    curvatures = np.maximum(sizes, _SMALLEST_CURVATURE * sizes.max() + _TINY)
    step = eigenvectors @ (eigenvectors.T @ gradient / curvatures)
    return np.asarray(step / max(1, np.abs(step).max() / _LONGEST_STEP))


def _line_search(f: Surface, point: np.ndarray, step: np.ndarray, height: float) -> np.ndarray | None:
    """Halve a step until it leads above `height`, and return where it leads, or None if it never does."""
    for halvings in range(_LINE_SEARCH_HALVINGS):
        trial: np.ndarray = point + 0.5**halvings * step
        if f(trial) > height:
            return trial
    return None


def _by_simplex(f: Surface, point: np.ndarray) -> np.ndarray:
    dimension = len(point)
    unit_simplex = np.vstack([np.zeros(dimension), np.eye(dimension)])
    for size in _SIMPLEX_SIZES:
        options = {
            **_SIMPLEX_TOLERANCES,
            "initial_simplex": point + size * unit_simplex,
            "maxfev": _SIMPLEX_EVALUATIONS * dimension,
        }
        with np.errstate(invalid="ignore"):
            point = optimize.minimize(lambda trial: -f(trial), point, method="Nelder-Mead", options=options).x
    return point
