"""What `compare` and `cut_offs` share: several named models (the designs), with their settings and measures.

A setting is a parameter, a clock, or one argument of a clock. It applies to each model that has it. Two models may
spell one name differently, as "alpha" and "α", so each name is kept with every model's spelling of it.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rpgt import limits
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import MeasureNames, Settings
from rpgt.errors import LimitError, RPGTError, listed
from rpgt.model.expressions.names import canonical
from rpgt.model.grids import axes_of
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.points import at_point

# The frozen form of each model, by the model's name.
Systems = Mapping[str, System]


class SharedAxis(NamedTuple):
    """The values that one setting takes in a grid, and its spelling in each model that has it."""

    values: np.ndarray
    spellings: dict[str, str]


def systems_of(models: Mapping[str, Model] | Model) -> dict[str, System]:
    """Check that some models can be compared, and return their systems by name."""
    if isinstance(models, Model):
        models = {models.name or "model": models}
    if not isinstance(models, Mapping) or not models:
        raise RPGTError('give the models by name, as in {"A": a, "B": b}')
    systems = {str(name): independent_system(model) for name, model in models.items()}

    time_units = {system.time_unit for system in systems.values() if system.time_unit}
    if len(time_units) > 1:
        raise RPGTError(
            f"the models have different units of time ({listed(sorted(time_units))}); give them all one `time_unit`"
        )
    return systems


def first_system(systems: Systems) -> System:
    """Return the system of the first model."""
    return next(iter(systems.values()))


def spellings_of(systems: Systems, key: object) -> dict[str, str]:
    """Return the spelling of a setting in each model that has it. It is an error if no model has it."""
    spellings = {}
    for model_name, system in systems.items():
        with suppress(RPGTError):  # this model has no such setting
            spellings[model_name] = system.setting_name(key)
    if not spellings:
        first_system(systems).setting_name(key)  # raises the error for an unknown name, which suggests the nearest
    return spellings


def shared_axes_of(systems: Systems, over: object) -> dict[str, SharedAxis]:
    """Check the grid that a user gave, and return its axes, each under the name in the first model that has it."""
    over = over or {}
    if not isinstance(over, Mapping):
        raise RPGTError('`over` takes values for parameters, as in {"alpha": [0.1, 0.2]}')
    axes = {}
    for key, given in over.items():
        spellings = spellings_of(systems, key)
        model_name, setting = next(iter(spellings.items()))
        if setting in axes:
            raise RPGTError(f"{setting} is swept twice")
        values = axes_of(systems[model_name], {setting: given})[setting]
        axes[setting] = SharedAxis(values, spellings)

    if math.prod(len(axis.values) for axis in axes.values()) * len(systems) > limits.SWEEP_POINTS:
        raise LimitError(f"the grid has more than {limits.SWEEP_POINTS:,} points; use fewer values")
    return axes


def measures_by_model(systems: Systems, measures: MeasureNames | None) -> dict[str, list[str]]:
    """Return each model's spelling of some measures. The default is the measures that all of the models have."""
    if measures is None:
        measures = [name for name in measure_names(first_system(systems)) if _all_have_measure(systems, name)]
    names = {}
    for model_name, system in systems.items():
        with at_point({"model": model_name}):  # an error then names the model
            names[model_name] = measure_names(system, measures)

    # V0 stands for `visits` only in a model that does not declare a V0 of its own.
    meanings = {tuple(map(canonical, spellings)) for spellings in names.values()}
    if len(meanings) > 1:
        by_model = "; ".join(f"{listed(spellings)} in {model_name}" for model_name, spellings in names.items())
        raise RPGTError(f"these names stand for different measures ({by_model}); name measures that all models have")
    return names


def _all_have_measure(systems: Systems, name: str) -> bool:
    return all(system.names.kind(name) == "measure" for system in systems.values())


def with_settings(models: Mapping[str, Model], settings: Settings) -> dict[str, Model]:
    """Return each model with those of the settings that it has. It is an error if no model has one of them."""
    spellings = {key: spellings_of(systems_of(models), key) for key in settings}
    changed = {}
    for model_name, model in models.items():
        applicable = {key: value for key, value in settings.items() if model_name in spellings[key]}
        changed[model_name] = model.replace(applicable)
    return changed
