"""A curve of a Markov chain as a formula in t, with numbers that have as many digits as the formula needs.

Let Q be the generator of the chain, p the row of its initial probabilities, and r the column of its reward rates. The
curve p exp(Qt) r has the Laplace transform p (sI - Q)^-1 r. By the matrix determinant lemma, that is

    det(sI - Q + r p) / det(sI - Q) - 1.

In discrete time, the matrix of one step takes the place of Q. Both determinants are characteristic polynomials, which
are computed exactly in fractions. So repeated roots are recognized as such, however close other roots may be.

The roots and the partial fractions are computed in *balls*, which are numbers that carry a rigorous error bound
(FLINT's `arb`, and `acb` for complex ones). Close roots have large coefficients of opposite signs, which cancel. The
precision is therefore doubled until the bound on the whole sum is small, and the digits are then chosen so that
rounding the numbers keeps the sum accurate too. Both are checked at *probe times* that cover the curve from its first
change to its last.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import flint
import numpy as np
import sympy

from rpgt import limits
from rpgt.analysis.derivation.in_time.partial_fractions import fraction_coefficients, polynomial_in_time
from rpgt.analysis.method import Method
from rpgt.errors import LimitError
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import reward
from rpgt.kernel.symbols import t
from rpgt.number import Operand

_FIRST_PRECISION = 256  # bits, which are enough unless roots are close or many
_BALL_MARGIN = 1e-3  # the error bound of the balls must be below this share of the error that rounding may cause

# The probe times run from the first of these multiples of the fastest time scale to the second of the slowest. A
# repeated root, or a cluster of close ones, delays the decay by about one time scale for each term, so two more are
# added for each.
_EARLIEST_PROBE = 1e-3
_LATEST_PROBE = 30
_PROBE_COUNT = 30
_SMALLEST_TABULATED = 1e-300  # a table gives any smaller value as 0
DIGITS_OF_A_FLOAT = 15


class Accuracy(NamedTuple):
    """How closely the numbers of a formula must give its curve.

    Attributes
    ----------
    relative_error : float
        The error that is allowed at the probe times, and at the further `times`.
    near_zero : float
        At a probe time, the error need not be below relative_error * near_zero * (the curve's greatest value). Without
        such a floor, a curve that starts from zero would need ever more digits.
    times : sequence of float
        The times of a table that the formula must reproduce. The floor does not apply to them, but t = 0 and any time
        at which the table has 0 are left out, since a rounded formula cannot give exactly 0.
    """

    relative_error: float
    near_zero: float
    times: Sequence[float] = ()


FOR_PROGRAMS = Accuracy(relative_error=1e-12, near_zero=1e-18)  # nearly all the digits of a float
FOR_READERS = Accuracy(relative_error=1e-8, near_zero=1e-5)  # a table shows six digits, and two more settle the last


class _Transform(NamedTuple):
    """A transform in lowest terms, as two polynomials in s with exact coefficients."""

    numerator: flint.fmpq_poly
    denominator: flint.fmpq_poly


class _Term(NamedTuple):
    """The real part of coefficient * t^power * exp(root t), or in discrete time of coefficient * t^power * root^t.

    One such term stands for a complex root and its conjugate together. In discrete time, a term with the root 0 is the
    coefficient at the step t = power, and is zero at all other steps.
    """

    coefficient: flint.acb
    power: int
    root: flint.acb


def formula_in_numbers(
    method: Method, factors: Mapping[str, Operand], is_cumulative: bool, accuracy: Accuracy
) -> sympy.Expr:
    """Return the formula of a sum of rewards, each with its factor. The factor under the key "" is a constant."""
    is_discrete = method.system.time == "discrete"
    transform = _transform(method, factors, is_cumulative)
    if transform.numerator.is_zero():
        return sympy.Integer(0)
    _, irreducible_factors = transform.denominator.factor()

    precision = _FIRST_PRECISION
    while precision <= limits.BITS_IN_TIME:
        with flint.ctx.workprec(precision):
            terms = _terms(transform, irreducible_factors, is_discrete)
            digits = _digits_needed(terms, is_discrete, accuracy)
            if digits is not None:
                return sympy.Add(*(_written(term, digits, is_discrete) for term in terms))
        precision *= 2
    raise LimitError(
        "the terms of this formula in time cancel so heavily that its numbers would need thousands of digits; the "
        "table of `transient` still works"
    )


# The exact transform.


def _exact(value: Operand) -> flint.fmpq:
    return flint.fmpq(*Fraction(value).as_integer_ratio())


def _transform(method: Method, factors: Mapping[str, Operand], is_cumulative: bool) -> _Transform:
    system, chain = method.system, method.chain
    kernel = Kernel(chain, lambda expression: _exact(system.values.fraction(expression)))
    states = np.flatnonzero(chain.reached & ~chain.stopped).tolist()
    position = {state: index for index, state in enumerate(states)}
    # A constant has the transform 1/s. In discrete time it has 1/(s - 1), and the matrix of one step is I + Q.
    constant_root = 1 if system.time == "discrete" else 0

    matrix: Operand = flint.fmpq_mat(len(states), len(states))
    initial_row: Operand = flint.fmpq_mat(1, len(states))
    reward_column: Operand = flint.fmpq_mat(len(states), 1)
    initial_probabilities = kernel.initial_probabilities()
    for state, index in position.items():
        matrix[index, index] = constant_root - kernel.scale(state)  # the scale is the state's total rate
        for target, rate in kernel.embedded_row(state).items():
            if target in position:
                matrix[index, position[target]] += rate
        initial_row[0, index] = initial_probabilities.get(state, 0)
    for name, factor in factors.items():
        # Without clocks, a slot is a state. A transition that is counted adds its own rate to the reward rate
        # of the state that it leaves.
        reward_rates = reward(system, chain, name).by_slot(kernel.value) if name else {}
        for state, index in position.items():
            reward_column[index, 0] += _exact(factor) * reward_rates.get(state, 0)

    denominator = matrix.charpoly()
    numerator = (matrix - reward_column * initial_row).charpoly() - denominator

    integration = flint.fmpq_poly([-constant_root, 1])  # dividing a transform by this gives that of the total
    numerator = numerator * integration + _exact(factors.get("", 0)) * denominator
    denominator *= integration**2 if is_cumulative else integration
    common = numerator.gcd(denominator)
    return _Transform(numerator // common, denominator // common)


# Its terms, in balls.


@lru_cache(maxsize=32)  # the curves of one model share their roots, which take most of the time
def _roots(coefficients: tuple[flint.fmpq, ...], precision: int) -> list[flint.acb]:
    """Return the roots of an irreducible polynomial. The imaginary part of a real one is exactly zero."""
    with flint.ctx.workprec(precision):
        with_multiplicities: Operand = flint.fmpq_poly(list(coefficients)).complex_roots()
    return [root for root, _ in with_multiplicities]


def _terms(
    transform: _Transform, irreducible_factors: list[tuple[flint.fmpq_poly, int]], is_discrete: bool
) -> list[_Term]:
    """Return the terms of the inverse transform. Each factor of the denominator comes with its multiplicity."""
    numerator = [flint.acb(coefficient) for coefficient in transform.numerator.coeffs()]
    denominator = [flint.acb(coefficient) for coefficient in transform.denominator.coeffs()]
    terms = []
    for factor, multiplicity in irreducible_factors:
        for root in _roots(tuple(factor.coeffs()), flint.ctx.prec):
            if root.imag < 0:
                continue
            coefficients = fraction_coefficients(numerator, denominator, root, multiplicity)
            if not (is_discrete and root.is_zero()):
                coefficients = polynomial_in_time(coefficients, root, is_discrete)
            copies = 1 if root.imag.is_zero() else 2  # the conjugate root adds the same real part again
            terms += [_Term(copies * coefficient, power, root) for power, coefficient in enumerate(coefficients)]
    return terms


def _exponent(term: _Term, is_discrete: bool) -> flint.acb:
    """Return the z for which a term has the factor exp(zt)."""
    return term.root.log() if is_discrete else term.root


def _is_single_step(term: _Term, is_discrete: bool) -> bool:
    return is_discrete and bool(term.root.is_zero())


# The number of digits.


class _Probe(NamedTuple):
    """The value of the curve at a time, and how much it can change per unit of relative error in the numbers."""

    value: flint.arb
    sensitivity: flint.arb


def _probe(terms: list[_Term], is_discrete: bool, time: float) -> _Probe:
    value = flint.arb(0)
    sensitivity = flint.arb(0)
    for term in terms:
        if _is_single_step(term, is_discrete):
            amount = term.coefficient if time == term.power else flint.acb(0)
            effect_of_root = flint.arb(0)
        else:
            exponent = _exponent(term, is_discrete) * time
            amount = term.coefficient * flint.arb(time) ** term.power * exponent.exp()
            effect_of_root = abs(exponent)
            if is_discrete and term.root != 1:
                effect_of_root += time  # a relative error e in r gives one of t e in r^t
        value += amount.real
        sensitivity += 2 * abs(amount) * (1 + effect_of_root)  # 2 allows for a real and an imaginary part
    return _Probe(value, sensitivity)


def _probe_times(terms: list[_Term], is_discrete: bool) -> Iterable[float]:
    exponents = [_exponent(term, is_discrete) for term in terms if not _is_single_step(term, is_discrete)]
    speeds = [max(float(abs(exponent)), _SMALLEST_TABULATED) for exponent in exponents if not exponent.contains(0)]
    decay_rates = [max(float(-exponent.real), _SMALLEST_TABULATED) for exponent in exponents if exponent.real < 0]
    earliest = _EARLIEST_PROBE / max(speeds, default=1)
    latest = (_LATEST_PROBE + 2 * len(terms)) / min(decay_rates, default=1)
    times = np.geomspace(earliest, max(latest, earliest), _PROBE_COUNT)
    if is_discrete:
        return {*range(len(terms) + 1), *np.ceil(times).tolist()}
    return list(times)


def _sizes(samples: list[_Probe], near_zero: float, is_discrete: bool) -> list[flint.arb]:
    """Return the size of the curve at each probe time, to which the error there is relative."""
    values = [probe.value.abs_lower() for probe in samples]
    least_size = (near_zero * max(values)).mid()
    if is_discrete:
        # The curve is often exactly zero in its first steps. There it need only be as accurate as its smallest
        # value that is not zero.
        least_size = max(least_size, min((value for value in values if value > 0), default=least_size))
    return [max(value, least_size) for value in values]


def _digits_needed(terms: list[_Term], is_discrete: bool, accuracy: Accuracy) -> int | None:
    """Return the significant digits that the numbers need, or None if the balls are too wide to tell."""
    if not all(term.coefficient.is_finite() for term in terms):
        return None
    if is_discrete and any(term.root.contains(1) and not term.root.is_exact() for term in terms):
        return None  # a very slow decay is not yet told from none

    samples = [_probe(terms, is_discrete, time) for time in _probe_times(terms, is_discrete)]
    sized_probes = list(zip(samples, _sizes(samples, accuracy.near_zero, is_discrete)))
    for time in accuracy.times:
        if time == 0:  # the value there may be exactly zero, which a rounded formula cannot give
            continue
        probe = _probe(terms, is_discrete, time)
        if not probe.value.abs_upper() < _SMALLEST_TABULATED:
            sized_probes.append((probe, probe.value.abs_lower()))

    digits = 1
    for probe, size in sized_probes:
        allowed_error = accuracy.relative_error * size
        if not probe.value.rad() < _BALL_MARGIN * allowed_error:
            return None
        if probe.sensitivity > 0:
            # Rounding to d significant digits changes a number by at most 5 * 10^-d of itself.
            digits = max(digits, math.ceil(float((5 * probe.sensitivity / allowed_error).log_base(10))))
    return digits


# The formula in SymPy.


def _rounded(ball: flint.arb, digits: int) -> sympy.Expr:
    """Return a number to so many digits. One that cannot be told from a whole number is that number."""
    if ball.contains(0):
        return sympy.Integer(0)
    whole_number = ball.unique_fmpz()
    if whole_number is not None:
        return sympy.Integer(int(whole_number))
    # SymPy calculates with a number only to the precision that it is given, so a short one gets that of a float.
    return sympy.Float(ball.mid().str(digits, radius=False), max(digits, DIGITS_OF_A_FLOAT))


def _written(term: _Term, digits: int, is_discrete: bool) -> sympy.Expr:
    """Return a term as a real expression in t. A complex root gives a cosine and a sine."""
    real_part = _rounded(term.coefficient.real, digits)
    if _is_single_step(term, is_discrete):
        return real_part * sympy.KroneckerDelta(t, term.power)

    is_real = term.root.imag.is_zero()
    if is_discrete:
        decay = _rounded(term.root.real if is_real else abs(term.root), digits) ** t
    else:
        decay = sympy.exp(_rounded(term.root.real, digits) * t)
    envelope = t**term.power * decay
    if is_real:
        return real_part * envelope
    angle = _rounded(_exponent(term, is_discrete).imag, digits) * t
    imaginary_part = _rounded(term.coefficient.imag, digits)
    return real_part * envelope * sympy.cos(angle) - imaginary_part * envelope * sympy.sin(angle)


def digits_in(formula: sympy.Expr) -> int:
    """Return the greatest number of significant digits that any decimal in a formula is printed with."""
    printed = (Decimal(str(number)).as_tuple().digits for number in formula.atoms(sympy.Float))
    return max((len("".join(map(str, digits)).rstrip("0")) for digits in printed), default=0)
