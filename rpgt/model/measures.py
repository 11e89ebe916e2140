"""The measures of a model: their names and units, and the values of those that are expressions.

A measure is one of three things:

- built in, such as `availability`, `mtsf` (the mean time to system failure) or `visits` (of the repairer, per time);
- read off the diagram (a `DiagramMeasure`), such as the fraction of time in some states;
- an expression in parameters and other measures, such as a profit.

The solvers compute the first two kinds. This module tells them which are needed, and evaluates the third kind from
their results. The measures "on request" are predefined ones of the last two kinds, which appear in results only when
they are asked for: `failure_frequency`, `mtbf`, and the mean up and down times `mut` and `mdt`. The variance of
the time to system failure, `vtsf`, is on request too, but the solvers know it by name: see `is_vtsf`.

`fold(tree, operations)` evaluates the syntax tree of an expression from its leaves up. With `Arithmetic` as the
operations, the result is an exact Fraction, or in a sweep an array with an entry for each set of parameter values.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rpgt.errors import RPGTError, quoted, shown
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.arithmetic import Arithmetic, to_float
from rpgt.model.expressions.expression import Expr, fold, variable
from rpgt.model.expressions.names import BUILT_IN, CUMULATIVE_SUFFIX, ON_REQUEST, TRANSIENT_ONLY
from rpgt.model.expressions.values import Values
from rpgt.model.fields import as_list
from rpgt.model.scope import in_dependence_order
from rpgt.model.system import System
from rpgt.number import Number, Operand

# The ends of the range of floats, roughly. In an expression, a measure below the first counts as zero.
_SMALLEST_FLOAT = 1e-320
_LARGEST_FLOAT = 1e308

# By default, a sum of floats has cancelled if it is below this fraction of its terms: six of 16 digits are then lost.
_CANCELLATION = 1e-6


def measure_names(system: System, wanted: object = None) -> list[str]:
    """Return the declared spellings of the `wanted` measures, which are one name or several, without repeats.

    By default, return the built-in measures and the user's.
    """
    if wanted is None:
        return [*BUILT_IN, *system.measures]
    return list(dict.fromkeys(system.names.find(name, "measure") for name in as_list(wanted)))


def applicable_measures(system: System) -> list[str]:
    """Return the default measures, without `busy` and `visits` if the server is not busy in any state."""
    if any(state.busy for state in system.diagram.states):
        return measure_names(system)
    return [name for name in measure_names(system) if name not in ("busy", "visits")]


def every_measure(system: System) -> list[str]:
    """Return the built-in measures, the user's, and those on request whose names the user has not taken."""
    on_request = [name for name in ON_REQUEST if not system.names.kind(name)]
    return measure_names(system) + on_request


def overview_measures(system: System) -> list[str]:
    """Return the measures that `solve --all` lists. The VTSF takes further solutions, so it must be asked for."""
    return [name for name in every_measure(system) if not is_vtsf(system, name)]


def is_vtsf(system: System, name: str) -> bool:
    """Return whether a name stands for the variance of the time to system failure, and not for the user's `vtsf`."""
    return name == "vtsf" and not system.names.kind(name)


def is_of_failure_time(system: System, name: str) -> bool:
    """Return whether a measure is the MTSF or the VTSF, neither of which depends on what follows a failure."""
    return name == "mtsf" or is_vtsf(system, name)


def curve_names(system: System, wanted: object = None) -> list[str]:
    """Return the names as `measure_names` does, for a transient analysis.

    That also knows `reliability`, `unreliability`, and NAME_total for the cumulative value of a measure.
    """
    if wanted is None:
        return measure_names(system)
    return list(dict.fromkeys(_curve_name(system, shown(name).strip()) for name in as_list(wanted)))


def _curve_name(system: System, name: str) -> str:
    if name.lower() in TRANSIENT_ONLY:
        return name.lower()
    if name.lower().endswith(CUMULATIVE_SUFFIX):
        measure = name[: -len(CUMULATIVE_SUFFIX)]
        return system.names.find(measure, "measure") + CUMULATIVE_SUFFIX
    return system.names.find(name, "measure")


def curves_with_formulas(system: System) -> list[str]:
    """Return the usual columns of the transient table of a Markov chain, in their order."""
    columns = list(TRANSIENT_ONLY)
    for name in measure_names(system):
        if is_linear(system, name):
            columns += [name, name + CUMULATIVE_SUFFIX]
    return columns


def state_probabilities(system: System) -> dict[str, DiagramMeasure]:
    """Return a measure named "state NAME" for the probability of being in each state."""
    return {f"state {state.name}": DiagramMeasure("time_in", (state.name,)) for state in system.diagram.states}


class MeasureDependencies(NamedTuple):
    """Some measures, together with all those that they are computed from."""

    from_solver: list[str]  # the built-in measures, and those that are read off the diagram
    expressions: list[str]  # each comes after the expressions that it uses


