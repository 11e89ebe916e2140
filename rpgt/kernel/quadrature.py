"""Adaptive Gauss-Legendre quadrature for many integrands at once, each to the same relative accuracy.

The range is cut into *panels*, each of which is mapped to x in (-1, 1) and sampled at the nodes of Gauss's rule. The
samples give the coefficients c[n] of the integrand in the Legendre polynomials P_n(x). The size of the last two
estimates how far the integrand is from a polynomial. A panel on which it is too far is halved.

An integrand maps an array of times to an array whose last axis is the time. Its other axes are separate integrals.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from rpgt.errors import RPGTError

Integrand = Callable[[np.ndarray], np.ndarray]

ORDER = 20  # the number of nodes in a panel
NODES, WEIGHTS = legendre.leggauss(ORDER)
# samples @ TO_LEGENDRE gives the coefficients c[n] = (n + 1/2) * integral of f(x) P_n(x) dx.
TO_LEGENDRE = legendre.legvander(NODES, ORDER - 1) * WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)
# One product with this matrix gives a panel's integral and its last two coefficients.
_INTEGRAL_AND_LAST_COEFFICIENTS = np.column_stack([WEIGHTS, TO_LEGENDRE[:, -2:]])

# Gauss's rule is exact for twice the degree that the samples resolve, so the error of an integral is near the square of
# the tolerance. This one gives about 1e-15.
_TOLERANCE = 3e-8
_RUNNING_TOLERANCE = 1e-9  # an integral over a part of a panel does not have that gain, so it needs finer panels
_ABSOLUTE_TOLERANCE = 1e-300  # close to the smallest float, so that an integrand that has underflowed is accepted
_MOST_HALVINGS = 60  # by then a panel is narrower than the spacing of floats
_MOST_PANELS = 2000  # at one time; it stops an integrand that is rough everywhere
_NEGLIGIBLE_TAIL = 1e-20  # as a share of the whole integral, this is far below rounding


class Panels(NamedTuple):
    """Some panels, each from `low` to `high`, with an integral over each.

    `samples[..., panel, node]` is the integrand at `times[panel, node]`, multiplied by dt/dx.
    """

    low: np.ndarray
    high: np.ndarray
    times: np.ndarray
    samples: np.ndarray
    integrals: np.ndarray

    def select(self, chosen: np.ndarray) -> "Panels":
        """Return the panels that are marked as chosen."""
        return Panels(
            self.low[chosen],
            self.high[chosen],
            self.times[chosen],
            self.samples[..., chosen, :],
            self.integrals[..., chosen],
        )


def _sample(integrand: Integrand, low: np.ndarray, high: np.ndarray, linear: bool) -> tuple[Panels, np.ndarray]:
    """Return the panels from `low` to `high`, and the error estimate of each integrand on each."""
    if linear:
        dt_dx = ((high - low) / 2)[:, None]
        times = low[:, None] + dt_dx * (NODES + 1)
    else:
        half_log_width = np.log1p((high - low) / low)[:, None] / 2
        times = low[:, None] * np.exp(half_log_width * (NODES + 1))
        dt_dx = half_log_width * times
    samples = integrand(times.ravel())
    samples = samples.reshape(*samples.shape[:-1], *times.shape)
    samples *= dt_dx
    summary = (samples.reshape(-1, ORDER) @ _INTEGRAL_AND_LAST_COEFFICIENTS).reshape(*samples.shape[:-1], 3)
    errors = np.abs(summary[..., 1]) + np.abs(summary[..., 2])
    return Panels(low, high, times, samples, integrals=summary[..., 0]), errors


def _integrals_so_far(trial: Panels, accepted: list[Panels]) -> np.ndarray:
    """Return the integral from the first edge to the end of each panel of `trial`. `accepted` fills the gaps."""
    parts = [trial, *accepted]
    order = np.argsort(np.concatenate([part.low for part in parts]))
    cumulative = np.concatenate([part.integrals for part in parts], axis=-1)[..., order].cumsum(axis=-1)
    positions_of_trial = np.argsort(order)[: len(trial.low)]
    return np.asarray(cumulative[..., positions_of_trial])


def panels(
    integrand: Integrand, edges: np.ndarray, *, tolerance: float = _TOLERANCE, linear: bool = False, floor: float = 1.0
) -> list[Panels]:
    """Return panels that cover the range of `edges`, on each of which the integrand is close to a polynomial.

    Parameters
    ----------
    integrand : callable
        It must return a new array, which is then changed in place.
    edges : ndarray
        The ends of the first panels, in ascending order.
    tolerance : float
        The error estimate that a panel may have, as a share of the whole integral.
    linear : bool
        Whether x is linear in t. By default it is linear in log t, and the edges must be positive.
    floor : float
        If it is below 1, the tolerance is instead a share of (the integral so far + `floor` * the whole integral).
        Early parts of the integral are then accurate too, even if they are small.

    Returns
    -------
    list of Panels
        Those that were accepted in each round of halving. They are not in order of time.
    """
    low, high = edges[:-1], edges[1:]
    accepted: list[Panels] = []
    accepted_total = 0.0
    for _ in range(_MOST_HALVINGS):
        trial, errors = _sample(integrand, low, high, linear)
        whole = np.abs(accepted_total + trial.integrals.sum(axis=-1, keepdims=True))
        allowed = tolerance * whole + _ABSOLUTE_TOLERANCE
        if floor < 1:
            allowed = tolerance * _integrals_so_far(trial, accepted) + floor * allowed + _ABSOLUTE_TOLERANCE
        is_accurate = (errors <= allowed).reshape(-1, len(low)).all(axis=0)  # for every integrand
        accepted.append(trial.select(is_accurate))
        if is_accurate.all():
            return accepted
        accepted_total = accepted_total + accepted[-1].integrals.sum(axis=-1, keepdims=True)

        low, high = low[~is_accurate], high[~is_accurate]
        middle = (low + high) / 2 if linear else np.sqrt(low) * np.sqrt(high)
        low = np.concatenate([low, middle])
        high = np.concatenate([middle, high])
        if len(low) > _MOST_PANELS:
            break
    raise RPGTError(
        "an integral over a clock's distribution does not converge; check the clock's arguments, or use simulate"
    )


def integral(integrand: Integrand, edges: np.ndarray) -> np.ndarray:
    """Return the integrals from the first edge, which must be positive, to the last."""
    return np.asarray(np.sum([part.integrals.sum(axis=-1) for part in panels(integrand, edges)], axis=0))


class RunningIntegral:
    """The integrals of some positive curves from the first edge up to any time, each to a small relative error.

    The integrand has the axes (curve, time). `floor` is a share of the whole integral below which only an absolute
    accuracy is needed.

    Attributes
    ----------
    end : float
        The time after which the integrals grow by less than rounding.
    """

    def __init__(self, integrand: Integrand, edges: np.ndarray, floor: float) -> None:
        parts = panels(integrand, edges, tolerance=_RUNNING_TOLERANCE, floor=floor)
        low = np.concatenate([part.low for part in parts])
        order = np.argsort(low)
        self._low = low[order]
        self._high = np.concatenate([part.high for part in parts])[order]
        samples = np.concatenate([part.samples for part in parts], axis=1)[:, order]

        # For each curve and panel, the Legendre series of the integral from the start of the panel.
        self._antiderivatives = legendre.legint(samples @ TO_LEGENDRE, lbnd=-1, axis=2)
        by_panel = samples @ WEIGHTS
        self._before_panel = np.hstack([np.zeros((len(by_panel), 1)), by_panel.cumsum(axis=1)])

        whole = self._before_panel[:, -1:]
        from_panel_on = by_panel[:, ::-1].cumsum(axis=1)[:, ::-1]
        panel_matters = (from_panel_on > _NEGLIGIBLE_TAIL * whole).any(axis=0)
        last_that_matters = max(int(panel_matters.sum()) - 1, 0)
        self.end = float(self._high[last_that_matters])

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the integrals up to these times, with the axes (curve, time)."""
        times = np.clip(times, self._low[0], self._high[-1])
        panel = np.searchsorted(self._low, times, side="right") - 1
        low, high = self._low[panel], self._high[panel]
        x = 2 * np.log1p((times - low) / low) / np.log1p((high - low) / low) - 1
        within_panel = np.einsum("ctn,tn->ct", self._antiderivatives[:, panel], legendre.legvander(x, ORDER))
        # Rounding must not make it negative, nor other than 0 at the start of the panel.
        within_panel = np.where(times > low, np.maximum(within_panel, 0), 0)
        return np.where(times < high, self._before_panel[:, panel] + within_panel, self._before_panel[:, panel + 1])
