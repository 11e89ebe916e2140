"""The discrete Weibull distribution on 1, 2, ... steps: `discrete_weibull(q=q, shape=k)`, with 0 < q < 1.

    S(n) = P(T > n) = q^(n^k)

With the decay a = -log q, the cumulative hazard is H(n) = -log S(n) = a n^k.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rpgt.model.distributions.base import Distribution, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import UNDERFLOW_HAZARD, Array, Duration
from rpgt.model.value_kinds import ValueKind

# The mean adds this many terms one by one. If later terms still matter, they change so slowly from one to the next that
# an integral can stand for them.
_SUMMED_TERMS = 100_000


@dataclass(frozen=True)
class DiscreteWeibull(Duration):
    """The discrete Weibull distribution in numbers."""

    decay: float  # a = -log q
    shape: float
    in_steps = True

    def hazard(self, t: Array) -> Array:
        """Return H(t), which is constant between whole numbers and zero before 1."""
        # The maximum avoids 0 × infinity in the unused entries, for a geometric distribution with p = 1.
        steps = np.maximum(np.floor(t), 1)
        return np.where(t >= 1, self.decay * steps**self.shape, 0)

    def log_density(self, t: Array) -> Array:
        """Return log P(T = t), from P(T = t) = P(T = t | T > t - 1) S(t - 1)."""
        hazard_before = self.hazard(t - 1)
        probability_of_ending = -np.expm1(hazard_before - self.hazard(t))
        return np.asarray(np.log(probability_of_ending) - hazard_before)

    def at_hazard(self, hazard: Array) -> Array:
        """Return the first step at which H reaches a value."""
        return np.asarray(np.maximum(np.ceil((hazard / self.decay) ** (1 / self.shape)), 1))

    def mean(self) -> float:
        """Return E[T] = S(0) + S(1) + ..., with the terms from n on summed by the Euler-Maclaurin formula.

        That formula gives the integral of S from n to infinity, plus the correction S(n)/2 - S'(n)/12.
        """
        a = self.decay
        k = self.shape
        n = _SUMMED_TERMS
        with np.errstate(over="ignore", under="ignore"):
            first_terms = self.survival(np.arange(float(n))).sum()
            hazard_at_n = a * np.float64(n) ** k
            if not hazard_at_n < UNDERFLOW_HAZARD:  # the later terms are below the range of floats
                return float(first_terms)
            # The integral from 0 is Γ(1 + 1/k) / a^(1/k). The incomplete gamma function gives the fraction beyond n.
            whole_integral = np.exp(special.gammaln(1 + 1 / k) - np.log(a) / k)
            tail_integral = special.gammaincc(1 / k, hazard_at_n) * whole_integral
            correction = np.exp(-hazard_at_n) * (0.5 + k * hazard_at_n / (12 * n))
            return float(first_terms + tail_integral + correction)

    def second_moment(self) -> float:
        """Return E[T²] = E[T] + 2 (S(1) + 2 S(2) + 3 S(3) + ...), with the terms from n on summed as in `mean`."""
        a = self.decay
        k = self.shape
        n = _SUMMED_TERMS
        with np.errstate(over="ignore", under="ignore"):
            steps = np.arange(float(n))
            total = steps @ self.survival(steps)
            hazard_at_n = a * np.float64(n) ** k
            if hazard_at_n < UNDERFLOW_HAZARD:
                whole_integral = np.exp(special.gammaln(1 + 2 / k) - 2 * np.log(a) / k) / 2  # of t S(t)
                total += special.gammaincc(2 / k, hazard_at_n) * whole_integral
                total += np.exp(-hazard_at_n) * (n / 2 + (k * hazard_at_n - 1) / 12)
            return float(self.mean() + 2 * total)


class DiscreteWeibullDistribution(Distribution):
    """The discrete Weibull family."""

    family = "discrete_weibull"
    signature = ("q", "shape")
    allowed_values = {"q": ValueKind.STRICT_PROBABILITY}
    times = ("discrete",)  # the kinds of time that it is for
    shifts = False  # it takes no `location` to add to its time

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        values = self.argument_values(to_number)
        return DiscreteWeibull(decay=-math.log(values["q"]), shape=values["shape"])

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the formulas for discrete time, where the density is P(T = t + 1) and the transform E[(1 + s)^-T]."""
        from sympy import Dummy, Sum, oo  # imported only here, because SymPy is slow to load

        q = to_formula(self.arguments["q"])
        shape = to_formula(self.arguments["shape"])
        step = Dummy("k", integer=True)
        return Formulas(
            survival=lambda t: q ** (t**shape),
            density=lambda t: q ** (t**shape) - q ** ((t + 1) ** shape),
            transform=lambda s: (1 - s * Sum(q ** (step**shape) / (1 + s) ** step, (step, 1, oo))) / (1 + s),
            mean=1 + Sum(q ** (step**shape), (step, 1, oo)),
            second_moment=1 + Sum((2 * step + 1) * q ** (step**shape), (step, 1, oo)),
        )


DISTRIBUTION = DiscreteWeibullDistribution
