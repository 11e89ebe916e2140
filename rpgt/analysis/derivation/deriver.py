"""The work behind a derivation. The public `Derivation`, the reports, the diagrams and `check` all call `Deriver`.

It applies the regenerative point graphical technique (RPGT) to a Markov regenerative process. A model has a derivation
if the clocks that run together always start together. It also has one if that becomes true when its Erlang clocks are
written as exponential *stages*. The terms used here:

- A *clock* is a lifetime or repair time with any distribution. A diagram's `running_clocks` maps each state in which
  clocks run to their names.
- The process *regenerates* when it enters a state with all of its clocks fresh. The *kernel* holds the transition
  probabilities and mean times from one regeneration to the next.
- A *closed class* is a set of states that the process never leaves. Its *embedded chain* consists of its regenerative
  states, of which one is the *base state*. By default that is the one with the most circuits through it.
- The *V factor* of a state is the mean number of regenerations in it between two visits to the base state. RPGT's
  *path formula* gives it as a sum over the simple paths from the base, each divided by a factor for its circuits.
- The *recursive relations* of a measure are its Markov renewal equations, one for each regenerative state.
- `terms` says what a formula is written in: the model's "parameters", the unspecified Laplace "transforms" of its
  clocks, or the papers' "probabilities" p[i,j] and mean times mu[i].

Users and the path search know states by name. A `Chain`, which is the structure of the diagram, knows them by number.
"""

import numbers
from collections.abc import Callable, Collection
from functools import cache, cached_property, partial
from typing import NamedTuple

import networkx as nx
import numpy as np
import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas import closed_forms, expression_measures, in_probabilities, variance
from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.formulas.named_sums import NamedSums, total_of
from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.recursive_relations import relations_in_transforms
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel, regenerative_states
from rpgt.analysis.derivation.kernel_tables import ONE_STATE, TWO_STATES, Quantities, Table, first_transitions
from rpgt.analysis.method import Method
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.arguments import StateName
from rpgt.elimination.nested import Parts, written_out
from rpgt.elimination.polynomials import tidy
from rpgt.elimination.states import Row
from rpgt.errors import LimitError, RPGTError, listed, quoted, shown
from rpgt.graphical.circuits import BaseChoice, Circuit, PathSearch
from rpgt.graphical.path_formula import PathFormulas, Term, path_terms, sum_of_terms
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.routes import successors
from rpgt.model.expressions.expression import Expr
from rpgt.model.fields import as_choice
from rpgt.model.measures import is_of_failure_time, is_vtsf, measure_dependencies, measure_names
from rpgt.model.system import System

TERMS = ("parameters", "transforms", "probabilities")


class ChosenChain(NamedTuple):
    """The embedded chain of a closed class, with the choice of its base state."""

    embedded: EmbeddedChain
    choice: BaseChoice


def search_among(chain: Chain, states: list[int]) -> PathSearch:
    """Return the path search on these states, with an arc wherever one regeneration can follow another."""
    graph = nx.DiGraph()
    graph.add_nodes_from(map(chain.name, states))
    for source in states:
        targets = [target for target in successors(chain, source) if chain.name(target) in graph]
        graph.add_edges_from((chain.name(source), chain.name(target)) for target in targets)
    return PathSearch(graph)


