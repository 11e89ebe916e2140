"""The exponential law, which has no memory."""

from rpgt.model.distributions.families.gamma import GammaLaw
from rpgt.model.expressions.expression import Expr, constant


class Exponential(GammaLaw):
    family = "exponential"
    signature = ("rate|mean",)
    memoryless = True

    def shape(self) -> Expr:
        return constant(1)


DISTRIBUTION = Exponential
