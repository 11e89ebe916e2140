"""The section "Measures of system effectiveness" of a report, with a subsection for each measure.

A subsection gives RPGT's general formula, then the numerator N and the denominator D for this model, and last the
measure with its value. A *regeneration cycle* lasts from one regeneration to the next. *Parts* are named sub-formulas,
such as a V factor or N, and each is defined once, before it is used.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`with_abbreviations` does the same for equations that may need names for their widest pieces. `see(key)` cites a table
or an equation of another section.
"""

from collections.abc import Iterator

import sympy

from rpgt.analysis.derivation.outputs.results import MeasureResult, Results
from rpgt.documents.document import Block, Heading, Math, Paragraph, Run
from rpgt.documents.numbering import HERE, see, with_lead_in
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import is_of_failure_time, is_vtsf
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.measure_equations import model_formula_blocks, result_equation
from rpgt.reports.derivation_sections.mtsf import mtsf_blocks
from rpgt.reports.derivation_sections.parts import (
    with_abbreviations,
)
from rpgt.reports.derivation_sections.phrases import (
    measure_phrase,
    measure_title,
    named,
    symbol,
    what_is_measured,
    with_variables,
)
from rpgt.reports.derivation_sections.vtsf import vtsf_blocks
from rpgt.reports.sentences import capitalized

_MEASURES_OF_RPGT = ("availability", "busy", "visits")  # with the MTSF, these have their general formulas in full

# What each built-in measure is, as the ending of a sentence "The measure is ...".
_DEFINITIONS = {
    "mtsf": "the mean time from the start until the system first enters a failed state",
    "vtsf": "the variance of the time from the start until the system first enters a failed state",
    "availability": "the fraction of time for which the system is up in the steady state",
    "unavailability": "the complement of the availability",
    "busy": "the fraction of time for which the server is busy in the steady state",
    "visits": "the number of visits that begin per unit time in the steady state",
    "failure_frequency": "the expected number of system failures per unit time in the steady state",
    "mtbf": "the reciprocal of the failure frequency",
    "mut": "the steady-state probability that the system works, divided by the failure frequency",
    "mdt": "the steady-state probability that the system has failed, divided by the failure frequency",
}

# What a regeneration cycle contributes to each built-in measure.
_CONTRIBUTIONS = {
    "availability": "the mean up time, weighted by the capacity,",
    "unavailability": "the mean down time, weighted by the capacity that is lost,",
    "busy": "the mean time for which the server is busy",
    "visits": "the mean number of visits that begin",
    "failure_frequency": "the mean number of system failures",
}


def measure_section_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section: a subsection for each measure, after a paragraph on anything that is left out."""
    if results.kernel is None:  # the model is too large for tables of transition probabilities
        yield Paragraph(
            f"With {len(results.solved.diagram.states):,} states, the system has too many paths to list. Its circuits, "
            "paths, transition probabilities, mean sojourn times and V factors are therefore left out."
        )
    for measure in results.measures:
        acronym = [" (MTSF)"] if measure.name == "mtsf" else []
        yield Heading([*capitalized(measure_title(results.system, measure.name)), *acronym], 2)
        yield from measure_blocks(results, measure, typesetter)


def measure_blocks(results: Results, measure: MeasureResult, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the subsection of one measure, without its heading."""
    subject: list[Run] = ["The ", *measure_phrase(typesetter, measure.name)]
    # `system.measures` has the user's own measures. `system.definitions` also has the built-in ones, such as the MTBF.
    definition = results.system.definitions.get(measure.name)
    if isinstance(results.system.measures.get(measure.name), Expr):  # one of the user's expressions, such as a profit
        sentence: list[Run] = [*subject, " is defined by ", HERE, "."]
        yield from with_abbreviations(sentence, result_equation(measure, typesetter), typesetter)
        return

    opening = [*subject, *definition_clause(results, measure.name)]
    if measure.formulas and sympy.Symbol("availability") in measure.formulas[0].free_symbols:  # it is 1 - availability
        yield from with_lead_in([*opening, ", and is given by ", HERE, "."], result_equation(measure, typesetter))
    elif not measure.formulas:
        sentence = [*opening, ". Its formula is left out because of its length"]
        if measure.value is None:
            yield Paragraph([*sentence, "."])
        else:
            sentence += [", and its value is given in ", HERE, "."]
            yield from with_lead_in(sentence, result_equation(measure, typesetter))
    elif measure.formulas[0].is_number:
        yield from with_lead_in(
            [*opening, ". ", why_constant(results, measure), HERE, "."], result_equation(measure, typesetter)
        )
    elif results.kernel is None or isinstance(definition, Expr):
        # There is no general formula for the MTBF and its like, nor for a formula that is directly in the rates.
        yield from model_formula_blocks(measure, typesetter, [*opening, ". It is obtained from the quantities in "])
    elif is_vtsf(results.system, measure.name):
        yield from vtsf_blocks(results, measure, typesetter, opening)
    elif measure.until_failure is not None:
        yield from mtsf_blocks(results, measure, measure.until_failure, typesetter, opening)
    else:
        yield from _steady_state_blocks(results, measure, typesetter, opening)


