"""The solution of the state equations, in transforms or in the steady state.

The equation in x of a state u with a clock is linear, and is solved by

    P*[u](x, s) = Σ E[i,u](x) exp(-sx) Ḡ(x) P*[i](0, s).

Here Ḡ is the clock's survival function, the sum is over the states i in which the clock can start, and E[i,u](x) is the
probability that the transitions which carry the clock lead from i to u within the time x. The integrals of this over x
are exactly the *occupancy* of a regeneration cycle from i, which the symbolic kernel gives in the clock's transform.

So the unknowns that remain are one for each regenerative state i. Call it y[i]. It is the boundary value P*[i](0, s) if
a clock runs in i, and otherwise P*[i](s). With the kernel's row w[i,j] for a next regeneration in j, they satisfy

    d[j] y[j] = (initial probability of j) + Σ y[i] w[i,j],

where d[j] is 1 for a state with a clock, and otherwise s plus the total rate. Except at the initial state, these are
the balance equations of a chain that is also sent back to the start at the rate s. State elimination solves them
relative to the initial state, whose own equation then gives the common factor. The steady state is the same with s = 0,
and with the condition that the probabilities sum to 1 in place of that last equation.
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

    An absorbing chain has no steady state. For it, that form stands for the transforms at s = 0, which are the mean
    times in the states before a failure.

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
        return readable(min(tidy(formula), formula, key=size), self._model)

    def unknown(self, state: int) -> sympy.Expr:
        """Return the unknown y of a regenerative state."""
        if self.equations.has_clock(state):
            return self.equations.density(state, age=0)
        return self.equations.probability(state)

    # The equations in x, and what is left when they are solved.

    def densities(self) -> list[StateEquation]:
        """Return the density of each state with a clock, in terms of the boundary values."""
        age = self.equations.age
        without_discount = self._model.kernel_at_values(KernelVariant("transforms", self._chain.absorbing))
        terms: dict[int, list[sympy.Expr]] = {}
        for entry in filter(self.equations.has_clock, regenerative_states(self._chain)):
            states = self._chain.subordinated_states(entry)  # those that can be reached while its clock runs
            subordinated = without_discount.subordinated_chain(states, [entry])
            survival = self.kernel.distribution(subordinated.clock_names[0]).survival(age)
            for position, exponentials in state_probabilities(subordinated, 0, without_discount.merge_rates).items():
                presence = sympy.Add(
                    *(
                        coefficient * age**power * sympy.exp(-(rate + self._discount) * age)
                        for (rate, power), coefficient in exponentials.items()
                    )
                )
                presence = readable(sympy.factor_terms(presence), self._model)
                terms.setdefault(states[position], []).append(presence * survival * self.unknown(entry))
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
            left = self.shortened(self._own_coefficient(state)) * self.unknown(state)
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

    def _own_coefficient(self, state: int) -> sympy.Expr:
        """Return d[state]. The kernel's scale is the total rate of a state without a clock."""
        return sympy.Integer(1) if self.equations.has_clock(state) else self.kernel.scale(state) + self._discount

    def time_in(self, states: Iterable[int], entry: int) -> sympy.Expr:
        """Return the factor with which the unknown of `entry` adds to the total probability of some states."""
        occupancy = self.kernel.cycle_occupancy(entry)
        return sympy.Add(*(occupancy.get(state, 0) for state in states))

    # The solution of those equations.

    def relative_solution(self, rows: Rows, base: int) -> Coefficients:
        """Return the solution of the balance equations of some rows, relative to the base."""
        kind = "rho*" if self._is_transformed else "rho"
        # A row of a state with a clock has the probabilities of the ways in which a cycle can end, which sum to 1.
        totals = {
            state: sympy.Integer(1) for state in rows if state < self._chain.size and self.equations.has_clock(state)
        }
        return self._abbreviations.relative_solution(rows, totals, base, kind, partial(readable, model=self._model))

    def in_closed_class(self, embedded: EmbeddedChain) -> Coefficients:
        """Return the steady-state unknowns of one closed class, relative to its base state."""
        return self.relative_solution(self.kernel.embedded_rows(embedded), embedded.base)

    def from_the_start(self) -> tuple[Coefficients, sympy.Expr]:
        """Return the transforms y relative to that of the initial state, and the latter as a formula.

        If the initial state is random, the first are the transforms themselves, and the second is 1.
        """
        chain = self._chain
        # In discrete time the equations are multiplied by h. That turns the discount (1 - h)/h into 1 - h, and gives
        # the geometric transforms, in which step t has the weight h^t.
        step_factor = self._model.transform_variable if self._model.is_discrete and self._is_transformed else 1
        discount = sympy.sympify(step_factor * self._discount)
        is_random = len(chain.starts) > 1
        base = chain.origin if is_random else chain.initial  # `origin` is an added node, from which the start is drawn

        rows: Rows = {base: self._model.initial_probabilities(chain)} if is_random else {}
        for state, row in self._rows.items():
            weights = {target: step_factor * weight for target, weight in row.items()}
            rows[state] = {target: weight for target, weight in weights.items() if not chain.stopped[target]}
            failing = [weight for target, weight in weights.items() if chain.stopped[target]]
            ending = sympy.Add(discount * self.kernel.cycle_time(state), *failing)
            if ending != 0 and state != base:  # a return from the base to itself would change nothing
                rows[state][base] = rows[state].get(base, 0) + ending

        coefficients = self.relative_solution(rows, base)
        if is_random:
            del coefficients[base]
            return coefficients, sympy.Integer(1)
        own_term = step_factor * self.shortened(self.kernel.scale(base) - self._row_entry(base, base))
        if not self.equations.has_clock(base):
            own_term += discount
        others = {state: coefficient for state, coefficient in coefficients.items() if state != base}
        returns = self.total(others, lambda state: step_factor * self._row_entry(base, state))
        return coefficients, 1 / (own_term - returns)

    def total(self, coefficients: Coefficients, amount_of: Callable[[int], sympy.Expr]) -> sympy.Expr:
        """Return the sum over the regenerative states of each one's coefficient times its amount."""
        return sympy.Add(*(self.shortened(amount_of(state)) * coefficients[state] for state in coefficients))
