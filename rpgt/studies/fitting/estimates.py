"""Maximum likelihood, with profile intervals for the parameters and for the measures."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from rpgt.errors import RPGTError, listed
from rpgt.studies.fitting.existence import require_maximum
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.peak import FAR, Region, climb, reach
from rpgt.studies.points import PointSolver

Rows = dict[str, tuple[float, float, float]]  # estimate, low, high


def _whole_numbers(f: Likelihood, z: np.ndarray, drop: float) -> tuple[np.ndarray, Rows]:
    """Each number of stages is stepped for as long as the likelihood stays near its best."""
    rows: Rows = {}
    for name in f.wholes:
        found, start = {}, int(f.held[name])
        for steps in (range(start, 0, -1), range(start + 1, 1000)):
            own = z
            for stages in steps:
                f.held[name] = stages
                found[stages] = (f(own := climb(f, own, scan=False)), own)
                if found[stages][0] < max(value for value, _ in found.values()) - drop:
                    break
        best = max(found, key=lambda stages: found[stages][0])
        near = [stages for stages, (value, _) in found.items() if value >= found[best][0] - drop]
        f.held[name], z, rows[name] = best, found[best][1], (best, min(near), max(near))
    return z, rows


def _at_their_ends(f: Likelihood, z: np.ndarray) -> np.ndarray:
    """A rate or a chance of which no event was seen is exactly 0, and one that never failed to happen is 1."""
    for index in np.flatnonzero(~f.reals):
        for end in (-math.inf, math.inf)[: 1 + f.shares[index]]:
            trial, other = z.copy(), z.copy()
            trial[index], other[index] = end, -math.copysign(1 if f.shares[index] else 20, end)
            if f(trial) >= f(z) - 1e-6 and f(other) < f(trial) - 1e-3:
                z = trial
    return z


def highest(f: Likelihood, drop: float = 1.92) -> tuple[np.ndarray, Rows]:
    z = climb(f, f.start())
    if f(z) == -math.inf:
        raise RPGTError(
            "no values of the parameters make these records possible; check the laws, and any rate that is 0"
        )
    z, wholes = _whole_numbers(f, z, drop)
    return _at_their_ends(f, z), wholes


def estimate(f: Likelihood, points: PointSolver, level: float) -> tuple[Rows, Rows]:
    drop = float(special.chdtri(1, 1 - level)) / 2
    peak, parameters = highest(f, drop)
    require_maximum(f, peak)
    inner = np.isfinite(peak)

    def whole(own: np.ndarray) -> np.ndarray:
        (z := peak.copy())[inner] = own
        return z

    for clock in (clock for clock, ages in f.ages.items() if not len(ages.events[0])):
        own = {name for part in f.system.clocks[clock].inputs() for name in f.system.values.sources(part)}
        if lost := [name for name, z in zip(f.names, peak) if name in own and math.isfinite(z)][1:]:
            raise RPGTError(
                f"{clock} was never seen to ring, so {listed(sorted(own & {*f.names}))} cannot be estimated; give "
                f"priors, or fix {lost[0]}"
            )
    region = Region(lambda own: f(whole(own)), peak[inner], drop)
    if (flat := region.flat() | (np.abs(peak[inner]) > 5 * FAR) & ~f.reals[inner]).any():
        which = listed(np.array(f.names)[inner][flat].tolist())
        raise RPGTError(
            (
                f"the records cannot tell {which} apart: other values fit as well; write numbers for all but "
                "one, or give priors"
            )
            if flat.sum() > 1
            else (
                f"the records cannot settle {which}: it fits ever better towards 0 or infinity, or makes no "
                "difference; write a number for it, or give a prior"
            )
        )
    bounds = []
    for index in np.flatnonzero(~inner).tolist():  # the value at which seeing nothing has the chance 1 - level
        (z := peak.copy())[index], axis = (
            math.copysign(FAR, peak[index]),
            -np.sign(peak[index]) * np.eye(len(peak))[index],
        )
        bounds.append((index, z[index] + axis[index] * reach(f, z, axis, f(peak) + math.log(1 - level), 3 * FAR)))

    def spanned(values: Callable[[np.ndarray], np.ndarray], turns: int, step: float) -> np.ndarray:
        """(estimate, low, high) of some functions of the settings, each followed uphill to the region's edge."""
        at = cache(lambda *own: values(whole(np.array(own))))

        def slopes(own: np.ndarray) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                rises = [at(*own + step * axis) - at(*own) for axis in region.axes.T]
            return np.asarray(
                np.nan_to_num(
                    np.linalg.solve(region.axes.T, np.reshape(rises, (len(own), len(at(*own))))), posinf=0, neginf=0
                )
            )

        ends, farthest = [region.peak], cache(lambda *slope: region.farthest(np.array(slope)))
        for index, side in ((index, side) for index in range(len(at(*region.peak))) for side in (1, -1)):
            own = region.peak
            for _ in range(turns if inner.any() else 0):
                slope = side * slopes(own)[:, index]
                ends.append(own := farthest(*np.round(slope / (np.abs(slope).max() or 1), 5) + 0.0))
        found = [at(*own) for own in ends]
        for index, bound in bounds:
            for end in {tuple(own) for own in ends}:
                (z := whole(np.array(end)))[index] = bound
                found.append(values(z))
        return np.array([found[0], np.fmin.reduce(found), np.fmax.reduce(found)]).T

    names = list(f.settings(peak))
    rows = spanned(lambda z: np.array([*f.settings(z).values()]), 1 + bool(f.followers), 1e-6)
    parameters = {name: (row[0], row[1], row[2]) for name, row in zip(names, rows.tolist())} | parameters
    if not points.measures:
        return parameters, {}
    best, points.rough = points.solve_point(f.settings(peak)), points.is_approximate
    rows = spanned(
        lambda z: np.array(points.solve_point(f.settings(z))),
        1 if points.is_approximate else 2,
        0.2 if points.is_approximate else 1e-4,
    )
    return parameters, {
        name: (x, min(x, row[1]), max(x, row[2])) for name, x, row in zip(points.measures, best, rows.tolist())
    }
