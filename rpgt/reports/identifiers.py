"""Users' names and text in exported code, where they must neither be run nor hide a name that the code needs."""

import keyword
import re
from collections.abc import Callable, Iterable

import sympy

from rpgt.analysis.derivation.outputs.export_program import Program
from rpgt.model.expressions.names import canonical

Variables = dict[sympy.Symbol, sympy.Symbol]  # for each parameter and part, the variable that holds it

_LONGEST = 50  # MATLAB reads 63 characters of a name, and this leaves room for added underscores
_QUOTED_TEXT_OR_FIELD = re.compile(r"""'[^'\n]*'|"[^"\n]*"|\.[A-Za-z]\w*""")


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A different identifier for each name. A name that can be used as it is never gives way to one that cannot."""
    used = {*keyword.kwlist, *taken}
    spellings = {}
    for name in names:
        spelling = re.sub(r"[^A-Za-z0-9]+", "_", canonical(name)).strip("_")[:_LONGEST]
        spellings[name] = spelling if spelling[:1].isalpha() else f"x{spelling}"
    for name in sorted(spellings, key=lambda name: spellings[name] != canonical(name)):
        while spellings[name] in used:
            spellings[name] += "_"
        used.add(spellings[name])
    return spellings


def words_in(code: str) -> set[str]:
    """The names of the variables and functions that some code uses."""
    return set(re.findall(r"\b[A-Za-z]\w*", _QUOTED_TEXT_OR_FIELD.sub(" ", code)))


def code_with_safe_variables(program: Program, write: Callable[[Variables], str], keywords: Iterable[str] = ()) -> str:
    """The code that `write` gives, with variables that differ from every other word in it.

    A parameter may be called `inf` or `gamma`, and would then hide the constant or the function of that name. No list
    of such words stays complete, so the code is first written with placeholders, to see which words it needs.
    """
    symbols = [*program.parameters, *(symbol for symbol, _ in program.parts)]
    placeholders = {symbol: sympy.Symbol(f"_{index}") for index, symbol in enumerate(symbols)}
    needed = words_in(write(placeholders))
    spellings = identifiers((symbol.name for symbol in symbols), [*needed, *keywords])
    return write({symbol: sympy.Symbol(spellings[symbol.name]) for symbol in symbols})


def as_comment(text: str) -> str:
    """Text on one line and in ASCII, so that it cannot leave a comment."""
    return " ".join(text.encode("ascii", "backslashreplace").decode().split())
