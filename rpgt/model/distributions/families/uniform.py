"""The uniform law between two times."""

from dataclasses import dataclass

import numpy as np

from rpgt.model.distributions.distribution import Distribution, Formula, Formulas, Needs, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration
from rpgt.model.expressions.expression import Expr, compose


@dataclass(frozen=True)
class Uniform(Duration):
    low: float
    high: float

    def density(self, t: Array) -> Array:
        return ((t >= self.low) & (t <= self.high)) / (self.high - self.low)

    def survival(self, t: Array) -> Array:
        return np.asarray(np.clip((self.high - t) / (self.high - self.low), 0, 1))

    def at_hazard(self, hazard: Array) -> Array:
        return np.asarray(self.low - (self.high - self.low) * np.expm1(-hazard))

    def landmarks(self) -> Array:
        return np.array([self.low or 1e-17 * self.high, self.high])


class UniformLaw(Distribution):
    family = "uniform"
    signature = ("low", "high")
    kinds = {"low": "not negative"}

    def bounds(self) -> tuple[Expr, Expr]:
        return self.arguments["low"], self.arguments["high"]

    def requirements(self) -> Needs:
        yield from super().requirements()
        yield "high - low", compose("b - a", a=self.arguments["low"], b=self.arguments["high"]), "positive"

    def duration(self, value: Numbers) -> Duration:
        return Uniform(**self.floats(value))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import Max, Min, exp

        from rpgt.model.distributions.special_functions import GammaShare

        low, high = map(symbolic, self.bounds())

        def jumps(k: int, a: Formula, biased: bool) -> Formula:
            n, rising = 1 + biased, k * (k + 1) if biased else k

            def up_to(x: Formula) -> Formula:
                return x**n * GammaShare(k, a * x) - rising / a**n * GammaShare(k + n, a * x)

            return (up_to(high) - up_to(low)) / (high**n - low**n)

        return Formulas(
            survival=lambda t: Max(0, Min(1, (high - t) / (high - low))),
            density=lambda t: 1 / (high - low),
            transform=lambda s: (exp(-s * low) - exp(-s * high)) / (s * (high - low)),
            mean=(low + high) / 2,
            jumps=jumps,
            transform_in_floats=lambda s: exp(-s * low) * GammaShare(1, s * (high - low)) / (s * (high - low)),
        )


DISTRIBUTION = UniformLaw
