"""`sensitivity`: the derivative and the elasticity of each measure in each parameter, ranked by importance.

For a measure M and a parameter x, the elasticity is the ratio of their relative changes:

    elasticity = (dM/dx) * x / M

The measures are the mean time to system failure and the steady-state measures, such as availability.

The things that are varied are called "settings". They are the parameters, and the numbers that are written straight
into the distribution of a clock (a named random duration), such as "life.shape". A `System` is the frozen form of the
user's `Model`. `system.replace` gives a copy with other settings, or raises an error if they are not valid.

This file chooses how each derivative is computed, and ranks the results. All derivatives are finite differences:

============================================  ===================================================================
the case                                      the difference
============================================  ===================================================================
the setting is a number of Erlang stages      the change that adding 1 makes
the model is solved approximately             steps of a few per cent, with an error bound (`long_steps.py`)
a small model with rates only                 one tiny step, on solutions of 140 digits (`derivatives.py`)
any other model                               Richardson extrapolation of central differences (`derivatives.py`)
============================================  ===================================================================

If a setting can be changed in only one direction, as a rate of 0 can, the difference is one-sided.

A model is solved approximately, on a grid of the clocks' ages, if clocks of different ages run at the same time. A
"jump" is a discontinuity of a measure, as when a rate of zero becomes positive and so a transition appears.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import pandas as pd

from rpgt.analysis.method import is_approximate
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.analysis.results import Note, NoteKind, warn_of
from rpgt.analysis.steady.measures import LARGE, SteadyStateResult, compute_measures
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import Grid, MeasureNames
from rpgt.errors import RPGTError, listed
from rpgt.model.expressions.arithmetic import to_float
from rpgt.model.grids import family_axes_of
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.batches import Columns
from rpgt.studies.derivatives import (
    FLOAT_PRECISION,
    HIGH_PRECISION,
    WORKING_DIGITS,
    Derivative,
    Differentiator,
    MeasureValues,
    Precision,
    is_finite,
    is_undefined,
)
from rpgt.studies.families import at_each_point, notes_at_points, points_of, with_grid_columns
from rpgt.studies.long_steps import long_step_derivatives
from rpgt.studies.settings import whole_number_settings
from rpgt.tasks import Progress

# A derivative is normally accurate to a relative 1e-8. Elasticities that agree to ten times that may be equal in
# theory, and are ranked as a tie.
_TIE_TOLERANCE = 1e-7
# An elasticity that agrees with the largest of its tie to a tenth of that accuracy is given exactly the same size.
_ROUNDING_TOLERANCE = 1e-9

# The reasons why a measure may have no derivative. Users' code may compare the column `note` with these texts.
_MEASURE_UNDEFINED = Note(NoteKind.UNDEFINED, "the measure has no value")
_MEASURE_INFINITE = Note(NoteKind.INFINITE, "infinite")
_NOT_VARIED = Note(NoteKind.NOT_VARIED, "cannot be varied alone")


@dataclass(frozen=True)
class Sensitivity:
    """How one measure depends on one setting, which is one row of the table.

    `error_bound` is the absolute error of the derivative, or 0 where that is negligible or is not estimated. A
    derivative or an elasticity that does not exist is NaN.
    """

    parameter: str
    measure: str
    derivative: float
    elasticity: float
    error_bound: float
    elasticity_error_bound: float
    note: Note | None

    @property
    def note_text(self) -> str:
        """The text of the note, or "" if there is none."""
        return self.note.text if self.note else ""

    @property
    def is_jump(self) -> bool:
        """Whether the measure is discontinuous in the setting."""
        return self.note is not None and self.note.kind is NoteKind.JUMP


@dataclass(frozen=True)
class SensitivityResult:
    """The rows of the table, measure by measure and ranked within each, and the notes about the table as a whole."""

    rows: tuple[Sensitivity, ...]
    notes: tuple[Note, ...]

    def by_measure(self) -> dict[str, list[Sensitivity]]:
        """Return the ranked rows of each measure."""
        rows_by_measure: dict[str, list[Sensitivity]] = {}
        for row in self.rows:
            rows_by_measure.setdefault(row.measure, []).append(row)
        return rows_by_measure

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `sensitivity` gives."""
        cells = [(row.parameter, row.measure, row.derivative, row.elasticity, row.note_text) for row in self.rows]
        return pd.DataFrame(cells, columns=["parameter", "measure", "derivative", "elasticity", "note"])


