"""Which law fits a clock's records: candidates ranked by AIC, and the Kaplan–Meier estimate to hold them against."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from rpgt.model.distributions.distribution import Distribution, distribution_class, duration
from rpgt.model.expressions.expression import variable
from rpgt.model.expressions.values import Values
from rpgt.model.scope import Scope
from rpgt.model.system import System
from rpgt.studies.fitting.evidence import Sample
from rpgt.studies.fitting.likelihood import Ages
from rpgt.studies.fitting.peak import climb

CLEARLY_WORSE = 6  # in AIC
_CANDIDATES = {
    "continuous": {
        "exponential": {"mean": 1}, "weibull": {"shape": 0, "scale": 1}, "gamma": {"shape": 0, "mean": 1},
        "lognormal": {"mu": 1, "sigma": 0}, "inverse_gaussian": {"mean": 1, "shape": 1}, "rayleigh": {"sigma": 1},
        "lindley": {"theta": -1},
    },
    "discrete": {"geometric": {"p": -1}, "discrete_weibull": {"q": -1, "shape": 0}},
}  # fmt: skip


def _fitted(system: System, family: str, ages: Ages, mean: float) -> tuple[str, float]:
    """Each argument starts from the power of the mean time that it scales with."""
    powers = _CANDIDATES[system.time][family]
    law = distribution_class(family)({name: variable(name) for name in powers})

    def arguments(z: np.ndarray) -> dict[str, float]:
        x = dict(zip(powers, np.exp(np.clip(z, -600, 600)).tolist()))
        special: dict[str, Callable[[float], float]] = {
            "mu": math.log,
            "p": lambda odds: odds / (1 + odds),
            "q": lambda decay: math.exp(-decay),
        }
        return {name: special[name](value) if name in special else value for name, value in x.items()}

    def score(z: np.ndarray) -> float:
        values = Values({}, {name: np.float64(value) for name, value in arguments(z).items()})
        with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):
            return found if math.isfinite(found := ages.score(law.duration(values))) else -math.inf
        return -math.inf

    best = climb(score, math.log(mean) * np.array([*powers.values()], dtype=float), scan=False)
    return f"{family}({', '.join(f'{name}={value:.6g}' for name, value in arguments(best).items())})", score(best)


def ranked(system: System, clock: str, sample: Sample, free: int) -> pd.DataFrame:
    """`system` has the estimates, and `free` is how many of them the clock's own law has."""
    law, tiny = system.clocks[clock], sample.times[sample.times > 0].min(initial=1) / 2
    ages, rows = Ages(sample._replace(times=np.maximum(sample.times, tiny))), []
    if events := ages.events[1].sum():
        for family, powers in _CANDIDATES[system.time].items():
            if len(ages.events[0]) >= len(powers):
                rows.append(
                    (family, *_fitted(system, family, ages, sample.counts @ sample.times / events or 1), len(powers))
                )
    if not law.fixed and (law.family not in [row[0] for row in rows] or "location" in law.arguments):
        with np.errstate(all="ignore"):
            rows.append(
                (
                    law.family + " (shifted)" * ("location" in law.arguments),
                    str(law),
                    ages.score(duration(clock, law, system.values)),
                    free,
                )
            )
    table = pd.DataFrame(rows, columns=["law", "fitted", "log_likelihood", "parameters"])
    table["aic"] = 2 * table["parameters"] - 2 * table["log_likelihood"]
    table = table[np.isfinite(table["aic"].astype(float))].sort_values("aic", ignore_index=True)
    return table.assign(delta=table["aic"] - table["aic"].min())


def kaplan_meier(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The times of the events, and the chance of lasting to each, halfway down its step."""
    times, which = np.unique(sample.times, return_inverse=True)
    events, at_risk = (
        np.bincount(which, sample.counts * ~sample.censored),
        np.bincount(which, sample.counts)[::-1].cumsum()[::-1],
    )
    after = np.cumprod(1 - events / at_risk)
    seen = (events > 0) & (times > 0)
    return times[seen], ((after + np.append(1, after[:-1])) / 2)[seen]


def plot_curves(
    system: System, clock: str, sample: Sample, table: pd.DataFrame
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Times and cumulative hazards: of the records, of the model's law, and of the two best others."""
    times, survival = kaplan_meier(sample)
    if not len(times):
        return {}
    some, grid = (
        np.unique(np.geomspace(1, len(times), 300).astype(int) - 1 if len(times) > 300 else np.arange(len(times))),
        np.geomspace(times[0] / 1.3, times[-1] * 1.3, 120),
    )
    own = system.clocks[clock]
    laws: dict[str, Distribution] = {f"{own.title} (the model)": own}
    laws |= {
        law.title: law
        for law in map(Scope(system.names).law, table["fitted"][~table["law"].str.startswith(own.family)][:2])
    }
    with np.errstate(all="ignore"):
        return {"Kaplan–Meier": (times[some], -np.log(survival[some]))} | {
            title: (grid, law.duration(system.values).hazard(grid)) for title, law in laws.items()
        }
