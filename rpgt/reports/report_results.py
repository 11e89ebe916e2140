"""The first step of a report: compute everything that it will show.

The studies that the model declares, and those that the arguments of the report ask for, are all run by
`study_results.py`. It issues the warnings of each study as soon as that is done.

One calculation is left for the writing step: the plot of a transient measure that oscillates computes further points
between the given times while it is drawn.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from rpgt.analysis.derivation.outputs.methods import Methods
from rpgt.analysis.derivation.outputs.particular_cases import particular_case, results_of, true_age_case
from rpgt.analysis.derivation.outputs.results import Case, Results
from rpgt.analysis.results import warn_of
from rpgt.arguments import FilePath, Grid, MeasureNames, Series, Settings, StateName
from rpgt.model.expressions.names import TRANSIENT_ONLY
from rpgt.model.measures import applicable_measures, curve_names, measure_names
from rpgt.model.study import Study
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.outline import reserved_letters
from rpgt.reports.diagrams import DiagramResult, compute_diagram
from rpgt.reports.study_results import StudyResult, run_declared_studies, run_study

if TYPE_CHECKING:
    import pandas as pd

    from rpgt.studies.fitting.fit import FitResult


@dataclass(frozen=True)
class ReportRequest:
    """What a report is to contain. The fields are the arguments of `rpgt.report`, which documents them.

    `with_pictures` is false for a plain-text report. The work that only a picture needs is then left out.
    `only_studies` names those of the model's own studies that are to be run, and is None for all of them.
    `further_measures` are derived and computed beside `measures`, but are not added to the studies.
    """

    base: StateName | None = None
    measures: MeasureNames | None = None
    methods: Methods = ("rpgt",)
    cases: Sequence[Settings] = ()
    sweeps: Sequence[Grid] = ()
    times: Series | None = None
    sensitivity: bool = False
    optimize: Mapping[str, Any] | None = None
    break_even: Mapping[str, Any] | None = None
    records: "pd.DataFrame | FilePath | None" = None
    day_first: bool | None = None
    with_pictures: bool = True
    only_studies: Sequence[str] | None = None
    further_measures: Sequence[str] = ()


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
    true_age_case : Case or None
        If the model restarts every clock at every transition, the measures without that restart. It is None for other
        models, and if the diagram does not determine them.
    fit : FitResult or None
        The estimates from the records, if any were given.
    studies : sequence of StudyResult
        The model's own studies in the order of its file, and then those of the request, including its cases.
    """

    system: System
    measures: Sequence[str]
    derivation: Results
    diagram: DiagramResult
    staged_diagram: DiagramResult | None
    model_case: Case
    true_age_case: Case | None
    fit: "FitResult | None"
    studies: Sequence[StudyResult[Any]]


def compute_report(system: System, request: ReportRequest) -> ReportResults:
    """Return all the results of a report."""
    fit = _fit(system, request)
    if fit is not None:
        system = fit.system  # the rest of the report uses the estimates
    measures = _reported_measures(system, request)
    # The studies of the request run first, so that a mistake in one of them wastes no work.
    requested = [run_study(system, study, measures, request.with_pictures) for study in _requested_studies(request)]
    declared = run_declared_studies(system, measures, request.with_pictures, request.only_studies)

    measures = list(dict.fromkeys([*measures, *request.further_measures]))
    derivation = results_of(system, request.base, measures, request.methods)
    model_case = particular_case(system, measures)
    true_ages = true_age_case(system, measures) if system.diagram.restart else None

    studies = [*declared, *requested]
    if not derivation.by_regeneration:
        model_case = _without_kernel(model_case, derivation)
        studies = [
            replace(result, outcome=_without_kernel(result.outcome, derivation))
            if isinstance(result.outcome, Case)
            else result
            for result in studies
        ]

    typesetter = report_typesetter(derivation, studies)
    diagram_of = partial(
        compute_diagram,
        base=request.base,
        with_pictures=request.with_pictures,
        typesetter=typesetter,
        marks_base=derivation.by_regeneration,
    )
    diagram = diagram_of(system)
    staged_diagram = None
    if derivation.stages:  # `derivation.solved` is then the model with its Erlang clocks written as stages
        staged_diagram = diagram_of(derivation.solved)

    return ReportResults(
        system=system,
        measures=measures,
        derivation=derivation,
        diagram=diagram,
        staged_diagram=staged_diagram,
        model_case=model_case,
        true_age_case=true_ages,
        fit=fit,
        studies=studies,
    )


def _without_kernel(case: Case, derivation: Results) -> Case:
    """Return a case without the transition probabilities and mean times, which the state equations do not use."""
    general_clocks = derivation.by_state_equations[-1].general_clocks
    transforms = [identity for identity in case.transforms if identity.clock in general_clocks]
    return replace(case, kernel=(), needs_quadrature=False, transforms=transforms)


def report_typesetter(derivation: Results, studies: Sequence[StudyResult[Any]]) -> Typesetter:
    """Return a new typesetter for a report. It knows the new symbols of the particular cases, and so avoids them."""
    system = derivation.system
    parameters = dict(system.parameters)
    for result in studies:
        if isinstance(result.outcome, Case):
            parameters |= dict.fromkeys(result.outcome.new_symbols)
    return Typesetter(
        replace(system, parameters=parameters), letters_only=True, reserved_letters=reserved_letters(derivation)
    )


def _reported_measures(system: System, request: ReportRequest) -> list[str]:
    """Return the measures to derive, which by default are those that apply to the model.

    If times are given, the user may also name a column of the transient table. The reliability and the unreliability
    then stand for the MTSF, and the cumulative value X_total stands for X.
    """
    if request.measures is None:
        return applicable_measures(system)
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


def _requested_studies(request: ReportRequest) -> list[Study]:
    """Return the studies that the arguments of a report ask for. They have no names, and are checked when they run."""
    studies = [Study("", "case", {"set": settings}) for settings in request.cases]
    studies += [Study("", "sweep", {"over": grid}) for grid in request.sweeps]
    if request.times is not None:
        studies.append(Study("", "transient", {"times": request.times}))
    if request.sensitivity:
        studies.append(Study("", "sensitivity"))
    # A missing measure or range is passed on as empty, and the study then refuses it.
    if request.optimize is not None:
        options = {key.replace("_", "-"): value for key, value in request.optimize.items()}
        studies.append(Study("", "optimize", {"over": {}} | options))
    if request.break_even is not None:
        options = {"over": {}, **request.break_even}
        measure = options.pop("measure", "")
        studies.append(Study("", "break-even", options, measures=(measure,)))
    return studies
