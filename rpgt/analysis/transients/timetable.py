"""The periods that begin at times which fixed clocks alone decide, followed exactly.

Time is cut into blocks as long as the likeliest cycle. A *node* is a period with the offset at which it begins in a
block, or began before it. The chances of the nodes in one block give those in the next by one fixed matrix, so
100,000 cycles take seventeen squarings. Every jump of a curve is in here. What happens once a clock has started at
a random time is continuous, and is left to the inversion.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np
from scipy import sparse

from rpgt.elimination.exponential import after_times, sparse_powers
from rpgt.kernel.chain import Chain
from rpgt.kernel.numbers import FloatKernel
from rpgt.kernel.profile import Profile
from rpgt.kernel.quadrature import RunningIntegral
from rpgt.model.distributions.distribution import Distribution, duration
from rpgt.model.expressions.values import Values, exact
from rpgt.model.system import System

Node = tuple[int, int]  # (state, offset in ticks)
SLACK = 1e-12  # a time that is this close to a jump, as a share of itself, is just after it
_NODES = (500, 4_000, 30_000)
_MOST_PLAIN = 300
_LONGEST_MEMORY = 1000  # in blocks


class _Period:
    """A period under clocks. `rings` has the (next state, age, chance) of each way in which a fixed clock ends it."""

    def __init__(self, kernel: FloatKernel, state: int, earnings: np.ndarray, earliest: float) -> None:
        chain, laws, values = kernel.chain, kernel.laws, kernel.values
        region = chain.region(state)
        course = kernel.subordinated_chain(region, [state])
        self.profile = profile = Profile(course, {name: duration(name, laws[name], values) for name in course.names})
        slots = [kernel.slot(region[here], clock) for here, clock in course.slots]
        self.earnings, self.jumps = earnings[slots].T, profile.fixed_times
        atoms = profile.density(self.jumps, atom=True)[0, 0] if len(self.jumps) else np.zeros((len(slots), 0))
        self.at_jumps, self.rings = self.earnings @ atoms, list[tuple[int, Fraction, float]]()
        for arc in (arc for here in region for arc in chain.leaving[here] if ends_on_time(laws, chain, arc)):
            chance = atoms[slots.index(chain.slots[arc])].sum() * kernel.weight(arc)
            if chance and not chain.stopped[target := int(chain.diagram.targets[arc])]:
                self.rings.append(
                    (target, values.fraction(laws[str(chain.diagram.transitions[arc].clock)].support[0]), chance)
                )
        edges = np.union1d(profile.edges, np.exp(np.arange(np.log(profile.edges[0]), np.log(earliest) - 30, -10))[1:])
        self.running = RunningIntegral(self.now, edges, floor=0 if course.is_one_race else 1e-12)
        self.memory = max([self.running.end, *self.jumps[atoms.any(axis=0)]])
        self.rounding = 1e-15 if course.is_one_race else 1e-12

    def now(self, ages: np.ndarray) -> np.ndarray:
        """An array (reward, age)."""
        pieces = np.array_split(ages, 1 + len(ages) * self.profile.size // 200_000)
        return np.hstack([self.earnings @ self.profile.density(some)[0, 0] for some in pieces])

    def curves(self, ages: np.ndarray) -> np.ndarray:
        """Each reward and then each total, at each age."""
        now = self.now(np.clip(ages, 1e-200, self.memory)) * (ages <= self.memory)
        now[(now < 1e-100) & (ages <= 1e-200)] = 0  # what has only just begun to grow
        return np.vstack([now, self.running.at(ages) + self.at_jumps @ (self.jumps[:, None] <= ages)])


def ends_on_time(laws: Mapping[str, Distribution], chain: Chain, arc: int) -> bool:
    """Whether this transition is the ring of a fixed clock that ends its period."""
    clock = chain.diagram.transitions[arc].clock
    return clock is not None and laws[clock].fixed and not chain.carried[arc]


class _Plain:
    """States without clocks, followed until a clock starts or the process stops."""

    def __init__(self, kernel: FloatKernel, states: list[int], earnings: np.ndarray) -> None:
        self.states, self.place = states, {state: index for index, state in enumerate(states)}
        size, chain = len(states), kernel.chain
        self.rates = np.zeros((size + 1 + earnings.shape[1],) * 2)
        self.rates[:size, size + 1 :] = earnings[states]
        for index, state in enumerate(states):
            for arc in chain.leaving[state]:
                if (target := int(chain.diagram.targets[arc])) != state:
                    self.rates[index, self.place.get(target, size)] += kernel.weight(arc)

    def after(self, state: int, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chances (age, state), and each reward and then each total (curve, age)."""
        size, rows = len(self.states), np.zeros((len(ages), len(self.rates)))
        rows[:, self.place[state]] = 1
        rows = after_times(self.rates, rows, ages, size + 1, max(ages[ages > 0].min(initial=np.inf), 1e-100) / 16)
        return rows[:, :size], np.hstack([rows[:, :size] @ self.rates[:size, size + 1 :], rows[:, size + 1 :]]).T


