"""Works out everything that a report shows of a derivation, and leaves out what is too large to show."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress

import sympy

from rpgt.analysis.derivation.kernel_tables import regenerations
from rpgt.analysis.derivation.quantities import Evaluator
from rpgt.analysis.derivation.results import Case, Entry, Factor, KernelResults, MeasureResult, Results, Structure
from rpgt.analysis.derivation.working import Working
from rpgt.analysis.steady.solve import solution_of
from rpgt.errors import LimitError, MissingValueError
from rpgt.graphical.circuits import Circuit, Path
from rpgt.graphical.path_formula import as_written
from rpgt.kernel.chain import Tour
from rpgt.kernel.formulas import NoClosedFormError
from rpgt.kernel.periods import routes, successors
from rpgt.kernel.symbols import mark, read_mark
from rpgt.model.expression import Expr

MOST_STATES = 60
SYMBOLS = 260  # in the longest formula that is shown
NO_FORM = (LimitError, NoClosedFormError)
Keys = list[tuple[str, ...]]


def is_short(formula: sympy.Expr, most: int = SYMBOLS) -> bool:
    leaves = (part for part in sympy.preorder_traversal(formula) if part.is_Symbol)
    return not any(index >= most for index, _ in enumerate(leaves))


def _levels(circuits: list[Circuit]) -> Iterator[list[Path]]:
    while circuits:
        yield [circuit.states for circuit in circuits]
        circuits = [nested for circuit in circuits for nested in circuit.nested]


class Summary:
    """With `whole`, a formula is not left out for its length."""

    def __init__(self, working: Working, whole: bool = False) -> None:
        self.d, self.whole, self.chain = working, whole, working.chain
        self.timed, self.numbers = bool(self.chain.diagram.running), Evaluator(working.system)
        self.general = "transforms" if self.timed else "parameters"
        self._too_large: set[str] = set()

    def structure(self) -> Structure:
        names, search = list(self.d.search.graph), self.d.search
        paths = circuits = bases = None
        with suppress(LimitError):
            search.begin()
            paths = {(i, j): search.paths(i, j) for i in names for j in names}
        with suppress(LimitError):
            search.begin()
            circuits = {name: list(_levels(search.circuits(name))) for name in names}
        with suppress(LimitError):
            bases = self.d.base_states
        return Structure(names, paths, circuits, bases)

    def _entries(self, kind: str, keys: Keys, terms: str = "transforms") -> list[Entry]:
        found, table = [], self.d.table(kind, terms)
        for key in keys:
            name, formula = mark(kind, *key).name, None
            with suppress(*NO_FORM):
                formula = table[key]
            value = None if kind in ("q", "R") or terms == "conditional" else self.numbers.number_if_any(name)
            found.append(Entry(name, formula if formula is None or is_short(formula) else None, value))
        return found

    def _keys(self) -> tuple[Keys, Keys, Keys, Keys, Keys]:
        """First moves, routes, sums over routes that can loop, states, and those whose period outlasts the sojourn."""
        chain, name = self.chain, self.chain.name
        moves, states = list(self.d.table("p")), regenerations(chain)
        return (
            [key for key in moves if len(key) == 2],
            [key for key in moves if len(key) > 2],
            [(name(i), name(j)) for i in states if routes(chain, i) is None for j in successors(chain, i)],
            [(name(i),) for i in states],
            [(name(i),) for i in states if chain.carried[chain.leaving[i]].any()],
        )

    def kernel(self) -> KernelResults:
        (direct, indirect, looping, states, longer), clocks = self._keys(), self.d.system.clocks
        tied = {clock for clock, law in clocks.items() if law.family == "bivariate_exponential"}
        return KernelResults(
            self._entries("q", direct),
            self._entries("p", direct),
            self._entries("p", indirect) + self._entries("P", looping),
            self._entries("R", states),
            self._entries("mu", states),
            self._entries("period", longer),
            bool(self.d.algebra.coincidences),
            self._under_clocks(tied.__contains__, "conditional") if tied else None,
            self.d.algebra.given,
        )

    def _under_clocks(self, clocks: Callable[[str], bool], terms: str) -> list[Entry]:
        diagram, (direct, indirect, looping, states, longer) = self.chain.diagram, self._keys()
        found = []
        for kind, keys in (("p", direct + indirect), ("P", looping), ("mu", states), ("period", longer)):
            own = [key for key in keys if any(map(clocks, diagram.running.get(diagram.number[key[0]], ())))]
            found += self._entries(kind, own, terms)
        return found

    def given_laws(self, clocks: Iterable[str]) -> list[Entry]:
        """The kernel where these clocks run, once each has the law that the model gives it."""
        named = {clock for clock in clocks if self.d.system.clocks[clock].family != "general"}
        return self._under_clocks(named.__contains__, "parameters") if self.chain.size <= MOST_STATES else []

    def _factor(self, tour: Tour, state: int, numbers: Evaluator) -> Factor:
        name, written, formulas = self.chain.name(state), None, []
        with suppress(LimitError):
            terms, in_p = self.d.path_formula(tour, state)
            if state != tour.base and is_short(in_p, SYMBOLS // 3):
                written, formulas = as_written(terms), [in_p]
        if state == tour.base or "V" not in self._too_large:
            try:
                closed = self.d.visits(tour, state, self.general)
                formulas += [closed] * is_short(closed, SYMBOLS // 6)
            except NO_FORM:
                self._too_large.add("V")
        value = None if state == tour.base else numbers.number_if_any(mark("V", name).name)
        return Factor(name, self.chain.name(tour.base), written, formulas, value)

    def factors(self) -> list[Factor] | None:
        try:
            tours = [tour for tour, _ in self.d.choices]
        except LimitError:
            return None
        found = []
        for tour in tours:
            numbers = Evaluator(self.d.system, self.chain.name(tour.base).__str__)
            found += [self._factor(tour, j, numbers) for j in sorted(tour.states, key=tour.base.__ne__)]
        return found

    def _as_sums(self, name: str) -> sympy.Expr | None:
        """Σ V (what a period earns) ÷ Σ V μ′."""
        chain, notation = self.chain, self.d.notation
        with suppress(LimitError):
            if name != "mtsf" and len(chain.classes) == 1 and chain.leaving[(tour := self.d.choices[0][0]).base]:
                factors = {j: mark("V", chain.name(j)) for j in tour.states}
                top = sympy.Add(*(v * notation.earned(chain, name, j) for j, v in factors.items()))
                return top / sympy.Add(*(v * notation.period(chain, j) for j, v in factors.items()))
        return None

    def _closed(self, name: str, terms: str) -> tuple[sympy.Expr | None, str]:
        """A formula that can be shown, or else why not."""
        kind = f"{terms} {name == 'mtsf'}"
        try:
            if kind in self._too_large or (self.chain.size > MOST_STATES and not self.whole):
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

    def measure(self, name: str, wanted: list[str] | None = None) -> MeasureResult:
        formulas, missing = [], dict[str, list[str]]()
        if wanted or not isinstance(self.d.system.measures.get(name), Expr):
            sums = None if wanted or self.chain.size > MOST_STATES else self._as_sums(name)
            formulas += [sums] if sums is not None and is_short(sums) else []
            for terms in wanted or ["probabilities", *["transforms"] * self.timed, "parameters"]:
                formula, why = self._closed(name, terms)
                if formula is None:
                    missing.setdefault(why, []).append(terms)
                elif formula not in formulas:
                    formulas.append(formula)
        return MeasureResult(name, formulas, missing, self.numbers.number_if_any(name), list(self._further(formulas)))

    def _further(self, formulas: list[sympy.Expr]) -> Iterator[Entry]:
        """The symbols that only one measure needs, since p and μ cannot say them."""
        symbols = {symbol for formula in formulas for symbol in formula.free_symbols}
        for symbol in sorted(symbols & set(self.d.notation.meanings), key=str):
            if read_mark(symbol.name)[0] in ("W", "P_f", "period_f"):
                formula = None
                with suppress(*NO_FORM):
                    formula = self.d.expand(symbol, self.general)
                yield Entry(symbol.name, formula if formula is not None and is_short(formula, SYMBOLS // 3) else None)

    def _transform(self, name: str, most_states: int) -> Iterator[sympy.Expr]:
        for terms in ("probabilities", self.general) if self.chain.regenerative.sum() <= most_states else ():
            with suppress(*NO_FORM):
                if is_short(formula := self.d.transform(name, terms)):
                    yield formula

    def results(self, measures: list[str]) -> Results:
        d, chain, small = self.d, self.chain, self.chain.size <= MOST_STATES
        aged = set(chain.diagram.targets[chain.carried & chain.live].tolist())
        return Results(
            d.system,
            d.algebra.system,
            d.algebra.stages,
            [(bool(afresh), state in aged) for state, afresh in enumerate(chain.regenerative)],
            self.structure() if small else None,
            self.kernel() if small else None,
            self.factors() if small else None,
            [self.measure(name) for name in measures],
            d.transform_variable,
            {"R": list(self._transform("reliability", 30)), "A": list(self._transform("availability", 12))},
        )

    def case(self, settings: Mapping[str, object] | None = None) -> Case:
        """A particular case; by default, that of the model's own laws and values."""
        system, values = self.d.system, None
        own = self if settings is None else Summary(Working(system.replace(settings)))
        changed = [clock for clock, law in own.d.system.clocks.items() if own is self or law != system.clocks[clock]]
        with suppress(MissingValueError):
            values = solution_of(own.d.system)
        return Case(settings or {}, own.given_laws(changed), values)
