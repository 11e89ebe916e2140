"""Where curves over time can repeat or bend: the cycles of a diagram, and the times at which fixed clocks ring."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import networkx as nx
import numpy as np

from rpgt.graphical.classes import closed_classes, period
from rpgt.kernel.chain import Chain
from rpgt.model.distributions.distribution import duration
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

_NARROW = 2.0  # a law whose upper quartile is less than this many times its lower one can keep a beat
_MOST_SUMS = 2000
_FEW = 20  # states


class Rhythm:
    """The timing of a chain, from its laws and rates alone."""

    def __init__(self, system: System, chain: Chain, values: Values) -> None:
        self.chain, self.values = chain, values
        clocks = {
            clock
            for stretch in chain.subordinated_sets
            for state in stretch
            for clock in chain.diagram.running_clocks[state]
        }
        self.laws = {clock: system.clocks[clock] for clock in sorted(clocks)}
        hazards = -np.log([0.75, 0.5, 0.25])
        self.quartiles = {clock: duration(clock, law, values).at_hazard(hazards) for clock, law in self.laws.items()}

    def _steps(self, state: int) -> Iterator[tuple[int, float, Fraction, bool]]:
        """For each way to end a period: where it leads, its usual and its least length, and whether it is narrow."""
        chain, arcs = self.chain, self.chain.diagram.transitions
        leaving = [arc for here in chain.region(state) for arc in chain.leaving[here] if not chain.carried[arc]]
        rate = sum(float(self.values(arcs[arc].weight)) for arc in leaving if not arcs[arc].clock)
        medians = [self.quartiles[clock][1] for clock in chain.diagram.running_clocks.get(state, ())]
        brief = min([1 / (rate or 1e-300), *medians])
        for arc in leaving:
            clock, target = arcs[arc].clock, int(chain.diagram.targets[arc])
            if clock and self.quartiles[clock][2] < _NARROW * self.quartiles[clock][0]:
                yield target, float(self.quartiles[clock][1]), self.values.fraction(self.laws[clock].support[0]), True
            else:
                yield (
                    target,
                    brief / 2,
                    self.values.fraction(self.laws[clock].support[0]) if clock else Fraction(0),
                    False,
                )

    @cached_property
    def cycles(self) -> list[tuple[float, Fraction]]:
        """The usual and the least length of the shortest cycle through each ring of a narrow clock, shortest first."""
        graph, beats, found = nx.DiGraph(), [], set()
        for state in np.flatnonzero(self.chain.regenerative).tolist() if self.laws else ():
            for target, usual, least, narrow in self._steps(state):
                if usual < graph.get_edge_data(state, target, {"weight": np.inf})["weight"]:
                    graph.add_edge(state, target, weight=usual, least=least)
                beats += [(state, target, usual, least)] * narrow
        for state, target, usual, least in sorted(beats, key=lambda beat: beat[2])[:200]:
            with suppress(nx.NetworkXNoPath):
                length, path = nx.single_source_dijkstra(graph, target, state)
                found.add((usual + length, least + sum(graph[i][j]["least"] for i, j in pairwise(path))))
        return sorted(found)

    def lowest_cut(self, time: float) -> float:
        """A frequency that is four times that of any wave which can last until this time.

        Without a narrow law, a wave needs a ring of many stages. In a chain of n stages, one that has not died out
        by t has at most 8n/t radians in a unit of time (Dmitriev and Dynkin); a broad law counts as six stages.
        However many the stages, no wave has more radians than twice the fastest one's rate.
        """
        size = int(self.chain.reached.sum())
        stages = (
            200 * size / time if size <= _FEW else min(200 * size / time, max(200 * _FEW / time, 8 * self._fastest))
        )
        return max([stages, *(8 * np.pi / usual for usual, _ in self.cycles[:1])])

    @cached_property
    def _fastest(self) -> float:
        diagram, rates = self.chain.diagram, np.zeros(self.chain.size)
        for arc in (arc for arc in np.flatnonzero(self.chain.live) if not diagram.transitions[arc].clock):
            rates[diagram.sources[arc]] += float(self.values(diagram.transitions[arc].weight))
        return float(rates.max() + sum(6 / own[0] for own in self.quartiles.values()))

    @cached_property
    def _ends(self) -> list[Fraction]:
        return sorted({self.values.fraction(end) for law in self.laws.values() for end in law.support if end} - {0})

    @cached_property
    def _early_kinks(self) -> np.ndarray:
        found, fresh = set[Fraction](), {Fraction(0)}
        while fresh and len(found) < _MOST_SUMS:
            fresh = {time + end for time in fresh for end in self._ends} - found
            found |= fresh
        return np.array(sorted(found), dtype=float)

    @cached_property
    def _lattices(self) -> tuple[np.ndarray, np.ndarray]:
        """Kinks that recur, as (first, spacing)."""
        firsts = [a + b for a, b in combinations_with_replacement([Fraction(0), *self._ends[:8]], 2)]
        pairs = {(first % least, least) for _, least in self.cycles[:20] if least for first in firsts}
        first, spacing = np.array(sorted(pairs), dtype=float).reshape(-1, 2).T
        return first, spacing

    def kinks(self, time: float, count: int = 3) -> np.ndarray:
        """The sums of times at which a law begins or ends that are nearest to this time."""
        first, spacing = self._lattices
        found = np.unique(np.append(self._early_kinks, first + spacing * np.round((time - first) / spacing)))
        found = found[np.diff(found, prepend=0) > 1e-12 * found]
        return np.asarray(found[np.argsort(np.abs(found - time))[:count]])


def step_cycles(chain: Chain, values: Values) -> list[float]:
    """In discrete time: the periods of the closed classes that the likely steps make."""
    diagram, (weights, which) = chain.diagram, chain.diagram.weights
    arcs = np.flatnonzero(chain.live)
    chances = np.array([float(values.get(weight) or 0) for weight in weights])[which[arcs]]
    sources, targets = diagram.sources[arcs], diagram.targets[arcs]
    staying = np.flatnonzero(np.bincount(sources, chances, chain.size) < 0.9)
    sources, targets = (np.append(ends[chances > 0.1], staying) for ends in (sources, targets))
    lengths = {period(members, sources, targets) for members in closed_classes(sources, targets, chain.reached)}
    return [float(length) for length in lengths if length > 1]
