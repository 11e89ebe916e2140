"""The section of a report on R*(s) and A*(s), the transforms of the reliability and of the availability at time t.

`with_abbreviations(sentence, blocks, typesetter)` gives the sentence, with the blocks' numbers in place of `HERE`, and
then the blocks.
"""

from collections.abc import Iterator

from rpgt.analysis.derivation.outputs.results import Results, TransformResult
from rpgt.documents.document import Block, Math, Paragraph, Run
from rpgt.documents.numbering import HERE
from rpgt.pictures.notation import leading_letter
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.parts import on_unusual_parts, part_equations, undefined, with_abbreviations
from rpgt.reports.derivation_sections.phrases import density_word, geometric_transform, symbol, with_variables

_MEANINGS = {
    "reliability": "the probability that the system has not failed by time t",
    "availability": "the probability that the system is up at time t, weighted by its capacity",
}


def transform_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield a paragraph and an equation for each transform."""
    if not results.transforms:
        yield Paragraph("The transforms of the reliability and the availability are left out because of their length.")
    for function, transform in results.transforms.items():
        yield from _blocks_of_one(results, function, transform, typesetter)


def _blocks_of_one(results: Results, function: str, transform: TransformResult, typesetter: Typesetter) -> list[Block]:
    variable = typesetter.formula(results.variable)  # s, or h in discrete time
    letter = symbol(leading_letter(typesetter.name(function).tex), function[0].upper())
    in_time = Math(f"{letter.tex}(t)", f"{letter.text}(t)")
    left = Math(f"{letter.tex}^{{*}}({variable.tex})", f"{letter.text}*({variable.text})")
    kind: list[Run] = ["Laplace transform"]
    if results.system.time == "discrete":
        kind = ["geometric transform ", geometric_transform(variable, in_time)]

    parts = undefined(transform.parts, typesetter)
    sentence: list[Run] = [
        f"The {function} ",
        in_time,
        *with_variables(f" is {_MEANINGS[function]}. "),
        "Its ",
        *kind,
        " is a sum over the ",
        "failure-free " if function == "reliability" else "",
        "paths from the start, as the MTSF is",
        ", with each transition probability replaced by the transform of its ",
        density_word(results.system),
        ", and each mean time by the corresponding transform. This gives ",
        HERE,
        ".",
    ]
    is_in_steps = any("*[" in item.name for item in transform.formulas[0].free_symbols) or bool(transform.parts)
    if is_in_steps:
        general = GeneralFormulas(results, typesetter)
        suffix, before_failure = ("_f*", ", with no failure before it") if function == "reliability" else ("*", "")
        sentence += [
            " Here ",
            general.indexed("q" + suffix, "i", "j"),
            *with_variables(
                " is the transform of the time from a regeneration in state i to a next regeneration in state "
                f"j{before_failure}, and "
            ),
            general.indexed("Z" + suffix, "i"),
            *with_variables(
                f" is the transform of the part of the {function} that is due to a first regeneration cycle from state "
                "i."
            ),
            *on_unusual_parts(parts, typesetter),
        ]

    if function == "reliability" and results.system.time != "discrete":
        sentence += [" Its value at ", Math(f"{variable.tex} = 0", f"{variable.text} = 0"), " is the MTSF."]

    def equations() -> Iterator[Block]:
        yield from part_equations(parts, typesetter)
        yield from typesetter.equations(left, *transform.formulas)

    return with_abbreviations(sentence, equations(), typesetter)
