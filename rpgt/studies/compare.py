"""Several designs side by side, and the parameter values at which one overtakes another."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import optimize

from rpgt import limits
from rpgt.analysis.results import units_of
from rpgt.analysis.steady.solve import independent_system, solution_of
from rpgt.errors import LimitError, RPGTError, listed
from rpgt.model.expressions.values import number
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, model_of
from rpgt.model.system import System
from rpgt.studies.break_even import with_dips
from rpgt.studies.points import PointSolver, at_point
from rpgt.studies.ranges import Range, ranges_of
from rpgt.studies.sweep import axes_of, sweep
from rpgt.tasks import Progress

Axes = dict[str, tuple[np.ndarray, dict[str, str]]]  # by column: its values, and each model's own name for it


def _systems(models: object) -> dict[str, System]:
    models = {models.name or "model": models} if isinstance(models, Model) else models
    if not isinstance(models, Mapping) or not models:
        raise RPGTError('give the models by name, as in {"A": a, "B": b}')
    systems = {str(name): independent_system(model) for name, model in models.items()}
    if len(units := {system.time_unit for system in systems.values()} - {""}) > 1:
        raise RPGTError(
            f"the models have different units of time ({listed(sorted(units))}); give them all one `time_unit`"
        )
    return systems


def _owners(systems: dict[str, System], key: object) -> dict[str, str]:
    """Each model that has this setting, with its own spelling. At least one must."""
    found = {}
    for name, system in systems.items():
        with suppress(RPGTError):
            found[name] = system.setting_name(key)
    if not found:
        next(iter(systems.values())).setting_name(key)
    return found


def _axes(systems: dict[str, System], over: object) -> Axes:
    if not isinstance(over := over or {}, Mapping):
        raise RPGTError('`over` takes values for parameters, as in {"alpha": [0.1, 0.2]}')
    axes = {}
    for key, given in over.items():
        first, column = next(iter((owners := _owners(systems, key)).items()))
        if column in axes:
            raise RPGTError(f"{column} is swept twice")
        axes[column] = (axes_of(systems[first], {column: given})[column], owners)
    if np.prod([float(len(values)) for values, _ in axes.values()]) * len(systems) > limits.SWEEP_POINTS:
        raise LimitError(f"the grid has more than {limits.SWEEP_POINTS:,} points; use fewer values")
    return axes


def _measures(systems: dict[str, System], wanted: object) -> dict[str, list[str]]:
    """Each model's own spelling of the measures; by default, of those that all of them have."""
    if wanted is None:
        wanted = [
            name
            for name in measure_names(next(iter(systems.values())))
            if all(own.names.kind(name) == "measure" for own in systems.values())
        ]
    found = {}
    for name, system in systems.items():
        with at_point({"model": name}):
            found[name] = measure_names(system, wanted)
    return found


def compare(
    models: Mapping[str, Model], over: Mapping[str, object] | None = None, measures: object = None
) -> pd.DataFrame:
    """A sweep's table for several models, with a first column `model`. A parameter applies to each model that has
    it."""
    systems = _systems(models)
    axes, names, tables, worst = _axes(systems, over), _measures(systems, measures), [], 0.0
    columns, shape = next(iter(names.values())), [len(values) for values, _ in axes.values()]
    if not columns:
        raise RPGTError("name one or more measures to compare")
    if "model" in (*axes, *columns):
        raise RPGTError("`model` is the name of the table's first column; rename that parameter or measure")
    grid = dict(
        zip(axes, (own.ravel() for own in np.meshgrid(*(values for values, _ in axes.values()), indexing="ij")))
    )
    for name, system in systems.items():
        own = {owners[name]: values for values, owners in axes.values() if name in owners}
        with at_point({"model": name}):
            found = sweep(model_of(system), own, names[name]) if own else solution_of(system, names[name])
        worst = max(
            worst, found.attrs.get("error", 0) if isinstance(found, pd.DataFrame) else max(found.error.values())
        )
        sizes = [len(values) if name in owners else 1 for values, owners in axes.values()]
        values = {
            column: np.broadcast_to(np.reshape(np.asarray(found[measure]), sizes), shape).ravel()
            for column, measure in zip(columns, names[name])
        }
        tables.append(pd.DataFrame({"model": name, **grid, **values}))
    table = pd.concat(tables, ignore_index=True)
    table.attrs.update(swept=["model", *axes], **({"error": worst} if worst > 1e-8 else {}))
    table.attrs.update(units_of(next(iter(systems.values())), columns).as_attrs())
    return table


class _Curve:
    """A measure against one parameter, which its model need not have."""

    def __init__(self, points: PointSolver | None, parameter: str | None, level: float = 0) -> None:
        self.points, self.parameter = points, parameter
        self.level = points.one({})[0] if points and not parameter else level

    def __call__(self, x: np.ndarray) -> np.ndarray:
        found = (
            self.points.many({self.parameter: x})[0] if self.points and self.parameter else np.full(len(x), self.level)
        )
        return np.asarray(np.clip(found, -1e300, 1e300))


