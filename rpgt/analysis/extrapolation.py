"""Richardson extrapolation in the number of stages, for models whose clocks have different ages.

Such a model has no regeneration points. Each clock (a lifetime or repair time) is therefore replaced by k exponential
stages on a grid of ages, which gives an ordinary Markov chain, the *staged chain*. Each of its *nodes* is a state with
a stage for each clock that runs or is paused there. A result y(k) of that chain tends to the true value y as

    y(k) = y + c1/k + c2/k^2 + ...

The chain is solved for a rising sequence of k. A truncated series is fitted through the last few results, and its
constant term is the estimate of y.

The error estimate does not trust this one series. Each k is solved on two different grids where possible, and several
series are fitted to each. The spread of all their limits, times a safety factor, is the error.
"""

from collections.abc import Callable, Collection
from itertools import combinations

import numpy as np

from rpgt import limits
from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.histories import Histories
from rpgt.errors import LimitError, RPGTError, listed
from rpgt.kernel.age_grid import StagedChain, node_count, staged_chain
from rpgt.kernel.chain import Chain
from rpgt.kernel.clock_stages import Stages, grids
from rpgt.model.system import System
from rpgt.tasks import Progress

# The values of k. They are even, because a shifted distribution gives k/2 stages to its delay.
_STAGE_COUNTS = (4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 44, 54, 66, 80, 100, 128, 160, 200, 256)

# An error estimate needs the results for this many values of k. The first estimate never counts as meeting the aim.
_FEWEST_RESULTS = 4

# A series with more terms than this magnifies the errors of the single results too much.
_MOST_TERMS = 7

# A term that fades slowly can hide from the spread. Against exact answers, the error has been 4 times the spread.
_SAFETY_FACTOR = 8.0

# This is added to every relative error, for the errors of the single results, which the spread may not show.
_LEAST_RELATIVE_ERROR = 2e-9

# The work of one solution is predicted to grow as this power of the number of nodes. The value is empirical.
_WORK_EXPONENT = 1.2

# The trial simulation of `_require_fixed_times_out_of_step`. These values are empirical.
_TRIAL_HISTORIES = 400
_TRIAL_STEPS = 120
_SETTLED_AFTER_STEPS = 100
_MOST_COINCIDENCES = 3  # if more histories than this show the same gap between two fixed times, it is not random
_NARROW_GAP = 0.3  # as a fraction of the longer of the two times

# Takes a staged chain. Returns an array of quantities, and the number of multiplications that they took.
Solver = Callable[[StagedChain], tuple[np.ndarray, float]]


