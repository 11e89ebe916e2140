"""A course over time, in numbers: the density with which it books time and rings to each slot.

At age t, the density of a slot is (presence in its state if no clock could ring) x (the clocks' own factor): the
survival of all of them for a time slot, or the density of one and the survival of the rest for a ring.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from rpgt.elimination.exponential import after_times
from rpgt.errors import RPGTError, listed
from rpgt.kernel.cycles import SubordinatedChain
from rpgt.model.distributions.duration import Duration, Fixed


class Profile:
    """Weights may be arrays over points. Results have the axes (point, entry, slot) and then time."""

    def __init__(self, course: SubordinatedChain, durations: Mapping[str, Duration]) -> None:
        self.subordinated_chain, self.durations, self.size = course, durations, len(course.clocks)
        exits = course.exits()
        if any(isinstance(own, np.ndarray) for own in exits):
            exits = list(np.broadcast_arrays(*map(np.atleast_1d, exits)))
        self.exits = np.array(exits, dtype=float).reshape(self.size, -1).T
        self.slots = course.slots
        self._paths: dict[tuple[int, int], Callable[[np.ndarray], np.ndarray]] = {}
        self.slot_states = [state for state, _ in self.slots]

    @cached_property
    def edges(self) -> np.ndarray:
        """Ages between which the densities are smooth, from one too early to matter to the last that can."""
        marks = {clock: law.landmarks() for clock, law in self.durations.items()}
        end = max(min(marks[clock][-1] for clock in clocks) for clocks in set(self.subordinated_chain.clocks))
        middles = {clock: times[len(times) // 2] for clock, times in marks.items()}
        scale = min(*middles.values(), 1 / (self.exits.max() or 1e-300))
        start = max(scale * min(1e-17, *(marks[clock][0] / middles[clock] for clock in marks)), 1e-300)
        if extreme := [c for c, law in self.durations.items() if not law.survival(np.array(start)) > 1 - 1e-12]:
            raise RPGTError(f"the law of clock {listed(extreme)} is too close to zero to be integrated")
        wide = np.exp(np.arange(np.log(start), np.log(end), 25))
        edges = np.concatenate([*marks.values(), wide[1:], scale * np.array([1e-4, 0.05])])
        return np.unique([start, *edges[(edges > start) & (edges < end)], end])

    def factor(self, t: np.ndarray, clocks: Iterable[str], ringing: str | None, atom: bool = False) -> np.ndarray:
        """The density (or, for an atom, the chance) that one clock rings at age t, with the others still running."""
        result = np.ones_like(t)
        for clock in clocks:
            law = self.durations[clock]
            if clock != ringing:
                result = result * law.survival(t)
            elif atom:
                result = result * (t == law.value if isinstance(law, Fixed) else 0)
            else:
                result = result * law.density(t)
        return np.asarray(result * (not atom or ringing is not None))

    @property
    def fixed_times(self) -> np.ndarray:
        return np.unique([law.value for law in self.durations.values() if isinstance(law, Fixed)])

    def density(self, t: np.ndarray, atom: bool = False) -> np.ndarray:
        kinds = [(self.subordinated_chain.clocks[state], clock) for state, clock in self.slots]
        factors = {kind: self.factor(t, *kind, atom) for kind in set(kinds)}
        result = self._presence(t)[:, :, self.slot_states]
        result *= np.array([factors[kind] for kind in kinds])
        return result

    def _presence(self, t: np.ndarray) -> np.ndarray:
        course, size = self.subordinated_chain, self.size
        if not course.is_one_race:
            return np.array(
                [[self._path(point, entry)(t) for entry in course.entries] for point in range(len(self.exits))]
            )
        if size <= 2 and len({move[0] for move in course.moves}) <= 1:
            return self._presence_after_one_move(t)
        rates = np.zeros((len(self.exits), size + 1, size + 1))
        for source, target, _, weight in [*course.moves, *((u, size, None, w) for u, w in enumerate(course.escapes))]:
            rates[:, source, target] += weight
        rows = np.tile(np.eye(size + 1)[list(course.entries)], (len(rates), len(t), 1))
        found = after_times(rates, rows, np.repeat(t, len(course.entries)), size + 1)
        return found.reshape(len(rates), len(t), -1, size + 1).transpose(0, 2, 3, 1)

    def _presence_after_one_move(self, t: np.ndarray) -> np.ndarray:
        """The commonest course, in closed form. (1 - exp(-x))/x keeps it right when the two exit rates are close."""
        staying = np.exp(-self.exits[:, :, None] * t)
        result = np.zeros((len(staying), len(self.subordinated_chain.entries), self.size, len(t)))
        for index, entry in enumerate(self.subordinated_chain.entries):
            result[:, index, entry] = staying[:, entry]
            if rates := [weight for source, _, _, weight in self.subordinated_chain.moves if source == entry]:
                gap = np.maximum(np.abs(self.exits[:, 0] - self.exits[:, 1]), 1e-30 / t.max())[:, None]
                rate = np.reshape(sum(rates), (-1, 1))
                result[:, index, 1 - entry] = (
                    -rate / gap * np.expm1(-gap * t) * np.maximum(staying[:, 0], staying[:, 1])
                )
        return result

    def _path(self, point: int, entry: int) -> Callable[[np.ndarray], np.ndarray]:
        if (point, entry) not in self._paths:
            path = self._integrated(point, entry, 1e-45)
            if self._is_faint(entry, path):
                path = self._integrated(point, entry, 1e-300)
            self._paths[point, entry] = path
        return self._paths[point, entry]

    def _is_faint(self, entry: int, path: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Whether some slot lives on a presence so small that its digits may have been lost."""
        t, reach = np.sqrt(self.edges[1:]) * np.sqrt(self.edges[:-1]), self.subordinated_chain.reach(entry)
        times = [(t, False, t), *[(self.fixed_times, True, 1)] * bool(len(self.fixed_times))]
        for ages, atom, span in times:
            presence = path(ages)
            for state, clock in (slot for slot in self.slots if slot[0] in reach):
                weights = self.factor(ages, self.subordinated_chain.clocks[state], clock, atom) * span
                if presence[state] @ weights < 1e-25 * weights.sum():
                    return True
        return False

    def _integrated(self, point: int, entry: int, floor: float) -> Callable[[np.ndarray], np.ndarray]:
        """Presence above a floor, when clocks that began together stop one by one: a differential equation in log t."""
        from scipy.integrate import solve_ivp

        clocks, edges = self.subordinated_chain.clocks, self.edges

        def flows(t: float, atom: bool = False) -> np.ndarray:
            matrix = np.zeros((self.size, self.size)) if atom else np.diag(-self.exits[point])
            for source, target, clock, weight in self.subordinated_chain.moves:
                ended = [name for name in clocks[source] if name not in clocks[target] or name == clock]
                chance = self.factor(np.array(t), ended, clock, atom)
                matrix[target, source] += np.broadcast_to(weight, len(self.exits))[point] * chance
            return matrix

        presence, pieces = np.eye(self.size)[entry], []
        for low, high in pairwise(edges):

            def slope(log_t: float, _: object = None, low: float = low, high: float = high) -> np.ndarray:
                t = min(max(low * np.exp(log_t), low * (1 + 1e-15)), high * (1 - 1e-15))
                return np.asarray(t * flows(t))

            span = (0, np.log1p((high - low) / low))
            # LSODA's own first step overflows to nothing under a tiny floor, and it then never ends.
            control = {"rtol": 1e-13, "atol": floor, "first_step": span[1] * 1e-12}
            piece = solve_ivp(
                lambda u, y: slope(u) @ y, span, presence, "LSODA", jac=slope, dense_output=True, **control
            )
            if not piece.success:
                raise RPGTError(f"the clocks {listed(self.durations)} could not be integrated together; use simulate")
            pieces.append(piece.sol)
            presence = piece.y[:, -1] + flows(high, atom=True) @ piece.y[:, -1]

        def at(t: np.ndarray) -> np.ndarray:
            result, which = np.zeros((self.size, len(t))), np.clip(np.searchsorted(edges, t) - 1, 0, len(pieces) - 1)
            for index in np.unique(which):
                result[:, which == index] = pieces[index](
                    np.log(np.clip(t[which == index], edges[0], edges[-1]) / edges[index])
                )
            return np.where(result > 1e5 * floor, result, 0)

        return at
