"""The Rayleigh distribution: `rayleigh(sigma=σ)`.

    S(t) = exp(-t² / (2 σ²))

It is the Weibull distribution of shape 2 and scale σ √2.
"""

import math

from rpgt.model.distributions.base import Distribution, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.weibull import Weibull, weibull_formulas


class RayleighDistribution(Distribution):
    """The Rayleigh family."""

    family = "rayleigh"
    signature = ("sigma",)

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        sigma = self.argument_values(to_number)["sigma"]
        return Weibull(shape=2, scale=sigma * math.sqrt(2))

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy, which is imported only here because it is slow to load."""
        from sympy import Integer, sqrt

        sigma = to_formula(self.arguments["sigma"])
        return weibull_formulas(shape=Integer(2), scale=sigma * sqrt(2))


DISTRIBUTION = RayleighDistribution
