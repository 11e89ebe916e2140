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
from rpgt.documents.document import Block, Heading, Math, Paragraph, Run, runs
from rpgt.documents.labels import word_tex
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.expression import Expr
from rpgt.pictures.notation import leading_letter
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import measure_title, sentence_with_equations, with_variables
from rpgt.reports.sentences import capitalized

# The letter of the unknown function, for each measure that has one in the papers. Any other measure has Y.
_LETTERS = {"mtsf": "phi", "availability": "A", "unavailability": "U", "busy": "B", "visits": "V"}

_MEANINGS_OF_UNKNOWNS = {
    "mtsf": "the probability that the system has failed by time t",
    "availability": "the probability that the system is up at time t, weighted by its capacity",
    "busy": "the probability that the server is busy at time t",
    "visits": "the expected number of the server's visits by time t",
}

_ORDINARY_CONVOLUTION = Math(r"\,\text{©}\,", " © ")
_STIELTJES_CONVOLUTION = Math(r"\,\circledS\,", " Ⓢ ")
_ANY_STATE = Math("i", "i")
_ANY_ROUTE = "·"  # stands in a superscript for all routes through non-regenerative states


def relation_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section: a paragraph on the signs, and a subsection for each measure."""
    explanation: list[str | Math] = [
        "Conditioning on the next regeneration gives a recursive relation for each regenerative state. In these "
        "relations, ",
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
            " A superscript in brackets lists the non-regenerative states on the way, and a dot stands for all such "
            "routes."
        )
    yield Paragraph(explanation)
    for measure, relations in results.relations.items():
        yield from _RelationWriter(results, measure, typesetter).blocks(relations)


def _concatenated(*pieces: Math | str) -> Math:
    """Return the pieces side by side. A plain string is the same in TeX and in text."""
    maths = [Math(piece, piece) if isinstance(piece, str) else piece for piece in pieces]
    return Math("".join(piece.tex for piece in maths), "".join(piece.text for piece in maths))


def _state(name: str) -> Math:
    return Math(word_tex(name), name)


def _with_scripts(letter: Math, state: Math, superscript: str) -> Math:
    """Return a letter with a state as its subscript. Plain text has no superscript."""
    raised = f"^{{{superscript}}}" if superscript else ""
    return Math(f"{letter.tex}_{{{state.tex}}}{raised}", f"{letter.text}[{state.text}]")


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

        # The letters of the unknown and of the first-cycle term. Each may have a superscript that names the measure.
        letters = typesetter.notation.letters
        self.letter = Math(letters["Y"], _LETTERS.get(measure, "Y"))
        self.superscript = typesetter.superscript_of(measure)
        if measure == "mtsf":
            self.letter = Math(letters["phi"], "phi")
            self.superscript = ""
        elif measure in _LETTERS and _LETTERS[measure] not in typesetter.notation.authors_letters:
            self.letter = Math(leading_letter(typesetter.name(measure).tex), _LETTERS[measure])
            self.superscript = ""
        self.first_cycle_letter = (
            Math(letters["M"], "M") if measure == "availability" else Math(letters["first term"], "W")
        )
        self.first_cycle_superscript = "" if measure == "availability" else typesetter.superscript_of(measure)

    def blocks(self, relations: Sequence[Relation]) -> Iterator[Block]:
        """Yield the heading, the relations, their first-cycle terms, and the limit that gives the measure."""
        yield Heading(capitalized(measure_title(self.results.system, self.measure)), 2)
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
                terms.insert(0, self._first_cycle_symbol(_state(relation.state)))
            left = _concatenated(self._unknown(relation.state), "(t)")
            equations += self.typesetter.equations(left, terms or sympy.Integer(0))  # a list is set as a sum

        unknown_of_i = _concatenated(_with_scripts(self.letter, _ANY_STATE, self.superscript), "(t)")
        ending = [*with_variables(", given a regeneration in state i at time 0. It satisfies "), HERE, "."]
        return with_lead_in(["Let ", unknown_of_i, " be ", *self._meaning_of_unknown(), *ending], equations)

    def _meaning_of_unknown(self) -> list[Run]:
        if self.measure in _MEANINGS_OF_UNKNOWNS:
            return with_variables(_MEANINGS_OF_UNKNOWNS[self.measure])
        quantity = "the expected number by time t" if self.is_count else "the probability at time t"
        title = measure_title(self.results.system, self.measure)
        return [*with_variables(quantity), " that corresponds to the ", *runs(title)]

    def _unknown(self, state: str, is_transform: bool = False) -> Math:
        """Return the unknown function of a state without its argument, such as A_0, or its transform A*_0."""
        star = "*" if is_transform else ""
        letter = Math(self.letter.tex, self.letter.text + star)
        return _with_scripts(letter, _state(state), self.superscript + star)

    def _first_cycle_symbol(self, state: Math) -> Math:
        """Return M_i(t) or W_i(t)."""
        return _concatenated(_with_scripts(self.first_cycle_letter, state, self.first_cycle_superscript), "(t)")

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
                equations += self.typesetter.equations(self._first_cycle_symbol(_state(relation.state)), term.formula)
        meaning = with_variables(
            " is the contribution of a first regeneration cycle from state i that has not ended by time t"
        )
        return sentence_with_equations(["The term ", self._first_cycle_symbol(_ANY_STATE), *meaning], equations)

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

        transform = _concatenated(self._unknown(state, is_transform=True), "(", variable, ")")
        if self.measure == "mtsf":
            fraction = rf"\frac{{1-{transform.tex}}}{{{factor.tex.strip('()')}}}"
            return Math(f"{limit.tex} {fraction}", f"{limit.text}(1 - {transform.text})/{factor.text}")
        return Math(rf"{limit.tex} {factor.tex}\,{transform.tex}", f"{limit.text}{factor.text}*{transform.text}")