@dataclass(frozen=True, eq=False)
class SensitivityFamily:
    """The values of each varied setting, the result at each point of their grid, and notes that name their points."""

    axes: Columns
    members: tuple[SensitivityResult, ...]
    notes: tuple[Note, ...]

    @property
    def rows(self) -> tuple[Sensitivity, ...]:
        """The rows of all the points, one point after another."""
        return tuple(row for member in self.members for row in member.rows)

    @property
    def measures(self) -> list[str]:
        """The measures that have rows, in order."""
        return list(dict.fromkeys(row.measure for row in self.rows))

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `sensitivity` gives with `over`."""
        table = SensitivityResult(self.rows, self.notes).to_frame()
        return with_grid_columns(table, self.axes, [len(member.rows) for member in self.members])


def sensitivity(model: Model, measures: MeasureNames | None = None, *, over: Grid | None = None) -> pd.DataFrame:
    """Compute the derivative and the elasticity of each measure in each parameter.

    An elasticity of -2 means that 1% more of the parameter gives 2% less of the measure. A number that is written
    straight into a distribution counts as a parameter, with a name such as "life.shape". A parameter that is defined by
    other parameters is left out, and follows them.

    Parameters
    ----------
    model : Model
        The model, at whose parameter values the derivatives are taken.
    measures : str or iterable of str, optional
        The measures. The default is those that `solve` lists.
    over : mapping, optional
        The values of some parameters, clocks or arguments of clocks, in any form that `sweep` takes. The analysis is
        repeated for every combination of them. A parameter that is varied needs no value in the model.

    Returns
    -------
    pandas.DataFrame
        The columns are `parameter`, `measure`, `derivative`, `elasticity` and `note`. Each measure's rows are ranked:
        first any jumps, then by the size of the elasticity, and last those without one. Elasticities that are equal
        within their errors keep the order of the model file, in which parameters come before the numbers in
        distributions. The elasticity is NaN if the measure is 0. The `note` is empty, or one of these:

        - "step of +1": the parameter is a number of Erlang stages, so the derivative is the change that adding 1 makes.
        - "only known to within ...": the absolute error of the derivative, where it is large.
        - "a kink: the mean of the two slopes": the slopes to the left and to the right differ.
        - "jumps here": the measure is discontinuous, so the derivative is NaN.
        - "cannot be varied alone": after any change, the model is not valid or the measure cannot be computed. For
          example, the parameter may be one of some probabilities that must sum to 1.
        - "infinite", or "the measure has no value": the measure is not finite, so the derivative is NaN.

        With `over`, a column for each varied parameter comes first, and `attrs["swept"]` lists those columns. The rows
        of one combination stay together, and the last parameter varies fastest. If a varied parameter has the name of
        one of the five usual columns, its own column has a name such as "note (swept)".

    Raises
    ------
    RPGTError
        If a measure is unknown or a value is missing. With `over`, also if the grid is too large, or if the model is
        not valid at some point, which the message names.

    Warns
    -----
    RPGTWarning
        If a measure jumps, or if the model has `ties` (correlated times), which are ignored.

    Examples
    --------
    >>> import rpgt
    >>> pump = {"pump": {"failure": "a", "repair": "b"}}
    >>> model = rpgt.from_units(pump, parameters={"a": 0.25, "b": 1})
    >>> table = rpgt.sensitivity(model, "availability")
    >>> table[["parameter", "derivative", "elasticity"]].round(4)
      parameter  derivative  elasticity
    0         a       -0.64        -0.2
    1         b        0.16         0.2
    >>> table = rpgt.sensitivity(model, "availability", over={"a": [0.25, 1]})
    >>> table[["a", "parameter", "elasticity"]].round(4)
          a parameter  elasticity
    0  0.25         a        -0.2
    1  0.25         b         0.2
    2  1.00         a        -0.5
    3  1.00         b         0.5
    """
    # `independent_system` gives the model's System, and warns if the model has correlated times, which are ignored.
    result = sensitivity_over(independent_system(model), measures, over)
    warn_of(result.notes)
    return result.to_frame()


def sensitivity_over(
    system: System, measures: MeasureNames | None, over: Grid | None
) -> SensitivityResult | SensitivityFamily:
    """Compute the sensitivities at each point of a grid, or at the model's own values if `over` is None."""
    if over is None:
        return sensitivity_of(system, measures)
    axes = family_axes_of(system, over)
    points = points_of(axes)
    names = measure_names(system, measures)  # an unknown name is not the fault of any point
    members = at_each_point(system, points, partial(sensitivity_of, measures=names), "sensitivity")
    return SensitivityFamily(axes, tuple(members), notes_at_points(points, [member.notes for member in members]))


