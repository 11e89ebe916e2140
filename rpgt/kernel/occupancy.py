"""The occupancy of a subordinated chain in floats.

The subordinated chain is the Markov chain, with the generator Q, that the process follows within a regeneration cycle.
For a cycle that begins in the *entry* i, under a clock with the density g and the survival function S, the occupancy is

    integral of exp(Qt)[i, u] S(t) dt,    the mean time in state u;
    integral of exp(Qt)[i, u] g(t) dt,    the probability that the clock expires in state u.

Each of these amounts has a numbered *slot*. A `Profile` gives the integrands, also for several clocks. A small chain
is integrated by quadrature, and a large one by uniformization. A *point* is one set of parameter values in a sweep. A
`Distribution` has expressions for its arguments, and a `Duration` is the same distribution with numbers for them.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy import sparse

from rpgt.kernel.profile import Profile, durations_of
from rpgt.kernel.quadrature import integral
from rpgt.kernel.subordinated import SubordinatedChain, Weighting
from rpgt.kernel.uniformization import occupancy_by_uniformization, suits_uniformization
from rpgt.kernel.weighted_profile import WeightedProfile
from rpgt.model.distributions.base import Distribution
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.arithmetic import to_float
from rpgt.model.expressions.values import Values

# The points of a sweep are integrated in batches of about this many integrands. Both numbers are empirical.
_INTEGRANDS_PER_BATCH = 512
_COST_OF_MATRIX_EXPONENTIAL = 4  # how much more an integrand counts if its chain has more than two states


def occupancy(subordinated: SubordinatedChain, distributions: Mapping[str, Distribution], values: Values) -> np.ndarray:
    """Return the occupancy, as an array with the axes (point, entry, slot).

    There is one point, unless a weight or an argument of a distribution is an array.
    """
    weights = [to_float(weight) for weight in subordinated.weights]
    subordinated = subordinated.with_weights(weights)
    distributions = {clock: distributions[clock] for clock in subordinated.clock_names}
    arguments = [argument for distribution in distributions.values() for argument in distribution.inputs()]
    varying_arguments = [argument for argument in arguments if isinstance(values(argument), np.ndarray)]
    varying_weights = [weight for weight in weights if weight.ndim]
    if not varying_weights and not varying_arguments:
        durations = durations_of(subordinated, distributions, values)
        return _cached_occupancy(subordinated, tuple(durations.items()))

    # The points at which the distributions are the same can share the nodes of the quadrature.
    argument_columns = {argument: to_float(values(argument)) for argument in varying_arguments}
    if argument_columns:
        groups = _points_with_equal_values(list(argument_columns.values()))
    else:
        groups = [np.arange(len(varying_weights[0]))]

    table = np.empty((sum(map(len, groups)), len(subordinated.entries), len(subordinated.slots)))
    batch_size = _points_per_batch(subordinated)
    for points in groups:
        numbers = {argument: values(argument) for argument in arguments}
        numbers |= {argument: column[points[0]] for argument, column in argument_columns.items()}
        durations = {clock: duration(clock, distributions[clock], numbers.__getitem__) for clock in distributions}
        if not varying_weights:
            table[points] = _solve(subordinated, durations)
            continue
        for batch in np.split(points, range(batch_size, len(points), batch_size)):
            batch_weights = [weight[batch] if weight.ndim else weight for weight in weights]
            table[batch] = _solve(subordinated.with_weights(batch_weights), durations)
    return table


def _points_with_equal_values(columns: list[np.ndarray]) -> list[np.ndarray]:
    """Split the points into groups within which every column is constant."""
    _, group_of_point = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    group_of_point = group_of_point.ravel()
    order = np.argsort(group_of_point, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group_of_point[order])) + 1)


def _points_per_batch(subordinated: SubordinatedChain) -> int:
    cost_per_point = len(subordinated.entries) * len(subordinated.slots)
    if len(subordinated.clocks) > 2:
        cost_per_point *= _COST_OF_MATRIX_EXPONENTIAL
    return max(1, _INTEGRANDS_PER_BATCH // cost_per_point)


@lru_cache(maxsize=64)
def _cached_occupancy(subordinated: SubordinatedChain, durations: tuple[tuple[str, Duration], ...]) -> np.ndarray:
    """Solve a chain at one point. The same chain recurs, for instance for the MTSF and for the steady state."""
    return _solve(subordinated, dict(durations))


def _profile(subordinated: SubordinatedChain, durations: Mapping[str, Duration]) -> Profile:
    if subordinated.weighting is Weighting.NONE:
        return Profile(subordinated, durations)
    return WeightedProfile(subordinated, durations)


def _solve(subordinated: SubordinatedChain, durations: Mapping[str, Duration]) -> np.ndarray:
    """Return the occupancy (point, entry, slot) for distributions that are the same at every point."""
    first = next(iter(durations.values()))
    if first.in_steps:
        # In discrete time a clock always runs alone in one state. It takes its mean time, and is sure to expire.
        if subordinated.weighting is Weighting.AGE:
            return np.array([[[first.second_moment() / 2, first.mean()]]])
        return np.array([[[first.mean(), 1.0]]])
    profile = _profile(subordinated, durations)
    with np.errstate(all="ignore"):
        if suits_uniformization(profile):
            table, _ = occupancy_by_uniformization(profile)
            return np.asarray(table.toarray()[None])
        total = integral(profile.density, profile.edges)
        if len(profile.fixed_times):  # a fixed time has no density, so its probability mass is added separately
            total += profile.density(profile.fixed_times, atom=True).sum(axis=-1)
    return total


def sparse_occupancy(
    subordinated: SubordinatedChain, distributions: Mapping[str, Distribution], values: Values, tolerance: float
) -> tuple[sparse.coo_array, float]:
    """Return the occupancy (entry, slot) of a chain of any size at one point, and a bound on its truncation error.

    The bound is at most `tolerance`. It is 0 unless the series of the uniformization was cut short to save work.
    """
    profile = _profile(subordinated, durations_of(subordinated, distributions, values))
    with np.errstate(all="ignore"):
        if suits_uniformization(profile):
            table, error = occupancy_by_uniformization(profile, tolerance)
            return sparse.coo_array(table), error
        return sparse.coo_array(occupancy(subordinated, distributions, values)[0]), 0
