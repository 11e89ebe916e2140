"""Safe names and comments for exported code.

A model's names and title are written by its author. In exported code they must never be run as code, and a parameter
must never hide a constant or a function that the code needs.
"""

import keyword
import re
from collections.abc import Callable, Iterable

import sympy

from rpgt.analysis.derivation.outputs.export_program import Program
from rpgt.model.expressions.names import canonical

# For each parameter, and each named intermediate result ("part") of the formulas, the variable that holds it.
Variables = dict[sympy.Symbol, sympy.Symbol]

# MATLAB reads 63 characters of a name. This leaves room for the underscores that make names distinct.
_LONGEST_IDENTIFIER = 50

# Text in single or double quotes, and a field such as `.mtsf`. A variable of the same name does not hide these.
_QUOTED_TEXT_OR_FIELD = re.compile(r"""'[^'\n]*'|"[^"\n]*"|\.[A-Za-z]\w*""")


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Return a distinct identifier for each name, avoiding Python's keywords and the identifiers in `taken`."""
    spellings = {name: _nearest_identifier(name) for name in names}

    # Names that are identifiers already are served first, so that they keep their spelling if there is a clash.
    unchanged = [name for name, spelling in spellings.items() if spelling == canonical(name)]
    changed = [name for name, spelling in spellings.items() if spelling != canonical(name)]
    used = {*keyword.kwlist, *taken}
    for name in unchanged + changed:
        while spellings[name] in used:
            spellings[name] += "_"
        used.add(spellings[name])
    return spellings


def _nearest_identifier(name: str) -> str:
    """Return a name in ASCII letters, digits and underscores, beginning with a letter: p[0,1] becomes p_0_1."""
    spelt_out = canonical(name)  # Greek letters become words, such as "alpha"
    identifier = re.sub(r"[^A-Za-z0-9]+", "_", spelt_out).strip("_")[:_LONGEST_IDENTIFIER]
    if identifier[:1].isalpha():
        return identifier
    return f"x{identifier}"


def words_in(code: str) -> set[str]:
    """Return the names of the variables and functions that some code uses."""
    return set(re.findall(r"\b[A-Za-z]\w*", _QUOTED_TEXT_OR_FIELD.sub(" ", code)))


def code_with_safe_variables(program: Program, write: Callable[[Variables], str], keywords: Iterable[str] = ()) -> str:
    """Return the code that `write` produces, with variables that differ from every other word in it.

    A parameter may be called `inf` or `gamma`, and would then hide the constant or the function of that name. No list
    of such words stays complete, so the code is first written with placeholders, to see which words it needs.
    """
    symbols = [*program.parameters, *(symbol for symbol, _ in program.parts)]
    # The placeholders begin with an underscore, so `words_in` does not report them.
    placeholders = {symbol: sympy.Symbol(f"_{index}") for index, symbol in enumerate(symbols)}
    needed_words = words_in(write(placeholders))
    spellings = identifiers((symbol.name for symbol in symbols), [*needed_words, *keywords])
    return write({symbol: sympy.Symbol(spellings[symbol.name]) for symbol in symbols})


def as_comment(text: str) -> str:
    """Return text on one line and in ASCII, so that no part of it can fall outside a one-line comment."""
    return " ".join(text.encode("ascii", "backslashreplace").decode().split())
