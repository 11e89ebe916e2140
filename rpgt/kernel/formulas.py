"""The kernel in symbols.

Within a regeneration cycle the process follows a subordinated Markov chain while a clock runs. The *occupancy* of the
cycle has the mean time in each state u, under the key (u, None), and the probability that the clock expires in u, under
the key (u, clock). If the clock has the density g and the survival function S, and the chain is in u at time t with the
probability p_u(t), these are

    integral of p_u(t) S(t) dt    and    integral of p_u(t) g(t) dt.

The *escape rate* of a state is the total rate of the transitions that end the cycle there. Its *exit rate* also counts
those to other states of the chain. Neither counts the expiry of a clock.

If the chain has no circuits, each p_u(t) is a sum of terms c t^k exp(-at), where a is an exit rate. So each term gives
the Laplace transform g*(a), or its kth derivative, which arises when exit rates are equal. With circuits, the a are
eigenvalues of the generator, and `state_probabilities` raises `NoClosedFormError` where it cannot write them down.

There are two other routes. An Erlang clock is solved stage by stage. And clocks may start together but *stop* one by
one: a clock stops when it expires, or when a transition leads to a state without it, while the others run on. That
gives nested integrals.

Clocks that run at the same time are in a *race*, whose *winner* is the first to expire. `race_moment` gives the second
integral for the term t^k exp(-at) and one winner, and gives the first if the winner is None. `race_mean` does the same
for any function of t. `tidy` writes an expression as one fraction in lowest terms.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial

import networkx as nx
import sympy

from rpgt import limits
from rpgt.elimination.polynomials import Field, Ratio, tidy, too_large
from rpgt.errors import listed
from rpgt.kernel.chain import Chain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.exponential_sums import ExponentialSum, MergeRates, add_term, state_probabilities, transition_graph
from rpgt.kernel.subordinated import Slot, SubordinatedChain, chain_along
from rpgt.kernel.symbols import NoClosedFormError, Symbolic, t
from rpgt.kernel.transforms import SymbolicDistribution, race_mean, race_moment

Occupancy = dict[Slot, sympy.Expr]

# An empirical threshold, past which a formula takes too long to find or is too long to use.
_MOST_ERLANG_STAGES = 20  # with more, the clock is treated like any other distribution


class SymbolicKernel(Kernel):
    """A kernel whose quantities are SymPy expressions.

    Parameters
    ----------
    chain : Chain
        The structure of the model.
    symbolic : Symbolic
        Converts the model's expressions to SymPy.
    distribution : callable
        Gives the distribution of a clock from its name: always the same object, since a winner is known by identity.
    merge_rates : callable
        Decides which exit rates are written as one, because they are equal at the model's parameter values although
        they differ as symbols.
    discount : sympy.Expr
        If it is a symbol s, whatever happens at the age t is weighted by exp(-st), which gives Laplace transforms.
    weighted_by_time : bool
        If true, it is weighted by t. A transition probability p[i,j] then becomes the papers' m[i,j], the
        contribution of that transition to the mean sojourn time. Both weights apply only to cycles with clocks, and
        the caller must allow for them in a state without clocks.
    """

    def __init__(
        self,
        chain: Chain,
        symbolic: Symbolic,
        distribution: Callable[[str], SymbolicDistribution],
        merge_rates: MergeRates,
        discount: sympy.Expr = 0,
        weighted_by_time: bool = False,
    ) -> None:
        super().__init__(chain, symbolic)
        self.distribution = distribution
        self.merge_rates = merge_rates
        self.discount = discount
        self.age_power = 1 if weighted_by_time else 0  # every integrand has the factor t^age_power

    def solve_occupancy(self, subordinated: SubordinatedChain) -> list[Occupancy]:
        """Return the occupancy of a subordinated chain, for each of the states in which its cycle can begin."""
        if not subordinated.has_same_clocks_throughout:
            return [self._occupancy_by_nested_integrals(subordinated, entry) for entry in subordinated.entries]
        state_count = len(subordinated.clocks)  # `clocks` has a tuple of names for each state
        if state_count > limits.SUBORDINATED_STATES:
            raise too_large()  # the error for a formula that would be too long

        # An exponential clock acts as a rate out of every state, and so does the discount. One clock must stay in the
        # race even if all are exponential, because `race_moment` needs a distribution to integrate against.
        distributions = {clock: self.distribution(clock) for clock in subordinated.clock_names}
        racing_clocks = [clock for clock in distributions if not distributions[clock].memoryless]
        if not racing_clocks:
            racing_clocks = subordinated.clock_names[:1]
        race = {clock: distributions[clock] for clock in racing_clocks}
        rates = {clock: distributions[clock].rate for clock in distributions if clock not in race}
        further_rate = sympy.Add(self.discount, *rates.values())
        escape_rates = tuple(rate + further_rate for rate in subordinated.escape_rates)
        subordinated = subordinated._replace(escape_rates=escape_rates)

        occupancies = []
        for entry in subordinated.entries:
            occupancy = self._occupancy_in_race(subordinated, entry, race)
            states = [state for state, clock in occupancy if clock is None]
            for state in states:
                for clock, rate in rates.items():
                    occupancy[state, clock] = rate * occupancy[state, None]
            occupancies.append(occupancy)
        return occupancies

    def _occupancy_in_race(
        self, subordinated: SubordinatedChain, entry: int, race: dict[str, SymbolicDistribution]
    ) -> Occupancy:
        """Return the occupancy from one entry, where the clocks of `race` run in every state."""
        # Solving by stages gains nothing if the cycle stays in one state.
        if len(race) == 1:
            ((clock_name, distribution),) = race.items()
            graph = transition_graph(subordinated, entry)
            if _is_short_erlang(distribution) and graph.number_of_edges() > 0:
                return _occupancy_by_stages(subordinated, graph, entry, clock_name, distribution, self.age_power)

        racers = list(race.values())
        occupancy: Occupancy = {}
        for state, terms in state_probabilities(subordinated, entry, self.merge_rates).items():
            for clock, winner in [(None, None), *race.items()]:
                integrals = [
                    coefficient * race_moment(racers, winner, power + self.age_power, rate)
                    for (rate, power), coefficient in terms.items()
                ]
                occupancy[state, clock] = sympy.Add(*integrals)
        return occupancy

    def _occupancy_by_nested_integrals(self, subordinated: SubordinatedChain, entry: int) -> Occupancy:
        """Return the occupancy from one entry, where the clocks start together and stop one by one."""
        graph = transition_graph(subordinated, entry)
        exit_rates = [tidy(rate) for rate in subordinated.exit_rates()]
        if not nx.is_directed_acyclic_graph(graph) or nx.dag_longest_path_length(graph) > limits.NESTED_INTEGRALS:
            clocks = listed(subordinated.clock_names)
            raise NoClosedFormError(f"the clocks {clocks} stop one by one, over too many transitions")

        def presence(state: int, age: sympy.Expr, depth: int = 1) -> sympy.Expr:
            """Return the probability of being in a state at an age, given that the clocks there have not expired.

            It is an integral over the age x of arrival, of the inflow at x times exp(-exit rate * (age - x)). Each
            level of nesting has one more prime on its variable.
            """
            x = sympy.Symbol("t" + "′" * depth)
            arrivals = sympy.Integer(1 if state == entry else 0)
            for source, target, clock, weight in subordinated.transitions:
                if target != state or source not in graph:
                    continue
                clocks_before, clocks_after = subordinated.clocks[source], subordinated.clocks[target]
                stopping = [self.distribution(name) for name in clocks_before if name not in clocks_after]
                integrand = sympy.powsimp(presence(source, x, depth + 1) * sympy.exp(exit_rates[state] * x))
                if clock and len(stopping) == 1 and not integrand.has(x):  # only a density is left to integrate
                    arrivals += weight * integrand * (1 - stopping[0].survival(age))
                else:
                    # This integrates over x from 0 to `age`. The keyword `age` names the variable of integration.
                    winner = self.distribution(clock) if clock else None
                    arrivals += weight * race_mean(stopping, winner, partial(integrand.subs, x), until=age, age=x)
            return arrivals * sympy.exp(-exit_rates[state] * age)

        def weighted_presence(state: int, age: sympy.Expr) -> sympy.Expr:
            return presence(state, age) * age**self.age_power * sympy.exp(-self.discount * age)

        occupancy: Occupancy = {}
        for state, clock in subordinated.slots:
            if state not in graph:
                continue
            racers = [self.distribution(name) for name in subordinated.clocks[state]]
            winner = self.distribution(clock) if clock else None
            if state == entry:  # its presence is a plain exponential
                occupancy[state, clock] = race_moment(racers, winner, self.age_power, exit_rates[state] + self.discount)
            else:
                occupancy[state, clock] = race_mean(racers, winner, partial(weighted_presence, state))
        return occupancy

    # The functions of time that reliability papers tabulate, for a state that has just been entered with its clocks at
    # age zero. In the diagram's `after_states`, the next transition is drawn on entry, and its clock then runs alone.

    def mean_level_in_cycle(self, state: int, levels: Mapping[int, sympy.Expr], discrete: bool) -> sympy.Expr:
        """Return the sum over u of levels[u] * P(in state u at time t, with no regeneration yet).

        This is the papers' M_i(t) if the levels are 1 in the up states, and W_i(t) if they are 1 in the busy states.
        """
        states = self.chain.subordinated_states(state)  # those of the cycle, beginning with `state`
        later_states_count = any(levels.get(later, 0) != 0 for later in states[1:])
        if not later_states_count and not self._can_return_within_cycle(state, states):
            return levels.get(state, 0) * self.reliability(state, discrete)

        subordinated = None if self.chain.can_pause(state) else self.subordinated_chain(states, [state])
        if subordinated is None or not subordinated.has_same_clocks_throughout:
            raise NoClosedFormError("a clock is paused, or clocks stop one by one")
        total: ExponentialSum = {}
        for position, terms in state_probabilities(subordinated, 0, self.merge_rates).items():
            for (rate, power), coefficient in terms.items():
                add_term(total, rate, power, coefficient * levels.get(states[position], 0))
        level = sympy.Add(*(tidy(c) * t**k * sympy.exp(-a * t) for (a, k), c in total.items()))
        return level * math.prod(self.distribution(clock).survival(t) for clock in subordinated.clock_names)

    def _can_return_within_cycle(self, state: int, cycle_states: list[int]) -> bool:
        transitions = [transition for source in cycle_states for transition in self.chain.leaving[source]]
        return any(self.chain.carried[k] and self.diagram.targets[k] == state for k in transitions)

    def reliability(self, state: int, discrete: bool) -> sympy.Expr:
        """Return R_i(t), the probability that no transition has happened by time t."""
        leaving = self.chain.leaving[state]
        if state in self.diagram.after_states:
            branches = []
            for transition in leaving:
                distribution = self.distribution(str(self.diagram.transitions[transition].clock))
                branches.append(self.weight(transition) * distribution.survival(t))
            return sympy.Add(*branches)

        without_clock = [transition for transition in leaving if not self.diagram.transitions[transition].clock]
        total_rate = sympy.Add(*map(self.weight, without_clock))
        if discrete:
            return tidy(1 - total_rate) ** t  # the rates are then probabilities per step
        survivals = [self.distribution(clock).survival(t) for clock in self.diagram.running_clocks.get(state, ())]
        return sympy.exp(-tidy(total_rate) * t) * math.prod(survivals)

    def q(self, state: int, target: int, discrete: bool) -> sympy.Expr:
        """Return q_ij(t), the density with which the first transition is to the target, at time t.

        In discrete time, it is the probability that the transition is made in the step from t to t + 1.
        """
        is_drawn = state in self.diagram.after_states
        total = sympy.Integer(0)  # of the densities if the transition is drawn, and otherwise of the hazard rates
        for transition in self.chain.leaving[state]:
            if self.diagram.targets[transition] != target:
                continue
            weight = self.weight(transition)
            clock = self.diagram.transitions[transition].clock
            if clock and is_drawn:
                total += weight * self.distribution(clock).density()
            else:
                total += weight * self._hazard_of(clock)
        if is_drawn:
            return total
        # Each hazard rate is multiplied separately, so that the survival function in its denominator cancels.
        survival = self.reliability(state, discrete)
        if any(self.diagram.transitions[transition].clock for transition in self.chain.leaving[state]):
            return sympy.Add(*(hazard * survival for hazard in sympy.Add.make_args(total)))
        return total * survival

    def q_by_route(self, state: int, target: int, *via: int) -> sympy.Expr:
        """Return the density of a next regeneration in the target at time t, after passing exactly the states `via`.

        It is the probability of having reached the last of those with no clock expired, times the hazard rate of the
        transitions from there that end the cycle in the target. The time must be continuous.
        """
        route = chain_along(self.chain, self.weight, [state, *via])  # its states are numbered along the route
        if route is None or not route.has_same_clocks_throughout:
            raise NoClosedFormError("the clocks stop one by one")
        terms = state_probabilities(route, 0, self.merge_rates).get(len(via), {})
        probability_of_last_state = sympy.Integer(0)
        for (rate, power), coefficient in terms.items():
            probability_of_last_state += tidy(coefficient) * t**power * sympy.exp(-rate * t)

        hazard = sympy.Integer(0)
        for transition in self.chain.leaving[via[-1]]:
            if self.diagram.targets[transition] == target and not self.chain.carried[transition]:
                hazard += self.weight(transition) * self._hazard_of(self.diagram.transitions[transition].clock)
        survival = math.prod(self.distribution(clock).survival(t) for clock in route.clock_names)
        return probability_of_last_state * sympy.Add(*(term * survival for term in sympy.Add.make_args(hazard)))

    def _hazard_of(self, clock: str | None) -> sympy.Expr:
        """Return the hazard rate of a clock at t, or 1 for a transition that has a rate in place of a clock."""
        if not clock:
            return sympy.Integer(1)
        return self.distribution(clock).density() / self.distribution(clock).survival(t)


def _is_short_erlang(distribution: SymbolicDistribution) -> bool:
    return bool(distribution.is_gamma and distribution.shape.is_Integer and distribution.shape <= _MOST_ERLANG_STAGES)


def _occupancy_by_stages(
    subordinated: SubordinatedChain, graph: nx.DiGraph, entry: int, clock: str, erlang: SymbolicDistribution, power: int
) -> Occupancy:
    """Return the occupancy under an Erlang clock. It is a rational function, even if the chain has circuits.

    Each stage is exponential with the rate r. If it begins with the state probabilities x, the mean times in the states
    are x (rI - Q)^-1, and r times those are the probabilities with which the next stage begins.

    That linear system is solved by state elimination, on a chain that returns to a node "start" whenever the stage or
    the cycle ends. The keys "stages" and ("time", state) are not nodes but rewards: `reward_totals` gives their totals
    between two visits to "start", up to a common factor. A `Field` does exact arithmetic on ratios of polynomials.

    With the `power` 1, the occupancy is weighted by the age t. The probability of being in stage n (counted from 0) is
    a Poisson probability, and t times that of stage n - 1 is n/r times that of stage n. So one more stage is solved.
    """
    ending_rates = {state: subordinated.escape_rates[state] + erlang.rate for state in graph}
    field = Field([erlang.rate, *ending_rates.values(), *(rate for _, _, rate in graph.edges(data="rate"))])
    one = field.ratio(sympy.Integer(1))

    def weighted(amount: Ratio, stage: int) -> Ratio:
        return amount * field.ratio(stage / erlang.rate) if power else amount

    last_stage = int(erlang.shape) - 1 + power
    probabilities = {entry: one}
    total_times: dict[int, Ratio] = {}
    for stage in range(last_stage + 1):
        rows: dict[Hashable, dict[Hashable, Ratio]] = {"start": dict([*probabilities.items(), ("stages", one)])}
        for state in graph:
            rates = {target: field.ratio(edge["rate"]) for target, edge in graph[state].items()}
            rows[state] = {**rates, "start": field.ratio(ending_rates[state]), ("time", state): one}
        rewards = field.reward_totals(rows, "start")
        times = {state: rewards["time", state] / rewards["stages"] for state in graph}
        for state, time in times.items():
            counted = weighted(time, stage)
            total_times[state] = total_times[state] + counted if state in total_times else counted
        probabilities = {state: time * field.ratio(erlang.rate) for state, time in times.items()}

    occupancy: Occupancy = {}
    for state in graph:
        occupancy[state, None] = field.expression(total_times[state])
        occupancy[state, clock] = field.expression(weighted(probabilities[state], last_stage))  # its end is the expiry
    return occupancy
