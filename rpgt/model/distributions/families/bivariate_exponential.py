"""A repair time that is correlated with the failure time before it. Its marginal law is exponential."""

from rpgt.model.distributions.distribution import Formula, Formulas, Symbols
from rpgt.model.distributions.families.gamma import GammaLaw
from rpgt.model.expressions.expression import Expr, compose, constant


class BivariateExponential(GammaLaw):
    family = "bivariate_exponential"
    signature = ("failure", "repair", "correlation")
    kinds = {"correlation": "below one"}
    memoryless = True
    shifts = False

    def as_gamma(self) -> tuple[Expr, Expr]:
        return constant(1), compose("m*(1 - r)", m=self.arguments["repair"], r=self.arguments["correlation"])

    def conditional(self, symbolic: Symbols, given: Formula) -> Formulas:
        from sympy import exp

        failure, repair, correlation = (symbolic(self.arguments[name]) for name in self.signature)
        return Formulas(
            transform=lambda s: repair / (repair + s) * exp(-failure * correlation * given * s / (repair + s))
        )


DISTRIBUTION = BivariateExponential
