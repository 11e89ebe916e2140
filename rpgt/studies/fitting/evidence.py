"""What records say of a model: the ages at which clocks rang or were last seen, and counts with their exposures."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from rpgt.errors import RPGTError, listed, warn
from rpgt.formats.records import Log, Times
from rpgt.model.diagram import ONE, Transition
from rpgt.model.expressions.expression import Expr, compose, variable
from rpgt.model.system import System


class Sample(NamedTuple):
    times: np.ndarray
    counts: np.ndarray
    censored: np.ndarray


@dataclass
class Evidence:
    """The log-likelihood is that of the `samples`, + count × log(x) over `counts`, - time × x over `exposures`.

    `unfinished` has the watches that ended in a state whose branch was drawn but not yet seen: (branches, ages).
    """

    samples: dict[str, Sample] = field(default_factory=dict)
    counts: dict[Expr, float] = field(default_factory=lambda: defaultdict(float))
    exposures: dict[Expr, float] = field(default_factory=lambda: defaultdict(float))
    unfinished: list[tuple[list[tuple[Expr, str]], np.ndarray]] = field(default_factory=list)

    def add(self, system: System, clock: str, sample: Sample) -> None:
        """Clocks with one law are pooled."""
        kept, name = (
            (sample.counts > 0) & (~sample.censored | (sample.times > 0)),
            system.clocks[clock].copy_of or clock,
        )
        parts = [self.samples[name]] if name in self.samples else []
        if kept.any():
            self.samples[name] = Sample(*map(np.concatenate, zip(*parts, (own[kept] for own in sample))))


def _total(weights: list[Expr]) -> Expr:
    return reduce(lambda a, b: compose("a + b", a=a, b=b), weights)


def _require_time(system: System, clock: str, instant: np.ndarray, place: Log | Times) -> None:
    if len(instant) and not system.clocks[clock].memoryless:
        raise RPGTError(
            f"{place.place(int(instant[0]))}: {clock} cannot ring after no time at all; give the time more digits"
        )


def _rate_parameters(system: System) -> set[str]:
    rates = [arc.weight for arc in system.diagram.transitions if not arc.clock]
    rates += [
        law.arguments[key]
        for law in system.clocks.values()
        if law.memoryless
        for key in ("rate", "repair")
        if key in law.arguments
    ]
    return {name for rate in set(rates) for name in system.values.sources(rate)}


def of_times(system: System, records: Times) -> Evidence:
    evidence = Evidence()
    for index, name in enumerate(records.names):
        rows = np.flatnonzero(records.of == index)
        own = Sample(records.times[rows], records.counts[rows].astype(float), records.censored[rows])
        events, time = own.counts[~own.censored].sum(), own.counts @ own.times
        if name in system.clocks:
            _require_time(system, name, rows[(own.times == 0) & ~own.censored], records)
            evidence.add(system, name, own)
        elif name not in _rate_parameters(system):
            raise RPGTError(
                f"{records.place(int(rows[0]))}: {name} is no rate; for the argument of a law, name its clock"
            )
        else:
            evidence.counts[variable(name)] += events
            if system.time == "discrete":
                evidence.counts[compose("1 - p", p=variable(name))] += time - events
            else:
                evidence.exposures[variable(name)] += time
    return evidence


def _cause(system: System, arcs: list[int], where: str) -> Transition:
    """Parallel arcs count as one if they have one clock, or none, and leave the same ages."""
    diagram = system.diagram
    own = [diagram.transitions[arc] for arc in arcs]
    aged = [[c for c in diagram.carried.get(arc, ()) if not system.clocks[c].memoryless] for arc in arcs]
    rates = [_as_rate(system, arc) for arc in own]
    if own[1:] and all(rates) and all(kept == aged[0] for kept in aged):
        return own[0]._replace(clock=None, weight=_total([rate for rate in rates if rate]))
    if len({arc.clock for arc in own}) > 1 or any(kept != aged[0] for kept in aged):
        raise RPGTError(
            f"{where}: the move {own[0].source} -> {own[0].target} can be made by "
            f"{listed(arc.clock or arc.weight for arc in own)}, "
            "and the log cannot tell which; give each a state of its own, or give the records as times"
        )
    return own[0]._replace(weight=_total([arc.weight for arc in own]))


def _as_rate(system: System, arc: Transition) -> Expr | None:
    if not arc.clock:
        return arc.weight
    form = system.clocks[arc.clock].gamma_form
    return (
        compose("p*r", p=arc.weight, r=form[1])
        if form and system.clocks[arc.clock].memoryless and not arc.after
        else None
    )


def _warn_of_no_repairs(system: System, log: Log, here: np.ndarray, there: np.ndarray) -> None:
    """A list of faults alone reads as systems that failed once and were never repaired."""
    diagram = system.diagram
    failed = diagram.failed
    can_be_repaired = np.isin(here, diagram.sources[failed[diagram.sources] & ~failed[diagram.targets]])
    if can_be_repaired.any() and not (failed[here] & ~failed[there]).any():
        row = int(np.flatnonzero(log.systems[1:] == log.systems[:-1])[can_be_repaired.argmax()])
        warn(
            f"{log.place(row)}: the log has no return to service from a failed state, so it reads as if no repair "
            "ever ended; a log needs a row for every change of state, and not for the failures alone"
        )


def of_log(system: System, log: Log) -> Evidence:
    """Each row but a system's last begins a *stay*, which ends in a move or with the watch."""
    diagram, evidence, discrete = system.diagram, Evidence(), system.time == "discrete"
    rows = np.flatnonzero(log.systems[1:] == log.systems[:-1])
    if not len(rows):
        raise RPGTError(f"{log.place(0)}: a log needs two rows or more for a system")
    here, there, spans = log.states[rows], log.states[rows + 1], log.times[rows + 1] - log.times[rows]
    _warn_of_no_repairs(system, log, here, there)
    last = np.append(np.diff(rows) > 1, True)
    first, between = np.append(True, last[:-1]), dict[tuple[int, int], list[int]]()
    for arc, ends in enumerate(zip(diagram.sources.tolist(), diagram.targets.tolist())):
        between.setdefault(ends, []).append(arc)
    entered_afresh = {
        j
        for (_, j), arcs in between.items()
        for a in arcs
        if all(system.clocks[c].memoryless for c in diagram.carried.get(a, ()))
    }
    for stay in np.flatnonzero(
        first & ~np.isin(here, [*entered_afresh, *map(diagram.find, diagram.start)]) & np.isin(here, diagram.targets)
    )[:1]:
        raise RPGTError(
            f"{log.place(rows[stay])}: a clock is already running on entry to this state, and its age is unknown; "
            "begin the log where clocks are new"
        )
    kinds, first_stay, kind = np.unique(
        np.where(last & (here == there), -1 - here, here * len(diagram.states) + there),
        return_index=True,
        return_inverse=True,
    )
    causes: list[Transition | None] = []
    kept: list[tuple[str, ...]] = []
    for code, stay in zip(kinds.tolist(), first_stay.tolist()):
        pair, where = (int(here[stay]), int(there[stay])), log.place(rows[stay] + 1)
        if code < 0 or (discrete and pair[0] == pair[1] and pair not in between):
            causes.append(None)
            kept.append(diagram.held_clocks.get(pair[0], ()))
            continue
        if pair not in between:
            raise RPGTError(
                f"{where}: the diagram has no move {diagram.states[pair[0]].name} -> {diagram.states[pair[1]].name}"
            )
        causes.append(_cause(system, between[pair], where))
        kept.append(diagram.carried.get(between[pair][0], ()))
    moves, stays = (
        np.bincount(here, np.array([bool(cause) for cause in causes])[kind], len(diagram.states)),
        np.bincount(here, spans, len(diagram.states)),
    )
    for cause, count in zip(causes, np.bincount(kind)):
        if cause and cause.weight != ONE:
            evidence.counts[cause.weight] += count
    for state in np.flatnonzero(stays + moves).tolist():
        rates = [
            diagram.transitions[arc].weight
            for arc in np.flatnonzero(diagram.sources == state)
            if not diagram.transitions[arc].clock
        ]
        if discrete and rates:
            evidence.counts[compose("1 - p", p=_total(rates))] += stays[state] - moves[state]
        for rate in () if discrete else rates:
            evidence.exposures[rate] += stays[state]
    for stay in np.flatnonzero(discrete & (spans == 0) & (here != there))[:1]:
        raise RPGTError(f"{log.place(rows[stay] + 1)}: a move takes at least one step")
    drawn = np.isin(here, list(diagram.after_states))
    for clock in sorted({clock for _, clock in diagram.branches}):
        rang = np.array([bool(cause and cause.clock == clock) for cause in causes])[kind]
        ends = last | ~np.array([clock in own for own in kept])[kind]
        runs = np.isin(here, [state for state, clocks in diagram.running_clocks.items() if clock in clocks]) & (
            ~drawn | rang | ~ends
        )
        ages = np.add.reduceat(spans * runs, np.flatnonzero(np.append(True, ends[:-1])))
        _require_time(system, clock, rows[ends][rang[ends] & (ages == 0)] + 1, log)
        seen = (
            rang[ends]
            | ~drawn[ends]
            | np.isin(here[ends], [s for s in diagram.after_states if clock not in diagram.running_clocks[s]])
        )
        evidence.add(system, clock, Sample(ages[seen], np.ones(seen.sum()), ~rang[ends][seen]))
    for state in diagram.after_states:
        began = np.flatnonzero(
            np.append(True, last[:-1] | (here[:-1] != there[:-1]) | np.array([bool(c) for c in causes])[kind][:-1])
        )
        closing = np.append(began[1:], len(rows)) - 1
        ages = np.add.reduceat(spans, began)[(here[closing] == state) & (kinds[kind[closing]] < 0)]
        arcs = [diagram.transitions[arc] for arc in np.flatnonzero(diagram.sources == state)]
        evidence.unfinished += [([(arc.weight, str(arc.clock)) for arc in arcs], ages)] * bool(len(ages))
    return evidence
