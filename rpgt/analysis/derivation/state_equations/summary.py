"""The computation of everything that a report shows of a derivation by state equations.

Only the attempt can show whether a solution has a closed form that is short enough. Where it has none, a report still
gives the equations and the numbers, so the errors in `NO_FORMULA` are caught around each solution.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy

from rpgt import limits
from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas import expression_measures
from rpgt.analysis.derivation.formulas.closed_forms import trivial_mtsf
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.measure_summary import short_closed_form
from rpgt.analysis.derivation.outputs.methods import BY_STATE_EQUATIONS
from rpgt.analysis.derivation.outputs.sizes import NO_FORMULA, ONE_LINE, fits
from rpgt.analysis.derivation.state_equations.abbreviations import Abbreviations
from rpgt.analysis.derivation.state_equations.applicability import method_for_state_equations
from rpgt.analysis.derivation.state_equations.equations import Form, StateEquation, StateEquations
from rpgt.analysis.derivation.state_equations.results import (
    EquationSet,
    Integration,
    Solution,
    StateDerivation,
    StateMeasure,
    SteadyState,
    UntilFailure,
)
from rpgt.analysis.derivation.state_equations.solution import Coefficients, StateSolver
from rpgt.analysis.steady.measures import compute_measures
from rpgt.arguments import StateName
from rpgt.elimination.nested import size
from rpgt.errors import MissingValueError
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.rewards import reward
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.diagram import WORKING_STATUSES
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import is_vtsf, measure_dependencies
from rpgt.model.system import System

_LONGEST_UNNAMED_NORMALIZER = 6  # symbols


def state_derivations(
    system: System, methods: Sequence[str], measures: list[str], base: StateName | None, kept: Collection[str]
) -> list[StateDerivation]:
    """Return the derivation for each of the `methods` that is by state equations, or raise an error if one has none.

    `base` is the state that the user asked for, in terms of which the steady state is solved. `kept` are the parameters
    that stay symbols although they are defined by others.
    """
    abbreviations = None  # the derivations share one numbering
    derivations = []
    for kind in BY_STATE_EQUATIONS:
        if kind not in methods:
            continue
        method = method_for_state_equations(system, kind, most_states=limits.DERIVATION_STATES)
        deriver = Deriver(system, base, method, kept, all_or_none=True)
        abbreviations = abbreviations or Abbreviations(deriver.transform_variable)
        derivations.append(_Summary(deriver, abbreviations).derivation(kind, measures))
    return derivations


class _SolvedClass(NamedTuple):
    """The steady state of a closed class: its unknowns relative to the reference, and the formula of the reference."""

    coefficients: Coefficients
    reference: sympy.Expr


class _Summary:
    """The maker of one derivation. Its parts are computed in the order of a report, which numbers the abbreviations."""

    def __init__(self, deriver: Deriver, abbreviations: Abbreviations) -> None:
        self._deriver = deriver
        self._model = deriver.model
        self._chain = deriver.chain
        self._abbreviations = abbreviations
        self._evaluator = Evaluator(deriver.system)
        self._steady_equations = StateEquations(self._model, Form.STEADY_STATE)
        self._solved_classes: list[_SolvedClass] = []  # stays empty if the steady state has no solution to show

    def derivation(self, kind: str, measures: list[str]) -> StateDerivation:
        """Return the whole derivation of some measures."""
        system = self._deriver.system
        in_time = StateEquations(self._model, Form.IN_TIME)
        timed_states = sorted(self._chain.diagram.running_clocks)

        transformed = integration = transforms = None
        if timed_states:
            equations = StateEquations(self._model, Form.TRANSFORMED)
            transformed = _equation_set(equations)
            with suppress(*NO_FORMULA):
                solver = StateSolver(equations, self._abbreviations)
                integration = self._integration(solver)
                transforms = self._transforms(solver)
        steady_state = self._steady_state()

        # The list has the MTSF whenever another measure, such as the VTSF, is derived from it.
        until_failure = self._until_failure() if "mtsf" in measures else None
        measure_results = [self._measure(name) for name in measures]

        remaining_clocks = {clock for _, clock in self._chain.diagram.branches}
        stated_clocks = dict.fromkeys(clock for _, clock in system.diagram.branches)
        return StateDerivation(
            method=kind,
            solved=self._model.system,
            age=in_time.age,
            general_clocks=list(dict.fromkeys(map(in_time.clock_of, timed_states))),
            timed_states=list(map(self._chain.name, timed_states)),
            carries_ages=bool(self._chain.carried.any()),
            clocks_as_rates=[clock for clock in stated_clocks if clock not in {*remaining_clocks, *self._model.stages}],
            omits_transitions=not self._chain.possible.all(),
            equalities=self._model.assumed_equalities,
            in_time=_equation_set(in_time),
            initial_conditions=in_time.initial_conditions(),
            transformed=transformed,
            integration=integration,
            transforms=transforms,
            steady_state=steady_state,
            until_failure=until_failure,
            measures=measure_results,
        )

    # The solutions.

    def _integration(self, solver: StateSolver) -> Integration:
        densities = solver.densities()
        integrals = solver.integrated_densities()
        reduced_equations = solver.reduced_equations()
        terms = [term for equation in (*densities, *integrals, *reduced_equations) for term in equation.terms]
        return Integration(self._abbreviations.needed_by(terms), densities, integrals, reduced_equations)

    def _solution(
        self,
        solver: StateSolver,
        coefficients: Coefficients,
        reference_state: int | None,
        reference_formula: sympy.Expr,
        totals: Mapping[sympy.Expr, list[int]],
    ) -> Solution:
        """Return the equations that state a solution. `totals` has the states of each sum, by the sum's symbol."""
        equations = solver.equations
        reference = sympy.Integer(1) if reference_state is None else solver.unknown(reference_state)

        def total_of(left: sympy.Expr, states: list[int]) -> StateEquation:
            return StateEquation(left, (solver.total(coefficients, partial(solver.time_in, states)) * reference,))

        boundary_values = [
            StateEquation(solver.unknown(state), (coefficients[state] * reference,))
            for state in sorted(coefficients)
            if equations.has_clock(state) and state != reference_state
        ]
        states = sorted({state for entry in coefficients for state in equations.chain.subordinated_states(entry)})
        probabilities = [total_of(equations.probability(state), [state]) for state in states]
        probabilities = [equation for equation in probabilities if equation.left != reference]
        sums = [total_of(left, members) for left, members in totals.items()]

        formulas = [term for equation in (*boundary_values, *probabilities, *sums) for term in equation.terms]
        return Solution(
            parts=self._abbreviations.needed_by([*formulas, reference_formula]),
            reference_state=None if reference_state is None else self._chain.name(reference_state),
            boundary_values=boundary_values,
            probabilities=probabilities,
            reference=None if reference_state is None else StateEquation(reference, (reference_formula,)),
            totals=sums,
        )

    def _solution_from_the_start(self, solver: StateSolver, totals: Mapping[str, list[int]]) -> Solution:
        """Return the transform of each state, and of the sums that `totals` has by the names of their functions."""
        chain = solver.equations.chain
        coefficients, reference_formula = solver.from_the_start()
        reference_state = chain.initial if len(chain.starts) == 1 else None
        s = self._model.transform_variable
        by_symbol = {sympy.Function(name)(s): states for name, states in totals.items()}
        return self._solution(solver, coefficients, reference_state, reference_formula, by_symbol)

    def _transforms(self, solver: StateSolver) -> Solution:
        states = self._chain.diagram.states
        working = [number for number, state in enumerate(states) if state.status in WORKING_STATUSES]
        others = [number for number, state in enumerate(states) if state.status not in WORKING_STATUSES]
        up, down = "up", "down"
        while up in self._chain.diagram.number or down in self._chain.diagram.number:  # a state has that name itself
            up, down = f"all {up}", f"all {down}"
        totals = {indexed_symbol("P*", up).name: working, indexed_symbol("P*", down).name: others}
        return self._solution_from_the_start(solver, totals)

    def _until_failure(self) -> UntilFailure:
        chain = self._model.chain(absorbing=True)
        not_reached = np.flatnonzero(~chain.reached).tolist()
        in_time = StateEquations(self._model, Form.IN_TIME, absorbing=True, zero_states=not_reached)
        transformed = StateEquations(self._model, Form.TRANSFORMED, absorbing=True, zero_states=not_reached)
        reached = np.flatnonzero(chain.reached).tolist()
        not_failed = [state for state in reached if not chain.stopped[state]]
        solution = None
        if not_failed:
            with suppress(*NO_FORMULA):
                solver = StateSolver(transformed, self._abbreviations)
                solution = self._solution_from_the_start(solver, {"reliability*": not_failed})
        return UntilFailure(_equation_set(in_time, reached), _equation_set(transformed, not_failed), solution)

    def _steady_state(self) -> SteadyState:
        chain = self._chain
        recurrent = np.flatnonzero(chain.class_number >= 0).tolist()
        transient = np.flatnonzero(chain.class_number < 0).tolist()
        solutions = None
        with suppress(*NO_FORMULA):
            solutions = self._steady_state_solutions()
        values = None
        with suppress(MissingValueError):
            values = compute_measures(self._deriver.system, ["availability"]).state_probabilities
        equations = StateEquations(self._model, Form.STEADY_STATE, zero_states=transient)
        return SteadyState(_equation_set(equations, recurrent), list(map(chain.name, transient)), solutions, values)

    def _steady_state_solutions(self) -> list[Solution]:
        solver = StateSolver(self._steady_equations, self._abbreviations)
        solved_classes = []
        solutions = []
        for embedded, class_probability in zip(self._chain.recurrent_chains, self._class_probabilities(solver)):
            embedded = self._with_requested_base(embedded)
            coefficients = solver.in_closed_class(embedded)
            total = solver.total(coefficients, solver.kernel.cycle_time)
            if not fits(total, _LONGEST_UNNAMED_NORMALIZER):  # it is the denominator of every measure
                total = self._abbreviations.named(total, "normalizer")
            solved = _SolvedClass(coefficients, self._abbreviations.named(class_probability) / total)
            solved_classes.append(solved)
            solutions.append(self._solution(solver, coefficients, embedded.base, solved.reference, totals={}))
        self._solved_classes = solved_classes
        return solutions

    def _with_requested_base(self, embedded: EmbeddedChain) -> EmbeddedChain:
        """Return an embedded chain with the user's base state. Its own is the initial state, if that recurs."""
        base = self._deriver.requested_base
        return embedded._replace(base=base) if base is not None and base in embedded.states else embedded

    def _class_probabilities(self, solver: StateSolver) -> list[sympy.Expr]:
        """Return the probability of ending in each closed class."""
        class_count = len(self._chain.recurrent_chains)
        if class_count == 1:
            return [sympy.Integer(1)]
        # In the first-passage chain, each closed class is one node, which leads back to the start.
        first_passage = self._chain.first_passage_chain
        visits = solver.relative_solution(solver.kernel.embedded_rows(first_passage), first_passage.base)
        arrivals = [visits[solver.kernel.ending_node(number)] for number in range(class_count)]
        return [solver.shortened(count / sympy.Add(*arrivals)) for count in arrivals]

    # The measures.

    def _is_sum_over_states(self, name: str) -> bool:
        return name != "mtsf" and not isinstance(self._deriver.system.definitions.get(name), Expr)

    def _sum_over_states(self, name: str) -> tuple[sympy.Expr, ...]:
        """Return the terms of a steady-state measure in the unknowns of the equations."""
        equations = self._steady_equations
        kernel = self._model.kernel(KernelVariant("transforms"))
        state_of_expiry = {slot: state for (state, _), slot in self._chain.slot_of.items()}
        terms = []
        for slot, factor in sorted(reward(self._model.system, self._chain, name).by_slot(kernel.value).items()):
            is_expiry = slot in state_of_expiry
            unknown = equations.expiry_rate(state_of_expiry[slot]) if is_expiry else equations.probability(slot)
            terms.append(self._model.kept_parameters.simplified(factor) * unknown)
        return tuple(terms)

    def _measure(self, name: str) -> StateMeasure:
        value = self._evaluator.number_if_any(name)
        if isinstance(self._deriver.system.measures.get(name), Expr):
            return StateMeasure(name, value)  # the report shows the user's own expression

        if is_vtsf(self._deriver.system, name):  # it follows from the derivative of R*(s), which is not written out
            closed_form = short_closed_form(self._deriver, name, "transforms")
            formulas = [] if closed_form is None else [closed_form]
            return StateMeasure(name, value, formulas=formulas, error=self._evaluator.errors.get(name, 0.0))

        formulas = []
        with suppress(*NO_FORMULA):
            formula = self._mtsf() if name == "mtsf" else self._steady_state_measure(name)
            formulas = [] if formula is None else [formula]
        if formulas and not formulas[0].is_number:
            closed_form = short_closed_form(self._deriver, name, "transforms")
            if closed_form is not None and fits(closed_form, ONE_LINE):
                has_abbreviations = bool(self._abbreviations.needed_by(formulas))
                formulas = [*formulas, closed_form] if has_abbreviations else [min(*formulas, closed_form, key=size)]
        parts = self._abbreviations.needed_by(formulas)
        if not self._is_sum_over_states(name):
            return StateMeasure(name, value, formulas=formulas, parts=parts)
        counts_transitions = reward(self._model.system, self._chain, name).arcs is not None
        return StateMeasure(name, value, self._sum_over_states(name), counts_transitions, formulas, parts)

    def _mtsf(self) -> sympy.Expr:
        equations = StateEquations(self._model, Form.STEADY_STATE, absorbing=True)  # the transforms at s = 0
        trivial = trivial_mtsf(equations.chain)
        if trivial is not None:
            return trivial
        solver = StateSolver(equations, self._abbreviations)
        coefficients, reference = solver.from_the_start()
        return solver.total(coefficients, solver.kernel.cycle_time) * reference

    def _steady_state_measure(self, name: str) -> sympy.Expr | None:
        if not self._solved_classes:
            return None
        solver = StateSolver(self._steady_equations, self._abbreviations)
        # The MTBF, for example, is a quotient of two basic measures.
        basic_names, expression_names = measure_dependencies(self._model.system, [name])
        formulas = {}
        for basic_name in basic_names:
            cycle_reward = self._model.cycle_reward(solver.kernel, basic_name)
            by_class = [solver.total(each.coefficients, cycle_reward) * each.reference for each in self._solved_classes]
            formulas[basic_name] = sympy.Add(*by_class)
        return expression_measures.as_defined(self._model, name, formulas) if expression_names else formulas[name]


def _equation_set(equations: StateEquations, states: list[int] | None = None) -> EquationSet:
    return EquationSet(equations.of_states(states), equations.boundary_conditions(states))
