"""The named parts of formulas, such as L[1], V[2] and N[1], as equations.

Each part is defined once, before it is used. `typesetter.defined` has the names of those that the document has so far.
`typesetter.equations(left, *sides)` sets "left = side = side ...", and names any piece that is too wide for a line.
"""

from collections.abc import Iterable, Iterator

from rpgt.analysis.derivation.outputs.results import Part
from rpgt.documents.document import Block, Math, Run, numeral
from rpgt.documents.numbering import with_lead_in
from rpgt.kernel.symbols import indexed_symbol, parse_indexed_name
from rpgt.pictures.line_breaking import Side
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import in_words

_MOST_SYMBOLS_LISTED = 3  # of more, only the first and the last are named

# The meanings of the parts that the table of notation does not explain, by their kinds.
_MEANINGS = {
    "W": "the mean contribution of a regeneration cycle from the state in its subscript",
    "P_f": "the probability that the next regeneration is in the second state and comes before any failure",
    "period_f": "the mean time until the next regeneration or failure",
    "pi": "the probability of ending in the closed class whose base state is in its subscript",
}


def kind_of_part(part: Part) -> str:
    """Return the letter of a part, such as "L" for L[1]."""
    return parse_indexed_name(part.name).kind


def undefined(parts: Iterable[Part], typesetter: Typesetter) -> list[Part]:
    """Return those parts that the document has not defined yet."""
    return [part for part in parts if part.name not in typesetter.defined]


def part_equations(parts: Iterable[Part], typesetter: Typesetter) -> Iterator[Block]:
    """Yield "part = formula = value" for each part, and note that it is defined. One with neither has no equation."""
    for part in parts:
        typesetter.defined.add(part.name)
        left = typesetter.name(part.name)
        sides: list[Side] = []
        if part.terms:
            sides.append(typesetter.path_sum(left, part.terms))
        elif part.formula is not None:
            sides.append(part.formula)
        if part.closed_form is not None:
            sides.append(part.closed_form)
        if part.value is not None and not (sides and getattr(sides[-1], "is_Integer", False)):
            sides.append(numeral(part.value))
        if sides:
            yield from typesetter.equations(left, *sides)


def on_unusual_parts(parts: Iterable[Part], typesetter: Typesetter) -> list[Run]:
    """Return a sentence for each kind of part among these that the table of notation does not explain."""
    parts = list(parts)
    sentences: list[Run] = []
    for kind, meaning in _MEANINGS.items():
        of_kind = [part for part in parts if kind_of_part(part) == kind]
        if of_kind:
            subject = " Here " if len(of_kind) == 1 else " Each of "
            sentences += [subject, *_listed([typesetter.name(part.name) for part in of_kind]), f" is {meaning}."]
        if any(part.formula is None for part in of_kind):
            sentences.append(" Where no formula is given for such a quantity, it has no short closed form.")
    return sentences + _for_brevity([typesetter.name(part.name) for part in parts if kind_of_part(part) == "E"])


def _listed(symbols: list[Math]) -> list[Run]:
    return in_words(symbols) if len(symbols) <= _MOST_SYMBOLS_LISTED else [symbols[0], ", …, ", symbols[-1]]


def _for_brevity(symbols: list[Math]) -> list[Run]:
    return [" For brevity, we introduce ", *_listed(symbols), "."] if symbols else []


def with_abbreviations(
    sentence: list[Run], blocks: Iterable[Block], typesetter: Typesetter, key: str = ""
) -> list[Block]:
    """Return `with_lead_in(sentence, blocks)`, with a sentence on any pieces that were named to make them fit.

    The `blocks` must be a generator that has not yet run, so that its pieces can be told from earlier ones.
    """
    count_before = typesetter.abbreviation_count
    blocks = list(blocks)
    numbers = range(count_before + 1, typesetter.abbreviation_count + 1)
    symbols = [typesetter.name(indexed_symbol("H", number).name) for number in numbers]
    return with_lead_in([*sentence, *_for_brevity(symbols)], blocks, key)
