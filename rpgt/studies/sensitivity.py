"""How much each measure moves with each parameter.

With rates alone the measures are known to 140 digits, so one tiny step gives the derivative to full precision.
Integrals over clocks, and large models, are known to 15 digits; there, differences are extrapolated (Richardson).
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.method import is_approximate
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.analysis.steady.solve import LARGE, Evaluation, evaluate, independent_system
from rpgt.errors import RPGTError, listed, warn
from rpgt.model.expressions.values import to_float
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.ranges import whole_numbers
from rpgt.tasks import Progress

Measures = dict[str, Any]  # Fractions, or inf
_TINY = Fraction(1, 10**45)
_JUMP = "jumps here"
_EQUAL = 1e-7  # derivatives are known to 1e-8 of their size, so elasticities that are closer than this may be equal
_ROUNDING = 1e-9  # a change that is too small to spoil that accuracy


class _Slope(NamedTuple):
    """A derivative. `error` is its absolute error, where that is larger than the usual 1e-8 of its size."""

    value: float
    note: str = ""
    error: float = 0.0


class _Row(NamedTuple):
    parameter: str
    measure: str
    derivative: float
    elasticity: float
    note: str
    elasticity_error: float


def _settings(system: System) -> Iterator[tuple[str, Fraction]]:
    """The parameters that are not derived, then the numbers that are written straight into a law."""
    values = system.values
    for name, definition in system.parameters.items():
        if definition is not None and not definition.names:
            yield name, values.fraction(definition)
    for clock, law in system.clocks.items():
        for argument, expression in law.arguments.items():
            if not expression.names and not law.copy_of:
                yield f"{clock}.{argument}", values.fraction(expression)


def _is_undefined(value: Fraction | float) -> bool:
    """Whether a measure has no value, as the mean down time of a system that never fails has none."""
    return isinstance(value, float) and math.isnan(value)


def _extrapolated(estimates: list[Fraction], ratio: int) -> tuple[Fraction, Fraction]:
    """The limit of estimates whose leading error shrinks by `ratio` each time, and a guess at its own error."""
    row, earlier = estimates[-6:], estimates[-2]
    for power in range(1, len(row)):
        earlier, row = row[-1], [b + (b - a) / (ratio**power - 1) for a, b in zip(row, row[1:])]
    return row[0], abs(row[0] - earlier)


class _Parameter:
    """The measures as one parameter moves. `at(step)` is None where the model is not valid."""

    def __init__(self, at: Callable[[Fraction], Measures | None], here: Measures, scale: Fraction, exact: bool) -> None:
        self.at, self.here, self.scale, self.exact = at, here, scale, exact
        self.finite = [name for name, value in here.items() if isinstance(value, Fraction)]

    def step(self) -> dict[str, _Slope] | None:
        there = self.at(Fraction(1))
        return there and {name: _Slope(float(there[name] - self.here[name]), "step of +1") for name in self.finite}

    def slopes(self) -> dict[str, _Slope] | None:
        tiny = self.scale * (_TINY if self.exact else Fraction(1, 10**12))
        near = {side: found for side in (1, -1) if (found := self.at(side * tiny))}
        if not near:
            return None
        slopes, smooth = {}, {}
        for side, first in near.items():
            second = self.at(2 * side * tiny) or first
            for name, value in self.here.items():
                if first[name] == value or (_is_undefined(first[name]) and _is_undefined(value)):
                    continue
                finite = name in self.finite and abs(first[name] + second[name]) < math.inf
                if not finite or abs(first[name] - value) > 1000 * abs(second[name] - first[name]) + abs(value) / 10**9:
                    slopes[name] = _Slope(math.nan, _JUMP)
                elif self.exact:
                    smooth[name] = (4 * first[name] - second[name] - 3 * value) / (2 * side * tiny)
        names = [name for name in self.finite if name not in slopes]
        if not self.exact:
            return slopes | self._by_differences(names, list(near))
        for name in names:
            slope = smooth.get(name, Fraction(0))
            slopes[name] = _Slope(
                float(to_float(slope)) if abs(slope) * self.scale > abs(self.here[name]) / 10**88 else 0.0
            )
        return slopes

    def widened(self, slopes: dict[str, _Slope], widest: Fraction) -> dict[str, _Slope]:
        """The slopes, with longer steps for each measure that a tiny setting, or one of 0, has hardly moved."""
        blur, own = Fraction(1, 10**88) if self.exact else Fraction(1, 10**11), self

        def least(name: str) -> Fraction:
            return Fraction(abs(self.here[name]) * blur / own.scale)

        while own.scale < widest:
            faint = {n: least(n) for n in self.finite if n in slopes and abs(slopes[n].value) < 10**5 * least(n)}
            if not faint:
                break
            own = _Parameter(self.at, self.here, min(own.scale * 10 ** (40 if self.exact else 3), widest), self.exact)
            there = own.at(own.scale / 32) or own.at(-own.scale / 32)
            if not there or all(there[name] == self.here[name] for name in faint):
                continue
            for name, slope in (own.slopes() or {}).items():
                if name in faint and not slope.note and abs(slope.value - slopes[name].value) <= 2 * faint[name]:
                    slopes[name] = slope
        return slopes

    def _by_differences(self, names: list[str], sides: list[int]) -> dict[str, _Slope]:
        step = self.scale / 32
        estimates: dict[str, list[Fraction]] = {name: [] for name in names}
        bends: dict[str, list[Fraction]] = {name: [] for name in names}
        best: dict[str, tuple[Fraction, Fraction]] = {}
        pending = set(names)
        for _ in range(30):
            ends = [self.at(side * step) for side in sides]
            for name in sorted(pending):
                found = [end[name] for end in ends if end and isinstance(end[name], Fraction)]
                if len(found) < len(sides):
                    estimates[name], bends[name] = [], []
                    continue
                slopes = [(value - self.here[name]) / (side * step) for value, side in zip(found, sides)]
                estimates[name].append(Fraction(sum(slopes), len(sides)))
                bends[name].append(slopes[0] - slopes[-1])
                if len(estimates[name]) > 2:
                    value, error = _extrapolated(estimates[name], 2 ** len(sides))
                    best[name] = min(best.get(name, (error, value)), (error, value))
                    if error <= max(abs(value) / 10**10, self._noise(name) / step / 30):
                        pending.remove(name)
            if not pending:
                break
            step /= 2
        return {name: self._judged(name, *best[name], bends[name]) for name in best}

    def _noise(self, name: str) -> Fraction:
        value = abs(self.here[name])
        return Fraction((min(value, abs(1 - value)) if name == "availability" else value) / 10**14)

    def _judged(self, name: str, error: Fraction, value: Fraction, bends: list[Fraction]) -> _Slope:
        noise = 1000 * self._noise(name) / self.scale
        if len(bends) > 2 and abs(bends[-1]) > max(abs(bends[-2]) * Fraction(3, 4), 100 * noise, abs(value) / 10**6):
            return _Slope(float(value), "a kink: the mean of the two slopes")
        if abs(value) <= noise:
            return _Slope(0.0)
        note = f"only known to within {float(error):.0e}" if error > abs(value) / 10**6 else ""
        return _Slope(float(value), note, float(error))


def _long_steps(
    system: System, names: list[str], setting: str, value: Fraction, here: Evaluation
) -> dict[str, _Slope] | None:
    """For an approximate method, steps of a few per cent, with what its error and the steps' length leave in doubt."""
    step, found = (abs(value) or Fraction(1, 1000)) / 25, {0: here}
    for k in (1, -1, 2, -2, 3):
        with suppress(RPGTError):
            if len(found) < 4 + (-1 in found) and k != 3 * (-1 in found):
                found[k] = evaluate(system.replace({setting: value + k * step}), names, note=lambda _: None)
    if len(found) < 3:
        return None
    slopes, ks = {}, np.array([*found])
    weights = [np.linalg.inv(np.vander(own, increasing=True))[1] / float(step) for own in (ks, ks[:3])]
    for name in (name for name in names if all(math.isfinite(own.measures[name]) for own in found.values())):
        y, errors = np.array([[float(own.measures[name]), own.errors[name]] for own in found.values()]).T
        slope, doubt = float(weights[0] @ y), float(np.abs(weights[0]) @ np.abs(y * errors))
        doubt += abs(slope - weights[1] @ y[:3]) / 4
        slopes[name] = _Slope(slope * (abs(slope) > doubt), f"only known to within {doubt:.0e}" if slope else "", doubt)
    return slopes


