"""The MTSF and the steady-state measures of a model at its own parameter values, with their error bounds.

There are three kinds of measure:

- The MTSF is the mean time until a failed state is first entered. It is infinite unless failure is certain. The VTSF
  is the variance of that time.
- A *diagram measure*, such as the availability, is a reward that accrues with the time in some states or with the
  number of some transitions. By the renewal-reward theorem, its value is the mean reward between two entries into one
  regenerative state, divided by the mean time between them.
- An *expression*, such as the profit, is arithmetic on parameters and on other measures.

A *clock* is a lifetime or repair time with any distribution. A *cycle* is the step from one regeneration point to the
next. Most models are solved exactly from their *kernel*, which holds the transition probabilities and mean times of the
cycles. That fails if clocks of different ages run together, and `ageing` then approximates the process on a grid of
those ages, the *ageing grid*. The method is chosen separately for the MTSF, which does not depend on what happens after
a failure.

A `Method` holds the model as it was rewritten for solving (`system`), for example with Erlang clocks replaced by
exponential stages, and the transitions of that model that can happen (`chain`).
"""

import decimal
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rpgt.analysis.method import Method, Question, choose_method, require_numbers
from rpgt.analysis.results import Note, NoteKind, Units, units_of
from rpgt.analysis.steady.sums import mean_time_to_failure, steady_state_totals
from rpgt.errors import LimitError, RPGTError, UnderflowError, listed
from rpgt.kernel.numbers import DecimalKernel, NumericKernel, SparseKernel
from rpgt.kernel.rewards import ArrayTotals, reward
from rpgt.model.expressions.arithmetic import WIDE
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import expression_value, is_of_failure_time, is_vtsf, measure_dependencies
from rpgt.model.system import System
from rpgt.number import Number, Operand
from rpgt.tasks import without_garbage_collection

# A model that can reach more states than this is solved in floats, with sparse matrices, if they are accurate enough.
# Any other is solved in decimals, which are slower but have more digits and cannot overflow.
LARGE = 200

# Decimals have about twice the digits of a float, so that a difference of measures, such as a profit, can lose half of
# its digits and still fill a float.
_USUAL_DIGITS = 34

# Allowances for the relative error that rounding leaves in the exact methods. Their elimination never subtracts, so it
# loses few digits: these allow for 3 of a float's 16, and 9 of the decimals' 34. They matter only where an expression
# magnifies them.
_ERROR_IN_FLOATS = 1e-13
_ERROR_IN_DECIMALS = 1e-25
_LEAST_STATED_ERROR = 1e-10  # no result claims to be more accurate than this, which is what the manual promises

# Limits on the relative error of the MTSF or of a diagram measure, if it comes from the ageing grid. Above the first,
# the value gets a note. From the second on, it is refused.
_FEW_DIGITS = 1e-3
_NO_DIGIT = 0.3

# The sparse kernel first leaves out the sequences of transitions within a cycle that are rarer than this. That keeps
# its matrices sparse when a clock runs on through thousands of states. The kernel checks that no result is affected.
_NEGLIGIBLE_PROBABILITY = 1e-55

_LARGEST_FLOAT = 1e308

# Two solutions count as the same if they agree to this relative tolerance. Values that differ by less than the absolute
# tolerance are near the bottom of the range of floats, where no digits are promised.
_SAME_RELATIVE = 1e-12
_SAME_ABSOLUTE = 1e-290

# To see how an expression depends on a measure, the measure is changed by at least this fraction of itself. The effect
# of a smaller change would be lost in the rounding of floats.
_LEAST_RELATIVE_CHANGE = 1e-9


@dataclass(frozen=True)
class SteadyStateResult:
    """The measures that were asked for, and any that they are made of.

    Attributes
    ----------
    measures : mapping of str to number
        The values, with all the digits that were computed. They are decimals if the model was solved in decimals, and
        otherwise floats. The value of an expression is a `Fraction`, unless it is not finite. An infinite value is
        always the float inf.
    errors : mapping of str to float
        The relative error bound of each measure. It does not hold for a 0 or an inf that stands for a value which is
        out of range. For an expression it is an estimate, from `_propagated_error`. With other than the usual `digits`,
        that estimate may be skipped (see `compute_measures`).
    state_probabilities : mapping of str to float
        The steady-state probability of each of the user's states. It is empty if no diagram measure was needed.
    units : Units
        The unit of each measure that was asked for.
    notes : tuple of Note
        What the reader should know about the values.
    methods : tuple of Method
        The methods for the MTSF, the VTSF and the steady state, in that order, as far as each was needed.
    is_approximate : bool
        Whether any value comes from the ageing grid.
    """

    measures: Mapping[str, Operand]
    errors: Mapping[str, float]
    state_probabilities: Mapping[str, float]
    units: Units
    notes: tuple[Note, ...]
    methods: tuple[Method, ...]
    is_approximate: bool


