"""Functions that SymPy would expand into differences, under names of their own."""

import mpmath
import sympy


class GammaShare(sympy.Function):
    """P(k, x), the regularised lower incomplete gamma function."""

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        k, x = (argument.evalf(30) for argument in self.args)
        return sympy.sympify(mpmath.gammainc(k, 0, x, regularized=True)) if k.is_Number and x.is_Number else self


class BetaShare(sympy.Function):
    """I_x(a, b) as BetaShare(a, b, x), the regularised incomplete beta function."""

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        a, b, x = (argument.evalf(30) for argument in self.args)
        return sympy.sympify(mpmath.betainc(a, b, 0, x, regularized=True)) if (a + b + x).is_Number else self
