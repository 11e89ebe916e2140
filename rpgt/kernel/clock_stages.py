"""A clock as a row of exponential stages (a Coxian distribution), with one stage for each cell of a grid of ages.

Let the clock have the survival function S, and let a cell run from the age a to b. Its stage has the rates

    onward = S(b)/m,    expiry = (S(a) - S(b))/m,    where m = integral of S(t) from a to b.

So the stage has the true probability of expiry within the cell, and the true mean time there. The clock keeps its mean,
and the error of k stages is a series in 1/k, as long as the grid is a smooth map of equal steps. The caller solves for
several k and extrapolates. It does so on two *variants* of the grid, whose disagreement shows the error.

`at_hazard(h)` is the age at which a clock's cumulative hazard is h, so that it outlasts that age with the probability
exp(-h). The constants that shape the grids are empirical. They affect how fast the results converge, but not the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from rpgt.kernel.chain import Chain
from rpgt.kernel.quadrature import NODES, WEIGHTS
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration, Fixed
from rpgt.model.distributions.shifted import Shifted
from rpgt.model.system import System

_TINY = 1e-300  # close to the smallest float

# Cumulative hazards at which a distribution is measured.
_VERY_EARLY_HAZARD = 1e-5
_EARLY_HAZARD = 1e-3
_MEDIAN_HAZARD = 0.7  # about log 2
_LATE_HAZARD = 3  # 5% outlast it
_REACH_HAZARD = 14  # about one in a million outlasts it
_LAST_HAZARD = 45  # 3e-20 outlast it, which is lost in rounding, so no cell begins later

_NARROW_RATIO = 1.5  # a distribution is narrow if its late age is less than this many medians
_REACH_IN_HORIZONS = 30  # a clock that is dropped at a constant rate outlasts this with the probability exp(-30)
_MOST_START_POWER = 8  # the greatest p in the formula of `_cell_starts`
_LEAST_LOG_RATIO = 1e-9  # avoids a division by zero if the two early ages are equal in floats

# The integrals over the cells are cut at quantiles of these hazards, and at ages that are evenly spaced in log t.
_QUADRATURE_HAZARDS = np.geomspace(1e-17, 600, 100)
_QUADRATURE_AGE_RANGE = (1e-290, 1e250)  # well inside the range of floats
_EVEN_CUTS = 80
_NEGLIGIBLE_SHARE = 1e-17  # this share of the earliest age of interest is lost in rounding


class _Variant(NamedTuple):
    """The share of a grid's cells that come before the typical age, and a factor on the age that it reaches."""

    middle: float
    reach_factor: float


_VARIANTS = (_Variant(middle=0.5, reach_factor=1), _Variant(middle=0.42, reach_factor=1.25))


class Stages(NamedTuple):
    """For each stage of a clock, the rate of going on to the next stage, and the rate of expiring."""

    onward: np.ndarray
    expiry: np.ndarray


