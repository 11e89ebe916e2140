"""The section "Recursive relations" of a derivation, in the notation of the papers.

A measure has one relation (a Markov renewal equation) for each regenerative state i. It conditions on the state j of
the next regeneration:

    A_i(t) = M_i(t) + Σ_j q_ij(t) © A_j(t)        for a probability at time t, such as the availability;
    V_i(t) = Σ_j Q_ij(t) Ⓢ [1 + V_j(t)]           for a cumulative count, with the 1 only where the step is counted.

Here q_ij is the density of the time to that regeneration and Q_ij is its integral, © is the ordinary convolution, and Ⓢ
is the Stieltjes convolution. M_i (W_i for other measures) is the contribution of a first cycle that has not yet ended.
The distribution φ_i(t) of the time to failure is cumulative too, and takes the second form without the 1.

The measure itself is the limit of s A*(s) as s → 0, and the MTSF is the limit of (1 − φ*(s))/s. In discrete time, the
factor s becomes 1 − h, and h → 1.

A `Math` is a piece of mathematics, held both as TeX and as plain text, so each piece below is built in both forms.
"""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import Relation, Results, Step
from rpgt.documents.document import Block, Heading, Math, Paragraph, runs
from rpgt.documents.labels import word_tex
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.expression import Expr
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import MEASURE_TITLES, measure_meaning, sentence_with_equations

# The letter of the unknown function, for each measure that has one in the papers, and for any other measure.
_LETTERS = {
    "mtsf": Math(r"\phi", "phi"),
    "availability": Math("A", "A"),
    "unavailability": Math("U", "U"),
    "busy": Math("B", "B"),
    "visits": Math("V", "V"),
}
_OTHER_LETTER = Math("Y", "Y")

_MEANINGS_OF_UNKNOWNS = {
    "mtsf": "the probability that the system has failed by time t",
    "availability": "the probability that the system is up at time t, weighted by its capacity",
    "busy": "the probability that the server is busy at time t",
    "visits": "the expected number of the server's visits by time t",
}

_ORDINARY_CONVOLUTION = Math(r"\,\text{©}\,", " © ")
_STIELTJES_CONVOLUTION = Math(r"\,\circledS\,", " Ⓢ ")
_ANY_ROUTE = "·"  # stands in a superscript for all routes through non-regenerative states


