"""The last part of a derivation: the V factors, and each measure from p and μ down to its value."""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import MeasureResult, Results
from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, Table, joined, numeral, runs, width
from rpgt.documents.labels import word_tex
from rpgt.documents.numbering import HERE, led
from rpgt.elimination.nested import Parts
from rpgt.kernel.symbols import Symbolic, mark, read_mark
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import unit_of
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.structure import MEANINGS, meaning

_FURTHER = {
    "W": "what a period from that state earns",
    "P_f": "the chance of the next regeneration when failure ends the period",
    "period_f": "the mean period when failure ends it",
}


def part_blocks(parts: Parts, typesetter: Typesetter) -> Iterator[Block]:
    for symbol, part in parts:
        yield from typesetter.equations(typesetter.name(symbol.name), part)


def _valued(typesetter: Typesetter, name: str, formulas: Sequence[sympy.Expr], value: float | None) -> Iterator[Block]:
    shown = [] if value is None or (formulas and formulas[-1].is_Integer) else [numeral(value)]
    yield from typesetter.equations(typesetter.name(name), *formulas, *shown)


def factor_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    factors = results.factors or ()
    typesetter.bases |= {factor.state: factor.base for factor in factors}
    rows: list[list[Line]] = [
        [
            typesetter.name(mark("V", f.state).name),
            f.written.replace("}{", "} {").replace(")−(", ") − (").replace("}−(", "} − ("),
        ]
        for f in factors
        if f.written
    ]
    general = Math(r"V_{\xi,j}", "V[j]")
    yield from led(
        [
            "The factor ",
            general,
            (
                " sums the simple paths from the base state to j, each divided by 1 − L for the circuits L that hang "
                "on its later states; see "
            ),
            HERE,
            ".",
        ],
        [Table("V factors by paths and circuits", ["Factor", "Paths and circuits"], rows)] * bool(rows),
    )
    yield from led(
        [
            "In the transition probabilities, they are given by "
            if rows
            else "Each regeneration is counted for one visit to the base state, as in ",
            HERE,
            ".",
        ],
        (
            block
            for f in factors
            if f.formulas
            for block in _valued(typesetter, mark("V", f.state).name, f.formulas, f.value)
        ),
    )
    yield from led(
        [
            "The other factors have many paths in common, so " if rows else "For the other states, ",
            HERE,
            (
                " builds each on those before it. There, L sums the circuits through a state, and E names "
                "what is used twice."
            ),
        ],
        (
            block
            for entry in results.eliminated
            for block in _valued(typesetter, entry.name, [entry.formula], entry.value)
        ),
    )


def _lead(system: System, name: str, typesetter: Typesetter) -> Line:
    if isinstance(system.measures.get(name), Expr):
        return ["By its definition, ", typesetter.name(name), " is given by ", HERE, "."]
    if name == "mtsf":
        weighted = " Each possible start counts by its chance." * bool(system.diagram.mixture)
        return [
            "With the failed states made absorbing, the mean time to system failure is given by ",
            HERE,
            "." + weighted,
        ]
    if isinstance(system.definitions.get(name), Expr):
        share = {"mtbf": "1", "mut": "the share of time up or reduced", "mdt": "the share of time failed"}[name]
        return [f"The {MEANINGS[name]} is {share} divided by the failure frequency; see ", HERE, "."]
    words = runs(meaning(system, typesetter, name))
    return [
        "For the ",
        *words,
        ", what a cycle from the base state earns is divided by its mean length; see ",
        HERE,
        ".",
    ]


def measure_blocks(
    system: System, result: MeasureResult, typesetter: Typesetter, bare: bool = False
) -> Iterator[Block]:
    """If `bare`, the formulas stand without sentences."""
    name, sides = result.name, list(result.formulas)
    left, definition = typesetter.name(name), None if bare else system.measures.get(name)
    yield Heading(
        MEANINGS[name][0].upper() + MEANINGS[name][1:] if name in MEANINGS and name not in system.measures else left, 2
    )
    if isinstance(definition, Expr):
        written = typesetter.written(definition)
        sides.append(written if width(written) < typesetter.page - 12 else Symbolic()(definition))
    if result.value is not None and sides[-1:] != [sympy.oo]:
        value, unit = numeral(result.value, 10), unit_of(system, name)
        sides.append(Math(value.tex + word_tex(f" {unit}"), f"{value.text} {unit}") if unit else value)
    own = [*(typesetter.equations(left, *sides) if sides else ()), *part_blocks(result.parts[::-1], typesetter)]
    yield from own if bare else led(_lead(system, name, typesetter), own)
    for kind, words in _FURTHER.items():
        entries = [entry for entry in result.further if read_mark(entry.name)[0] == kind]
        names = joined([typesetter.name(entry.name) for entry in entries])
        given = [
            block
            for e in entries
            if e.formula is not None
            for block in typesetter.equations(typesetter.name(e.name), e.formula)
        ]
        if entries:
            sentence = ["Here ", *names, f" {'stand' if entries[1:] else 'stands'} for {words}"]
            yield from led([*sentence, "; see ", HERE, "."], given) or [Paragraph([*sentence, "."])]
    if result.missing:
        yield Paragraph(f"The formula is left out: {result.missing}.")


def transform_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """R*(s) and A*(s), in the transforms of the periods and then, if that is short, in the model's terms."""
    variable, blocks = typesetter.formula(results.variable), list[Block]()
    for letter, (sides, parts) in results.transforms.items():
        left = Math(f"{letter}^{{*}}({variable.tex})", f"{letter}*({variable.text})")
        blocks += [*typesetter.equations(left, *sides), *part_blocks(parts[::-1], typesetter)] if sides else []
    if blocks:
        yield Heading("Geometric transforms" if results.system.time == "discrete" else "Laplace transforms", 2)
        yield from led([
            "The reliability and the availability over time have the transforms ", HERE, ". Here ",
            Math("q_{i,j}^{*}", "q*[i,j]"), " is the transform of the time to a next regeneration in j, and ",
            Math("Z_{i}^{*}", "Z*[i]"), " that of being up in a period from i.",
        ], blocks)  # fmt: skip