class Deriver:
    """The derivation of one model. Each item is computed when it is first asked for.

    Parameters
    ----------
    system : System
        The model as the user stated it.
    base : str or int, optional
        The base state that the user asked for.
    method : Method, optional
        The method for the model's formulas, if that has already been chosen.
    kept : collection of str, optional
        Parameters that are defined by others, such as q = 1 - p, but are to stay symbols, as they do in a report.
    all_or_none : bool, optional
        How transitions whose rate is zero are left out, as in `SymbolicModel`.

    Attributes
    ----------
    model : SymbolicModel
        The model that is derived: `model.system` is `system` with any overlapping clocks written as stages. Its
        `formula_with_cases(compute, variant)` returns `compute(kernel)` for one variant of the kernel, with further
        cases if that formula would divide by zero because two rates are equal.
    symbols : ProbabilitySymbols
        The maker of the symbols p[i,j] and mu[i], which remembers what each stands for.
    requested_base : int or None
        The number of the state `base`.
    """

    def __init__(
        self,
        system: System,
        base: StateName | None = None,
        method: Method | None = None,
        kept: Collection[str] = (),
        all_or_none: bool = False,
    ) -> None:
        self.system = system
        self.model = SymbolicModel(system, method, kept, all_or_none)
        self.symbols = ProbabilitySymbols(self.model)
        self.transform_variable = self.model.transform_variable
        self._formulas: dict[tuple[str, str], sympy.Expr] = {}  # by (measure, terms)
        self.requested_base = None if base is None else self._checked_base(base)

    def _checked_base(self, base: StateName) -> int:
        """Return the number of the state that the user asked for as the base, if it can be one."""
        state = self.chain.diagram.find(base)
        recurrent_states = [member for embedded in self.chain.recurrent_chains for member in embedded.states]
        if state not in recurrent_states:
            raise RPGTError(
                f"state {base} cannot be the base: it is not a regenerative state that recurs; choose from "
                f"{listed(map(self.chain.name, recurrent_states))}"
            )
        return state

    @cached_property
    def chain(self) -> Chain:
        """The structure of the diagram. Asking for it raises an error if the model has no derivation."""
        return self.model.chain()

    # Paths and circuits.

    @cached_property
    def search(self) -> PathSearch:
        """The path search, on the graph whose arcs lead from each regeneration to the next.

        That graph has the regenerative states and the unreachable ones. It lacks the states that are entered only while
        a clock keeps its age. The search has a budget of steps, which is reset for each question.
        """
        chain = self.chain
        return search_among(chain, np.flatnonzero(chain.regenerative | ~chain.reached).tolist())

    def _are_in_graph(self, *states: StateName) -> bool:
        """Return whether all of these states are in the graph of the path search. An unknown state raises an error."""
        names = [self.chain.name(self.chain.diagram.find(state)) for state in states]
        return all(name in self.search.graph for name in names)

    def paths(self, start: StateName, end: StateName) -> list[tuple[str, ...]]:
        """Return the simple paths between two states."""
        if not self._are_in_graph(start, end):
            return []
        return self.search.reset_budget().paths(shown(start), shown(end))  # `shown` turns 0 into "0"

    def circuits(self, state: StateName) -> list[Circuit]:
        """Return the primary circuits of a state: the simple paths from it back to itself."""
        if not self._are_in_graph(state):
            return []
        return list(self.search.reset_budget().circuits(shown(state)))  # a copy, since the search keeps its list

    # The base states.

    def _with_chosen_base(self, embedded: EmbeddedChain) -> ChosenChain:
        """Give an embedded chain the base state that was asked for, or else the one that its circuits decide."""
        if self.requested_base is not None and self.requested_base in embedded.states:
            choice = BaseChoice(self.chain.name(self.requested_base), "it was asked for")
            return ChosenChain(embedded._replace(base=self.requested_base), choice)
        candidates = [self.chain.name(state) for state in embedded.states]
        choice = self.search.reset_budget().base_state(candidates, self.chain.diagram.initial)
        return ChosenChain(embedded._replace(base=self.chain.diagram.number[choice.state]), choice)

    @cached_property
    def chosen_chains(self) -> list[ChosenChain]:
        """The embedded chain of each closed class. Raises `LimitError` if the circuits are too many to count."""
        return [self._with_chosen_base(embedded) for embedded in self.chain.recurrent_chains]

    def chains_for_formulas(self) -> list[EmbeddedChain]:
        """Return the same embedded chains, but with default base states if the circuits are too many to count."""
        try:
            return [chosen.embedded for chosen in self.chosen_chains]
        except LimitError:
            # The base state affects only the form of a measure's formula, so this is no reason to withhold the formula.
            chains = []
            for embedded in self.chain.recurrent_chains:
                if self.requested_base is not None and self.requested_base in embedded.states:
                    embedded = embedded._replace(base=self.requested_base)
                chains.append(embedded)
            return chains

    @property
    def base_states(self) -> dict[str, str]:
        """The name of each closed class's base state, with the reason for choosing it."""
        return {choice.state: choice.reason for _, choice in self.chosen_chains}

    @cached_property
    def base_chain(self) -> EmbeddedChain:
        """The embedded chain of the one base state: that of the only closed class, or of the one that was asked for."""
        chains = self.chain.recurrent_chains
        if self.requested_base is not None:
            chains = [embedded for embedded in chains if self.requested_base in embedded.states]
        if len(chains) > 1:
            raise RPGTError(
                f"the process can end in {len(chains)} closed classes, whose base states are "
                f"{listed(self.base_states)}; pass one of them as `base`"
            )
        return self._with_chosen_base(chains[0]).embedded

    @property
    def base_state(self) -> str:
        """The name of the one base state."""
        return self.chain.name(self.base_chain.base)

    # The V factors.

    def path_formulas(self) -> tuple[Parts, Table]:
        """Return the named circuit sums, and the V factors in them and in the transition probabilities."""
        embedded = self.base_chain
        formulas = PathFormulas(self.search)
        named_sums = NamedSums()
        factors: dict[int, sympy.Expr] = {}
        path_count = 0
        for state in embedded.states:
            self.search.reset_budget()
            terms = formulas.terms(self.base_state, self.chain.name(state))
            path_count += len(terms)
            if path_count > limits.LISTED:
                raise LimitError(
                    f"more than {limits.LISTED:,} paths lead from the base state; the V factors (V) and the closed "
                    "forms (formula, compact) need no such list"
                )
            factors[state] = total_of(named_sums.written(terms, partial(self.symbols.step, self.chain)))

        sums = [(named.symbol, named.formula) for named in named_sums.sums]
        table = Table(self.chain, ONE_STATE, lambda state: factors.get(state, sympy.Integer(0)), factors.keys)
        return sums, table

    def path_formula(self, embedded: EmbeddedChain, state: int) -> tuple[list[Term], sympy.Expr]:
        """Return a state's V factor as a `Term` for each path, and as one expression in the p, without named sums."""
        paths = path_terms(self.search.reset_budget(), self.chain.name(embedded.base), self.chain.name(state))
        number_of = self.chain.diagram.number

        @cache
        def row_of(source: str) -> Row:
            return self.symbols.row(self.chain, number_of[source])

        def probability(source: str, target: str) -> sympy.Expr:
            return row_of(source)[number_of[target]]

        return paths, sympy.sympify(sum_of_terms(paths, probability))

    def v_factor(self, embedded: EmbeddedChain, state: int, terms: str) -> sympy.Expr:
        """Return a state's V factor in the "parameters" or the "transforms". It comes from elimination, not paths."""
        return self.model.formula_with_cases(partial(closed_forms.v_factor, embedded, state), KernelVariant(terms))

    # The tables that users index.

    @property
    def V(self) -> Table:
        """The V factors, in the parameters."""
        embedded = self.base_chain
        formula_for = partial(self.v_factor, embedded, terms="parameters")
        return Table(self.chain, ONE_STATE, formula_for, lambda: embedded.states)

    @property
    def q(self) -> Table:
        """q[i, j]: the density, in the time t, of a first transition from i to j."""
        formula_for = partial(self._function_of_time, SymbolicKernel.q)
        chain = self.chain
        return Table(chain, TWO_STATES, formula_for, lambda: first_transitions(chain, regenerative_states(chain)))

    @property
    def R(self) -> Table:
        """R[i]: the probability that no transition from i has happened by the time t."""
        formula_for = partial(self._function_of_time, SymbolicKernel.reliability)
        return Table(self.chain, ONE_STATE, formula_for, lambda: regenerative_states(self.chain))

    def _function_of_time(self, kernel_method: Callable[..., sympy.Expr], *states: int) -> sympy.Expr:
        kernel = self.model.kernel(KernelVariant("transforms"))  # in which each clock is an unspecified function
        return kernel_method(kernel, *states, self.model.is_discrete)

    def table(self, letter: str, terms: str = "parameters") -> Table:
        """Return the table "p", "P", "mu" or "period" in some terms, or "q", "R" or "V", which have only one form.

        p and mu are the probabilities and the mean time of the first transition from a state. P and "period" are those
        of the next regeneration.
        """
        owner = self if letter in ("q", "R", "V") else Quantities(self.model, terms)
        table: Table = getattr(owner, letter)
        return table

    # The closed forms, multiplied out.

    def formula(self, measure: str, terms: str = "parameters") -> sympy.Expr:
        """Return the closed form of a measure."""
        terms = as_choice(terms, "terms", TERMS)
        (wanted,) = measure_names(self.system, [measure])  # as the model spells it
        # A measure such as the profit is an expression in basic measures, and perhaps in earlier expressions.
        basic_names, expression_names = measure_dependencies(self.model.system, [wanted])
        formulas: dict[str, sympy.Expr] = {}
        for name in (*basic_names, *expression_names):
            if (name, terms) in self._formulas:
                formula = self._formulas[name, terms]
            elif is_vtsf(self.system, name):
                formula = self._vtsf_formula(terms)
            elif name in basic_names:
                formula = self._basic_formula(name, terms)
            else:
                formula = expression_measures.as_one_fraction(self.model, name, formulas)
            formulas[name] = self._formulas[name, terms] = formula
        return formulas[wanted]

    def _basic_formula(self, name: str, terms: str) -> sympy.Expr:
        """Return the closed form of the MTSF, or of a steady-state measure that is read off the diagram."""
        if terms == "probabilities":
            if name == "mtsf":
                return in_probabilities.mtsf(self.symbols)
            return in_probabilities.steady_state_measure(self.symbols, name, self.chains_for_formulas())

        try:
            if name == "mtsf":  # an absorbing kernel stops in the failed states
                return self.model.formula_with_cases(closed_forms.mtsf, KernelVariant(terms, absorbing=True))
            compute = partial(closed_forms.steady_state_measure, self.model, name)
            return self.model.formula_with_cases(compute, KernelVariant(terms))
        except LimitError:
            # Only the attempt can show that a formula is too large. With clocks, each p and mu is a long expression, so
            # the formula in those symbols may still be small. Substituting in it multiplies nothing out.
            if not self.model.system.diagram.running_clocks:
                raise
            return self.expand(self._basic_formula(name, "probabilities"), terms)

    def _vtsf_formula(self, terms: str) -> sympy.Expr:
        """Return the closed form of the VTSF. If only that of the MTSF can be multiplied out, it is left nested."""
        try:
            if terms == "probabilities":
                return variance.in_probabilities(self.symbols)
            compute = partial(variance.closed_form, self.model)
            return self.model.formula_with_cases(compute, KernelVariant(terms, absorbing=True))
        except LimitError:
            self.formula("mtsf", terms)  # this raises the error if the MTSF is too large too
            return written_out(*self.compact("vtsf", terms))

    def expand(self, expression: sympy.Expr, terms: str = "parameters") -> sympy.Expr:
        """Replace the symbols p, mu and the like in a formula by what they stand for."""
        terms = as_choice(terms, "terms", ("parameters", "transforms"))
        if isinstance(expression, numbers.Real):
            return sympy.sympify(expression)
        if not isinstance(expression, sympy.Basic | sympy.MatrixBase):
            raise RPGTError(
                f"expand takes a SymPy formula, not {quoted(expression)}; get one from "
                'formula("mtsf", terms="probabilities")'
            )
        symbols = filter(self.symbols.has_meaning, expression.free_symbols)
        return expression.xreplace({symbol: self.symbols.meaning(symbol, terms) for symbol in symbols})

    # The transforms and the recursive relations.

    def transform(self, measure: str = "reliability", terms: str = "parameters") -> sympy.Expr:
        """Return the transform of the reliability, or of another measure's transient value."""
        terms = as_choice(terms, "terms", TERMS)
        if measure != "reliability":
            (measure,) = measure_names(self.system, [measure])
            if is_of_failure_time(self.system, measure) or self._is_expression(measure):
                raise RPGTError(f"{measure} has no transform; ask for reliability, a fraction of time or a frequency")
        if terms == "probabilities":
            return in_probabilities.transform(self.symbols, measure)

        # The discount is the s in the factor exp(-st) of a Laplace transform, or its counterpart in discrete time.
        variant = KernelVariant(terms, absorbing=measure == "reliability", discount=self.model.transform_discount)
        transform = self.model.formula_with_cases(partial(closed_forms.laplace_transform, self.model, measure), variant)
        if self.model.is_discrete:
            # With h the transform variable, the kernel weights step t by h^(t + 1), but Σ h^t f(t) is wanted.
            return tidy(transform / self.transform_variable)
        return transform

    def relations(self, measure: str, terms: str = "parameters") -> list[sympy.Eq]:
        """Return the recursive relations of a measure, in its transforms."""
        if measure == "reliability":
            name = "mtsf"  # both come from the distribution of the time to failure
        else:
            (name,) = measure_names(self.system, [measure])
            if self._is_expression(name):
                raise RPGTError(f"{name} has no relations; ask for mtsf, a fraction of time or a frequency")
            if is_vtsf(self.system, name):
                name = "mtsf"  # it is a moment of the same distribution
        return relations_in_transforms(self.symbols, name, as_choice(terms, "terms", TERMS))

    def _is_expression(self, measure: str) -> bool:
        """Return whether a measure is an expression in other measures, as the profit and the MTBF are."""
        return isinstance(self.system.definitions.get(measure), Expr)

    # The closed forms in named parts.

    @cached_property
    def _compact_in_probabilities(self) -> CompactFormulas:
        return CompactFormulas(self.model, self.symbols, self.chains_for_formulas)

    @cached_property
    def compact_in_rates(self) -> CompactFormulas | None:
        """The compact formulas directly in the rates, or None if the model has a clock that is not exponential."""
        diagram = self.system.diagram
        used_clocks = {clock for _, clock in diagram.branches}  # each key is a state and a clock that runs in it
        if not all(self.system.clocks[clock].memoryless for clock in used_clocks):
            return None
        if not diagram.running_clocks:
            return CompactFormulas(self.model, symbols=None)
        # This turns each exponential clock into a rate. The rates stay expressions in the parameters.
        clocks_as_rates = prepared_for_numbers(self.system, self.system.values)
        return CompactFormulas(SymbolicModel(clocks_as_rates, kept=self.model.kept), symbols=None)

    def compact(self, measure: str, terms: str = "parameters") -> tuple[Parts, sympy.Expr]:
        """Return the named parts of a measure's formula, and that formula."""
        terms = as_choice(terms, "terms", TERMS)
        (name,) = measure_names(self.system, [measure])
        # Without clocks there are no transforms, so "transforms" means the same as "parameters". Here `chain`
        # belongs to the model as it is derived, in which exponential clocks remain unless stages were needed.
        is_in_parameters = terms == "parameters" or (terms == "transforms" and not self.chain.diagram.running_clocks)
        if is_in_parameters and self.compact_in_rates is not None:
            source = self.compact_in_rates
        else:
            source = self._compact_in_probabilities  # in other terms, its `parts` define each p and mu too
        formula = source.formula(name)
        return source.parts([formula], terms), formula
