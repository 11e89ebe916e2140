"""The order in which an author writes the terms of a sum, the factors of a product and the factors of an exponent.

SymPy orders them alphabetically, which gives -p + 1, puts p[10,11] before p[8,10], and gives exp(t*(-a - b)). The
printers of plain text and of TeX both use the functions here instead.
"""

import re
from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from rpgt.kernel.symbols import parse_indexed_name, t

_MANY_TERMS_FOR_SORTING_BY_STATE = 400  # to sort a longer sum takes time and helps no reader; the bound is empirical
_PADDED_DIGITS = 6  # the numbers in states' names sort by value if they have at most this many digits

# The kinds of indexed symbol that belong to a step from one state to another, whose first two indices are those states.
_STEP_KINDS = ("p", "P", "P_f", "q*", "q_f*")
_UNKNOWN_KINDS = ("P", "P*", "P_f", "P_f*")


class OrderedFactors(sympy.Symbol):
    """Some factors, held together as one symbol so that SymPy's printers keep their order. Its name is their text."""


def _with_padded_numbers(text: str) -> str:
    """Return text in which state 2 sorts before state 10."""
    return re.sub("[0-9]+", lambda number: number[0].zfill(_PADDED_DIGITS), text)


def is_indexed(factor: sympy.Expr) -> bool:
    """Return whether a factor is one of the derivation's symbols, such as p[0,1]. No name of a user's has a bracket."""
    return bool(factor.is_Symbol and "[" in factor.name and not isinstance(factor, OrderedFactors))


def is_step(factor: sympy.Expr) -> bool:
    """Return whether a factor is the probability of a step from one state to another, or a transform of that."""
    if not is_indexed(factor):
        return False
    kind, indices = parse_indexed_name(factor.name)
    return kind in _STEP_KINDS and len(indices) > 1  # with one index, P is the probability of a state


def is_unknown(factor: sympy.Expr) -> bool:
    """Return whether a factor is an unknown of the state equations, such as P[0] or P*[0](s), or an integral of one."""
    if isinstance(factor, sympy.Integral):
        return any(map(is_unknown, sympy.Mul.make_args(factor.function)))
    if not (is_indexed(factor) or isinstance(factor, AppliedUndef)):
        return False
    kind, indices = parse_indexed_name(factor.name)
    return kind in _UNKNOWN_KINDS and len(indices) == 1


def with_unknown_last(product: sympy.Expr, printer: StrPrinter | LatexPrinter, times: str) -> str | None:
    """Return a term of a state equation as its coefficient times its unknown, or None for any other product."""
    unknowns = list(filter(is_unknown, product.args))
    if len(unknowns) != 1:
        return None
    factors = [factor for factor in product.args if factor != unknowns[0]]
    sign = ""
    if _is_negative(product):
        sign = "-"
        factors[0] = -factors[0]  # SymPy keeps the number first
    coefficient = sympy.Mul(*factors)
    if coefficient == 1:
        return sign + str(printer.doprint(unknowns[0]))
    return sign + times.join(
        [printer.parenthesize(coefficient, PRECEDENCE["Mul"], strict=True), printer.doprint(unknowns[0])]
    )


def positive_first(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """Return the terms of a sum in the order in which to print them: 1 - p, and not -p + 1.

    The positive terms come before the negative ones, and among each a plain number comes first. If every other term
    has an indexed symbol, such as p[0,1], the terms are also sorted by their indices.
    """
    if set(terms) == {t, 1}:
        return [t, sympy.Integer(1)]  # the next step of discrete time
    if len(terms) < _MANY_TERMS_FOR_SORTING_BY_STATE:
        indexed_symbols = {term: list(filter(is_indexed, term.free_symbols)) for term in terms}
        if all(indexed_symbols[term] or term.is_Number for term in terms):
            terms = sorted(terms, key=lambda term: sorted(_with_padded_numbers(s.name) for s in indexed_symbols[term]))
    return sorted(terms, key=lambda term: (_is_negative(term), not term.is_Number))  # False sorts before True


def _is_negative(term: sympy.Expr) -> bool:
    coefficient, _ = term.as_coeff_Mul()
    return bool(coefficient < 0)


def along_the_path(steps: Sequence[sympy.Symbol]) -> list[sympy.Symbol]:
    """Return symbols such as p[i,j] in the order of the path that they form. A circuit starts at its lowest state."""
    ends = {step: parse_indexed_name(step.name).indices[:2] for step in steps}
    remaining = sorted(steps, key=lambda step: _with_padded_numbers(step.name))
    ordered: list[sympy.Symbol] = []
    while remaining:
        following = [step for step in remaining if ordered and ends[step][0] == ends[ordered[-1]][1]]
        targets = {ends[step][1] for step in remaining}
        first_steps = [step for step in remaining if ends[step][0] not in targets]
        ordered.append((following or first_steps or remaining)[0])
        remaining.remove(ordered[-1])
    return ordered


def exponent_text(exponent: sympy.Expr, printer: StrPrinter | LatexPrinter, times: str) -> str:
    """Return the argument of an exponential as papers write it, such as -(a + b) t/n. `times` joins the factors."""
    numerator, denominator = sympy.fraction(sympy.factor_terms(exponent))
    coefficient, rest = numerator.as_coeff_Mul()
    factors = sorted(rest.as_ordered_factors(), key=lambda factor: factor.has(t))  # the time comes last
    if coefficient > 0:  # write -(a + b - c) t, and not (c - a - b) t
        for index, factor in enumerate(factors):
            if _is_mostly_negative(factor):
                factors[index] = -factor
                coefficient = -coefficient
                break
    if abs(coefficient) != 1:
        factors = [abs(coefficient), *(factor for factor in factors if factor != 1)]

    sign = "-" if coefficient < 0 else ""
    if not sign and len(factors) == 1 and denominator == 1:
        return str(printer.doprint(factors[0]))  # alone, it needs no brackets
    text = sign + times.join(printer.parenthesize(factor, PRECEDENCE["Mul"], strict=True) for factor in factors)
    if denominator != 1:
        text += "/" + printer.parenthesize(denominator, PRECEDENCE["Mul"])
    return text


def _is_mostly_negative(factor: sympy.Expr) -> bool:
    """Return whether a factor is a sum in which more than half of the terms are subtracted."""
    if not factor.is_Add:
        return False
    subtracted_terms = [term for term in factor.args if _is_negative(term)]
    return len(subtracted_terms) > len(factor.args) / 2
