"""How fast transient curves can oscillate, and where they can have kinks, judged from the diagram alone.

The numerical Laplace inversion must know which frequencies to cover and where a curve may not be smooth, and a plot
must know how finely to sample. Nothing is solved here, so the answers are rough.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. It is *narrow* if its
duration varies little, as a fixed time does. A *regular circuit* is a closed path of the diagram that includes the
expiry of a narrow clock. The system can go round it in nearly equal times, so the curves can oscillate with that period
for long.

A *kink* is a time at which a curve or one of its derivatives jumps. Kinks lie at sums of the *end points* of the
clocks' distributions, which are their least and greatest durations where those are positive and finite.

A *regeneration cycle* lasts from an entry into a state with all of its clocks new until the next such entry into any
state. A *step* of a circuit is one regeneration cycle.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from rpgt.analysis.transients.curves import cycle_endings
from rpgt.graphical.classes import closed_classes, period
from rpgt.kernel.chain import Chain
from rpgt.model.distributions.distribution import duration
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

# A clock is narrow if its upper quartile is less than this many times its lower one. An exponential clock has 4.8.
# The limit is empirical.
_NARROW_RATIO = 2.0

# These only limit the work of the searches, and their values are empirical.
_MOST_NARROW_EXPIRIES = 200  # the quickest ones, through which circuits are sought
_MOST_EARLY_KINKS = 2000
_MOST_END_POINTS = 8  # the smallest ones, from which recurring kinks are built
_MOST_CIRCUITS = 20  # the shortest ones, with which kinks recur

_KINKS_TO_FIT = 3  # how many of the kinks nearest to a time the inversion tries; the number is empirical
_SAME_KINK = 1e-12  # kinks that differ by less than this fraction are one kink, computed with different rounding

# The constants of `lowest_cutoff`, which explains them.
_CUTOFF_MARGIN = 4
_STAGES_PER_CLOCK = 6
_CUTOFF_PER_STATE = 200  # 8 radians for each stage × _STAGES_PER_CLOCK × _CUTOFF_MARGIN, rounded up
_FEW_STATES = 20  # an empirical limit

# In discrete time, a transition with no more than this probability is too rare to stop an oscillation soon. The limit
# is empirical.
_UNLIKELY = 0.1


class Circuit(NamedTuple):
    """The typical and the least time that it takes to go once round a closed path."""

    typical_length: float
    least_length: Fraction


class _Quartiles(NamedTuple):
    """The quartiles of a clock's duration."""

    lower: float
    median: float
    upper: float


class _Step(NamedTuple):
    """One way in which a regeneration cycle from `source` can end, with the next one starting in `target`."""

    source: int
    target: int
    typical_length: float
    least_length: Fraction
    is_narrow: bool  # whether it ends by the expiry of a narrow clock


