"""The MTSF, the VTSF and the steady state on the ageing grid, for models whose clocks have different ages.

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
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.tails import late_share_of_second_moment
from rpgt.model.failure_time import lasting_clocks
from rpgt.number import Number


class _Goal(NamedTuple):
    """The relative error at which to stop, and the budget of work as a multiple of the usual one."""

    aim: float
    effort: float


_ROUGH = _Goal(aim=3e-3, effort=0.05)
_TWO_AGES = _Goal(aim=1e-6, effort=1)
_MORE_AGES = _Goal(aim=5e-5, effort=1)  # n ages at once give k^n nodes, so fewer stages can be afforded
_SOLUTIONS_FOR_A_VARIANCE = 3  # each grid is set up this many times, and the budget allows for that

# These three are empirical. Against exact variances, the grids have followed a tail up to a cumulative hazard of 20.
_HAZARD_BEYOND_THE_GRID = 18
_SHARE_OF_A_LONG_TAIL = 1e-3  # with a smaller share beyond that, the error estimate of the extrapolation has held
_WAITS_UNTIL_A_CLOCK_STOPS = 10  # a clock that other events can stop runs for this many of the longest waits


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
        if closed_classes(staged.sources, staged.targets, is_alive):  # the system can stay alive for ever
            return np.array([math.inf]), 0
        times, work = _times_until_leaving(staged, is_alive)
        return np.array([times.sum()]), work

    goal = _goal(method, rough)
    (value,), (error,) = extrapolate_in_stages(method.system, chain, solve, goal.aim, goal.effort)
    return float(value), float(error / value)


def vtsf(method: Method, rough: bool) -> tuple[float, float]:
    """Return the variance of the time to failure T, and its relative error. If `rough`, a few digits are enough.

    In a Markov chain, E[T²]/2 is the mean time to failure summed over a start at each node, with the mean time that is
    spent at that node as its weight.
    """
    chain = method.chain

    def solve(staged: StagedChain) -> tuple[np.ndarray, float]:
        is_alive = ~chain.stopped[staged.states]
        if closed_classes(staged.sources, staged.targets, is_alive):
            return np.array([math.inf]), 0
        times, work = _times_until_leaving(staged, is_alive)
        mean = times.sum()
        mean_age, further_work = _mean_time_from_any_node(staged._replace(start=times / mean), is_alive)
        return np.array([mean * (2 * mean_age - mean)]), work + further_work

    goal = _goal(method, rough)
    effort = _SOLUTIONS_FOR_A_VARIANCE * goal.effort
    (value,), (error,) = extrapolate_in_stages(method.system, chain, solve, goal.aim, effort)
    return float(value), float(error / value) + _error_from_long_tails(method)


def _error_from_long_tails(method: Method) -> float:
    """Return the relative error that the VTSF may have because a clock's far tail is one stage.

    That stage has the right mean, but too small a second moment. If the tail is long, finer grids gain on this too
    slowly for the extrapolation to notice. So the share of the second moment that lies there counts as an error.
    """
    system = method.system
    live = np.flatnonzero(method.chain.live)
    transitions = [system.diagram.transitions[number] for number in live]
    clocks = {transition.clock for transition in transitions if transition.clock}
    durations = {clock: duration(clock, system.clocks[clock], system.values) for clock in clocks}
    waits = [1 / float(system.values(transition.weight)) for transition in transitions if not transition.clock]
    waits += [float(time.at_hazard(np.array(1.0))) for time in durations.values()]
    lasting = lasting_clocks(system, live)

    error = 0.0
    for clock, time in durations.items():
        horizon = math.inf if clock in lasting else _WAITS_UNTIL_A_CLOCK_STOPS * max(waits)
        share = late_share_of_second_moment(time, _HAZARD_BEYOND_THE_GRID, horizon)
        if share > _SHARE_OF_A_LONG_TAIL:
            error += share / (1 - share) if share < 1 else math.inf
    return error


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

    def solver(self) -> Levels:
        """Return the solver of this chain."""
        return Levels(self.levels - self.levels.min(), self.sources, self.targets, self.rates, self.resets)

    def balance(self) -> tuple[np.ndarray, float]:
        """Return a solution of the balance equations, and the work that it took."""
        solver = self.solver()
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


def _mean_time_from_any_node(staged: StagedChain, inside: np.ndarray) -> tuple[float, float]:
    """Return the mean time until the process leaves the nodes `inside`, and the work, for a start at very many nodes.

    The work of `_times_until_leaving` grows with the number of initial nodes. So the process is first followed until
    its first reset, which can lead to few nodes, and the rest is a passage from those.
    """
    subchain = _subchain(staged, inside)
    is_inner = subchain.targets < len(subchain.levels)
    # A transition to the outside is a reset, which ends this first part. It may therefore be given any target.
    solver = subchain._replace(targets=np.where(is_inner, subchain.targets, 0)).solver()
    first_times = solver.times_until_reset(staged.start[inside])

    reset_flows = np.where(subchain.resets & is_inner, first_times[subchain.sources] * subchain.rates, 0)
    if not reset_flows.any():
        return first_times.sum(), solver.work
    after_reset = np.zeros(len(inside))
    after_reset[inside] = np.bincount(subchain.targets[is_inner], reset_flows[is_inner], len(first_times))
    later_times, work = _times_until_leaving(staged._replace(start=after_reset), inside)
    return first_times.sum() + later_times.sum(), solver.work + work