def relation_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section: a paragraph on the signs, and a subsection for each measure."""
    explanation: list[str | Math] = [
        "Each relation follows the process to its next regeneration. Here ",
        Math("Q_{i,j}(t)", "Q[i,j](t)"),
        " is the cumulative form of ",
        Math("q_{i,j}(t)", "q[i,j](t)"),
        ", the sign ",
        Math(r"\text{©}", "©"),
        " is the ordinary convolution, and ",
        Math(r"\circledS", "Ⓢ"),
        " is the Stieltjes convolution.",
    ]
    if results.solved.diagram.carried:  # some transitions are not regenerative
        explanation.append(
            " States in brackets are passed without a regeneration, and a dot stands for every such route."
        )
    yield Heading("Recursive relations")
    yield Paragraph(explanation)
    for measure, relations in results.relations.items():
        yield from _RelationWriter(results, measure, typesetter).blocks(relations)


def _concatenated(*pieces: Math | str) -> Math:
    """Return the pieces side by side. A plain string is the same in TeX and in text."""
    maths = [Math(piece, piece) if isinstance(piece, str) else piece for piece in pieces]
    return Math("".join(piece.tex for piece in maths), "".join(piece.text for piece in maths))


class _RelationWriter:
    """Writes the subsection of one measure."""

    def __init__(self, results: Results, measure: str, typesetter: Typesetter) -> None:
        self.results = results
        self.measure = measure
        self.typesetter = typesetter
        self.is_discrete = results.system.time == "discrete"

        definition = results.system.definitions.get(measure)
        counts_events = isinstance(definition, DiagramMeasure) and not definition.is_time_fraction
        self.is_count = measure == "visits" or counts_events
        self.is_cumulative = self.is_count or measure == "mtsf"

        self.letter = _LETTERS.get(measure, _OTHER_LETTER)
        self.first_cycle_letter = "M" if measure == "availability" else "W"

    def blocks(self, relations: Sequence[Relation]) -> Iterator[Block]:
        """Yield the heading, the relations, their first-cycle terms, and the limit that gives the measure."""
        if self.measure in _LETTERS:
            yield Heading(MEASURE_TITLES[self.measure].capitalize(), 2)
        else:
            yield Heading(self.typesetter.name(self.measure), 2)
        yield from self._relation_blocks(relations)
        if any(relation.first_cycle_term for relation in relations):
            yield from self._first_cycle_blocks(relations)
        if relations:
            yield from self._limit_blocks()

    def _relation_blocks(self, relations: Sequence[Relation]) -> list[Block]:
        equations: list[Block] = []
        for relation in relations:
            terms = [self._step_term(relation.state, step) for step in relation.steps]
            if relation.first_cycle_term:
                terms.insert(0, self._first_cycle_symbol(relation.state))
            left = _concatenated(self._unknown(relation.state), "(t)")
            equations += self.typesetter.equations(left, terms or sympy.Integer(0))  # a list is set as a sum

        unknown_of_i = Math(f"{self.letter.tex}_{{i}}(t)", f"{self.letter.text}[i](t)")
        ending: list[str | Math] = [", from a regeneration in state i. It satisfies ", HERE, "."]
        return with_lead_in(["Let ", unknown_of_i, " be ", *self._meaning_of_unknown(), *ending], equations)

    def _meaning_of_unknown(self) -> list[str | Math]:
        if self.measure in _MEANINGS_OF_UNKNOWNS:
            return [_MEANINGS_OF_UNKNOWNS[self.measure]]
        quantity = "the mean count by time t" if self.is_count else "the probability at time t"
        meaning = measure_meaning(self.results.system, self.typesetter, self.measure)
        return [f"{quantity}, which in the limit gives the ", *runs(meaning)]

    def _unknown(self, state: str) -> Math:
        """Return the unknown function of a state without its argument, such as A_0."""
        return Math(f"{self.letter.tex}_{{{word_tex(state)}}}", f"{self.letter.text}[{state}]")

    def _first_cycle_symbol(self, state: str) -> Math:
        """Return M_i(t) or W_i(t)."""
        return _concatenated(self.typesetter.name(indexed_symbol(self.first_cycle_letter, state).name), "(t)")

    def _step_term(self, state: str, step: Step) -> Math:
        """Return the term for one way to the next regeneration, such as q_01(t) © A_1(t)."""
        argument = "(t-1)" if self.is_discrete else "(t)"  # in discrete time, the transition itself takes a step
        kernel_letter = "Q" if self.is_cumulative else "q"
        via = (_ANY_ROUTE,) if step.via is None else step.via
        symbol = self.typesetter.name(indexed_symbol(kernel_letter, state, step.target, *via).name)
        # The typesetter takes the dot for the name of a state, so it is changed into TeX's own dot.
        symbol = Math(symbol.tex.replace(word_tex(_ANY_ROUTE), r"\cdot "), symbol.text)
        if step.fails:  # the time to failure ends here, so nothing follows
            return _concatenated(symbol, argument)

        from_target = _concatenated(self._unknown(step.target), argument)
        if step.counted:
            from_target = _concatenated("[1 + ", from_target, "]")
        convolution = _STIELTJES_CONVOLUTION if self.is_cumulative else _ORDINARY_CONVOLUTION
        return _concatenated(symbol, argument, convolution, from_target)

    def _first_cycle_blocks(self, relations: Sequence[Relation]) -> list[Block]:
        equations: list[Block] = []
        for relation in relations:
            term = relation.first_cycle_term
            if term and term.formula is not None:
                equations += self.typesetter.equations(self._first_cycle_symbol(relation.state), term.formula)
        term_of_i = Math(f"{self.first_cycle_letter}_{{i}}(t)", f"{self.first_cycle_letter}[i](t)")
        return sentence_with_equations(
            ["The term ", term_of_i, " is the contribution of the first regeneration cycle from i"], equations
        )

    def _limit_blocks(self) -> list[Block]:
        if self.is_discrete and self.is_cumulative:
            transforms = "geometric transforms of the increments"
        elif self.is_discrete:
            transforms = "geometric transforms"
        elif self.is_cumulative:
            transforms = "Laplace–Stieltjes transforms"
        else:
            transforms = "Laplace transforms"
        sentence = (
            f"Taking {transforms} turns the relations into linear equations. Their solution gives the measure as the "
            "limit "
        )
        initial_probabilities = self.results.solved.diagram.start
        terms = [self._limit_term(state, probability) for state, probability in initial_probabilities.items()]
        return with_lead_in([sentence, HERE, "."], self.typesetter.equations(self.typesetter.name(self.measure), terms))

    def _limit_term(self, state: str, probability: Expr) -> Math:
        """Return the limit for one initial state, multiplied by the probability of starting there."""
        variable = self.typesetter.formula(self.results.variable)  # s, or h in discrete time
        if self.is_discrete:
            limit = Math(rf"\lim_{{{variable.tex} \to 1}}", f"lim({variable.text} -> 1) ")
            factor = Math(f"(1-{variable.tex})", f"(1 - {variable.text})")
        else:
            limit = Math(rf"\lim_{{{variable.tex} \to 0}}", f"lim({variable.text} -> 0) ")
            factor = variable
        if probability != "1":  # an Expr is the text of an expression
            weight = self.typesetter.written(probability)
            limit = Math(f"({weight.tex}){limit.tex}", f"({weight.text})*{limit.text}")

        transform = Math(
            f"{self._unknown(state).tex}^{{*}}({variable.tex})", f"{self.letter.text}*[{state}]({variable.text})"
        )
        if self.measure == "mtsf":
            fraction = rf"\frac{{1-{transform.tex}}}{{{factor.tex.strip('()')}}}"
            return Math(f"{limit.tex} {fraction}", f"{limit.text}(1 - {transform.text})/{factor.text}")
        return Math(rf"{limit.tex} {factor.tex}\,{transform.tex}", f"{limit.text}{factor.text}*{transform.text}")
