"""The laws that a clock may follow, as users write them: `weibull(shape=2, mean=3)`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from rpgt.errors import RPGTError, quoted, unknown
from rpgt.model.expression import Expr, compose, constant

# Each law's arguments; "a|b" means exactly one of the two.
SIGNATURES = {
    "general": (),
    "exponential": ("rate|mean",),
    "erlang": ("stages", "mean|rate"),
    "gamma": ("shape", "mean|rate"),
    "weibull": ("shape", "scale|mean"),
    "lognormal": ("mu", "sigma"),
    "uniform": ("low", "high"),
    "deterministic": ("value",),
    "rayleigh": ("sigma",),
    "lindley": ("theta",),
    "bivariate_exponential": ("failure", "repair", "correlation"),
}
_MEMORYLESS = ("exponential", "bivariate_exponential")


@dataclass(frozen=True)
class Law:
    """A distribution and its arguments. `copy_of` names the clock whose law this one shares."""

    family: str
    arguments: dict[str, Expr]
    copy_of: str | None = None

    def __str__(self) -> str:
        inside = ", ".join(f"{name}={value}" for name, value in self.arguments.items())
        return self.copy_of or (f"{self.family}({inside})" if inside else self.family)

    @property
    def memoryless(self) -> bool:
        return self.family in _MEMORYLESS

    @cached_property
    def gamma_form(self) -> tuple[Expr, Expr] | None:
        """(shape, rate per stage), for the laws that are a gamma law. A bivariate exponential's marginal is one."""
        given = self.arguments
        if self.family == "bivariate_exponential":
            return constant(1), compose("m*(1 - r)", m=given["repair"], r=given["correlation"])
        if self.family not in ("exponential", "erlang", "gamma"):
            return None
        shape = given.get("stages", given.get("shape", constant(1)))
        return shape, given["rate"] if "rate" in given else compose("k/m", k=shape, m=given["mean"])

    @cached_property
    def support(self) -> tuple[Expr, Expr | None]:
        """The least and the greatest duration; None if there is no greatest."""
        if self.family == "uniform":
            return self.arguments["low"], self.arguments["high"]
        if self.family == "deterministic":
            return self.arguments["value"], self.arguments["value"]
        return constant(0), None

    def requirements(self) -> Iterator[tuple[str, Expr, str]]:
        """(what, its expression, the kind of value that it must be)."""
        kinds = {"stages": "whole", "mu": "real", "low": "not negative", "correlation": "below one"}
        for name, value in self.arguments.items():
            yield name, value, kinds.get(name, "positive")
        if self.family == "uniform":
            yield "high - low", compose("b - a", a=self.arguments["low"], b=self.arguments["high"]), "positive"


def without_numbers(clock: str) -> str:
    return (
        f"clock {clock!r} is general, so it gives formulas but no numbers; name its law, "
        f'as in --set "{clock}=weibull(shape=2, mean=3)"'
    )


def usage(family: str) -> str:
    return f"{family}({', '.join(options.split('|')[0] + '=...' for options in SIGNATURES[family])})"


def parse_law(text: str, expression: Callable[[str], Expr]) -> Law:
    """Read `family(name=expression, ...)`."""
    match = re.fullmatch(r"(\w+)\s*(?:\((.*)\))?", text.strip(), re.DOTALL)
    if not match:
        hint = "; inside {...}, put the whole distribution in quotes" if text.count("(") > text.count(")") else ""
        raise RPGTError(f"cannot read the distribution {quoted(text)}; write it like weibull(shape=2, mean=3){hint}")
    family = match[1].lower()
    if family not in SIGNATURES:
        raise RPGTError(unknown("distribution", match[1], SIGNATURES))
    allowed = [name for options in SIGNATURES[family] for name in options.split("|")]
    arguments: dict[str, Expr] = {}
    for part in filter(str.strip, re.split(r";|,(?![0-9])|(?<![0-9]),", match[2] or "")):
        name, equals, value = part.partition("=")
        name = {"μ": "mu", "µ": "mu", "σ": "sigma", "θ": "theta"}.get(name.strip(), name.strip().lower())
        if not equals:
            raise RPGTError(f"the arguments of a distribution need names: {usage(family)}")
        if name not in allowed:
            raise RPGTError(f"{family}: {unknown('argument', name, allowed)}")
        if name in arguments:
            raise RPGTError(f"{family}: {name} is given twice")
        arguments[name] = expression(value)
    for options in SIGNATURES[family]:
        given = [name for name in options.split("|") if name in arguments]
        if len(given) != 1:
            need = options.replace("|", " or ")
            raise RPGTError(f"{family} takes {need}, not both" if given else f"{family} needs {need}: {usage(family)}")
    return Law(family, arguments)
