"""What every law has, and how users write one: `weibull(shape=2, mean=3)`. The laws themselves are in laws/."""

import pkgutil
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, NamedTuple, SupportsFloat, TypeAlias

from rpgt.documents.greek import GREEK
from rpgt.errors import MissingValueError, RPGTError, quoted, unknown
from rpgt.model.distributions import families
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import Expr, constant

if TYPE_CHECKING:
    import sympy

FAMILIES = tuple(module.name for module in pkgutil.iter_modules(families.__path__))
Numbers = Callable[[Expr], SupportsFloat]
Formula: TypeAlias = "sympy.Expr"
Symbols = Callable[[Expr], Formula]
Curve = Callable[[Formula], Formula]
Needs = Iterator[tuple[str, Expr, str]]


class Formulas(NamedTuple):
    """A law in SymPy. What it lacks is named, or written as an integral; a mean can come from the transform.

    `jumps(k, rate, biased)` is the chance that a Poisson process jumps k times or more within the time, or if
    `biased` within a time that is drawn in proportion to its length. `transform_in_floats` does not subtract.
    """

    survival: Curve | None = None
    density: Curve | None = None
    transform: Curve | None = None
    mean: Formula = None
    jumps: Callable[[int, Formula, bool], Formula] | None = None
    transform_in_floats: Curve | None = None
    weibull: tuple[Formula, Formula] | None = None  # (k, c), if the survival is exp(-c t^k)


@dataclass(frozen=True)
class Distribution:
    """A law with its arguments; this class itself is the general law. `copy_of` names a clock whose law it shares.

    In a `signature`, "a|b" means exactly one of the two. An argument must be positive unless `kinds` says otherwise.
    """

    arguments: dict[str, Expr]
    copy_of: str | None = None

    family: ClassVar[str] = "general"
    signature: ClassVar[tuple[str, ...]] = ()
    kinds: ClassVar[Mapping[str, str]] = {}
    memoryless: ClassVar[bool] = False
    fixed: ClassVar[bool] = False
    times: ClassVar[tuple[str, ...]] = ("continuous",)
    shifts: ClassVar[bool] = True  # whether it takes `location`
    hints: ClassVar[Mapping[str, str]] = {}  # for arguments that it does not take

    def __str__(self) -> str:
        inside = ", ".join(f"{name}={value}" for name, value in self.arguments.items())
        return self.copy_of or (f"{self.family}({inside})" if inside else self.family)

    @property
    def title(self) -> str:
        """The law's name in a report."""
        return self.family.replace("_", " ")

    def as_gamma(self) -> tuple[Expr, Expr] | None:
        return None

    def bounds(self) -> tuple[Expr, Expr | None]:
        return constant(0), None

    def requirements(self) -> Needs:
        """(what, its expression, the kind of value that it must be)."""
        for name, value in self.arguments.items():
            yield name, value, self.kinds.get(name, "positive")

    def duration(self, value: Numbers) -> Duration:
        raise NotImplementedError

    def formulas(self, symbolic: Symbols) -> Formulas:
        return Formulas()

    def conditional(self, symbolic: Symbols, given: Formula) -> Formulas | None:
        """The formulas given the failure time before it, if the law depends on that."""
        return None

    def in_steps(self, symbolic: Symbols) -> Formulas:
        """The formulas in discrete time: P(T > t), P(T = t + 1), and the mean of (1 + s)^-T."""
        return self.formulas(symbolic)

    def inputs(self) -> list[Expr]:
        """The expressions whose values decide the law."""
        return list(self.gamma_form or self.arguments.values())

    def check(self, value: Numbers) -> None:
        """Raise an error if values that meet the requirements still give no law."""

    def floats(self, value: Numbers) -> dict[str, float]:
        return {name: float(value(argument)) for name, argument in self.arguments.items()}

    @cached_property
    def gamma_form(self) -> tuple[Expr, Expr] | None:
        """(shape, rate per stage), if this is a gamma law."""
        return self.as_gamma()

    @cached_property
    def support(self) -> tuple[Expr, Expr | None]:
        """The least and the greatest duration; None if there is no greatest."""
        return self.bounds()


def distribution_class(family: str) -> type[Distribution]:
    found: type[Distribution] = import_module(f"{families.__name__}.{family}").DISTRIBUTION
    return found


def duration(clock: str, law: Distribution, value: Numbers) -> Duration:
    """The law of a clock in numbers, where `value` gives the number for an expression."""
    if law.family == "general":
        raise MissingValueError(without_numbers(law.copy_of or clock))
    return law.duration(value)


def without_numbers(clock: str) -> str:
    return (
        f"clock {clock!r} is general, so it gives formulas but no numbers; name its law, "
        f'as in --set "{clock}=weibull(shape=2, mean=3)"'
    )


def usage(family: str) -> str:
    return f"{family}({', '.join(options.split('|')[0] + '=...' for options in distribution_class(family).signature)})"


def parse_distribution(text: str, expression: Callable[[str], Expr]) -> Distribution:
    """Read `family(name=expression, ...)`."""
    match = re.fullmatch(r"(\w+)\s*(?:\((.*)\))?", text.strip(), re.DOTALL)
    if not match:
        hint = "; inside {...}, put the whole distribution in quotes" if text.count("(") > text.count(")") else ""
        raise RPGTError(f"cannot read the distribution {quoted(text)}; write it like weibull(shape=2, mean=3){hint}")
    family = match[1].lower()
    if family not in FAMILIES:
        raise RPGTError(unknown("distribution", match[1], FAMILIES))
    allowed = [name for options in distribution_class(family).signature for name in options.split("|")]
    kind = distribution_class(family)
    allowed += ["location"] * (kind.shifts and kind is not Distribution)
    arguments: dict[str, Expr] = {}
    for part in filter(str.strip, re.split(r";|,(?![0-9])|(?<![0-9]),", match[2] or "")):
        name, equals, value = part.partition("=")
        name = {"μ": "mu", "µ": "mu", "σ": "sigma", "θ": "theta"}.get(name.strip(), name.strip().lower())
        if not equals:
            raise RPGTError(f"the arguments of a distribution need names: {usage(family)}")
        if advice := kind.hints.get(GREEK.get(name, name)):
            raise RPGTError(f"{family}: {name} {advice}")
        if name not in allowed:
            raise RPGTError(f"{family}: {unknown('argument', name, allowed)}")
        if name in arguments:
            raise RPGTError(f"{family}: {name} is given twice")
        arguments[name] = expression(value)
    for options in distribution_class(family).signature:
        given = [name for name in options.split("|") if name in arguments]
        if len(given) != 1:
            need = options.replace("|", " or ")
            raise RPGTError(f"{family} takes {need}, not both" if given else f"{family} needs {need}: {usage(family)}")
    for name in (
        name for name, value in arguments.items() if "t" in value.names and name not in ("survival", "hazard")
    ):
        raise RPGTError(f"{family}: {name} cannot depend on the time t; for that, write custom(hazard=...)")
    if "location" in arguments:
        from rpgt.model.distributions.shifted import ShiftedDistribution

        return ShiftedDistribution(arguments, None, kind)
    return kind(arguments)
