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
    integrand: Callable[[np.ndarray], np.ndarray],
    edges: np.ndarray,
    *,
    tolerance: float = 3e-8,
    linear: bool = False,
    floor: float = 1.0,
) -> list[Panels]:
    """Panels, in log t unless `linear`, on which the integrand is a polynomial to within the tolerance.

    Gauss's rule doubles the degree, so the integral's error is near the square of the tolerance. That is a share of
    the whole integral, or with a `floor` below 1, of the integral so far plus that share of the whole.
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
        if floor < 1:
            order = np.argsort(np.concatenate([low, *(part.low for part in done)]))
            so_far = np.concatenate([integrals, *(part.integrals for part in done)], axis=-1)[..., order].cumsum(
                axis=-1
            )
            allowed = tolerance * so_far[..., np.argsort(order)[: len(low)]] + floor * allowed + 1e-300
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
    return np.asarray(np.sum([part.integrals.sum(axis=-1) for part in panels(integrand, edges)], axis=0))


class RunningIntegral:
    """The integrals (curve, time) of positive curves from 0, each accurate as a share of itself.

    Past `end`, they grow by less than rounding. A `floor` is a share of the whole below which digits are not needed.
    """

    def __init__(self, integrand: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, floor: float) -> None:
        parts = panels(integrand, edges, tolerance=1e-9, floor=floor)
        order = np.argsort(low := np.concatenate([part.low for part in parts]))
        self.low, self.high = low[order], np.concatenate([part.high for part in parts])[order]
        samples = np.concatenate([part.samples for part in parts], axis=1)[:, order]
        self.series = legendre.legint(samples @ TO_LEGENDRE, lbnd=-1, axis=2)
        each = samples @ WEIGHTS
        self.before = np.hstack([np.zeros((len(each), 1)), each.cumsum(axis=1)])
        matters = (each[:, ::-1].cumsum(axis=1)[:, ::-1] > 1e-20 * self.before[:, -1:]).any(axis=0)
        self.end = float(self.high[max(int(matters.sum()) - 1, 0)])

    def at(self, times: np.ndarray) -> np.ndarray:
        times = np.clip(times, self.low[0], self.high[-1])
        panel = np.searchsorted(self.low, times, side="right") - 1
        low, high = self.low[panel], self.high[panel]
        places = 2 * np.log1p((times - low) / low) / np.log1p((high - low) / low) - 1
        inside = np.einsum("ctn,tn->ct", self.series[:, panel], legendre.legvander(places, ORDER))
        inside = np.where(times > low, np.maximum(inside, 0), 0)
        return np.where(times < high, self.before[:, panel] + inside, self.before[:, panel + 1])
