"""The kinds of study that a model can declare, with the options of each.

The options are those of the command of the same name. A new kind needs an entry here, one in
`reports/study_results.py` that runs it, and one in `reports/study_sections/outline.py` that describes it.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from rpgt.errors import RPGTError
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, TRANSIENT_ONLY
from rpgt.model.fields import Parsed
from rpgt.model.grids import axes_of, family_axes_of
from rpgt.model.measures import linear_form, measure_names
from rpgt.model.reading import study_options as read
from rpgt.model.study import Study
from rpgt.model.system import System

OptionReader = Callable[[System, Parsed], Parsed]

# The options that change the model before a study is run. Every command has them.
VARIANT_OPTIONS: dict[str, OptionReader] = {"set": read.settings, "initial": read.initial, "restart": read.truth}


class Kind(NamedTuple):
    """What a kind of study accepts, besides `measures` and `caption`.

    `options` has the function that reads each option. `check` raises an error if the options, each of which is valid by
    itself, do not fit together.
    """

    options: Mapping[str, OptionReader]
    required: tuple[str, ...] = ()
    check: Callable[[System, Study], None] | None = None


def _check_sweep(system: System, study: Study) -> None:
    if study.options.get("plot") != "heatmap":
        return
    varied = [axis for axis in axes_of(system, study.options["over"]).values() if len(set(axis)) > 1]
    if len(varied) != 2 or any(axis.dtype == object for axis in varied):
        raise RPGTError("a heat map needs a sweep over exactly two numeric parameters")


def _check_curves(system: System, study: Study) -> None:
    """Refuse a measure that has no value at a time t."""
    if "times" not in study.options:
        return
    for column in study.measures:
        measure = column.removesuffix(CUMULATIVE_SUFFIX)
        if measure in TRANSIENT_ONLY:
            continue
        try:
            is_linear = linear_form(system, system.values, measure) is not None
        except RPGTError:  # a coefficient has no value yet
            continue
        if not is_linear:
            raise RPGTError(
                f"{measure} is not a function of time; only the reliability, the steady-state measures and "
                "expressions that are linear in those are"
            )


def _check_transient(system: System, study: Study) -> None:
    _check_curves(system, study)
    time_count = len(system.times(study.options["times"]))
    family_axes_of(system, study.options.get("over"), time_count)  # raises an error if the grid is too large


def _check_sensitivity(system: System, study: Study) -> None:
    family_axes_of(system, study.options.get("over"))  # raises an error if the grid is too large


def _check_optimum(system: System, study: Study) -> None:
    if ("maximize" in study.options) == ("minimize" in study.options):
        raise RPGTError("give exactly one of `maximize` and `minimize`, with the name of a measure")


def _check_one_measure(system: System, study: Study) -> None:
    """Check a search for the point at which a measure crosses a level. By default, that measure is the profit."""
    if len(study.measures) > 1:
        raise RPGTError("the search is for one measure at a time; name only one")
    if not study.measures:
        try:
            measure_names(system, "profit")
        except RPGTError:
            raise RPGTError("give `measure`, since the model has no measure named profit") from None


def _check_comparison(system: System, study: Study) -> None:
    options = study.options
    if "case" not in options and "cut-off" not in options:
        raise RPGTError("give `case`, with the values of each design, or `cut-off`, with the range of a parameter")
    if "level" in options and "case" in options:
        raise RPGTError("`level` is for `cut-off` without `case`; designs are compared with each other")
    if "cut-off" in options:
        _check_one_measure(system, study)
        (parameter,) = options["cut-off"]
        if parameter in options.get("over", ()):
            raise RPGTError(f"{parameter} cannot be in both `cut-off` and `over`")


KINDS = {
    "case": Kind({"set": read.settings}, required=("set",)),
    "sweep": Kind({**VARIANT_OPTIONS, "over": read.grid, "plot": read.plot}, ("over",), _check_sweep),
    "transient": Kind(
        {
            **VARIANT_OPTIONS,
            "times": read.times,
            "states": read.truth,
            "over": read.grid,
            "formula": read.truth,
            "terms": read.terms,
        },
        ("times",),
        _check_transient,
    ),
    "sensitivity": Kind({**VARIANT_OPTIONS, "over": read.grid}, check=_check_sensitivity),
    "optimize": Kind(
        {
            **VARIANT_OPTIONS,
            "maximize": read.measure,
            "minimize": read.measure,
            "over": read.ranges,
            "subject-to": read.constraints,
        },
        ("over",),
        _check_optimum,
    ),
    "break-even": Kind({**VARIANT_OPTIONS, "over": read.one_range, "level": read.level}, ("over",), _check_one_measure),
    "compare": Kind(
        {**VARIANT_OPTIONS, "case": read.cases, "over": read.grid, "cut-off": read.one_range, "level": read.level},
        check=_check_comparison,
    ),
    "simulate": Kind(
        {**VARIANT_OPTIONS, "times": read.times, "seed": read.seed, "precision": read.precision, "budget": read.budget},
        check=_check_curves,
    ),
}