def _elasticity(slope: float, setting: Fraction, measure: Fraction) -> float:
    if not (0 < abs(measure) < math.inf and math.isfinite(slope)):
        return math.nan
    return float(to_float(Fraction(slope) * setting / measure))


def _ranked(rows: list[_Row]) -> list[_Row]:
    """The rows of one measure, given in file order: first the jumps, then by the size of the elasticity.

    Elasticities are often equal in theory and differ only by rounding. Those within their errors of each other stay
    in file order, so that the table is the same on every computer.
    """
    jumps = [row for row in rows if row.note == _JUMP]
    undefined = [row for row in rows if row.note != _JUMP and math.isnan(row.elasticity)]
    defined = [row for row in rows if not math.isnan(row.elasticity)]
    ties: list[list[_Row]] = []
    for row in sorted(defined, key=lambda row: -abs(row.elasticity)):
        if ties and _may_be_equal(ties[-1][0], row):
            ties[-1].append(_without_rounding(row, ties[-1][0]))
        else:
            ties.append([row])
    file_order = {row.parameter: index for index, row in enumerate(rows)}
    ranked = [row for tie in ties for row in sorted(tie, key=lambda row: file_order[row.parameter])]
    return [*jumps, *ranked, *undefined]


def _without_rounding(row: _Row, equal: _Row) -> _Row:
    """Elasticities that differ by rounding alone are given exactly the same size, so the ranking never rises."""
    if math.isclose(abs(row.elasticity), abs(equal.elasticity), rel_tol=_ROUNDING):
        return row._replace(elasticity=math.copysign(equal.elasticity, row.elasticity))
    return row


