"""The kernel's Laplace transforms in numbers, at many complex s at once.

A density is cut into panels on which it is a polynomial, and each panel is integrated exactly against the
oscillation (Filon's idea), so the cost does not grow with the frequency.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from rpgt import limits
from rpgt.errors import LimitError, listed
from rpgt.kernel.chain import Chain
from rpgt.kernel.cycles import SubordinatedChain
from rpgt.kernel.numbers import FloatKernel
from rpgt.kernel.profile import Profile
from rpgt.kernel.quadrature import ORDER, TO_LEGENDRE, WEIGHTS, panels
from rpgt.model.distributions.distribution import duration
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

_SLOW = 20  # up to this many radians in half a panel, a Chebyshev series is exact; past it, the recurrence is stable
_DEGREE = 38
_SAMPLED = chebyshev.chebpts1(_DEGREE + 1)
_CHEBYSHEV = chebyshev.chebfit(
    _SAMPLED, 2 * special.spherical_jn(np.arange(ORDER), (_SAMPLED[:, None] + 1) * _SLOW / 2), _DEGREE
).T
_SERIES = 22


def legendre_waves(angles: np.ndarray) -> np.ndarray:
    """2 j_n(angle) for ascending angles: the integral of P_n(x) exp(-i angle x) over (-1, 1), without its (-i)^n."""
    result, slow = np.empty((ORDER, len(angles))), int(np.searchsorted(angles, _SLOW))
    result[:, :slow] = _CHEBYSHEV @ chebyshev.chebvander(angles[:slow] * (2 / _SLOW) - 1, _DEGREE).T
    inverse, fast = 1 / angles[slow:], result[:, slow:]
    fast[0] = 2 * np.sin(angles[slow:]) * inverse
    fast[1] = (fast[0] - 2 * np.cos(angles[slow:])) * inverse
    for n in range(1, ORDER - 1):
        fast[n + 1] = (2 * n + 1) * inverse * fast[n] - fast[n - 1]
    return result


def transforms(profile: Profile, damping: float, frequencies: np.ndarray, horizon: float) -> np.ndarray:
    """An array (entry, slot, frequency). Ages past the horizon are left out."""

    def damped(t: np.ndarray) -> np.ndarray:
        return np.asarray(profile.density(t)[0] * np.exp(-damping * t))

    edges, tolerance = profile.edges, 1e-12 if profile.subordinated_chain.is_one_race else 1e-9
    end = min(edges[-1], horizon)
    cut = min(2 / max(frequencies[-1], damping), end)
    early = np.unique([min(edges[0], cut * 1e-17), *edges[edges < cut], cut * 1e-6, cut / 30, cut])
    moments = sum(
        np.einsum("espn,pnm->esm", part.samples * WEIGHTS, (part.times[..., None] / cut) ** np.arange(_SERIES))
        for part in panels(damped, early, tolerance=1e-10 if profile.subordinated_chain.is_one_race else 1e-8)
    )
    steps = np.vstack([np.ones(len(frequencies)), *(-1j * cut * frequencies / m for m in range(1, _SERIES))])
    total = moments @ np.cumprod(steps, axis=0)
    late = np.unique(
        [*np.exp(np.arange(np.log(cut), np.log(end), 1))[1:], *edges[(edges > cut) & (edges < end)], cut, end]
    )
    for part in panels(damped, late, tolerance=tolerance, linear=True) if end > cut else ():
        coefficients = part.samples @ TO_LEGENDRE * (-1j) ** np.arange(ORDER)
        for index, (low, high) in enumerate(zip(part.low, part.high)):
            if np.abs(own := coefficients[:, :, index]).any():
                bessel = legendre_waves(frequencies * (high - low) / 2)
                total += (own.real @ bessel + 1j * (own.imag @ bessel)) * np.exp(-0.5j * frequencies * (low + high))
    if len(times := profile.fixed_times):
        total += profile.density(times, atom=True)[0] @ np.exp(-np.outer(times, damping + 1j * frequencies))
    return total


class LaplaceKernel(FloatKernel):
    """A period's slots are transforms at s = damping + i frequency: all that happens at age t counts exp(-st)."""

    def __init__(
        self, system: System, chain: Chain, values: Values, damping: float, frequencies: np.ndarray, horizon: float
    ) -> None:
        super().__init__(system, chain, values)
        self.s, self._grid = damping + 1j * frequencies, (damping, frequencies, horizon)
        self._tables: dict[SubordinatedChain, np.ndarray] = {}

    def table(self, course: SubordinatedChain) -> np.ndarray:
        if course not in self._tables:
            if len(course.entries) * len(course.clocks) ** 3 * 200_000 > limits.TRANSIENT_WORK:
                raise LimitError(
                    f"clock {listed(course.names)} runs on through {len(course.clocks):,} states, too many to "
                    "follow over time; an Erlang or exponential law works, and so does solve"
                )
            durations = {name: duration(name, self.laws[name], self.values) for name in course.names}
            self._tables[course] = transforms(Profile(course, durations), *self._grid)
        return self._tables[course]
