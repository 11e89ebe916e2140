"""The V factors that a report shows: by RPGT's path formula if the paths are few enough, and else by elimination.

The V factor V[j] is the mean number of regenerations in state j between two visits to the base state. An *embedded
chain* is a set of regenerative states with a base state among them. There is one for each closed class of states.

The time to failure has factors V_f[j] too. Their base is the initial state, and they count only the regenerations that
come before a failure. So they are the V factors of the *absorbing* chain, whose paths avoid the failed states.
"""

from contextlib import suppress
from functools import partial

import sympy

from rpgt.analysis.derivation.deriver import Deriver, search_among
from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.formulas.named_sums import NamedSums, total_of
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.definitions import Definitions
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.results import Factors, Part
from rpgt.analysis.derivation.outputs.sizes import MOST_PATHS, ONE_LINE, fits, formula_to_show
from rpgt.errors import LimitError
from rpgt.graphical.circuits import PathSearch
from rpgt.graphical.path_formula import CircuitSum, PathFormulas, Term
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.symbols import indexed_symbol

# Multiplying out is slow, and usually makes a formula longer. So it is tried only for a class with at most this many
# paths from its base state.
_MOST_PATHS_FOR_CLOSED_FORMS = 8


def count_of_paths(search: PathSearch, chain: Chain, embedded: EmbeddedChain) -> int | None:
    """Return the number of simple paths from the base state to the other states, or None if they are too many."""
    base = chain.name(embedded.base)
    others = [chain.name(state) for state in embedded.states if state != embedded.base]
    search.reset_budget()
    try:
        return sum(len(search.paths(base, state)) for state in others)
    except LimitError:
        return None