class Timetable:
    """`members` are the states whose periods are followed here, when fixed clocks alone have led to them."""

    def __init__(self, system: System, chain: Chain, values: Values, earnings: np.ndarray, earliest: float) -> None:
        """`earnings` is (slot, reward), and `earliest` the first time that will be asked for."""
        kernel, running, self.initial = FloatKernel(system, chain, values), chain.diagram.running_clocks, chain.initial
        self.earnings, self.periods, plain = earnings, dict[int, _Period](), list[int]()
        queue = [chain.initial] if chain.initial in running else []
        for state in queue:
            if state in running:
                self.periods[state] = _Period(kernel, state, earnings, earliest)
                onward = [target for target, _, _ in self.periods[state].rings]
            else:
                plain.append(state)
                onward = [j for j in chain.diagram.targets[chain.leaving[state]].tolist() if j not in running]
            queue += [j for j in dict.fromkeys(onward) if j not in queue and not chain.stopped[j]]
            if len(plain) > _MOST_PLAIN:
                queue[:] = [j for k, j in enumerate(queue) if j in running or k <= queue.index(state)]
        self.plain = _Plain(kernel, plain if len(plain) <= _MOST_PLAIN else [], earnings)
        self.tick = math.lcm(*(age.denominator for period in self.periods.values() for _, age, _ in period.rings))
        self.block = self._likeliest_cycle()
        if self.block:  # a period that lasts for very many cycles is left to the inversion
            longest = _LONGEST_MEMORY * self.block / self.tick
            self.periods = {i: own for i, own in self.periods.items() if own.memory <= longest or i == chain.initial}
        self.members = {*self.periods, *self.plain.states}
        self._within: dict[int, list[tuple[Node, float]]] = {}

    def _rings(self, state: int) -> Iterator[tuple[int, int, float]]:
        for target, age, chance in self.periods[state].rings if state in self.periods else ():
            if target in self.periods or target in self.plain.place:
                yield target, int(age * self.tick), chance

    def _likeliest_cycle(self) -> int:
        """Its length in ticks, or 0 if fixed clocks make no cycle."""
        going = set(self.periods)
        while ending := {i for i in going if not any(j in going for j, _, _ in self._rings(i))}:
            going -= ending
        state, time, met = self.initial, 0, dict[int, int]()
        while state in going and state not in met:
            met[state] = time
            state, age, _ = max((ring for ring in self._rings(state) if ring[0] in going), key=lambda ring: ring[2])
            time += age
        return time - met.get(state, 0)

    def _begun(self, state: int, offset: int) -> Iterator[tuple[Node | None, float]]:
        """The periods that begin in the same block as this one and follow from it. None stands for too many."""
        end = self.block or math.inf
        if state not in self._within:
            found, chances, queue = list[tuple[Node, float]](), {(0, state): 1.0}, [(0, state)]
            while queue and len(found) < _NODES[-1]:
                time, here = heapq.heappop(queue)
                found.append(((here, time), chance := chances.pop((time, here))))
                for target, age, onward in self._rings(here):
                    if time + age < end:
                        if (key := (time + age, target)) not in chances:
                            heapq.heappush(queue, key)
                        chances[key] = chances.get(key, 0) + chance * onward
            self._within[state] = found + [((-1, time), chances[time, here]) for time, here in queue]
        for (here, time), chance in self._within[state]:
            if offset + time >= end:
                break
            yield (here, offset + time) if here >= 0 else None, chance

    def _next(self, node: Node) -> Iterator[tuple[Node | None, float]]:
        """The nodes of the next block, for a period under clocks."""
        state, offset = node
        if Fraction(self.block - offset, self.tick) <= self.periods[state].memory * (1 + SLACK):
            yield (state, offset - self.block), 1.0
        for target, age, chance in self._rings(state):
            if 0 <= (start := offset + age - self.block) < self.block:
                yield from ((other, chance * onward) for other, onward in self._begun(target, start))

    def _nodes(self, most: int) -> list[Node]:
        """The likeliest nodes, by their likeliest routes."""
        first = [node for node, _ in self._begun(self.initial, 0) if node]
        found = dict.fromkeys(first + [(state, 0) for state in self.plain.states if self.block])
        queue, most = [(0.0, node) for node in sorted(found) if self.block], most + len(found)
        done: set[Node] = set()
        while queue and len(found) < most:
            cost, node = heapq.heappop(queue)
            if node not in done and node[0] in self.periods:
                for other, chance in self._next(node):
                    if other and chance and other not in done:
                        heapq.heappush(queue, (cost - math.log(min(chance, 1)) + 1e-9, other))
            found[node] = None
            done.add(node)
        return list(found)

    def _chances(self, nodes: list[Node], blocks: np.ndarray) -> np.ndarray:
        """An array (block, node). After the nodes come the totals of the finished periods, and the chance lost."""
        place, size = {node: index for index, node in enumerate(nodes)}, len(nodes)
        lost = size + self.earnings.shape[1]
        start, totals = np.zeros(lost + 1), range(size, lost)
        for node, chance in self._begun(self.initial, 0):
            start[place.get(node, lost) if node else lost] += chance
        entries = [(index, index, 1.0) for index in range(size, lost + 1)]
        for state in self.members if self.block else ():
            own = [node for node in nodes if node[0] == state]
            if state in self.periods:
                whole = self.periods[state].curves(np.array([np.inf]))[-len(totals) :, 0]
                for node in own:
                    onward = list(self._next(node))
                    entries += [(place[node], place.get(to, lost) if to else lost, chance) for to, chance in onward]
                    if not onward or onward[0][0] != (state, node[1] - self.block):
                        entries += [(place[node], column, amount) for column, amount in zip(totals, whole)]
                continue
            spans = np.array([(self.block - offset) / self.tick for _, offset in own])
            chances, curves = self.plain.after(state, spans)
            columns = [*(place[other, 0] for other in self.plain.states), *totals]
            for node, row in zip(own, np.hstack([chances, curves[-len(totals) :].T])):
                entries += [(place[node], column, amount) for column, amount in zip(columns, row) if amount]
        sources, targets, amounts = zip(*entries)
        return sparse_powers(sparse.csr_array((amounts, (sources, targets)), shape=(lost + 1,) * 2), start, blocks)

    def curves(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each reward and then each total (curve, time), and their errors."""
        count = self.earnings.shape[1]
        found, errors = np.zeros((2, 2 * count, len(times)))
        if not self.members:
            return found, errors
        length = Fraction(self.block, self.tick)
        passed = [exact(time * (1 + SLACK)) // length if length else 0 for time in times]
        phases = np.array([float(exact(time) - blocks * length) for time, blocks in zip(times, passed)])
        blocks, which = np.unique(np.minimum(np.array(passed, dtype=float), 2.0**62), return_inverse=True)
        for most in _NODES:
            chances = self._chances(nodes := self._nodes(most), blocks)
            if chances[:, -1].max() < 1e-18:
                break
        found[count:] = chances[which, len(nodes) : -1].T
        states, offsets = np.array([(state, offset / self.tick) for state, offset in nodes]).T
        for state in self.members:
            own = np.flatnonzero(states == state)
            for some in np.array_split(np.arange(len(times)), 1 + len(times) * len(own) // 200_000):
                weights, ages = chances[np.ix_(which[some], own)], phases[some, None] - offsets[own]
                found[:, some] += self._earned(state, weights, ages, SLACK * times[some, None])
        rounding = max(period.rounding for period in self.periods.values()) * (10 + blocks[which]) * len(self.members)
        shortest = min((float(age) for own in self.periods.values() for _, age, _ in own.rings), default=1.0)
        most_earned = self.earnings.max(axis=0)[:, None] * max(1, 1 / shortest)
        lost = chances[which, -1] * np.vstack([most_earned * np.ones_like(times), most_earned * times])
        return found, np.where(rounding < 0.1, found * rounding, np.where(found > 0, np.inf, 0)) + lost

    def _earned(self, state: int, weights: np.ndarray, ages: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """What one state's periods give at some times, from their chances and ages (time, node)."""
        period = self.periods.get(state)
        for jump in (0.0, *(period.jumps if period else ())):
            ages = np.where((ages >= jump - slack) & (ages <= jump), jump * (1 + 4e-16), ages)
        rows, columns = np.nonzero((ages >= 0) & (weights > 0))
        if not len(rows):
            return np.zeros((2 * self.earnings.shape[1], len(weights)))
        distinct, which = np.unique(ages[rows, columns], return_inverse=True)
        curves = period.curves(distinct) if period else self.plain.after(state, distinct)[1]
        mixture = sparse.csr_array((weights[rows, columns], (rows, which)), shape=(len(weights), len(distinct)))
        return np.asarray(mixture @ curves.T).T
