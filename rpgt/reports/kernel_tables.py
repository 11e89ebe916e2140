"""The second part of a derivation: transition probabilities and sojourn times."""

from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import Entry, KernelResults
from rpgt.documents.document import Block, Equation, Heading, Line, Math, Paragraph, Table, number_cell, plain, width
from rpgt.documents.numbering import HERE, led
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
    rows: list[list[Line]] = [
        [*(cells[column, row] for column in range(len(columns))), "" if last.value is None else number_cell(last.value)]
        for row, last in enumerate(columns[-1])
    ]
    if (
        len(columns) == 1
        and len(rows) > 6
        and 2 * (max(widths.values()) + 7) < typesetter.page + 10 * (not any(r[-1] for r in rows))
    ):
        half, valued = -(-len(rows) // 2), any(row[-1] for row in rows)
        blank: list[Line] = ["", ""]
        pairs = [a[: 1 + valued] + b[: 1 + valued] for a, b in zip(rows[:half], [*rows[half:], blank])]
        yield Table(caption, (header + ["Value"] * valued) * 2, pairs)
    elif rows:
        valued = any(row[-1] for row in rows)
        yield Table(caption, header + ["Value"] * valued, [row[: len(row) - (not valued)] for row in rows])
    for entry in (columns[column][row] for column, row in sorted(moved)):
        yield from typesetter.equations(_left(typesetter, entry), entry.formula)
    if any(entry.formula is None for column in columns for entry in column):
        yield Paragraph("A symbol that stands alone has no closed form, or one too long to show.")


def identities(typesetter: Typesetter, sums: Sequence[tuple[sympy.Expr, sympy.Expr]]) -> Iterator[Block]:
    """Short identities share a line."""
    line: list[Math] = []
    for left, right in sums:
        both = typesetter.formula(left), typesetter.formula(right)
        own = Math(f"{both[0].tex} = {both[1].tex}", f"{both[0].text} = {both[1].text}")
        if line and width([*line, own]) + 2 * len(line) > typesetter.page - 6:
            yield Equation([r",\quad ".join(m.tex for m in line)], ",  ".join(m.text for m in line))
            line = []
        if width(own) > typesetter.page - 6:
            yield from typesetter.equations(both[1], left)
        else:
            line.append(own)
    yield from [Equation([r",\quad ".join(m.tex for m in line)], ",  ".join(m.text for m in line))] * bool(line)


def kernel_blocks(kernel: KernelResults, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("Transition probabilities")
    yield from led(
        [
            (
                "The first move from a state is the one that comes before all others. Its law over time, and its "
                "chance in all, are in "
            ),
            HERE,
            ".",
        ],
        listing(typesetter, "Transition probabilities", ["Over time", "In all"], [kernel.q, kernel.p]),
    )
    yield from led(
        ["Where a clock runs on through a move, the next regeneration comes later, with the chances in ", HERE, "."],
        listing(typesetter, "Transitions by way of non-regenerative states", ["Chance"], [kernel.indirect]),
    )
    yield from led(["These chances satisfy the identities ", HERE, "."], identities(typesetter, kernel.sums))
    yield Heading("Mean sojourn times")
    yield from led(
        [
            "The mean sojourn time in a state adds up, over all time, the chance that no move has been made; see ",
            HERE,
            ".",
        ],
        listing(typesetter, "Mean sojourn times", ["No move by time t", "Mean"], [kernel.R, kernel.mu]),
    )
    yield from led(
        ["Where a period outlasts the first sojourn, its mean length is in ", HERE, "."],
        listing(typesetter, "Mean times to the next regeneration", ["Mean"], [kernel.period]),
    )
    yield from led(
        [
            "The mean contribution ",
            Math("m_{i,j}", "m[i,j]"),
            " of a move is its mean time multiplied by its chance; see ",
            HERE,
            ".",
        ],
        listing(typesetter, "Mean contributions to the sojourn times", ["Contribution"], [kernel.m]),
    )
    yield from led(["They add up to the mean times, as in ", HERE, "."], identities(typesetter, kernel.m_sums))
    if kernel.rates_coincide:
        yield Paragraph("Some exit rates are equal at the model's values. The formulas shown are those for that case.")
    if kernel.conditional is None:
        return
    given = typesetter.formula(kernel.given)
    yield Heading("Correlated failure and repair times", 2)
    lefts = [(typesetter.name(entry.name), entry.formula) for entry in kernel.conditional if entry.formula is not None]
    yield from led(
        [
            "Given the failure time ",
            given,
            ", a bivariate exponential repair time gives ",
            HERE,
            ". Averaging "
            "over it leaves an exponential law of rate repair × (1 − correlation), so in this method the correlation "
            "only rescales the rates. Only simulation ties a repair to the lifetime that really came before it.",
        ],
        (
            block
            for left, formula in lefts
            for block in typesetter.equations(
                Math(f"{left.tex}({given.tex})", f"{left.text} given {given.text}"), formula
            )
        ),
    )
