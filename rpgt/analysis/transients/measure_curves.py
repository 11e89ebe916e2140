"""The curve of every measure, from the solver that `choose_method` has picked.

The model is solved twice. In the *absorbing* chain the process stops in the first failed state, which gives the
reliability. The full chain gives the availability and the other *diagram measures*, which are those that are read off
the diagram as a time in some states or a count of some transitions. A measure that is a linear expression in diagram
measures, such as a profit, is then the same expression in their curves.

A solver knows a measure as a *reward*, and returns two curves for it: its rate at time t, which becomes the column
NAME, and its total over (0, t], which becomes the column NAME_total. Rewards are attached to *slots*: each state has a
slot for the time spent in it, and each pair of a state and a clock has one for the expiries of that clock there.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rpgt.analysis.method import Method, MethodKind
from rpgt.analysis.transients.curves import TOLERANCE, Curve, RewardCurves, initial_reward_rates, start_probabilities
from rpgt.analysis.transients.markov_chain import markov_curves
from rpgt.analysis.transients.renewal_equations import renewal_curves
from rpgt.kernel.chain import Chain, chain_of
from rpgt.kernel.rewards import FAILURES, TIME, Reward, reward
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import BUILT_IN
from rpgt.model.expressions.values import Values
from rpgt.model.measures import diagram_measure_names, linear_form
from rpgt.model.system import System

# An error below this is near the smallest float, and is accepted even for a value of zero.
_NEGLIGIBLE_ERROR = 1e-290


class _Rewards(NamedTuple):
    """The rewards for which a chain is solved.

    A solver returns an array with a row for the rate of each reward, and then a row for the total of each.
    """

    definitions: list[Reward]
    by_slot: np.ndarray  # (slot, reward)
    row_of_column: dict[str, int]  # which row of the solver's result each column of the table takes


def measure_curves(
    reliability_method: Method, availability_method: Method, values: Values, times: np.ndarray, aim: float
) -> dict[str, Curve]:
    """Return the curve of each column of a transient table, in the table's order.

    `aim` is the error at which the solvers may stop. It is absolute for the ageing grid, and otherwise relative.
    """
    curves = _solve(reliability_method, values, times, aim) | _solve(availability_method, values, times, aim)
    for name, complement in (("reliability", "unreliability"), ("availability", "unavailability")):
        curves[name], curves[complement] = _complementary_pair(curves[name], curves[complement])

    system = reliability_method.system
    for name, definition in system.measures.items():
        if isinstance(definition, Expr):
            curves |= _expression_curves(system, values, name, curves, times)

    columns = ["reliability", "unreliability"]
    for name in (*BUILT_IN, *system.measures):  # the built-in measures, and then those that the model defines
        columns.append(name)
        if f"{name}_total" not in system.measures:  # see the end of _rewards
            columns.append(f"{name}_total")
    return {column: curves[column] for column in columns if column in curves}  # the MTSF, for one, has no curve


def _solve(method: Method, values: Values, times: np.ndarray, aim: float) -> dict[str, Curve]:
    """Return the reliability and unreliability of an absorbing chain, or the diagram measures of a full one."""
    if method.kind is MethodKind.AGEING_GRID:
        return _by_ageing_grid(method.system, method.chain, values, times, aim)
    if method.kind is MethodKind.REGENERATIVE_KERNEL:
        return _by_renewal_equations(method.system, method.chain, values, times, aim)
    # With Erlang stages, the method's system is already the larger Markov chain that has the stages as states.
    return _by_markov_chain(method.system, method.chain, values, times)


def _by_markov_chain(system: System, chain: Chain, values: Values, times: np.ndarray) -> dict[str, Curve]:
    """Solve a chain in which no clock runs. Its only error is rounding."""
    if chain.absorbing:
        # This solver knows the probability of each state, so the unreliability is that of a failed (`stopped`) one.
        slot_rewards = np.column_stack([~chain.stopped, chain.stopped]).astype(float)
        row_of_column = {"reliability": 0, "unreliability": 1}
    else:
        _, slot_rewards, row_of_column = _rewards(system, chain, values)
    rates_and_totals = markov_curves(chain, values, slot_rewards, times, is_discrete=system.time == "discrete")
    solved = RewardCurves(rates_and_totals, np.zeros_like(rates_and_totals), scales=rates_and_totals)
    return _as_columns(solved, row_of_column)


def _by_renewal_equations(
    system: System, chain: Chain, values: Values, times: np.ndarray, aim: float
) -> dict[str, Curve]:
    """Solve a Markov regenerative process. Its solver takes one initial state, so several are solved one by one."""
    if len(chain.starts) == 1:
        return _from_one_start(system, chain, values, times, aim)
    probabilities = list(start_probabilities(chain, values).values())
    curves_by_start = []
    for state in chain.starts:
        from_state = chain_of(system, chain.possible, chain.absorbing, [state])
        curves_by_start.append(_from_one_start(system, from_state, values, times, aim))
    return {
        column: _mixture(probabilities, [curves[column] for curves in curves_by_start])
        for column in curves_by_start[0]
        if all(column in curves for curves in curves_by_start)  # a count may have a rate from only some of the starts
    }


def _from_one_start(system: System, chain: Chain, values: Values, times: np.ndarray, aim: float) -> dict[str, Curve]:
    """Solve a Markov regenerative process that has a single initial state."""
    if not chain.subordinated_sets:  # no state with a clock can be reached from this start
        return _by_markov_chain(system, chain, values, times)
    rewards = _rewards(system, chain, values)
    wanted = np.zeros(2 * len(rewards.definitions), dtype=bool)
    wanted[list(rewards.row_of_column.values())] = True
    solved = renewal_curves(system, chain, values, rewards.by_slot, wanted, times, aim)
    return _as_columns(solved, rewards.row_of_column)


def _mixture(probabilities: list[float], parts: list[Curve]) -> Curve:
    """Return the mean of some curves, weighted by these probabilities."""
    mean = np.dot(probabilities, [part.values for part in parts])
    errors = np.dot(probabilities, [part.errors for part in parts])
    some_part_is_inaccurate = np.dot(probabilities, [part.inaccurate for part in parts]) > 0
    return Curve(mean, errors, some_part_is_inaccurate & (errors > TOLERANCE * mean))


def _by_ageing_grid(system: System, chain: Chain, values: Values, times: np.ndarray, aim: float) -> dict[str, Curve]:
    """Solve a chain with paused clocks or clocks of different ages, and put in the exact values at time 0."""
    from rpgt.analysis.transients.ageing import ageing_curves  # most models do not need it, so it loads on demand

    rewards = _rewards(system, chain, values)
    solved = ageing_curves(system, chain, rewards.definitions, times, aim)

    # At time 0, the rates follow from the initial states alone, and all the totals are 0.
    start = start_probabilities(chain, values)
    with np.errstate(all="ignore"):  # a density may be infinite at the age 0
        initial_rates = sum(
            probability * initial_reward_rates(system, chain, values, rewards.by_slot, state)
            for state, probability in start.items()
        )
    initial_totals = np.zeros(len(rewards.definitions))
    solved.values[:, times == 0] = np.append(initial_rates, initial_totals)[:, None]
    solved.errors[:, times == 0] = 0

    if chain.absorbing:
        # The unreliability is solved as a count of transitions into a failed state. A system that starts in a failed
        # state makes no such transition, so its probability is added here.
        row = rewards.row_of_column["unreliability"]
        solved.values[row] += sum(probability for state, probability in start.items() if chain.stopped[state])
        solved.scales[row] = solved.values[row]
    return _as_columns(solved, rewards.row_of_column)


def _rewards(system: System, chain: Chain, values: Values) -> _Rewards:
    """Return the rewards for which a chain must be solved."""
    # TIME is a reward of 1 for each unit of time before the process stops, and FAILURES is one of 1 for each failure.
    names = [TIME, FAILURES] if chain.absorbing else diagram_measure_names(system)
    definitions = [reward(system, chain, name) for name in names]
    by_slot = np.zeros((chain.slot_count, len(names)))
    for index, definition in enumerate(definitions):
        amounts = definition.by_slot(lambda expression: float(values(expression)))
        by_slot[list(amounts), index] = list(amounts.values())

    rate_row = {name: index for index, name in enumerate(names)}
    total_row = {name: len(names) + index for index, name in enumerate(names)}
    if chain.absorbing:
        return _Rewards(definitions, by_slot, {"reliability": rate_row[TIME], "unreliability": total_row[FAILURES]})

    # The total of a count jumps if a transition that it counts can happen at one exact time. It then has no rate.
    at_exact_times = _transitions_at_exact_times(system, chain)
    row_of_column = {}
    for name, definition in zip(names, definitions):
        counted_transitions = definition.arcs  # None unless the measure is a count
        if counted_transitions is None or at_exact_times.isdisjoint(counted_transitions):
            row_of_column[name] = rate_row[name]
    for name in names:
        # The column "state a_total" is the probability of the state a_total if there is one, and not the total for a.
        row_of_column.setdefault(f"{name}_total", total_row[name])
    return _Rewards(definitions, by_slot, row_of_column)


def _transitions_at_exact_times(system: System, chain: Chain) -> set[int]:
    """Return the transitions that can happen at one exact time, because only fixed times lead up to them."""
    diagram = chain.diagram
    at_exact_times: set[int] = set()
    entered_at_exact_times = list(chain.starts)
    while entered_at_exact_times:
        # The subordinated states are those that can be reached while the clocks that start in this state run on.
        for state in chain.subordinated_states(entered_at_exact_times.pop()):
            for transition in chain.leaving[state]:
                clock = diagram.transitions[transition].clock
                if clock and system.clocks[clock].fixed and transition not in at_exact_times:
                    at_exact_times.add(transition)
                    if not chain.carried[transition]:  # no clock runs on, so the target's clocks start at that time
                        entered_at_exact_times.append(int(diagram.targets[transition]))
    return at_exact_times


def _as_columns(solved: RewardCurves, row_of_column: dict[str, int]) -> dict[str, Curve]:
    """Return the rows of a solver's result by the names of their columns, with the inaccurate values marked."""
    inaccurate = ~(solved.errors <= TOLERANCE * solved.scales + _NEGLIGIBLE_ERROR)  # also true for NaN
    return {
        column: Curve(solved.values[row], solved.errors[row], inaccurate[row]) for column, row in row_of_column.items()
    }


