"""Formulas that keep a parameter which is defined by others, as an author keeps q after stating that q = 1 - p.

The derivation treats such a *kept* parameter as one more symbol. It therefore misses what follows from the definition,
and gives p*a + q*a where the author would write a. `KeptParameters.simplified` makes up for that. It shortens each sum
by means of the definitions, but never writes a definition out in place of its parameter.
"""

from collections.abc import Collection
from functools import cached_property

import sympy

from rpgt.elimination.nested import size
from rpgt.elimination.polynomials import tidy
from rpgt.errors import LimitError
from rpgt.kernel.symbols import in_base_parameters
from rpgt.model.expressions.values import Values

_LONGEST_SIMPLIFIED = 400  # symbols in a sum; a longer one is too long for a report even after it is simplified


class KeptParameters:
    """The definitions of the parameters among `names` that are defined by others."""

    def __init__(self, values: Values, names: Collection[str]) -> None:
        self._values = values
        self._names = names

    @cached_property
    def _definitions(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The definition of each kept parameter, in the base parameters: those that are not defined by others."""
        if not self._names:
            return {}
        in_base = in_base_parameters(self._values)
        definitions = {sympy.Symbol(name): in_base.lookup(name) for name in self._names}
        return {symbol: definition for symbol, definition in definitions.items() if definition != symbol}

    def substituted(self, formula: sympy.Expr) -> sympy.Expr:
        """Return a formula in the base parameters alone."""
        if not formula.free_symbols & self._definitions.keys():
            return formula
        return tidy(formula.xreplace(self._definitions))

    def simplified(self, formula: sympy.Expr) -> sympy.Expr:
        """Return an equal formula in which each sum is as short as the definitions can make it."""
        if not self._definitions:
            return formula
        return formula.replace(lambda part: part.is_Add, self._shortest_sum)

    def _shortest_sum(self, total: sympy.Expr) -> sympy.Expr:
        if size(total) > _LONGEST_SIMPLIFIED:
            return total
        candidates = [self._with_complements_joined(total)]
        # With c = 1 - a and d = 1 - b, the first of these finds that 1 - a*d - b*c - a*b is c*d, and the second that
        # a*d + b*c + a*b is 1 - c*d.
        as_product = self._as_product(total)
        if as_product is not None:
            candidates.append(as_product)
        complement = self._as_product(1 - total)
        if complement is not None:
            candidates.append(1 - complement)
        return min(candidates, key=size)

    def _as_product(self, total: sympy.Expr) -> sympy.Expr | None:
        """Return a sum as a product of single parameters and functions, if the definitions show that it is one."""
        try:
            factors = sympy.Mul.make_args(tidy(total.xreplace(self._definitions)))
        except (LimitError, ZeroDivisionError):
            return None
        symbols = {definition: symbol for symbol, definition in self._definitions.items()}
        product = sympy.Integer(1)
        for factor in factors:
            base, exponent = factor.as_base_exp()
            if base.is_Add and base in symbols:
                product *= symbols[base] ** exponent
            elif base.is_Add and -base in symbols:
                product *= (-symbols[-base]) ** exponent
            elif base.is_Add or not base.free_symbols <= self._symbols_that_may_replace(total):
                return None
            else:
                product *= factor
        return product

    def _symbols_that_may_replace(self, total: sympy.Expr) -> set[sympy.Symbol]:
        """Return the symbols that a shorter form of a sum may use: its own, and the p of any q = 1 - p in it."""
        symbols = set(total.free_symbols)
        return symbols | {other for kept, other in self._complements.items() if kept in symbols}

    @cached_property
    def _complements(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """The parameter p for each kept parameter q = 1 - p."""
        return {kept: 1 - definition for kept, definition in self._definitions.items() if (1 - definition).is_Symbol}

    def _with_complements_joined(self, total: sympy.Expr) -> sympy.Expr:
        """Return a sum in which x*p + x*q has become x, x - x*p has become x*q, and x - x*q has become x*p."""
        while (shorter := self._with_one_pair_joined(total)) is not None:
            total = shorter
        return total

    def _with_one_pair_joined(self, total: sympy.Expr) -> sympy.Expr | None:
        terms = sympy.Add.make_args(total)
        pairs = [*self._complements.items(), *((p, q) for q, p in self._complements.items())]
        for term in terms:
            for one, other in pairs:
                if term.as_powers_dict().get(one, 0) < 1:
                    continue
                rest = term / one
                if rest * other in terms:
                    return total - term - rest * other + rest
                if -rest in terms:
                    return total - term + rest - rest * other
        return None
