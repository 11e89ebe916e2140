"""Any law with a `location`, which is added to its time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rpgt.model.distributions.distribution import Distribution, Formulas, Needs, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration, Fixed
from rpgt.model.expressions.expression import Expr, compose

_FIRST = 1e-9  # the share of the location within which floats cannot tell ages apart well


@dataclass(frozen=True)
class Shifted(Duration):
    """The density is level over the first moment, where it may be infinite, and keeps that moment's mass."""

    base: Duration
    location: float

    def density(self, t: Array) -> Array:
        age, first = t - self.location, np.array(_FIRST * self.location)
        early = max(1 - float(self.base.survival(first)), 0) / first
        half, whole = self.base.density(first * np.array([0.5, 1]))
        if early * first < 1e-5 and 0 < half < 1.9 * whole:  # that difference has few digits; the density is a power
            early = whole / (1 + np.log2(whole / half))
        return np.asarray(np.where(age > first, self.base.density(np.maximum(age, first)), early * (age > 0)))

    def survival(self, t: Array) -> Array:
        return np.where(t > self.location, self.base.survival(np.maximum(t - self.location, 1e-300)), 1.0)

    def at_hazard(self, hazard: Array) -> Array:
        return np.asarray(self.location + self.base.at_hazard(hazard))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return np.asarray(self.location + self.base.draw(random, count))

    def landmarks(self) -> Array:
        marks, first = self.base.landmarks(), _FIRST * self.location
        near = np.geomspace(first, max(marks[len(marks) // 2], 2 * first), 12)[:-1]
        return np.unique(self.location + np.concatenate([[0], near, marks[marks > first]]))


@dataclass(frozen=True)
class ShiftedDistribution(Distribution):
    kind: type[Distribution] = Distribution

    def __post_init__(self) -> None:
        vars(self).update(family=self.kind.family, fixed=self.kind.fixed, kinds=self.kind.kinds)

    @cached_property
    def base(self) -> Distribution:
        return self.kind({name: value for name, value in self.arguments.items() if name != "location"})

    def bounds(self) -> tuple[Expr, Expr | None]:
        low, high = (end and compose("a + b", a=self.arguments["location"], b=end) for end in self.base.support)
        assert isinstance(low, Expr) and isinstance(high, Expr | None)
        return low, high

    def requirements(self) -> Needs:
        yield from self.base.requirements()
        yield "location", self.arguments["location"], "not negative"

    def inputs(self) -> list[Expr]:
        return [*self.base.inputs(), self.arguments["location"]]

    def check(self, value: Numbers) -> None:
        self.base.check(value)

    def duration(self, value: Numbers) -> Duration:
        base, location = self.base.duration(value), float(value(self.arguments["location"]))
        return (
            Fixed(base.value + location) if isinstance(base, Fixed) else Shifted(base, location) if location else base
        )

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import Piecewise, exp

        if self.kind.fixed:  # a fixed time with a location is a longer fixed time
            return self.kind({"value": self.support[0]}).formulas(symbolic)
        shift, (survival, density, transform, mean, *_) = (
            symbolic(self.arguments["location"]),
            self.base.formulas(symbolic),
        )
        return Formulas(
            (lambda t: Piecewise((1, t < shift), (survival(t - shift), True))) if survival else None,
            (lambda t: density(t - shift)) if density else None,
            (lambda s: exp(-s * shift) * transform(s)) if transform else None,
            None if mean is None else mean + shift,
        )
