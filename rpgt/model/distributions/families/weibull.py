"""The Weibull law, whose survival is exp(-(t/scale)^shape), or exp(-coefficient·t^shape)."""

import math
from dataclasses import dataclass

import numpy as np

from rpgt.model.distributions.distribution import Distribution, Formula, Formulas, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration


@dataclass(frozen=True)
class Weibull(Duration):
    shape: float
    scale: float

    def density(self, t: Array) -> Array:
        log_hazard = np.minimum(self.shape * np.log(t / self.scale), 50)
        return np.asarray(self.shape * np.exp(log_hazard - np.exp(log_hazard)) / t)

    def log_density(self, t: Array) -> Array:
        return np.asarray(np.log(self.shape / t) + self.shape * np.log(t / self.scale) - self.hazard(t))

    def hazard(self, t: Array) -> Array:
        return np.asarray((t / self.scale) ** self.shape)

    def survival(self, t: Array) -> Array:
        return np.asarray(np.exp(-((t / self.scale) ** self.shape)))

    def at_hazard(self, hazard: Array) -> Array:
        return np.asarray(self.scale * hazard ** (1 / self.shape))


def weibull_formulas(shape: Formula, scale: Formula) -> Formulas:
    from sympy import Integer, exp, gamma

    return Formulas(
        survival=lambda t: exp(-((t / scale) ** shape)),
        density=lambda t: shape / scale * (t / scale) ** (shape - 1) * exp(-((t / scale) ** shape)),
        mean=scale * gamma(1 + Integer(1) / shape),
        weibull=(Integer(1) * shape, scale**-shape),
    )


class WeibullLaw(Distribution):
    family = "weibull"
    signature = ("shape", "scale|mean|coefficient")
    hints = dict.fromkeys(
        ("rate", "lambda", "alpha", "beta", "eta"),
        "means different things in different books; write weibull(shape=k, scale=c) for the survival exp(-(t/c)^k), "
        "or weibull(shape=k, coefficient=a) for exp(-a*t^k)",
    )

    def duration(self, value: Numbers) -> Duration:
        a = self.floats(value)
        if "coefficient" in a:
            a["scale"] = math.exp(min(-math.log(a["coefficient"]) / a["shape"], 700))
        return Weibull(
            a["shape"], a["scale"] if "scale" in a else a["mean"] * math.exp(-math.lgamma(1 + 1 / a["shape"]))
        )

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import exp, gamma

        a = {name: symbolic(argument) for name, argument in self.arguments.items()}
        if "coefficient" in a:
            k, c = a["shape"], a["coefficient"]
            return Formulas(
                lambda t: exp(-c * t**k),
                lambda t: c * k * t ** (k - 1) * exp(-c * t**k),
                mean=gamma(1 + 1 / k) * c ** (-1 / k),
                weibull=(k, c),
            )
        return weibull_formulas(a["shape"], a["scale"] if "scale" in a else a["mean"] / gamma(1 + 1 / a["shape"]))


DISTRIBUTION = WeibullLaw
