"""The copies of a clock that a plant of units needs.

A clock is one running time. If two crews repair at once, or two units age at once, each needs a separate clock with the
same distribution. The first to need the declared clock g gets g itself, and the others get copies g_2, g_3, and so on.
"""

from collections.abc import Container
from itertools import count
from typing import NamedTuple

from rpgt.model.expressions.names import Namespace


class ClockPool(NamedTuple):
    """Identifies a set of interchangeable copies of a clock. Different pools never share a copy."""

    declared: str  # the clock that the user declared
    purpose: str  # "life" or "repair"
    unit_type: int | None  # the type of unit that the pool is for, or None if all types share it


class ClockCopies:
    """Makes copies of clocks as they are needed. Their names avoid those that the model declares."""

    def __init__(self, names: Namespace) -> None:
        self._names = names
        self._pools: dict[ClockPool, list[str]] = {}
        self._original_of: dict[str, str] = {}  # for every clock in a pool, the declared clock

    def first_free(self, pool: ClockPool, in_use: Container[str]) -> str:
        """Return the first clock of a pool that is not in use. If all are, add one to the pool."""
        clocks = self._pools.setdefault(pool, [])
        for clock in clocks:
            if clock not in in_use:
                return clock
        clock = self._unused_name(pool.declared)
        self._original_of[clock] = pool.declared
        clocks.append(clock)
        return clock

    def declarations(self) -> dict[str, str]:
        """Return the copies as the `clocks` of a model file would declare them, such as {"g_2": "g"}."""
        return {clock: original for clock, original in self._original_of.items() if clock != original}

    def _unused_name(self, declared: str) -> str:
        if declared not in self._original_of:
            return declared
        candidates = (f"{declared}_{number}" for number in count(2))
        return next(name for name in candidates if not self._names.kind(name) and name not in self._original_of)
