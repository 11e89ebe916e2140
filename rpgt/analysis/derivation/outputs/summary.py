"""The computation of everything that a report shows of a derivation.

The process *regenerates* when it enters a state with all of its clocks fresh. A *closed class* is a set of states that
it never leaves, and has one base state. The *V factor* of a state is its mean number of regenerations between two
visits to the base. The *kernel* is the set of tables of the transition probabilities p and the mean times mu. A formula
is not multiplied out, but has named *parts*.

A report leaves out what is too large, and gives the rest. Only the attempt can show whether a list or a formula passes
a limit, so `LimitError` is caught around each such item.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy

from rpgt import limits
from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.definitions import Definitions
from rpgt.analysis.derivation.outputs.factor_summary import FactorSummary, count_of_paths
from rpgt.analysis.derivation.outputs.kernel_summary import KernelSummary
from rpgt.analysis.derivation.outputs.measure_summary import MeasureSummary
from rpgt.analysis.derivation.outputs.methods import Methods
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.relation_summary import relations_in_time
from rpgt.analysis.derivation.outputs.results import (
    Entered,
    MeasureResult,
    Relation,
    Results,
    TransformResult,
    as_parts,
)
from rpgt.analysis.derivation.outputs.sizes import A_FEW_LINES, MOST_PATHS, MOST_STATES, NO_FORMULA, fits
from rpgt.analysis.derivation.outputs.structure_summary import structure_of
from rpgt.elimination.nested import total_size
from rpgt.errors import LimitError
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import is_vtsf, measure_dependencies
from rpgt.model.system import System

# The size of a formula is the number of symbols in it.
_SMALL_TRANSFORM = 30  # a transform is multiplied out only if it is smaller than this in named parts


def classes_to_list(deriver: Deriver) -> list[EmbeddedChain]:
    """Return the embedded chain of each closed class, or none if the model is too large to derive state by state."""
    chain = deriver.chain
    if chain.size <= MOST_STATES:
        return deriver.chains_for_formulas()
    if chain.size > MOST_PATHS + 1:  # each state but the base is the end of a path
        return []
    classes = deriver.chains_for_formulas()
    counts = [count_of_paths(deriver.search, chain, embedded) for embedded in classes]
    has_few_paths = all(count is not None and count <= MOST_PATHS for count in counts)
    return classes if has_few_paths else []


def with_dependencies(system: System, measures: list[str]) -> list[str]:
    """Return some measures, with those that one of the user's expressions uses placed before that expression."""
    ordered = []
    for name in measures:
        basic_names, expression_names = measure_dependencies(system, [name])
        if any(is_vtsf(system, used) for used in basic_names):
            ordered.append("mtsf")  # the variance is derived from it
        # The names in brackets, such as "(failures)", are those by which the MTBF is defined. They are never shown.
        ordered += [used for used in (*basic_names, *expression_names) if not used.startswith("(")]
    return list(dict.fromkeys(ordered))


def _ways_of_entry(chain: Chain) -> list[Entered]:
    """Return the ways in which each state can be entered."""
    # A transition is carried if a clock keeps its age through it, and live if the process can ever make it.
    entered_with_age = set(chain.diagram.targets[chain.carried & chain.live].tolist())
    return [Entered(bool(chain.regenerative[state]), state in entered_with_age) for state in range(chain.size)]


