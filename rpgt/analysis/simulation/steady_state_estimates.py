"""The estimates of the steady-state measures, from the sums of the steady-state experiment.

Within one closed class, a measure is its total reward divided by the total time. Several classes are weighted by the
probability of ending up in each, which a separate experiment has estimated:

    measure = Σ over the classes of P(class) × (reward in the class) / (time in the class).

The sums are kept for each independent *group* of histories and for each *kind* of transition, where the transitions of
one kind share their class and their rewards. A measure is either a *time average*, whose reward is for each unit of the
sojourn before a transition, or a count, whose reward is for each transition.

A *jackknife array* has a first row that uses all the groups, and then a row without each group in turn. Its scatter
gives the confidence interval. An *allowance* widens the interval for what that scatter cannot show:

1. *rare* kinds of transition, which happened fewer than FEWEST_EVENTS times, or *seldom-seen* states, which fewer than
   FEWEST_GROUPS groups entered, whichever matters more;
2. closed classes in which few histories ended up, or none;
3. a *drift* between the early phase of the histories and their main phase, which shows that they had not settled.
"""

import math

import numpy as np

from rpgt.analysis.simulation.estimates import (
    FEWEST_EVENTS,
    FEWEST_GROUPS,
    UNSEEN_COUNT,
    Estimate,
    Fault,
    detour_rewards,
    jackknife_sums,
    standard_error,
)
from rpgt.analysis.simulation.experiment import GROUPS, Outcome
from rpgt.analysis.simulation.steady_state import NO_CLASS, SteadyState

# A drift counts only if it passes all three of these tests. They are strict, because every measure is tested twice in
# every round, and false alarms must stay rare. The values are empirical.
_DRIFT_IN_STANDARD_ERRORS = 4.5
_NEGLIGIBLE_DRIFT = 1e-4  # as a fraction of the measure
_FEWEST_EVENTS_FOR_A_DRIFT = 300  # the rewarded events in the early phase; with fewer, the standard error is unreliable


def steady_state_estimates(
    experiment: SteadyState, outcome: Outcome, class_outcome: Outcome | None, random: np.random.Generator
) -> dict[str, Estimate]:
    """Return the estimate of each of the experiment's measures.

    `class_outcome` is that of the experiment which finds the probability of each closed class. Its sums have the total
    time, and then the number of histories that ended up in each class. It is None if there is only one class.
    """
    estimator = _Estimator(experiment, outcome, class_outcome)
    state_allowances = estimator.allowances_for_seldom_seen_states(random)
    return {name: estimator.estimate(index, state_allowances[index]) for index, name in enumerate(experiment.names)}


