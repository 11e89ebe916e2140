"""Simulated measures over time, each with a 95% band."""

import numpy as np
import pandas as pd

from rpgt.analysis.simulation.endings import NARROWEST
from rpgt.analysis.simulation.histories import Lanes, Machine
from rpgt.analysis.simulation.long_run import move_reward
from rpgt.errors import LimitError, warn
from rpgt.model.measures import ingredients
from rpgt.model.system import System
from rpgt.tasks import Progress

_Z = 1.959964
_WIDTH = 4096


def _histories(
    machine: Machine,
    rewards: np.ndarray,
    shares: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
    budget: float,
) -> tuple[np.ndarray, int]:
    """(sum or sum of squares, time, column) over one batch, and its events. The first column is the reliability."""
    lanes, sums, events = (
        Lanes(machine, machine.first_states(_WIDTH, random), random),
        np.zeros((2, len(times), 1 + len(shares))),
        0,
    )
    clock, passed, counts = np.zeros(_WIDTH), np.zeros(_WIDTH, dtype=np.intp), np.zeros((_WIDTH, len(shares)))
    alive = np.ones(_WIDTH, dtype=bool)
    while len(clock):
        alive &= ~machine.diagram.failed[lanes.state]
        moves, spans = lanes.step()
        clock, events = clock + spans, events + max(len(clock), NARROWEST)
        if events > budget:
            raise LimitError(
                "the histories do not reach the last time within the budget; raise it, or ask for earlier times"
            )
        reached = np.searchsorted(times, clock * (1 - 1e-12))
        if len(own := np.flatnonzero(reached > passed)):
            found = np.column_stack([alive[own], np.where(shares, rewards[moves[own]], counts[own])])
            for power, total in enumerate(sums, 1):
                np.add.at(changes := np.zeros((len(times) + 1, found.shape[1])), passed[own], found**power)
                np.subtract.at(changes, reached[own], found**power)
                total += changes.cumsum(axis=0)[:-1]
        counts += rewards[moves]
        lanes.keep(going := reached < len(times))
        clock, passed, counts, alive = clock[going], reached[going], counts[going], alive[going]
    return sums, events


def simulated_curves(
    system: System, names: list[str], times: np.ndarray, seed: int | None, precision: float, budget: float
) -> pd.DataFrame:
    """A share of time is given at each time, and a count as its total. `precision` is the half-width of a share."""
    machine, seeds = Machine(system, system.values), np.random.SeedSequence(seed)
    names = [name for name in ingredients(system, names)[0] if name != "mtsf" and name[0] != "("]
    kinds = [move_reward(machine, name, system.definitions.get(name), system.values) for name in names]
    shares = np.array([share for share, _ in kinds], dtype=bool)
    rewards = np.array([reward for _, reward in kinds], dtype=float).reshape(len(names), len(machine.sources)).T
    distinct, back = np.unique(times, return_inverse=True)
    random, sums, count, events, wanted = np.random.default_rng(seeds), np.zeros(()), 0, 0, (_Z / 2 / precision) ** 2
    with Progress("simulate", wanted) as progress, np.errstate(all="ignore"):
        while count < wanted and events * (count + _WIDTH) <= budget * count:
            found, spent = _histories(machine, rewards, shares, distinct, random, max(budget, 1e6))
            sums, count, events = sums + found, count + _WIDTH, events + spent
            progress.advance(_WIDTH)
    if count < wanted:
        warn(
            f"after {events:,} events, the precision of {precision:.2%} was not reached; the bands hold, and a "
            "larger budget narrows them"
        )
    mean, square = np.maximum(sums[:, back] / count, 0)
    bounded, extra = np.append(True, shares), _Z**2 / count  # Wilson's interval holds for what is seldom or never seen
    centre = np.where(bounded, (mean + extra / 2) / (1 + extra), mean + extra / 2)
    half = np.sqrt(extra * np.maximum(square - mean**2, 0) + extra**2 / 4) / np.where(bounded, 1 + extra, 1)
    table = pd.DataFrame({"t": times})
    for k, name in enumerate(["reliability", *(name + "_total" * (not share) for name, share in zip(names, shares))]):
        table[name], table[f"{name}_low"], table[f"{name}_high"] = (
            mean[:, k],
            np.maximum(centre - half, 0)[:, k],
            (centre + half)[:, k],
        )
    table.attrs.update(seed=seeds.entropy, events=events)
    return table
