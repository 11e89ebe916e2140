"""Histories in the long run, counted over whole *laps* so that their start leaves no trace.

Where the process regenerates often enough, a lap runs from one fresh entry into a chosen state to the next. Laps are
then independent, and the first is as good as any. Elsewhere a lap lasts until every clock that was running at its
start has had its time; the first few laps are thrown away, and the next few show whether the rest have settled.
"""

import numpy as np

from rpgt.analysis.simulation.endings import GROUPS, NARROWEST, Outcome, endings
from rpgt.analysis.simulation.histories import CompiledModel, Histories
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.values import Values
from rpgt.model.measures import diagram_measure_names
from rpgt.model.system import System

_STAGGER = 24
_TRIAL = (256, 48)  # lanes and steps
_LAPS = np.array([4, 2, 10])  # the least that are thrown away, in the early window, and in the late one


def move_reward(machine: CompiledModel, name: str, tally: object, values: Values) -> tuple[bool, np.ndarray]:
    """Whether a measure is a share of time, and what each move earns: for each unit of time, or else once."""
    diagram, sources, targets = machine.diagram, machine.sources, machine.targets
    if not isinstance(tally, DiagramMeasure):
        busy = diagram.busy
        if name in ("busy", "visits"):
            return (True, busy[sources]) if name == "busy" else (False, ~busy[sources] & busy[targets])
        capacities = [values(state.capacity) for state in diagram.states]
        return True, np.array([float(f if name == "availability" else 1 - f) for f in capacities])[sources]
    if tally.kind == "failures":
        return False, ~diagram.failed[sources] & diagram.failed[targets]
    if tally.kind == "status":
        return True, np.array([state.status in tally.items for state in diagram.states])[sources]
    if tally.kind == "count":
        counted = np.array([arc.event in tally.items for arc in diagram.transitions] + [False])
        return False, counted[machine.arcs]
    origins = np.array([state.origin for state in diagram.states])
    named = np.isin(origins, tally.items)
    return (
        (True, named[sources])
        if tally.kind == "time_in"
        else (False, named[targets] & (origins[sources] != origins[targets]))
    )


