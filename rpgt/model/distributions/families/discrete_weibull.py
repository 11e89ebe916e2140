"""The discrete Weibull law on 1, 2, …, for which P(T > k) is q^(k^shape)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration


@dataclass(frozen=True)
class DiscreteWeibull(Duration):
    """`decay` is -log q."""

    decay: float
    shape: float
    in_steps = True

    def hazard(self, t: Array) -> Array:
        return np.where(t >= 1, self.decay * np.maximum(np.floor(t), 1) ** self.shape, 0)

    def log_density(self, t: Array) -> Array:
        return np.asarray(np.log(-np.expm1(self.hazard(t - 1) - self.hazard(t))) - self.hazard(t - 1))

    def survival(self, t: Array) -> Array:
        return np.asarray(np.exp(-self.hazard(t)))

    def at_hazard(self, hazard: Array) -> Array:
        return np.asarray(np.maximum(np.ceil((hazard / self.decay) ** (1 / self.shape)), 1))

    def mean(self) -> float:
        """The first terms one by one, and the rest as an integral with its correction (Euler and Maclaurin)."""
        a, k, n = self.decay, self.shape, 100_000
        with np.errstate(over="ignore", under="ignore"):
            first, power = self.survival(np.arange(float(n))).sum(), a * np.float64(n) ** k
            if not power < 700:
                return float(first)
            rest = special.gammaincc(1 / k, power) * np.exp(special.gammaln(1 + 1 / k) - np.log(a) / k)
            return float(first + rest + np.exp(-power) * (0.5 + k * power / (12 * n)))


class DiscreteWeibullLaw(Distribution):
    family = "discrete_weibull"
    signature = ("q", "shape")
    kinds = {"q": "inside"}
    times = ("discrete",)
    shifts = False

    def duration(self, value: Numbers) -> Duration:
        return DiscreteWeibull(-math.log(self.floats(value)["q"]), self.floats(value)["shape"])

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import Dummy, Sum, oo

        (q, shape), k = (symbolic(self.arguments[name]) for name in self.signature), Dummy("k", integer=True)
        return Formulas(
            survival=lambda t: q ** (t**shape),
            density=lambda t: q ** (t**shape) - q ** ((t + 1) ** shape),
            transform=lambda s: (1 - s * Sum(q ** (k**shape) / (1 + s) ** k, (k, 1, oo))) / (1 + s),
            mean=1 + Sum(q ** (k**shape), (k, 1, oo)),
        )


DISTRIBUTION = DiscreteWeibullLaw