def sensitivity_of(system: System, measures: MeasureNames | None = None) -> SensitivityResult:
    """Compute and rank the sensitivities at the model's own values. The arguments are as for `sensitivity`."""
    names = measure_names(system, measures)  # checked and spelt as declared; None gives the usual measures
    analysis = _SensitivityAnalysis(system, names)
    rows = []
    with Progress("sensitivity", len(analysis.settings)) as progress:
        for setting in analysis.settings:
            rows += analysis.rows_of(setting)
            progress.advance(1)

    ranked_rows = []
    for name in names:
        ranked_rows += _ranked([row for row in rows if row.measure == name])
    return SensitivityResult(tuple(ranked_rows), _notes_on_jumps(rows))


class _SensitivityAnalysis:
    """What the derivatives in all settings of one model share.

    Attributes
    ----------
    precision : Precision
        How precisely the measures are known, which decides between one tiny step and Richardson extrapolation.
    baseline : MeasureValues
        The measures at the model's values. Each is a Fraction, or the float inf or NaN if it is not finite.
    settings : dict of str to Fraction
        The value of each setting: the parameters and then the arguments of clocks, each in the order of the model file.
    whole_numbers : set of str
        The settings that are numbers of Erlang stages, and so must stay whole.
    smallest_scale, largest_scale : Fraction
        Steps are in proportion to a scale, which is the size of the setting, or `smallest_scale` for a setting of 0.
        If they prove too short to change a measure, the scale is raised, at most to `largest_scale`. These
        scales do not apply to a model that is solved approximately, for which `long_steps.py` chooses the steps.
    approximate_baseline : SteadyStateResult or None
        If the model is solved approximately, its measures with their error bounds, and otherwise None.
    """

    def __init__(self, system: System, measures: list[str]) -> None:
        self.system = system
        self.measures = measures
        self.precision = _precision_of(system)
        self.baseline = _measure_values(system, measures)
        self.settings = _independent_settings(system)
        self.whole_numbers = whole_number_settings(system)
        self.approximate_baseline: SteadyStateResult | None = None
        if is_approximate(system):
            # This solves the model again, because `baseline` has no error bounds.
            self.approximate_baseline = compute_measures(system, measures)

        # A setting of 0 has no size of its own, and the smallest scale keeps its step small beside every other setting.
        # The scales include 1, which is the natural size of a probability, and the only scale if every setting is 0.
        sizes = [abs(value) for value in self.settings.values() if value != 0]
        self.smallest_scale = min([Fraction(1), *sizes])
        self.largest_scale = max([Fraction(1), *sizes])

    def rows_of(self, setting: str) -> list[Sensitivity]:
        """Return the sensitivity of each measure to one setting."""
        derivatives = self._derivatives_in(setting)
        rows = []
        for name in self.measures:
            measure_value = self.baseline[name]
            if derivatives is not None and name in derivatives:
                derivative = derivatives[name]
            else:
                reason = _why_no_derivative(measure_value, could_be_varied=derivatives is not None)
                derivative = Derivative(math.nan, reason)

            # The elasticity is the derivative times a factor, and so its error is the derivative's times that factor.
            row = Sensitivity(
                parameter=setting,
                measure=name,
                derivative=derivative.value,
                elasticity=_elasticity(derivative.value, self.settings[setting], measure_value),
                error_bound=derivative.error_bound,
                elasticity_error_bound=abs(_elasticity(derivative.error_bound, self.settings[setting], measure_value)),
                note=derivative.note,
            )
            rows.append(row)
        return rows

    def _derivatives_in(self, setting: str) -> dict[str, Derivative] | None:
        """Return the derivatives by the name of the measure, or None if the model cannot be solved after a step.

        A measure may be left out because it is infinite or undefined, at the model's values or near them.
        """
        value = self.settings[setting]
        differentiator = Differentiator(
            measures_after=partial(self._measures_after_step, setting),
            baseline=self.baseline,
            scale=abs(value) if value != 0 else self.smallest_scale,
            precision=self.precision,
        )
        if setting in self.whole_numbers:
            return differentiator.whole_step_differences()
        if self.approximate_baseline is not None:
            return long_step_derivatives(self.system, self.measures, setting, value, self.approximate_baseline)

        derivatives = differentiator.derivatives()
        if derivatives is None:
            return None
        # A derivative that is hardly above the rounding error is computed again with longer steps.
        return differentiator.refined_with_longer_steps(derivatives, self.largest_scale)

    def _measures_after_step(self, setting: str, step: Fraction) -> MeasureValues | None:
        """Return the measures after a step is added to a setting, or None if they cannot be computed there."""
        try:
            return _measure_values(self.system.replace({setting: self.settings[setting] + step}), self.measures)
        except RPGTError:
            return None


