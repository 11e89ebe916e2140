"""Compact formulas, which are as short as those in a paper: each measure is N/D, with named parts that they share.

The process is observed at its *regenerations*, the entries into a state with all clocks fresh. An *embedded chain* is a
set of such states with a *base* state among them, and the *row* of a state has the weight of a next regeneration in
each state. The *V factor* V[j] is the mean number of regenerations in j between two visits to the base. Then

    steady-state measure = Σ V[j] * (reward of a cycle from j) / Σ V[j] * (mean length of a cycle from j),
    MTSF                 = Σ V[j] * (mean length of a cycle from j) / V[failure].

The *reward* is what the measure counts, such as the up time. The MTSF uses the *first-passage chain*, in which all the
failed states are one `ending_node` that leads back to the initial state, which is the base of that chain. A *kernel*
gives the rows, the rewards and the cycle lengths in the model's parameters. Its `chain` is the structure of the
diagram, in which `leaving[i]` lists the transitions out of state i.

"The papers" are the literature on the regenerative point technique. They write p[i,j] for a transition probability and
mu[i] for a mean sojourn time.

The sums come from state elimination on `Node`s, which are expressions that are never multiplied out. A `Reduction` is
one such elimination: its `visits` are the V factors, and its `total_reward` is a sum as above. `shortest_reduction`
searches for the one with the shortest formulas, and `PartNames` writes nodes in SymPy, naming the *parts* that are used
twice.

As in the papers, N[0]/D[0] is the MTSF, N[1]/D[1] the availability, N[2]/D[1] the fraction of time for which the repair
server is busy, and N[3]/D[1] the frequency of the server's visits. The other measures have the next numbers. The parts
of a first-passage problem have the suffix _f, as in V_f[j], and those of a transform have a star.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas import expression_measures
from rpgt.analysis.derivation.formulas.closed_forms import trivial_mtsf
from rpgt.analysis.derivation.formulas.part_names import PartNames
from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.reward_ratios import START
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel, regenerative_states
from rpgt.analysis.derivation.formulas.variance import CycleMoments, moments_in_kernel, moments_in_symbols
from rpgt.elimination.nested import Node, NodePool, Parts, parts_needed
from rpgt.elimination.plans import Reduction, shortest_reduction
from rpgt.elimination.polynomials import too_large
from rpgt.elimination.remaining import remaining_totals
from rpgt.elimination.states import Row, Rows
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import TIME
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.measures import diagram_measure_names, every_measure, is_vtsf, measure_dependencies

RewardByState = Mapping[int, sympy.Expr]

_MEASURES_OF_THE_PAPERS = ("availability", "busy", "visits")  # their numerators are N[1], N[2] and N[3]


class _Passage(NamedTuple):
    """The elimination of the first-passage chain, and the two sums whose ratio is the MTSF."""

    reduction: Reduction
    numerator: Node
    denominator: Node


class CompactFormulas:
    """The compact formulas of one model. Each is derived when it is first asked for.

    Parameters
    ----------
    model : SymbolicModel
        The model.
    symbols : ProbabilitySymbols or None
        The maker of the papers' symbols, for formulas in the probabilities p and the mean times mu. With None, the
        formulas are directly in the rates, and the model must have no clocks. Rates then take the place of the
        probabilities in a row, and X[j], the time in j for each unit of time in the base, takes the place of V[j].
        Since X[j] is already a time, every cycle length counts as 1, and the rewards are rates per unit of time.
    recurrent_chains : callable, optional
        A function that returns the embedded chain of each closed class, if particular base states are wanted. It is
        called only when a steady-state measure is asked for, because choosing base states can be slow.
    may_subtract : bool, optional
        Whether a formula may have differences such as 1 - p[0,1]. They are shorter, but can lose digits in floats.
    """

    def __init__(
        self,
        model: SymbolicModel,
        symbols: ProbabilitySymbols | None,
        recurrent_chains: Callable[[], list[EmbeddedChain]] | None = None,
        *,
        may_subtract: bool = True,
    ) -> None:
        self._model = model
        self._symbols = symbols
        self._recurrent_chains = recurrent_chains
        self._may_subtract = may_subtract
        self._pool = NodePool()
        # Formulas in the rates use N′ and D′, so that a user cannot confuse them with those in p and mu. Formulas
        # without subtraction need no primes, because they are for an exported program, which has no others.
        self._names = PartNames(primed=symbols is None and may_subtract)

    def formula(self, measure: str) -> sympy.Expr:
        """Return a measure in terms of its parts, such as N[1]/D[1]. `parts` gives their definitions."""
        # A measure such as the profit is an expression in basic measures, and perhaps in earlier expressions.
        basic_names, expression_names = measure_dependencies(self._model.system, [measure])
        formulas = {}
        for name in basic_names:
            if is_vtsf(self._model.system, name):
                formulas[name] = sympy.oo if self._mtsf == sympy.oo else self.second_moment - self._mtsf**2
            else:
                formulas[name] = self._mtsf if name == "mtsf" else self._steady_state_measures[name]
        for name in expression_names:
            formulas[name] = expression_measures.as_defined(self._model, name, formulas)
        return formulas[measure]

    def parts(self, formulas: list[sympy.Expr], terms: str = "probabilities") -> Parts:
        """Return the parts that some formulas need, each after those that it uses.

        If `terms` is "parameters" or "transforms", each p and mu is a part too, which is written in the model's
        parameters or in the Laplace transforms of its clocks. Each integral in them is then a part I[k].
        """
        parts = parts_needed(self._names.definitions, formulas)
        symbols = self._symbols
        if terms == "probabilities" or symbols is None:
            return parts

        expressions = [*formulas, *(definition for _, definition in parts)]
        used = {symbol for expression in expressions for symbol in expression.free_symbols}
        meanings = {
            symbol: symbols.meaning(symbol, terms) for symbol in sorted(filter(symbols.has_meaning, used), key=str)
        }

        integrals = {integral for meaning in meanings.values() for integral in meaning.atoms(sympy.Integral)}
        integral_names = {
            integral: indexed_symbol("I", k) for k, integral in enumerate(sorted(integrals, key=str), start=1)
        }
        integral_parts = [(symbol, integral) for integral, symbol in integral_names.items()]
        kernel_parts = [(symbol, meaning.xreplace(integral_names)) for symbol, meaning in meanings.items()]
        return integral_parts + kernel_parts + parts

    # The MTSF and the VTSF.

    @cached_property
    def _mtsf(self) -> sympy.Expr:
        trivial = trivial_mtsf(self._model.chain(absorbing=True))
        if trivial is not None:  # it is 0 or infinite
            return trivial
        return self._names.fraction(self._passage.numerator, self._passage.denominator, index=0, suffix="_f")

    @cached_property
    def _passage(self) -> _Passage:
        kernel = self._model.kernel(KernelVariant(absorbing=True))
        first_passage = kernel.chain.first_passage_chain
        failure = kernel.ending_node(0)
        rows = self._rows(kernel, first_passage)
        cycle_lengths = self._as_nodes(self._cycle_lengths(kernel, first_passage))

        def numerator_and_denominator(reduction: Reduction) -> list[Node]:
            # The denominator is the probability of a failure before the next visit to the base. Where the rows sum to
            # 1, it is also 1 minus the probability of a return without failure, and the shorter form is taken. A
            # node's `full_size` is its length when it is written out.
            denominator = reduction.visits[failure]
            complement = self._pool.one - reduction.base_circuits_avoiding_end
            if reduction.rows_sum_to_one and complement.full_size <= denominator.full_size:
                denominator = complement
            return [reduction.total_reward(cycle_lengths), denominator]

        reduction = self._shortest_reduction(rows, first_passage.base, numerator_and_denominator, end=failure)
        self._suggest_names(reduction, kernel.chain, suffix="_f")
        return _Passage(reduction, *numerator_and_denominator(reduction))

    @cached_property
    def second_moment(self) -> sympy.Expr:
        """The second moment of the time to failure, N2[0]/D[0], as `variance` derives it."""
        mtsf = self._mtsf  # its parts are named first
        if trivial_mtsf(self._model.chain(absorbing=True)) is not None:
            return mtsf
        reduction, numerator, denominator = self._passage
        times = self._remaining_times(numerator / denominator)
        total = reduction.total_reward(self._cycle_moments.square_rewards(times, self._pool.leaf))
        self._names.write([*times.values()], "_f", always_named=times.values())
        return self._names.define("N2", 0, total) / self._names.define("D", 0, denominator)

    def remaining_times(self, mtsf: sympy.Expr) -> dict[int, sympy.Expr]:
        """Return the mean time to failure from each regenerative state, in parts and in this formula for the MTSF."""
        times = self._remaining_times(self._pool.leaf(mtsf))
        return dict(zip(times, self._names.write([*times.values()], "_f", always_named=times.values())))

    @cached_property
    def _cycle_moments(self) -> CycleMoments:
        kernel = self._model.kernel(KernelVariant(absorbing=True))
        if self._symbols is None:
            return moments_in_kernel(self._model, kernel)
        return moments_in_symbols(self._symbols, kernel.chain)

    def _remaining_times(self, mtsf: Node) -> dict[int, Node]:
        """Return those times as nodes. A return to a single initial state counts as an end that adds the MTSF."""
        pool = self._pool
        kernel = self._model.kernel(KernelVariant(absorbing=True))
        first_passage = kernel.chain.first_passage_chain
        base = first_passage.base
        all_rows = self._rows(kernel, first_passage)
        rows = {state: self._as_nodes(all_rows[state]) for state in first_passage.states if state != base}
        lengths = self._cycle_moments.lengths
        rewards = {state: pool.leaf(lengths[state]) + row.get(base, pool.zero) * mtsf for state, row in rows.items()}

        def complement(circuits: Node | None) -> Node:
            return pool.one - (circuits or pool.zero)

        rows_sum_to_one = self._symbols is not None and self._may_subtract
        times = remaining_totals(rows, rewards, complement if rows_sum_to_one else None)
        if base in first_passage.states:
            times[base] = mtsf
        self._names.suggest("T_f", times, kernel.chain)
        return times

    # The steady state.

    @cached_property
    def _steady_state_measures(self) -> dict[str, sympy.Expr]:
        """Every steady-state measure that is read off the diagram. They share one elimination and one denominator."""
        kernel = self._model.kernel(KernelVariant())
        if self._recurrent_chains is None:
            recurrent_chains = kernel.chain.recurrent_chains
        else:
            recurrent_chains = self._recurrent_chains()
        system = self._model.system
        all_measures = diagram_measure_names(system, every_measure(system))
        measures = list(dict.fromkeys([*_MEASURES_OF_THE_PAPERS, *all_measures]))  # without repeats

        # A closed class is a set of states that the process never leaves. Each gets a separate range of N[k], D[k].
        by_class = [
            self._measures_in_class(kernel, embedded, measures, first_index=1 + number * len(measures))
            for number, embedded in enumerate(recurrent_chains)
        ]
        if len(by_class) == 1:
            return by_class[0]

        weights = self.class_weights()
        means = {}
        for measure in measures:
            terms = [weight * in_class[measure] for weight, in_class in zip(weights, by_class)]
            means[measure] = sympy.Add(*terms) / sympy.Add(*weights)
        return means

    def class_weights(self) -> list[sympy.Expr]:
        """Return a weight for each closed class, in proportion to the probability of ending in it."""
        kernel = self._model.kernel(KernelVariant())
        class_count = len(kernel.chain.recurrent_chains)
        # If failures do not stop the process, the ending nodes are the closed classes. The weights are their V factors.
        first_passage = kernel.chain.first_passage_chain

        def arrivals(reduction: Reduction) -> list[Node]:
            return [reduction.visits[kernel.ending_node(number)] for number in range(class_count)]

        weights = arrivals(self._shortest_reduction(self._rows(kernel, first_passage), first_passage.base, arrivals))
        return self._names.write(weights, always_named=weights)

    def _measures_in_class(
        self, kernel: Kernel, embedded: EmbeddedChain, measures: list[str], first_index: int
    ) -> dict[str, sympy.Expr]:
        """Return the measures within one closed class. The first is the availability, N[first_index]/D[first_index]."""
        if not kernel.chain.leaving[embedded.base]:
            # The class is one state with no way out, for which the kernel gives the reward per unit of time.
            return {name: sympy.sympify(self._model.cycle_reward(kernel, name)(embedded.base)) for name in measures}

        rewards = {name: self._cycle_rewards(kernel, embedded, name) for name in measures}
        up_and_total_time = self._availability_sums(rewards["availability"], self._cycle_lengths(kernel, embedded))

        # The order of elimination is chosen to make the availability short.
        reduction = self._shortest_reduction(self._rows(kernel, embedded), embedded.base, up_and_total_time)
        self._suggest_names(reduction, kernel.chain, suffix="")

        up_time, total_time = up_and_total_time(reduction)
        formulas = {"availability": self._names.fraction(up_time, total_time, first_index)}
        denominator = self._names.define("D", first_index, total_time)  # the D that `fraction` has just defined
        for index, name in enumerate(measures[1:], start=first_index + 1):
            numerator = reduction.total_reward(self._as_nodes(rewards[name]))
            formulas[name] = self._names.define("N", index, numerator) / denominator
        return formulas

    def _availability_sums(
        self, up_times: RewardByState, cycle_lengths: RewardByState
    ) -> Callable[[Reduction], list[Node]]:
        """Return the function that gives the numerator and the denominator of the availability for a reduction.

        A state whose cycle is all up time adds the same to both. Such states are summed apart, so that their sum can
        become one shared part.
        """
        always_up = {state for state in cycle_lengths if up_times[state] == cycle_lengths[state]}
        shared = self._as_nodes({state: time for state, time in up_times.items() if state in always_up})
        other_up_times = self._as_nodes({state: time for state, time in up_times.items() if state not in always_up})
        other_lengths = self._as_nodes({state: time for state, time in cycle_lengths.items() if state not in always_up})

        def up_and_total_time(reduction: Reduction) -> list[Node]:
            shared_sum = reduction.total_reward(shared)
            up_time = shared_sum + reduction.total_reward(other_up_times)
            total_time = shared_sum + reduction.total_reward(other_lengths)
            return [up_time, total_time]

        return up_and_total_time

    # The V factors alone.

    def v_factors(self, embedded: EmbeddedChain, absorbing: bool = False) -> dict[int, sympy.Expr]:
        """Return the V factor of each state of an embedded chain, in parts. If `absorbing`, they stop at a failure."""
        kernel = self._model.kernel(KernelVariant(absorbing=absorbing))

        def all_v_factors(reduction: Reduction) -> list[Node]:
            return [reduction.visits[state] for state in embedded.states]

        end = kernel.ending_node(0) if absorbing else None  # the node of the failed states
        reduction = self._shortest_reduction(
            self._rows(kernel, embedded), embedded.base, all_v_factors, end, may_fold=False
        )
        suffix = "_f" if absorbing else ""
        self._suggest_names(reduction, kernel.chain, suffix)
        nodes = all_v_factors(reduction)
        return dict(zip(embedded.states, self._names.write(nodes, suffix, always_named=nodes)))

    # The transforms.

    def transform(self, measure: str) -> sympy.Expr:
        """Return the transform of the "reliability", or of another measure's transient value, in q*[i,j] and Z*[i].

        q*[i,j] is the transform of the density of a next regeneration in j, and Z*[i] that of the reward rate during
        the cycle from i. The result equals the total reward Z* of a process that begins in an added state START, goes
        from i to j with probability q*[i,j], and otherwise returns to START.
        """
        symbols = self._symbols
        assert symbols is not None
        # An absorbing chain stops in the failed states, and the reward of the reliability is the time until then.
        chain = self._model.chain(absorbing=measure == "reliability")
        reward_name = TIME if chain.absorbing else measure
        if chain.begins_stopped:
            return sympy.Integer(0)

        rows: Rows = {START: self._model.initial_probabilities(chain)}
        if any(chain.stopped[state] for state in chain.starts):  # a start in a failed state is over at once
            rows[START][START] = 1 - sympy.Add(*rows[START].values())
        rewards = {}
        for state in regenerative_states(chain):
            targets = [target for target in successors(chain, state) if not chain.stopped[target]]
            row: Row = {target: symbols.q_star(chain, state, target) for target in targets}
            row[START] = 1 - sympy.Add(*row.values())
            rows[state] = row
            rewards[state] = symbols.z_star(chain, reward_name, state)
        if chain.absorbing:
            # These differ from the symbols of the whole chain, and may stand beside them, so they get the suffix _f.
            rows = {state: {key: _until_failure(item) for key, item in row.items()} for state, row in rows.items()}
            rewards = {state: _until_failure(amount) for state, amount in rewards.items()}
        reward_nodes = self._as_nodes(rewards)

        def total(reduction: Reduction) -> list[Node]:
            return [reduction.total_reward(reward_nodes)]

        reduction = self._shortest_reduction(rows, START, total)
        suffix = "_f*" if chain.absorbing else "*"
        self._suggest_names(reduction, chain, suffix)
        (formula,) = self._names.write(total(reduction), suffix)
        return formula

    # The inputs of an elimination, in the papers' symbols or directly from the kernel.

    def _rows(self, kernel: Kernel, embedded: EmbeddedChain) -> Rows:
        if self._symbols is None:
            return kernel.embedded_rows(embedded)
        return kernel.embedded_rows(embedded, partial(self._symbols.row, kernel.chain))

    def _cycle_lengths(self, kernel: Kernel, embedded: EmbeddedChain) -> RewardByState:
        if self._symbols is None:
            return {state: kernel.cycle_time(state) for state in embedded.states}
        return {state: self._symbols.cycle_length(kernel.chain, state) for state in embedded.states}

    def _cycle_rewards(self, kernel: Kernel, embedded: EmbeddedChain, measure: str) -> RewardByState:
        if self._symbols is None:
            reward_from = self._model.cycle_reward(kernel, measure)
        else:
            reward_from = partial(self._symbols.cycle_reward, kernel.chain, measure, may_subtract=self._may_subtract)
        return {state: reward_from(state) for state in embedded.states}

    def _as_nodes(self, rewards: RewardByState) -> dict[int, Node]:
        """Return the rewards that are not zero, as nodes."""
        return {state: self._pool.leaf(amount) for state, amount in rewards.items() if amount != 0}

    # The elimination.

    def _shortest_reduction(
        self,
        rows: Rows,
        base: int,
        formulas_of: Callable[[Reduction], list[Node]],
        end: int | None = None,
        may_fold: bool = True,
    ) -> Reduction:
        """Eliminate all the states but the base, in a way that keeps `formulas_of(reduction)` short."""
        if len(rows) > limits.FORMULA_STATES:
            raise too_large()
        node_rows = {}
        for state, row in rows.items():
            node_rows[state] = {target: self._pool.leaf(weight) for target, weight in row.items()}
        are_probabilities = self._symbols is not None
        # To *fold* is to add an eliminated state's reward to those of the states that lead to it. That can shorten a
        # sum, but the V factor of the state then no longer appears.
        return shortest_reduction(
            self._pool,
            node_rows,
            base,
            formulas_of,
            rows_sum_to_one=are_probabilities and self._may_subtract,  # using that fact brings in subtractions
            may_fold=may_fold,
            end=end,
        )

    def _suggest_names(self, reduction: Reduction, chain: Chain, suffix: str) -> None:
        """Suggest the names V[j] (in the rates, X[j]) for a reduction's visits, and L[j] for its sums of circuits.

        L[j] is the probability of returning to j by way of the states that were eliminated before it.
        """
        if self._symbols is None:
            self._names.suggest("X" + suffix, reduction.visits, chain)
        else:
            self._names.suggest("V" + suffix, reduction.visits, chain)
            self._names.suggest("L" + suffix, reduction.circuit_sums, chain)


def _until_failure(formula: sympy.Expr) -> sympy.Expr:
    """Return a formula with q_f*[i,j] and Z_f*[i] in place of q*[i,j] and Z*[i]."""
    formula = sympy.sympify(formula)
    transforms = [symbol for symbol in formula.free_symbols if "*[" in symbol.name]
    return formula.xreplace({symbol: sympy.Symbol(symbol.name.replace("*[", "_f*[", 1)) for symbol in transforms})
