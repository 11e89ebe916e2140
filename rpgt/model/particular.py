"""A model under the settings of a particular case, which may bring in new symbols.

The case `g: exponential(rate=theta)` makes the repair time g exponential. If the model has no parameter theta, then
theta is a *new symbol*: a parameter of this case alone, which has no value unless the case gives it one.
"""

import dataclasses
import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from rpgt.errors import RPGTError, shown
from rpgt.model.distributions.distribution import parse_distribution
from rpgt.model.expressions.expression import Expr, parse
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, ON_REQUEST, RESERVED, canonical
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import as_text, blank
from rpgt.model.scope import YAML_NULLS
from rpgt.model.system import System

_LEAST_LIKENESS_OF_A_SLIP = 0.8  # on difflib's scale from 0 to 1; one wrong letter in five gives this


class ParticularSystem(NamedTuple):
    """The model in a particular case, and the names in it that the model itself does not declare."""

    system: System
    new_symbols: list[str]


def particular_system(system: System, settings: Mapping[str, object]) -> ParticularSystem:
    """Return the model with these settings. Raise an error if one is unknown, or if the values are not valid.

    A setting is a parameter, a clock, an argument of a clock, or a new symbol that another setting uses.
    """
    with_symbols, new_symbols = with_new_symbols(system, settings)
    return ParticularSystem(with_symbols.replace(settings), new_symbols)


def with_new_symbols(system: System, settings: Mapping[str, object]) -> ParticularSystem:
    """Return the model with the new symbols of these settings as parameters. The settings are not yet applied."""
    new_symbols: dict[str, str] = {}  # the first spelling of each, by the form that all its spellings share
    for key, value in settings.items():
        for name in _names_in(system, key, value):
            if _is_new_symbol(system, name):
                new_symbols.setdefault(canonical(name), name)

    parameters = system.parameters | dict.fromkeys(new_symbols.values())
    return ParticularSystem(dataclasses.replace(system, parameters=parameters), list(new_symbols.values()))


def misspelling_warnings(system: System, new_symbols: Iterable[str], letter_names: Collection[str]) -> Iterator[str]:
    """Yield a warning for each new symbol that looks like a slip for a parameter, as lamda does for lambda.

    The name of a letter, such as eta beside beta, is no slip. Neither is a parameter's name with another index.
    """
    by_stem = {_stem(name): name for name in system.parameters}
    for symbol in new_symbols:
        stem = _stem(symbol)
        if stem not in by_stem and stem not in letter_names:
            for near in difflib.get_close_matches(stem, by_stem, n=1, cutoff=_LEAST_LIKENESS_OF_A_SLIP):
                yield f"{symbol} is taken as a new symbol; did you mean the parameter {by_stem[near]}?"


def _stem(name: str) -> str:
    return name.rstrip("0123456789_")


def _names_in(system: System, key: object, value: object) -> list[str]:
    """Return the names in the value of one setting. A value that cannot be read has none; `replace` reports it."""
    names: list[str] = []

    def parse_and_note(text: str) -> Expr:
        expression = parse(text)
        names.extend(expression.names)
        return expression

    with suppress(RPGTError):
        text = "" if blank(value) else as_text(value)
        if system.names.kind(shown(key).strip()) == "clock":
            parse_distribution(text, parse_and_note)
        elif text not in YAML_NULLS:
            parse_and_note(text)
    return names


def _is_new_symbol(system: System, name: str) -> bool:
    if system.names.kind(name) or canonical(name) in RESERVED:
        return False
    if name in ON_REQUEST or name.endswith(CUMULATIVE_SUFFIX):
        return False  # a parameter named mtbf would take the place of that measure in the model's expressions
    # "3 days" is a time, and an error if the model has no unit of time. But h is then an ordinary letter.
    is_unit = name in UNIT_WORDS and (bool(system.time_unit) or len(name) > 1)
    return not is_unit
