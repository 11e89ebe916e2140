"""The papers' symbols for the kernel, and what each of them stands for.

A *regeneration* is an entry into a state with all of its clocks fresh, and a *regeneration cycle* lasts until the next
one. A transition through which a clock keeps its age is *carried*: it does not end the cycle, and the state that it
enters is non-regenerative. For a cycle from state i, the symbols are:

===================  ==================================================================================================
p[i,j]               the probability that the first transition is to j
p[i,j,k,...]         the probability that the next regeneration is in j, by way of the non-regenerative states k, ...
P[i,j]               the same by any route; it is used where the routes cannot be listed, and in path formulas
mu[i]                the mean time to the first transition
period[i]            the mean length of the cycle; it is used where that can differ from mu[i]
P_f, period_f        P and period, for a cycle that a failure can cut short
period2_f[i]         the second moment of the time to the next regeneration or failure
m_f[i,j]             the mean of that time, counted only if it ends with a regeneration in j
W[measure,i]         a measure's mean reward in the cycle, such as its up time, if the others cannot express it
q*[i,j], Z*[i]       the transforms of the density of the next regeneration, and of the reward rate during the cycle
===================  ==================================================================================================

A `Chain` is the structure of the diagram, with numbered states and transitions. It is *absorbing* if the process stops
at the first failure. `chain.leaving[i]` lists the transitions out of i, and `chain.subordinated_states(i)` the states
that a cycle from i can pass through, with i first. A `Kernel` computes the quantities above in the model's parameters.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel
from rpgt.elimination.polynomials import tidy
from rpgt.elimination.states import Row
from rpgt.kernel.chain import Chain
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.rewards import Reward, reward
from rpgt.kernel.routes import routes, successors
from rpgt.kernel.symbols import indexed_symbol


class _Meaning(NamedTuple):
    """How to compute what a symbol stands for, and whether that needs the absorbing kernel."""

    compute: Callable[[SymbolicKernel], sympy.Expr]
    absorbing: bool


class ProbabilitySymbols:
    """The maker of one model's symbols. It remembers each, so that `meaning` can later write it out.

    `sums_over_routes` has the sum of symbols p that each P from `step` stands for.
    """

    def __init__(self, model: SymbolicModel) -> None:
        self.model = model
        self.sums_over_routes: dict[sympy.Symbol, sympy.Expr] = {}
        self._steps: dict[tuple[bool, str, str], sympy.Symbol] = {}
        self._meanings: dict[sympy.Symbol, _Meaning] = {}
        self._written_out: dict[tuple[sympy.Symbol, str], sympy.Expr] = {}

    def has_meaning(self, symbol: sympy.Symbol) -> bool:
        """Return whether a symbol is one that `meaning` can write out."""
        return symbol in self._meanings

    def meaning(self, symbol: sympy.Symbol, terms: str) -> sympy.Expr:
        """Return what a symbol stands for, in the "parameters", in the clocks' "transforms", or for use in "floats"."""
        if (symbol, terms) not in self._written_out:
            meaning = self._meanings[symbol]

            def compute(kernel: SymbolicKernel) -> sympy.Expr:
                formula = meaning.compute(kernel)
                # A formula for floats is arranged to keep its digits, and making it one fraction would undo that.
                return sympy.sympify(formula) if terms == "floats" else tidy(formula)

            variant = KernelVariant(terms, meaning.absorbing)
            self._written_out[symbol, terms] = self.model.formula_with_cases(compute, variant)
        return self._written_out[symbol, terms]

    def _new_symbol(
        self,
        letter: str,
        indices: Sequence[str],
        compute: Callable[[SymbolicKernel], sympy.Expr],
        absorbing: bool = False,
    ) -> sympy.Symbol:
        """Return the symbol letter[indices], and remember how to compute it."""
        symbol = indexed_symbol(letter, *indices)
        self._meanings[symbol] = _Meaning(compute, absorbing)
        return symbol

    def _is_cut_short(self, chain: Chain, state: int) -> bool:
        """Return whether a failure can end a cycle from this state that would otherwise go on."""
        if not chain.absorbing:
            return False
        return len(chain.subordinated_states(state)) != len(self.model.chain().subordinated_states(state))

    # The probabilities and the mean times.

    def p(self, chain: Chain, state: int, target: int, *via: int) -> sympy.Symbol:
        """Return the symbol p[state, target, via...]."""
        names = [chain.name(index) for index in (state, target, *via)]
        # A first transition is the same in both chains, but only the absorbing one ends every route at a failure.
        absorbing = bool(via) and chain.absorbing
        return self._new_symbol("p", names, lambda kernel: kernel.p(state, target, *via), absorbing)

    def _p_by_any_route(self, chain: Chain, state: int, target: int, is_cut_short: bool) -> sympy.Symbol:
        letter = "P_f" if is_cut_short else "P"
        names = [chain.name(state), chain.name(target)]
        return self._new_symbol(letter, names, lambda kernel: kernel.P(state, target), is_cut_short)

    def mu(self, chain: Chain, state: int) -> sympy.Symbol:
        """Return the symbol mu[state]."""
        return self._new_symbol("mu", [chain.name(state)], lambda kernel: kernel.mu(state))

    def cycle_length(self, chain: Chain, state: int) -> sympy.Symbol:
        """Return the symbol for the mean length of a cycle from a state: mu, period or period_f."""
        if not any(chain.carried[chain.leaving[state]]):  # the first transition always ends the cycle
            return self.mu(chain, state)
        is_cut_short = self._is_cut_short(chain, state)
        letter = "period_f" if is_cut_short else "period"
        return self._new_symbol(letter, [chain.name(state)], lambda kernel: kernel.period(state), is_cut_short)

    def row(self, chain: Chain, state: int) -> Row:
        """Return the probability of a next regeneration in each state: a sum of p over its routes, or else one P."""
        listed_routes = listed_routes_from(chain, state)
        if listed_routes is None:
            is_cut_short = self._is_cut_short(chain, state)
            return {j: self._p_by_any_route(chain, state, j, is_cut_short) for j in successors(chain, state)}
        row: Row = {}
        for target, *via in listed_routes:
            row[target] = row.get(target, 0) + self.p(chain, state, target, *via)
        return row

    def step(self, chain: Chain, source: str, target: str) -> sympy.Symbol:
        """Return one symbol for a next regeneration in the target: the p of its only route, or else a P."""
        key = (chain.absorbing, source, target)
        if key not in self._steps:
            i, j = chain.diagram.number[source], chain.diagram.number[target]
            routes_to_target: sympy.Expr = self.row(chain, i)[j]
            if routes_to_target.is_Symbol:
                self._steps[key] = routes_to_target
            else:
                # A failure changes this probability only if it cuts one of these routes.
                is_cut_short = chain.absorbing and routes_to_target != self.row(self.model.chain(), i)[j]
                self._steps[key] = self._p_by_any_route(chain, i, j, is_cut_short)
                self.sums_over_routes[self._steps[key]] = routes_to_target
        return self._steps[key]

    # The second moments, for a state with clocks in the absorbing chain.

    def cycle_square(self, chain: Chain, state: int) -> sympy.Symbol:
        """Return the symbol period2_f[state]."""

        def compute(kernel: SymbolicKernel) -> sympy.Expr:
            return 2 * self.model.weighted(kernel).period(state)  # the weighted period is half the second moment

        return self._new_symbol("period2_f", [chain.name(state)], compute, absorbing=True)

    def contribution(self, chain: Chain, state: int, target: int) -> sympy.Symbol:
        """Return the symbol m_f[state, target]."""

        def compute(kernel: SymbolicKernel) -> sympy.Expr:
            return self.model.weighted(kernel).P(state, target)

        return self._new_symbol("m_f", [chain.name(state), chain.name(target)], compute, absorbing=True)

    # The rewards.

    def cycle_reward(self, chain: Chain, measure: str, state: int, may_subtract: bool = True) -> sympy.Expr:
        """Return a measure's mean reward in a cycle from a state: in p, mu and period if possible, and else as W.

        Unless `may_subtract`, it is never a difference of two mean times, which could lose digits in floating point.
        """
        measure_reward = reward(self.model.system, chain, measure)
        if measure_reward.arcs is None:  # it accrues with the time in some states
            formula = self._time_reward(chain, measure_reward, state, may_subtract)
        else:  # it counts these transitions
            formula = self._count_reward(chain, set(measure_reward.arcs.tolist()), state)
        if formula is not None:
            return formula

        def compute(kernel: SymbolicKernel) -> sympy.Expr:
            # The kernel's totals are multiplied by a scale: the total exit rate, or 1 in a state with clocks.
            return self.model.cycle_reward(kernel, measure)(state) / kernel.scale(state)

        return self._new_symbol("W", [measure, chain.name(state)], compute)

    def _time_reward(self, chain: Chain, time_reward: Reward, state: int, may_subtract: bool) -> sympy.Expr | None:
        """Return a reward for the time in states, or None if mu and period cannot express it."""
        states_in_cycle = chain.subordinated_states(state)
        reward_rates = {}
        for reward_rate, states in time_reward.terms:  # each term is a rate, with the states in which it accrues
            for rewarded_state in set(states) & set(states_in_cycle):
                reward_rates[rewarded_state] = self.model.to_sympy(reward_rate)
        zero = sympy.Integer(0)
        first_rate = reward_rates.get(state, zero)
        later_rates = {reward_rates.get(later_state, zero) for later_state in states_in_cycle[1:]}

        if later_rates <= {first_rate}:  # one rate holds throughout the cycle
            return first_rate * self.cycle_length(chain, state)
        if len(later_rates) > 1 or _can_return_within_cycle(chain, state):
            return None
        # One rate holds for the time mu, and another for the time period - mu.
        (later_rate,) = later_rates
        if later_rate != 0 and not may_subtract:
            return None
        return (first_rate - later_rate) * self.mu(chain, state) + later_rate * self.cycle_length(chain, state)

    def _count_reward(self, chain: Chain, counted: set[int], state: int) -> sympy.Expr | None:
        """Return the mean number of `counted` transitions in a cycle, or None if it is not a sum of p[state, j]."""
        targets = chain.diagram.targets
        counted_in_cycle = counted.intersection(_transitions_in_cycle(chain, state))
        if not counted_in_cycle:
            return sympy.Integer(0)
        counted_targets = set(targets[list(counted_in_cycle)].tolist())
        # p[state, j] covers every transition from the state to j, but only as the first transition of the cycle.
        covered_by_p = {transition for transition in chain.leaving[state] if targets[transition] in counted_targets}
        if counted_in_cycle != covered_by_p or _can_return_within_cycle(chain, state):
            return None
        return sympy.Add(*(self.p(chain, state, target) for target in counted_targets))

    # The transforms. These symbols are never written out, so they have no `meaning`.

    def q_star(self, chain: Chain, state: int, target: int) -> sympy.Symbol:
        """Return the symbol q*[state, target]."""
        return indexed_symbol("q*", chain.name(state), chain.name(target))

    def z_star(self, chain: Chain, measure: str, state: int) -> sympy.Expr:
        """Return the symbol Z*[state], or 0 if the measure has no reward in a cycle from the state."""
        if self.cycle_reward(chain, measure, state) == 0:
            return sympy.Integer(0)
        return indexed_symbol("Z*", chain.name(state))


