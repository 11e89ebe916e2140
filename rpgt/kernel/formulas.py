"""The kernel in symbols.

While a clock runs, the chance of being in each state is a sum of terms c t^k exp(-at), where a is an exit rate.
Against the clock's law each term gives g*(a), or a derivative of g* when exit rates are equal.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial

import networkx as nx
import sympy

from rpgt.elimination.polynomials import Field, Ratio, tidy, too_large
from rpgt.errors import RPGTError, listed
from rpgt.kernel.chain import Chain
from rpgt.kernel.cycles import Kernel, Slot, SubordinatedChain
from rpgt.kernel.symbols import Symbolic, t
from rpgt.kernel.transforms import SymbolicDistribution, race_mean, race_moment

Terms = dict[tuple[sympy.Expr, int], sympy.Expr]  # (a, k): c
_LONGEST_COURSE = 60
_MOST_TERMS = 250


class NoClosedFormError(RPGTError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"there is no closed form, because {reason}; numbers still work, and so does terms='probabilities'"
        )


def _add(terms: Terms, key: tuple[sympy.Expr, int], value: sympy.Expr) -> None:
    terms[key] = terms.get(key, 0) + value


def _convolve(inflow: Terms, exit_rate: sympy.Expr) -> Terms:
    """The terms of the inflow, convolved with exp(-exit_rate t)."""
    result: Terms = {}
    for (rate, order), coefficient in inflow.items():
        if rate == exit_rate:
            _add(result, (rate, order + 1), coefficient / (order + 1))
            continue
        for power in range(order + 1):
            share = (
                (-1) ** (order - power) * math.perm(order, order - power) / (exit_rate - rate) ** (order - power + 1)
            )
            _add(result, (rate, power), coefficient * share)
            if power == 0:
                _add(result, (exit_rate, 0), -coefficient * share)
    return result


def moves_from(course: SubordinatedChain, entry: int) -> nx.DiGraph:
    """The states that a period from this entry can reach, with the total `rate` of each move."""
    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(course.reach(entry)))
    for source, target, _, rate in course.moves:
        if source in graph:
            graph.add_edge(source, target, rate=graph.get_edge_data(source, target, {"rate": 0})["rate"] + rate)
    return graph


class SymbolicKernel(Kernel):
    """`law` gives each clock's law, and `same` one spelling for the exit rates of a course that are equal.

    With a `discount` s, a period's slots are Laplace transforms: all that happens at age t counts exp(-st).
    If `split_by_age`, it counts t, which gives the papers' mean contributions m.
    """

    def __init__(
        self,
        chain: Chain,
        symbolic: Symbolic,
        law: Callable[[str], SymbolicDistribution],
        same: Callable[[sympy.Expr, list[sympy.Expr]], sympy.Expr],
        discount: sympy.Expr = 0,
        split_by_age: bool = False,
    ) -> None:
        super().__init__(chain, symbolic)
        self.law, self.same, self.discount, self.split_by_age = law, same, discount, split_by_age

    def solve_occupancy(self, course: SubordinatedChain) -> list[dict[Slot, sympy.Expr]]:
        if not course.is_one_race:
            return [self._one_by_one(course, entry) for entry in course.entries]
        if len(course.clocks) > _LONGEST_COURSE:
            raise too_large()
        laws = {clock: self.law(clock) for clock in course.names}
        racing = {clock: law for clock, law in laws.items() if not law.memoryless} or dict([next(iter(laws.items()))])
        rates = {clock: law.rate for clock, law in laws.items() if clock not in racing}  # memoryless rivals are rates
        extra = sympy.Add(self.discount, *rates.values())
        course = course._replace(escapes=tuple(escape + extra for escape in course.escapes))
        found = []
        for entry in course.entries:
            held = self._occupancy(course, entry, racing)
            states = [state for state, clock in held if clock is None]
            found.append(held | {(u, clock): rate * held[u, None] for u in states for clock, rate in rates.items()})
        return found

    def _one_by_one(self, course: SubordinatedChain, entry: int) -> dict[Slot, sympy.Expr]:
        """Clocks that start together and stop one by one: each move is an integral over the age at which it is made."""
        graph, exits = moves_from(course, entry), [tidy(rate) for rate in course.exits()]
        if not nx.is_directed_acyclic_graph(graph) or nx.dag_longest_path_length(graph) > 4:
            raise NoClosedFormError(f"the clocks {listed(course.names)} stop one by one, over too many moves")
        laws = {clock: self.law(clock) for clock in course.names}

        def presence(state: int, age: sympy.Expr, depth: int = 1) -> sympy.Expr:
            """The chance of being in a state, if the clocks that still run there could not ring."""
            total, x = sympy.Integer(state == entry), sympy.Symbol("t" + "′" * depth)
            for source, _, clock, weight in (move for move in course.moves if move[1] == state and move[0] in graph):
                ended = [laws[name] for name in course.clocks[source] if name not in course.clocks[state]]
                before = sympy.powsimp(presence(source, x, depth + 1) * sympy.exp(exits[state] * x))
                if clock and len(ended) == 1 and not before.has(x):
                    total += weight * before * (1 - ended[0].survival(age))
                else:
                    total += weight * race_mean(ended, laws.get(clock or ""), partial(before.subs, x), age, x)
            return total * sympy.exp(-exits[state] * age)

        def amount(state: int, clock: str | None) -> sympy.Expr:
            race = [laws[name] for name in course.clocks[state]]
            if state == entry:
                return race_moment(race, laws.get(clock or ""), int(self.split_by_age), exits[state] + self.discount)
            return race_mean(
                race,
                laws.get(clock or ""),
                lambda age: presence(state, age) * age ** int(self.split_by_age) * sympy.exp(-self.discount * age),
            )

        return {(state, clock): amount(state, clock) for state, clock in course.slots if state in graph}

    def _occupancy(
        self, course: SubordinatedChain, entry: int, laws: dict[str, SymbolicDistribution]
    ) -> dict[Slot, sympy.Expr]:
        graph = moves_from(course, entry)
        (clock, law), *rivals = laws.items()
        if (
            not rivals
            and law.is_gamma
            and law.shape.is_Integer
            and law.shape <= 20
            and graph.edges
            and not self.split_by_age
        ):
            return _by_stages(course, graph, entry, clock, law)
        race, winners = list(laws.values()), {None: None} | laws
        return {
            (state, clock): sympy.Add(
                *(c * race_moment(race, winner, k + self.split_by_age, a) for (a, k), c in terms.items())
            )
            for state, terms in self._presence(course, graph, entry).items()
            for clock, winner in winners.items()
        }

    def _presence(self, course: SubordinatedChain, graph: nx.DiGraph, entry: int) -> dict[int, Terms]:
        exits, blocks = course.exits(), nx.condensation(graph)
        presence: dict[int, Terms] = {}
        seen = [sympy.Integer(0)]
        for block in nx.topological_sort(blocks):
            members = sorted(blocks.nodes[block]["members"])
            if len(members) > 2:
                raise NoClosedFormError(f"more than two states alternate while clock {listed(course.names)} runs")
            found: dict[int, Terms] = {state: {} for state in members}
            for row, state in enumerate(members):
                inflow: Terms = {}
                for source in (source for source in graph.predecessors(state) if source not in members):
                    for key, coefficient in presence[source].items():
                        _add(inflow, key, coefficient * graph[source][state]["rate"])
                for rate, projector in _modes(graph, members, exits):
                    rate = self.same(rate, seen)
                    arrived = {(rate, 0): 1} if state == entry else _convolve(inflow, rate)
                    for column, target in enumerate(members):
                        for key, coefficient in arrived.items():
                            _add(found[target], key, coefficient * projector[row][column])
            for state, terms in found.items():
                presence[state] = {key: c for key, value in terms.items() if (c := tidy(value)) != 0}
            if sum(map(len, presence.values())) > _MOST_TERMS:
                raise too_large()
        return presence

    def staying(self, state: int, levels: Mapping[int, sympy.Expr], discrete: bool) -> sympy.Expr:
        """M_i(t) or W_i(t): the mean of the states' levels at time t, while the period from this state lasts."""
        chain, region = self.chain, self.chain.region(state)
        returns = any(chain.carried[a] and self.diagram.targets[a] == state for u in region for a in chain.leaving[u])
        if not returns and not any(levels.get(u, 0) != 0 for u in region[1:]):
            return levels.get(state, 0) * self.reliability(state, discrete)
        if chain.pauses(state) or not (course := self.subordinated_chain(region, [state])).is_one_race:
            raise NoClosedFormError("a clock is paused, or clocks stop one by one")
        total: Terms = {}
        for here, terms in self._presence(course, moves_from(course, 0), 0).items():
            for key, coefficient in terms.items():
                _add(total, key, coefficient * levels.get(region[here], 0))
        presence = sympy.Add(*(tidy(c) * t**k * sympy.exp(-a * t) for (a, k), c in total.items()))
        return presence * math.prod(self.law(clock).survival(t) for clock in course.names)

    def reliability(self, state: int, discrete: bool) -> sympy.Expr:
        """R_i(t): the chance that no move has been made by time t."""
        arcs = self.chain.leaving[state]
        if state in self.diagram.after_states:
            return sympy.Add(
                *(self.weight(arc) * self.law(str(self.diagram.transitions[arc].clock)).survival(t) for arc in arcs)
            )
        total = sympy.Add(*(self.weight(arc) for arc in arcs if not self.diagram.transitions[arc].clock))
        survivals = (self.law(clock).survival(t) for clock in self.diagram.running_clocks.get(state, ()))
        return tidy(1 - total) ** t if discrete else sympy.exp(-tidy(total) * t) * math.prod(survivals)

    def q(self, state: int, target: int, discrete: bool) -> sympy.Expr:
        """q_ij(t): the density of a first move to the target at time t."""
        hazard, drawn = sympy.Integer(0), state in self.diagram.after_states
        for arc in (arc for arc in self.chain.leaving[state] if self.diagram.targets[arc] == target):
            clock = self.diagram.transitions[arc].clock
            law = self.law(clock) if clock else None
            hazard += self.weight(arc) * (law.density() / (1 if drawn else law.survival(t)) if law else 1)
        return hazard if drawn else hazard * self.reliability(state, discrete)


