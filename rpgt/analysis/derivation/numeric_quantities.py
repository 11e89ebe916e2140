"""The quantities of a derivation as numbers, looked up by the names that papers and claims files use.

=====================================  ================================================================================
name                                   meaning
=====================================  ================================================================================
a parameter or a measure               its value
p[i,j], p[i,j,k...], P[i,j]            transition probabilities: first, by way of the states k, and by any route
mu[i], period[i]                       the mean time to the first transition, and to the next regeneration
V[j]                                   the mean number of regenerations in j between two visits to the base state
mean[g], transform[g,s]                the mean of the clock g, and its Laplace transform at s
moment2[g]                             the second moment of the clock g
t, q[i,j], R[i]                        a time; then the density of a first transition at t, and the probability of none
=====================================  ================================================================================

A regeneration is an entry into a state with all of its clocks fresh. The probabilities and the mean times come from a
numeric *kernel*, and no formula is derived. So these values are an independent check on a formula.
"""

import decimal
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rpgt.analysis.method import Method, Question, choose_method, require_numbers, require_regeneration
from rpgt.analysis.preparation import prepared_for_formulas
from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.analysis.steady.variance import second_moment_of_clock
from rpgt.elimination.states import balance
from rpgt.errors import LimitError, MissingValueError, RPGTError, UnderflowError
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.numbers import DecimalKernel
from rpgt.kernel.subordinated import SubordinatedChain
from rpgt.kernel.symbols import parse_indexed_name
from rpgt.model.diagram import Transition
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.arithmetic import WIDE, to_decimal, to_float
from rpgt.model.expressions.expression import variable
from rpgt.model.measures import as_operand, diagram_measure_names, is_of_failure_time, measure_dependencies
from rpgt.model.scope import Scope
from rpgt.model.system import System
from rpgt.number import Number

# A printed formula may subtract nearly equal quantities, so they are computed to far more digits than a float has.
_DIGITS = 60

# How closely two results must agree in `checked_for_underflow`.
_RELATIVE_TOLERANCE = 1e-12  # a little above the rounding error of floats
_ABSOLUTE_TOLERANCE = 1e-290  # near the smallest positive float


