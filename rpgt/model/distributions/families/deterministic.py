"""A fixed time: `deterministic(value=d)`.

    S(t) = 1 for t < d, and 0 from d on.

In discrete time, d is a whole number of steps.
"""

from functools import cached_property

from rpgt.model.distributions.base import Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Duration, Fixed
from rpgt.model.expressions.expression import Expr


class DeterministicDistribution(Distribution):
    """The family of fixed times. SymPy is imported only where it is used, because it is slow to load."""

    family = "deterministic"
    signature = ("value",)
    fixed = True
    times = ("continuous", "discrete")

    @cached_property
    def support(self) -> tuple[Expr, Expr]:
        """The least and the greatest possible time, which are both d."""
        return self.arguments["value"], self.arguments["value"]

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        return Fixed(**self.argument_values(to_number))

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy. It has no density."""
        from sympy import Piecewise, exp

        from rpgt.model.distributions.special_functions import GammaShare

        value = to_formula(self.arguments["value"])

        def at_least_k_events(k: int, event_rate: Formula, length_biased: bool) -> Formula:
            # The tail of a Poisson distribution is the regularized incomplete gamma function. Weighting a fixed time by
            # its length changes nothing.
            return GammaShare(k, event_rate * value)

        return Formulas(
            survival=lambda t: Piecewise((1, t < value), (0, True)),
            transform=lambda s: exp(-s * value),
            jumps=at_least_k_events,
        )

    def in_steps(self, to_formula: ToFormula) -> Formulas:
        """Return the formulas for discrete time, where the density is P(T = t + 1) and the transform E[(1 + s)^-T]."""
        from sympy import KroneckerDelta

        steps = to_formula(self.arguments["value"])
        return Formulas(
            survival=self.formulas(to_formula).survival,
            density=lambda t: KroneckerDelta(t + 1, steps),
            transform=lambda s: (1 + s) ** -steps,
            mean=steps,
            second_moment=steps**2,
        )


DISTRIBUTION = DeterministicDistribution
