"""The best parameter values: a survey of the whole range, then SciPy's SLSQP from its most promising points."""

import dataclasses
import itertools
import re
import warnings
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import optimize as scipy_optimize
from scipy.stats import qmc

from rpgt.analysis.steady.solve import Numbers, Solution, independent_system, solution_of
from rpgt.errors import RPGTError, quoted, warn
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.fields import as_list, as_text
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.points import PointSolver, point_text
from rpgt.studies.ranges import Range, ranges_of

_STARTS = 5


@dataclasses.dataclass(frozen=True)
class Optimum:
    """The best `parameters`, the `solution` there, and which of them are `on_bound`: "low" or "high"."""

    parameters: Mapping[str, float]
    solution: Solution
    on_bound: dict[str, str]


def _slacks(system: System, constraints: object) -> dict[str, Expr]:
    """For each comparison, an expression that must not be negative."""
    slacks = {}
    for text in map(as_text, as_list(constraints or [])):
        pieces = re.split(r"(>=|<=|[<>≥≤])", text)
        if len(pieces) < 3:
            raise RPGTError(f"the constraint {quoted(text)} needs >= or <=, as in 'availability >= 0.99'")
        try:
            sides = [system.names.parse(side, "parameter", "measure") for side in pieces[::2]]
        except RPGTError as error:
            raise type(error)(f"the constraint {quoted(text)}: {error}") from None
        for left, sign, right in zip(sides, pieces[1::2], sides[1:]):
            slacks[f"{left} {sign} {right}"] = compose("a - b" if sign[0] in ">≥" else "b - a", a=left, b=right)
    return slacks


