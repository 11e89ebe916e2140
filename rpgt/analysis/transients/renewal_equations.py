"""Measures over time under general clocks: the papers' renewal equations.

The periods that begin at fixed times are followed exactly, on a timetable. All the others are solved in Laplace
transforms, and inverted.
"""

import heapq
import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from rpgt.analysis.transients.curves import RewardCurves, initial_reward_rates
from rpgt.analysis.transients.inversion import Problem, invert
from rpgt.analysis.transients.long_cycles import LongPeriods
from rpgt.analysis.transients.oscillation import TimeScales
from rpgt.analysis.transients.spectrum import Transform
from rpgt.analysis.transients.timetable import SLACK, Timetable, ends_on_time
from rpgt.elimination.states import Row, Rows, balance
from rpgt.kernel.chain import Chain
from rpgt.kernel.laplace import LaplaceKernel
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

FLOOR = 1e-4  # below this share of its own size, a curve is judged by its absolute error
_START = -1


def _is_on_time(system: System, chain: Chain, members: set[int], source: int, arc: int) -> bool:
    """Whether the timetable also follows what comes after this arc, which ends one of its periods from `source`."""
    target, running = int(chain.diagram.targets[arc]), chain.diagram.running_clocks
    return target in members and (
        ends_on_time(system.clocks, chain, arc) if source in running else target not in running
    )


def _booked(system: System, kernel: LaplaceKernel, members: set[int]) -> Row:
    """The transform of what is booked to each slot by the periods that are not on the timetable."""
    chain = kernel.prepare().chain

    def row(state: int, listed: bool) -> Row:
        def on_time(arc: int) -> bool:
            return listed and _is_on_time(system, chain, members, state, arc)

        found = kernel.row(state, lambda arc: not on_time(arc)) | {_START: kernel.s * kernel.time(state)}
        for target in [target for target in found if target != _START and chain.stopped[target]]:
            found[_START] = found[_START] + found.pop(target)
        return found | {chain.size + target: weight for target, weight in kernel.row(state, on_time).items()}

    rows: Rows = {_START: {chain.initial + chain.size * bool(members): 1}}
    rows |= {state: row(state, False) for state in np.flatnonzero(chain.regenerative).tolist()}
    rows |= {chain.size + state: row(state, True) for state in sorted(members)}
    return kernel.slot_totals({i: count for i, count in balance(rows, _START).items() if 0 <= i < chain.size})


def _leaves_timetable(system: System, chain: Chain, members: set[int]) -> bool:
    ends = ((i, arc) for i in members for here in chain.region(i) for arc in chain.leaving[here])
    return not members or any(
        not (
            chain.carried[arc]
            or chain.stopped[chain.diagram.targets[arc]]
            or _is_on_time(system, chain, members, i, arc)
        )
        for i, arc in ends
    )


def _earliest_failure(system: System, chain: Chain, values: Values) -> float:
    """The time before which no failure can come."""
    queue, seen = [(Fraction(0), chain.initial)], set()
    while queue:
        time, state = heapq.heappop(queue)
        if chain.stopped[state]:
            return float(time)
        if state not in seen:
            seen.add(state)
            for arc in (arc for here in chain.region(state) for arc in chain.leaving[here] if not chain.carried[arc]):
                law = system.clocks.get(chain.diagram.transitions[arc].clock or "")
                heapq.heappush(
                    queue, (time + (values.fraction(law.support[0]) if law else 0), int(chain.diagram.targets[arc]))
                )
    return math.inf


def _variation(chain: Chain, values: Values, earnings: np.ndarray) -> np.ndarray:
    """For each reward, the earnings (slot, reward) that count its rises and its falls alike."""
    diagram, arcs = chain.diagram, np.flatnonzero(chain.live)
    weights = np.array([float(values(diagram.transitions[arc].weight)) for arc in arcs])
    changes = np.abs(earnings[diagram.targets[arcs]] - earnings[diagram.sources[arcs]]) * weights[:, None]
    np.add.at(found := np.zeros_like(earnings), chain.slots[arcs], changes)
    return found


