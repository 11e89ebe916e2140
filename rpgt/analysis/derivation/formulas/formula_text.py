"""Formulas as plain text, in the notation that users write in model files and in the claims files of `check`."""

import sympy
from sympy.printing.str import StrPrinter

from rpgt.analysis.derivation.formulas.print_order import (
    OrderedFactors,
    along_the_path,
    exponent_text,
    is_step,
    positive_first,
    with_unknown_last,
)

_MANY_TERMS_FOR_SYMPY_ORDER = 500  # to sort a longer sum takes time and helps no reader; the bound is empirical


class _IntegralToPrint(sympy.Integral):
    """An integral that SymPy does not take for a number. To sort terms, it would evaluate one, which takes seconds."""

    is_number = False


class _Printer(StrPrinter):
    """SymPy's plain printer, with the order of `print_order`. SymPy calls `_print_X` for an expression of class X."""

    def _as_ordered_terms(self, expr: sympy.Expr, order: object = None) -> list[sympy.Expr]:
        if len(expr.args) < _MANY_TERMS_FOR_SYMPY_ORDER:
            return positive_first(expr.as_ordered_terms())
        return positive_first(list(expr.args))

    def _print_Mul(self, product: sympy.Expr) -> str:
        term_of_state_equation = with_unknown_last(product, self, times="*")
        if term_of_state_equation is not None:
            return term_of_state_equation
        steps = list(filter(is_step, product.args))
        if len(steps) < 2:
            return str(super()._print_Mul(product))
        path = OrderedFactors("*".join(step.name for step in along_the_path(steps)))
        return str(self._print(sympy.Mul(*(factor for factor in product.args if factor not in steps), path)))

    def _print_Float(self, number: sympy.Expr) -> str:
        return str(StrPrinter({"full_prec": False}).doprint(number))  # without zeros at the end, also if it is alone

    def _print_Derivative(self, derivative: sympy.Expr) -> str:
        return f"d{self._print(derivative.expr)}/d{self._print(derivative.variables[0])}"

    def _print_exp(self, exponential: sympy.Expr) -> str:
        return f"exp({exponent_text(exponential.args[0], self, times='*')})"


def formula_text(formula: sympy.Expr) -> str:
    """Return a formula as users write them, with ^ for a power, so that it can be pasted into a claims file."""
    formula = sympy.sympify(formula, strict=True)  # it may be a plain 0 or 1
    numerical_integrals = [integral for integral in formula.atoms(sympy.Integral) if integral.is_number]
    formula = formula.xreplace({integral: _IntegralToPrint(*integral.args) for integral in numerical_integrals})
    return str(_Printer().doprint(formula).replace("**", "^"))
