"""The search for the least value of a loss over a box of parameter values, subject to constraints.

This is a multistart method:

1. Survey. The loss and the constraints are computed over the whole box: on a grid for one parameter, and on a Sobol
   sequence for several.
2. Starts. The best points of the survey that have no better point near them are chosen.
3. Descent. From each start, SciPy's SLSQP (sequential least-squares quadratic programming) finds a local minimum in the
   continuous parameters. It works on "positions", which go from 0 to 1 along each range on a logarithmic scale.
4. Whole numbers. Each whole-number parameter is stepped by 1, with a new descent, for as long as that helps.

A constraint is given by its "slack", a quantity that must not be negative. The "scores" of a point are its loss and
then its slacks, each divided by its spread over the survey, so that one tolerance suits them all.

If the model has no exact method, its approximate solutions are slow and have few digits. It then gets a smaller survey,
longer steps for its gradients, and "rough" solutions (quicker, with still fewer digits) until one start is left.

The numbers of points, the radii and the tolerances below are all empirical.
"""

import itertools
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from rpgt.errors import RPGTError
from rpgt.studies.points import PointSolver
from rpgt.studies.ranges import APPROXIMATE_GRID_SIZE, Range

_GRID_SIZE = 129  # for one parameter
_SOBOL_POINTS_FOR_TWO = 256  # for two parameters; a Sobol sequence is balanced at powers of 2
_SOBOL_POINTS_FOR_MORE = 512
_THINNING_IF_APPROXIMATE = 16  # the number of Sobol points is divided by this
_MOST_CORNERS = 64  # of the box, which are surveyed too

_STARTS = 5
_STARTS_IF_APPROXIMATE = 3
# Two points are neighbours if their positions differ by less than this in every parameter.
_RADIUS_FOR_ONE = 0.02
_RADIUS_FOR_SEVERAL = 0.15

# Scores are kept finite for SLSQP. A point that cannot be solved is worse than any that can.
_LARGEST_SCORE = 1e99
_UNSOLVED_SCORE = 1e100

# SLSQP meets a constraint only to within its tolerance, so it is asked for this much slack to spare.
_SLACK_MARGIN = 1e-11
_SLACK_MARGIN_IF_APPROXIMATE = 1e-6
_OPTIONS = {"ftol": 1e-15, "maxiter": 60}
_OPTIONS_IF_APPROXIMATE = {"ftol": 1e-8, "maxiter": 12}
_OPTIONS_IF_ROUGH = {"ftol": 1e-6, "maxiter": 12}
_LONG_STEP = 0.004  # in position; long enough for a difference to stand out from the error of an approximate solution

_ON_BOUND = 1e-8  # a position this near to 0 or 1 is put on the bound
_RETREATS = (1e-9, 1e-6, 1e-3)  # if a descent ends infeasible, these fractions of the way back to its start are tried


class Rank(NamedTuple):
    """The order of points: first the feasible ones, by their loss, and then the others, by their violation."""

    violation: float  # the size of the most negative slack, or 0 if the point is feasible
    loss: float


