"""Exact rational functions: SymPy expressions as quotients of python-flint polynomials, and back.

SymPy is slow at multiplying out and cancelling, and FLINT is fast. So a `Field` translates expressions into `Ratio`s,
does the arithmetic and the state elimination on those, and translates the answer back.

The polynomials have integer coefficients. Whatever is not a rational number, a sum, a product or a whole power is an
*indeterminate*: a symbol, but also a transform g*(λ) or a factor exp(-λτ). No relation between indeterminates is used.

In python-flint, `len(polynomial)` is the number of terms, and `/` is exact division, which fails if it leaves a
remainder.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cmp_to_key

import flint
import sympy

from rpgt import limits
from rpgt.elimination.canonical_sum import canonical_sum
from rpgt.elimination.fraction_free import FractionFreeElimination, Polynomial
from rpgt.elimination.states import Key
from rpgt.errors import LimitError

# A ratio with more terms than this is too long to read in any form, so no time is spent on factoring it.
_MOST_TERMS_TO_FACTOR = 300

# The work of a `Field` is counted in multiplications of one term by another. These two weights are empirical.
_WORK_OF_A_CALL = 100  # the fixed cost of multiplying two polynomials, however short
_GCD_WORK_PER_TERM = 20  # the cost of a greatest common divisor, for each term and each indeterminate


def too_large() -> LimitError:
    """Return the error to raise when a closed form passes one of the limits."""
    return LimitError(
        "the closed form is too large; numbers still work (solve, sweep), and a formula in named parts may too "
        "(compact, or --compact). For a smaller closed form, write numbers in place of some parameters in the "
        "transitions"
    )


class Ratio:
    """A quotient of two polynomials, in lowest terms and with a positive leading coefficient in the denominator."""

    __slots__ = ("denominator", "field", "numerator")

    def __init__(self, field: "Field", numerator: Polynomial, denominator: Polynomial) -> None:
        if not denominator.is_one():
            common = field.gcd(numerator, denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            numerator = numerator / common
            denominator = denominator / common
        self.field = field
        self.numerator = numerator
        self.denominator = denominator

    @property
    def term_count(self) -> int:
        """The number of terms in the numerator and the denominator together."""
        return len(self.numerator) + len(self.denominator)

    def __add__(self, other: "Ratio") -> "Ratio":
        field = self.field
        if self.denominator == other.denominator:
            return Ratio(field, self.numerator + other.numerator, self.denominator)
        # Bring both over their least common denominator.
        common = field.gcd(self.denominator, other.denominator)
        scale_of_other = self.denominator / common
        scale_of_self = other.denominator / common
        numerator = field.times(self.numerator, scale_of_self) + field.times(other.numerator, scale_of_other)
        return Ratio(field, numerator, field.times(self.denominator, scale_of_self))

    def __mul__(self, other: "Ratio") -> "Ratio":
        numerator = self.field.times(self.numerator, other.numerator)
        denominator = self.field.times(self.denominator, other.denominator)
        return Ratio(self.field, numerator, denominator)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * other**-1

    def __pow__(self, exponent: int) -> "Ratio":
        """Return a whole power. The exponent must not be 0."""
        factor = self
        if exponent < 0:
            if self.numerator.is_zero():
                raise ZeroDivisionError
            factor = Ratio(self.field, self.denominator, self.numerator)
        degree = max(self.numerator.total_degree(), self.denominator.total_degree(), 1)
        if degree * abs(exponent) > limits.FORMULA_DEGREE:
            raise too_large()
        # One multiplication at a time, so that each is checked against the limits.
        power = factor
        for _ in range(abs(exponent) - 1):
            power = power * factor
        return power


def _indeterminates_of(expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """Return the indeterminates of some expressions, in SymPy's canonical order."""
    indeterminates = []
    seen = set()
    pending = list(expressions)
    while pending:
        expression = pending.pop()
        if expression in seen:
            continue
        seen.add(expression)
        if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            pending.extend(expression.args)
        elif not expression.is_Rational:
            indeterminates.append(expression)
    return sorted(indeterminates, key=cmp_to_key(sympy.Basic.compare))


