"""What a report asks for: the derivation of a model, and the particular cases that follow it.

A derivation holds for any distributions of the clocks. A *particular case* gives them definite distributions and
values. If clocks of different ages run together, the model is solved approximately on an *ageing grid*. It then has
numbers, but no derivation.
"""

import dataclasses

import sympy

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.kernel_summary import KernelSummary
from rpgt.analysis.derivation.outputs.results import Case, Entered, Entry, MeasureResult, Results
from rpgt.analysis.derivation.outputs.summary import MOST_STATES, Summary
from rpgt.analysis.method import Method, Question, choose_method
from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.arguments import Settings, StateName
from rpgt.errors import LimitError, MissingValueError
from rpgt.model.clock_ages import holds_true_ages, with_true_ages
from rpgt.model.particular import particular_system
from rpgt.model.system import System


def results_of(system: System, base: StateName | None, measures: list[str], method: str) -> Results:
    """Return the derivation of some measures, as far as the model has one.

    `base` is the base state that the user asked for, or None. `method` is how the derivation is to be presented: by
    paths and circuits ("rpgt"), by "recursive" relations, or by "both".
    """
    solution_method = choose_method(system, Question.FORMULAS)
    if solution_method.is_approximate:
        return _results_without_derivation(system, measures, solution_method)
    return Summary(Deriver(system, base, solution_method)).results(measures, method)


def _results_without_derivation(system: System, measures: list[str], method: Method) -> Results:
    """Return the results for a model that needs the ageing grid: only its states, and the names of the measures."""
    diagram = system.diagram
    entered_afresh = {diagram.find(name) for name in diagram.start}  # the initial states
    entered_with_age = set()
    for transition, target in enumerate(diagram.targets.tolist()):
        if transition in diagram.carried:  # a clock keeps its age through it
            entered_with_age.add(target)
        else:
            entered_afresh.add(target)
    return Results(
        system=system,
        solved=system,
        stages={},
        entered=[Entered(state in entered_afresh, state in entered_with_age) for state in range(len(diagram.states))],
        structure=None,
        kernel=None,
        factors=None,
        eliminated=[],
        relations={},
        measures=[MeasureResult(name, formulas=[], missing="", value=None, further=[]) for name in measures],
        variable=sympy.Symbol("s"),
        transforms={},
        method=method,
    )


def particular_case(system: System, measures: list[str], settings: Settings | None = None) -> Case:
    """Return the case in which some parameters or clocks are replaced. By default, it is the model as it stands."""
    if settings is None:
        case_system = system
        new_clocks = list(system.clocks)  # the derivation has left all of them unspecified
    else:
        case_system = particular_system(system, settings).system
        new_clocks = [clock for clock in case_system.clocks if case_system.clocks[clock] != system.clocks[clock]]
    case = Case(settings or {}, _kernel_entries(case_system, new_clocks), values=None)
    return _with_values(case, case_system, measures)


def _kernel_entries(system: System, clocks: list[str]) -> list[Entry]:
    """Return the probabilities and mean times that depend on these clocks, if a report can show them."""
    if not clocks:
        return []
    method = choose_method(system, Question.FORMULAS)
    if method.is_approximate:
        return []
    deriver = Deriver(system, method=method)
    if deriver.chain.size > MOST_STATES:
        return []
    return KernelSummary(deriver, Evaluator(system, method=method)).entries_in_parameters(clocks)


def true_age_case(system: System, measures: list[str]) -> Case | None:
    """Return the case in which the clocks keep their ages, for a model that restarts them all at every transition.

    Return None if the diagram cannot describe that, because some transition loses track of the age of a unit.
    """
    if not holds_true_ages(system):
        return None
    case = Case(settings={}, kernel=[], values=None)
    try:
        return _with_values(case, with_true_ages(system), measures)
    except LimitError:  # the clocks are too many for the ageing grid, so the report goes on without these values
        return case


def _with_values(case: Case, system: System, measures: list[str]) -> Case:
    """Return a case with the values of the measures, or unchanged if the model lacks a value or a distribution."""
    try:
        solution = compute_measures(system, measures)
    except MissingValueError:
        return case
    warn_of(solution.notes)
    values = {name: float(solution.measures[name]) for name in measures}
    return dataclasses.replace(case, values=values, errors=solution.errors)
