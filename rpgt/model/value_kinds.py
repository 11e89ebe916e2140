"""The kinds of value that a rate, a probability or an argument of a distribution may be required to have."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from rpgt.number import Number, Operand

# Probabilities that come from floats, such as 1/3 in Python, have 16 digits. Their sum may miss 1 by this much.
_SUM_TOLERANCE = 1e-14


class ValueKind(Enum):
    """A set of allowed values."""

    REAL = auto()
    POSITIVE = auto()
    NOT_NEGATIVE = auto()
    WHOLE = auto()  # 1, 2, 3, ...
    PROBABILITY = auto()  # [0, 1]
    PROBABILITY_ABOVE_ZERO = auto()  # (0, 1]
    PROBABILITY_BELOW_ONE = auto()  # [0, 1)
    STRICT_PROBABILITY = auto()  # (0, 1)
    CORRELATION = auto()  # [-1, 1]
    ONE = auto()  # a sum of probabilities that must be 1
    AT_MOST_ONE = auto()  # a sum of probabilities that may fall short of 1

    def allows(self, value: Number) -> Operand:
        """Return whether a value is of this kind. For an array, return an array of booleans."""
        return _CONDITIONS[self].test(value)

    @property
    def demand(self) -> str:
        """The condition in words, as a clause for an error message."""
        return _CONDITIONS[self].demand


class _Condition(NamedTuple):
    test: Callable[[Number], Operand]
    demand: str


# The tests use `&` and not `and`, so that they also work on arrays.
_CONDITIONS = {
    ValueKind.REAL: _Condition(lambda x: x == x, "it must be a number"),  # only NaN differs from itself
    ValueKind.POSITIVE: _Condition(lambda x: x > 0, "it must be positive"),
    ValueKind.NOT_NEGATIVE: _Condition(lambda x: x >= 0, "it cannot be negative"),
    ValueKind.WHOLE: _Condition(lambda x: (x >= 1) & (x % 1 == 0), "it must be a whole number of at least 1"),
    ValueKind.PROBABILITY: _Condition(lambda x: (x >= 0) & (x <= 1), "it must be between 0 and 1"),
    ValueKind.PROBABILITY_ABOVE_ZERO: _Condition(lambda x: (x > 0) & (x <= 1), "it must be above 0 and at most 1"),
    ValueKind.PROBABILITY_BELOW_ONE: _Condition(lambda x: (x >= 0) & (x < 1), "it must be at least 0 and below 1"),
    ValueKind.STRICT_PROBABILITY: _Condition(lambda x: (x > 0) & (x < 1), "it must be above 0 and below 1"),
    ValueKind.CORRELATION: _Condition(lambda x: (x >= -1) & (x <= 1), "it must be between -1 and 1"),
    ValueKind.ONE: _Condition(lambda x: abs(x - 1) <= _SUM_TOLERANCE, "it must be 1"),
    ValueKind.AT_MOST_ONE: _Condition(lambda x: x <= 1 + _SUM_TOLERANCE, "it cannot be over 1"),
}
