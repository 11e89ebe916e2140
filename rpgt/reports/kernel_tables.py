"""The second part of a derivation: transition probabilities and sojourn times."""

from collections.abc import Iterator, Sequence

from rpgt.analysis.derivation.results import Entry, KernelResults
from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, Table, number_cell, plain, width
from rpgt.kernel.symbols import read_mark
from rpgt.pictures.typeset import Typesetter


def _left(typesetter: Typesetter, entry: Entry) -> Math:
    name = typesetter.name(entry.name)
    return Math(name.tex + "(t)" * (read_mark(entry.name)[0] in ("q", "R")), name.text)


def _cell(typesetter: Typesetter, entry: Entry) -> Math:
    left = _left(typesetter, entry)
    if entry.formula is None:
        return left
    right = typesetter.formula(entry.formula)
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}")


def listing(
    typesetter: Typesetter, caption: str, header: list[Line], columns: list[Sequence[Entry]]
) -> Iterator[Block]:
    """Formulas side by side, with the value of the last. Any that is too wide for the table follows it."""
    cells: dict[tuple[int, int], Line] = {
        (column, row): _cell(typesetter, entry) for column, own in enumerate(columns) for row, entry in enumerate(own)
    }
    widths, moved = {place: width(cell) for place, cell in cells.items()}, []
    for place in sorted(widths, key=widths.__getitem__, reverse=True):
        widest = [max(w for (column, _), w in widths.items() if column == own) for own in range(len(columns))]
        if sum(widest) > typesetter.page - 6.5 - 1.3 * len(columns):
            moved.append(place)
            cells[place], widths[place] = [_left(typesetter, columns[place[0]][place[1]]), " (below)"], 8
    if moved and len(columns) > 1:
        yield from listing(typesetter, f"{caption}: {plain(header[0]).lower()}", header[:1], columns[:1])
        yield from listing(typesetter, caption, header[1:], columns[1:])
        return
    rows = [
        [*(cells[column, row] for column in range(len(columns))), "" if last.value is None else number_cell(last.value)]
        for row, last in enumerate(columns[-1])
    ]
    if rows:
        valued = any(row[-1] for row in rows)
        yield Table(caption, header + ["Value"] * valued, [row[: len(row) - (not valued)] for row in rows])
    for entry in (columns[column][row] for column, row in sorted(moved)):
        yield from typesetter.equations(_left(typesetter, entry), entry.formula)
    if any(entry.formula is None for column in columns for entry in column):
        yield Paragraph("A symbol that stands alone has no closed form, or one too long to show.")


def kernel_blocks(kernel: KernelResults, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("Transition probabilities")
    yield from listing(typesetter, "Transition probabilities", ["Over time", "In all"], [kernel.q, kernel.p])
    yield from listing(typesetter, "Transitions by way of non-regenerative states", ["Chance"], [kernel.indirect])
    yield Heading("Mean sojourn times")
    yield from listing(typesetter, "Mean sojourn times", ["No move by time t", "Mean"], [kernel.R, kernel.mu])
    yield from listing(typesetter, "Mean times to the next regeneration", ["Mean"], [kernel.period])
    if kernel.rates_coincide:
        yield Paragraph("Some exit rates are equal at the model's values. The formulas shown are those for that case.")
    if kernel.conditional is None:
        return
    given = typesetter.formula(kernel.given)
    yield Heading("Correlated failure and repair times", 2)
    yield Paragraph([
        "Given the failure time ", given, ", a bivariate exponential repair time gives the values below. Averaging "
        "over it leaves an exponential law of rate repair × (1 − correlation), so in this method the correlation "
        "only rescales the rates. Only simulation ties a repair to the lifetime that really came before it.",
    ])  # fmt: skip
    for entry in (entry for entry in kernel.conditional if entry.formula is not None):
        left = typesetter.name(entry.name)
        yield from typesetter.equations(
            Math(f"{left.tex}({given.tex})", f"{left.text} given {given.text}"), entry.formula
        )
