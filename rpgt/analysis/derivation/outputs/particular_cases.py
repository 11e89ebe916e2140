"""The numbers that a report shows beside a derivation, or in place of one: particular cases, and both readings."""

from collections.abc import Mapping
from contextlib import suppress

import sympy

from rpgt.analysis.derivation.outputs.results import Case, Entered, MeasureResult, Results
from rpgt.analysis.derivation.outputs.summary import Summary
from rpgt.analysis.derivation.working import Working
from rpgt.analysis.method import Question, choose_method
from rpgt.analysis.steady.solve import evaluate
from rpgt.errors import LimitError, MissingValueError
from rpgt.model.clock_ages import holds_true_ages, with_true_ages
from rpgt.model.system import System


def _valued(system: System, measures: list[str], case: Case) -> Case:
    with suppress(MissingValueError):
        found = evaluate(system, measures)
        return Case(case.settings, case.kernel, {name: float(found.measures[name]) for name in measures}, found.errors)
    return case


def particular_case(system: System, measures: list[str], settings: Mapping[str, object] | None = None) -> Case:
    """By default, the case of the model's own laws and values."""
    own, kernel = system if settings is None else system.replace(settings), []
    changed = [clock for clock, law in own.clocks.items() if settings is None or law != system.clocks[clock]]
    if not choose_method(own, Question.FORMULAS).is_approximate:
        kernel = Summary(Working(own)).given_laws(changed) if changed else []
    return _valued(own, measures, Case(settings or {}, kernel, None))


def true_age_case(system: System, measures: list[str]) -> Case | None:
    """The numbers without `restart`, if the diagram holds them. They are None if they cannot be found."""
    if not holds_true_ages(system):
        return None
    with suppress(LimitError):
        return _valued(with_true_ages(system), measures, Case({}, [], None))
    return Case({}, [], None)


def results_of(system: System, base: object, measures: list[str], method: str) -> Results:
    chosen = choose_method(system, Question.FORMULAS)
    if not chosen.is_approximate:
        return Summary(Working(system, base)).results(measures, method)
    diagram = system.diagram
    aged = set(diagram.targets[list(diagram.carried)].tolist())
    fresh = {int(target) for arc, target in enumerate(diagram.targets) if arc not in diagram.carried} | set(
        map(diagram.find, diagram.start)
    )
    entered = [Entered(state in fresh, state in aged) for state in range(len(diagram.states))]
    named = [MeasureResult(name, [], "", None, []) for name in measures]
    return Results(system, system, {}, entered, None, None, None, [], {}, named, sympy.Symbol("s"), {}, chosen)