class _Estimator:
    """The quantities that the estimates of all the measures share. A `measure` is an index into the names."""

    def __init__(self, experiment: SteadyState, outcome: Outcome, class_outcome: Outcome | None) -> None:
        self._experiment = experiment
        self._outcome = outcome
        self._class_outcome = class_outcome
        if class_outcome is None:
            self._class_probabilities = np.ones((GROUPS + 1, 1))
        else:
            histories_by_class = jackknife_sums(class_outcome.sums)[:, 1:]
            self._class_probabilities = histories_by_class / histories_by_class.sum(axis=1, keepdims=True)

        # A matrix (kind, class) of ones and zeros. Multiplying by it adds up the kinds of each class.
        self._membership = (experiment.class_of_kind[:, None] == np.arange(len(experiment.classes))).astype(float)
        self._is_recurrent = experiment.class_of_kind != NO_CLASS  # whether a kind belongs to any closed class

        early_sums = outcome.sums[:, 0]  # (group, time or count, kind)
        main_sums = outcome.sums[:, 1]
        self._time_by_kind, self._count_by_kind = main_sums.sum(axis=0)
        self._time_by_class = self._time_by_kind @ self._membership
        self._early_counts = early_sums[:, 1]
        self._values = self._measures(main_sums)

        # The even and the odd groups start in different ways, so each half is compared with the main phase by itself.
        self._drifts = []
        for parity in (0, 1):
            is_in_half = np.arange(GROUPS) % 2 == parity
            self._drifts.append(self._measures(np.where(is_in_half[:, None, None], early_sums, 0)) - self._values)

    def _measures(self, sums: np.ndarray) -> np.ndarray:
        """Return the jackknife array (row, measure) from some sums (group, time or count, kind)."""
        experiment = self._experiment
        times, counts = jackknife_sums(sums).transpose(1, 0, 2)  # each is (row, kind)
        # The weight of a class is P(class) / (time in the class). One in which no history ended up does not count.
        probabilities = self._class_probabilities
        class_weights = np.where(probabilities > 0, probabilities / (times @ self._membership), 0)
        kind_weights = class_weights @ self._membership.T
        as_time_averages = (times * kind_weights) @ experiment.rewards
        as_counts = (counts * kind_weights) @ experiment.rewards
        return np.asarray(np.where(experiment.is_time_average, as_time_averages, as_counts))

    def estimate(self, measure: int, state_allowance: float) -> Estimate:
        """Return the estimate of one measure, given its allowance for seldom-seen states."""
        values = self._values[:, measure]
        rewards = self._experiment.rewards[:, measure]
        recurrent_rewards = rewards[self._is_recurrent]
        bounds = (0, math.inf)  # between which the measure must lie in any case
        if self._experiment.is_time_average[measure]:
            bounds = (recurrent_rewards.min(), recurrent_rewards.max())

        fault = None
        if not np.isinf(state_allowance):  # it is infinite if the effect of the seldom-seen states is not known
            allowance = max(self._allowance_for_rare_kinds(measure), state_allowance)
            allowance += self._allowance_for_rare_classes(measure)
            rewarded_events = self._count_by_kind[self._is_recurrent & (rewards > 0)].sum()
            if recurrent_rewards.any() and rewarded_events < FEWEST_EVENTS:
                fault = Fault.TOO_RARE
        elif bounds[0] == bounds[1] or not recurrent_rewards.any():
            allowance = 0.0  # the measure is the same wherever the process spends its time
        else:
            allowance = math.inf
            fault = Fault.UNSETTLED

        for drift in self._significant_drifts(measure):
            allowance += abs(drift)
            fault = Fault.UNSETTLED
        if fault is None and np.isnan(values[0]):  # the main phase has no time at all in some class
            fault = Fault.UNFINISHED
        return Estimate(values, allowance, fault, bounds)

    def allowances_for_seldom_seen_states(self, random: np.random.Generator) -> np.ndarray:
        """Return for each measure how far a few more stays among the seldom-seen states could change it.

        It is infinite if that is not known, because some histories or some of those stays did not end.
        """
        experiment = self._experiment
        unknown = np.full(len(experiment.names), np.inf)
        if self._outcome.unfinished:
            return unknown
        groups_that_saw = self._outcome.groups_that_saw
        class_of_state = experiment.class_of_state
        is_in_a_visited_class = np.isin(class_of_state, class_of_state[groups_that_saw > 0])
        is_seldom_seen = is_in_a_visited_class & (class_of_state != NO_CLASS) & (groups_that_saw < FEWEST_GROUPS)
        if not is_seldom_seen.any():
            return np.zeros(len(experiment.names))

        # A stay changes a measure only by as much as its reward differs from the mean reward over the same time.
        means = np.nan_to_num(self._values[0])

        def excess_rewards(transitions: np.ndarray, sojourns: np.ndarray) -> np.ndarray:
            return np.asarray(experiment.rewards_of_step(transitions, sojourns) - np.outer(sojourns, means))

        # This simulates some stays from each seldom-seen state, and returns their mean excess (state, measure).
        excess_by_state = detour_rewards(experiment.model, is_seldom_seen, excess_rewards, random)
        if excess_by_state is None:
            return unknown
        times_in_visited_classes = self._time_by_class[self._time_by_class > 0]
        least_time_in_a_class = times_in_visited_classes.min(initial=1e300)  # huge, if there is none
        return np.asarray(UNSEEN_COUNT * np.abs(excess_by_state).max(axis=0) / least_time_in_a_class)

    def _allowance_for_rare_kinds(self, measure: int) -> float:
        """Return how far the measure would change if a rare kind of transition were as frequent as is plausible."""
        experiment = self._experiment
        value = self._values[0, measure]
        rewards = experiment.rewards[:, measure]
        # The reward of one transition with its sojourn, less the mean reward over the same time.
        if experiment.is_time_average[measure]:
            excess = experiment.sojourn_of_kind * (rewards - value)
        else:
            excess = rewards - experiment.sojourn_of_kind * value
        # A count that is so small may be wrong by all of itself, and by UNSEEN_COUNT, which is the upper confidence
        # limit for something that was never seen.
        uncertain_counts = UNSEEN_COUNT + self._count_by_kind
        time_in_its_class = self._membership @ self._time_by_class
        is_rare = self._is_recurrent & (self._count_by_kind < FEWEST_EVENTS)
        return float((np.abs(excess) * uncertain_counts / time_in_its_class)[is_rare].max(initial=0))

    def _allowance_for_rare_classes(self, measure: int) -> float:
        """Return how far the measure would change if the probability that is in question belonged to another class."""
        if self._class_outcome is None:
            return 0.0
        histories_by_class = self._class_outcome.sums[:, 1:].sum(axis=0)
        unfinished = self._class_outcome.unfinished
        if not unfinished and histories_by_class.min() >= FEWEST_EVENTS:
            return 0.0
        amounts = self._time_by_kind if self._experiment.is_time_average[measure] else self._count_by_kind
        value_by_class = (amounts * self._experiment.rewards[:, measure]) @ self._membership / self._time_by_class
        probability_in_question = (UNSEEN_COUNT + unfinished) / (histories_by_class.sum() + unfinished)
        return float(probability_in_question * np.ptp(value_by_class))

    def _significant_drifts(self, measure: int) -> list[float]:
        """Return the differences between the early and the main phase that are too large to be sampling error."""
        # Histories that need no warm-up have no early phase, and so no events in it.
        rewarded_early_events = (self._early_counts @ self._experiment.rewards[:, measure]).sum()
        if rewarded_early_events <= _FEWEST_EVENTS_FOR_A_DRIFT:
            return []
        significant = []
        for drifts in self._drifts:
            drift = drifts[:, measure]  # a jackknife array
            threshold = _DRIFT_IN_STANDARD_ERRORS * standard_error(drift) + _NEGLIGIBLE_DRIFT * self._values[0, measure]
            if abs(drift[0]) > threshold:
                significant.append(drift[0])
        return significant