class Summary:
    """The maker of one report's results."""

    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._chain = deriver.chain  # the structure of the diagram, in which the states are numbered
        self._evaluator = Evaluator(deriver.system, method=deriver.model.method)  # it gives the values
        self._definitions = Definitions(deriver, self._evaluator)
        self._elimination = CompactFormulas(deriver.model, deriver.symbols)

    def results(self, measures: list[str], methods: Methods = ("rpgt",)) -> Results:
        """Return the whole derivation of some measures by paths, by recursive relations, or in both ways."""
        deriver = self._deriver
        by_paths = "rpgt" in methods
        by_relations = "recursive" in methods
        measures = with_dependencies(deriver.system, measures)
        classes = classes_to_list(deriver)

        # Parts are numbered as they are made, so the V factors, the measures and the transforms are computed in the
        # order in which a report shows them.
        factor_summary = FactorSummary(deriver, self._definitions, self._elimination, by_paths)
        factors = [factor_summary.of_class(embedded) for embedded in classes]
        measure_summary = None
        if classes:
            measure_summary = MeasureSummary(deriver, self._definitions, factor_summary, self._elimination, classes)
        measure_results = [
            self._with_error(self._measure(name, measures[:index], measure_summary))
            for index, name in enumerate(measures)
        ]

        structure = None
        kernel = None
        relations = {}
        transforms = {}
        if classes:
            transforms = self._transforms(measures, in_named_parts=by_relations)
            kernel = KernelSummary(deriver, self._evaluator).tables(with_contributions=by_relations)
            if by_paths:
                structure = structure_of(deriver, lists_base_paths=any(item.paths is not None for item in factors))
            if by_relations:
                relations = self._relations(measures)

        return Results(
            system=deriver.system,
            solved=deriver.model.system,
            stages=deriver.model.stages,
            entered=_ways_of_entry(self._chain),
            structure=structure,
            kernel=kernel,
            factors=factors,
            relations=relations,
            measures=measure_results,
            variable=deriver.transform_variable,
            transforms=transforms,
            method=deriver.model.method,
        )

    def single_formula(self, name: str, terms: str, compact: bool) -> MeasureResult:
        """Return just one formula of a measure, in the terms and the form asked for, even if it is very long."""
        if compact:
            parts, formula = self._deriver.compact(name, terms)
        else:
            parts = []
            formula = self._deriver.formula(name, terms)
        if total_size(parts, formula) > limits.TYPESET_SYMBOLS:
            raise LimitError(f"the formula of {name} is too long to typeset; print it, or write it to a .txt file")

        named_parts = as_parts(parts)
        if terms == "probabilities":  # the formula may use symbols such as W, which need a definition
            all_formulas = [formula, *(definition for _, definition in parts)]
            named_parts = self._definitions.needed_by(all_formulas) + named_parts
        return self._with_error(MeasureResult(name, [formula], self._evaluator.number_if_any(name), named_parts))

    def _with_error(self, measure: MeasureResult) -> MeasureResult:
        if not is_vtsf(self._deriver.system, measure.name):
            return measure
        return replace(measure, error=self._evaluator.errors.get(measure.name, 0.0))

    def _relations(self, measures: list[str]) -> dict[str, Sequence[Relation]]:
        """Return the relations of those measures that are not expressions in others."""
        relations: dict[str, Sequence[Relation]] = {}
        for name in measures:
            is_expression = isinstance(self._deriver.system.definitions.get(name), Expr)
            is_redundant = name == "unavailability" and "availability" in measures
            if not is_expression and not is_redundant and not is_vtsf(self._deriver.system, name):
                relations[name] = relations_in_time(self._deriver.symbols, name)
        return relations

    def _measure(self, name: str, earlier: list[str], measure_summary: MeasureSummary | None) -> MeasureResult:
        """Return a measure that follows the `earlier` ones. Without `measure_summary`, the model has no V factors."""
        value = self._evaluator.number_if_any(name)
        if isinstance(self._deriver.system.measures.get(name), Expr):
            return MeasureResult(name, value=value)  # the report shows the user's own expression
        if name == "unavailability" and "availability" in earlier:
            return MeasureResult(name, [1 - sympy.Symbol("availability")], value)

        with suppress(LimitError):
            if measure_summary is not None:
                return measure_summary.measure(name, value)
            # The tables of p and mu are left out, so a formula must be directly in the rates.
            in_rates = self._deriver.compact_in_rates if self._chain.size <= limits.DERIVATION_STATES else None
            if in_rates is not None:
                formulas = self._definitions.adopt(in_rates, [in_rates.formula(name)], kept_kinds=("N′", "D′", "N2′"))
                return MeasureResult(name, formulas, value, self._definitions.needed_by(formulas))
        return MeasureResult(name, value=value)

    def _transforms(self, measures: list[str], in_named_parts: bool) -> dict[str, TransformResult]:
        """Return the transforms that go with the MTSF and the availability. Long ones need `in_named_parts`."""
        transforms = {}
        for measure, function in (("mtsf", "reliability"), ("availability", "availability")):
            if measure in measures:
                with suppress(*NO_FORMULA):
                    transform = self._transform(function, in_named_parts)
                    if transform is not None:
                        transforms[function] = transform
        return transforms

    def _transform(self, name: str, in_named_parts: bool) -> TransformResult | None:
        compact_formula = self._elimination.transform(name)
        if total_size(self._elimination.parts([compact_formula]), compact_formula) < _SMALL_TRANSFORM:
            with suppress(*NO_FORMULA):
                closed_form = readable(self._deriver.transform(name, "transforms"), self._deriver.model)
                if fits(closed_form, A_FEW_LINES) and not closed_form.has(sympy.Integral):
                    return TransformResult([closed_form], parts=[])
        if not in_named_parts:
            return None
        formulas = self._definitions.adopt(self._elimination, [compact_formula])
        return TransformResult(formulas, self._definitions.needed_by(formulas))
