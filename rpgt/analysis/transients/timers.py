"""The error that extrapolation in the number of stages cannot see.

When clocks (times with any distribution) that are not exponential are paused, or began at different moments, each is
replaced by k exponential stages, and the results are extrapolated to k = ∞ (Richardson). The stages spread a fixed time
T over about T/√k. The error is estimated from how the results change with k, which is sound only where the true curve
is smooth on that scale. A stop of 3 hours after every 100 hours is invisible for every k that can be afforded, so the
results agree with each other and are all wrong. This module estimates that further error from the diagram and the
distributions alone, without looking at the results. It is infinite where no bound can be given.

A *timer* is a clock whose duration is fixed or nearly so. It is *scheduled* if the standard deviation of the moment at
which it first expires is small beside that duration. A repair of fixed length that follows a random failure is a timer,
but is not scheduled.

A cycle that is regular, though not nearly fixed, makes the curves oscillate. By renewal theory, if the cycle has the
length T and the standard deviation s, the oscillation at time t has a relative amplitude of about
2 exp(-2π² s² t / T³). The stages damp it too early, so after the first cycles all of it counts as error.
"""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from rpgt.analysis.transients.curves import JUMP_SLACK
from rpgt.kernel.chain import Chain
from rpgt.model.distributions.distribution import duration
from rpgt.model.system import System

# The next three limits are ratios of a standard deviation to a length of time. The deviation is the trimmed one of
# _QUANTILES, which is about four fifths of the full one. They were chosen by comparison with exact curves.
NEARLY_FIXED = 0.12  # below this, a clock is a timer; a Weibull time of shape 8 is at the limit
VERY_REGULAR = 0.18  # below this, the stages cannot follow even the first cycle; a Weibull shape of 5.5
REGULAR = 0.28  # above this, an oscillation dies out while the stages can still follow it; a Weibull shape of 3.4
CYCLES_FOLLOWED = 2  # for how many regular cycles the stages follow the oscillation
MOST_CLOCKS_IN_A_CYCLE = 4  # limits the search; life, wait, repair and restart are four
# The stages spread an abrupt change at time T over the times within this fraction of T.
SPREAD_BY_STAGES = 0.35
# The standard deviation is taken from these quantiles. Leaving out the far tails makes it a little too small, which is
# the safe side, and finite for every distribution.
_QUANTILES = np.linspace(0.04, 0.96, 47)
_ORIGIN = -1  # the node that leads to the initial states


class _Timing(NamedTuple):
    """A clock's least duration, median and standard deviation, and the *edges* at which its density begins or ends."""

    least: float
    median: float
    deviation: float
    edges: list[float]


class _Cycle(NamedTuple):
    """The typical length of something that repeats, and the standard deviation of that length."""

    length: float
    deviation: float


class UnseenErrors(NamedTuple):
    """The relative errors to add at each time: for the measures at that time, and for their totals up to it."""

    of_rates: np.ndarray
    of_totals: np.ndarray


def unseen_errors(system: System, chain: Chain, times: np.ndarray) -> UnseenErrors:
    """Return the errors that the stages hide: the worst of those due to any clock and to any cycle."""
    # In the chain for the reliability, failed states are absorbing ("stopped"), and have no clocks or transitions.
    clocks_of = {
        state: clocks
        for state, clocks in chain.diagram.running_clocks.items()
        if chain.reached[state] and not chain.stopped[state]
    }
    timings = {clock: _timing(system, clock) for clocks in clocks_of.values() for clock in clocks}
    entry_deviations = _entry_deviations(system, chain, timings)

    errors_by_cause = []
    cycles = _clock_cycles(chain, timings)
    for clock, timing in timings.items():
        start_deviation = min(entry_deviations[state] for state, clocks in clocks_of.items() if clock in clocks)
        errors_by_cause.append(_errors_of_abrupt_changes(timing, start_deviation, times))
        # A transition with a rate may start this clock again, so the clock counts as a cycle by itself. The deviation
        # of its first start stands in for that of the wait between two runs.
        cycles.append(_Cycle(timing.median, math.hypot(start_deviation, timing.deviation)))
    errors_by_cause += [_errors_of_oscillation(cycle, times) for cycle in cycles]

    of_rates = np.zeros(len(times))
    of_totals = np.zeros(len(times))
    for errors in errors_by_cause:
        of_rates = np.maximum(of_rates, errors.of_rates)
        of_totals = np.maximum(of_totals, errors.of_totals)
    # Where even a total is uncertain, so is the value at that time.
    return UnseenErrors(np.maximum(of_rates, of_totals), of_totals)


