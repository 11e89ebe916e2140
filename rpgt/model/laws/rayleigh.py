"""The Rayleigh law: a Weibull law of shape 2 and scale sigma·√2."""

import math

from rpgt.model.duration import Duration
from rpgt.model.law import Formulas, Law, Numbers, Symbols
from rpgt.model.laws.weibull import Weibull, weibull_formulas


class Rayleigh(Law):
    family = "rayleigh"
    signature = ("sigma",)

    def duration(self, value: Numbers) -> Duration:
        return Weibull(2, self.floats(value)["sigma"] * math.sqrt(2))

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import sqrt

        return weibull_formulas(2, symbolic(self.arguments["sigma"]) * sqrt(2))


LAW = Rayleigh
