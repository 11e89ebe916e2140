"""State elimination on nested expressions, and the search for the plan that gives the shortest formula.

The weights are `Node`s: formulas that are never multiplied out. With w[i,k] the weight of the transition from i to k at
the time when k is eliminated, and exit(k) the total weight from k to the other remaining states, the number of visits
to k for each visit to the base state is

    V[base] = 1,   V[k] = Σ V[i] * w[i,k] / exit(k).

A measure needs a total of rewards, Σ V[k] * reward[k]. Three choices change the size of its formula, but not its value.
Together they are a `Plan`:

1. The order of elimination.
2. Whether the reward of a state k is *folded* into the rewards of the states that lead to it, as
   reward[i] += w[i,k] * reward[k] / exit(k), or is kept and multiplied by V[k]. Folding is like Horner's rule.
3. Where the weights are probabilities, whether exit(k) is written as a sum, or as 1 - L[k]. Here L[k] is the weight of
   the *circuits* of k: its returns to itself, directly or through the states that were eliminated before it.

The search is a random local search (hill climbing), from the best of a few standard plans.
"""

import random
from collections.abc import Callable, Mapping
from typing import NamedTuple

from rpgt.elimination.nested import Node, NodePool, choose_parts
from rpgt.elimination.states import eliminate

# For each state, the weight of its transition to each state.
NodeRows = dict[int, dict[int, Node]]

# `eliminate` drops self-loops, so each row keeps its L under this key instead. It is far from the number of any state.
_CIRCUITS = -(10**9)

# The next values are empirical. They affect the time of the search and the length of a formula, but never its value.
_SEARCH_WORK = 12_000  # the transitions and states that all the trials of the local search may handle together
_MOST_TRIALS_PER_STATE = 25
_MANY_STATES = 100  # from this many states on, only one order is tried as a starting point
# A trial draws a number between 0 and 1. Below the first bound it changes a state's folding, below the second the form
# of its exit weight, and otherwise its place in the order.
_CHANGE_FOLDING_BELOW = 0.35
_CHANGE_EXIT_BELOW = 0.5


class Plan(NamedTuple):
    """The choices that decide the form of a formula.

    Attributes
    ----------
    order : tuple of int, or None
        The order of elimination. With None, `eliminate` chooses one that keeps the rows sparse.
    folded : frozenset of int
        The states whose rewards are folded.
    subtracted : frozenset of int
        The states whose exit weight is written as 1 - L, if the rows sum to 1.
    """

    order: tuple[int, ...] | None = None
    folded: frozenset[int] = frozenset()
    subtracted: frozenset[int] = frozenset()


class _Step(NamedTuple):
    """The elimination of a state k. `inflow` has w[i,k] for each state i that led to it."""

    state: int
    inflow: dict[int, Node]
    exit_weight: Node


class Reduction:
    """A chain in which all the states but the base have been eliminated, by one plan.

    Parameters
    ----------
    pool : NodePool
        The maker of the nodes.
    rows : NodeRows
        The chain. It is not changed.
    base : int
        The state to keep.
    plan : Plan
        How to eliminate the others.
    rows_sum_to_one : bool
        Whether the formulas may use that each row sums to 1, which makes them shorter but brings in subtractions.
    end : int, optional
        A state that leads only to the base, and stands for the end of the process, such as a failure. It is moved to
        the end of the plan's order.

    Attributes
    ----------
    visits : dict
        V[k] for each state.
    circuit_sums : dict
        L[k] for each state.
    base_circuits_avoiding_end : Node
        The weight of the returns to the base that do not pass through `end`.
    steps : list
        The eliminations, in their order.
    """

    def __init__(
        self, pool: NodePool, rows: NodeRows, base: int, plan: Plan, rows_sum_to_one: bool, end: int | None = None
    ) -> None:
        self.pool = pool
        self.base = base
        self.plan = plan
        self.rows_sum_to_one = rows_sum_to_one
        self.end = end
        self.base_circuits_avoiding_end = pool.zero
        self.circuit_sums: dict[int, Node] = {}
        self._exit_weights: dict[int, Node] = {}

        remaining = {state: {**row, _CIRCUITS: row.get(state, pool.zero)} for state, row in rows.items()}
        # `eliminate` hands `_bypass` the row that it eliminates, but not that row's state.
        self._state_of_row = {id(row): state for state, row in remaining.items()}
        self.steps: list[_Step] = []
        for state, inflow in eliminate(remaining, base, self._bypass, self._order()):
            # A state that nothing leads to has no exit weight on record. It has 0 visits, so any divisor will do.
            self.steps.append(_Step(state, inflow, self._exit_weights.get(state, pool.one)))
        self.circuit_sums[base] = remaining[base][_CIRCUITS]

        # Back substitution.
        self.visits = {base: pool.one}
        for step in reversed(self.steps):
            arrivals = pool.total(self.visits[source] * weight for source, weight in step.inflow.items())
            self.visits[step.state] = arrivals / step.exit_weight

    def _order(self) -> list[int] | None:
        if self.plan.order is None:
            return None
        return sorted(self.plan.order, key=lambda state: state == self.end)  # the sort is stable, and True comes last

    def _bypass(
        self, row: dict[int, Node], weight: Node, exit_weight: Node, eliminated_row: dict[int, Node], source: int
    ) -> Node:
        """Send the transition from `source` into the eliminated state on to where that leads, and return its weight.

        `row` is the row of `source`, from which `eliminate` has already taken that transition's `weight`.
        """
        pool = self.pool
        state = self._state_of_row[id(eliminated_row)]
        circuit_sum = eliminated_row[_CIRCUITS]
        if self.rows_sum_to_one and (circuit_sum is pool.zero or state in self.plan.subtracted):
            exit_weight = pool.one - circuit_sum
        self.circuit_sums[state] = circuit_sum
        self._exit_weights[state] = exit_weight
        if state == self.end:
            # The end goes last, so the source is the base, and all its other circuits have been summed.
            self.base_circuits_avoiding_end = row[_CIRCUITS]

        was_the_only_transition = len(row) == 1 and row[_CIRCUITS] is pool.zero  # nothing but L = 0 is left in the row
        if self.rows_sum_to_one and was_the_only_transition:
            weight = pool.one

        onward = {target: value for target, value in eliminated_row.items() if target != _CIRCUITS}
        for target, onward_weight in onward.items():
            # The flow is weight * onward_weight / exit_weight, grouped so that its quotient can be used again.
            if len(onward) == 1:
                flow = weight  # the only way on is certain to be taken
            elif len(onward) == 2:
                flow = weight * (onward_weight / exit_weight)  # all the sources share this quotient
            else:
                flow = weight / exit_weight * onward_weight  # all the targets share this quotient
            key = _CIRCUITS if target == source else target
            row[key] = row[key] + flow if key in row else flow
        return weight

    def total_reward(self, rewards: Mapping[int, Node]) -> Node:
        """Return Σ V[k] * rewards[k]: the reward that accumulates between two visits to the base."""
        zero = self.pool.zero
        reward_of = dict(rewards)  # with what has been folded into each state so far
        unfolded_terms = []
        for state, inflow, exit_weight in self.steps:
            if state not in reward_of:
                continue
            if state in self.plan.folded:
                for source, weight in inflow.items():
                    reward_of[source] = reward_of.get(source, zero) + weight * (reward_of[state] / exit_weight)
            else:
                unfolded_terms.append(self.visits[state] * reward_of[state])
        return self.pool.total([reward_of.get(self.base, zero), *reversed(unfolded_terms)])


