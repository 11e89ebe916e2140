"""A model as the formulas see it: which transitions it has, and its kernels in SymPy.

A *clock* is a time that need not be exponential, such as a repair time. A *regeneration* is an entry into a state with
all of its clocks fresh, and a *regeneration cycle* lasts until the next one. A *kernel* gives, for a cycle from each
state, where it leads and how long it spends in each state. A *chain* is the structure alone: the numbered states and
the transitions that can happen.

The kernel accumulates a cycle's totals in *slots*: one for the time in each state, and one for the number of times that
each clock expires in each state. A *reward* is what a measure counts, such as the up time for the availability, and is
a weighted sum of slots.
"""

import dataclasses
from collections.abc import Callable, Collection
from functools import cached_property, partial

import numpy as np
import sympy

from rpgt.analysis.derivation.formulas.equal_rates import EqualRates, RatePair
from rpgt.analysis.derivation.formulas.kept_parameters import KeptParameters
from rpgt.analysis.method import Method, Question, choose_method, clocks_as_stages, require_regeneration
from rpgt.analysis.preparation import prepared_for_formulas
from rpgt.elimination.polynomials import tidy
from rpgt.elimination.states import Row
from rpgt.errors import listed, warn
from rpgt.kernel.chain import Chain, chain_of, outcomes, possible_transitions
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.rewards import reward
from rpgt.kernel.stable import StableKernel
from rpgt.kernel.symbols import Symbolic, in_base_parameters, variable
from rpgt.kernel.transforms import SymbolicDistribution
from rpgt.kernel.weighted_formulas import WeightedSymbolicKernel
from rpgt.model.system import System


@dataclasses.dataclass(frozen=True)
class KernelVariant:
    """Which of a model's symbolic kernels is wanted.

    Attributes
    ----------
    terms : str
        How the clocks appear. With "parameters", each has the distribution that the model gives it. With "transforms",
        a clock g is left unspecified, as its Laplace transform g*(s) and its mean. "conditional" is like "parameters",
        but a bivariate exponential repair time is conditional on the failure time before it. "floats" is like
        "parameters", in forms that keep their digits in floating point.
    absorbing : bool
        Whether the process stops in the first failed state, as it does for the MTSF and the reliability.
    discount : sympy.Expr
        With a discount s, what happens at time t into a cycle counts exp(-st), so the kernel has Laplace transforms.
    weighted_by_time : bool
        If true, what happens at time t into a cycle counts t. A transition probability p then becomes the papers' mean
        contribution m.
    merged_rates : frozenset of RatePair
        The pairs of exit rates that are taken to be equal. Only `SymbolicModel` sets this.
    """

    terms: str = "parameters"
    absorbing: bool = False
    discount: sympy.Expr = 0
    weighted_by_time: bool = False
    merged_rates: frozenset[RatePair] = frozenset()


def regenerative_states(chain: Chain) -> list[int]:
    """Return the states in which the process can regenerate."""
    return [int(state) for state in np.flatnonzero(chain.regenerative)]