def measure_dependencies(system: System, names: Iterable[str]) -> MeasureDependencies:
    """Return these measures and all that they use, directly or through others."""
    needed = list(names)
    expressions = {}
    for name in needed:  # the list grows during the loop
        definition = system.definitions.get(name)
        if not isinstance(definition, Expr):
            continue
        expressions[name] = definition
        for used in definition.names:
            if used not in system.parameters and used not in needed:
                needed.append(used)
    from_solver = [name for name in needed if name not in expressions]
    return MeasureDependencies(from_solver, in_dependence_order(expressions, "measure"))


def diagram_measure_names(system: System, wanted: Iterable[str] = ()) -> list[str]:
    """Return the steady-state measures that a solver must compute, for the default measures and the `wanted` ones."""
    names = dict.fromkeys([*measure_names(system), *wanted])
    return [name for name in measure_dependencies(system, names).from_solver if not is_of_failure_time(system, name)]


def unit_of(system: System, name: str) -> str:
    """Return the unit of a measure or of the time "t", such as "hours" or "per hour".

    It is empty for a probability, for one of the user's expressions, and in a model without a `time_unit`.
    """
    if not system.time_unit:
        return ""
    definition = system.definitions.get(name)
    if name in ("t", "mtsf") or _is_mean_time_per_failure(system, name):
        return system.time_unit
    if is_vtsf(system, name):
        return f"{system.time_unit}²"
    is_frequency = name == "visits" or (isinstance(definition, DiagramMeasure) and not definition.is_time_fraction)
    if is_frequency:
        return f"per {system.time_unit.removesuffix('s')}"
    return ""


def _is_mean_time_per_failure(system: System, name: str) -> bool:
    """Return whether a measure is the predefined MTBF, MUT or MDT, the only expressions that are not the user's."""
    return isinstance(system.definitions.get(name), Expr) and name not in system.measures


def expression_value(
    system: System, values: Values, name: str, measure: Callable[[str], Number], cancellation: float = _CANCELLATION
) -> Number:
    """Return the value of a measure that is an expression in parameters and other measures.

    `values` has the parameters' values, and `measure` gives the value of each measure that the expression uses. Over
    arrays, the result is NaN wherever a sum is less than the fraction `cancellation` of its terms. Too many digits are
    lost at those points, and the caller can compute them again exactly.
    """
    expression = system.definitions[name]
    assert isinstance(expression, Expr)
    if _is_mean_time_per_failure(system, name):
        return _mean_time_per_failure(expression, measure)

    def value_of_name(used: str) -> Number:
        if used in system.parameters:
            return values(variable(used))  # `variable` makes a name into an expression
        return as_operand(measure(used))

    arithmetic: Arithmetic = _ExactArithmetic(value_of_name, cancellation)
    try:
        with np.errstate(all="ignore"):
            value: Operand = fold(expression.tree, arithmetic)
        if isinstance(value, np.ndarray):
            return np.where(arithmetic.cancelled, np.nan, value)
        return _checked_single_value(value)
    except RPGTError as error:
        raise type(error)(f"{system.place(name)}: {quoted(expression)}: {error}") from None


def _checked_single_value(value: Number) -> Number:
    """Return the value of an expression at one point, unless it is undefined or too large for a float."""
    if isinstance(value, float) and np.isnan(value):
        raise RPGTError("it has no value when a mean time is infinite, as the MTSF can be")
    if isinstance(value, Fraction) and abs(value) > _LARGEST_FLOAT:
        raise RPGTError("its value is out of range")
    return value


def _mean_time_per_failure(expression: Expr, measure: Callable[[str], Operand]) -> Number:
    """Return the MTBF, MUT or MDT, each of which is a quotient by the frequency of failures.

    With no failures in the steady state it is infinite or NaN, which is not an error, so it is first tried in floats.
    A finite value is then computed exactly, because `rpgt.sensitivity` needs all the digits of the measures.
    """
    with np.errstate(all="ignore"):
        in_floats: Operand = fold(expression.tree, Arithmetic(lambda used: to_float(measure(used))))
    if np.ndim(in_floats) > 0:
        return np.asarray(in_floats)
    if not np.isfinite(in_floats):
        return float(in_floats)
    in_fractions: Operand = fold(expression.tree, Arithmetic(lambda used: Fraction(measure(used))))
    return Fraction(in_fractions)


def as_operand(value: Operand) -> Number:
    """Return a measure's value as `Arithmetic` takes it: a Fraction if it is finite, or else a float or an array."""
    if isinstance(value, np.ndarray):
        return value
    is_finite = abs(value) < np.inf  # unlike np.isfinite, this also takes fractions and decimals
    if not is_finite:
        return np.float64(value)
    return Fraction(value) if abs(value) > _SMALLEST_FLOAT else Fraction(0)


