"""Measures at many points at once. Points with the same structure go through one elimination, as arrays."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from rpgt.analysis.method import (
    Question,
    choose_method,
    is_approximate,
    require_numbers,
)
from rpgt.analysis.preparation import overlapping_clocks, prepared_for_numbers
from rpgt.analysis.steady.solve import LARGE, evaluate
from rpgt.analysis.steady.sums import mean_time_to_failure, steady_state_totals
from rpgt.errors import MissingValueError, RPGTError
from rpgt.graphical.classes import groups
from rpgt.kernel.chain import Chain
from rpgt.kernel.numbers import FloatKernel
from rpgt.kernel.rewards import reward
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.expressions.values import Values, to_float
from rpgt.model.measures import expression_value, measure_dependencies
from rpgt.model.requirements import valid_points
from rpgt.model.system import System
from rpgt.number import Operand
from rpgt.studies.ranges import ranges_of

Columns = Mapping[str, np.ndarray]


def point_text(point: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}" for name, value in point.items()
    )


@contextmanager
def at_point(point: Mapping[str, object]) -> Iterator[None]:
    """Report an error by the values at which it happened."""
    try:
        yield
    except MissingValueError:
        raise
    except RPGTError as error:
        raise (type(error)(f"at {point_text(point)}: {error}") if point else error) from None


def _structural(system: System) -> set[str]:
    """The parameters that set the stages of overlapping clocks, can decide a race before it is run, or rule out a
    start."""
    shapes = [form[0] for clock in overlapping_clocks(system.diagram) if (form := system.clocks[clock].gamma_form)]
    racing = {clock for clocks in set(system.diagram.running_clocks.values()) if len(clocks) > 1 for clock in clocks}
    bounds = [bound for clock in racing for bound in system.clocks[clock].support if bound]
    return {
        name
        for expression in (*shapes, *bounds, *split_by_branch(system).diagram.start.values())
        for name in system.values.sources(expression)
    }


def _alike(columns: list[np.ndarray], count: int) -> Sequence[np.ndarray | slice]:
    """The points, in groups that agree in all of these columns."""
    if not columns:
        return [slice(None)]
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])
    return groups(np.unique(codes, axis=0, return_inverse=True)[1].ravel(), np.arange(count))


class PointSolver:
    """The named measures of one model. If `lenient`, a point that cannot be solved gives NaN instead of an error.

    Where the method is `approximate`, `rough` makes it quick, and `worst` is the greatest relative error so far.
    """

    def __init__(self, system: System, names: list[str], lenient: bool = False) -> None:
        self.system, self.names, self.lenient = system, names, lenient
        self.approximate, self.rough, self.worst = is_approximate(system), False, 0.0
        self.notes: set[str] = set()
        self.fault: RPGTError | None = None
        self._plans: dict[object, System] = {}

    def one(self, point: Mapping[str, object]) -> list[float]:
        try:
            with at_point(point):
                result = evaluate(self.system.replace(point), self.names, note=self.notes.add, rough=self.rough)
                found = result.measures
                self.worst = (
                    max(self.worst, *map(result.errors.__getitem__, self.names)) if result.approximate else self.worst
                )
        except RPGTError as error:
            if not self.lenient or isinstance(error, MissingValueError):
                raise
            self.fault = self.fault or error
            return [np.nan] * len(self.names)
        return [float(found[name]) for name in self.names]

    def many(self, columns: Columns) -> np.ndarray:
        """An array (measure, point). Whatever the arrays cannot settle is worked out point by point."""
        count = len(next(iter(columns.values())))
        table = np.full((len(self.names), count), np.nan)
        if len(self.system.diagram.states) <= LARGE and not self.approximate:
            self._by_structure(columns, table)
        for index in np.flatnonzero(np.isnan(table).any(axis=0)):
            table[:, index] = self.one({name: column[index] for name, column in columns.items()})
        return table

    def _by_structure(self, columns: Columns, table: np.ndarray) -> None:
        system = self.system
        free = [name for name, column in columns.items() if column.dtype.kind != "O" and name in system.parameters]
        others = [name for name in columns if name not in free]
        for chosen in _alike([columns[name] for name in others], table.shape[1]):
            try:
                plan = self._plan({name: columns[name][chosen][0] for name in others}, free)
                structural = [name for name in free if name in _structural(plan)]
            except RPGTError:
                continue
            arrays = {name: columns[name][chosen].astype(float, copy=False) for name in free}
            part = table[:, chosen]
            for some in _alike([arrays[name] for name in structural], part.shape[1]):
                fixed = {name: arrays[name][some][0] for name in structural}
                if rest := {name: arrays[name][some] for name in free if name not in fixed}:
                    part[:, some] = self._by_arcs(plan.changed(fixed) if fixed else plan, rest)
            table[:, chosen] = part

    def _plan(self, settings: dict[str, object], free: list[str]) -> System:
        key = (*settings.items(), *free)
        if key not in self._plans:
            self._plans = {key: self.system.changed(settings | dict.fromkeys(free))}
        return self._plans[key]

    def _by_arcs(self, plan: System, columns: Columns) -> np.ndarray:
        """An arc whose weight is zero is absent, so points are grouped by which weights are zero."""
        count = len(next(iter(columns.values())))
        table = np.full((len(self.names), count), np.nan)
        if count < 3:
            return table
        try:
            values = Values(plan.values.definitions, columns)
            valid = valid_points(plan, values)
            if values.faults or not np.any(valid):
                return table
            weights = map(values.get, plan.diagram.weights[0])
            tests = [
                np.asarray(valid),
                *(weight != 0 for weight in weights if isinstance(weight, np.ndarray) and not weight.min() > 0),
            ]
            tests = [test for test in tests if np.any(test) and not np.all(test)]
            if not tests:
                self._fill(plan, values, table)
                return table
            batches = _alike(tests, count)
        except RPGTError:
            return table
        except FloatingPointError:  # some point is beyond the range of floats
            batches = np.array_split(np.arange(count), min(8, count))
        for some in batches:
            table[:, some] = self._by_arcs(plan, {name: column[some] for name, column in columns.items()})
        return table

    def _fill(self, plan: System, values: Values, table: np.ndarray) -> None:
        system = prepared_for_numbers(plan, values)
        if len(system.diagram.states) > 5 * LARGE:
            return
        direct, expressions = measure_dependencies(system, self.names)
        found: dict[str, Operand] = {"mtsf": np.inf}
        with np.errstate(all="raise"):
            chain = self._chain(plan, Question.TIME_TO_FAILURE, values) if "mtsf" in direct else None
            if chain and chain.failure_is_certain:
                found["mtsf"] = np.divide(
                    *map(to_float, mean_time_to_failure(system, FloatKernel(system, chain, values)))
                )
            if tallies := [name for name in direct if name != "mtsf"]:
                kernel = FloatKernel(system, self._chain(plan, Question.STEADY_STATE, values), values)
                booked, time = steady_state_totals(system, kernel)
                found |= {
                    name: reward(system, kernel.chain, name).total(booked, kernel.value) / time for name in tallies
                }
        for name in expressions:
            value = to_float(
                expression_value(system, values, name, lambda used: np.broadcast_to(found[used], table.shape[1]))
            )
            found[name] = np.where(np.isfinite(value), value, np.nan)
        for row, name in zip(table, self.names):
            row[:] = found[name]

    def _chain(self, plan: System, question: Question, values: Values) -> Chain:
        method = choose_method(plan, question, values)
        if method.is_approximate:  # FIXME: ask before the work starts, and leave these points NaN without raising
            raise RPGTError("the ageing grid solves one point at a time")
        require_numbers(method, values)
        return method.chain


def profiles(
    system: System, measure: str, over: object, point: Mapping[str, float]
) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """(parameter, its values, the measure) across each range, with the other parameters held at the point."""
    points, found = PointSolver(system.replace(point), [measure], lenient=True), []
    for name, span in ranges_of(system, over).items():
        points.rough, values = True, np.union1d(span.grid(9 if points.approximate else 41), [point[name]])
        found.append((name, values, points.many({name: values})[0]))
    return found
