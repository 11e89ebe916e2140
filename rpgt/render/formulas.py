"""The second part of a derivation: the kernel, the V factors, and each measure from p and μ down to its value."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import sympy

from rpgt.analysis.derive import Derivation, Quantities
from rpgt.errors import LimitError, MissingValueError
from rpgt.graphical.path_formula import as_written
from rpgt.kernel.chain import Tour
from rpgt.kernel.closed_forms import NoClosedFormError
from rpgt.kernel.periods import routes, successors
from rpgt.kernel.symbols import Symbolic, mark, read_mark
from rpgt.model.expression import Expr
from rpgt.render.document import (
    Block,
    Heading,
    Line,
    Math,
    Paragraph,
    Table,
    number_cell,
    numeral,
    runs,
    width,
)
from rpgt.render.structure import MEANINGS, MOST_STATES, left_out, meaning
from rpgt.render.typeset import Typesetter
from rpgt.studies.witnesses import Witness

_SYMBOLS = 260  # in the longest formula that is shown
_NO_FORM = (LimitError, NoClosedFormError)


def is_short(formula: sympy.Expr, most: int = _SYMBOLS) -> bool:
    leaves = (part for part in sympy.preorder_traversal(formula) if part.is_Symbol)
    return not any(index >= most for index, _ in enumerate(leaves))


def _equal(left: Math, right: Math) -> Math:
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}")


class Formulas:
    """With `whole`, no formula is left out for its length."""

    def __init__(self, d: Derivation, typesetter: Typesetter, whole: bool = False) -> None:
        self.d, self.set, self.whole, self.parts = d, typesetter, whole, d._algebra.parts
        self.timed = bool(self.parts.diagram.running)
        self.general = "transforms" if self.timed else "parameters"
        self._witness = Witness(d._model, {}, str)
        self._too_large: set[str] = set()

    def _value(self, name: str, witness: Witness | None = None) -> float | None:
        try:
            return (witness or self._witness).quantity(name)
        except MissingValueError:
            return None

    def _entries(
        self, quantities: Quantities, kind: str, keys: Iterable[Any], suffix: str = ""
    ) -> list[tuple[Math, Any]]:
        """Each symbol with its formula, or with None if it has none that can be shown."""
        found = []
        for key in keys:
            name, formula = self.set.name(mark(kind, *(key if isinstance(key, tuple) else [key])).name), None
            with suppress(*_NO_FORM):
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
        later, rows = [columns[column][row] for column, row in sorted(moved)], list[list[Line]]()
        for row, (left, _) in enumerate(columns[-1]):
            value = self._value(left.text)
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

    def _v(self, tour: Tour, state: int) -> sympy.Symbol:
        self.set.bases[self.d._chain.name(state)] = self.d._chain.name(tour.base)
        return mark("V", self.d._chain.name(state))

    def _factor(self, tour: Tour, state: int, witness: Witness) -> Iterator[Block]:
        d = self.d
        left, sides = self.set.name(self._v(tour, state).name), list[Any]()
        with suppress(LimitError):
            terms, in_p = d._path_formula(tour, state)
            if state != tour.base and is_short(in_p, _SYMBOLS // 3):
                yield Paragraph([left, f" = {as_written(terms)}".replace("}{", "} {")])
                sides.append(in_p)
        if state != tour.base and not sides:
            yield Paragraph(["Too large to show: ", left, " by paths and circuits."])
        if state == tour.base or "V" not in self._too_large:
            try:
                closed = d._visits(tour, state, self.general)
                sides += [closed] * is_short(closed, _SYMBOLS // 6)
            except _NO_FORM:
                self._too_large.add("V")
        if state != tour.base and (value := self._value(left.text, witness)) is not None:
            sides.append(numeral(value))
        yield from self.set.equations(left, *sides) if sides else ()

    def factors(self) -> Iterator[Block]:
        yield Heading("V factors")
        try:
            tours = [tour for tour, _ in self.d._choices]
        except LimitError:
            yield left_out(
                "the V factors by paths and circuits", "Elimination gives the same sums without listing them."
            )
            return
        for tour in tours:
            witness = Witness(self.d._model, {}, lambda tour=tour: self.d._chain.name(tour.base))  # type: ignore[misc]
            for state in sorted(tour.states, key=lambda state: state != tour.base):
                yield from self._factor(tour, state, witness)

    def _as_sums(self, name: str) -> sympy.Expr | None:
        """Σ V (what a period earns) ÷ Σ V μ′."""
        d, chain = self.d, self.d._chain
        with suppress(LimitError):
            if name != "mtsf" and len(chain.classes) == 1 and chain.leaving[(tour := d._choices[0][0]).base]:
                top = sympy.Add(*(self._v(tour, j) * d._notation.earned(chain, name, j) for j in tour.states))
                return top / sympy.Add(*(self._v(tour, j) * d._notation.period(chain, j) for j in tour.states))
        return None

    def _closed(self, name: str, terms: str) -> tuple[sympy.Expr | None, str]:
        """A formula that can be shown, or else why not."""
        kind = f"{terms} {name == 'mtsf'}"
        try:
            if kind in self._too_large or (self.d._chain.size > MOST_STATES and not self.whole):
                return None, "it is too long"
            formula = self.d.formula(name, terms)
        except _NO_FORM as error:
            if self.whole:
                raise
            self._too_large |= {kind} if isinstance(error, LimitError) else set()
            return None, "it is too long" if isinstance(error, LimitError) else str(error).partition(";")[0]
        return (formula, "") if self.whole or is_short(formula) else (None, "it is too long")

    def measure(self, name: str, wanted: list[str] | None = None) -> Iterator[Block]:
        left, definition = self.set.name(name), self.parts.measures.get(name)
        yield Heading(MEANINGS[name].capitalize() if name in MEANINGS else left, 2)
        sides: list[Any] = []
        missing: dict[str, list[str]] = {}
        if isinstance(definition, Expr) and not wanted:
            written = self.set.written(definition)
            sides.append(written if width(written) < self.set.page - 12 else Symbolic()(definition))
        else:
            if definition and not wanted:
                yield Paragraph(["The ", *runs(meaning(self.parts, self.set, name)), "."])
            sums = None if wanted or self.d._chain.size > MOST_STATES else self._as_sums(name)
            sides += [sums] if sums is not None and is_short(sums) else []
            for terms in wanted or ["probabilities", *["transforms"] * self.timed, "parameters"]:
                formula, why = self._closed(name, terms)
                if formula is None:
                    missing.setdefault(why, []).append(terms)
                elif formula not in sides:
                    sides.append(formula)
        if (value := self._value(name)) is not None and sides[-1:] != [sympy.oo]:
            sides.append(numeral(value, 10))
        yield from self.set.equations(left, *sides) if sides else ()
        yield from self._further_symbols(sides)
        for why, kinds in missing.items():
            yield Paragraph(f"The formula in the {' or the '.join(kinds)} is left out: {why}.")

    def _further_symbols(self, sides: list[Any]) -> Iterator[Block]:
        """The symbols that only this measure needs, since p and μ cannot say them."""
        words = {
            "W": "what a period from this state earns",
            "P_f": "as P, until failure",
            "period_f": "as the period, until failure",
        }
        symbols = {symbol for side in sides if isinstance(side, sympy.Expr) for symbol in side.free_symbols}
        for symbol in sorted((s for s in symbols if s in self.d._notation.meanings), key=str):
            if (kind := read_mark(symbol.name)[0]) in words:
                yield Paragraph([self.set.name(symbol.name), f" is {words[kind]}."])
                with suppress(*_NO_FORM):
                    if is_short(formula := self.d.expand(symbol, self.general), _SYMBOLS // 3):
                        yield from self.set.equations(self.set.name(symbol.name), formula)

    def transforms(self) -> Iterator[Block]:
        """R*(s) and A*(s), in the transforms of the periods and then, if that is short, in the model's terms."""
        variable = self.set.formula(self.d.transform_variable)
        yield Heading("Geometric transforms" if self.parts.time == "discrete" else "Laplace transforms", 2)
        yield Paragraph([
            "Here ", Math("q_{i,j}^{*}", "q*[i,j]"), " is the transform of the time to a next regeneration in j, and ",
            Math("Z_{i}^{*}", "Z*[i]"), " that of being up in a period from i.",
        ])  # fmt: skip
        for letter, name in (("R", "reliability"), ("A", "availability")):
            sides = []
            for terms in (
                ("probabilities", self.general) if len(self.d._regenerations()) <= (12 if letter == "A" else 30) else ()
            ):
                with suppress(*_NO_FORM):
                    if is_short(formula := self.d.transform(name, terms)):
                        sides.append(formula)
            left = Math(f"{letter}^{{*}}({variable.tex})", f"{letter}*({variable.text})")
            yield from self.set.equations(left, *sides) if sides else [Paragraph(["Too large to show: ", left, "."])]
