"""A model as arrays, in which thousands of simulated histories can look up their next transition at once.

The *transitions* are numbered afresh here. They are those of the diagram that can happen, and a self-loop for each
state that has no way out, so that time goes on passing there.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. The clocks that a state
holds sit in its first few *places*: the running ones first, and then the paused ones. A history keeps the time left on
the clock in each place.

A sojourn is a race between the state's rates, taken together, and each of its running clocks. The transitions are
sorted into *rows*, one for each possible winner: a state has a row for its rates, and then a row for each place. Once
the winner is known, one transition of its row is drawn in proportion to the *weights*, which are the rates or the
probabilities of the clock's branches.
"""

import numpy as np

from rpgt.analysis.simulation.ties import CompiledTie
from rpgt.errors import RPGTError
from rpgt.graphical.classes import closed_classes, reachable
from rpgt.model.diagram import Tie
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Fixed
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import require_distributions
from rpgt.model.system import System
from rpgt.number import Number

# These stand where the number of a clock or of a place would. They are negative, so that an array which is indexed by
# clock or by place can serve them with two extra entries at its end.
FRESH = -1  # the clock in this place starts afresh
EMPTY = -2  # there is no clock in this place

_IDLING = -1  # stands for the diagram's transition, in the self-loop of a state that has no way out

# The typical duration of a clock is taken at this cumulative hazard, which is its 86th percentile. The estimates use it
# for the effect of what was seldom seen, so a long duration is the safe side. The value is empirical.
_HAZARD_OF_TYPICAL_DURATION = 2.0


