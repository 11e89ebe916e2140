"""A distribution that users write themselves, in the time t: `custom(survival=...)` or `custom(hazard=...)`.

The argument `survival` is S(t), and the argument `hazard` is the hazard rate h(t). Either gives the rest::

    h(t) = -S'(t) / S(t)        H(t) = the integral of h from 0 to t        S(t) = exp(-H(t))        f(t) = h(t) S(t)

S' comes from forward-mode automatic differentiation of the user's expression. The cumulative hazard H is tabulated
once, on a grid with equal steps in log t, by Gauss-Legendre quadrature over each step. Between two times of the grid,
one more quadrature adds the rest. The table also shows whether the expression is a distribution with a finite mean.

As in every `Duration`, the method `hazard` returns H, and not h. The base class gives `survival`, and the inverse of H,
`at_hazard`. `UNDERFLOW_HAZARD` is the H at which S reaches the end of the range of floats.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rpgt.errors import RPGTError
from rpgt.model.distributions.base import ArgumentRequirement, Distribution, Formula, Formulas, ToFormula, ToNumber
from rpgt.model.distributions.duration import UNDERFLOW_HAZARD, Array, Duration
from rpgt.model.expressions.expression import Expr, Tree, fold, variable

# The grid runs from 1e-243 to 1e243, so it suits any unit of time. Each time is 13% later than the one before. That
# step, and the ten nodes of the quadrature in each step, are empirical.
_GRID = np.exp(np.arange(-560, 560, 0.125))
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(10)  # on the interval from -1 to 1

# These two allow for rounding in the user's expression for S. Their values are empirical.
_START_TOLERANCE = 1e-9  # how far S may be from 1 at the start
_ROUNDING = 1e-13  # how far S may be below zero, or rise from one time of the grid to the next

# While S is above this, -log S loses digits, and H is taken from the integral of h instead.
_NEARLY_ONE = 0.99
_NEGLIGIBLE_HAZARD = 40  # beyond this H, S is below 1e-17
# The mean is taken as finite if the last step of the grid adds no more than this fraction to it.
_NEGLIGIBLE_PART_OF_MEAN = 1e-13

# Random times are interpolated between the quantiles at these values of log H. An exponential random number falls
# outside their range with a probability of about 1e-13.
_LOG_HAZARDS_OF_QUANTILES = np.linspace(-30, 4, 4000)


class _Dual(NamedTuple):
    """A dual number: the value of a function of t, and its derivative."""

    value: Array
    derivative: Array


class _DualArithmetic:
    """The operations with which `fold` evaluates a syntax tree from its leaves up, with its derivative in `t`."""

    def __init__(self, parameters: dict[str, float], t: Array) -> None:
        self.parameters = parameters
        self.t = t

    def number(self, value: Fraction | float) -> _Dual:
        return _Dual(np.array(float(value)), np.array(0.0))

    def name(self, name: str) -> _Dual:
        if name == "t":
            return _Dual(self.t, np.array(1.0))
        return self.number(self.parameters[name])

    def sum(self, terms: list[tuple[bool, _Dual]]) -> _Dual:
        x, dx = self.number(0)
        for is_subtracted, (y, dy) in terms:
            if is_subtracted:
                x, dx = x - y, dx - dy
            else:
                x, dx = x + y, dx + dy
        return _Dual(x, dx)

    def product(self, factors: list[tuple[bool, _Dual]]) -> _Dual:
        x, dx = self.number(1)
        for is_divisor, (y, dy) in factors:
            if is_divisor:
                x, dx = x / y, (dx - x / y * dy) / y  # the quotient rule
            else:
                x, dx = x * y, dx * y + x * dy  # the product rule
        return _Dual(x, dx)

    def power(self, base: _Dual, exponent: _Dual) -> _Dual:
        x, dx = base
        n, dn = exponent
        # A constant base or exponent adds nothing, even where its other factors are infinite or undefined.
        through_base = np.where(dx != 0, n * x ** (n - 1) * dx, 0)
        through_exponent = np.where(dn != 0, x**n * np.log(x) * dn, 0)
        return _Dual(x**n, through_base + through_exponent)

    def call(self, function: str, argument: _Dual) -> _Dual:
        x, dx = argument
        if function == "exp":
            exponential = np.exp(x)
            return _Dual(exponential, dx * exponential)
        if function == "log":
            return _Dual(np.log(x), dx / x)
        root = np.sqrt(x)
        return _Dual(root, dx / (2 * root))


class _HazardTable(NamedTuple):
    """The times of the grid up to where S underflows, and H at each."""

    times: Array
    hazards: Array


def _first_true(flags: Array) -> int:
    """Return the index of the first true entry, or the length of the array if there is none."""
    return int(flags.argmax()) if flags.any() else len(flags)


@dataclass(frozen=True)
class Custom(Duration):
    """A custom distribution in numbers."""

    argument: str  # what the expression is: "survival" for S(t), or "hazard" for h(t)
    expression: Expr
    parameters: tuple[tuple[str, float], ...]  # the name and value of each parameter in the expression

    def hazard(self, t: Array) -> Array:
        """Return H(t): the table's entry at or before t, plus the integral of h from there.

        After the end of the table S has underflowed, so H is infinite.
        """
        times, hazards = self.table
        t = np.asarray(t, dtype=float)
        within_table = np.asarray(np.clip(t, times[0], times[-1]))
        entry = np.searchsorted(times, within_table, side="right") - 1
        hazard = hazards[entry] + self._hazard_between(np.asarray(times[entry]), within_table)
        return np.where(t > times[-1], np.inf, hazard)

    def density(self, t: Array) -> Array:
        """Return f(t). It is zero where h is infinite or undefined, as h is once S has underflowed."""
        hazard_rate = np.maximum(np.nan_to_num(self._hazard_rate(t), posinf=0), 0)
        return np.asarray(hazard_rate * self.survival(t))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Return random times by inversion, since H(T) is exponential. Interpolation saves solving for each one."""
        log_hazards = np.log(random.standard_exponential(count))
        return np.asarray(np.exp(np.interp(log_hazards, _LOG_HAZARDS_OF_QUANTILES, self._log_quantiles)))

    @cached_property
    def _log_quantiles(self) -> Array:
        return np.asarray(np.log(self.at_hazard(np.exp(_LOG_HAZARDS_OF_QUANTILES))))

    def _evaluated(self, t: Array) -> _Dual:
        """Return the user's expression and its derivative, in the shape of t even if they are constant."""
        arithmetic = _DualArithmetic(dict(self.parameters), np.asarray(t, dtype=float))
        with np.errstate(all="ignore"):
            value, derivative = fold(self.expression.tree, arithmetic)
        zeros = np.zeros(np.shape(t))
        return _Dual(value + zeros, derivative + zeros)

    def _hazard_rate(self, t: Array) -> Array:
        value, derivative = self._evaluated(t)
        if self.argument == "hazard":
            return value
        with np.errstate(all="ignore"):
            return np.asarray(-derivative / value)

    def _hazard_between(self, start: Array, end: Array) -> Array:
        """Return the integral of h from each start to its end, as that of h(t) t over log t."""
        half_width = np.log(end / start)[..., None] / 2  # the new last axis is for the nodes
        t = start[..., None] * np.exp(half_width * (_GAUSS_NODES + 1))
        return np.asarray((np.maximum(self._hazard_rate(t), 0) * t * half_width) @ _GAUSS_WEIGHTS)

    @cached_property
    def table(self) -> _HazardTable:
        """The table of H. Making it raises an error if the expression is not a distribution with a finite mean."""
        with np.errstate(all="ignore"):
            values = self._evaluated(_GRID).value
            hazards = np.append(0, np.cumsum(self._hazard_between(_GRID[:-1], _GRID[1:])))
            if self.argument == "survival":
                hazards = np.where(values < _NEARLY_ONE, -np.log(values), hazards)
            self._require_distribution(values, hazards)

        length = _first_true(np.isnan(hazards) | (hazards >= UNDERFLOW_HAZARD))
        # Rounding can make H fall slightly, and the running maximum removes that.
        table = _HazardTable(_GRID[:length], np.maximum.accumulate(hazards[:length]))
        _require_finite_mean(table)
        return table

    def _require_distribution(self, values: Array, hazards: Array) -> None:
        """Raise an error at the first time of the grid at which the expression's value is impossible."""
        # An expression may overflow into NaN at very late times. That does no harm once S is negligible.
        faults = {"has no value": np.isnan(values) & (np.fmax.accumulate(hazards) < _NEGLIGIBLE_HAZARD)}
        if self.argument == "survival":
            if not abs(values[0] - 1) < _START_TOLERANCE:
                raise RPGTError(f"the survival must start at 1, and is {values[0]:.6g} at t = 0")
            faults["is negative"] = values < -_ROUNDING
            faults["rises"] = np.diff(values, prepend=1) > _ROUNDING
            checked_length = len(_GRID)
        else:
            faults["is negative"] = values < 0
            checked_length = _first_true(hazards > UNDERFLOW_HAZARD)  # h does not matter once nothing survives

        first_index = {fault: _first_true(is_faulty) for fault, is_faulty in faults.items()}
        fault, index = min(first_index.items(), key=lambda item: item[1])
        if index < checked_length:
            time = _GRID[index] if index > 0 else 0
            raise RPGTError(f"it is not a distribution, because its {self.argument} {fault} at about t = {time:.3g}")


