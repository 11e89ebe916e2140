"""How a plant of units fails and is repaired: its states, and the transitions out of each.

A plant is a series of stages, and it works while every stage has enough working units. A stage has one or more types of
unit. Units of one type are identical, so a state only counts them. A failed unit waits for one of the repair crews.
The crews take the units in order of failure (first come, first served), or by priority: then a type that is listed
earlier takes a crew away from a later one.

A lifetime or a repair time is given by a constant rate, or by a clock, which can have any distribution. A clock has an
age, so each ageing unit and each repair in progress has a separate copy of its clock, and the state records which.

A type of unit is identified by its position in `Plant.unit_types`, which is called `index` below. Lists such as
`working` have one count for each type. A rate is an `Expr`: a string, such as "2*a", that also has a syntax tree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rpgt.model.expressions.expression import Expr
from rpgt.model.reading.plant_clocks import ClockCopies, ClockPool

Clocks = tuple[str, ...]


class UnitType(NamedTuple):
    """A group of identical units. A type that is never repaired has neither a repair rate nor a repair clock."""

    name: str
    number: int  # how many such units there are
    failure_rate: Expr | None  # of a running unit; None if it has a life clock instead
    life_clock: str | None
    spare_failure_rate: Expr | None  # of a working unit that is not running; None if cold, or if it has a life clock
    has_cold_spares: bool  # whether a unit that is not running can neither fail nor age
    repair_rate: Expr | None
    repair_clock: str | None


class Stage(NamedTuple):
    """One stage of the series."""

    unit_types: range  # the positions of its types, in order of use
    needed: int  # with fewer working units, the plant is failed
    full: int  # this many units run if they can, and the rest are spares; with fewer, the plant is reduced


class RepairPolicy(NamedTuple):
    """The rules that hold for the whole plant."""

    crews: int
    by_priority: bool  # if not, first come, first served
    resumes: bool  # whether an interrupted repair keeps its progress
    fails_while_down: bool  # whether units go on failing while the plant is failed


class PlantState(NamedTuple):
    """A state of the plant. Every field but `queue` has one item for each type of unit."""

    in_repair: tuple[int, ...]
    # The clocks of the repairs in progress, followed by those of interrupted repairs that will resume.
    repair_clocks: tuple[Clocks, ...]
    # The units that wait for a crew, in order, as (index, number) for each unbroken run of units of one type.
    queue: tuple[tuple[int, int], ...]
    # The failed units of a type that is never repaired.
    lost: tuple[int, ...]
    # The clocks of the working units that have begun to age. Those that age now come first, and the others are paused.
    life_clocks: tuple[Clocks, ...]


@dataclass(frozen=True)
class Plant:
    """The rules by which a plant goes from state to state."""

    unit_types: list[UnitType]
    stages: list[Stage]
    policy: RepairPolicy
    clock_copies: ClockCopies  # grows as states that need more clocks are reached

    def initial_state(self) -> PlantState:
        """Return the state in which every unit is new."""
        zeros = (0,) * len(self.unit_types)
        no_clocks = ((),) * len(self.unit_types)
        state = PlantState(in_repair=zeros, repair_clocks=no_clocks, queue=(), lost=zeros, life_clocks=no_clocks)
        return self._with_life_clocks(state)

    def working(self, state: PlantState) -> list[int]:
        """Return how many units of each type are not failed."""
        working = [
            unit_type.number - in_repair - lost
            for unit_type, in_repair, lost in zip(self.unit_types, state.in_repair, state.lost)
        ]
        for index, waiting in state.queue:
            working[index] -= waiting
        return working

    def status(self, working: list[int]) -> str:
        """Return "up", "reduced" or "failed"."""
        status = "up"
        for stage in self.stages:
            working_in_stage = sum(working[index] for index in stage.unit_types)
            if working_in_stage < stage.needed:
                return "failed"
            if working_in_stage < stage.full:
                status = "reduced"
        return status

    def paused_clocks(self, state: PlantState, working: list[int]) -> list[str]:
        """Return the clocks that keep their age without running: of units at rest, and of interrupted repairs."""
        paused: list[str] = []
        if any(state.life_clocks):
            for clocks, ageing in zip(state.life_clocks, self._ageing(working)):
                paused += clocks[ageing:]
        if self.policy.resumes:
            for clocks, in_repair in zip(state.repair_clocks, state.in_repair):
                paused += clocks[in_repair:]
        return paused

    def label(self, state: PlantState) -> str:
        """Return a state in words, such as "pump: 1 down, 2 waiting". A unit in repair or lost is "down"."""
        phrases = []
        for index, unit_type in enumerate(self.unit_types):
            down = state.in_repair[index] + state.lost[index]
            waiting = sum(number for queued_type, number in state.queue if queued_type == index)
            counts = []
            if down:
                counts.append(f"{down} down")
            if waiting:
                counts.append(f"{waiting} waiting")
            if counts:
                phrases.append(f"{unit_type.name}: {', '.join(counts)}")

        if len(state.queue) > 1 and not self.policy.by_priority:  # states can then differ only in the queue's order
            runs = []
            for index, number in state.queue:
                name = self.unit_types[index].name
                runs.append(f"{number}×{name}" if number > 1 else name)
            phrases.append(f"next {', '.join(runs)}")
        return "; ".join(phrases) if phrases else "all good"

    def transitions(self, state: PlantState, working: list[int]) -> Iterator[tuple[PlantState, dict[str, str]]]:
        """Yield each next state, with its transition's keys in a model file: a rate or a clock, and an event."""
        if not self._is_halted(working):
            for index, rate in self._total_failure_rates(working):
                event = f"{self.unit_types[index].name}_failed"
                yield self._after_failure(state, index), {"rate": rate, "event": event}

        if any(state.life_clocks):
            for index, ageing in enumerate(self._ageing(working)):
                event = f"{self.unit_types[index].name}_failed"
                for clock in state.life_clocks[index][:ageing]:
                    yield self._after_failure(state, index, clock), {"clock": clock, "event": event}

        for index, in_repair in enumerate(state.in_repair):
            if not in_repair:
                continue
            unit_type = self.unit_types[index]
            event = f"{unit_type.name}_repaired"
            if unit_type.repair_rate:
                rate = _multiple(in_repair, unit_type.repair_rate)
                yield self._after_repair(state, index), {"rate": rate, "event": event}
            for clock in state.repair_clocks[index][:in_repair]:
                yield self._after_repair(state, index, clock), {"clock": clock, "event": event}

    def _is_halted(self, working: list[int]) -> bool:
        """Return whether the plant has stopped, so that no unit fails or ages. Repairs always go on."""
        return not self.policy.fails_while_down and self.status(working) == "failed"

    def _running(self, working: list[int]) -> list[int]:
        """Return how many units of each type run. In each stage, these are the first `full` working units."""
        running = []
        for stage in self.stages:
            vacancies = stage.full
            for index in stage.unit_types:
                number = min(vacancies, working[index])
                running.append(number)
                vacancies -= number
        return running

    def _ageing(self, working: list[int]) -> list[int]:
        """Return how many units of each type have a life clock that runs."""
        ageing = [0] * len(self.unit_types)
        if self._is_halted(working):
            return ageing
        running = self._running(working)
        for index, unit_type in enumerate(self.unit_types):
            if unit_type.life_clock:
                ageing[index] = running[index] if unit_type.has_cold_spares else working[index]
        return ageing

    def _total_failure_rates(self, working: list[int]) -> Iterator[tuple[int, str]]:
        """Yield each type that can now fail at a constant rate, with the total rate of its units as text."""
        for index, running in enumerate(self._running(working)):
            unit_type = self.unit_types[index]
            if unit_type.failure_rate is None or not working[index]:
                continue
            if unit_type.spare_failure_rate == unit_type.failure_rate:  # hot spares fail as running units do
                yield index, _multiple(working[index], unit_type.failure_rate)
                continue
            spares = working[index] - running
            terms = []
            if running:
                terms.append(_multiple(running, unit_type.failure_rate))
            if spares and unit_type.spare_failure_rate:
                terms.append(_multiple(spares, unit_type.spare_failure_rate))
            if terms:
                yield index, " + ".join(terms)

    def _after_failure(self, state: PlantState, index: int, life_clock: str | None = None) -> PlantState:
        """Return the state after a unit of one type has failed, by its rate or by the expiry of a life clock."""
        in_repair, repair_clocks, queue, lost, life_clocks = state
        unit_type = self.unit_types[index]
        if life_clock:
            life_clocks = _without_clock(life_clocks, life_clock)
        if unit_type.repair_rate or unit_type.repair_clock:
            queue = (*queue, (index, 1))
        else:
            lost = _with_count_changed(lost, index, +1)
        return self._reassigned(PlantState(in_repair, repair_clocks, queue, lost, life_clocks))

    def _after_repair(self, state: PlantState, index: int, repair_clock: str | None = None) -> PlantState:
        """Return the state after a unit of one type has been repaired, by its rate or by the expiry of a clock."""
        in_repair, repair_clocks, queue, lost, life_clocks = state
        if repair_clock:
            repair_clocks = _without_clock(repair_clocks, repair_clock)
        in_repair = _with_count_changed(in_repair, index, -1)
        return self._reassigned(PlantState(in_repair, repair_clocks, queue, lost, life_clocks))

    def _reassigned(self, state: PlantState) -> PlantState:
        """Return the state once the crews have taken up their next repairs, and spares have taken over."""
        in_repair, queue = self._assign_crews(state)
        repair_clocks = self._assign_repair_clocks(state.repair_clocks, in_repair)
        return self._with_life_clocks(PlantState(in_repair, repair_clocks, queue, state.lost, state.life_clocks))

    def _assign_crews(self, state: PlantState) -> tuple[tuple[int, ...], tuple[tuple[int, int], ...]]:
        """Let the free crews take units from the front of the queue. Return the new `in_repair` and `queue`."""
        waiting: Sequence[tuple[int, int]]
        if self.policy.by_priority:
            # All the crews choose afresh: the units in repair rejoin the queue, which is then sorted by type.
            waiting = sorted([*state.queue, *enumerate(state.in_repair)])
            in_repair = [0] * len(self.unit_types)
        else:
            waiting = state.queue
            in_repair = list(state.in_repair)

        free_crews = self.policy.crews - sum(in_repair)
        queue: list[tuple[int, int]] = []
        for index, number in waiting:
            taken = min(free_crews, number)
            free_crews -= taken
            in_repair[index] += taken
            left_waiting = number - taken
            if not left_waiting:
                continue
            type_of_last_run = queue[-1][0] if queue else None
            if type_of_last_run == index:  # join two runs of one type, so that equal queues compare equal
                _, earlier_run = queue.pop()
                left_waiting += earlier_run
            queue.append((index, left_waiting))
        return tuple(in_repair), tuple(queue)

    def _assign_repair_clocks(self, before: tuple[Clocks, ...], in_repair: tuple[int, ...]) -> tuple[Clocks, ...]:
        """Return the repair clocks, with a clock for each new repair. An interrupted one keeps its clock to resume."""
        clocks = list(before)
        for index, unit_type in enumerate(self.unit_types):
            if not unit_type.repair_clock:
                continue
            if not self.policy.resumes:
                clocks[index] = clocks[index][: in_repair[index]]  # the latest repairs are the ones interrupted
            while len(clocks[index]) < in_repair[index]:
                # A pool is a set of interchangeable copies of a clock. Under priority each type has a separate pool, so
                # that a repair never takes over the clock, and with it the age, of the repair that it interrupts.
                pool = ClockPool(unit_type.repair_clock, "repair", unit_type=index if self.policy.by_priority else None)
                in_use = {clock for of_type in clocks for clock in of_type}
                clocks[index] += (self.clock_copies.first_free(pool, in_use),)
            if not self.policy.by_priority:
                # No repair is ever interrupted, so their order does not matter. Sorting merges equivalent states.
                clocks[index] = tuple(sorted(clocks[index]))
        return tuple(clocks)

    def _with_life_clocks(self, state: PlantState) -> PlantState:
        """Return the state with a life clock for each unit that now begins to age."""
        if not any(unit_type.life_clock for unit_type in self.unit_types):
            return state
        ageing = self._ageing(self.working(state))
        first_in_stage = {stage.unit_types[0] for stage in self.stages}
        clocks = list(state.life_clocks)
        for index, unit_type in enumerate(self.unit_types):
            if not unit_type.life_clock:
                continue
            while len(clocks[index]) < ageing[index]:
                pool = ClockPool(unit_type.life_clock, "life", index)
                clocks[index] += (self.clock_copies.first_free(pool, in_use=clocks[index]),)
            # The order says which unit goes back to cold standby when a unit of an earlier type returns from repair.
            # Where that cannot happen, sorting merges equivalent states.
            can_be_displaced = unit_type.has_cold_spares and index not in first_in_stage
            if not can_be_displaced:
                clocks[index] = tuple(sorted(clocks[index]))
        return state._replace(life_clocks=tuple(clocks))


def _with_count_changed(counts: tuple[int, ...], index: int, change: int) -> tuple[int, ...]:
    changed = list(counts)
    changed[index] += change
    return tuple(changed)


def _without_clock(clocks_by_type: tuple[Clocks, ...], expired: str) -> tuple[Clocks, ...]:
    return tuple(tuple(clock for clock in clocks if clock != expired) for clocks in clocks_by_type)


def _multiple(number: int, rate: Expr) -> str:
    """Return the text of a number times a rate, such as "2*a" or "2*(a + b)"."""
    if number == 1:
        return str(rate)
    is_name_or_number = rate.tree[0] in ("name", "number")  # the kind of the root of its syntax tree
    return f"{number}*{rate}" if is_name_or_number else f"{number}*({rate})"
