"""What a report asks for: the derivation of a model, and the particular cases that follow it.

A derivation holds for any distributions of the clocks. A *particular case* gives them definite distributions and
values. If clocks of different ages run together, the model is solved approximately on an *ageing grid*. It then has
numbers, but no derivation.
"""

import dataclasses
from collections.abc import Collection, Sequence

import sympy
from sympy.core.function import AppliedUndef

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant
from rpgt.analysis.derivation.formulas.variance import moments_in_symbols
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.kernel_summary import KernelSummary
from rpgt.analysis.derivation.outputs.measure_summary import short_closed_form
from rpgt.analysis.derivation.outputs.methods import Methods, uses_regeneration
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.results import (
    Case,
    Entered,
    Entry,
    Identity,
    MeasureResult,
    Results,
    measure_result,
)
from rpgt.analysis.derivation.outputs.sizes import A_FEW_LINES, MOST_STATES, formula_to_show
from rpgt.analysis.derivation.outputs.summary import Summary, with_dependencies
from rpgt.analysis.derivation.state_equations.summary import state_derivations
from rpgt.analysis.method import Method, Question, choose_method, require_regeneration
from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.arguments import Settings, StateName
from rpgt.errors import LimitError, MissingValueError
from rpgt.kernel.symbols import Symbolic, indexed_symbol
from rpgt.model.clock_ages import holds_true_ages, with_true_ages
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import is_vtsf
from rpgt.model.particular import particular_system
from rpgt.model.system import System

# An author asks for a case in order to see its formulas, so they may be longer than those of the model's own case.
_LONGEST_FORMULA_OF_A_CASE = 3 * A_FEW_LINES
_MOST_OPERATIONS_IN_AN_INTEGRAND = 20  # which is about half a line


def results_of(system: System, base: StateName | None, measures: list[str], methods: Methods) -> Results:
    """Return the derivation of some measures, as far as the model has one.

    `base` is the base state that the user asked for, or None. `methods` are the ways in which the derivation is to be
    presented. It is an error if one of them is by state equations that the model does not have.
    """
    kept = _derived_parameters(system)
    all_measures = with_dependencies(system, measures)
    by_state_equations = state_derivations(system, methods, all_measures, base, kept)

    solution_method = choose_method(system, Question.FORMULAS)
    if solution_method.is_approximate:
        return _results_without_derivation(system, all_measures, solution_method)
    deriver = Deriver(system, base, solution_method, kept)
    if uses_regeneration(methods):
        return dataclasses.replace(Summary(deriver).results(measures, methods), by_state_equations=by_state_equations)
    return Results(
        system=system,
        solved=by_state_equations[-1].solved,
        stages=deriver.model.stages,
        entered=(),
        measures=list(map(measure_result, by_state_equations[0].measures)),
        variable=deriver.transform_variable,
        method=solution_method,
        by_regeneration=False,
        by_state_equations=by_state_equations,
    )


def derivation_results(deriver: Deriver, measures: list[str], methods: Methods = ("rpgt",)) -> Results:
    """Return the same for a deriver's model and base state. Raise an error if the model has no derivation."""
    if uses_regeneration(methods):
        require_regeneration(deriver.model.method)
    base = None if deriver.requested_base is None else deriver.chain.name(deriver.requested_base)
    return results_of(deriver.system, base, measures, methods)


def _derived_parameters(system: System) -> list[str]:
    """Return the parameters that are defined by others, such as q = 1 - p. A report keeps them as symbols."""
    return [name for name, definition in system.parameters.items() if definition is not None and definition.names]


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
        measures=[MeasureResult(name) for name in measures],
        variable=sympy.Symbol("s"),
        method=method,
    )


def particular_case(system: System, measures: list[str], settings: Settings | None = None) -> Case:
    """Return the case in which some parameters or clocks are replaced. By default, it is the model as it stands."""
    if settings is None:
        return _with_values(_own_case(system, measures), measures)

    case_system, new_symbols = particular_system(system, settings)
    case = Case(case_system, settings, new_symbols)
    set_to_expressions = set(_derived_parameters(case_system)) - set(_unchanged_parameters(system, case_system))
    if set_to_expressions or case_system.clocks != system.clocks:  # new values alone would change no formula
        case = _with_new_formulas(case, system, measures)
    return _with_values(case, measures)


