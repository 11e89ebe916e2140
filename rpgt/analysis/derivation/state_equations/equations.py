"""The state equations of a model, with a supplementary variable for each state in which a general clock runs.

P[j](t) is the probability of state j at time t. If a clock runs in j, the unknown is P[j](x, t), the density of being
in j while that clock has the age x. Let r[j] be the total rate out of j, and h(x) the hazard rate of its clock. Then

    dP[j]/dt = -r[j] P[j](t) + inflow[j](t)                              in a state without a clock;
    ∂P[j]/∂t + ∂P[j]/∂x = -(r[j] + h(x)) P[j](x, t) + Σ a P[i](x, t)     in a state with one;
    P[j](0, t) = inflow[j](t)                                            the boundary condition of the latter.

The sum is over the transitions from i to j, at the rate a, that *carry* the clock, which keeps its age x. The inflow
has all the other transitions into j. Each of these adds

    a P[i](t)                       at the rate a, from a state without a clock;
    a ∫ P[i](x, t) dx               at the rate a, from a state whose clock is dropped or starts afresh;
    p ∫ h(x) P[i](x, t) dx          when the clock of i expires, and leads to j with the probability p.

Without clocks, these are the Chapman-Kolmogorov (forward) equations. In discrete time, the rates are probabilities per
step, and P[j](t + 1) - P[j](t) takes the place of the derivative.

The model must have passed `method_for_state_equations`, so that a state has at most one clock, and in discrete time
none. The hazard rate is left as an unspecified function, and the solution does not use it, so a fixed time is allowed
too.
"""

from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel
from rpgt.analysis.derivation.state_equations.applicability import method_for_state_equations
from rpgt.kernel.symbols import indexed_symbol, t
from rpgt.model.system import System

_AGE_LETTERS = ("x", "y", "z", "u")  # the first that is not one of the user's names is taken


class Form(Enum):
    """The three forms of the equations."""

    IN_TIME = auto()
    TRANSFORMED = auto()  # by the Laplace transform in t, or in discrete time by the generating function in h
    STEADY_STATE = auto()


class StateEquation(NamedTuple):
    """An equation whose right side is a sum, with its terms in the order in which an author would write them."""

    left: sympy.Expr
    terms: tuple[sympy.Expr, ...]

    def in_sympy(self) -> sympy.Eq:
        """Return the equation as SymPy holds one."""
        return sympy.Eq(self.left, sympy.Add(*self.terms), evaluate=False)


