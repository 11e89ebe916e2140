"""The subsection of a report on the mean time to system failure (MTSF), as RPGT derives it.

The system is followed from its initial state until it either fails or returns there. The numerator N[0] is the mean
length of that passage, and the denominator D[0] is one minus the probability of a return. Both are sums over the
*failure-free* paths and circuits, which enter no failed state.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`see(key)` cites a table or an equation of another section.
"""

from collections.abc import Iterator

from rpgt.analysis.derivation.outputs.results import Factors, MeasureResult, Results
from rpgt.documents.document import Block, Run
from rpgt.documents.numbering import HERE, references_to, see, with_lead_in
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.circuits import circuit_labels
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.measure_equations import model_formula_blocks
from rpgt.reports.derivation_sections.paths import paths_with_circuits, why_paths_are_left_out
from rpgt.reports.derivation_sections.phrases import (
    symbol,
)


def mtsf_blocks(
    results: Results, measure: MeasureResult, factors: Factors, typesetter: Typesetter, opening: list[Run]
) -> Iterator[Block]:
    """Yield the general formula, the failure-free paths and this model's formula. `opening` begins the text."""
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
    # A symbol period[j] or period_f[j] shows that a cycle can go on after its first sojourn, without a failure.
    if any(name.startswith("period") for name in used):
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
            "are counted, which are those that enter no failed state"
            + (", not even by a non-regenerative entry." if results.solved.diagram.carried else ".")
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
        circuits_sentence = " The circuits, which come first, enter only the denominator." if factors.primary else ""
        caption = f"Failure-free paths from the initial state {factors.base}, with their circuits"
        yield from with_lead_in(
            ["The failure-free paths are listed in ", HERE, ".", circuits_sentence],
            [paths_with_circuits(factors, labels, caption)],
        )
    elif results.structure and factors.base is not None and not with_paths:
        yield why_paths_are_left_out(factors, f"failure-free paths from the initial state {factors.base}")

    if with_paths:
        lead: list[Run] = ["Let ", factor, " be the V factor of the failure-free paths to state ", symbol("j"), "."]
        # The denominator is 1 - L[n], where that circuit sum is the probability of a failure-free return.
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
    yield from model_formula_blocks(measure, typesetter, lead)


def _names_in(measure: MeasureResult, part_name: str) -> list[str]:
    """Return the names of the symbols in the formula of one part of a measure."""
    formulas = [part.formula for part in measure.parts if part.name == part_name and part.formula is not None]
    return [symbol.name for formula in formulas for symbol in formula.free_symbols]