class CompiledModel:
    """The arrays that describe a model for the simulator.

    Attributes
    ----------
    diagram : Diagram
        The model's diagram.
    is_discrete : bool
        Whether time passes in whole steps.
    size, places : int
        The number of states, and the most clocks that a state holds.
    start : array (state)
        The probability of starting in each state.
    clocks, durations : list
        The name and the distribution of each clock.
    fixed_duration : array (clock)
        The duration of a fixed clock. It is 0 for any other clock, and for EMPTY.
    clock_at, paused : array (place, state)
        The number of the clock in each place, or EMPTY; and whether it is paused.
    has_pauses, has_racing_fixed_times : bool
        Whether any state has a paused clock; and whether any holds two fixed clocks, which might expire together.
    all_can_happen : bool
        Whether every transition here is sure to be possible. With clocks of different ages, a clock of bounded duration
        may in fact always expire before another one, and the diagram does not show that.
    sources, targets, diagram_transition : array (transition)
        The two states of each transition, and its number in the diagram, which is -1 for an added self-loop.
    first_in_row : array (row)
        The first transition of each row. The row for the rates of a state is state × (places + 1).
    cumulative_probability : array (transition)
        The probability of this transition or an earlier one of its row, given that row.
    longest_row : int
        The most transitions in one row.
    time_scale : array (state)
        The factor that turns a standard exponential number into the time until one of the state's rates fires.
    previous_place, starting_clock : array (place, transition)
        For each place of the target: the place that its clock had in the source, or FRESH or EMPTY; and the number of
        its clock if that starts afresh, or else EMPTY.
    regenerates : array (transition)
        Whether no clock keeps its age through the transition.
    ties : list of CompiledTie
        The repair times that depend on a lifetime.
    """

    def __init__(self, system: System, values: Values) -> None:
        diagram = system.diagram
        self.diagram = diagram
        self.is_discrete = system.time == "discrete"
        self.size = len(diagram.states)
        self.start = np.zeros(self.size)
        for name, probability in diagram.start.items():
            self.start[diagram.number[name]] = float(values(probability))

        self._place_clocks(system, values)

        distinct_weights, weight_of_transition = diagram.weights  # the distinct expressions, and an index into them
        diagram_weights = np.array([float(values(weight)) for weight in distinct_weights])[weight_of_transition]
        can_win, self.all_can_happen = _possible_winners(system, values)
        self._list_transitions(diagram_weights, np.flatnonzero(can_win & (diagram_weights > 0)))
        self._tabulate_probabilities()
        self._trace_clocks()

        self.ties = [
            self._compiled_tie(clock, tie, float(values(tie.correlation)))
            for clock, tie in system.ties.items()
            if clock in self.clocks
        ]

    def _place_clocks(self, system: System, values: Values) -> None:
        """Give the clocks their numbers, and their places in each state."""
        diagram = self.diagram
        require_distributions(system, diagram.running_clocks)
        self.clocks = sorted({clock for _, clock in diagram.branches})
        self.durations = [duration(clock, system.clocks[clock], values) for clock in self.clocks]
        fixed_durations = [time.value if isinstance(time, Fixed) else 0 for time in self.durations]
        self.fixed_duration = np.array([*fixed_durations, 0, 0])  # the last two serve EMPTY and FRESH

        self.places = max(map(len, diagram.held_clocks.values()), default=0)
        self.clock_at = np.full((self.places, self.size), EMPTY)
        self.paused = np.zeros((self.places, self.size), dtype=bool)
        for state, held in diagram.held_clocks.items():  # the running clocks, and then the paused ones
            running_count = len(diagram.running_clocks.get(state, ()))
            self.clock_at[: len(held), state] = [self.clocks.index(clock) for clock in held]
            self.paused[running_count : len(held), state] = True
        self.has_pauses = bool(self.paused.any())
        fixed_clock_counts = np.count_nonzero(self.fixed_duration[self.clock_at] > 0, axis=0)
        self.has_racing_fixed_times = bool((fixed_clock_counts > 1).any())

    def _list_transitions(self, diagram_weights: np.ndarray, possible: np.ndarray) -> None:
        """List the possible transitions of the diagram and the added self-loops, in the order of their rows."""
        diagram = self.diagram
        rows_per_state = self.places + 1
        rows_of_possible = diagram.sources[possible] * rows_per_state
        for index, transition in enumerate(possible.tolist()):
            if clock := diagram.transitions[transition].clock:
                place = diagram.running_clocks[diagram.sources[transition]].index(clock)
                rows_of_possible[index] += 1 + place

        # A self-loop has the rate 1. Any positive rate would do, because nothing counts it.
        dead_ends = np.setdiff1d(np.arange(self.size), diagram.sources[possible])
        rows = np.concatenate([rows_of_possible, dead_ends * rows_per_state])
        order = np.argsort(rows, kind="stable")
        self._rows = rows[order]
        self._weights = np.concatenate([diagram_weights[possible], np.ones(len(dead_ends))])[order]
        self._has_rate = self._rows % rows_per_state == 0
        self.sources = self._rows // rows_per_state
        self.targets = np.concatenate([diagram.targets[possible], dead_ends])[order]
        self.diagram_transition = np.concatenate([possible, np.full(len(dead_ends), _IDLING)])[order]

    def _tabulate_probabilities(self) -> None:
        """Prepare the draw of a transition within its row, and the draw of the time until a rate fires."""
        rows = self._rows
        rows_per_state = self.places + 1
        row_count = self.size * rows_per_state
        self.first_in_row = np.searchsorted(rows, np.arange(row_count))
        row_totals = np.bincount(rows, self._weights, row_count)
        position_in_row = np.arange(len(rows)) - self.first_in_row[rows]
        self.longest_row = int(position_in_row.max()) + 1

        # Accumulate along all the rows at once, one position at a time.
        cumulative = self._weights / row_totals[rows]
        for position in range(1, self.longest_row):
            at_position = np.flatnonzero(position_in_row == position)
            cumulative[at_position] += cumulative[at_position - 1]
        is_last_in_row = np.append(np.diff(rows) > 0, True)
        cumulative[is_last_in_row] = np.inf  # so that rounding can never let a draw run on into the next row
        self.cumulative_probability = cumulative

        exit_rates = row_totals[::rows_per_state]
        with np.errstate(divide="ignore"):  # a state without rates gets an infinite time
            if self.is_discrete:
                # An exponential time of rate -log(1 - p), rounded up, is geometric with the probability p in each step.
                exit_rates = -np.log1p(-np.minimum(exit_rates, 1))
            self.time_scale = 1 / exit_rates

    def _trace_clocks(self) -> None:
        """Record for each transition which clocks of its target keep their age, and which start afresh."""
        diagram = self.diagram
        target_clocks = self.clock_at[:, self.targets]
        self.previous_place = np.where(target_clocks == EMPTY, EMPTY, FRESH)
        if diagram.carried:  # the clocks that keep their age, by the diagram's transition
            for transition, in_diagram in enumerate(self.diagram_transition.tolist()):
                for clock in diagram.carried.get(in_diagram, ()):
                    place_before = diagram.held_clocks[self.sources[transition]].index(clock)
                    place_after = diagram.held_clocks[self.targets[transition]].index(clock)
                    self.previous_place[place_after, transition] = place_before
        self.starting_clock = np.where(self.previous_place == FRESH, target_clocks, EMPTY)
        self.regenerates = np.asarray(np.isin(self.previous_place, (FRESH, EMPTY)).all(axis=0))

    def _compiled_tie(self, repair: str, tie: Tie, correlation: float) -> CompiledTie:
        """Check the tie of the clock `repair` to the lifetime `tie.after`, which is a clock or an event."""
        life_is_clock = tie.after in self.clocks
        ends_repair = np.zeros(len(self.sources), dtype=bool)
        ends_life = np.zeros(len(self.sources), dtype=bool)
        for index, in_diagram in enumerate(self.diagram_transition.tolist()):
            if in_diagram != _IDLING:
                transition = self.diagram.transitions[in_diagram]
                ends_repair[index] = transition.clock == repair
                ends_life[index] = tie.after == (transition.clock if life_is_clock else transition.event)

        if not life_is_clock and not self._has_rate[ends_life].all():
            raise RPGTError(f"tie {repair}: the event {tie.after!r} follows a clock; name that clock as `after`")
        for clock in (repair, tie.after):
            if clock in self.clocks and isinstance(self.durations[self.clocks.index(clock)], Fixed):
                raise RPGTError(f"tie {repair}: {clock} is a fixed time, which cannot be correlated with anything")

        repair_clock = self.clocks.index(repair)
        return CompiledTie(
            repair_clock=repair_clock,
            life_clock=self.clocks.index(tie.after) if life_is_clock else None,
            is_gaussian=tie.copula == "gaussian",
            correlation=correlation,
            starts_repair=np.asarray((self.starting_clock == repair_clock).any(axis=0)),
            ends_repair=ends_repair,
            ends_life=ends_life,
            failure_rate=np.bincount(self.sources, np.where(ends_life & self._has_rate, self._weights, 0), self.size),
        )

    def start_among(self, marked: np.ndarray | None) -> np.ndarray:
        """Return the probabilities of starting in the marked states, with 0 for the others. None marks them all."""
        return self.start if marked is None else np.where(marked, self.start, 0)

    def first_states(self, count: int, random: np.random.Generator, among: np.ndarray | None = None) -> np.ndarray:
        """Draw the states in which some histories begin, given that they begin in one of those marked in `among`."""
        probabilities = self.start_among(among)
        (possible_states,) = np.nonzero(probabilities)
        if len(possible_states) == 1:
            return np.full(count, possible_states[0])
        return random.choice(self.size, count, p=probabilities / probabilities.sum())

    def typical_sojourns(self) -> np.ndarray:
        """Return a rough length of the stay in each state: the shortest typical time of its rates and its clocks."""
        hazard = np.array(_HAZARD_OF_TYPICAL_DURATION)
        # The last two entries serve EMPTY and FRESH.
        by_clock = np.array([*(float(time.at_hazard(hazard)) for time in self.durations), np.inf, np.inf])
        running_clocks = np.where(self.paused, EMPTY, self.clock_at)
        until_a_clock_expires = by_clock[running_clocks].min(axis=0, initial=np.inf)
        until_a_rate_fires = self.time_scale + 1 if self.is_discrete else self.time_scale
        return np.asarray(np.minimum(until_a_rate_fires, until_a_clock_expires))

    def reachable_states(self, stopped: np.ndarray) -> np.ndarray:
        """Return whether each state can be reached, if the process stops in the states that are marked in `stopped`."""
        goes_on = ~stopped[self.sources]
        return reachable(self.size, self.sources[goes_on], self.targets[goes_on], np.flatnonzero(self.start).tolist())

    def reachable_classes(self, stopped: np.ndarray) -> list[np.ndarray]:
        """Return the states of each closed class that can be reached. A state in `stopped` is a class by itself."""
        goes_on = ~stopped[self.sources]
        return closed_classes(self.sources[goes_on], self.targets[goes_on], self.reachable_states(stopped))