def _as_fraction_if_finite(value: Operand) -> Operand:
    if isinstance(value, float) and np.isfinite(value):
        return Fraction(value)
    return value


class _ExactArithmetic(Arithmetic):
    """Arithmetic on measures, some of which may be infinite.

    An infinite operand makes the result a float, as in 1/mtsf = 0.0, and that would round the rest of the expression
    to 16 digits. Such a result is exact, so it becomes a fraction again.
    """

    def product(self, factors: list[tuple[bool, Number]]) -> Operand:
        return _as_fraction_if_finite(super().product(factors))

    def power(self, base: Number | None, exponent: Number | None) -> Operand:
        return _as_fraction_if_finite(super().power(base, exponent))

    def call(self, function: str, argument: Number | None) -> Operand:
        return _as_fraction_if_finite(super().call(function, argument))


# A linear combination of measures, as {measure: coefficient}. The constant term has the key "".
LinearForm = dict[str, Operand]
_CONSTANT = ""


def linear_form(system: System, values: Values, name: str) -> LinearForm | None:
    """Return a measure as a linear combination of the steady-state measures that a solver computes, if it is one.

    For example, 100*availability - 5 gives {"availability": 100, "": -5}. The expected value of such a combination is
    the same combination of expected values, so the measure also has a transient and a cumulative value. Return None for
    a measure that is not linear, or that uses the MTSF or the VTSF.
    """
    algebra = _LinearForms(system, values)
    try:
        for used in measure_dependencies(system, [name]).expressions:
            expression = system.definitions[used]
            assert isinstance(expression, Expr)
            algebra.form_of_measure[used] = fold(expression.tree, algebra)
        return algebra.name(name)
    except _NotLinearError:
        return None
    except RPGTError as error:
        raise type(error)(f"{system.place(name)}: {error}") from None


def is_linear(system: System, name: str) -> bool:
    """Return whether a measure has a `linear_form`. For this question, the parameters need no values."""
    unknown_values = dict.fromkeys(system.parameters, np.full(1, np.nan))  # no arithmetic on an array raises an error
    with np.errstate(all="ignore"):
        return linear_form(system, Values(system.values.definitions, unknown_values), name) is not None


class _NotLinearError(Exception):
    """Ends the evaluation of an expression as soon as a part of it is not linear."""


def _is_constant(form: LinearForm) -> bool:
    return set(form) == {_CONSTANT}


def _constant_value(form: LinearForm) -> Operand:
    """Return the value of a form that stands where only a constant keeps the expression linear."""
    if not _is_constant(form):
        raise _NotLinearError
    return form[_CONSTANT]


class _LinearForms:
    """The operations with which `fold` turns an expression's tree into a linear form."""

    def __init__(self, system: System, values: Values) -> None:
        self.system = system
        self.values = values
        self.arithmetic = Arithmetic(values.named.get)  # for the coefficients
        self.form_of_measure: dict[str, LinearForm] = {}  # for the expressions that have been evaluated so far

    def number(self, value: Fraction) -> LinearForm:
        return {_CONSTANT: value}

    def name(self, name: str) -> LinearForm:
        if is_of_failure_time(self.system, name):
            raise _NotLinearError
        if name in self.form_of_measure:
            return self.form_of_measure[name]
        if name in self.system.parameters:
            return {_CONSTANT: self.values(variable(name))}
        return {name: Fraction(1)}

    def sum(self, terms: list[tuple[bool, LinearForm]]) -> LinearForm:
        coefficients: dict[str, list[tuple[bool, Operand]]] = {}
        for is_subtracted, form in terms:
            for measure, coefficient in form.items():
                coefficients.setdefault(measure, []).append((is_subtracted, coefficient))
        return {measure: self.arithmetic.sum(addends) for measure, addends in coefficients.items()}

    def product(self, factors: list[tuple[bool, LinearForm]]) -> LinearForm:
        # Only one factor may hold measures, and it may not be a divisor. Sorting puts that factor last.
        *others, (last_is_divisor, last) = sorted(factors, key=lambda factor: not _is_constant(factor[1]))
        constants = [(is_divisor, _constant_value(form)) for is_divisor, form in others]
        if last_is_divisor and not _is_constant(last):
            raise _NotLinearError
        return {
            measure: self.arithmetic.product([*constants, (last_is_divisor, coefficient)])
            for measure, coefficient in last.items()
        }

    def power(self, base: LinearForm, exponent: LinearForm) -> LinearForm:
        return {_CONSTANT: self.arithmetic.power(_constant_value(base), _constant_value(exponent))}

    def call(self, function: str, argument: LinearForm) -> LinearForm:
        return {_CONSTANT: self.arithmetic.call(function, _constant_value(argument))}
