"""`fit_study`: a Monte Carlo study of how good the estimates of `fit` are, at each size of sample.

The model's values are taken as the truth. Records are drawn from its distributions and fitted, many times over, and the
estimates and their intervals are then compared with the truth. Each repeat has a separate seed, so the results do not
depend on how the repeats are shared among workers.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt import tasks
from rpgt.analysis.results import Note, NoteKind, warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import Value
from rpgt.errors import RPGTError, RPGTWarning
from rpgt.formats.records import Times
from rpgt.model.distributions.distribution import distribution_class, duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import variable
from rpgt.model.expressions.values import number, series
from rpgt.model.fields import as_count
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.fitting.estimates import Estimate
from rpgt.studies.fitting.evidence import Evidence, evidence_of_times
from rpgt.studies.fitting.fit import checked_level, estimate, require_seed
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.posterior import read_priors
from rpgt.studies.settings import independent_parameters, single_name

_REPEATS_IN_CHUNK = 10  # the repeats that one call on an executor carries out
_TRIAL_SIZE = 5  # of a sample that only shows which parameters are estimated, so that any size would do
_ROUNDING = 1e-9  # an interval that misses the true value by less than this fraction of it still covers it

# The estimates from one sample, by the name of the parameter or measure.
_SampleEstimates = dict[str, Estimate]


class Performance(NamedTuple):
    """How well one quantity is estimated at one size of sample. `fit_study` describes the fields."""

    size: int
    name: str
    true: float
    mean: float
    bias: float
    mse: float
    width: float
    coverage: float


@dataclass(frozen=True)
class FitStudyResult:
    """The rows of a study, the `seed` that repeats it, and its notes."""

    rows: tuple[Performance, ...]
    seed: object
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `fit_study` gives."""
        table = pd.DataFrame(list(self.rows), columns=list(Performance._fields))
        table.attrs["seed"] = self.seed
        return table