class _Part(NamedTuple):
    """The part of a `SteadyStateResult` that one method computes: the MTSF, the VTSF, or the diagram measures."""

    method: Method
    measures: dict[str, Operand]
    errors: dict[str, float]
    state_probabilities: dict[str, float]
    is_approximate: bool = False
    notes: tuple[Note, ...] = ()


@without_garbage_collection()  # for a large model, Python's search for reference cycles would take most of the time
def compute_measures(
    system: System, names: list[str], digits: int = _USUAL_DIGITS, rough: bool = False
) -> SteadyStateResult:
    """Compute some measures of a model.

    Parameters
    ----------
    system : System
        The model.
    names : list of str
        The measures, spelt as the model declares them.
    digits : int, optional
        The number of digits for decimal arithmetic, which does not change the values of a model solved in floats. A
        caller that asks for other than the usual number, such as the sensitivity analysis, judges the accuracy itself.
        Errors are then propagated through expressions only if some measure comes from the ageing grid.
    rough : bool, optional
        If true, the ageing grid stops at a few digits, and its errors cause no note and no refusal. This is for
        searches that survey many points before they refine one.
    """
    # The basic measures are the MTSF, the VTSF and the diagram measures. An expression follows those that it uses.
    basic_names, expression_names = measure_dependencies(system, names)
    diagram_names = [name for name in basic_names if not is_of_failure_time(system, name)]

    parts = []
    with decimal.localcontext(WIDE, prec=digits):  # WIDE has practically no limit on the exponent
        if "mtsf" in basic_names:
            parts.append(_mtsf(system, rough))
        if any(is_vtsf(system, name) for name in basic_names):
            parts.append(_vtsf(system, rough))
        if diagram_names:
            parts.append(_steady_state(system, diagram_names, rough))

    measures: dict[str, Operand] = {}
    errors: dict[str, float] = {}
    state_probabilities: dict[str, float] = {}
    notes: list[Note] = []
    for part in parts:
        measures.update(part.measures)
        errors.update(part.errors)
        state_probabilities.update(part.state_probabilities)
        notes.extend(part.notes)

    is_approximate = any(part.is_approximate for part in parts)
    if is_approximate and not rough:
        # Expressions get no note and no refusal. A profit near zero has a large relative error even if its terms are
        # accurate, and a break-even search must be able to compute it.
        grid_errors = {name: error for part in parts if part.is_approximate for name, error in part.errors.items()}
        notes.extend(_accuracy_notes(grid_errors))

    # `expression_value` turns floats and decimals into exact fractions, so it needs no decimal context.
    for name in expression_names:
        measures[name] = expression_value(system, system.values, name, measures.__getitem__)
        if is_approximate or digits == _USUAL_DIGITS:  # more digits would not reduce the errors of the grid
            errors[name] = _propagated_error(system, name, measures, errors)
        else:
            errors[name] = 0.0  # a placeholder, which a caller that has asked for other digits does not read

    return SteadyStateResult(
        measures=measures,
        errors={name: max(errors[name], _LEAST_STATED_ERROR) for name in [*basic_names, *expression_names]},
        state_probabilities=state_probabilities,
        units=units_of(system, names),
        notes=tuple(notes),
        methods=tuple(part.method for part in parts),
        is_approximate=is_approximate,
    )


