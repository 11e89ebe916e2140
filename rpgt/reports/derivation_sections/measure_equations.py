"""The equations of one measure for this model: its parts, and then the measure itself with its value.

*Parts* are named sub-formulas, such as a V factor, a numerator N[1] or a denominator D[1]. Each is defined once, before
it is used. The steady-state measures share one denominator, so the later ones cite it.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`with_abbreviations` does the same for equations that may need names for their widest pieces. `see(key)` cites a table
or an equation of another section.
"""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import MeasureResult
from rpgt.documents.document import Block, Equation, Math, Run, numeral, runs, trusted_digits, width
from rpgt.documents.labels import unit_tex
from rpgt.documents.numbering import HERE, see
from rpgt.kernel.symbols import Symbolic, parse_indexed_name
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import is_of_failure_time, unit_of
from rpgt.pictures.line_breaking import Side
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.parts import (
    kind_of_part,
    on_unusual_parts,
    part_equations,
    undefined,
    with_abbreviations,
)
from rpgt.reports.derivation_sections.phrases import (
    measure_title,
)

_MEASURE_DIGITS = 10  # the exact methods state a relative error of 1e-10
_ROOM_BESIDE_A_DEFINITION = 12  # ems, for the left side and the number of its equation; empirical


def formula_blocks(measure: MeasureResult, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the equations of a measure, its numerator and denominator, and its other parts that are not yet defined."""
    parts = [
        part
        for part in measure.parts
        if kind_of_part(part).startswith(("N", "D")) or part.name not in typesetter.defined
    ]
    yield from part_equations(parts, typesetter)
    yield from result_equation(measure, typesetter)


def model_formula_blocks(measure: MeasureResult, typesetter: Typesetter, lead: list[Run]) -> Iterator[Block]:
    """Yield the equations of the measure's new parts, and then that of the measure, each after a sentence.

    `lead` is the first sentence without its end, such as ["Writing out the sums gives "]. The equation number ends it.
    """
    parts = undefined(measure.parts, typesetter)
    earlier_denominators = [part for part in measure.parts if kind_of_part(part).startswith("D") and part not in parts]
    sentence = [*lead, HERE, ".", *on_unusual_parts(parts, typesetter)]
    # The key lets the later measures cite the equation that defines their common denominator.
    is_steady_state = not is_of_failure_time(typesetter.system, measure.name)
    key = "denominator" if is_steady_state and any(kind_of_part(part).startswith("D") for part in parts) else ""
    part_blocks = with_abbreviations(sentence, part_equations(parts, typesetter), typesetter, key)
    yield from part_blocks

    title = runs(measure_title(typesetter.system, measure.name))
    conclusion: list[Run] = ["Hence the ", *title, " is given by ", HERE, "."]
    if is_steady_state and len(earlier_denominators) == 1:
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
    yield from with_abbreviations(conclusion, result_equation(measure, typesetter), typesetter)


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


def result_equation(
    measure: MeasureResult, typesetter: Typesetter, first_sides: Sequence[Side] = ()
) -> Iterator[Equation]:
    """Yield the equation "measure = formula = ... = value", unless there is neither a formula nor a value.

    Any `first_sides` come before the measure's own formulas.
    """
    sides: list[Side] = [*first_sides, *(formula for formula in measure.formulas if formula is not sympy.nan)]
    definition = typesetter.system.measures.get(measure.name)
    if isinstance(definition, Expr) and not measure.formulas:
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
    number = numeral(measure.value, trusted_digits(_MEASURE_DIGITS, measure.error))
    unit = unit_of(typesetter.system, measure.name)
    return [Math(number.tex + unit_tex(f" {unit}"), f"{number.text} {unit}") if unit else number]