class LongRun:
    """The sums are (group, window, time or count, kind of move). Window 0 is early, and window 1 gives the estimate.

    `anchors` has the state of each closed class at which laps end, or is None if they end by the clocks. `span` is
    about the number of moves that a lane needs.
    """

    def __init__(self, machine: CompiledModel, system: System, names: list[str], random: np.random.Generator) -> None:
        self.machine, self.names = machine, diagram_measure_names(system, names)
        self.classes = endings(machine, np.zeros(machine.size, dtype=bool))
        self.class_of = np.full(machine.size, -1)
        for number, members in enumerate(self.classes):
            self.class_of[members] = number
        rewards = [move_reward(machine, name, system.definitions.get(name), system.values) for name in self.names]
        self.is_share = np.array([share for share, _ in rewards])
        stay = 2 ** np.ceil(np.log2(machine.typical_stay()))
        traits = np.column_stack([self.class_of[machine.sources], stay[machine.sources], *(r for _, r in rewards)])
        kinds, which = np.unique(traits, axis=0, return_inverse=True)
        self.kind, self.kind_class, self.kind_stay, self.rewards = which.ravel(), kinds[:, 0], kinds[:, 1], kinds[:, 2:]
        self.anchors: np.ndarray | None = None
        self.anchors, self.span = self._chosen_laps(random)

    def _chosen_laps(self, random: np.random.Generator) -> tuple[np.ndarray | None, float]:
        """A short trial finds the state of each class that is entered afresh most often."""
        machine, width = self.machine, max(_TRIAL[0], GROUPS * min(len(self.classes), 500))
        lanes, entries, laps = Histories(machine, self._starts(width, random), random), np.zeros(machine.size), 0
        entries[machine.targets[machine.afresh & (self.class_of[machine.sources] >= 0)]] = 0.5
        wait = lanes.longest_wait()
        for step in range(_TRIAL[1]):
            moves, spans = lanes.step()
            wait, over = _clocks_lap(lanes, wait - spans)
            if step >= _TRIAL[1] // 2:
                np.add.at(entries, lanes.state[machine.afresh[moves]], 1)
                laps += over.sum()
        anchors, moves_made = np.array([own[entries[own].argmax()] for own in self.classes]), width * _TRIAL[1] / 2
        by_clocks = 2 * _LAPS.sum() * moves_made / max(laps, 0.5)
        if machine.ties or not machine.certain or not entries[anchors].all():
            return None, by_clocks
        by_entries = 4 * moves_made / len(anchors) / entries[anchors].min()
        return (anchors, by_entries) if by_entries < 20 * by_clocks else (None, by_clocks)

    def _starts(self, width: int, random: np.random.Generator) -> np.ndarray:
        """Without anchors, odd groups start anywhere in a class, so that a start which lasts comes to light."""
        starts, initial = self.machine.first_states(width, random), self.machine.start.argmax()
        turn = np.arange(width) // GROUPS % len(self.classes)
        if self.anchors is not None:
            return np.asarray(self.anchors[turn])
        for number, members in enumerate(self.classes[: width // GROUPS] if self.machine.certain else ()):
            own, usual = np.flatnonzero(turn == number), initial if initial in members else members[0]
            starts[own] = np.where(own % 2, random.choice(members, len(own)), usual)
        return starts

    def __call__(self, seed: np.random.SeedSequence, width: int, steps: int, allowance: int) -> Outcome:
        machine, random, regenerating = self.machine, np.random.default_rng(seed), self.anchors is not None
        lanes = Histories(machine, starts := self._starts(width, random), random)
        for _ in range(0 if regenerating else _STAGGER):  # so that lanes are not in step if the diagram is periodic
            lanes.step()
            lanes.restart(late := np.flatnonzero(random.random(width) < 1 / 8), starts[late])
        ends_lap = machine.afresh & np.isin(machine.targets, starts)
        kinds, lengths = len(self.rewards), max(steps // 8, 12) * np.array([1, 1, 8 if regenerating else 6])
        group, window, laps = np.arange(width) % GROUPS, np.full(width, 2 * regenerating), np.zeros(width, dtype=int)
        until, wait, least = lengths[window], lanes.longest_wait(), _LAPS * (not regenerating)
        sums, seen = np.zeros((2, 3 * GROUPS * kinds)), np.zeros((3 * GROUPS, machine.size), dtype=bool)
        rows, step, events, cost = window * GROUPS + group, 0, 0, 0
        allowance = max(allowance, (lengths[-1] * 2 + 2 * NARROWEST) * max(width, NARROWEST))  # room for the last laps
        while len(group) and cost < allowance:
            moves, spans = lanes.step()
            step, events, cost = step + 1, events + len(group), cost + max(len(group), NARROWEST)
            bins = rows * kinds + self.kind[moves]
            sums[0] += np.bincount(bins, spans, sums.shape[1])
            sums[1] += np.bincount(bins, None, sums.shape[1])
            seen.ravel()[rows * machine.size + lanes.state] = True
            if regenerating and step < lengths[-1]:
                continue
            wait, over = (wait, ends_lap[moves]) if regenerating else _clocks_lap(lanes, wait - spans)
            laps += over
            if len(done := np.flatnonzero(over & (until <= step) & (laps >= least[window]))):
                window[done], laps[done] = window[done] + 1, 0
                until[done] = step + lengths[np.minimum(window[done], 2)]
                if not (going := window < 3).all():
                    lanes.keep(going)
                    group, window, laps, until, wait = (own[going] for own in (group, window, laps, until, wait))
                rows = window * GROUPS + group
        table = sums.reshape(2, 3, GROUPS, kinds).transpose(2, 1, 0, 3)[:, 1:]
        return Outcome(table, events, cost, len(group), seen[2 * GROUPS :].sum(axis=0))

    def earned(self, moves: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """What some moves earn, as an array (move, measure)."""
        return np.asarray(self.rewards[self.kind[moves]] * np.where(self.is_share, spans[:, None], 1))


def _clocks_lap(lanes: Histories, wait: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time that is left of each lane's lap, and whether a new one has just begun."""
    longest = lanes.longest_wait()
    over = np.minimum(wait, longest) <= 0
    return np.where(over, longest, np.minimum(wait, longest)), over
