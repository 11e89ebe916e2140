"""The laws in symbols: densities, survival functions, means and Laplace transforms."""

import math
from functools import cached_property

import sympy
from sympy import exp, oo

from rpgt.kernel.symbols import Symbolic, mark, t
from rpgt.model.distributions.distribution import Curve, Distribution, Formulas

_z = sympy.Dummy("z")


class SymbolicDistribution:
    """A clock's law. If it is `unspecified` it is only named: g(t), its survival g~(t), g*(s) and mean[g].

    With `given`, a bivariate exponential repair time is conditional on that failure time. If `in_floats`, the
    formulas are meant for exported code, which works in floating point.
    """

    def __init__(
        self,
        clock: str,
        law: Distribution,
        symbolic: Symbolic,
        unspecified: bool,
        given: sympy.Expr | None = None,
        steps: bool = False,
        in_floats: bool = False,
    ) -> None:
        conditional = None if given is None else law.conditional(symbolic, given)
        self.name, self.general = law.copy_of or clock, unspecified or law.family == "general"
        self.forms = Formulas() if unspecified else conditional or (law.in_steps if steps else law.formulas)(symbolic)
        form = law.gamma_form
        self.shape: sympy.Expr = form and symbolic(form[0])
        self.rate: sympy.Expr = form and symbolic(form[1])
        self.is_gamma = bool(form) and not (unspecified or conditional)
        self.memoryless = law.memoryless and not conditional
        low, high = (None if unspecified or bound is None else symbolic(bound) for bound in law.support)
        self.low, self.high = low or 0, high or oo
        self.fixed = low if law.fixed else None
        self.in_floats = in_floats

    def integral(self, integrand: sympy.Expr, age: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        """An integral that has this distribution's density as a factor.

        A shifted density can be infinite where it begins, and floats cannot tell the ages just after that apart.
        So in floats the variable of integration is the time since the density began.
        """
        origin = self.low if self.in_floats else 0
        if origin != 0:
            integrand = integrand.subs(age, age + origin)
        return sympy.Integral(integrand, (age, low - origin, high if high == oo else high - origin))

    def named(self, suffix: str, argument: sympy.Expr) -> sympy.Expr:
        return sympy.Function(self.name + suffix)(argument)

    def survival(self, age: sympy.Expr) -> sympy.Expr:
        return self.forms.survival(age) if self.forms.survival else self.named("~", age)

    def density(self) -> sympy.Expr:
        """The density at t, between `low` and `high`."""
        return self.forms.density(t) if self.forms.density else self.named("", t)

    @cached_property
    def _transform(self) -> sympy.Expr | None:
        return self.forms.transform(_z) if self.forms.transform else None

    def moment(self, order: int, s: sympy.Expr) -> sympy.Expr:
        """The mean of T^order exp(-sT): the transform at s, or one of its derivatives without the sign."""
        if s == 0 and order <= 1:
            return self.mean() if order else sympy.Integer(1)
        if self.general:
            return (-1) ** order * self.named("*" + "′" * order, s)
        if self._transform is None:
            return self.integral(t**order * exp(-s * t) * self.density(), t, self.low, self.high)
        return ((-1) ** order * self._transform.diff(_z, order) if order else self._transform).xreplace({_z: s})

    def mean(self) -> sympy.Expr:
        if self.general:
            return mark("mean", self.name)
        if self.forms.mean is not None:
            return self.forms.mean
        if self._transform is None:
            return self.integral(t * self.density(), t, self.low, self.high)
        return -self._transform.diff(_z).xreplace({_z: 0})

    def time_moment(self, order: int, s: sympy.Expr) -> sympy.Expr:
        """The integral of t^order exp(-st) over the time for which the clock runs."""
        if s == 0:
            return self.moment(order + 1, s) / (order + 1)
        total = (1 - self.moment(0, s)) / s
        for power in range(1, order + 1):
            total = (power * total - self.moment(power, s)) / s
        return total


def race_moment(
    laws: list[SymbolicDistribution], winner: SymbolicDistribution | None, order: int, s: sympy.Expr
) -> sympy.Expr:
    """`moment` of the clock that wins a race, or with no winner the `time_moment` of the race."""
    if len(laws) == 1:
        return winner.moment(order, s) if winner else laws[0].time_moment(order, s)
    forms = [law.forms.weibull for law in laws if law.forms.weibull]
    if s == 0 and len(forms) == len(laws) and len({shape for shape, _ in forms}) == 1:  # the least is Weibull too
        shape, total, power = forms[0][0], sympy.Add(*(c for _, c in forms)), order + (winner is None)
        share = forms[laws.index(winner)][1] / total if winner else sympy.Rational(1, power)
        return share * sympy.gamma(1 + power / shape) * total ** (-power / shape)
    return race_mean(laws, winner, lambda age: age**order * exp(-s * age))


def race_mean(
    laws: list[SymbolicDistribution],
    winner: SymbolicDistribution | None,
    weight: Curve,
    until: sympy.Expr = oo,
    age: sympy.Symbol = t,
) -> sympy.Expr:
    """The mean of weight(age) where a clock wins a race; with no winner, its integral over the race.

    It counts only what happens before `until`, and integrates over the symbol `age`.
    """
    rivals = [law for law in laws if law is not winner]
    if winner and winner.fixed is not None:
        ring = weight(winner.fixed) * math.prod(law.survival(winner.fixed) for law in rivals)
        return ring if until == oo else sympy.Piecewise((ring, until > winner.fixed), (0, True))
    integrand = weight(age) * math.prod(law.survival(age) for law in rivals if law.fixed is None)
    low, high = winner.low if winner else 0, sympy.Min(until, *(law.high for law in laws))
    if winner:
        integrand *= winner.density().subs(t, age)
    cuts = [sympy.Min(low, high) if low else 0, high]
    # Numerical integration needs a cut wherever a rival's survival function begins to fall.
    for kink in dict.fromkeys(law.low for law in rivals if law.fixed is None and law.low):
        inner_cuts = (sympy.Max(a, sympy.Min(kink, b)) for a, b in zip(cuts, cuts[1:]))  # in ascending order
        cuts = [cuts[0], *inner_cuts, high]
    if winner:
        return sympy.Add(*(winner.integral(integrand, age, a, b) for a, b in zip(cuts, cuts[1:])))
    return sympy.Add(*(sympy.Integral(integrand, (age, a, b)) for a, b in zip(cuts, cuts[1:])))
