"""The sections "Transition probabilities" and "Mean sojourn times" of a report, which together are its kernel.

For a regeneration in state i, q[i,j](t) and p[i,j] are the density and the probability of a first transition to j,
R[i](t) is the survival function of the sojourn, and mu[i] is its mean. A *regeneration cycle* lasts until the next
entry at which every clock (a time with a general distribution) starts afresh.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
It gives nothing if there are no blocks. `see(key)` cites a table of another section.
"""

from collections.abc import Iterator

from rpgt.analysis.derivation.outputs.results import KernelResults, Results
from rpgt.documents.document import Block, Math, Paragraph, Run
from rpgt.documents.numbering import HERE, see, with_lead_in
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.formula_tables import formula_table, identity_equations, paired_tables
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.parts import with_abbreviations
from rpgt.reports.derivation_sections.phrases import density_word, with_variables

_ON_TWO_SUMS = " Where a state has two sums, one is for its first transition and the other for its next regeneration."


def _over_all_time(is_discrete: bool, total: Math, function: Math) -> Math:
    """Return the statement that `total` is the integral of a function of t, or in discrete time its sum."""
    if is_discrete:
        return Math(rf"{total.tex} = \sum_{{t=0}}^{{\infty}} {function.tex}", f"{total.text} = sum of {function.text}")
    return Math(
        rf"{total.tex} = \int_{{0}}^{{\infty}} {function.tex}\,dt", f"{total.text} = integral of {function.text}"
    )


def probability_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Transition probabilities"."""
    kernel = results.kernel
    assert kernel is not None
    if not kernel.p:
        yield Paragraph("The system makes no transition.")
        return
    general = GeneralFormulas(results, typesetter)
    is_discrete = results.system.time == "discrete"
    density = general.indexed("q", "i", "j", argument="(t)")
    function = density_word(results.system)
    sentence: list[Run] = [
        *with_variables(
            "After a regeneration in state i, the system goes next to state j if that transition occurs before any "
            "other. "
        ),
        f"The time of this transition has the (defective) {function} ",
        density,
        ", and the transition has the probability ",
        _over_all_time(is_discrete, general.indexed("p", "i", "j"), density),
        ". Both are given in ",
        HERE,
        ".",
    ]
    if any(entry.value is not None for entry in kernel.p):
        sentence += [" All values are computed with the data of the model", see("parameters", "distributions"), "."]
    tables = paired_tables(
        typesetter,
        ("Distributions of the times to the first transition", function.capitalize(), kernel.q),
        ("Transition probabilities", "Probability", kernel.p),
    )
    yield from with_abbreviations(sentence, tables, typesetter, key="probabilities")

    yield from _indirect_transition_blocks(kernel, general, typesetter)
    on_two_sums = [_ON_TWO_SUMS] if kernel.indirect else []
    yield from with_lead_in(
        ["Where several routes lead to the same regeneration, their probabilities are added, as in ", HERE, "."],
        identity_equations(typesetter, kernel.over_routes),
    )
    yield from with_lead_in(
        [
            "The probabilities of the transitions from each state add up to one, as the identities in ",
            HERE,
            " show.",
            *on_two_sums,
        ],
        identity_equations(typesetter, kernel.sums),
    )
    if kernel.rates_coincide:
        yield Paragraph(
            "At the values of the parameters, some states have equal total rates of exit. The formulas are given for "
            "that case."
        )
    if kernel.conditional is not None:
        yield from _correlation_blocks(kernel, typesetter)


def _indirect_transition_blocks(kernel: KernelResults, general: GeneralFormulas, typesetter: Typesetter) -> list[Block]:
    sentence: list[Run] = [
        "After a non-regenerative entry, the time that is in progress continues, and the system reaches its next "
        "regeneration by an indirect transition."
    ]
    probabilities = ("Probabilities of the indirect transitions", "Probability", kernel.indirect)
    if kernel.indirect_q:
        sentence += [
            " Its density ",
            general.indexed("q", "i", "j", "k", argument="(t)"),
            *with_variables(
                " is the product of two factors. The first is the probability that the system is in state k at time t, "
                "given that the time in progress has not ended earlier. The second is the density with which that time "
                "lasts until t and the system then leaves k for j. The densities and their integrals are given in "
            ),
        ]
        tables = paired_tables(
            typesetter, ("Densities of the indirect transitions", "Density", kernel.indirect_q), probabilities
        )
    else:
        sentence.append(" The probabilities of these transitions are given in ")
        tables = formula_table(typesetter, *probabilities)
    return with_abbreviations([*sentence, HERE, "."], tables, typesetter, key="indirect probabilities")


def mean_time_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Mean sojourn times"."""
    kernel = results.kernel
    assert kernel is not None
    general = GeneralFormulas(results, typesetter)
    survival = general.indexed("R", "i", argument="(t)")
    sentence: list[Run] = [
        *with_variables("After a regeneration in state i, the system remains there beyond time t with probability "),
        survival,
        ". The mean sojourn time in that state is therefore ",
        _over_all_time(results.system.time == "discrete", general.indexed("mu", "i"), survival),
        ". Both are given in ",
        HERE,
        ".",
    ]
    tables = paired_tables(
        typesetter,
        ("Survival functions of the sojourn times", "Survival function", kernel.R),
        ("Mean sojourn times", "Mean sojourn time", kernel.mu),
    )
    yield from with_abbreviations(sentence, tables, typesetter, key="sojourn times")

    # `kernel.period` has the mean lengths of the cycles that can outlast their first sojourn, the papers' μ′.
    yield from with_abbreviations(
        [
            "The mean time ",
            general.indexed("period", "i"),
            " until the next regeneration also includes the time after any non-regenerative entry, and so lasts until "
            "the time in progress ends or is interrupted. It equals ",
            general.indexed("mu", "i"),
            " except for the states in ",
            HERE,
            ".",
        ],
        formula_table(typesetter, "Mean times until the next regeneration", "Mean time", kernel.period),
        typesetter,
        key="cycle lengths",
    )
    yield from with_abbreviations(
        [
            "The contribution ",
            general.indexed("m", "i", "j"),
            " of a transition to the mean time is the mean time until it occurs, multiplied by its probability. The "
            "contributions are given in ",
            HERE,
            ".",
        ],
        formula_table(typesetter, "Contributions to the mean sojourn times", "Contribution", kernel.m),
        typesetter,
    )
    yield from with_lead_in(
        ["They add up to the mean times, as the identities in ", HERE, " show."],
        identity_equations(typesetter, kernel.m_sums),
    )


def _correlation_blocks(kernel: KernelResults, typesetter: Typesetter) -> list[Block]:
    """Return the quantities under a bivariate exponential repair time, as functions of the failure time before it."""
    failure_time = typesetter.formula(kernel.given)

    def equations() -> Iterator[Block]:
        for entry in kernel.conditional or ():
            if entry.formula is not None:
                symbol = typesetter.name(entry.name)
                left = Math(f"{symbol.tex}({failure_time.tex})", f"{symbol.text} given {failure_time.text}")
                yield from typesetter.equations(left, entry.formula)

    return with_abbreviations(
        [
            "A bivariate exponential repair time depends on the failure time ",
            failure_time,
            " before it. Conditional on that time, the probabilities and mean sojourn times are those in ",
            HERE,
            ". Averaging over ",
            failure_time,
            " leaves an exponential repair time, whose rate is the repair parameter multiplied by one minus the "
            "correlation. In this method, therefore, the correlation only rescales the rates.",
        ],
        equations(),
        typesetter,
    )
