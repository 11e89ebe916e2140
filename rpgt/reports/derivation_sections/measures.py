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

from rpgt.analysis.derivation.outputs.results import Factors, MeasureResult, Results
from rpgt.documents.document import Block, Equation, Heading, Math, Paragraph, Run, numeral, runs, width
from rpgt.documents.labels import word_tex
from rpgt.documents.numbering import HERE, references_to, see, with_lead_in
from rpgt.kernel.symbols import Symbolic, parse_indexed_name
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import unit_of
from rpgt.pictures.line_breaking import Side
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.circuits import circuit_labels
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.parts import (
    kind_of_part,
    on_unusual_parts,
    part_equations,
    undefined,
    with_abbreviations,
)
from rpgt.reports.derivation_sections.paths import paths_with_circuits, why_paths_are_left_out
from rpgt.reports.derivation_sections.phrases import (
    capitalized,
    measure_phrase,
    measure_title,
    named,
    symbol,
    what_is_measured,
    with_variables,
)

_MEASURE_DIGITS = 10  # the exact methods state a relative error of 1e-10
_ROOM_BESIDE_A_DEFINITION = 12  # ems, for the left side and the number of its equation; empirical

_MEASURES_OF_RPGT = ("availability", "busy", "visits")  # with the MTSF, these have their general formulas in full

