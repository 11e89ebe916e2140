"""The uniform distribution between two times: `uniform(low=a, high=b)`, with 0 <= a < b.

f(t) = 1 / (b - a) between a and b, and the survival function S(t) falls in a straight line from 1 at a to 0 at b.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpgt.model.distributions.base import ArgumentRequirement, Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import LEAST_HAZARD, Array, Duration
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.value_kinds import ValueKind


@dataclass(frozen=True)
class Uniform(Duration):
    """The uniform distribution in numbers."""

    low: float
    high: float

    def density(self, t: Array) -> Array:
        """Return f(t)."""
        is_inside = (t >= self.low) & (t <= self.high)
        return np.where(is_inside, 1.0, 0.0) / (self.high - self.low)

    def survival(self, t: Array) -> Array:
        """Return S(t)."""
        return np.asarray(np.clip((self.high - t) / (self.high - self.low), 0, 1))

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which the cumulative hazard -log S reaches a value."""
        return np.asarray(self.low - (self.high - self.low) * np.expm1(-hazard))

    def landmarks(self) -> Array:
        """Return the times at which numerical integration divides the time axis: the two ends."""
        # Landmarks must be positive. If a = 0, the first is the time up to which S still rounds to 1.
        first = self.low if self.low else LEAST_HAZARD * self.high
        return np.array([first, self.high])


class UniformDistribution(Distribution):
    """The uniform family."""

    family = "uniform"
    signature = ("low", "high")
    allowed_values = {"low": ValueKind.NOT_NEGATIVE}

    @cached_property
    def support(self) -> tuple[Expr, Expr]:
        """The least and the greatest possible time, a and b."""
        return self.arguments["low"], self.arguments["high"]

    def requirements(self) -> Iterator[ArgumentRequirement]:
        """Yield the conditions on each argument, and that a < b."""
        yield from super().requirements()
        low, high = self.support
        yield ArgumentRequirement("high - low", compose("b - a", a=low, b=high), ValueKind.POSITIVE)

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        return Uniform(**self.argument_values(to_number))

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy, which is imported only here because it is slow to load."""
        from sympy import Max, Min, exp

        from rpgt.model.distributions.special_functions import GammaShare

        low, high = map(to_formula, self.support)

        def at_least_k_events(k: int, event_rate: Formula, length_biased: bool) -> Formula:
            # By the time t, a Poisson process has k or more events with the probability GammaShare(k, rate t), the
            # regularized incomplete gamma function. This is averaged over the density n t^(n - 1) / (b^n - a^n), where
            # n = 1 for the uniform density itself, and n = 2 for that density weighted by t.
            n = 2 if length_biased else 1
            rising_factorial = k * (k + 1) if length_biased else k

            def antiderivative(t: Formula) -> Formula:  # from integration by parts
                mean_events = event_rate * t
                boundary_term = t**n * GammaShare(k, mean_events)
                return boundary_term - rising_factorial / event_rate**n * GammaShare(k + n, mean_events)

            return (antiderivative(high) - antiderivative(low)) / (high**n - low**n)

        return Formulas(
            survival=lambda t: Max(0, Min(1, (high - t) / (high - low))),
            density=lambda t: 1 / (high - low),  # callers use it only within the support
            transform=lambda s: (exp(-s * low) - exp(-s * high)) / (s * (high - low)),
            mean=(low + high) / 2,
            second_moment=(low**2 + low * high + high**2) / 3,
            jumps=at_least_k_events,
            # GammaShare(1, x) is 1 - exp(-x), computed without subtracting.
            transform_in_floats=lambda s: exp(-s * low) * GammaShare(1, s * (high - low)) / (s * (high - low)),
        )


DISTRIBUTION = UniformDistribution
