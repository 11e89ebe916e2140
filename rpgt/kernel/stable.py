"""The kernel in symbols, in forms that keep their digits when they are worked out in floats.

While a clock runs through states with one exit rate a, the moves are the jumps of a Poisson process. The chance of
k jumps or more is then an incomplete gamma or beta function, where the plain formula is 1 minus nearly 1.
"""

import math

import networkx as nx
import sympy

from rpgt.elimination.polynomials import tidy
from rpgt.kernel.cycles import Slot, SubordinatedChain
from rpgt.kernel.formulas import SymbolicKernel, moves_from
from rpgt.kernel.transforms import SymbolicDistribution, race_mean, race_moment
from rpgt.model.distributions.special_functions import GammaShare


def _jumps(graph: nx.DiGraph, entry: int, rate: sympy.Expr) -> dict[int, dict[int, sympy.Expr]]:
    """For each state, the chance of arriving there at the kth jump."""
    found: dict[int, dict[int, sympy.Expr]] = {state: {} for state in graph}
    found[entry][0] = sympy.Integer(1)
    for state in nx.topological_sort(graph):
        for target, arc in graph[state].items():
            for k, chance in found[state].items():
                found[target][k + 1] = found[target].get(k + 1, 0) + chance * tidy(arc["rate"] / rate)
    return found


def _at_least(
    race: list[SymbolicDistribution], winner: SymbolicDistribution | None, k: int, rate: sympy.Expr
) -> sympy.Expr:
    """The chance that the winner rings after k jumps or more; with no winner, the mean time spent after the kth."""
    if not k:
        return race_moment(race, winner, 0, sympy.Integer(0))
    if len(race) > 1 or not (tail := race[0].forms.jumps):
        return race_mean(race, winner, lambda t: GammaShare(k, rate * t))
    return (
        tail(k, rate, False) if winner else race[0].mean() * tail(k, rate, True) - k / rate * tail(k + 1, rate, False)
    )


class StableKernel(SymbolicKernel):
    def _occupancy(
        self, course: SubordinatedChain, entry: int, laws: dict[str, SymbolicDistribution]
    ) -> dict[Slot, sympy.Expr]:
        graph, exits, race = moves_from(course, entry), course.exits(), list(laws.values())
        rates = {tidy(exits[state]) for state in graph} - {0}
        if len(rates) != 1 or not nx.is_directed_acyclic_graph(graph):
            return super()._occupancy(course, entry, laws)
        rate = next(exits[state] for state in graph if tidy(exits[state]) != 0)

        def amount(state: int, winner: SymbolicDistribution | None, k: int) -> sympy.Expr:
            if tidy(exits[state]) == 0:
                return _at_least(race, winner, k, rate)
            if not winner and len(race) == 1:
                return _at_least(race, race[0], k + 1, rate) / rate
            if winner and len(race) == 1 and not k and winner.forms.transform_in_floats:
                return winner.forms.transform_in_floats(rate)
            return rate**k / math.factorial(k) * race_moment(race, winner, k, rate)

        return {
            (state, clock): sympy.Add(*(chance * amount(state, winner, k) for k, chance in chances.items()))
            for state, chances in _jumps(graph, entry, rate).items()
            for clock, winner in ({None: None} | laws).items()
        }
