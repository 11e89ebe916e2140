"""The Laplace transforms of the kernel in numbers, at many complex s at once, by Filon-type quadrature.

A regeneration cycle adds to each *slot* (the time in a state, or the expiries of a clock there) with a density f(t) at
the age t. The transform at s = damping + iw is the integral of [f(t) exp(-damping t)] exp(-iwt) dt, in three parts:

1. At early ages, wt is small at every frequency, and exp(-iwt) is replaced by its Taylor series.
2. Later ages are cut into panels on which the bracket is a sum of Legendre polynomials P_n. Each of those is integrated
   exactly against the oscillation, so that the cost does not grow with the frequency:

       integral over (-1, 1) of P_n(x) exp(-iax) dx = (-i)^n 2 j_n(a),

   where j_n is the spherical Bessel function, and the angle a is w times half the width of the panel.
3. A fixed time T has no density, and adds its probability times exp(-sT).
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from rpgt import limits
from rpgt.errors import LimitError, listed
from rpgt.kernel.chain import Chain
from rpgt.kernel.numbers import NumericKernel
from rpgt.kernel.profile import Profile, durations_of
from rpgt.kernel.quadrature import ORDER, TO_LEGENDRE, WEIGHTS, Panels, panels
from rpgt.kernel.subordinated import SubordinatedChain
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

# The upward recurrence for j_n(a) is stable if a > n, and n is below ORDER = 20. For smaller angles, a Chebyshev
# series of this degree is exact to rounding.
_SMALL_ANGLE = 20
_CHEBYSHEV_DEGREE = 38

_EARLY_ANGLE = 2  # the early ages end where wt reaches this
_TAYLOR_TERMS = 22  # the first term that is left out is then at most 2^22/22!, or 4e-15
_NEGLIGIBLE_SHARE = 1e-17  # this share of the early ages is lost in rounding
# The early panels also have edges at this share of their end, and at their end over this ratio. Both are empirical.
_VERY_EARLY_SHARE = 1e-6
_LAST_PANEL_RATIO = 30

# The tolerances of the quadrature, for the early and the late ages. If the clocks stop one by one, the density comes
# from a differential equation and has fewer digits, so they must be looser. The values are empirical.
_TOLERANCES = (1e-10, 1e-12)
_LOOSER_TOLERANCES = (1e-8, 1e-9)

_WORK_PER_STATE_CUBED = 200_000  # an empirical factor in the operations: entries * states^3 * this


def _fit_bessel_functions() -> np.ndarray:
    """Return the Chebyshev coefficients (n, degree) of 2 j_n on the small angles, which are mapped to (-1, 1)."""
    x = chebyshev.chebpts1(_CHEBYSHEV_DEGREE + 1)
    angles = (x[:, None] + 1) * _SMALL_ANGLE / 2
    return np.asarray(chebyshev.chebfit(x, 2 * special.spherical_jn(np.arange(ORDER), angles), _CHEBYSHEV_DEGREE).T)


_BESSEL_SERIES = _fit_bessel_functions()


def legendre_fourier_integrals(angles: np.ndarray) -> np.ndarray:
    """Return 2 j_n(angle), with the axes (n, angle), for angles in ascending order."""
    bessel = np.empty((ORDER, len(angles)))
    small_count = int(np.searchsorted(angles, _SMALL_ANGLE))
    x = angles[:small_count] * (2 / _SMALL_ANGLE) - 1
    bessel[:, :small_count] = _BESSEL_SERIES @ chebyshev.chebvander(x, _CHEBYSHEV_DEGREE).T

    large_angles = angles[small_count:]
    reciprocals = 1 / large_angles
    large = bessel[:, small_count:]  # a view
    large[0] = 2 * np.sin(large_angles) * reciprocals
    large[1] = (large[0] - 2 * np.cos(large_angles)) * reciprocals
    for n in range(1, ORDER - 1):
        large[n + 1] = (2 * n + 1) * reciprocals * large[n] - large[n - 1]
    return bessel


def transforms(profile: Profile, damping: float, frequencies: np.ndarray, horizon: float) -> np.ndarray:
    """Return the transforms of a profile's densities, with the axes (entry, slot, frequency).

    An entry is a state in which the cycle can begin. The frequencies are in ascending order. The densities are left
    out after the age `horizon`.
    """

    def damped(t: np.ndarray) -> np.ndarray:
        return np.asarray(profile.density(t)[0] * np.exp(-damping * t))  # [0] is the only set of parameter values

    if profile.subordinated_chain.has_same_clocks_throughout:
        early_tolerance, late_tolerance = _TOLERANCES
    else:
        early_tolerance, late_tolerance = _LOOSER_TOLERANCES
    edges = profile.edges  # the ages between which the densities are smooth
    end = min(edges[-1], horizon)
    cut = min(_EARLY_ANGLE / max(frequencies[-1], damping), end)  # between the early and the late ages

    # `panels` halves the intervals between edges until Gauss's rule is accurate on each, by default in log t.
    start = min(edges[0], cut * _NEGLIGIBLE_SHARE)
    early_edges = np.unique([start, *edges[edges < cut], cut * _VERY_EARLY_SHARE, cut / _LAST_PANEL_RATIO, cut])
    total = _by_taylor_series(panels(damped, early_edges, tolerance=early_tolerance), cut, frequencies)

    if end > cut:
        # Filon's rule needs panels that are linear in t, so each starts out no wider than a factor of e.
        evenly_in_log = np.exp(np.arange(np.log(cut), np.log(end), 1))[1:]
        late_edges = np.unique([cut, *evenly_in_log, *edges[(edges > cut) & (edges < end)], end])
        for part in panels(damped, late_edges, tolerance=late_tolerance, linear=True):
            coefficients = part.samples @ TO_LEGENDRE * (-1j) ** np.arange(ORDER)  # (entry, slot, panel, n)
            for index, (low, high) in enumerate(zip(part.low, part.high)):
                if coefficients[:, :, index].any():
                    total += _by_filon_rule(coefficients[:, :, index], low, high, frequencies)

    fixed_times = profile.fixed_times
    if len(fixed_times):
        probabilities = profile.density(fixed_times, atom=True)[0]
        total += probabilities @ np.exp(-np.outer(fixed_times, damping + 1j * frequencies))
    return total


def _by_taylor_series(parts: list[Panels], cut: float, frequencies: np.ndarray) -> np.ndarray:
    """Return the sum over m of (-iw cut)^m/m! times the moment, which is the integral of (t/cut)^m f(t) dt."""
    powers = np.arange(_TAYLOR_TERMS)
    # The axes are e for the entry, s for the slot, p for the panel, n for the node, and m for the power.
    moments = sum(
        np.einsum("espn,pnm->esm", part.samples * WEIGHTS, (part.times[..., None] / cut) ** powers) for part in parts
    )
    term_ratios = [np.ones(len(frequencies)), *(-1j * cut * frequencies / m for m in range(1, _TAYLOR_TERMS))]
    return np.asarray(moments @ np.cumprod(np.vstack(term_ratios), axis=0))


def _by_filon_rule(coefficients: np.ndarray, low: float, high: float, frequencies: np.ndarray) -> np.ndarray:
    """Return the transform over one panel, from its Legendre coefficients, which already have the factor (-i)^n."""
    bessel = legendre_fourier_integrals(frequencies * (high - low) / 2)
    about_the_middle = coefficients.real @ bessel + 1j * (coefficients.imag @ bessel)  # `bessel` stays real
    return np.asarray(about_the_middle * np.exp(-0.5j * frequencies * (low + high)))


class LaplaceKernel(NumericKernel):
    """A kernel whose occupancies are Laplace transforms: whatever happens at the age t is weighted by exp(-st).

    Each quantity is an array, with an element for each s = damping + i * frequency.
    """

    def __init__(
        self, system: System, chain: Chain, values: Values, damping: float, frequencies: np.ndarray, horizon: float
    ) -> None:
        super().__init__(system, chain, values)
        self.s = damping + 1j * frequencies
        self._damping = damping
        self._frequencies = frequencies
        self._horizon = horizon
        self._tables: dict[SubordinatedChain, np.ndarray] = {}

    def occupancy_table(self, subordinated: SubordinatedChain) -> np.ndarray:
        """Return the transforms for a subordinated chain, with the axes (entry, slot, frequency)."""
        if subordinated not in self._tables:
            state_count = len(subordinated.clocks)
            if len(subordinated.entries) * state_count**3 * _WORK_PER_STATE_CUBED > limits.TRANSIENT_WORK:
                raise LimitError(
                    f"clock {listed(subordinated.clock_names)} keeps running through {state_count:,} states, which is "
                    "too many for transient measures; an Erlang or exponential distribution works, and so does solve"
                )
            profile = Profile(subordinated, durations_of(subordinated, self.distributions, self.values))
            self._tables[subordinated] = transforms(profile, self._damping, self._frequencies, self._horizon)
        return self._tables[subordinated]
