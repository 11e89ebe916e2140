"""A repair time Y that is correlated with the failure time X before it (Downton's bivariate exponential distribution).

`bivariate_exponential(failure=a, repair=b, correlation=r)`, with 0 <= r < 1, has the joint density

    f(x, y) = a b (1 - r) exp(-a x - b y) I0(2 sqrt(a b r x y)),

where I0 is the modified Bessel function. The clock is Y alone. Averaged over X, it is exponential with the rate
b (1 - r), and the solvers use that marginal distribution.
"""

from functools import cached_property

from rpgt.model.distributions.base import Formula, Formulas, ToFormula
from rpgt.model.distributions.families.gamma import GammaDistribution
from rpgt.model.expressions.expression import Expr, compose, constant
from rpgt.model.value_kinds import ValueKind


class BivariateExponentialDistribution(GammaDistribution):
    """The repair time of the pair."""

    family = "bivariate_exponential"
    signature = ("failure", "repair", "correlation")
    allowed_values = {"correlation": ValueKind.PROBABILITY_BELOW_ONE}
    memoryless = True
    shifts = False  # it takes no `location` to add to its time

    @cached_property
    def gamma_form(self) -> tuple[Expr, Expr]:
        """The shape 1 and the rate b (1 - r) of the marginal distribution."""
        return constant(1), compose("b*(1 - r)", b=self.arguments["repair"], r=self.arguments["correlation"])

    def conditional(self, to_formula: ToFormula, failure_time: Formula) -> Formulas:
        """Return the transform E[exp(-s Y) | X = failure_time]. SymPy is slow to load, so it is imported only here."""
        from sympy import exp

        a = to_formula(self.arguments["failure"])
        b = to_formula(self.arguments["repair"])
        r = to_formula(self.arguments["correlation"])
        return Formulas(transform=lambda s: b / (b + s) * exp(-a * r * failure_time * s / (b + s)))


DISTRIBUTION = BivariateExponentialDistribution
