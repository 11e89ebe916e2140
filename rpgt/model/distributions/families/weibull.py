"""The Weibull distribution, which has a `shape` k and one of three other arguments.

    weibull(shape=k, scale=c)           S(t) = exp(-(t/c)^k)
    weibull(shape=k, coefficient=a)     S(t) = exp(-a t^k), so that c = a^(-1/k)
    weibull(shape=k, mean=m)            c = m / Γ(1 + 1/k)

The cumulative hazard is H(t) = -log S(t) = (t/c)^k. The transform has no closed form.
"""

import math
from dataclasses import dataclass

import numpy as np

from rpgt.model.distributions.base import Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Array, Duration

# At log H = 50 the density has long since underflowed to zero. Stopping there keeps H itself from overflowing.
_GREATEST_LOG_HAZARD = 50
_GREATEST_LOG_SCALE = 700  # exp(700) is about 1e304, at the end of the range of floats

# SymPy takes exact roots of a number that is raised to a fraction. That may never end if the fraction has many digits,
# as an estimated shape has. Such a shape enters the formulas as a float, with all the digits of one.
_GREATEST_EXACT_DENOMINATOR = 10_000  # so a shape with up to four decimals stays exact
_FLOAT_DIGITS = 17


@dataclass(frozen=True)
class Weibull(Duration):
    """The Weibull distribution in numbers."""

    shape: float
    scale: float

    def density(self, t: Array) -> Array:
        """Return f(t) = k H exp(-H) / t."""
        log_hazard = np.minimum(self.shape * np.log(t / self.scale), _GREATEST_LOG_HAZARD)
        return np.asarray(self.shape * np.exp(log_hazard - np.exp(log_hazard)) / t)

    def log_density(self, t: Array) -> Array:
        """Return log f(t), which stays finite where f(t) underflows."""
        return np.asarray(np.log(self.shape / t) + self.shape * np.log(t / self.scale) - self.hazard(t))

    def hazard(self, t: Array) -> Array:
        """Return H(t)."""
        return np.asarray((t / self.scale) ** self.shape)

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which H reaches a value."""
        return np.asarray(self.scale * hazard ** (1 / self.shape))


def weibull_formulas(shape: Formula, scale: Formula) -> Formulas:
    """Return the distribution in SymPy, in terms of its scale. SymPy is slow to load, so it is imported on use."""
    from sympy import exp, gamma

    return Formulas(
        survival=lambda t: exp(-((t / scale) ** shape)),
        density=lambda t: shape / scale * (t / scale) ** (shape - 1) * exp(-((t / scale) ** shape)),
        mean=scale * gamma(1 + 1 / shape),
        second_moment=scale**2 * gamma(1 + 2 / shape),
        weibull=(shape, scale**-shape),  # the shape and the coefficient
    )


def _formulas_in_coefficient(shape: Formula, coefficient: Formula) -> Formulas:
    """Return the distribution in SymPy, in terms of its coefficient, so that results keep the user's notation."""
    from sympy import exp, gamma

    return Formulas(
        survival=lambda t: exp(-coefficient * t**shape),
        density=lambda t: coefficient * shape * t ** (shape - 1) * exp(-coefficient * t**shape),
        mean=gamma(1 + 1 / shape) * coefficient ** (-1 / shape),
        second_moment=gamma(1 + 2 / shape) * coefficient ** (-2 / shape),
        weibull=(shape, coefficient),
    )


class WeibullDistribution(Distribution):
    """The Weibull family."""

    family = "weibull"
    signature = ("shape", "scale|mean|coefficient")  # "|" separates alternatives
    # These arguments are refused, with this advice.
    hints = dict.fromkeys(
        ("rate", "lambda", "alpha", "beta", "eta"),
        "means different things in different books; write weibull(shape=k, scale=c) for the survival exp(-(t/c)^k), "
        "or weibull(shape=k, coefficient=a) for exp(-a*t^k)",
    )

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        values = self.argument_values(to_number)
        shape = values["shape"]
        if "scale" in values:
            scale = values["scale"]
        elif "coefficient" in values:
            log_scale = -math.log(values["coefficient"]) / shape
            scale = math.exp(min(log_scale, _GREATEST_LOG_SCALE))
        else:
            scale = values["mean"] * math.exp(-math.lgamma(1 + 1 / shape))
        return Weibull(shape, scale)

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy."""
        from sympy import Float, gamma

        arguments = {name: to_formula(expression) for name, expression in self.arguments.items()}
        shape = arguments["shape"]
        if shape.is_Rational and shape.q > _GREATEST_EXACT_DENOMINATOR:
            shape = Float(shape, _FLOAT_DIGITS)
        if "scale" in arguments:
            return weibull_formulas(shape, arguments["scale"])
        if "coefficient" in arguments:
            return _formulas_in_coefficient(shape, arguments["coefficient"])
        return weibull_formulas(shape, arguments["mean"] / gamma(1 + 1 / shape))


DISTRIBUTION = WeibullDistribution