def definition_clause(results: Results, name: str) -> list[Run]:
    """Return the words that follow the name of a measure, to say what it is."""
    system = results.system
    definition = system.measures.get(name)
    if isinstance(definition, DiagramMeasure):
        if name in system.notation:
            return [f" is the {what_is_measured(definition)}, in the steady state"]
        return [" is taken in the steady state"]  # its title has said what it counts
    clause = f" is {_DEFINITIONS[name]}"
    if name == "availability" and _has_partial_capacity(results):
        clause += ", with each state weighted by its capacity"
    return [clause]


def _has_partial_capacity(results: Results) -> bool:
    return any(state.capacity not in ("0", "1", "0.0", "1.0") for state in results.system.diagram.states)


def why_constant(results: Results, measure: MeasureResult) -> str:
    """Return the beginning of the sentence that refers to a measure whose formula is a plain number."""
    if is_of_failure_time(results.system, measure.name) and measure.formulas[0] == sympy.oo:
        return "With positive probability the system never fails, which gives "
    if measure.formulas[0] is sympy.nan:
        return "No failure occurs in the steady state, so it is not defined, as stated in "
    if measure.name == "mtsf" and measure.formulas[0] == 0:
        return "The system starts in a failed state, which gives "
    return "It does not depend on the parameters, and has the value in "


def _steady_state_blocks(
    results: Results, measure: MeasureResult, typesetter: Typesetter, opening: list[Run]
) -> Iterator[Block]:
    general = GeneralFormulas(results, typesetter)
    name = measure.name
    explanation: list[Run]
    if name == "availability" and measure.accrues_in_first_sojourn:
        sojourn = general.indexed("mu", "j")
        amount = Math(rf"{general.capacity.tex}\,{sojourn.tex}", f"{general.capacity.text}*{sojourn.text}")
        explanation = [
            general.capacity,
            *with_variables(
                " is the capacity (or fuzziness measure) of state j"
                if _has_partial_capacity(results)
                else " is 1 if the system is up in state j, and 0 otherwise"
            ),
        ]
    else:
        amount = general.contribution(name)
        explanation = [
            amount,
            *with_variables(
                f" is {_contribution_words(results, name)} between a regeneration in state j and the next regeneration"
            ),
        ]

    # `kernel.period` has the mean lengths μ′ of those cycles that can go on after their first sojourn.
    closing: list[Run] = ["."]
    if name == "availability" and measure.accrues_in_first_sojourn and results.kernel and results.kernel.period:
        closing += [
            " The numerator has ",
            general.indexed("mu", "j"),
            " and not ",
            general.cycle_length,
            ", because after a non-regenerative entry the system does not work until the next regeneration.",
        ]

    with_paths = name in _MEASURES_OF_RPGT and all(factors.paths is not None for factors in results.factors)
    formula = general.steady_state_formula(name, amount, with_paths)
    within = "Within each closed class, it" if len(results.factors) > 1 else "It"
    yield from with_lead_in(
        [
            *opening,
            f". {within} is given by ",
            HERE,
            ", where ",
            symbol("j"),
            " runs over the recurrent regenerative states, and ",
            *explanation,
            *closing,
        ],
        [formula],
    )
    verb = "contributes" if len(measure.states) == 1 else "contribute"
    lead: list[Run] = [
        f"In this model, {named('state', measure.states)} {verb} to the numerator. Writing out the sums in terms of "
        "the V factors",
        see("V factors"),
        " gives ",
    ]
    yield from model_formula_blocks(measure, typesetter, lead)


def _contribution_words(results: Results, name: str) -> str:
    definition = results.system.measures.get(name)
    if not isinstance(definition, DiagramMeasure):
        return _CONTRIBUTIONS[name]
    if definition.is_time_fraction:
        return "the mean time that is spent in these states"
    return "the mean number of these entries" if definition.kind == "entries" else "the mean number of these events"
