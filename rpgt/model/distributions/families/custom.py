"""A law that users write themselves, as its survival function or its hazard rate, in t."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from rpgt.errors import RPGTError
from rpgt.model.distributions.distribution import Distribution, Formulas, Needs, Numbers, Symbols
from rpgt.model.distributions.duration import Array, Duration
from rpgt.model.expressions.expression import Expr, fold, variable

Dual = tuple[Array, Array]  # a value, and its derivative in t
_EDGES = np.exp(np.arange(-560, 560, 0.125))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


class _Slopes:
    def __init__(self, values: dict[str, float], t: Array) -> None:
        self.values, self.t = values, t

    def number(self, value: Fraction | float) -> Dual:
        return np.array(float(value)), np.array(0.0)

    def name(self, name: str) -> Dual:
        return (self.t, np.array(1.0)) if name == "t" else self.number(self.values[name])

    def sum(self, terms: list[tuple[bool, Dual]]) -> Dual:
        x, dx = self.number(0)
        for minus, (y, dy) in terms:
            x, dx = (x - y, dx - dy) if minus else (x + y, dx + dy)
        return x, dx

    def product(self, factors: list[tuple[bool, Dual]]) -> Dual:
        x, dx = self.number(1)
        for divide, (y, dy) in factors:
            x, dx = (x / y, (dx - x / y * dy) / y) if divide else (x * y, dx * y + x * dy)
        return x, dx

    def power(self, base: Dual, exponent: Dual) -> Dual:
        (x, dx), (n, dn) = base, exponent
        return x**n, np.where(dx != 0, n * x ** (n - 1) * dx, 0) + np.where(dn != 0, x**n * np.log(x) * dn, 0)

    def call(self, function: str, argument: Dual) -> Dual:
        x, dx = argument
        y = getattr(np, function)(x)
        return y, dx * y if function == "exp" else dx / x if function == "log" else dx / (2 * y)


@dataclass(frozen=True)
class Custom(Duration):
    kind: str
    expression: Expr
    values: tuple[tuple[str, float], ...]

    def _typed(self, t: Array) -> Dual:
        with np.errstate(all="ignore"):
            value, slope = fold(self.expression.tree, _Slopes(dict(self.values), np.asarray(t, dtype=float)))
        return value + np.zeros(np.shape(t)), slope + np.zeros(np.shape(t))

    def _rate(self, t: Array) -> Array:
        value, slope = self._typed(t)
        with np.errstate(all="ignore"):
            return value if self.kind == "hazard" else -slope / value

    def _added(self, low: Array, high: Array) -> Array:
        half = np.log(high / low)[..., None] / 2
        t = low[..., None] * np.exp(half * (_NODES + 1))
        return np.asarray((np.maximum(self._rate(t), 0) * t * half) @ _WEIGHTS)

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """Times, and the cumulative hazard at each, until nothing survives. It is an error if this is no law."""
        with np.errstate(all="ignore"):
            typed = self._typed(_EDGES)[0]
            total = np.append(0, np.cumsum(self._added(_EDGES[:-1], _EDGES[1:])))
            if self.kind == "survival":
                if not abs(typed[0] - 1) < 1e-9:
                    raise RPGTError(f"the survival must start at 1, and is {typed[0]:.6g} at t = 0")
                total = np.where(typed < 0.99, -np.log(typed), total)
                faults = {"is negative": typed < -1e-13, "rises": np.diff(typed, prepend=1) > 1e-13}
            else:
                faults = {"is negative": typed < 0}
            faults["has no value"] = np.isnan(typed) & (np.fmax.accumulate(total) < 40)
        gone = np.append(total > 700, True).argmax() if self.kind == "hazard" else len(total)
        for first, fault in sorted(
            (wrong[:gone].argmax(), fault) for fault, wrong in faults.items() if wrong[:gone].any()
        ):
            raise RPGTError(
                f"it is no law, because its {self.kind} {fault} at about t = {_EDGES[first] * (first > 0):.3g}"
            )
        end = int(np.append(~(total < 700), True).argmax())
        times, total = _EDGES[:end], np.maximum.accumulate(total[:end])
        mass = times * np.exp(-total)
        if end < 2 or (end == len(_EDGES) and mass[-1] > 1e-13 * mass.sum()):
            raise RPGTError(
                "it has no finite mean" + (": its survival falls too slowly, or not to 0" if end > 1 else "")
            )
        return times, total

    def hazard(self, t: Array) -> Array:
        (times, total), t = self.table, np.asarray(t, dtype=float)
        inside = np.clip(t, times[0], times[-1])
        panel = np.searchsorted(times, inside, side="right") - 1
        return np.where(t > times[-1], np.inf, total[panel] + self._added(np.asarray(times[panel]), np.asarray(inside)))

    def survival(self, t: Array) -> Array:
        return np.asarray(np.exp(-self.hazard(t)))

    def density(self, t: Array) -> Array:
        return np.asarray(np.maximum(np.nan_to_num(self._rate(t), posinf=0), 0) * self.survival(t))

    @cached_property
    def _quantiles(self) -> tuple[Array, Array]:
        hazards = np.linspace(-30, 4, 4000)
        return hazards, np.log(self.at_hazard(np.exp(hazards)))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return np.asarray(np.exp(np.interp(np.log(random.standard_exponential(count)), *self._quantiles)))


class CustomLaw(Distribution):
    family = "custom"
    signature = ("survival|hazard",)

    def requirements(self) -> Needs:
        return iter(())

    def inputs(self) -> list[Expr]:
        return [variable(name) for own in self.arguments.values() for name in own.names if name != "t"]

    def duration(self, value: Numbers) -> Custom:
        ((kind, expression),) = self.arguments.items()
        return _custom(
            kind, expression, expression.tree, tuple((str(name), float(value(name))) for name in self.inputs())
        )

    def check(self, value: Numbers) -> None:
        _ = self.duration(value).table

    def formulas(self, symbolic: Symbols) -> Formulas:
        from sympy import Add, Dummy, Integral, Symbol, exp

        ((kind, expression),), t, x = self.arguments.items(), Symbol("t"), Dummy("x")
        survival = typed = symbolic(expression)
        if kind == "hazard":
            powers = [
                term.as_coeff_exponent(t) for term in Add.make_args(typed.expand(mul=True, power_base=True, force=True))
            ]
            plain = not any(c.has(t) or n == -1 for c, n in powers)
            survival = exp(
                -Add(*(c * t ** (n + 1) / (n + 1) for c, n in powers))
                if plain
                else -Integral(typed.subs(t, x), (x, 0, t))
            )
        density = typed * survival if kind == "hazard" else -survival.diff(t)
        return Formulas(lambda age: survival.subs(t, age), lambda age: density.subs(t, age))


@lru_cache(maxsize=64)
def _custom(kind: str, expression: Expr, _: object, values: tuple[tuple[str, float], ...]) -> Custom:
    """The same law keeps its table."""
    return Custom(kind, expression, values)


DISTRIBUTION = CustomLaw