def _unchanged_parameters(system: System, case_system: System) -> list[str]:
    return [name for name, definition in system.parameters.items() if definition == case_system.parameters[name]]


def _small_deriver(system: System, kept: Collection[str]) -> Deriver | None:
    """Return the derivation of a model, or None if it has none, or has too many states for formulas to be of use."""
    method = choose_method(system, Question.FORMULAS)
    if method.is_approximate or method.chain.size > MOST_STATES:
        return None
    return Deriver(system, method=method, kept=kept)


def _kernel_entries(deriver: Deriver, terms: str) -> list[Entry]:
    return KernelSummary(deriver, Evaluator(deriver.system, method=deriver.model.method)).entries(terms)


def _closed_forms(deriver: Deriver, measures: list[str], most: int) -> dict[str, sympy.Expr]:
    """Return the measures in the parameters, where they are short. An expression, such as a profit, stays as it is."""
    formulas = {}
    for name in measures:
        is_redundant = name == "unavailability" and "availability" in measures
        if not is_redundant and not isinstance(deriver.system.measures.get(name), Expr):
            formula = short_closed_form(deriver, name, "parameters", most)
            if formula is not None and not formula.is_number and not formula.has(sympy.Integral):
                formulas[name] = formula
    return formulas


def _own_case(system: System, measures: list[str]) -> Case:
    """Return what the model's own distributions make of the derivation, which has left them all unspecified."""
    specified = [clock for clock, distribution in system.clocks.items() if distribution.family != "general"]
    deriver = _small_deriver(system, _derived_parameters(system)) if specified else None
    if deriver is None or not deriver.chain.diagram.running_clocks:
        return Case(system)

    general_entries = [entry for entry in _kernel_entries(deriver, "transforms") if entry.formula is not None]
    # Where two clocks compete, an entry is an integral of their densities, which no transform can express.
    integrals = {entry.name: entry.formula for entry in general_entries if _has_integral_or_sum(entry.formula)}
    competing = []
    if integrals:
        in_parameters = _kernel_entries(deriver, "parameters")
        competing = [entry for entry in in_parameters if integrals.get(entry.name, entry.formula) != entry.formula]
    general_formulas = [entry.formula for entry in general_entries] + _second_moments(deriver, measures)
    return Case(
        system,
        transforms=_transforms_used(deriver, specified, general_formulas),
        kernel=list(filter(_is_worth_showing, competing)),
        needs_quadrature=not all(map(_is_worth_showing, competing)),
        formulas=_closed_forms(deriver, measures, A_FEW_LINES),
    )


def _second_moments(deriver: Deriver, measures: list[str]) -> list[sympy.Expr]:
    """Return the further moments of the cycles that the VTSF uses, in the transforms, if these measures need it."""
    if not any(is_vtsf(deriver.system, name) for name in with_dependencies(deriver.system, measures)):
        return []
    chain = deriver.model.chain(absorbing=True)
    if not chain.failure_is_certain:
        return []
    symbols = moments_in_symbols(deriver.symbols, chain).formulas_with_clocks()
    formulas = [formula_to_show(deriver.expand, symbol, "transforms") for symbol in symbols]
    return [formula for formula in formulas if formula is not None]


def _is_worth_showing(entry: Entry) -> bool:
    """Return whether an entry is a closed form, or at least no more than one short integral of exponentials and powers.

    Any other integral says less than the general formula does, which has the symbols of the distributions.
    """
    if entry.formula is None:
        return False
    integrals = entry.formula.atoms(sympy.Integral)
    if len(integrals) != 1:
        return not integrals
    (integral,) = integrals
    is_elementary = all(isinstance(call, sympy.exp) for call in integral.atoms(sympy.Function, sympy.Min, sympy.Max))
    return is_elementary and bool(sympy.count_ops(integral.function) <= _MOST_OPERATIONS_IN_AN_INTEGRAND)


def _has_integral_or_sum(formula: sympy.Expr) -> bool:
    return bool(formula.has(sympy.Integral, sympy.Sum))


