"""What every family of distributions provides. The families themselves are in `families/`.

Throughout, T is the random time, S(t) = P(T > t) its survival function, and f(t) its density. "The transform" is the
Laplace-Stieltjes transform E[exp(-s T)].

The families import SymPy only inside the methods that give formulas, because it is slow to load and solving a model
in numbers does not need it.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, SupportsFloat, TypeAlias

from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import Expr, constant
from rpgt.model.value_kinds import ValueKind

if TYPE_CHECKING:
    import sympy

Formula: TypeAlias = "sympy.Expr"
Curve = Callable[[Formula], Formula]  # a formula as a function of the time t, or of the transform variable s
ToNumber = Callable[[Expr], SupportsFloat]  # gives the value of one of the user's expressions
ToFormula = Callable[[Expr], Formula]  # gives one of the user's expressions in SymPy


class Formulas(NamedTuple):
    """A distribution in SymPy.

    Any field may be None. A derivation then writes it as an integral of the others, takes the moments from the
    transform, or uses a name such as g*(s).
    """

    survival: Curve | None = None
    density: Curve | None = None
    transform: Curve | None = None
    mean: Formula = None
    second_moment: Formula = None  # E[T²]; in discrete time it cannot be left to the transform
    # jumps(k, rate, length_biased) is the probability that a Poisson process of this rate has k or more events within
    # T. If `length_biased`, T has the density t f(t) / E[T] instead of f(t). Exported programs use this in place of
    # sums of transforms whose terms would cancel.
    jumps: Callable[[int, Formula, bool], Formula] | None = None
    transform_in_floats: Curve | None = None  # a form without subtraction, if the usual one loses digits in floats
    # (k, c), if S(t) = exp(-c t^k). The least of several such times with the same k has closed forms.
    weibull: tuple[Formula, Formula] | None = None


class ArgumentRequirement(NamedTuple):
    """The condition that an argument, or an expression in the arguments, is a value of a certain kind."""

    what: str  # its name in an error message
    expression: Expr
    kind: ValueKind


@dataclasses.dataclass(frozen=True)
class Distribution:
    """A distribution as the user wrote it, with an expression for each argument.

    Each family is a subclass, which sets the class variables and overrides at least `duration` and `formulas`. This
    class itself is the general distribution, which is only a name: it gives formulas in g(t) and g*(s), but no numbers.
    """

    arguments: dict[str, Expr]
    copy_of: str | None = None  # for a clock that is declared as in `g2: g`, the clock whose distribution it has

    family: ClassVar[str] = "general"  # the name that users write
    signature: ClassVar[tuple[str, ...]] = ()  # the arguments; "mean|rate" stands for exactly one of the two
    allowed_values: ClassVar[Mapping[str, ValueKind]] = {}  # by argument; one that is not listed must be positive
    memoryless: ClassVar[bool] = False  # whether it is exponential
    fixed: ClassVar[bool] = False  # whether it is deterministic
    times: ClassVar[tuple[str, ...]] = ("continuous",)  # the kinds of time, continuous or discrete, that it is for
    shifts: ClassVar[bool] = True  # whether it takes the further argument `location`
    hints: ClassVar[Mapping[str, str]] = {}  # advice about each argument that it does not take, but that users may try

    def __str__(self) -> str:
        if self.copy_of:
            return self.copy_of
        if not self.arguments:
            return self.family
        arguments = ", ".join(f"{name}={value}" for name, value in self.arguments.items())
        return f"{self.family}({arguments})"

    @property
    def title(self) -> str:
        """The family's name in a report."""
        return self.family.replace("_", " ")

    @cached_property
    def gamma_form(self) -> tuple[Expr, Expr] | None:
        """(shape, rate) if this is a gamma distribution, as the exponential and Erlang ones are, and otherwise None."""
        return None

    @cached_property
    def support(self) -> tuple[Expr, Expr | None]:
        """The least and the greatest possible time. The greatest is None if the time is unbounded."""
        return constant(0), None

    def with_argument(self, name: str, expression: Expr) -> "Distribution":
        """Return the same distribution with one argument replaced."""
        return dataclasses.replace(self, arguments=self.arguments | {name: expression})

    def inputs(self) -> list[Expr]:
        """Return expressions whose values together determine the distribution."""
        return list(self.gamma_form or self.arguments.values())

    def requirements(self) -> Iterator[ArgumentRequirement]:
        """Yield the conditions that the arguments must meet."""
        for name, expression in self.arguments.items():
            yield ArgumentRequirement(name, expression, self.allowed_values.get(name, ValueKind.POSITIVE))

    def check(self, to_number: ToNumber) -> None:
        """Raise an error if values that meet the `requirements` still do not give a distribution."""

    def argument_values(self, to_number: ToNumber) -> dict[str, float]:
        """Return the value of each argument."""
        return {name: float(to_number(expression)) for name, expression in self.arguments.items()}

    def duration(self, to_number: ToNumber) -> Duration:
        """Return the distribution in numbers."""
        raise NotImplementedError

    def formulas(self, to_formula: ToFormula) -> Formulas:
        """Return the distribution in SymPy."""
        return Formulas()

    def in_steps(self, to_formula: ToFormula) -> Formulas:
        """Return the formulas for discrete time, where T is a number of steps.

        The survival function is still P(T > t), but the "density" is P(T = t + 1), and the transform is E[(1 + s)^-T].
        A family that exists only in discrete time gives these as its `formulas`.
        """
        return self.formulas(to_formula)

    def conditional(self, to_formula: ToFormula, failure_time: Formula) -> Formulas | None:
        """Return the formulas of a repair time given the failure time before it, or None if it is independent."""
        return None
