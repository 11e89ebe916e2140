"""The measures that a report shows, each as a fraction N/D of two sums over the V factors.

A *regeneration cycle* lasts from one regeneration to the next, and the V factor V[j] is the mean number of cycles from
state j between two visits to the base state. By the renewal reward theorem,

    steady-state measure = Σ V[j] * (contribution of a cycle from j) / Σ V[j] * (mean length of a cycle from j).

With the factors V_f[j], which are counted from the initial state and only until a failure,

    MTSF = Σ V_f[j] * (mean length of a cycle from j) / (1 - probability of a return to the start without a failure).

N[0] and D[0] belong to the MTSF, and N2[0] to the VTSF (see `variance`). The other numerators are numbered from 1 as
they appear, and so are the denominators, of which each closed class of states has one.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import sympy

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas import expression_measures
from rpgt.analysis.derivation.formulas.closed_forms import trivial_mtsf
from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant
from rpgt.analysis.derivation.formulas.variance import moments_in_symbols
from rpgt.analysis.derivation.outputs.definitions import Definitions
from rpgt.analysis.derivation.outputs.factor_summary import FactorSummary, factor_symbol
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.results import Factors, MeasureResult, Part
from rpgt.analysis.derivation.outputs.sizes import A_FEW_LINES, NO_FORMULA, fits
from rpgt.elimination.nested import total_size
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.measures import is_vtsf, measure_dependencies


def short_closed_form(deriver: Deriver, name: str, terms: str, most: int = A_FEW_LINES) -> sympy.Expr | None:
    """Return a measure multiplied out, in the "parameters" or the "transforms", if it has at most `most` symbols.

    Multiplying out is slow, and at least doubles the size of all but the smallest formulas. So it is tried only if the
    formula in named parts has less than half that size.
    """
    is_in_rates = deriver.compact_in_rates is not None and (
        terms == "parameters" or not deriver.chain.diagram.running_clocks
    )
    with suppress(*NO_FORMULA):
        parts, compact_formula = deriver.compact(name, "parameters" if is_in_rates else "probabilities")
        if total_size(parts, compact_formula) < most / 2:
            formula = readable(deriver.formula(name, terms), deriver.model)
            # Integrals are wide, and the table of transition probabilities shows each of them already.
            if fits(formula, most) and formula.count(sympy.Integral) <= 1:
                return formula
    return None


class MeasureSummary:
    """The maker of the formulas of one report's measures. It adds their parts to `definitions`.

    `classes` has the embedded chain of each closed class, whose V factors must have been defined already.
    """

    def __init__(
        self,
        deriver: Deriver,
        definitions: Definitions,
        factors: FactorSummary,
        elimination: CompactFormulas,
        classes: list[EmbeddedChain],
    ) -> None:
        self._deriver = deriver
        self._symbols = deriver.symbols
        self._chain = deriver.chain
        self._definitions = definitions
        self._factors = factors
        self._elimination = elimination
        self._classes = classes
        self._steady_state_formulas: dict[str, sympy.Expr] = {}
        self._numerator_count = 0

    def measure(self, name: str, value: float | None) -> MeasureResult:
        """Return the MTSF, the VTSF or a steady-state measure. Raise `LimitError` if its formula is too long."""
        if is_vtsf(self._deriver.system, name):
            formula = self._vtsf()
            return MeasureResult(
                name, self._with_closed_form(name, formula), value, self._definitions.needed_by([formula])
            )
        if name == "mtsf":
            formula, until_failure = self._mtsf
            return MeasureResult(
                name,
                self._with_closed_form(name, formula),
                value,
                self._definitions.needed_by([formula]),
                until_failure=until_failure,
            )

        # The MTBF, for example, is a quotient of two basic measures.
        basic_names, expression_names = measure_dependencies(self._deriver.model.system, [name])
        formulas = {basic_name: self._steady_state_formula(basic_name) for basic_name in basic_names}
        formula = (
            expression_measures.as_defined(self._deriver.model, name, formulas) if expression_names else formulas[name]
        )

        contributions = {} if expression_names else self._contributions(name)
        return MeasureResult(
            name,
            self._with_closed_form(name, formula),
            value,
            self._definitions.needed_by([formula]),
            states=[self._chain.name(state) for state in sorted(contributions)],
            accrues_in_first_sojourn=all(
                amount == self._up_time_of_first_sojourn(state) for state, amount in contributions.items()
            ),
        )

    def _with_closed_form(self, name: str, formula: sympy.Expr) -> list[sympy.Expr]:
        closed_form = None if formula.is_number else short_closed_form(self._deriver, name, "transforms")
        return [formula] if closed_form is None else [formula, closed_form]

    def _define(self, letter: str, index: int, total: sympy.Expr) -> sympy.Expr:
        """Define a numerator or a denominator, and return its symbol. Neither is itself a fraction."""
        if total == 0:
            return total
        formula = self._definitions.without_fractions(total)
        return self._definitions.define(Part(indexed_symbol(letter, index).name, formula))

    def _sum_over_factors(self, chain: Chain, amounts: Mapping[int, sympy.Expr]) -> sympy.Expr:
        """Return the sum of each state's V factor times its amount. An amount that is a fraction gets a name."""
        terms = []
        for state, amount in amounts.items():
            terms.append(factor_symbol(chain, state) * self._definitions.without_fractions(amount))
        return sympy.Add(*terms)

    # The time to failure.

    @cached_property
    def _mtsf(self) -> tuple[sympy.Expr, Factors | None]:
        chain = self._deriver.model.chain(absorbing=True)
        trivial = trivial_mtsf(chain)
        if trivial is not None:  # it is 0 or infinite
            return trivial, None

        factors = self._factors.until_failure()
        embedded = chain.first_passage_chain
        cycle_lengths = {state: self._symbols.cycle_length(chain, state) for state in embedded.states}
        time_until_return = self._sum_over_factors(chain, cycle_lengths)
        if factors.base is None:  # the factors count all the regenerations from a random start, so nothing is repeated
            return time_until_return, factors

        if factors.primary is not None:
            return_probability = self._factors.circuit_sum(factors.primary, chain)
        else:  # a return ends with a step from some state to the initial one
            last_steps = {
                state: self._symbols.step(chain, chain.name(state), factors.base)
                for state in embedded.states
                if embedded.base in successors(chain, state)
            }
            return_probability = self._sum_over_factors(chain, last_steps)
        return self._define("N", 0, time_until_return) / self._define("D", 0, 1 - return_probability), factors

    def _vtsf(self) -> sympy.Expr:
        mtsf, factors = self._mtsf
        if factors is None:  # the MTSF is 0 or infinite, and so is the VTSF
            return mtsf
        chain = self._deriver.model.chain(absorbing=True)
        from_start = mtsf
        if factors.base is not None:  # the other times are written in that of the initial state, which is the MTSF
            from_start = self._definitions.define(Part(indexed_symbol("T_f", factors.base).name, mtsf))
        eliminated = self._elimination.remaining_times(from_start)
        adopted = self._definitions.adopt(self._elimination, list(eliminated.values()), kept_kinds=("T_f",))
        times = {
            state: self._definitions.define(Part(indexed_symbol("T_f", chain.name(state)).name, formula))
            for state, formula in zip(eliminated, adopted)
        }
        square_rewards = moments_in_symbols(self._symbols, chain).square_rewards(times)
        numerator = self._define("N2", 0, self._sum_over_factors(chain, square_rewards))
        denominator = 1 if factors.base is None else indexed_symbol("D", 0)
        return numerator / denominator - mtsf**2

    # The steady state.

    def _steady_state_formula(self, name: str) -> sympy.Expr:
        """Return a basic measure. With several closed classes, it is their mean, weighted by their probabilities."""
        if name not in self._steady_state_formulas:
            by_class = [self._within_class(name, number) for number in range(len(self._classes))]
            if len(by_class) == 1:
                (formula,) = by_class
            else:
                formula = sympy.Add(*(weight * ratio for weight, ratio in zip(self._class_probabilities, by_class)))
            self._steady_state_formulas[name] = formula
        return self._steady_state_formulas[name]

    @cached_property
    def _class_probabilities(self) -> list[sympy.Symbol]:
        """The part pi[b] for each closed class: the probability of ending in the class whose base state is b."""
        weights = self._definitions.adopt(self._elimination, self._elimination.class_weights())
        symbols = [indexed_symbol("pi", self._chain.name(embedded.base)) for embedded in self._classes]
        total = sympy.Add(*weights)
        return [self._definitions.define(Part(symbol.name, weight / total)) for symbol, weight in zip(symbols, weights)]

    def _within_class(self, name: str, number: int) -> sympy.Expr:
        embedded = self._classes[number]
        if not self._chain.leaving[embedded.base]:
            # The class is one state with no way out, for which the kernel gives the contribution per unit of time.
            model = self._deriver.model
            return sympy.sympify(model.cycle_reward(model.kernel(KernelVariant()), name)(embedded.base))

        contributions = {
            state: amount for state, amount in self._contributions(name).items() if state in embedded.states
        }
        if not contributions:
            return sympy.Integer(0)
        self._numerator_count += 1
        numerator = self._define("N", self._numerator_count, self._sum_over_factors(self._chain, contributions))
        cycle_lengths = {state: self._symbols.cycle_length(self._chain, state) for state in embedded.states}
        return numerator / self._define("D", number + 1, self._sum_over_factors(self._chain, cycle_lengths))

    def _contributions(self, name: str) -> dict[int, sympy.Expr]:
        """Return the mean contribution of a cycle from each recurrent state to a measure, where it is not zero."""
        states = [state for embedded in self._classes for state in embedded.states]
        contributions = {state: self._symbols.cycle_reward(self._chain, name, state) for state in states}
        return {state: amount for state, amount in contributions.items() if amount != 0}

    def _up_time_of_first_sojourn(self, state: int) -> sympy.Expr:
        capacity = self._deriver.model.to_sympy(self._chain.diagram.states[state].capacity)
        return capacity * self._symbols.mu(self._chain, state)
