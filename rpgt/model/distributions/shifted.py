"""A distribution with a `location` c: the time is T = c + X, where X has the base distribution.

    S(t) = S_X(t - c) after c, and 1 before it.

Below, the "age" is t - c. `ShiftedDistribution` is the form that the user wrote, and `Shifted` is the form in numbers.
The "landmarks" of a distribution are increasing times that span it, at which numerical integration divides the axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpgt.model.distributions.base import ArgumentRequirement, Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import Array, Duration, Fixed
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.value_kinds import ValueKind

# The age t - c is rounded to about 1e-16 c, so small ages have few digits. Ages below this fraction of c are treated
# together, as the "first interval".
_FIRST_INTERVAL = 1e-9
# Below this, the probability of the first interval has lost five digits or more when it is computed as 1 - S.
_SMALL_PROBABILITY = 1e-5
# A density that is proportional to age^p has f(x/2) / f(x) = 2^-p. Its integral is finite only if that is below 2, and
# this limit leaves a margin.
_STEEPEST_RATIO = 1.9
# The number of landmarks from the end of the first interval to the middle landmark of the base. It is empirical.
_EARLY_LANDMARKS = 12
_LEAST_AGE = 1e-300  # the base distribution need not be defined at zero or below


@dataclass(frozen=True)
class Shifted(Duration):
    """The time `location` + X, where X has the distribution `base`."""

    base: Duration
    location: float

    def density(self, t: Array) -> Array:
        """Return the density, which is taken to be constant over the first interval.

        The base density may be infinite at age 0, as a Weibull density of shape below 1 is. Rounded ages cannot follow
        that peak, so the first interval gets its mean density, which keeps its probability right.
        """
        age = t - self.location
        interval = np.array(_FIRST_INTERVAL * self.location)
        early_density = np.where(age > 0, self._mean_density(interval), 0.0)
        later_density = self.base.density(np.maximum(age, interval))
        return np.where(age > interval, later_density, early_density)

    def _mean_density(self, interval: Array) -> Array:
        """Return the mean of the base density over the ages from 0 to `interval`."""
        mean_density = max(1 - float(self.base.survival(interval)), 0) / interval
        at_middle, at_end = self.base.density(interval * np.array([0.5, 1]))
        if mean_density * interval < _SMALL_PROBABILITY and 0 < at_middle < _STEEPEST_RATIO * at_end:
            # Take the density to be proportional to age^p instead. Its mean is then its value at the end / (1 + p).
            power = np.log2(at_end / at_middle)
            mean_density = at_end / (1 + power)
        return np.asarray(mean_density)

    def survival(self, t: Array) -> Array:
        """Return S_X(t - c) after c, and 1 before it."""
        age = np.maximum(t - self.location, _LEAST_AGE)
        return np.where(t > self.location, self.base.survival(age), 1.0)

    def at_hazard(self, hazard: Array) -> Array:
        """Return the time at which the cumulative hazard reaches a value."""
        return np.asarray(self.location + self.base.at_hazard(hazard))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times."""
        return np.asarray(self.location + self.base.draw(random, count))

    def landmarks(self) -> Array:
        """Return c, the shifted landmarks of the base, and more times just after c, where the density may be steep."""
        base_ages = self.base.landmarks()
        interval = _FIRST_INTERVAL * self.location
        middle_age = max(base_ages[len(base_ages) // 2], 2 * interval)
        early_ages = np.geomspace(interval, middle_age, _EARLY_LANDMARKS)[:-1]  # the last is among the base's
        ages = np.concatenate([[0], early_ages, base_ages[base_ages > interval]])
        return np.unique(self.location + ages)


@dataclass(frozen=True)
class ShiftedDistribution(Distribution):
    """A distribution of the family `base_class`, whose `arguments` also have a `location`."""

    base_class: type[Distribution] = Distribution

    def __post_init__(self) -> None:
        # These are class variables in the families, but here they depend on the base. The dataclass is frozen, so they
        # are set through `vars`. `memoryless` stays false, because a shifted exponential distribution has a memory.
        base = self.base_class
        vars(self).update(family=base.family, fixed=base.fixed, allowed_values=base.allowed_values)

    @cached_property
    def base(self) -> Distribution:
        """The distribution without its location."""
        return self.base_class({name: value for name, value in self.arguments.items() if name != "location"})

    @cached_property
    def support(self) -> tuple[Expr, Expr | None]:
        """The support of the base, shifted by the location."""
        location = self.arguments["location"]
        low, high = self.base.support
        shifted_low = compose("a + b", a=location, b=low)
        shifted_high = None if high is None else compose("a + b", a=location, b=high)
        return shifted_low, shifted_high

    def requirements(self) -> Iterator[ArgumentRequirement]:
        """Yield the requirements of the base, and that the location is not negative."""
        yield from self.base.requirements()
        yield ArgumentRequirement("location", self.arguments["location"], ValueKind.NOT_NEGATIVE)

    def inputs(self) -> list[Expr]:
        """Return the expressions that determine the base, and the location."""
        return [*self.base.inputs(), self.arguments["location"]]

    def check(self, to_number: ToNumber) -> None:
        """Raise an error if the base is not a distribution at these values."""
        self.base.check(to_number)

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        base = self.base.duration(to_number)
        location = float(to_number(self.arguments["location"]))
        if isinstance(base, Fixed):
            return Fixed(base.value + location)
        if location == 0:
            return base
        return Shifted(base, location)

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the shifted form of each formula that the base has."""
        from sympy import Piecewise, exp  # imported only here, because SymPy is slow to load

        if self.fixed:  # a fixed time with a location is a longer fixed time
            whole_time, _ = self.support
            return self.base_class({"value": whole_time}).formulas(to_formula)

        location = to_formula(self.arguments["location"])
        base = self.base.formulas(to_formula)

        def survival(t: Formula) -> Formula:
            assert base.survival
            return Piecewise((1, t < location), (base.survival(t - location), True))

        def density(t: Formula) -> Formula:  # callers use it only within the support
            assert base.density
            return base.density(t - location)

        def transform(s: Formula) -> Formula:
            assert base.transform
            return exp(-s * location) * base.transform(s)

        second_moment = None
        if base.second_moment is not None:
            second_moment = base.second_moment + 2 * location * base.mean + location**2
        return Formulas(
            survival=survival if base.survival else None,
            density=density if base.density else None,
            transform=transform if base.transform else None,
            mean=None if base.mean is None else base.mean + location,
            second_moment=second_moment,
        )
