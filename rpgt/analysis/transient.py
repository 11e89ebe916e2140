"""Reliability and every long-run measure as functions of time."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from rpgt.analysis.markov import markov_curves
from rpgt.analysis.renewal import jumping, renewal_curves
from rpgt.analysis.solve import numeric_chain, warn_of_ties
from rpgt.errors import RPGTError, listed, warn
from rpgt.kernel.chain import Chain, for_numbers, needed_stages
from rpgt.kernel.rewards import Reward, reward
from rpgt.model.diagram import ONE
from rpgt.model.expression import Expr
from rpgt.model.measures import linear_form, tallied
from rpgt.model.model import Model
from rpgt.model.reader import Parts
from rpgt.model.stages import stage_counts, staged
from rpgt.model.values import Values, number, series

_MOST_STAGES = 60
_TOLERANCE = 1e-6


def _times(given: Any, discrete: bool) -> np.ndarray:
    times = np.array([number(time, "a time") for time in series(given, "times")])
    if not len(times):
        raise RPGTError("give one or more times")
    if (times < 0).any():
        raise RPGTError(f"a time cannot be negative: {times[times < 0][0]:g}")
    if discrete and (times % 1).any():
        raise RPGTError(f"a discrete model moves in whole steps, so {times[times % 1 > 0][0]:g} cannot be a time")
    return times


def _without_memory(parts: Parts, values: Values) -> Parts:
    """The model with every clock as stages if that is possible, since then nothing needs inverting."""
    laws = {clock: parts.clocks[clock] for _, clock in parts.diagram.branches}
    counts = stage_counts(laws, values)
    widest = max((math.prod(counts.get(c, 1) for c in clocks) for clocks in parts.diagram.running.values()), default=1)
    if len(counts) == len(laws) and (widest <= _MOST_STAGES or needed_stages(parts, values)):
        return staged(parts, counts)
    return for_numbers(parts, values)


def _curves(
    parts: Parts, chain: Chain, values: Values, rewards: dict[str, Reward], times: np.ndarray
) -> tuple[dict[str, Any], dict[str, Any]]:
    """X and X_total for each reward, and the estimated errors of those that come from an inversion."""
    columns = [*rewards, *(f"{name}_total" for name in rewards)]
    if chain.stretches:
        now, totals, errors = renewal_curves(parts, chain, values, list(rewards.values()), times)
        return dict(zip(columns, np.hstack([now, totals]).T)), dict(zip(columns, errors))
    earnings = np.zeros((chain.slot_count, len(rewards)))
    for column, earns in zip(earnings.T, rewards.values()):
        rates = earns.by_slot(lambda expression: float(values(expression)))
        column[list(rates)] = list(rates.values())
    return dict(zip(columns, np.hstack(markov_curves(chain, values, earnings, times, parts.time == "discrete")).T)), {}


def _from_the_smaller(found: dict[str, Any], errors: dict[str, Any], one: str, other: str) -> None:
    """Of two curves that add up to 1, the larger is best known from the smaller."""
    smaller = found[other] < found[one]
    found[one], found[other] = (
        np.where(smaller, 1 - found[other], found[one]),
        np.where(smaller, found[other], 1 - found[one]),
    )
    if one in errors:
        errors[one] = errors[other] = np.where(smaller, errors[other], errors[one])


def transient(model: Model, times: Any) -> pd.DataFrame:
    """Columns t, reliability, unreliability, and X and X_total (over (0, t]) for each long-run measure X.

    An expression has columns only if it is linear in those measures. A count that jumps has its total only.

    >>> import rpgt
    >>> transient(rpgt.load("sunita-goel"), [1, 10])[["t", "reliability", "availability"]].round(4)
          t  reliability  availability
    0   1.0       0.9015        0.9315
    1  10.0       0.3360        0.8792
    """
    parts = _without_memory(warn_of_ties(model), model._values)
    values, times = model._values, _times(times, model.time == "discrete")
    until_failure, chain = (numeric_chain(parts, values, absorbing) for absorbing in (True, False))
    sides = {"reliability": ~until_failure.stopped, "unreliability": until_failure.stopped}
    lives = {name: Reward([(ONE, np.flatnonzero(side).tolist())]) for name, side in sides.items()}
    rewards = {name: reward(parts, chain, name) for name in tallied(parts)}
    found, errors = _curves(parts, chain, values, rewards, times)
    curves, doubts = _curves(parts, until_failure, values, lives, times)
    found, errors = found | curves, errors | doubts
    _from_the_smaller(found, errors, "reliability", "unreliability")
    _from_the_smaller(found, errors, "availability", "unavailability")
    for name, jumps in zip(rewards, jumping(parts, chain, rewards.values())):
        if jumps:
            del found[name]
    for name in (name for name, measure in parts.measures.items() if isinstance(measure, Expr)):
        if (form := linear_form(parts, values, name)) is not None:
            constant = float(form.pop("", Fraction(0)))
            for suffix, base in (("", np.ones(len(times))), ("_total", times)):
                if all(used + suffix in found for used in form):
                    with np.errstate(invalid="ignore"):
                        found[name + suffix] = sum(
                            (float(c) * found[used + suffix] for used, c in form.items()), constant * base
                        )
    order = [*sides, *(name + suffix for name in (*tallied(parts)[:4], *parts.measures) for suffix in ("", "_total"))]
    order = [name for name in order if name in found]
    if poor := {name: errors[name] for name in order if name in errors and errors[name].max() > _TOLERANCE}:
        worst = np.max(list(poor.values()), axis=0)
        warn(
            f"{listed(poor)}: the estimated relative error is up to {min(worst.max(), 1):.0e} at t = "
            f"{listed((f'{time:g}' for time in times[worst > _TOLERANCE]), 6)}; the inversion loses digits "
            "beside the kinks that fixed times make, and where a curve is nearly zero"
        )
    return pd.DataFrame(
        {"t": times.astype(np.int64) if model.time == "discrete" and times.max() < 2**62 else times}
        | {name: found[name] for name in order}
    )
