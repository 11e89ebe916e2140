"""Estimates of every measure, with 95% intervals, from random histories.

Each round is a fresh, larger experiment, sized from the last; only the final one is reported. Intervals come from
leaving out one group of histories at a time (the jackknife).
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from rpgt.analysis.results import Note, NoteKind, units_of
from rpgt.analysis.simulation.endings import GROUPS, NARROWEST, Outcome, UntilEnding, detours, endings, within_reach
from rpgt.analysis.simulation.histories import CompiledModel
from rpgt.analysis.simulation.result import Interval, SimulationResult
from rpgt.analysis.simulation.steady_state import LongRun
from rpgt.errors import listed
from rpgt.model.expressions.values import to_float
from rpgt.model.measures import expression_value, measure_dependencies
from rpgt.model.system import System
from rpgt.tasks import Progress, results

_T = float(special.stdtrit(GROUPS - 1, 0.975))
_FEW = 10
_OFTEN = 24  # a state is seldom seen if fewer groups than this met it
_UNSEEN = 3.7  # the most that the mean count of something which never happened is likely to be
_WIDTH = 8192
_RARE = (
    "the failures or other events behind it are too rare to estimate, so it has bounds only; solve, or raise the budget"
)
_CUT = "some histories had not ended, so it has bounds only; solve, or raise the budget"
_UNSETTLED = "it still depends on where the histories began, and may be biased; raise the budget"


class Estimate(NamedTuple):
    """`values[0]` uses all the groups, and each other value leaves one out. `doubt` allows for what was seldom seen."""

    values: np.ndarray
    doubt: float = 0.0
    fault: str = ""
    bounds: tuple[float, float] = (0, math.inf)

    @property
    def error(self) -> float:
        if math.isinf(self.values[0]):
            return 0.0 if not self.fault else math.inf
        return float(_T * _deviation(self.values) + self.doubt + 1e-13 * abs(self.values[0]))

    def shortfall(self, precision: float) -> float:
        """How many times more events are needed."""
        ratio = self.error and self.error / (precision * abs(self.values[0]))
        return 16 if self.fault or not ratio < math.inf else ratio * ratio

    def row(self) -> tuple[float, float, float]:
        value, (least, most) = self.values[0], self.bounds
        if not self.error < math.inf or (self.fault and math.isinf(most) and least > 0):
            return math.nan, least, most
        return math.nan if self.fault == _RARE else value, max(least, value - self.error), min(most, value + self.error)


def _left_out(sums: np.ndarray) -> np.ndarray:
    return np.array([sums.sum(axis=0), *(np.delete(sums, group, axis=0).sum(axis=0) for group in range(GROUPS))])


def _deviation(values: np.ndarray) -> float:
    scale = np.abs(values).max() or 1.0
    return float(np.std(values[1:] / scale) * scale * math.sqrt(GROUPS - 1))


def _mtsf(machine: CompiledModel, outcome: Outcome, random: np.random.Generator) -> Estimate:
    (time, failures), failed = _left_out(outcome.sums).T, machine.diagram.failed
    time = time * machine.start[~failed].sum()  # a start in a failed state adds no time
    if failures[0] >= _FEW and not outcome.cut:
        if not (seldom := within_reach(machine, failed) & ~failed & (outcome.seen < _OFTEN)).any():
            return Estimate(time / failures)
        if (lengths := detours(machine, seldom, lambda _, spans: spans[:, None], random)) is not None:
            return Estimate(time / failures, _UNSEEN * lengths.max() / failures[0])
    least = time[0] / special.gammaincinv(failures[0] + 1 + outcome.cut, 0.975)
    return Estimate(np.full(GROUPS + 1, np.nan), 0, _RARE if failures[0] < _FEW else _CUT, (least, math.inf))


def _unseen(run: LongRun, outcome: Outcome, means: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """For each measure, the most that one detour through seldom-seen states adds to it; inf if that is unknown."""
    if outcome.cut:
        return np.asarray(means + np.inf)
    met = np.isin(run.class_of, run.class_of[outcome.seen > 0]) & (run.class_of >= 0)
    if not (seldom := met & (outcome.seen < _OFTEN)).any():
        return np.zeros(len(means))
    excess = detours(
        run.machine, seldom, lambda moves, spans: run.earned(moves, spans) - np.outer(spans, means), random
    )
    return np.asarray(means + np.inf if excess is None else np.abs(excess).max(axis=0))


def _long_run(
    run: LongRun, outcome: Outcome, opening: Outcome | None, random: np.random.Generator
) -> dict[str, Estimate]:
    chances = np.ones((GROUPS + 1, 1)) if opening is None else _left_out(opening.sums)[:, 1:]
    ended, chances = chances[0].sum(), chances / chances.sum(axis=1, keepdims=True)
    member = (run.kind_class[:, None] == np.arange(len(run.classes))).astype(float)

    def ratios(sums: np.ndarray) -> np.ndarray:
        """(sample, measure). Each class counts by its chance, and one that no history ended in does not count."""
        time, counts = _left_out(sums).transpose(1, 0, 2)
        weights = np.where(chances > 0, chances / (time @ member), 0) @ member.T
        return np.asarray(np.where(run.is_share, (time * weights) @ run.rewards, (counts * weights) @ run.rewards))

    early, late = outcome.sums[:, 0], outcome.sums[:, 1]
    values, (time, counts) = ratios(late), late.sum(axis=0)
    drifts = [ratios(early * (np.arange(GROUPS) % 2 == odd)[:, None, None]) - values for odd in (0, 1)]
    recurs = run.kind_class >= 0
    seldom, found = recurs & (counts < _FEW), {}
    spent = time @ member
    unseen = _UNSEEN * _unseen(run, outcome, np.nan_to_num(values[0]), random) / spent[spent > 0].min(initial=1e300)
    for index, (name, share) in enumerate(zip(run.names, run.is_share)):
        earns, value = run.rewards[:, index], values[:, index]
        bounds = (earns[recurs].min(), earns[recurs].max()) if share else (0, math.inf)
        effect = np.abs(run.kind_stay * (earns - value[0]) if share else earns - run.kind_stay * value[0])
        doubt = max((effect * (_UNSEEN + counts) / (member @ spent))[seldom].max(initial=0), unseen[index])
        if opening is not None and (opening.cut or opening.sums[:, 1:].sum(axis=0).min() < _FEW):
            apart = (time * earns if share else counts * earns) @ member / spent
            doubt += (_UNSEEN + opening.cut) / (ended + opening.cut) * np.ptp(apart)
        fault = _RARE if earns[recurs].any() and counts[recurs & (earns > 0)].sum() < _FEW else ""
        if np.isinf(unseen[index]):
            doubt, fault = (0.0, "") if bounds[0] == bounds[1] or not earns[recurs].any() else (math.inf, _UNSETTLED)
        for drift in (drift[:, index] for drift in drifts):
            if abs(drift[0]) > 4.5 * _deviation(drift) + 1e-4 * value[0] and (early[:, 1] @ earns).sum() > 30 * _FEW:
                doubt, fault = doubt + abs(drift[0]), _UNSETTLED
        found[name] = Estimate(value, doubt, fault or _CUT * bool(np.isnan(value[0])), bounds)
    return found


class _Simulation:
    """`sizes` has the events to plan for each experiment in the next round."""

    def __init__(
        self, system: System, names: list[str], seed: int | None, budget: float, executor: Executor | None
    ) -> None:
        self.system, self.values, self.executor, self.left = system, system.values, executor, budget
        self.seeds, self.events, self.width = np.random.SeedSequence(seed), 0, _WIDTH
        self.direct, self.expressions = measure_dependencies(self.system, names)
        self.machine = machine = CompiledModel(self.system, self.values)
        self.random = np.random.default_rng(self.seeds.spawn(1)[0])
        self.found: dict[str, Estimate] = {}
        self.sizes = {"mtsf": 250_000.0, "long run": 1_000_000.0}
        failed = machine.diagram.failed
        if not machine.start[~failed].any():
            self.found["mtsf"] = Estimate(np.zeros(GROUPS + 1))
        elif not all(failed[members[0]] for members in endings(machine, failed)):
            self.found["mtsf"] = Estimate(np.full(GROUPS + 1, np.inf))
        if "mtsf" in self.found or "mtsf" not in self.direct:
            del self.sizes["mtsf"]
        if set(self.direct) <= {"mtsf"}:
            del self.sizes["long run"]

    def run(
        self,
        experiment: Callable[..., Outcome],
        size: float,
        width: int,
        allowance: float,
        progress: Progress,
        least: int = 0,
    ) -> Outcome:
        """Pieces depend on the size alone, so the result is the same on any executor."""
        count = max(1, round(math.sqrt(size / 1e6) * width / _WIDTH))
        width = max(min(width, int(size / count / 120) // GROUPS * GROUPS), 8 * GROUPS, least)
        steps = math.ceil(size / count / max(width, NARROWEST))
        pieces = [(seed, width, steps, int(allowance / count)) for seed in self.seeds.spawn(count)]
        outcomes = []
        with closing(results(experiment, pieces, self.executor)) as finished:
            for outcome in finished:
                outcomes.append(outcome)
                self.left, self.events = self.left - outcome.cost, self.events + outcome.events
                progress.advance(outcome.cost)
        return Outcome(*map(sum, zip(*outcomes)))  # type: ignore[arg-type]

    def round(self, kind: str, share: float, progress: Progress) -> None:
        machine, size = self.machine, min(self.sizes[kind], 0.85 * share)
        if kind == "mtsf":
            outcome = self.run(
                UntilEnding(machine, machine.diagram.failed - 1, ~machine.diagram.failed), size, _WIDTH, share, progress
            )
            self.found["mtsf"], self.sizes[kind] = _mtsf(machine, outcome, self.random), max(size, outcome.events)
            return
        run, opening = LongRun(machine, self.system, self.direct, self.random), None
        if len(run.classes) > 1:
            opening = self.run(UntilEnding(machine, run.class_of), size / 4, _WIDTH, share / 2, progress)
            size = min(size, share / 2)
        width = min(self.width, max(8, int(size / run.span) // GROUPS) * GROUPS)
        outcome = self.run(run, size, width, share, progress, GROUPS * min(len(run.classes), 500))
        found = _long_run(run, outcome, opening, self.random)
        self.found, self.sizes[kind] = self.found | found, max(size, outcome.events)
        if any(estimate.fault == _UNSETTLED for estimate in found.values()):
            self.width = max(1024, self.width // 2)

    def _expression(self, name: str, shifted: str = "") -> np.ndarray:
        """The values of an expression, with one of its measures moved by its doubt."""

        def measure(used: str) -> np.ndarray:
            return np.asarray(self.found[used].values + self.found[used].doubt * (used == shifted))

        return np.asarray(
            to_float(expression_value(self.system, self.values, name, measure, cancellation=0)) + np.zeros(GROUPS + 1)
        )

    def combine(self) -> None:
        for name in self.expressions:
            values, used = self._expression(name), getattr(self.system.definitions[name], "names", ())
            doubt = sum(abs(self._expression(name, other)[0] - values[0]) for other in used if other in self.found)
            self.found[name] = Estimate(values, doubt, _RARE * bool(np.isnan(values[0])), (-math.inf, math.inf))

    def shortfalls(self, names: list[str], precision: float) -> dict[str, float]:
        needs = dict.fromkeys(self.sizes, 0.0)
        for name in names:
            for kind in {
                "mtsf" if used == "mtsf" else "long run" for used in measure_dependencies(self.system, [name])[0]
            } & set(needs):
                needs[kind] = max(needs[kind], self.found[name].shortfall(precision))
        return {kind: need for kind, need in needs.items() if need > 1}

    def plan(self, needs: dict[str, float]) -> list[str]:
        """The experiments that are worth another round, the cheapest first. A last round takes all that is left."""
        wanted = {kind: self.sizes[kind] * min(max(1.4 * need, 2), 25) for kind, need in needs.items()}
        kinds, left = [], self.left
        for index, kind in enumerate(sorted(wanted, key=wanted.__getitem__)):
            share = left / (len(wanted) - index)
            if share > 1.3 * self.sizes[kind]:
                self.sizes[kind] = wanted[kind] if wanted[kind] < share / 3 else share
                kinds.append(kind)
                left -= self.sizes[kind]
        return kinds


def simulate_measures(
    system: System, names: list[str], seed: int | None, precision: float, budget: float, executor: Executor | None
) -> SimulationResult:
    """Estimate these measures to a relative precision, or as well as a budget of events allows."""
    simulation = _Simulation(system, names, seed, budget, executor)
    kinds = list(simulation.sizes)
    with Progress("simulate (of the budget)", budget) as progress, np.errstate(all="ignore"):
        while kinds:
            for index, kind in enumerate(kinds):
                simulation.round(kind, max(simulation.left / (len(kinds) - index), 100_000), progress)
            simulation.combine()
            kinds = simulation.plan(simulation.shortfalls(names, precision))
        simulation.combine()
        found = {name: simulation.found[name] for name in names}
        notes = _notes(found, precision, simulation)
        intervals = {name: Interval(*estimate.row()) for name, estimate in found.items()}
    return SimulationResult(
        intervals, cast(int, simulation.seeds.entropy), simulation.events, units_of(system, names), notes
    )


def _notes(found: dict[str, Estimate], precision: float, simulation: _Simulation) -> tuple[Note, ...]:
    notes = []
    wide = f"the precision of {precision:.2%} was not reached; the interval holds, and a larger budget narrows it"
    for fault in (_RARE, _CUT, _UNSETTLED, ""):
        if names := [
            name for name, estimate in found.items() if estimate.fault == fault and estimate.shortfall(precision) > 1
        ]:
            kind = NoteKind.TOO_RARE if fault == _RARE else NoteKind.PRECISION_NOT_REACHED
            notes.append(Note(kind, f"{listed(names)}: after {simulation.events:,} events, {fault or wide}"))
    if not simulation.machine.certain and "mtsf" in found and np.isinf(found["mtsf"].values[0]):
        notes.append(
            Note(
                NoteKind.INFINITE,
                "mtsf is infinite if every arc of the diagram can happen; with fixed times of different ages, check that",
            )
        )
    return tuple(notes)