def _require_finite_mean(table: _HazardTable) -> None:
    """Raise an error unless the mean, which is the integral of t S(t) over log t, converges within the grid."""
    if len(table.times) < 2:
        raise RPGTError("it has no finite mean")
    integrand = table.times * np.exp(-table.hazards)
    survives_whole_grid = len(table.times) == len(_GRID)
    if survives_whole_grid and integrand[-1] > _NEGLIGIBLE_PART_OF_MEAN * integrand.sum():
        raise RPGTError("it has no finite mean: its survival falls too slowly, or not to 0")


@lru_cache(maxsize=64)
def _shared_custom(argument: str, expression: Expr, tree: Tree, parameters: tuple[tuple[str, float], ...]) -> Custom:
    """Return the same object for the same distribution, so that its table is made only once.

    `tree` serves only as part of the cache's key. An expression compares as its text, but a text such as "t/day" has
    different meanings in models with different units of time.
    """
    return Custom(argument, expression, parameters)


class CustomDistribution(Distribution):
    """The custom family, whose one argument is a function of t."""

    family = "custom"
    signature = ("survival|hazard",)  # "|" separates alternatives

    def requirements(self) -> Iterator[ArgumentRequirement]:
        """Yield nothing. The argument has no single value, so `check` tests it instead."""
        return iter(())

    def check(self, to_number: ToNumber) -> None:
        """Raise an error if the expression is not a distribution with a finite mean."""
        _ = self.duration(to_number).table  # making the table does the checking

    def inputs(self) -> list[Expr]:
        """Return the parameters in the expression."""
        [expression] = self.arguments.values()
        return [variable(name) for name in expression.names if name != "t"]

    def duration(self, to_number: ToNumber) -> Custom:
        """Return the distribution in numbers."""
        [(argument, expression)] = self.arguments.items()
        parameters = tuple((str(parameter), float(to_number(parameter))) for parameter in self.inputs())
        return _shared_custom(argument, expression, expression.tree, parameters)

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return S and f in SymPy, which is imported only on use because it is slow to load."""
        from sympy import Symbol, exp

        [(argument, expression)] = self.arguments.items()
        t = Symbol("t")
        if argument == "survival":
            survival = to_formula(expression)
            density = -survival.diff(t)
        else:
            hazard_rate = to_formula(expression)
            survival = exp(-_cumulative_hazard_formula(hazard_rate, t))
            density = hazard_rate * survival
        return Formulas(survival=lambda age: survival.subs(t, age), density=lambda age: density.subs(t, age))


def _cumulative_hazard_formula(hazard_rate: Formula, t: Formula) -> Formula:
    """Return the integral of h from 0 to t: in closed form if h is a sum of terms c t^n, and otherwise unevaluated."""
    from sympy import Add, Dummy, Integral

    terms = Add.make_args(hazard_rate.expand(mul=True, power_base=True, force=True))
    powers = [term.as_coeff_exponent(t) for term in terms]  # the pair (c, n) of each term
    if any(c.has(t) or n == -1 for c, n in powers):
        x = Dummy("x")
        return Integral(hazard_rate.subs(t, x), (x, 0, t))
    return Add(*(c * t ** (n + 1) / (n + 1) for c, n in powers))


DISTRIBUTION = CustomDistribution
