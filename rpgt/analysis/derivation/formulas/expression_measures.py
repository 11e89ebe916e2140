"""The formulas of the measures that are expressions in parameters and other measures.

The user may define such a measure, as in `profit = 1000*availability - 50*busy`. The MTBF, the mean up time and the
mean down time are built-in ones, which divide by the failure frequency. A zero divisor is an error in the user's
measure. In a built-in one it is not: it means that there are no failures in the steady state.

In SymPy, `zoo` is what a division by zero gives, `oo` is positive infinity, and `nan` is what 0/0 gives.
"""

from collections.abc import Mapping

import sympy

from rpgt.analysis.derivation.formulas.symbolic_model import SymbolicModel
from rpgt.elimination.polynomials import tidy
from rpgt.errors import LimitError, RPGTError
from rpgt.kernel.symbols import Symbolic
from rpgt.model.expressions.expression import Expr


def as_defined(model: SymbolicModel, name: str, formulas: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Return a measure's expression, with the `formulas` in place of the measures that it uses."""
    return _substituted(model, name, formulas).xreplace({sympy.zoo: sympy.oo})


def as_one_fraction(model: SymbolicModel, name: str, formulas: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Return the same as one fraction in lowest terms, unless it has cases or is too large to multiply out."""
    formula = _substituted(model, name, formulas)
    if formula.has(sympy.zoo):
        return sympy.oo
    if formula.has(sympy.nan):
        return sympy.nan
    if formula.has(sympy.Piecewise):
        return formula
    try:
        return tidy(formula)
    except LimitError:  # the formula is just as right when it is not multiplied out
        return formula
    except ZeroDivisionError:  # a denominator turned out to be zero once it was multiplied out
        raise _no_value_error(model, name) from None


def _substituted(model: SymbolicModel, name: str, formulas: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """Return the expression in SymPy. Only that of a built-in measure can hold `zoo` or `nan`."""

    def meaning(word: str) -> sympy.Expr:
        if word in formulas:
            return formulas[word]
        return model.to_sympy.lookup(word)  # a parameter

    expression = model.system.definitions[name]
    assert isinstance(expression, Expr)
    formula = Symbolic(meaning)(expression)
    is_defined_by_user = name in model.system.measures
    if is_defined_by_user and formula.has(sympy.zoo, sympy.nan):
        raise _no_value_error(model, name)
    return formula


def _no_value_error(model: SymbolicModel, name: str) -> RPGTError:
    expression = str(model.system.definitions[name])
    return RPGTError(f"{model.system.place(name)}: {expression!r} has no value: it divides by zero, or by infinity")
