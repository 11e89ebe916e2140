"""Reading the keys of one mapping in a description, such as a state or a transition.

A description is what a model file holds, as plain dicts, lists and text. A "fault" is a mistake in it.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from rpgt.errors import Problems, RPGTError
from rpgt.model.fields import Parsed, place

T = TypeVar("T")
Default = TypeVar("Default")

# Under these keys, values that Python takes as equal also mean the same.
_KEYS_READ_BY_VALUE = ("busy", "rate", "probability", "capacity")


class Entry:
    """A mapping whose values are converted one at a time. A fault is added to `problems`, and reading goes on.

    Each message begins with `where`, such as "plant.yaml:23: state 2", or else with the value's line and key.
    """

    def __init__(self, values: Mapping[str, Parsed], problems: Problems, where: str = "") -> None:
        self.values = values
        self.problems = problems
        self.where = where

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def read(self, key: str, convert: Callable[[Parsed], T], default: Default) -> T | Default:
        """Return the converted value of a key, or the default if the key is absent or its value is refused."""
        if key not in self.values:
            return default
        value = self.values[key]
        try:
            return convert(value)
        except RPGTError as error:
            self.problems.add(self.where or place(value, subject=key), error)
            return default


def is_reusable(entry: Parsed) -> bool:
    """Return whether the result of reading a state's or a transition's entry holds for every entry that equals it.

    The readers of large models look entries up by ``tuple(entry.items())``, so the values must be hashable. Python also
    takes 2 and 2.0 as equal. That does no harm in a rate, but they are different labels, so most values must be text.
    """
    if not isinstance(entry, dict):
        return False
    for key, value in entry.items():
        is_plain_value = key in _KEYS_READ_BY_VALUE and isinstance(value, Hashable)
        if not (isinstance(value, str) or is_plain_value):
            return False
    return True
