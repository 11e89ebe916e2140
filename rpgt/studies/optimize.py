"""`optimize`: the parameter values at which a measure is greatest or least, subject to constraints.

This file reads the question and states the answer. The search itself is in `global_search.py`. Each constraint is
passed to it as a "slack", an expression that must not be negative: that of `busy <= 0.2` is 0.2 - busy.
"""

import dataclasses
from collections.abc import Iterable, Mapping

from rpgt.analysis.results import Note, NoteKind, warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.analysis.steady.solution import Numbers, Solution
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import Bounds
from rpgt.errors import RPGTError
from rpgt.model.constraints import comparisons_in
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.fields import as_list, as_text
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.global_search import GlobalSearch
from rpgt.studies.points import PointSolver, point_text
from rpgt.studies.ranges import Range, ranges_of


@dataclasses.dataclass(frozen=True)
class Optimum:
    """The best parameter values that `optimize` reached.

    Attributes
    ----------
    parameters : mapping of str to float
        The best value of each parameter that was varied.
    solution : Solution
        The model's measures at those values, as `solve` gives them, including the one that was optimized.
    on_bound : dict of str to str
        For each parameter whose best value is an end of its range, "low" or "high".

    Examples
    --------
    >>> import rpgt
    >>> model = rpgt.load("sunita-goel")
    >>> best = rpgt.optimize(model, minimize="mtsf", over={"alpha": (0.01, 1)}, subject_to="mtsf >= 10")
    >>> round(best.solution["mtsf"], 4), best.on_bound
    (10.0, {})
    """

    parameters: Mapping[str, float]
    solution: Solution
    on_bound: dict[str, str]


@dataclasses.dataclass(frozen=True)
class OptimumResult:
    """An optimum, with the question that it answers. The first three fields are those of `Optimum`."""

    parameters: Mapping[str, float]
    solution: Solution
    on_bound: Mapping[str, str]
    measure: str
    is_maximum: bool
    constraints: tuple[str, ...]  # as the user wrote them
    is_approximate: bool  # whether the model has no exact method, so that only a few digits are known
    notes: tuple[Note, ...]

    def to_optimum(self) -> Optimum:
        """Return the object that `optimize` gives."""
        # `Numbers` is a mapping that accepts any spelling of a name, such as "α" for "alpha".
        return Optimum(Numbers("parameter", dict(self.parameters)), self.solution, dict(self.on_bound))


def optimize(
    model: Model,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Bounds | None = None,
    subject_to: str | Iterable[str] = (),
) -> Optimum:
    """Find the parameter values at which a measure is greatest or least.

    The whole range is surveyed before the best points are refined, so the search does not stop at the first local
    optimum. A number of stages takes only whole values.

    Parameters
    ----------
    model : Model
        The model. The parameters that are not varied keep its values.
    maximize, minimize : str, optional
        The name of the measure. Give exactly one of the two.
    over : mapping
        The parameters, or arguments of clocks, to vary. Each has the low and the high end of its range, as in
        {"tau": (5, 200)}.
    subject_to : str or iterable of str, optional
        Comparisons of expressions in the parameters and measures, such as "busy <= 0.2" or "10 <= mtsf <= 20". A strict
        comparison is treated like one that allows equality.

    Returns
    -------
    Optimum
        The best `parameters`, the `solution` there, and the parameters that are `on_bound`.

    Raises
    ------
    RPGTError
        If no point in the range meets the constraints, or if the model cannot be solved at any point.

    Warns
    -----
    RPGTWarning
        If the optimum lies on a bound, or if the model could not be solved in part of the range.

    Examples
    --------
    A faster repair raises the availability, but costs more.

    >>> import rpgt
    >>> pump = {"pump": {"failure": 1, "repair": "mu"}}
    >>> model = rpgt.from_units(pump, parameters={"mu": 1}, measures={"profit": "100*availability - 4*mu"})
    >>> best = rpgt.optimize(model, maximize="profit", over={"mu": (1, 10)})
    >>> round(best.parameters["mu"], 3), round(best.solution["profit"], 3)
    (4.0, 64.0)
    """
    result = optimum_of(independent_system(model), maximize, minimize, over, subject_to)
    warn_of(result.notes)
    return result.to_optimum()


