"""The peak of a log-likelihood, and the region around it that a profile interval spans."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import optimize

Surface = Callable[[np.ndarray], float]
FAR = 60.0  # on the scale of the search, as good as infinite
_JUMPS = np.array([0.7, 2, 4, 7, 11, 16])


def _scanned(f: Surface, z: np.ndarray) -> np.ndarray:
    """The model's own values may be far off, so each setting is first tried over many orders of magnitude."""
    best = f(z)
    if best == -math.inf:
        draws = z + np.random.default_rng(0).normal(size=(600, len(z))) * np.geomspace(0.3, 10, 600)[:, None]
        best = f(z := max(draws, key=f))
    for axis in np.tile(np.eye(len(z)), (2, 1)):
        for jump in (*_JUMPS, *-_JUMPS):
            if (value := f(trial := z + jump * axis)) > best + 1e-3:
                z, best = trial, value
    return z


def curvature(f: Surface, z: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope, and minus the second derivatives, by central differences."""
    moves, here = np.diag(steps), f(z)
    with np.errstate(invalid="ignore"):
        up, down, near_up, near_down = (np.array([f(z + k * move) for move in moves]) for k in (1, -1, 0.5, -0.5))
        second = np.diag(2 * here - up - down)
        for i, j in zip(*np.triu_indices(len(z), 1)):
            second[i, j] = second[j, i] = (
                2 * here - f(z + moves[i] + moves[j]) - f(z - moves[i] - moves[j]) - second[i, i] - second[j, j]
            ) / 2
        return (8 * (near_up - near_down) - (up - down)) / (6 * steps), second / np.outer(steps, steps)


def _by_newton(f: Surface, z: np.ndarray) -> tuple[np.ndarray, bool]:
    for _ in range(60):
        slope, bend = curvature(f, z, np.full(len(z), 1e-3))
        if not np.isfinite(bend).all():
            break
        sizes, axes = np.linalg.eigh(bend)
        step = axes @ (axes.T @ slope / np.maximum(np.abs(sizes), 1e-9 * np.abs(sizes).max() + 1e-300))
        step, here = step / max(1, np.abs(step).max() / 2), f(z)
        if slope @ step < 1e-11 * max(1, 1e-3 * abs(here)):
            return (z + step if np.abs(step).max() < 1e-3 else z), True
        if not (share := next((k for k in 0.5 ** np.arange(12) if f(z + k * step) > here), 0)):
            return z, bool(slope @ step < 1e-7)
        z = z + share * step
    return z, False


def climb(f: Surface, z: np.ndarray, scan: bool = True) -> np.ndarray:
    """Newton's method; and where the peak is on an edge, as a uniform law's is, the simplex method."""
    if not len(z) or f(z := _scanned(f, z) if scan else z) == -math.inf:
        return z
    z, settled = _by_newton(f, z)
    for size in () if settled else (0.5, 0.05, 1e-3):
        options = {
            "xatol": 1e-10,
            "fatol": 1e-11,
            "initial_simplex": z + size * np.eye(len(z) + 1, len(z), -1),
            "maxfev": 600 * len(z),
        }
        with np.errstate(invalid="ignore"):
            z = optimize.minimize(lambda own: -f(own), z, method="Nelder-Mead", options=options).x
    return z


def reach(f: Surface, z: np.ndarray, direction: np.ndarray, floor: float, limit: float = FAR) -> float:
    """How far one can go in a direction before the surface falls to the floor."""
    if not direction.any():
        return 0.0
    near, far, most = 0.0, 1.0, limit / np.abs(direction).max()
    while f(z + far * direction) > floor:
        if far > most:
            return far
        near, far = far, 2 * far
    return float(optimize.brentq(lambda r: max(f(z + r * direction) - floor, -50), near, far, xtol=1e-9, rtol=1e-9))


class Region:
    """The points whose log-likelihood is within `drop` of the peak. `axes` make it nearly a ball of radius 1."""

    def __init__(self, f: Surface, peak: np.ndarray, drop: float) -> None:
        self.f, self.peak, self.floor, self.bend = (
            f,
            peak,
            f(peak) - drop,
            curvature(f, peak, np.full(len(peak), 1e-3))[1],
        )
        self.regular = bool(np.isfinite(self.bend).all())
        if self.regular:
            with suppress(np.linalg.LinAlgError):
                self.axes = np.linalg.inv(np.linalg.cholesky(self.bend)).T * math.sqrt(2 * drop)
                return
        self.axes = np.diag(
            [max(reach(f, peak, side * axis, self.floor) for side in (1, -1)) for axis in np.eye(len(peak))]
        )

    def flat(self) -> np.ndarray:
        """The settings that can move, alone or together, without any change in the likelihood."""
        if not self.regular or not len(self.peak):
            return np.zeros(len(self.peak), dtype=bool)
        own = np.sqrt(np.maximum(np.diag(self.bend), 1e-300))
        if (own < 2e-3).any():
            return np.asarray(own < 2e-3)
        sizes, axes = np.linalg.eigh(self.bend / np.outer(own, own))
        return np.asarray((np.abs(axes[:, sizes < 2e-6]) > 0.03).any(axis=1))

    def _edge(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(u * reach(self.f, self.peak, self.axes @ u, self.floor))

    def farthest(self, slope: np.ndarray) -> np.ndarray:
        """The point of the region that lies farthest up a slope: there, the region's edge faces the same way."""
        if not (length := np.linalg.norm(aim := self.axes.T @ slope)) > 0:
            return self.peak
        best, share = self._edge(aim := aim / length), 1.0
        if not self.regular:  # the peak is in a corner, and most ways out of it are shut
            ways = np.vstack(
                [np.eye(len(aim)), -np.eye(len(aim)), np.random.default_rng(0).normal(size=(12, len(aim)))]
            )
            best = max([best, *map(self._edge, ways)], key=aim.__matmul__)
        for _ in range(40 if len(aim) > 1 and best.any() else 0):
            at = self.peak + self.axes @ best
            normal = np.nan_to_num(
                [self.f(at - 1e-5 * own) - self.f(at + 1e-5 * own) for own in self.axes.T], posinf=1, neginf=-1
            )
            turn = aim - normal / (np.linalg.norm(normal) or 1)
            if share * np.linalg.norm(turn) < 2e-4:
                break
            trial = self._edge(best + share * np.linalg.norm(best) * turn)
            best, share = (trial, share) if aim @ trial > aim @ best else (best, share / 2)
        return np.asarray(self.peak + self.axes @ best)
