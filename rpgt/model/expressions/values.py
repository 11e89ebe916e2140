"""The values of a model's parameters and expressions, and of the numbers and ranges that users type.

A "point" is one set of parameter values. At one point, values are exact fractions. Over the many points of a sweep,
they are NumPy arrays, and the entries in which a difference cancels are computed again exactly.
"""

import re
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from rpgt import limits
from rpgt.errors import LimitError, MissingValueError, RPGTError, listed, quoted
from rpgt.model.expressions.arithmetic import Arithmetic, bit_length, exact, to_float
from rpgt.model.expressions.expression import Expr, fold, parse
from rpgt.model.expressions.names import Namespace
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Parsed, as_list, as_text
from rpgt.number import Number

# An expression's value must be zero or lie between these magnitudes, so that it can become a float.
_SMALLEST_VALUE = 1e-300
_LARGEST_VALUE = 1e300
# A fraction of at most 900 bits lies between 1e-271 and 1e271, so it needs no slow comparison with those limits.
_BITS_SURELY_IN_RANGE = 900

# An item of a list runs up to the next comma or semicolon. Brackets that end an item may hold commas, as they do in
# "weibull(shape=2, mean=3), exponential(mean=3)".
_LIST_ITEM = r"(?:\(.*?\)(?=\s*(?:[,;]|$))|[^,;])+"
_DEFAULT_RANGE_COUNT = 21  # twenty equal steps
# The values of a range are rounded to this many digits, so that 0.1:0.5:5 has 0.3 and not 0.30000000000000004.
# The rounding goes through text, one value at a time, so it is left out for long ranges.
_RANGE_DIGITS = 13
_LONG_RANGE = 100_000


class Values:
    """The values of a model's parameters, and of any expression in them.

    ``values(expression)`` returns the value of an expression, and ``values.get(expression)`` allows it to be missing.

    Parameters
    ----------
    definitions : mapping
        Each parameter's expression, or None for a parameter without a value. A parameter must come after those that
        its expression uses.
    varied : mapping, optional
        Values that take the place of some definitions: fractions, or arrays with an entry for each point.
    """

    def __init__(self, definitions: Mapping[str, Expr | None], varied: Mapping[str, Number] | None = None) -> None:
        self.definitions = definitions
        self.varied = dict(varied or {})
        self.named: dict[str, Number | None] = dict(self.varied)  # the value of each parameter, or None
        self.faults: dict[str, RPGTError] = {}  # the error of each parameter whose definition cannot be evaluated
        self._value_of_expression: dict[str, Number | None] = {}
        self._exact_points: dict[int, Values] = {}  # single points of the arrays, by index
        for name, definition in definitions.items():
            if name in self.varied:
                continue
            try:
                self.named[name] = None if definition is None else self.get(definition)
            except RPGTError as error:
                self.named[name] = None
                self.faults[name] = error

    def get(self, expression: Expr) -> Number | None:
        """Return a Fraction, an array (with NaN where it is undefined), or None if a parameter has no value."""
        if expression not in self._value_of_expression:
            self._value_of_expression[expression] = self._evaluate(expression)
        return self._value_of_expression[expression]

    def __call__(self, expression: Expr) -> Number:
        """Return the value of an expression. Raise an error if it depends on a parameter without a value."""
        value = self.get(expression)
        if value is None:
            used = self.sources(expression) - self.varied.keys()
            missing = [name for name, definition in self.definitions.items() if definition is None and name in used]
            raise MissingValueError(
                f"parameter {listed(map(repr, missing))} has no value; give one in the model, or with "
                "--set NAME=VALUE (formulas need none: see derive)"
            )
        return value

    def fraction(self, expression: Expr) -> Fraction:
        """Return the value of an expression as a fraction. The values must be those of a single point."""
        value = self(expression)
        return value if isinstance(value, Fraction) else exact(value)  # `exact` takes the float 0.1 as 1/10

    def sources(self, expression: Expr) -> set[str]:
        """Return every parameter that an expression depends on, directly or through the definitions of others."""
        parameters = set(expression.names)
        queue = list(expression.names)
        for name in queue:  # the queue grows during the loop
            definition = self.definitions.get(name)
            if definition is not None:
                unseen = set(definition.names) - parameters
                parameters |= unseen
                queue.extend(unseen)
        return parameters

    def _evaluate(self, expression: Expr) -> Number | None:
        arithmetic = Arithmetic(self.named.get)
        try:
            with np.errstate(all="ignore"):
                value = fold(expression.tree, arithmetic)  # evaluates the syntax tree from its leaves up
            if isinstance(value, Fraction) and not _is_in_range(value):
                raise LimitError("its value is out of range; keep numbers between 1e-300 and 1e300")
        except RPGTError as error:
            raise type(error)(f"{quoted(expression)}: {error}") from None
        if isinstance(value, np.ndarray) and np.any(arithmetic.cancelled):
            for index in np.flatnonzero(arithmetic.cancelled):
                value[index] = self._exact_value_at(expression, int(index))
        return value

    def _exact_value_at(self, expression: Expr, index: int) -> float:
        """Return the value at one point of the arrays, computed in fractions. It is NaN if it is undefined."""
        if index not in self._exact_points:
            point = {name: exact(to_float(column)[index]) for name, column in self.varied.items()}
            self._exact_points[index] = Values(self.definitions, point)
        try:
            return float(self._exact_points[index](expression))
        except RPGTError:
            return np.nan


