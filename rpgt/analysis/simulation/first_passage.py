"""The simulation of first passages: the mean time to system failure, and the closed class in which a history ends up.

Many histories run side by side, each in its own *lane*, and the lanes are dealt into independent *groups*. When a
history reaches an *ending*, its lane begins a new one. The MTSF is then the total time divided by the number of
failures.

Stopping all the lanes after a fixed number of steps would leave out the long histories more often than the short ones.
So after the planned steps, each lane goes on until its history ends, or until it returns to the initial state with all
of its clocks new. Either is a regeneration point, so the sums cover whole regeneration cycles, as the regenerative
method requires.
"""

import math

import numpy as np
from scipy import special

from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.estimates import (
    FEWEST_EVENTS,
    FEWEST_GROUPS,
    UNSEEN_COUNT,
    UPPER_QUANTILE,
    Estimate,
    Fault,
    detour_rewards,
    jackknife_sums,
)
from rpgt.analysis.simulation.experiment import GROUPS, Outcome, cost_of_step
from rpgt.analysis.simulation.histories import Histories

NO_ENDING = -1

# However small the limit on the cost, it leaves room for the planned steps and some spare ones, with a fraction of the
# lanes running in each, so that the last histories can end. The values are empirical.
_SPARE_STEPS = 1000
_RUNNING_FRACTION = 1 / 4


class _CycleSquares:
    """The sums that a variance needs, for each group: of the squares of the cycles, and of the cycles that return."""

    def __init__(self, lane_count: int) -> None:
        self.squares = np.zeros(GROUPS)
        self.times_of_returns = np.zeros(GROUPS)
        self._time_in_cycle = np.zeros(lane_count)

    def add_step(self, sojourns: np.ndarray, groups: np.ndarray, has_ended: np.ndarray, is_back: np.ndarray) -> None:
        """Add each lane's sojourn to its cycle, and close the cycles that have reached an ending or the start."""
        self._time_in_cycle += sojourns
        (closed,) = np.nonzero(has_ended | is_back)
        lengths = self._time_in_cycle[closed]
        self.squares += np.bincount(groups[closed], lengths**2, GROUPS)
        self.times_of_returns += np.bincount(groups[closed], np.where(is_back[closed], lengths, 0), GROUPS)
        self._time_in_cycle[closed] = 0

    def keep(self, is_kept: np.ndarray) -> None:
        """Drop the lanes that are not marked."""
        self._time_in_cycle = self._time_in_cycle[is_kept]


class FirstPassage:
    """The experiment that follows histories from the start until an ending.

    The sums of its outcome have a row for each group. A row has the total time, and then the number of histories that
    reached each ending. With `with_squares`, it ends in two sums over the cycles between regeneration points: of their
    squared lengths, and of the lengths of those that end in a return.

    Parameters
    ----------
    model : CompiledModel
        The diagram as arrays. Its `regenerates` marks the transitions after which all clocks are new.
    ending_of_state : numpy.ndarray
        For each state, the number (from 0) of the ending to which it belongs, or NO_ENDING.
    among : numpy.ndarray, optional
        If it is given, the histories start only in the states that it marks.
    with_squares : bool, optional
        Whether to add the sums for a variance. They change neither the histories nor the other sums.
    """

    def __init__(
        self,
        model: CompiledModel,
        ending_of_state: np.ndarray,
        among: np.ndarray | None = None,
        with_squares: bool = False,
    ) -> None:
        self._with_squares = with_squares
        self._model = model
        self._among = among
        self._ending_of_transition = ending_of_state[model.targets]
        self._ending_count = int(ending_of_state.max()) + 1
        # With several initial states, a return to one of them is not a new draw among them, so it does not count.
        starts = np.flatnonzero(model.start_among(among))
        if len(starts) == 1:
            self._returns_to_start = (model.targets == starts[0]) & model.regenerates
        else:
            self._returns_to_start = np.zeros(len(model.targets), dtype=bool)

    def __call__(self, seed: np.random.SeedSequence, lane_count: int, planned_steps: int, cost_limit: int) -> Outcome:
        """Run the experiment. Its cost is about the number of transitions that it simulates."""
        model = self._model
        random = np.random.default_rng(seed)
        histories = Histories(model, model.first_states(lane_count, random, self._among), random)
        group_of_lane = np.arange(lane_count) % GROUPS
        time_in_lane = np.zeros(lane_count)
        sums = np.zeros((GROUPS, 1 + self._ending_count))
        squares = _CycleSquares(lane_count) if self._with_squares else None
        was_seen = np.zeros((GROUPS, model.size), dtype=bool)
        cost_of_a_late_step = cost_of_step(int(_RUNNING_FRACTION * lane_count))
        cost_limit = max(cost_limit, (planned_steps + _SPARE_STEPS) * cost_of_a_late_step)

        steps = events = cost = 0
        while len(group_of_lane) and cost < cost_limit:
            was_seen.ravel()[group_of_lane * model.size + histories.state] = True  # a flat index, for speed
            transitions, sojourns = histories.step()
            time_in_lane += sojourns
            steps += 1
            events += len(group_of_lane)
            cost += cost_of_step(len(group_of_lane))

            endings = self._ending_of_transition[transitions]
            has_ended = endings != NO_ENDING
            ended = has_ended.nonzero()[0]
            if len(ended):
                np.add.at(sums, (group_of_lane[ended], 1 + endings[ended]), 1)
                histories.restart(ended, model.first_states(len(ended), random, self._among))

            if squares:
                squares.add_step(sojourns, group_of_lane, has_ended, self._is_as_new(transitions, histories))
            if steps >= planned_steps:
                retires = has_ended | self._is_as_new(transitions, histories)
                if retires.any():
                    sums[:, 0] += np.bincount(group_of_lane[retires], time_in_lane[retires], GROUPS)
                    group_of_lane = group_of_lane[~retires]
                    time_in_lane = time_in_lane[~retires]
                    histories.keep(~retires)
                    if squares:
                        squares.keep(~retires)

        sums[:, 0] += np.bincount(group_of_lane, time_in_lane, GROUPS)  # the lanes that the cost limit has cut off
        if squares:
            sums = np.column_stack([sums, squares.squares, squares.times_of_returns])
        return Outcome(sums, events, cost, unfinished=len(group_of_lane), groups_that_saw=was_seen.sum(axis=0))

    def _is_as_new(self, transitions: np.ndarray, histories: Histories) -> np.ndarray:
        """Return whether each lane has just returned to the start, with no tie to an earlier lifetime."""
        return np.asarray(self._returns_to_start[transitions] & ~histories.remembers_a_lifetime())