def _precision_of(system: System) -> Precision:
    """Return how precisely the solver knows the measures of a model: to all of its working digits, or as floats.

    It uses floats for the integrals over clocks, and for a model with more than `LARGE` states.
    """
    # In the diagram that the solver works on, exponential clocks have become plain rates. `system.values` is an object
    # that evaluates expressions at the model's parameter values.
    diagram = prepared_for_numbers(system, system.values).diagram
    if diagram.running_clocks or len(diagram.states) > LARGE:
        return FLOAT_PRECISION
    return HIGH_PRECISION


def _measure_values(system: System, names: list[str]) -> MeasureValues:
    """Solve a model, and return each finite measure as a Fraction, which keeps all of the solver's digits."""
    solved = compute_measures(system, names, digits=WORKING_DIGITS).measures
    values: MeasureValues = {}
    for name in names:
        if abs(solved[name]) < math.inf:  # `math.isfinite` would be false for a Decimal beyond the range of floats
            values[name] = Fraction(solved[name])
        else:
            values[name] = float(solved[name])  # inf or NaN
    return values


def _independent_settings(system: System) -> dict[str, Fraction]:
    """Return the settings that are plain numbers, with their values: the parameters, then the arguments of clocks."""
    # An expression's `names` are the parameters that it uses, so one without names is a plain number.
    settings = {}
    for name, definition in system.parameters.items():
        # None is a parameter without a value. No measure can depend on it, since the model could then not be solved.
        if definition is not None and not definition.names:
            settings[name] = system.values.fraction(definition)

    for clock, distribution in system.clocks.items():
        if distribution.copy_of:
            continue  # it was declared as a copy of another clock, and follows that clock's arguments
        for argument, expression in distribution.arguments.items():
            if not expression.names:
                settings[f"{clock}.{argument}"] = system.values.fraction(expression)
    return settings


