"""Maximum-likelihood estimates of the parameters and the measures, with profile-likelihood intervals.

By Wilks's theorem, the points at which the log-likelihood is within

    drop = (the `level` quantile of chi-squared with one degree of freedom) / 2

of its maximum give an interval for any one quantity: the least and the greatest value that it takes at those points.

A "point" has an unbounded coordinate for each free parameter, such as the logarithm of a rate (see `likelihood.py`). An
estimate of exactly 0 or 1 therefore has an infinite coordinate. Such a coordinate is "on the boundary", and the others
are "interior". The theorem does not hold on the boundary. There, the other end of the interval is the value at which
the probability of seeing no event is 1 - level.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from rpgt.errors import RPGTError, listed
from rpgt.studies.fitting.existence import require_maximum
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.peak import maximize
from rpgt.studies.fitting.region import FAR, Region, distance_to_floor
from rpgt.studies.points import PointSolver
from rpgt.studies.settings import parameters_of_clock

_DROP_AT_95_PER_CENT = 1.92
_MOST_STAGES = 999  # of an Erlang distribution, which are the only whole numbers that are estimated

# The values below are empirical.
# A coordinate is put on the boundary if the log-likelihood is as high there, to within _AS_HIGH, and is lower by
# _CLEARLY_LOWER at a coordinate well away from it. The second test leaves out a parameter that makes no difference.
_AS_HIGH = 1e-6
_CLEARLY_LOWER = 1e-3
_AWAY_IN_LOG_ODDS = 1
_AWAY_IN_LOGARITHM = 20

# FAR is a coordinate that is as good as infinite. One beyond _RUNAWAY means that the search ran off to 0 or infinity.
_RUNAWAY = 5 * FAR
_GRADIENT_DECIMALS = 5  # gradients that agree to this many decimals share one search of the region


class Estimate(NamedTuple):
    """An estimate and its interval."""

    value: float
    low: float
    high: float


class Estimates(NamedTuple):
    """The estimates of the parameters and of the measures, by name."""

    parameters: dict[str, Estimate]
    measures: dict[str, Estimate]


class Maximum(NamedTuple):
    """The maximum of a likelihood."""

    likelihood: Likelihood  # with each whole number held at its best value
    point: np.ndarray
    whole_numbers: dict[str, Estimate]


class _Effort(NamedTuple):
    """How the extreme of a quantity over the region is searched for."""

    # A round takes the gradient and goes to the farthest point along it. One is enough if its direction is constant.
    rounds: int
    step: float  # for the gradient, as a fraction of the region's axes


_FOR_PARAMETERS = _Effort(rounds=1, step=1e-6)
_FOR_PARAMETERS_WITH_COMPLEMENTS = _Effort(rounds=2, step=1e-6)  # 1 minus the others depends on several coordinates
_FOR_MEASURES = _Effort(rounds=2, step=1e-4)
_FOR_APPROXIMATE_MEASURES = _Effort(rounds=1, step=0.2)  # approximate solutions are slow and have few digits


def maximum_likelihood_estimates(likelihood: Likelihood, solver: PointSolver, level: float) -> Estimates:
    """Estimate the parameters, and the measures that `solver` computes, with intervals at a level such as 0.95."""
    drop = float(special.chdtri(1, 1 - level)) / 2  # `chdtri` inverts the upper tail of chi-squared
    likelihood, peak, whole_numbers = maximum_of(likelihood, drop)
    require_maximum(likelihood, peak)  # refuses a likelihood that grows without bound
    _require_events(likelihood, peak)
    profile = _ProfileIntervals(likelihood, peak, drop, level)

    effort = _FOR_PARAMETERS_WITH_COMPLEMENTS if likelihood.complements else _FOR_PARAMETERS
    intervals = profile.intervals(lambda point: np.array(list(likelihood.settings(point).values())), effort)
    parameters = dict(zip(likelihood.settings(peak), intervals)) | whole_numbers
    if not solver.measures:
        return Estimates(parameters, {})

    # The measures are solved in full at the peak. For their intervals, an approximate method gives only a few digits.
    at_peak = solver.solve_point(likelihood.settings(peak))
    solver.rough = solver.is_approximate
    effort = _FOR_APPROXIMATE_MEASURES if solver.is_approximate else _FOR_MEASURES
    intervals = profile.intervals(lambda point: np.array(solver.solve_point(likelihood.settings(point))), effort)
    measures = {}
    for name, value, interval in zip(solver.measures, at_peak, intervals):
        measures[name] = Estimate(value, min(value, interval.low), max(value, interval.high))
    return Estimates(parameters, measures)


def maximum_of(likelihood: Likelihood, drop: float = _DROP_AT_95_PER_CENT) -> Maximum:
    """Maximize a likelihood. `drop` decides the intervals of the whole numbers."""
    point = maximize(likelihood, likelihood.start())
    if likelihood(point) == -math.inf:
        raise RPGTError(
            "no values of the parameters make these records possible; check the distributions, and any rate that is 0"
        )

    whole_numbers = {}
    for name in likelihood.whole_numbers:
        profile = _profile_of_whole_number(likelihood, point, name, drop)
        best = max(profile, key=lambda stages: profile[stages].height)
        in_interval = [stages for stages in profile if profile[stages].height >= profile[best].height - drop]
        whole_numbers[name] = Estimate(best, min(in_interval), max(in_interval))
        likelihood = likelihood.holding(name, best)
        point = profile[best].point
    return Maximum(likelihood, _with_boundary_values(likelihood, point), whole_numbers)


class _Peak(NamedTuple):
    height: float  # the log-likelihood
    point: np.ndarray


def _profile_of_whole_number(likelihood: Likelihood, start: np.ndarray, name: str, drop: float) -> dict[int, _Peak]:
    """Return the maximum for each number of stages, stepping down and then up until it is `drop` below the best."""
    profile: dict[int, _Peak] = {}
    initial = int(likelihood.held[name])
    downwards = range(initial, 0, -1)
    upwards = range(initial + 1, _MOST_STAGES + 1)
    for direction in (downwards, upwards):
        point = start
        for stages in direction:
            with_stages = likelihood.holding(name, stages)
            point = maximize(with_stages, point, scan=False)
            profile[stages] = _Peak(with_stages(point), point)
            if profile[stages].height < max(peak.height for peak in profile.values()) - drop:
                break
    return profile


def _with_coordinate(point: np.ndarray, index: int, coordinate: float) -> np.ndarray:
    changed = point.copy()
    changed[index] = coordinate
    return changed


def _with_boundary_values(likelihood: Likelihood, point: np.ndarray) -> np.ndarray:
    """Put a rate or a probability at exactly 0 if its event was never seen, and a probability at 1 if it always was."""
    for index in np.flatnonzero(~likelihood.is_real).tolist():
        # Each pair is a boundary, and a coordinate that is well away from it.
        if likelihood.is_probability[index]:
            boundaries = [(-math.inf, _AWAY_IN_LOG_ODDS), (math.inf, -_AWAY_IN_LOG_ODDS)]
        else:
            boundaries = [(-math.inf, _AWAY_IN_LOGARITHM)]
        for boundary, away in boundaries:
            on_boundary = _with_coordinate(point, index, boundary)
            height = likelihood(on_boundary)
            is_as_high = height >= likelihood(point) - _AS_HIGH
            if is_as_high and likelihood(_with_coordinate(point, index, away)) < height - _CLEARLY_LOWER:
                point = on_boundary
    return point


def _require_events(likelihood: Likelihood, peak: np.ndarray) -> None:
    """Refuse to estimate more than one interior parameter of a clock that has only censored times."""
    for clock, sample in likelihood.samples.items():
        if len(sample.events.times):
            continue
        of_clock = parameters_of_clock(likelihood.system, clock).intersection(likelihood.free)
        interior = [
            name for name, coordinate in zip(likelihood.free, peak) if name in of_clock and math.isfinite(coordinate)
        ]
        if len(interior) > 1:
            raise RPGTError(
                f"{clock} was never seen to expire, so {listed(sorted(of_clock))} cannot be estimated; give priors, or "
                f"fix {interior[1]}"
            )


class _ProfileIntervals:
    """The intervals of any quantities that depend on the parameters. It refuses a peak that is not determined."""

    def __init__(self, likelihood: Likelihood, peak: np.ndarray, drop: float, level: float) -> None:
        self._likelihood = likelihood
        self._peak = peak
        self._is_interior = np.isfinite(peak)
        # The region has only the interior coordinates.
        self._region = Region(lambda interior: likelihood(self._whole_point(interior)), peak[self._is_interior], drop)
        self._require_determined()
        on_boundary = np.flatnonzero(~self._is_interior).tolist()
        self._one_sided_limits = {index: self._one_sided_limit(index, level) for index in on_boundary}

    def _whole_point(self, interior: np.ndarray) -> np.ndarray:
        """Return the point with these interior coordinates, and with the others on their boundaries."""
        point = self._peak.copy()
        point[self._is_interior] = interior
        return point

    def _require_determined(self) -> None:
        is_logarithmic = ~self._likelihood.is_real[self._is_interior]
        ran_off = is_logarithmic & (np.abs(self._region.peak) > _RUNAWAY)
        interior_names = np.array(self._likelihood.free)[self._is_interior]
        names = interior_names[self._region.undetermined() | ran_off].tolist()
        if len(names) > 1:
            raise RPGTError(
                f"the records cannot tell {listed(names)} apart: other values fit as well; write numbers for all but "
                "one, or give priors"
            )
        if names:
            raise RPGTError(
                f"the records do not determine {listed(names)}: it fits ever better towards 0 or infinity, or makes no "
                "difference; write a number for it, or give a prior"
            )

    def _one_sided_limit(self, index: int, level: float) -> float:
        """Return the coordinate, coming from its boundary, at which the likelihood is 1 - level times its maximum."""
        side = np.sign(self._peak[index])
        start = _with_coordinate(self._peak, index, side * FAR)
        inwards = -side * np.eye(len(start))[index]
        floor = self._likelihood(self._peak) + math.log(1 - level)
        # The limit lets the search cross the whole scale, from one FAR to well beyond the other.
        return float(start[index] - side * distance_to_floor(self._likelihood, start, inwards, floor, limit=3 * FAR))

    def intervals(self, quantities: Callable[[np.ndarray], np.ndarray], effort: _Effort) -> list[Estimate]:
        """Return the value at the peak and the interval of each of the `quantities`, which depend on the point."""

        @cache
        def quantities_at(interior: tuple[float, ...]) -> np.ndarray:
            return quantities(self._whole_point(np.array(interior)))

        at_peak = quantities_at(tuple(self._region.peak))
        extremes = {tuple(self._region.peak)}
        if self._is_interior.any():
            extremes |= self._extreme_points(quantities_at, len(at_peak), effort)
        candidates = [quantities_at(interior) for interior in extremes]

        # Each coordinate on the boundary is also taken to the other end of its interval, from each of those points.
        for index, limit in self._one_sided_limits.items():
            for interior in extremes:
                candidates.append(quantities(_with_coordinate(self._whole_point(np.array(interior)), index, limit)))

        lows = np.fmin.reduce(candidates)  # `fmin` and `fmax` ignore NaN, which marks a point that is not valid
        highs = np.fmax.reduce(candidates)
        return [Estimate(*row) for row in zip(at_peak.tolist(), lows.tolist(), highs.tolist())]

    def _extreme_points(
        self, quantities_at: Callable[[tuple[float, ...]], np.ndarray], count: int, effort: _Effort
    ) -> set[tuple[float, ...]]:
        """Return the points of the region that are met in following each quantity uphill, and downhill, to the edge."""
        farthest_along = cache(lambda direction: self._region.farthest_along(np.array(direction)))
        points = set()
        for quantity in range(count):
            for side in (1, -1):
                interior = self._region.peak
                for _ in range(effort.rounds):
                    gradient = side * self._gradients(quantities_at, interior, effort.step)[:, quantity]
                    direction = np.round(gradient / (np.abs(gradient).max() or 1), _GRADIENT_DECIMALS)
                    interior = farthest_along(tuple(direction))
                    points.add(tuple(interior))
        return points

    def _gradients(
        self, quantities_at: Callable[[tuple[float, ...]], np.ndarray], interior: np.ndarray, step: float
    ) -> np.ndarray:
        """Return `step` times the gradient of each quantity, as a column, by forward differences along the axes."""
        axes = self._region.axes.T  # a row for each axis
        with np.errstate(invalid="ignore"):
            rises = [quantities_at(tuple(interior + step * axis)) - quantities_at(tuple(interior)) for axis in axes]
        return np.asarray(np.nan_to_num(np.linalg.solve(axes, np.array(rises)), posinf=0, neginf=0))
