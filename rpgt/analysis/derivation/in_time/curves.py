"""The formula in time of a *curve*, which is a column of the transient table such as `reliability` or `profit_total`.

Every curve is a constant plus some *rewards* of one Markov chain, each with a factor. A reward gives each state a rate,
as the availability gives 1 to the up states. A cumulative curve, whose name ends in _total, is the integral of that
over (0, t], or in discrete time its sum over the steps 0 to t - 1. For the reliability and the unreliability the chain
is *absorbing*, which means that no failed state is ever left.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas import expression_measures
from rpgt.analysis.derivation.formulas.symbolic_model import SymbolicModel
from rpgt.analysis.derivation.in_time.in_numbers import FOR_PROGRAMS, Accuracy, formula_in_numbers
from rpgt.analysis.derivation.in_time.in_parameters import formula_in_parameters
from rpgt.analysis.method import Question, choose_method
from rpgt.errors import LimitError, MissingValueError, RPGTError, shown
from rpgt.kernel.chain import Chain
from rpgt.kernel.rewards import TIME
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, TERMS_IN_TIME, TRANSIENT_ONLY
from rpgt.model.fields import as_choice
from rpgt.model.measures import curve_names, is_linear, linear_form, measure_dependencies, state_probabilities
from rpgt.model.system import System


def formulas_in_time(
    system: System, curves: Iterable[str], terms: str = "numbers", accuracy: Accuracy = FOR_PROGRAMS
) -> dict[str, sympy.Expr]:
    """Return the formula of each curve, under its name as the model spells it.

    `terms` says whether the formulas are written in "numbers" or in the "parameters". The `accuracy` decides the digits
    of the numbers, and does not apply to the parameters.
    """
    terms = as_choice(terms, "terms", TERMS_IN_TIME)
    by_state = state_probabilities(system)  # the measures "state NAME"
    names = [shown(curve) if shown(curve) in by_state else curve_names(system, [curve])[0] for curve in curves]
    asked_states = {name: measure for name, measure in by_state.items() if name in names}
    with_states = replace(system, measures=system.measures | asked_states)
    return {name: _formula(with_states, name, terms, accuracy) for name in names}


def _formula(system: System, curve: str, terms: str, accuracy: Accuracy) -> sympy.Expr:
    is_cumulative = curve.endswith(CUMULATIVE_SUFFIX) and curve not in system.measures  # a state may be named a_total
    measure = curve.removesuffix(CUMULATIVE_SUFFIX) if is_cumulative else curve
    if measure not in TRANSIENT_ONLY and not is_linear(system, measure):
        raise RPGTError(
            f"{measure} is not a function of time that rpgt can give. Ask for the reliability, a steady-state measure "
            "such as the availability, or an expression that is linear in such measures"
        )

    until_failure = measure in TRANSIENT_ONLY
    method = choose_method(system, Question.RELIABILITY_IN_TIME if until_failure else Question.FORMULAS_IN_TIME)
    _require_small_markov_chain(system, method.chain)
    if terms == "numbers":
        try:
            factors = _reliability_factors(measure) or linear_form(system, system.values, measure)
            assert factors is not None
            return formula_in_numbers(method, factors, is_cumulative, accuracy)
        except MissingValueError as error:
            raise MissingValueError(f"{error}; a formula in time needs none with --terms parameters") from None

    model = SymbolicModel(system, method, all_or_none=True)  # a repair rate of zero gives the system without repair
    _require_small_markov_chain(system, model.chain(until_failure))  # this may also have transitions whose rate is zero
    symbolic_factors = _reliability_factors(measure) or _factors_in_parameters(model, measure)
    return formula_in_parameters(model, symbolic_factors, is_cumulative)


def _reliability_factors(measure: str) -> Mapping[str, int] | None:
    """Return the factors of the reliability or the unreliability, by reward. The constant has the key ""."""
    # In an absorbing chain, the reward TIME has the rate 1 in every state that has not failed.
    return {"reliability": {TIME: 1}, "unreliability": {"": 1, TIME: -1}}.get(measure)


def _factors_in_parameters(model: SymbolicModel, measure: str) -> dict[str, sympy.Expr]:
    """Return the factor of each reward in a measure that is linear in them, and its constant under the key ""."""
    rewards, expression_names = measure_dependencies(model.system, [measure])
    placeholders = {name: sympy.Dummy() for name in rewards}
    formulas: dict[str, sympy.Expr] = dict(placeholders)
    for name in expression_names:
        formulas[name] = expression_measures.as_defined(model, name, formulas)
    constant = formulas[measure].xreplace(dict.fromkeys(placeholders.values(), sympy.Integer(0)))
    return {"": constant} | {name: formulas[measure].diff(symbol) for name, symbol in placeholders.items()}


def _require_small_markov_chain(system: System, chain: Chain) -> None:
    """Raise an error if a clock could not be written as stages, or if the chain has too many states."""
    active = np.flatnonzero(chain.reached & ~chain.stopped).tolist()
    timed_states = [state for state in active if state in chain.diagram.running_clocks]
    if timed_states:
        state = timed_states[0]
        raise _no_formula_error(system, chain.diagram.running_clocks[state][0], chain.diagram.states[state].origin)
    if len(active) > limits.STATES_IN_TIME:
        raise LimitError(
            f"a formula in time has a term for each state, and this one would need {len(active):,} states; the limit "
            f"is {limits.STATES_IN_TIME}. The table of `transient` still works"
        )


def _no_formula_error(system: System, clock: str, state: str) -> RPGTError:
    allowed = "geometric" if system.time == "discrete" else "exponential or Erlang, with no `location`"
    return RPGTError(
        f"clock {clock} runs in state {state} and is {system.clocks[clock]}; for a formula in time, every clock must "
        f"be {allowed}. The table of `transient` still works"
    )
