"""Clocks of different ages as a chain without memory: a clock is a row of stages, one for each cell of a grid.

A stage has the true chance of ringing within its cell, and the true mean time there. So every mean is kept, and the
error of k stages is a series in 1/k, as long as the grid is a smooth map of equal steps.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rpgt.graphical.classes import reachable
from rpgt.kernel.chain import Chain
from rpgt.kernel.quadrature import NODES, WEIGHTS
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration, Fixed
from rpgt.model.distributions.shifted import Shifted
from rpgt.model.system import System

_LAST_HAZARD = 45


class Stages(NamedTuple):
    """For each stage, the rate of going on to the next and the rate of ringing."""

    onward: np.ndarray
    expiry: np.ndarray


def _wait(time: float, count: int, rings: bool) -> Stages:
    onward, ringing = np.full(count, count / time), np.zeros(count)
    if rings:
        onward[-1], ringing[-1] = 0, onward[-1]
    return Stages(onward, ringing)


class Grid:
    """A clock's cells. `horizon` is the age at which it is usually dropped, if that comes before it would ring."""

    def __init__(self, law: Duration, low: float, high: float, horizon: float) -> None:
        self.delay, self.law, self.fixed = low, law.base if isinstance(law, Shifted) else law, isinstance(law, Fixed)
        self.span = high - low
        self.smooth, self.has_variants = not low and math.isinf(high), math.isinf(high)
        if math.isinf(high):
            self.marks = np.clip(self.law.at_hazard(np.geomspace(1e-17, 600, 100)), 1e-290, 1e250)
            tiny, early, middle, late, last = self.law.at_hazard(np.array([1e-5, 1e-3, 0.7, 3, 14]))
            shape = math.log(100) / max(math.log(early / tiny), 1e-9)  # the law begins like t^shape
            self.narrow = late < 1.5 * middle
            self.scale, self.reach = min(middle, horizon), min(last, 30 * horizon)
            self.start_power = 1.0 if shape > 2.9 else 2.0 if shape > 0.95 else min(2 / shape, 8)
        else:
            self.narrow = self.span < high / 2

    def _edges(self, count: int, variant: int) -> np.ndarray:
        """Ages u^p e^(cu), scaled so that the middle of the law is in the middle of the grid."""
        u, p = np.arange(count) / count, self.start_power
        middle = (0.5, 0.42)[variant]
        reach = self.reach * (1, 1.25)[variant]
        growth = max(math.log(reach / self.scale * middle**p) / (1 - middle**2), 0)
        return np.asarray(reach * u**p * np.exp(growth * (u**2 - 1)) / (1 - u**8) ** 0.5)

    def _spread(self, count: int, variant: int) -> Stages:
        if math.isfinite(self.span):  # a uniform law
            left = np.arange(count, 0, -1.0)
            rate = count / self.span / (left - 0.5)
            return Stages(rate * (left - 1), rate)
        edges, law = self._edges(count, variant), self.law
        edges = edges[: max(int((law.survival(np.maximum(edges, 1e-300)) > math.exp(-_LAST_HAZARD)).sum()), 1)]
        first, last = min(self.marks[0], edges[-1] or 1) * 1e-17, self.marks[-1]
        cuts = np.unique([*edges[1:], *self.marks, *np.geomspace(max(first, 1e-300), last, 80)])
        half = np.log(cuts[1:] / cuts[:-1])[:, None] / 2
        t = cuts[:-1, None] * np.exp(half * (NODES + 1))
        cell = np.searchsorted(edges, cuts[:-1], side="right") - 1
        time, mass = (
            np.bincount(cell, (curve(t) * t * half) @ WEIGHTS, len(edges)) for curve in (law.survival, law.density)
        )
        return Stages(np.append(law.survival(edges[1:]), 0) / time, mass / time)

    def stages(self, count: int, variant: int) -> Stages:
        """`count` is even. The two variants have different grids, and so different errors."""
        if self.fixed:
            return _wait(self.delay, count, True)
        if not self.delay:
            return self._spread(count, variant)
        parts = _wait(self.delay, count // 2, False), self._spread(count, variant)
        return Stages(*(np.concatenate(own) for own in zip(*parts)))


def grids(system: System, chain: Chain) -> dict[str, Grid]:
    diagram, values = chain.diagram, system.values
    states = [state for state in diagram.running_clocks if chain.reached[state] and not chain.stopped[state]]
    laws = {
        clock: duration(clock, system.clocks[clock], values)
        for state in states
        for clock in diagram.running_clocks[state]
    }
    usual, horizons = (
        {clock: float(law.at_hazard(np.array(0.7))) for clock, law in laws.items()},
        dict.fromkeys(laws, 0.0),
    )
    for state in states:
        for clock in diagram.running_clocks[state]:
            rate = 1e-300
            for arc in (arc for arc in chain.leaving[state] if clock not in diagram.carried.get(arc, ())):
                cause, weight = diagram.transitions[arc].clock, float(values(diagram.transitions[arc].weight))
                rate += 0 if cause == clock else weight / usual[cause] if cause else weight
            horizons[clock] = max(horizons[clock], 1 / rate)
    found = {}
    for clock, law in laws.items():
        low, high = (math.inf if end is None else float(values(end)) for end in system.clocks[clock].support)
        found[clock] = Grid(law, low, high, horizons[clock])
    return found


class StagedChain(NamedTuple):
    """A chain of nodes. `arcs` has the diagram's transition behind each move, or -1 for a step from stage to stage."""

    states: np.ndarray
    levels: np.ndarray
    start: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    arcs: np.ndarray
    resets: np.ndarray


def node_count(chain: Chain, count: int) -> float:
    held = (
        len(chain.diagram.held_clocks.get(state, ()))
        for state in np.flatnonzero(chain.reached & ~chain.stopped).tolist()
    )
    return float(sum(float(count) ** number for number in held))


def staged_chain(system: System, chain: Chain, stages: Mapping[str, Stages]) -> StagedChain:
    """A node is a state with a stage for each clock that it holds. Only those that can be reached are kept."""
    diagram, states = chain.diagram, np.flatnonzero(chain.reached).tolist()
    held = {
        s: () if chain.stopped[s] else tuple(c for c in diagram.held_clocks.get(s, ()) if c in stages) for s in states
    }
    shapes = {s: [len(stages[clock].onward) for clock in held[s]] for s in states}
    sizes = [math.prod(shapes[s]) for s in states]
    first, strides = (
        dict(zip(states, np.cumsum([0, *sizes]).tolist())),
        {s: {c: math.prod(shapes[s][k + 1 :]) for k, c in enumerate(held[s])} for s in states},
    )
    levels, moves = [], []
    for state, size in zip(states, sizes):
        nodes = np.arange(size)
        at = {clock: nodes // strides[state][clock] % count for clock, count in zip(held[state], shapes[state])}
        levels.append(sum(at.values(), np.zeros(size, dtype=np.intp)))
        running = [clock for clock in held[state] if clock in diagram.running_clocks.get(state, ())]
        own = [(first[state] + nodes + strides[state][c], stages[c].onward[at[c]], -1, False) for c in running]
        for arc in chain.leaving[state]:
            target, cause = int(diagram.targets[arc]), diagram.transitions[arc].clock
            kept = [clock for clock in diagram.carried.get(arc, ()) if clock in held[target]]
            rate = float(system.values(diagram.transitions[arc].weight)) * (
                stages[cause].expiry[at[cause]] if cause else np.ones(size)
            )
            resets = (
                len(kept) < len(held[state])
                or not kept
                or target not in diagram.running_clocks
                and state not in diagram.running_clocks
            )
            own.append(
                (sum((at[c] * strides[target][c] for c in kept), np.full(size, first[target])), rate, arc, resets)
            )
        for targets, rates, arc, resets in own:
            some = np.flatnonzero(rates > 0)
            moves.append(
                (first[state] + some, targets[some], rates[some], np.full(len(some), arc), np.full(len(some), resets))
            )
    sources, targets, rates, arcs, marked = (np.concatenate(column) for column in zip(*moves))
    start = np.zeros(sum(sizes))
    for state in chain.starts:
        start[first[state]] = float(system.values(diagram.start[chain.name(state)])) if chain.starts[1:] else 1
    seen = reachable(len(start), sources, targets, np.flatnonzero(start).tolist())
    number, live = np.cumsum(seen) - 1, seen[sources]
    return StagedChain(
        np.repeat(states, sizes)[seen],
        np.concatenate(levels)[seen],
        start[seen],
        number[sources[live]],
        number[targets[live]],
        rates[live],
        arcs[live],
        marked[live],
    )
