"""Each law with numbers for its arguments: density, survival, quantiles and random draws."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rpgt.errors import MissingValueError
from rpgt.model.distributions import Law, without_numbers

Array = Any


class Duration:
    """A random duration. `hazard` means the cumulative hazard, -log(survival)."""

    def density(self, t: Array) -> Array:
        raise NotImplementedError

    def survival(self, t: Array) -> Array:
        raise NotImplementedError

    def at_hazard(self, hazard: Array) -> Array:
        """The time at which the cumulative hazard reaches a value."""
        raise NotImplementedError

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return self.at_hazard(random.standard_exponential(count))

    def landmarks(self) -> Array:
        """Times that bracket the law's mass. The last is where its survival ends or underflows."""
        with np.errstate(over="ignore"):
            return np.clip(self.at_hazard(np.array([1e-17, 1e-6, 0.02, 0.7, 5, 20, 50, 200, 690])), 1e-300, 1e250)


@dataclass(frozen=True)
class Gamma(Duration):
    shape: float
    rate: float

    def density(self, t: Array) -> Array:
        k, x = self.shape, self.rate * t
        if k < 100:
            return np.exp(special.xlogy(k, x) - x - special.gammaln(k)) / t
        stirling = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)  # keeps a large shape's digits
        return np.exp(k * (np.log(x / k) - (x / k - 1)) - stirling) * math.sqrt(k / (2 * math.pi)) / t

    def survival(self, t: Array) -> Array:
        return special.gammaincc(self.shape, self.rate * t)

    def at_hazard(self, hazard: Array) -> Array:
        early = special.gammaincinv(self.shape, -np.expm1(-hazard))
        return np.where(hazard < 1, early, special.gammainccinv(self.shape, np.exp(-hazard))) / self.rate

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.gamma(self.shape, 1 / self.rate, count)


@dataclass(frozen=True)
class Weibull(Duration):
    shape: float
    scale: float

    def density(self, t: Array) -> Array:
        log_hazard = np.minimum(self.shape * np.log(t / self.scale), 50)
        return self.shape * np.exp(log_hazard - np.exp(log_hazard)) / t

    def survival(self, t: Array) -> Array:
        return np.exp(-((t / self.scale) ** self.shape))

    def at_hazard(self, hazard: Array) -> Array:
        return self.scale * hazard ** (1 / self.shape)


@dataclass(frozen=True)
class Lognormal(Duration):
    mu: float
    sigma: float

    def density(self, t: Array) -> Array:
        return np.exp(-(((np.log(t) - self.mu) / self.sigma) ** 2) / 2) / (t * self.sigma * math.sqrt(2 * math.pi))

    def survival(self, t: Array) -> Array:
        return special.ndtr((self.mu - np.log(t)) / self.sigma)

    def at_hazard(self, hazard: Array) -> Array:
        return np.exp(self.mu - self.sigma * special.ndtri_exp(-hazard))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.lognormal(self.mu, self.sigma, count)


@dataclass(frozen=True)
class Uniform(Duration):
    low: float
    high: float

    def density(self, t: Array) -> Array:
        return ((t >= self.low) & (t <= self.high)) / (self.high - self.low)

    def survival(self, t: Array) -> Array:
        return np.clip((self.high - t) / (self.high - self.low), 0, 1)

    def at_hazard(self, hazard: Array) -> Array:
        return self.low - (self.high - self.low) * np.expm1(-hazard)

    def landmarks(self) -> Array:
        return np.array([self.low or 1e-17 * self.high, self.high])


@dataclass(frozen=True)
class Fixed(Duration):
    """All of the mass is at one time, so the density is zero."""

    value: float

    def density(self, t: Array) -> Array:
        return np.zeros_like(t)

    def survival(self, t: Array) -> Array:
        return 1.0 * (t < self.value)

    def at_hazard(self, hazard: Array) -> Array:
        return np.full_like(hazard, self.value)

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return np.full(count, self.value)


@dataclass(frozen=True)
class Lindley(Duration):
    theta: float

    def density(self, t: Array) -> Array:
        return self.theta**2 / (1 + self.theta) * (1 + t) * np.exp(-self.theta * t)

    def survival(self, t: Array) -> Array:
        return (1 + self.theta * t / (1 + self.theta)) * np.exp(-self.theta * t)

    def at_hazard(self, hazard: Array) -> Array:
        c = 1 + self.theta
        x = hazard + np.sqrt(2 * hazard) + 1e-300
        for _ in range(40):  # Newton's method on the convex x - log(1 + x/c), from above
            x = x - (x - np.log1p(x / c) - hazard) * (c + x) / (self.theta + x)
        return np.abs(x) / self.theta

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.gamma(1 + (random.random(count) < 1 / (1 + self.theta)), 1 / self.theta)


def duration(clock: str, law: Law, value: Any) -> Duration:
    """The law of a clock, where `value` gives the number for an expression."""
    if law.family == "general":
        raise MissingValueError(without_numbers(law.copy_of or clock))
    if law.gamma_form:
        return Gamma(*(float(value(part)) for part in law.gamma_form))
    given = {name: float(value(argument)) for name, argument in law.arguments.items()}
    if law.family == "weibull" and "mean" in given:
        given["scale"] = given.pop("mean") * math.exp(-math.lgamma(1 + 1 / given["shape"]))
    if law.family == "rayleigh":
        return Weibull(2, given["sigma"] * math.sqrt(2))
    kinds = {"weibull": Weibull, "lognormal": Lognormal, "uniform": Uniform, "deterministic": Fixed, "lindley": Lindley}
    return kinds[law.family](**given)