def _may_be_equal(one: _Row, other: _Row) -> bool:
    errors = one.elasticity_error + other.elasticity_error
    return math.isclose(abs(one.elasticity), abs(other.elasticity), rel_tol=_EQUAL, abs_tol=errors)


def sensitivity(model: Model, measures: object = None) -> pd.DataFrame:
    """The derivative and elasticity of each measure for each parameter, with the largest elasticity first.

    An elasticity of -2 means that 1% more of the parameter gives 2% less of the measure. `note` marks jumps, and the
    whole numbers, for which the derivative is the change that one more makes. Equal elasticities are in file order.
    """
    system = independent_system(model)
    names, diagram = measure_names(system, measures), prepared_for_numbers(system, system.values).diagram
    exact = not diagram.running_clocks and len(diagram.states) <= LARGE

    def measured(system: System) -> Measures:
        found = evaluate(system, names, digits=140, note=lambda _: None).measures
        return {name: Fraction(found[name]) if abs(found[name]) < math.inf else float(found[name]) for name in names}

    here, settings, whole, rows = measured(system), dict(_settings(system)), whole_numbers(system), []
    rough = evaluate(system, names, note=lambda _: None) if is_approximate(system) else None
    smallest = min((abs(value) for value in settings.values() if value), default=Fraction(1))
    with Progress("sensitivity", len(settings)) as progress:
        for setting, value in settings.items():

            def at(step: Fraction, setting: str = setting, value: Fraction = value) -> Measures | None:
                try:
                    return measured(system.replace({setting: value + step}))
                except RPGTError:
                    return None

            parameter = _Parameter(at, here, abs(value) or min(smallest, Fraction(1)), exact)
            if setting in whole or not rough:
                slopes = parameter.step() if setting in whole else parameter.slopes()
            else:
                slopes = _long_steps(system, names, setting, value, rough)
            if slopes and setting not in whole and not rough:
                slopes = parameter.widened(slopes, max(Fraction(1), *map(abs, settings.values())))
            for name in names:
                missing = "cannot be varied alone" if slopes is None or name in parameter.finite else "infinite"
                if _is_undefined(here[name]):
                    missing = "the measure has no value"
                slope = (slopes or {}).get(name, _Slope(math.nan, missing))
                elasticity = _elasticity(slope.value, value, here[name])
                error = abs(_elasticity(slope.error, value, here[name]))
                rows.append(_Row(setting, name, slope.value, elasticity, slope.note, error))
            progress.advance(1)
    if jumps := dict.fromkeys(row.parameter for row in rows if row.note == _JUMP):
        warn(f"some measures jump as soon as {listed(jumps)} moves, because an arc appears; they have no derivative")
    ranking = [row for name in names for row in _ranked([row for row in rows if row.measure == name])]
    return pd.DataFrame(ranking, columns=_Row._fields).drop(columns="elasticity_error")
