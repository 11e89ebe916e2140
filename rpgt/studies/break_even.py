"""`break_even`: the one value of a parameter at which a measure crosses a level.

The "excess" is the measure minus the level. It is sampled over the whole range, and `crossings.py` finds its roots. The
answer must be the only one, so a range with no crossing, with several, or with a jump across the level is refused.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import Bounds, Value
from rpgt.errors import RPGTError, listed
from rpgt.model.expressions.values import number
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.crossings import HUGE, Bracket, Samples, clipped, root_in, sign_changes, with_dips
from rpgt.studies.points import PointSolver
from rpgt.studies.ranges import APPROXIMATE_GRID_SIZE, Range, ranges_of

# A function that takes the name of a parameter and its values, and returns the value of some quantity at each.
Curve = Callable[[str, np.ndarray], np.ndarray]

# A root is located to within this fraction of the interval between two samples: to the last digits of a float if the
# model has an exact method, and otherwise to a little beyond the accuracy of its approximate solutions.
_EXACT_TOLERANCE = 1e-15
_APPROXIMATE_TOLERANCE = 1e-7

# The values below are empirical.
_GRID_SIZE = 129
_MOST_DIPS = 5  # the places between samples that are searched for a hidden pair of crossings
_COARSENING = 1e4  # the tolerances of a turning point, and of the excess at a root, are this many times that of a root
_UNCERTAIN_SIGN_MARGIN = 3  # a rough sample within this many error bounds of the level is solved again in full
_MOST_ZEROS_AT_AN_END = 2  # more samples on the level, at one end of the range, mean that the measure stays there
_JUMP_ERROR_MARGIN = 30  # the excess at a root may be this many error bounds of an approximate solution
_NEGLIGIBLE = 1e-6  # a quantity is negligible beside another if it is below this fraction of it


@dataclass(frozen=True)
class BreakEvenResult:
    """The `value` of a `parameter` at which a `measure` equals a `level`.

    `higher` is "below" or "above": the side of `value` on which the measure exceeds the level. `is_approximate` says
    whether the model has no exact method, so that only a few digits of `value` are known.
    """

    measure: str
    level: float
    parameter: str
    value: float
    higher: str
    is_approximate: bool

    def to_record(self) -> dict[str, str | float]:
        """Return the entries that the command line writes as JSON or as a table."""
        return {
            "measure": self.measure,
            "level": self.level,
            "parameter": self.parameter,
            "value": self.value,
            "higher": self.higher,
        }


def break_even(model: Model, measure: str, over: Bounds, level: Value = 0) -> float:
    """Find the value of a parameter at which a measure equals a level.

    Parameters
    ----------
    model : Model
        The model. The other parameters keep its values.
    measure : str
        The name of the measure, such as "profit".
    over : mapping
        One parameter, or argument of a clock, with the low and the high end of its range, as in {"a": (0.001, 0.5)}.
    level : float or str, default 0
        The level that the measure is to cross. Text may have a unit of time, as in "30 days".

    Returns
    -------
    float
        The parameter's value.

    Raises
    ------
    RPGTError
        If the measure does not cross the level in the range, crosses it more than once, jumps across it, or stays on
        it. The message says which. Use `cut_offs` to get several crossings.

    Examples
    --------
    >>> import rpgt
    >>> round(rpgt.break_even(rpgt.load("gupta-bhardwaj"), "profit", over={"a": (0.001, 0.5)}), 6)
    0.05
    """
    return break_even_of(independent_system(model), measure, over, level).value


def break_even_of(system: System, measure: str, over: Bounds, level: Value = 0) -> BreakEvenResult:
    """Find the break-even point of a measure. The arguments are as for `break_even`."""
    (name,) = measure_names(system, [measure])  # checked and spelt as declared
    return find_break_even(system, name, over, level)


def find_break_even(
    system: System, name: str, over: Bounds, level: Value, curve: Curve | None = None
) -> BreakEvenResult:
    """Find the break-even point of the measure `name`, or of a `curve`, such as a paper's formula, of that name."""
    ranges = ranges_of(system, over)
    level = number(level, "the level", system.names)
    if len(ranges) > 1:
        raise RPGTError("a break-even point is found over one parameter; set the others")
    ((parameter, parameter_range),) = ranges.items()
    if parameter_range.is_whole:
        raise RPGTError(f"{parameter} is a whole number, so {name} changes in steps; sweep it instead")

    solver = PointSolver(system, [name])
    root = _Search(solver, curve, name, level, parameter, parameter_range).only_root()
    higher = "below" if root.is_falling else "above"
    return BreakEvenResult(name, level, parameter, float(root.value), higher, solver.is_approximate)


class _Root(NamedTuple):
    """A value of the parameter at which the excess is 0."""

    value: float
    is_falling: bool  # whether the excess goes from positive to negative as the parameter rises


