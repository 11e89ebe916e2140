"""The integral that inverts a Laplace transform, by Filon's method on adaptive Legendre panels.

Let F be the Laplace transform of a curve f, and let a > 0 be a *damping*. The Bromwich integral gives the damped curve:

    exp(-at) f(t) = (1/π) Re ∫ F(a + iω) exp(iωt) dω,  over the frequencies ω from 0 to ∞.

The *spectrum* is F(a + iω) as a function of ω. The frequencies are cut into *panels*. On a panel with the middle m and
the half-width h, the spectrum is fitted by a series of Legendre polynomials, F = Σ cₙ Pₙ(x) with ω = m + hx. The series
is then integrated exactly against the oscillation, by means of the spherical Bessel functions jₙ:

    ∫ F exp(iωt) dω over the panel = h exp(imt) Σ cₙ iⁿ 2 jₙ(ht).

So the panels need not resolve exp(iωt), and a late time costs no more than an early one.

Each harmonic of a lasting oscillation of f is a pole of F just beside the line of integration. A pole spoils the fit
of its panel by as much as the amplitude of that harmonic, however wide the panel is. Halving the panels that fit badly
therefore finds every oscillation that matters. Several curves are fitted at once, on the same panels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpgt.kernel.laplace import legendre_fourier_integrals

# A panel is sampled at the ORDER Gauss-Legendre NODES in (-1, 1), and samples @ TO_LEGENDRE gives the coefficients cₙ.
from rpgt.kernel.quadrature import NODES, ORDER, TO_LEGENDRE

# Takes the damping and some ascending frequencies. Returns the transforms there, as an array (curve, frequency).
Transform = Callable[[float, np.ndarray], np.ndarray]

# The error that one panel may add to a damped curve, as a fraction of the curve's magnitude. It is far below the
# accuracy that is promised, because there are many panels and undoing the damping magnifies their errors.
_PANEL_TOLERANCE = 1e-13
_ROUNDING = 1e-15  # the relative rounding error of one sample: a few units in the last place
_MOST_ARRAY_ENTRIES = 2_000_000  # limits the memory of the array (panel, time)


class _Panels(NamedTuple):
    """Some panels, with the spectrum at their nodes as an array (curve, panel, node)."""

    middles: np.ndarray
    half_widths: np.ndarray
    samples: np.ndarray


class Spectrum:
    """The spectra of some curves, fitted on panels from the frequency 0 to the frequency `top`.

    Parameters
    ----------
    transform : Transform
        The curves' Laplace transforms.
    damping : float
        The real part of s along the line of integration.
    magnitudes : numpy.ndarray
        A typical value of each curve, against which the fit is judged.
    budget : int
        At how many frequencies the transforms may be evaluated.
    """

    def __init__(self, transform: Transform, damping: float, magnitudes: np.ndarray, budget: int) -> None:
        self.damping = damping
        self.top = 0.0
        self._transform = transform
        self._magnitudes = magnitudes
        self._budget_left = budget
        self._panels = _Panels(np.zeros(0), np.zeros(0), np.zeros((len(magnitudes), 0, ORDER), dtype=complex))

    def extend(self, top: float) -> bool:
        """Add panels up to a higher frequency, which must be a power of 2, and return whether the budget allowed it.

        If it did not, the panels and `top` stay as they were. The first call always succeeds.
        """
        edges = self._first_edges(top)
        middles = (edges[1:] + edges[:-1]) / 2
        half_widths = np.diff(edges) / 2
        accepted = [self._panels]
        while len(middles):
            self._budget_left -= len(middles) * ORDER
            if self._budget_left < 0 and self.top > 0:
                return False
            frequencies = middles[:, None] + half_widths[:, None] * NODES
            samples = self._transform(self.damping, frequencies.ravel()).reshape(-1, *frequencies.shape)
            fits = self._fits(_Panels(middles, half_widths, samples))
            accepted.append(_Panels(middles[fits], half_widths[fits], samples[:, fits]))
            # Each of the other panels is cut in two, and tried again.
            middles = (middles[~fits, None] + half_widths[~fits, None] * [-0.5, 0.5]).ravel()
            half_widths = np.repeat(half_widths[~fits] / 2, 2)

        self._panels = _Panels(
            np.concatenate([panels.middles for panels in accepted]),
            np.concatenate([panels.half_widths for panels in accepted]),
            np.concatenate([panels.samples for panels in accepted], axis=1),
        )
        self.top = top
        return True

    def _first_edges(self, top: float) -> np.ndarray:
        """Return the edges of the panels that are tried first, between the present top and a new one."""
        # The spectrum will be multiplied by filters that fall to zero at top and at top/2. These even panels are narrow
        # enough for a polynomial to follow such a filter.
        lower_half = np.arange(1, 9) * top / 16
        upper_half = np.arange(5, 9) * top / 8
        # Near the frequency 0, the spectrum changes on the scale of the damping. So the edges top/8, top/16, ... go on
        # halving until they are below the damping.
        halvings = np.arange(3, max(np.log2(top / self.damping) + 2, 4))
        edges = np.unique([self.top, *(top / 2.0**halvings), *lower_half, *upper_half])
        return np.asarray(edges[edges >= self.top])

    def _fits(self, panels: _Panels) -> np.ndarray:
        """Return whether the Legendre series of each panel fits the spectra of all the curves well enough."""
        # An error adds to the integral in proportion to the panel's width. No fit can be better than the rounding of
        # the samples (with a margin of 10), or than that of the frequencies, which grows with the frequency.
        rounding = _ROUNDING * np.abs(panels.samples).max(axis=2) * (10 * panels.half_widths + panels.middles)
        allowed = _PANEL_TOLERANCE * self._magnitudes[:, None] + rounding
        misfits_a_curve = (panels.half_widths * _misfit(panels.samples) > allowed).any(axis=0)
        # No pole is nearer to the line than the damping, so in a panel as narrow as that, any misfit is only rounding.
        is_narrowest = panels.half_widths <= self.damping / 2
        return np.asarray(~misfits_a_curve | is_narrowest)

    def filtered(self, gain: Callable[[np.ndarray], np.ndarray]) -> "FilteredCurves":
        """Return the damped curves that result if the spectrum is multiplied by a function of the frequency."""
        middles, half_widths, samples = self._panels
        frequencies = middles[:, None] + half_widths[:, None] * NODES
        return FilteredCurves(_Panels(middles, half_widths, samples * gain(frequencies)))


def _misfit(samples: np.ndarray) -> np.ndarray:
    """Estimate the error of each Legendre series by the size of its last two coefficients: an array (curve, panel)."""
    return np.asarray(np.abs(samples @ TO_LEGENDRE[:, -2:]).sum(axis=-1))


class _PanelsOfOneWidth(NamedTuple):
    """Panels that share their Bessel functions. `terms` has h cₙ iⁿ / π, with a row for each curve and each n."""

    half_width: float
    middles: np.ndarray
    terms: np.ndarray  # (curve × n, panel)


class FilteredCurves:
    """The Bromwich integrals of some filtered spectra, ready to be evaluated at any times.

    Attributes
    ----------
    error_bound : numpy.ndarray
        For each curve, the most that the fit of the panels and rounding may add to its damped value at any time.
    """

    def __init__(self, panels: _Panels) -> None:
        middles, half_widths, samples = panels
        # The coefficients that a series leaves out are smaller than its last two; the factor 1/4 for that is empirical.
        panel_errors = _misfit(samples) / 4 + 2 * _ROUNDING * np.abs(samples).max(axis=2)
        self.error_bound = panel_errors @ half_widths / np.pi

        terms = (samples @ TO_LEGENDRE) * (half_widths[:, None] * 1j ** np.arange(ORDER) / np.pi)  # (curve, panel, n)
        self._groups = []
        for half_width in np.unique(half_widths):
            in_group = half_widths == half_width
            group_terms = terms[:, in_group].transpose(0, 2, 1).reshape(-1, in_group.sum())
            self._groups.append(_PanelsOfOneWidth(half_width, middles[in_group], group_terms))

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the complex integrals, as an array (curve, time).

        The real part is the filtered, damped curve. If the filter passes only a band of frequencies, that curve is an
        oscillation, and the modulus is its amplitude, whatever its phase at that time.
        """
        ascending_times, position_of_time = np.unique(times, return_inverse=True)
        curve_count = len(self.error_bound)
        integrals = np.zeros((curve_count, len(ascending_times)), dtype=complex)
        for half_width, middles, terms in self._groups:
            chunk_count = 1 + len(ascending_times) * len(middles) // _MOST_ARRAY_ENTRIES
            for chunk in np.array_split(np.arange(len(ascending_times)), chunk_count):
                phases = np.exp(1j * np.outer(middles, ascending_times[chunk]))  # exp(imt), as (panel, time)
                summed_over_panels = (terms @ phases).reshape(curve_count, ORDER, -1)  # (curve, n, time)
                bessel = legendre_fourier_integrals(half_width * ascending_times[chunk])  # 2 jₙ(ht), as (n, time)
                integrals[:, chunk] += np.einsum("cnt,nt->ct", summed_over_panels, bessel)
        return integrals[:, position_of_time]