class TimeScales:
    """The periods of oscillation and the kinks that the curves of a chain can have."""

    def __init__(self, system: System, chain: Chain, values: Values) -> None:
        self._chain = chain
        self._values = values
        clocks: set[str] = set()
        for states in chain.subordinated_sets:  # together, these are the states with clocks that can be reached
            for state in states:
                clocks.update(chain.diagram.running_clocks[state])
        self._distributions = {clock: system.clocks[clock] for clock in sorted(clocks)}
        hazards_at_quartiles = -np.log([0.75, 0.5, 0.25])  # the cumulative hazard is -log(survival)
        self._quartiles = {
            clock: _Quartiles(*duration(clock, distribution, values).at_hazard(hazards_at_quartiles))
            for clock, distribution in self._distributions.items()
        }

    @cached_property
    def regular_circuits(self) -> list[Circuit]:
        """The shortest circuit through each expiry of a narrow clock, shortest first."""
        if not self._distributions:
            return []
        quickest_steps = nx.DiGraph()
        narrow_steps = []
        for state in np.flatnonzero(self._chain.regenerative).tolist():  # those in which a regeneration cycle can begin
            for step in self._steps_from(state):
                quickest_so_far = quickest_steps.get_edge_data(state, step.target, {"weight": np.inf})["weight"]
                if step.typical_length < quickest_so_far:
                    quickest_steps.add_edge(state, step.target, weight=step.typical_length, least=step.least_length)
                if step.is_narrow:
                    narrow_steps.append(step)

        narrow_steps.sort(key=lambda step: step.typical_length)
        circuits = set()
        for step in narrow_steps[:_MOST_NARROW_EXPIRIES]:
            try:
                typical_way_back, path = nx.single_source_dijkstra(quickest_steps, step.target, step.source)
            except nx.NetworkXNoPath:
                continue  # this step lies on no circuit
            least_way_back = sum(quickest_steps[i][j]["least"] for i, j in pairwise(path))
            circuits.add(Circuit(step.typical_length + typical_way_back, step.least_length + least_way_back))
        return sorted(circuits)

    def _steps_from(self, state: int) -> Iterator[_Step]:
        """Yield each way in which a regeneration cycle from this state can end."""
        diagram = self._chain.diagram
        endings = cycle_endings(self._chain, state)  # the transitions that can end it
        # A transition without a clock has a rate as its weight.
        exit_rate = sum(
            float(self._values(diagram.transitions[ending].weight))
            for ending in endings
            if not diagram.transitions[ending].clock
        )
        mean_time_by_rates = 1 / (exit_rate or 1e-300)  # practically infinite if there are no rates
        medians = [self._quartiles[clock].median for clock in diagram.running_clocks.get(state, ())]
        # A step that no narrow clock ends is given half the quickest typical time. Too short a circuit is the safe
        # side, because it only makes the inversion and the plots cover higher frequencies than they need.
        length_if_not_narrow = min([mean_time_by_rates, *medians]) / 2

        for ending in endings:
            clock = diagram.transitions[ending].clock
            target = int(diagram.targets[ending])
            if not clock:
                yield _Step(state, target, length_if_not_narrow, Fraction(0), is_narrow=False)
                continue
            quartiles = self._quartiles[clock]
            # The support is the least and the greatest duration, as expressions that `fraction` evaluates exactly.
            least_length = self._values.fraction(self._distributions[clock].support[0])
            if quartiles.upper < _NARROW_RATIO * quartiles.lower:
                yield _Step(state, target, float(quartiles.median), least_length, is_narrow=True)
            else:
                yield _Step(state, target, length_if_not_narrow, least_length, is_narrow=False)

    def lowest_cutoff(self, time: float) -> float:
        """Return four times the highest angular frequency of any oscillation that can last until this time.

        A regular circuit of length T oscillates at the frequency 2π/T. Without a narrow clock, an oscillation needs a
        circuit of many exponential stages, and two facts about the eigenvalues of a Markov chain bound its frequency:

        1. With n stages, an oscillation that has not died out by the time t has a frequency of at most about 8n/t
           (from the bound of Dmitriev and Dynkin). Each state counts as six stages, to allow for a clock in it.
        2. No frequency is more than twice the fastest rate out of a stage.

        Stages are only an approximation to a clock, so the second bound may not take the result below what the first
        gives for a chain of _FEW_STATES states.
        """
        state_count = int(self._chain.reached.sum())  # those that can be reached
        cutoff = _CUTOFF_PER_STATE * state_count / time
        if state_count > _FEW_STATES:
            by_fastest_rate = _CUTOFF_MARGIN * 2 * self._fastest_rate
            cutoff = min(cutoff, max(_CUTOFF_PER_STATE * _FEW_STATES / time, by_fastest_rate))
        if self.regular_circuits:
            shortest_period = self.regular_circuits[0].typical_length
            cutoff = max(cutoff, _CUTOFF_MARGIN * 2 * np.pi / shortest_period)
        return cutoff

    @cached_property
    def _fastest_rate(self) -> float:
        """An upper estimate of the rate out of any state, if each clock were a series of exponential stages."""
        diagram = self._chain.diagram
        exit_rates = np.zeros(self._chain.size)
        for index in np.flatnonzero(self._chain.live):  # the transitions that can happen
            transition = diagram.transitions[index]
            if not transition.clock:
                exit_rates[diagram.sources[index]] += float(self._values(transition.weight))
        stage_rates = sum(_STAGES_PER_CLOCK / quartiles.lower for quartiles in self._quartiles.values())
        return float(exit_rates.max() + stage_rates)

    def kinks_near(self, time: float, count: int = _KINKS_TO_FIT) -> np.ndarray:
        """Return the few possible kinks that are nearest to this time, the nearest first."""
        first, spacing = self._recurring_kinks
        nearest_recurrences = first + spacing * np.round((time - first) / spacing)
        kinks = np.unique(np.append(self._early_kinks, nearest_recurrences))
        kinks = kinks[np.diff(kinks, prepend=0) > _SAME_KINK * kinks]
        return np.asarray(kinks[np.argsort(np.abs(kinks - time))[:count]])

    @cached_property
    def _end_points(self) -> list[Fraction]:
        """The end points of all the distributions, in ascending order. They are exact, so equal sums are equal."""
        end_points: set[Fraction] = set()
        for distribution in self._distributions.values():
            end_points.update(self._values.fraction(end) for end in distribution.support if end)  # None if unbounded
        return sorted(end_points - {0})

    @cached_property
    def _early_kinks(self) -> np.ndarray:
        """The sums of one end point, of two, and so on, until there are enough."""
        sums: set[Fraction] = set()
        newest_sums = {Fraction(0)}
        while newest_sums and len(sums) < _MOST_EARLY_KINKS:
            newest_sums = {earlier + end_point for earlier in newest_sums for end_point in self._end_points} - sums
            sums |= newest_sums
        return np.array(sorted(sums), dtype=float)

    @cached_property
    def _recurring_kinks(self) -> tuple[np.ndarray, np.ndarray]:
        """The series of kinks at first + k × spacing for k = 0, 1, 2, ..., as the arrays `first` and `spacing`.

        A kink at a sum of up to two end points comes back each time that the least length of a circuit has passed.
        """
        end_points = [Fraction(0), *self._end_points[:_MOST_END_POINTS]]
        sums = [a + b for a, b in combinations_with_replacement(end_points, 2)]
        series: set[tuple[Fraction, Fraction]] = set()
        for circuit in self.regular_circuits[:_MOST_CIRCUITS]:
            if circuit.least_length:
                series.update((kink % circuit.least_length, circuit.least_length) for kink in sums)
        first, spacing = np.array(sorted(series), dtype=float).reshape(-1, 2).T
        return first, spacing


def discrete_periods(chain: Chain, values: Values) -> list[float]:
    """Return the periods, in steps, with which a discrete-time chain oscillates if its unlikely steps are left out."""
    diagram = chain.diagram
    distinct_weights, weight_of_transition = diagram.weights  # the distinct probabilities, and an index into them
    distinct_probabilities = np.array([float(values.get(weight) or 0) for weight in distinct_weights])
    transitions = np.flatnonzero(chain.live)  # those that can happen
    probabilities = distinct_probabilities[weight_of_transition[transitions]]
    sources = diagram.sources[transitions]
    targets = diagram.targets[transitions]

    # The graph of the likely steps. A state stays as it is with the probability that its transitions leave over.
    is_likely = probabilities > _UNLIKELY
    likely_to_stay = np.flatnonzero(np.bincount(sources, probabilities, chain.size) < 1 - _UNLIKELY)
    likely_sources = np.append(sources[is_likely], likely_to_stay)
    likely_targets = np.append(targets[is_likely], likely_to_stay)

    classes = closed_classes(likely_sources, likely_targets, chain.reached)
    periods = {period(members, likely_sources, likely_targets) for members in classes}
    return [float(steps) for steps in periods if steps > 1]