def _survey(ranges: list[Range], few: bool) -> np.ndarray:
    """Points (point, parameter) over the whole box, on linear and logarithmic scales, with its corners."""
    if len(ranges) == 1:
        return ranges[0].grid(9 if few else 129)[:, None]
    shares = qmc.Sobol(len(ranges), scramble=False).random((256 if len(ranges) == 2 else 512) // (16 if few else 1))
    shares = np.vstack([shares, list(itertools.islice(itertools.product((0, 1), repeat=len(ranges)), 64))])
    scales = [[scale(span, column) for span, column in zip(ranges, shares.T)] for scale in (Range.at, Range.evenly)]
    return np.unique(np.hstack(scales).T, axis=0)


class _Search:
    """Minimises a loss. A point's scores are its loss and then its slacks, each on the scale of the survey."""

    def __init__(self, points: PointSolver, sign: int, ranges: dict[str, Range]) -> None:
        self.points, self.names, self.ranges = points, list(ranges), list(ranges.values())
        self.survey, points.rough = _survey(self.ranges, points.approximate), True
        raw = points.many(dict(zip(ranges, self.survey.T))).T
        if np.isnan(raw).any(axis=1).all():
            raise points.fault or RPGTError("no point in the range has a value")
        finite = [column[np.isfinite(column)] for column in raw.T]
        spreads = [np.subtract(*np.percentile(c, [75, 25])) or np.ptp(c) if len(c) else 0 for c in finite]
        self.scales = np.array([spread or 1.0 for spread in spreads]) * ([sign] + [1] * (len(finite) - 1))
        self.known = {tuple(point): self._scaled(row) for point, row in zip(self.survey, raw)}

    def _scaled(self, raw: np.ndarray | list[float]) -> np.ndarray:
        if np.isnan(raw).any():
            return np.array([1e100] + [-1e100] * (len(raw) - 1))
        with np.errstate(over="ignore"):
            return np.asarray(np.clip(raw / self.scales, -1e99, 1e99))

    def scores(self, point: Iterable[float]) -> np.ndarray:
        if (key := tuple(point)) not in self.known:
            self.known[key] = self._scaled(self.points.one(dict(zip(self.names, map(float, key)))))
        return self.known[key]

    def rank(self, point: Iterable[float]) -> tuple[float, float]:
        """Feasible points come first, by their loss; then the others, by how far they are from feasible."""
        scores = self.scores(point)
        return -scores[1:].min(initial=0), scores[0]

    def shares(self, point: np.ndarray) -> np.ndarray:
        return np.array([span.share(value) for span, value in zip(self.ranges, point)])

    def starts(self) -> list[np.ndarray]:
        """The best of the survey's points that are better than all of their neighbours."""
        ordered = np.array(sorted(self.survey, key=self.rank))
        places = self.shares(ordered.T).T
        radius = 0.02 if len(self.ranges) == 1 else 0.15
        alone = [k for k, place in enumerate(places) if not (np.abs(places[:k] - place).max(axis=1) < radius).any()]
        if not self.points.approximate:
            return list(ordered[alone[:_STARTS]])
        best = min(map(self.descend, ordered[alone[:3]]), key=self.rank)
        self.points.rough, self.known = False, {}
        return [best]

    def descend(self, start: np.ndarray) -> np.ndarray:
        """SLSQP over the parameters that are not whole numbers."""
        free = [index for index, span in enumerate(self.ranges) if not span.whole]
        if not free:
            return start

        def point(shares: np.ndarray) -> np.ndarray:
            result = start.copy()
            result[free] = [self.ranges[index].at(share) for index, share in zip(free, shares)]
            return result

        def slopes(shares: np.ndarray) -> np.ndarray:
            """Steps that are long beside the error of an approximate method."""
            ends = [np.clip(shares + side * 0.004 * np.eye(len(free)), 0, 1) for side in (1, -1)]
            return np.column_stack(
                [(self.scores(point(a)) - self.scores(point(b))) / (a - b).sum() for a, b in zip(*ends)]
            )

        first, blurred = self.scores(start), self.points.approximate
        slack = {"type": "ineq", "fun": lambda shares: self.scores(point(shares))[1:] - (1e-6 if blurred else 1e-11)}
        slack |= {"jac": lambda shares: slopes(shares)[1:]} if blurred else {}
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            found = scipy_optimize.minimize(
                lambda shares: self.scores(point(shares))[0] - first[0],
                self.shares(start)[free],
                method="SLSQP",
                jac=(lambda shares: slopes(shares)[0]) if blurred else "3-point",
                bounds=[(0, 1)] * len(free),
                constraints=[slack] * (len(first) > 1),
                options={"ftol": 1e-6 if self.points.rough else 1e-8, "maxiter": 12}
                if blurred
                else {"ftol": 1e-15, "maxiter": 60},
            ).x
        found = np.nan_to_num(found)
        ends = np.where(np.abs(found - np.round(found)) < 1e-8, np.round(found), found)
        back = [point(found + step * (self.shares(start)[free] - found)) for step in (1e-9, 1e-6, 1e-3)]
        return min(point(ends), *back[: 3 * (self.rank(point(ends))[0] > 0)], start, key=self.rank)

    def climb(self, start: np.ndarray) -> np.ndarray:
        """Descend, then step each whole number up or down for as long as that helps."""
        best, steps = self.descend(start), np.eye(len(start))[[span.whole for span in self.ranges]]
        while True:
            moved = [[s.held(v) for s, v in zip(self.ranges, best + step)] for step in (*steps, *-steps)]
            better = min(
                [best, *(self.descend(np.array(point)) for point in moved if point != list(best))], key=self.rank
            )
            if better is best:
                return best
            best = better


def optimize(
    model: Model,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Mapping[str, object] | None = None,
    subject_to: Iterable[str] = (),
) -> Optimum:
    """Maximise or minimise a measure over bounded parameters, subject to comparisons such as "busy <= 0.2".

    It warns if the best lies on a bound, and it is an error if nothing is feasible.
    """
    system = independent_system(model)
    if (maximize is None) == (minimize is None):
        raise RPGTError("name one measure, to maximize or to minimize")
    (goal,) = measure_names(system, [maximize or minimize])
    ranges, slacks, sign = ranges_of(system, over), _slacks(system, subject_to), 1 if maximize is None else -1
    places = system.places | {name: f"constraint {name}" for name in slacks}
    extended = dataclasses.replace(system, measures=system.measures | slacks, places=places)
    loss, sign = ("unavailability", -sign) if goal == "availability" else (goal, sign)  # which keeps its digits near 1
    search = _Search(PointSolver(extended, [loss, *slacks], lenient=True), sign, ranges)
    best = min(map(search.climb, search.starts()), key=search.rank)
    point = {name: float(value) for name, value in zip(ranges, best)}
    if search.rank(best)[0] > 0:
        missed = [name for name, score in zip(slacks, search.scores(best)[1:]) if score < 0]
        raise RPGTError(
            f"nothing in the range is feasible; the nearest point, {point_text(point)}, still fails "
            f"{' and '.join(missed)}; relax that, or widen the range"
        )
    if search.points.fault:
        warn(f"part of the range was passed over; for instance, {search.points.fault}")
    on_bound = {
        name: end for name, span in ranges.items() for end in ("low", "high") if point[name] == getattr(span, end)
    }
    if on_bound:
        ends = " and ".join(f"{name} is at its {end} bound, {point[name]:g}" for name, end in on_bound.items())
        warn(f"the best {goal} lies on a bound: {ends}; a wider range may do better")
    return Optimum(
        Numbers("parameter", point),
        solution_of(system.replace(point), list(dict.fromkeys([*measure_names(system), goal]))),
        on_bound,
    )