def _complementary_pair(first: Curve, second: Curve) -> tuple[Curve, Curve]:
    """Return two curves that must add up to 1, with the larger one at each time replaced by 1 minus the smaller.

    Both were solved to about the same relative error, so the smaller one has the smaller absolute error.
    """
    second_is_smaller = second.values < first.values
    smaller = _where(second_is_smaller, second, first)
    larger_values = 1 - smaller.values
    larger = Curve(larger_values, smaller.errors, smaller.errors > TOLERANCE * larger_values)
    return _where(second_is_smaller, larger, smaller), _where(second_is_smaller, smaller, larger)


def _where(condition: np.ndarray, if_true: Curve, if_false: Curve) -> Curve:
    """Return one curve at the times at which the condition holds, and the other curve at the other times."""
    return Curve(
        np.where(condition, if_true.values, if_false.values),
        np.where(condition, if_true.errors, if_false.errors),
        np.where(condition, if_true.inaccurate, if_false.inaccurate),
    )


def _expression_curves(
    system: System, values: Values, name: str, curves: dict[str, Curve], times: np.ndarray
) -> dict[str, Curve]:
    """Return the curves NAME and NAME_total of a measure that is an expression, as far as it has them.

    It has none unless it is linear in the diagram measures, and only the total if one of those has only a total.
    """
    coefficients = linear_form(system, values, name)  # by diagram measure, with the constant term under ""
    if coefficients is None:
        return {}
    constant = float(coefficients.pop("", Fraction(0)))
    expression_curves = {}
    for suffix, curve_of_one in (("", np.ones(len(times))), ("_total", times)):
        if all(measure + suffix in curves for measure in coefficients):
            terms = [(float(factor), curves[measure + suffix]) for measure, factor in coefficients.items() if factor]
            with np.errstate(invalid="ignore"):  # infinite rates at time 0 may cancel to NaN
                expression_curves[name + suffix] = _linear_combination(constant * curve_of_one, terms)
    return expression_curves


def _linear_combination(constant_term: np.ndarray, terms: list[tuple[float, Curve]]) -> Curve:
    """Return a constant term plus some curves, each times its coefficient."""
    total = constant_term
    errors = np.zeros(len(total))
    inaccurate = np.zeros(len(total), dtype=bool)
    for coefficient, curve in terms:
        total = total + coefficient * curve.values
        errors = errors + abs(coefficient) * curve.errors
        inaccurate = inaccurate | curve.inaccurate
    return Curve(total, errors, inaccurate)
