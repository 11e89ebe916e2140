"""Formulas as plain text, in the notation that users write in model files and in the claims files of `check`."""

import re

import sympy
from sympy.printing.str import StrPrinter

# To sort the terms of a very long sum takes time and helps no reader. These bounds are empirical.
_MANY_TERMS_FOR_SORTING_BY_STATE = 100
_MANY_TERMS_FOR_SYMPY_ORDER = 500

_PADDED_DIGITS = 6  # the numbers in states' names sort by value if they have at most this many digits


def positive_first(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """Return the terms of a sum in the order in which to print them: 1 - p, and not -p + 1.

    The positive terms come before the negative ones, and among each a plain number comes first. Terms that are made
    only of rpgt's indexed symbols, such as p[0,1], are also sorted by their indices.
    """
    if len(terms) < _MANY_TERMS_FOR_SORTING_BY_STATE and all(map(_has_only_indexed_symbols, terms)):
        terms = sorted(terms, key=_text_with_padded_numbers)
    return sorted(terms, key=lambda term: (_is_negative(term), not term.is_Number))  # False sorts before True


def _has_only_indexed_symbols(term: sympy.Expr) -> bool:
    return all("[" in symbol.name for symbol in term.free_symbols)  # no name of a user's has a bracket


def _text_with_padded_numbers(term: sympy.Expr) -> str:
    """Return a term without its coefficient, as text in which state 2 sorts before state 10."""
    _, factors = term.as_coeff_Mul()
    return re.sub("[0-9]+", lambda number: number[0].zfill(_PADDED_DIGITS), str(factors))


def _is_negative(term: sympy.Expr) -> bool:
    coefficient, _ = term.as_coeff_Mul()
    return bool(coefficient < 0)


class _Printer(StrPrinter):
    """SymPy's plain printer, with the terms of each sum in the order of `positive_first`."""

    def _as_ordered_terms(self, expr: sympy.Expr, order: object = None) -> list[sympy.Expr]:
        if len(expr.args) < _MANY_TERMS_FOR_SYMPY_ORDER:
            return positive_first(expr.as_ordered_terms())
        return positive_first(list(expr.args))


def formula_text(formula: sympy.Expr) -> str:
    """Return a formula as users write them, with ^ for a power, so that it can be pasted into a claims file."""
    return str(_Printer().doprint(formula).replace("**", "^"))
