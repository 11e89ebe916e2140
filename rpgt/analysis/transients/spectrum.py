"""A Laplace transform along a line s = damping + iω, as polynomials on panels of ω, and its integral against exp(st).

Each panel is integrated exactly against the oscillation (Filon's idea), so a late time costs no more than an early
one. A lasting cycle is a row of poles beside the line. A pole spoils the fit of its panel by the size of its own
wave, however wide the panel is, so halving the panels that fit badly finds every wave that matters.
"""

from collections.abc import Callable

import numpy as np

from rpgt.kernel.laplace import legendre_waves
from rpgt.kernel.quadrature import NODES, ORDER, TO_LEGENDRE

Transform = Callable[[float, np.ndarray], np.ndarray]  # (damping, ascending frequencies) to (curve, frequency)

_TOLERANCE = 1e-13


class Spectrum:
    """The panels up to the frequency `top`. `samples` is (curve, panel, node), and `sizes` has each curve's scale."""

    def __init__(self, transform: Transform, damping: float, sizes: np.ndarray, budget: int) -> None:
        self.transform, self.damping, self.sizes, self.budget = transform, damping, sizes, budget
        self.top = 0.0
        self.middles, self.halves = np.zeros((2, 0))
        self.samples = np.zeros((len(sizes), 0, ORDER), dtype=complex)

    def extend(self, top: float) -> bool:
        """Go on to a higher frequency, which is a power of 2. Nothing changes if that would pass the budget."""
        octaves = top / 2.0 ** np.arange(3, max(np.log2(top / self.damping) + 2, 4))
        edges = np.unique([self.top, *octaves, *np.arange(1, 9) * top / 16, *np.arange(5, 9) * top / 8])
        edges = edges[edges >= self.top]
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        done = [(self.middles, self.halves, self.samples)]
        while len(middles):
            self.budget -= len(middles) * ORDER
            if self.budget < 0 and self.top:
                return False
            frequencies = middles[:, None] + halves[:, None] * NODES
            samples = self.transform(self.damping, frequencies.ravel()).reshape(-1, *frequencies.shape)
            rounding = 1e-15 * np.abs(samples).max(axis=2) * (10 * halves + middles)
            fits = ~(halves * _misfit(samples) > _TOLERANCE * self.sizes[:, None] + rounding).any(axis=0)
            fits |= halves <= self.damping / 2  # no pole is nearer than the damping, so what is left is rounding
            done.append((middles[fits], halves[fits], samples[:, fits]))
            middles = (middles[~fits, None] + halves[~fits, None] * [-0.5, 0.5]).ravel()
            halves = np.repeat(halves[~fits] / 2, 2)
        self.middles, self.halves = (np.concatenate([part[k] for part in done]) for k in (0, 1))
        self.samples, self.top = np.concatenate([part[2] for part in done], axis=1), top
        return True

    def weighted(self, window: Callable[[np.ndarray], np.ndarray]) -> "Waves":
        """The part of the spectrum that a window over the frequencies lets through."""
        samples = self.samples * window(self.middles[:, None] + self.halves[:, None] * NODES)
        return Waves(self.middles, self.halves, samples)


def _misfit(samples: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(samples @ TO_LEGENDRE[:, -2:]).sum(axis=-1))


class Waves:
    """Some curves, damped, as sums of waves. `doubt` bounds what the fit of the panels and rounding may add to each."""

    def __init__(self, middles: np.ndarray, halves: np.ndarray, samples: np.ndarray) -> None:
        self.doubt = (_misfit(samples) / 4 + 2e-15 * np.abs(samples).max(axis=2)) @ halves / np.pi
        series = (samples @ TO_LEGENDRE) * (halves[:, None] * 1j ** np.arange(ORDER) / np.pi)
        self._by_width = [
            (half, middles[own], series[:, own].transpose(0, 2, 1).reshape(-1, own.sum()))
            for half in np.unique(halves)
            for own in [halves == half]
        ]

    def at(self, times: np.ndarray) -> np.ndarray:
        """An array (curve, time). Its real part is the curve, and its modulus the height of the wave in any phase."""
        times, back = np.unique(times, return_inverse=True)
        total = np.zeros((len(self.doubt), len(times)), dtype=complex)
        for half, middles, series in self._by_width:
            for some in np.array_split(np.arange(len(times)), 1 + len(times) * len(middles) // 2_000_000):
                sums = (series @ np.exp(1j * np.outer(middles, times[some]))).reshape(len(total), ORDER, -1)
                total[:, some] += np.einsum("cnt,nt->ct", sums, legendre_waves(half * times[some]))
        return total[:, back]
