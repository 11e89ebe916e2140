"""Simulated measures over time, each with a 95% band."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from rpgt.analysis.results import Note, NoteKind, units_of
from rpgt.analysis.simulation.endings import NARROWEST
from rpgt.analysis.simulation.histories import CompiledModel, Histories
from rpgt.analysis.simulation.result import Band, SimulatedCurves
from rpgt.analysis.simulation.steady_state import move_reward
from rpgt.errors import LimitError, listed
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import TRANSIENT_ONLY
from rpgt.model.measures import curve_names, linear_form, measure_dependencies
from rpgt.model.system import System
from rpgt.tasks import Progress

_Z = 1.959964  # the standard normal quantile of a two-sided 95% interval
_WIDTH = 4096  # the histories in one batch


@dataclass(frozen=True)
class _Column:
    """A simulated curve. The arrays have an entry for each kind of transition that the machine can make.

    `level` is the reward per unit of time during the sojourn that the transition ends, and `count` is the reward of
    the transition itself. The curve is the mean level at time t or, if it is `cumulative`, the mean total of both.
    """

    name: str
    level: np.ndarray
    count: np.ndarray
    cumulative: bool
    is_probability: bool = False


def _column(system: System, machine: CompiledModel, name: str) -> _Column | None:
    """The curve of a measure or of X_total, or None if it has none. A measure that counts has its total only."""
    measure = name.removesuffix("_total")
    form = linear_form(system, system.values, measure)
    if form is None:
        return None
    level = np.full(len(machine.sources), float(form.pop("", 0)))
    count = np.zeros(len(machine.sources))
    cumulative = name != measure
    for used, coefficient in form.items():
        is_share, rewards = move_reward(machine, used, system.definitions.get(used), system.values)
        if is_share:
            level += float(coefficient) * rewards
        else:
            count += float(coefficient) * rewards
            cumulative = True
    if cumulative:
        return _Column(f"{measure}_total", level, count, cumulative=True)
    is_probability = not isinstance(system.definitions.get(measure), Expr)
    return _Column(measure, level, count, cumulative=False, is_probability=is_probability)


def _columns(system: System, machine: CompiledModel, asked: list[str], by_name: bool) -> dict[str, _Column | None]:
    """The curves of the measures that are read off the diagram, then of any others that were asked for `by_name`."""
    asked = [name for name in asked if name not in TRANSIENT_ONLY]
    direct = measure_dependencies(system, [name for name in asked if not name.endswith("_total")])[0]
    names = [name for name in direct if name != "mtsf" and not name.startswith("(")]
    if by_name:
        names += asked
    return {name: _column(system, machine, name) for name in names}


def _histories(
    machine: CompiledModel, columns: list[_Column], times: np.ndarray, random: np.random.Generator, budget: float
) -> tuple[np.ndarray, int]:
    """(sum or sum of squares, time, column) over one batch, and its events. The first column is the reliability.

    During one sojourn, a history's value is a + bt. The sums of a, b, a², ab and b² are kept as differences from
    one time to the next, so a sojourn costs the same however many of the times it covers.
    """
    shape = (len(columns), len(machine.sources))
    levels = np.reshape([column.level for column in columns], shape).T
    counts = np.reshape([column.count for column in columns], shape).T
    cumulative = np.array([column.cumulative for column in columns], dtype=bool)
    lanes = Histories(machine, machine.first_states(_WIDTH, random), random)
    now = np.zeros(_WIDTH)
    times_passed = np.zeros(_WIDTH, dtype=np.intp)
    totals = np.zeros((_WIDTH, len(columns)))
    alive = np.ones(_WIDTH, dtype=bool)
    differences = np.zeros((len(times) + 1, 5, 1 + len(columns)))
    events = 0
    while len(now):
        alive &= ~machine.diagram.failed[lanes.state]
        transitions, sojourns = lanes.step()
        events += max(len(now), NARROWEST)
        if events > budget:
            raise LimitError(
                "the histories do not reach the last time within the budget; raise it, or ask for earlier times"
            )
        level = levels[transitions]
        later = now + sojourns
        times_reached = np.searchsorted(times, later * (1 - 1e-12))
        if len(covering := np.flatnonzero(times_reached > times_passed)):
            intercept = np.where(cumulative, totals - level * now[:, None], level)
            a = np.column_stack([alive, intercept])[covering]
            b = np.column_stack([np.zeros(len(now)), np.where(cumulative, level, 0)])[covering]
            terms = np.stack([a, b, a * a, a * b, b * b], axis=1)
            np.add.at(differences, times_passed[covering], terms)
            np.subtract.at(differences, times_reached[covering], terms)
        totals += level * sojourns[:, None] + counts[transitions]
        going = times_reached < len(times)
        lanes.keep(going)
        now, times_passed, totals, alive = later[going], times_reached[going], totals[going], alive[going]
    a, b, aa, ab, bb = differences.cumsum(axis=0)[:-1].transpose(1, 0, 2)
    t = times[:, None]
    return np.array([a + b * t, aa + 2 * ab * t + bb * t * t]), events


def _probability_band(mean: np.ndarray, variance: np.ndarray, histories: int) -> list[np.ndarray]:
    """The estimate with Wilson's interval, which holds even for what is seldom or never seen."""
    mean = np.clip(mean, 0, 1)
    extra = _Z**2 / histories
    centre = (mean + extra / 2) / (1 + extra)
    half = np.sqrt(extra * variance + extra**2 / 4) / (1 + extra)
    return [mean, np.maximum(centre - half, 0), centre + half]


