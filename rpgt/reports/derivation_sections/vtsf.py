"""The subsection of a report on the variance of the time to system failure (VTSF).

It follows that on the MTSF, whose failure-free V factors and denominator D[0] it shares. The second moment of the time
to failure is N2[0]/D[0], where N2[0] is the numerator of the MTSF with each mean cycle length replaced by what that
cycle adds to the square of the time (see `analysis.derivation.formulas.variance`).

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
"""

import math
from collections.abc import Iterator

import sympy

from rpgt.analysis.derivation.outputs.results import Factors, MeasureResult, Results
from rpgt.documents.document import Block, Equation, Math, Paragraph, Run
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.measures import is_vtsf
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.measure_equations import model_formula_blocks
from rpgt.reports.derivation_sections.parts import kind_of_part
from rpgt.reports.derivation_sections.phrases import with_variables


def _factors_of_mtsf(results: Results) -> Factors | None:
    return next((measure.until_failure for measure in results.measures if measure.name == "mtsf"), None)


def _has_clocks(measure: MeasureResult) -> bool:
    """Return whether a time with a general distribution runs before the failure."""
    return any(kind_of_part(part) == "period2_f" for part in measure.parts)


def vtsf_symbol_meanings(results: Results, typesetter: Typesetter) -> list[tuple[Math, str]]:
    """Return the rows (symbol, meaning) that the VTSF adds to the table of notation, if the report derives it."""
    measure = next((measure for measure in results.measures if is_vtsf(results.system, measure.name)), None)
    if measure is None or not measure.parts or _factors_of_mtsf(results) is None:
        return []
    indexed = GeneralFormulas(results, typesetter).indexed
    meanings = [(indexed("T_f", "j"), "mean time to system failure from a regeneration in state j")]
    if _has_clocks(measure):
        cycle = "time from a regeneration in state j to the next regeneration or failure"
        meanings += [
            (indexed("period_f", "j"), f"mean {cycle}"),
            (indexed("period2_f", "j"), f"second moment of the {cycle}"),
            (
                indexed("P_f", "j", "k"),
                "probability that this time ends with a regeneration in state k, without a failure",
            ),
            (indexed("m_f", "j", "k"), "that probability, multiplied by the mean of the time in that case"),
        ]
    formulas = [part.formula for part in measure.parts if part.formula is not None]
    meanings += second_moment_meanings(results, formulas, typesetter)
    if any(kind_of_part(part) == "N2" for part in measure.parts):
        meanings.append((typesetter.name("N2[0]"), "numerator of the second moment of the time to system failure"))
    return meanings


def second_moment_meanings(
    results: Results, formulas: list[sympy.Expr], typesetter: Typesetter
) -> list[tuple[Math, str]]:
    """Return the row for the symbol of a clock's second moment, or no row if none of these formulas has one."""
    used = {symbol for formula in formulas for symbol in formula.free_symbols}
    for clock in results.solved.clocks:
        moment = indexed_symbol("moment2", clock)
        if moment in used:
            return [(typesetter.name(moment.name), "second moment of the time whose density is in the subscript")]
    return []


def vtsf_blocks(
    results: Results, measure: MeasureResult, typesetter: Typesetter, opening: list[Run]
) -> Iterator[Block]:
    """Yield the general formulas and this model's formula. `opening` begins the text."""
    factors = _factors_of_mtsf(results)
    assert factors is not None
    formulas = _GeneralVariance(results, typesetter, factors, _has_clocks(measure))
    yield from with_lead_in([*opening, ". ", *formulas.explanation()], [formulas.variance()])
    sentence: list[Run] = []
    if formulas.has_clocks:
        sentence += [
            *with_variables("If no time with a general distribution runs in state j, the sojourn there is memoryless "),
            "and independent of the next state, and the bracket reduces to ",
            formulas.reward_without_clocks,
            ". ",
        ]
    sentence += [
        *with_variables("The mean times to failure from the regenerative states solve the linear equations "),
        HERE,
        *with_variables(", in which k runs over the same states as j."),
    ]
    yield from with_lead_in(sentence, [formulas.remaining_time()])

    lead: list[Run] = []
    if any("*′" in str(part.formula) for part in measure.parts):
        lead.append("A prime on a transform denotes its derivative. ")
    if any(part.formula is None for part in measure.parts):
        lead.append("Where no formula is given for a moment, it has no short closed form. ")
    lead.append("Solving the equations by elimination, and writing out the sum, gives ")
    yield from model_formula_blocks(measure, typesetter, lead)
    if measure.value == math.inf:
        yield Paragraph("With the data of the model, the second moment is infinite, or too large to be represented.")


