"""Measures by name, and those that are expressions in other measures."""

from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np

from rpgt.errors import RPGTError, quoted, shown
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.expression import Expr, fold, variable
from rpgt.model.expressions.names import BUILT_IN, ON_REQUEST, TRANSIENT_ONLY
from rpgt.model.expressions.values import Arithmetic, Values, to_float
from rpgt.model.fields import as_list
from rpgt.model.scope import in_dependence_order
from rpgt.model.system import System
from rpgt.number import Number, Operand


def measure_names(system: System, wanted: object = None) -> list[str]:
    """The declared spellings of the measures asked for; by default, of all."""
    if wanted is None:
        return [*BUILT_IN, *system.measures]
    return list(dict.fromkeys(system.names.find(name, "measure") for name in as_list(wanted)))


def curve_names(system: System, wanted: object = None) -> list[str]:
    """As `measure_names`, for results over time. These also know the reliability, the unreliability and X_total."""
    if wanted is None:
        return measure_names(system)

    def spelling(name: str) -> str:
        if name.lower() in TRANSIENT_ONLY:
            return name.lower()
        if name.lower().endswith("_total"):
            return system.names.find(name[: -len("_total")], "measure") + "_total"
        return system.names.find(name, "measure")

    return list(dict.fromkeys(spelling(shown(name).strip()) for name in as_list(wanted)))


def measure_dependencies(system: System, names: Iterable[str]) -> tuple[list[str], list[str]]:
    """What these measures need: those that come from the diagram, then the expressions, each after its own needs."""
    needed = list(names)
    for name in needed:
        used = getattr(system.definitions.get(name), "names", ())
        needed.extend(other for other in used if other not in system.parameters and other not in needed)
    expressions = {name: system.definitions[name] for name in needed if isinstance(system.definitions.get(name), Expr)}
    return [name for name in needed if name not in expressions], in_dependence_order(expressions, "measure")


def diagram_measure_names(system: System, wanted: Iterable[str] = ()) -> list[str]:
    """The long-run measures that are read off the diagram: the usual ones, the model's, and any that those `wanted`
    need."""
    return [
        name
        for name in measure_dependencies(system, dict.fromkeys([*measure_names(system), *wanted]))[0]
        if name != "mtsf"
    ]


def every_measure(system: System) -> list[str]:
    return [*measure_names(system), *(name for name in ON_REQUEST if not system.names.kind(name))]


def unit_of(system: System, name: str) -> str:
    """As "hours" or "per hour"; nothing for a share, for one of the user's expressions, or without a `time_unit`."""
    own = system.definitions.get(name)
    if name in ("t", "mtsf") or (isinstance(own, Expr) and name not in system.measures):
        return system.time_unit
    is_rate = name == "visits" or (isinstance(own, DiagramMeasure) and not own.is_share)
    return f"per {system.time_unit[:-1]}" * bool(system.time_unit and is_rate)


def as_operand(value: Operand) -> Number:
    """A measure as a Fraction; one that is infinite, or an array, stays as it is."""
    if isinstance(value, np.ndarray) or not abs(value) < np.inf:
        return value if isinstance(value, np.ndarray) else np.float64(value)
    return Fraction(value) if abs(value) > 1e-320 else Fraction(0)


def _as_fraction(value: Operand) -> Operand:
    """A finite float as a Fraction. Anything else stays as it is."""
    if isinstance(value, float) and np.isfinite(value):
        return Fraction(value)
    return value


class _ExactArithmetic(Arithmetic):
    """Arithmetic on measures, some of which may be infinite.

    An infinite operand makes the result a float, as in 1/mtsf = 0.0, and that would round the rest of the expression
    to 16 digits. Such a result is exact, so it becomes a fraction again.
    """

    def product(self, factors: list[tuple[bool, Number]]) -> Operand:
        return _as_fraction(super().product(factors))

    def power(self, base: Number | None, exponent: Number | None) -> Operand:
        return _as_fraction(super().power(base, exponent))

    def call(self, function: str, argument: Number | None) -> Operand:
        return _as_fraction(super().call(function, argument))