def _why_no_derivative(measure_value: Fraction | float, could_be_varied: bool) -> Note:
    """Return the note for a measure whose derivative could not be computed.

    If the measure has no value, that is the note for every setting. "Infinite" is the note only if the setting could be
    varied. In all other cases the note is "cannot be varied alone". These include a finite measure that cannot be
    computed after a step.
    """
    if is_undefined(measure_value):
        return _MEASURE_UNDEFINED
    if could_be_varied and not is_finite(measure_value):
        return _MEASURE_INFINITE
    return _NOT_VARIED


def _elasticity(derivative: float, setting_value: Fraction, measure_value: Fraction | float) -> float:
    """Return derivative * setting / measure, or NaN if the measure is 0 or something is not finite."""
    if not is_finite(measure_value) or measure_value == 0 or not math.isfinite(derivative):
        return math.nan
    # With fractions, the product cannot overflow before the division. `to_float` gives inf if the quotient does.
    return float(to_float(Fraction(derivative) * setting_value / measure_value))


def _notes_on_jumps(rows: Iterable[Sensitivity]) -> tuple[Note, ...]:
    """Return one note that names the settings in which some measure jumps, or no note if there are none."""
    settings = list(dict.fromkeys(row.parameter for row in rows if row.is_jump))  # each of them once, in order
    if not settings:
        return ()
    text = (
        f"some measures jump as soon as {listed(settings)} changes, as they do when a transition appears; they have no "
        "derivative"
    )
    return (Note(NoteKind.JUMP, text),)


def _ranked(rows: list[Sensitivity]) -> list[Sensitivity]:
    """Rank the rows of one measure, which are given in the order of the model file.

    The jumps come first, then the rows with an elasticity from the largest in size, and then the rest. Elasticities
    are often equal in theory and differ only by rounding. Such ties stay in the order of the file, so that the table is
    the same on every computer.
    """
    jumps = [row for row in rows if row.is_jump]  # their elasticity is NaN
    with_elasticity = [row for row in rows if not math.isnan(row.elasticity)]
    without_elasticity = [row for row in rows if math.isnan(row.elasticity) and not row.is_jump]

    position_in_file = {row.parameter: position for position, row in enumerate(rows)}
    by_size = []
    for tie in _ties(with_elasticity):
        by_size += sorted(tie, key=lambda row: position_in_file[row.parameter])
    return jumps + by_size + without_elasticity


def _ties(rows: list[Sensitivity]) -> list[list[Sensitivity]]:
    """Sort rows by falling size of elasticity, and group each with those after it that may be of the same size."""
    ties: list[list[Sensitivity]] = []
    for row in sorted(rows, key=lambda row: -abs(row.elasticity)):
        leader = ties[-1][0] if ties else None  # the first and largest row of the latest group
        if leader is not None and _may_be_equal(leader, row):
            ties[-1].append(_without_rounding_difference(row, leader))
        else:
            ties.append([row])
    return ties


def _may_be_equal(first: Sensitivity, second: Sensitivity) -> bool:
    """Return whether the sizes of two elasticities agree within their errors."""
    errors = first.elasticity_error_bound + second.elasticity_error_bound
    return math.isclose(abs(first.elasticity), abs(second.elasticity), rel_tol=_TIE_TOLERANCE, abs_tol=errors)


def _without_rounding_difference(row: Sensitivity, leader: Sensitivity) -> Sensitivity:
    """Give a row the size of the leader's elasticity, if they differ by rounding alone.

    Two elasticities that are equal in theory are then printed alike, and the sizes do not rise in their last digits
    down the table. A larger difference within a tie is kept, since removing it would cost accuracy.
    """
    if math.isclose(abs(row.elasticity), abs(leader.elasticity), rel_tol=_ROUNDING_TOLERANCE):
        return replace(row, elasticity=math.copysign(leader.elasticity, row.elasticity))
    return row
