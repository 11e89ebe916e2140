"""The Erlang distribution: `erlang(stages=k, rate=r)`, or `erlang(stages=k, mean=m)` with r = k/m.

    f(t) = r^k t^(k - 1) exp(-r t) / (k - 1)!

It is the sum of k exponential stages, and r is the rate of one stage.
"""

from rpgt.model.distributions.families.gamma import GammaDistribution
from rpgt.model.expressions.expression import Expr
from rpgt.model.value_kinds import ValueKind


class ErlangDistribution(GammaDistribution):
    """The gamma distributions whose shape is a whole number."""

    family = "erlang"
    signature = ("stages", "mean|rate")  # "|" separates alternatives
    allowed_values = {"stages": ValueKind.WHOLE}

    def shape(self) -> Expr:
        """Return the number of stages."""
        return self.arguments["stages"]


DISTRIBUTION = ErlangDistribution