def mtsf_without_simulation(model: CompiledModel) -> Estimate | None:
    """Return the MTSF if the diagram alone shows it to be zero or infinite, and otherwise None."""
    failed = model.diagram.failed
    if not model.start[~failed].any():
        return Estimate(np.zeros(GROUPS + 1))
    # With the process stopped at a failure, each failed state is a closed class. Any other class avoids failure.
    can_avoid_failure = any(not failed[members[0]] for members in model.reachable_classes(stopped=failed))
    if can_avoid_failure:
        return Estimate(np.full(GROUPS + 1, np.inf))
    return None


def mtsf_experiment(model: CompiledModel, with_squares: bool = False) -> FirstPassage:
    """Return the experiment that starts in the states which are not failed, and has failure as its only ending."""
    failed = model.diagram.failed
    return FirstPassage(model, np.where(failed, 0, NO_ENDING), among=~failed, with_squares=with_squares)


def mtsf_estimate(model: CompiledModel, outcome: Outcome, random: np.random.Generator) -> Estimate:
    """Return the MTSF from the outcome of `mtsf_experiment`, or only a lower bound if that is all that it supports."""
    failed = model.diagram.failed
    times, failures = jackknife_sums(outcome.sums[:, :2]).T  # over all the groups, and then without each group in turn
    times = times * model.start[~failed].sum()  # a start in a failed state has a time to failure of 0
    total_time = times[0]
    failure_count = failures[0]

    if failure_count >= FEWEST_EVENTS and not outcome.unfinished:
        is_seldom_seen = model.reachable_states(stopped=failed) & ~failed & (outcome.groups_that_saw < FEWEST_GROUPS)
        if not is_seldom_seen.any():
            return Estimate(times / failures)
        # Widen the interval by UNSEEN_COUNT more stays among the seldom-seen states, which is the upper confidence
        # limit for something that was never seen. Each is as long as the mean stay from the worst of those states.
        detour_lengths = detour_rewards(model, is_seldom_seen, lambda _, sojourns: sojourns[:, None], random)
        if detour_lengths is not None:
            return Estimate(times / failures, allowance=UNSEEN_COUNT * detour_lengths.max() / failure_count)

    # Divide by the exact upper confidence limit of a Poisson count, as if every unfinished history had just failed.
    most_failures = special.gammaincinv(failure_count + 1 + outcome.unfinished, UPPER_QUANTILE)
    fault = Fault.TOO_RARE if failure_count < FEWEST_EVENTS else Fault.UNFINISHED
    return Estimate(np.full(GROUPS + 1, np.nan), fault=fault, bounds=(total_time / most_failures, math.inf))
