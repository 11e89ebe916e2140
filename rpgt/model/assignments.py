"""Text of the form NAME=VALUE, as it is typed on the command line and in the options of a study."""

import re
from collections.abc import Iterable

from rpgt.errors import RPGTError

# Spaces or semicolons that come before "NAME=", unless they are inside brackets, as in "g=gamma(shape=2, mean=1)".
_BETWEEN_ASSIGNMENTS = re.compile(r"[\s;]+(?=[\w.]+=)(?![^(]*\))")
# A comma or semicolon that comes before "STATE=", as in "two=0.9,one=0.1".
_BETWEEN_INITIAL_STATES = re.compile(r"[,;]\s*(?=[^,;=]+=)")


def assigned_values(texts: Iterable[str], option: str) -> dict[str, str]:
    """Return the values by name from texts of the form NAME=VALUE. An error message begins with `option`."""
    values = {}
    for text in texts:
        name, equals_sign, value = text.partition("=")
        name = name.strip()
        if not equals_sign or not name:
            raise RPGTError(f"{option} {text}: write it as NAME=VALUE, with no spaces around the =")
        if name in values:
            raise RPGTError(f"{option}: {name} is given twice; give it only once")
        values[name] = value
    return values


def split_assignments(text: str) -> list[str]:
    """Return the single assignments in a text such as "m=0.5 n=2" or "m=0.5; n=2"."""
    return _BETWEEN_ASSIGNMENTS.split(text.strip())


def split_bounds(text: str) -> list[str]:
    """Return the pieces of LOW:HIGH or LOW,HIGH."""
    return text.split(":" if ":" in text else ",")


def initial_from_text(text: str, option: str) -> str | dict[str, str]:
    """Return the name of a state, or the probability of each state from a text such as "two=0.9,one=0.1"."""
    if "=" in text:
        return assigned_values(_BETWEEN_INITIAL_STATES.split(text), option)
    return text
