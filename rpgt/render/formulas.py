"""The last part of a derivation: the V factors, and each measure from p and μ down to its value."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sympy

from rpgt.analysis.derive import Derivation
from rpgt.errors import LimitError
from rpgt.graphical.path_formula import as_written
from rpgt.kernel.chain import Tour
from rpgt.kernel.symbols import Symbolic, mark, read_mark
from rpgt.model.expression import Expr
from rpgt.render.document import (
    Block,
    Heading,
    Math,
    Paragraph,
    numeral,
    runs,
    width,
)
from rpgt.render.kernel_tables import NO_FORM, SYMBOLS, KernelTables, is_short
from rpgt.render.structure import MEANINGS, MOST_STATES, left_out, meaning
from rpgt.render.typeset import Typesetter
from rpgt.studies.witnesses import Witness


class Formulas(KernelTables):
    """With `whole`, a formula is not left out for its length."""

    def __init__(self, d: Derivation, typesetter: Typesetter, whole: bool = False) -> None:
        super().__init__(d, typesetter)
        self.whole, self.timed = whole, bool(self.parts.diagram.running)
        self.general = "transforms" if self.timed else "parameters"
        self._too_large: set[str] = set()

    def _v(self, tour: Tour, state: int) -> sympy.Symbol:
        self.set.bases[self.d._chain.name(state)] = self.d._chain.name(tour.base)
        return mark("V", self.d._chain.name(state))

    def _factor(self, tour: Tour, state: int, witness: Witness) -> Iterator[Block]:
        d = self.d
        left, sides = self.set.name(self._v(tour, state).name), list[Any]()
        with suppress(LimitError):
            terms, in_p = d._path_formula(tour, state)
            if state != tour.base and is_short(in_p, SYMBOLS // 3):
                yield Paragraph([left, f" = {as_written(terms)}".replace("}{", "} {")])
                sides.append(in_p)
        if state != tour.base and not sides:
            yield Paragraph(["Too large to show: ", left, " by paths and circuits."])
        if state == tour.base or "V" not in self._too_large:
            try:
                closed = d._visits(tour, state, self.general)
                sides += [closed] * is_short(closed, SYMBOLS // 6)
            except NO_FORM:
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
        except NO_FORM as error:
            if self.whole:
                raise
            self._too_large |= {kind} if isinstance(error, LimitError) else set()
            return None, "it is too long" if isinstance(error, LimitError) else str(error).partition(";")[0]
        if self.whole and not is_short(formula, 100 * SYMBOLS):
            raise LimitError(f"the formula of {name} is too long to typeset; print it, or write it to a .txt file")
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
                with suppress(*NO_FORM):
                    if is_short(formula := self.d.expand(symbol, self.general), SYMBOLS // 3):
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
                with suppress(*NO_FORM):
                    if is_short(formula := self.d.transform(name, terms)):
                        sides.append(formula)
            left = Math(f"{letter}^{{*}}({variable.tex})", f"{letter}*({variable.text})")
            yield from self.set.equations(left, *sides) if sides else [Paragraph(["Too large to show: ", left, "."])]
