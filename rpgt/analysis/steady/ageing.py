"""The MTSF and the steady state on the ageing grid, for models whose clocks have different ages.

Each clock (a lifetime or repair time) is replaced by k exponential stages. A *node* of the resulting Markov chain, the
staged chain, is a state of the diagram with a stage for each of its clocks. This module solves its balance equations,

    x[j] * (the total rate out of j) = sum over i of x[i] * rate(i, j),

in which x[j] is proportional to the time spent at node j. `extrapolate_in_stages` does so for several k, and estimates
the limit for infinitely many stages. It has a budget of *work*, which is counted in multiplications.

A `StagedChain` has arrays with an entry for each node (`states`, `levels`, and the initial probabilities `start`), and
arrays with an entry for each transition (`sources`, `targets`, `rates`, `arcs` and `resets`).
"""

import math
from typing import NamedTuple

import numpy as np

from rpgt.analysis.extrapolation import extrapolate_in_stages
from rpgt.analysis.method import Method
from rpgt.elimination.levels import Levels
from rpgt.graphical.classes import closed_classes
from rpgt.kernel.age_grid import StagedChain
from rpgt.kernel.rewards import reward
from rpgt.number import Number


class _Goal(NamedTuple):
    """The relative error at which to stop, and the budget of work as a multiple of the usual one."""

    aim: float
    effort: float


_ROUGH = _Goal(aim=3e-3, effort=0.05)
_TWO_AGES = _Goal(aim=1e-6, effort=1)
_MORE_AGES = _Goal(aim=5e-5, effort=1)  # n ages at once give k^n nodes, so fewer stages can be afforded


def _goal(method: Method, rough: bool) -> _Goal:
    if rough:
        return _ROUGH
    ages_at_once = max(len(clocks) for clocks in method.system.diagram.held_clocks.values())  # running or paused
    return _TWO_AGES if ages_at_once <= 2 else _MORE_AGES


def mtsf(method: Method, rough: bool) -> tuple[float, float]:
    """Return the MTSF and its relative error. If `rough`, a few digits are enough."""
    chain = method.chain

    def solve(staged: StagedChain) -> tuple[np.ndarray, float]:
        is_alive = ~chain.stopped[staged.states]  # for each node, whether its state is not a failed one
        classes = closed_classes(staged.sources, staged.targets, is_alive)
        if any(is_alive[members[0]] for members in classes):  # the system can stay alive for ever
            return np.array([math.inf]), 0
        times, work = _times_until_leaving(staged, is_alive)
        return np.array([times.sum()]), work

    goal = _goal(method, rough)
    (value,), (error,) = extrapolate_in_stages(method.system, chain, solve, goal.aim, goal.effort)
    return float(value), float(error / value)


def steady_state(method: Method, names: list[str], rough: bool) -> tuple[list[Number], list[float]]:
    """Return the named measures followed by the probability of each state, and the measures' relative errors."""
    chain = method.chain
    transition_count = len(chain.diagram.transitions)
    rewards = _reward_matrix(method, names)

    def solve(staged: StagedChain) -> tuple[np.ndarray, float]:
        times, work = _steady_state_times(staged)
        times_in_states = np.bincount(staged.states, times, chain.size)
        # `staged.arcs` has the diagram's transition behind each one of the staged chain, or -1 for a step from one
        # stage to the next. Those steps are gathered in an extra first entry, which is then dropped.
        flows = times[staged.sources] * staged.rates
        transition_counts = np.bincount(staged.arcs + 1, flows, transition_count + 1)[1:]
        return rewards @ np.append(times_in_states, transition_counts) / times.sum(), work

    goal = _goal(method, rough)
    aims = np.full(len(rewards), np.inf)  # the probabilities of the states are taken as they come
    aims[: len(names)] = goal.aim
    values, errors = extrapolate_in_stages(method.system, chain, solve, aims, goal.effort)

    relative_errors = np.divide(errors, np.abs(values), out=np.zeros(len(values)), where=errors != 0)
    not_negative = np.maximum(values, 0)  # extrapolation can take a value near zero slightly below it
    return not_negative.tolist(), relative_errors[: len(names)].tolist()


def _reward_matrix(method: Method, names: list[str]) -> np.ndarray:
    """Return the matrix that turns the time in each state and the number of each transition into the results.

    It has a row for each named measure, and then one for each state.
    """
    system, chain = method.system, method.chain
    matrix = np.zeros((len(names) + chain.size, chain.size + len(chain.diagram.transitions)))
    for row, name in zip(matrix, names):
        measure_reward = reward(system, chain, name)
        if measure_reward.arcs is not None:  # the measure counts these transitions
            row[chain.size + measure_reward.arcs] = 1
        else:
            rate_by_state = measure_reward.by_slot(system.values)
            for state, reward_rate in rate_by_state.items():
                row[state] = float(reward_rate)
    matrix[len(names) :, : chain.size] = np.eye(chain.size)
    return matrix


