"""A fast way to turn a long python-flint polynomial into a SymPy sum.

`sympy.Add` and `sympy.Mul` flatten and sort their arguments by comparing expressions, which would take most of the time
of a large closed form. But the terms of a polynomial are already flat and distinct. So each possible factor gets its
rank in SymPy's order once, the terms are sorted as lists of those integers, and the expression is assembled directly.

The result must be exactly what `Add` and `Mul` would give, or it would not compare equal to the same formula built in
the usual way. Their canonical order, which a test checks, is this:

- In a product, the coefficient comes first, and then the powers in the order of `sympy.Basic.compare`.
- In a sum, terms with fewer factors come first, and those with equally many are compared factor by factor.
"""

from functools import cmp_to_key

import sympy

from rpgt.elimination.fraction_free import Polynomial


def canonical_sum(polynomial: Polynomial, symbols: list[sympy.Symbol]) -> sympy.Expr:
    """Return a polynomial in SymPy, with `symbols` for its variables. Those that it uses must be plain symbols."""
    coefficients = [int(coefficient) for coefficient in polynomial.coeffs()]
    degrees = [int(degree) for degree in polynomial.degrees()]  # the highest exponent of each variable

    # List every factor that can occur, in SymPy's order. That puts -1 before all the other integers.
    integers = sorted(set(coefficients), key=lambda integer: (integer != -1, integer))
    powers = [symbol**exponent for symbol, degree in zip(symbols, degrees) for exponent in range(1, degree + 1)]
    powers.sort(key=cmp_to_key(sympy.Basic.compare))
    factors = [*map(sympy.Integer, integers), *powers]

    # A factor's rank is its position in that list. The loop over the terms finds ranks by integers alone, for speed.
    rank_of_integer = {integer: rank for rank, integer in enumerate(integers)}
    rank_of_power = {power: rank for rank, power in enumerate(powers, start=len(integers))}
    rank_by_exponent = []  # a list for each variable, whose entry for the exponent 0 is never used
    for symbol, degree in zip(symbols, degrees):
        rank_by_exponent.append([-1] + [rank_of_power[symbol**exponent] for exponent in range(1, degree + 1)])

    terms = []  # each as the ascending ranks of its factors
    for exponents, coefficient in zip(polynomial.monoms(), coefficients):
        ranks = sorted([table[exponent] for table, exponent in zip(rank_by_exponent, exponents) if exponent])
        if coefficient != 1 or not ranks:  # a coefficient of 1 is written only if it stands alone
            ranks.insert(0, rank_of_integer[coefficient])
        terms.append(ranks)
    terms.sort()
    terms.sort(key=len)  # the sort is stable, so terms of equal length stay in the order of their factors

    # `_from_args` takes the arguments as they are, with no flattening or sorting.
    make_product = sympy.Mul._from_args  # noqa: SLF001
    make_sum = sympy.Add._from_args  # noqa: SLF001
    products = [make_product([factors[rank] for rank in ranks], is_commutative=True) for ranks in terms]
    return make_sum(products, is_commutative=True)
