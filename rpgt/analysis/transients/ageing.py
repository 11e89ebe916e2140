"""Measures over time for clocks of different ages, or with pauses: followed on k stages, and taken to k = ∞."""

from functools import partial

import networkx as nx
import numpy as np
from scipy import sparse

from rpgt import limits
from rpgt.analysis.steady.ageing import extrapolate_in_stages
from rpgt.analysis.transients.curves import RewardCurves
from rpgt.analysis.transients.markov_chain import followed
from rpgt.analysis.transients.timers import clock_starts, unseen_errors
from rpgt.analysis.transients.timetable import SLACK
from rpgt.errors import LimitError, listed
from rpgt.kernel.age_grid import StagedChain, grids
from rpgt.kernel.chain import Chain
from rpgt.kernel.rewards import Reward
from rpgt.model.system import System


def _require_no_beat(system: System, chain: Chain) -> None:
    """Stages blur a cycle of narrow laws into its mean, for every k that can be afforded."""
    narrow = [clock for clock, grid in grids(system, chain).items() if grid.narrow]
    if not nx.is_directed_acyclic_graph(clock_starts(chain).subgraph(narrow)):
        raise LimitError(
            f"the clocks {listed(narrow)} keep a beat beside clocks of other ages, which cannot be followed over time; "
            "use simulate --times"
        )


def ageing_curves(system: System, chain: Chain, rewards: list[Reward], times: np.ndarray, aim: float) -> RewardCurves:
    """Each reward at each time, and then each total up to it."""
    _require_no_beat(system, chain)
    diagram = chain.diagram
    by_state, by_arc = np.zeros((chain.size, len(rewards))), np.zeros((len(diagram.transitions) + 1, len(rewards)))
    for column, earns in enumerate(rewards):
        for slot, amount in earns.by_slot(system.values).items() if earns.arcs is None else ():
            by_state[slot, column] = float(amount)
        by_arc[[] if earns.arcs is None else earns.arcs, column] = 1

    def solve(some_times: np.ndarray, staged: StagedChain) -> tuple[np.ndarray, float]:
        size, moves, spent = len(staged.states), staged.sources != staged.targets, list[float]()
        earnings = by_state[staged.states]
        np.add.at(earnings, staged.sources, by_arc[staged.arcs] * staged.rates[:, None])
        rates = sparse.csr_array(
            (staged.rates[moves], (staged.sources[moves], staged.targets[moves])), shape=(size, size)
        )
        found = followed(rates, staged.start, earnings, some_times, None, limits.TRANSIENT_WORK / 20, spent)
        return np.hstack(found).T.ravel(), spent[0] / 8

    # Stages let a clock expire before its least duration. So the times are solved in groups, each without the
    # clocks that cannot have expired by then.
    least_durations = {clock: grid.delay for clock, grid in grids(system, chain).items()}
    group_of = np.searchsorted(sorted(least_durations.values()), times * (1 + SLACK), side="right")
    values, errors = np.zeros((2, 2 * len(rewards), len(times)))
    for group in np.unique(group_of):
        chosen = group_of == group
        horizon = times[chosen].max() * (1 + SLACK)
        never_expiring = [clock for clock, least in least_durations.items() if least > horizon]
        solver = partial(solve, times[chosen])
        results = extrapolate_in_stages(system, chain, solver, aim, 1.5, relative=False, never_expiring=never_expiring)
        values[:, chosen], errors[:, chosen] = (each.reshape(-1, chosen.sum()) for each in results)
    unseen = np.repeat(unseen_errors(system, chain, times), len(rewards), axis=0)
    always_zero = ~(by_state.any(axis=0) | by_arc.any(axis=0))  # as the busy period is, if no state is busy
    unseen[np.tile(always_zero, 2)] = 0
    unbounded = np.isinf(unseen)
    errors = np.where(unbounded, np.inf, errors + np.where(unbounded, 0, unseen) * np.abs(values))
    return RewardCurves(np.maximum(values, 0), errors, np.abs(values))