class _GeneralVariance:
    """The general formulas. Without clocks, they are given only in their simpler form."""

    def __init__(self, results: Results, typesetter: Typesetter, factors: Factors, has_clocks: bool) -> None:
        general = GeneralFormulas(results, typesetter)
        self.has_clocks = has_clocks
        self._indexed = general.indexed
        self._name = typesetter.name
        self._factor = general.until_failure_factor(factors.base)
        self._has_denominator = factors.base is not None  # from a random start, the factors count every regeneration

        sojourn, time = self._indexed("mu", "j"), self._indexed("T_f", "j")
        if results.system.time == "discrete":
            self.reward_without_clocks = _filled(r"{0}\,(2{1} - 1)", "{0}*(2*{1} - 1)", sojourn, time)
        else:
            self.reward_without_clocks = _filled(r"2{0}\,{1}", "2*{0}*{1}", sojourn, time)

    def explanation(self) -> list[Run]:
        """Return the sentences that lead to the formula of the variance, and define its symbols."""
        indexed = self._indexed
        sentences: list[Run] = [
            "That time is a sum of the times between successive regenerations. Its square is therefore the sum of "
            "their squares, plus twice the product of each with the time that remains after it. Taking means gives ",
            HERE,
            *with_variables(", where j runs over the regenerative states that can be reached without a failure, and "),
            indexed("T_f", "j"),
            *with_variables(" is the mean time to failure from a regeneration in j. "),
        ]
        if self.has_clocks:
            sentences += [
                *with_variables("The time from a regeneration in j to the next regeneration or failure has the mean "),
                indexed("period_f", "j"),
                " and the second moment ",
                indexed("period2_f", "j"),
                *with_variables(". It ends with a regeneration in k, without a failure, with the probability "),
                indexed("P_f", "j", "k"),
                ", and ",
                indexed("m_f", "j", "k"),
                " is that probability multiplied by its mean in that case. ",
            ]
        else:
            sentences.append("The formula uses that a sojourn is memoryless, and independent of the next state. ")
        shared: list[Run] = [" and the denominator ", self._name("D[0]")] if self._has_denominator else []
        return [*sentences, "The factors ", self._factor, *shared, " are those of the MTSF, ", self._name("mtsf"), "."]

    def variance(self) -> Equation:
        """Return the formula of the variance."""
        reward = self.reward_without_clocks
        if self.has_clocks:
            terms = self._indexed("period2_f", "j"), self._indexed("m_f", "j", "k"), self._indexed("T_f", "k")
            reward = _filled(r"{0} + 2\sum_{{k}} {1}\,{2}", "{0} + 2*sum(k) {1}*{2}", *terms)
        total = _filled(r"\sum_{{j}} {0}\left[{1}\right]", "sum(j) {0}*[{1}]", self._factor, reward)
        if self._has_denominator:
            total = _filled(r"\frac{{1}}{{{1}}} {0}", "({0})/{1}", total, self._name("D[0]"))
        return _equation(r"{0} = {1} - {2}^{{2}}", "{0} = {1} - {2}^2", self._name("vtsf"), total, self._name("mtsf"))

    def remaining_time(self) -> Equation:
        """Return the equation of the mean time to failure from each state."""
        length, probability = ("period_f", "P_f") if self.has_clocks else ("mu", "p")
        indexed = self._indexed
        terms = indexed("T_f", "j"), indexed(length, "j"), indexed(probability, "j", "k"), indexed("T_f", "k")
        return _equation(r"{0} = {1} + \sum_{{k}} {2}\,{3}", "{0} = {1} + sum(k) {2}*{3}", *terms)


def _filled(tex: str, text: str, *pieces: Math) -> Math:
    """Return mathematics from a format string for each of its two spellings."""
    return Math(tex.format(*(piece.tex for piece in pieces)), text.format(*(piece.text for piece in pieces)))


def _equation(tex: str, text: str, *pieces: Math) -> Equation:
    line = _filled(tex, text, *pieces)
    return Equation([line.tex], line.text)
