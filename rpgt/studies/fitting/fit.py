"""`fit`: a model's parameters and measures, with their intervals, from records."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rpgt.analysis.results import units_of
from rpgt.analysis.steady.solve import evaluate, independent_system
from rpgt.errors import MissingValueError, RPGTError, quoted, warn
from rpgt.formats.records import Log, read_records
from rpgt.model.expressions.values import number
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, model_of
from rpgt.model.system import System
from rpgt.studies.fitting.estimates import Rows, estimate
from rpgt.studies.fitting.evidence import Evidence, of_log, of_times
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.posterior import read_priors, sample
from rpgt.studies.fitting.ranking import CLEARLY_WORSE, plot_curves, ranked
from rpgt.studies.points import PointSolver

Curves = Mapping[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Fit:
    """`parameters` and `measures` have `estimate`, `low` and `high` by name. `laws` has a ranking for each clock.

    The `attrs` of a ranking have its clock's `events`, `censored`, the `curves` of its plot, and any `verdict`.
    """

    model: Model
    parameters: pd.DataFrame
    measures: pd.DataFrame
    laws: Mapping[str, pd.DataFrame] = field(repr=False)


class _Plot(dict[str, tuple[np.ndarray, np.ndarray]]):
    """Curves that pandas can copy and compare, as it does with a table's `attrs`."""

    def __eq__(self, other: object) -> bool:
        return self is other

    def __deepcopy__(self, memo: object) -> "_Plot":
        return self


def checked_options(level: object, seed: object) -> float:
    if seed is not None and (not isinstance(seed, numbers.Integral) or int(seed) < 0):
        raise RPGTError(f"the seed must be a whole number from 0, not {quoted(seed)}")
    if not 0 < (share := number(level, "level")) < 1:
        raise RPGTError("level must be between 0 and 1, as 0.95 is")
    return share


def estimates_of(
    system: System,
    evidence: Evidence,
    measures: list[str],
    priors: object,
    level: float,
    random: np.random.Generator,
    quick: bool = False,
) -> tuple[Likelihood, Rows, Rows]:
    beliefs = read_priors(system, priors) if priors else {}
    f = Likelihood(system, evidence, beliefs)
    if not (f.names or f.held):
        raise RPGTError("the records bear on no parameter; give names to the rates and chances that you want estimated")
    try:
        evaluate(system.changed(f.settings(f.start())), measures, note=lambda _: None, rough=True)
    except MissingValueError as error:
        warn(f"the measures are left out: {error}")
        measures = []
    except RPGTError:
        pass  # the estimates may be valid where the start is not
    points = PointSolver(system, measures, ignore_failures=True)
    return f, *(sample(f, beliefs, points, level, random, quick) if beliefs else estimate(f, points, level))


def _table(rows: Rows) -> pd.DataFrame:
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="name"), ["estimate", "low", "high"], dtype=float
    )


def fitted(
    system: System,
    records: object,
    priors: object,
    level: object,
    seed: int | None,
    day_first: bool | None,
    measures: object = None,
    encoding: str | None = None,
) -> Fit:
    share, read = checked_options(level, seed), read_records(system, records, day_first, encoding)
    evidence = of_log(system, read) if isinstance(read, Log) else of_times(system, read)
    f, parameters, values = estimates_of(
        system, evidence, measure_names(system, measures), priors, share, np.random.default_rng(seed)
    )
    system, laws = (
        system.replace({name: f"{row[0]:.{16 if f.followers else 12}g}" for name, row in parameters.items()}),
        {},
    )
    for clock, own in evidence.samples.items():
        law, sources = (
            system.clocks[clock],
            {name for part in f.system.clocks[clock].inputs() for name in f.system.values.sources(part)},
        )
        if law.fixed:
            continue  # times that are all alike have no law to choose
        laws[clock] = table = ranked(system, clock, own, len(sources & parameters.keys()))
        table.attrs.update(
            events=int(own.counts[~own.censored].sum()),
            censored=int(own.counts[own.censored].sum()),
            curves=_Plot(plot_curves(system, clock, own, table)),
        )
        if (behind := table["delta"][table["law"].str.startswith(law.family)].min()) > CLEARLY_WORSE:
            table.attrs["verdict"] = (
                f"the {law.title} law of {clock} fits clearly worse than {table['fitted'][0]}: its AIC is "
                f"{behind:.1f} higher"
            )
            warn(table.attrs["verdict"])
    result = Fit(
        model_of(system),
        _table({name: parameters[name] for name in f.system.parameters if name in parameters}),
        _table(values),
        laws,
    )
    result.measures.attrs.update(units_of(system, values).as_attrs())
    result.parameters.attrs.update(level=share, posterior=bool(priors))
    return result


def fit(
    model: Model,
    records: object,
    priors: Mapping[str, str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
    day_first: bool | None = None,
) -> Fit:
    """Estimate the parameters that some records bear on, by maximum likelihood with profile intervals.

    `records` is a DataFrame or a file, with the columns `of`, `time` and `censored`, or for a log `time`, `state` and
    `system`. With `priors`, such as {"lambda": "gamma(shape=2, rate=100)"}, it gives posterior means and credible
    intervals. `day_first` settles dates such as 03/04/2025.
    """
    return fitted(independent_system(model), records, priors, level, seed, day_first)
