"""The low-pass filter of the Laplace inversion, and a correction for what it takes from a curve near a kink.

The inversion can integrate a curve's spectrum only up to some *cutoff* frequency c. To avoid the ripples that a sharp
cut would make (the Gibbs phenomenon), it multiplies the spectrum by the smooth filter

    H(ω) = erfc(11 (ω/c - 1/2)) / 2.

In the time domain, this is a convolution. With time measured in *radians at the cutoff*, x = ct, its kernel is

    K(x) = sin(x/2) / (πx) × exp(-(x/22)²).

The filter leaves a polynomial unchanged, so a smooth curve is recovered very accurately. But it rounds off a *kink*,
where the curve or one of its derivatives jumps. Near a kink at x = 0, the curve is a smooth function plus

    Σ bⱼ gⱼ(x),  where the *one-sided power* gⱼ(x) is (x/8)ʲ for x ≥ 0, and 0 for x < 0.

So b₀ is the jump in value, b₁ measures the jump in slope, and so on. What the filter takes from each gⱼ is known. The
coefficients bⱼ are fitted by least squares to the *last band*, which is the curve filtered at the cutoff c minus the
curve filtered at c/2. They then give all that lies above the cutoff.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

# With this steepness, H differs from 1 at the frequency 0, and from 0 at the cutoff, by only 4e-15.
_STEEPNESS = 11

# All of these distances are in radians at the cutoff.
# Beyond this distance, the last band does not feel a kink: the kernel for the cutoff c/2 has fallen to 1e-13.
KINK_REACH = 240
# The last band is fitted at these distances from the kink, which cover the range where it is large.
FIT_OFFSETS = np.arange(-40.0, 41, 4)
# The kernel is integrated over this distance, at which its Gaussian factor is below 1e-20.
_KERNEL_REACH = 150
# The 8 in gⱼ. It only keeps the columns of the least-squares problem of similar size.
_POWER_SCALE = 8

_POWERS = np.arange(7)  # the values of j; the number is empirical
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(160)  # ample for the dozen oscillations of K within its reach


class KinkFit(NamedTuple):
    """For each curve, what a kink adds above the cutoff, and the largest residual of the fit that gave it."""

    correction: np.ndarray
    misfit: np.ndarray


def low_pass(frequencies: np.ndarray, cutoff: float) -> np.ndarray:
    """Return the gain H of the filter at some frequencies."""
    return np.asarray(special.erfc(_STEEPNESS * (frequencies / cutoff - 0.5)) / 2)


def last_band(frequencies: np.ndarray, cutoff: float) -> np.ndarray:
    """Return the gain for the band that the filter passes at this cutoff, but not at half of it."""
    return np.asarray(low_pass(frequencies, cutoff) - low_pass(frequencies, cutoff / 2))


def fit_kink(band_values: np.ndarray, offset: float, may_jump: np.ndarray) -> KinkFit:
    """Fit a kink to the last band of some curves, and return what it adds above the cutoff at one time.

    Parameters
    ----------
    band_values : numpy.ndarray
        The last band at the FIT_OFFSETS from the kink, as an array (curve, offset).
    offset : float
        How far the time of interest is after the kink, in radians at the cutoff. It is negative before the kink.
    may_jump : numpy.ndarray
        Whether each curve may be discontinuous. For the other curves, b₀ is held at zero.
    """
    correction = np.zeros(len(band_values))
    misfit = np.zeros(len(band_values))
    for curves, lowest_power in ((may_jump, 0), (~may_jump, 1)):
        design = _last_band_of_powers()[:, lowest_power:]
        observed = band_values[curves].T
        coefficients = np.linalg.lstsq(design, observed)[0]  # (j, curve)
        correction[curves] = _taken_from_powers(offset)[lowest_power:] @ coefficients
        misfit[curves] = np.abs(design @ coefficients - observed).max(axis=0, initial=0)
    return KinkFit(correction, misfit)


@cache
def _last_band_of_powers() -> np.ndarray:
    """Return the last band of each one-sided power at the FIT_OFFSETS, as an array (offset, j).

    It is what the filter takes at half the cutoff, less what it takes at the cutoff. Halving the cutoff is the same as
    halving x, and gⱼ(x) = 2ʲ gⱼ(x/2).
    """
    return np.array([_taken_from_powers(x / 2) * 2.0**_POWERS - _taken_from_powers(x) for x in FIT_OFFSETS])


@lru_cache(maxsize=4096)
def _taken_from_powers(x: float) -> np.ndarray:
    """Return gⱼ(x) minus the filtered gⱼ(x), for each j.

    On the side of the kink where x lies, gⱼ is a polynomial, which the filter would leave unchanged. So the difference
    comes only from the far side of the kink. With u as the distance beyond the kink, and integrals over u > 0, it is

        for x ≥ 0:   ∫ (-u/8)ʲ K(|x| + u) du, because the far side lacks the continuation of the polynomial;
        for x < 0:  -∫ (u/8)ʲ K(|x| + u) du, because gⱼ(x) is zero and the far side leaks into it.
    """
    half_reach = _KERNEL_REACH / 2
    u = (_GAUSS_NODES + 1) * half_reach
    lag = abs(x) + u
    kernel = np.sin(lag / 2) / (np.pi * lag) * np.exp(-((lag / (2 * _STEEPNESS)) ** 2))
    integrals = (u / _POWER_SCALE) ** _POWERS[:, None] @ (kernel * _GAUSS_WEIGHTS * half_reach)
    if x >= 0:
        return np.asarray((-1.0) ** _POWERS * integrals)
    return np.asarray(-integrals)
