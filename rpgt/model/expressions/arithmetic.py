"""The operations in users' expressions, on exact fractions and on NumPy arrays.

At one set of parameter values, numbers are fractions. Exact arithmetic decides whether a rate such as 0.3 - 0.1 - 0.2
is zero, and so whether its transition exists. What cannot be exact (exp, log, roots, and fractions that have grown too
long) is computed in the `WIDE` decimals and becomes a fraction again.

In a sweep, a parameter is an array of floats with an entry for each point. `Arithmetic` then marks the points at which
a difference cancels, so that the caller can compute those again exactly.
"""

import decimal
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat

import numpy as np

from rpgt import limits
from rpgt.errors import LimitError, UndefinedError
from rpgt.number import Number, Operand

# Decimals with the widest range of exponents, and with 150 digits, so that a difference can cancel most of its digits
# and still be right to the 16 digits of a float. The number 150 is an empirical margin.
WIDE = decimal.Context(prec=150, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_WIDE_FUNCTIONS = {"exp": WIDE.exp, "log": WIDE.ln, "sqrt": WIDE.sqrt}

# A fraction with more bits than this is rounded to the wide decimals, so that arithmetic on it stays fast.
# The value is empirical.
_MOST_EXACT_BITS = 8000

# A rounded result must be below about 10^1000, which is far beyond the range of floats but still a short fraction.
# One below 10^-1000, such as exp(-5000), is replaced by `_NEGLIGIBLE`. That keeps its sign and is harmless in a sum,
# but its digits are wrong, so it may not be a divisor, or be under a root or a logarithm.
_LARGEST_EXPONENT = 1000
_SMALLEST_ACCURATE = Fraction(1, 10**_LARGEST_EXPONENT)
_NEGLIGIBLE = Decimal("1e-2000")
_OUT_OF_RANGE = "a value in it is out of range; keep numbers between 1e-300 and 1e300"

_LARGEST_FLOAT = 1.7e308  # just below the true limit of 1.797e308

# A sum of floats has cancelled if it is below this fraction of its terms' magnitudes: four of 16 digits are then lost.
_CANCELLATION = 1e-4


class DivisionByZeroError(UndefinedError):
    """An expression divides by zero."""


def exact(value: SupportsFloat) -> Fraction:
    """Return the decimal number that a float was typed as: 0.1 gives 1/10, and not the nearest binary fraction."""
    return Fraction(repr(float(value)))


def to_decimal(value: Operand) -> Decimal:
    """Return a fraction, a float or an integer as a decimal. A fraction is rounded to the wide decimals."""
    if isinstance(value, Fraction):
        return WIDE.divide(value.numerator, value.denominator)
    return Decimal(value)


def to_float(value: Number) -> Operand:
    """Return an array as it is, and a single number as a NumPy float, which is infinite if the number is too large."""
    if isinstance(value, Fraction) and abs(value) > _LARGEST_FLOAT:
        return np.float64(np.inf if value > 0 else -np.inf)
    if isinstance(value, np.ndarray):
        return value
    return np.float64(float(value))


def bit_length(value: Fraction) -> int:
    """Return the number of bits in the numerator and the denominator together."""
    return value.numerator.bit_length() + value.denominator.bit_length()


def _in_wide_decimals(function: Callable[..., Decimal], *arguments: Fraction) -> Fraction:
    """Apply a function of the `WIDE` context to fractions, and return its rounded value as a fraction."""
    try:
        value = function(*map(to_decimal, arguments))
    except decimal.Overflow:
        raise LimitError(_OUT_OF_RANGE) from None
    except decimal.InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite():
        raise UndefinedError("it has no real value (a root or logarithm of a negative number, or log(0))")
    if value == 0:
        return Fraction(0)
    exponent_of_ten = value.adjusted()
    if exponent_of_ten > _LARGEST_EXPONENT:
        raise LimitError(_OUT_OF_RANGE)
    if exponent_of_ten < -_LARGEST_EXPONENT:
        return Fraction(_NEGLIGIBLE.copy_sign(value))
    return Fraction(value)


def _rounded_if_long(value: Operand) -> Operand:
    if isinstance(value, Fraction) and bit_length(value) > _MOST_EXACT_BITS:
        return _in_wide_decimals(WIDE.plus, value)  # `plus` is the unary +, which only rounds
    return value


def _refuse_negligible(value: Number) -> None:
    """Raise an error if a value is so small that it may be `_NEGLIGIBLE`, whose digits are not the true ones."""
    if isinstance(value, Fraction) and value and abs(value) < _SMALLEST_ACCURATE:
        raise LimitError(_OUT_OF_RANGE)


class Arithmetic:
    """The operations with which `expression.fold` computes the value of a syntax tree, from its leaves up.

    The result of an operation is a Fraction if all its operands are, None if one of them is None (a parameter without
    a value), and otherwise a float or an array of floats. `Number` and `Operand` are loose types for all of these.
    """

    def __init__(self, lookup: Callable[[str], Number | None], cancellation: float = _CANCELLATION) -> None:
        self.lookup = lookup  # gives the value of a name
        self.cancellation = cancellation
        self.cancelled: np.ndarray | bool = False  # for each point, whether any sum so far has cancelled there

    def name(self, name: str) -> Number | None:
        """Return the value of a name."""
        return self.lookup(name)

    def number(self, value: Fraction) -> Fraction:
        """Return a number as it is."""
        return value

    def sum(self, terms: list[tuple[bool, Operand]]) -> Operand:
        """Return the sum of terms, each given as (is_subtracted, value). The fractions are added first, exactly."""
        if any(value is None for _, value in terms):
            return None
        exact_part = Fraction(0)
        float_terms = []
        for is_subtracted, value in terms:
            term = -value if is_subtracted else value
            if isinstance(term, Fraction):
                exact_part = _rounded_if_long(exact_part + term)
            else:
                float_terms.append(term)
        if not float_terms:
            return exact_part
        total = sum(float_terms, to_float(exact_part))
        magnitude = sum(map(abs, float_terms))
        self.cancelled = self.cancelled | (abs(total) < self.cancellation * magnitude)
        return total

    def product(self, factors: list[tuple[bool, Operand]]) -> Operand:
        """Return the product of factors, each given as (is_divisor, value)."""
        if any(is_divisor and isinstance(value, Fraction) and not value for is_divisor, value in factors):
            raise DivisionByZeroError("division by zero")
        if any(value is None for _, value in factors):
            return None
        product: Number = Fraction(1)
        for is_divisor, value in factors:
            if is_divisor:
                _refuse_negligible(value)
            if not (isinstance(product, Fraction) and isinstance(value, Fraction)):
                product = to_float(product)
                value = to_float(value)
            product = _rounded_if_long(product / value if is_divisor else product * value)
        return product

    def power(self, base: Number | None, exponent: Number | None) -> Number | None:
        """Return the base raised to the exponent: exactly, if the exponent is whole and the result is not too long."""
        if isinstance(exponent, Fraction) and abs(exponent) > limits.EXPONENT:
            raise LimitError(f"an exponent is larger than {limits.EXPONENT:,}")
        if base is None or exponent is None:
            return None
        if not (isinstance(base, Fraction) and isinstance(exponent, Fraction)):
            in_floats: Number = to_float(base) ** to_float(exponent)
            return in_floats
        if exponent < 1:  # a root or a reciprocal
            _refuse_negligible(base)
        if base == 0 and exponent < 0:
            raise DivisionByZeroError("division by zero")
        if exponent.denominator == 1 and bit_length(base) * abs(exponent) < _MOST_EXACT_BITS:
            return base**exponent.numerator
        return _in_wide_decimals(WIDE.power, base, exponent)

    def call(self, function: str, argument: Number | None) -> Number | None:
        """Return the value of "exp", "log" or "sqrt" at the argument."""
        if argument is None:
            return None
        if not isinstance(argument, Fraction):
            in_floats: Number = getattr(np, function)(argument)
            return in_floats
        if function != "exp":
            _refuse_negligible(argument)
        return _in_wide_decimals(_WIDE_FUNCTIONS[function], argument)
