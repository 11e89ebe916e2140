"""`fit_study`: how good the estimates are at each size of sample, from samples of the model's own laws."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress

import numpy as np
import pandas as pd

from rpgt.analysis.steady.solve import independent_system, solution_of
from rpgt.errors import RPGTError, RPGTWarning, warn
from rpgt.formats.records import Times
from rpgt.model.distributions.distribution import distribution_class, duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import variable
from rpgt.model.expressions.values import number, series
from rpgt.model.fields import as_count
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.fitting.estimates import Rows
from rpgt.studies.fitting.evidence import of_times
from rpgt.studies.fitting.fit import checked_options, estimates_of
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.posterior import read_priors
from rpgt.tasks import Progress, results

_PIECE = 10


def _sources(system: System) -> dict[str, Duration]:
    """What can be sampled: each clock with a random law, and each parameter that alone makes a rate."""
    diagram, values = system.diagram, system.values
    clocks = sorted(
        {system.clocks[clock].copy_of or clock for _, clock in diagram.branches if not system.clocks[clock].fixed}
    )
    found = {clock: duration(clock, system.clocks[clock], values) for clock in clocks}
    rates = [
        [name for name in values.sources(arc.weight) if not getattr(system.parameters[name], "names", ())]
        for arc in diagram.transitions
        if not arc.clock
    ]
    names = {own[0] for own in rates if len(own) == 1} | {
        own for arc in diagram.transitions if not arc.clock and arc.weight.tree[0] == "name" for own in arc.weight.names
    }
    family, argument = ("geometric", "p") if system.time == "discrete" else ("exponential", "rate")
    names = names or {name for own in rates for name in own}
    return found | {
        name: distribution_class(family)({argument: variable(name)}).duration(values)
        for name in system.parameters
        if name in names and values(variable(name)) > 0
    }


def _drawn(sources: Mapping[str, Duration], size: int, censored: float, random: np.random.Generator) -> Times:
    """The watch on each ends at the time that the censored share outlasts."""
    times = np.concatenate([law.draw(random, size) for law in sources.values()])
    ends = np.repeat(
        [law.at_hazard(np.array(-np.log(censored))) if censored else np.inf for law in sources.values()], size
    )
    return Times(
        list(sources),
        np.repeat(np.arange(len(sources)), size),
        np.minimum(times, ends),
        times > ends,
        np.ones(len(times)),
        "row {}".format,
    )


def _repeated(
    system: System, size: int, censored: float, priors: object, level: float, seeds: list[np.random.SeedSequence]
) -> list[Rows]:
    found, sources = [], _sources(system)
    for random in map(np.random.default_rng, seeds):
        with warnings.catch_warnings(action="ignore", category=RPGTWarning), suppress(RPGTError):
            evidence = of_times(system, _drawn(sources, size, censored, random))
            _, parameters, measures = estimates_of(
                system, evidence, measure_names(system), priors, level, random, quick=True
            )
            found.append(parameters | measures)
    return found


def fit_study(
    model: Model,
    sizes: Iterable[int] | str = (20, 50, 100),
    repeats: int = 1000,
    censored: float = 0,
    priors: Mapping[str, str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """For each size and each parameter or measure: `true`, `mean`, `bias`, `mse`, `width` and `coverage`.

    Each sample has `size` times of every random clock and every rate parameter, of which about the share `censored`
    are cut off by the end of the watch.
    """
    system, level, repeats = independent_system(model), checked_options(level, seed), as_count(repeats)
    if not 0 <= (censored := number(censored, "censored")) < 1:
        raise RPGTError("censored is a share, from 0 to below 1")
    if not (sources := _sources(system)):
        raise RPGTError("there is nothing to sample; give names to the rates, or laws to the clocks")
    f = Likelihood(
        system, of_times(system, _drawn(sources, 5, 0, np.random.default_rng(0))), read_priors(system, priors or {})
    )
    truth = {name: float(value) for name, value in f.system.values.named.items() if value is not None} | dict(
        solution_of(system)
    )
    counts, seeds, rows = [as_count(size) for size in series(sizes, "sizes")], np.random.SeedSequence(seed), []
    with Progress("fit_study", repeats * len(counts)) as progress:
        for size in counts:
            own, found = seeds.spawn(repeats), list[Rows]()
            pieces = [(system, size, censored, priors, level, own[k : k + _PIECE]) for k in range(0, repeats, _PIECE)]
            with closing(results(_repeated, pieces, executor)) as finished:
                for piece, some in zip(pieces, finished):
                    found += some
                    progress.advance(len(piece[-1]))
            if not found:
                estimates_of(
                    system,
                    of_times(system, _drawn(sources, size, censored, np.random.default_rng(own[0]))),
                    [],
                    priors,
                    level,
                    np.random.default_rng(0),
                    True,
                )
            if len(found) < repeats:
                warn(
                    f"{repeats - len(found)} of the {repeats} samples of size {size} gave no estimate, and are left out"
                )
            for name in found[0] if found else ():
                (value, low, high), true = np.array([one[name] for one in found]).T, truth[name]
                slack = 1e-9 * abs(true) if np.isfinite(true) else 0
                with np.errstate(all="ignore"):
                    covered = (low - slack <= true) & (true <= high + slack)
                    rows.append(
                        (
                            size,
                            name,
                            true,
                            value.mean(),
                            value.mean() - true,
                            ((value - true) ** 2).mean(),
                            (high - low).mean(),
                            covered.mean(),
                        )
                    )
    table = pd.DataFrame(rows, columns=["size", "name", "true", "mean", "bias", "mse", "width", "coverage"])
    table.attrs["seed"] = seeds.entropy
    return table
