"""The section "Notation": the tables of the parameters, of the general distributions, and of the other symbols.

A *clock* is a time with a general distribution, such as a repair time. A `Typesetter` turns the model's names and
expressions into mathematics, and a `Math` holds a piece of mathematics both as TeX and as plain text.
`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
"""

from collections.abc import Iterator, Mapping

import sympy

from rpgt.analysis.derivation.outputs.results import Results
from rpgt.analysis.derivation.outputs.sizes import MOST_PATHS
from rpgt.documents.document import Block, Line, Math, Paragraph, Table, joined, number_cell, runs
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.kernel.symbols import indexed_symbol, t, variable
from rpgt.model.diagram import Transition
from rpgt.model.system import System
from rpgt.pictures.symbol_names import name_tex
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.distributions import distribution_phrase
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.phrases import (
    counted,
    density_of,
    density_word,
    measure_title,
    name_as_words,
    symbol,
    with_variables,
)
from rpgt.reports.derivation_sections.state_symbols import StateSymbols
from rpgt.reports.derivation_sections.vtsf import second_moment_meanings, vtsf_symbol_meanings

_MOST_PARAMETERS = 2 * MOST_PATHS  # enough for a rate each way on every step of the longest diagram that is derived
_PARAMETER_DIGITS = 10  # as many as the values of the measures have

# In a model of units, the ending of a transition's event says what its rate or its clock stands for.
_MEANINGS_BY_EVENT = {"_failed": ("failure rate", "lifetime"), "_repaired": ("repair rate", "repair time")}


def notation_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section. It has only those symbols that the rest of the report uses."""
    system = results.system
    yield from _parameter_blocks(system, typesetter)
    yield from _distribution_blocks(results, typesetter)

    rows = _symbol_rows(results, typesetter) if results.kernel else []
    if results.by_state_equations:
        derivation = results.by_state_equations[-1]  # if there are two, this one has all the symbols of the other
        if derivation.general_clocks and not results.kernel:
            formulas = [formula for measure in derivation.measures for formula in measure.formulas]
            rows = _clock_rows(results, typesetter)
            rows += [[name, meaning] for name, meaning in second_moment_meanings(results, formulas, typesetter)]
        rows += StateSymbols(results, derivation, typesetter).notation_rows()
    rows += [[typesetter.name(measure.name), measure_title(system, measure.name)] for measure in results.measures]
    yield from with_lead_in(
        ["The symbols that are used in the analysis are defined in ", HERE, "."],
        [Table("Symbols used in the analysis", ["Symbol", "Meaning"], rows)],
    )


def table_of_columns(caption: Line, columns: Mapping[str, list[Line]]) -> Table:
    """Return a table from its columns, by their titles. A column that would be empty is left out."""
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    return Table(caption, list(filled), [list(row) for row in zip(*filled.values())])


def _parameter_blocks(system: System, typesetter: Typesetter) -> Iterator[Block]:
    unit_sentence = ""
    if system.time_unit:
        unit_sentence = f"Times are in {system.time_unit}, and rates are per {system.time_unit.removesuffix('s')}."
    if not system.parameters:
        if unit_sentence:
            yield Paragraph(unit_sentence)
        return

    names = list(system.parameters)[:_MOST_PARAMETERS]
    values = [_parameter_value(system, typesetter, name) for name in names]
    columns: dict[str, list[Line]] = {
        "Symbol": [typesetter.name(name) for name in names],
        "Meaning": [_meaning(system, typesetter, name) for name in names],
        "Value": values,
    }
    sentence: list[str | Math] = ["The parameters of the model are listed in ", HERE]
    sentence.append(", with the values that are used in the numerical results." if any(values) else ".")
    if unit_sentence:
        sentence.append(f" {unit_sentence}")
    if len(names) < len(system.parameters):
        sentence.append(f" The table leaves out the last {counted(len(system.parameters) - len(names), 'parameter')}.")
    yield from with_lead_in(sentence, [table_of_columns("Parameters of the model", columns)], key="parameters")


def _parameter_value(system: System, typesetter: Typesetter, name: str) -> Line:
    """Return a parameter's value. One that depends on others is shown as "expression = value"."""
    definition = system.parameters[name]
    value = system.values.named[name]
    sides: list[Line] = []
    if definition and definition.names:
        sides.append(typesetter.written(definition))
    if value is not None:
        sides.append(number_cell(float(value), _PARAMETER_DIGITS))
    return joined(sides, " = ")


def _meaning(system: System, typesetter: Typesetter, name: str) -> Line:
    """Return what a parameter or a clock stands for, or nothing if that is not known."""
    if name in system.notation:
        return label_runs(system.notation[name])
    if system.of_units and (meaning := _meaning_in_units(system, name)):
        return meaning
    has_been_given_a_letter = typesetter.name(name).tex != name_tex(name)
    return name_as_words(name) if has_been_given_a_letter else ""


def _meaning_in_units(system: System, name: str) -> str:
    """Return a phrase such as "failure rate of the pump", if a name serves for one event of one kind of unit alone."""

    def uses_name(transition: Transition) -> bool:
        return transition.clock == name or name in transition.weight.names

    transitions = list(filter(uses_name, system.diagram.transitions))
    events = {transition.event for transition in transitions}
    is_clock = name in system.clocks
    if len(events) != 1 or not (is_clock or any(transition.weight == name for transition in transitions)):
        return ""
    event = events.pop() or ""
    for ending, (rate, time) in _MEANINGS_BY_EVENT.items():
        if event.endswith(ending):
            return f"{time if is_clock else rate} of the {name_as_words(event.removesuffix(ending))}"
    return ""