def fit_study(
    model: Model,
    sizes: Iterable[int] | str = (20, 50, 100),
    repeats: int = 1000,
    censored: Value = 0,
    priors: Mapping[str, str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Measure by simulation how well `fit` estimates a model's parameters and measures.

    Parameters
    ----------
    model : Model
        The model, whose values are taken as the truth.
    sizes : iterable of int or str, default (20, 50, 100)
        The sizes of sample. A sample has that many times of each random clock and of each parameter that is a rate.
    repeats : int, default 1000
        The number of samples of each size.
    censored : float or str, default 0
        The fraction of the times that are censored on average, such as 0.2 or "1/3". Each observation stops at a fixed
        time, which is chosen to give that fraction.
    priors : mapping of str to str, optional
        Prior distributions, as for `fit`. With them, the study is of posterior means and credible intervals.
    level : float, default 0.95
        The level of the intervals.
    seed : int, optional
        The seed of the random numbers. By default, a new one is chosen.
    executor : concurrent.futures.Executor, optional
        A pool of threads or processes among which the repeats are shared out. The results do not depend on it.

    Returns
    -------
    pandas.DataFrame
        A row for each `size` and each `name` of a parameter or measure. The other columns are its `true` value, the
        `mean` of its estimates, their `bias` and mean square error `mse`, the mean `width` of the intervals, and their
        `coverage`, which is the fraction that hold the true value. `attrs["seed"]` repeats the study.

    Raises
    ------
    RPGTError
        If the model has nothing to sample, or if no sample of some size gives an estimate.

    Warns
    -----
    RPGTWarning
        If some samples give no estimate, and are left out.

    Examples
    --------
    >>> import rpgt
    >>> model = rpgt.from_units({"pump": {"failure": "a", "repair": 1}}, parameters={"a": 0.01})
    >>> table = rpgt.fit_study(model, sizes=[20], repeats=3, seed=1)
    >>> list(table.columns)
    ['size', 'name', 'true', 'mean', 'bias', 'mse', 'width', 'coverage']
    >>> table.loc[0, ["name", "true"]].to_dict()
    {'name': 'a', 'true': 0.01}
    """
    result = fit_study_of(independent_system(model), sizes, repeats, censored, priors, level, seed, executor)
    warn_of(result.notes)
    return result.to_frame()


def fit_study_of(
    system: System,
    sizes: Iterable[int] | str = (20, 50, 100),
    repeats: int = 1000,
    censored: Value = 0,
    priors: Mapping[str, str] | None = None,
    level: Value = 0.95,
    seed: int | None = None,
    executor: Executor | None = None,
) -> FitStudyResult:
    """Carry out a Monte Carlo study. The arguments are as for `fit_study`."""
    require_seed(seed)
    level = checked_level(level)
    repeats = as_count(repeats)
    censored_fraction = number(censored, "censored")
    if not 0 <= censored_fraction < 1:
        raise RPGTError("censored is the fraction of the times that are censored, from 0 to below 1")

    true_values = _true_parameters(system, priors)
    measures = measure_names(system)
    solved = compute_measures(system, measures)
    true_values |= {name: float(solved.measures[name]) for name in measures}
    notes = list(solved.notes)

    sample_sizes = [as_count(size) for size in series(sizes, "sizes")]
    root_seed = np.random.SeedSequence(seed)
    rows: list[Performance] = []
    with tasks.Progress("fit_study", repeats * len(sample_sizes)) as progress:
        for size in sample_sizes:
            experiment = _Experiment(system, size, censored_fraction, priors, level)
            by_sample = _repeated(experiment, root_seed.spawn(repeats), executor, progress)
            failures = repeats - len(by_sample)
            if failures:
                text = f"{failures} of the {repeats} samples of size {size} gave no estimate, and are left out"
                notes.append(Note(NoteKind.TOO_FEW_RECORDS, text))
            rows += _performances(size, by_sample, true_values)
    return FitStudyResult(tuple(rows), root_seed.entropy, tuple(notes))


def _true_parameters(system: System, priors: Mapping[str, str] | None) -> dict[str, float]:
    """Return the model's values under the names that `fit` gives them, such as life.shape for a number in a clock."""
    distributions = _sampled_distributions(system)
    if not distributions:
        raise RPGTError("there is nothing to sample; give names to the rates, or distributions to the clocks")
    records = _drawn_records(distributions, _TRIAL_SIZE, 0, np.random.default_rng(0))
    likelihood = Likelihood(system, evidence_of_times(system, records), read_priors(system, priors or {}))
    return {name: float(value) for name, value in likelihood.system.values.named.items() if value is not None}


def _sampled_distributions(system: System) -> dict[str, Duration]:
    """Return the distribution of the times that are drawn for each random clock and for each rate parameter."""
    clocks = set()
    for _, clock in system.diagram.branches:  # the clocks that can cause a transition
        if not system.clocks[clock].fixed:
            clocks.add(system.clocks[clock].copy_of or clock)  # a copy shares the records of its original
    distributions = {clock: duration(clock, system.clocks[clock], system.values) for clock in sorted(clocks)}

    if system.time == "discrete":
        family, argument = "geometric", "p"
    else:
        family, argument = "exponential", "rate"
    rate_parameters = _sampled_rates(system)
    for name in system.parameters:
        if name in rate_parameters and system.values(variable(name)) > 0:
            distributions[name] = distribution_class(family)({argument: variable(name)}).duration(system.values)
    return distributions


def _sampled_rates(system: System) -> set[str]:
    """Return the parameters that alone decide the rate of some transition, or if there are none, all that are in rates.

    In a rate such as n*alpha, there is no telling which of the two is a rate and which is a factor.
    """
    independent = set(independent_parameters(system))
    alone = set()
    in_any_rate = set()
    for transition in system.diagram.transitions:
        if transition.clock:
            continue
        rate = transition.weight
        underlying = system.values.sources(rate) & independent
        in_any_rate |= underlying
        if len(underlying) == 1:
            alone |= underlying
        if single_name(rate):  # the rate is one parameter, which may be a derived one
            alone.update(rate.names)
    return alone or in_any_rate


def _drawn_records(
    distributions: Mapping[str, Duration], size: int, censored_fraction: float, generator: np.random.Generator
) -> Times:
    """Draw `size` times from each distribution, and censor them at the time that `censored_fraction` exceed."""
    times = np.concatenate([distribution.draw(generator, size) for distribution in distributions.values()])
    ends = np.full(len(times), np.inf)
    if censored_fraction:
        hazard = np.array(-np.log(censored_fraction))  # the cumulative hazard at which the survival is that fraction
        ends = np.repeat([distribution.at_hazard(hazard) for distribution in distributions.values()], size)
    return Times(
        names=list(distributions),
        of=np.repeat(np.arange(len(distributions)), size),  # for each time, the index of its name
        times=np.minimum(times, ends),
        censored=times > ends,
        counts=np.ones(len(times)),
        place="row {}".format,  # how an error message names a row
    )


@dataclass(frozen=True)
class _Experiment:
    """The drawing and fitting of samples of one size. It is sent to the workers of an executor."""

    system: System
    size: int
    censored_fraction: float
    priors: Mapping[str, str] | None
    level: float

    def run(self, seeds: list[np.random.SeedSequence]) -> list[_SampleEstimates]:
        """Return the estimates from one sample for each seed. A sample that gives none is left out."""
        distributions = _sampled_distributions(self.system)
        measures = measure_names(self.system)
        by_sample = []
        for seed in seeds:
            generator = np.random.default_rng(seed)
            with warnings.catch_warnings(action="ignore", category=RPGTWarning), suppress(RPGTError):
                evidence = self._drawn_evidence(distributions, generator)
                estimation = estimate(self.system, evidence, measures, self.priors, self.level, generator, quick=True)
                by_sample.append(estimation.parameters | estimation.measures)
        return by_sample

    def raise_error_of(self, seed: np.random.SeedSequence) -> None:
        """Fit one sample again, and this time let its error reach the user."""
        evidence = self._drawn_evidence(_sampled_distributions(self.system), np.random.default_rng(seed))
        estimate(self.system, evidence, [], self.priors, self.level, np.random.default_rng(0), quick=True)

    def _drawn_evidence(self, distributions: Mapping[str, Duration], generator: np.random.Generator) -> Evidence:
        records = _drawn_records(distributions, self.size, self.censored_fraction, generator)
        return evidence_of_times(self.system, records)


def _repeated(
    experiment: _Experiment, seeds: list[np.random.SeedSequence], executor: Executor | None, progress: tasks.Progress
) -> list[_SampleEstimates]:
    """Run an experiment for each seed, in chunks. If no sample gives an estimate, raise the error of the first."""
    chunks = [seeds[start : start + _REPEATS_IN_CHUNK] for start in range(0, len(seeds), _REPEATS_IN_CHUNK)]
    by_sample = []
    # `tasks.run_in_order` yields the result of each call in order. Closing it cancels the calls that are still waiting.
    with closing(tasks.run_in_order(_Experiment.run, [(experiment, chunk) for chunk in chunks], executor)) as finished:
        for chunk, estimates in zip(chunks, finished):
            by_sample += estimates
            progress.advance(len(chunk))
    if not by_sample:
        experiment.raise_error_of(seeds[0])
    return by_sample


def _performances(
    size: int, by_sample: list[_SampleEstimates], true_values: Mapping[str, float]
) -> Iterator[Performance]:
    """Yield, for each estimated quantity, how its estimates from all samples compare with its true value."""
    if not by_sample:
        return
    for name in by_sample[0]:
        values, lows, highs = np.array([estimates[name] for estimates in by_sample]).T
        true = true_values[name]
        margin = _ROUNDING * abs(true) if np.isfinite(true) else 0
        with np.errstate(all="ignore"):  # an MTSF and its estimates may be infinite
            is_covered = (lows - margin <= true) & (true <= highs + margin)
            performance = Performance(
                size=size,
                name=name,
                true=true,
                mean=values.mean(),
                bias=values.mean() - true,
                mse=((values - true) ** 2).mean(),
                width=(highs - lows).mean(),
                coverage=is_covered.mean(),
            )
        yield performance
