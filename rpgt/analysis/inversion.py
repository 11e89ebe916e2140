"""Laplace inversion by a damped Fourier series, with an estimate of its error.

A smooth filter on the series makes it converge fast wherever the function is smooth. At a known kink or jump the
series is used a little way off, on the side where t lies, and the values there are extrapolated to t.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

Transform = Callable[[float, np.ndarray, float], np.ndarray]  # (damping, frequencies, horizon) to (curve, frequency)

_AIM = 1e-7
_BLUR = 125  # radians, at the highest frequency, beyond which a jump is not felt
_STENCIL = np.arange(2, 13) / 4  # in blurs of the half series; the full one is clear of the kink from 1/2 on


def _filter(count: int, length: int) -> np.ndarray:
    return special.erfc(11 * (np.arange(length) / count - 0.5)) / 2


class _Series:
    """The series of some curves over one period, cut at `count` terms."""

    def __init__(self, transform: Transform, period: float, decay: float, count: int) -> None:
        self.damping, self.frequencies = decay / period, 2 * np.pi / period * np.arange(count)
        terms = transform(self.damping, self.frequencies, period * max(1.0, 45 / decay)) * (2 / period)
        terms[:, 0] /= 2
        whole, half = _filter(count, count), _filter(count // 2, count)
        self.full, self.band = terms * whole, terms * (whole - half)
        self.rounding = 2e-15 * np.abs(self.full).sum(axis=1)
        self.blur = 2 * _BLUR / self.frequencies[-1]

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and errors (curve, time). The error is what the upper half of the frequencies adds, in any phase."""
        values, errors = [], []
        for some in np.array_split(times, 1 + len(times) * len(self.frequencies) // 2_000_000):
            waves = np.exp(np.outer(self.damping + 1j * self.frequencies, some))
            values.append((self.full @ waves).real)
            errors.append(np.abs(self.band @ waves) + np.outer(self.rounding, waves[0].real))
        return np.hstack(values), np.hstack(errors)

    def beside(self, time: float, kinks: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The value from one side of the nearest kink. At a jump, it is the value just after."""
        nearest = kinks[np.argmin(np.abs(kinks - time))]
        side = 1 if time >= nearest * (1 - 1e-12) else -1
        distances = side * (kinks - nearest) / self.blur
        if abs(time - nearest) > self.blur or ((distances > 1e-6) & (distances < 4)).any() or nearest < 4 * self.blur:
            return None
        places = _STENCIL
        values, errors = self.at(nearest + side * self.blur * places)

        def weights(count: int) -> np.ndarray:
            powers = (places[:count] - abs(time - nearest) / self.blur) ** np.arange(count)[:, None]
            return np.linalg.solve(powers, np.eye(count)[0])

        best = values @ weights(len(places))
        return best, np.abs(best - values[:, :-1] @ weights(len(places) - 1)) + 30 * errors[:, places >= 1].max(axis=1)


def invert(
    transform: Transform, times: np.ndarray, kinks: np.ndarray, floors: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Values (curve, time) at positive times, and their errors relative to the value or to a floor.

    `floors` (curve, time) is a share of the curve's own size; inf marks what is not wanted.
    At most `most` terms are used.
    """
    values, errors = np.zeros(floors.shape), np.where(np.isinf(floors), 0, np.inf)
    octaves = np.floor(np.log2(times.max() / times))
    for octave in np.unique(octaves):
        chosen = np.flatnonzero(octaves == octave)
        decay, count, later = 36.0, 512, 5 * times[chosen].max()
        size = 3 * np.abs(transform(1 / later, np.zeros(2), 60 * later)[:, 0]) / later
        while len(chosen := chosen[(errors[:, chosen] > _AIM).any(axis=0)]) and count <= most and decay < 600:
            series = _Series(transform, 4 * times[chosen].max(), decay, count)
            found, doubt = series.at(times[chosen])
            for column, time in enumerate(times[chosen] if len(kinks) else ()):
                if (doubt[:, column] > _AIM * np.abs(found[:, column])).any() and (other := series.beside(time, kinks)):
                    closer = other[1] < doubt[:, column]
                    found[closer, column], doubt[closer, column] = other[0][closer], other[1][closer]
            peak = np.maximum(size, np.abs(series.full).sum(axis=1))
            aliasing = (size * np.exp(-decay))[:, None]  # from the same curve one period later
            scale = np.maximum(np.abs(found), np.nan_to_num(floors[:, chosen], posinf=0) * peak[:, None]) + 1e-300
            relative = (doubt + aliasing) / scale
            rows, columns = np.nonzero(relative < errors[:, chosen])
            values[rows, chosen[columns]] = np.where(np.abs(found) > doubt + aliasing, found, 0)[rows, columns]
            errors[rows, chosen[columns]] = relative[rows, columns]
            bad, noise = (
                errors[:, chosen] > _AIM,
                300 * np.outer(series.rounding, np.exp(series.damping * times[chosen])),
            )
            if (bad & (aliasing > doubt)).any():
                decay *= 1.7
            elif (bad & (doubt > noise)).any():
                count *= 4
            else:
                break
    return values, errors
