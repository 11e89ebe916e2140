"""Running the studies of a report, whether the model declares them or the report's arguments ask for them.

There is a function for each kind of study, and `_RUNNERS` lists them. Each imports its analysis when it is called,
because the analyses load pandas and parts of SciPy.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from rpgt import limits
from rpgt.analysis.results import Note
from rpgt.documents.greek import GREEK
from rpgt.errors import RPGTError, unknown, warn
from rpgt.model.clock_ages import clock_age_warnings
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX
from rpgt.model.fields import as_truth
from rpgt.model.grids import family_axes_of
from rpgt.model.measures import linear_form
from rpgt.model.particular import misspelling_warnings
from rpgt.model.study import Study
from rpgt.model.system import System
from rpgt.model.variants import variant_of

if TYPE_CHECKING:
    from rpgt.analysis.derivation.outputs.results import Case
    from rpgt.analysis.simulation.result import SimulatedCurves, SimulationResult
    from rpgt.studies.break_even import BreakEvenResult
    from rpgt.studies.compare import ComparisonResult
    from rpgt.studies.cut_offs import CutOffsResult
    from rpgt.studies.optimize import OptimumResult
    from rpgt.studies.profiles import Profile
    from rpgt.studies.sensitivity import SensitivityFamily, SensitivityResult
    from rpgt.studies.sweep import SweepResult
    from rpgt.studies.transient import TransientFamily

_DEFAULT_SEED = 1  # any fixed number would do; it makes a report the same on every run
_DEFAULT_PRECISION = 0.01  # as in `rpgt.simulate`

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class StudyResult(Generic[Outcome]):
    """What one study gave.

    Attributes
    ----------
    study : Study
        The study.
    system : System
        The model on which it ran, which its options `set`, `initial` and `restart` may have changed.
    outcome : object
        The result of the analysis, whose type depends on the kind of study. It is None if the study was left out.
    with_pictures : bool
        Whether the study is to be shown with its figures.
    omitted_because : str
        Why the study could not be run. It is empty if the study was run.
    """

    study: Study
    system: System
    outcome: Outcome
    with_pictures: bool = True
    omitted_because: str = ""


class OptimumOutcome(NamedTuple):
    """An optimum, the value and the relative error bound of each measure there, and the curves on which it lies."""

    optimum: "OptimumResult"
    values: Mapping[str, float]
    errors: Mapping[str, float]
    profiles: Sequence["Profile"]


class BreakEvenOutcome(NamedTuple):
    """A break-even point, and the curve on which it lies."""

    break_even: "BreakEvenResult"
    profiles: Sequence["Profile"]


class ComparisonOutcome(NamedTuple):
    """The settings of each design by its name, and the designs' measures or their cut-off points or both."""

    designs: Mapping[str, Mapping[str, str]]
    curves: "ComparisonResult | None"
    cut_offs: "CutOffsResult | None"


def run_declared_studies(
    system: System, measures: Sequence[str], with_pictures: bool, only: Sequence[str] | None = None
) -> list[StudyResult[Any]]:
    """Run the model's studies in the order of its file, or `only` those with these names.

    The user may have changed the model since its studies were written, for example with `--set`. A study that cannot be
    run is therefore left out with a warning, unless it is named in `only`.
    """
    for name in only or ():
        if name not in system.studies:
            raise RPGTError(unknown("study", name, system.studies))

    results = []
    for name, study in system.studies.items():
        if only is not None and name not in only:
            continue
        try:
            results.append(run_study(system, study, measures, with_pictures))
        except RPGTError as error:
            if only is not None:
                raise type(error)(f"{study.place}: {error}") from None
            warn(f"{study.place} is left out of the report: {error}")
            results.append(StudyResult(study, system, None, with_pictures, omitted_because=str(error)))
    return results


def run_study(system: System, study: Study, measures: Sequence[str], with_pictures: bool = True) -> StudyResult[Any]:
    """Run one study, and issue its warnings. `measures` are those of the report, for a study that names none."""
    if study.kind != "case":  # a particular case applies its own settings, since they may bring in new symbols
        system = variant_of(system, study.options)
    task = _Task(study, system, list(study.measures or measures), with_pictures)
    if "restart" in study.options:
        task.warn(clock_age_warnings(system))
    return StudyResult(study, system, _RUNNERS[study.kind](task), with_pictures)


class _Task(NamedTuple):
    """A study, with the model and the measures for which it is to be run."""

    study: Study
    system: System
    measures: list[str]
    with_pictures: bool

    @property
    def options(self) -> Mapping[str, Any]:
        return self.study.options

    @property
    def searched_measure(self) -> str:
        """The one measure of a search for a break-even or cut-off point."""
        return self.study.measures[0] if self.study.measures else "profit"

    def warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            warn(f"{self.study.place}: {message}" if self.study.place else message)

    def warn_of(self, notes: Iterable[Note]) -> None:
        self.warn(note.text for note in notes)


def _case(task: _Task) -> "Case":
    from rpgt.analysis.derivation.outputs.particular_cases import particular_case

    case = particular_case(task.system, task.measures, task.options["set"])
    task.warn(misspelling_warnings(task.system, case.new_symbols, letter_names=GREEK.values()))
    return case


def _sweep(task: _Task) -> "SweepResult":
    from rpgt.studies.sweep import sweep_of

    sweep = sweep_of(task.system, task.options["over"], task.measures)
    task.warn_of(sweep.notes)
    return sweep