@dataclass(frozen=True)
class _Search:
    """The search for the root of the excess. The measure's values come from `curve`, or else from `solver`."""

    solver: PointSolver
    curve: Curve | None
    name: str
    level: float
    parameter: str
    range: Range

    @property
    def _tolerance(self) -> float:
        return _APPROXIMATE_TOLERANCE if self.solver.is_approximate else _EXACT_TOLERANCE

    @property
    def _range_text(self) -> str:
        return f"for {self.parameter} from {self.range.low:g} to {self.range.high:g}"

    def _excesses(self, values: np.ndarray) -> np.ndarray:
        if self.curve is None:
            (measure_values,) = self.solver.solve_points({self.parameter: values})
        else:
            measure_values = self.curve(self.parameter, values)
        return clipped(measure_values - self.level)

    def _excess(self, value: float) -> float:
        return float(self._excesses(np.array([value]))[0])

    def only_root(self) -> _Root:
        """Return the root, or raise an error that says why there is not exactly one."""
        samples = self._sample()  # its `differences` are the excesses
        self._require_not_flat(samples.differences)

        roots = _roots_at_ends(samples)
        for bracket in sign_changes(samples):
            value = bracket.sampled_zero
            if value is None:
                value = root_in(bracket, self._excess, self._tolerance)
            self._require_no_jump(value, bracket, samples)
            roots.append(_Root(value, is_falling=bracket.difference_at_low > 0))

        if not roots:
            raise self._no_crossing_error(samples)
        if len(roots) > 1:
            values = listed(f"{root.value:.6g}" for root in sorted(roots))
            raise RPGTError(
                f"{self.name} crosses {self.level:g} {len(roots)} times {self._range_text}: at {values}; narrow the "
                "range to one"
            )
        return roots[0]

    def _sample(self) -> Samples:
        """Sample the excess over the range, accurately enough to be sure of its signs."""
        grid = self.range.grid(APPROXIMATE_GRID_SIZE if self.solver.is_approximate else _GRID_SIZE)
        self.solver.rough = True  # an approximate method then gives only two or three digits, and is much quicker
        samples = Samples(grid, self._excesses(grid))
        values, excesses = with_dips(samples, self._excess, self._tolerance * _COARSENING, _MOST_DIPS)
        self.solver.rough = False

        # The solver's largest error is relative to the measure, and is 0 if the method is exact.
        uncertainty = _UNCERTAIN_SIGN_MARGIN * self.solver.largest_error_bound * np.abs(excesses + self.level)
        for index in np.flatnonzero(np.abs(excesses) < uncertainty):
            excesses[index] = self._excess(values[index])
        self.solver.largest_error_bound = 0  # from here on, it is the error of the solutions near a root
        return Samples(values, excesses)

    def _require_not_flat(self, excesses: np.ndarray) -> None:
        """Refuse a measure that equals the level throughout the range, or over an interval at one end of it."""
        off_level = np.flatnonzero(excesses)
        if len(off_level):
            zeros_at_low_end = off_level[0]
            zeros_at_high_end = len(excesses) - 1 - off_level[-1]
            if max(zeros_at_low_end, zeros_at_high_end) <= _MOST_ZEROS_AT_AN_END:
                return
        raise RPGTError(
            f"{self.name} stays at {self.level:g} over a whole interval {self._range_text}, so there is no single "
            "crossing"
        )

    def _require_no_jump(self, root: float, bracket: Bracket, samples: Samples) -> None:
        """Refuse a change of sign at which the excess does not become small, as at a jump or a pole."""
        remaining_excess = abs(self._excess(root))

        # It is compared with the excess at the nearer end of the bracket. That end may happen to be almost a root
        # itself, so the typical excess and the level set a floor.
        nearer_end = min(abs(bracket.difference_at_low), abs(bracket.difference_at_high))
        typical_excess = np.median(np.abs(samples.differences))
        size = max(nearer_end, _NEGLIGIBLE * typical_excess, _NEGLIGIBLE * abs(self.level))
        fraction = max(_NEGLIGIBLE, _COARSENING * self._tolerance, _JUMP_ERROR_MARGIN * self.solver.largest_error_bound)
        if remaining_excess > fraction * size:
            raise RPGTError(
                f"{self.name} jumps across {self.level:g} at {self.parameter}={root:.6g}, and never equals it there"
            )

    def _no_crossing_error(self, samples: Samples) -> RPGTError:
        values, excesses = samples
        side = "above" if excesses[0] > 0 else "below"
        nearest = np.argmin(np.abs(excesses))
        measure_value = excesses[nearest] + self.level if abs(excesses[nearest]) < HUGE else np.inf
        return RPGTError(
            f"{self.name} does not cross {self.level:g} {self._range_text}: it stays {side}, and comes nearest with "
            f"{measure_value:.6g} at {self.parameter}={values[nearest]:.6g}; try a wider range"
        )


def _roots_at_ends(samples: Samples) -> list[_Root]:
    """Return the ends of the range at which the excess is exactly 0. Its sign inside the range gives the direction."""
    values, excesses = samples
    nonzero = excesses[excesses != 0]
    roots = []
    if excesses[0] == 0:
        roots.append(_Root(values[0], is_falling=nonzero[0] < 0))
    if excesses[-1] == 0:
        roots.append(_Root(values[-1], is_falling=nonzero[-1] > 0))
    return roots
