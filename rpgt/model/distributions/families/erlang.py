"""The Erlang law: exponential stages in a row. Its `rate` is that of one stage."""

from rpgt.model.distributions.families.gamma import GammaLaw
from rpgt.model.expressions.expression import Expr


class Erlang(GammaLaw):
    family = "erlang"
    signature = ("stages", "mean|rate")
    kinds = {"stages": "whole"}

    def shape(self) -> Expr:
        return self.arguments["stages"]


DISTRIBUTION = Erlang
