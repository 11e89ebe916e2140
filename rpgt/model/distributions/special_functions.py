"""The regularized incomplete gamma and beta functions, as SymPy functions that stay unexpanded.

SymPy would expand its versions into differences, such as 1 - exp(-x), which lose digits in floats. The exporters know
these two classes by name, and write them as calls to the matching function of SciPy, MATLAB or Excel.
"""

import mpmath
import sympy

_ARGUMENT_DIGITS = 30  # about twice the digits of a float


class GammaShare(sympy.Function):
    """GammaShare(k, x) is P(k, x), the regularized lower incomplete gamma function."""

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        """Return the value if the arguments are numbers. SymPy's `evalf` calls this."""
        k, x = (argument.evalf(_ARGUMENT_DIGITS) for argument in self.args)
        if not (k.is_Number and x.is_Number):
            return self
        return sympy.sympify(mpmath.gammainc(k, 0, x, regularized=True))


class BetaShare(sympy.Function):
    """BetaShare(a, b, x) is I_x(a, b), the regularized incomplete beta function."""

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        """Return the value if the arguments are numbers. SymPy's `evalf` calls this."""
        a, b, x = (argument.evalf(_ARGUMENT_DIGITS) for argument in self.args)
        if not (a.is_Number and b.is_Number and x.is_Number):
            return self
        return sympy.sympify(mpmath.betainc(a, b, 0, x, regularized=True))