def _is_in_range(value: Fraction) -> bool:
    """Return whether a value can become a float. Zero has few bits, so it passes the first test."""
    return bit_length(value) <= _BITS_SURELY_IN_RANGE or _SMALLEST_VALUE <= abs(value) <= _LARGEST_VALUE


def number(value: object, what: str, names: Namespace | None = None) -> float:
    """Return a finite float from a number, or from text with arithmetic on numbers, such as "1/3".

    Given a model's `names`, the text may also use units of time, as in "2 days". `what` begins any error message.
    """
    try:
        text = as_text(value)
        expression = parse(text)
        if names and UNIT_WORDS.intersection(expression.names):
            expression = names.parse(text, "parameter")  # this replaces the units by their values
        if isinstance(value, bool) or expression.names:
            raise RPGTError(f"{quoted(value)} is not a finite number")
        no_parameters = Values({})
        return float(no_parameters(expression))
    except RPGTError as error:
        raise type(error)(f"{what}: {error}") from None


def series(given: object, what: str, names: Namespace | None = None) -> list[Parsed]:
    """Return a list of values from a list, a single value, or text.

    Text is either a list such as "0.1, 0.2", whose items stay text, or a range (see `_range_from_text`), which gives
    floats. `what` and `names` are as for `number`.
    """
    if not isinstance(given, str):
        return as_list(given)
    if ":" in given:
        return _range_from_text(given, what, names)
    return [item.strip() for item in re.findall(_LIST_ITEM, given) if item.strip()]


def _range_from_text(text: str, what: str, names: Namespace | None) -> list[float]:
    """Return the values of LOW:HIGH or LOW:HIGH:COUNT. They have equal steps, or equal ratios after a final ":log"."""
    pieces = [piece.strip() for piece in text.split(":")]
    is_logarithmic = pieces[-1].lower() == "log"
    if is_logarithmic:
        pieces.pop()
    if len(pieces) == 2:
        pieces.append(str(_DEFAULT_RANGE_COUNT))
    if len(pieces) != 3 or not re.fullmatch("[0-9]{1,9}", pieces[2]) or int(pieces[2]) < 2:
        raise RPGTError(
            f"{what}: write a range as LOW:HIGH:COUNT, as in 0.1:0.2:11, where COUNT is the number of values"
        )
    count = int(pieces[2])
    if count > limits.SWEEP_POINTS:
        raise LimitError(f"{what}: more than {limits.SWEEP_POINTS:,} values")

    low = number(pieces[0], what, names)
    high = number(pieces[1], what, names)
    if is_logarithmic and min(low, high) <= 0:
        raise RPGTError(f"{what}: a logarithmic range must be positive")
    values = np.geomspace(low, high, count) if is_logarithmic else np.linspace(low, high, count)
    if count >= _LONG_RANGE:
        return list(values)
    return [float(f"{value:.{_RANGE_DIGITS}g}") for value in values]
