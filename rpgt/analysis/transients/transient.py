"""The transient analysis: the reliability and the other measures of a model as functions of time.

`solve_transient` gives them for one set of parameter values, and the numerical work begins in `measure_curves`. The
public function `transient` is in `rpgt/studies/transient.py`, because it can repeat the analysis over a grid.
"""

import dataclasses
from functools import partial

import numpy as np

from rpgt.analysis.method import Method, Question, choose_method, require_numbers
from rpgt.analysis.results import units_of
from rpgt.analysis.transients.accuracy import accuracy_notes, values_for_plot, values_for_table
from rpgt.analysis.transients.curves import TOLERANCE, Curve
from rpgt.analysis.transients.measure_curves import measure_curves
from rpgt.analysis.transients.oscillation import TimeScales, discrete_periods
from rpgt.analysis.transients.outline import Cycle
from rpgt.analysis.transients.result import TransientResult
from rpgt.arguments import MeasureNames
from rpgt.errors import RPGTError, shown
from rpgt.kernel.chain import chain_of, possible_transitions
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.fields import as_list
from rpgt.model.measures import curve_names, measure_names, state_probabilities
from rpgt.model.system import System

# The relative errors at which the solvers aim.
_AIM_FOR_TABLES = TOLERANCE / 10  # leaves a margin, so that a value which narrowly misses the aim needs no note
_AIM_FOR_PLOTS = 3e-3  # as close as a plot can show

_KINKS_FOR_PLOTS = 6  # how many of the kinks nearest to a time a plot samples; the number is empirical
_LARGEST_INTEGER_TIME = 2**62  # later times stay floats, because they may not fit into 64-bit integers


def solve_transient(
    system: System,
    time_points: np.ndarray,
    states: bool = False,
    measures: MeasureNames | None = None,
    only_asked: bool = False,
) -> TransientResult:
    """Return the transient measures of a system, without issuing any warning about them.

    `time_points` are checked times, as `System.times` gives them. `states` and `measures` are as for `rpgt.transient`.
    If `only_asked`, the result and its notes cover only the columns that those two ask for.
    """
    state_measures = state_probabilities(system) if states else {}
    asked = asked_curves(system, states, measures)

    # What is given only on request is solved by adding it to the model's measures.
    on_request = {}
    if "failure_frequency" in asked or "failure_frequency_total" in asked:
        on_request["failure_frequency"] = system.definitions["failure_frequency"]
    extended = dataclasses.replace(system, measures=system.measures | on_request | state_measures)

    reliability_method = choose_method(extended, Question.RELIABILITY, horizon=time_points.max())
    availability_method = choose_method(extended, Question.TRANSIENT, horizon=time_points.max())
    require_numbers(reliability_method)
    require_numbers(availability_method)
    all_curves = measure_curves(reliability_method, availability_method, system.values, time_points, _AIM_FOR_TABLES)

    if only_asked:
        columns = [*(_column_of(name, all_curves) for name in asked), *state_measures]
    else:
        # The table has the probability of each state, but not the total time in it.
        state_totals = {f"{name}_total" for name in state_measures} - set(state_measures)
        columns = [column for column in all_curves if column not in state_totals]
    curves = {column: all_curves[column] for column in columns}

    has_integer_times = system.time == "discrete" and time_points.max() < _LARGEST_INTEGER_TIME
    measures_with_curves = [name for name in measure_names(system) if name != "mtsf"]
    return TransientResult(
        times=time_points.astype(np.int64) if has_integer_times else time_points,
        values={column: values_for_table(curve) for column, curve in curves.items()},
        errors={column: curve.errors for column, curve in curves.items()},
        reliability_method=reliability_method,
        availability_method=availability_method,
        units=units_of(system, ["t", *measures_with_curves, *on_request]),
        notes=accuracy_notes(curves, time_points),
        cycle=_cycle_for_plots(system, reliability_method, availability_method),
    )


def asked_curves(system: System, states: bool, measures: MeasureNames | None) -> list[str]:
    """Check the names in `measures`, and return them as the model spells them. None gives the usual measures."""
    if measures is None:
        return curve_names(system)
    # A state's column may be named too, but is not a measure of the model.
    state_columns = state_probabilities(system) if states else {}
    return curve_names(system, [shown(name) for name in as_list(measures) if shown(name) not in state_columns])


def _column_of(measure: str, curves: dict[str, Curve]) -> str:
    """Return the column for a measure that was asked for. A count that jumps has only its total."""
    for column in (measure, f"{measure}_total"):
        if column in curves:
            return column
    raise RPGTError(
        f"the measure {measure!r} is not a function of time. The MTSF, the VTSF, the MTBF and any expression that is "
        "not linear in the other measures have one value and no curve, so use solve"
    )


def _cycle_for_plots(system: System, reliability_method: Method, availability_method: Method) -> Cycle | None:
    """Return what a plot needs to draw curves that oscillate between the times of the table.

    It is None if the curves cannot oscillate. It is also None for the two kinds of model whose cycles are not searched
    for: those with clocks of different ages, and those with clocks in discrete time.
    """
    values = system.values
    is_discrete = system.time == "discrete"
    if availability_method.chain.age_conflict or (is_discrete and system.diagram.running_clocks):
        return None

    # The cycles are read from the clocks as the user stated them, and not from the stages that may have replaced them.
    stated = split_by_branch(system)  # a state that draws its branch on entry becomes one state for each branch
    chain = chain_of(stated, possible_transitions(stated, values), absorbing=False)
    time_scales = TimeScales(stated, chain, values)
    if is_discrete:
        lengths = discrete_periods(chain, values)
    else:
        lengths = [circuit.typical_length for circuit in time_scales.regular_circuits]
    if not lengths:
        return None

    def curves_at(times: np.ndarray) -> dict[str, np.ndarray]:
        curves = measure_curves(reliability_method, availability_method, values, times, _AIM_FOR_PLOTS)
        return {column: values_for_plot(curve) for column, curve in curves.items()}

    return Cycle.of(lengths, is_discrete, curves_at, partial(time_scales.kinks_near, count=_KINKS_FOR_PLOTS))
