"""Formulas that stay valid where two exit rates, different as symbols, are equal at the model's values.

While a clock (a time that need not be exponential) runs, the process may pass through several states. If two of them
have the total exit rates a and b, the probability of being in the later one has a term

    (exp(-a t) - exp(-b t)) / (b - a).

That is 0/0 if a = b, where the right term is t exp(-a t). The symbolic kernel gives the second form only if it sees the
same expression for both rates. So a formula is first derived in general, while the pairs of rates with equal values are
noted. If it then divides by zero at the model's values, it is derived again with such pairs *merged* into one
expression, and the results are joined in a `sympy.Piecewise`.
"""

import itertools
from collections.abc import Callable

import networkx as nx
import sympy

from rpgt.elimination.polynomials import tidy
from rpgt.kernel.symbols import at_values
from rpgt.model.expressions.values import Values

RatePair = tuple[sympy.Expr, sympy.Expr]

# With n pairs there are up to 2^n - 1 special cases, and each is a whole derivation. With more pairs than this, only
# the case in which all of them are equal is derived, which is the one that holds at the model's values.
_MOST_PAIRS_FOR_ALL_CASES = 6

# Irrational rates are taken as equal if they agree to this many digits, which is far more than a float can tell apart.
_DIGITS_COMPARED = 30


class EqualRates:
    """The pairs of exit rates of one model that are equal at its values.

    Parameters
    ----------
    values : Values
        The values of the parameters.
    in_base_parameters : callable
        Replaces each parameter that is defined by others, such as q = 1 - p, by its definition.

    Attributes
    ----------
    pairs : list of RatePair
        The pairs that have been met so far.
    """

    def __init__(self, values: Values, in_base_parameters: Callable[[sympy.Expr], sympy.Expr]) -> None:
        self._values = values
        self._in_base_parameters = in_base_parameters
        self.pairs: list[RatePair] = []

    def representative(self, merged: frozenset[RatePair], rate: sympy.Expr, seen: list[sympy.Expr]) -> sympy.Expr:
        """Return the expression to use for an exit rate: an earlier rate that is merged with it, or else itself.

        The symbolic kernel calls this for each exit rate that it meets while one clock runs. `seen` is its list of the
        distinct rates so far, which is kept up to date here. Each pair with equal values is noted in `pairs`.
        """
        if rate not in seen:
            seen.append(rate)
        for earlier in seen[: seen.index(rate)]:
            if self._in_base_parameters(earlier) == self._in_base_parameters(rate):
                return earlier  # they are equal at all values, as p*a + q*a and a are, and so need no special case
            if self._value(earlier) == self._value(rate):
                pair = self._noted_pair(rate, earlier)
                if pair in merged:
                    return earlier
        return rate

    def _value(self, rate: sympy.Expr) -> sympy.Expr:
        # A parameter that has no value stays a symbol.
        value = at_values(self._in_base_parameters(rate), self._values.named)
        return value if value.is_Rational else sympy.N(value, _DIGITS_COMPARED)

    def _noted_pair(self, first: sympy.Expr, second: sympy.Expr) -> RatePair:
        """Return the entry of `pairs` for two rates, in whichever order it has them. Add one if there is none."""
        if (second, first) in self.pairs:
            return second, first
        if (first, second) not in self.pairs:
            self.pairs.append((first, second))
        return first, second

    def with_cases(self, derive_merging: Callable[[frozenset[RatePair]], sympy.Expr]) -> sympy.Expr:
        """Return a formula that holds in general, and also at the model's values.

        `derive_merging(pairs)` derives the formula with those pairs merged. There is a case for each set of the pairs,
        because a user may substitute other values, at which some of the rates stay equal and the rest do not.
        """
        general = derive_merging(frozenset())
        if not self.pairs or not self.divides_by_zero(general):
            return general

        noted = list(self.pairs)  # a copy, because deriving again can add to the list
        relevant = [pair for pair in noted if derive_merging(frozenset([pair])) != general]
        cases = []
        for merged in _sets_of_equalities(relevant):
            condition = sympy.And(*(sympy.Eq(left, right) for left, right in merged))
            cases.append((derive_merging(frozenset(merged)), condition))
        return sympy.Piecewise(*cases, (general, True))

    def divides_by_zero(self, formula: sympy.Expr) -> bool:
        """Return whether any denominator in a formula is zero at the model's values."""
        divisions = (power for power in formula.atoms(sympy.Pow) if power.exp.is_negative)
        denominators = (self._in_base_parameters(power.base) for power in divisions)
        return any(tidy(at_values(denominator, self._values.named)) == 0 for denominator in denominators)


def _sets_of_equalities(pairs: list[RatePair]) -> list[tuple[RatePair, ...]]:
    """Return the sets of pairs that need a case. The largest come first, as a Piecewise takes its first true case."""
    if len(pairs) > _MOST_PAIRS_FOR_ALL_CASES:
        return [tuple(pairs)]
    subsets: list[tuple[RatePair, ...]] = []
    for size in range(len(pairs), 0, -1):
        subsets += itertools.combinations(pairs, size)
    return [subset for subset in subsets if not _implies_another_pair(subset, pairs)]


def _implies_another_pair(subset: tuple[RatePair, ...], pairs: list[RatePair]) -> bool:
    """Return whether some equalities imply one of the other pairs, as a = b and b = c imply a = c.

    Such a subset needs no case, because a larger one covers it.
    """
    graph = nx.Graph(subset)  # the rates are its nodes, and the equalities its edges
    others = [pair for pair in pairs if pair not in subset]
    return any(a in graph and b in graph and nx.has_path(graph, a, b) for a, b in others)