def _errors_of_abrupt_changes(timing: _Timing, start_deviation: float, times: np.ndarray) -> UnseenErrors:
    """Return an infinite error where one clock makes the curves change too abruptly for the stages, and 0 elsewhere.

    `start_deviation` is the standard deviation of the moment at which the clock first starts.
    """

    def is_near(moment: float) -> np.ndarray:
        return np.asarray(np.abs(times - moment) < SPREAD_BY_STAGES * moment)

    of_rates = np.zeros(len(times))
    of_totals = np.zeros(len(times))
    # Times before the clock's least duration are solved without it. JUMP_SLACK is a tiny margin for rounding.
    can_expire = times * (1 + JUMP_SLACK) >= timing.least
    expiry_deviation = math.hypot(start_deviation, timing.deviation)
    if expiry_deviation < NEARLY_FIXED * timing.median:
        # A scheduled timer starts other clocks at a nearly fixed moment, so abrupt changes can go on for ever.
        of_totals[can_expire & (times > (1 - SPREAD_BY_STAGES) * timing.median)] = np.inf
    elif timing.deviation < NEARLY_FIXED * timing.median:
        # Any other timer can first start just after time 0, so the curves have a kink at its length.
        of_rates[can_expire & is_near(timing.median)] = np.inf
    for edge in timing.edges:
        if start_deviation < NEARLY_FIXED * edge:  # the start varies too little to smooth this edge of the density
            of_totals[can_expire & is_near(edge)] = np.inf
    return UnseenErrors(of_rates, of_totals)


def _errors_of_oscillation(cycle: _Cycle, times: np.ndarray) -> UnseenErrors:
    """Return the amplitude of a regular cycle's oscillation, at the times when the stages no longer follow it."""
    of_rates = np.zeros(len(times))
    of_totals = np.zeros(len(times))
    if cycle.deviation < REGULAR * cycle.length:
        if cycle.deviation < VERY_REGULAR * cycle.length:
            cycles_followed = 1 - SPREAD_BY_STAGES  # only until the stages begin to blur the end of the first cycle
        else:
            cycles_followed = CYCLES_FOLLOWED
        is_late = times > cycles_followed * cycle.length
        cycles_passed = times[is_late] / cycle.length
        amplitude = 2 * np.exp(-2 * (np.pi * cycle.deviation / cycle.length) ** 2 * cycles_passed)
        of_rates[is_late] = amplitude
        # The integral of the oscillation is T/2π times as large, beside a total that grows in proportion to t.
        of_totals[is_late] = amplitude / (2 * np.pi * cycles_passed)
    return UnseenErrors(of_rates, of_totals)


def _timing(system: System, clock: str) -> _Timing:
    """Summarize the distribution of a clock."""
    distribution = system.clocks[clock]
    cumulative_hazards = -np.log1p(-_QUANTILES)
    quantiles = duration(clock, distribution, system.values).at_hazard(cumulative_hazards)
    median = float(np.median(quantiles))
    deviation = median * float(np.std(quantiles / median))  # scaled, so that the squares cannot overflow
    # The support is the least and the greatest duration. The latter is None if there is no greatest.
    support = [float(system.values(end)) for end in distribution.support if end is not None]
    return _Timing(support[0], median, deviation, [end for end in support if end > 0])


def _entry_deviations(system: System, chain: Chain, timings: dict[str, _Timing]) -> dict[int, float]:
    """Return for each state the least standard deviation that the time of entering it has, over all paths to it.

    The variances of the sojourns along a path add up, so this is a shortest-path problem.
    """
    diagram = chain.diagram
    graph = nx.MultiDiGraph()
    graph.add_edges_from([(_ORIGIN, state) for state in chain.starts], variance=0.0)
    for state in np.flatnonzero(chain.reached).tolist():
        transitions = [diagram.transitions[index] for index in chain.leaving[state]]
        exit_rate = sum(float(system.values(transition.weight)) for transition in transitions if not transition.clock)
        for transition in transitions:
            # The sojourn that ends in this transition varies no more than the clock that causes it. It is also
            # shorter than any competing time, so their typical lengths limit its deviation too.
            deviations = [1 / exit_rate] if exit_rate else []
            for clock in diagram.running_clocks.get(state, ()):
                timing = timings[clock]
                deviations.append(timing.deviation if clock == transition.clock else timing.median)
            deviation = min(deviations)
            graph.add_edge(state, diagram.number[transition.target], variance=deviation * deviation)
    variances = nx.single_source_dijkstra_path_length(graph, _ORIGIN, weight="variance")
    return {state: math.sqrt(variance) for state, variance in variances.items()}


def _clock_cycles(chain: Chain, timings: dict[str, _Timing]) -> list[_Cycle]:
    """Return the cycles in which the expiry of each clock starts the next. Their medians and variances add up."""
    cycles = []
    for clocks in nx.simple_cycles(clock_starts(chain), MOST_CLOCKS_IN_A_CYCLE):
        length = sum(timings[clock].median for clock in clocks)
        deviation = math.hypot(*(timings[clock].deviation for clock in clocks))
        cycles.append(_Cycle(length, deviation))
    return cycles


def clock_starts(chain: Chain) -> nx.DiGraph:
    """Return a graph of the clocks, with an edge from one to another if the first's expiry starts the second afresh."""
    diagram = chain.diagram
    graph = nx.DiGraph()
    for transition in np.flatnonzero(chain.live).tolist():  # those that can happen
        cause = diagram.transitions[transition].clock
        target = int(diagram.targets[transition])
        if cause and not chain.stopped[target]:
            running_on = diagram.carried.get(transition, ())  # the clocks that keep their age through this transition
            started = set(diagram.running_clocks.get(target, ())) - set(running_on)
            graph.add_edges_from((cause, clock) for clock in started)
    return graph
