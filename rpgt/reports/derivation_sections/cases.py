"""The sections of a report that give the measures as numbers: the numerical results, and each particular case.

A `Case` is the model with some distributions or values set. It has the formulas that result, and the values of the
measures, which are None if a parameter still has no value or a clock has no distribution. A *clock* is a time with a
general distribution.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`with_abbreviations` does the same for equations that may need names for their widest pieces. `see(key)` cites a table
of another section.
"""

import dataclasses
from collections.abc import Iterator, Mapping

from rpgt.analysis.derivation.outputs.results import Case
from rpgt.analysis.method import Method
from rpgt.documents.document import (
    Block,
    Line,
    Paragraph,
    Run,
    Table,
    number_cell,
    runs,
    trusted_digits,
    with_unit,
)
from rpgt.documents.numbering import HERE, see, with_lead_in
from rpgt.model.measures import unit_of
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.distributions import distribution_phrase
from rpgt.reports.derivation_sections.formula_tables import formula_table, identity_equations
from rpgt.reports.derivation_sections.parts import with_abbreviations
from rpgt.reports.derivation_sections.phrases import clock_phrase, density_of, measure_title
from rpgt.reports.sentences import capitalized, in_words

_MOST_DIGITS = 10  # as in the equations of the measures; a value with a wide error bound gets fewer


