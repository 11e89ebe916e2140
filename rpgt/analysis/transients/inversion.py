"""Laplace inversion of continuous curves, each value with its error.

A smooth filter cuts the spectrum at a frequency that is doubled until the last band adds nothing. Three things
could hide beyond the cut, and each has its own defence:

- A cycle. The cut is never below the first harmonics of the shortest cycle that the diagram has.
- A short pulse, whose rise and fall cancel in a low band. They add up in the curve's *guard*, the running total of
  its rises and falls, whose band must vanish too.
- A kink beside the time asked for. Its jumps in slope, curvature and so on are fitted to the last band, which gives
  what all the higher bands would add.

All choices depend on the time itself, so a value does not depend on the other times that are asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from rpgt.analysis.transients.spectrum import Spectrum, Transform, Waves
from rpgt.tasks import with_progress

_BLUR = 240  # radians, at the cut, beyond which the last band does not feel a kink
_BESIDE = np.arange(-40.0, 41, 4)  # where the band is fitted, in radians from the kink
_POWERS = np.arange(7)
_GAUSS = legendre.leggauss(160)
_WINDOWS = ((4, 3.0), (2, 12.0), (2, 40.0))  # ratio of the last time to the first, and damping times the last


@dataclass(frozen=True)
class Problem:
    """What is to be inverted.

    `transform` gives the curves and then their guards. `guard_of` has each curve's row among all of those (its own,
    if it needs no guard), and `jumping` marks the curves that need not be continuous. `lowest_cut(t)` is the least
    frequency that shows every cycle which lasts until t, and `kinks(t)` has the likeliest kinks near t.
    """

    transform: Transform
    guard_of: np.ndarray
    jumping: np.ndarray
    lowest_cut: Callable[[float], float]
    kinks: Callable[[float], np.ndarray]
    budget: int


def _filter(frequencies: np.ndarray, cut: float) -> np.ndarray:
    return np.asarray(special.erfc(11 * (frequencies / cut - 0.5)) / 2)


@lru_cache(maxsize=4096)
def _lost(offset: float) -> np.ndarray:
    """What the filter with a cut of 1 takes from (offset/8)^j, for each power j, if that is zero below offset 0."""
    beyond = (_GAUSS[0] + 1) * 75
    lag = abs(offset) + beyond
    kernel = np.sin(lag / 2) / (np.pi * lag) * np.exp(-((lag / 22) ** 2)) * _GAUSS[1] * 75
    signs = (-1.0) ** _POWERS if offset >= 0 else -1.0
    return np.asarray(signs * ((beyond / 8) ** _POWERS[:, None] @ kernel))


def _beyond_the_cut(band: np.ndarray, offset: float, jumping: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a kink adds above the cut at an offset from it, and the misfit, given the band (curve, place) around it."""
    shapes = np.array([_lost(place / 2) * 2.0**_POWERS - _lost(place) for place in _BESIDE])
    added, misfit = np.zeros((2, len(band)))
    for rows, first in ((jumping, 0), (~jumping, 1)):
        fitted = np.linalg.lstsq(shapes[:, first:], band[rows].T)[0]
        added[rows] = _lost(offset)[first:] @ fitted
        misfit[rows] = np.abs(shapes[:, first:] @ fitted - band[rows].T).max(axis=0, initial=0)
    return added, misfit


