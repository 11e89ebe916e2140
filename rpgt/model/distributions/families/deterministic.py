"""A fixed time."""

from rpgt.model.distributions.distribution import Distribution, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Duration, Fixed
from rpgt.model.expressions.expression import Expr


class Deterministic(Distribution):
    family = "deterministic"
    signature = ("value",)
    fixed = True
    times = ("continuous", "discrete")

    def bounds(self) -> tuple[Expr, Expr]:
        return self.arguments["value"], self.arguments["value"]

    def duration(self, value: Numbers) -> Duration:
        return Fixed(**self.floats(value))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import Piecewise, exp

        from rpgt.model.distributions.special_functions import GammaShare

        value = symbolic(self.arguments["value"])
        return Formulas(
            survival=lambda t: Piecewise((1, t < value), (0, True)),
            transform=lambda s: exp(-s * value),
            jumps=lambda k, a, _: GammaShare(k, a * value),
        )

    def in_steps(self, symbolic: Symbols) -> Formulas:
        from sympy import KroneckerDelta

        steps = symbolic(self.arguments["value"])
        return Formulas(
            self.formulas(symbolic).survival, lambda t: KroneckerDelta(t + 1, steps), lambda s: (1 + s) ** -steps, steps
        )


DISTRIBUTION = Deterministic