class Grid:
    """The grid of ages for one clock.

    Parameters
    ----------
    distribution : Duration
        The clock's distribution.
    low, high : float
        The ends of its support. The only distributions with a finite end are the uniform and the fixed time.
    horizon : float
        The typical age at which some other event drops the clock. Later ages need few cells.

    Attributes
    ----------
    delay : float
        The age before which the clock cannot expire.
    smooth : bool
        Whether the support is all of (0, infinity), so that the density does not jump at a positive age.
    has_variants : bool
        Whether the two variants of the grid differ.
    narrow : bool
        Whether the time varies little around its median, which stages imitate poorly.
    """

    def __init__(self, distribution: Duration, low: float, high: float, horizon: float) -> None:
        is_unbounded = math.isinf(high)
        self.delay = low
        self.smooth = is_unbounded and low == 0
        self.has_variants = is_unbounded
        self._is_fixed = isinstance(distribution, Fixed)
        self._span = high - low
        # A shifted distribution is a fixed delay, followed by its `base`.
        self._after_delay = distribution.base if isinstance(distribution, Shifted) else distribution
        if not is_unbounded:
            self.narrow = self._span < high / 2
            return

        hazards = np.array([_VERY_EARLY_HAZARD, _EARLY_HAZARD, _MEDIAN_HAZARD, _LATE_HAZARD, _REACH_HAZARD])
        very_early, early, median, late, reach = self._after_delay.at_hazard(hazards)
        self.narrow = late < _NARROW_RATIO * median
        self._typical_age = min(median, horizon)
        self._reach = min(reach, _REACH_IN_HORIZONS * horizon)
        # Near age 0, the cumulative hazard grows like t^shape.
        shape = math.log(_EARLY_HAZARD / _VERY_EARLY_HAZARD) / max(math.log(early / very_early), _LEAST_LOG_RATIO)
        self._start_power = _start_power(shape)
        self._quantiles = np.clip(self._after_delay.at_hazard(_QUADRATURE_HAZARDS), *_QUADRATURE_AGE_RANGE)

    def stages(self, count: int, variant: int) -> Stages:
        """Return the stages for an even `count` of cells, in variant 0 or 1. A delay adds half as many again."""
        if self._is_fixed:
            onward, expiry = _erlang_stages(self.delay, count)
            expiry[-1] = onward[-1]  # the end of the last stage is the expiry
            onward[-1] = 0
            return Stages(onward, expiry)

        if math.isfinite(self._span):
            random_part = _uniform_stages(self._span, count)
        else:
            random_part = self._unbounded_stages(count, _VARIANTS[variant])
        if not self.delay:
            return random_part
        delay = _erlang_stages(self.delay, count // 2)
        return Stages(np.append(delay.onward, random_part.onward), np.append(delay.expiry, random_part.expiry))

    def _cell_starts(self, count: int, variant: _Variant) -> np.ndarray:
        """Return the ages at which the cells begin.

        For equal steps of u from 0 towards 1,

            age = reach * u^p * exp(growth * (u^2 - 1)) / sqrt(1 - u^8).

        The power p crowds the cells near age 0. The growth is chosen so that the numerator is the typical age at
        u = `variant.middle`. The denominator matters only near u = 1, where it sends the last cell to infinity.
        """
        u = np.arange(count) / count
        p = self._start_power
        reach = self._reach * variant.reach_factor
        growth = max(math.log(reach / self._typical_age * variant.middle**p) / (1 - variant.middle**2), 0)
        return np.asarray(reach * u**p * np.exp(growth * (u**2 - 1)) / (1 - u**8) ** 0.5)

    def _unbounded_stages(self, count: int, variant: _Variant) -> Stages:
        """Return the stages of a distribution without a greatest age, by Gauss-Legendre quadrature over each cell."""
        distribution = self._after_delay
        starts = self._cell_starts(count, variant)
        can_be_reached = distribution.survival(np.maximum(starts, _TINY)) > math.exp(-_LAST_HAZARD)
        starts = starts[: max(int(can_be_reached.sum()), 1)]

        # Cut the cells into panels on which the distribution is smooth in log t. The `or 1` is for a single cell.
        first_cut = max(min(self._quantiles[0], starts[-1] or 1) * _NEGLIGIBLE_SHARE, _TINY)
        even_cuts = np.geomspace(first_cut, self._quantiles[-1], _EVEN_CUTS)
        cuts = np.unique([*starts[1:], *self._quantiles, *even_cuts])
        half_log_width = np.log(cuts[1:] / cuts[:-1])[:, None] / 2
        t = cuts[:-1, None] * np.exp(half_log_width * (NODES + 1))  # (panel, node); the NODES lie in (-1, 1)
        cell_of_panel = np.searchsorted(starts, cuts[:-1], side="right") - 1

        def integral_by_cell(samples: np.ndarray) -> np.ndarray:
            return np.bincount(cell_of_panel, (samples * t * half_log_width) @ WEIGHTS, len(starts))

        mean_time = integral_by_cell(distribution.survival(t))
        expiry_probability = integral_by_cell(distribution.density(t))
        survival_at_end = np.append(distribution.survival(starts[1:]), 0)
        return Stages(survival_at_end / mean_time, expiry_probability / mean_time)


def _start_power(shape: float) -> float:
    """Return the power p for the ages u^p, such that a cumulative hazard t^shape begins like u^2 or more smoothly.

    The shape is only an estimate, so the thresholds lie a little below 3 and 1.
    """
    if shape > 2.9:
        return 1.0
    if shape > 0.95:
        return 2.0
    return min(2 / shape, _MOST_START_POWER)


def _erlang_stages(time: float, count: int) -> Stages:
    """Return equal stages that take this time on average, and in which the clock cannot expire."""
    return Stages(onward=np.full(count, count / time), expiry=np.zeros(count))


def _uniform_stages(span: float, count: int) -> Stages:
    """Return the stages of a uniform distribution on equal cells.

    With n cells of width h left, the clock expires in the next with the probability 1/n, and spends a mean time of
    h (n - 1/2)/n there.
    """
    cells_left = np.arange(count, 0, -1.0)
    expiry = count / span / (cells_left - 0.5)
    return Stages(onward=expiry * (cells_left - 1), expiry=expiry)


def grids(system: System, chain: Chain) -> dict[str, Grid]:
    """Return the grid of each clock that runs in a state that can be reached."""
    running_clocks = chain.diagram.running_clocks
    states_of_clock: dict[str, list[int]] = {}
    for state, clocks in running_clocks.items():
        if chain.reached[state] and not chain.stopped[state]:
            for clock in clocks:
                states_of_clock.setdefault(clock, []).append(state)
    distributions = {clock: duration(clock, system.clocks[clock], system.values) for clock in states_of_clock}
    medians = {clock: float(distributions[clock].at_hazard(np.array(_MEDIAN_HAZARD))) for clock in distributions}

    grid_of_clock = {}
    for clock, states in states_of_clock.items():
        horizon = max(1 / _dropping_rate(system, chain, state, clock, medians) for state in states)
        low, high = (math.inf if end is None else float(system.values(end)) for end in system.clocks[clock].support)
        grid_of_clock[clock] = Grid(distributions[clock], low, high, horizon)
    return grid_of_clock


def _dropping_rate(system: System, chain: Chain, state: int, clock: str, medians: dict[str, float]) -> float:
    """Return roughly the rate at which other events make a clock lose its age in a state. It is never quite 0."""
    diagram = chain.diagram
    rate = _TINY
    for number in chain.leaving[state]:
        if clock in diagram.carried.get(number, ()):  # the clock keeps its age across this transition
            continue
        transition = diagram.transitions[number]
        weight = float(system.values(transition.weight))
        if not transition.clock:
            rate += weight
        elif transition.clock != clock:
            rate += weight / medians[transition.clock]  # another clock counts as the rate 1/median
    return rate
