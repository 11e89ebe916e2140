"""Random histories straight from the diagram, thousands side by side. Nothing here uses the kernel.

Each *lane* is one history, and each step moves every lane along one transition.
"""

import numpy as np
from scipy import special

from rpgt.errors import RPGTError, simultaneous_expiry_message
from rpgt.model.diagram import Tie
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Fixed
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import require_distributions
from rpgt.model.system import System

_FRESH, _IDLE = -1, -2
_REMEMBERED = 8


class CompiledModel:
    """A diagram as tables. A *move* is a transition that can happen, or the idling of a dead end.

    The clocks of a state sit in its first few *places*, the paused ones last.
    A state has one row of moves for its rates, then one for
    each place.
    """

    def __init__(self, system: System, values: Values) -> None:
        self.diagram = diagram = system.diagram
        self.discrete, self.size = system.time == "discrete", len(diagram.states)
        self.start = np.zeros(self.size)
        for name, chance in diagram.start.items():
            self.start[diagram.number[name]] = float(values(chance))
        require_distributions(system, diagram.running_clocks)
        self.clocks = sorted({clock for _, clock in diagram.branches})
        self.laws = [duration(clock, system.clocks[clock], values) for clock in self.clocks]
        self.places = max(map(len, diagram.held_clocks.values()), default=0)
        self.clock_at = np.full((self.places, self.size), _IDLE)
        self.paused = np.zeros((self.places, self.size), dtype=bool)
        for state, clocks in diagram.held_clocks.items():
            self.clock_at[: len(clocks), state] = [self.clocks.index(clock) for clock in clocks]
            self.paused[len(diagram.running_clocks.get(state, ())) : len(clocks), state] = True
        self.has_pauses = bool(self.paused.any())
        distinct, which = diagram.weights
        self._list_moves(np.array([float(values(weight)) for weight in distinct])[which] * self._able(system, values))
        self.origin = np.where(self.clock_at[:, self.targets] == _IDLE, _IDLE, _FRESH)
        for move, arc in enumerate(self.arcs.tolist() if diagram.carried else ()):
            for clock in diagram.carried.get(arc, ()):
                before, after = (diagram.held_clocks[ends[move]].index(clock) for ends in (self.sources, self.targets))
                self.origin[after, move] = before
        self.starting = np.where(self.origin == _FRESH, self.clock_at[:, self.targets], _IDLE)
        self.afresh = np.asarray((self.origin < 0).all(axis=0))
        self.fixed = np.array([law.value if isinstance(law, Fixed) else 0 for law in self.laws] + [0, 0])
        self.can_coincide = ((self.fixed[self.clock_at] > 0).sum(axis=0) > 1).any()
        self.ties = [
            _Tie(self, c, tie, float(values(tie.correlation))) for c, tie in system.ties.items() if c in self.clocks
        ]

    def _able(self, system: System, values: Values) -> np.ndarray:
        """Whether each transition's clock can ever win. `certain` is false if that depends on the clocks' ages."""
        diagram = self.diagram
        able, self.certain = np.ones(len(diagram.transitions), dtype=bool), True
        aged = {
            diagram.targets[arc]
            for arc, kept in diagram.carried.items()
            if kept != diagram.running_clocks.get(diagram.targets[arc])
        }
        for state, clocks in diagram.running_clocks.items():
            spans = {c: [np.inf if end is None else values(end) for end in system.clocks[c].support] for c in clocks}
            soonest = min(high for _, high in spans.values())
            if aged and len(clocks) > 1 and soonest < np.inf:
                self.certain = False
            for clock, (low, _) in spans.items() if not aged else ():
                able[diagram.branches[state, clock]] = low <= soonest
        return able

    def _list_moves(self, weights: np.ndarray) -> None:
        diagram, width = self.diagram, self.places + 1
        arcs = np.flatnonzero(weights > 0)
        timing = ((diagram.sources[arc], diagram.transitions[arc].clock) for arc in arcs.tolist())
        rows = np.array(
            [s * width + (diagram.running_clocks[s].index(c) + 1 if c else 0) for s, c in timing], dtype=np.intp
        )
        dead = np.setdiff1d(np.arange(self.size), rows // width)
        rows = np.concatenate([rows, dead * width])
        order = np.argsort(rows, kind="stable")
        rows, self.arcs = rows[order], np.concatenate([arcs, np.full(len(dead), -1)])[order]
        self.sources, self.by_rate = rows // width, rows % width == 0
        self.targets = np.concatenate([diagram.targets[arcs], dead])[order]
        self.weights = np.append(weights, 1.0)[self.arcs]
        self.first = np.searchsorted(rows, np.arange(self.size * width))
        totals = np.bincount(rows, self.weights, self.size * width)
        self.upto = self.weights / totals[rows]  # becomes the chance of this move or an earlier one in its row
        rank = np.arange(len(rows)) - self.first[rows]
        for position in range(1, rank.max() + 1):
            later = np.flatnonzero(rank == position)
            self.upto[later] += self.upto[later - 1]
        self.upto[np.append(np.diff(rows) > 0, True)] = 2
        self.longest_row = int(rank.max()) + 1
        with np.errstate(divide="ignore"):
            self.pace = 1 / (-np.log1p(-np.minimum(totals[::width], 1)) if self.discrete else totals[::width])

    def first_states(self, count: int, random: np.random.Generator, among: np.ndarray | bool = True) -> np.ndarray:
        """Where some histories begin, given that it is in one of the marked states."""
        (states,) = np.nonzero(chances := self.start * among)
        return (
            np.full(count, states[0])
            if len(states) == 1
            else random.choice(self.size, count, p=chances / chances.sum())
        )

    def typical_stay(self) -> np.ndarray:
        spans = np.array([float(law.at_hazard(np.array(2.0))) for law in self.laws] + [np.inf, np.inf])
        return np.asarray(
            np.minimum(
                self.pace + self.discrete,
                spans[np.where(self.paused, _IDLE, self.clock_at)].min(axis=0, initial=np.inf),
            )
        )


class _Tie:
    """Both times are compared as cumulative hazards, which are standard exponential whatever the laws."""

    def __init__(self, machine: CompiledModel, clock: str, tie: Tie, correlation: float) -> None:
        self.clock, self.gaussian, self.correlation = machine.clocks.index(clock), tie.copula == "gaussian", correlation
        self.life = machine.clocks.index(tie.after) if tie.after in machine.clocks else None
        arcs = [machine.diagram.transitions[arc] if arc >= 0 else None for arc in machine.arcs]
        self.repaired = np.array([bool(arc and arc.clock == clock) for arc in arcs])
        self.failed = np.array(
            [bool(arc and (arc.event if self.life is None else arc.clock) == tie.after) for arc in arcs]
        )
        if self.life is None and not machine.by_rate[self.failed].all():
            raise RPGTError(f"tie {clock}: the event {tie.after!r} follows a clock; name that clock as `after`")
        for name in (clock, tie.after):
            if name in machine.clocks and isinstance(machine.laws[machine.clocks.index(name)], Fixed):
                raise RPGTError(f"tie {clock}: {name} is a fixed time, which cannot be correlated with anything")
        self.rate = np.bincount(machine.sources, machine.weights * self.failed * machine.by_rate, machine.size)

    def given(self, hazard: np.ndarray, random: np.random.Generator) -> np.ndarray:
        r = self.correlation
        if not self.gaussian:
            return np.asarray((1 - r) * random.gamma(1 + random.poisson(r * hazard / (1 - r))))
        normal = r * special.ndtri_exp(-hazard) + np.sqrt(1 - r * r) * random.standard_normal(len(hazard))
        return np.asarray(-special.log_ndtr(normal))


class Histories:
    """For each tie, `memory` has the lifetime under way, the one in repair, and those that wait, latest first."""

    def __init__(self, machine: CompiledModel, states: np.ndarray, random: np.random.Generator) -> None:
        self.machine, self.random, self.state = machine, random, states.copy()
        self.left = np.empty((machine.places, len(states)))
        self.memory = np.empty((len(machine.ties), 2 + _REMEMBERED, len(states)))
        self.restart(np.arange(len(states)), states)

    def restart(self, lanes: np.ndarray, states: np.ndarray | int) -> None:
        """Begin new histories in some lanes."""
        self.state[lanes], self.left[:, lanes] = states, np.inf
        self.memory[:, 0, lanes], self.memory[:, 1:, lanes] = 0, np.nan
        for place, clocks in enumerate(self.machine.clock_at):
            self._start(place, clocks[self.state[lanes]], lanes)

    def keep(self, lanes: np.ndarray) -> None:
        self.state, self.left, self.memory = self.state[lanes], self.left[:, lanes], self.memory[:, :, lanes]

    def longest_wait(self) -> np.ndarray:
        """The time until the last of each lane's clocks would ring; 0 if none runs."""
        return np.asarray(self.left.max(axis=0, initial=0, where=self.left < np.inf))

    def remembering(self) -> np.ndarray:
        """Whether a lane holds a lifetime that a repair may yet depend on."""
        return np.asarray(~np.isnan(self.memory[:, 1:3]).all(axis=(0, 1)))

    def _start(self, place: int, clocks: np.ndarray, lanes: np.ndarray | None = None) -> None:
        for index, law in enumerate(self.machine.laws):
            if not len(chosen := (clocks == index).nonzero()[0]):
                continue
            chosen = chosen if lanes is None else lanes[chosen]
            times = law.draw(self.random, len(chosen))
            for tie, memory in zip(self.machine.ties, self.memory):
                if tie.clock == index:
                    new = chosen[np.isnan(memory[1, chosen])]
                    memory[1:-1, new], memory[-1, new] = memory[2:, new], np.nan
                    tied = ~np.isnan(memory[1, chosen])
                    times[tied] = law.at_hazard(tie.given(memory[1, chosen[tied]], self.random))
            for tie, memory in zip(self.machine.ties, self.memory):
                if tie.life == index:
                    memory[0, chosen] = -np.log(np.clip(law.survival(times), 1e-300, 1 - 1e-16))
            self.left[place][chosen] = times

    def _remember(self, before: np.ndarray, moves: np.ndarray, spans: np.ndarray) -> None:
        for tie, memory in zip(self.machine.ties, self.memory):
            memory[0] += tie.rate[before] * spans
            failed = tie.failed[moves].nonzero()[0]
            memory[3:, failed] = memory[2:-1, failed]
            memory[2, failed] = memory[0, failed]
            memory[0, failed] = 0
            starts = (self.machine.starting[:, moves] == tie.clock).any(axis=0)
            memory[1, tie.repaired[moves] | (tie.failed[moves] & starts)] = np.nan

    def _refuse_coincidence(self, spans: np.ndarray) -> None:
        machine = self.machine
        clocks = machine.clock_at[:, self.state]
        ringing = (self.left - spans < 1e-11 * machine.fixed[clocks]) & ~machine.paused[:, self.state]
        for lane in np.flatnonzero(ringing.sum(axis=0) > 1)[:1]:
            names = [machine.clocks[clock] for clock in clocks[ringing[:, lane], lane]]
            raise RPGTError(simultaneous_expiry_message(machine.diagram.states[self.state[lane]].where, names))

    def step(self) -> tuple[np.ndarray, np.ndarray]:
        """The move that each lane makes, and how long it waited for it."""
        machine, state, count = self.machine, self.state, len(self.state)
        spans = self.random.standard_exponential(count)
        spans += 1e-300
        spans *= machine.pace[state]
        if machine.discrete:
            spans = np.floor(spans) + 1
        winner: np.ndarray | int = 0
        paused = machine.paused[:, state] if machine.has_pauses else None
        for place, left in enumerate(self.left if paused is None else np.where(paused, np.inf, self.left)):
            winner = np.maximum(winner, (left < spans) * (place + 1))
            np.minimum(spans, left, out=spans)
        if machine.can_coincide:
            self._refuse_coincidence(spans)
        moves, chance = machine.first[state * (machine.places + 1) + winner], self.random.random(count)
        for _ in range(machine.longest_row - 1):
            if not (further := chance > machine.upto[moves]).any():
                break
            moves += further
        self.state = machine.targets[moves]
        self._remember(state, moves, spans)
        before = np.empty((machine.places + 2, count))
        np.subtract(self.left, spans if paused is None else np.where(paused, 0, spans), out=before[:-2])
        before[-2:] = np.inf
        for place in range(machine.places):
            self.left[place] = before.ravel()[machine.origin[place][moves] * count + np.arange(count)]
            self._start(place, machine.starting[place][moves])
        return moves, spans
