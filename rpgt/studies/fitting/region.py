"""The likelihood region: the points at which a log-likelihood f is within some `drop` of its peak.

The profile interval of a quantity is the range of its values over this region. Near a regular peak, f is quadratic,

    f(peak + d) = f(peak) - dᵀHd/2,

where H is the observed information (minus the Hessian), and so the region is nearly an ellipsoid. With the Cholesky
factorization H = LLᵀ, the matrix of axes A = sqrt(2 * drop) * L⁻ᵀ maps the unit ball onto that ellipsoid. The search
works in the "standard" coordinates u of that ball, with the point peak + Au, but it always uses the true edge.

The tolerances and numbers of iterations are empirical.
"""

import math

import numpy as np
from scipy import optimize

from rpgt.studies.fitting.peak import Surface, derivatives_at

# Coordinates are mostly logarithms, and so one of this size is as good as infinite: exp(60) is 1e26.
FAR = 60.0

_DEEPEST_FALL = -50  # the least value given for f minus its floor, since the root finder cannot use -inf
_DISTANCE_TOLERANCE = 1e-9

# The tests for coordinates that f does not determine. The last two apply to H when it is scaled to a unit diagonal.
_FLAT_COORDINATE = 2e-3  # sqrt(H[i,i]) below this means a standard error of more than 500
_FLAT_COMBINATION = 2e-6  # an eigenvalue below this means that f is flat along its eigenvector
_PART_OF_COMBINATION = 0.03  # a coordinate takes part in such an eigenvector if its entry exceeds this
_TINY = 1e-300  # keeps the square root of H[i,i] real

_RANDOM_DIRECTIONS = 12
_MOST_TURNS = 40
_NORMAL_STEP = 1e-5  # in standard coordinates, for the differences that give the normal of the edge
_SMALLEST_TURN = 2e-4  # in radians, roughly


def distance_to_floor(f: Surface, start: np.ndarray, direction: np.ndarray, floor: float, limit: float = FAR) -> float:
    """Return the multiple of a direction at which f falls to `floor`, by doubling and then by Brent's method.

    If f is still above the floor when some coordinate has changed by `limit`, the multiple reached is returned.
    """
    if not direction.any():
        return 0.0
    longest = limit / np.abs(direction).max()
    inside = 0.0
    outside = 1.0
    while f(start + outside * direction) > floor:
        if outside > longest:
            return outside
        inside = outside
        outside *= 2

    def height_above_floor(multiple: float) -> float:
        return max(f(start + multiple * direction) - floor, _DEEPEST_FALL)

    tolerance = _DISTANCE_TOLERANCE
    return float(optimize.brentq(height_above_floor, inside, outside, xtol=tolerance, rtol=tolerance))


class Region:
    """The points at which f is within `drop` of its value at `peak`.

    Attributes
    ----------
    peak : ndarray
        The point at which f is greatest.
    axes : ndarray
        The matrix A. Each column is one axis of the region.
    is_regular : bool
        Whether f is finite all around the peak. Otherwise, the peak is on the edge of where the model is valid.
    """

    def __init__(self, f: Surface, peak: np.ndarray, drop: float) -> None:
        self.peak = peak
        self._f = f
        self._floor = f(peak) - drop
        self._information = derivatives_at(f, peak).information
        self.is_regular = bool(np.isfinite(self._information).all())

        factor = _cholesky_factor(self._information) if self.is_regular else None
        if factor is not None:
            self.axes = np.linalg.inv(factor).T * math.sqrt(2 * drop)
        else:
            # There is no ellipsoid, so the region's extent along each coordinate is measured.
            self.axes = np.diag([self._extent_along(axis) for axis in np.eye(len(peak))])

    def _extent_along(self, axis: np.ndarray) -> float:
        return max(distance_to_floor(self._f, self.peak, side * axis, self._floor) for side in (1, -1))

    def undetermined(self) -> np.ndarray:
        """Return whether each coordinate can change, alone or with others, with almost no change in f."""
        if not self.is_regular or len(self.peak) == 0:
            return np.zeros(len(self.peak), dtype=bool)
        scales = np.sqrt(np.maximum(np.diag(self._information), _TINY))
        is_flat = np.asarray(scales < _FLAT_COORDINATE)
        if is_flat.any():
            return is_flat

        eigenvalues, eigenvectors = np.linalg.eigh(self._information / np.outer(scales, scales))
        flat_directions = eigenvectors[:, eigenvalues < _FLAT_COMBINATION]
        return np.asarray((np.abs(flat_directions) > _PART_OF_COMBINATION).any(axis=1))

    def farthest_along(self, gradient: np.ndarray) -> np.ndarray:
        """Return the point of the region at which a linear function with this gradient is greatest."""
        aim = self.axes.T @ gradient  # the gradient in standard coordinates
        length = np.linalg.norm(aim)
        if not length > 0:
            return self.peak
        aim = aim / length

        best = self._edge_towards(aim)  # this is the answer if the region is exactly an ellipsoid
        if not self.is_regular:
            # The peak is in a corner, and most directions leave the region at once, so others are tried too.
            identity = np.eye(len(aim))
            random_directions = np.random.default_rng(0).normal(size=(_RANDOM_DIRECTIONS, len(aim)))
            others = [self._edge_towards(way) for way in np.vstack([identity, -identity, random_directions])]
            best = max([best, *others], key=lambda edge_point: aim @ edge_point)
        if len(aim) > 1 and best.any():
            best = self._follow_edge(best, aim)
        return np.asarray(self.peak + self.axes @ best)

    def _edge_towards(self, direction: np.ndarray) -> np.ndarray:
        """Return where the ray from the peak in a direction meets the edge. Both are in standard coordinates."""
        return np.asarray(direction * distance_to_floor(self._f, self.peak, self.axes @ direction, self._floor))

    def _follow_edge(self, best: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """Go along the edge until its outward normal points along `aim`: Lagrange's condition for a maximum."""
        step_size = 1.0
        for _ in range(_MOST_TURNS):
            turn = aim - self._outward_normal(best)
            if step_size * np.linalg.norm(turn) < _SMALLEST_TURN:
                break
            trial = self._edge_towards(best + step_size * np.linalg.norm(best) * turn)
            if aim @ trial > aim @ best:
                best = trial
            else:
                step_size /= 2
        return best

    def _outward_normal(self, edge_point: np.ndarray) -> np.ndarray:
        """Return the unit vector along which f falls fastest, in standard coordinates."""
        point = self.peak + self.axes @ edge_point
        falls = [self._f(point - _NORMAL_STEP * axis) - self._f(point + _NORMAL_STEP * axis) for axis in self.axes.T]
        normal = np.nan_to_num(falls, posinf=1, neginf=-1)  # beside an invalid point, only the sign is known
        return np.asarray(normal / (np.linalg.norm(normal) or 1))


def _cholesky_factor(matrix: np.ndarray) -> np.ndarray | None:
    """Return L with LLᵀ = matrix, or None if the matrix is not positive definite."""
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
