"""The kernel of a Markov regenerative process: what happens in each regeneration cycle, and where the next begins.

A *clock* is a time with any distribution, such as a repair. A transition *carries* a clock if the clock keeps its age
across it. Any other transition is a *regeneration*, and a *cycle* lasts from one regeneration to the next. Within a
cycle, the process follows a Markov chain of carrying transitions, which is called the *subordinated chain*. A state
can *pause* a clock, which then keeps its age but does not run. Such a state counts as having no running clock. It is
entered only by carrying transitions, so no cycle begins there.

Let Q be the generator of that chain, and let the clock have the density g and the survival function S. For a cycle that
begins in state i, the *occupancy* consists of

    time[i, u]   = integral of exp(Qt)[i, u] S(t) dt,    the mean time in state u (the integral of the local kernel);
    expiry[i, u] = integral of exp(Qt)[i, u] g(t) dt,    the probability that the clock expires in state u.

The next regeneration is in state j with the probability (the limit of the global kernel)

    P[i, j] = sum over u of (time[i, u] * rate[u, j] + expiry[i, u] * branch[u, j]),

where only transitions that carry no clock are counted, and branch[u, j] is the probability that an expiry in u leads to
j. Rates and branch probabilities are both called *weights*. P is the transition matrix of the *embedded chain*. If
v = vP, then the steady-state probability of u is proportional to the sum over i of v[i] * time[i, u]. If several clocks
run together for the whole cycle, S is the product of their survival functions, and each clock has an expiry[i, u] for
expiring first. If they start together but stop one by one, the integrands are those that `profile` describes.

An occupancy is stored by *slot*. Slot u is the time in state u, and after the states come slots for the expiries of
each clock in each state. So each term of P[i, j] is the amount in one slot times the weight of one transition.

A state without clocks has time[i, i] = 1/r and P[i, j] = rate[i, j]/r, where r is its total rate. To save the division,
both are stored multiplied by r: the occupancy is one unit of time, and the row holds the rates themselves. This divides
v[i] by r and changes no measure. It also covers discrete time, where the weights are probabilities per step.

Everything here works in any kind of number: floats, arrays, decimals or SymPy expressions. A subclass of `Kernel`
chooses the kind, and supplies the two integrals. `sum_of` is a plain sum that does not start by adding 0.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from rpgt.elimination.states import Row, Rows, sum_of
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.pauses import eliminate_pauses
from rpgt.kernel.subordinated import Slot, SubordinatedChain, chain_along, chain_through
from rpgt.model.expressions.expression import Expr
from rpgt.number import Number, Operand


def _add_to(row: Row, key: int, amount: Number) -> None:
    """Add to an entry of a row. A first amount is stored as it is, because adding it to 0 would copy an array."""
    row[key] = row[key] + amount if key in row else amount


class Kernel:
    """The regeneration cycles of a model.

    States and transitions are known by their numbers in the diagram. A `Row` is a dict from a state or a slot to a
    number, and `Rows` is a dict of those by state.

    Parameters
    ----------
    chain : Chain
        The structure of the model. `chain.size` is the number of states, so the slots below it are times.
        `chain.leaving[u]` lists the transitions that can happen from state u, and `chain.regenerative[u]` says whether
        a cycle can begin there. `chain.carried[k]` says whether transition k carries a clock, and `chain.slots[k]` is
        the slot that its weight multiplies.
    value : callable
        Turns an expression of the model, such as a rate, into the kernel's kind of number.

    Attributes
    ----------
    diagram : Diagram
        The model's states and transitions. `diagram.running_clocks` maps each state that has clocks to their names.
        `diagram.after_states` are the semi-Markov states, in which the next transition is drawn on entry.
    discount : number
        0, unless a subclass sets it to the variable s of a Laplace transform. The two integrals of the occupancy
        then have the further factor exp(-st). A state without clocks has no such integrals, so the caller must allow
        for the discount there.
    """

    def __init__(self, chain: Chain, value: Callable[[Expr], Number]) -> None:
        self.chain = chain
        self.diagram = chain.diagram
        self.discount: Operand = 0
        self._evaluate = value
        self._values: dict[Expr, Number] = {}
        self._cycle_occupancies: dict[int, Row] = {}
        self._sojourn_occupancies: dict[int, Row] = {}

    def solve_occupancy(self, subordinated: SubordinatedChain) -> list[dict[Slot, Number]]:
        """Return the occupancy of a subordinated chain, for each of the states in which its cycle can begin.

        The chain numbers its states from 0. The key (u, None) gives the mean time in its state u, and the key
        (u, clock) gives the probability that the clock expires there.
        """
        raise NotImplementedError

    def value(self, expression: Expr) -> Number:
        """Return an expression of the model in the kernel's kind of number."""
        if expression not in self._values:
            self._values[expression] = self._evaluate(expression)
        return self._values[expression]

    def weight(self, transition: int) -> Number:
        """Return the rate of a transition, its probability per step, or its branch probability."""
        return self.value(self.diagram.transitions[transition].weight)

    def slot(self, state: int, clock: str | None) -> int:
        """Return the slot for the expiries of a clock in a state or, if the clock is None, for the time there."""
        return state if clock is None else self.chain.slot_of[state, clock]

    # The occupancy of a cycle.

    def subordinated_chain(self, states: list[int], entries: list[int]) -> SubordinatedChain:
        """Return the chain of the carrying transitions among `states`, for the cycles that begin in `entries`."""
        return chain_through(self.chain, self.weight, states, entries, stays_inside=self.chain.carried.__getitem__)

    def _occupancies_by_slot(self, states: list[int], subordinated: SubordinatedChain) -> list[Row]:
        """Solve a subordinated chain whose state k is `states[k]`, and return a row of slots for each entry."""
        rows = []
        for occupancy in self.solve_occupancy(subordinated):
            rows.append({self.slot(states[k], clock): amount for (k, clock), amount in occupancy.items()})
        return rows

    def prepare(self) -> Self:
        """Work out the occupancies in advance, and return the kernel.

        Cycles that pass through the same states share one subordinated chain, which is then solved only once. Without
        this call, `cycle_occupancy` solves a chain for each cycle when it is first asked for.
        """
        for states in self.chain.subordinated_sets:  # the groups of states that carrying transitions join
            if self.is_solved_separately(states[0]):  # the answer is the same for every state of a group
                continue
            entries = [state for state in states if self.chain.regenerative[state]]
            occupancies = self._occupancies_by_slot(states, self.subordinated_chain(states, entries))
            self._cycle_occupancies.update(zip(entries, occupancies))
        return self

    def is_solved_separately(self, state: int) -> bool:
        """Return whether a state's cycle does not share a chain: the model has pauses, or the state is semi-Markov.

        A shared chain has only the states in which a clock runs, so it would miss the pauses. Sharing only saves time,
        so for simplicity it is not tried at all in a model with pauses.
        """
        return self.chain.has_pauses or state in self.diagram.after_states

    def cycle_occupancy(self, state: int) -> Row:
        """Return the mean amount that a cycle from this state adds to each slot."""
        if state not in self.diagram.running_clocks:
            return {state: 1}
        if state not in self._cycle_occupancies:
            if state in self.diagram.after_states:
                occupancy = self._semi_markov_occupancy(state)
            elif self.chain.can_pause(state):
                occupancy = self._occupancy_with_pauses(state)
            else:
                states = self.chain.subordinated_states(state)
                (occupancy,) = self._occupancies_by_slot(states, self.subordinated_chain(states, [state]))
            self._cycle_occupancies[state] = occupancy
        return self._cycle_occupancies[state]

    def _semi_markov_occupancy(self, state: int) -> Row:
        """Return the occupancy of a semi-Markov state, whose clocks do not compete.

        In such a state the next transition is drawn on entry, with its weight as the probability, and happens after
        its clock has run alone. The slot of a clock is conditional on its being drawn: it is 1 (or the Laplace
        transform of g, with a discount). Slot times weight is then the probability of the transition, as elsewhere.
        """
        expiries = {}
        weighted_times = []
        for clock in self.diagram.running_clocks[state]:
            (alone,) = self.solve_occupancy(SubordinatedChain.of_one_clock(clock))
            mean_time = alone[0, None]
            expiries[self.slot(state, clock)] = alone[0, clock]
            for transition in self.diagram.branches[state, clock]:  # the transitions that have this clock
                if self.chain.possible[transition]:
                    weighted_times.append(self.weight(transition) * mean_time)
        return {state: sum_of(weighted_times)} | expiries

    def _occupancy_with_pauses(self, state: int) -> Row:
        """Return the occupancy of a cycle that can pass through states in which its clock stands still.

        The subordinated chain is solved for the states in which the clock runs. The time in a paused state is a known
        multiple of the time in each running state from which a pause can begin.
        """
        reduced = eliminate_pauses(self.chain, self.weight, state, self.discount)
        (occupancy,) = self._occupancies_by_slot(reduced.running_states, reduced.subordinated)
        for running, paused, ratio in reduced.paused_times:
            occupancy[paused] = occupancy.get(paused, 0) + occupancy[running] * ratio
        return occupancy

    def cycle_time(self, state: int) -> Number:
        """Return the mean length of a cycle from this state, multiplied by `scale(state)`."""
        return sum_of(amount for slot, amount in self.cycle_occupancy(state).items() if slot < self.chain.size)

    def slot_totals(self, visits: Row) -> Row:
        """Return the total in each slot, given the number of cycles that begin in each state."""
        totals: Row = {}
        for state, cycles in visits.items():
            if state not in self.diagram.running_clocks:
                totals[state] = cycles  # the occupancy is 1, and no other cycle passes through this state
                continue
            for slot, amount in self.cycle_occupancy(state).items():
                _add_to(totals, slot, cycles * amount)
        return totals

    # The embedded chain.

    def _flows_by_target(self, occupancy: Row, counts: Callable[[int], bool]) -> Row:
        """Return the sum of slot times weight for each target, over the transitions for which `counts` is true."""
        flows: Row = {}
        states = [slot for slot in occupancy if slot < self.chain.size]
        for state in states:
            for transition in filter(counts, self.chain.leaving[state]):
                amount = occupancy[self.chain.slots[transition]]
                flow = self.weight(transition)
                if not isinstance(amount, int):  # an int is the 1 of a state without clocks, which needs no product
                    flow = amount * flow
                _add_to(flows, int(self.diagram.targets[transition]), flow)
        return flows

    def _ends_cycle(self, transition: int) -> bool:
        return not self.chain.carried[transition]

    def embedded_row(self, state: int, by: Callable[[int], bool] = lambda transition: True) -> Row:
        """Return the row P[state, :] of the embedded chain, multiplied by `scale(state)`.

        `by` is a test of a transition's number. Only the cycles whose last transition passes it are counted.
        """
        occupancy = self.cycle_occupancy(state)
        return self._flows_by_target(occupancy, lambda transition: self._ends_cycle(transition) and by(transition))

    def initial_probabilities(self) -> Row:
        """Return the probability of beginning in each state. The model may give several initial states."""
        starts = self.chain.starts
        if len(starts) == 1:
            return {starts[0]: 1}
        return {state: self.value(self.diagram.start[self.chain.name(state)]) for state in starts}

    def ending_node(self, ending: int) -> int:
        """Return the number that stands for an ending in `embedded_rows`. No state or slot has that number."""
        return self.chain.slot_count + ending

    def embedded_rows(self, embedded: EmbeddedChain, row_of: Callable[[int], Row] | None = None) -> Rows:
        """Return the rows of an embedded chain, ready for its balance equations to be solved.

        For a first-passage problem, such as the time to failure, `embedded.ending` gives each state the number of the
        *ending* that it belongs to, or -1. All the states of an ending are merged into one node, which leads back to
        `embedded.base`, where the passage begins. The chain is then recurrent, and each visit to such a node is one
        completed passage. `row_of` replaces `embedded_row`, for a caller that wants rows of symbols such as p[0,1].
        """
        row_of = row_of or self.embedded_row
        rows = {state: row_of(state) for state in embedded.states}
        if embedded.base == self.chain.origin:  # the initial state is random, and is drawn from this extra node
            rows[embedded.base] = dict(embedded.start or self.initial_probabilities())
        if embedded.ending is None:
            return rows

        for row in list(rows.values()):
            for target in list(row):
                ending = int(embedded.ending[target])
                if ending >= 0:
                    node = self.ending_node(ending)
                    _add_to(row, node, row.pop(target))
                    rows.setdefault(node, {embedded.base: 1})
        return rows

    # The quantities that reliability papers tabulate, under the names that they have there. Each is for a state that
    # has just been entered with all of its clocks at age zero.

    def scale(self, state: int) -> Number:
        """Return the factor in a state's stored row and occupancy: 1 if it has clocks, and otherwise its total rate."""
        if state in self.diagram.running_clocks:
            return 1
        return sum_of(map(self.weight, self.chain.leaving[state]))

    def _unscaled(self, amount: Number, state: int) -> Number:
        """Return a stored probability or time of a state, divided by the state's `scale`."""
        if self.chain.leaving[state]:
            return amount / self.scale(state)
        # Nothing leaves this state, so it has no total rate to divide by. Its times are infinite, and its transition
        # probabilities are 0.
        return np.inf * amount if amount else 0

    def _sojourn_occupancy(self, state: int) -> Row:
        """Return the occupancy until the first transition out of a state, whether or not that ends the cycle."""
        if state not in self.diagram.running_clocks or state in self.diagram.after_states:
            return self.cycle_occupancy(state)  # here the first transition always ends the cycle
        if state not in self._sojourn_occupancies:
            # In the subordinated chain of this state alone, every transition counts as leaving the chain.
            alone = chain_through(self.chain, self.weight, [state], [state], stays_inside=lambda transition: False)
            (self._sojourn_occupancies[state],) = self._occupancies_by_slot([state], alone)
        return self._sojourn_occupancies[state]

    def p(self, state: int, target: int, *via: int) -> Number:
        """Return the probability that the first transition from a state is to the target.

        With `via`, return the probability that the cycle passes through exactly those states, in that order, and then
        ends with a regeneration in the target.
        """
        if not via:
            flows = self._flows_by_target(self._sojourn_occupancy(state), counts=lambda transition: True)
            return self._unscaled(flows.get(target, 0), state)

        along_route = chain_along(self.chain, self.weight, [state, *via])  # its state k is the kth of the route
        if along_route is None:
            return 0
        (occupancy,) = self.solve_occupancy(along_route)
        in_last_state = {self.slot(via[-1], clock): amount for (k, clock), amount in occupancy.items() if k == len(via)}
        return self._flows_by_target(in_last_state, self._ends_cycle).get(target, 0)

    def P(self, state: int, target: int) -> Number:
        """Return the probability that the next regeneration is in the target, by any route."""
        return self._unscaled(self.embedded_row(state).get(target, 0), state)

    def mu(self, state: int) -> Number:
        """Return the mean sojourn time μ, which is the mean time to the first transition."""
        return self._unscaled(self._sojourn_occupancy(state)[state], state)

    def period(self, state: int) -> Number:
        """Return the mean cycle length μ′, which is the mean time to the next regeneration."""
        return self._unscaled(self.cycle_time(state), state)
