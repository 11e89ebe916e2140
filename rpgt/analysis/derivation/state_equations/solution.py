"""The solution of the state equations, in transforms or in the steady state.

The equation in x of a state u with a clock is linear, and is solved by

    P*[u](x, s) = Σ E[i,u](x) exp(-sx) Ḡ(x) P*[i](0, s).

Here Ḡ is the clock's survival function, and the sum is over the states i in which the clock can start. E[i,u](x) is the
probability of being in u when the clock has the age x, given that it started in i and has not expired. The symbolic
kernel has the integrals of these terms over x, written in the clock's transform. It calls them the *occupancy* of a
regeneration cycle from i, and it calls the variable s its *discount*.

So one unknown y[i] remains for each regenerative state i. They satisfy

    d[j] y[j] = (initial probability of j) + Σ y[i] w[i,j],

in which the kernel supplies the following, where r is the state's total rate:

=======================  ==========================  =============================================================
quantity                 if no clock runs in i       if a clock runs in i
=======================  ==========================  =============================================================
y[i]                     P*[i](s)                    the boundary value P*[i](0, s)
d[i]                     s + r                       1
w[i,j], `embedded_row`   the rate from i to j        the transform of the density of a next regeneration in j
`scale`                  r                           1
`cycle_time`             1                           the transform of the probability that the cycle still lasts
=======================  ==========================  =============================================================

In both cases d[i] = Σ w[i,j] + s * cycle_time. So, except at the initial state 0, these are the balance equations of a
chain in which each state i also leads back to 0, with the weight s * cycle_time. State elimination solves those
relative to y[0]. The equation of the initial state then gives

    y[0] = 1 / (d[0] - w[0,0] - Σ w[i,0] y[i]/y[0]),    where the sum is over the other states i.

The steady state is the same with s = 0, and with the condition that the probabilities sum to 1 in place of that last
equation.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, partial

import sympy

from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, regenerative_states
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.state_equations.abbreviations import Abbreviations
from rpgt.analysis.derivation.state_equations.equations import Form, StateEquation, StateEquations
from rpgt.elimination.nested import size
from rpgt.elimination.polynomials import tidy
from rpgt.elimination.states import Rows
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.exponential_sums import state_probabilities

Coefficients = dict[int, sympy.Expr]  # the unknown y of each regenerative state, divided by a common factor


class StateSolver:
    """The solver of the transformed or the steady-state form of a model's equations.

    An absorbing chain has no steady state. With that form, only `from_the_start` applies to it. It then gives the
    transforms at s = 0, which are the mean times in the states before a failure.

    Attributes
    ----------
    kernel : SymbolicKernel
        The kernel, in the unspecified transforms of the clocks.
    """

    def __init__(self, equations: StateEquations, abbreviations: Abbreviations) -> None:
        self.equations = equations
        self._model = equations.model
        self._chain = equations.chain
        self._abbreviations = abbreviations
        self._is_transformed = equations.form is Form.TRANSFORMED
        self._discount = self._model.transform_discount if self._is_transformed else 0
        self.kernel = self._model.kernel_at_values(KernelVariant("transforms", self._chain.absorbing, self._discount))

    def shortened(self, formula: sympy.Expr) -> sympy.Expr:
        """Return a quantity of the kernel in the shorter of its own form and that of one fraction."""
        formula = sympy.sympify(formula)
        return self._readable(min(tidy(formula), formula, key=size))

    def _readable(self, formula: sympy.Expr) -> sympy.Expr:
        return self._abbreviations.with_roots_named(readable(formula, self._model))

    def unknown(self, state: int) -> sympy.Expr:
        """Return the unknown y of a regenerative state."""
        if self.equations.has_clock(state):
            return self.equations.density(state, age=0)
        return self.equations.probability(state)

    # The equations in x, and what is left when they are solved. These are for continuous time only.

    def densities(self) -> list[StateEquation]:
        """Return the density of each state with a clock, in terms of the boundary values."""
        age = self.equations.age
        without_discount = self._model.kernel_at_values(KernelVariant("transforms", self._chain.absorbing))
        terms: dict[int, list[sympy.Expr]] = {}
        for entry in filter(self.equations.has_clock, regenerative_states(self._chain)):
            states = self._chain.subordinated_states(entry)  # those that can be reached while its clock runs
            subordinated = without_discount.subordinated_chain(states, [entry])
            survival = self.kernel.distribution(subordinated.clock_names[0]).survival(age)
            from_entry = state_probabilities(subordinated, states.index(entry), without_discount.merge_rates)
            for position, exponentials in from_entry.items():
                probability = sympy.Add(
                    *(
                        coefficient * age**power * sympy.exp(-(rate + self._discount) * age)
                        for (rate, power), coefficient in exponentials.items()
                    )
                )
                probability = self._readable(sympy.factor_terms(probability))
                terms.setdefault(states[position], []).append(probability * survival * self.unknown(entry))
        return [StateEquation(self.equations.density(state), tuple(terms[state])) for state in sorted(terms)]

    def integrated_densities(self) -> list[StateEquation]:
        """Return the probability of each state with a clock, in terms of the boundary values."""
        equations = []
        for state in filter(self.equations.has_clock, range(self._chain.size)):
            terms = self._sum_over_unknowns(partial(self.time_in, [state]))
            if terms:
                equations.append(StateEquation(self.equations.probability(state), terms))
        return equations

    def reduced_equations(self) -> list[StateEquation]:
        """Return the linear equations that the unknowns y satisfy."""
        equations = []
        for state in regenerative_states(self._chain):
            terms = self._sum_over_unknowns(partial(self._row_entry, state))
            left = self.shortened(self._diagonal_coefficient(state)) * self.unknown(state)
            equations.append(StateEquation(left, (*self.equations.initial_term(state), *terms)))
        return equations

    def _sum_over_unknowns(self, amount_of: Callable[[int], sympy.Expr]) -> tuple[sympy.Expr, ...]:
        amounts = {state: amount_of(state) for state in regenerative_states(self._chain)}
        return tuple(self.shortened(amount) * self.unknown(state) for state, amount in amounts.items() if amount != 0)

    @cached_property
    def _rows(self) -> Rows:
        return {state: self.kernel.embedded_row(state) for state in regenerative_states(self._chain)}

    def _row_entry(self, target: int, source: int) -> sympy.Expr:
        return self._rows[source].get(target, sympy.Integer(0))

    def _diagonal_coefficient(self, state: int) -> sympy.Expr:
        """Return d[state]. The kernel's scale is the total rate of a state without a clock."""
        return sympy.Integer(1) if self.equations.has_clock(state) else self.kernel.scale(state) + self._discount

    def time_in(self, states: Iterable[int], entry: int) -> sympy.Expr:
        """Return the factor with which the unknown of `entry` adds to the total probability of some states."""
        occupancy = self.kernel.cycle_occupancy(entry)
        return sympy.Add(*(occupancy.get(state, 0) for state in states))

    # The solution of those equations.

    def relative_solution(self, rows: Rows, base: int) -> Coefficients:
        """Return the solution of the balance equations of some rows, relative to the base."""
        # A row of a state with a clock has the probabilities of the ways in which a cycle can end, which sum to 1.
        totals = {state: sympy.Integer(1) for state in rows if self.equations.has_clock(state)}
        return self._abbreviations.relative_solution(rows, totals, base, self._readable)

    def in_closed_class(self, embedded: EmbeddedChain) -> Coefficients:
        """Return the steady-state unknowns of one closed class, relative to its base state."""
        return self.relative_solution(self.kernel.embedded_rows(embedded), embedded.base)

    def from_the_start(self) -> tuple[Coefficients, sympy.Expr]:
        """Return the transforms y relative to that of the initial state, and the latter as a formula.

        If the initial state is random, the first are the transforms themselves, and the second is 1.
        """
        chain = self._chain
        # In discrete time the equations are multiplied by h. That turns the discount (1 - h)/h into 1 - h, and gives
        # the generating functions (geometric transforms), in which step t has the weight h^t.
        step_factor = self._model.transform_variable if self._model.is_discrete and self._is_transformed else 1
        discount = sympy.sympify(step_factor * self._discount)
        is_random = len(chain.starts) > 1
        base = chain.origin if is_random else chain.initial  # `origin` is an added node, from which the start is drawn

        # In an absorbing chain, the initial probabilities leave out the failed states.
        rows: Rows = {base: self._model.initial_probabilities(chain)} if is_random else {}
        for state, row in self._rows.items():
            weights = {target: step_factor * weight for target, weight in row.items()}
            rows[state] = {target: weight for target, weight in weights.items() if not chain.stopped[target]}
            failing = [weight for target, weight in weights.items() if chain.stopped[target]]
            # A failure ends the process just as the discount does, so both lead back to the base.
            ending = sympy.Add(discount * self.kernel.cycle_time(state), *failing)
            if ending != 0 and state != base:  # a return from the base to itself would change nothing
                rows[state][base] = rows[state].get(base, 0) + ending

        coefficients = self.relative_solution(rows, base)
        if is_random:
            del coefficients[base]
            return coefficients, sympy.Integer(1)
        # The equation of the initial state, in which `diagonal` is d[0] - w[0,0].
        diagonal = step_factor * self.shortened(self.kernel.scale(base) - self._row_entry(base, base))
        if not self.equations.has_clock(base):
            diagonal += discount
        others = {state: coefficient for state, coefficient in coefficients.items() if state != base}
        returns = self.total(others, lambda state: step_factor * self._row_entry(base, state))
        return coefficients, 1 / (diagonal - returns)

    def total(self, coefficients: Coefficients, amount_of: Callable[[int], sympy.Expr]) -> sympy.Expr:
        """Return the sum over the regenerative states of each one's coefficient times its amount."""
        return sympy.Add(*(self.shortened(amount_of(state)) * coefficients[state] for state in coefficients))
