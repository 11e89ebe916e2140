"""A plant of units, and how it moves: stages in series, with spares and repair crews.

A state says which units are under repair and which wait, in order. Like units are counted, not told apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import Namespace


class Kind(NamedTuple):
    """Like units. `spare` is the failure rate of one that is not running, and None if it is cold.

    A unit that wears has the clock `life`, and `failure` is then only its name. One that is never repaired has
    neither `rate` nor `clock`.
    """

    name: str
    number: int
    failure: Expr
    spare: Expr | None
    rate: Expr | None
    clock: str | None
    life: str | None = None


class Stage(NamedTuple):
    kinds: range
    needed: int
    full: int


class Shop(NamedTuple):
    """For each kind, how many are in repair and on which clocks (oldest first); then runs of (kind, number) waiting.

    `lost` counts those that will never be repaired. `lives` has the clocks of the working units that have been in
    use, in order of use. Clocks past the number in repair are those of interrupted repairs that will resume.
    """

    repairing: tuple[int, ...]
    clocks: tuple[tuple[str, ...], ...]
    waiting: tuple[tuple[int, int], ...]
    lost: tuple[int, ...]
    lives: tuple[tuple[str, ...], ...]


@dataclass
class Plant:
    names: Namespace
    crews: int = 1
    priority: bool = False
    resumes: bool = False
    fails_while_down: bool = False
    kinds: list[Kind] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    copies: dict[tuple[str, int, int], str] = field(default_factory=dict)

    def working(self, shop: Shop) -> list[int]:
        left = [kind.number - busy - lost for kind, busy, lost in zip(self.kinds, shop.repairing, shop.lost)]
        for kind, number in shop.waiting:
            left[kind] -= number
        return left

    def status(self, working: list[int]) -> str:
        left = [(sum(working[kind] for kind in stage.kinds), stage) for stage in self.stages]
        if any(number < stage.needed for number, stage in left):
            return "failed"
        return "reduced" if any(number < stage.full for number, stage in left) else "up"

    def running(self, working: list[int]) -> list[int]:
        """How many of each kind run: the first `full` working units of each stage."""
        found = []
        for stage in self.stages:
            places = stage.full
            for index in stage.kinds:
                found.append(min(places, working[index]))
                places -= found[-1]
        return found

    def ageing(self, working: list[int]) -> list[int]:
        """How many of each kind could fail by a clock."""
        halted = self.status(working) == "failed" and not self.fails_while_down
        numbers = zip(self.kinds, working, self.running(working))
        return [
            0 if halted or not kind.life else some if kind.spare is None else every for kind, every, some in numbers
        ]

    def failures(self, working: list[int]) -> Iterator[tuple[int, str]]:
        """Each kind that can fail by a rate, with its total rate."""
        for index, (kind, running) in enumerate(zip(self.kinds, self.running(working))):
            terms = [(running, kind.failure), (working[index] - running, kind.spare)]
            if kind.spare == kind.failure:
                terms = [(working[index], kind.failure)]
            if not kind.life and (
                rate := " + ".join(_times(number, rate) for number, rate in terms if number and rate)
            ):
                yield index, rate

    def in_use(self, shop: Shop) -> Shop:
        """The shop with a clock for each unit that has begun to wear. Order matters only where one can be displaced."""
        if not any(kind.life for kind in self.kinds):
            return shop
        lives, firsts = list(shop.lives), {stage.kinds[0] for stage in self.stages}
        for index, number in enumerate(self.ageing(self.working(shop))):
            while len(lives[index]) < number:
                lives[index] += (self.free_clock(index, set(lives[index]), life=True),)
            if index in firsts or self.kinds[index].spare is not None:
                lives[index] = tuple(sorted(lives[index]))
        return shop._replace(lives=tuple(lives))

    def paused(self, shop: Shop, working: list[int]) -> list[str]:
        idle = [*zip(shop.lives, self.ageing(working)), *zip(shop.clocks, shop.repairing)]
        return [clock for clocks, number in idle for clock in clocks[number:]]

    def free_clock(self, index: int, taken: set[str], life: bool = False) -> str:
        """A clock with this kind's law that no other repair, or no other unit, is using.

        Under priority each kind has its own, so that a repair never inherits the clock of the one it interrupts.
        """
        law = str(self.kinds[index].life if life else self.kinds[index].clock)
        owner = -1 - index if life else index if self.priority else 0
        for copy in count():
            if (law, owner, copy) not in self.copies:
                used = set(self.copies.values())
                fresh = (f"{law}_{n}" for n in count(2) if not self.names.kind(f"{law}_{n}"))
                self.copies[law, owner, copy] = law if law not in used else next(n for n in fresh if n not in used)
            if self.copies[law, owner, copy] not in taken:
                break
        return self.copies[law, owner, copy]

    def after(self, shop: Shop, index: int, *, failed: bool, clock: str | None = None) -> Shop:
        """The shop once a unit of this kind has failed or been repaired, and the crews have been reassigned."""
        repairing, waiting = list(shop.repairing), list(shop.waiting)
        clocks = [tuple(c for c in running if c != clock) for running in shop.clocks]
        lives, lost = tuple(tuple(c for c in own if c != clock) for own in shop.lives), list(shop.lost)
        if failed and not (self.kinds[index].rate or self.kinds[index].clock):
            lost[index] += 1
        elif failed:
            waiting.append((index, 1))
        else:
            repairing[index] -= 1
        if self.priority:
            waiting, repairing = sorted([*waiting, *enumerate(repairing)]), [0] * len(repairing)
        idle, queue = self.crews - sum(repairing), list[tuple[int, int]]()
        for kind, number in waiting:
            served = min(idle, number)
            idle, repairing[kind], number = idle - served, repairing[kind] + served, number - served
            if number and queue and queue[-1][0] == kind:
                number += queue.pop()[1]
            if number:
                queue.append((kind, number))
        for kind, number in enumerate(repairing):
            clocks[kind] = clocks[kind][: None if self.resumes else number]
            while self.kinds[kind].clock and len(clocks[kind]) < number:
                clocks[kind] += (self.free_clock(kind, {c for running in clocks for c in running}),)
        if not self.priority:
            clocks = [tuple(sorted(running)) for running in clocks]
        return self.in_use(Shop(tuple(repairing), tuple(clocks), tuple(queue), tuple(lost), lives))

    def moves(self, shop: Shop, working: list[int], status: str) -> Iterator[tuple[Shop, dict[str, str]]]:
        if status != "failed" or self.fails_while_down:
            for index, rate in self.failures(working):
                yield self.after(shop, index, failed=True), {"rate": rate, "event": f"{self.kinds[index].name}_failed"}
        for index, number in enumerate(self.ageing(working) if any(shop.lives) else ()):
            for clock in shop.lives[index][:number]:
                yield (
                    self.after(shop, index, failed=True, clock=clock),
                    {"clock": clock, "event": f"{self.kinds[index].name}_failed"},
                )
        for index, kind in enumerate(self.kinds):
            event = {"event": f"{kind.name}_repaired"}
            if kind.rate and shop.repairing[index]:
                yield self.after(shop, index, failed=False), {"rate": _times(shop.repairing[index], kind.rate), **event}
            for clock in shop.clocks[index][: shop.repairing[index]]:
                yield self.after(shop, index, failed=False, clock=clock), {"clock": clock, **event}

    def label(self, shop: Shop) -> str:
        words = []
        for index, kind in enumerate(self.kinds):
            counts = (
                (shop.repairing[index] + shop.lost[index], "down"),
                (sum(n for k, n in shop.waiting if k == index), "waiting"),
            )
            if said := ", ".join(f"{number} {doing}" for number, doing in counts if number):
                words.append(f"{kind.name}: {said}")
        if len(shop.waiting) > 1 and not self.priority:
            words.append("next " + ", ".join(f"{n}×" * (n > 1) + self.kinds[k].name for k, n in shop.waiting))
        return "; ".join(words) or "all good"


def _times(number: int, rate: Expr) -> str:
    return str(rate) if number == 1 else f"{number}*{rate if rate.tree[0] in ('name', 'number') else f'({rate})'}"
