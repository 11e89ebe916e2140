"""Formulas as text, in the notation of a claims file."""

import re

import sympy
from sympy.printing.str import StrPrinter


def positive_first(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """1 - p, not -p + 1; and in the engine's own symbols, state 2 before state 10."""
    if len(terms) < 100 and all("[" in symbol.name for term in terms for symbol in term.free_symbols):
        terms = sorted(terms, key=lambda term: re.sub("[0-9]+", lambda n: n[0].zfill(6), str(term.as_coeff_Mul()[1])))
    return sorted(terms, key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), not term.is_Number))


class _Text(StrPrinter):
    def _as_ordered_terms(self, expr: sympy.Expr, order: object = None) -> list[sympy.Expr]:
        return positive_first(expr.as_ordered_terms() if len(expr.args) < 500 else list(expr.args))


def formula_text(formula: sympy.Expr) -> str:
    """A formula as users write them, so that it can be pasted into a claims file."""
    return str(_Text().doprint(formula).replace("**", "^"))
