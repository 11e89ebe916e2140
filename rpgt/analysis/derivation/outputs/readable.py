"""A derived formula, rearranged as an author would write it. Its value does not change."""

import sympy

from rpgt.analysis.derivation.formulas.symbolic_model import SymbolicModel
from rpgt.analysis.derivation.outputs.sizes import LONGEST_SHOWN, fits
from rpgt.elimination.nested import size
from rpgt.elimination.polynomials import tidy
from rpgt.errors import LimitError

_MOST_RATES_RESTORED = 20  # each costs a pass through the formula
_MOST_TERMS_TO_INTEGRATE = 30  # the closed form of a longer integrand would be harder to read than the integral


def readable(formula: sympy.Expr, model: SymbolicModel) -> sympy.Expr:
    """Return a formula with its integrals simplified, and with its sums shortened by definitions such as q = 1 - p."""
    formula = sympy.sympify(formula, strict=True)
    if not fits(formula, LONGEST_SHOWN):
        return formula
    formula = formula.replace(_is_power_of_a_reciprocal, lambda power: (1 / power.base) ** -power.exp)
    if formula.has(sympy.Integral):
        formula = formula.replace(lambda part: isinstance(part, sympy.Integral), _simplified_integral)
        if not formula.has(sympy.Integral):
            formula = _as_one_fraction_if_shorter(formula)
    for rate in model.rates_with_brackets[:_MOST_RATES_RESTORED]:
        if rate.free_symbols <= formula.free_symbols:
            formula = _with_brackets_restored(formula, rate)
    return model.kept_parameters.simplified(formula)


def _with_brackets_restored(formula: sympy.Expr, rate: sympy.Expr) -> sympy.Expr:
    """Return a formula in which a sum such as b + a - a*r has the rate a*(1 - r) as the author wrote it."""
    terms = sympy.Add.make_args(sympy.expand_mul(rate))

    def restored(total: sympy.Expr) -> sympy.Expr:
        for sign in (1, -1):
            signed_terms = {sign * term for term in terms}
            if signed_terms < set(total.args):
                return sympy.Add(*(set(total.args) - signed_terms), sign * rate)
        return total

    return formula.replace(lambda part: part.is_Add, restored)


def _is_power_of_a_reciprocal(part: sympy.Basic) -> bool:
    """Return whether a part is like (1/x)^a. SymPy leaves that alone, because it does not know that x is positive."""
    return bool(part.is_Pow and part.base.is_Pow and part.base.exp == -1)


def _as_one_fraction_if_shorter(formula: sympy.Expr) -> sympy.Expr:
    try:
        return min(tidy(formula), formula, key=size)
    except LimitError:
        return formula


def _simplified_integral(integral: sympy.Integral) -> sympy.Expr:
    """Return an integral's closed form if it is elementary, and else the integral with its constant factor outside."""
    if len(integral.limits) > 1:
        return integral
    ((time, low, high),) = integral.limits
    if (low, high) == (0, sympy.oo):
        closed_form = _integral_of_exponential_terms(integral.function, time)
        if closed_form is not None:
            return closed_form
    constant, integrand = integral.function.as_independent(time, as_Add=False)
    return constant * sympy.Integral(sympy.powsimp(integrand, combine="exp"), (time, low, high))


def _integral_of_exponential_terms(integrand: sympy.Expr, time: sympy.Symbol) -> sympy.Expr | None:
    """Return the integral over all time of a sum of terms c t^k exp(-at), or None if the integrand is no such sum.

    Each term gives c Γ(k + 1)/a^(k + 1). Such sums arise where gamma, Erlang or Lindley times compete with each other.
    The integral of a density or a survival function converges, so a is positive.
    """
    if integrand.has(sympy.Integral, sympy.Piecewise):
        return None
    terms = sympy.Add.make_args(sympy.expand(integrand, power_exp=False, power_base=False, log=False))
    if len(terms) > _MOST_TERMS_TO_INTEGRATE:
        return None

    integrals = []
    for term in terms:
        constant, varying = term.as_independent(time, as_Add=False)
        power = rate = sympy.Integer(0)
        for factor in sympy.Mul.make_args(varying):
            base, exponent = factor.as_base_exp()
            if base == time and not exponent.has(time):
                power += exponent
            elif base == sympy.E and not (slope := sympy.expand(exponent / time)).has(time):
                rate -= slope
            else:
                return None
        if rate == 0:
            return None
        integrals.append(constant * sympy.gamma(power + 1) / rate ** (power + 1))
    return sympy.Add(*integrals)
