"""State elimination on python-flint polynomials, and the way between them and SymPy.

Whatever is not a sum, product or whole power, such as g*(λ) or exp(-λτ), is one more indeterminate.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cmp_to_key
from typing import Any

import flint
import sympy
from flint.utils.flint_exceptions import DomainError

from rpgt import limits
from rpgt.elimination.states import K, eliminate
from rpgt.errors import LimitError

Polynomial = Any
_FACTORED_TERMS = 300
_TERMS_WITH_FUNCTIONS = 1500  # SymPy is slow to build these


def too_large() -> LimitError:
    return LimitError(
        "the closed form is too large; numbers still work (solve, sweep), and so may compact (--compact), or a "
        "formula with fewer symbols: "
        "write numbers in place of some parameters in the transitions"
    )


class Ratio:
    """A quotient of polynomials in lowest terms."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: "Field", top: Polynomial, bottom: Polynomial) -> None:
        if not bottom.is_one():
            common = field.gcd(top, bottom)
            if bottom.leading_coefficient() < 0:
                common = -common
            top, bottom = top / common, bottom / common
        self.field, self.top, self.bottom = field, top, bottom

    def __add__(self, other: "Ratio") -> "Ratio":
        if self.bottom == other.bottom:
            return Ratio(self.field, self.top + other.top, self.bottom)
        times, common = self.field.times, self.field.gcd(self.bottom, other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio(self.field, times(self.top, theirs) + times(other.top, mine), times(self.bottom, theirs))

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.field, self.field.times(self.top, other.top), self.field.times(self.bottom, other.bottom))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * other**-1

    def __pow__(self, exponent: int) -> "Ratio":
        if exponent < 0 and self.top.is_zero():
            raise ZeroDivisionError
        result = Ratio(self.field, self.bottom, self.top) if exponent < 0 else self
        if max(self.top.total_degree(), self.bottom.total_degree(), 1) * abs(exponent) > limits.FORMULA_DEGREE:
            raise too_large()
        return math.prod([result] * (abs(exponent) - 1), start=result)


def _is_compound(expression: sympy.Expr) -> bool:
    return bool(expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer))


class _Row(dict[Hashable, Polynomial]):
    """A row, with the pivots that it has been multiplied by."""

    pivots: Sequence[Polynomial] = ()