def _distribution_blocks(results: Results, typesetter: Typesetter) -> list[Block]:
    system = results.system
    if not system.clocks:
        return []
    function = density_word(system)
    distributions: list[Line] = []
    for distribution in system.clocks.values():
        if distribution.copy_of:
            distributions.append(["the same as ", density_of(typesetter, distribution.copy_of)])
        else:
            distributions.append(distribution_phrase(distribution, typesetter))
    columns: dict[str, list[Line]] = {
        function.capitalize(): [density_of(typesetter, clock) for clock in system.clocks],
        "Time": [_meaning(system, typesetter, clock) for clock in system.clocks],
        "Distribution in the numerical results": distributions,
    }
    sentence: list[str | Math] = [
        "The times that have general distributions are listed in ",
        HERE,
        f". Each is denoted by its {function}.",
    ]
    if results.kernel and not results.stages:
        sentence.append(
            " The formulas hold for any distributions with finite means. Particular ones are chosen only to obtain "
            "numbers."
        )
    if system.time != "discrete" and any(distribution.fixed for distribution in system.clocks.values()):
        sentence.append(" The density of a fixed time is to be read as a unit mass at that time.")
    return with_lead_in(
        sentence,
        [table_of_columns("Times with general distributions", columns)],
        key="distributions",
    )


def _symbol_rows(results: Results, typesetter: Typesetter) -> list[list[Line]]:
    """Return the rows (symbol, meaning) for those symbols of the method that this model needs."""
    kernel = results.kernel
    assert kernel is not None
    general = GeneralFormulas(results, typesetter)

    indexed = general.indexed

    if results.system.time == "discrete":
        q_meaning = "probability that the first transition from state i is to state j, after t steps of waiting"
        mu_meaning = "mean sojourn time in state i, which includes the step of entry"
    else:
        q_meaning = (
            "probability per unit time that the first transition from state i is to state j and occurs at time t"
        )
        mu_meaning = "mean sojourn time in state i"

    rows = _clock_rows(results, typesetter)
    meanings = [
        (indexed("q", "i", "j", argument="(t)"), q_meaning),
        (indexed("p", "i", "j"), "probability that the first transition from state i is to state j"),
    ]
    next_regeneration = "probability that a regeneration in state i is followed by one in state j"
    if any(entry.name.startswith("p") for entry in kernel.indirect):
        meanings.append(
            (indexed("p", "i", "j", "k"), f"{next_regeneration}, via non-regenerative entries into the states k")
        )
    if kernel.over_routes or any(entry.name.startswith("P") for entry in kernel.indirect):
        meanings.append((indexed("P", "i", "j"), f"{next_regeneration}, by any route"))
    meanings += [
        (indexed("R", "i", argument="(t)"), "probability that no transition from state i has occurred by time t"),
        (indexed("mu", "i"), mu_meaning),
    ]
    if kernel.period:
        meanings.append((indexed("period", "i"), "mean time from a regeneration in state i to the next regeneration"))
    meanings += [
        (general.base, "base state, between whose successive visits the system is followed"),
        (general.v_factor, "mean number of regenerations in state j between two visits to the base state"),
    ]
    for measure in results.measures:
        if measure.until_failure is not None:
            factor = general.until_failure_factor(measure.until_failure.base)
            meanings.append((factor, "V factor of state j when only the paths and circuits without a failure count"))
    letters = typesetter.notation.letters
    if any(factors.paths is not None for factors in results.factors):
        meanings += [
            (general.path_probability, "product of the transition probabilities along a path"),
            (symbol(letters["L"], "L"), "circuit sum: probability of a return to a state by its attached circuits"),
        ]
    meanings.append((symbol(f"{letters['N']},\\ {letters['D']}", "N, D"), "numerator and denominator of a measure"))
    meanings += vtsf_symbol_meanings(results, typesetter)
    return rows + [[name, with_variables(meaning)] for name, meaning in meanings]


def _clock_rows(results: Results, typesetter: Typesetter) -> list[list[Line]]:
    """Return the rows for the functions of a general distribution, with the first clock as the example."""
    running = [clock for clocks in results.solved.diagram.running_clocks.values() for clock in clocks]
    if not running:
        return []
    clock = results.solved.clocks[running[0]].copy_of or running[0]
    density = density_of(typesetter, clock)
    s = typesetter.formula(variable("s", results.system.parameters))
    survival = typesetter.formula(sympy.Function(f"{clock}~")(t))
    transform = Math(f"{typesetter.name(clock).tex}^{{*}}({s.tex})", f"{clock}*({s.text})")
    transform_meaning: Line = ["Laplace transform of ", density]
    if results.system.time == "discrete":
        weight = Math(f"(1+{s.tex})^{{-t}}", f"(1 + {s.text})^(-t)")
        transform_meaning = ["mean of ", weight, " over the values ", symbol("t"), " of that time"]
    if any("*′" in str(formula) for formula in _formulas_in_transforms(results)):
        transform_meaning = [*runs(transform_meaning), "; a prime denotes a derivative"]
    others = "; likewise for the other times" if len(set(running)) > 1 else ""
    return [
        [survival, ["survival function of the time with density ", density, others]],
        [transform, transform_meaning],
        [typesetter.name(indexed_symbol("mean", clock).name), ["mean of the time with density ", density]],
    ]


def _formulas_in_transforms(results: Results) -> Iterator[sympy.Expr | None]:
    """Yield those formulas in which the derivative of a transform can occur."""
    if kernel := results.kernel:
        yield from (entry.formula for entry in (*kernel.indirect, *kernel.period, *kernel.m))
    for derivation in results.by_state_equations:
        yield from (formula for measure in derivation.measures for formula in measure.formulas)
        if derivation.integration is not None:
            yield from (term for equation in derivation.integration.integrals for term in equation.terms)
