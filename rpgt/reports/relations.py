"""The recursive relations of each measure, with the papers' convolution signs, and the limit that gives its value."""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import Relation, Results, Step
from rpgt.documents.document import Block, Heading, Math, Paragraph, runs
from rpgt.documents.labels import word_tex
from rpgt.documents.numbering import HERE, led
from rpgt.kernel.symbols import mark
from rpgt.model.diagram import DiagramMeasure
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.structure import MEANINGS, meaning

_LETTERS = {"mtsf": r"\phi", "availability": "A", "unavailability": "U", "busy": "B", "visits": "V"}
_UNKNOWNS = {
    "mtsf": "the chance that the system has failed by time t",
    "availability": "the chance that the system is up at time t, weighted by its capacity",
    "busy": "the chance that the server is busy at time t",
    "visits": "the expected number of the server's visits by time t",
}
_ORDINARY, _STIELTJES = Math(r"\,\text{©}\,", " © "), Math(r"\,\circledS\,", " Ⓢ ")


class _Writer:
    """One measure's relations. A count, and the time to failure, add up over time, so they take Q and Ⓢ."""

    def __init__(self, results: Results, name: str, typesetter: Typesetter) -> None:
        definition = results.system.definitions.get(name)
        self.results, self.name, self.set, self.discrete = results, name, typesetter, results.system.time == "discrete"
        self.count = name == "visits" or (isinstance(definition, DiagramMeasure) and not definition.is_share)
        self.adds_up = self.count or name == "mtsf"
        self.own = "M" if name == "availability" else "W"
        self.lag = "(t-1)" if self.discrete else "(t)"

    def unknown(self, state: str, at: str = "(t)", star: str = "") -> Math:
        if self.name in _LETTERS:
            letter, upper, text = _LETTERS[self.name], star, _LETTERS[self.name].lstrip("\\")
        else:
            letter, upper, text = "Y", star, "Y"
        return Math(
            f"{letter}_{{{word_tex(state)}}}" + f"^{{{upper}}}" * bool(upper) + at, f"{text}{star}[{state}]{at}"
        )

    def _own(self, state: str) -> Math:
        name = self.set.name(mark(self.own, state).name)
        return Math(name.tex + "(t)", name.text + "(t)")

    def _term(self, state: str, step: Step) -> Math:
        via = ("·",) if step.via is None else step.via
        kernel = self.set.name(mark("Q" if self.adds_up else "q", state, step.target, *via).name)
        first = Math(kernel.tex.replace(word_tex("·"), r"\cdot ") + self.lag, kernel.text + self.lag)
        if step.fails:
            return first
        then, sign = self.unknown(step.target, self.lag), _STIELTJES if self.adds_up else _ORDINARY
        then = Math(f"[1 + {then.tex}]", f"[1 + {then.text}]") if step.counted else then
        return Math(first.tex + sign.tex + then.tex, first.text + sign.text + then.text)

    def _limit(self) -> list[Math]:
        z = self.set.formula(self.results.variable)
        factor = Math(f"(1-{z.tex})", f"(1 - {z.text})") if self.discrete else z
        limit = Math(rf"\lim_{{{z.tex} \to {int(self.discrete)}}}", f"lim({z.text} -> {int(self.discrete)}) ")
        terms = []
        for state, chance in self.results.solved.diagram.start.items():
            x, weight = (
                self.unknown(state, f"({z.tex})", "*"),
                self.set.written(chance) if chance != "1" else Math("", ""),
            )
            head = Math(
                f"({weight.tex})" * bool(weight.tex) + limit.tex, f"({weight.text})*" * bool(weight.text) + limit.text
            )
            if self.name == "mtsf":
                terms.append(
                    Math(
                        rf"{head.tex} \frac{{1-{x.tex}}}{{{factor.tex.strip('()')}}}",
                        f"{head.text}(1 - {x.text})/{factor.text}",
                    )
                )
            else:
                terms.append(Math(rf"{head.tex} {factor.tex}\,{x.tex}", f"{head.text}{factor.text}*{x.text}"))
        return terms

    def blocks(self, relations: Sequence[Relation]) -> Iterator[Block]:
        system, general = self.results.system, self.unknown("i")
        general = Math(general.tex.replace(word_tex("i"), "i"), general.text)
        words = runs(meaning(system, self.set, self.name))
        yield Heading(MEANINGS[self.name].capitalize() if self.name in _LETTERS else self.set.name(self.name), 2)
        if self.name in _UNKNOWNS:
            what: list[str | Math] = [f" be {_UNKNOWNS[self.name]}"]
        elif self.count:
            what = [" be the mean count by time t, which in the long run gives the ", *words]
        else:
            what = [" be the chance at time t, which in the long run gives the ", *words]
        lines: list[Block] = []
        for relation in relations:
            terms = [
                *[self._own(relation.state)] * bool(relation.own),
                *(self._term(relation.state, step) for step in relation.steps),
            ]
            lines += self.set.equations(self.unknown(relation.state), terms or sympy.Integer(0))
        yield from led(["Let ", general, *what, ", from a regeneration in state i. It satisfies ", HERE, "."], lines)
        given = [(self._own(r.state), r.own.formula) for r in relations if r.own and r.own.formula is not None]
        sentence: list[str | Math] = [
            "The term ",
            Math(f"{self.own}_{{i}}(t)", f"{self.own}[i](t)"),
            " is the part that falls within the first period from i",
        ]
        if any(relation.own for relation in relations):
            own = [block for left, formula in given for block in self.set.equations(left, formula)]
            yield from led([*sentence, "; see ", HERE, "."], own) or [Paragraph([*sentence, "."])]
        if relations:
            kind = "geometric" if self.discrete else "Laplace–Stieltjes" if self.adds_up else "Laplace"
            kind += " transforms" + " of the increments" * (self.discrete and self.adds_up)
            yield from led(
                [
                    (
                        f"Taking {kind} turns the relations into linear equations. Their solution gives the "
                        "measure as the limit "
                    ),
                    HERE,
                    ".",
                ],
                self.set.equations(self.set.name(self.name), self._limit()),
            )


def relation_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("Recursive relations")
    yield Paragraph(
        [
            ("Each relation follows the process to its next regeneration. Here "),
            Math("Q_{i,j}(t)", "Q[i,j](t)"),
            " adds up ",
            Math("q_{i,j}(t)", "q[i,j](t)"),
            " to time t, the sign ",
            Math(r"\text{©}", "©"),
            " is the ordinary convolution, and ",
            Math(r"\circledS", "Ⓢ"),
            " is the Stieltjes convolution.",
            (" States in brackets are passed without a regeneration, and a dot stands for every such route.")
            * bool(results.solved.diagram.carried),
        ]
    )
    for name, relations in results.relations.items():
        yield from _Writer(results, name, typesetter).blocks(relations)
