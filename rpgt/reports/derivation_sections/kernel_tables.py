"""The sections "Transition probabilities" and "Mean sojourn times" of a derivation, which together are its kernel.

For a fresh entry into state i, q[i,j](t) and p[i,j] are the density and the probability of a first transition to j,
R[i](t) is the survival function of the sojourn, and mu[i] is its mean. A *regeneration cycle* lasts until the next
entry at which every clock (a lifetime or a repair time) is fresh again.

An `Entry` is one quantity, such as p[0,1], with its formula and its value; either may be None. A `Math` is a piece of
mathematics, held both as TeX and as plain text. `with_lead_in(sentence, blocks)` gives the sentence, with the blocks'
numbers in place of `HERE`, and then the blocks. It gives nothing if there are no blocks.

Widths are in ems, and `typesetter.page` is the width of a line. The allowances below are empirical.
"""

import math
from collections.abc import Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import Entry, Identity, KernelResults
from rpgt.documents.document import Block, Equation, Heading, Line, Math, Paragraph, Table, number_cell, width
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.kernel.symbols import parse_indexed_name
from rpgt.pictures.typeset import Typesetter

_VALUE_COLUMN_WIDTH = 6.5
_COLUMN_PADDING = 1.3
_POINTER_WIDTH = 8  # of a cell such as "p[0,1] (below)"
_MOST_UNFOLDED_ROWS = 6  # a longer table of narrow formulas is folded into two halves, side by side
_HALF_TABLE_ALLOWANCE = 7  # for the value and the padding in each half
_WIDTH_OF_TWO_VALUES = 10  # which a folded table gains if it has no values
_EQUATION_MARGIN = 6  # for the indentation and the number of an equation
_IDENTITY_GAP = 2  # between two identities on one line

_FUNCTIONS_OF_TIME = ("q", "R")


def kernel_blocks(kernel: KernelResults, typesetter: Typesetter) -> Iterator[Block]:
    """Yield both sections, and a subsection on correlated times if the model has any."""
    yield from _probability_blocks(kernel, typesetter)
    yield from _mean_time_blocks(kernel, typesetter)
    if kernel.conditional is not None:
        yield from _correlation_blocks(kernel.conditional, kernel.given, typesetter)