def extrapolate_in_stages(
    system: System,
    chain: Chain,
    solve: Solver,
    aim: float | np.ndarray,
    effort: float = 1,
    relative: bool = True,
    never_expiring: Collection[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """Solve with more and more stages until the aim is met or the budget is spent, and extrapolate.

    Parameters
    ----------
    system : System
        The model.
    chain : Chain
        Its transitions that can happen.
    solve : callable
        Computes the wanted quantities on one staged chain.
    aim : float or array
        The error at which to stop, for all quantities or for each.
    effort : float, optional
        The budget of work, as a multiple of the usual one.
    relative : bool, optional
        Whether `aim` is a relative error. If so, the logarithms of positive quantities are extrapolated, so that a
        very small probability keeps its relative accuracy.
    never_expiring : collection of str, optional
        The clocks that cannot expire within the time that is studied. They need no stages.

    Returns
    -------
    values, errors : arrays
        The quantities, and their absolute errors.
    """
    clock_grids = {clock: grid for clock, grid in grids(system, chain).items() if clock not in never_expiring}
    idle_stages = dict.fromkeys(never_expiring, Stages(onward=np.zeros(1), expiry=np.zeros(1)))  # one endless stage
    is_smooth = all(grid.smooth for grid in clock_grids.values())
    # Only a distribution with unbounded support has a second grid.
    grid_variants = (0, 1) if any(grid.has_variants for grid in clock_grids.values()) else (0,)
    with np.errstate(all="ignore"):
        _require_fixed_times_out_of_step(system, chain)

    # A state that holds n clocks becomes k^n nodes. So a large n gets a larger budget, and starts at a smaller k.
    ages_at_once = max(len(clocks) for clocks in chain.diagram.held_clocks.values())
    budget_for_two_ages, budget_for_more = limits.AGEING_WORK
    budget = effort * (budget_for_more if ages_at_once > 2 else budget_for_two_ages)
    stage_counts = (2, *_STAGE_COUNTS) if ages_at_once > 3 else _STAGE_COUNTS

    def solve_on_each_grid(count: int) -> tuple[list[np.ndarray], float]:
        quantities = []
        total_work = 0.0
        for variant in grid_variants:
            stages = {clock: grid.stages(count, variant) for clock, grid in clock_grids.items()}
            on_this_grid, work = solve(staged_chain(system, chain, stages | idle_stages))
            quantities.append(on_this_grid)
            total_work += work
        return [quantities[0], quantities[-1]], total_work  # a single grid stands for both

    solved_counts: list[int] = []
    results_by_count = []
    estimate = None
    spent = last_work = 0.0
    with Progress("clocks of different ages", budget) as progress, np.errstate(all="ignore"):
        for count in stage_counts:
            nodes = node_count(chain, count)
            if nodes > limits.AGEING_NODES:
                break
            if len(solved_counts) >= _FEWEST_RESULTS:
                growth = (nodes / node_count(chain, solved_counts[-1])) ** _WORK_EXPONENT
                if spent + last_work * growth > budget:
                    break
            try:
                on_both_grids, last_work = solve_on_each_grid(count)
            except (FloatingPointError, LimitError):  # this chain is too hard, so the coarser ones must do
                break
            solved_counts.append(count)
            results_by_count.append(on_both_grids)
            spent += last_work
            progress.advance(last_work)

            if len(solved_counts) >= _FEWEST_RESULTS:
                estimate = _estimate(solved_counts, np.array(results_by_count), is_smooth, relative)
                values, errors = estimate
                tolerance = aim * np.abs(values) if relative else aim
                if len(solved_counts) > _FEWEST_RESULTS and not (errors > tolerance).any():
                    break

    if estimate is None:
        raise LimitError(
            f"{ages_at_once} clocks have an age at once, which is too many to solve here; use simulate, or Erlang "
            "distributions of few stages"
        )
    return estimate


def _estimate(counts: list[int], results: np.ndarray, is_smooth: bool, relative: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the limit of each quantity and its absolute error. The axes of `results` are k, grid and quantity."""
    if relative:
        in_logarithms = (results > 0).all(axis=(0, 1))
    else:
        in_logarithms = np.zeros(results.shape[2], dtype=bool)
    logarithms = np.log(np.maximum(results, 1e-300))  # the floor avoids log(0) for quantities that do not use these
    values, errors = _most_consistent_limit(counts, np.where(in_logarithms, logarithms, results), is_smooth)

    # An error e in log(y) is an error of (exp(e) - 1) * y in y.
    values = np.where(in_logarithms, np.exp(values), values)
    errors = np.where(in_logarithms, np.expm1(errors) * values, errors)
    return values, errors + _LEAST_RELATIVE_ERROR * np.abs(values)


def _most_consistent_limit(counts: list[int], results: np.ndarray, is_smooth: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each quantity's limit and error, for the number of terms at which the different series agree best."""
    _, grid_count, quantity_count = results.shape
    columns = results.reshape(len(counts), -1)  # a column for each grid and quantity
    best_limit = results[-1, 0]
    least_spread = np.full(quantity_count, np.inf)

    for term_count in range(2, min(len(counts) - 1, _MOST_TERMS) + 1):
        powers = np.arange(term_count, dtype=float)  # of 1/k
        main_limit = _series_limit(counts, columns, powers)
        with_one_term_fewer = _series_limit(counts, columns, powers[:-1])
        without_the_largest_k = _series_limit(counts[:-1], columns[:-1], powers)
        all_limits = [main_limit, with_one_term_fewer, without_the_largest_k]
        if not is_smooth:
            # A jump or a kink in a distribution can add half powers of 1/k to the series.
            in_half_steps = np.append(0, np.arange(term_count) / 2 + 1)  # 0, 1, 1.5, 2, ...
            all_limits.append(_series_limit(counts, columns, in_half_steps))
            all_limits.append(_series_limit(counts, columns, np.append(powers, 0.5)))

        limit = main_limit.reshape(grid_count, quantity_count).mean(axis=0)
        spread = np.abs(np.reshape(all_limits, (-1, quantity_count)) - limit).max(axis=0)
        best_limit = np.where(spread < least_spread, limit, best_limit)
        least_spread = np.fmin(spread, least_spread)
    return best_limit, _SAFETY_FACTOR * least_spread


def _series_limit(counts: list[int], results: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Return the constant term of the series in these powers of 1/k that passes through the last few results.

    With A[i, j] = (1/k[i])^powers[j], the coefficients c of the series solve A c = y. The first power is 0, so the
    constant term is c[0], which is the first row of the inverse of A, times y.
    """
    term_count = len(powers)
    reciprocals = counts[-1] / np.array(counts[-term_count:], dtype=float)  # 1/k, scaled to be near 1
    matrix = reciprocals[:, None] ** powers
    first_row_of_inverse = np.linalg.solve(matrix.T, np.eye(term_count)[0])
    return np.asarray(first_row_of_inverse @ results[-term_count:])


def _require_fixed_times_out_of_step(system: System, chain: Chain) -> None:
    """Refuse a model in which two fixed times (deterministic clocks) keep an exact distance from each other.

    Stages make a fixed time slightly random, so two such clocks drift apart and lose their order, however many stages
    there are. The limit is then wrong. A short simulation detects the case: if the distance were random, no two
    histories would show exactly the same one.
    """
    diagram = chain.diagram
    fixed_clocks = {clock for clock, distribution in system.clocks.items() if distribution.fixed}
    if all(len(fixed_clocks.intersection(clocks)) < 2 for clocks in diagram.running_clocks.values()):
        return

    model = CompiledModel(system, system.values)
    random = np.random.default_rng(0)
    histories = Histories(model, model.first_states(_TRIAL_HISTORIES, random), random)
    for step in range(_TRIAL_STEPS):
        for gaps in _gaps_between_fixed_times(model, histories):
            distinct_gaps, occurrences = np.unique(gaps, return_counts=True)
            repeated_gaps = distinct_gaps[occurrences > _MOST_COINCIDENCES]
            # The stages need time to drift across a wide gap, so that counts only if it lasts until late in the trial.
            if step <= _SETTLED_AFTER_STEPS:
                repeated_gaps = repeated_gaps[repeated_gaps < _NARROW_GAP]
            if len(repeated_gaps):
                names = listed(clock for clock in model.clocks if clock in fixed_clocks)
                raise RPGTError(
                    f"the fixed times {names} keep in step with each other at different ages, which cannot be "
                    "solved; use simulate"
                )
        histories.step()
        if chain.absorbing:
            histories.keep(~diagram.failed[histories.state])


def _gaps_between_fixed_times(model: CompiledModel, histories: Histories) -> list[np.ndarray]:
    """Return the distances between the expiries of two running fixed times of different ages, in all histories.

    There is an array for each pair of the clocks that a state can hold. A distance is a fraction of the longer time.
    """
    # These have a row for the first, second, ... clock of the current state, and a column for each history.
    # The length of a clock is 0 if it is paused or if it is not a fixed time.
    lengths = np.where(model.paused[:, histories.state], 0, model.fixed_duration[model.clock_at[:, histories.state]])
    remaining = histories.time_left
    ages = lengths - remaining

    gaps_by_pair = []
    for a, b in combinations(range(len(lengths)), 2):
        applies = (lengths[a] > 0) & (lengths[b] > 0) & (ages[a] != ages[b])
        gaps = np.abs(remaining[a] - remaining[b])[applies] / np.maximum(lengths[a], lengths[b])[applies]
        gaps_by_pair.append(np.round(gaps, 10))  # so that gaps which differ only by rounding count as equal
    return gaps_by_pair
