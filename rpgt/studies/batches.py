"""The measures of a model at many points at once, by one run of the solver on NumPy arrays.

Every rate and probability is an array with an entry for each point, so the points of a batch must all have the same
transitions between the same states. The points are therefore grouped in three steps:

1. by the settings that cannot be arrays: distributions, their arguments, and expressions;
2. by the parameters that decide the structure of the model, such as the number of stages of an Erlang clock;
3. by whether the point is valid and by which rates are zero, because a transition whose rate is zero is absent.

This is only a fast path. A point that it cannot solve, for whatever reason, is left NaN. The caller solves those points
one at a time, in decimals that cannot overflow, and that is where the error of an invalid point is raised.

A "table" here is an array with a row for each measure and a column for each point.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from rpgt.analysis.method import Method, Question, choose_method, require_numbers
from rpgt.analysis.preparation import overlapping_clocks, prepared_for_numbers
from rpgt.analysis.steady.measures import LARGE
from rpgt.analysis.steady.sums import mean_time_to_failure, steady_state_totals
from rpgt.errors import RPGTError
from rpgt.graphical.classes import groups
from rpgt.kernel.numbers import NumericKernel
from rpgt.kernel.rewards import reward
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.expressions.arithmetic import to_float
from rpgt.model.expressions.values import Values
from rpgt.model.measures import expression_value, is_of_failure_time, measure_dependencies
from rpgt.model.requirements import valid_points
from rpgt.model.system import System
from rpgt.number import Operand

# For each varied setting, its value at each point.
Columns = Mapping[str, np.ndarray]

# The indices of some points. All of the points are given as a slice, because indexing with a slice copies nothing.
Selection = np.ndarray | slice

# These three values are empirical, and affect only the speed.
_SMALLEST_BATCH = 3  # fewer points are left to be solved one at a time
_MOST_STATES = 5 * LARGE  # after Erlang clocks have been written as stages; before that, the caller's limit is LARGE
_PARTS_AFTER_OVERFLOW = 8  # a batch in which floats overflow or underflow is cut into this many, to isolate the cause


def point_count(columns: Columns) -> int:
    """Return the number of points."""
    return len(next(iter(columns.values())))


def unsolved_table(measures: list[str], count: int) -> np.ndarray:
    """Return a table of NaN for this many points."""
    return np.full((len(measures), count), np.nan)


class BatchSolver:
    """The solver on arrays, for some measures of one model."""

    def __init__(self, system: System, measures: list[str]) -> None:
        self.system = system
        self.measures = measures
        self._latest_template: dict[object, System] = {}

    def solve(self, columns: Columns) -> np.ndarray:
        """Return the table of the measures, with NaN for each point that was not solved."""
        count = point_count(columns)
        # A column that holds text, such as distributions, has the dtype `object`.
        numeric = [name for name in columns if columns[name].dtype != object and name in self.system.parameters]
        others = [name for name in columns if name not in numeric]

        # Step 1: group by the settings that cannot be arrays.
        parts = []
        for group in _groups_that_agree([columns[name] for name in others], count):
            settings = {name: columns[name][group][0] for name in others}
            arrays = {name: columns[name][group].astype(float, copy=False) for name in numeric}
            if arrays:
                parts.append((group, self._solve_with_settings(settings, arrays)))
        return self._assembled(parts, count)

    def _solve_with_settings(self, settings: dict[str, object], columns: Columns) -> np.ndarray:
        """Return the table for points that share `settings`, and differ only in the numeric parameters `columns`."""
        count = point_count(columns)
        try:
            template = self._template(settings, list(columns))
            structural = _structural_parameters(template)
        except RPGTError:
            return unsolved_table(self.measures, count)

        # Step 2: group by the parameters that decide the structure.
        fixed_names = [name for name in columns if name in structural]
        parts = []
        for group in _groups_that_agree([columns[name] for name in fixed_names], count):
            fixed = {name: columns[name][group][0] for name in fixed_names}
            varied = {name: column[group] for name, column in columns.items() if name not in fixed}
            if varied:
                system = template.changed(fixed) if fixed else template
                parts.append((group, self._solve_one_structure(system, varied)))
        return self._assembled(parts, count)

    def _template(self, settings: dict[str, object], varied: list[str]) -> System:
        """Return the model with these settings, and with no value for the varied parameters.

        The latest one is kept, because a sweep asks for the same one for each chunk of its points.
        """
        key = (*settings.items(), *varied)
        if key not in self._latest_template:
            self._latest_template = {key: self.system.changed(settings | dict.fromkeys(varied))}
        return self._latest_template[key]

    def _solve_one_structure(self, system: System, columns: Columns) -> np.ndarray:
        """Return the table for points that differ at most in being valid and in which rates are zero."""
        count = point_count(columns)
        if count < _SMALLEST_BATCH:
            return unsolved_table(self.measures, count)
        try:
            values = Values(system.values.definitions, columns)  # every parameter at every point
            is_valid = valid_points(system, values)
            if values.faults or not np.any(is_valid):  # `faults` has the parameters that could not be evaluated
                return unsolved_table(self.measures, count)

            # Step 3: group by validity and by the rates that are zero.
            distinctions = _distinctions(system, values, np.asarray(is_valid))
            if not distinctions:
                return self._solve_batch(system, values, count)
            batches = _groups_that_agree(distinctions, count)
        except RPGTError:
            return unsolved_table(self.measures, count)
        except FloatingPointError:
            batches = np.array_split(np.arange(count), min(_PARTS_AFTER_OVERFLOW, count))

        parts = []
        for batch in batches:
            batch_columns = {name: column[batch] for name, column in columns.items()}
            parts.append((batch, self._solve_one_structure(system, batch_columns)))
        return self._assembled(parts, count)

    def _solve_batch(self, system: System, values: Values, count: int) -> np.ndarray:
        """Return the table for valid points that have the same transitions. `values` holds their arrays."""
        prepared = prepared_for_numbers(system, values)  # exponential clocks become rates, and overlapping ones stages
        if len(prepared.diagram.states) > _MOST_STATES:
            return unsolved_table(self.measures, count)

        # Direct measures are read off the diagram. The others are expressions in those, such as a profit.
        direct, expressions = measure_dependencies(prepared, self.measures)
        of_failure_time = [name for name in direct if is_of_failure_time(system, name)]
        steady_state_measures = [name for name in direct if name not in of_failure_time]
        questions = []
        if of_failure_time:
            questions.append(Question.TIME_TO_FAILURE)
        if steady_state_measures:
            questions.append(Question.STEADY_STATE)

        by_measure: dict[str, Operand] = {}
        with np.errstate(all="raise"):  # an overflow or underflow must not pass unnoticed
            methods = {question: choose_method(system, question, values) for question in questions}
            if any(method.is_approximate for method in methods.values()):
                return unsolved_table(self.measures, count)  # the approximate method cannot work on arrays
            if "mtsf" in direct:
                by_measure["mtsf"] = _mtsf(prepared, methods[Question.TIME_TO_FAILURE], values)
            if "vtsf" in of_failure_time:
                by_measure["vtsf"] = _vtsf(prepared, methods[Question.TIME_TO_FAILURE], values)
            if steady_state_measures:
                by_measure |= _steady_state(prepared, methods[Question.STEADY_STATE], values, steady_state_measures)

        for name in expressions:
            value = expression_value(prepared, values, name, lambda used: np.broadcast_to(by_measure[used], count))
            value = to_float(value)
            by_measure[name] = np.where(np.isfinite(value), value, np.nan)

        table = np.empty((len(self.measures), count))
        for row, name in zip(table, self.measures):
            row[:] = by_measure[name]
        return table

    def _assembled(self, parts: Sequence[tuple[Selection, np.ndarray]], count: int) -> np.ndarray:
        """Return one table from the tables of some groups of points."""
        if len(parts) == 1 and isinstance(parts[0][0], slice):
            return parts[0][1]  # one group has all of the points, so nothing needs copying
        table = unsolved_table(self.measures, count)
        for group, part in parts:
            table[:, group] = part
        return table


def _mtsf(system: System, method: Method, values: Values) -> Operand:
    """Return the mean time to system failure at each point."""
    require_numbers(method, values)
    if not method.chain.failure_is_certain:
        return np.inf
    # A kernel holds the transition probabilities and the mean times of the regeneration cycles.
    total_time, failure_count = mean_time_to_failure(system, NumericKernel(system, method.chain, values))
    return np.divide(to_float(total_time), to_float(failure_count))


def _vtsf(system: System, method: Method, values: Values) -> Operand:
    """Return the variance of the time to system failure at each point, or NaN where it needs more care."""
    from rpgt.analysis.steady.variance import variance_at_points  # imported late, as for a single point

    require_numbers(method, values)
    return variance_at_points(system, NumericKernel(system, method.chain, values))


def _steady_state(system: System, method: Method, values: Values, names: list[str]) -> dict[str, Operand]:
    """Return each measure at each point, as the reward that accrues in steady state divided by the time taken."""
    require_numbers(method, values)
    kernel = NumericKernel(system, method.chain, values)
    totals, total_time = steady_state_totals(system, kernel)  # of the times in states and the numbers of transitions
    return {name: reward(system, kernel.chain, name).total(totals, kernel.value) / total_time for name in names}


def _structural_parameters(system: System) -> set[str]:
    """Return the parameters that can change which states and transitions the solver sees, other than by a zero rate."""
    expressions = []

    # An Erlang clock that overlaps another clock is replaced by one state for each stage.
    for clock in overlapping_clocks(system.diagram):
        gamma_form = system.clocks[clock].gamma_form  # the shape and the rate, or None for other distributions
        if gamma_form:
            stages, _ = gamma_form
            expressions.append(stages)

    # When clocks run together, their least and greatest durations decide which of them can expire first.
    for clocks in set(system.diagram.running_clocks.values()):
        if len(clocks) > 1:
            for clock in clocks:
                expressions += [bound for bound in system.clocks[clock].support if bound]

    # An initial probability of zero can make states unreachable.
    expressions += split_by_branch(system).diagram.start.values()
    return {name for expression in expressions for name in system.values.sources(expression)}


def _distinctions(system: System, values: Values, is_valid: np.ndarray) -> list[np.ndarray]:
    """Return the conditions that hold at some points and not at others: being valid, and each rate being nonzero."""
    conditions = [is_valid]
    distinct_weights, _ = system.diagram.weights  # the rates and branch probabilities
    for expression in distinct_weights:
        weight = values.get(expression)
        if isinstance(weight, np.ndarray) and not weight.min() > 0:
            conditions.append(weight != 0)
    return [condition for condition in conditions if np.any(condition) and not np.all(condition)]


def _groups_that_agree(columns: list[np.ndarray], count: int) -> Sequence[Selection]:
    """Split the points into groups, within which each of these columns has one value."""
    if not columns:
        return [slice(None)]
    # Number the distinct values of each column, and then the distinct combinations of those numbers.
    value_numbers = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])
    _, combination_numbers = np.unique(value_numbers, axis=0, return_inverse=True)
    return groups(combination_numbers.ravel(), np.arange(count))  # an array of indices for each combination
