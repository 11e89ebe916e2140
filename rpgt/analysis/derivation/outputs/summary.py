"""The computation of everything that a report shows of a derivation.

The process *regenerates* when it enters a state with all of its clocks fresh. A *closed class* is a set of states that
it never leaves, and an *embedded chain* holds a class's regenerative states and its base state. The *V factor* of a
state is its mean number of regenerations between two visits to the base. A *compact* formula is not multiplied out, but
has named *parts*. `terms` says what a formula is written in: the papers' "probabilities" p and mu, the clocks'
unspecified "transforms", or the model's "parameters". The *kernel* is the set of tables of those p and mu.

A report leaves out what is too large, and gives the rest. Only the attempt can show whether a list or a formula passes
a limit, so `LimitError` is caught around each such item.
"""

from collections.abc import Sequence
from contextlib import suppress

import sympy

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.kernel_summary import KernelSummary
from rpgt.analysis.derivation.outputs.relation_summary import relations_in_time
from rpgt.analysis.derivation.outputs.results import (
    Entered,
    Entry,
    Factor,
    MeasureResult,
    Relation,
    Results,
    Structure,
    TransformResult,
)
from rpgt.analysis.derivation.outputs.sizes import (
    A_FEW_LINES,
    LONGEST_SHOWN,
    NO_FORMULA,
    ONE_LINE,
    fits,
    formula_to_show,
)
from rpgt.elimination.nested import Parts, parts_needed, total_size
from rpgt.elimination.polynomials import too_large
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Circuit, Path
from rpgt.graphical.path_formula import as_written, path_terms
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.symbols import indexed_symbol, parse_indexed_name
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import measure_dependencies

# The ways in which a report can present a derivation: by paths and circuits, by recursive relations, or by both.
METHODS = ("rpgt", "recursive", "both")

# These bounds are judgements of what a reader can use. A formula's size is the number of symbols in it.
MOST_STATES = 60  # with more, the tables of paths, probabilities and V factors are left out
MOST_STATES_FOR_FORMULAS = 300  # with more, the formulas of the measures are left out too
_LONGEST_TYPESET = 10 * LONGEST_SHOWN  # for a single formula that the user has asked for

# Multiplying out is slow and usually makes a formula longer, so it is tried only for one that is small beforehand.
_SMALL_V_FACTOR = 10  # the size of its path formula
_SMALL_MEASURE = 45  # the size of its compact formula, with the parts
_SMALL_TRANSFORM = 30  # likewise

# The symbols that the kernel's tables do not define: W is the reward of a cycle, and _f marks a cycle that a failure
# cuts short. Each is defined beside the first measure that uses it.
_LETTERS_NOT_IN_TABLES = ("W", "P_f", "period_f")