class Evaluator:
    """The values of one model's quantities.

    Parameters
    ----------
    system : System
        The model as the user stated it.
    base : callable, optional
        A function that returns the name of the base state. It is called only for V[j], as the choice can be slow.
    t : Fraction, optional
        The time for t, q[i,j] and R[i].
    seed : int, optional
        The seed of the *stand-ins*: random tiny numbers that the kernel uses for probabilities that underflow.
    method : Method, optional
        The method for the model's formulas, if that has already been chosen.

    Attributes
    ----------
    system : System
        The model that a derivation uses, in which overlapping clocks may be written as stages. Names refer to its
        states.
    errors : dict of str to float
        The relative error bound of each measure so far. It is not estimated for an expression.
    """

    def __init__(
        self,
        system: System,
        base: Callable[[], str] | None = None,
        t: Fraction | None = None,
        seed: int = 0,
        method: Method | None = None,
    ) -> None:
        self.system, _ = prepared_for_formulas(system)
        self._stated_system = system
        self._base = base
        self._t = t
        self._seed = seed
        self._method = method
        self._kernel: DecimalKernel | None = None
        self._exact_values: dict[str, Number] = {}
        self._measures: dict[str, Number] = {}
        self.errors: dict[str, float] = {}

    def number(self, name: str) -> float:
        """Return the value of a name as a float."""
        return self.checked_for_underflow(lambda evaluator: float(to_float(evaluator.exact_value(name))))

    def number_if_any(self, name: str) -> float | None:
        """Return the same, or None if the model lacks a value or a distribution for it, or if it underflows."""
        try:
            return self.number(name)
        except (MissingValueError, UnderflowError):
            return None

    def checked_for_underflow(self, compute: Callable[["Evaluator"], float]) -> float:
        """Return `compute(self)`, or raise `UnderflowError` if that depends on probabilities too small for floats.

        If the kernel has used stand-ins, the result is computed again with other ones, and must stay the same.
        """
        try:
            value = compute(self)
            if not self._has_stand_ins():
                return value
            second_value = compute(self._with_other_stand_ins)
        except LimitError:
            if self._has_stand_ins():  # the stand-ins are so extreme that they may be what passed the limit
                raise UnderflowError from None
            raise
        if not math.isclose(value, second_value, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE):
            raise UnderflowError
        return value

    def _has_stand_ins(self) -> bool:
        return self._kernel is not None and self._kernel.has_stand_ins

    @cached_property
    def _with_other_stand_ins(self) -> "Evaluator":
        return Evaluator(self._stated_system, self._base, self._t, seed=1, method=self._method)

    def exact_value(self, name: str) -> Number:
        """Return the value of a name with all of its digits, as a Fraction unless it is infinite.

        There is no check for underflow here.
        """
        if name in self.system.parameters:
            return self.system.values(variable(name))
        if name not in self._exact_values:
            self._exact_values[name] = self._computed(name)
        return self._exact_values[name]

    def _computed(self, name: str) -> Number:
        is_indexed = "[" in name
        with decimal.localcontext(WIDE, prec=_DIGITS):  # WIDE has practically no limit on the exponent
            if is_indexed:
                letter, indices = parse_indexed_name(name)
                value = self._indexed_quantity(letter, indices)
            elif name == "t":
                value = self._time()
            else:
                value = self._measure(name)
        if is_indexed and abs(value) < math.inf:
            return Fraction(value)  # however tiny it is, since a formula may divide one such value by another
        return as_operand(value)  # a Fraction that is 0 below the range of floats, or else an infinite float

    def _time(self) -> Fraction:
        if self._t is None:
            raise RPGTError(
                "t, q[i,j] and R[i] depend on the time, so they have no single value; use them in a formula"
            )
        return self._t

    def _measure(self, name: str) -> Number:
        if name not in self._measures:
            # A measure such as the profit is an expression in basic ones: the MTSF and the steady-state measures.
            basic_names, _ = measure_dependencies(self._stated_system, [name])
            needs_steady_state = not all(is_of_failure_time(self._stated_system, basic) for basic in basic_names)
            # All the steady-state measures come from one solution, so the others are kept too.
            others = diagram_measure_names(self._stated_system) if needs_steady_state else []
            solution = compute_measures(self._stated_system, [name, *others], digits=_DIGITS)
            warn_of(solution.notes)
            self._measures.update(solution.measures)
            self.errors.update(solution.errors)
        return self._measures[name]

    # The quantities with indices.

    def _get_kernel(self) -> DecimalKernel:
        """Return the kernel. It is made only when needed, because a model that has none may still have measures."""
        if self._kernel is None:
            if self._method is None:
                self._method = choose_method(self._stated_system, Question.FORMULAS)
            require_regeneration(self._method)
            require_numbers(self._method)
            self._kernel = DecimalKernel(self.system, self._method.chain, self.system.values, self._seed)
        return self._kernel

    def _indexed_quantity(self, letter: str, indices: list[str]) -> Any:
        """Return the value of letter[indices], as a decimal, a float or an integer."""
        if letter in ("mean", "transform"):
            return self._clock_quantity(letter, indices)
        if letter == "moment2":
            return second_moment_of_clock(self.system, self._get_kernel(), self.system.names.find(indices[0], "clock"))
        states = [self.system.diagram.find(index.strip()) for index in indices]
        if letter in ("q", "R"):
            return self._q_or_r(*states)
        if letter == "V":
            return self._v_factors.get(states[0], 0)
        kernel_method = getattr(self._get_kernel(), letter)  # p, P, mu or period
        return kernel_method(*states)

    def _clock_quantity(self, letter: str, indices: list[str]) -> Number:
        """Return mean[g] or transform[g,s].

        Both come from a single state in which the clock g races against a transition of rate s. The probability that
        the clock expires first is its Laplace transform at s. With s = 0, the mean time in the state is its mean.
        """
        clock = self.system.names.find(indices[0], "clock")
        s = Scope(self.system.names).expression(indices[-1] if len(indices) > 1 else 0)
        kernel = self._get_kernel()
        rate = to_decimal(self.system.values(s))
        race = SubordinatedChain.of_one_clock(clock, escape_rate=rate)
        (outcome,) = kernel.solve_occupancy(race)  # the state has the number 0
        if letter == "mean":
            return outcome[0, None]  # the mean time in it
        return outcome[0, clock]  # the probability that the clock expires in it

    @cached_property
    def _v_factors(self) -> dict[int, Number]:
        """The V factor of each regenerative state that the base state leads to."""
        assert self._base is not None, "V[j] needs a base state"
        kernel = self._get_kernel().prepare()  # this solves the cycles of all the states at once, which is faster
        base = self.system.diagram.find(self._base())
        classes_with_base = [embedded for embedded in kernel.chain.recurrent_chains if base in embedded.states]
        if not classes_with_base:
            raise RPGTError(f"state {self._base()} does not recur at these values, so it cannot be the base")

        # The row of a state is its transition probabilities multiplied by `kernel.scale(state)`, which for a state with
        # rates alone is the total rate. So the solution x of the balance equations is proportional to V / scale.
        rows = kernel.embedded_rows(EmbeddedChain(classes_with_base[0].states, base))
        v_factors: dict[int, Number] = {base: 1}
        for state, x in balance(rows, base).items():
            if state != base:
                v_factors[state] = x * kernel.scale(state) / kernel.scale(base)
        return v_factors

    def _q_or_r(self, state: int, target: int | None = None) -> float:
        """Return q[state, target], or without a target R[state]."""
        diagram = self.system.diagram
        t = np.array(float(self._time()))
        durations = {
            clock: duration(clock, self.system.clocks[clock], self.system.values)
            for clock in diagram.running_clocks.get(state, ())
        }
        transitions = [diagram.transitions[index] for index in self._get_kernel().chain.leaving[state]]
        first_transition = _FirstTransition(self.system, transitions, durations, state in diagram.after_states)
        if target is None:
            return first_transition.survival(t)
        return first_transition.density(t, diagram.states[target].name)