class StateEquations:
    """The writer of one form of a model's equations.

    If `absorbing`, every failed state is absorbing. The unknowns are then named P_f[j]. The
    `zero_states` are known to have the probability zero, and their terms are left out.

    Attributes
    ----------
    age : sympy.Symbol
        The supplementary variable x.
    """

    def __init__(
        self, model: SymbolicModel, form: Form, absorbing: bool = False, zero_states: Collection[int] = ()
    ) -> None:
        self.model = model
        self.form = form
        self._kernel = model.kernel(KernelVariant("transforms", absorbing))
        self.chain = self._kernel.chain
        self._diagram = self.chain.diagram
        self._initial_probabilities = self._kernel.initial_probabilities()

        free_letters = [letter for letter in _AGE_LETTERS if not model.system.names.kind(letter)]
        self.age = sympy.Symbol(free_letters[0] if free_letters else "x′")  # no user's name has a prime
        self._time_arguments = {Form.IN_TIME: [t], Form.TRANSFORMED: [model.transform_variable]}.get(form, [])

        self._entering: list[list[int]] = [[] for _ in range(self.chain.size)]  # the transitions into each state
        for state, transitions in enumerate(self.chain.leaving):
            for transition in () if state in zero_states else transitions:
                self._entering[self._diagram.targets[transition]].append(transition)

    # The unknowns.

    def has_clock(self, state: int) -> bool:
        """Return whether a state has a supplementary variable. A failed state in which the process stops has none."""
        return state in self._diagram.running_clocks and not self.chain.stopped[state]

    def _name(self, state: int) -> str:
        kind = "P_f" if self.chain.absorbing else "P"
        if self.form is Form.TRANSFORMED:
            kind += "*"
        return str(indexed_symbol(kind, self.chain.name(state)).name)

    def probability(self, state: int) -> sympy.Expr:
        """Return the probability of a state, or its transform. In the steady state it is a plain symbol."""
        if self.form is Form.STEADY_STATE:
            return sympy.Symbol(self._name(state))
        return sympy.Function(self._name(state))(*self._time_arguments)

    def density(self, state: int, age: sympy.Expr | int | None = None) -> sympy.Expr:
        """Return the density of a state with a clock, at the age x or at a given one."""
        return sympy.Function(self._name(state))(self.age if age is None else age, *self._time_arguments)

    def clock_of(self, state: int) -> str:
        """Return the name of a state's clock, or that of the clock which it is declared to be a copy of."""
        (clock,) = self._diagram.running_clocks[state]
        return self._kernel.distribution(clock).name

    def _hazard(self, state: int) -> sympy.Expr:
        return sympy.Function(indexed_symbol("hazard", self.clock_of(state)).name)(self.age)

    def expiry_rate(self, state: int) -> sympy.Expr:
        """Return the rate at which the clock expires in a state: the integral of h(x) P(x, t)."""
        return sympy.Integral(self._hazard(state) * self.density(state), (self.age, 0, sympy.oo))

    # The equations.

    def of_states(self, states: list[int] | None = None) -> list[StateEquation]:
        """Return the equation of each of these states, by default of all."""
        if states is None:
            states = list(range(self.chain.size))
        return [self._with_clock(state) if self.has_clock(state) else self._without_clock(state) for state in states]

    def boundary_conditions(self, states: list[int] | None = None) -> list[StateEquation]:
        """Return the boundary condition at x = 0 of each of these states that has a clock, by default of all."""
        if states is None:
            states = list(range(self.chain.size))
        return [
            StateEquation(self.density(state, age=0), (*self.initial_term(state), *self._inflow(state)))
            for state in states
            if self.has_clock(state)
        ]

    def initial_conditions(self) -> list[StateEquation]:
        """Return the unknowns that are not zero at t = 0. A clock that runs then has the age 0."""
        conditions = []
        for state, probability in self._initial_probabilities.items():
            if self.has_clock(state):
                left, right = self.density(state), probability * sympy.DiracDelta(self.age)
            else:
                left, right = self.probability(state), sympy.sympify(probability)
            conditions.append(StateEquation(left.subs(t, 0), (right,)))
        return conditions

    def initial_term(self, state: int) -> list[sympy.Expr]:
        """Return what the initial condition adds to a transformed equation, as a list of one term or of none."""
        if self.form is Form.TRANSFORMED and state in self._initial_probabilities:
            return [sympy.sympify(self._initial_probabilities[state])]
        return []

    def _without_clock(self, state: int) -> StateEquation:
        unknown = self.probability(state)
        exit_rate = self._exit_rate(state)
        inflow = self._inflow(state)
        if self.form is Form.STEADY_STATE:
            return StateEquation(exit_rate * unknown, inflow)

        s = self.model.transform_variable
        if self.model.is_discrete:
            staying = self._simplified(1 - exit_rate)
            if self.form is Form.IN_TIME:
                return StateEquation(unknown.subs(t, t + 1), _nonzero(staying * unknown, *inflow))
            # Here s stands for the h of the generating function Σ h^t P(t), so one step later is one more factor s.
            later_steps = [s * term for term in inflow]
            return StateEquation((1 - s * staying) * unknown, (*self.initial_term(state), *later_steps))

        if self.form is Form.IN_TIME:
            return StateEquation(sympy.Derivative(unknown, t), _nonzero(sympy.Mul(-1, exit_rate, unknown), *inflow))
        return StateEquation((s + exit_rate) * unknown, (*self.initial_term(state), *inflow))

    def _with_clock(self, state: int) -> StateEquation:
        unknown = self.density(state)
        left = sympy.Derivative(unknown, self.age)
        exit_rate = self._exit_rate(state) + self._hazard(state)
        if self.form is Form.IN_TIME:
            left += sympy.Derivative(unknown, t)
        elif self.form is Form.TRANSFORMED:
            exit_rate += self.model.transform_variable

        carrying = [transition for transition in self._arrivals(state) if self.chain.carried[transition]]
        arrivals = self._terms([(self.density(self._diagram.sources[k]), k) for k in carrying])
        return StateEquation(left, (sympy.Mul(-1, exit_rate, unknown), *arrivals))

    # Their terms.

    def _changes_nothing(self, transition: int) -> bool:
        """Return whether a transition leads from a state to itself, and leaves the age of any clock as it is."""
        source = self._diagram.sources[transition]
        is_loop = source == self._diagram.targets[transition]
        return bool(is_loop and (self.chain.carried[transition] or not self.has_clock(source)))

    def _arrivals(self, state: int) -> list[int]:
        return [transition for transition in self._entering[state] if not self._changes_nothing(transition)]

    def _exit_rate(self, state: int) -> sympy.Expr:
        """Return the total of the constant rates out of a state."""
        rates = [
            self._kernel.weight(transition)
            for transition in self.chain.leaving[state]
            if not self._diagram.transitions[transition].clock and not self._changes_nothing(transition)
        ]
        return self._simplified(sympy.Add(*rates))

    def _inflow(self, state: int) -> tuple[sympy.Expr, ...]:
        """Return the terms for the transitions into a state that carry no clock."""
        flows = []
        for transition in self._arrivals(state):
            source = int(self._diagram.sources[transition])
            if self.chain.carried[transition]:
                continue
            if self._diagram.transitions[transition].clock:
                flows.append((self.expiry_rate(source), transition))
            elif self.has_clock(source):
                flows.append((sympy.Integral(self.density(source), (self.age, 0, sympy.oo)), transition))
            else:
                flows.append((self.probability(source), transition))
        return self._terms(flows)

    def _terms(self, flows: list[tuple[sympy.Expr, int]]) -> tuple[sympy.Expr, ...]:
        """Return each unknown times the weight of its transition. Parallel transitions share one term."""
        weights: dict[sympy.Expr, sympy.Expr] = {}
        for unknown, transition in flows:
            weights[unknown] = weights.get(unknown, 0) + self._kernel.weight(transition)
        return _nonzero(*(self._simplified(weight) * unknown for unknown, weight in weights.items()))

    def _simplified(self, total: sympy.Expr) -> sympy.Expr:
        """Return a sum of rates in which p*a + q*a has become a, if the model defines q as 1 - p."""
        return self.model.kept_parameters.simplified(total)


def equations_in_time(system: System, kind: str | None = None) -> list[StateEquation]:
    """Return a model's equations and then their boundary conditions. `kind` is as for `method_for_state_equations`."""
    method = method_for_state_equations(system, kind, most_states=limits.FORMULA_STATES)
    equations = StateEquations(SymbolicModel(system, method, all_or_none=True), Form.IN_TIME)
    return [*equations.of_states(), *equations.boundary_conditions()]


def _nonzero(*terms: sympy.Expr) -> tuple[sympy.Expr, ...]:
    return tuple(term for term in terms if term != 0)
