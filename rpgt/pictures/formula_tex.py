"""The TeX for a SymPy formula, in the notation of papers on reliability.

A clock (a lifetime or a repair time) whose distribution is left general appears in formulas as undefined SymPy
functions. Their names are the clock's name with a suffix. For a clock g:

    name  shown as  meaning
    g     g(t)      the density
    g~    Ḡ(t)      the survival function
    g*    g*(s)     the Laplace transform of the density
    g*′   g*′(s)    the first derivative of that transform; g*′′ is the second, and so on
"""

import re
from collections.abc import Callable

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from rpgt.analysis.derivation.formulas.print_order import (
    OrderedFactors,
    along_the_path,
    exponent_text,
    is_indexed,
    is_step,
    positive_first,
    with_unknown_last,
)
from rpgt.kernel.symbols import t

_CLOCK_FUNCTION = re.compile(r"(?P<clock> .*? ) (?P<suffix> \*′* | ~ | )", re.VERBOSE)
_MOST_PRIMES = 2  # a higher derivative is written with its order in parentheses

# SymPy makes every pair of parentheses stretch to fit its content. Plain ones take less room, and do as well here.
_NEEDLESSLY_STRETCHED = re.compile(
    r"""
    \\left\(
    (?P<content> (?: (?!\\left|\\right|\\frac|\\int) . )* )     # with no inner pair, and nothing tall
    \\right\)
    (?!\^)                                  # Word needs \left and \right to put an exponent on the whole bracket
    """,
    re.VERBOSE,
)


class FormulaPrinter(LatexPrinter):
    """SymPy's LaTeX printer, adapted. `name_tex` gives the TeX for the name of a symbol or a clock.

    If `e_is_taken`, the author has a symbol e, and so the exponential function is written exp.

    For an expression of the class X, or of a subclass of it, SymPy calls the method `_print_X`.
    """

    def __init__(self, name_tex: Callable[[str], str], e_is_taken: bool = False) -> None:
        super().__init__({"mul_symbol": r"\,"})  # a thin space between factors
        self._settings["mul_symbol_latex_numbers"] = r" \times "  # between a number and its power of ten
        self._name_tex = name_tex
        self._e_is_taken = e_is_taken
        # H₁ (a + s) would be read as the value of a function, so such a product gets a dot.
        letter = re.escape(name_tex("H[1]").removesuffix("_{1}"))
        self._abbreviation_before_bracket = re.compile(rf"({letter}_\{{[0-9]+\}})\s*\\,\s*(?=\(|\\left\()")

    def tex(self, formula: sympy.Expr) -> str:
        """Return the TeX for a formula, with the limits of each integral beside its sign."""
        tex = self.doprint(formula).replace(r"\limits", "")
        return self._abbreviation_before_bracket.sub(r"\1 \\cdot ", _NEEDLESSLY_STRETCHED.sub(r"(\g<content>)", tex))

    def _as_ordered_terms(self, expr: sympy.Expr, order: object = None) -> list[sympy.Expr]:
        """Order the terms of a sum so that it reads 1 - p, and not -p + 1."""
        return positive_first(expr.as_ordered_terms())

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return symbol.name if isinstance(symbol, OrderedFactors) else self._name_tex(symbol.name)

    def _print_Mul(self, product: sympy.Expr) -> str:
        """Print the derivation's symbols as V, then the probabilities along their path, and then any mean time."""
        term_of_state_equation = with_unknown_last(product, self, times=r"\,")
        if term_of_state_equation is not None:
            return term_of_state_equation

        # An integral or an exponential in t follows its coefficient, and so stays out of any fraction.
        last = [factor for factor in product.args if isinstance(factor, sympy.Integral | sympy.exp) and factor.has(t)]
        if len(last) == 1:
            last += [factor for factor in product.args if isinstance(factor, sympy.cos | sympy.sin)]
            coefficient = sympy.Mul(*(factor for factor in product.args if factor not in last))
            written = "-" if coefficient == -1 else self._print(coefficient)
            if coefficient.is_Add:
                written = rf"\left({written}\right)"
            return r"\,".join([written, *map(self._print, last)]).removeprefix(r"1\,")

        symbols = list(filter(is_indexed, product.args))
        if len(symbols) < 2:
            return str(super()._print_Mul(product))
        steps = along_the_path(list(filter(is_step, symbols)))
        v_factors = [symbol for symbol in symbols if symbol.name.startswith("V")]
        others = [symbol for symbol in symbols if symbol not in steps and symbol not in v_factors]
        ordered = OrderedFactors(r"\,".join(map(self._print, [*v_factors, *steps, *others])))
        return str(self._print(sympy.Mul(*(factor for factor in product.args if factor not in symbols), ordered)))

    def _print_ExpBase(self, exponential: sympy.Expr, exp: str | None = None) -> str:
        """Print e^{-(a + b) t/n}. SymPy passes `exp`, the TeX of an exponent, if the whole is raised to a power."""
        exponent = exponent_text(exponential.args[0], self, times=r"\,")
        tex = rf"\exp\left({exponent}\right)" if self._e_is_taken else f"e^{{{exponent}}}"
        return tex if exp is None else rf"\left({tex}\right)^{{{exp}}}"

    def _print_AppliedUndef(self, call: sympy.Expr, exp: str | None = None) -> str:
        """Print a function of a clock, or one with an indexed name such as P[0].

        SymPy passes `exp`, the TeX of an exponent, if the call is raised to a power.
        """
        name = call.func.__name__
        function = self._name_tex(name) if "[" in name else self._clock_function(name)
        tex = rf"{function}\left({','.join(map(self._print, call.args))}\right)"
        return tex if exp is None else rf"\left[{tex}\right]^{{{exp}}}"

    def _print_Pow(self, power: sympy.Expr) -> str:
        """Print a power of a clock's function as [g*(s)]², because the function may already have a superscript."""
        if isinstance(power.base, AppliedUndef) and power.exp.is_Integer and power.exp > 0:
            return self._print_AppliedUndef(power.base, self._print(power.exp))
        return str(super()._print_Pow(power))

    def _clock_function(self, function_name: str) -> str:
        """Return the TeX for one of the functions in the module's table, without its argument."""
        parts = _CLOCK_FUNCTION.fullmatch(function_name)
        assert parts is not None  # the suffix may be empty, so every name matches
        clock = self._name_tex(parts["clock"])
        suffix = parts["suffix"]

        if not suffix:
            return clock
        if suffix == "~":
            if clock[0].isalpha():  # a Latin letter becomes a capital under the bar, and keeps its subscript
                return rf"\bar{{{clock[0].upper()}}}{clock[1:]}"
            return rf"\overline{{{clock}}}"

        order = suffix.count("′")
        derivative = r"\prime" * order if order <= _MOST_PRIMES else f"({order})"
        return f"{clock}^{{*{derivative}}}"
