"""The variance of the time to system failure T (the VTSF), from the histories that are simulated for the MTSF.

Those histories are cut into independent *cycles*, each of which begins at the start and ends at a failure or at a
return to the start with all clocks new. After a return, the rest of T has the distribution of T. So for cycles of
length L that end in n failures in all, the regenerative method gives

    E[T]  = Σ L / n,
    E[T²] = (Σ L² + 2 E[T] * Σ L over the cycles that end in a return) / n.

With several initial states there are no returns, and these are the sample moments of whole histories.

The interval comes from the jackknife (see `estimates`). A variance owes much to rare, long histories, so a sample that
lacks them has both too low an estimate and too little scatter. The *allowance* that widens the interval therefore has
two parts:

- the effect of UNSEEN_COUNT more histories of a kind that was never seen: they fail at once, or last long because they
  pass through seldom-seen states;
- a multiple of the *skew*, which is how much more one group of histories has raised the estimate than any has lowered
  it. That is small unless a few long histories dominate.
"""

import math

import numpy as np

from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.estimates import UNSEEN_COUNT, Estimate, Fault, jackknife_sums
from rpgt.analysis.simulation.experiment import GROUPS, Outcome
from rpgt.analysis.simulation.first_passage import mtsf_without_simulation
from rpgt.model.distributions.tails import lacks_moment
from rpgt.model.failure_time import failure_time_is_fixed, lasting_clocks
from rpgt.model.system import System

_FEWEST_FAILURES = 50  # with fewer, the estimate is too skewed for a symmetric interval; the value is empirical
_ALLOWANCE_FOR_SKEW = 8  # empirical: it keeps the coverage for a lognormal life of sigma 1.5 in a short simulation


def _transitions_before_failure(model: CompiledModel) -> np.ndarray:
    """Return the numbers, in the diagram, of the transitions that can happen before a failure."""
    failed = model.diagram.failed
    is_alive = model.reachable_states(stopped=failed) & ~failed
    return np.asarray(model.diagram_transition[is_alive[model.sources]])


def _lacks_moment(system: System, model: CompiledModel, order: int) -> bool:
    """Return whether the tail of a clock makes E[T^order] infinite."""
    lasting = lasting_clocks(system, _transitions_before_failure(model))
    return any(lacks_moment(duration, order) for duration in lasting.values())


def vtsf_without_simulation(system: System, model: CompiledModel) -> Estimate | None:
    """Return the VTSF if the diagram and the tails of the clocks show it to be zero or infinite, and otherwise None."""
    if (mtsf := mtsf_without_simulation(model)) is not None:
        return mtsf  # it is zero or infinite, and so is the variance
    if failure_time_is_fixed(system, _transitions_before_failure(model), np.flatnonzero(model.start).tolist()):
        return Estimate(np.zeros(GROUPS + 1))
    if _lacks_moment(system, model, order=2):
        return Estimate(np.full(GROUPS + 1, np.inf))
    return None


def vtsf_estimate(system: System, model: CompiledModel, outcome: Outcome, mtsf: Estimate) -> Estimate:
    """Return the VTSF from the outcome of `mtsf_experiment` with squares. `mtsf` is the estimate from that outcome."""
    times, failures, squares, times_of_returns = jackknife_sums(outcome.sums).T
    if mtsf.fault or failures[0] < _FEWEST_FAILURES:
        return Estimate(np.full(GROUPS + 1, np.nan), fault=mtsf.fault or Fault.TOO_RARE)

    # The histories begin in states that are not failed. A start in a failed state adds 0 to both moments.
    working_start = model.start[~model.diagram.failed].sum()
    means = times / failures
    second_moments = (squares + 2 * means * times_of_returns) / failures
    values = np.maximum(working_start * second_moments - (working_start * means) ** 2, 0)

    # The allowance of the MTSF is for UNSEEN_COUNT stays among the seldom-seen states. Taken as exponential, such a
    # stay has a root mean square of √2 times its mean.
    unseen_share = UNSEEN_COUNT / failures[0]
    mean_stay = mtsf.allowance / unseen_share
    unseen = unseen_share * (math.sqrt(second_moments[0]) + math.sqrt(2) * mean_stay) ** 2
    effects = values[0] - values[1:]  # by how much each group has raised the estimate
    skew = max(effects.max() + effects.min(), 0)
    estimate = Estimate(values, allowance=unseen + _ALLOWANCE_FOR_SKEW * skew)
    if _lacks_moment(system, model, order=4):  # the estimate then has no finite standard error, and is usually too low
        return Estimate(np.full(GROUPS + 1, np.nan), fault=Fault.HEAVY_TAIL, bounds=(estimate.interval().low, math.inf))
    return estimate
