"""The partial fractions of a transform N(s)/D(s) at one root r of its denominator, and their inverse transforms.

If r has the multiplicity m, put s = r + u. Then D(r + u) = u^m E(u), and the power series of N(r + u)/E(u) gives

    N(s)/D(s) = c[0]/(s - r) + c[1]/(s - r)^2 + ... + c[m - 1]/(s - r)^m + (a function without a pole at r).

In continuous time, c[k]/(s - r)^(k + 1) is the Laplace transform of c[k] t^k exp(rt)/k!.

In discrete time the transform is the sum of f(t)/s^(t + 1), which is the z-transform at z = s, divided by s. There, the
same fraction belongs to c[k] binomial(t, k) r^(t - k). For r = 0, that is c[k] at t = k and zero at all other times.

A polynomial is the list of its coefficients, with the constant first. They may be of any kind of number that can be
added, multiplied and divided, also by Python's integers.
"""

import math
from collections.abc import Sequence

import flint

from rpgt.number import Operand


def fraction_coefficients(
    numerator: Sequence[Operand], denominator: Sequence[Operand], root: Operand, multiplicity: int
) -> list[Operand]:
    """Return c[0], c[1], and so on, for a root of the denominator."""
    top = _taylor_coefficients(numerator, root, multiplicity)
    bottom = _taylor_coefficients(denominator, root, 2 * multiplicity)[multiplicity:]  # those of E

    series: list[Operand] = []  # of top/bottom, by long division
    for power in range(multiplicity):
        remainder = top[power]
        for earlier, coefficient in enumerate(series):
            remainder = remainder - coefficient * bottom[power - earlier]
        series.append(remainder / bottom[0])
    return series[::-1]


def _taylor_coefficients(polynomial: Sequence[Operand], point: Operand, count: int) -> list[Operand]:
    """Return the first coefficients of p(point + u) as a polynomial in u, by Horner's rule."""
    shifted = [point * 0] * count
    for coefficient in reversed(polynomial):
        # Multiply what has been built so far by (point + u), and add the next coefficient.
        lower = [coefficient, *shifted[:-1]]
        shifted = [same * point + from_below for same, from_below in zip(shifted, lower)]
    return shifted


def polynomial_in_time(coefficients: Sequence[Operand], root: Operand, is_discrete: bool) -> list[Operand]:
    """Return the polynomial in t that multiplies exp(rt), or in discrete time r^t. There, r may not be zero."""
    if not is_discrete:
        return [coefficient / math.factorial(k) for k, coefficient in enumerate(coefficients)]

    polynomial = [root * 0] * len(coefficients)
    falling_factorial = flint.fmpz_poly([1])  # t (t - 1) ... (t - k + 1), which is k! binomial(t, k)
    divisor = root * 0 + 1  # k! r^k
    for k, coefficient in enumerate(coefficients):
        factor = coefficient / divisor
        for power, whole_number in enumerate(falling_factorial.coeffs()):
            polynomial[power] = polynomial[power] + factor * int(whole_number)
        falling_factorial *= flint.fmpz_poly([-k, 1])
        divisor = divisor * root * (k + 1)
    return polynomial