def _steady_state_times(staged: StagedChain) -> tuple[np.ndarray, float]:
    """Return the steady-state probability of each node, up to a common factor, and the work that this took.

    If there are several closed classes, each is weighted by the probability that the process ends up in it.
    """
    node_count = len(staged.states)
    classes = closed_classes(staged.sources, staged.targets, np.ones(node_count, dtype=bool))
    if len(classes) == 1:
        arrivals, total_work = np.ones(node_count), 0.0
    else:
        arrivals, total_work = _first_arrivals(staged, classes)

    times = np.zeros(node_count)
    for members in classes:
        probabilities, work = _probabilities_in_class(staged, np.isin(np.arange(node_count), members))
        times = times + probabilities * arrivals[members].sum()
        total_work += work
    return times, total_work


def _first_arrivals(staged: StagedChain, classes: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """Return, for each node of a closed class, the probability of entering the class there, and the work."""
    node_count = len(staged.states)
    is_transient = np.ones(node_count, dtype=bool)
    is_transient[np.concatenate(classes)] = False
    if not staged.start[is_transient].any():
        return staged.start, 0.0
    times, work = _times_until_leaving(staged, is_transient)
    return staged.start + np.bincount(staged.targets, times[staged.sources] * staged.rates, node_count), work


class _Subchain(NamedTuple):
    """The transitions out of some nodes, which are numbered from 0. All other nodes are merged into one more.

    `Levels` solves a chain level by level, where the level of a node is the sum of its stages. `resets` marks the
    transitions that can lead to a lower level, as they do when a clock starts afresh.
    """

    levels: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    resets: np.ndarray

    def balance(self) -> tuple[np.ndarray, float]:
        """Return a solution of the balance equations, and the work that it took."""
        solver = Levels(self.levels - self.levels.min(), self.sources, self.targets, self.rates, self.resets)
        times = solver.balance()
        return times, solver.work


def _subchain(staged: StagedChain, inside: np.ndarray) -> _Subchain:
    """Return the part of a staged chain that begins at the nodes which are marked as `inside`."""
    new_number = np.cumsum(inside) - 1
    outside_node = int(inside.sum())
    kept = inside[staged.sources]
    stays_inside = inside[staged.targets[kept]]
    return _Subchain(
        levels=staged.levels[inside],
        sources=new_number[staged.sources[kept]],
        targets=np.where(stays_inside, new_number[staged.targets[kept]], outside_node),
        rates=staged.rates[kept],
        resets=staged.resets[kept] | ~stays_inside,
    )


def _probabilities_in_class(staged: StagedChain, in_class: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the steady-state probability of each node, given that the process is in a closed class, and the work."""
    probabilities = np.zeros(len(in_class))
    subchain = _subchain(staged, in_class)
    if not len(subchain.rates):  # the class is one absorbing node
        probabilities[in_class] = 1
        return probabilities, 0
    times, work = subchain.balance()
    probabilities[in_class] = times / times.sum()
    return probabilities, work


def _times_until_leaving(staged: StagedChain, inside: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the mean time at each node until the process first leaves those `inside`, and the work.

    The outside node is made to lead back to the initial nodes, with their initial probabilities as its rates. Its time
    in the steady state of that chain is then the number of passages, so dividing by it gives the times of one passage.
    """
    subchain = _subchain(staged, inside)
    outside_node = len(subchain.levels)
    initial_probabilities = staged.start[inside]
    (initial_nodes,) = np.nonzero(initial_probabilities)
    with_return = _Subchain(
        levels=np.append(subchain.levels, 0),
        sources=np.append(subchain.sources, np.full(len(initial_nodes), outside_node)),
        targets=np.append(subchain.targets, initial_nodes),
        rates=np.append(subchain.rates, initial_probabilities[initial_nodes]),
        resets=np.append(subchain.resets, np.ones(len(initial_nodes), bool)),
    )

    times = np.zeros(len(inside))
    if not len(with_return.rates):  # there is no transition at all, and so no equation to solve
        times[inside] = 1
        return times, 0
    steady_times, work = with_return.balance()
    times[inside] = steady_times[:outside_node] / steady_times[outside_node]
    return times, work