def _measures_in_time(system: System, measures: Iterable[str]) -> list[str]:
    """Return the measures that are functions of time: those that are linear in the steady-state measures."""
    return [name for name in measures if linear_form(system, system.values, name) is not None]


def _transient(task: _Task) -> "TransientFamily":
    """Return the columns that the study names, or else the reliability and every transient and cumulative value."""
    from rpgt.studies.families import points_of, system_at
    from rpgt.studies.transient import transient_of

    over = task.options.get("over")
    columns = list(task.study.measures)
    if not columns:
        # A coefficient of a measure may have values only in the grid. Any point shows whether the measure is linear.
        first_point = points_of(family_axes_of(task.system, over))[0]
        measures = _measures_in_time(system_at(task.system, first_point), task.measures)
        columns = ["reliability", *measures, *(name + CUMULATIVE_SUFFIX for name in measures)]
    with_states = as_truth(task.options.get("states", False))
    transient = transient_of(task.system, task.options["times"], with_states, columns, only_asked=True, over=over)
    task.warn_of(transient.notes)
    if not (as_truth(task.options.get("formula", False)) or "terms" in task.options):
        return transient

    from rpgt.studies.formulas_in_time import time_formulas_of

    terms = task.options.get("terms", "numbers")
    formulas = time_formulas_of(task.system, transient.values, terms, transient.times, over)
    task.warn_of(formulas.notes)
    return replace(transient, formulas=formulas)


def _sensitivity(task: _Task) -> "SensitivityResult | SensitivityFamily":
    from rpgt.studies.sensitivity import sensitivity_over

    sensitivities = sensitivity_over(task.system, task.measures, task.options.get("over"))
    task.warn_of(sensitivities.notes)
    return sensitivities


def _profiles(task: _Task, measure: str, point: Mapping[str, float]) -> Sequence["Profile"]:
    """Return the curves of a measure through a point, which only a figure needs."""
    from rpgt.studies.profiles import profiles_of

    return profiles_of(task.system, measure, task.options["over"], point) if task.with_pictures else ()


def _optimize(task: _Task) -> OptimumOutcome:
    from rpgt.studies.optimize import optimum_of

    options = task.options
    optimum = optimum_of(
        task.system, options.get("maximize"), options.get("minimize"), options["over"], options.get("subject-to", ())
    )
    task.warn_of(optimum.notes)
    measures = dict.fromkeys([optimum.measure, *task.measures])
    return OptimumOutcome(
        optimum,
        values={name: optimum.solution[name] for name in measures},
        errors={name: optimum.solution.error[name] for name in measures},
        profiles=_profiles(task, optimum.measure, optimum.parameters),
    )


def _break_even(task: _Task) -> BreakEvenOutcome:
    from rpgt.studies.break_even import break_even_of

    crossing = break_even_of(task.system, task.searched_measure, task.options["over"], task.options.get("level", 0))
    return BreakEvenOutcome(crossing, _profiles(task, crossing.measure, {crossing.parameter: crossing.value}))


def _compare(task: _Task) -> ComparisonOutcome:
    """Compare several cases with each other, one case with the model as it stands, or the model with a level."""
    from rpgt.studies.compare import comparison_of, curves_through
    from rpgt.studies.cut_offs import cut_offs_of

    cases = list(task.options.get("case", ()))
    if len(cases) < 2:
        cases.insert(0, {})
    designs = {f"design {number}": settings for number, settings in enumerate(cases, start=1)}
    systems = {name: task.system.replace(settings) for name, settings in designs.items()}
    grid = task.options.get("over")

    cut_offs = None
    curves = None
    if "cut-off" in task.options:
        level = task.options.get("level", 0)
        cut_offs = cut_offs_of(systems, task.searched_measure, task.options["cut-off"], grid, level)
        if task.with_pictures and len(systems) > 1:
            curves = curves_through(systems, cut_offs, grid)
    else:
        curves = comparison_of(systems, grid, task.measures)
    if curves is not None:
        task.warn_of(curves.notes)
    return ComparisonOutcome(designs, curves, cut_offs)


def _simulate(task: _Task) -> "SimulationResult | SimulatedCurves":
    from rpgt.analysis.simulation.result import SimulatedCurves
    from rpgt.analysis.simulation.simulate import run_simulation

    options = task.options
    measures = task.measures
    if "times" in options and not task.study.measures:
        measures = ["reliability", *_measures_in_time(task.system, task.measures)]
    estimates = run_simulation(
        task.system,
        int(options.get("seed", _DEFAULT_SEED)),
        precision=options.get("precision", _DEFAULT_PRECISION),
        budget=options.get("budget", limits.SIMULATED_EVENTS),
        measures=measures,
        times=options.get("times"),
    )
    task.warn_of(estimates.notes)
    if not isinstance(estimates, SimulatedCurves):
        return estimates
    # The simulator adds the curves from which these are computed. It gives a count only as its cumulative value.
    columns = [name if name in estimates.bands else name + CUMULATIVE_SUFFIX for name in measures]
    return replace(estimates, bands={name: estimates.bands[name] for name in columns if name in estimates.bands})


_RUNNERS: dict[str, Callable[[_Task], object]] = {
    "case": _case,
    "sweep": _sweep,
    "transient": _transient,
    "sensitivity": _sensitivity,
    "optimize": _optimize,
    "break-even": _break_even,
    "compare": _compare,
    "simulate": _simulate,
}
