"""The units of time, which are constants in a model that has a `time_unit`."""

from fractions import Fraction
from functools import cache

from rpgt.errors import RPGTError, unknown

HOURS: dict[str, Fraction | int] = {
    "seconds": Fraction(1, 3600),
    "minutes": Fraction(1, 60),
    "hours": 1,
    "days": 24,
    "weeks": 168,
    "months": 730,
    "years": 8760,
}
_SPELLINGS = {spelling: name for name in HOURS for spelling in (name, name[:-1])} | {"min": "minutes", "h": "hours"}
_SHORT = {"s": "seconds", "sec": "seconds", "hr": "hours", "hrs": "hours", "d": "days", "y": "years", "yr": "years"}
UNIT_WORDS = frozenset({*_SPELLINGS, "FIT"})


def unit_named(word: str) -> str:
    """The plural under which a unit is known."""
    if not (name := (_SPELLINGS | _SHORT).get(word.strip().lower())):
        raise RPGTError(unknown("unit of time", word, HOURS))
    return name


@cache
def constants(unit: str) -> dict[str, Fraction]:
    """What each word is worth in a model with this unit; without one, there are none."""
    if not unit:
        return {}
    times = {word: Fraction(HOURS[name]) / HOURS[unit] for word, name in _SPELLINGS.items()}
    return times | {"FIT": Fraction(HOURS[unit]) / 10**9}
