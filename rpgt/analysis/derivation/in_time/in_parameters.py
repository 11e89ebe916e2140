"""A curve of a Markov chain as a formula in t and in the model's parameters.

The transform N(s)/D(s) of the curve comes from the symbolic kernel. The roots of D can be written down if each of its
factors is linear or quadratic in s. The roots of s^2 + bs + c are -b/2 + w and -b/2 - w, where w^2 = b^2/4 - c. Their
partial fractions are computed in numbers of the form u + vw, in which u and v are quotients of polynomials. If w^2 is
negative at the model's values, the two terms are written with a cosine and a sine.

Two roots that differ as symbols may be equal at the model's values, and the formula then divides by zero there. It
gets a second case, for which the denominator is first rewritten so that those roots are one repeated root.

A *factor* here is the tuple of its coefficients, with the constant first and with a last coefficient of 1.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import sympy

from rpgt.analysis.derivation.formulas import closed_forms
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel
from rpgt.analysis.derivation.in_time.partial_fractions import fraction_coefficients, polynomial_in_time
from rpgt.elimination.nested import size
from rpgt.elimination.polynomials import Field, Ratio, tidy
from rpgt.errors import LimitError, RPGTError
from rpgt.kernel.rewards import TIME
from rpgt.kernel.symbols import at_values, t

Factor = tuple[sympy.Expr, ...]

_s = sympy.Dummy("s")
_ONE = sympy.Integer(1)
_ADVICE = 'the formula in numbers still works, with terms="numbers" or without --terms'


def formula_in_parameters(
    model: SymbolicModel, factors: Mapping[str, sympy.Expr | int], is_cumulative: bool
) -> sympy.Expr:
    """Return the formula of a sum of rewards, each with its factor. The factor under the key "" is a constant."""
    try:
        numerator, denominator = _numerator_and_factors(_transform(model, factors, is_cumulative))
        general = _inverse(model, numerator, denominator)
        merged, conditions = _with_equal_roots_merged(model, denominator)
        if not conditions:
            return general
        return sympy.Piecewise((_inverse(model, numerator, merged), sympy.And(*conditions)), (general, True))
    except LimitError:
        raise LimitError(f"the formula in time is too large to write in the parameters; {_ADVICE}") from None


def _transform(model: SymbolicModel, factors: Mapping[str, sympy.Expr | int], is_cumulative: bool) -> sympy.Expr:
    """Return the Laplace transform, or in discrete time the sum of f(t)/s^(t + 1), in lowest terms."""
    # The transform of a constant is 1/discount. A kernel with this discount gives the transforms of the rewards.
    discount = _s - 1 if model.is_discrete else _s
    kernel = model.kernel(KernelVariant(absorbing=TIME in factors, discount=discount))
    transform_of = partial(closed_forms.laplace_transform, model, kernel=kernel)
    transform = sympy.Add(
        *(factor * (transform_of(name) if name else 1 / discount) for name, factor in factors.items())
    )
    return tidy(transform / discount if is_cumulative else transform)


def _numerator_and_factors(transform: sympy.Expr) -> tuple[list[sympy.Expr], Counter[Factor]]:
    """Return the coefficients of the numerator, and the multiplicity of each factor of the denominator."""
    numerator, denominator = sympy.fraction(transform)
    factors: Counter[Factor] = Counter()
    for power in sympy.Mul.make_args(denominator):
        if not power.has(_s):
            numerator /= power
            continue
        base, multiplicity = power.as_base_exp()
        coefficients = _coefficients(base)
        degree = len(coefficients) - 1
        if degree > 2:
            raise RPGTError(
                "the formula in time cannot be written in the parameters, because its exponents are the roots of a "
                f"polynomial of degree {degree}, and not of quadratics; {_ADVICE}"
            )
        leading = coefficients[-1]
        factors[tuple(tidy(coefficient / leading) for coefficient in coefficients)] += int(multiplicity)
        numerator /= leading**multiplicity
    return _coefficients(numerator), factors


def _coefficients(polynomial: sympy.Expr) -> list[sympy.Expr]:
    """Return the coefficients of a polynomial in s, with the constant first."""
    field = Field([polynomial, _s])
    return [field.expression(ratio) for ratio in field.coefficients(field.ratio(polynomial), _s)]


def _polynomial(factor: Factor, s: sympy.Expr = _s) -> sympy.Expr:
    return sympy.Add(*(coefficient * s**power for power, coefficient in enumerate(factor)))


# The inverse transform.


@dataclass(frozen=True)
class _Surd:
    """The number u + vw, where w is a square root of `square`. It can be combined with a like number or an integer."""

    u: Ratio
    v: Ratio
    square: Ratio

    def _like(self, other: "_Surd | int") -> "_Surd":
        if isinstance(other, _Surd):
            return other
        field = self.u.field
        return _Surd(field.ratio(sympy.Integer(other)), field.ratio(sympy.Integer(0)), self.square)

    def __add__(self, other: "_Surd | int") -> "_Surd":
        other = self._like(other)
        return _Surd(self.u + other.u, self.v + other.v, self.square)

    def __sub__(self, other: "_Surd") -> "_Surd":
        return self + other * -1

    def __mul__(self, other: "_Surd | int") -> "_Surd":
        other = self._like(other)
        return _Surd(
            self.u * other.u + self.v * other.v * self.square, self.u * other.v + self.v * other.u, self.square
        )

    def __truediv__(self, other: "_Surd | int") -> "_Surd":
        other = self._like(other)
        conjugate = _Surd(other.u, (other * -1).v, self.square)
        divisor = (other * conjugate).u  # this product has no w
        product = self * conjugate
        return _Surd(product.u / divisor, product.v / divisor, self.square)


def _inverse(model: SymbolicModel, numerator: list[sympy.Expr], factors: Counter[Factor]) -> sympy.Expr:
    """Return the function of t whose transform has this numerator, over the product of these factors."""
    denominator = _coefficients(
        math.prod((_polynomial(factor) ** count for factor, count in factors.items()), start=_ONE)
    )
    terms = []
    for factor, multiplicity in factors.items():
        centre, square = _centre_and_square(factor)
        field = Field([*numerator, *denominator, centre, square])
        zero = field.ratio(sympy.Integer(0))
        root = _Surd(field.ratio(centre), field.ratio(_ONE) if square != 0 else zero, field.ratio(square))
        top = [_Surd(field.ratio(coefficient), zero, root.square) for coefficient in numerator]
        bottom = [_Surd(field.ratio(coefficient), zero, root.square) for coefficient in denominator]

        coefficients = fraction_coefficients(top, bottom, root, multiplicity)
        if model.is_discrete and factor == (0, 1):  # the root is zero
            terms += [field.expression(c.u) * sympy.KroneckerDelta(t, step) for step, c in enumerate(coefficients)]
            continue
        for power, coefficient in enumerate(polynomial_in_time(coefficients, root, model.is_discrete)):
            u, v = field.expression(coefficient.u), field.expression(coefficient.v)
            terms += [t**power * term for term in _terms_of_roots(model, u, v, centre, square)]
    return sympy.Add(*terms)


def _centre_and_square(factor: Factor) -> tuple[sympy.Expr, sympy.Expr]:
    """Return the mean of a factor's roots, and the square w^2 of their distance from it. A linear factor has w = 0."""
    if len(factor) == 2:
        return tidy(-factor[0]), sympy.Integer(0)
    c, b, _ = factor
    return tidy(-b / 2), tidy(b**2 / 4 - c)


