"""The first step of a report: compute everything that it will show.

The functions here issue the warnings of each study as soon as it is done. The studies are imported only when they are
asked for, because they load pandas and parts of SciPy.

One calculation is left for the writing step: the plot of a transient measure that oscillates computes further points
between the given times while it is drawn.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rpgt.analysis.derivation.outputs.particular_cases import particular_case, results_of, true_age_case
from rpgt.analysis.derivation.outputs.results import Case, Results
from rpgt.analysis.results import warn_of
from rpgt.arguments import FilePath, Grid, MeasureNames, Series, Settings, StateName
from rpgt.model.expressions.names import TRANSIENT_ONLY
from rpgt.model.measures import curve_names, linear_form, measure_names
from rpgt.model.system import System
from rpgt.reports.diagrams import DiagramResult, compute_diagram

if TYPE_CHECKING:
    import pandas as pd

    from rpgt.analysis.transients.result import TransientResult
    from rpgt.studies.break_even import BreakEvenResult
    from rpgt.studies.fitting.fit import FitResult
    from rpgt.studies.optimize import OptimumResult
    from rpgt.studies.profiles import Profile
    from rpgt.studies.sensitivity import SensitivityResult
    from rpgt.studies.sweep import SweepResult


@dataclass(frozen=True)
class ReportRequest:
    """What a report is to contain. The fields are the arguments of `rpgt.report`, which documents them.

    `with_pictures` is false for a plain-text report. The work that only a picture needs is then left out.
    """

    base: StateName | None = None
    measures: MeasureNames | None = None
    method: str = "rpgt"
    cases: Sequence[Settings] = ()
    sweeps: Sequence[Grid] = ()
    times: Series | None = None
    sensitivity: bool = False
    optimize: Mapping[str, Any] | None = None
    break_even: Mapping[str, Any] | None = None
    records: "pd.DataFrame | FilePath | None" = None
    day_first: bool | None = None
    with_pictures: bool = True


@dataclass(frozen=True)
class StudyResults:
    """The results of the studies in a report. One that was not asked for is None, or empty.

    The profiles are the curves on which the optimum and the break-even point are marked: the measure across the range
    of each parameter. They are empty in a report without pictures.
    """

    sweeps: Sequence["SweepResult"] = ()
    transient: "TransientResult | None" = None
    sensitivity: "SensitivityResult | None" = None
    optimum: "OptimumResult | None" = None
    optimum_profiles: Sequence["Profile"] = ()
    break_even: "BreakEvenResult | None" = None
    break_even_profiles: Sequence["Profile"] = ()


@dataclass(frozen=True)
class ReportResults:
    """Everything that a report shows.

    Attributes
    ----------
    system : System
        The model. If records were given, its parameters have their estimates.
    measures : sequence of str
        The measures that are reported.
    derivation : Results
        The paths, circuits, transition probabilities, V factors and formulas, and the method of solution.
    diagram : DiagramResult
        The model's transition diagram.
    staged_diagram : DiagramResult or None
        The diagram with its Erlang clocks written as stages, if the derivation needs that.
    model_case : Case
        The measures under the model's own distributions and values.
    further_cases : sequence of Case
        The particular cases that were asked for.
    true_age_case : Case or None
        If the model restarts every clock at every transition, the measures without that restart. It is None for other
        models, and if the diagram does not determine them.
    fit : FitResult or None
        The estimates from the records, if any were given.
    studies : StudyResults
        The other studies.
    """

    system: System
    measures: Sequence[str]
    derivation: Results
    diagram: DiagramResult
    staged_diagram: DiagramResult | None
    model_case: Case
    further_cases: Sequence[Case]
    true_age_case: Case | None
    fit: "FitResult | None"
    studies: StudyResults


def compute_report(system: System, request: ReportRequest) -> ReportResults:
    """Return all the results of a report."""
    fit = _fit(system, request)
    if fit is not None:
        system = fit.system  # the rest of the report uses the estimates
    measures = _reported_measures(system, request)
    studies = _studies(system, measures, request)

    derivation = results_of(system, request.base, measures, request.method)
    model_case = particular_case(system, measures)
    further_cases = [particular_case(system, measures, settings) for settings in request.cases]
    true_ages = true_age_case(system, measures) if system.diagram.restart else None

    diagram = compute_diagram(system, request.base, request.with_pictures)
    staged_diagram = None
    if derivation.stages:  # `derivation.solved` is then the model with its Erlang clocks written as stages
        staged_diagram = compute_diagram(derivation.solved, request.base, request.with_pictures)

    return ReportResults(
        system=system,
        measures=measures,
        derivation=derivation,
        diagram=diagram,
        staged_diagram=staged_diagram,
        model_case=model_case,
        further_cases=further_cases,
        true_age_case=true_ages,
        fit=fit,
        studies=studies,
    )


def _reported_measures(system: System, request: ReportRequest) -> list[str]:
    """Return the measures to derive.

    If times are given, the user may also name a column of the transient table. The reliability and the unreliability
    then stand for the MTSF, and the cumulative value X_total stands for X.
    """
    if request.times is None:
        return measure_names(system, request.measures)
    measures = []
    for column in curve_names(system, request.measures):
        measures.append("mtsf" if column in TRANSIENT_ONLY else column.removesuffix("_total"))
    return list(dict.fromkeys(measures))


def _fit(system: System, request: ReportRequest) -> "FitResult | None":
    if request.records is None:
        return None
    from rpgt.studies.fitting.fit import fit_of

    fit = fit_of(system, request.records, day_first=request.day_first)
    warn_of(fit.notes)
    return fit


def _studies(system: System, measures: list[str], request: ReportRequest) -> StudyResults:
    """Run each study that the request asks for."""
    sweeps = []
    for grid in request.sweeps:
        from rpgt.studies.sweep import sweep_of

        sweep = sweep_of(system, grid, measures)
        warn_of(sweep.notes)
        sweeps.append(sweep)

    transient = None
    if request.times is not None:
        transient = _transient(system, request.times, measures)
        warn_of(transient.notes)

    sensitivity = None
    if request.sensitivity:
        from rpgt.studies.sensitivity import sensitivity_of

        sensitivity = sensitivity_of(system, measures)
        warn_of(sensitivity.notes)

    optimum = None
    optimum_profiles: Sequence[Profile] = ()
    if request.optimize is not None:
        from rpgt.studies.optimize import optimum_of
        from rpgt.studies.profiles import profiles_of

        optimum = optimum_of(system, **request.optimize)
        warn_of(optimum.notes)
        if request.with_pictures:
            bounds = request.optimize["over"]
            optimum_profiles = profiles_of(system, optimum.measure, bounds, optimum.parameters)

    crossing = None
    crossing_profiles: Sequence[Profile] = ()
    if request.break_even is not None:
        from rpgt.studies.break_even import break_even_of
        from rpgt.studies.profiles import profiles_of

        # A missing measure or range is passed on as empty, and the study then refuses it.
        bounds = request.break_even.get("over", {})
        measure = request.break_even.get("measure", "")
        crossing = break_even_of(system, measure, bounds, request.break_even.get("level", 0))
        if request.with_pictures:
            point = {crossing.parameter: crossing.value}
            crossing_profiles = profiles_of(system, crossing.measure, bounds, point)

    return StudyResults(
        sweeps=sweeps,
        transient=transient,
        sensitivity=sensitivity,
        optimum=optimum,
        optimum_profiles=optimum_profiles,
        break_even=crossing,
        break_even_profiles=crossing_profiles,
    )


def _transient(system: System, times: Series, measures: list[str]) -> "TransientResult":
    """Return the reliability, and the transient and cumulative values of each measure that has them."""
    from rpgt.analysis.transients.transient import solve_transient

    # A measure is a function of time only if it is linear in the steady-state measures. The MTSF and the MTBF are not.
    linear_measures = [name for name in measures if linear_form(system, system.values, name) is not None]
    totals = [f"{name}_total" for name in linear_measures]
    return solve_transient(system, times, measures=["reliability", *linear_measures, *totals], only_asked=True)