class Field:
    """The rational functions in the indeterminates of some SymPy expressions, with a bound on the work."""

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        seen, atoms, queue = set(), [], list(expressions)
        while queue:
            expression = queue.pop()
            if expression not in seen:
                seen.add(expression)
                if _is_compound(expression):
                    queue.extend(expression.args)
                elif not expression.is_Rational:
                    atoms.append(expression)
        self.atoms = sorted(atoms, key=cmp_to_key(sympy.Basic.compare))
        self.ring = flint.fmpz_mpoly_ctx.get(("x", max(len(atoms), 1)), "lex")
        self.one = self.ring.constant(1)
        self._known = {atom: Ratio(self, x, self.one) for atom, x in zip(self.atoms, self.ring.gens())}
        self._work = 0

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._work += 100 + len(left) * len(right)
        if self._work > limits.FORMULA_WORK or len(product := left * right) > limits.FORMULA_TERMS:
            raise too_large()
        return product

    def gcd(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._work += 20 * (len(left) + len(right)) * len(self.atoms)
        if self._work > limits.FORMULA_WORK:
            raise too_large()
        return left.gcd(right)

    def ratio(self, expression: sympy.Expr) -> Ratio:
        if expression not in self._known:
            if expression.is_Rational:
                result = Ratio(self, self.ring.constant(expression.p), self.ring.constant(expression.q))
            elif expression.is_Pow:
                result = self.ratio(expression.base) ** int(expression.exp)
            else:
                first, *rest = map(self.ratio, expression.args)
                result = sum(rest, first) if expression.is_Add else math.prod(rest, start=first)
            self._known[expression] = result
        return self._known[expression]

    def expression(self, ratio: Ratio) -> sympy.Expr:
        """A ratio as SymPy, factored if it is small enough to be read."""
        if max(abs(c).bit_length() for part in (ratio.top, ratio.bottom) for c in part.coeffs()) > limits.FORMULA_BITS:
            raise too_large()
        if len(ratio.top) + len(ratio.bottom) > _FACTORED_TERMS:
            return self._expanded(ratio.top) / self._expanded(ratio.bottom)
        constant, factors = sympy.Integer(1), []
        for polynomial, sign in ((ratio.top, 1), (ratio.bottom, -1)):
            content, parts = self._factored(polynomial)
            constant *= sympy.Integer(int(content)) ** sign
            for part, power in parts:
                last = part.coeffs()[-1]
                if last < 0 and (not any(part.monoms()[-1]) or sum(c < 0 for c in part.coeffs()) * 2 > len(part)):
                    part, constant = -part, constant * (-1) ** int(power)  # 1 - p, not p - 1
                factors.append(self._expanded(part) ** (sign * int(power)))
        return sympy.Mul(constant, *factors)

    def _factored(self, polynomial: Polynomial) -> Polynomial:
        try:
            return polynomial.factor()
        except OverflowError:  # python-flint cannot sort whole-number factors whose coefficients pass 2^31
            rational = flint.fmpq_mpoly_ctx.get(self.ring.names(), "lex").from_dict(polynomial.to_dict())
            content, parts = rational.factor()
            return content, [(self.ring.from_dict({m: c.p for m, c in part.terms()}), power) for part, power in parts]

    def _expanded(self, polynomial: Polynomial) -> sympy.Expr:
        used = (atom for atom, degree in zip(self.atoms, polynomial.degrees()) if degree > 0)
        if len(polynomial) > 1 and all(type(atom) is sympy.Symbol for atom in used):
            return _plain_sum(polynomial, self.atoms)
        if len(terms := list(polynomial.terms())) > _TERMS_WITH_FUNCTIONS:
            raise too_large()
        return sympy.Add(*(sympy.Mul(int(c), *(a ** int(e) for a, e in zip(self.atoms, m) if e)) for m, c in terms))

    def gathered(self, rows: Mapping[K, Mapping[K, Ratio]], base: K) -> dict[K, Ratio]:
        """What is gathered of each reward between two visits to the base, up to one common factor.

        Rows hold Ratios. They are cleared of fractions, and of their common factor after every step.
        """
        cleared: dict[K, Polynomial] = {state: _Row(self._cleared(row)) for state, row in rows.items()}
        for _ in eliminate(cleared, base, self._bypass):
            pass
        return {key: Ratio(self, value, self.one) for key, value in cleared[base].items()}

    def _cleared(self, row: Mapping[K, Ratio]) -> dict[Hashable, Polynomial]:
        multiple = self.one
        for ratio in row.values():
            if not ratio.bottom.is_one():
                multiple = self.times(multiple, ratio.bottom / self.gcd(multiple, ratio.bottom))
        return {key: self.times(ratio.top, multiple / ratio.bottom) for key, ratio in row.items()}

    def _divided(self, row: dict[K, Polynomial], divisor: Polynomial) -> bool:
        """Divide a row by a polynomial, if that divides all of it."""
        try:
            quotients = {key: row[key] / divisor for key in sorted(row, key=lambda key: len(row[key]))}
        except DomainError:
            return False
        self._work += len(divisor) * sum(map(len, quotients.values()))
        row.update(quotients)
        return True

    def _bypass(self, row: Any, weight: Polynomial, exit_weight: Polynomial, through: Any, loop: Hashable) -> None:
        """A gcd costs far more than a division. By Sylvester's identity, the common factor of the new row is made
        of the earlier pivots that both rows were multiplied by, so those are divided out first."""
        shared, pair = [pivot for pivot in through.pivots if pivot in row.pivots], {0: weight, 1: exit_weight}
        rest, pivots = {0: exit_weight}, [pivot for pivot in row.pivots if pivot not in shared]
        pivots += [pivot for pivot in through.pivots if self._divided(rest, pivot)]
        row.pivots = pivots + [rest[0]] * (len(rest[0]) > 1)
        shared = [pivot for pivot in shared if not self._divided(pair, pivot)]
        self._divided(pair, self.gcd(*pair.values()))
        for key in row:
            row[key] = self.times(row[key], pair[1])
        for key, value in through.items():
            if key != loop:
                row[key] = row[key] + self.times(pair[0], value) if key in row else self.times(pair[0], value)
        for pivot in shared:
            self._divided(row, pivot)
        common = self.ring.constant(0)
        for value in sorted(row.values(), key=len):
            if (common := self.gcd(common, value)).is_one():
                return
        if not common.is_zero():
            self._divided(row, common)


def _plain_sum(polynomial: Polynomial, symbols: list[sympy.Symbol]) -> sympy.Expr:
    """A polynomial in plain symbols, assembled directly in SymPy's canonical order.

    Add and Mul would spend most of the time of a large formula on flattening and sorting what is already so.
    """
    degrees = [int(degree) for degree in polynomial.degrees()]
    powers = [symbol**e for symbol, degree in zip(symbols, degrees) for e in range(1, degree + 1)]
    powers.sort(key=cmp_to_key(sympy.Basic.compare))
    rank = {power: index for index, power in enumerate(powers)}
    ranks = [[-1] + [rank[symbol**e] for e in range(1, degree + 1)] for symbol, degree in zip(symbols, degrees)]
    coefficients = [int(c) for c in polynomial.coeffs()]
    numbers = {c: sympy.Integer(c) for c in coefficients}
    special = sorted((c for c in numbers if c == -1), reverse=True)  # -1 is a class of its own, which sorts first
    order = {c: index - len(numbers) for index, c in enumerate([*special, *sorted(set(numbers) - set(special))])}
    factors = powers + [numbers[c] for c in order]
    keys = []
    for monomial, coefficient in zip(polynomial.monoms(), coefficients):
        key = sorted([table[e] for table, e in zip(ranks, monomial) if e])
        keys.append([order[coefficient], *key] if coefficient != 1 or not key else key)
    keys.sort()
    keys.sort(key=len)
    product, total = sympy.Mul._from_args, sympy.Add._from_args  # noqa: SLF001
    return total([product([factors[index] for index in key], True) for key in keys], True)


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """An expression as one fraction in lowest terms, factored if it is small.

    One with functions in it is left as it is if multiplying it out would make it too long to read.
    """
    expression = sympy.sympify(expression, strict=True)
    if expression.is_Atom or expression.has(sympy.oo, sympy.zoo, sympy.nan):
        return expression
    field = Field([expression])
    ratio, plain = field.ratio(expression), all(atom.is_Symbol for atom in field.atoms)
    return field.expression(ratio) if plain or len(ratio.top) + len(ratio.bottom) <= _FACTORED_TERMS else expression
