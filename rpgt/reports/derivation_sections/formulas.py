"""The sections "V factors" and "Measures" of a derivation, with the transforms of the reliability and availability.

The V factor of state j is the mean number of regenerations in j between two visits to the base state. The measures are
written in the V factors, the transition probabilities and the mean sojourn times. A long formula is given in *parts*:
named sub-formulas, each of which uses only those before it.

`typesetter.equations(left, *sides)` sets "left = side = side ...". `with_lead_in(sentence, blocks)` gives the
sentence, with the blocks' numbers in place of `HERE`, and then the blocks; it gives nothing if there are no blocks.
"""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import Entry, MeasureResult, Results
from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, Table, joined, numeral, runs, width
from rpgt.documents.labels import word_tex
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.elimination.nested import Parts
from rpgt.kernel.symbols import Symbolic, indexed_symbol, parse_indexed_name
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import unit_of
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import MEASURE_TITLES, measure_meaning, sentence_with_equations

_MEASURE_DIGITS = 10  # the exact methods state a relative error of 1e-10
_ROOM_BESIDE_A_DEFINITION = 12  # ems, for the left side and the number of its equation; empirical

# The meanings of the symbols that a measure may need beyond those in the tables of probabilities and mean times.
_FURTHER_SYMBOLS = {
    "W": "the mean reward in a regeneration cycle from that state",
    "P_f": "the probability of the next regeneration when a failure ends the cycle",
    "period_f": "the mean length of a regeneration cycle when a failure ends it",
}

# What each of these measures divides by the failure frequency.
_NUMERATORS_PER_FAILURE = {
    "mtbf": "1",
    "mut": "the steady-state probability of the up and reduced states",
    "mdt": "the steady-state probability of the failed states",
}


def factor_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the V factors: the short ones by their paths and circuits, and the others by state elimination."""
    factors = results.factors or ()
    # From here on, the typesetter writes V[j] with its base state as the first subscript.
    typesetter.bases |= {factor.state: factor.base for factor in factors}

    path_rows: list[list[Line]] = []
    in_probabilities: list[Block] = []
    for factor in factors:
        symbol = typesetter.name(indexed_symbol("V", factor.state).name)
        if factor.written:  # as paths and circuits, such as (0,1)/{1−(1,4,1)}
            path_rows.append([symbol, _with_spaces(factor.written)])
        if factor.formulas:
            in_probabilities += _equations_with_value(typesetter, symbol, factor.formulas, factor.value)

    by_elimination: list[Block] = []
    for entry in results.eliminated:
        by_elimination += _equations_with_value(typesetter, typesetter.name(entry.name), [entry.formula], entry.value)

    if path_rows:
        yield from with_lead_in(
            [
                "The factor ",
                Math(r"V_{\xi,j}", "V[j]"),
                " is a sum over the simple paths from the base state to j. Each path is divided by 1 − L for the "
                "circuits L that are attached to its later states; see ",
                HERE,
                ".",
            ],
            [Table("V factors by paths and circuits", ["Factor", "Paths and circuits"], path_rows)],
        )
        before_probabilities = "In terms of the transition probabilities, they are given by "
        before_elimination = "The other factors have many paths in common, so "
    else:
        before_probabilities = "Regenerations are counted for one visit to the base state, as in "
        before_elimination = "For the other states, "
    yield from with_lead_in([before_probabilities, HERE, "."], in_probabilities)
    yield from with_lead_in(
        [
            before_elimination,
            HERE,
            " gives each factor in terms of those before it. There, L is the sum of the circuits through a state, and "
            "E names an expression that is used more than once.",
        ],
        by_elimination,
    )


def _with_spaces(path_formula: str) -> str:
    """Return a formula such as (0,1)/{1−(1,4,1)−(1,5,1)} with spaces between its circuits, where a line can break."""
    return path_formula.replace("}{", "} {").replace(")−(", ") − (").replace("}−(", "} − (")


def _equations_with_value(
    typesetter: Typesetter, left: Math, formulas: Sequence[sympy.Expr], value: float | None
) -> Iterator[Block]:
    """Yield "left = formula = ... = value". The value is left out if the last formula is a whole number already."""
    sides = list(formulas)
    if value is not None and not formulas[-1].is_Integer:
        sides.append(numeral(value))
    yield from typesetter.equations(left, *sides)


def _part_equations(parts: Parts, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the definitions of the parts from the last to the first, so that each follows the formula that uses it."""
    for symbol, part in reversed(parts):
        yield from typesetter.equations(typesetter.name(symbol.name), part)


