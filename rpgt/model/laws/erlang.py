"""The Erlang law: exponential stages in a row. Its `rate` is that of one stage."""

from rpgt.model.expression import Expr
from rpgt.model.laws.gamma import GammaLaw


class Erlang(GammaLaw):
    family = "erlang"
    signature = ("stages", "mean|rate")
    kinds = {"stages": "whole"}

    def shape(self) -> Expr:
        return self.arguments["stages"]


LAW = Erlang