def _per_failure(expression: Expr, measure: Callable[[str], Operand]) -> Number:
    """The MTBF, MUT or MDT, with all the digits of the measures that it divides: `sensitivity` needs them.

    With no failures in the steady state, it is infinite or has no value, and that is not an error.
    """
    with np.errstate(all="ignore"):
        in_floats: Operand = fold(expression.tree, Arithmetic(lambda word: to_float(measure(word))))
    if np.ndim(in_floats):
        return np.asarray(in_floats)
    if not np.isfinite(in_floats):
        return float(in_floats)
    exact: Operand = fold(expression.tree, Arithmetic(lambda word: Fraction(measure(word))))
    return Fraction(exact)


def expression_value(
    system: System, values: Values, name: str, measure: Callable[[str], Number], cancellation: float = 1e-6
) -> Number:
    """The value of a measure that is an expression in parameters and other measures.

    Over arrays it is NaN wherever a difference cancels, so that those points can be worked again in more digits.
    """
    expression = system.definitions[name]
    assert isinstance(expression, Expr)

    if name not in system.measures:
        return _per_failure(expression, measure)

    def lookup(word: str) -> Number:
        return values(variable(word)) if word in system.parameters else as_operand(measure(word))

    arithmetic: Arithmetic = _ExactArithmetic(lookup, cancellation)
    try:
        with np.errstate(all="ignore"):
            result: Operand = fold(expression.tree, arithmetic)
        if isinstance(result, np.ndarray):
            return np.where(arithmetic.cancelled, np.nan, result)
        if isinstance(result, float) and np.isnan(result):
            raise RPGTError("it has no value when a mean time is infinite, as the MTSF can be")
        if isinstance(result, Fraction) and abs(result) > 1e308:
            raise RPGTError("its value is out of range")
    except RPGTError as error:
        raise type(error)(f"{system.place(name)}: {quoted(expression)}: {error}") from None
    found: Number = result
    return found


Form = dict[str, Operand]


class _NotLinearError(Exception):
    pass


class _Linear:
    """Expressions as {measure: coefficient}, with the constant under ""."""

    def __init__(self, system: System, values: Values) -> None:
        self.system, self.values, self.plain = system, values, Arithmetic(values.named.get)
        self.known: dict[str, Form] = {}

    def _constant(self, form: Form) -> Operand:
        if set(form) != {""}:
            raise _NotLinearError
        return form[""]

    def number(self, value: Fraction) -> Form:
        return {"": value}

    def name(self, name: str) -> Form:
        if name == "mtsf":
            raise _NotLinearError
        if name in self.known:
            return self.known[name]
        return {"": self.values(variable(name))} if name in self.system.parameters else {name: Fraction(1)}

    def sum(self, terms: list[tuple[bool, Form]]) -> Form:
        keys = dict.fromkeys(key for _, form in terms for key in form)
        return {key: self.plain.sum([(minus, form[key]) for minus, form in terms if key in form]) for key in keys}

    def product(self, factors: list[tuple[bool, Form]]) -> Form:
        *others, (divide, last) = sorted(factors, key=lambda factor: set(factor[1]) != {""})
        constants = [(inverse, self._constant(form)) for inverse, form in others]
        if divide:
            self._constant(last)
        return {key: self.plain.product([*constants, (divide, value)]) for key, value in last.items()}

    def power(self, base: Form, exponent: Form) -> Form:
        return {"": self.plain.power(self._constant(base), self._constant(exponent))}

    def call(self, function: str, argument: Form) -> Form:
        return {"": self.plain.call(function, self._constant(argument))}


def linear_form(system: System, values: Values, name: str) -> Form | None:
    """A measure as {long-run measure: coefficient, "": constant}, or None if it is not linear in those."""
    linear = _Linear(system, values)
    try:
        for used in measure_dependencies(system, [name])[1]:
            linear.known[used] = fold(system.definitions[used].tree, linear)  # type: ignore[union-attr]
        return linear.name(name)
    except _NotLinearError:
        return None
    except RPGTError as error:
        raise type(error)(f"{system.place(name)}: {error}") from None