class GlobalSearch:
    """One search. A point is an array with the value of each parameter, in the order of `ranges`.

    The first of the solver's measures is the objective, and the others are the slacks. The loss is the objective times
    `sign`, which is 1 to minimize it and -1 to maximize it. Making the object carries out the survey.
    """

    def __init__(self, solver: PointSolver, sign: int, ranges: dict[str, Range]) -> None:
        self._solver = solver
        self._parameters = list(ranges)
        self._ranges = list(ranges.values())

        solver.rough = True
        self._survey = _survey_points(self._ranges, solver.is_approximate)
        surveyed = solver.solve_points(dict(zip(ranges, self._survey.T)))  # a row for each measure
        if np.isnan(surveyed).any(axis=0).all():
            raise solver.first_failure or RPGTError("no point in the range has a value")

        self._divisors = np.array([_spread(row) for row in surveyed])
        self._divisors[0] *= sign  # so that dividing by it turns the objective into the loss
        self._known_scores = {tuple(point): self._scored(values) for point, values in zip(self._survey, surveyed.T)}

    def best_point(self) -> np.ndarray:
        """Return the best point that the search reaches. It is infeasible only if no feasible point was met."""
        return min((self._local_minimum(start) for start in self._starts()), key=self.rank)

    def scores(self, point: Iterable[float]) -> np.ndarray:
        """Return the loss and then the slacks of a point. Each point is solved only once."""
        key = tuple(point)
        if key not in self._known_scores:
            settings = {name: float(value) for name, value in zip(self._parameters, key)}
            self._known_scores[key] = self._scored(self._solver.solve_point(settings))
        return self._known_scores[key]

    def rank(self, point: Iterable[float]) -> Rank:
        """Return the rank of a point; a lower one is better."""
        scores = self.scores(point)
        return Rank(violation=-scores[1:].min(initial=0), loss=scores[0])

    def _scored(self, measure_values: np.ndarray | list[float]) -> np.ndarray:
        if np.isnan(measure_values).any():
            slack_count = len(measure_values) - 1
            return np.array([_UNSOLVED_SCORE] + [-_UNSOLVED_SCORE] * slack_count)
        with np.errstate(over="ignore"):
            return np.asarray(np.clip(measure_values / self._divisors, -_LARGEST_SCORE, _LARGEST_SCORE))

    def _positions(self, point: np.ndarray) -> np.ndarray:
        """Return the positions of a point, or of several points that are given as columns."""
        return np.array([bounds.position_of(value) for bounds, value in zip(self._ranges, point)])

    def _starts(self) -> list[np.ndarray]:
        """Return the points from which to descend."""
        candidates = self._local_minima_of_survey()
        if not self._solver.is_approximate:
            return candidates[:_STARTS]

        # Accurate solutions are slow, so rough descents decide which one start gets an accurate descent.
        best = min((self._descend(start) for start in candidates[:_STARTS_IF_APPROXIMATE]), key=self.rank)
        self._solver.rough = False
        self._known_scores = {}
        return [best]

    def _local_minima_of_survey(self) -> list[np.ndarray]:
        """Return the survey's points that have no better neighbour, with the best first."""
        ranked_points = np.array(sorted(self._survey, key=self.rank))
        positions = self._positions(ranked_points.T).T  # a row for each point
        radius = _RADIUS_FOR_ONE if len(self._ranges) == 1 else _RADIUS_FOR_SEVERAL
        minima = []
        for index, point in enumerate(ranked_points):
            distances_to_better = np.abs(positions[:index] - positions[index]).max(axis=1)
            if not (distances_to_better < radius).any():
                minima.append(point)
        return minima

    def _local_minimum(self, start: np.ndarray) -> np.ndarray:
        """Descend, and then step the whole numbers up or down for as long as that helps."""
        best = self._descend(start)
        while True:
            rivals = [self._descend(neighbour) for neighbour in self._whole_number_neighbours(best)]
            winner = min([best, *rivals], key=self.rank)  # a tie goes to the first
            if winner is best:
                return best
            best = winner

    def _whole_number_neighbours(self, point: np.ndarray) -> list[np.ndarray]:
        """Return the points in the box that differ from this one by 1 in one whole-number parameter."""
        neighbours = []
        for step in (1, -1):
            for index, bounds in enumerate(self._ranges):
                if bounds.is_whole and bounds.low <= point[index] + step <= bounds.high:
                    neighbour = point.copy()
                    neighbour[index] += step
                    neighbours.append(neighbour)
        return neighbours

    def _descend(self, start: np.ndarray) -> np.ndarray:
        """Return a local minimum in the continuous parameters, with the whole numbers as they are at the start."""
        continuous = [index for index, bounds in enumerate(self._ranges) if not bounds.is_whole]
        if not continuous:
            return start

        def point_at(positions: np.ndarray) -> np.ndarray:
            point = start.copy()
            for index, position in zip(continuous, positions):
                point[index] = self._ranges[index].value_at(position)
            return point

        start_positions = self._positions(start)[continuous]
        descent = _Descent(lambda positions: self.scores(point_at(positions)), self._solver)
        positions = descent.run(start_positions, self.scores(start))

        nearest_bounds = np.round(positions)
        end = point_at(np.where(np.abs(positions - nearest_bounds) < _ON_BOUND, nearest_bounds, positions))
        candidates = [end]
        if self.rank(end).violation > 0:
            candidates += [point_at(positions + fraction * (start_positions - positions)) for fraction in _RETREATS]
        return min([*candidates, start], key=self.rank)


