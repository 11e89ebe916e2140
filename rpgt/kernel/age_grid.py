"""A model whose clocks have different ages, as a Markov chain: the method of stages.

Each clock is replaced by a row of exponential stages, one for each cell of a grid of ages (see `clock_stages`). This
is an approximation, whose error `analysis.extrapolation` estimates from grids with more and more cells. Semi-Markov
states have been split into ordinary ones beforehand.

A *node* of the chain is a state of the diagram, together with a stage for each clock that the state *holds*, whether
running or paused. There are two kinds of transition between nodes:

- a running clock goes on to its next stage, at the stage's `onward` rate, which is 0 for the last stage;
- a transition of the diagram happens, at its rate, or at its branch probability times the expiry rate of its clock's
  stage. The clocks that it *carries* keep their stages, and the other clocks of its target start in stage 0.

The *level* of a node is the sum of its stages. A transition raises the level by one, keeps it, or is marked as a
*reset*, which may lead to any level. The solver in `elimination.levels` takes the levels one by one. So the
process must not be able to stay in a level for ever without a reset.

The argument `chain` says which states are `reached`, in which the process is `stopped` (the failed ones, for the time
to failure), and which transitions are `leaving` each.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from rpgt.graphical.classes import reachable
from rpgt.kernel.chain import Chain
from rpgt.kernel.clock_stages import Stages
from rpgt.model.system import System

_NEXT_STAGE = -1  # in place of the number of a transition of the diagram


class StagedChain(NamedTuple):
    """A Markov chain of nodes, which are numbered from 0."""

    # For each node:
    states: np.ndarray  # its state in the diagram
    levels: np.ndarray
    start: np.ndarray  # the probability of beginning there
    # For each transition:
    sources: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    arcs: np.ndarray  # the number of the diagram's transition behind it, or -1 for a step to the next stage
    resets: np.ndarray  # whether it is a reset


class _Transitions(NamedTuple):
    """Some transitions between nodes, as in `StagedChain`."""

    sources: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    arcs: np.ndarray
    resets: np.ndarray


class _Nodes:
    """The nodes of one state, which have consecutive numbers from `first`.

    They are numbered like the elements of an array with an axis for each clock. So the next stage of a clock is
    `stride[clock]` nodes further on, and `stage[clock]` has that clock's stage at each node.
    """

    def __init__(self, first: int, stage_counts: dict[str, int]) -> None:
        self.first = first
        self.clocks = list(stage_counts)
        shape = list(stage_counts.values())
        self.count = math.prod(shape)
        self.stride = {clock: math.prod(shape[axis + 1 :]) for axis, clock in enumerate(self.clocks)}
        offsets = np.arange(self.count)
        self.numbers = first + offsets
        self.stage = {clock: (offsets // self.stride[clock]) % stage_counts[clock] for clock in self.clocks}

    def levels(self) -> np.ndarray:
        """Return the level of each node."""
        return sum(self.stage.values(), np.zeros(self.count, dtype=np.intp))

    def transitions(self, targets: np.ndarray, rates: np.ndarray, arc: int, is_reset: bool) -> _Transitions:
        """Return a transition from each node to its target, unless its rate is 0."""
        possible = np.flatnonzero(rates > 0)
        arcs = np.full(len(possible), arc)
        resets = np.full(len(possible), is_reset)
        return _Transitions(self.numbers[possible], targets[possible], rates[possible], arcs, resets)


def node_count(chain: Chain, count: int) -> float:
    """Estimate the number of nodes, as if every clock had `count` stages. It is a float, because it can be huge."""
    states = np.flatnonzero(chain.reached & ~chain.stopped).tolist()
    clock_counts = [len(chain.diagram.held_clocks.get(state, ())) for state in states]
    return float(sum(float(count) ** clock_count for clock_count in clock_counts))


def staged_chain(system: System, chain: Chain, stages: Mapping[str, Stages]) -> StagedChain:
    """Return the Markov chain for these stages of each clock, with only the nodes that can be reached."""
    diagram = chain.diagram
    nodes_of: dict[int, _Nodes] = {}
    size = 0
    for state in np.flatnonzero(chain.reached).tolist():
        held = () if chain.stopped[state] else diagram.held_clocks.get(state, ())
        # A clock that is only ever paused has no stages.
        nodes_of[state] = _Nodes(size, {clock: len(stages[clock].onward) for clock in held if clock in stages})
        size += nodes_of[state].count

    pieces: list[_Transitions] = []
    for state in nodes_of:
        pieces.extend(_transitions_from(system, chain, stages, nodes_of, state))
    sources, targets, rates, arcs, resets = (np.concatenate(column) for column in zip(*pieces))

    start = np.zeros(size)  # every clock begins in stage 0, which is the first node of a state
    if len(chain.starts) == 1:
        start[nodes_of[chain.initial].first] = 1
    else:
        for state in chain.starts:
            start[nodes_of[state].first] = float(system.values(diagram.start[chain.name(state)]))

    is_reached = reachable(size, sources, targets, np.flatnonzero(start).tolist())
    new_number = np.cumsum(is_reached) - 1
    is_live = is_reached[sources]
    return StagedChain(
        states=np.repeat(list(nodes_of), [nodes.count for nodes in nodes_of.values()])[is_reached],
        levels=np.concatenate([nodes.levels() for nodes in nodes_of.values()])[is_reached],
        start=start[is_reached],
        sources=new_number[sources[is_live]],
        targets=new_number[targets[is_live]],
        rates=rates[is_live],
        arcs=arcs[is_live],
        resets=resets[is_live],
    )


def _transitions_from(
    system: System, chain: Chain, stages: Mapping[str, Stages], nodes_of: dict[int, _Nodes], state: int
) -> Iterator[_Transitions]:
    """Yield the transitions out of the nodes of one state."""
    diagram = chain.diagram
    nodes = nodes_of[state]
    for clock in nodes.clocks:
        if clock in diagram.running_clocks.get(state, ()):
            rates = stages[clock].onward[nodes.stage[clock]]
            yield nodes.transitions(nodes.numbers + nodes.stride[clock], rates, _NEXT_STAGE, is_reset=False)

    for number in chain.leaving[state]:
        transition = diagram.transitions[number]
        weight = float(system.values(transition.weight))
        if transition.clock:
            rates = weight * stages[transition.clock].expiry[nodes.stage[transition.clock]]
        else:
            rates = np.full(nodes.count, weight)

        target = int(diagram.targets[number])
        target_nodes = nodes_of[target]
        carried = [clock for clock in diagram.carried.get(number, ()) if clock in target_nodes.clocks]
        targets = np.full(nodes.count, target_nodes.first)
        for clock in carried:
            targets += nodes.stage[clock] * target_nodes.stride[clock]

        # A transition that drops a clock can lower the level, so it must be a reset. So is one that carries no clock,
        # or that has no running clock at either end: a circuit of those could go on for ever within one level.
        drops_a_clock = len(carried) < len(nodes.clocks)
        no_clock_runs = state not in diagram.running_clocks and target not in diagram.running_clocks
        yield nodes.transitions(targets, rates, number, is_reset=drops_a_clock or not carried or no_clock_runs)
