"""Simulated transient measures, each with a 95% confidence band.

Independent histories are followed from time 0 to the last time that is asked for. They run side by side in *batches*,
and one *step* takes every history of a batch through one transition. A curve is the mean over the histories of a
reward: of its rate at time t or, for a cumulative curve, of its total over (0, t].

The intervals are score intervals (Wilson's interval, for a probability). Unlike the mean plus or minus two standard
errors, they do not shrink to nothing when an event is seldom or never seen.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from rpgt.analysis.results import Note, NoteKind, units_of
from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.experiment import cost_of_step
from rpgt.analysis.simulation.histories import Histories
from rpgt.analysis.simulation.result import Band, SimulatedCurves
from rpgt.analysis.simulation.rewards import transition_rewards
from rpgt.arguments import MeasureNames
from rpgt.errors import LimitError, listed
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import TRANSIENT_ONLY
from rpgt.model.measures import curve_names, is_of_failure_time, linear_form, measure_dependencies
from rpgt.model.system import System
from rpgt.tasks import Progress

_Z = 1.959964  # the standard normal quantile of a two-sided 95% interval
_BATCH_SIZE = 4096  # enough histories for the fixed cost of each array operation not to matter
_LEAST_BUDGET_OF_A_BATCH = 1e6  # a batch may take this many events however small the budget, so that one can finish

# The value at a jump is the one just after it. A transition that comes this fraction after a time, through rounding in
# a sum of fixed durations, counts as having happened by that time.
_JUMP_SLACK = 1e-12


@dataclass(frozen=True)
class _Column:
    """A simulated curve. The arrays have an entry for each transition of the compiled model.

    `rates` has the reward for each unit of time in the sojourn that the transition ends, and `impulses` the reward of
    the transition itself. The curve is the mean rate at time t or, if it `is_cumulative`, the mean total of both.
    """

    name: str
    rates: np.ndarray
    impulses: np.ndarray
    is_cumulative: bool
    is_probability: bool = False


class _Sums(NamedTuple):
    """What some histories add up to. The first column is the reliability, and the others are the `_Column`s."""

    values_and_squares: np.ndarray  # (sum of the values or of their squares, time, column)
    histories: int
    events: int


def simulate_curves(
    system: System, measures: MeasureNames | None, times: np.ndarray, seed: int | None, precision: float, budget: float
) -> SimulatedCurves:
    """Estimate the reliability and some measures at these times.

    `precision` is the half-width that the band of a probability should reach, and `budget` is a number of events.
    """
    model = CompiledModel(system, system.values)
    seeds = np.random.SeedSequence(seed)
    asked = curve_names(system, measures)  # as the model spells them; by default, all of its measures
    candidates = {
        name: _column(system, model, name) for name in _names_to_simulate(system, asked, measures is not None)
    }
    # A count and its total give the same column, which is kept once.
    columns = list({column.name: column for column in candidates.values() if column}.values())

    # The variance of a probability is at most 1/4, so this many histories reach the precision whatever its value.
    histories_wanted = (_Z / 2 / precision) ** 2
    ascending_times, position_of_time = np.unique(times, return_inverse=True)
    sums = _run_batches(model, columns, ascending_times, np.random.default_rng(seeds), histories_wanted, budget)
    means, mean_squares = (sums.values_and_squares[:, position_of_time] / sums.histories).transpose(0, 2, 1)
    variances = np.maximum(mean_squares - means**2, 0)  # (column, time)

    bands = {"reliability": _probability_band(means[0], variances[0], sums.histories)}
    if "unreliability" in asked:
        bands["unreliability"] = _probability_band(1 - means[0], variances[0], sums.histories)
    for column, mean, variance in zip(columns, means[1:], variances[1:]):
        if column.is_probability:
            bands[column.name] = _probability_band(mean, variance, sums.histories)
        else:
            bands[column.name] = _reward_band(column, times, mean, variance, sums.histories)

    notes = []
    without_curve = [name for name, column in candidates.items() if column is None]
    if without_curve:
        text = f"{listed(without_curve)} is not a function of time, so it is left out; simulate it without times"
        notes.append(Note(NoteKind.UNDEFINED, text))
    if sums.histories < histories_wanted:
        text = (
            f"after {sums.events:,} events, the precision of {precision:.2%} was not reached; the bands hold, and a "
            "larger budget narrows them"
        )
        notes.append(Note(NoteKind.PRECISION_NOT_REACHED, text))
    seed_used = cast(int, seeds.entropy)  # the given seed, or the one that NumPy drew
    return SimulatedCurves(times, bands, seed_used, sums.events, units_of(system, ["t"]), tuple(notes))


def _names_to_simulate(system: System, asked: list[str], asked_by_name: bool) -> list[str]:
    """Return the measures that need a column, besides the reliability and the unreliability.

    They are the *diagram measures* (those that are not expressions) which are among the `asked` ones or are used by
    them. An expression or a total is added only if the user has asked for it by name.
    """
    asked = [name for name in asked if name not in TRANSIENT_ONLY]
    without_totals = [name for name in asked if not name.endswith("_total")]
    diagram_measures = measure_dependencies(system, without_totals).from_solver
    # A name in brackets is one of the engine's hidden measures, from which the MTBF and its like are built.
    names = [name for name in diagram_measures if not is_of_failure_time(system, name) and not name.startswith("(")]
    if asked_by_name:
        names += asked
    return names


def _column(system: System, model: CompiledModel, name: str) -> _Column | None:
    """Return the curve NAME or NAME_total, or None if the measure has none. One that counts events has only a total."""
    measure = name.removesuffix("_total")
    # The coefficient of each diagram measure in it, with the constant term under "". It is None if it is not linear.
    coefficients = linear_form(system, system.values, measure)
    if coefficients is None:
        return None
    transition_count = len(model.sources)
    rates = np.full(transition_count, float(coefficients.pop("", 0)))
    impulses = np.zeros(transition_count)
    is_cumulative = name.endswith("_total")
    for diagram_measure, coefficient in coefficients.items():
        rewards = transition_rewards(system, model, diagram_measure)
        if rewards.is_time_average:
            rates += float(coefficient) * rewards.amounts
        else:
            impulses += float(coefficient) * rewards.amounts
            is_cumulative = True
    if is_cumulative:
        return _Column(f"{measure}_total", rates, impulses, is_cumulative=True)
    is_probability = not isinstance(system.definitions.get(measure), Expr)
    return _Column(measure, rates, impulses, is_cumulative=False, is_probability=is_probability)


def _run_batches(
    model: CompiledModel,
    columns: list[_Column],
    times: np.ndarray,
    random: np.random.Generator,
    histories_wanted: float,
    budget: float,
) -> _Sums:
    """Run batches until there are enough histories, or until one more of the average cost would exceed the budget."""
    total = _Sums(np.zeros((2, len(times), 1 + len(columns))), histories=0, events=0)
    with Progress("simulate", histories_wanted) as progress, np.errstate(all="ignore"):  # a sojourn may be infinite
        while total.histories < histories_wanted:
            if total.events * (total.histories + _BATCH_SIZE) > budget * total.histories:
                break
            batch = _run_batch(model, columns, times, random, max(budget, _LEAST_BUDGET_OF_A_BATCH))
            total = _Sums(
                total.values_and_squares + batch.values_and_squares,
                total.histories + batch.histories,
                total.events + batch.events,
            )
            progress.advance(batch.histories)
    return total


def _run_batch(
    model: CompiledModel, columns: list[_Column], times: np.ndarray, random: np.random.Generator, budget: float
) -> _Sums:
    """Follow one batch of histories past the last of some ascending times.

    During one sojourn, a history's value of a curve is a + bt, and its square is a² + 2abt + b²t². So only the sums of
    a, b, a², ab and b² are needed at each time. They are kept as differences from one time to the next: a sojourn adds
    its terms at the first time that it covers, and subtracts them after the last. It thus costs the same however many
    times it covers.
    """
    shape = (len(columns), len(model.sources))
    rates_by_transition = np.reshape([column.rates for column in columns], shape).T
    impulses_by_transition = np.reshape([column.impulses for column in columns], shape).T
    is_cumulative = np.array([column.is_cumulative for column in columns], dtype=bool)
    differences = np.zeros((len(times) + 1, 5, 1 + len(columns)))  # (time, which of the five terms, column)
    events = 0

    # These have an entry for each history that has not yet passed the last time.
    histories = Histories(model, model.first_states(_BATCH_SIZE, random), random)
    sojourn_starts = np.zeros(_BATCH_SIZE)
    first_covered = np.zeros(_BATCH_SIZE, dtype=np.intp)  # the index of the first time that is not before the sojourn
    totals = np.zeros((_BATCH_SIZE, len(columns)))  # the rewards up to the start of the sojourn
    has_never_failed = np.ones(_BATCH_SIZE, dtype=bool)

    while len(sojourn_starts):
        has_never_failed &= ~model.diagram.failed[histories.state]
        transitions, sojourns = histories.step()
        events += cost_of_step(len(transitions))  # one for each history, or more if only a few are left
        if events > budget:
            raise LimitError(
                "the histories do not reach the last time within the budget; raise it, or ask for earlier times"
            )
        rates = rates_by_transition[transitions]
        sojourn_ends = sojourn_starts + sojourns
        first_not_covered = np.searchsorted(times, sojourn_ends * (1 - _JUMP_SLACK))

        covering = np.flatnonzero(first_not_covered > first_covered)
        if len(covering):
            intercepts = np.where(is_cumulative, totals - rates * sojourn_starts[:, None], rates)
            slopes = np.where(is_cumulative, rates, 0)
            # The reliability comes first. It is 1 until the first failure, and has no slope.
            a = np.column_stack([has_never_failed, intercepts])[covering]
            b = np.column_stack([np.zeros(len(transitions)), slopes])[covering]
            terms = np.stack([a, b, a * a, a * b, b * b], axis=1)
            np.add.at(differences, first_covered[covering], terms)
            np.subtract.at(differences, first_not_covered[covering], terms)
        totals += rates * sojourns[:, None] + impulses_by_transition[transitions]

        goes_on = first_not_covered < len(times)
        histories.keep(goes_on)
        sojourn_starts = sojourn_ends[goes_on]
        first_covered = first_not_covered[goes_on]
        totals = totals[goes_on]
        has_never_failed = has_never_failed[goes_on]

    a, b, aa, ab, bb = differences.cumsum(axis=0)[:-1].transpose(1, 0, 2)  # now the sums, each as (time, column)
    t = times[:, None]
    return _Sums(np.array([a + b * t, aa + 2 * ab * t + bb * t * t]), _BATCH_SIZE, events)


def _probability_band(mean: np.ndarray, variance: np.ndarray, histories: int) -> Band:
    """Return the estimate with Wilson's interval.

    For the mean p of n histories and w = Z²/n, that is (p + w/2 ± √(w × variance + w²/4)) / (1 + w). The observed
    variance stands in for p(1 - p), because a state of reduced capacity makes the availability of a history a fraction.
    """
    mean = np.clip(mean, 0, 1)
    w = _Z**2 / histories
    centre = (mean + w / 2) / (1 + w)
    half_width = np.sqrt(w * variance + w**2 / 4) / (1 + w)
    return Band(mean, np.maximum(centre - half_width, 0), centre + half_width)


def _reward_band(column: _Column, times: np.ndarray, mean: np.ndarray, variance: np.ndarray, histories: int) -> Band:
    """Return the estimate with a score interval for a reward of any size.

    It allows for a fraction w = Z²/n of the n histories having a gain or a loss that has not been seen. With no
    variance, it is thus from mean - w × loss to mean + w × gain. With a large one, it is the usual normal interval.
    """
    range_of_rates = np.ptp(column.rates)
    if column.is_cumulative:  # the extreme rate for all of the time, and one more of the extreme impulses
        gain = range_of_rates * times + column.impulses.max(initial=0)
        loss = range_of_rates * times - column.impulses.min(initial=0)
    else:
        gain = loss = range_of_rates
    w = _Z**2 / histories
    centre = mean + w * (gain - loss) / 2
    half_width = np.sqrt(w * variance + (w * (gain + loss)) ** 2 / 4)
    low = centre - half_width
    high = centre + half_width
    is_never_negative = column.rates.min() >= 0 and column.impulses.min() >= 0
    if is_never_negative:
        return Band(np.maximum(mean, 0), np.maximum(low, 0), high)
    return Band(mean, low, high)