# What each built-in measure is, as the ending of a sentence "The measure is ...".
_DEFINITIONS = {
    "mtsf": "the mean time from the start until the system first enters a failed state",
    "availability": "the fraction of time for which the system is up",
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
    if results.kernel is None:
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
    definition = results.system.definitions.get(measure.name)
    if isinstance(results.system.measures.get(measure.name), Expr):  # one of the user's expressions, such as a profit
        yield from with_abbreviations(
            [*subject, " is defined by ", HERE, "."], _result(measure, typesetter), typesetter
        )
        return

    opening = [*subject, *_definition_clause(results, measure.name)]
    if measure.formulas and sympy.Symbol("availability") in measure.formulas[0].free_symbols:  # it is 1 - availability
        yield from with_lead_in([*opening, ", and is given by ", HERE, "."], _result(measure, typesetter))
    elif not measure.formulas:
        sentence = [*opening, ". Its formula is left out because of its length"]
        yield from with_lead_in(
            [*sentence, ", and its value is given in ", HERE, "."], _result(measure, typesetter)
        ) or [Paragraph([*sentence, "."])]
    elif measure.formulas[0].is_number:
        yield from with_lead_in([*opening, ". ", _why_constant(measure), HERE, "."], _result(measure, typesetter))
    elif results.kernel is None or isinstance(definition, Expr):
        # There is no general formula for the MTBF and its like, nor for a formula that is directly in the rates.
        yield from _model_formula_blocks(measure, typesetter, [*opening, ". It is obtained from the quantities in "])
    elif measure.until_failure is not None:
        yield from _mtsf_blocks(results, measure, measure.until_failure, typesetter, opening)
    else:
        yield from _steady_state_blocks(results, measure, typesetter, opening)


def formula_blocks(measure: MeasureResult, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the equations of a measure, its numerator and denominator, and its other parts that are not yet defined."""
    parts = [part for part in measure.parts if kind_of_part(part)[0] in "ND" or part.name not in typesetter.defined]
    yield from part_equations(parts, typesetter)
    yield from _result(measure, typesetter)


def _definition_clause(results: Results, name: str) -> list[Run]:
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
    return any(state.capacity not in ("0", "1") for state in results.system.diagram.states)


def _why_constant(measure: MeasureResult) -> str:
    """Return the beginning of the sentence that refers to a measure whose formula is a plain number."""
    if measure.name != "mtsf":
        return "It does not depend on the parameters, and has the value in "
    if measure.formulas[0] == sympy.oo:
        return "With positive probability the system never fails, which gives "
    return "The system starts in a failed state, which gives "


def _steady_state_blocks(
    results: Results, measure: MeasureResult, typesetter: Typesetter, opening: list[Run]
) -> Iterator[Block]:
    general = GeneralFormulas(results, typesetter)
    name = measure.name
    explanation: list[Run]
    if name == "availability" and measure.is_earned_in_first_sojourn:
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

    closing: list[Run] = ["."]
    if name == "availability" and measure.is_earned_in_first_sojourn and results.kernel and results.kernel.period:
        closing += [
            " The numerator has ",
            general.indexed("mu", "j"),
            " and not ",
            general.cycle_length,
            ", because the system is not up after any non-regenerative entry.",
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
    yield from _model_formula_blocks(measure, typesetter, lead)


def _contribution_words(results: Results, name: str) -> str:
    definition = results.system.measures.get(name)
    if not isinstance(definition, DiagramMeasure):
        return _CONTRIBUTIONS[name]
    if definition.is_time_fraction:
        return "the mean time that is spent in these states"
    return "the mean number of these entries" if definition.kind == "entries" else "the mean number of these events"


def _mtsf_blocks(
    results: Results, measure: MeasureResult, factors: Factors, typesetter: Typesetter, opening: list[Run]
) -> Iterator[Block]:
    general = GeneralFormulas(results, typesetter)
    with_paths = factors.paths is not None
    factor = general.until_failure_factor(factors.base)
    used = {symbol.name for part in measure.parts for symbol in getattr(part.formula, "free_symbols", ())}
    used |= {symbol.name for symbol in measure.formulas[0].free_symbols}

    sentence: list[Run] = [
        *opening,
        ". It is given by ",
        HERE,
        ", where ",
        symbol("j"),
        " runs over the regenerative states that can be reached without a failure.",
    ]
    amount = general.indexed("mu", "j")
    if any(name.startswith("period") for name in used):  # a cycle can go on after its first sojourn, without a failure
        amount = general.contribution("mtsf")
        sentence += [
            " The mean time from a regeneration in ",
            symbol("j"),
            " to the next regeneration or failure is ",
            amount,
            ".",
        ]
    if with_paths:
        sentence.append(
            f" Here the paths start from the initial state {factors.base}, and only failure-free paths and circuits "
            "are counted, which are those that enter no failed state."
        )
    else:
        until = "a failure" if factors.base is None else f"a failure or a return to the initial state {factors.base}"
        sentence += [
            " The factor ",
            factor,
            " is the mean number of regenerations in ",
            symbol("j"),
            f" before {until}.",
        ]
        if factors.base is not None:
            sentence.append(" The sum in the denominator is the probability of such a return.")
    formula = general.mtsf_formula(factors.base, amount, with_paths)
    yield from with_lead_in(sentence, [formula])

    labels = circuit_labels(results.structure, typesetter) if results.structure else None
    if with_paths and labels and (factors.paths or factors.primary):
        circuits_sentence = " The circuits at its head enter only the denominator." if factors.primary else ""
        caption = f"Failure-free paths from the initial state {factors.base}, with their circuits"
        yield from with_lead_in(
            ["The failure-free paths are listed in ", HERE, ".", circuits_sentence],
            [paths_with_circuits(factors, labels, caption)],
        )
    elif results.structure and factors.base is not None and not with_paths:
        yield why_paths_are_left_out(factors, f"failure-free paths from the initial state {factors.base}")

    if with_paths:
        lead: list[Run] = ["Let ", factor, " be the V factor of the failure-free paths to state ", symbol("j"), "."]
        returns = [name for name in _names_in(measure, "D[0]") if name.startswith("L[")]
        if returns:
            lead += [
                f" The failure-free circuits through state {factors.base} have the sum ",
                typesetter.name(returns[0]),
            ]
            lead += [see("circuit sums"), "."] if returns[0] in typesetter.defined else ["."]
        lead += [" The numerator and the denominator of ", *references_to([formula]), " then follow as in "]
    else:
        lead = ["Eliminating the states one at a time gives the quantities in "]
    yield from _model_formula_blocks(measure, typesetter, lead)


def _names_in(measure: MeasureResult, part_name: str) -> list[str]:
    """Return the names of the symbols in the formula of one part of a measure."""
    formulas = [part.formula for part in measure.parts if part.name == part_name and part.formula is not None]
    return [symbol.name for formula in formulas for symbol in formula.free_symbols]


def _model_formula_blocks(measure: MeasureResult, typesetter: Typesetter, lead: list[Run]) -> Iterator[Block]:
    """Yield the parts of a measure, after a sentence that `lead` begins and their number ends, and then the measure."""
    parts = undefined(measure.parts, typesetter)
    earlier_denominators = [part for part in measure.parts if kind_of_part(part).startswith("D") and part not in parts]
    sentence = [*lead, HERE, ".", *on_unusual_parts(parts, typesetter)]
    key = "denominator" if measure.name != "mtsf" and any(kind_of_part(part).startswith("D") for part in parts) else ""
    part_blocks = with_abbreviations(sentence, part_equations(parts, typesetter), typesetter, key)
    yield from part_blocks

    title = runs(measure_title(typesetter.system, measure.name))
    conclusion: list[Run] = ["Hence the ", *title, " is given by ", HERE, "."]
    if len(earlier_denominators) == 1:
        denominator = typesetter.name(earlier_denominators[0].name)
        conclusion = [
            "With the denominator ",
            denominator,
            see("denominator"),
            ", the ",
            *title,
            " is given by ",
            HERE,
            ".",
        ]
    if len(measure.formulas) > 1:
        conclusion += [
            " Its second form follows by substituting the transition probabilities and mean times",
            see(*_tables_used(measure)),
            ".",
        ]
    yield from with_abbreviations(conclusion, _result(measure, typesetter), typesetter)


def _tables_used(measure: MeasureResult) -> list[str]:
    """Return the keys of the tables that define the probabilities and mean times in a measure's parts."""
    symbols = {item for part in measure.parts if part.formula is not None for item in part.formula.free_symbols}
    names = [parse_indexed_name(item.name) for item in symbols]
    keys = ["probabilities", "sojourn times"]
    if any(kind == "P" or (kind == "p" and len(states) > 2) for kind, states in names):
        keys.append("indirect probabilities")
    if any(kind == "period" for kind, _ in names):
        keys.append("cycle lengths")
    return keys


def _result(measure: MeasureResult, typesetter: Typesetter) -> Iterator[Equation]:
    """Yield the equation "measure = formula = ... = value", unless there is neither a formula nor a value."""
    sides: list[Side] = list(measure.formulas)
    definition = typesetter.system.measures.get(measure.name)
    if isinstance(definition, Expr) and not sides:
        sides.append(_definition_side(definition, typesetter))
    is_plain_already = bool(measure.formulas) and (measure.formulas[-1] == sympy.oo or measure.formulas[-1].is_Integer)
    if not is_plain_already:
        sides += _value_side(measure, typesetter)
    if sides:
        yield from typesetter.equations(typesetter.name(measure.name), *sides)


def _definition_side(definition: Expr, typesetter: Typesetter) -> Math | sympy.Expr:
    """Return the user's expression as it was typed if that fits a line, or else as a formula, which can be broken."""
    as_typed = typesetter.written(definition)
    if width(as_typed) < typesetter.page - _ROOM_BESIDE_A_DEFINITION:
        return as_typed
    to_sympy = Symbolic()
    return to_sympy(definition)


def _value_side(measure: MeasureResult, typesetter: Typesetter) -> list[Math]:
    """Return a list of the measure's value with its unit, or an empty list if it has no value."""
    if measure.value is None:
        return []
    number = numeral(measure.value, _MEASURE_DIGITS)
    unit = unit_of(typesetter.system, measure.name)
    return [Math(number.tex + word_tex(f" {unit}"), f"{number.text} {unit}") if unit else number]
