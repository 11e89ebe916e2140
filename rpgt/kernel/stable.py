"""The kernel in symbols, in forms that keep their digits when exported code evaluates them in floats.

Suppose that a clock runs through a subordinated chain without circuits, whose states all have the exit rate a or cannot
be left. The transitions then happen at the *jumps* of a Poisson process of rate a. Let N be the number of jumps before
the clock expires. The plain formula for P(N >= k) is 1 minus a sum that can be nearly 1. Here it is an incomplete gamma
or beta function, which has no such cancellation.

Clocks that run at the same time are in a *race*, whose *winner* is the first to expire. As in `race_moment`, a function
that is given a winner returns a probability for that winner, and one that is given None returns a mean time.
"""

import math

import networkx as nx
import sympy

from rpgt.elimination.polynomials import tidy
from rpgt.kernel.exponential_sums import transition_graph
from rpgt.kernel.formulas import Occupancy, SymbolicKernel
from rpgt.kernel.subordinated import SubordinatedChain
from rpgt.kernel.transforms import SymbolicDistribution, race_mean, race_moment
from rpgt.model.distributions.special_functions import GammaShare


class StableKernel(SymbolicKernel):
    """A symbolic kernel that uses the forms without cancellation wherever they apply."""

    def _occupancy_in_race(
        self, subordinated: SubordinatedChain, entry: int, race: dict[str, SymbolicDistribution]
    ) -> Occupancy:
        """Return the mean time in each state, and the probability that each clock expires there."""
        graph = transition_graph(subordinated, entry)
        exit_rates = subordinated.exit_rates()
        # `tidy` puts an expression into lowest terms, so that equal rates compare as equal.
        can_be_left = [state for state in graph if tidy(exit_rates[state]) != 0]
        distinct_rates = {tidy(exit_rates[state]) for state in can_be_left}
        has_no_weighted_form = self.age_power > 0 and len(can_be_left) < len(graph)
        if len(distinct_rates) != 1 or not nx.is_directed_acyclic_graph(graph) or has_no_weighted_form:
            return super()._occupancy_in_race(subordinated, entry, race)

        rate = exit_rates[can_be_left[0]]
        racers = list(race.values())
        occupancy: Occupancy = {}
        for state, arrivals in _arrival_probabilities(graph, entry, rate).items():
            # After arriving at the kth jump, the process stays until the next jump, or for good if it cannot leave.
            after_jumps = _after_exactly if state in can_be_left else _after_at_least
            if self.age_power:
                after_jumps = _weighted_after_exactly
            for clock, winner in [(None, None), *race.items()]:
                terms = [probability * after_jumps(racers, winner, k, rate) for k, probability in arrivals.items()]
                occupancy[state, clock] = sympy.Add(*terms)
        return occupancy


def _arrival_probabilities(graph: nx.DiGraph, entry: int, rate: sympy.Expr) -> dict[int, dict[int, sympy.Expr]]:
    """Return, for each state and each k, the probability that the kth jump leads to that state."""
    arrivals: dict[int, dict[int, sympy.Expr]] = {state: {} for state in graph}
    arrivals[entry][0] = sympy.Integer(1)
    for state in nx.topological_sort(graph):
        for target, edge in graph[state].items():
            jump_probability = tidy(edge["rate"] / rate)
            for k, probability in arrivals[state].items():
                arrivals[target][k + 1] = arrivals[target].get(k + 1, 0) + probability * jump_probability
    return arrivals


def _after_at_least(
    race: list[SymbolicDistribution], winner: SymbolicDistribution | None, k: int, rate: sympy.Expr
) -> sympy.Expr:
    """Return the probability that the winner expires after k or more jumps, or the mean time after the kth jump."""
    if k == 0:
        return race_moment(race, winner, 0, sympy.Integer(0))
    # tail(k, rate, biased) is the family's closed form for P(N >= k), if it has one. With `biased`, the clock's time is
    # drawn in proportion to its length.
    tail = race[0].forms.jumps
    if len(race) > 1 or not tail:
        # The regularized incomplete gamma function is the probability of k or more jumps by the time t.
        return race_mean(race, winner, lambda t: GammaShare(k, rate * t))
    if winner:
        return tail(k, rate, False)
    # This is the mean of (time of expiry - time of the kth jump), over the cases in which it is positive.
    return race[0].mean() * tail(k, rate, True) - k / rate * tail(k + 1, rate, False)


def _after_exactly(
    race: list[SymbolicDistribution], winner: SymbolicDistribution | None, k: int, rate: sympy.Expr
) -> sympy.Expr:
    """Return the probability that the winner expires after exactly k jumps, or the mean time with exactly k jumps."""
    if len(race) == 1 and not winner:
        # That time, multiplied by the rate, is the probability that one more jump happens.
        return _after_at_least(race, race[0], k + 1, rate) / rate
    if len(race) == 1 and winner and k == 0 and winner.forms.transform_in_floats:
        return winner.forms.transform_in_floats(rate)  # P(N = 0) is the Laplace transform g*(a)
    return rate**k / math.factorial(k) * race_moment(race, winner, k, rate)  # from (at)^k exp(-at)/k!


def _weighted_after_exactly(
    race: list[SymbolicDistribution], winner: SymbolicDistribution | None, k: int, rate: sympy.Expr
) -> sympy.Expr:
    """Return the same, weighted by the age t. The probability of k jumps, times t, is (k + 1)/a times that of k + 1."""
    return (k + 1) / rate * _after_exactly(race, winner, k + 1, rate)
