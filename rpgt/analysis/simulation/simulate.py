"""Monte Carlo simulation of a model: the public function, and the checks of its arguments.

The reports, the command line and the app call `run_simulation`, which returns the same estimates as a typed result.
"""

import numbers
from concurrent.futures import Executor

import pandas as pd

from rpgt import limits
from rpgt.analysis.results import warn_of
from rpgt.analysis.simulation.curves import simulate_curves
from rpgt.analysis.simulation.result import SimulatedCurves, SimulationResult
from rpgt.analysis.simulation.rounds import simulate_measures
from rpgt.arguments import MeasureNames, Series
from rpgt.errors import RPGTError, quoted
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.expressions.values import number
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, system_of
from rpgt.model.system import System

_SEED_LIMIT = 10**300  # an arbitrary limit, which keeps a seed short enough to print


def simulate(
    model: Model,
    seed: int | None = None,
    *,
    precision: float | str = 0.01,
    budget: float | str = limits.SIMULATED_EVENTS,
    measures: MeasureNames | None = None,
    executor: Executor | None = None,
    times: Series | None = None,
) -> pd.DataFrame:
    """Estimate the measures of a model by Monte Carlo simulation, with 95% confidence intervals.

    The simulator takes any mix of clocks, and follows the model's ties (repair times that depend on the lifetime
    before them). It does not use the solvers, so it is also a check on them. It runs until the intervals are as
    narrow as `precision` asks, or until about `budget` events have been simulated.

    Parameters
    ----------
    model : Model
        The model. Its parameters need values, and its clocks need distributions.
    seed : int, optional
        The seed of the random numbers. A seed gives the same result with any `executor`. By default, one is drawn.
    precision : float or str, default 0.01
        The half-width that each interval should reach, as a fraction of its estimate. With `times`, it is the absolute
        half-width for a probability.
    budget : float or str, default 1e8
        About how many events (transitions) may be simulated.
    measures : str or iterable of str, optional
        The measures to estimate; by default, those that `solve` lists. It may also name those on request, such as
        ``"vtsf"``. With `times`, it may name any column of `transient`, such as ``"unreliability"`` or
        ``"profit_total"``.
    executor : concurrent.futures.Executor, optional
        A pool that runs the work in parallel. It is not used with `times`.
    times : number, str or iterable of these, optional
        Times as for `transient`. If they are given, curves are estimated in place of the MTSF and the steady state.

    Returns
    -------
    pandas.DataFrame
        Without `times`, it is indexed by measure, and has the columns ``estimate``, ``low`` and ``high``. A measure
        whose events are too rare to estimate has bounds, and NaN as its estimate.

        With `times`, it has the column ``t``, and the columns ``X``, ``X_low`` and ``X_high`` for the reliability and
        for each measure X. A count is given as its total over (0, t], under the name ``X_total``.

        ``attrs["seed"]`` repeats the run, and ``attrs["events"]`` is the number of events. ``attrs["time_unit"]`` and
        ``attrs["units"]`` are set if the model has a unit of time.

    Raises
    ------
    RPGTError
        If an argument is not valid, if a value is missing, or if the budget is too small to reach the last time.

    Warns
    -----
    RPGTWarning
        If the budget ran out before the precision was reached, or if an estimate is missing or may be biased.

    See Also
    --------
    solve : The same measures, without sampling error.
    transient : The same curves, without sampling error.

    Examples
    --------
    >>> import rpgt
    >>> model = rpgt.load("sunita-goel")
    >>> table = rpgt.simulate(model, seed=1, measures="availability")
    >>> list(table.columns)
    ['estimate', 'low', 'high']
    >>> print(table.loc["availability", "estimate"].round(2))
    0.88
    >>> curves = rpgt.simulate(model, seed=1, times=[1, 10])
    >>> curves["reliability"].round(1).tolist()
    [0.9, 0.3]
    """
    result = run_simulation(
        system_of(model), seed, precision=precision, budget=budget, measures=measures, executor=executor, times=times
    )
    warn_of(result.notes)
    return result.to_frame()


def run_simulation(
    system: System,
    seed: int | None = None,
    *,
    precision: float | str = 0.01,
    budget: float | str = limits.SIMULATED_EVENTS,
    measures: MeasureNames | None = None,
    executor: Executor | None = None,
    times: Series | None = None,
) -> SimulationResult | SimulatedCurves:
    """Return the estimates of `simulate` for a system, without issuing any warning about them.

    The result is `SimulatedCurves` if `times` are given, and a `SimulationResult` otherwise.
    """
    system = split_by_branch(system)  # a state that draws its branch on entry becomes one state for each branch
    if seed is not None and (not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < _SEED_LIMIT):
        raise RPGTError(f"the seed must be a whole number from 0 to 1e300, not {quoted(seed)}")
    precision = number(precision, "precision")
    budget = number(budget, "budget")
    if not 0 < precision < 1 or budget < 1:
        raise RPGTError("precision must be between 0 and 1 (0.01 is 1%), and the budget a positive number of events")
    if times is not None:
        return simulate_curves(system, measures, system.times(times), seed, precision, budget)
    return simulate_measures(system, measure_names(system, measures), seed, precision, budget, executor)
