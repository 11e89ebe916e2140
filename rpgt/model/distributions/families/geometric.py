"""The geometric distribution on 1, 2, ... steps: `geometric(p=p)`, where p is the probability of ending in each step.

    S(n) = P(T > n) = (1 - p)^n

It is the discrete Weibull distribution with q = 1 - p and shape 1.
"""

import math

from rpgt.model.distributions.base import Distribution, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.discrete_weibull import DiscreteWeibull
from rpgt.model.value_kinds import ValueKind


class GeometricDistribution(Distribution):
    """The geometric family."""

    family = "geometric"
    signature = ("p",)
    allowed_values = {"p": ValueKind.PROBABILITY_ABOVE_ZERO}
    times = ("discrete",)  # the kinds of time that it is for
    shifts = False  # it takes no `location` to add to its time

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        p = self.argument_values(to_number)["p"]
        decay = -math.log1p(-p) if p < 1 else math.inf  # -log q
        return DiscreteWeibull(decay, shape=1)

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the formulas for discrete time, where the density is P(T = t + 1) and the transform E[(1 + s)^-T]."""
        p = to_formula(self.arguments["p"])
        return Formulas(
            survival=lambda t: (1 - p) ** t,
            density=lambda t: p * (1 - p) ** t,
            transform=lambda s: p / (p + s),
            mean=1 / p,
            second_moment=(2 - p) / p**2,
        )


DISTRIBUTION = GeometricDistribution
