"""The MTSF and the long run for clocks of different ages: solved on k stages for several k, and taken to k = ∞."""

import math
from collections.abc import Callable, Collection
from itertools import combinations

import numpy as np

from rpgt import limits
from rpgt.analysis.simulation.histories import CompiledModel, Histories
from rpgt.elimination.levels import Levels
from rpgt.errors import LimitError, RPGTError, listed
from rpgt.graphical.classes import closed_classes
from rpgt.kernel.age_grid import StagedChain, Stages, grids, node_count, staged_chain
from rpgt.kernel.chain import Chain
from rpgt.kernel.rewards import reward
from rpgt.model.system import System
from rpgt.tasks import Progress

_COUNTS = (4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 44, 54, 66, 80, 100, 128, 160, 200, 256)
_POINTS = 7
_SAFETY = 8.0  # a slowly fading term can hide from the spread: against exact answers, it has been 4 times as large
Solver = Callable[[StagedChain], tuple[np.ndarray, float]]  # some results, and the work that they took


def _limit(counts: list[int], values: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """The value at k = ∞ of a series in these powers of 1/k, through the last few results."""
    steps = counts[-1] / np.array(counts[-len(powers) :], dtype=float)
    return np.asarray(np.linalg.solve((steps[:, None] ** powers).T, np.eye(len(powers))[0]) @ values[-len(powers) :])


def _extrapolated(counts: list[int], results: np.ndarray, smooth: bool) -> tuple[np.ndarray, np.ndarray]:
    """The limit and its error, from `results` (k, grid, quantity).

    No one series is trusted. The error is the spread of the limits over both grids, with one term fewer, without
    the finest result and, for a law with a jump or a kink, with half powers of 1/k. Each quantity takes the number
    of terms for which those agree best.
    """
    best, least = results[-1, 0], np.full(results.shape[2], np.inf)
    flat = results.reshape(len(counts), -1)
    for terms in range(2, min(len(counts) - 1, _POINTS) + 1):
        powers = np.arange(terms, dtype=float)
        own = _limit(counts, flat, powers)
        others = [_limit(counts, flat, powers[:-1]), _limit(counts[:-1], flat[:-1], powers)]
        others += (
            []
            if smooth
            else [
                _limit(counts, flat, np.append(0, np.arange(terms) / 2 + 1)),
                _limit(counts, flat, np.append(powers, 0.5)),
            ]
        )
        value = own.reshape(2, -1).mean(axis=0)
        spread = np.abs(np.reshape([own, *others], (-1, len(value))) - value).max(axis=0)
        best, least = np.where(spread < least, value, best), np.fmin(spread, least)
    return best, _SAFETY * least


def extrapolate_in_stages(
    system: System,
    chain: Chain,
    solve: Solver,
    aim: float | np.ndarray,
    effort: float = 1,
    relative: bool = True,
    never_expiring: Collection[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """Some results and their errors, as finely as the aim asks and the budget allows.

    The clocks in `never_expiring` cannot expire within the time that is studied, so they need no stages.
    """
    diagram = chain.diagram
    cells = {clock: grid for clock, grid in grids(system, chain).items() if clock not in never_expiring}
    waiting = dict.fromkeys(never_expiring, Stages(onward=np.zeros(1), expiry=np.zeros(1)))
    smooth, ages = all(grid.smooth for grid in cells.values()), max(map(len, diagram.held_clocks.values()))
    with np.errstate(all="ignore"):
        _require_no_lockstep(system, chain)
    budget, spent, last = effort * limits.AGEING_WORK[ages > 2], 0.0, 0.0
    counts, results, value, error = list[int](), [], np.zeros(1), np.full(1, np.inf)
    with Progress("clocks of different ages", budget) as progress, np.errstate(all="ignore"):
        for count in (2,) * (ages > 3) + _COUNTS:
            growth = (node_count(chain, count) / node_count(chain, counts[-1])) ** 1.2 if counts else 0
            if node_count(chain, count) > limits.AGEING_NODES or (spent + last * growth > budget and len(counts) > 3):
                break
            try:
                both = []
                for variant in range(2 if any(grid.has_variants for grid in cells.values()) else 1):
                    stages = {clock: grid.stages(count, variant) for clock, grid in cells.items()}
                    both.append(solve(staged_chain(system, chain, stages | waiting)))
            except (FloatingPointError, LimitError):
                break
            counts.append(count)
            results.append([both[0][0], both[-1][0]])
            spent += (last := sum(work for _, work in both))
            progress.advance(last)
            if len(counts) > 3:
                table: np.ndarray = np.array(results)
                logs = relative & (table > 0).all(axis=(0, 1))
                value, error = _extrapolated(counts, np.where(logs, np.log(np.maximum(table, 1e-300)), table), smooth)
                value = np.where(logs, np.exp(value), value)
                error = np.where(logs, np.expm1(error) * value, error) + 2e-9 * np.abs(value)
                if not (error > aim * (np.abs(value) if relative else 1)).any() and len(counts) > 4:
                    break
    if len(counts) < 4:
        raise LimitError(
            f"{ages} clocks have an age at once, which is too many to solve here; use simulate, or Erlang "
            "laws of few stages"
        )
    return value, error


def _require_no_lockstep(system: System, chain: Chain) -> None:
    """Stages blur a fixed time. That is wrong, however many there are, if two fixed clocks keep an exact distance."""
    diagram = chain.diagram
    if not any(sum(system.clocks[clock].fixed for clock in clocks) > 1 for clocks in diagram.running_clocks.values()):
        return
    machine, random = CompiledModel(system, system.values), np.random.default_rng(0)
    lanes = Histories(machine, machine.first_states(400, random), random)
    for step in range(120):
        lengths = np.where(machine.paused[:, lanes.state], 0, machine.fixed[machine.clock_at[:, lanes.state]])
        for a, b in combinations(range(machine.places), 2):
            both = (lengths[a] > 0) & (lengths[b] > 0) & (lengths[a] - lanes.left[a] != lengths[b] - lanes.left[b])
            gaps, times = np.unique(
                np.round(np.abs(lanes.left[a] - lanes.left[b])[both] / np.maximum(lengths[a], lengths[b])[both], 10),
                return_counts=True,
            )
            if ((times > 3) & ((gaps < 0.3) | (step > 100))).any():
                fixed = listed(clock for clock in machine.clocks if system.clocks[clock].fixed)
                raise RPGTError(
                    f"the fixed times {fixed} keep in step with each other at different ages, which cannot be "
                    "solved; use simulate"
                )
        lanes.step()
        if chain.absorbing:
            lanes.keep(~diagram.failed[lanes.state])


def _times(staged: StagedChain, inside: np.ndarray, restarts: bool) -> tuple[np.ndarray, float]:
    """The long-run time at each node of a part of the chain. If it `restarts`, a move out of it leads to the start."""
    number, own = np.cumsum(inside) - 1, inside[staged.sources]
    size, stays = int(inside.sum()), inside[staged.targets[own]]
    sources, targets = number[staged.sources[own]], np.where(stays, number[staged.targets[own]], size)
    rates, resets, levels = staged.rates[own], staged.resets[own] | ~stays, staged.levels[inside]
    if restarts:
        (first,) = np.nonzero(staged.start[inside])
        sources, targets = np.append(sources, np.full(len(first), size)), np.append(targets, first)
        rates, resets, levels = (
            np.append(rates, staged.start[inside][first]),
            np.append(resets, np.ones(len(first), bool)),
            np.append(levels, 0),
        )
    times = np.zeros(len(inside))
    if not len(rates):
        times[inside] = 1
        return times, 0
    solver = Levels(levels - levels.min(), sources, targets, rates, resets)
    found = solver.balance()
    times[inside] = found[:size] / (found[size] if restarts else found.sum())
    return times, solver.work


def mtsf(system: System, chain: Chain, aim: float, effort: float) -> tuple[float, float]:
    """The MTSF, and its relative error."""

    def solve(staged: StagedChain) -> tuple[np.ndarray, float]:
        alive = ~chain.stopped[staged.states]
        if any(alive[members[0]] for members in closed_classes(staged.sources, staged.targets, alive)):
            return np.array([math.inf]), 0
        times, work = _times(staged, alive, True)
        return np.array([times.sum()]), work

    (value,), (error,) = extrapolate_in_stages(system, chain, solve, aim, effort)
    return float(value), float(error / value)


def steady_state(
    system: System, chain: Chain, names: list[str], aim: float, effort: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each tallied measure and then each state's share of time, and the measures' relative errors."""
    earnings = np.zeros((len(names) + chain.size, chain.size + len(chain.diagram.transitions)))
    earnings[len(names) :, : chain.size] = np.eye(chain.size)
    for row, name in zip(earnings, names):
        if (earns := reward(system, chain, name)).arcs is not None:
            row[chain.size + earns.arcs] = 1
        for slot, amount in earns.by_slot(system.values).items() if earns.arcs is None else ():
            row[slot] = float(amount)

    def solve(staged: StagedChain) -> tuple[np.ndarray, float]:
        classes = closed_classes(staged.sources, staged.targets, passing := np.ones(len(staged.states), dtype=bool))
        arrivals, times, work = np.ones(len(passing)), np.zeros(len(passing)), 0.0
        if len(classes) > 1:
            passing[np.concatenate(classes)] = False
            before, work = _times(staged, passing, True) if staged.start[passing].any() else (times, 0)
            arrivals = staged.start + np.bincount(staged.targets, before[staged.sources] * staged.rates, len(passing))
        for members in classes:
            own, more = _times(staged, np.isin(np.arange(len(passing)), members), False)
            times, work = times + own * arrivals[members].sum(), work + more
        moved = np.bincount(staged.arcs + 1, times[staged.sources] * staged.rates, len(chain.diagram.transitions) + 1)[
            1:
        ]
        return earnings @ np.append(np.bincount(staged.states, times, chain.size), moved) / times.sum(), work

    values, errors = extrapolate_in_stages(
        system, chain, solve, np.where(np.arange(len(earnings)) < len(names), aim, np.inf), effort
    )
    return values, np.divide(errors, np.abs(values), out=np.zeros(len(values)), where=errors != 0)[: len(names)]
