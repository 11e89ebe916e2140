"""The working of a derivation: its search, base states, V factors and formulas, each found when first asked for."""

import numbers
from collections.abc import Callable
from functools import cache, cached_property

import networkx as nx
import numpy as np
import sympy

from rpgt.analysis.derivation.formulas.closed_forms import Algebra, View
from rpgt.analysis.derivation.formulas.compact import Compact
from rpgt.analysis.derivation.formulas.in_probabilities import Notation
from rpgt.analysis.derivation.formulas.recursive_relations import in_transforms
from rpgt.analysis.derivation.kernel_tables import Quantities, Table, first_moves, regenerations
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.elimination.nested import Parts
from rpgt.elimination.polynomials import tidy
from rpgt.errors import LimitError, RPGTError, listed, quoted, shown
from rpgt.graphical.circuits import Circuit, PathSearch
from rpgt.graphical.path_formula import Term, path_terms, value
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import Symbolic, variable
from rpgt.model.expressions.expression import Expr
from rpgt.model.fields import as_choice
from rpgt.model.measures import measure_dependencies, measure_names
from rpgt.model.system import System

TERMS = ("parameters", "transforms", "probabilities")


class Working:
    """`system` is the user's, and `algebra.system` the one with any overlapping clocks written as stages."""

    def __init__(self, system: System, base: object = None) -> None:
        self.system, self.algebra = system, Algebra(system)
        self.notation = Notation(self.algebra)
        self._formulas: dict[tuple[str, str], sympy.Expr] = {}
        self.base = None if base is None else self.chain.diagram.find(base)
        if self.base is not None and not any(self.base in tour.states for tour in self.chain.recurrent_chains):
            options = listed(self.chain.name(state) for tour in self.chain.recurrent_chains for state in tour.states)
            raise RPGTError(
                f"state {base} cannot be the base: it is not a regeneration that recurs; choose from {options}"
            )

    @cached_property
    def chain(self) -> Chain:
        return self.algebra.chain()

    def table(self, kind: str, terms: str = "parameters") -> Table:
        """p, P, mu or period in some terms; or q, R or V."""
        found: Table = getattr(self if kind in ("q", "R", "V") else Quantities(self.algebra, terms), kind)
        return found

    # Paths, circuits and the base state.

    @cached_property
    def search(self) -> PathSearch:
        chain, graph = self.chain, nx.DiGraph()
        vertices = np.flatnonzero(chain.regenerative | ~chain.reached).tolist()
        graph.add_nodes_from(map(chain.name, vertices))
        graph.add_edges_from((chain.name(i), chain.name(j)) for i in vertices for j in successors(chain, i))
        return PathSearch(graph)

    def are_vertices(self, *states: object) -> bool:
        """Paths run over regenerations, so none starts or ends in a state that is never entered afresh."""
        names = [self.chain.name(self.chain.diagram.find(state)) for state in states]
        return all(name in self.search.graph for name in names)

    def paths(self, start: object, end: object) -> list[tuple[str, ...]]:
        return self.search.begin().paths(shown(start), shown(end)) if self.are_vertices(start, end) else []

    def circuits(self, state: object) -> list[Circuit]:
        return list(self.search.begin().circuits(shown(state))) if self.are_vertices(state) else []

    def choice(self, tour: EmbeddedChain) -> tuple[EmbeddedChain, str]:
        """The tour with its base state, and the reason for it."""
        if self.base is not None and self.base in tour.states:
            return tour._replace(base=self.base), "it was asked for"
        names = list(map(self.chain.name, tour.states))
        base, reason = self.search.begin().base_state(names, self.chain.diagram.initial)
        return tour._replace(base=self.chain.diagram.number[base]), reason

    @cached_property
    def choices(self) -> list[tuple[EmbeddedChain, str]]:
        return [self.choice(tour) for tour in self.chain.recurrent_chains]

    @property
    def base_states(self) -> dict[str, str]:
        return {self.chain.name(tour.base): reason for tour, reason in self.choices}

    @cached_property
    def tour(self) -> EmbeddedChain:
        tours = [tour for tour in self.chain.recurrent_chains if self.base is None or self.base in tour.states]
        if len(tours) > 1:
            raise RPGTError(
                f"the process can end in {len(tours)} closed classes, whose base states are "
                f"{listed(self.base_states)}; pass one of them as `base`"
            )
        return self.choice(tours[0])[0]

    @property
    def base_state(self) -> str:
        return self.chain.name(self.tour.base)

    def path_formula(self, tour: EmbeddedChain, state: int) -> tuple[list[Term], sympy.Expr]:
        """V(base, state) by paths and circuits, and the same in p."""
        terms = path_terms(self.search.begin(), self.chain.name(tour.base), self.chain.name(state))
        return terms, self.in_p(terms)

    def in_p(self, terms: list[Term]) -> sympy.Expr:
        number = self.chain.diagram.number
        row = cache(lambda name: self.notation.row(self.chain, number[name]))
        return sympy.sympify(value(terms, lambda i, j: row(i)[number[j]]))

    def visits(self, tour: EmbeddedChain, state: int, terms: str) -> sympy.Expr:
        return self.algebra.worked(lambda kernel: self.algebra.visits(kernel, tour, state), View(terms))

    @property
    def V(self) -> Table:
        tour = self.tour
        return Table(self.chain, range(1, 2), lambda j: self.visits(tour, j, "parameters"), lambda: tour.states)

    # The kernel over time, and under other terms.

    def _over_time(self, method: Callable[..., sympy.Expr], *states: int) -> sympy.Expr:
        return method(self.algebra.kernel(View("transforms")), *states, self.system.time == "discrete")

    @property
    def q(self) -> Table:
        return Table(
            self.chain,
            range(2, 3),
            lambda i, j: self._over_time(SymbolicKernel.q, i, j),
            lambda: first_moves(self.chain, regenerations(self.chain)),
        )

    @property
    def R(self) -> Table:
        return Table(
            self.chain,
            range(1, 2),
            lambda i: self._over_time(SymbolicKernel.reliability, i),
            lambda: regenerations(self.chain),
        )

    # Closed forms.

    def formula(self, measure: str, terms: str = "parameters") -> sympy.Expr:
        terms = as_choice(terms, "terms", TERMS)
        (wanted,) = measure_names(self.system, [measure])
        direct, expressions = measure_dependencies(self.algebra.system, [wanted])
        for name in (*direct, *expressions):
            if (name, terms) not in self._formulas:
                self._formulas[name, terms] = (self._direct if name in direct else self._combined)(name, terms)
        return self._formulas[wanted, terms]

    def _direct(self, name: str, terms: str) -> sympy.Expr:
        algebra = self.algebra
        if terms != "probabilities":
            try:
                if name == "mtsf":
                    return algebra.worked(algebra.mtsf, View(terms, absorbing=True))
                return algebra.worked(lambda kernel: algebra.long_run(kernel, name), View(terms))
            except LimitError:
                if not algebra.system.diagram.running_clocks:
                    raise
                return self.expand(self.formula(name, "probabilities"), terms)  # the same, but not multiplied out
        if name == "mtsf":
            return self.notation.mtsf()
        return self.notation.long_run(name, self.tours())

    def tours(self) -> list[EmbeddedChain]:
        try:
            return [tour for tour, _ in self.choices]
        except LimitError:  # any base gives the same measure
            return [
                tour._replace(base=self.base) if self.base in tour.states else tour
                for tour in self.chain.recurrent_chains
            ]

    def _combined(self, name: str, terms: str) -> sympy.Expr:
        system, expression = self.algebra.system, self.system.definitions[name]
        assert isinstance(expression, Expr)

        def meaning(word: str) -> sympy.Expr:
            return self.algebra.symbolic.lookup(word) if word in system.parameters else self._formulas[word, terms]

        result = Symbolic(meaning)(expression)
        if name not in system.measures and result.has(sympy.zoo, sympy.nan):  # there are no failures in the long run
            return sympy.oo if result.has(sympy.zoo) else sympy.nan
        try:
            if not result.has(sympy.zoo, sympy.nan):
                return result if result.has(sympy.Piecewise) else tidy(result)
        except LimitError:
            return result
        except ZeroDivisionError:
            pass
        raise RPGTError(f"{system.place(name)}: {str(expression)!r} has no value: it divides by zero, or by infinity")

    def expand(self, expression: sympy.Expr, terms: str = "parameters") -> sympy.Expr:
        terms, notation = as_choice(terms, "terms", TERMS[:2]), self.notation
        if isinstance(expression, numbers.Real):
            return sympy.sympify(expression)
        if not isinstance(expression, sympy.Basic | sympy.MatrixBase):
            raise RPGTError(
                f"expand takes a SymPy formula, not {quoted(expression)}; get one from "
                'formula("mtsf", terms="probabilities")'
            )
        return expression.xreplace(
            {s: notation.meaning(s, terms) for s in expression.free_symbols & set(notation.meanings)}
        )

    @property
    def transform_variable(self) -> sympy.Symbol:
        return variable("h" if self.system.time == "discrete" else "s", self.system.parameters)

    def transform(self, measure: str = "reliability", terms: str = "parameters") -> sympy.Expr:
        terms, algebra, z = as_choice(terms, "terms", TERMS), self.algebra, self.transform_variable
        if measure != "reliability" and (measure := self._tally(measure, "transform", "reliability")) == "mtsf":
            raise RPGTError("mtsf has no transform; ask for reliability, or a share of time or a count")
        if terms == "probabilities":
            return self.notation.transform(measure)
        discrete = self.system.time == "discrete"
        view = View(terms, measure == "reliability", discount=(1 - z) / z if discrete else z)
        result = algebra.worked(lambda kernel: algebra.transform(kernel, measure), view)
        return tidy(result / z) if discrete else result

    def _tally(self, measure: str, wanted: str, first: str) -> str:
        (name,) = measure_names(self.system, [measure])
        if isinstance(self.system.definitions.get(name), Expr):
            raise RPGTError(f"{name} has no {wanted}; ask for {first}, or a share of time or a count")
        return name

    def relations(self, measure: str, terms: str = "parameters") -> list[sympy.Eq]:
        name = "mtsf" if measure == "reliability" else self._tally(measure, "relations", "mtsf")
        return in_transforms(self.notation, name, as_choice(terms, "terms", TERMS), self.transform_variable)

    @cached_property
    def in_probabilities(self) -> Compact:
        return Compact(self.algebra, self.notation, self.tours)

    @cached_property
    def in_rates(self) -> Compact | None:
        """The formulas straight in the rates, if no clock has a memory."""
        if not all(self.system.clocks[clock].memoryless for _, clock in self.system.diagram.branches):
            return None
        algebra = (
            Algebra(prepared_for_numbers(self.system, self.system.values))
            if self.system.diagram.running_clocks
            else self.algebra
        )
        return Compact(algebra, None, lambda: algebra.chain().recurrent_chains)

    def compact(self, measure: str, terms: str = "parameters") -> tuple[Parts, sympy.Expr]:
        terms, (name,) = as_choice(terms, "terms", TERMS), measure_names(self.system, [measure])
        direct = terms == "parameters" or (terms == "transforms" and not self.chain.diagram.running_clocks)
        source = (direct and self.in_rates) or self.in_probabilities
        formula = source.formula(name)
        return source.parts([formula], terms), formula