class _Descent(NamedTuple):
    """One run of SLSQP, in the positions of the continuous parameters."""

    scores_at: Callable[[np.ndarray], np.ndarray]
    solver: PointSolver  # only to tell how accurate the scores are

    def run(self, start: np.ndarray, start_scores: np.ndarray) -> np.ndarray:
        """Return the positions at which SLSQP stops."""
        is_approximate = self.solver.is_approximate
        margin = _SLACK_MARGIN_IF_APPROXIMATE if is_approximate else _SLACK_MARGIN
        constraint: dict[str, Any] = {"type": "ineq", "fun": lambda positions: self.scores_at(positions)[1:] - margin}
        loss_gradient: Callable[[np.ndarray], np.ndarray] | str = "3-point"  # SciPy's central differences
        options = _OPTIONS
        if is_approximate:
            constraint["jac"] = lambda positions: self._gradients(positions)[1:]
            loss_gradient = self._loss_gradient
            options = _OPTIONS_IF_ROUGH if self.solver.rough else _OPTIONS_IF_APPROXIMATE

        has_slacks = len(start_scores) > 1
        # SLSQP warns when a step leaves the bounds, which it then corrects.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            minimum = optimize.minimize(
                # The tolerance is absolute, so the loss is measured from that of the start.
                lambda positions: self.scores_at(positions)[0] - start_scores[0],
                start,
                method="SLSQP",
                jac=loss_gradient,
                bounds=[(0, 1)] * len(start),
                constraints=[constraint] if has_slacks else [],
                options=dict(options),
            )
        return np.asarray(np.nan_to_num(minimum.x))

    def _loss_gradient(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(self._gradients(positions)[0])

    def _gradients(self, positions: np.ndarray) -> np.ndarray:
        """Return the gradient of each score as a row, by central differences with long steps that stop at a bound."""
        columns = []
        for step in _LONG_STEP * np.eye(len(positions)):
            above = np.clip(positions + step, 0, 1)
            below = np.clip(positions - step, 0, 1)
            distance = (above - below).sum()  # they differ in one position only
            columns.append((self.scores_at(above) - self.scores_at(below)) / distance)
        return np.column_stack(columns)


def _survey_points(ranges: list[Range], is_approximate: bool) -> np.ndarray:
    """Return points over the whole box, on both the logarithmic and the linear scale, with a row for each point."""
    if len(ranges) == 1:
        grid = ranges[0].grid(APPROXIMATE_GRID_SIZE if is_approximate else _GRID_SIZE)
        return grid[:, np.newaxis]

    count = _SOBOL_POINTS_FOR_TWO if len(ranges) == 2 else _SOBOL_POINTS_FOR_MORE
    if is_approximate:
        count //= _THINNING_IF_APPROXIMATE
    inside = qmc.Sobol(len(ranges), scramble=False).random(count)
    corners = list(itertools.islice(itertools.product((0, 1), repeat=len(ranges)), _MOST_CORNERS))
    positions = np.vstack([inside, corners])

    logarithmic = np.column_stack([bounds.value_at(column) for bounds, column in zip(ranges, positions.T)])
    linear = np.column_stack([bounds.linear_value_at(column) for bounds, column in zip(ranges, positions.T)])
    return np.unique(np.vstack([logarithmic, linear]), axis=0)


def _spread(values: np.ndarray) -> float:
    """Return the interquartile range of the finite values. If that is 0, return their whole range, or else 1."""
    finite = values[np.isfinite(values)]
    if len(finite) == 0:
        return 1.0
    upper_quartile, lower_quartile = np.percentile(finite, [75, 25])
    return float(upper_quartile - lower_quartile or np.ptp(finite) or 1.0)
