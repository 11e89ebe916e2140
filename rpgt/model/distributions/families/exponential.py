"""The exponential distribution: `exponential(rate=r)`, or `exponential(mean=m)` with r = 1/m.

    S(t) = exp(-r t)

It has no memory, so a clock with this distribution is the same as a transition with the rate r.
"""

from rpgt.model.distributions.families.gamma import GammaDistribution
from rpgt.model.expressions.expression import Expr, constant


class ExponentialDistribution(GammaDistribution):
    """The gamma distributions of shape 1."""

    family = "exponential"
    signature = ("rate|mean",)  # "|" separates alternatives
    memoryless = True

    def shape(self) -> Expr:
        """Return 1."""
        return constant(1)


DISTRIBUTION = ExponentialDistribution