class Field:
    """The rational functions in the indeterminates of some SymPy expressions.

    A field counts the work of all its arithmetic, and raises `LimitError` when that passes `limits.FORMULA_WORK`.
    """

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        self.indeterminates = _indeterminates_of(expressions)
        # The integer polynomials in x0, x1, ..., with their terms in lexicographic order. A ring needs one variable.
        variable_count = max(len(self.indeterminates), 1)
        self.ring = flint.fmpz_mpoly_ctx.get(("x", variable_count), "lex")
        self.zero = self.ring.constant(0)
        self.one = self.ring.constant(1)
        self._ratios = {
            indeterminate: Ratio(self, variable, self.one)
            for indeterminate, variable in zip(self.indeterminates, self.ring.gens())
        }
        self.work = 0

    # Arithmetic on polynomials, within the limits.

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Return the product of two polynomials."""
        self.work += _WORK_OF_A_CALL + len(left) * len(right)
        if self.work > limits.FORMULA_WORK:
            raise too_large()
        product = left * right
        if len(product) > limits.FORMULA_TERMS:
            raise too_large()
        return product

    def gcd(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Return the greatest common divisor of two polynomials."""
        self.work += _GCD_WORK_PER_TERM * (len(left) + len(right)) * len(self.indeterminates)
        if self.work > limits.FORMULA_WORK:
            raise too_large()
        return left.gcd(right)

    # From SymPy.

    def ratio(self, expression: sympy.Expr) -> Ratio:
        """Return an expression as a ratio. It may hold only the indeterminates of this field."""
        if expression not in self._ratios:
            self._ratios[expression] = self._new_ratio(expression)
        return self._ratios[expression]

    def _new_ratio(self, expression: sympy.Expr) -> Ratio:
        """Translate a rational number, a whole power, a sum or a product. The indeterminates are already known."""
        if expression.is_Rational:
            return Ratio(self, self.ring.constant(expression.p), self.ring.constant(expression.q))  # the number is p/q
        if expression.is_Pow:
            return self.ratio(expression.base) ** int(expression.exp)
        first, *others = map(self.ratio, expression.args)
        if expression.is_Add:
            return sum(others, start=first)
        return math.prod(others, start=first)

    def coefficients(self, ratio: Ratio, variable: sympy.Expr) -> list[Ratio]:
        """Return the coefficients of a ratio that is a polynomial in one indeterminate, with the constant first."""
        index = self.indeterminates.index(variable)
        terms_by_power: list[dict[tuple[int, ...], int]] = [{} for _ in range(ratio.numerator.degrees()[index] + 1)]
        for exponents, coefficient in ratio.numerator.terms():
            without_variable = (*exponents[:index], 0, *exponents[index + 1 :])
            terms_by_power[exponents[index]][without_variable] = coefficient
        return [Ratio(self, self.ring.from_dict(terms), ratio.denominator) for terms in terms_by_power]

    # Back to SymPy.

    def expression(self, ratio: Ratio) -> sympy.Expr:
        """Return a ratio in SymPy: factored if it is short enough to be read, and otherwise multiplied out."""
        coefficients = [*ratio.numerator.coeffs(), *ratio.denominator.coeffs()]
        if max(abs(coefficient).bit_length() for coefficient in coefficients) > limits.FORMULA_BITS:
            raise too_large()
        if ratio.term_count > _MOST_TERMS_TO_FACTOR:
            return self._multiplied_out(ratio.numerator) / self._multiplied_out(ratio.denominator)

        constant = sympy.Integer(1)
        factors = []
        for polynomial, exponent_sign in ((ratio.numerator, 1), (ratio.denominator, -1)):
            integer_factor, irreducible_factors = self._factorization(polynomial)
            constant *= sympy.Integer(int(integer_factor)) ** exponent_sign
            for factor, multiplicity in irreducible_factors:
                if _reads_better_negated(factor):
                    factor = -factor
                    constant *= (-1) ** int(multiplicity)
                factors.append(self._multiplied_out(factor) ** (exponent_sign * int(multiplicity)))
        return sympy.Mul(constant, *factors)

    def _factorization(self, polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
        """Return a polynomial's integer factor, and each of its irreducible factors with its multiplicity."""
        try:
            integer_factor, factors = polynomial.factor()
        except OverflowError:
            # Over the integers, python-flint cannot sort factors whose coefficients pass 2^31. Over the rationals it
            # can, and the factors still have whole coefficients: `p` is a rational's numerator.
            rational_ring = flint.fmpq_mpoly_ctx.get(self.ring.names(), "lex")
            integer_factor, rational_factors = rational_ring.from_dict(polynomial.to_dict()).factor()
            factors = []
            for factor, multiplicity in rational_factors:
                terms = {exponents: coefficient.p for exponents, coefficient in factor.terms()}
                factors.append((self.ring.from_dict(terms), multiplicity))
        return integer_factor, factors

    def _multiplied_out(self, polynomial: Polynomial) -> sympy.Expr:
        """Return a polynomial in SymPy, as a sum of products."""
        used = (item for item, degree in zip(self.indeterminates, polynomial.degrees()) if degree > 0)
        if len(polynomial) > 1 and all(type(indeterminate) is sympy.Symbol for indeterminate in used):
            return canonical_sum(polynomial, self.indeterminates)  # the same sum as below, built much faster
        if len(polynomial) > limits.FORMULA_TERMS_WITH_FUNCTIONS:
            raise too_large()
        terms = []
        for exponents, coefficient in polynomial.terms():
            powers = [base ** int(exponent) for base, exponent in zip(self.indeterminates, exponents) if exponent]
            terms.append(sympy.Mul(int(coefficient), *powers))
        return sympy.Add(*terms)

    # State elimination.

    def reward_totals(self, rows: Mapping[Key, Mapping[Key, Ratio]], base: Key) -> dict[Key, Ratio]:
        """Return the total of each reward between two visits to the base state, up to one common factor.

        Each state has a row, with the weight of its transition to each other state. A key of a row that is not a state
        labels a reward. Because of the unknown factor, only the quotient of two totals has a meaning.
        """
        polynomial_rows = {state: self._without_denominators(row) for state, row in rows.items()}
        totals = FractionFreeElimination(self).reward_totals(polynomial_rows, base)
        return {label: Ratio(self, total, self.one) for label, total in totals.items()}

    def _without_denominators(self, row: Mapping[Key, Ratio]) -> dict[Key, Polynomial]:
        """Multiply a row by the least common multiple of its denominators. Only the proportions in a row matter."""
        multiple = self.one
        for ratio in row.values():
            if not ratio.denominator.is_one():
                multiple = self.times(multiple, ratio.denominator / self.gcd(multiple, ratio.denominator))
        return {key: self.times(ratio.numerator, multiple / ratio.denominator) for key, ratio in row.items()}


def _reads_better_negated(factor: Polynomial) -> bool:
    """Return whether to write a factor such as p - 1 as 1 - p.

    That is done if its last term is a negative constant, or if that term and most of the terms are negative.
    """
    coefficients = factor.coeffs()
    if coefficients[-1] > 0:
        return False
    last_is_constant = not any(factor.monoms()[-1])  # all of its exponents are 0
    negative_count = sum(1 for coefficient in coefficients if coefficient < 0)
    return last_is_constant or 2 * negative_count > len(coefficients)


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """Return an expression as one fraction in lowest terms, factored if it is short.

    One that holds functions is returned as it is if multiplying it out would make it too long to read. So is one that
    holds an infinity or a NaN.
    """
    expression = sympy.sympify(expression, strict=True)
    if expression.is_Atom or expression.has(sympy.oo, sympy.zoo, sympy.nan):
        return expression
    field = Field([expression])
    ratio = field.ratio(expression)
    has_functions = not all(indeterminate.is_Symbol for indeterminate in field.indeterminates)
    if has_functions and ratio.term_count > _MOST_TERMS_TO_FACTOR:
        return expression
    return field.expression(ratio)
