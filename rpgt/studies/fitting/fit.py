"""`fit`: estimates of a model's parameters and measures, with their intervals, from records."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Note, NoteKind, Units, units_of, warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import FilePath, MeasureNames, Value
from rpgt.errors import MissingValueError, RPGTError, quoted
from rpgt.formats.records import Log, read_records
from rpgt.model.expressions.values import number
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, model_of
from rpgt.model.system import System
from rpgt.studies.fitting.estimates import Estimate, maximum_likelihood_estimates
from rpgt.studies.fitting.evidence import Evidence, evidence_of_times
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.log_evidence import evidence_of_log
from rpgt.studies.fitting.posterior import posterior_estimates, read_priors
from rpgt.studies.fitting.ranking import Ranking, ranking_of
from rpgt.studies.points import PointSolver
from rpgt.studies.settings import parameters_of_clock

# The significant digits with which the estimates are written into the fitted model.
_DIGITS = 12
_DIGITS_WITH_SUMS = 16  # probabilities that must sum to 1 have to do so after rounding too


@dataclass(frozen=True)
class Fit:
    """The estimates that `fit` made.

    Attributes
    ----------
    model : Model
        The model with the estimates as its values.
    parameters : pandas.DataFrame
        The columns `estimate`, `low` and `high`, indexed by the name of the parameter. `attrs` has the `level` of the
        intervals, and `posterior`, which says whether they are credible intervals.
    measures : pandas.DataFrame
        The same columns for the measures.
    laws : mapping of str to pandas.DataFrame
        For each observed clock that is not a fixed time, a ranking of distributions with the best first. The columns
        are `law` (the family), `fitted`, `log_likelihood`, `parameters` (how many were estimated), `aic`, and `delta`
        (the AIC minus the lowest). `attrs` has the numbers of `events` and of `censored` times, the `curves` of the
        probability plot, and a `verdict` if the model's family fits clearly worse than the best.

    Examples
    --------
    >>> import rpgt
    >>> import pandas as pd
    >>> pump = {"pump": {"failure": "life", "repair": 1}}
    >>> model = rpgt.from_units(pump, clocks={"life": "weibull(shape=2, scale=100)"})
    >>> result = rpgt.fit(model, pd.DataFrame({"of": "life", "time": [40, 70, 90, 110, 160]}))
    >>> list(result.parameters.index)
    ['life.shape', 'life.scale']
    >>> result.laws["life"].attrs["events"]
    5
    """

    model: Model
    parameters: pd.DataFrame
    measures: pd.DataFrame
    laws: Mapping[str, pd.DataFrame] = field(repr=False)


@dataclass(frozen=True)
class FitResult:
    """The estimates from some records.

    Attributes
    ----------
    system : System
        The model with the estimates as its values.
    parameters, measures : mapping of str to Estimate
        The estimates with their intervals.
    level : float
        The level of the intervals, such as 0.95.
    is_posterior : bool
        Whether they are posterior means with credible intervals, and not maximum-likelihood estimates.
    rankings : mapping of str to Ranking
        The distributions that fit each observed clock.
    units : Units
        The units of the measures.
    notes : tuple of Note
        The warnings, including the `poor_fit` of each ranking.
    """

    system: System
    parameters: Mapping[str, Estimate]
    measures: Mapping[str, Estimate]
    level: float
    is_posterior: bool
    rankings: Mapping[str, Ranking]
    units: Units
    notes: tuple[Note, ...]

    def to_fit(self) -> Fit:
        """Return the object that `fit` gives."""
        parameters = _table(self.parameters)
        parameters.attrs.update(level=self.level, posterior=self.is_posterior)
        measures = _table(self.measures)
        measures.attrs.update(self.units.as_attrs())
        rankings = {clock: ranking.to_frame() for clock, ranking in self.rankings.items()}
        return Fit(model_of(self.system), parameters, measures, rankings)


def _table(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    return pd.DataFrame(
        [tuple(estimate) for estimate in estimates.values()],
        index=pd.Index(list(estimates), name="name"),
        columns=["estimate", "low", "high"],
        dtype=float,
    )


def fit(
    model: Model,
    records: pd.DataFrame | FilePath,
    priors: Mapping[str, str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
    day_first: bool | None = None,
) -> Fit:
    """Estimate a model's parameters and measures from records.

    The parameters that the records bear on are estimated by maximum likelihood, with profile-likelihood intervals. The
    others keep their values. In `weibull(shape=2, scale=100)`, both numbers are estimated. To hold the shape at 2,
    write `weibull(shape=2, scale=c)`: then only `c` is estimated.

    Parameters
    ----------
    model : Model
        The model. Its values are where the search starts.
    records : pandas.DataFrame or path
        A table, or a CSV or Excel file, of one of two shapes. Times have the columns `of` (a clock, or a parameter that
        is a rate) and `time`, and optionally `censored` and `count`. A log has the `time` at which each `state` was
        entered, and optionally the `system` that was observed.
    priors : mapping of str to str, optional
        Prior distributions of parameters, as in {"lambda": "gamma(shape=2, rate=100)"} or {"p": "beta(a=2, b=8)"}. With
        any prior, the results are posterior means and credible intervals. A parameter without one gets a flat prior in
        its logarithm, or in its log-odds if it is a probability.
    level : float, default 0.95
        The level of the intervals.
    seed : int, optional
        The seed for sampling the posterior. It is used only with priors.
    day_first : bool, optional
        Whether a date such as 03/04/2025 has the day first. It is needed only if no date in the log settles that.

    Returns
    -------
    Fit
        The fitted `model`, the tables `parameters` and `measures`, and a ranking of distributions for each clock.

    Raises
    ------
    RPGTError
        If the records cannot be read, contradict the diagram, or do not determine the parameters.

    Warns
    -----
    RPGTWarning
        If another family of distributions fits a clock clearly better than the model's, or if the records look wrong.

    Examples
    --------
    Three failures in 600 hours of operation give a failure rate of 1/200.

    >>> import rpgt
    >>> import pandas as pd
    >>> model = rpgt.from_units({"pump": {"failure": "a", "repair": "b"}}, parameters={"a": 0.01, "b": 1})
    >>> records = pd.DataFrame({"of": "a", "time": [50, 100, 150, 300], "censored": [False, False, False, True]})
    >>> rpgt.fit(model, records).parameters.round(4).loc["a"].to_dict()
    {'estimate': 0.005, 'low': 0.0012, 'high': 0.013}
    """
    result = fit_of(independent_system(model), records, priors, level, seed, day_first)
    warn_of(result.notes)
    return result.to_fit()


def fit_of(
    system: System,
    records: pd.DataFrame | FilePath,
    priors: Mapping[str, str] | None = None,
    level: Value = 0.95,
    seed: int | None = None,
    day_first: bool | None = None,
    measures: MeasureNames | None = None,
    encoding: str | None = None,
) -> FitResult:
    """Fit a model, as `fit` does. `measures` picks the measures to estimate, and `encoding` is that of the file.

    Faults in the records are warned of as they are read, since they may explain a refusal. All else is in the notes.
    """
    require_seed(seed)
    level = checked_level(level)
    table = read_records(system, records, day_first, encoding)
    evidence = evidence_of_log(system, table) if isinstance(table, Log) else evidence_of_times(system, table)
    names = measure_names(system, measures)
    estimation = estimate(system, evidence, names, priors, level, np.random.default_rng(seed))
    likelihood = estimation.likelihood

    digits = _DIGITS_WITH_SUMS if likelihood.complements else _DIGITS  # a complement is 1 minus other probabilities
    fitted_system = system.replace({name: f"{row.value:.{digits}g}" for name, row in estimation.parameters.items()})
    rankings = {}
    for clock, sample in evidence.samples.items():
        if not fitted_system.clocks[clock].fixed:  # a fixed time has no distribution to choose
            estimated = parameters_of_clock(likelihood.system, clock).intersection(estimation.parameters)
            rankings[clock] = ranking_of(fitted_system, clock, sample, len(estimated))

    poor_fits = [ranking.poor_fit for ranking in rankings.values() if ranking.poor_fit]
    in_model_order = [name for name in likelihood.system.parameters if name in estimation.parameters]
    return FitResult(
        system=fitted_system,
        parameters={name: estimation.parameters[name] for name in in_model_order},
        measures=estimation.measures,
        level=level,
        is_posterior=bool(priors),
        rankings=rankings,
        units=units_of(fitted_system, estimation.measures),
        notes=(*estimation.notes, *poor_fits),
    )


def require_seed(seed: object) -> None:
    """Raise an error unless the seed is None or a whole number from 0."""
    if seed is not None and (not isinstance(seed, numbers.Integral) or int(seed) < 0):
        raise RPGTError(f"the seed must be a whole number from 0, not {quoted(seed)}")


def checked_level(level: Value) -> float:
    """Return the level of the intervals as a number between 0 and 1."""
    probability = number(level, "level")
    if not 0 < probability < 1:
        raise RPGTError("level must be between 0 and 1, as 0.95 is")
    return probability


class Estimation(NamedTuple):
    """The estimates from some evidence, with the likelihood that gave them."""

    likelihood: Likelihood
    parameters: dict[str, Estimate]
    measures: dict[str, Estimate]
    notes: list[Note]


def estimate(
    system: System,
    evidence: Evidence,
    measures: list[str],
    priors: Mapping[str, str] | None,
    level: float,
    generator: np.random.Generator,
    quick: bool = False,
) -> Estimation:
    """Estimate by maximum likelihood, or with priors from the posterior. If `quick`, a small sample of that is used."""
    parsed_priors = read_priors(system, priors) if priors else {}
    likelihood = Likelihood(system, evidence, also_estimated=parsed_priors)
    if not likelihood.free and not likelihood.held:  # `held` has the estimates of fixed times and whole numbers
        raise RPGTError(
            "the records bear on no parameter; give names to the rates and probabilities that you want estimated"
        )

    notes = []
    missing_value = _missing_value(system, likelihood, measures)
    if missing_value:
        notes.append(Note(NoteKind.UNDEFINED, f"the measures are left out: {missing_value}"))
        measures = []

    solver = PointSolver(system, measures, ignore_failures=True)
    if parsed_priors:
        estimates, sampling_notes = posterior_estimates(likelihood, parsed_priors, solver, level, generator, quick)
        notes += sampling_notes
    else:
        estimates = maximum_likelihood_estimates(likelihood, solver, level)
    return Estimation(likelihood, estimates.parameters, estimates.measures, notes)


def _missing_value(system: System, likelihood: Likelihood, measures: list[str]) -> MissingValueError | None:
    """Return the error, if the measures need a value that neither the model nor the estimates will give."""
    try:
        compute_measures(system.changed(likelihood.settings(likelihood.start())), measures, rough=True)
    except MissingValueError as error:
        return error
    except RPGTError:
        pass  # the model may be valid at the estimates, although it is not at the start of the search
    return None