def _reward_band(
    column: _Column, times: np.ndarray, mean: np.ndarray, variance: np.ndarray, histories: int
) -> list[np.ndarray]:
    """The estimate with a score interval, which allows for the largest gain and the largest loss not yet seen."""
    extra = _Z**2 / histories
    if column.cumulative:
        gain = np.ptp(column.level) * times + column.count.max(initial=0)
        loss = np.ptp(column.level) * times - column.count.min(initial=0)
    else:
        gain = loss = np.ptp(column.level)
    centre = mean + extra * (gain - loss) / 2
    half = np.sqrt(extra * variance + (extra * (gain + loss)) ** 2 / 4)
    low, high = centre - half, centre + half
    if column.level.min() >= 0 and column.count.min() >= 0:
        return [np.maximum(mean, 0), np.maximum(low, 0), high]
    return [mean, low, high]


def simulate_curves(
    system: System, measures: object, times: np.ndarray, seed: int | None, precision: float, budget: float
) -> SimulatedCurves:
    """A probability is given at each time, and a count as its total. `precision` is a probability's half-width."""
    machine = CompiledModel(system, system.values)
    seeds = np.random.SeedSequence(seed)
    random = np.random.default_rng(seeds)
    asked = curve_names(system, measures)
    named = _columns(system, machine, asked, by_name=measures is not None)
    columns = list({column.name: column for column in named.values() if column}.values())
    notes = []
    if without_curve := [name for name, column in named.items() if column is None]:
        text = f"{listed(without_curve)} has no curve over time, so it is left out; simulate it without times"
        notes.append(Note(NoteKind.UNDEFINED, text))
    distinct, back = np.unique(times, return_inverse=True)
    wanted = (_Z / 2 / precision) ** 2
    sums, histories, events = np.zeros(()), 0, 0
    with Progress("simulate", wanted) as progress, np.errstate(all="ignore"):
        while histories < wanted and events * (histories + _WIDTH) <= budget * histories:
            batch_sums, batch_events = _histories(machine, columns, distinct, random, max(budget, 1e6))
            sums = sums + batch_sums
            histories += _WIDTH
            events += batch_events
            progress.advance(_WIDTH)
    if histories < wanted:
        text = (
            f"after {events:,} events, the precision of {precision:.2%} was not reached; the bands hold, and a "
            "larger budget narrows them"
        )
        notes.append(Note(NoteKind.PRECISION_NOT_REACHED, text))
    means, squares = (sums[:, back] / histories).transpose(0, 2, 1)
    variances = np.maximum(squares - means**2, 0)
    bands = {"reliability": _probability_band(means[0], variances[0], histories)}
    if "unreliability" in asked:
        bands["unreliability"] = _probability_band(1 - means[0], variances[0], histories)
    for column, mean, variance in zip(columns, means[1:], variances[1:]):
        if column.is_probability:
            bands[column.name] = _probability_band(mean, variance, histories)
        else:
            bands[column.name] = _reward_band(column, times, mean, variance, histories)
    curves = {name: Band(*band) for name, band in bands.items()}
    return SimulatedCurves(times, curves, cast(int, seeds.entropy), events, units_of(system, ["t"]), tuple(notes))
