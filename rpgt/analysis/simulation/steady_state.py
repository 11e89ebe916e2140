"""The simulation of the steady state: by the regenerative method if possible, and otherwise after a warm-up.

Many histories run side by side, each in its own *lane*, and the lanes are dealt into independent *groups*. A *step*
takes every lane through one transition. If the diagram has several closed classes, each gets its part of the lanes.

A *clock* is a time with any distribution, such as a repair. A history is cut into *segments*, and is counted only over
whole ones, so that neither its start nor its end biases the sums. There are two ways to cut it:

- With *anchors*. Each closed class has one state as its anchor, and a segment is a regeneration cycle, from one entry
  into the anchor with all clocks new to the next. The histories start in the anchor, so no warm-up is needed.
- By the clocks, if the process regenerates too seldom or never. A segment then lasts until the time has run out on
  every clock that was running when it began, so that even a very slow clock has had its turn.

Without anchors, a history goes through three *phases*: a warm-up that is thrown away, an early phase, and the main
phase that gives the estimates. If the early phase disagrees with the main one, the histories have not settled. With
anchors, there is only the main phase.

To keep the sums small, they are kept for each *kind* of transition. Transitions are of one kind if they have the same
closed class, the same rewards, and about the same typical sojourn before them.
"""

from typing import NamedTuple

import numpy as np

from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.experiment import GROUPS, Outcome, cost_of_step
from rpgt.analysis.simulation.histories import Histories
from rpgt.analysis.simulation.rewards import transition_rewards
from rpgt.model.measures import diagram_measure_names
from rpgt.model.system import System

NO_CLASS = -1  # the class of a state that the process leaves for good, or never reaches

_WARM_UP, _EARLY, _MAIN = range(3)
_PHASE_COUNT = 3

# All the values below are empirical. They weigh the work against the bias that a short run would leave.

# The planned steps are shared among the three phases in eighths.
_EIGHTHS_WITH_ANCHORS = np.array([0, 0, 8])
_EIGHTHS_WITHOUT_ANCHORS = np.array([1, 1, 6])
_FEWEST_STEPS_IN_AN_EIGHTH = 12
_FEWEST_SEGMENTS = np.array([4, 2, 10])  # in each phase, if there are no anchors

# The limit on the cost always leaves room for twice the main phase and this many more steps, so that lanes can finish.
_SPARE_STEPS = 2000

# For this many steps before the warm-up, each lane is sent back to its start with this probability in each step. Lanes
# that all made their n-th transition together would otherwise stay in step for ever if the diagram is periodic.
_STAGGERING_STEPS = 24
_RESTART_PROBABILITY = 1 / 8

# The trial run that chooses how to cut the histories. Only its second half is counted.
_TRIAL_LANES = 256
_TRIAL_STEPS = 48
_LESS_THAN_ONCE = 0.5  # the count for something that is possible, but that the trial did not see
_CYCLES_PER_LANE = 4  # with anchors, a lane should have the steps for this many regeneration cycles
_SEGMENT_MARGIN = 2  # without anchors, it should have the steps for this many times the least number of segments
_PREFERENCE_FOR_ANCHORS = 20  # anchors leave no bias, so they are used even if they need this many times the steps
_MOST_CLASSES_WITH_LANES = 500  # the lanes are increased so that this many classes have one in every group


class _Cut(NamedTuple):
    """How the histories are cut into segments."""

    anchors: np.ndarray | None  # the anchor of each closed class, or None if the clocks end the segments
    steps_per_lane: float  # about how many steps a lane then needs


