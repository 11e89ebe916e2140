"""Measures over time under general clocks: the papers' renewal equations, solved in transforms and inverted."""

import heapq
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rpgt.analysis.inversion import invert
from rpgt.elimination.states import Row, Rows, add_up, balance
from rpgt.kernel.chain import Chain
from rpgt.kernel.laplace import LaplaceKernel
from rpgt.kernel.rewards import Reward
from rpgt.model.densities import duration
from rpgt.model.expression import Expr
from rpgt.model.reader import Parts
from rpgt.model.values import Values

FLOOR = 1e-4  # below this share of its own size, a curve is judged by its absolute error
_START = -1


def _booked(kernel: LaplaceKernel) -> Row:
    """The transform of what is booked to each slot. A stopped state holds all that has ever reached it."""
    chain = kernel.prepare().chain
    rows: Rows = {_START: {chain.initial: 1}}
    for state in np.flatnonzero(chain.regenerative).tolist():
        rows[state] = kernel.row(state) | {_START: kernel.s * kernel.time(state)}
    rows |= {state: {_START: kernel.s} for state in np.flatnonzero(chain.stopped & chain.reached).tolist()}
    visits = balance(rows, _START)
    held = {state: visits.pop(state) for state in list(visits) if state == _START or chain.stopped[state]}
    return kernel.booked(visits) | held


def _kinks(parts: Parts, values: Values, last: float) -> np.ndarray:
    """The sums of a few of the times at which a law begins or ends."""
    laws = [parts.clocks[clock] for _, clock in parts.diagram.branches]
    ends = {values(end) for law in laws for end in law.support if end} - {0}
    found, fresh = set[Any](), {0}
    while fresh and len(found) < 2000:
        fresh = {time + end for time in fresh for end in ends if time + end < 2 * last} - found
        found |= fresh
    return np.array(sorted(found), dtype=float)


def _earliest_failure(parts: Parts, chain: Chain, values: Values) -> tuple[float, bool]:
    """The time before which no failure can come, and whether one can come at that very time."""
    queue, seen = [(0, False, chain.initial)], set()
    while queue:
        time, spread, state = heapq.heappop(queue)
        if chain.stopped[state]:
            return float(time), not spread
        if state not in seen:
            seen.add(state)
            for arc in (arc for here in chain.region(state) for arc in chain.leaving[here] if not chain.carried[arc]):
                law = parts.clocks.get(chain.diagram.transitions[arc].clock or "")
                wait, exact = (values(law.support[0]), law.family == "deterministic") if law else (0, False)
                heapq.heappush(queue, (time + wait, spread or not exact, int(chain.diagram.targets[arc])))
    return math.inf, False


def jumping(parts: Parts, chain: Chain, rewards: Iterable[Reward]) -> list[bool]:
    """Whether each reward counts a transition that can happen at one exact time, as only fixed times lead up to it."""
    found: set[int] = set()
    starts = [chain.initial]
    for state in starts:
        for arc in (arc for here in chain.region(state) for arc in chain.leaving[here]):
            clock = chain.diagram.transitions[arc].clock
            if clock and parts.clocks[clock].family == "deterministic" and arc not in found:
                found.add(arc)
                starts += [int(chain.diagram.targets[arc])] * (not chain.carried[arc])
    return [earns.arcs is not None and not found.isdisjoint(earns.arcs) for earns in rewards]


def _at_start(parts: Parts, chain: Chain, values: Values) -> Row:
    """What is booked to each slot, per unit of time, just after time 0."""
    booked: Row = {chain.initial: 1.0}
    for clock in chain.diagram.running.get(chain.initial, ()):
        with np.errstate(all="ignore"):
            nearer, near = duration(clock, parts.clocks[clock], values).density(np.array([1e-200, 1e-100]))
        limit = near if math.isclose(nearer, near, rel_tol=1e-9) else math.inf if nearer > near else 0.0
        booked[chain.slot_of[chain.initial, clock]] = limit
    return booked


def renewal_curves(
    parts: Parts, chain: Chain, values: Values, rewards: list[Reward], times: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each reward at each time, its total up to then, and their errors (curve, time); the totals' errors come last.

    In an absorbing chain the rewards are reliability and unreliability, whose totals are not wanted.
    """

    def number(expression: Expr) -> float:
        return float(values(expression))

    chunk = min(max(2, 20_000_000 // (sum(len(s) ** 2 for s in chain.stretches) * 3 + 10 * chain.size)), 16384)

    def transform(damping: float, frequencies: np.ndarray, horizon: float) -> np.ndarray:
        found = []
        for some in np.array_split(frequencies, math.ceil(len(frequencies) / chunk)):
            booked = _booked(kernel := LaplaceKernel(parts, chain, values, damping, some, horizon))
            now = np.array([add_up([np.zeros_like(kernel.s), earns.earned(booked, number)]) for earns in rewards])
            found.append(np.vstack([now, now / kernel.s]))
        return np.hstack(found)

    later, count = times > 0, len(rewards)
    floors = np.full((2 * count, later.sum()), FLOOR)
    if chain.absorbing:
        earliest, atom = _earliest_failure(parts, chain, values)
        floors[1], floors[2:] = np.where(times[later] < earliest * (1 + (-1e-12 if atom else 1e-12)), np.inf, 0), np.inf
    else:
        floors[:count][jumping(parts, chain, rewards)] = np.inf
    found, errors = np.zeros((2, 2 * count, len(times)))
    found[:count] = np.array([earns.earned(_at_start(parts, chain, values), number) for earns in rewards])[:, None]
    if later.any():
        most = max(512, min(2**17, 2**26 // len(chain.diagram.transitions)))
        with np.errstate(all="ignore"):
            found[:, later], errors[:, later] = invert(
                transform, times[later], _kinks(parts, values, times.max()), floors, most
            )
    return np.maximum(found[:count].T, 0), np.maximum(found[count:].T, 0), errors