class _Window:
    """The inversion for the times up to `last`, on one line. Values are damped until they are given out."""

    def __init__(self, problem: Problem, last: float, decay: float) -> None:
        self.problem, self.last, self.count = problem, last, len(problem.guard_of)
        sizes = np.abs(problem.transform(decay / last, np.zeros(1))[:, 0]) * decay / last
        self.sizes = sizes[: self.count].copy()
        guarded = problem.guard_of >= self.count
        sizes[problem.guard_of[guarded]] = 1000 * self.sizes[guarded]
        self.spectrum = Spectrum(problem.transform, decay / last, sizes, problem.budget)
        self.jumping = np.append(problem.jumping, np.zeros(len(sizes) - self.count, dtype=bool))

    def _guarded(self, amounts: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(amounts[: self.count], amounts[self.problem.guard_of]))

    def _by_kinks(self, band: Waves, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each curve and time: what the best-fitting kink near it adds, and the misfit (inf if there is none)."""
        cut, shape = self.spectrum.top, (self.count, len(times))
        added, misfit = np.zeros(shape), np.full(shape, np.inf)
        near = [(k, kink) for k, t in enumerate(times) for kink in self.problem.kinks(t) if abs(kink - t) * cut < _BLUR]
        if near:
            places = np.array([kink for _, kink in near])[:, None] + _BESIDE / cut
            bands = band.at(places.ravel()).real.reshape(-1, *places.shape)
            for index, (column, kink) in enumerate(near):
                offset = (times[column] - kink) * cut * (abs(times[column] - kink) > 1e-12 * kink)
                more, off = _beyond_the_cut(bands[:, index], offset, self.jumping)
                better = (off := self._guarded(off)) < misfit[:, column]
                added[better, column], misfit[better, column] = more[: self.count][better], off[better]
        return added, misfit

    def invert(
        self, times: np.ndarray, allowed: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(values, errors, the part of those that is rounding). `allowed(values, columns)` is the error aimed at."""
        spectrum, count, growth = self.spectrum, self.count, np.exp(self.spectrum.damping * times)
        spectrum.extend(1024 / self.last)
        lowest = 2.0 ** np.ceil(np.log2(self.problem.lowest_cut(self.last)))
        sees_cycles = lowest <= spectrum.top or spectrum.extend(lowest)
        waves = spectrum.weighted(lambda frequencies: _filter(frequencies, spectrum.top / 2))
        sums, rounding = waves.at(times).real[:count], waves.doubt[:count, None]
        values, errors, noise = sums * growth, np.full(sums.shape, np.inf), np.zeros(sums.shape)
        heights, mended, pending = np.zeros(sums.shape), np.full(sums.shape, np.inf), np.arange(len(times))
        while sees_cycles:
            band = spectrum.weighted(lambda w: _filter(w, spectrum.top) - _filter(w, spectrum.top / 2))
            found, rounding, grown = band.at(times[pending]), rounding + band.doubt[:count, None], growth[pending]
            sums[:, pending] += found.real[:count]
            value, height = sums[:, pending], self._guarded(np.abs(found))
            quiet = height <= 10 * np.maximum(rounding, self._guarded(band.doubt)[:, None])
            error = np.where(quiet, height, np.where(height < 0.75 * heights[:, pending], 4 * height, np.inf))
            heights[:, pending], aim = height, allowed(value * grown, pending) / grown
            rough = np.flatnonzero((error > np.maximum(aim, 30 * rounding)).any(axis=0))
            added, misfit = self._by_kinks(band, times[pending[rough]])
            estimate = value[:, rough] + added
            change = 2 * (np.abs(estimate - mended[:, pending[rough]]) + misfit)
            mended[:, pending[rough]] = np.where(np.isinf(misfit), np.inf, estimate)
            value[:, rough] = np.where(change < error[:, rough], estimate, value[:, rough])
            error[:, rough] = np.minimum(change, error[:, rough])
            unsettled = errors[:, pending] > np.maximum(aim * grown, 30 * noise[:, pending])
            for whole, latest in ((values, value), (errors, error + rounding), (noise, rounding)):
                whole[:, pending] = np.where(unsettled, latest * grown, whole[:, pending])
            pending = pending[(errors[:, pending] > np.maximum(aim * grown, 30 * noise[:, pending])).any(axis=0)]
            if not len(pending) or spectrum.top * self.last > 1e13 or not spectrum.extend(2 * spectrum.top):
                break
        return values, errors, noise


def invert(
    problem: Problem, times: np.ndarray, known: np.ndarray, floors: np.ndarray, least: np.ndarray, aim: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(values, errors, scales), each (curve, time), at positive times. An error that cannot be told is inf.

    An error is judged against its scale: the value with what is already `known` of it, but no less than `floors`
    times the curve's own size, nor than `least`, where inf marks what is not wanted.
    """
    values, scales, errors = np.zeros(known.shape), least.copy(), np.where(np.isinf(least), 0, np.inf)
    again = ~np.isinf(least).all(axis=0)
    for ratio, decay in _WINDOWS:
        lasts = float(ratio) ** np.ceil(np.log2(times) / np.log2(ratio))
        for last in with_progress("over time", np.unique(lasts[again]).tolist()):
            chosen, window = np.flatnonzero(again & (lasts == last)), _Window(problem, last, decay)
            if decay == _WINDOWS[0][1]:
                scales[:, chosen] = np.maximum(least[:, chosen], (floors * window.sizes)[:, None])

            def allowed(found: np.ndarray, columns: np.ndarray, chosen: np.ndarray = chosen) -> np.ndarray:
                own = chosen[columns]
                return np.asarray(aim * np.maximum(np.abs(found + known[:, own]), scales[:, own]) + 1e-300)

            found, doubt, noise = window.invert(times[chosen], allowed)
            better = (doubt < errors[:, chosen]) | np.isinf(errors[:, chosen])
            values[:, chosen] = np.where(better, found, values[:, chosen])
            errors[:, chosen] = np.where(better, doubt, errors[:, chosen])
            poor = errors[:, chosen] > 10 * allowed(values[:, chosen], np.arange(len(chosen)))
            again[chosen] = (poor & (doubt <= 30 * noise)).any(axis=0)  # a curve that rises steeply needs more damping
    values[(np.abs(values) <= errors) & (errors < np.inf)] = 0
    return values, errors, np.maximum(np.abs(values + known), scales)
