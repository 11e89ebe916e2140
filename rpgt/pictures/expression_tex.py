"""The TeX for an expression that a user typed, such as a rate, with its terms and factors in the user's order.

SymPy would reorder and simplify the expression, so it is not used here. An `Expr` is a string, the text as it was
typed, that also has its syntax `tree` and the `names` of the parameters in it.
"""

import re
from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from rpgt.documents.document import numeral
from rpgt.documents.labels import word_tex
from rpgt.model.expressions.expression import NAME, Expr, fold
from rpgt.model.expressions.time_units import UNIT_WORDS

_NUMBER_DIGITS = 12  # enough to show a typed number in full, and few enough to hide the rounding of a float
_LARGEST_NUMBER = Fraction(10**308)  # a float cannot hold much more

# NAME is the pattern of a name. One may follow a number directly, as in "2days", but the e of "2e-3" is not a name.
_NAME_AFTER_NO_NUMBER = rf"(?<![0-9.])(?:{NAME})"
_NAME_AFTER_NUMBER = rf"(?<=[0-9.])(?![eE][-+0-9])(?:{NAME})"
_NAME_IN_TEXT = re.compile(f"({_NAME_AFTER_NO_NUMBER}|{_NAME_AFTER_NUMBER})")

_PLAIN_ARITHMETIC = re.compile(r"[-+*/().0-9]*")
_ENDS_IN_WORD = re.compile(r"\\mathrm\{\w+\}$")  # a name that is not a single letter is set as \mathrm{name}


def expression_tex(expression: Expr, name_tex: Callable[[str], str]) -> str:
    """Return the TeX for an expression. `name_tex` gives the TeX for each name in it."""
    # In the tree, "5%" and "2 days" have already become plain numbers, so such expressions are set from their text.
    units = UNIT_WORDS.intersection(re.findall(NAME, expression)) - set(expression.names)
    if units or "%" in expression:
        return _from_text(expression, name_tex)
    return fold(expression.tree, _TexAlgebra(name_tex)).tex


def _from_text(expression: Expr, name_tex: Callable[[str], str]) -> str:
    """Copy the text as it was typed, with symbols for its parameters and a dot for each multiplication."""
    tex = ""
    for piece in _NAME_IN_TEXT.split(expression):  # the names, and what lies between them
        if piece in expression.names:
            tex += name_tex(piece) + " "  # the space ends a command such as \alpha
        elif _PLAIN_ARITHMETIC.fullmatch(piece):
            tex += piece.replace("*", r"\cdot ")
        else:
            tex += word_tex(piece.replace("*", "·"))
    return tex


class _Precedence(IntEnum):
    """How tightly the outermost operation of a subexpression binds."""

    SUM = 0
    PRODUCT = 1
    ATOM = 2  # a name, a number, a power or a function call


class _Subexpression(NamedTuple):
    tex: str
    precedence: _Precedence

    def as_operand(self, needed: _Precedence) -> str:
        """Return the TeX, in parentheses if it binds less tightly than its place needs."""
        return self.tex if self.precedence >= needed else f"({self.tex})"


class _TexAlgebra:
    """The TeX for each kind of node in a syntax tree. `fold` calls these methods from the leaves up to the root."""

    def __init__(self, name_tex: Callable[[str], str]) -> None:
        self._name_tex = name_tex

    def number(self, value: Fraction) -> _Subexpression:
        tex = numeral(float(min(value, _LARGEST_NUMBER)), _NUMBER_DIGITS).tex
        has_power_of_ten = "^" in tex
        return _Subexpression(tex, _Precedence.PRODUCT if has_power_of_ten else _Precedence.ATOM)

    def name(self, name: str) -> _Subexpression:
        return _Subexpression(self._name_tex(name), _Precedence.ATOM)

    def sum(self, terms: list[tuple[bool, _Subexpression]]) -> _Subexpression:
        tex = ""
        for is_subtracted, term in terms:
            sign = "-" if is_subtracted else "+"
            tex += sign + term.as_operand(_Precedence.PRODUCT)
        return _Subexpression(tex.removeprefix("+"), _Precedence.SUM)

    def product(self, factors: list[tuple[bool, _Subexpression]]) -> _Subexpression:
        """Write factors side by side, with a thin space between them, or a dot where that could be misread."""
        tex = ""
        follows_divisor = False
        for is_divisor, factor in factors:
            operand = factor.as_operand(_Precedence.ATOM if is_divisor else _Precedence.PRODUCT)
            if not tex:
                operator = ""
            elif is_divisor:
                operator = "/"
            elif follows_divisor or _would_run_together(tex, operand):  # a/b c could be read as a/(b c)
                operator = r"\cdot "
            else:
                operator = r"\,"
            tex += operator + operand
            follows_divisor = is_divisor
        return _Subexpression(tex, _Precedence.PRODUCT)

    def power(self, base: _Subexpression, exponent: _Subexpression) -> _Subexpression:
        # A base with a superscript or a function's parentheses is an atom too, but cannot take an exponent as it is.
        is_simple = base.precedence == _Precedence.ATOM and "^" not in base.tex and "(" not in base.tex
        base_tex = base.tex if is_simple else rf"\left({base.tex}\right)"
        return _Subexpression(f"{base_tex}^{{{exponent.tex}}}", _Precedence.ATOM)

    def call(self, function: str, argument: _Subexpression) -> _Subexpression:
        if function == "sqrt":
            return _Subexpression(rf"\sqrt{{{argument.tex}}}", _Precedence.ATOM)
        return _Subexpression(rf"\{function}({argument.tex})", _Precedence.ATOM)  # \exp or \log


def _would_run_together(left: str, right: str) -> bool:
    """Return whether two factors need a dot between them: before a number, and on either side of a word."""
    return right[0].isdigit() or right.startswith(r"\mathrm") or _ENDS_IN_WORD.search(left) is not None
