"""What the values of a model must satisfy.

Rates cannot be negative, the probabilities of a clock's branches must sum to 1, and so on. `requirements` lists these
conditions as data, apart from any values. `check_values` tests them at one set of parameter values (a "point") and
explains what fails. `valid_points` tests them at all the points of a sweep at once.

A clock is a time with any distribution, such as a repair time. A "branch" is one of the transitions that may follow
when it expires. In a state with `after`, the branch is drawn on entry instead, and the clock of that branch then gives
the time in the state. The "weight" of a transition is its rate, its probability per step, or that of its branch.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from rpgt.errors import MissingValueError, Problems, RPGTError
from rpgt.graphical.classes import groups
from rpgt.model.diagram import ONE, Diagram, Tie, Transition
from rpgt.model.distributions.base import Distribution
from rpgt.model.distributions.distribution import without_numbers
from rpgt.model.expressions.arithmetic import DivisionByZeroError, to_float
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.values import Values
from rpgt.model.value_kinds import ValueKind
from rpgt.number import Number, Operand

# The key, in a system's `places`, of the place of the initial state. No declared name can have brackets.
INITIAL_PLACE = "(initial)"

# One wrong parameter may break thousands of transitions. The same fault is reported at no more than this many places.
_MOST_PLACES = 3

# A user who wants a state that takes no time writes the rate 1/0, or gives zero for one of these arguments of a clock.
_DURATION_ARGUMENTS = ("value", "mean", "scale", "high")
_ZERO_TIME_ADVICE = (
    "; for a time of zero, leave that state out and lead the transitions into it straight to the next state, as in "
    "{from: worn, to: new, rate: a, event: replaced}, with `restart: true` if clocks start afresh; a measure can count "
    "the event"
)


class SystemParts(Protocol):
    """The parts of a `System` that the requirements are about. `System` imports this module to check itself."""

    @property
    def time(self) -> str:
        """Either "continuous" or "discrete"."""

    @property
    def diagram(self) -> Diagram:
        """The states and transitions."""

    @property
    def clocks(self) -> Mapping[str, Distribution]:
        """The distribution of each clock."""

    @property
    def ties(self) -> Mapping[str, Tie]:
        """For each repair clock that is correlated with a lifetime, that correlation."""

    def place(self, name: str) -> str:
        """Return the file and line at which a name is declared."""


class Requirement(NamedTuple):
    """The condition that the sum of some expressions is a value of a certain kind."""

    where: str  # the place in the model, for the error message
    what: str  # the name of the quantity, for the error message
    terms: tuple[Expr, ...]  # often only one
    kind: ValueKind


def requirements(system: SystemParts) -> Iterator[Requirement]:
    """Yield the requirements of the diagram, the clocks and the ties."""
    cache = system.diagram.cache  # shared by all the models that differ only in their values
    if "requirements" not in cache:
        cache["requirements"] = _without_repeats(_requirements_of_diagram(system))
    yield from cache["requirements"]

    for name, distribution in system.clocks.items():
        is_number_of_steps = distribution.fixed and system.time == "discrete"  # `fixed` means deterministic
        for what, expression, kind in distribution.requirements():
            yield Requirement(system.place(name), what, (expression,), ValueKind.WHOLE if is_number_of_steps else kind)

    for name, tie in system.ties.items():
        kind = ValueKind.CORRELATION if tie.copula == "gaussian" else ValueKind.PROBABILITY_BELOW_ONE
        yield Requirement(system.place(name), "the tie's correlation", (tie.correlation,), kind)


def _without_repeats(candidates: Iterable[Requirement]) -> list[Requirement]:
    """Return the requirements, with each condition at only the first few places that make it."""
    times_seen: Counter[tuple[tuple[Expr, ...], ValueKind]] = Counter()
    kept = []
    for requirement in candidates:
        condition = (requirement.terms, requirement.kind)
        times_seen[condition] += 1
        if times_seen[condition] <= _MOST_PLACES:
            kept.append(requirement)
    return kept


def _requirements_of_diagram(system: SystemParts) -> Iterator[Requirement]:
    diagram = system.diagram
    is_discrete = system.time == "discrete"
    yield from _capacity_requirements(diagram)
    yield from _initial_requirements(diagram, system.place(INITIAL_PLACE))
    yield from _weight_requirements(diagram, is_discrete)
    yield from _state_sum_requirements(diagram, is_discrete)
    yield from _clock_sum_requirements(diagram)


def _first_of_each(index_groups: Iterable[Sequence[int] | np.ndarray]) -> list[int]:
    """Return as many indices of each group as a fault is reported at, all in increasing order."""
    return sorted(index for group in index_groups for index in group[:_MOST_PLACES])


def _capacity_requirements(diagram: Diagram) -> Iterator[Requirement]:
    states_by_capacity = diagram.capacities
    for index in _first_of_each(states_by_capacity.values()):
        state = diagram.states[index]
        yield Requirement(state.where, "capacity", (state.capacity,), ValueKind.PROBABILITY)


def _initial_requirements(diagram: Diagram, where: str) -> Iterator[Requirement]:
    """Require that the probabilities of the initial states, if there are several, form a distribution."""
    probabilities = tuple(probability for _, probability in diagram.mixture)
    for probability in probabilities:
        yield Requirement(where, "a probability", (probability,), ValueKind.PROBABILITY)
    if probabilities:
        yield Requirement(where, "the sum of the probabilities", probabilities, ValueKind.ONE)


def _weight_requirements(diagram: Diagram, is_discrete: bool) -> Iterator[Requirement]:
    """Require that the weight of each transition is a rate or a probability, as the case may be."""
    transitions: Sequence[Transition] = diagram.transitions
    has_only_rates = not is_discrete and not diagram.branches
    if has_only_rates:
        # Such a model may be very large, so NumPy picks out the first few transitions with each distinct rate.
        _, rate_of_transition = diagram.weights  # an array of labels, which are equal where the rates are
        transitions_by_rate = groups(rate_of_transition, np.arange(len(transitions)))
        transitions = [transitions[index] for index in _first_of_each(transitions_by_rate)]
    for transition in transitions:
        if transition.clock or is_discrete:
            yield Requirement(transition.where, "probability", (transition.weight,), ValueKind.PROBABILITY)
        else:
            yield Requirement(transition.where, "rate", (transition.weight,), ValueKind.NOT_NEGATIVE)


def _state_sum_requirements(diagram: Diagram, is_discrete: bool) -> Iterator[Requirement]:
    """Require the right sum of the probabilities out of each state that has `after`, or that is in discrete time."""
    if not is_discrete and not diagram.branches:
        return  # the model has only rates
    probabilities_by_state: dict[str, list[Expr]] = {}
    for transition in diagram.transitions:
        if is_discrete or transition.after:
            probabilities_by_state.setdefault(transition.source, []).append(transition.weight)
    for name, probabilities in probabilities_by_state.items():
        index = diagram.number[name]
        where = diagram.states[index].where
        if index in diagram.after_states:
            yield Requirement(where, "the sum of the branch probabilities", tuple(probabilities), ValueKind.ONE)
        else:
            # What is left over is the probability of staying in the state for another step.
            yield Requirement(where, "the sum of the step probabilities", tuple(probabilities), ValueKind.AT_MOST_ONE)


def _clock_sum_requirements(diagram: Diagram) -> Iterator[Requirement]:
    """Require that the probabilities of the branches of each clock in each state sum to 1."""
    for (state, clock), branches in diagram.branches.items():
        probabilities = tuple(diagram.transitions[branch].weight for branch in branches)
        if probabilities != (ONE,) and state not in diagram.after_states:
            what = f"the sum of the branch probabilities of clock {clock!r}"
            yield Requirement(diagram.states[state].where, what, probabilities, ValueKind.ONE)


def check_values(system: SystemParts, values: Values, problems: Problems) -> None:
    """Add to `problems` each parameter that cannot be evaluated, each invalid clock and each requirement that fails."""
    for name, error in values.faults.items():
        problems.add(system.place(name), error)

    for name, distribution in system.clocks.items():
        if distribution.copy_of:
            continue  # the clock that it copies is checked
        # A distribution whose parameters have no values yet cannot be checked in numbers, and that is no fault.
        with problems.at(system.place(name)), suppress(MissingValueError):
            _require_kind_of_time(distribution, system.time)
            distribution.check(values)

    for requirement in requirements(system):
        violation = _violation(requirement, values)
        if violation:
            problems.add(requirement.where, violation)


def _require_kind_of_time(distribution: Distribution, time: str) -> None:
    if distribution.family == "general" or time in distribution.times:  # an unspecified distribution suits both kinds
        return
    remedy = "geometric, discrete_weibull or deterministic" if time == "discrete" else "`time: discrete`"
    raise RPGTError(f"{distribution} is not a distribution for {time} time; use {remedy}")


def _violation(requirement: Requirement, values: Values) -> str | None:
    """Return what is wrong if a requirement fails. Return None if it holds, or if missing values leave that open."""
    _, what, terms, kind = requirement
    try:
        total = _total([values.get(term) for term in terms])
        # Probabilities must sum to 1 whatever the missing values are, so that sum is tested at arbitrary ones.
        is_symbolic = total is None and kind is ValueKind.ONE
        if is_symbolic:
            arbitrary = _with_arbitrary_values(values)
            total = _total([arbitrary.get(term) for term in terms])
    except RPGTError as error:
        if what == "rate" and isinstance(error, DivisionByZeroError):
            return f"{error}{_ZERO_TIME_ADVICE}"
        return str(error)
    if total is None or kind.allows(total):
        return None

    written = " + ".join(terms)  # an Expr is also its text
    if is_symbolic:
        return f"{what}, {written}, is not always 1; write one branch as 1 minus the others"
    in_digits = f"{float(total):.15g}"  # enough digits to show how a sum misses 1
    if written != in_digits:
        written = f"{written} = {in_digits}"
    message = f"{what} is {written}, but {kind.demand}"
    if total == 0 and kind is ValueKind.POSITIVE and what in _DURATION_ARGUMENTS:
        message += _ZERO_TIME_ADVICE
    return message


def _total(terms: list[Operand]) -> Number | None:
    """Return the sum of one or more values, or None if one of them is None."""
    if any(term is None for term in terms):
        return None
    total: Number = sum(terms[1:], terms[0])  # starting from the first term saves copying a single array
    return total


def _with_arbitrary_values(values: Values) -> Values:
    """Return the same values, with an arbitrary one for each parameter that has none.

    The new values lie between 0.1 and 0.9, so they can be probabilities. They have nine random digits, so an identity
    is very unlikely to hold by coincidence. The seed is fixed, so a model is always judged in the same way.
    """
    generator = random.Random(0)
    arbitrary = {}
    for name, definition in values.definitions.items():
        if definition is None:
            arbitrary[name] = Fraction(generator.randrange(10**8, 9 * 10**8), 10**9)
    return Values(values.definitions, arbitrary)


def valid_points(system: SystemParts, values: Values) -> np.ndarray | bool:
    """Return whether each point of a sweep meets every requirement. A plain True stands for all the points.

    `values` has an array, with an entry for each point, for each parameter that varies.
    """
    conditions = {(requirement.terms, requirement.kind) for requirement in requirements(system)}
    valid: np.ndarray | bool = True
    with np.errstate(all="ignore"):
        # Every parameter must be finite, even one that no requirement uses.
        to_test = [(value, ValueKind.REAL) for value in values.named.values() if isinstance(value, np.ndarray)]
        for terms, kind in conditions:
            term_values = [values.get(term) for term in terms]
            total: Operand = _total([None if value is None else to_float(value) for value in term_values])
            if total is not None:
                to_test.append((total, kind))
        for array, kind in to_test:
            if not _is_surely_allowed(array, kind):
                valid = valid & np.isfinite(array) & kind.allows(array)
    return valid


def _is_surely_allowed(array: np.ndarray, kind: ValueKind) -> bool:
    """Return whether the least and greatest entries show that all are allowed, which is faster than testing each."""
    if kind is ValueKind.WHOLE:
        return False  # this is the only kind that is not an interval
    return all(math.isfinite(extreme) and kind.allows(extreme) for extreme in {array.min(), array.max()})


def require_distributions(system: SystemParts, states: Iterable[int]) -> None:
    """Raise an error if a general clock, which has no distribution to give numbers, runs in one of these states."""
    for state in states:
        for clock in system.diagram.running_clocks[state]:
            distribution = system.clocks[clock]
            if distribution.family == "general":
                where = system.diagram.states[state].where
                raise MissingValueError(f"{where}: {without_numbers(distribution.copy_of or clock)}")
