"""The geometric law on 1, 2, …, for which P(T > k) is (1 - p)^k."""

import math

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.discrete_weibull import DiscreteWeibull


class Geometric(Distribution):
    family = "geometric"
    signature = ("p",)
    kinds = {"p": "chance"}
    times = ("discrete",)
    shifts = False

    def duration(self, value: Numbers) -> Duration:
        p = self.floats(value)["p"]
        return DiscreteWeibull(-math.log1p(-p) if p < 1 else math.inf, 1)

    def formulas(self, symbolic: Symbols) -> Formulas:
        p = symbolic(self.arguments["p"])
        return Formulas(lambda t: (1 - p) ** t, lambda t: p * (1 - p) ** t, lambda s: p / (p + s), 1 / p)


DISTRIBUTION = Geometric
