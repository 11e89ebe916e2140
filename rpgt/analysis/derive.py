"""The whole derivation of a model, worked out only as far as it is asked for."""

from collections.abc import Callable
from functools import cache, cached_property

import networkx as nx
import numpy as np
import sympy

from rpgt.analysis.algebra import Algebra, View
from rpgt.analysis.probabilities import Notation
from rpgt.analysis.quantities import Quantities, Table
from rpgt.analysis.solve import warn_of_ties
from rpgt.elimination.polynomials import tidy
from rpgt.errors import LimitError, RPGTError, listed, shown
from rpgt.graphical.circuits import Circuit, Search
from rpgt.graphical.path_formula import Term, path_terms, value
from rpgt.kernel.chain import Tour
from rpgt.kernel.closed_forms import SymbolicKernel
from rpgt.kernel.periods import successors
from rpgt.kernel.symbols import Symbolic, variable
from rpgt.model.expression import Expr
from rpgt.model.fields import as_choice
from rpgt.model.measures import ingredients, measure_names
from rpgt.model.model import Model

TERMS = ("parameters", "transforms", "probabilities")


class Derivation(Quantities):
    """Paths, circuits, base state, kernel, V factors and closed forms. Get one from `rpgt.derive`."""

    def __init__(self, model: Model, base: object = None) -> None:
        super().__init__(Algebra(model), "parameters")
        self._model, self._notation = model, Notation(self._algebra)
        self._formulas: dict[tuple[str, str], sympy.Expr] = {}
        self._base = None if base is None else self._chain.diagram.find(base)
        if self._base is not None and not any(self._base in tour.states for tour in self._chain.class_tours):
            options = listed(self._chain.name(state) for tour in self._chain.class_tours for state in tour.states)
            raise RPGTError(
                f"state {base} cannot be the base: it is not a regeneration that recurs; choose from {options}"
            )

    def __repr__(self) -> str:
        return f"<Derivation of {self._model!r}>"

    def _repr_markdown_(self) -> str:
        from rpgt.render.notebook import derivation_markdown

        return derivation_markdown(self)

    # Paths, circuits and the base state.

    @cached_property
    def _search(self) -> Search:
        chain, graph = self._chain, nx.DiGraph()
        vertices = np.flatnonzero(chain.regenerative | ~chain.reached).tolist()
        graph.add_nodes_from(map(chain.name, vertices))
        graph.add_edges_from((chain.name(i), chain.name(j)) for i in vertices for j in successors(chain, i))
        return Search(graph)

    def _are_vertices(self, *states: object) -> bool:
        """Paths run over regenerations, so none starts or ends in a state that is never entered afresh."""
        names = [self._chain.name(self._chain.diagram.find(state)) for state in states]
        return all(name in self._search.graph for name in names)

    def paths(self, start: object, end: object) -> list[tuple[str, ...]]:
        """The simple paths from one state to another; from a state to itself, its primary circuits."""
        return self._search.begin().paths(shown(start), shown(end)) if self._are_vertices(start, end) else []

    def circuits(self, state: object) -> list[Circuit]:
        """The primary circuits of a state. Each has `states`, and the circuits that hang on it as `nested`."""
        return list(self._search.begin().circuits(shown(state))) if self._are_vertices(state) else []

    def _choice(self, tour: Tour) -> tuple[Tour, str]:
        """The tour with its base state, and the reason for it."""
        if self._base is not None and self._base in tour.states:
            return tour._replace(base=self._base), "it was asked for"
        names = list(map(self._chain.name, tour.states))
        base, reason = self._search.begin().base_state(names, self._chain.diagram.initial)
        return tour._replace(base=self._chain.diagram.number[base]), reason

    @cached_property
    def _choices(self) -> list[tuple[Tour, str]]:
        return [self._choice(tour) for tour in self._chain.class_tours]

    @property
    def base_states(self) -> dict[str, str]:
        """The base state of each closed class, with the reason for its choice."""
        return {self._chain.name(tour.base): reason for tour, reason in self._choices}

    @cached_property
    def _tour(self) -> Tour:
        tours = [tour for tour in self._chain.class_tours if self._base is None or self._base in tour.states]
        if len(tours) > 1:
            raise RPGTError(
                f"the process can end in {len(tours)} closed classes, whose base states are "
                f"{listed(self.base_states)}; pass one of them as `base`"
            )
        return self._choice(tours[0])[0]

    @property
    def base_state(self) -> str:
        return self._chain.name(self._tour.base)

    def _path_formula(self, tour: Tour, state: int) -> tuple[list[Term], sympy.Expr]:
        """V(base, state) by paths and circuits, and the same in p."""
        chain, number = self._chain, self._chain.diagram.number
        terms = path_terms(self._search.begin(), chain.name(tour.base), chain.name(state))
        row = cache(lambda name: self._notation.row(chain, number[name]))
        return terms, sympy.sympify(value(terms, lambda i, j: row(i)[number[j]]))

    def _visits(self, tour: Tour, state: int, terms: str) -> sympy.Expr:
        return self._algebra.worked(lambda kernel: self._algebra.visits(kernel, tour, state), View(terms))

    @property
    def V(self) -> Table:
        """V[j]: the mean number of regenerations in j between two visits to the base state."""
        tour = self._tour
        return Table(self._chain, range(1, 2), lambda j: self._visits(tour, j, "parameters"), lambda: tour.states)

    # The kernel over time, and under other terms.

    def _over_time(self, method: Callable[..., sympy.Expr], *states: int) -> sympy.Expr:
        return method(self._algebra.kernel(View("transforms")), *states, self._model.time == "discrete")

    @property
    def q(self) -> Table:
        """q[i, j]: the density, in t, of a first move from i to j. A clock g appears as g(t) and its survival g~(t)."""
        return Table(
            self._chain,
            range(2, 3),
            lambda i, j: self._over_time(SymbolicKernel.q, i, j),
            lambda: self._first_moves(self._regenerations()),
        )

    @property
    def R(self) -> Table:
        """R[i]: the chance, in t, that no move has yet been made from i."""
        return Table(
            self._chain, range(1, 2), lambda i: self._over_time(SymbolicKernel.reliability, i), self._regenerations
        )

    @property
    def in_transforms(self) -> Quantities:
        """p, P, mu and period with every clock's law left unspecified."""
        return Quantities(self._algebra, "transforms")

    @property
    def conditional(self) -> Quantities:
        """p, P, mu and period given the failure time x that goes with a bivariate exponential repair time."""
        return Quantities(self._algebra, "conditional")

    # Closed forms.

    def formula(self, measure: str, terms: str = "parameters") -> sympy.Expr:
        """A measure in the "parameters", in the clocks' unspecified "transforms", or in the "probabilities" p and μ."""
        terms = as_choice(terms, "terms", TERMS)
        (wanted,) = measure_names(self._model, [measure])
        direct, expressions = ingredients(self._algebra.parts, [wanted])
        for name in (*direct, *expressions):
            if (name, terms) not in self._formulas:
                self._formulas[name, terms] = (self._direct if name in direct else self._combined)(name, terms)
        return self._formulas[wanted, terms]

    def _direct(self, name: str, terms: str) -> sympy.Expr:
        algebra = self._algebra
        if terms != "probabilities":
            try:
                if name == "mtsf":
                    return algebra.worked(algebra.mtsf, View(terms, absorbing=True))
                return algebra.worked(lambda kernel: algebra.long_run(kernel, name), View(terms))
            except LimitError:
                if not algebra.parts.diagram.running:
                    raise
                return self.expand(self.formula(name, "probabilities"), terms)  # the same, but not multiplied out
        if name == "mtsf":
            return self._notation.mtsf()
        try:
            tours = [tour for tour, _ in self._choices]
        except LimitError:
            tours = self._chain.class_tours  # any base gives the same measure
        return self._notation.long_run(name, tours)

    def _combined(self, name: str, terms: str) -> sympy.Expr:
        parts, expression = self._algebra.parts, self._algebra.parts.measures[name]
        assert isinstance(expression, Expr)

        def meaning(word: str) -> sympy.Expr:
            return self._algebra.symbolic.lookup(word) if word in parts.parameters else self._formulas[word, terms]

        result = Symbolic(meaning)(expression)
        try:
            if not result.has(sympy.zoo, sympy.nan):
                return result if result.has(sympy.Piecewise) else tidy(result)
        except LimitError:
            return result
        except ZeroDivisionError:
            pass
        raise RPGTError(f"{parts.places[name]}: {str(expression)!r} has no value: it divides by zero, or by infinity")

    def expand(self, expression: sympy.Expr, terms: str = "parameters") -> sympy.Expr:
        """A formula in "probabilities", with each of its symbols replaced by what it stands for."""
        terms, notation = as_choice(terms, "terms", TERMS[:2]), self._notation
        return expression.xreplace(
            {s: notation.meaning(s, terms) for s in expression.free_symbols & set(notation.meanings)}
        )

    @property
    def transform_variable(self) -> sympy.Symbol:
        """s, or in discrete time h. It has a prime if the model has a parameter of that name."""
        return variable("h" if self._model.time == "discrete" else "s", self._model.parameters)

    def transform(self, measure: str = "reliability", terms: str = "parameters") -> sympy.Expr:
        """R*(s), or the transform of a long-run measure over time, such as A*(s). In discrete time, Σ h^t A(t)."""
        terms, algebra, z = as_choice(terms, "terms", TERMS), self._algebra, self.transform_variable
        if measure != "reliability":
            (measure,) = measure_names(self._model, [measure])
            if measure == "mtsf" or isinstance(algebra.parts.measures.get(measure), Expr):
                raise RPGTError(f"{measure} has no transform; ask for reliability, or a share of time or a count")
        if terms == "probabilities":
            return self._notation.transform(measure)
        discrete = self._model.time == "discrete"
        view = View(terms, measure == "reliability", discount=(1 - z) / z if discrete else z)
        result = algebra.worked(lambda kernel: algebra.transform(kernel, measure), view)
        return tidy(result / z) if discrete else result


def derive(model: Model, base: object = None) -> Derivation:
    """The derivation of a model. `base` overrides the choice of base state, on which no measure depends.

    >>> import rpgt
    >>> d = derive(rpgt.load("sunita-goel"))
    >>> d.base_state, d.paths(0, 2), d.p[0, 1]
    ('0', [('0', '1', '2')], alpha1/(alpha + alpha1))
    """
    warn_of_ties(model)
    return Derivation(model, base)
