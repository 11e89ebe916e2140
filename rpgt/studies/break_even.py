"""The parameter value at which a measure crosses a level."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import optimize

from rpgt.analysis.steady.solve import independent_system
from rpgt.errors import RPGTError, listed
from rpgt.model.expressions.values import number
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.points import PointSolver
from rpgt.studies.ranges import ranges_of

_GRID = 129


class Crossing(NamedTuple):
    """`higher` is "below" or "above": the side of `value` on which the measure is over the level."""

    measure: str
    level: float
    parameter: str
    value: float
    higher: str


def with_dips(
    x: np.ndarray, y: np.ndarray, excess: Callable[[float], float], close: float, most: int = 5
) -> tuple[np.ndarray, np.ndarray]:
    """The grid, with the extreme point of each dip towards zero, which could hide two crossings."""
    size, sign = np.abs(y), np.sign(y)
    dips = (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]) & (sign[:-2] == sign[2:]) & (sign[1:-1] != -sign[2:])
    extra = {}
    for k in sorted(np.flatnonzero(dips & np.isfinite(size[:-2] + size[2:])) + 1, key=size.__getitem__)[:most]:
        options = {"xatol": close * (x[k + 1] - x[k - 1])}
        best = optimize.minimize_scalar(
            lambda v, k=k: sign[k - 1] * excess(v), bounds=x[[k - 1, k + 1]], options=options
        )
        extra[best.x] = sign[k - 1] * best.fun
    x, order = np.unique(np.append(x, list(extra)), return_index=True)
    return x, np.append(y, list(extra.values()))[order]


def find_crossing(
    system: System, what: str, over: object, level: object, curve: Callable[[str, np.ndarray], np.ndarray] | None = None
) -> Crossing:
    """Search the whole range. `curve(parameter, values)` stands in for the measure, as a paper's own formula may."""
    ranges, level = ranges_of(system, over), number(level, "the level", system.names)
    if len(ranges) > 1:
        raise RPGTError("a break-even point is found over one parameter; set the others")
    ((name, span),) = ranges.items()
    if span.whole:
        raise RPGTError(f"{name} is a whole number, so {what} moves in steps; sweep it instead")
    points = PointSolver(system, [what])
    values = curve or (lambda name, x: points.many({name: x})[0])

    def excess(value: float) -> float:
        return float(np.clip(values(name, np.array([value]))[0] - level, -1e300, 1e300))

    close = 1e-7 if points.approximate else 1e-15
    x, points.rough = span.grid(9 if points.approximate else _GRID), True
    x, y = with_dips(x, np.clip(values(name, x) - level, -1e300, 1e300), excess, max(close * 1e4, 1e-9))
    points.rough = False
    for index in np.flatnonzero(np.abs(y) < 3 * points.worst * np.abs(y + level)):  # too close to tell roughly
        y[index] = excess(x[index])
    points.worst = 0
    where = f"for {name} from {span.low:g} to {span.high:g}"
    off = np.flatnonzero(y)
    if not len(off) or off[0] > 2 or off[-1] < len(y) - 3:
        raise RPGTError(f"{what} stays at {level:g} over a whole stretch {where}, so there is no single crossing")
    found = [(x[0], y[off[0]] < 0)] * int(y[0] == 0) + [(x[-1], y[off[-1]] > 0)] * int(y[-1] == 0)
    for a, b in zip(off, off[1:]):
        if (y[a] > 0) != (y[b] > 0):
            if b > a + 1:
                root = x[a + 1]
            elif (excess(x[a]) > 0) == (excess(x[b]) > 0):  # one of them is on the level, to within rounding
                root = min(x[a], x[b], key=lambda value: abs(excess(value)))
            else:
                root = optimize.brentq(excess, x[a], x[b], xtol=close * (x[b] - x[a]), maxiter=500)
            if abs(excess(root)) > max(1e-6, 1e4 * close, 30 * points.worst) * max(
                min(abs(y[a]), abs(y[b])), 1e-6 * np.median(np.abs(y)), 1e-6 * abs(level)
            ):
                raise RPGTError(f"{what} jumps across {level:g} at {name}={root:.6g}, and never equals it there")
            found.append((root, y[a] > 0))
    if not found:
        side, nearest = "above" if y[0] > 0 else "below", np.argmin(np.abs(y))
        raise RPGTError(
            f"{what} does not cross {level:g} {where}: it stays {side}, and comes nearest with "
            f"{y[nearest] + level if abs(y[nearest]) < 1e300 else np.inf:.6g} at {name}={x[nearest]:.6g}; "
            "try a wider range"
        )
    if len(found) > 1:
        roots = listed(f"{root:.6g}" for root, _ in sorted(found))
        raise RPGTError(f"{what} crosses {level:g} {len(found)} times {where}: at {roots}; narrow the range to one")
    return Crossing(what, level, name, float(found[0][0]), "below" if found[0][1] else "above")


def crossing(system: System, measure: str, over: object, level: object) -> Crossing:
    return find_crossing(system, measure_names(system, [measure])[0], over, level)


def break_even(model: Model, measure: str, over: Mapping[str, object], level: float = 0) -> float:
    """The one value in the range at which the measure equals the level. None, or several, is an error.

    >>> import rpgt
    >>> round(break_even(rpgt.load("gupta-bhardwaj"), "profit", over={"a": (0.001, 0.5)}), 6)
    0.05
    """
    return crossing(independent_system(model), measure, over, level).value
