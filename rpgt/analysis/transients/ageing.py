"""Transient rewards with paused clocks or clocks of different ages, by stages and Richardson extrapolation.

A *clock* is a time with any distribution, such as a repair. A *reward* is what a measure accumulates, for each unit of
time in some states or for each of some transitions. Its two *curves* are its mean rate at t and its mean total up to t.

A model with such clocks has no regeneration points that the renewal equations could use. So the range of each clock's
age is cut into a *grid* of k cells, and each cell becomes an exponential stage. This gives a Markov chain, the *staged
chain*, whose *nodes* are a state of the diagram together with the stage of each of its clocks. It is solved for
increasing k, and the results are extrapolated to k = ∞. Their spread estimates the error, and `timers` adds the error
that no affordable k can reveal.
"""

from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from rpgt import limits
from rpgt.analysis.extrapolation import extrapolate_in_stages
from rpgt.analysis.transients.curves import JUMP_SLACK, RewardCurves
from rpgt.analysis.transients.markov_chain import MarkovChain, markov_rewards
from rpgt.analysis.transients.timers import clock_starts, unseen_errors
from rpgt.errors import LimitError, listed
from rpgt.kernel.age_grid import StagedChain
from rpgt.kernel.chain import Chain
from rpgt.kernel.clock_stages import grids
from rpgt.kernel.rewards import Reward
from rpgt.model.system import System

# These three limit the running time, and their values are empirical.
_BUDGET_FOR_ONE_CHAIN = limits.TRANSIENT_WORK / 20  # many staged chains are solved, so each gets a part of the limit
_COST_PER_UNIT_OF_WORK = 8  # converts the cost that markov_rewards reports to the work that the extrapolation counts
_EFFORT = 1.5  # the extrapolation's budget of work, as a multiple of that for the steady state


class _RewardTables(NamedTuple):
    """The rewards in terms of the diagram, from which those of any staged chain follow."""

    by_state: np.ndarray  # (state, reward): the reward for each unit of time in the state
    by_transition: np.ndarray  # (transition, reward): the reward for making the transition; a last row has zeros


def ageing_curves(system: System, chain: Chain, rewards: list[Reward], times: np.ndarray, aim: float) -> RewardCurves:
    """Return the rate of each reward and then the total of each. `aim` is the absolute error at which to stop."""
    _require_no_regular_cycle(system, chain)
    tables = _reward_tables(system, chain, rewards)
    values, errors = _extrapolated(system, chain, tables, times, aim)

    # The unseen errors are relative. There is one row of them for all the rates, and one for all the totals.
    unseen = np.repeat(unseen_errors(system, chain, times), len(rewards), axis=0)
    is_always_zero = ~(tables.by_state.any(axis=0) | tables.by_transition.any(axis=0))  # no reward anywhere
    unseen[np.tile(is_always_zero, 2)] = 0
    is_bounded = ~np.isinf(unseen)
    errors[is_bounded] += unseen[is_bounded] * np.abs(values[is_bounded])
    errors[~is_bounded] = np.inf
    # No reward is negative, but the extrapolation of a value that is nearly zero can be.
    return RewardCurves(np.maximum(values, 0), errors, scales=np.abs(values))


def _require_no_regular_cycle(system: System, chain: Chain) -> None:
    """Raise an error if clocks of nearly fixed duration start one another in a cycle.

    The true curves then oscillate for long, but the stages damp the oscillation for every k that can be afforded.
    """
    nearly_fixed = [clock for clock, grid in grids(system, chain).items() if grid.narrow]
    # clock_starts is a graph with an edge from each clock to those that its expiry starts.
    if not nx.is_directed_acyclic_graph(clock_starts(chain).subgraph(nearly_fixed)):
        raise LimitError(
            f"the nearly fixed times {listed(nearly_fixed)} form a regular cycle beside paused clocks or clocks of "
            "other ages, so the transient analysis cannot follow the oscillation; use simulate --times"
        )


def _reward_tables(system: System, chain: Chain, rewards: list[Reward]) -> _RewardTables:
    """Sort the rewards into those for the time in some states and those that count some transitions."""
    by_state = np.zeros((chain.size, len(rewards)))
    by_transition = np.zeros((len(chain.diagram.transitions) + 1, len(rewards)))
    for column, reward in enumerate(rewards):
        counted_transitions = reward.arcs  # None unless the reward is a count
        if counted_transitions is None:
            for state, amount in reward.by_slot(system.values).items():  # for a time, the keys are the states
                by_state[state, column] = float(amount)
        else:
            by_transition[counted_transitions, column] = 1
    return _RewardTables(by_state, by_transition)


def _extrapolated(
    system: System, chain: Chain, tables: _RewardTables, times: np.ndarray, aim: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits for k = ∞ and their errors, as arrays (curve, time).

    Stages would let a clock expire before its least duration. So the times are solved in groups, which the least
    durations separate, and in each group the clocks that cannot yet have expired are never allowed to.
    """
    # A grid's delay is the least duration that its clock can have.
    least_durations = {clock: grid.delay for clock, grid in grids(system, chain).items()}
    # With JUMP_SLACK, a time that only rounding keeps short of a least duration counts as having reached it.
    group_of_time = np.searchsorted(sorted(least_durations.values()), times * (1 + JUMP_SLACK), side="right")
    curve_count = 2 * tables.by_state.shape[1]
    values = np.zeros((curve_count, len(times)))
    errors = np.zeros((curve_count, len(times)))
    for group in np.unique(group_of_time):
        in_group = group_of_time == group
        horizon = times[in_group].max() * (1 + JUMP_SLACK)
        never_expiring = [clock for clock, least in least_durations.items() if least > horizon]
        solve = partial(_solve_staged_chain, tables, times[in_group])
        # This builds the staged chains for k = 4, 6, 8, ..., calls `solve` on each, and extrapolates the results.
        group_values, group_errors = extrapolate_in_stages(
            system, chain, solve, aim, _EFFORT, relative=False, never_expiring=never_expiring
        )
        values[:, in_group] = group_values.reshape(curve_count, -1)
        errors[:, in_group] = group_errors.reshape(curve_count, -1)
    return values, errors


def _solve_staged_chain(tables: _RewardTables, times: np.ndarray, staged: StagedChain) -> tuple[np.ndarray, float]:
    """Return the array (curve, time) of one staged chain, flattened, and the work that it took."""
    node_rewards = tables.by_state[staged.states]  # `states` has the diagram's state of each node
    # A counted transition adds its rate to the reward rate of its source node. `arcs` has the diagram's transition
    # behind each transition between nodes. From one stage to the next it is -1, which picks the row of zeros.
    np.add.at(node_rewards, staged.sources, tables.by_transition[staged.arcs] * staged.rates[:, None])

    node_count = len(staged.states)
    changes_node = staged.sources != staged.targets
    rates = sparse.csr_array(
        (staged.rates[changes_node], (staged.sources[changes_node], staged.targets[changes_node])),
        shape=(node_count, node_count),
    )
    solved = markov_rewards(MarkovChain(rates, staged.start), node_rewards, times, _BUDGET_FOR_ONE_CHAIN)
    return solved.curves.ravel(), solved.cost / _COST_PER_UNIT_OF_WORK