def _possible_winners(system: System, values: Values) -> tuple[np.ndarray, bool]:
    """Return whether each transition of the diagram might win its race, and whether those that might are sure to.

    If clocks start together, one can never win if its least duration exceeds another's greatest. If clocks can have
    different ages, none can be ruled out in this way, and yet one of bounded duration may always expire first.
    """
    diagram = system.diagram
    # Ages can differ if the clocks that keep their age through a transition are not just those that run after it.
    has_different_ages = any(
        carried != diagram.running_clocks.get(diagram.targets[transition])
        for transition, carried in diagram.carried.items()
    )
    can_win = np.ones(len(diagram.transitions), dtype=bool)
    is_sure = True
    for state, clocks in diagram.running_clocks.items():
        least_durations = {}
        latest_end: Number = np.inf  # of the race in this state
        for clock in clocks:
            # The support is the least and the greatest duration, and the latter is None if it is infinite.
            least, greatest = (np.inf if end is None else values(end) for end in system.clocks[clock].support)
            least_durations[clock] = least
            latest_end = min(latest_end, greatest)
        if not has_different_ages:
            for clock, least in least_durations.items():
                on_expiry = diagram.branches[state, clock]  # the transitions that can follow when this clock expires
                can_win[on_expiry] = least <= latest_end
        elif len(clocks) > 1 and latest_end < np.inf:
            is_sure = False
    return can_win, is_sure
