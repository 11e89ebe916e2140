"""The units of time. In a model that has a `time_unit`, they are constants in expressions, as in "1/(3 days)"."""

from fractions import Fraction
from functools import cache

from rpgt.errors import RPGTError, unknown

# The length of each unit in hours. A year is 365 days, and a month is a twelfth of that.
HOURS: dict[str, Fraction | int] = {
    "seconds": Fraction(1, 3600),
    "minutes": Fraction(1, 60),
    "hours": 1,
    "days": 24,
    "weeks": 168,
    "months": 730,
    "years": 8760,
}
_HOURS_PER_FIT = 10**9  # one FIT (failure in time) is one failure in this many hours

# The unit that each word stands for in an expression: the plurals, the singulars, and two abbreviations.
_UNIT_OF_WORD = {word: unit for unit in HOURS for word in (unit, unit.removesuffix("s"))}
_UNIT_OF_WORD |= {"min": "minutes", "h": "hours"}
# These abbreviations are accepted only where nothing but a unit can stand, as after `time_unit:`.
_UNIT_OF_ABBREVIATION = {
    "s": "seconds",
    "sec": "seconds",
    "hr": "hours",
    "hrs": "hours",
    "d": "days",
    "y": "years",
    "yr": "years",
}
UNIT_WORDS = frozenset({*_UNIT_OF_WORD, "FIT"})


def unit_named(word: str) -> str:
    """Return the unit that a word stands for, as a key of `HOURS`."""
    unit = (_UNIT_OF_WORD | _UNIT_OF_ABBREVIATION).get(word.strip().lower())
    if unit is None:
        raise RPGTError(unknown("unit of time", word, HOURS))
    return unit


@cache
def constants(unit: str) -> dict[str, Fraction]:
    """Return the value of each of the `UNIT_WORDS` in a model whose unit of time is `unit`.

    In a model in hours, for example, `day` is 24. A model without a unit of time has no such constants.
    """
    if not unit:
        return {}
    values = {word: Fraction(HOURS[meaning]) / HOURS[unit] for word, meaning in _UNIT_OF_WORD.items()}
    values["FIT"] = Fraction(HOURS[unit]) / _HOURS_PER_FIT
    return values