def numerical_result_blocks(case: Case, method: Method, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Numerical results", for the model's own distributions and values."""
    yield from with_abbreviations(
        [
            "For the distributions that were chosen",
            see("distributions"),
            ", the transforms and the means that occur in the formulas are those in ",
            HERE,
            ".",
        ],
        identity_equations(typesetter, case.transforms),
        typesetter,
    )
    yield from with_abbreviations(
        [
            "Where general times compete with each other, the chosen distributions give the probabilities and mean "
            "times in ",
            HERE,
            ".",
        ],
        formula_table(
            typesetter,
            "Probabilities and mean times for the chosen distributions",
            "Probability or mean time",
            case.kernel,
        ),
        typesetter,
    )
    yield from _closed_form_blocks(case, typesetter)
    if case.values is None:
        yield _why_no_values(case, typesetter)
        return
    data: list[Run] = ["the data of the model", see("parameters", "distributions")]
    table = _value_table("Values of the measures", {"Value": case}, typesetter)
    sentence = ["With ", *data, ", the measures take the values in ", HERE, "."]
    if not method.is_approximate:  # an approximate method has a section of its own
        sentence.append(
            f" They are computed by the {method.kind.value} method, because {method.reason}. This method solves the "
            "linear equations of the process numerically, which is equivalent to evaluating the exact formulas. The "
            "only errors are those of rounding and of any numerical integration."
        )
    yield from with_lead_in(sentence, [table])


def further_case_blocks(case: Case, title: Line, typesetter: Typesetter) -> Iterator[Block]:
    """Yield one particular case, without a heading. `title` is the author's caption for it, or is empty."""
    settings = _settings_clauses(case, typesetter)
    sentence: list[Run] = ["Suppose that ", *in_words(settings), "."] if settings else ["The model is left as it is."]
    arbitrary = [typesetter.name(name) for name in case.new_symbols if case.system.parameters[name] is None]
    if arbitrary:
        sentence += [" Here ", *in_words(arbitrary), " is" if len(arbitrary) == 1 else " are", " left arbitrary."]
    changed = {case.system.setting_name(key).partition(".")[0] for key in case.settings}
    if settings and any(name not in changed and not clock.copy_of for name, clock in case.system.clocks.items()):
        others = "other " if changed & set(case.system.clocks) else ""
        sentence += [f" The {others}distributions are those of the model", see("distributions"), "."]
    yield Paragraph(sentence)

    # Where only a few entries have values, as in a case with a new symbol, the column of values would be nearly empty.
    entries = case.kernel if case.values else [dataclasses.replace(entry, value=None) for entry in case.kernel]

    def caption(subject: str) -> Line:
        return [*runs(title), f": {subject}"] if title else f"{subject.capitalize()} in the particular case"

    yield from with_abbreviations(
        [
            "The transition probabilities and mean times then become those in ",
            HERE,
            ". The others keep their general form, and substituting them all in the general formulas gives each "
            "measure.",
        ],
        formula_table(
            typesetter, caption("transition probabilities and mean times"), "Probability or mean time", entries
        ),
        typesetter,
    )
    yield from _closed_form_blocks(case, typesetter)
    if case.values is None and not case.new_symbols:
        yield _why_no_values(case, typesetter)
    elif case.values is not None:
        table = _value_table(caption("values of the measures"), {"Value": case}, typesetter)
        yield from with_lead_in(["With the other data unchanged, the measures take the values in ", HERE, "."], [table])


def _settings_clauses(case: Case, typesetter: Typesetter) -> list[Line]:
    """Return a clause such as "m = 0.5", or "the repair time is exponential with rate θ", for each change."""
    system = case.system
    # A setting such as g.mean changes the clock g.
    names = dict.fromkeys(system.setting_name(key).partition(".")[0] for key in case.settings)
    clauses: list[Line] = []
    for name in names:
        if name in system.clocks:
            clauses.append(
                [*clock_phrase(typesetter, name), " is ", *distribution_phrase(system.clocks[name], typesetter)]
            )
        elif (definition := system.parameters[name]) is None:
            clauses.append([typesetter.name(name), " is arbitrary"])
        else:
            clauses.append([typesetter.name(name), " = ", typesetter.written(definition)])
    return clauses


def _closed_form_blocks(case: Case, typesetter: Typesetter) -> Iterator[Block]:
    """Yield what follows a case's probabilities: a sentence on any integrals that remain, and the short measures."""
    if case.needs_quadrature:
        other = "other " if case.kernel else ""
        yield Paragraph(
            f"The {other}integrals in the probabilities and mean times have no simple closed form, and are evaluated "
            "numerically."
        )

    def equations() -> Iterator[Block]:
        for name, formula in case.formulas.items():
            yield from typesetter.equations(typesetter.name(name), formula)

    titles = in_words([["the ", *runs(measure_title(typesetter.system, name))] for name in case.formulas])
    sentence = [
        "In terms of the parameters, ",
        *titles,
        " is" if len(case.formulas) == 1 else " are",
        " then given by ",
        HERE,
        ".",
    ]
    yield from with_abbreviations(sentence, equations(), typesetter)


def unspecified_names(system: System) -> list[str]:
    """Return the parameters that have no value and no definition, and the clocks that have no distribution."""
    parameters = [name for name, definition in system.parameters.items() if definition is None]
    clocks = [name for name, clock in system.clocks.items() if clock.family == "general" and not clock.copy_of]
    return [*parameters, *clocks]


def _why_no_values(case: Case, typesetter: Typesetter) -> Paragraph:
    unspecified = [
        density_of(typesetter, name) if name in case.system.clocks else typesetter.name(name)
        for name in unspecified_names(case.system)
    ]
    verb = " is" if len(unspecified) == 1 else " are"
    return Paragraph(["No numbers are given, because ", *in_words(unspecified), f"{verb} left arbitrary."])


def true_age_blocks(restarted: Case, true_ages: Case | None, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section that compares a model whose clocks all restart at every transition with real units.

    `true_ages` has the numbers without that restart. It is None if the diagram does not determine them.
    """
    opening = "The analysis above lets every time start afresh at each transition, whereas real units keep their ages."
    if true_ages is None:
        yield Paragraph(
            f"{opening} The effect of the true ages cannot be determined from this diagram, since it does not follow "
            "the age of each unit separately."
        )
    elif true_ages.values and restarted.values:
        table = _value_table(
            "Measures under both assumptions", {"Times restarted": restarted, "True ages": true_ages}, typesetter
        )
        yield from with_lead_in([f"{opening} The results under both assumptions are compared in ", HERE, "."], [table])
    else:
        yield Paragraph(
            f"{opening} The results for the true ages are not given. They need every distribution and every value to "
            "be specified, and they need simulation if many times are in progress at once."
        )


def _value_table(caption: Line, cases_by_title: Mapping[str, Case], typesetter: Typesetter) -> Table:
    """Return a table with a row for each measure, and a column for each case."""
    system = typesetter.system
    first_case = next(iter(cases_by_title.values()))
    rows = []
    for measure in first_case.values or ():
        row: list[Line] = [
            with_unit(capitalized(measure_title(system, measure)), unit_of(system, measure)),
            typesetter.name(measure),
        ]
        for case in cases_by_title.values():
            assert case.values is not None
            row.append(number_cell(case.values[measure], trusted_digits(_MOST_DIGITS, case.errors[measure])))
        rows.append(row)
    return Table(caption, ["Measure", "Symbol", *cases_by_title], rows)