def shortest_reduction(
    pool: NodePool,
    rows: NodeRows,
    base: int,
    formulas_of: Callable[[Reduction], list[Node]],
    *,
    rows_sum_to_one: bool,
    may_fold: bool,
    end: int | None = None,
) -> Reduction:
    """Search for the reduction in which the wanted formulas, `formulas_of(reduction)`, have the fewest symbols.

    The search is bounded, so a shorter one may exist. Its random numbers have a fixed seed, so that a model always gets
    the same formulas. Rewards are folded only if `may_fold`. The other arguments are those of `Reduction`.
    """

    def reduce_by(plan: Plan) -> Reduction:
        return Reduction(pool, rows, base, plan, rows_sum_to_one, end)

    def size_of(reduction: Reduction) -> int:
        """Return the number of symbols in the formulas, once their repeated subexpressions have been named."""
        return choose_parts(formulas_of(reduction), earlier_sizes={}).total_size

    states = [state for state in rows if state != base]
    default = Reduction(pool, rows, base, Plan(), rows_sum_to_one)
    default_order = tuple(step.state for step in default.steps)
    best = min(map(reduce_by, _starting_plans(states, default_order, may_fold)), key=size_of)
    best_size = size_of(best)

    work_of_a_trial = sum(len(step.inflow) + 1 for step in default.steps) + sum(len(row) for row in rows.values())
    trials = min(_SEARCH_WORK // work_of_a_trial, _MOST_TRIALS_PER_STATE * len(states))
    generator = random.Random(0)
    for _ in range(trials):
        trial = reduce_by(_with_one_change(best.plan, states, generator, may_fold))
        trial_size = size_of(trial)
        if trial_size <= best_size:  # a change that makes no difference is kept too, so the search can cross a plateau
            best = trial
            best_size = trial_size
    return best


def _starting_plans(states: list[int], default_order: tuple[int, ...], may_fold: bool) -> list[Plan]:
    """Return the standard plans: a few orders, each with no reward folded and with all of them folded."""
    all_states = frozenset(states)
    orders = [default_order]
    if len(states) < _MANY_STATES:
        orders += [tuple(reversed(states)), tuple(states)]
    foldings: list[frozenset[int]] = [frozenset()]
    if may_fold:
        foldings.append(all_states)
    return [Plan(order, folded, subtracted=all_states) for order in orders for folded in foldings]


def _with_one_change(plan: Plan, states: list[int], generator: random.Random, may_fold: bool) -> Plan:
    """Return the plan with one of the three choices changed, for one random state."""
    state = generator.choice(states)
    draw = generator.random()
    # The operator ^ puts the state into a set that lacks it, and takes it out of one that has it.
    if draw < _CHANGE_FOLDING_BELOW and may_fold:
        return plan._replace(folded=plan.folded ^ {state})
    if draw < _CHANGE_EXIT_BELOW:
        return plan._replace(subtracted=plan.subtracted ^ {state})
    order = [other for other in plan.order or () if other != state]
    order.insert(generator.randint(0, len(order)), state)
    return plan._replace(order=tuple(order))