def _probability_blocks(kernel: KernelResults, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("Transition probabilities")
    yield from with_lead_in(
        [
            "The first transition from a state is the one that happens before all others. Its distribution in time "
            "and its probability are given in ",
            HERE,
            ".",
        ],
        formula_table(
            typesetter, "Transition probabilities", {"As a function of time": kernel.q, "Probability": kernel.p}
        ),
    )
    yield from with_lead_in(
        [
            "Where a clock continues through a transition, the next regeneration comes later, with the probabilities "
            "in ",
            HERE,
            ".",
        ],
        formula_table(typesetter, "Transitions by way of non-regenerative states", {"Probability": kernel.indirect}),
    )
    yield from with_lead_in(
        ["These probabilities satisfy the identities ", HERE, "."], _identities(typesetter, kernel.sums)
    )


def _mean_time_blocks(kernel: KernelResults, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("Mean sojourn times")
    yield from with_lead_in(
        [
            "The mean sojourn time in a state is the probability that no transition has happened yet, accumulated "
            "over all time; see ",
            HERE,
            ".",
        ],
        formula_table(typesetter, "Mean sojourn times", {"Survival function": kernel.R, "Mean": kernel.mu}),
    )
    yield from with_lead_in(
        ["Where a regeneration cycle outlasts the first sojourn, its mean length is given in ", HERE, "."],
        # `kernel.period` has the mean lengths of those cycles, the papers' μ′.
        formula_table(typesetter, "Mean times to the next regeneration", {"Mean": kernel.period}),
    )
    yield from with_lead_in(
        [
            "The mean contribution ",
            Math("m_{i,j}", "m[i,j]"),
            " of a transition is its mean time multiplied by its probability; see ",
            HERE,
            ".",
        ],
        formula_table(typesetter, "Mean contributions to the sojourn times", {"Contribution": kernel.m}),
    )
    yield from with_lead_in(
        ["They add up to the mean times, as in ", HERE, "."], _identities(typesetter, kernel.m_sums)
    )
    if kernel.rates_coincide:
        yield Paragraph("Some exit rates are equal at the model's values. The formulas shown are those for that case.")


def _correlation_blocks(
    conditional: Sequence[Entry], failure_time_symbol: sympy.Symbol, typesetter: Typesetter
) -> Iterator[Block]:
    """Yield the quantities under a bivariate exponential repair time, as functions of the failure time before it."""
    failure_time = typesetter.formula(failure_time_symbol)
    equations: list[Block] = []
    for entry in conditional:
        if entry.formula is not None:
            symbol = typesetter.name(entry.name)
            left = Math(f"{symbol.tex}({failure_time.tex})", f"{symbol.text} given {failure_time.text}")
            equations += typesetter.equations(left, entry.formula)
    yield Heading("Correlated failure and repair times", 2)
    yield from with_lead_in(
        [
            "Given the failure time ",
            failure_time,
            ", a bivariate exponential repair time gives ",
            HERE,
            ". Averaging over the failure time leaves an exponential distribution of rate repair × (1 − correlation), "
            "so in this method the correlation only rescales the rates. Only simulation makes a repair time depend on "
            "the lifetime that came before it.",
        ],
        equations,
    )


def formula_table(typesetter: Typesetter, caption: str, columns: dict[str, Sequence[Entry]]) -> Iterator[Block]:
    """Yield a table of formulas, with the values of its last column. Yield nothing if it has no entries.

    `columns` has the entries under one or two titles. Two columns that do not fit side by side become separate tables.
    """
    if not any(columns.values()):
        return
    if len(columns) == 1:
        ((title, entries),) = columns.items()
        yield from _one_column_table(typesetter, caption, title, entries)
        return

    # The two columns have entries for the same states, so they can share their rows.
    (left_title, left_entries), (right_title, right_entries) = columns.items()
    left_cells = [_formula_cell(typesetter, entry) for entry in left_entries]
    right_cells = [_formula_cell(typesetter, entry) for entry in right_entries]
    if max(map(width, left_cells)) + max(map(width, right_cells)) > _room_for_formulas(typesetter, column_count=2):
        yield from _one_column_table(typesetter, f"{caption}: {left_title.lower()}", left_title, left_entries)
        yield from _one_column_table(typesetter, caption, right_title, right_entries)
    else:
        rows: list[list[Line]] = [[left, right] for left, right in zip(left_cells, right_cells)]
        yield _with_values(Table(caption, [left_title, right_title], rows), right_entries)
        yield from _note_on_missing_formulas([*left_entries, *right_entries])


def _one_column_table(typesetter: Typesetter, caption: str, title: str, entries: Sequence[Entry]) -> Iterator[Block]:
    """Yield a table with one column of formulas. A formula that is too wide for it follows it as an equation."""
    rows: list[list[Line]] = []
    cell_widths: list[float] = []
    too_wide: list[Entry] = []
    for entry in entries:
        cell = _formula_cell(typesetter, entry)
        cell_width = width(cell)
        if cell_width > _room_for_formulas(typesetter, column_count=1):
            too_wide.append(entry)
            rows.append([[_symbol(typesetter, entry), " (below)"]])
            cell_widths.append(_POINTER_WIDTH)
        else:
            rows.append([cell])
            cell_widths.append(cell_width)
    table = _with_values(Table(caption, [title], rows), entries)

    room_for_two_halves = typesetter.page
    if not _has_values(entries):
        room_for_two_halves += _WIDTH_OF_TWO_VALUES
    half_width = max(cell_widths) + _HALF_TABLE_ALLOWANCE
    if len(rows) > _MOST_UNFOLDED_ROWS and 2 * half_width < room_for_two_halves:
        table = _folded(table)

    yield table
    for entry in too_wide:
        yield from typesetter.equations(_symbol(typesetter, entry), entry.formula)
    yield from _note_on_missing_formulas(entries)


def _room_for_formulas(typesetter: Typesetter, column_count: int) -> float:
    """Return the width that is left for the formulas of a table, beside its values and its padding."""
    return typesetter.page - _VALUE_COLUMN_WIDTH - _COLUMN_PADDING * column_count


def _symbol(typesetter: Typesetter, entry: Entry) -> Math:
    """Return the left side of an entry. In print, a function of time shows its argument."""
    symbol = typesetter.name(entry.name)
    letter, _ = parse_indexed_name(entry.name)  # "q[0,1]" is read as the letter "q" and its states
    if letter in _FUNCTIONS_OF_TIME:
        return Math(f"{symbol.tex}(t)", symbol.text)
    return symbol


def _formula_cell(typesetter: Typesetter, entry: Entry) -> Math:
    """Return "symbol = formula", or the symbol alone if the entry has no formula."""
    symbol = _symbol(typesetter, entry)
    if entry.formula is None:
        return symbol
    return _equality(symbol, typesetter.formula(entry.formula))


def _equality(left: Math, right: Math) -> Math:
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}")


def _has_values(entries: Sequence[Entry]) -> bool:
    return any(entry.value is not None for entry in entries)


def _with_values(table: Table, entries: Sequence[Entry]) -> Table:
    """Return the table with a further column for the values of these entries, one to a row, if any has a value."""
    if not _has_values(entries):
        return table
    values = ["" if entry.value is None else number_cell(entry.value) for entry in entries]
    rows = [[*row, value] for row, value in zip(table.rows, values)]
    return Table(table.caption, [*table.header, "Value"], rows)


def _folded(table: Table) -> Table:
    """Return the table with the second half of its rows placed beside the first half."""
    half = math.ceil(len(table.rows) / 2)
    blank_row = [""] * len(table.header)  # which completes the second half if the number of rows is odd
    second_half = [*table.rows[half:], blank_row]
    rows = [[*left, *right] for left, right in zip(table.rows[:half], second_half)]
    return Table(table.caption, [*table.header, *table.header], rows)


def _note_on_missing_formulas(entries: Sequence[Entry]) -> Iterator[Block]:
    if any(entry.formula is None for entry in entries):
        yield Paragraph("A symbol that stands alone has no closed form, or one too long to show.")


def _identities(typesetter: Typesetter, identities: Sequence[Identity]) -> Iterator[Block]:
    """Yield identities such as p[0,1] + p[0,2] = 1, with as many to a line as fit."""
    room = typesetter.page - _EQUATION_MARGIN
    line: list[Math] = []
    for identity in identities:
        total = typesetter.formula(identity.right)
        equality = _equality(typesetter.formula(identity.left), total)
        if line and width([*line, equality]) + _IDENTITY_GAP * len(line) > room:
            yield _on_one_line(line)
            line = []
        if width(equality) > room:
            # Only the right side of an equation can be broken over lines, so the long sum goes there.
            yield from typesetter.equations(total, identity.left)
        else:
            line.append(equality)
    if line:
        yield _on_one_line(line)


def _on_one_line(equalities: list[Math]) -> Equation:
    tex = r",\quad ".join(equality.tex for equality in equalities)
    text = ",  ".join(equality.text for equality in equalities)
    return Equation([tex], text)
