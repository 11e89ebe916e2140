"""The sections of a report that give the measures as numbers: "Particular cases" and "Restarted clocks and true ages".

A `Case` is the model with some distributions or values set. It has the probabilities and mean times that result, and
the values of the measures, which are None if a parameter still has no value or a clock has no distribution.
`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
"""

from collections.abc import Iterator, Mapping, Sequence

from rpgt.analysis.derivation.outputs.results import Case
from rpgt.documents.document import Block, Heading, Line, Paragraph, Table, number_cell, trusted_digits, with_unit
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.documents.tables import split_to_fit
from rpgt.model.measures import unit_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.kernel_tables import formula_table

_MOST_DIGITS = 8  # a choice of layout; a value with a wide error bound gets fewer


def case_blocks(
    model_case: Case, further_cases: Sequence[Case], measures: Sequence[str], typesetter: Typesetter
) -> Iterator[Block]:
    """Yield the section "Particular cases", for the model as it stands and for each case that the user asked for."""
    yield Heading("Particular cases")
    yield from _kernel_of_case(model_case, "the given distributions", typesetter)
    cases_by_title = {"The model's values": model_case}
    for number, case in enumerate(further_cases, 1):
        settings = ", ".join(f"{name} = {value}" for name, value in case.settings.items())
        yield Paragraph(f"Case {number}: {settings}.")
        yield from _kernel_of_case(case, f"the distributions of case {number}", typesetter)
        cases_by_title[f"Case {number}"] = case

    with_values = {title: case for title, case in cases_by_title.items() if case.values}
    if with_values:
        yield from _value_tables("Values of the measures", with_values, measures, typesetter)
    if len(with_values) < len(cases_by_title):
        yield Paragraph("No numbers are given where a parameter has no value or a clock has no specified distribution.")


def further_case_blocks(case: Case, title: Line, typesetter: Typesetter) -> Iterator[Block]:
    """Yield one particular case, without a heading. `title` is the author's caption for it, or is empty."""
    settings = ", ".join(f"{name} = {value}" for name, value in case.settings.items())
    yield Paragraph(f"In this case, {settings}.")
    yield from _kernel_of_case(case, "the distributions of this case", typesetter)
    if case.values:
        yield from _value_tables("Values of the measures", {"Value": case}, list(case.values), typesetter)


def _kernel_of_case(case: Case, distributions: str, typesetter: Typesetter) -> list[Block]:
    """Return the table of the probabilities and mean times that the case's distributions change, if there are any."""
    return with_lead_in(
        [
            "With these distributions, the transition probabilities and mean times become those of ",
            HERE,
            ". Substituting them gives the formulas above in terms of the parameters alone.",
        ],
        formula_table(typesetter, f"Probabilities and sojourn times under {distributions}", {"Formula": case.kernel}),
    )


def true_age_blocks(
    restarted: Case, true_ages: Case | None, measures: Sequence[str], typesetter: Typesetter
) -> Iterator[Block]:
    """Yield the section that compares a model whose clocks all restart at every transition with real units.

    `true_ages` has the numbers without that restart. It is None if the diagram does not determine them.
    """
    yield Heading("Restarted clocks and true ages")
    opening = "The formulas above restart every clock at every transition, while real units keep their age."
    if true_ages is None:
        yield Paragraph(
            f"{opening} This diagram cannot tell what true ages would give, since it does not have one clock for each "
            "unit."
        )
    elif true_ages.values and restarted.values:
        both_cases = {"Clocks restarted": restarted, "True ages": true_ages}
        tables = _value_tables("Measures under both assumptions", both_cases, measures, typesetter)
        yield from with_lead_in([f"{opening} The results under both assumptions are in ", HERE, "."], tables)
    else:
        yield Paragraph(
            f"{opening} Numbers for true ages need a distribution for every clock, a value for every parameter, and "
            "few clocks running at once. Simulation works with any number of clocks."
        )


def _value_tables(
    caption: str, cases_by_title: Mapping[str, Case], measures: Sequence[str], typesetter: Typesetter
) -> list[Table]:
    """Return a table with a row for each measure and a column for each case. It is split if it is too wide."""
    rows = []
    for measure in measures:
        row: list[Line] = [with_unit(typesetter.name(measure), unit_of(typesetter.system, measure))]
        for case in cases_by_title.values():
            assert case.values is not None
            digits = trusted_digits(_MOST_DIGITS, case.errors[measure])
            row.append(number_cell(case.values[measure], digits))
        rows.append(row)
    return split_to_fit(Table(caption, ["Measure", *cases_by_title], rows), 1)  # each piece repeats the first column