def listed_routes_from(chain: Chain, state: int) -> list[tuple[int, ...]] | None:
    """Return each route (target, via...) of a cycle from a state, or None if the symbols p cannot describe them all.

    They cannot if a route can loop or pause a clock, if the routes are too many, or if two of them have one symbol.
    """
    return None if _has_mixed_parallel_transitions(chain, state) else routes(chain, state)


def _transitions_in_cycle(chain: Chain, state: int) -> list[int]:
    """Return the transitions that can happen during a cycle from a state."""
    return [transition for passed in chain.subordinated_states(state) for transition in chain.leaving[passed]]


def _can_return_within_cycle(chain: Chain, state: int) -> bool:
    """Return whether a cycle from a state can enter that state again without ending."""
    targets = chain.diagram.targets
    transitions = _transitions_in_cycle(chain, state)
    return any(chain.carried[transition] and targets[transition] == state for transition in transitions)


def _has_mixed_parallel_transitions(chain: Chain, state: int) -> bool:
    """Return whether a carried and a regenerating transition lead to the same state, which p cannot tell apart."""
    targets = chain.diagram.targets
    carried_targets = {targets[transition] for transition in chain.leaving[state] if chain.carried[transition]}
    fresh_targets = {targets[transition] for transition in chain.leaving[state] if not chain.carried[transition]}
    return not carried_targets.isdisjoint(fresh_targets)