def measure_blocks(
    system: System, measure: MeasureResult, typesetter: Typesetter, formulas_only: bool = False
) -> Iterator[Block]:
    """Yield the subsection of one measure: its formulas, its value, and the symbols that only this measure needs.

    With `formulas_only`, the introductory sentence and the user's own definition of the measure are left out.
    """
    name = measure.name
    symbol = typesetter.name(name)
    is_built_in = name in MEASURE_TITLES and name not in system.measures
    yield Heading(MEASURE_TITLES[name].capitalize() if is_built_in else symbol, 2)

    sides = list(measure.formulas)
    definition = system.measures.get(name)
    if isinstance(definition, Expr) and not formulas_only:
        sides.append(_definition_side(definition, typesetter))
    is_plainly_infinite = bool(sides) and sides[-1] == sympy.oo
    if measure.value is not None and not is_plainly_infinite:
        sides.append(_value_with_unit(measure.value, unit_of(system, name)))

    equations: list[Block] = []
    if sides:
        equations += typesetter.equations(symbol, *sides)
    equations += _part_equations(measure.parts, typesetter)
    if formulas_only:
        yield from equations
    else:
        yield from with_lead_in(_introduction(system, name, typesetter), equations)

    yield from _further_symbol_blocks(measure.further, typesetter)
    if measure.missing:
        yield Paragraph(f"The formula is left out: {measure.missing}.")


def _definition_side(definition: Expr, typesetter: Typesetter) -> Math | sympy.Expr:
    """Return the user's expression as it was typed if that fits a line, or else as a formula, which can be broken."""
    as_typed = typesetter.written(definition)
    if width(as_typed) < typesetter.page - _ROOM_BESIDE_A_DEFINITION:
        return as_typed
    to_sympy = Symbolic()
    return to_sympy(definition)


def _value_with_unit(value: float, unit: str) -> Math:
    number = numeral(value, _MEASURE_DIGITS)
    if not unit:
        return number
    return Math(number.tex + word_tex(f" {unit}"), f"{number.text} {unit}")


def _introduction(system: System, name: str, typesetter: Typesetter) -> Line:
    """Return the sentence that says how a measure is obtained, and refers to its equation."""
    if isinstance(system.measures.get(name), Expr):  # one of the user's expressions, such as a profit
        return ["By its definition, ", typesetter.name(name), " is given by ", HERE, "."]
    if name == "mtsf":
        ending = "."
        if system.diagram.mixture:  # the initial state is random
            ending += " Each initial state is weighted by its probability."
        return ["With the failed states made absorbing, the mean time to system failure is given by ", HERE, ending]
    if isinstance(system.definitions.get(name), Expr):  # a built-in expression: the MTBF, MUT or MDT
        numerator = _NUMERATORS_PER_FAILURE[name]
        return [f"The {MEASURE_TITLES[name]} is {numerator} divided by the failure frequency; see ", HERE, "."]
    return [
        "For the ",
        *runs(measure_meaning(system, typesetter, name)),
        ", the mean reward between two visits to the base state is divided by the mean time between them; see ",
        HERE,
        ".",
    ]


def _further_symbol_blocks(entries: Sequence[Entry], typesetter: Typesetter) -> Iterator[Block]:
    """Yield, for each kind of further symbol, a sentence on what it stands for and any formulas for it."""
    for letter, meaning in _FURTHER_SYMBOLS.items():
        symbols: list[Math] = []
        equations: list[Block] = []
        for entry in entries:
            entry_letter, _ = parse_indexed_name(entry.name)  # "P_f[0,1]" is read as "P_f" and its states
            if entry_letter != letter:
                continue
            symbol = typesetter.name(entry.name)
            symbols.append(symbol)
            if entry.formula is not None:
                equations += typesetter.equations(symbol, entry.formula)
        if symbols:
            verb = "stand" if len(symbols) > 1 else "stands"
            yield from sentence_with_equations(["Here ", *joined(symbols), f" {verb} for {meaning}"], equations)


def transform_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the subsection on R*(s) and A*(s), the transforms of the reliability and the transient availability."""
    variable = typesetter.formula(results.variable)  # s, or h in discrete time
    equations: list[Block] = []
    for letter, transform in results.transforms.items():
        if transform.formulas:
            left = Math(f"{letter}^{{*}}({variable.tex})", f"{letter}*({variable.text})")
            equations += typesetter.equations(left, *transform.formulas)
            equations += _part_equations(transform.parts, typesetter)
    if not equations:
        return
    yield Heading("Geometric transforms" if results.system.time == "discrete" else "Laplace transforms", 2)
    yield from with_lead_in(
        [
            "The reliability and the transient availability have the transforms ",
            HERE,
            ". Here ",
            Math("q_{i,j}^{*}", "q*[i,j]"),
            " is the transform of the time to a next regeneration in j, and ",
            Math("Z_{i}^{*}", "Z*[i]"),
            " is that of the probability of being up during a regeneration cycle from i.",
        ],
        equations,
    )