def _mtsf(system: System, rough: bool) -> _Part:
    """Compute the mean time to system failure."""
    method = choose_method(system, Question.TIME_TO_FAILURE)
    require_numbers(method)  # refuses a clock without a distribution, and fixed times that expire at the same instant
    infinite = _Part(method, {"mtsf": math.inf}, {"mtsf": _rounding_error(method)}, state_probabilities={})
    if not method.chain.failure_is_certain:
        return infinite

    if method.is_approximate:  # the method is the ageing grid
        from rpgt.analysis.steady import ageing  # its libraries are slow to import, and most models do not need them

        estimate, error = ageing.mtsf(method, rough)
        return _Part(method, {"mtsf": estimate}, {"mtsf": error}, state_probabilities={}, is_approximate=True)

    def time_per_failure(kernel: NumericKernel) -> list[Number]:
        # These are the total time and the number of failures of a system that is put back to its start after each
        # failure. Failure is certain, so that number can be zero only by underflow.
        time, failures = mean_time_to_failure(method.system, kernel)
        return [time / failures if failures else math.inf]

    (mtsf,) = _on_suitable_kernel(method, time_per_failure)
    if mtsf < _LARGEST_FLOAT:
        return _Part(method, {"mtsf": mtsf}, {"mtsf": _rounding_error(method)}, state_probabilities={})
    # The note says 1e270 and not 1e308, because the probability of failure may have been given as 0 (see
    # `_on_suitable_kernel`). No more is then known of the MTSF than that it is of about this size or larger.
    text = "failure is certain, but the MTSF is too large for a float (over 1e270) and is given as inf"
    return infinite._replace(notes=(Note(NoteKind.OUT_OF_RANGE, text),))


def _vtsf(system: System, rough: bool) -> _Part:
    """Compute the variance of the time to system failure."""
    from rpgt.analysis.steady import variance  # imported late, so that the other measures do not wait for it

    method = choose_method(system, Question.TIME_TO_FAILURE)
    require_numbers(method)
    result = variance.variance_without_solving(method)
    if result is None and method.is_approximate:
        from rpgt.analysis.steady import ageing  # imported late, as in `_mtsf`

        estimate, error = ageing.vtsf(method, rough)
        return _Part(method, {"vtsf": estimate}, {"vtsf": error}, state_probabilities={}, is_approximate=True)

    if result is None:
        rounding_error = _rounding_error(method)
        with decimal.localcontext() as context:
            if rounding_error == _ERROR_IN_DECIMALS:  # no float is involved, so more digits make up for a cancellation
                context.prec += _USUAL_DIGITS
                rounding_error /= 10**_USUAL_DIGITS
            moments = _on_suitable_kernel(
                method, lambda kernel: list(variance.moments_of_failure_time(method.system, kernel))
            )
            result = variance.variance_of(variance.Moments(*moments), rounding_error)
    return _Part(method, {"vtsf": result.value}, {"vtsf": result.error}, state_probabilities={}, notes=result.notes)


def _steady_state(system: System, names: list[str], rough: bool) -> _Part:
    """Compute some diagram measures, and the steady-state probability of each state."""
    method = choose_method(system, Question.STEADY_STATE)
    require_numbers(method)

    # Either method gives one list: the measures, and then the probability of each state of the rewritten diagram.
    if method.is_approximate:
        from rpgt.analysis.steady import ageing  # imported late, as in `_mtsf`

        numbers, errors = ageing.steady_state(method, names, rough)
    else:
        numbers = _on_suitable_kernel(method, lambda kernel: _reward_rates(method.system, kernel, names))
        errors = [_rounding_error(method)] * len(names)

    # The rewriting may have split a state into several, such as Erlang stages. Their `origin` is that state's name.
    state_probabilities: dict[str, float] = {}
    for state, probability in zip(method.system.diagram.states, numbers[len(names) :]):
        state_probabilities[state.origin] = state_probabilities.get(state.origin, 0.0) + float(probability)
    measures = dict(zip(names, numbers))
    return _Part(method, measures, dict(zip(names, errors)), state_probabilities, method.is_approximate)


def _reward_rates(system: System, kernel: NumericKernel, names: list[str]) -> list[Number]:
    """Return the reward per unit of time of each measure, and then the fraction of time in each state."""
    # totals[i] is the mean time in state i during a steady-state period of length `total_time`, which is arbitrary. The
    # entries after the states count the expiries of clocks in that period. A reward is a weighted sum of these totals,
    # and `kernel.value` turns each weight from an expression into a number. For example, a transition with a rate is
    # counted as that rate times the time in its source.
    totals, total_time = steady_state_totals(system, kernel)
    rewards = [reward(system, kernel.chain, name).total(totals, kernel.value) for name in names]
    state_count = kernel.chain.size

    if isinstance(totals, ArrayTotals):  # a large model, for which a loop over the states would be slow
        amounts = np.append(np.array(rewards, float), totals.array[:state_count])
        return list((amounts / total_time).tolist())
    times_in_states = [totals.get(state, 0) for state in range(state_count)]
    return [amount / total_time for amount in [*rewards, *times_in_states]]


