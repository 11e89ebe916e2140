"""The Lindley distribution: `lindley(theta=θ)`.

    f(t) = θ² / (1 + θ) (1 + t) exp(-θ t)

    S(t) = (1 + θ t / (1 + θ)) exp(-θ t)

It is a mixture: one exponential stage of rate θ with probability θ / (1 + θ), and otherwise two such stages.
"""

from dataclasses import dataclass

import numpy as np

from rpgt.model.distributions.base import Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Array, Duration

_NEWTON_STEPS = 40  # empirical; the number is fixed so that a whole array is solved without testing each entry
_LEAST_START = 1e-300  # keeps the starting point above the root when the root is zero


@dataclass(frozen=True)
class Lindley(Duration):
    """The Lindley distribution in numbers."""

    theta: float

    def density(self, t: Array) -> Array:
        """Return f(t)."""
        return np.asarray(self.theta**2 / (1 + self.theta) * (1 + t) * np.exp(-self.theta * t))

    def survival(self, t: Array) -> Array:
        """Return S(t)."""
        return np.asarray((1 + self.theta * t / (1 + self.theta)) * np.exp(-self.theta * t))

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which the cumulative hazard H = -log S reaches a value, by Newton's method.

        With x = θ t and c = 1 + θ, H = x - log(1 + x/c), whose slope is (θ + x) / (c + x). H is convex, so the method
        converges from any start above the root, and H + sqrt(2 H) is such a start.
        """
        c = 1 + self.theta
        x = hazard + np.sqrt(2 * hazard) + _LEAST_START
        for _ in range(_NEWTON_STEPS):
            excess = x - np.log1p(x / c) - hazard
            x = x - excess * (c + x) / (self.theta + x)
        return np.asarray(np.abs(x) / self.theta)  # rounding can leave a root near zero slightly negative

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times, by drawing first the number of stages and then their sum."""
        has_two_stages = random.random(count) < 1 / (1 + self.theta)
        return random.gamma(np.where(has_two_stages, 2, 1), 1 / self.theta)


class LindleyDistribution(Distribution):
    """The Lindley family."""

    family = "lindley"
    signature = ("theta",)

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        return Lindley(**self.argument_values(to_number))

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy, which is imported only here because it is slow to load."""
        from sympy import exp

        from rpgt.model.distributions.special_functions import BetaShare

        theta = to_formula(self.arguments["theta"])

        def at_least_k_events(k: int, event_rate: Formula, length_biased: bool) -> Formula:
            # Within n stages, a Poisson process has k or more events with the probability BetaShare(k, n, x), which is
            # the regularized incomplete beta function.
            x = event_rate / (event_rate + theta)
            if length_biased:
                # Weighting the density by t adds a stage to both parts, and doubles the weight of the longer one.
                return (theta * BetaShare(k, 2, x) + 2 * BetaShare(k, 3, x)) / (theta + 2)
            return (theta * BetaShare(k, 1, x) + BetaShare(k, 2, x)) / (theta + 1)

        return Formulas(
            survival=lambda t: (1 + theta * t / (1 + theta)) * exp(-theta * t),
            density=lambda t: theta**2 / (1 + theta) * (1 + t) * exp(-theta * t),
            transform=lambda s: theta**2 * (theta + 1 + s) / ((1 + theta) * (theta + s) ** 2),
            jumps=at_least_k_events,
        )


DISTRIBUTION = LindleyDistribution