class Summary:
    """The maker of one report's results. It remembers which symbols it has defined, so that each is defined once."""

    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._chain = deriver.chain  # the structure of the diagram, in which the states are numbered
        self._solution_method = deriver.model.method
        self._evaluator = Evaluator(deriver.system, method=self._solution_method)  # it gives the values
        self._is_small = self._chain.size <= MOST_STATES
        self._has_clocks = bool(self._chain.diagram.running_clocks)
        # The main text holds for any distributions of the clocks. The particular cases come after it.
        self._general_terms = "transforms" if self._has_clocks else "parameters"
        self._compact = CompactFormulas(
            deriver.model, deriver.symbols, deriver.chains_for_formulas, explicit_v_factors=True
        )
        self._defined: set[sympy.Symbol] = set()

    def results(self, measures: list[str], method: str = "rpgt") -> Results:
        """Return the whole derivation of some measures. `method` is one of `METHODS`."""
        by_paths = method in ("rpgt", "both")
        by_relations = method in ("recursive", "both")

        # A part is defined with the first formula that uses it, so the V factors, the measures and the transforms
        # must be computed in the order in which a report shows them.
        factors = None
        structure = None
        kernel = None
        eliminated = []
        relations = {}
        if self._is_small:
            factors = self._v_factors(by_paths)
            if by_paths:
                structure = self._structure()
            kernel = KernelSummary(self._deriver, self._evaluator).tables()
            eliminated = self._v_factors_by_elimination(factors)
            if by_relations:
                relations = self._relations(measures)
        measure_results = [self._measure(name) for name in measures]
        transforms = {}
        if self._is_small:
            transforms = {"R": self._transform("reliability"), "A": self._transform("availability")}

        return Results(
            system=self._deriver.system,
            solved=self._deriver.model.system,
            stages=self._deriver.model.stages,
            entered=self._ways_of_entry(),
            structure=structure,
            kernel=kernel,
            factors=factors,
            eliminated=eliminated,
            relations=relations,
            measures=measure_results,
            variable=self._deriver.transform_variable,
            transforms=transforms,
            method=self._solution_method,
        )

    def single_formula(self, name: str, terms: str, compact: bool) -> MeasureResult:
        """Return just one formula of a measure, in the terms and the form asked for, even if it is very long."""
        if compact:
            parts, formula = self._deriver.compact(name, terms)
        else:
            parts = []
            formula = self._deriver.formula(name, terms)
        if total_size(parts, formula) > _LONGEST_TYPESET:
            raise LimitError(f"the formula of {name} is too long to typeset; print it, or write it to a .txt file")

        new_parts = [(symbol, definition) for symbol, definition in parts if symbol not in self._defined]
        further = self._further_symbols([formula], new_parts) if terms == "probabilities" else []
        self._defined.update(symbol for symbol, _ in parts)
        return MeasureResult(name, [formula], "", self._evaluator.number_if_any(name), further, new_parts)

    # The states, the paths and the circuits.

    def _ways_of_entry(self) -> list[Entered]:
        chain = self._chain
        # A transition is carried if a clock keeps its age through it, and live if the process can ever make it.
        entered_with_age = set(chain.diagram.targets[chain.carried & chain.live].tolist())
        return [Entered(bool(chain.regenerative[state]), state in entered_with_age) for state in range(chain.size)]

    def _structure(self) -> Structure:
        search = self._deriver.search
        names = list(search.graph)
        paths = None
        circuits = None
        bases = None
        with suppress(LimitError):
            search.reset_budget()
            paths = {(start, end): search.paths(start, end) for start in names for end in names}
        with suppress(LimitError):
            search.reset_budget()
            circuits = {name: _by_depth(search.circuits(name)) for name in names}
        with suppress(LimitError):
            bases = self._deriver.base_states
        return Structure(names, paths, circuits, bases)

    # The V factors.

    def _v_factors(self, by_paths: bool) -> list[Factor]:
        """Return the V factors of each closed class, with that of its base state first."""
        factors = []
        for embedded in self._deriver.chains_for_formulas():
            factors += self._v_factors_of_class(embedded, by_paths)
        self._defined.update(indexed_symbol("V", factor.state) for factor in factors if factor.formulas)
        return factors

    def _v_factors_of_class(self, embedded: EmbeddedChain, by_paths: bool) -> list[Factor]:
        base = self._chain.name(embedded.base)
        evaluator = Evaluator(self._deriver.system, base=lambda: base, method=self._solution_method)
        factors = []
        for state in sorted(embedded.states, key=lambda state: state != embedded.base):  # False sorts first
            name = self._chain.name(state)
            value = evaluator.number_if_any(indexed_symbol("V", name).name)
            if state == embedded.base:
                factors.append(Factor(name, base, written=None, formulas=[sympy.Integer(1)], value=None))
            elif by_paths:
                factors.append(self._v_factor_by_paths(embedded, state, value))
            else:
                factors.append(Factor(name, base, written=None, formulas=[], value=value))
        return factors

    def _v_factor_by_paths(self, embedded: EmbeddedChain, state: int, value: float | None) -> Factor:
        """Return a V factor with its path formula and its closed form, each only if it fits on a line."""
        name = self._chain.name(state)
        base = self._chain.name(embedded.base)
        written = None
        formulas = []
        with suppress(*NO_FORMULA):
            paths = path_terms(self._deriver.search.reset_budget(), base, name, most=ONE_LINE)
            in_probabilities = self._deriver.path_sum(paths)
            if fits(in_probabilities, ONE_LINE):
                written = as_written(paths)  # such as (0,1)/{1−(1,4,1)}
                formulas.append(in_probabilities)
            if fits(in_probabilities, _SMALL_V_FACTOR):
                closed_form = self._deriver.v_factor(embedded, state, self._general_terms)
                if fits(closed_form, ONE_LINE) and closed_form != in_probabilities:
                    formulas.append(closed_form)
        return Factor(name, base, written, formulas, value)

    def _v_factors_by_elimination(self, factors: Sequence[Factor]) -> list[Entry]:
        """Return the V factors that have no formula yet, with the parts that they need."""
        values = {indexed_symbol("V", factor.state): factor.value for factor in factors if not factor.formulas}
        try:
            self._compact.formula("availability")  # deriving this defines every V factor as a part
            parts = self._new_parts(self._compact, list(values))
        except LimitError:
            return []
        return [Entry(symbol.name, definition, values.get(symbol)) for symbol, definition in parts]

    # The recursive relations.

    def _relations(self, measures: list[str]) -> dict[str, Sequence[Relation]]:
        """Return the relations of the basic measures: those asked for, and those that a profit or the like uses."""
        basic_names, _ = measure_dependencies(self._deriver.system, measures)
        relations: dict[str, Sequence[Relation]] = {}
        for name in basic_names:
            is_internal = name.startswith("(")  # such as "(failures)", by which the MTBF is defined
            is_redundant = name == "unavailability" and "availability" in measures
            if not is_internal and not is_redundant:
                relations[name] = relations_in_time(self._deriver.symbols, name)
        return relations

    # The measures and the transforms.

    def _measure(self, name: str) -> MeasureResult:
        """Return a measure's value, its compact formula, and any multiplied-out formulas that are short."""
        value = self._evaluator.number_if_any(name)
        if isinstance(self._deriver.system.measures.get(name), Expr):
            # The user defined it by an expression in other measures, and the report shows that expression.
            return MeasureResult(name, formulas=[], missing="", value=value, further=[])
        try:
            source = self._source_of_formulas()
            compact_formula = source.formula(name)
            parts = self._new_parts(source, [compact_formula])
        except LimitError:
            return MeasureResult(name, [], missing="it is too long even in named parts", value=value, further=[])

        multiplied_out = self._short_formulas(name) if self._is_small else []
        formulas = list(dict.fromkeys([compact_formula, *multiplied_out]))  # without repeats
        further = self._further_symbols(formulas, parts)
        return MeasureResult(name, formulas, missing="", value=value, further=further, parts=parts)

    def _source_of_formulas(self) -> CompactFormulas:
        """Return the compact formulas to show, or raise `LimitError` if the model is too large for any."""
        if self._is_small:
            return self._compact
        # The tables of p and mu are left out, so a formula must be directly in the rates.
        if self._chain.size <= MOST_STATES_FOR_FORMULAS and self._deriver.compact_in_rates is not None:
            return self._deriver.compact_in_rates
        raise too_large()

    def _short_formulas(self, name: str) -> list[sympy.Expr]:
        """Return a measure multiplied out, in each kind of terms in which it is short."""
        if self._has_clocks:
            all_terms = ["probabilities", "transforms", "parameters"]
        else:
            all_terms = ["probabilities", "parameters"]
        formulas = []
        for terms in all_terms:
            with suppress(*NO_FORMULA):
                if self._compact_size(name, terms) < _SMALL_MEASURE:
                    formula = self._deriver.formula(name, terms)
                    # Integrals are wide, and the kernel's tables already show each of them.
                    if fits(formula, A_FEW_LINES) and formula.count(sympy.Integral) <= 1:
                        formulas.append(formula)
        return formulas

    def _compact_size(self, name: str, terms: str) -> int:
        """Return the size of a measure's compact formula: in the rates if those are the terms, and else in p and mu."""
        is_in_rates = terms == "parameters" and self._deriver.compact_in_rates is not None
        parts, formula = self._deriver.compact(name, "parameters" if is_in_rates else "probabilities")
        return total_size(parts, formula)

    def _transform(self, name: str) -> TransformResult:
        """Return the transform of a measure: multiplied out if that is short, and otherwise in named parts."""
        try:
            compact_formula = self._compact.transform(name)
            if total_size(self._compact.parts([compact_formula]), compact_formula) < _SMALL_TRANSFORM:
                multiplied_out = self._short_transforms(name)
                if multiplied_out:
                    return TransformResult(multiplied_out, parts=[])
            return TransformResult([compact_formula], self._new_parts(self._compact, [compact_formula]))
        except LimitError:
            return TransformResult(formulas=[], parts=[])

    def _short_transforms(self, name: str) -> list[sympy.Expr]:
        formulas = []
        for terms in ("probabilities", self._general_terms):
            with suppress(*NO_FORMULA):
                formula = self._deriver.transform(name, terms)
                if fits(formula, A_FEW_LINES):
                    formulas.append(formula)
        return formulas

    # The definitions that go with a formula.

    def _new_parts(self, source: CompactFormulas, formulas: list[sympy.Expr]) -> Parts:
        """Return the parts that some formulas need and that are not yet defined, and count them as defined.

        If they are too long to show, raise `LimitError` instead.
        """
        undefined = {symbol: definition for symbol, definition in source.parts(formulas) if symbol not in self._defined}
        parts = parts_needed(undefined, formulas)  # this drops those that only an already defined part uses
        if total_size(parts) > LONGEST_SHOWN:
            raise too_large()
        self._defined.update(symbol for symbol, _ in parts)
        return parts

    def _further_symbols(self, formulas: list[sympy.Expr], parts: Parts) -> list[Entry]:
        """Return each undefined W, P_f or period_f in some formulas and parts, and count it as defined."""
        expressions = [*formulas, *(definition for _, definition in parts)]
        used = {symbol for expression in expressions for symbol in expression.free_symbols}
        entries = []
        for symbol in sorted(used - self._defined, key=str):
            letter, _ = parse_indexed_name(symbol.name)
            if letter in _LETTERS_NOT_IN_TABLES and self._deriver.symbols.has_meaning(symbol):
                self._defined.add(symbol)
                entries.append(Entry(symbol.name, formula_to_show(self._deriver.expand, symbol, self._general_terms)))
        return entries


def _by_depth(primary_circuits: list[Circuit]) -> list[list[Path]]:
    """Return the list of a state's primary circuits, then that of its secondary circuits, and so on."""
    lists = []
    circuits = primary_circuits
    while circuits:
        lists.append([circuit.states for circuit in circuits])
        circuits = [nested for circuit in circuits for nested in circuit.nested]
    return lists