def _transforms_used(deriver: Deriver, clocks: list[str], formulas: Sequence[sympy.Expr]) -> list[Identity]:
    """Return the formula of each transform g*(a), derivative g*′(a) and moment of these clocks that is in use."""
    calls = sorted({call for formula in formulas for call in formula.atoms(AppliedUndef)}, key=str)
    symbols = {symbol for formula in formulas for symbol in formula.free_symbols}
    kernel = deriver.model.kernel(KernelVariant("parameters"))

    evaluator = Evaluator(deriver.system, method=deriver.model.method)

    def identity(clock: str, left: sympy.Expr, right: sympy.Expr, name: str | None) -> Identity:
        """Return left = right, with the value that the evaluator knows by this name, unless `right` is a number."""
        right = readable(right, deriver.model)
        value = None if name is None or right.is_Rational else evaluator.number_if_any(name)
        return Identity(left, right, value, clock)

    transforms = []
    moments = []
    for clock in clocks:
        for call in calls:
            function = call.func.__name__
            if function.rstrip("′") == f"{clock}*":
                order = function.count("′")
                derivative = (-1) ** order * kernel.distribution(clock).moment(order, call.args[0])
                name = indexed_symbol("transform", clock, formula_text(call.args[0])).name
                has_value = order == 0 and not call.args[0].has(sympy.I) and not deriver.model.is_discrete
                transforms.append(identity(clock, call, derivative, name if has_value else None))
        for order, kind in enumerate(("mean", "moment2"), start=1):
            moment = indexed_symbol(kind, clock)
            if moment in symbols:
                moments.append(identity(clock, moment, kernel.distribution(clock).moment(order, 0), moment.name))
    return transforms + moments


def _with_new_formulas(case: Case, system: System, measures: list[str]) -> Case:
    """Return a case with the probabilities, mean times and measures that differ from those derived for `system`."""
    # A parameter that the case sets to an expression is replaced by it. The model's other definitions are kept.
    kept = set(_derived_parameters(system)) & set(_unchanged_parameters(system, case.system))
    deriver = _small_deriver(case.system, kept)
    if deriver is None:
        return case

    new_entries = []
    general_deriver = _small_deriver(system, _derived_parameters(system))
    # If the case changes which clocks are written as stages, its states are not those of the report's diagram.
    if general_deriver is not None and general_deriver.model.stages == deriver.model.stages:
        general = {entry.name: entry.formula for entry in _kernel_entries(general_deriver, "transforms")}
        new_entries = [
            entry for entry in _kernel_entries(deriver, "parameters") if entry.formula != general.get(entry.name)
        ]
    formulas = _closed_forms(deriver, with_dependencies(case.system, measures), _LONGEST_FORMULA_OF_A_CASE)
    formulas |= _definitions_of_expressions(case.system, measures, formulas)
    return dataclasses.replace(
        case,
        kernel=list(filter(_is_worth_showing, new_entries)),
        needs_quadrature=not all(map(_is_worth_showing, new_entries)),
        formulas=formulas,
    )


def _definitions_of_expressions(system: System, measures: list[str], known: Collection[str]) -> dict[str, sympy.Expr]:
    """Return the definition of each of the user's expressions, such as a profit, that uses only `known` measures."""
    to_sympy = Symbolic()
    definitions: dict[str, sympy.Expr] = {}
    for name in with_dependencies(system, measures):
        definition = system.measures.get(name)
        if isinstance(definition, Expr):
            used = set(definition.names) - set(system.parameters)
            if used and used <= {*known, *definitions}:
                definitions[name] = to_sympy(definition)
    return definitions


def true_age_case(system: System, measures: list[str]) -> Case | None:
    """Return the case in which the clocks keep their ages, for a model that restarts them all at every transition.

    Return None if the diagram cannot describe that, because some transition loses track of the age of a unit.
    """
    if not holds_true_ages(system):
        return None
    case = Case(with_true_ages(system))
    try:
        return _with_values(case, measures)
    except LimitError:  # the clocks are too many for the ageing grid, so the report goes on without these values
        return case


def _with_values(case: Case, measures: list[str]) -> Case:
    """Return a case with the values of the measures, or unchanged if the model lacks a value or a distribution."""
    try:
        solution = compute_measures(case.system, measures)
    except MissingValueError:
        return case
    warn_of(solution.notes)
    values = {name: float(solution.measures[name]) for name in measures}
    return dataclasses.replace(case, values=values, errors=solution.errors)
