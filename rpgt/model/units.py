"""The diagram of a system that is given as units: stages in series, with spares and repair crews.

A state says which units are under repair and which wait, in order. Like units are counted, not told apart.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, shown
from rpgt.model.expression import Expr
from rpgt.model.fields import Parsed, Record, as_choice, as_count, as_text, as_truth, keyed, keyword, named, place
from rpgt.model.names import Namespace

UNIT_KEYS = ("units", "crews", "repair_order", "fails_while_down")
_KIND_KEYS = ("failure", "repair", "count", "standby")
_STAGE_KEYS = (*_KIND_KEYS, "needed", "full", "members")


class _Kind(NamedTuple):
    """Like units. `spare` is the failure rate of one that is not running, and None if it is cold."""

    name: str
    number: int
    failure: Expr
    spare: Expr | None
    rate: Expr | None
    clock: str | None


class _Stage(NamedTuple):
    kinds: range
    needed: int
    full: int


class _Shop(NamedTuple):
    """For each kind, how many are in repair and on which clocks (oldest first); then runs of (kind, number) waiting."""

    repairing: tuple[int, ...]
    clocks: tuple[tuple[str, ...], ...]
    waiting: tuple[tuple[int, int], ...]


@dataclass
class _System:
    names: Namespace
    crews: int = 1
    priority: bool = False
    fails_while_down: bool = False
    kinds: list[_Kind] = field(default_factory=list)
    stages: list[_Stage] = field(default_factory=list)
    copies: dict[tuple[str, int, int], str] = field(default_factory=dict)

    def working(self, shop: _Shop) -> list[int]:
        left = [kind.number - busy for kind, busy in zip(self.kinds, shop.repairing)]
        for kind, number in shop.waiting:
            left[kind] -= number
        return left

    def status(self, working: list[int]) -> str:
        left = [(sum(working[kind] for kind in stage.kinds), stage) for stage in self.stages]
        if any(number < stage.needed for number, stage in left):
            return "failed"
        return "reduced" if any(number < stage.full for number, stage in left) else "up"

    def failures(self, working: list[int]) -> Iterator[tuple[int, str]]:
        """Each kind that can fail, with its total rate. The first `full` working units of a stage run."""
        for stage in self.stages:
            places = stage.full
            for index in stage.kinds:
                kind, running = self.kinds[index], min(places, working[index])
                places -= running
                terms = [(running, kind.failure), (working[index] - running, kind.spare)]
                if kind.spare == kind.failure:
                    terms = [(working[index], kind.failure)]
                if rate := " + ".join(_times(number, rate) for number, rate in terms if number and rate):
                    yield index, rate

    def free_clock(self, index: int, taken: set[str]) -> str:
        """A clock with this kind's law that no other repair is using.

        Under priority each kind has its own, so that a repair never inherits the clock of the one it interrupts.
        """
        law = str(self.kinds[index].clock)
        owner = index if self.priority else 0
        for copy in count():
            if (law, owner, copy) not in self.copies:
                used = set(self.copies.values())
                fresh = (f"{law}_{n}" for n in count(2) if not self.names.kind(f"{law}_{n}"))
                self.copies[law, owner, copy] = law if law not in used else next(n for n in fresh if n not in used)
            if self.copies[law, owner, copy] not in taken:
                break
        return self.copies[law, owner, copy]

    def after(self, shop: _Shop, index: int, *, failed: bool, clock: str | None = None) -> _Shop:
        """The shop once a unit of this kind has failed or been repaired, and the crews have been reassigned."""
        repairing, waiting = list(shop.repairing), list(shop.waiting)
        clocks = [tuple(c for c in running if c != clock) for running in shop.clocks]
        if failed:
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
            clocks[kind] = clocks[kind][:number]
            while self.kinds[kind].clock and len(clocks[kind]) < number:
                clocks[kind] += (self.free_clock(kind, {c for running in clocks for c in running}),)
        if not self.priority:
            clocks = [tuple(sorted(running)) for running in clocks]
        return _Shop(tuple(repairing), tuple(clocks), tuple(queue))

    def moves(self, shop: _Shop, working: list[int], status: str) -> Iterator[tuple[_Shop, dict[str, str]]]:
        if status != "failed" or self.fails_while_down:
            for index, rate in self.failures(working):
                yield self.after(shop, index, failed=True), {"rate": rate, "event": f"{self.kinds[index].name}_failed"}
        for index, kind in enumerate(self.kinds):
            event = {"event": f"{kind.name}_repaired"}
            if kind.rate and shop.repairing[index]:
                yield self.after(shop, index, failed=False), {"rate": _times(shop.repairing[index], kind.rate), **event}
            for clock in shop.clocks[index]:
                yield self.after(shop, index, failed=False, clock=clock), {"clock": clock, **event}

    def label(self, shop: _Shop) -> str:
        words = []
        for index, kind in enumerate(self.kinds):
            counts = ((shop.repairing[index], "down"), (sum(n for k, n in shop.waiting if k == index), "waiting"))
            if said := ", ".join(f"{number} {doing}" for number, doing in counts if number):
                words.append(f"{kind.name}: {said}")
        if len(shop.waiting) > 1 and not self.priority:
            words.append("next " + ", ".join(f"{n}×" * (n > 1) + self.kinds[k].name for k, n in shop.waiting))
        return "; ".join(words) or "all good"


def _times(number: int, rate: Expr) -> str:
    return str(rate) if number == 1 else f"{number}*{rate if rate.tree[0] in ('name', 'number') else f'({rate})'}"


def _read_kind(name: str, given: dict[str, Parsed], names: Namespace, expression: Callable[[Parsed], Expr]) -> _Kind:
    if "failure" not in given or "repair" not in given:
        raise RPGTError("a unit needs `failure` (a rate) and `repair` (a rate or a clock)")
    failure, repair = expression(given["failure"]), as_text(given["repair"])
    standby = as_text(given.get("standby", "hot"))
    if keyword(standby) == "warm" and not names.kind(standby):
        raise RPGTError("for a warm spare, give its failure rate as `standby`")
    spare = (
        {"hot": failure, "cold": None}[keyword(standby)] if keyword(standby) in ("hot", "cold") else expression(standby)
    )
    clock = names.find(repair, "clock") if names.kind(repair) == "clock" else None
    return _Kind(name, as_count(given.get("count", 1)), failure, spare, None if clock else expression(repair), clock)


def _read_system(
    top: dict[str, Parsed], names: Namespace, expression: Callable[[Parsed], Expr], problems: Problems
) -> _System:
    system = _System(names)
    with problems.at(place(top.get("crews"), subject="crews")):
        system.crews = as_count(top.get("crews", 1))
    with problems.at(place(top.get("repair_order"), subject="repair_order")):
        system.priority = as_choice(top.get("repair_order", "fcfs"), "order", ("fcfs", "priority")) == "priority"
    with problems.at(place(top.get("fails_while_down"), subject="fails_while_down")):
        system.fails_while_down = as_truth(top.get("fails_while_down", False))
    for key, entry in named(top.get("units"), "units", problems):
        where, first = place(key, subject=f"unit {shown(key)}"), len(system.kinds)
        given = keyed(entry, _STAGE_KEYS, problems, where)
        with problems.at(where):
            if "members" in given and "count" in given:
                raise RPGTError("give `count` for like units or `members` for unlike ones, not both")
            for member, details in named(given.get("members", {key: None}), "members", problems):
                own = keyed(details, _KIND_KEYS, problems, place(member, subject=f"member {shown(member)}"))
                name = as_text(member)
                if any(kind.name == name for kind in system.kinds):
                    name = f"{as_text(key)}_{name}"
                system.kinds.append(_read_kind(name, given | own, names, expression))
            total = sum(kind.number for kind in system.kinds[first:])
            needed = as_count(given.get("needed", 1))
            full = as_count(given.get("full", needed))
            if not needed <= full <= total:
                raise RPGTError(f"needed ({needed}) cannot pass full ({full}), nor full the number of units ({total})")
            system.stages.append(_Stage(range(first, len(system.kinds)), needed, full))
    return system


def expand_units(
    top: dict[str, Parsed], names: Namespace, expression: Callable[[Parsed], Expr], problems: Problems, file: str
) -> dict[str, str]:
    """Add `states` and `transitions` to a description that has `units`. Returns the further clocks that crews need."""
    if "states" in top or "transitions" in top or not top.get("units"):
        problems.add(
            file, "give `units` (which crews, repair_order and fails_while_down go with) or `states`, not both"
        )
    if keyword(top.get("time", "")) == "discrete":
        problems.add(file, "units are for continuous time; write a discrete model as states and transitions")
    system = _read_system(top, names, expression, problems)
    problems.settle()
    size = len(system.kinds)
    shops = [_Shop((0,) * size, ((),) * size, ())]
    number = {shops[0]: 0}
    top["states"], top["transitions"] = {}, []
    for shop in shops:
        working = system.working(shop)
        status = system.status(working)
        top["states"][number[shop]] = {"status": status, "busy": any(shop.repairing), "label": system.label(shop)}
        for target, timing in system.moves(shop, working, status):
            if number.setdefault(target, len(shops)) == len(shops):
                shops.append(target)
            top["transitions"].append(_at(file, {"from": number[shop], "to": number[target], **timing}))
        if len(shops) > limits.UNIT_STATES:
            raise LimitError(
                f"{file + ': ' if file else ''}the units give more than {limits.UNIT_STATES:,} states (stopped at "
                f"{len(shops):,}); use fewer units, count like units together, or try `repair_order: priority`"
            )
    return {copy: law for (law, _, _), copy in system.copies.items() if copy != law}


def _at(file: str, entry: dict[str, Parsed]) -> Record:
    record = Record(entry)
    record.where = file
    return record