def _crossings(
    first: _Curve, second: _Curve, span: Range, values: dict[_Curve, np.ndarray], x: np.ndarray
) -> Iterator[tuple[float, float]]:
    """Each crossing, with the first curve's lead below it. If there is none, NaN with its lead throughout."""
    blur = max(1e-12, *(2 * own.points.worst for own in (first, second) if own.points))

    def lead(at: float) -> float:
        return float(first(np.array([at]))[0] - second(np.array([at]))[0])

    y = values[first] - values[second]
    x, y = with_dips(x, np.where(np.abs(y) > blur * np.abs(values[first]), y, 0), lead, max(1e-9, 1e3 * blur), 20)
    x, y = x[y != 0], y[y != 0]
    changes = np.flatnonzero(np.diff(np.sign(y)))
    for k in changes:
        yield float(optimize.brentq(lead, x[k], x[k + 1], xtol=blur / 1e3 * (x[k + 1] - x[k]), maxiter=500)), y[k]
    yield from [(np.nan, y[0] if len(y) else 0)] * (not len(changes))


def cut_offs(
    models: Mapping[str, Model],
    measure: str,
    vary: Mapping[str, object],
    over: Mapping[str, object] | None = None,
    level: float | str = 0,
) -> pd.DataFrame:
    """Every value of one parameter at which two models' measures cross, with `higher_below` and `higher_above`.

    One model alone crosses `level`, and the other name is then "level". A pair that does not cross has one row with
    no value, and its higher model on both sides.
    """
    systems = _systems(models)
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise RPGTError('`vary` takes the range of one parameter, as in {"lambda": (0.001, 0.1)}')
    ((key, bounds),), axes, names = vary.items(), _axes(systems, over), _measures(systems, [measure])
    first = next(iter(owners := _owners(systems, key)))
    ((column, span),) = ranges_of(systems[first], {key: bounds}).items()
    if span.whole or column in axes:
        raise RPGTError(
            f"{column} is a whole number, so compare over its values"
            if span.whole
            else f"{column} cannot be both varied and in `over`"
        )
    rows, grid = [], list(itertools.product(*(values.tolist() for values, _ in axes.values())))
    with Progress("cut-offs", len(grid)) as progress:
        for point in grid:
            curves = {}
            for name, system in systems.items():
                with at_point({"model": name}):
                    own = system.replace(
                        {spelt[name]: value for (_, spelt), value in zip(axes.values(), point) if name in spelt}
                    )
                    curves[name] = _Curve(PointSolver(own, names[name]), owners.get(name))
            if len(curves) == 1:
                curves["level" + "'" * ("level" in curves)] = _Curve(
                    None, None, number(level, "the level", systems[first].names)
                )
            x = span.grid(9 if any(own.points and own.points.approximate for own in curves.values()) else 257)
            values, found = {curve: curve(x) for curve in curves.values()}, []
            for a, b in itertools.combinations(curves, 2):
                for value, lead in _crossings(curves[a], curves[b], span, values, x):
                    below, above = (a, b) if lead > 0 else (b, a)
                    found.append(
                        (
                            *point,
                            value,
                            *((below, above) if value == value else (below, below) if lead else (None, None)),
                            (a, b),
                        )
                    )
            rows += sorted(found, key=lambda row: np.nan_to_num(row[-4], nan=np.inf))
            progress.advance(1)
    table = pd.DataFrame([row[:-1] for row in rows], columns=[*axes, column, "higher_below", "higher_above"])
    table.attrs.update(
        pairs=[row[-1] for row in rows],
        measure=names[first][0],
        range=span[:2],
        level=level,
        digits=4 if len(x) < 50 else 6,
    )
    return table


def with_settings(models: Mapping[str, Model], settings: Mapping[str, object]) -> dict[str, Model]:
    """Each model with those of the settings that it has."""
    owners = {key: _owners(_systems(models), key) for key in settings}
    return {
        name: model.replace({key: value for key, value in settings.items() if name in owners[key]})
        for name, model in models.items()
    }


def across_range(models: Mapping[str, Model], found: pd.DataFrame, over: Mapping[str, object]) -> pd.DataFrame:
    """The curves on which some cut-offs lie, through those points themselves."""
    varied, (low, high) = found.columns[-3], found.attrs["range"]
    even = (np.geomspace if 0 < 100 * low < high else np.linspace)(low, high, 45 if found.attrs["digits"] > 4 else 9)
    return compare(
        models,
        {**over, varied: np.union1d([float(f"{x:.3g}") for x in even[1:-1]], [low, high, *found[varied].dropna()])},
        [found.attrs["measure"]],
    )
