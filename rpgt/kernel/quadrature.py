"""Adaptive Gauss-Legendre panels for many integrands at once, each to its own relative accuracy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from rpgt.errors import RPGTError

ORDER = 20
NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_LEGENDRE = legendre.legvander(NODES, ORDER - 1) * WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)
_SUMMARY = np.column_stack([WEIGHTS, TO_LEGENDRE[:, -2:]])


class Panels(NamedTuple):
    """`samples[..., panel, node]` is the integrand at `times[panel, node]`, times dt/dx for x in (-1, 1)."""

    low: np.ndarray
    high: np.ndarray
    times: np.ndarray
    samples: np.ndarray
    integrals: np.ndarray


def panels(
    integrand: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, *, tolerance: float = 3e-8, linear: bool = False
) -> list[Panels]:
    """Panels, in log t unless `linear`, on which the integrand is a polynomial to within the tolerance.

    Gauss's rule doubles the degree, so the integral's error is near the square of the tolerance.
    """
    low, high = edges[:-1], edges[1:]
    done: list[Panels] = []
    settled = 0.0
    for _ in range(60):
        if linear:
            stretch = ((high - low) / 2)[:, None]
            times, middle = low[:, None] + stretch * (NODES + 1), (low + high) / 2
        else:
            half = np.log1p((high - low) / low)[:, None] / 2
            times, middle = low[:, None] * np.exp(half * (NODES + 1)), np.sqrt(low) * np.sqrt(high)
            stretch = half * times
        samples = integrand(times.ravel())
        samples = samples.reshape(*samples.shape[:-1], *times.shape)
        samples *= stretch
        summary = (samples.reshape(-1, ORDER) @ _SUMMARY).reshape(*samples.shape[:-1], 3)
        integrals = summary[..., 0]
        allowed = tolerance * np.abs(settled + integrals.sum(axis=-1, keepdims=True)) + 1e-300
        errors = np.abs(summary[..., 1]) + np.abs(summary[..., 2])
        fine = (errors <= allowed).reshape(-1, len(low)).all(axis=0)
        done.append(Panels(low[fine], high[fine], times[fine], samples[..., fine, :], integrals[..., fine]))
        if fine.all():
            return done
        settled = settled + done[-1].integrals.sum(axis=-1, keepdims=True)
        low, high = np.concatenate([low[~fine], middle[~fine]]), np.concatenate([middle[~fine], high[~fine]])
        if len(low) > 2000:
            break
    raise RPGTError("an integral over a clock's law does not settle; check the clock's arguments, or use simulate")


def integral(integrand: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> np.ndarray:
    """The integral over the last axis, from the first edge (which is positive) to the last."""
    return np.sum([part.integrals.sum(axis=-1) for part in panels(integrand, edges)], axis=0)
