"""The laws in symbols: densities, survival functions, means and Laplace transforms."""

import math
from functools import cached_property
from typing import Any

import sympy
from sympy import exp, oo, sqrt

from rpgt.kernel.symbols import Symbolic, mark, t
from rpgt.model.distributions import Law

_z = sympy.Dummy("z")


class SymbolicLaw:
    """A clock's law. If it is `unspecified` it is only named: g(t), its survival g~(t), g*(s) and mean[g].

    With `given`, a bivariate exponential repair time is conditional on that failure time.
    """

    def __init__(self, clock: str, law: Law, symbolic: Symbolic, unspecified: bool, given: Any = None) -> None:
        self.name = law.copy_of or clock
        self.family = "general" if unspecified else law.family
        self.arguments = {name: symbolic(value) for name, value in law.arguments.items()}
        self.given = given if self.family == "bivariate_exponential" else None
        self.shape: Any = None
        self.rate: Any = None
        self.fixed: Any = None
        if law.gamma_form:
            self.shape, self.rate = map(symbolic, law.gamma_form)
        self.memoryless = law.memoryless and self.given is None
        low, high = (None if unspecified or bound is None else symbolic(bound) for bound in law.support)
        self.low, self.high = low or 0, high or oo
        if self.family == "deterministic":
            self.fixed = self.arguments["value"]
        elif self.family == "rayleigh":
            self.arguments |= {"shape": 2, "scale": self.arguments["sigma"] * sqrt(2)}
        elif self.family == "weibull" and "mean" in self.arguments:
            self.arguments["scale"] = self.arguments["mean"] / sympy.gamma(1 + 1 / self.arguments["shape"])

    @property
    def is_gamma(self) -> bool:
        return self.rate is not None and self.family != "general" and self.given is None

    def named(self, suffix: str, argument: sympy.Expr) -> sympy.Expr:
        return sympy.Function(self.name + suffix)(argument)

    def survival(self, age: sympy.Expr) -> sympy.Expr:
        a = self.arguments
        if self.is_gamma:
            return sympy.uppergamma(self.shape, self.rate * age) / sympy.gamma(self.shape)
        match self.family:
            case "weibull" | "rayleigh":
                return exp(-((age / a["scale"]) ** a["shape"]))
            case "lognormal":
                return sympy.erfc((sympy.log(age) - a["mu"]) / (a["sigma"] * sqrt(2))) / 2
            case "uniform":
                return sympy.Max(0, sympy.Min(1, (self.high - age) / (self.high - self.low)))
            case "deterministic":
                return sympy.Piecewise((1, age < self.fixed), (0, True))
            case "lindley":
                return (1 + a["theta"] * age / (1 + a["theta"])) * exp(-a["theta"] * age)
        return self.named("~", age)

    def density(self) -> sympy.Expr:
        """The density at t, between `low` and `high`."""
        a = self.arguments
        if self.is_gamma:
            return self.rate**self.shape * t ** (self.shape - 1) * exp(-self.rate * t) / sympy.gamma(self.shape)
        match self.family:
            case "weibull" | "rayleigh":
                return a["shape"] / a["scale"] * (t / a["scale"]) ** (a["shape"] - 1) * self.survival(t)
            case "lognormal":
                return exp(-((sympy.log(t) - a["mu"]) ** 2) / (2 * a["sigma"] ** 2)) / (
                    a["sigma"] * t * sqrt(2 * sympy.pi)
                )
            case "uniform":
                return 1 / (self.high - self.low)
            case "lindley":
                return a["theta"] ** 2 / (1 + a["theta"]) * (1 + t) * exp(-a["theta"] * t)
        return self.named("", t)

    @cached_property
    def _transform(self) -> sympy.Expr | None:
        a, z = self.arguments, _z
        if self.is_gamma:
            return (self.rate / (self.rate + z)) ** self.shape
        match self.family:
            case "bivariate_exponential":
                repair = a["repair"]
                return repair / (repair + z) * exp(-a["failure"] * a["correlation"] * self.given * z / (repair + z))
            case "deterministic":
                return exp(-z * self.fixed)
            case "uniform":
                return (exp(-z * self.low) - exp(-z * self.high)) / (z * (self.high - self.low))
            case "lindley":
                return a["theta"] ** 2 * (a["theta"] + 1 + z) / ((1 + a["theta"]) * (a["theta"] + z) ** 2)
        return None

    def moment(self, order: int, s: sympy.Expr) -> sympy.Expr:
        """The mean of T^order exp(-sT): the transform at s, or one of its derivatives without the sign."""
        if s == 0 and order <= 1:
            return self.mean() if order else sympy.Integer(1)
        if self.family == "general":
            return (-1) ** order * self.named("*" + "′" * order, s)
        if self._transform is None:
            return sympy.Integral(t**order * exp(-s * t) * self.density(), (t, 0, oo))
        return ((-1) ** order * self._transform.diff(_z, order) if order else self._transform).xreplace({_z: s})

    def mean(self) -> sympy.Expr:
        a = self.arguments
        match self.family:
            case "general":
                return mark("mean", self.name)
            case "weibull" | "rayleigh":
                return a["scale"] * sympy.gamma(1 + sympy.Integer(1) / a["shape"])
            case "lognormal":
                return exp(a["mu"] + a["sigma"] ** 2 / 2)
            case "uniform":
                return (self.low + self.high) / 2
        assert self._transform is not None
        return -self._transform.diff(_z).xreplace({_z: 0})

    def time_moment(self, order: int, s: sympy.Expr) -> sympy.Expr:
        """The integral of t^order exp(-st) over the time for which the clock runs."""
        if s == 0:
            return self.moment(order + 1, s) / (order + 1)
        total = (1 - self.moment(0, s)) / s
        for power in range(1, order + 1):
            total = (power * total - self.moment(power, s)) / s
        return total


def race_moment(laws: list[SymbolicLaw], winner: SymbolicLaw | None, order: int, s: sympy.Expr) -> sympy.Expr:
    """`moment` of the clock that wins a race, or with no winner the `time_moment` of the race."""
    if len(laws) == 1:
        return winner.moment(order, s) if winner else laws[0].time_moment(order, s)
    rivals = [law for law in laws if law is not winner]
    if winner and winner.fixed is not None:
        age = winner.fixed
        return age**order * exp(-s * age) * math.prod(law.survival(age) for law in rivals)
    integrand = t**order * exp(-s * t) * math.prod(law.survival(t) for law in rivals if law.fixed is None)
    low, high = winner.low if winner else 0, sympy.Min(*(law.high for law in laws))
    if winner:
        integrand *= winner.density()
    cuts = [sympy.Min(low, high) if low else 0, high]
    if kinks := [law.low for law in rivals if law.family == "uniform" and law.low]:  # numerical integration needs these
        cuts.insert(1, sympy.Max(cuts[0], sympy.Min(*kinks, high)))
    return sympy.Add(*(sympy.Integral(integrand, (t, a, b)) for a, b in zip(cuts, cuts[1:])))