def _terms_of_roots(
    model: SymbolicModel, u: sympy.Expr, v: sympy.Expr, centre: sympy.Expr, square: sympy.Expr
) -> list[sympy.Expr]:
    """Return the term of the root centre + w, whose coefficient is u + vw, and that of centre - w if w is not zero."""

    def decay(root: sympy.Expr) -> sympy.Expr:
        return root**t if model.is_discrete else sympy.exp(root * t)

    if square == 0:
        return [u * decay(centre)]
    if not _is_negative(model, square):
        w, vw = _root_and_product(square, v)
        return [(u + vw) * decay(centre + w), (u - vw) * decay(centre - w)]

    imaginary_part, sine_factor = _root_and_product(-square, v)
    if model.is_discrete:
        modulus = sympy.sqrt(tidy(centre**2 - square))
        envelope = modulus**t
        angle = sympy.acos(centre / modulus) * t
    else:
        envelope = decay(centre)
        angle = imaginary_part * t
    return [2 * u * envelope * sympy.cos(angle), -2 * sine_factor * envelope * sympy.sin(angle)]


def _root_and_product(square: sympy.Expr, factor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Return a square root, with any fractions taken out of it, and the shorter form of its product with a factor."""
    content, primitive = tidy(square).as_content_primitive()
    root = sympy.sqrt(content) * sympy.sqrt(primitive)
    return root, min(factor * root, tidy(factor * square) / root, key=size)


def _is_negative(model: SymbolicModel, expression: sympy.Expr) -> bool:
    """Return whether an expression is negative at the model's values. A parameter without one is taken as positive."""
    value = at_values(expression, model.system.values.named)
    positive_value, _ = sympy.posify(value)
    return bool(positive_value.is_negative)


# Roots that are equal at the model's values.


def _is_zero(model: SymbolicModel, expression: sympy.Expr) -> bool:
    return bool(tidy(at_values(expression, model.system.values.named)) == 0)


def _with_equal_roots_merged(model: SymbolicModel, factors: Counter[Factor]) -> tuple[Counter[Factor], list[sympy.Eq]]:
    """Return factors whose roots all differ at the model's values, and the conditions under which they equal these."""
    merged = Counter(factors)
    conditions = []
    while replacement := _first_replacement(model, list(merged)):
        old, new_factors = replacement
        difference = _polynomial(old) - math.prod(map(_polynomial, new_factors))
        conditions += [sympy.Eq(coefficient, 0) for coefficient in _coefficients(difference) if coefficient != 0]
        multiplicity = merged.pop(old)
        for factor in new_factors:
            merged[factor] += multiplicity
    return merged, conditions


def _first_replacement(model: SymbolicModel, factors: list[Factor]) -> tuple[Factor, list[Factor]] | None:
    """Return a factor with a root that needs merging, and the factors to which it is equal at the model's values."""
    for factor in factors:
        centre, square = _centre_and_square(factor)
        if len(factor) == 3 and _is_zero(model, square):
            return factor, _split(factor, centre)
        if model.is_discrete and factor != (0, 1) and _is_zero(model, factor[0]):  # a root of zero has its own form
            return factor, _split(factor, sympy.Integer(0))

    for first, second in combinations(sorted(factors, key=len), 2):
        if len(first) == 2:
            shared_root = -first[0]
        elif not _is_zero(model, first[1] - second[1]):
            shared_root = (second[0] - first[0]) / (first[1] - second[1])  # where two quadratics have the same value
        elif _is_zero(model, first[0] - second[0]):
            return second, [first]
        else:
            continue
        if _is_zero(model, _polynomial(second, shared_root)):
            return second, _split(second, shared_root)
    return None


def _split(factor: Factor, root: sympy.Expr) -> list[Factor]:
    """Return the linear factors of a factor that has this root."""
    roots = [root] if len(factor) == 2 else [root, -factor[1] - root]
    return [(tidy(-each), _ONE) for each in roots]
