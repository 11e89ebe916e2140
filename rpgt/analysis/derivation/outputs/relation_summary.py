"""The recursive relations of a measure in the time domain, as the papers print them.

A *regeneration* is an entry into a state with all of its clocks fresh. With © for a convolution, and q[i,j](t) for the
density of a next regeneration in j, the relations from a regeneration in state i are of three kinds:

    a probability, such as the availability    A[i](t) = M[i](t) + Σ q[i,j](t) © A[j](t)
    a count, such as the server's visits       V[i](t) = Σ q[i,j](t) © (1 + V[j](t)), with the 1 only if i -> j counts
    the time to failure                        F[i](t) = Σ q[i,j](t) © F[j](t), where F[j] is 1 for a failed state j

M[i](t) is the *first-cycle term*: the contribution of a first regeneration cycle that has not ended by time t. The sums
have a `Step` for each route to the next regeneration, by way of any non-regenerative states.
"""

from collections.abc import Container
from typing import NamedTuple

import sympy

from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel, regenerative_states
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.results import Entry, Relation, Step
from rpgt.analysis.derivation.outputs.sizes import NO_FORMULA
from rpgt.kernel.chain import Chain
from rpgt.kernel.rewards import Reward, reward
from rpgt.kernel.symbols import parse_indexed_name


class _Route(NamedTuple):
    """A way to the next regeneration. Its symbol is p[i,j,k...] for one route, or P[i,j] for all the routes to j."""

    symbol: sympy.Symbol
    target: int


def relations_in_time(symbols: ProbabilitySymbols, measure: str) -> list[Relation]:
    """Return the relation of each regenerative state."""
    chain = symbols.model.chain(absorbing=measure == "mtsf")  # an absorbing chain stops in the failed states
    return [_relation(symbols, chain, measure, state) for state in regenerative_states(chain)]


def _relation(symbols: ProbabilitySymbols, chain: Chain, measure: str, state: int) -> Relation:
    name = chain.name(state)
    routes = []
    for target, sum_of_symbols in symbols.row(chain, state).items():
        routes += [_Route(symbol, target) for symbol in sympy.Add.make_args(sum_of_symbols)]
    routes.sort(key=lambda route: route.target)

    def relation(first_cycle_term: Entry | None = None, counted: Container[sympy.Expr] = ()) -> Relation:
        return Relation(name, first_cycle_term, [_step(chain, route, route.symbol in counted) for route in routes])

    if measure == "mtsf":
        return relation()
    # The reward is what the measure accumulates: the time in some states, or the number of some transitions.
    cycle_reward = symbols.cycle_reward(chain, measure, state)
    if cycle_reward == 0:
        return relation()

    measure_reward = reward(symbols.model.system, chain, measure)
    if measure_reward.arcs is None:  # it counts no transitions, so it accrues with the time
        return relation(first_cycle_term=Entry(name, _reward_rate_in_first_cycle(symbols.model, measure_reward, state)))

    terms_of_reward = set(sympy.Add.make_args(cycle_reward))
    if terms_of_reward <= {route.symbol for route in routes}:  # each counted transition is a whole step
        return relation(counted=terms_of_reward)
    # The count can grow within a cycle, so it needs a first-cycle term. No formula is derived for that.
    return relation(first_cycle_term=Entry(name, formula=None))


def _step(chain: Chain, route: _Route, is_counted: bool) -> Step:
    letter, states = parse_indexed_name(route.symbol.name)
    via = tuple(states[2:]) if letter == "p" else None
    return Step(chain.name(route.target), via, fails=bool(chain.stopped[route.target]), counted=is_counted)


def _reward_rate_in_first_cycle(model: SymbolicModel, time_reward: Reward, state: int) -> sympy.Expr | None:
    """Return the first-cycle term, or None if it has no closed form or too large a one.

    M[state](t) = Σ (reward rate of u) * P(the process is in u at time t, with no regeneration yet).
    """
    reward_rates = {}
    for reward_rate, states in time_reward.terms:
        for rewarded_state in states:
            reward_rates[rewarded_state] = model.to_sympy(reward_rate)
    try:
        formula = model.formula_with_cases(
            lambda kernel: kernel.mean_level_in_cycle(state, reward_rates, model.is_discrete),
            KernelVariant("transforms"),
        )
    except NO_FORMULA:
        return None
    return readable(formula, model)
