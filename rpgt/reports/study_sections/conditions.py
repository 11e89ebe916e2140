"""The sentences that state the conditions of a study: what it has changed in the model, and what it holds fixed."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from rpgt.documents.document import Line, Math, Run
from rpgt.documents.numbering import see
from rpgt.model.diagram import ONE
from rpgt.model.expressions.expression import Expr, variable
from rpgt.model.measures import measure_dependencies
from rpgt.model.system import System
from rpgt.reports.sentences import capitalized, clauses, in_words
from rpgt.reports.study_results import StudyResult
from rpgt.reports.study_sections.wording import Wording, given_number

_MOST_VALUES_LISTED = 12  # beyond this, a sentence is hard to read, and the table of the parameters is cited instead


def condition_sentences(
    result: StudyResult[Any], wording: Wording, measures: Iterable[str], varied: Iterable[str] = (), proviso: str = ""
) -> list[Run]:
    """Return the sentences, each with a space before it. `varied` are the settings that the study does not hold fixed.

    Parameters on which none of the `measures` can depend, such as the costs in a study of the MTSF, are not mentioned.
    A `proviso`, such as "Unless stated otherwise", opens the sentence on what is fixed.
    """
    system = result.system
    options = result.study.options
    varied = set(varied)
    changed = [system.setting_name(key) for key in options.get("set", ())]

    changes: list[Line] = [setting_clause(wording, system, name) for name in changed if name not in varied]
    if "initial" in options:
        changes.append(_initial_clause(wording, system))
    if "restart" in options:
        verb = "start afresh" if system.diagram.restart else "do not start afresh"
        changes.append(f"the lifetimes and repair times in progress {verb} at every transition")

    sentences: list[Run] = [" Here ", *clauses(changes), "."] if changes else []
    fixed = _fixed_values(wording, measures, exceptions=varied.union(changed))
    if fixed:
        sentences += [f" {proviso}, ", *fixed, "."] if proviso else [" ", *capitalized(fixed), "."]
    return sentences


def setting_clause(wording: Wording, system: System, name: str) -> list[Run]:
    """Return what one setting is in a system, as in "m = 2" or "g is Weibull (shape 2, mean 3)"."""
    if name in system.clocks:
        return [wording.symbol(name), " is ", *wording.distribution(system.clocks[name])]
    clock, _, argument = name.partition(".")
    definition = system.clocks[clock].arguments.get(argument) if argument else system.parameters[name]
    if definition is None:
        return [*wording.mention(name), " has no value"]
    if definition.names:
        return [*wording.mention(name), " = ", wording.typesetter.written(definition)]
    return wording.equals(name, given_number(float(system.values(definition))))


def settings_in_words(wording: Wording, settings: Mapping[str, str]) -> list[Run]:
    """Return some changes to the model, as in "m = 2 and n = 1"."""
    changed = wording.system.changed(settings)
    return in_words([setting_clause(wording, changed, wording.system.setting_name(key)) for key in settings])


def _initial_clause(wording: Wording, system: System) -> list[Run]:
    starts: list[Line] = []
    for state, probability in system.diagram.start.items():
        start: list[Run] = [f"in state {state}"]
        if probability != ONE:
            start += [" with probability ", wording.typesetter.written(probability)]
        starts.append(start)
    return ["the system starts ", *in_words(starts)]


def _fixed_values(wording: Wording, measures: Iterable[str], exceptions: set[str]) -> list[Run]:
    """Return the clauses on the parameters and distributions that keep the model's values."""
    system = wording.system
    other = "other " if exceptions else ""
    parameters = [name for name in _parameters_in_use(system, measures) if name not in exceptions]
    statements: list[Line] = []
    if len(parameters) > _MOST_VALUES_LISTED:
        statements.append([f"the {other}parameters keep their given values", see("parameters")])
    elif parameters:
        subject = f"the {other}parameters are" if len(parameters) > 1 else f"the {other}parameter is"
        statements.append([f"{subject} fixed at ", *_values_in_words(wording, parameters)])
    if any(clock not in exceptions for clock in system.clocks):
        has_changed_clock = any(name.partition(".")[0] in system.clocks for name in exceptions)
        adverb = "otherwise " if has_changed_clock else ""
        statements.append([f"the distributions are {adverb}those of the model", see("distributions")])
    return clauses(statements)


def _parameters_in_use(system: System, measures: Iterable[str]) -> list[str]:
    """Return the parameters with values of their own on which the diagram, the clocks or these measures depend."""
    diagram = system.diagram
    expressions = {transition.weight for transition in diagram.transitions}
    expressions.update(state.capacity for state in diagram.states)
    expressions.update(diagram.start.values())
    expressions.update(tie.correlation for tie in system.ties.values())
    for distribution in system.clocks.values():
        expressions.update(distribution.inputs())
    for name in measure_dependencies(system, measures).expressions:
        definition = system.definitions[name]
        assert isinstance(definition, Expr)
        expressions.add(definition)

    used = {name for expression in expressions for name in system.values.sources(expression)}
    return [name for name, value in system.parameters.items() if name in used and value is not None and not value.names]


def _values_in_words(wording: Wording, parameters: Iterable[str]) -> list[Run]:
    """Return the values of some parameters, with equal neighbours together, as in "α = β = 0.1 and m = 1"."""

    def value_and_unit(name: str) -> tuple[float, str]:
        return float(wording.system.values(variable(name))), wording.unit(name)

    equations: list[Line] = []
    for (value, unit), names in groupby(parameters, value_and_unit):
        sides = [*(wording.symbol(name) for name in names), given_number(value)]
        equation = Math(" = ".join(side.tex for side in sides), " = ".join(side.text for side in sides))
        equations.append([equation, f" {unit}" if unit else ""])
    return in_words(equations)