def _on_suitable_kernel(method: Method, compute: Callable[[NumericKernel], list[Number]]) -> list[Number]:
    """Run a computation on the fastest kind of kernel that is accurate enough."""
    system, chain = method.system, method.chain
    if chain.reached.sum() > LARGE:  # only the states that can be reached count
        # A sparse kernel raises FloatingPointError if what it left out matters, or if overflow or underflow may have
        # spoilt a probability above 1e-270. The two cannot be told apart, so the next attempt leaves nothing out, and
        # the last uses decimals. A smaller probability is too near the bottom of the range of floats to keep its
        # digits, and is given as 0 without an error. Many large models have such states, and decimals would be far too
        # slow for them. A kernel does no work until `compute` uses it.
        truncated = SparseKernel(system, chain, system.values, _NEGLIGIBLE_PROBABILITY)
        with suppress(FloatingPointError):
            return compute(truncated)
        if truncated.truncation_error > 0:  # something was left out
            with suppress(FloatingPointError):
                return compute(SparseKernel(system, chain, system.values))

    kernel = DecimalKernel(system, chain, system.values)
    numbers = compute(kernel)
    if kernel.has_stand_ins:
        # The integrals over a clock's distribution are computed in floats even here. One of them has underflowed, and
        # the kernel has put a random tiny number in its place. The results stand only if they are the same, to within
        # rounding, for other random numbers.
        repeated = compute(DecimalKernel(system, chain, system.values, seed=1))
        pairs = zip(numbers, repeated)
        if not all(math.isclose(a, b, rel_tol=_SAME_RELATIVE, abs_tol=_SAME_ABSOLUTE) for a, b in pairs):
            raise UnderflowError
    return numbers


def _rounding_error(method: Method) -> float:
    """Return the relative error of an exact method.

    Integrals over clocks are computed in floats, and a model with many states may be. Either limits the accuracy.
    """
    diagram = method.system.diagram
    if diagram.running_clocks or len(diagram.states) > LARGE:
        return _ERROR_IN_FLOATS
    return _ERROR_IN_DECIMALS


def _accuracy_notes(errors: Mapping[str, float]) -> list[Note]:
    """Return a note if the ageing grid gave some measures to a few digits only. Raise an error if one has none."""
    without_digits = [name for name, error in errors.items() if error >= _NO_DIGIT or math.isnan(error)]
    if without_digits:
        raise LimitError(
            f"{listed(without_digits)} cannot be computed to even one digit with these clocks of different ages; "
            "use simulate"
        )
    with_few_digits = [name for name, error in errors.items() if error > _FEW_DIGITS]
    if not with_few_digits:
        return []
    text = (
        f"{listed(with_few_digits)}: with these clocks of different ages, only a few digits are known; "
        "see the error bound, or use simulate"
    )
    return [Note(NoteKind.FEW_DIGITS, text)]


def _propagated_error(system: System, name: str, measures: dict[str, Operand], errors: dict[str, float]) -> float:
    """Return the relative error of the expression `name`, given those of the measures that it uses.

    For an expression f, the absolute error is the sum of |df/dx| * (the error of x) over its measures x. Each term is
    estimated by changing x a little in both directions, and taking the larger change in f.
    """
    expression = system.definitions[name]
    assert isinstance(expression, Expr)
    value = float(measures[name])
    if not math.isfinite(value):  # an infinite or undefined measure has no digits that could be wrong
        return 0.0

    absolute_error = 0.0
    for used in expression.names:
        if used not in errors:  # a parameter, which is exact
            continue
        used_value = float(measures[used])
        if used_value == 0 or not math.isfinite(used_value):  # a relative error does not change these
            continue
        relative_change = max(errors[used], _LEAST_RELATIVE_CHANGE)
        effects = []
        for direction in (1, -1):
            changed = measures | {used: used_value * (1 + direction * relative_change)}
            with suppress(RPGTError):  # f may have no value on one side, as sqrt(1 - x) has none above x = 1
                changed_value = expression_value(system, system.values, name, changed.__getitem__)
                effects.append(abs(float(changed_value) - value))
        # If f has a value on neither side, this term cannot be estimated, and is left out.
        absolute_error += max(effects, default=0) * errors[used] / relative_change

    if absolute_error == 0:
        return 0.0
    if value == 0:  # a value of zero that is not exact has no correct digit
        return 1.0
    return absolute_error / abs(value)
