"""The occupancy of a course in floats: for each entry, the mean time in each state and the chance of each ring."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
from scipy import sparse, special

from rpgt import limits
from rpgt.errors import LimitError, listed
from rpgt.kernel.cycles import SubordinatedChain
from rpgt.kernel.profile import Profile
from rpgt.kernel.quadrature import integral
from rpgt.model.distributions.distribution import Distribution, duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.families.gamma import Gamma
from rpgt.model.expressions.values import Values, to_float
from rpgt.number import Number

_DENSE_STATES = 24
_MOST_DENSE_STATES = 150
_MOST_JUMPS = 20_000


def with_weights(course: SubordinatedChain, change: Callable[..., Number]) -> SubordinatedChain:
    moves = tuple((*move[:3], change(move[3])) for move in course.moves)
    return course._replace(moves=moves, escapes=tuple(map(change, course.escapes)))


def occupancy(course: SubordinatedChain, laws: Mapping[str, Distribution], values: Values) -> np.ndarray:
    """An array (point, entry, slot). There is one point, unless a weight or a law's argument is an array."""
    course = with_weights(course, to_float)
    laws = {name: laws[name] for name in course.names}
    arguments = [part for law in laws.values() for part in law.inputs()]
    varying = [argument for argument in arguments if isinstance(values(argument), np.ndarray)]
    arrays = [weight for weight in (*course.escapes, *(move[3] for move in course.moves)) if weight.ndim]
    if not arrays and not varying:
        return _at_one_point(course, tuple((name, duration(name, law, values)) for name, law in laws.items()))
    count = len(arrays[0] if arrays else to_float(values(varying[0])))
    result = np.empty((count, len(course.entries), len(course.slots)))
    table = np.column_stack([np.zeros(count), *(to_float(values(argument)) for argument in varying)])
    kinds = np.unique(table, axis=0, return_inverse=True)[1].ravel() if varying else np.zeros(count, dtype=int)
    order = np.argsort(kinds, kind="stable")
    batch = max(1, 512 // (result[0].size * (1 if len(course.clocks) <= 2 else 4)))
    for points in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        given = dict(zip(varying, table[points[0], 1:]))
        fixed = {argument: given.get(argument, values(argument)) for argument in arguments}
        durations = {name: duration(name, law, fixed.__getitem__) for name, law in laws.items()}
        for some in np.split(points, range(batch, len(points), batch)) if arrays else [points]:
            result[some] = _occupancy(with_weights(course, lambda w, some=some: w[some] if w.ndim else w), durations)
    return result


@lru_cache(maxsize=64)
def _at_one_point(course: SubordinatedChain, durations: tuple[tuple[str, Duration], ...]) -> np.ndarray:
    return _occupancy(course, dict(durations))


def _occupancy(course: SubordinatedChain, durations: Mapping[str, Duration]) -> np.ndarray:
    if (law := next(iter(durations.values()))).in_steps:  # it runs alone, by `after`
        return np.array([[[law.mean(), 1.0]]])
    profile = Profile(course, durations)
    with np.errstate(all="ignore"):
        if _suits_jumps(profile):
            return np.asarray(_by_jumps(profile)[0].toarray()[None])
        total = integral(profile.density, profile.edges)
        if len(profile.fixed_times):
            total += profile.density(profile.fixed_times, atom=True).sum(axis=-1)
    return total


def sparse_occupancy(
    course: SubordinatedChain, laws: Mapping[str, Distribution], values: Values, slack: float
) -> tuple[sparse.coo_array, float]:
    """The occupancy (entry, slot) of a course of any size, at one point, and how much of a period may be misplaced.

    That is 0, unless leaving out jumps as rare as `slack` has saved work.
    """
    profile = Profile(course, {name: duration(name, laws[name], values) for name in course.names})
    with np.errstate(all="ignore"):
        table, doubt = _by_jumps(profile, slack) if _suits_jumps(profile) else (occupancy(course, laws, values)[0], 0)
    return sparse.coo_array(table), doubt


def _suits_jumps(profile: Profile) -> bool:
    if profile.size <= _DENSE_STATES or not profile.subordinated_chain.is_one_race or len(profile.exits) > 1:
        return False
    usual_end = min(float(law.at_hazard(np.array(50.0))) for law in profile.durations.values())
    return profile.size > _MOST_DENSE_STATES or profile.exits.max() * usual_end < _MOST_JUMPS / 10


def jump_weights(profile: Profile, rate: float, jumps: np.ndarray) -> np.ndarray:
    """For time and for each ring: the part that falls after exactly n jumps of a Poisson process, for each n given,
    and (last) after more than all of those."""
    clocks = profile.subordinated_chain.clocks[0]

    def density(t: np.ndarray, atom: bool = False) -> np.ndarray:
        chances = [Gamma(n + 1, 1).density(rate * t) for n in jumps] + [special.gammainc(jumps[-1] + 1, rate * t)]
        return np.asarray(
            np.array([profile.factor(t, clocks, clock, atom) for clock in (None, *clocks)])[:, None] * chances
        )

    peaks = (jumps[::8] + 1) / rate
    edges = np.union1d(profile.edges, peaks[peaks < profile.edges[-1]])
    return np.asarray(integral(density, edges) + density(profile.fixed_times, atom=True).sum(axis=-1))


def jump_step(profile: Profile) -> sparse.csr_array:
    """Where one jump leads, of a Poisson process whose rate is the greatest exit rate."""
    exits, diagonal = profile.exits[0], np.arange(profile.size)
    sources, targets, _, weights = zip(*profile.subordinated_chain.moves)
    data = np.append(np.array(weights, float), exits.max() - exits) / exits.max()
    step = sparse.csr_array((data, (np.r_[sources, diagonal], np.r_[targets, diagonal])), shape=(profile.size,) * 2)
    step.eliminate_zeros()
    return step


def _mixed(matrices: list[sparse.csr_array], shares: np.ndarray) -> sparse.csr_array:
    """A weighted sum of the matrices for each row of `shares`, with their columns taken in turn."""
    (count, size), kinds = matrices[0].shape, len(shares)
    stacked, places = sparse.vstack(matrices, format="csr"), np.arange(kinds, dtype=np.int32)
    data = np.repeat(shares.T, [matrix.nnz for matrix in matrices], axis=0) * stacked.data[:, None]
    columns = stacked.indices[:, None] * np.int32(kinds) + places
    weighted = sparse.csr_array(
        (data.ravel(), columns.ravel(), stacked.indptr * kinds), (stacked.shape[0], size * kinds)
    )
    return sparse.csr_array(
        sparse.hstack([sparse.eye_array(count, format="csr")] * len(matrices), format="csr") @ weighted
    )


def _by_jumps(profile: Profile, slack: float = 0) -> tuple[sparse.csr_array, float]:
    """Uniformisation: moves happen at the jumps of one Poisson process, so only sparse products are needed."""
    course, size, exits, step = profile.subordinated_chain, profile.size, profile.exits[0], jump_step(profile)
    here = sparse.csr_array(sparse.eye_array(size, format="csr")[list(course.entries)])
    kinds, parts = 1 + len(course.clocks[0]), list[sparse.csr_array]()
    for first in range(0, _MOST_JUMPS, 16):
        shares, visited = jump_weights(profile, float(exits.max()), np.arange(first, first + 16)), []
        known = sum(part.nnz for part in parts)
        for _ in range(16):
            visited.append(here)
            here = here @ step
            here.data[here.data < 1e-300] = 0
            here.eliminate_zeros()
        if max(known, 16 * here.nnz * kinds) > limits.MATRIX_ENTRIES / 4:
            break
        parts.append(_mixed(visited, shares[:, :-1]))
        doubt = shares[:, -1].max() * (here @ (exits > 0)).max()
        if len(parts) > 1 and 2 * parts[-1].nnz < 16 * here.nnz * kinds or not here.nnz:  # the jumps go over old ground
            parts = [_mixed(parts, np.ones((1, len(parts))))]
        least = parts[0].data.min() if len(parts) == 1 and 0 < parts[0].nnz == known else 0
        misplaced = 0 if doubt <= max(1e-16 * least, 1e-300) else doubt * (kinds + exits.max())
        if misplaced <= slack:
            parts.append(_mixed([here], shares[:, -1:]))
            return _mixed(parts, np.ones((1, len(parts)))), misplaced
    raise LimitError(
        f"clock {listed(course.names)} runs on through {size:,} states, and too many moves fit into one of its "
        "periods for an exact answer; use an Erlang or exponential law, or simulate"
    )
