"""The clocks' distributions in SymPy: densities, survival functions, means and Laplace transforms.

For a clock with the time T, the density g and the survival function S, the symbolic kernel needs two integrals:

    moment(k, s)      = integral of t^k exp(-st) g(t) dt,    which is (-1)^k times the kth derivative of g*(s);
    time_moment(k, s) = integral of t^k exp(-st) S(t) dt.

Several clocks that start together are in a *race*, whose *winner* is the first to expire (competing risks). In the same
integrals for a race, g is the winner's density times the survival functions of its rivals, and S is the product of all
the survival functions.
"""

import math
from functools import cached_property
from itertools import pairwise

import sympy
from sympy import exp, oo

from rpgt.kernel.symbols import Symbolic, indexed_symbol, t
from rpgt.model.distributions.base import Curve, Distribution, Formulas

_z = sympy.Dummy("z")  # the variable in which a transform is differentiated


class SymbolicDistribution:
    """The distribution of a clock, in SymPy.

    Parameters
    ----------
    clock : str
        The name of the clock.
    distribution : Distribution
        Its distribution, with expressions for the arguments.
    symbolic : Symbolic
        Converts those expressions to SymPy.
    unspecified : bool
        Whether to ignore the distribution's family, and only name its functions. For the clock g, those are the
        density g(t), the survival function g~(t), the transform g*(s), mean[g] and moment2[g].
    given : sympy.Expr, optional
        A failure time on which a bivariate exponential repair time is to be conditional.
    steps : bool
        Whether time is discrete.
    in_floats : bool
        Whether the formulas are meant for exported code, which works in floating point.

    Attributes
    ----------
    general : bool
        Whether the functions are only named.
    forms : Formulas
        The closed forms that the family has. Each of them may be None.
    shape, rate : sympy.Expr or None
        The arguments as a gamma distribution, if it is one (which includes the Erlang and the exponential).
    low, high : sympy.Expr
        The ends of the support.
    fixed : sympy.Expr or None
        The time, if it is not random.
    """

    def __init__(
        self,
        clock: str,
        distribution: Distribution,
        symbolic: Symbolic,
        unspecified: bool,
        given: sympy.Expr | None = None,
        steps: bool = False,
        in_floats: bool = False,
    ) -> None:
        self.name = distribution.copy_of or clock  # clocks that share a distribution also share its symbols
        self.general = unspecified or distribution.family == "general"
        self.in_floats = in_floats

        conditional_forms = None if given is None else distribution.conditional(symbolic, given)
        if unspecified:
            self.forms = Formulas()
        elif conditional_forms:
            self.forms = conditional_forms
        elif steps:
            self.forms = distribution.in_steps(symbolic)
        else:
            self.forms = distribution.formulas(symbolic)

        self.shape: sympy.Expr = None
        self.rate: sympy.Expr = None
        if distribution.gamma_form:
            self.shape, self.rate = map(symbolic, distribution.gamma_form)
        self.is_gamma = bool(distribution.gamma_form) and not unspecified and not conditional_forms
        self.memoryless = distribution.memoryless and not conditional_forms

        low, high = (None if unspecified or bound is None else symbolic(bound) for bound in distribution.support)
        self.low = low or 0
        self.high = high or oo
        self.fixed = low if distribution.fixed else None

    def integral(self, integrand: sympy.Expr, age: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        """Return the integral over `age` of an integrand that has this distribution's density as a factor.

        A shifted density can be infinite where it begins, and floats cannot tell the ages just after that apart.
        So in floats the variable of integration is the time since the density began.
        """
        origin = self.low if self.in_floats else 0
        if origin != 0:
            integrand = integrand.subs(age, age + origin)
        return sympy.Integral(integrand, (age, low - origin, high if high == oo else high - origin))

    def _named_function(self, suffix: str, argument: sympy.Expr) -> sympy.Expr:
        return sympy.Function(self.name + suffix)(argument)

    def survival(self, age: sympy.Expr) -> sympy.Expr:
        """Return the survival function at an age."""
        return self.forms.survival(age) if self.forms.survival else self._named_function("~", age)

    def density(self) -> sympy.Expr:
        """Return the density at t. The formula holds between `low` and `high`."""
        return self.forms.density(t) if self.forms.density else self._named_function("", t)

    @cached_property
    def _transform(self) -> sympy.Expr | None:
        return self.forms.transform(_z) if self.forms.transform else None

    def moment(self, order: int, s: sympy.Expr) -> sympy.Expr:
        """Return the mean of T^order exp(-sT)."""
        if s == 0 and order == 0:
            return sympy.Integer(1)
        if s == 0 and order == 1:
            return self.mean()
        if s == 0 and order == 2 and self.general:
            return indexed_symbol("moment2", self.name)
        if s == 0 and order == 2 and self.forms.second_moment is not None:
            return self.forms.second_moment
        if self.general:
            return (-1) ** order * self._named_function("*" + "′" * order, s)  # g*(s), g*′(s), g*′′(s), ...
        if self._transform is None:
            return self.integral(t**order * exp(-s * t) * self.density(), t, self.low, self.high)
        if order == 0:
            return self._transform.xreplace({_z: s})
        return ((-1) ** order * self._transform.diff(_z, order)).xreplace({_z: s})

    def mean(self) -> sympy.Expr:
        """Return the mean, in the simplest form that is available."""
        if self.general:
            return indexed_symbol("mean", self.name)  # the symbol mean[g]
        if self.forms.mean is not None:
            return self.forms.mean
        if self._transform is None:
            return self.integral(t * self.density(), t, self.low, self.high)
        return -self._transform.diff(_z).xreplace({_z: 0})

    def time_moment(self, order: int, s: sympy.Expr) -> sympy.Expr:
        """Return the integral of t^order exp(-st) S(t), which integration by parts reduces to `moment`."""
        if s == 0:
            return self.moment(order + 1, s) / (order + 1)
        integral = (1 - self.moment(0, s)) / s
        for power in range(1, order + 1):
            integral = (power * integral - self.moment(power, s)) / s
        return integral


def race_moment(
    race: list[SymbolicDistribution], winner: SymbolicDistribution | None, order: int, s: sympy.Expr
) -> sympy.Expr:
    """Return the `moment` of a race for one winner or, if the winner is None, the race's `time_moment`."""
    if len(race) == 1:
        return winner.moment(order, s) if winner else race[0].time_moment(order, s)

    # A Weibull form (k, c) means that the survival function is exp(-c t^k).
    weibull_forms = [clock.forms.weibull for clock in race if clock.forms.weibull]
    shapes = {shape for shape, _ in weibull_forms}
    if s != 0 or len(weibull_forms) < len(race) or len(shapes) > 1:
        return race_mean(race, winner, lambda age: age**order * exp(-s * age))

    # The least of Weibull times of one shape is Weibull too, with the sum of their c. Each clock wins in proportion to
    # its c, independently of the time.
    (shape,) = shapes
    coefficients = [coefficient for _, coefficient in weibull_forms]
    total = sympy.Add(*coefficients)
    if winner:
        power = order
        factor = coefficients[race.index(winner)] / total
    else:  # the integral of t^k S(t) is the mean of T^(k + 1)/(k + 1)
        power = order + 1
        factor = sympy.Rational(1, power)
    return factor * sympy.gamma(1 + power / shape) * total ** (-power / shape)


def race_mean(
    race: list[SymbolicDistribution],
    winner: SymbolicDistribution | None,
    weight: Curve,
    until: sympy.Expr = oo,
    age: sympy.Symbol = t,
) -> sympy.Expr:
    """Return the integral of weight(t) g(t) for one winner of a race or, if the winner is None, of weight(t) S(t).

    The integral runs from 0 to `until`, and `age` is the symbol that it uses for t.
    """
    rivals = [clock for clock in race if clock is not winner]
    if winner and winner.fixed is not None:
        at_expiry = weight(winner.fixed) * math.prod(rival.survival(winner.fixed) for rival in rivals)
        if until == oo:
            return at_expiry
        return sympy.Piecewise((at_expiry, until > winner.fixed), (0, True))

    # The survival function of a fixed rival is 1 until it expires, so that rival only limits the range.
    random_rivals = [rival for rival in rivals if rival.fixed is None]
    integrand = weight(age) * math.prod(rival.survival(age) for rival in random_rivals)
    high = sympy.Min(until, *(clock.high for clock in race))
    low = 0
    if winner:
        integrand *= winner.density().subs(t, age)
        if winner.low:
            low = sympy.Min(winner.low, high)

    # Numerical integration needs a cut wherever a rival's survival function begins to fall. The cuts may be symbols,
    # so they are kept in ascending order by Min and Max.
    cuts = [low, high]
    for kink in dict.fromkeys(rival.low for rival in random_rivals if rival.low):
        inner_cuts = [sympy.Max(start, sympy.Min(kink, end)) for start, end in pairwise(cuts)]
        cuts = [low, *inner_cuts, high]
    if winner:
        return sympy.Add(*(winner.integral(integrand, age, start, end) for start, end in pairwise(cuts)))
    return sympy.Add(*(sympy.Integral(integrand, (age, start, end)) for start, end in pairwise(cuts)))