class _FirstTransition:
    """The distribution of the first transition out of a state, after an entry with fresh clocks.

    Usually the rates and the clocks race, and the first to fire decides the transition. But if `is_drawn_on_entry` (the
    model file's `after`), one transition is drawn on entry, and only its clock runs. The `weight` of a transition is
    its rate, or if it has a clock, the probability of that branch. `durations` has the distribution of each clock.
    """

    def __init__(
        self, system: System, transitions: list[Transition], durations: dict[str, Duration], is_drawn_on_entry: bool
    ) -> None:
        self._values = system.values
        self._is_discrete = system.time == "discrete"
        self._transitions = transitions
        self._durations = durations
        self._is_drawn_on_entry = is_drawn_on_entry
        rates = [self._values(transition.weight) for transition in transitions if not transition.clock]
        self._total_rate = float(sum(rates))

    def survival(self, t: np.ndarray) -> float:
        """Return the probability that no transition has happened by time t."""
        if not self._is_drawn_on_entry:
            return self._race(t, expiring_clock=None)
        return sum(
            self._weight(transition) * float(self._durations[str(transition.clock)].survival(t))
            for transition in self._transitions
        )

    def density(self, t: np.ndarray, target: str) -> float:
        """Return the density of a first transition to the target at time t; in discrete time, its probability."""
        to_target = [transition for transition in self._transitions if transition.target == target]
        if not self._is_drawn_on_entry:
            return sum(self._weight(transition) * self._race(t, transition.clock) for transition in to_target)
        return sum(self._weight(transition) * self._clock_density(str(transition.clock), t) for transition in to_target)

    def _weight(self, transition: Transition) -> float:
        return float(self._values(transition.weight))

    def _clock_density(self, clock: str, t: np.ndarray) -> float:
        distribution = self._durations[clock]
        if self._is_discrete:
            return float(distribution.survival(t) - distribution.survival(t + 1))
        return float(distribution.density(t))

    def _race(self, t: np.ndarray, expiring_clock: str | None) -> float:
        """Return the probability that nothing fires before t; or, given a clock, the density of its winning at t."""
        if self._is_discrete:
            no_rate_fires = (1 - self._total_rate) ** t  # the rates are probabilities per step
        else:
            no_rate_fires = np.exp(-self._total_rate * t)
        clock_factors = [
            distribution.density(t) if clock == expiring_clock else distribution.survival(t)
            for clock, distribution in self._durations.items()
        ]
        return float(no_rate_fires * math.prod(clock_factors))
