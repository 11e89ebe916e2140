"""Works out everything that a report shows of a derivation, and leaves out what is too large to show."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import sympy

from rpgt.analysis.derivation.formulas.closed_forms import View
from rpgt.analysis.derivation.formulas.compact import Compact, total_size
from rpgt.analysis.derivation.formulas.recursive_relations import over_time
from rpgt.analysis.derivation.kernel_tables import regenerations
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.results import (
    Entered,
    Entry,
    Factor,
    Identity,
    KernelResults,
    MeasureResult,
    Results,
    Structure,
    TransformResult,
)
from rpgt.analysis.derivation.working import Working
from rpgt.elimination.nested import Parts, needed, size
from rpgt.elimination.polynomials import tidy, too_large
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Circuit, Path
from rpgt.graphical.path_formula import as_written, path_terms
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.formulas import NoClosedFormError, SymbolicKernel
from rpgt.kernel.routes import routes, successors
from rpgt.kernel.symbols import mark, read_mark
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import measure_dependencies

MOST_STATES = 60
METHODS = ("rpgt", "recursive", "both")
SHORT = 90  # symbols in a formula that is shown whole
SYMBOLS = 2500  # in the longest formula that is shown at all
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
    """It remembers which parts it has given, so that each is defined once."""

    def __init__(self, working: Working) -> None:
        self.d, self.chain = working, working.chain
        self.timed, self.numbers = bool(self.chain.diagram.running_clocks), Evaluator(working.system)
        self.general = "transforms" if self.timed else "parameters"
        self._plain = Compact(working.algebra, working.notation, working.tours, plain=True)
        self._shown: set[sympy.Symbol] = set()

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

    def _shorter(self, kind: str, key: tuple[str, ...], view: View) -> sympy.Expr:
        """A quantity as one fraction, or as it came if multiplying out makes it much longer."""
        states = [self.chain.diagram.number[name] for name in key]

        def work(kernel: SymbolicKernel) -> sympy.Expr:
            tidied = tidy(found := sympy.sympify(getattr(kernel, kind)(*states)))
            return tidied if is_short(tidied, max(30, size(found))) else found

        return self.d.algebra.worked(work, view)

    def _entries(self, kind: str, keys: Keys, terms: str = "transforms") -> list[Entry]:
        found, table = [], self.d.table(kind, terms)
        for key in keys:
            name, formula = mark(kind, *key).name, None
            with suppress(*NO_FORM):
                formula = table[key] if kind in ("q", "R") else self._shorter(kind, key, View(terms))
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
            [self._contribution(key) for key in direct + indirect],
            [Identity(*sides) for sides in self._sums("p", direct, longer)],
            [
                Identity(*sides)
                for sides in self._sums("m", direct, [key for key in longer if key[0] not in {i for i, _ in looping}])
            ],
            bool(self.d.algebra.coincidences),
            self._under_clocks(tied.__contains__, "conditional") if tied else None,
            self.d.algebra.given,
        )

    def _contribution(self, key: tuple[str, ...]) -> Entry:
        """m[i,j...]: the mean of the time to this move, counted as 0 if another is made."""
        states, formula, algebra = [self.chain.diagram.number[name] for name in key], None, self.d.algebra
        with suppress(*NO_FORM):
            if states[0] in self.chain.diagram.running_clocks:
                formula = self._shorter("p", key, View("transforms", split_by_age=True))
            else:
                formula = algebra.worked(lambda kernel: tidy(kernel.p(*states) * kernel.mu(states[0])), View())
        return Entry(mark("m", *key).name, formula if formula is not None and is_short(formula) else None)

    def _sums(self, kind: str, direct: Keys, longer: Keys) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
        for state in dict.fromkeys(key[0] for key in direct):
            yield (
                sympy.Add(*(mark(kind, *key) for key in direct if key[0] == state)),
                1 if kind == "p" else mark("mu", state),
            )
            if (state,) in longer:
                onward = sympy.Add(*self.d.notation.row(self.chain, self.chain.diagram.number[state]).values())
                if kind == "p":
                    yield onward, 1
                elif all(symbol.name[0] == "p" for symbol in onward.free_symbols):
                    yield (
                        onward.xreplace({p: sympy.Symbol("m" + p.name[1:]) for p in onward.free_symbols}),
                        mark("period", state),
                    )

    def _under_clocks(self, clocks: Callable[[str], bool], terms: str) -> list[Entry]:
        diagram, (direct, indirect, looping, states, longer) = self.chain.diagram, self._keys()
        found = []
        for kind, keys in (("p", direct + indirect), ("P", looping), ("mu", states), ("period", longer)):
            own = [key for key in keys if any(map(clocks, diagram.running_clocks.get(diagram.number[key[0]], ())))]
            found += self._entries(kind, own, terms)
        return found

    def given_laws(self, clocks: Iterable[str]) -> list[Entry]:
        """The kernel where these clocks run, once each has the law that the model gives it."""
        named = {clock for clock in clocks if self.d.system.clocks[clock].family != "general"}
        return self._under_clocks(named.__contains__, "parameters") if self.chain.size <= MOST_STATES else []

    def _factor(self, tour: EmbeddedChain, state: int, numbers: Evaluator) -> Factor:
        name, written, formulas = self.chain.name(state), None, [sympy.Integer(1)] * (state == tour.base)
        with suppress(*NO_FORM):
            terms = path_terms(self.d.search.begin(), self.chain.name(tour.base), name, SHORT // 3)
            if state != tour.base and is_short(in_p := self.d.in_p(terms), SHORT // 3):
                written, formulas = as_written(terms), [in_p]
                if is_short(in_p, 10) and is_short(closed := self.d.visits(tour, state, self.general), SHORT // 3):
                    formulas += [closed] * (closed != in_p)
        value = None if state == tour.base else numbers.number_if_any(mark("V", name).name)
        self._shown |= {mark("V", name)} if formulas else set()
        return Factor(name, self.chain.name(tour.base), written, formulas, value)

    def factors(self, by_paths: bool) -> list[Factor]:
        found = []
        for tour in self.d.tours():
            numbers = Evaluator(self.d.system, (base := self.chain.name(tour.base)).__str__)
            for j in sorted(tour.states, key=tour.base.__ne__):
                name = self.chain.name(j)
                value = numbers.number_if_any(mark("V", name).name)
                found.append(
                    self._factor(tour, j, numbers)
                    if by_paths or j == tour.base
                    else Factor(name, base, None, [], value)
                )
        return found

    def _fresh(self, source: Compact, formulas: list[sympy.Expr], terms: str = "probabilities") -> Parts:
        """The parts of some formulas that have not been shown yet."""
        definitions = {symbol: part for symbol, part in source.parts(formulas, terms) if symbol not in self._shown}
        if total_size(parts := needed(definitions, formulas), 0) > SYMBOLS:
            raise too_large()
        self._shown |= {symbol for symbol, _ in parts}
        return parts

    def _eliminated(self, factors: list[Factor]) -> list[Entry]:
        values = {mark("V", factor.state): factor.value for factor in factors if not factor.formulas}
        with suppress(LimitError):
            self._plain.formula("availability")
            return [Entry(own.name, part, values.get(own)) for own, part in self._fresh(self._plain, list(values))]
        return []

    def _whole(self, name: str) -> dict[str, sympy.Expr]:
        """The formula in each kind of terms in which it is short. It can be only if its compact form is."""
        found: dict[str, sympy.Expr] = {}
        for terms in ("probabilities", *["transforms"] * self.timed, "parameters"):
            with suppress(*NO_FORM):
                like = terms if terms == "parameters" and self.d.in_rates else "probabilities"
                if total_size(*self.d.compact(name, like)) < SHORT / 2 and is_short(
                    flat := self.d.formula(name, terms), SHORT
                ):
                    found |= {terms: flat} if flat.count(sympy.Integral) < 2 else {}
        return found

    def measure(self, name: str) -> MeasureResult:
        value, small = self.numbers.number_if_any(name), self.chain.size <= MOST_STATES
        if isinstance(self.d.system.measures.get(name), Expr):
            return MeasureResult(name, [], "", value, [])
        try:
            if not (source := self._plain if small else self.chain.size <= 5 * MOST_STATES and self.d.in_rates):
                raise too_large()
            parts = self._fresh(source, [formula := source.formula(name)])
        except LimitError:
            return MeasureResult(name, [], "it is too long even in named parts", value, [])
        whole = self._whole(name) if small else {}
        formulas = list(dict.fromkeys([formula, *whole.values()]))
        further = list(self._further([*formulas, *(part for _, part in parts)]))
        return MeasureResult(name, formulas, "", value, further, parts)

    def only(self, name: str, terms: str, compact: bool) -> MeasureResult:
        """One formula in one kind of terms, however long."""
        parts, formula = self.d.compact(name, terms) if compact else ([], self.d.formula(name, terms))
        if total_size(parts, formula) > 10 * SYMBOLS:
            raise LimitError(f"the formula of {name} is too long to typeset; print it, or write it to a .txt file")
        fresh = [(symbol, part) for symbol, part in parts if symbol not in self._shown]
        further = list(self._further([formula, *(part for _, part in fresh)])) if terms == "probabilities" else []
        self._shown |= {symbol for symbol, _ in parts}
        return MeasureResult(name, [formula], "", self.numbers.number_if_any(name), further, fresh)

    def _further(self, formulas: list[sympy.Expr]) -> Iterator[Entry]:
        """The symbols that only one measure needs, since p and μ cannot say them."""
        symbols = {symbol for formula in formulas for symbol in formula.free_symbols}
        for symbol in sorted(symbols & set(self.d.notation.meanings) - self._shown, key=str):
            if read_mark(symbol.name)[0] in ("W", "P_f", "period_f"):
                formula = None
                self._shown.add(symbol)
                with suppress(*NO_FORM):
                    formula = self.d.expand(symbol, self.general)
                yield Entry(symbol.name, formula if formula is not None and is_short(formula) else None)

    def _transform(self, name: str) -> tuple[list[sympy.Expr], Parts]:
        """In q* and Z*, whole if that is short; and then in the model's terms if that is."""
        with suppress(LimitError):
            formula = self._plain.transform(name)
            if total_size(self._plain.parts([formula]), formula) < SHORT / 3:
                whole = []
                for terms in ("probabilities", self.general):
                    with suppress(*NO_FORM):
                        flat = self.d.transform(name, terms)
                        whole += [flat] * is_short(flat, SHORT)
                if whole:
                    return whole, []
            return [formula], self._fresh(self._plain, [formula])
        return [], []

    def results(self, measures: list[str], method: str = "rpgt") -> Results:
        d, chain, small = self.d, self.chain, self.chain.size <= MOST_STATES
        aged = set(chain.diagram.targets[chain.carried & chain.live].tolist())
        factors = self.factors(method != "recursive") if small else None
        related = [
            name
            for name in measure_dependencies(d.system, measures)[0]
            if name[0] != "(" and (name != "unavailability" or "availability" not in measures)
        ]
        return Results(
            d.system,
            d.algebra.system,
            d.algebra.stages,
            [Entered(bool(afresh), state in aged) for state, afresh in enumerate(chain.regenerative)],
            self.structure() if small and method != "recursive" else None,
            self.kernel() if small else None,
            factors,
            self._eliminated(factors) if factors else [],
            {name: list(over_time(d.notation, name)) for name in related if small and method != "rpgt"},
            [self.measure(name) for name in measures],
            d.transform_variable,
            {
                letter: TransformResult(*self._transform(name))
                for letter, name in (("R", "reliability"), ("A", "availability"))
                if small
            },
            d.algebra.method,
        )
