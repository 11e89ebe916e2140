"""The Lindley law: a mixture of an exponential law and an Erlang law of two stages, both of rate theta."""

from dataclasses import dataclass

import numpy as np

from rpgt.model.distributions.distribution import Distribution, Formula, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration


@dataclass(frozen=True)
class Lindley(Duration):
    theta: float

    def density(self, t: Array) -> Array:
        return np.asarray(self.theta**2 / (1 + self.theta) * (1 + t) * np.exp(-self.theta * t))

    def survival(self, t: Array) -> Array:
        return np.asarray((1 + self.theta * t / (1 + self.theta)) * np.exp(-self.theta * t))

    def at_hazard(self, hazard: Array) -> Array:
        c = 1 + self.theta
        x = hazard + np.sqrt(2 * hazard) + 1e-300
        for _ in range(40):  # Newton's method on the convex x - log(1 + x/c), from above
            x = x - (x - np.log1p(x / c) - hazard) * (c + x) / (self.theta + x)
        return np.asarray(np.abs(x) / self.theta)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.gamma(1 + (random.random(count) < 1 / (1 + self.theta)), 1 / self.theta)


class LindleyLaw(Distribution):
    family = "lindley"
    signature = ("theta",)

    def duration(self, value: Numbers) -> Duration:
        return Lindley(**self.floats(value))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import exp

        from rpgt.model.distributions.special_functions import BetaShare

        theta = symbolic(self.arguments["theta"])

        def jumps(k: int, a: Formula, biased: bool) -> Formula:
            # Drawing a time in proportion to its length adds a stage, and doubles the weight of the longer part.
            stages, weight = ((2, 3), 2) if biased else ((1, 2), 1)
            shorter, longer = (BetaShare(k, count, a / (a + theta)) for count in stages)
            return (theta * shorter + weight * longer) / (theta + weight)

        return Formulas(
            survival=lambda t: (1 + theta * t / (1 + theta)) * exp(-theta * t),
            density=lambda t: theta**2 / (1 + theta) * (1 + t) * exp(-theta * t),
            transform=lambda s: theta**2 * (theta + 1 + s) / ((1 + theta) * (theta + s) ** 2),
            jumps=jumps,
        )


DISTRIBUTION = LindleyLaw
