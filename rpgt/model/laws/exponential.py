"""The exponential law, which has no memory."""

from rpgt.model.expression import Expr, constant
from rpgt.model.laws.gamma import GammaLaw


class Exponential(GammaLaw):
    family = "exponential"
    signature = ("rate|mean",)
    memoryless = True

    def shape(self) -> Expr:
        return constant(1)


LAW = Exponential