class FactorSummary:
    """The maker of the V factors of one report. It adds them, and the parts that they need, to `definitions`.

    `definitions` is the report's one list of named parts, such as L[1] and V[2], in which each part follows those that
    it uses. Without `by_paths`, all the factors come from `elimination`.
    """

    def __init__(
        self, deriver: Deriver, definitions: Definitions, elimination: CompactFormulas, by_paths: bool
    ) -> None:
        self._deriver = deriver
        self._definitions = definitions
        self._elimination = elimination
        self._by_paths = by_paths
        self._named_sums = NamedSums()

    def of_class(self, embedded: EmbeddedChain) -> Factors:
        """Return the V factors of a closed class."""
        return self._factors(self._deriver.chain, embedded, self._deriver.search)

    def until_failure(self) -> Factors:
        """Return the factors V_f of the time to failure. Raise `LimitError` if their formulas are too long."""
        chain = self._deriver.model.chain(absorbing=True)
        embedded = chain.first_passage_chain
        factors = self._factors(chain, embedded, search_among(chain, embedded.states))
        # These factors have no values of their own, so one without a formula could not be shown at all.
        if any(part.name.startswith("V_f[") and part.formula is None for part in factors.parts):
            raise LimitError("the formulas of the failure-free V factors are too long")
        return factors

    def circuit_sum(self, circuits: CircuitSum, chain: Chain) -> sympy.Symbol:
        """Define a circuit sum of a chain, and return its symbol."""
        symbol = self._named_sums.symbol(circuits, partial(self._deriver.symbols.step, chain))
        self._define_named_sums()
        return symbol

    def _factors(self, chain: Chain, embedded: EmbeddedChain, search: PathSearch) -> Factors:
        has_base_state = embedded.base != chain.origin  # the origin is a node that stands for a random initial state
        base = chain.name(embedded.base) if has_base_state else None
        path_count = None
        if base is not None and self._by_paths:
            path_count = count_of_paths(search, chain, embedded)

        # The base state comes first, and the others keep their order.
        states = sorted(embedded.states, key=lambda state: state != embedded.base)
        values = dict(zip(states, self._values(chain, states, base)))
        terms_and_circuits = None
        if base is not None and path_count is not None and path_count <= MOST_PATHS:
            with suppress(LimitError):  # the paths are few, but the circuits that are attached to them may not be
                terms_and_circuits = _path_terms(search, base, [chain.name(state) for state in states])

        if terms_and_circuits is None:
            symbols = self._by_elimination(chain, embedded, values)
            return Factors(base, None, path_count, primary=None, parts=self._definitions.needed_by(symbols))

        terms_by_state, primary = terms_and_circuits
        terms_of_others = dict(zip(states[1:], terms_by_state[1:]))
        symbols = self._by_path_formula(chain, embedded, terms_of_others, values)
        paths = [term for terms in terms_of_others.values() for term in terms]
        return Factors(base, paths, path_count, primary=primary, parts=self._definitions.needed_by(symbols))

    def _by_path_formula(
        self,
        chain: Chain,
        embedded: EmbeddedChain,
        terms_by_state: dict[int, list[Term]],
        values: dict[int, float | None],
    ) -> list[sympy.Symbol]:
        """Define the base state's factor as 1, and each other factor as the sum of its terms. Return their symbols."""
        path_count = sum(map(len, terms_by_state.values()))
        is_small = not chain.absorbing and path_count <= _MOST_PATHS_FOR_CLOSED_FORMS
        closed_forms = self._closed_forms(embedded) if is_small else {}

        symbols = [self._definitions.define(Part(factor_symbol(chain, embedded.base).name, sympy.Integer(1)))]
        for state, terms in terms_by_state.items():
            written = self._named_sums.written(terms, partial(self._deriver.symbols.step, chain))
            self._define_named_sums()  # the sums must be defined before the factor that uses them
            part = Part(
                name=factor_symbol(chain, state).name,
                formula=total_of(written),
                value=values[state],
                terms=written,
                closed_form=closed_forms.get(state),
            )
            symbols.append(self._definitions.define(part))
        return symbols

    def _values(self, chain: Chain, states: list[int], base: str | None) -> list[float | None]:
        """Return the values of the V factors from the balance equations. The factors V_f get theirs from formulas."""
        if chain.absorbing or base is None:
            return [None] * len(states)
        # An evaluator asks for the base state only when it needs one, and so it takes a function.
        evaluator = Evaluator(self._deriver.system, base=lambda: base, method=self._deriver.model.method)
        return [evaluator.number_if_any(factor_symbol(chain, state).name) for state in states]

    def _define_named_sums(self) -> None:
        for named in self._named_sums.sums:
            self._definitions.define(Part(named.symbol.name, named.formula, terms=named.terms, states=named.states))

    def _closed_forms(self, embedded: EmbeddedChain) -> dict[int, sympy.Expr]:
        """Return every V factor in the parameters and the transforms, or none of them unless all are short."""
        closed_forms = {}
        for state in embedded.states:
            formula = formula_to_show(self._deriver.v_factor, embedded, state, "transforms")
            # The table of transition probabilities shows each integral already.
            if formula is None or formula.has(sympy.Integral):
                return {}
            closed_forms[state] = readable(formula, self._deriver.model)
        return closed_forms if all(fits(formula, ONE_LINE) for formula in closed_forms.values()) else {}

    def _by_elimination(
        self, chain: Chain, embedded: EmbeddedChain, values: dict[int, float | None]
    ) -> list[sympy.Symbol]:
        """Define each V factor in terms of the others. If those formulas are too long, define only the values."""
        if embedded.base in values:
            self._definitions.define(Part(factor_symbol(chain, embedded.base).name, sympy.Integer(1)))
        known_values = {factor_symbol(chain, state): value for state, value in values.items()}
        formulas: dict[int, sympy.Expr] = {}
        with suppress(LimitError):
            eliminated = self._elimination.v_factors(embedded, chain.absorbing)
            # `adopt` copies the parts that the elimination has named into this report's definitions.
            adopted = self._definitions.adopt(self._elimination, list(eliminated.values()), ("V", "V_f"), known_values)
            formulas = dict(zip(eliminated, adopted))
        # `adopt` has defined most factors under their own symbols, and `define` leaves those as they are.
        return [
            self._definitions.define(Part(factor_symbol(chain, state).name, formulas.get(state), value))
            for state, value in values.items()
        ]


def factor_symbol(chain: Chain, state: int) -> sympy.Symbol:
    """Return the symbol V[state], or V_f[state] in the absorbing chain."""
    return indexed_symbol("V_f" if chain.absorbing else "V", chain.name(state))


def _path_terms(search: PathSearch, base: str, states: list[str]) -> tuple[list[list[Term]], CircuitSum | None]:
    """Return the terms of each state's V factor, and the sum of the circuits through the base state."""
    formulas = PathFormulas(search)
    terms = []
    for state in states:
        search.reset_budget()
        terms.append(formulas.terms(base, state))
    search.reset_budget()
    return terms, formulas.primary_sum(base)
