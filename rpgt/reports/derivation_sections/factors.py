"""The sections "Circuit sums" and "V factors" of a report.

The V factor of state j is the mean number of regenerations in j between two visits to the base state. RPGT writes it as
a sum over the simple paths from the base state, each divided by 1 - L for the *circuit sums* L that are attached to it.
If the paths are too many to list, the factors come from eliminating states instead.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`with_abbreviations` does the same for equations that may need names for their widest pieces. `see(key)` cites a table
or an equation of another section.
"""

from collections.abc import Iterator

from rpgt.analysis.derivation.outputs.results import Factors, Part, Results
from rpgt.documents.document import Block, Line, Paragraph, Run, Table, plain
from rpgt.documents.numbering import HERE, see, with_lead_in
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
from rpgt.reports.derivation_sections.phrases import symbol, with_variables
from rpgt.reports.sentences import in_words


def circuit_sums(results: Results) -> list[Part]:
    """Return the circuit sums that the V factors use."""
    parts = {part.name: part for factors in results.factors for part in factors.parts}
    return [part for part in parts.values() if kind_of_part(part) == "L"]


def circuit_sum_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Circuit sums": which circuits each sum has, and then its formula."""
    sums = circuit_sums(results)
    if not sums:
        is_listed = all(factors.paths is not None for factors in results.factors)
        reason = "No circuit is attached to any path from the base state" if is_listed else "The paths are not listed"
        yield Paragraph(f"{reason}, and so no circuit sums are needed.")
        return

    letter = symbol(typesetter.notation.letters["L"], "L")
    opening: list[Run] = [
        "Before it moves on along a path, the system may return to a state of that path any number of times, by the "
        "circuits that are attached there. The probability of one such return is called a circuit sum, and is denoted "
        "by ",
        letter,
        ". The returns form a geometric series, and so multiply the probability of the path by ",
        symbol(f"1/(1 - {letter.tex})", "1/(1 - L)"),
        ".",
    ]
    assert results.structure is not None
    labels = circuit_labels(results.structure, typesetter)
    if labels is None:
        yield Paragraph(opening)
    else:
        rows: list[list[Line]] = []
        for part in sums:
            circuits = labels.listed(term.states for term in part.terms)
            rows.append([typesetter.name(part.name), plain(in_words(part.states, before_last=" or ")), circuits])
        yield from with_lead_in(
            [
                *opening,
                " ",
                HERE,
                " names the different sums that occur on the paths from the base state",
                see("base paths"),
                ".",
            ],
            [Table("Circuit sums", ["Sum", "At state", "Circuits"], rows)],
        )

    sentence: list[Run] = [
        "The sums are given in ",
        HERE,
        ". Each circuit contributes the product of its transition probabilities",
    ]
    if any(term.sums for part in sums for term in part.terms):
        sentence += [
            ", divided by ",
            symbol(f"1 - {letter.tex}", "1 - L"),
            " for each sum that is attached to it in turn",
        ]
    else:
        sentence += [
            ". That product would be divided by ",
            symbol(f"1 - {letter.tex}", "1 - L"),
            " wherever further circuits were attached to it, but here there are none",
        ]
    yield from with_abbreviations([*sentence, "."], part_equations(sums, typesetter), typesetter, key="circuit sums")


def factor_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "V factors": the general formula, and then the factors of each closed class."""
    general = GeneralFormulas(results, typesetter)
    definition: list[Run] = [
        "The transition probability factor ",
        general.v_factor,
        *with_variables(
            ", or V factor, is the mean number of regenerations in state j between two visits to the base state "
        ),
        general.base,
        ".",
    ]
    if any(factors.paths is not None for factors in results.factors):
        has_indirect_steps = results.structure and results.structure.indirect_steps
        on_indirect_steps = ", including any indirect ones" if has_indirect_steps else ""
        yield from with_lead_in(
            [
                *definition,
                " It is given by ",
                HERE,
                ", where ",
                general.path,
                " runs over the simple paths from ",
                general.base,
                *with_variables(" to j, and "),
                general.path_probability,
                " is the product of the transition probabilities along ",
                general.path,
                on_indirect_steps,
                ". The index ",
                general.state_on_path,
                " runs over the states of ",
                general.path,
                " at which circuits are attached, and ",
                general.circuit_sum,
                " is the circuit sum there. The base state itself has the factor 1.",
            ],
            [general.v_factor_formula()],
            key="path formula",
        )
    else:
        yield Paragraph(definition)
    for factors in results.factors:
        yield from _factors_of_class(factors, typesetter)


def _factors_of_class(factors: Factors, typesetter: Typesetter) -> list[Block]:
    # The circuit sums have been defined already, unless an author's manuscript leaves their section out.
    own_parts = [part for part in factors.parts if kind_of_part(part) != "L"]
    parts = [*undefined((part for part in factors.parts if part not in own_parts), typesetter), *own_parts]
    balance = (
        f"With the base state {factors.base}, the factors solve the balance equations of the embedded Markov chain."
    )
    sentence: list[Run]
    if factors.paths is not None:
        sentence = [
            f"For the paths from state {factors.base}",
            see("base paths"),
            ", this gives the factors in ",
            HERE,
            ".",
        ]
    elif all(part.formula is not None for part in parts):
        sentence = [
            f"{balance} Eliminating its states one at a time gives ",
            HERE,
            ", in which each factor is written in terms of the quantities before it.",
        ]
    else:
        sentence = [f"{balance} Their formulas are left out because of their length."]
        if any(part.value is not None for part in parts):
            sentence += [" Their values are given in ", HERE, "."]
    sentence += on_unusual_parts(parts, typesetter)
    return with_abbreviations(sentence, part_equations(parts, typesetter), typesetter, key="V factors")