def _problem(
    system: System,
    chain: Chain,
    values: Values,
    members: set[int],
    earnings: np.ndarray,
    wanted: np.ndarray,
    periods: LongPeriods,
) -> Problem:
    count = earnings.shape[1]
    rates, totals = np.flatnonzero(wanted[:count]), np.flatnonzero(wanted[count:])
    rows = sparse.csc_array(
        np.hstack([earnings[:, rates], earnings[:, totals], _variation(chain, values, earnings)[:, rates]]).T
    )
    chunk = min(max(2, 20_000_000 // (sum(len(s) ** 2 for s in chain.subordinated_sets) * 3 + 10 * chain.size)), 16384)

    def by_elimination(damping: float, frequencies: np.ndarray) -> np.ndarray:
        booked = _booked(system, LaplaceKernel(system, chain, values, damping, frequencies, 45 / damping), members)
        amounts = np.broadcast_arrays(frequencies + 0j, *map(np.asarray, booked.values()))
        return np.asarray(rows[:, list(booked)] @ np.array(amounts)[1:])

    earned: Transform = by_elimination
    if periods.long:
        sources, chunk = chain.diagram.sources, 4096
        earned = periods.transform(rows, members, lambda arc: _is_on_time(system, chain, members, sources[arc], arc))

    def transform(damping: float, frequencies: np.ndarray) -> np.ndarray:
        pieces = np.array_split(frequencies, math.ceil(len(frequencies) / chunk))
        found = np.hstack([earned(damping, some) for some in pieces])
        found[len(rates) :] /= damping + 1j * frequencies
        return found

    rhythm, curves = TimeScales(system, chain, values), len(rates) + len(totals)
    guards = np.append(curves + np.arange(len(rates)), np.arange(len(rates), curves))
    rings = np.append(earnings[chain.size :, rates].any(axis=0), np.zeros(len(totals), dtype=bool))
    budget = max(4096, 2**25 // (len(chain.diagram.transitions) + 12))
    return Problem(transform, guards, rings, rhythm.lowest_cutoff, rhythm.kinks_near, budget)


def renewal_curves(
    system: System,
    chain: Chain,
    values: Values,
    earnings: np.ndarray,
    wanted: np.ndarray,
    times: np.ndarray,
    aim: float,
) -> RewardCurves:
    """Each reward of `earnings` (slot, reward) at each time, and then each total up to it, as far as they are `wanted`.

    In an absorbing chain the last reward counts failures, and its total keeps its digits however small it is.
    """
    later, count = np.flatnonzero(times > 0), earnings.shape[1]
    found, errors, scales = np.zeros((3, 2 * count, len(times)))
    with np.errstate(all="ignore"):
        found[:count] = (first := initial_reward_rates(system, chain, values, earnings, chain.initial))[:, None]
        if not len(later):
            return RewardCurves(found, errors, found)
        timetable = Timetable(system, chain, values, earnings, times[later].min())
        found[:, later], errors[:, later] = timetable.curves(times[later])
        if _leaves_timetable(system, chain, timetable.members):
            floors, least = np.full(2 * count, FLOOR), np.zeros((2 * count, len(later)))
            least[:count] = FLOOR * np.nan_to_num(first, posinf=0)[:, None]
            if chain.absorbing:
                floors[-1] = 0
                least[-1, times[later] <= _earliest_failure(system, chain, values) * (1 + SLACK)] = np.inf
            periods = LongPeriods(system, chain, values, times.max())
            problem, own = (
                _problem(system, chain, values, timetable.members, earnings, wanted, periods),
                np.ix_(wanted, later),
            )
            rest, doubt, scales[own] = invert(problem, times[later], found[own], floors[wanted], least[wanted], aim)
            found[own] += np.where(np.isinf(least[wanted]), 0, np.maximum(rest, 0))
            errors[own] += doubt + sum(jumps.doubt for jumps, _ in periods.long) * np.isfinite(least[wanted])
    return RewardCurves(found, errors, np.maximum(scales, found))