def _modes(
    graph: nx.DiGraph, members: list[int], exits: list[sympy.Expr]
) -> list[tuple[sympy.Expr, list[list[sympy.Expr]]]]:
    """exp(Qt) for one state or two that alternate, as the sum of projector * exp(-rate t)."""
    if len(members) == 1:
        return [(tidy(exits[members[0]]), [[1]])]
    u, v = members
    a, b, there, back = exits[u], exits[v], graph[u][v]["rate"], graph[v][u]["rate"]
    square = tidy((a - b) ** 2 + 4 * there * back)
    constant, factors = square.as_coeff_Mul()
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(factors) if factor != 1]
    root = sympy.sqrt(square)
    if all(power.is_even for _, power in powers):  # either sign of the root gives the same two modes
        root = sympy.sqrt(constant) * sympy.Mul(*(base ** (power / 2) for base, power in powers))
    modes = []
    for gap in (root, -root):
        other = (a + b + gap) / 2
        projector = [[(other - a) / gap, there / gap], [back / gap, (other - b) / gap]]
        modes.append((tidy((a + b - gap) / 2), projector))
    return modes


def _by_stages(
    course: SubordinatedChain, graph: nx.DiGraph, entry: int, clock: str, law: SymbolicDistribution
) -> dict[Slot, sympy.Expr]:
    """Under an Erlang clock the answer is rational: each stage is one linear system, whatever the exit rates."""
    escapes = {state: course.escapes[state] + law.rate for state in graph}
    field = Field([law.rate, *escapes.values(), *(rate for _, _, rate in graph.edges(data="rate"))])
    one = field.ratio(sympy.Integer(1))
    start, time = {entry: one}, dict[int, Ratio]()
    for _ in range(int(law.shape)):
        rows: dict[Hashable, dict[Hashable, Ratio]] = {"start": dict([*start.items(), ("count", one)])}
        for state in graph:
            onward = {target: field.ratio(arc["rate"]) for target, arc in graph[state].items()}
            rows[state] = {**onward, "start": field.ratio(escapes[state]), ("time", state): one}
        gathered = field.gathered(rows, "start")
        stage = {state: gathered["time", state] / gathered["count"] for state in graph}
        time = {state: time[state] + amount if time else amount for state, amount in stage.items()}
        start = {state: amount * field.ratio(law.rate) for state, amount in stage.items()}
    return {(u, c): field.expression(amounts[u]) for u in graph for c, amounts in ((None, time), (clock, start))}
