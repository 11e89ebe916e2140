"""The second part of a derivation: transition probabilities and sojourn times."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import sympy

from rpgt.analysis.derive import Derivation
from rpgt.analysis.quantities import Quantities
from rpgt.errors import LimitError, MissingValueError, UnderflowError
from rpgt.kernel.closed_forms import NoClosedFormError
from rpgt.kernel.periods import routes, successors
from rpgt.kernel.symbols import mark, read_mark
from rpgt.render.document import (
    Block,
    Heading,
    Line,
    Math,
    Paragraph,
    Table,
    number_cell,
    plain,
    width,
)
from rpgt.render.typeset import Typesetter
from rpgt.studies.witnesses import Witness

SYMBOLS = 260  # in the longest formula that is shown
NO_FORM = (LimitError, NoClosedFormError)


def is_short(formula: sympy.Expr, most: int = SYMBOLS) -> bool:
    leaves = (part for part in sympy.preorder_traversal(formula) if part.is_Symbol)
    return not any(index >= most for index, _ in enumerate(leaves))


def _equal(left: Math, right: Math) -> Math:
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}")


class KernelTables:
    def __init__(self, d: Derivation, typesetter: Typesetter) -> None:
        self.d, self.set, self.parts = d, typesetter, d._algebra.parts
        self._witness = Witness(d._model, {}, str)

    def _value(self, name: str, witness: Witness | None = None) -> float | None:
        try:
            return (witness or self._witness).quantity(name)
        except (MissingValueError, UnderflowError):
            return None

    def _entries(
        self, quantities: Quantities, kind: str, keys: Iterable[Any], suffix: str = ""
    ) -> list[tuple[Math, Any]]:
        """Each symbol with its formula, or with None if it has none that can be shown."""
        found = []
        for key in keys:
            name, formula = self.set.name(mark(kind, *(key if isinstance(key, tuple) else [key])).name), None
            with suppress(*NO_FORM):
                formula = getattr(quantities, kind)[key]
            found.append(
                (Math(name.tex + suffix, name.text), formula if formula is None or is_short(formula) else None)
            )
        return found

    def _listing(self, caption: str, header: list[Line], columns: list[list[tuple[Math, Any]]]) -> Iterator[Block]:
        """Formulas side by side, with the value of the last. Any that is too wide for the table follows it."""
        cells: dict[tuple[int, int], Line] = {
            (column, row): left if formula is None else _equal(left, self.set.formula(formula))
            for column, entries in enumerate(columns)
            for row, (left, formula) in enumerate(entries)
        }
        widths, moved = {place: width(cell) for place, cell in cells.items()}, []
        for place in sorted(widths, key=widths.__getitem__, reverse=True):
            widest = [max(w for (column, _), w in widths.items() if column == own) for own in range(len(columns))]
            if sum(widest) > self.set.page - 6.5 - 1.3 * len(columns):
                moved.append(place)
                cells[place], widths[place] = [columns[place[0]][place[1]][0], " (below)"], 8
        if moved and len(columns) > 1:
            yield from self._listing(f"{caption}: {plain(header[0]).lower()}", header[:1], columns[:1])
            yield from self._listing(caption, header[1:], columns[1:])
            return
        later, rows = [columns[column][row] for column, row in sorted(moved)], list[list[Line]]()
        for row, (left, _) in enumerate(columns[-1]):
            value = None if read_mark(left.text)[0] in ("q", "R") else self._value(left.text)
            rows.append(
                [*(cells[column, row] for column in range(len(columns))), "" if value is None else number_cell(value)]
            )
        if rows:
            valued = any(row[-1] for row in rows)
            yield Table(caption, header + ["Value"] * valued, [row[: len(row) - (not valued)] for row in rows])
        for left, formula in later:
            yield from self.set.equations(left, formula)
        if any(formula is None for column in columns for _, formula in column):
            yield Paragraph("A symbol that stands alone has no closed form, or one too long to show.")

    def _keys(self) -> tuple[list[Any], list[Any], list[Any], list[Any]]:
        """First moves, routes, sums over routes that can loop, and the states whose period outlasts their sojourn."""
        d, chain = self.d, self.d._chain
        moves, states = list(d.p), d._regenerations()
        looping = [
            (chain.name(i), chain.name(j)) for i in states if routes(chain, i) is None for j in successors(chain, i)
        ]
        longer = [chain.name(i) for i in states if chain.carried[chain.leaving[i]].any()]
        return [key for key in moves if len(key) == 2], [key for key in moves if len(key) > 2], looping, longer

    def kernel(self) -> Iterator[Block]:
        d, general = self.d, self.d.in_transforms
        direct, indirect, looping, longer = self._keys()
        yield Heading("Transition probabilities")
        columns = [self._entries(d, "q", direct, "(t)"), self._entries(general, "p", direct)]
        yield from self._listing("Transition probabilities", ["Over time", "In all"], columns)
        others = self._entries(general, "p", indirect) + self._entries(general, "P", looping)
        yield from self._listing("Transitions by way of non-regenerative states", ["Chance"], [others])
        yield Heading("Mean sojourn times")
        columns = [self._entries(d, "R", d.mu, "(t)"), self._entries(general, "mu", d.mu)]
        yield from self._listing("Mean sojourn times", ["No move by time t", "Mean"], columns)
        yield from self._listing(
            "Mean times to the next regeneration", ["Mean"], [self._entries(general, "period", longer)]
        )
        if d._algebra._coincidences:
            yield Paragraph(
                "Some exit rates are equal at the model's values. The formulas shown are those for that case."
            )
        if any(law.family == "bivariate_exponential" for law in self.parts.clocks.values()):
            yield from self._conditional()

    def _under_clocks(
        self, quantities: Quantities, clocks: Callable[[str], bool], suffix: str = ""
    ) -> list[tuple[Math, Any]]:
        diagram, (direct, indirect, looping, longer) = self.parts.diagram, self._keys()
        found = []
        for kind, keys in (("p", direct + indirect), ("P", looping), ("mu", list(self.d.mu)), ("period", longer)):
            firsts = [diagram.number[key[0] if isinstance(key, tuple) else key] for key in keys]
            found += self._entries(
                quantities,
                kind,
                [k for k, i in zip(keys, firsts) if any(map(clocks, diagram.running.get(i, ())))],
                suffix,
            )
        return found

    def _conditional(self) -> Iterator[Block]:
        given = self.set.formula(self.d._algebra.given)
        yield Heading("Correlated failure and repair times", 2)
        yield Paragraph([
            "Given the failure time ", given, ", a bivariate exponential repair time gives the values below. Averaging "
            "over it leaves an exponential law of rate repair × (1 − correlation), so in this method the correlation "
            "only rescales the rates. Only simulation ties a repair to the lifetime that really came before it.",
        ])  # fmt: skip
        entries = self._under_clocks(
            self.d.conditional, lambda c: self.parts.clocks[c].family == "bivariate_exponential", rf"({given.tex})"
        )
        for left, formula in entries:
            if formula is not None:
                yield from self.set.equations(Math(left.tex, f"{left.text} given {given.text}"), formula)

    def given_laws(self, clocks: Iterable[str]) -> Iterator[Block]:
        """The kernel where these clocks run, once each has the law that the model gives it."""
        named = {clock for clock in clocks if self.parts.clocks[clock].family != "general"}
        entries = self._under_clocks(self.d, named.__contains__)
        yield from self._listing("Probabilities and sojourn times under the given laws", ["Formula"], [entries])
