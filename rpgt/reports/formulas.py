"""The last part of a derivation: the V factors, and each measure from p and μ down to its value."""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.results import Factor, MeasureResult, Results
from rpgt.documents.document import Block, Heading, Math, Paragraph, numeral, runs, width
from rpgt.kernel.symbols import Symbolic, mark, read_mark
from rpgt.model.expression import Expr
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.structure import MEANINGS, left_out, meaning

_FURTHER = {
    "W": "what a period from this state earns",
    "P_f": "as P, until failure",
    "period_f": "as the period, until failure",
}


def factor_blocks(factors: Sequence[Factor] | None, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("V factors")
    if factors is None:
        yield left_out("the V factors by paths and circuits", "Elimination gives the same sums without listing them.")
    for factor in factors or ():
        typesetter.bases[factor.state] = factor.base
        left = typesetter.name(mark("V", factor.state).name)
        if factor.written:
            yield Paragraph([left, f" = {factor.written}".replace("}{", "} {")])
        elif factor.state != factor.base:
            yield Paragraph(["Too large to show: ", left, " by paths and circuits."])
        sides = [*factor.formulas, *([] if factor.value is None else [numeral(factor.value)])]
        yield from typesetter.equations(left, *sides) if sides else ()


def measure_blocks(
    system: System, result: MeasureResult, typesetter: Typesetter, bare: bool = False
) -> Iterator[Block]:
    """If `bare`, the measure's own definition is not repeated."""
    name, sides = result.name, list(result.formulas)
    left, definition = typesetter.name(name), None if bare else system.measures.get(name)
    yield Heading(MEANINGS[name].capitalize() if name in MEANINGS else left, 2)
    if isinstance(definition, Expr):
        written = typesetter.written(definition)
        sides.append(written if width(written) < typesetter.page - 12 else Symbolic()(definition))
    elif definition:
        yield Paragraph(["The ", *runs(meaning(system, typesetter, name)), "."])
    if result.value is not None and sides[-1:] != [sympy.oo]:
        sides.append(numeral(result.value, 10))
    yield from typesetter.equations(left, *sides) if sides else ()
    for entry in result.further:
        yield Paragraph([typesetter.name(entry.name), f" is {_FURTHER[read_mark(entry.name)[0]]}."])
        yield from () if entry.formula is None else typesetter.equations(typesetter.name(entry.name), entry.formula)
    for why, kinds in result.missing.items():
        yield Paragraph(f"The formula in the {' or the '.join(kinds)} is left out: {why}.")


def transform_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """R*(s) and A*(s), in the transforms of the periods and then, if that is short, in the model's terms."""
    variable = typesetter.formula(results.variable)
    yield Heading("Geometric transforms" if results.system.time == "discrete" else "Laplace transforms", 2)
    yield Paragraph([
        "Here ", Math("q_{i,j}^{*}", "q*[i,j]"), " is the transform of the time to a next regeneration in j, and ",
        Math("Z_{i}^{*}", "Z*[i]"), " that of being up in a period from i.",
    ])  # fmt: skip
    for letter, sides in results.transforms.items():
        left = Math(f"{letter}^{{*}}({variable.tex})", f"{letter}*({variable.text})")
        yield from typesetter.equations(left, *sides) if sides else [Paragraph(["Too large to show: ", left, "."])]
