"""The values of expressions: exact fractions at one point, NumPy arrays over many.

Exact arithmetic decides whether a rate such as 0.3 - 0.1 - 0.2 is zero, and so whether its arc exists.
Over arrays, the points at which a difference cancels are worked again exactly.
"""

import decimal
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, SupportsFloat

import numpy as np

from rpgt import limits
from rpgt.errors import LimitError, MissingValueError, RPGTError, UndefinedError, listed, quoted
from rpgt.model.expressions.expression import Expr, fold, parse
from rpgt.model.expressions.names import Namespace
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Parsed, as_list, as_text
from rpgt.number import Number, Operand

WIDE = decimal.Context(prec=150, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_EXACT_BITS = 8000
# Stands for anything under _LEAST, such as exp(-5000), which may be added but not divided by.
_NEGLIGIBLE = Decimal("1e-2000")
_LEAST = Fraction(1, 10**1000)
_OUT_OF_RANGE = "a value in it is out of range; keep numbers between 1e-300 and 1e300"


def exact(value: SupportsFloat) -> Fraction:
    """The decimal that a float was typed as: 0.1 is 1/10."""
    return Fraction(repr(float(value)))


def to_decimal(value: Any) -> Decimal:
    return WIDE.divide(value.numerator, value.denominator) if isinstance(value, Fraction) else Decimal(value)


def to_float(value: Number) -> Any:
    """An array as it is, and a single number as a NumPy float, which is infinite if it is too large."""
    if isinstance(value, Fraction) and abs(value) > 1.7e308:
        return np.float64(np.inf if value > 0 else -np.inf)
    return value if isinstance(value, np.ndarray) else np.float64(float(value))


def _bits(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _rounded(function: Callable[..., Decimal], *arguments: Fraction) -> Fraction:
    try:
        result = function(*map(to_decimal, arguments))
    except decimal.Overflow:
        result = Decimal("1e9999")
    except decimal.InvalidOperation:
        result = Decimal("nan")
    if not result.is_finite():
        raise UndefinedError("it has no real value (a root or logarithm of a negative number, or log(0))")
    if result and result.adjusted() > 1000:
        raise LimitError(_OUT_OF_RANGE)
    return Fraction(_NEGLIGIBLE.copy_sign(result) if result and result.adjusted() < -1000 else result)


def _require_digits(value: Number) -> None:
    if isinstance(value, Fraction) and value and abs(value) < _LEAST:
        raise LimitError(_OUT_OF_RANGE)


class Arithmetic:
    """Fractions where every part is one, floats or arrays otherwise, and None where a value is missing."""

    def __init__(self, lookup: Callable[[str], Number | None], cancellation: float = 1e-4) -> None:
        self.lookup, self.cancellation = lookup, cancellation
        self.cancelled: np.ndarray | bool = False

    def name(self, name: str) -> Number | None:
        return self.lookup(name)

    def number(self, value: Fraction) -> Fraction:
        return value

    def sum(self, terms: list[tuple[bool, Any]]) -> Any:
        if any(value is None for _, value in terms):
            return None
        signed = [-value if minus else value for minus, value in terms]
        fixed = Fraction(0)
        for value in signed:
            if isinstance(value, Fraction):
                fixed = self._bounded(fixed + value)
        if not (varying := [value for value in signed if not isinstance(value, Fraction)]):
            return fixed
        total = sum(varying, to_float(fixed))
        self.cancelled = self.cancelled | (abs(total) < self.cancellation * sum(map(abs, varying)))
        return total

    def product(self, factors: list[tuple[bool, Any]]) -> Any:
        if any(divide and isinstance(value, Fraction) and not value for divide, value in factors):
            raise UndefinedError("division by zero")
        if any(value is None for _, value in factors):
            return None
        result: Number = Fraction(1)
        for divide, value in factors:
            if divide:
                _require_digits(value)
            if not (isinstance(result, Fraction) and isinstance(value, Fraction)):
                result, value = to_float(result), to_float(value)
            result = self._bounded(result / value if divide else result * value)
        return result

    def power(self, base: Number | None, exponent: Number | None) -> Number | None:
        if isinstance(exponent, Fraction) and abs(exponent) > limits.EXPONENT:
            raise LimitError(f"an exponent is larger than {limits.EXPONENT:,}")
        if base is None or exponent is None:
            return None
        if not (isinstance(base, Fraction) and isinstance(exponent, Fraction)):
            raised: Number = to_float(base) ** to_float(exponent)
            return raised
        if exponent < 1:
            _require_digits(base)
        if not base and exponent < 0:
            raise UndefinedError("division by zero")
        if exponent.denominator == 1 and _bits(base) * abs(exponent) < _EXACT_BITS:
            return base**exponent.numerator
        return _rounded(WIDE.power, base, exponent)

    def call(self, function: str, argument: Number | None) -> Number | None:
        if isinstance(argument, Fraction):
            if function != "exp":
                _require_digits(argument)
            return _rounded(getattr(WIDE, "ln" if function == "log" else function), argument)
        return None if argument is None else getattr(np, function)(argument)

    @staticmethod
    def _bounded(value: Operand) -> Operand:
        return _rounded(WIDE.plus, value) if isinstance(value, Fraction) and _bits(value) > _EXACT_BITS else value


class Values:
    """The parameters' values, at one point or (with `varied`) at many. Definitions come in order of dependence."""

    def __init__(self, definitions: Mapping[str, Expr | None], varied: Mapping[str, Number] | None = None) -> None:
        self.definitions, self.varied = definitions, dict(varied or {})
        self.named: dict[str, Number | None] = dict(self.varied)
        self.faults: dict[str, RPGTError] = {}
        self._cache: dict[str, Number | None] = {}
        self._points: dict[int, Values] = {}
        for name, definition in definitions.items():
            if name not in self.varied:
                try:
                    self.named[name] = None if definition is None else self.get(definition)
                except RPGTError as error:
                    self.named[name], self.faults[name] = None, error

    def get(self, expression: Expr) -> Number | None:
        """A Fraction, an array (with NaN where it is undefined), or None if a parameter has no value."""
        if expression not in self._cache:
            arithmetic = Arithmetic(self.named.get)
            try:
                with np.errstate(all="ignore"):
                    value = fold(expression.tree, arithmetic)
                if isinstance(value, Fraction) and value and _bits(value) > 900 and not 1e-300 <= abs(value) <= 1e300:
                    raise LimitError("its value is out of range; keep numbers between 1e-300 and 1e300")
            except RPGTError as error:
                raise type(error)(f"{quoted(expression)}: {error}") from None
            if isinstance(value, np.ndarray) and np.any(arithmetic.cancelled):
                for index in np.flatnonzero(arithmetic.cancelled):
                    value[index] = self._exactly(expression, int(index))
            self._cache[expression] = value
        return self._cache[expression]

    def __call__(self, expression: Expr) -> Number:
        """The value of an expression, which must have one."""
        value = self.get(expression)
        if value is None:
            missing = [name for name, definition in self.definitions.items() if definition is None]
            missing = [name for name in missing if name in self.sources(expression) and name not in self.varied]
            raise MissingValueError(
                f"parameter {listed(map(repr, missing))} has no value; give one in the model, or with "
                "--set NAME=VALUE (formulas need none: see derive)"
            )
        return value

    def fraction(self, expression: Expr) -> Fraction:
        """The value of an expression at one point."""
        value = self(expression)
        return value if isinstance(value, Fraction) else exact(value)

    def sources(self, expression: Expr) -> set[str]:
        """Every parameter that an expression depends on, directly or through derived ones."""
        found, queue = set(expression.names), list(expression.names)
        for name in queue:
            fresh = set(getattr(self.definitions.get(name), "names", ())) - found
            found |= fresh
            queue.extend(fresh)
        return found

    def _exactly(self, expression: Expr, index: int) -> float:
        if index not in self._points:
            point = {name: exact(to_float(column)[index]) for name, column in self.varied.items()}
            self._points[index] = Values(self.definitions, point)
        try:
            return float(self._points[index](expression))
        except RPGTError:
            return np.nan


def number(value: object, what: str, names: Namespace | None = None) -> float:
    """A finite float from a number, or from arithmetic on numbers such as "1/3", with any units of time that
    `names` has."""
    try:
        text = as_text(value)
        expression = (
            names.parse(text, "parameter") if names and UNIT_WORDS.intersection(parse(text).names) else parse(text)
        )
        if isinstance(value, bool) or expression.names:
            raise RPGTError(f"{quoted(value)} is not a finite number")
        return float(Values({})(expression))
    except RPGTError as error:
        raise type(error)(f"{what}: {error}") from None


def series(given: object, what: str, names: Namespace | None = None) -> list[Parsed]:
    """A list as it is, or from text: "0.1, 0.2", or LOW:HIGH:COUNT for even steps, with :log for even ratios."""
    if not isinstance(given, str):
        return as_list(given)
    if ":" not in given:
        return [item.strip() for item in re.findall(r"(?:\(.*?\)(?=\s*(?:[,;]|$))|[^,;])+", given) if item.strip()]
    pieces = [piece.strip() for piece in given.split(":")]
    logarithmic = pieces[-1].lower() == "log"
    low, high, count = (pieces[: len(pieces) - logarithmic] + ["21", "21"])[:3]
    if not 2 <= len(pieces) - logarithmic <= 3 or not re.fullmatch("[0-9]{1,9}", count) or int(count) < 2:
        raise RPGTError(
            f"{what}: write a range as LOW:HIGH:COUNT, as in 0.1:0.2:11, where COUNT is the number of values"
        )
    if int(count) > limits.SWEEP_POINTS:
        raise LimitError(f"{what}: more than {limits.SWEEP_POINTS:,} values")
    ends = number(low, what, names), number(high, what, names)
    if logarithmic and min(ends) <= 0:
        raise RPGTError(f"{what}: a logarithmic range must be positive")
    spread = (np.geomspace if logarithmic else np.linspace)(*ends, int(count))
    return [float(f"{value:.13g}") for value in spread] if len(spread) < 100_000 else list(spread)