class SteadyState:
    """The experiment for the model's diagram measures, and for any others that the measures `wanted` need.

    A diagram measure is one that is not an expression. It is either a time average or a count for each unit of time.

    The sums of the outcome are an array (group, phase, quantity, kind). The phases are the early and the main one. The
    two quantities are the total time of the sojourns before the transitions of a kind, and their number.

    Attributes
    ----------
    names : list of str
        The measures.
    is_time_average : array (measure)
        Whether a measure's reward is for each unit of time, and not for each transition.
    classes, class_of_state
        The states of each closed class; and for each state, the number of its class or NO_CLASS.
    class_of_kind, sojourn_of_kind : array (kind)
        The closed class of each kind of transition, and the typical sojourn before it, rounded up to a power of 2.
    rewards : array (kind, measure)
        The rewards.
    fewest_lanes : int
        How many lanes it takes for every group to have one in each class.
    steps_per_lane : float
        About how many steps a lane needs to get through enough segments.
    """

    def __init__(self, system: System, model: CompiledModel, wanted: list[str], random: np.random.Generator) -> None:
        self.model = model
        self.names = diagram_measure_names(system, wanted)
        self.classes = model.reachable_classes(stopped=np.zeros(model.size, dtype=bool))
        self.class_of_state = np.full(model.size, NO_CLASS)
        for number, members in enumerate(self.classes):
            self.class_of_state[members] = number
        self.fewest_lanes = GROUPS * min(len(self.classes), _MOST_CLASSES_WITH_LANES)

        rewards = [transition_rewards(system, model, name) for name in self.names]
        self.is_time_average = np.array([reward.is_time_average for reward in rewards])
        # The kinds are the distinct rows of a table that has a row of traits for each transition.
        sojourns = 2 ** np.ceil(np.log2(model.typical_sojourns()))
        traits = [self.class_of_state[model.sources], sojourns[model.sources], *(reward.amounts for reward in rewards)]
        traits_of_kind, kind_of_transition = np.unique(np.column_stack(traits), axis=0, return_inverse=True)
        self._kind_of_transition = kind_of_transition.ravel()  # some versions of NumPy return a column
        self.class_of_kind = traits_of_kind[:, 0]
        self.sojourn_of_kind = traits_of_kind[:, 1]
        self.rewards = traits_of_kind[:, 2:]

        self._anchors, self.steps_per_lane = self._choose_cut(random)

    def rewards_of_step(self, transitions: np.ndarray, sojourns: np.ndarray) -> np.ndarray:
        """Return the rewards (lane, measure) of some transitions, which came after these sojourns."""
        rewards = self.rewards[self._kind_of_transition[transitions]]
        return np.asarray(rewards * np.where(self.is_time_average, sojourns[:, None], 1))

    def _choose_cut(self, random: np.random.Generator) -> _Cut:
        """Make a short trial run, and choose between anchors and the clocks by the steps that each would need."""
        model = self.model
        lane_count = max(_TRIAL_LANES, self.fewest_lanes)
        histories = Histories(model, self._starts(None, lane_count, random), random)
        clock_segments = _ClockSegments(histories)
        segment_count = 0
        regenerations = np.zeros(model.size)  # the entries into each state with all clocks new
        is_in_a_class = self.class_of_state[model.sources] != NO_CLASS
        # `model.regenerates` marks the transitions after which all clocks are new.
        regenerations[model.targets[model.regenerates & is_in_a_class]] = _LESS_THAN_ONCE
        for step in range(_TRIAL_STEPS):
            transitions, sojourns = histories.step()
            ends_segment = clock_segments.advance(histories, sojourns)
            if step >= _TRIAL_STEPS // 2:
                np.add.at(regenerations, histories.state[model.regenerates[transitions]], 1)
                segment_count += ends_segment.sum()

        events = lane_count * _TRIAL_STEPS / 2
        steps_by_clocks = _SEGMENT_MARGIN * _FEWEST_SEGMENTS.sum() * events / max(segment_count, _LESS_THAN_ONCE)
        anchors = np.array([members[regenerations[members].argmax()] for members in self.classes])
        # A tie (a repair time that depends on an earlier lifetime) carries memory past a regeneration. And an anchor
        # must be sure to come round again, which is not known if some transitions of the diagram may be impossible.
        if model.ties or not model.all_can_happen or not regenerations[anchors].all():
            return _Cut(None, steps_by_clocks)
        steps_by_anchors = _CYCLES_PER_LANE * events / len(self.classes) / regenerations[anchors].min()
        if steps_by_anchors < _PREFERENCE_FOR_ANCHORS * steps_by_clocks:
            return _Cut(anchors, steps_by_anchors)
        return _Cut(None, steps_by_clocks)

    def _starts(self, anchors: np.ndarray | None, lane_count: int, random: np.random.Generator) -> np.ndarray:
        """Return the state in which each lane starts. The lanes of each group take the closed classes in turn.

        Without anchors, the even groups start in one state of their class, and the odd groups anywhere in it. If the
        start is not forgotten, the groups then disagree.
        """
        starts = self.model.first_states(lane_count, random)  # drawn even if unused; what a seed gives depends on it
        class_of_lane = np.arange(lane_count) // GROUPS % len(self.classes)
        if anchors is not None:
            return np.asarray(anchors[class_of_lane])
        if not self.model.all_can_happen:
            return starts  # some states of a class may in fact be impossible, so only the model's own start is safe
        initial = self.model.start.argmax()
        for number, members in enumerate(self.classes[: lane_count // GROUPS]):
            lanes = np.flatnonzero(class_of_lane == number)
            usual_start = initial if initial in members else members[0]
            is_in_odd_group = lanes % 2 == 1  # the group is lane % GROUPS, and GROUPS is even
            starts[lanes] = np.where(is_in_odd_group, random.choice(members, len(lanes)), usual_start)
        return starts

    def __call__(self, seed: np.random.SeedSequence, lane_count: int, planned_steps: int, cost_limit: int) -> Outcome:
        """Run the experiment. Its cost is about the number of transitions that it simulates."""
        model = self.model
        random = np.random.default_rng(seed)
        has_anchors = self._anchors is not None
        starts = self._starts(self._anchors, lane_count, random)
        histories = Histories(model, starts, random)
        if not has_anchors:
            _stagger(histories, starts, random)
        # Only one of these two ways to end a segment is used. If there are anchors, they are the starts.
        enters_anchor = model.regenerates & np.isin(model.targets, starts)  # for each transition
        clock_segments = _ClockSegments(histories)
        phases = _Phases(lane_count, planned_steps, has_anchors)
        cost_limit = max(cost_limit, (2 * phases.steps_in[_MAIN] + _SPARE_STEPS) * cost_of_step(lane_count))

        # The sums are flat, so that one bincount can add a whole step. A bin stands for a phase, a group and a kind.
        kind_count = len(self.rewards)
        bin_count = _PHASE_COUNT * GROUPS * kind_count
        times_and_counts = np.zeros((2, bin_count))
        was_seen = np.zeros((_PHASE_COUNT, GROUPS, model.size), dtype=bool)

        step = events = cost = 0
        while len(histories.state) and cost < cost_limit:
            transitions, sojourns = histories.step()
            step += 1
            events += len(transitions)
            cost += cost_of_step(len(transitions))
            bins = phases.phase_and_group * kind_count + self._kind_of_transition[transitions]
            times_and_counts[0] += np.bincount(bins, weights=sojourns, minlength=bin_count)
            times_and_counts[1] += np.bincount(bins, minlength=bin_count)
            was_seen.ravel()[phases.phase_and_group * model.size + histories.state] = True

            if not has_anchors:
                ends_segment = clock_segments.advance(histories, sojourns)
            elif step >= phases.steps_in[_MAIN]:
                ends_segment = enters_anchor[transitions]
            else:
                continue  # no lane may stop yet, so the ends of the cycles do not matter
            goes_on = phases.advance(step, ends_segment)
            if goes_on is not None:
                histories.keep(goes_on)
                clock_segments.keep(goes_on)

        by_group = times_and_counts.reshape(2, _PHASE_COUNT, GROUPS, kind_count).transpose(2, 1, 0, 3)
        unfinished = len(histories.state)
        return Outcome(by_group[:, _EARLY:], events, cost, unfinished, groups_that_saw=was_seen[_MAIN].sum(axis=0))


def _stagger(histories: Histories, starts: np.ndarray, random: np.random.Generator) -> None:
    """Advance the histories by a random number of transitions each, so that they are not in step."""
    for _ in range(_STAGGERING_STEPS):
        histories.step()
        restarting = np.flatnonzero(random.random(len(starts)) < _RESTART_PROBABILITY)
        histories.restart(restarting, starts[restarting])


class _ClockSegments:
    """Finds the ends of the segments that the clocks mark, from the time that is left of each lane's segment."""

    def __init__(self, histories: Histories) -> None:
        self._time_left = histories.longest_time_left()

    def advance(self, histories: Histories, sojourns: np.ndarray) -> np.ndarray:
        """Return whether each lane's segment has ended with the step that the histories have just made."""
        on_clocks = histories.longest_time_left()
        # A segment need not wait for a clock that has been cancelled, so it never outlasts the present clocks.
        time_left = np.minimum(self._time_left - sojourns, on_clocks)
        has_ended = time_left <= 0
        self._time_left = np.where(has_ended, on_clocks, time_left)
        return np.asarray(has_ended)

    def keep(self, is_kept: np.ndarray) -> None:
        """Drop the lanes that are not marked."""
        self._time_left = self._time_left[is_kept]


class _Phases:
    """The phase of each lane. A phase ends with a segment, once it has had enough steps and enough segments.

    Attributes
    ----------
    steps_in : array (phase)
        The least number of steps in each phase.
    phase_and_group : array (lane)
        Each lane's phase × GROUPS + its group.
    """

    def __init__(self, lane_count: int, planned_steps: int, has_anchors: bool) -> None:
        eighth = max(planned_steps // 8, _FEWEST_STEPS_IN_AN_EIGHTH)
        if has_anchors:
            first_phase = _MAIN
            self.steps_in = eighth * _EIGHTHS_WITH_ANCHORS
            self._segments_in = np.zeros(_PHASE_COUNT, dtype=int)
        else:
            first_phase = _WARM_UP
            self.steps_in = eighth * _EIGHTHS_WITHOUT_ANCHORS
            self._segments_in = _FEWEST_SEGMENTS
        self._group = np.arange(lane_count) % GROUPS
        self._phase = np.full(lane_count, first_phase)
        self._segments_so_far = np.zeros(lane_count, dtype=int)
        self._earliest_end = self.steps_in[self._phase]  # the step at which the lane's phase may end
        self.phase_and_group = self._phase * GROUPS + self._group

    def advance(self, step: int, ends_segment: np.ndarray) -> np.ndarray | None:
        """Take the lanes whose phase is over into the next. If any finish, drop them, and return which lanes go on."""
        self._segments_so_far += ends_segment  # adds 1 where it is true, which is faster than indexing with the mask
        has_enough_segments = self._segments_so_far >= self._segments_in[self._phase]
        advancing = np.flatnonzero(ends_segment & (self._earliest_end <= step) & has_enough_segments)
        if len(advancing) == 0:
            return None
        self._phase[advancing] += 1
        self._segments_so_far[advancing] = 0
        self._earliest_end[advancing] = step + self.steps_in[np.minimum(self._phase[advancing], _MAIN)]
        self.phase_and_group = self._phase * GROUPS + self._group

        goes_on = self._phase <= _MAIN
        if goes_on.all():
            return None
        self._group = self._group[goes_on]
        self._phase = self._phase[goes_on]
        self._segments_so_far = self._segments_so_far[goes_on]
        self._earliest_end = self._earliest_end[goes_on]
        self.phase_and_group = self.phase_and_group[goes_on]
        return goes_on