class SymbolicModel:
    """A model that is ready for formulas. If it has no derivation, `chain` and `kernel` raise the error.

    Parameters
    ----------
    system : System
        The model as the user stated it.
    method : Method, optional
        The method for its formulas, if that has already been chosen.
    kept : collection of str, optional
        The parameters that stay symbols. Any other that is defined by others is replaced by its definition.
    all_or_none : bool, optional
        What to do if the formulas must leave out a transition whose rate is zero at present. If true, they leave out
        all such transitions. A repair rate of zero then gives the formulas of a system without repair.

    Attributes
    ----------
    method : Method
        The method of solution.
    system : System
        The model that is derived: the user's, with any overlapping Erlang clocks written as exponential stages.
    stages : dict
        The number of stages of each such clock.
    stage_parameters : set of str
        The parameters that decide those numbers. They shape the diagram, so formulas hold only for their values.
    transform_variable : sympy.Symbol
        The s of a Laplace transform, or in discrete time the h of a geometric transform Σ h^t f(t).
    given_failure_time : sympy.Symbol
        The symbol x of the failure time on which the "conditional" kernel depends.
    kept_parameters : KeptParameters
        The definitions of the parameters in `kept`.
    equal_rates : EqualRates
        The pairs of exit rates that the kernels have shown to be equal at the model's values.
    """

    def __init__(
        self, system: System, method: Method | None = None, kept: Collection[str] = (), all_or_none: bool = False
    ) -> None:
        self.method = method or choose_method(system, Question.FORMULAS)
        self.system = self.method.system
        _, self.stages = prepared_for_formulas(system)
        self.is_discrete = system.time == "discrete"
        self._stated_system = system
        self._values = system.values
        self.kept = kept
        self._all_or_none = all_or_none

        self.stage_parameters: set[str] = set()
        for clock in clocks_as_stages(system, self.method.chain):
            if gamma_form := self.system.clocks[clock].gamma_form:
                shape, _ = gamma_form  # the shape of an Erlang distribution is its number of stages
                self.stage_parameters.update(self._values.sources(shape))

        # `variable` adds a prime if the model has a parameter of the same name.
        self.transform_variable = variable("h" if self.is_discrete else "s", system.parameters)
        self.given_failure_time = variable("x", self.system.parameters)
        self.kept_parameters = KeptParameters(self._values, kept)
        self.equal_rates = EqualRates(self._values, self.kept_parameters.substituted)
        self._kernels: dict[KernelVariant, SymbolicKernel] = {}
        self._weighted_kernels: dict[SymbolicKernel, WeightedSymbolicKernel] = {}

    @cached_property
    def rates_with_brackets(self) -> list[sympy.Expr]:
        """The rates that the author wrote as a product with a sum in it, such as a*(1 - r)."""
        rates = map(Symbolic(), dict.fromkeys(transition.weight for transition in self.system.diagram.transitions))
        return [rate for rate in rates if rate.is_Mul and any(factor.is_Add for factor in rate.args)]

    @property
    def transform_discount(self) -> sympy.Expr:
        """The discount with which a kernel gives transforms in `transform_variable`.

        In discrete time each step must count h. A discount d makes it count 1/(1 + d), so d is (1 - h)/h.
        """
        if self.is_discrete:
            return (1 - self.transform_variable) / self.transform_variable
        return self.transform_variable

    @cached_property
    def to_sympy(self) -> Symbolic:
        """The translator into SymPy: call it on one of the model's expressions, or its `lookup` on a parameter."""
        if self.stage_parameters:
            warn(
                f"the formulas hold only for the present value of {listed(sorted(self.stage_parameters))}, which sets "
                "the number of stages"
            )
        return in_base_parameters(self._values, self.stage_parameters, self.kept)

    def chain(self, absorbing: bool = False) -> Chain:
        """Return the chain on which formulas are derived, or raise an error if it has no regenerations to derive from.

        An absorbing chain stops in the first failed state. It serves the MTSF and the reliability.
        """
        require_regeneration(self._method_until_failure if absorbing else self.method)
        return chain_of(self.system, self._kept_transitions, absorbing)

    @cached_property
    def _method_until_failure(self) -> Method:
        """The method for the absorbing chain.

        Clocks of different ages may meet only after a failure. Then the MTSF has a formula, though the steady state has
        none.
        """
        return choose_method(self._stated_system, Question.FORMULAS_UNTIL_FAILURE)

    @cached_property
    def _kept_transitions(self) -> np.ndarray:
        """Whether the formulas include each transition.

        A transition that cannot happen at the present values, as when its rate is 0, could at other values. So it is
        included, unless that would change which states recur or whether failure is certain: the formula would then be
        wrong at the present values.
        """
        diagram = self.system.diagram
        kept = possible_transitions(self.system, self._values)
        candidates = [
            index
            for index in np.flatnonzero(~kept).tolist()
            if tidy(self.to_sympy(diagram.transitions[index].weight)) != 0
        ]
        left_out = []
        if candidates:
            present_outcomes = outcomes(diagram, kept)  # the closed classes, and whether failure is certain
            # Try to include all the candidates at once. Where that changes the outcomes, try each half in turn.
            groups = [candidates]
            while groups:
                group = groups.pop()
                with_group = kept.copy()
                with_group[group] = True
                if outcomes(diagram, with_group) == present_outcomes:
                    kept = with_group
                elif len(group) > 1 and not self._all_or_none:
                    middle = len(group) // 2
                    groups += [group[middle:], group[:middle]]  # the first half is popped first
                else:
                    left_out += group
        self._warn_of_omissions(left_out)
        return kept

    def _warn_of_omissions(self, left_out: list[int]) -> None:
        """Warn of the initial states and the transitions that the formulas leave out."""
        diagram = self.system.diagram
        impossible_starts = [
            state
            for state, probability in diagram.mixture  # the initial distribution, if there are several initial states
            if probability.names and self._values.get(probability) == 0  # it has parameters, and is 0 at present
        ]
        if impossible_starts:
            warn(
                f"the formulas leave out a start in {listed(impossible_starts)}, whose probability is zero at the "
                "present values"
            )
        if left_out:
            transitions = [diagram.transitions[index] for index in left_out]
            names = listed(f"{item.source} -> {item.target} ({item.clock or item.weight})" for item in transitions)
            warn(
                f"the formulas leave out {names}: it cannot happen at the present values, and would change which "
                "states recur or whether failure is certain; give it a value above zero to include it"
            )

    def kernel(self, variant: KernelVariant) -> SymbolicKernel:
        """Return one of the model's kernels. Each is made once, and remembers what it has computed."""
        if variant not in self._kernels:
            distributions = self._distributions(variant.terms)
            kernel_class = StableKernel if variant.terms == "floats" else SymbolicKernel
            self._kernels[variant] = kernel_class(
                self.chain(variant.absorbing),
                self.to_sympy,
                distributions.__getitem__,
                partial(self.equal_rates.representative, variant.merged_rates),
                variant.discount,
                variant.weighted_by_time,
            )
        return self._kernels[variant]

    def weighted(self, kernel: SymbolicKernel) -> WeightedSymbolicKernel:
        """Return one of the model's kernels, weighted by the time since the regeneration, which includes any pauses."""
        if kernel not in self._weighted_kernels:
            self._weighted_kernels[kernel] = WeightedSymbolicKernel(kernel, self.to_sympy)
        return self._weighted_kernels[kernel]

    def _distributions(self, terms: str) -> dict[str, SymbolicDistribution]:
        """Return the distribution of each clock, in these terms."""
        return {
            clock: SymbolicDistribution(
                clock,
                distribution,
                self.to_sympy,
                unspecified=terms == "transforms",
                given=self.given_failure_time if terms == "conditional" else None,
                steps=self.is_discrete,
                in_floats=terms == "floats",
            )
            for clock, distribution in self.system.clocks.items()
        }

    def formula_with_cases(self, compute: Callable[[SymbolicKernel], sympy.Expr], variant: KernelVariant) -> sympy.Expr:
        """Return `compute(kernel)` for a variant of the kernel.

        If that formula would divide by zero, because two exit rates are equal at the model's values, the result is a
        `sympy.Piecewise` with further cases for equal rates.
        """

        def derive_merging(pairs: frozenset[RatePair]) -> sympy.Expr:
            kernel = self.kernel(dataclasses.replace(variant, merged_rates=pairs))
            return sympy.sympify(compute(kernel), strict=True)

        return self.equal_rates.with_cases(derive_merging)

    def kernel_at_values(self, variant: KernelVariant) -> SymbolicKernel:
        """Return a variant of the kernel whose formulas hold at the model's values, with no need for cases.

        If the general formulas would divide by zero there, all the exit rates that are equal there are taken as one.
        """
        kernel = self.kernel(variant)
        amounts = [
            amount for state in regenerative_states(kernel.chain) for amount in kernel.cycle_occupancy(state).values()
        ]
        if not self.equal_rates.pairs or not self.equal_rates.divides_by_zero(sympy.Tuple(*amounts)):
            return kernel
        return self.kernel(dataclasses.replace(variant, merged_rates=frozenset(self.equal_rates.pairs)))

    @property
    def assumed_equalities(self) -> list[RatePair]:
        """The equalities between rates on which any formula so far depends, each with its common terms cancelled."""
        merged = {pair for variant in self._kernels for pair in variant.merged_rates}
        equalities = []
        for first, second in self.equal_rates.pairs:
            if (first, second) in merged:
                terms = sympy.Add.make_args(sympy.expand(first - second))
                positive = sympy.Add(*(term for term in terms if not term.could_extract_minus_sign()))
                sides = (positive, positive - sympy.Add(*terms))
                equalities.append(tuple(sorted(sides, key=lambda side: (side.is_number, str(side)))))
        return list(dict.fromkeys(equalities))

    def initial_probabilities(self, chain: Chain) -> Row:
        """Return the probability of beginning in each state. If the chain is absorbing, failed states are left out."""
        probabilities = self.kernel(KernelVariant(absorbing=chain.absorbing)).initial_probabilities()
        return {state: probability for state, probability in probabilities.items() if not chain.stopped[state]}

    def cycle_reward(self, kernel: Kernel, measure: str) -> Callable[[int], sympy.Expr]:
        """Return the function that gives a measure's mean reward in a regeneration cycle from a state.

        Like all of the kernel's totals for a state, the reward is multiplied by `kernel.scale(state)`. That is 1 for a
        state with clocks. For a state with rates alone it is the total exit rate, which avoids a division.
        """
        coefficients = reward(self.system, kernel.chain, measure).by_slot(kernel.value)  # the weight of each slot

        def reward_from(state: int) -> sympy.Expr:
            slot_totals = kernel.cycle_occupancy(state)
            terms = [coefficients[slot] * total for slot, total in slot_totals.items() if slot in coefficients]
            return sympy.Add(*terms)

        return reward_from
