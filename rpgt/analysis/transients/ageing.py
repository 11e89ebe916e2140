"""Measures over time for clocks of different ages, or with pauses: followed on k stages, and taken to k = ∞."""

import networkx as nx
import numpy as np
from scipy import sparse

from rpgt import limits
from rpgt.analysis.steady.ageing import in_the_limit
from rpgt.analysis.transients.memoryless import followed
from rpgt.analysis.transients.renewal_equations import Curves
from rpgt.errors import LimitError, listed
from rpgt.kernel.ages import Staged, grids
from rpgt.kernel.chain import Chain
from rpgt.kernel.rewards import Reward
from rpgt.model.system import System


def _require_no_beat(system: System, chain: Chain) -> list[str]:
    """Stages blur a cycle of narrow laws into its mean, for every k that can be afforded. Gives the narrow clocks."""
    diagram, narrow = chain.diagram, [clock for clock, grid in grids(system, chain).items() if grid.narrow]
    starts = nx.DiGraph()
    for arc in np.flatnonzero(chain.live).tolist():
        if (cause := diagram.transitions[arc].clock) in narrow:
            fresh = set(diagram.running.get(int(diagram.targets[arc]), ())) - set(diagram.carried.get(arc, ()))
            starts.add_edges_from((cause, clock) for clock in fresh.intersection(narrow))
    if not nx.is_directed_acyclic_graph(starts):
        raise LimitError(
            f"the clocks {listed(narrow)} keep a beat beside clocks of other ages, which cannot be followed over time; "
            "use simulate --times"
        )
    return narrow


def ageing_curves(system: System, chain: Chain, rewards: list[Reward], times: np.ndarray, aim: float) -> Curves:
    """Each reward at each time, and then each total up to it."""
    narrow, diagram = _require_no_beat(system, chain), chain.diagram
    by_state, by_arc = np.zeros((chain.size, len(rewards))), np.zeros((len(diagram.transitions) + 1, len(rewards)))
    for column, earns in enumerate(rewards):
        for slot, amount in earns.by_slot(system.values).items() if earns.arcs is None else ():
            by_state[slot, column] = float(amount)
        by_arc[[] if earns.arcs is None else earns.arcs, column] = 1

    def solve(staged: Staged) -> tuple[np.ndarray, float]:
        size, moves, spent = len(staged.states), staged.sources != staged.targets, list[float]()
        earnings = by_state[staged.states]
        np.add.at(earnings, staged.sources, by_arc[staged.arcs] * staged.rates[:, None])
        rates = sparse.csr_array(
            (staged.rates[moves], (staged.sources[moves], staged.targets[moves])), shape=(size, size)
        )
        found = followed(rates, staged.start, earnings, times, None, limits.TRANSIENT_WORK / 20, spent)
        return np.hstack(found).T.ravel(), spent[0] / 8

    values, errors = (
        own.reshape(-1, len(times)) for own in in_the_limit(system, chain, solve, aim, 1.5, relative=False)
    )
    for clock in narrow:  # near the end of a narrow law, a curve bends more sharply than stages can show
        end = float(system.clocks[clock].duration(system.values).at_hazard(np.array(0.7)))
        errors[: len(rewards), np.abs(times / end - 1) < 0.35] = np.inf
    return Curves(np.maximum(values, 0), errors, np.abs(values))