def optimum_of(
    system: System,
    maximize: str | None = None,
    minimize: str | None = None,
    over: Bounds | None = None,
    subject_to: str | Iterable[str] = (),
) -> OptimumResult:
    """Find an optimum. The arguments are as for `optimize`."""
    if (maximize is None) == (minimize is None):
        raise RPGTError("name one measure, to maximize or to minimize")
    is_maximum = maximize is not None
    (measure,) = measure_names(system, [maximize or minimize])
    ranges = ranges_of(system, over)
    constraints = [as_text(constraint) for constraint in as_list(subject_to or [])]
    slacks = _slacks(system, constraints)

    objective = measure
    sign = -1 if is_maximum else 1  # the search minimizes sign * objective
    if measure == "availability":
        # An availability near 1 has few digits left to differ in, while the unavailability keeps them all.
        objective = "unavailability"
        sign = -sign
    solver = PointSolver(_with_slacks_as_measures(system, slacks), [objective, *slacks], ignore_failures=True)
    search = GlobalSearch(solver, sign, ranges)
    best = search.best_point()
    point = {name: float(value) for name, value in zip(ranges, best)}

    if search.rank(best).violation > 0:
        _, *scaled_slacks = search.scores(best)  # the first score is that of the objective
        violated = [comparison for comparison, slack in zip(slacks, scaled_slacks) if slack < 0]
        raise RPGTError(
            f"nothing in the range is feasible; the nearest point, {point_text(point)}, still fails "
            f"{' and '.join(violated)}; relax that, or widen the range"
        )

    on_bound = _parameters_on_bound(point, ranges)
    notes = _notes(measure, point, on_bound, solver.first_failure)
    reported_measures = list(dict.fromkeys([*measure_names(system), measure]))  # the usual ones, and this one once
    best_system = system.replace(point)
    solved = compute_measures(best_system, reported_measures)
    return OptimumResult(
        parameters=point,
        solution=Solution(best_system, reported_measures, solved),
        on_bound=on_bound,
        measure=measure,
        is_maximum=is_maximum,
        constraints=tuple(constraints),
        is_approximate=solver.is_approximate,
        notes=(*notes, *solved.notes),
    )


def _slacks(system: System, constraints: list[str]) -> dict[str, Expr]:
    """Return the slack of each comparison, under the comparison's text. A chain such as a <= b <= c gives two."""
    slacks = {}
    for constraint in constraints:
        for comparison in comparisons_in(system, constraint):
            left, sign, right = comparison
            template = "a - b" if comparison.left_is_greater else "b - a"
            slacks[f"{left} {sign} {right}"] = compose(template, a=left, b=right)  # puts the sides into the template
    return slacks


def _with_slacks_as_measures(system: System, slacks: dict[str, Expr]) -> System:
    """Return the model with each slack as one more measure, so that one solution gives them all."""
    places = {name: f"constraint {name}" for name in slacks}  # what an error in a slack names as its place
    return dataclasses.replace(system, measures=system.measures | slacks, places=system.places | places)


def _parameters_on_bound(point: Mapping[str, float], ranges: Mapping[str, Range]) -> dict[str, str]:
    """Return "low" or "high" for each parameter that is at that end of its range."""
    on_bound = {}
    for name, bounds in ranges.items():
        if point[name] == bounds.low:
            on_bound[name] = "low"
        elif point[name] == bounds.high:
            on_bound[name] = "high"
    return on_bound


def _notes(
    measure: str, point: Mapping[str, float], on_bound: Mapping[str, str], failure: RPGTError | None
) -> list[Note]:
    """Return the reasons why a better point might exist. `failure` is the first error that the search ignored."""
    notes = []
    if failure:
        text = f"part of the range was ignored, because the model cannot be solved there; for instance, {failure}"
        notes.append(Note(NoteKind.POINTS_IGNORED, text))
    if on_bound:
        ends = " and ".join(f"{name} is at its {end} bound, {point[name]:g}" for name, end in on_bound.items())
        text = f"the best {measure} lies on a bound: {ends}; a wider range may do better"
        notes.append(Note(NoteKind.ON_BOUND, text))
    return notes
