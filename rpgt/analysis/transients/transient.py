"""Reliability and every long-run measure as functions of time."""

import dataclasses
import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.steady.solve import chain_and_method, independent
from rpgt.analysis.transients.cycles import Rhythm, step_cycles
from rpgt.analysis.transients.memoryless import markov_curves
from rpgt.analysis.transients.outline import Cycle
from rpgt.analysis.transients.renewal_equations import jumping, renewal_curves
from rpgt.errors import listed, warn
from rpgt.kernel.chain import Chain, chain_of, for_numbers, needed_stages, possible_arcs
from rpgt.kernel.rewards import FAILURES, TIME, reward
from rpgt.model.diagram import Tally
from rpgt.model.expression import Expr
from rpgt.model.measures import linear_form, measure_names, name_units, tallied
from rpgt.model.model import Model
from rpgt.model.splits import by_branch, by_step
from rpgt.model.stages import stage_counts, staged
from rpgt.model.system import System
from rpgt.model.values import Values

_MOST_STAGES = 60
_TOLERANCE = 1e-6
_DRAWN = 3e-3  # as close as a plot can show


def _without_memory(system: System, values: Values, horizon: float) -> System:
    """The model with every clock as stages if that is possible, since then nothing needs inverting."""
    system = by_branch(system)
    if system.time == "discrete" and system.diagram.running:
        return by_step(system, horizon)
    laws = {clock: system.clocks[clock] for _, clock in system.diagram.branches}
    counts = stage_counts(laws, values)
    widest = max((math.prod(counts.get(c, 1) for c in clocks) for clocks in system.diagram.running.values()), default=1)
    if len(counts) == len(laws) and (widest <= _MOST_STAGES or needed_stages(system, values)):
        return staged(system, counts)
    return for_numbers(system, values)


class _Curve(NamedTuple):
    """`poor` marks the values that cannot be held to the tolerance. An error that cannot be told is inf."""

    values: np.ndarray
    errors: np.ndarray
    poor: np.ndarray


def _curves(system: System, chain: Chain, values: Values, times: np.ndarray, aim: float) -> dict[str, _Curve]:
    """Reliability and unreliability for an absorbing chain, and otherwise X and X_total for each tallied measure."""
    ages = chain_and_method(system, chain.absorbing)[1] or any(
        chain.pauses(state) for own in chain.stretches for state in own
    )
    if chain.stretches and len(chain.starts) > 1 and not ages:
        return _mixed(system, chain, values, times, aim)
    names = [TIME, FAILURES] if chain.absorbing else tallied(system)
    rewards = [reward(system, chain, name) for name in names]
    earnings = np.zeros((chain.slot_count, len(names)))
    for column, earns in zip(earnings.T, rewards):
        rates = earns.by_slot(lambda expression: float(values(expression)))
        column[list(rates)] = list(rates.values())
    columns = [name * (not jumps) for name, jumps in zip(names, jumping(system, chain, rewards))]
    columns += [f"{name}_total" for name in names]
    if chain.absorbing:
        columns = ["reliability", "", "", "unreliability"]
    if ages:
        from rpgt.analysis.transients.ageing import ageing_curves

        found, errors, scales = ageing_curves(system, chain, rewards, times, aim)
    elif chain.stretches:
        found, errors, scales = renewal_curves(system, chain, values, earnings, np.array(columns) != "", times, aim)
    else:
        if chain.absorbing:
            earnings[:, 1], columns = np.arange(chain.slot_count) < chain.size, ["reliability", "unreliability"]
            earnings[:, 1] -= earnings[:, 0]
        scales = found = np.hstack(markov_curves(chain, values, earnings, times, system.time == "discrete")).T
        errors = np.zeros_like(found)
    poor = errors > _TOLERANCE * scales + 1e-290
    return {name: _Curve(*curve) for name, *curve in zip(columns, found, errors, poor) if name}


def _mixed(system: System, chain: Chain, values: Values, times: np.ndarray, aim: float) -> dict[str, _Curve]:
    chances = [float(values(chain.diagram.start[chain.name(state)])) for state in chain.starts]
    each = [
        _curves(system, chain_of(system, chain.possible, chain.absorbing, [state]), values, times, aim)
        for state in chain.starts
    ]
    found = {}
    for name in (name for name in each[0] if all(name in own for own in each)):
        total, errors, poor = (np.dot(chances, [own[name][k] for own in each]) for k in range(3))
        found[name] = _Curve(total, errors, (poor > 0) & (errors > _TOLERANCE * total))
    return found


def _from_the_smaller(found: dict[str, _Curve], one: str, other: str) -> None:
    """Of two curves that add up to 1, the larger is best known from the smaller."""
    first, second = found[one], found[other]
    smaller = second.values < first.values
    small, errors, poor = (np.where(smaller, b, a) for a, b in zip(first, second))
    large = _Curve(1 - small, errors, errors > _TOLERANCE * (1 - small))
    for name, is_small in ((one, ~smaller), (other, smaller)):
        found[name] = _Curve(*(np.where(is_small, a, b) for a, b in zip((small, errors, poor), large)))


def _all_curves(system: System, values: Values, times: np.ndarray, aim: float) -> dict[str, _Curve]:
    chains = [chain_and_method(system, absorbing)[0] for absorbing in (True, False)]
    found = {name: curve for chain in chains for name, curve in _curves(system, chain, values, times, aim).items()}
    _from_the_smaller(found, "reliability", "unreliability")
    _from_the_smaller(found, "availability", "unavailability")
    for name in (name for name, measure in system.measures.items() if isinstance(measure, Expr)):
        if (form := linear_form(system, values, name)) is not None:
            constant, zero = float(form.pop("", Fraction(0))), np.zeros(len(times))
            for suffix, base in (("", zero + 1), ("_total", times)):
                if all(used + suffix in found for used in form):
                    terms = [(float(c), found[used + suffix]) for used, c in form.items() if c]
                    with np.errstate(invalid="ignore"):
                        found[name + suffix] = _Curve(
                            sum((c * curve.values for c, curve in terms), constant * base),
                            sum((abs(c) * curve.errors for c, curve in terms), zero),
                            sum((curve.poor for _, curve in terms), zero) > 0,
                        )
    measures = (name + suffix for name in (*tallied(system)[:4], *system.measures) for suffix in ("", "_total"))
    return {name: found[name] for name in ("reliability", "unreliability", *measures) if name in found}


def _warn_of_poor_values(found: dict[str, _Curve], times: np.ndarray) -> None:
    if not (poor := {name: curve for name, curve in found.items() if curve.poor.any()}):
        return
    values, errors = (np.concatenate([curve[k][curve.poor] for curve in poor.values()]) for k in (0, 1))
    verdict = "the values cannot be vouched for, and may be wholly wrong,"
    if (errors < np.abs(values) / 10).all():
        worst = (errors / (np.abs(values) - errors)).max()
        unit = 10 ** math.floor(math.log10(worst))
        verdict = f"the estimated relative error is up to {math.ceil(worst / unit) * unit:.0e}"
    where = listed((f"{time:.10g}" for time in times[np.any([curve.poor for curve in poor.values()], axis=0)]), 6)
    warn(
        f"{listed(poor)}: {verdict} at t = {where}; digits are lost among very many or very close kinks, such as "
        "fixed times make, where a curve is nearly zero, and with clocks of different ages"
    )


def _cycle(system: System, solved: System) -> Cycle | None:
    """What a plot needs if the curves can oscillate."""
    values, discrete = system.values, system.time == "discrete"
    if chain_and_method(solved, False)[1] or (discrete and system.diagram.running):
        return None
    system = by_branch(system)
    rhythm = Rhythm(system, chain_of(system, possible_arcs(system, values), False), values)

    def curves(times: np.ndarray) -> dict[str, np.ndarray]:
        return {name: curve.values for name, curve in _all_curves(solved, values, times, _DRAWN).items()}

    lengths = step_cycles(rhythm.chain, values) if discrete else [usual for usual, _ in rhythm.cycles]
    return Cycle.of(lengths, discrete, curves, partial(rhythm.kinks, count=6)) if lengths else None


def transient(model: Model, times: object, states: bool = False, measures: object = None) -> pd.DataFrame:
    """Columns t, reliability, unreliability, and X and X_total (over (0, t]) for each long-run measure X.

    An expression has columns only if it is linear in those measures. A count that jumps has its total only.
    `states` adds a column "state NAME" with the chance of each state.
    `measures` adds "failure_frequency" if it names it.

    >>> import rpgt
    >>> transient(rpgt.load("sunita-goel"), [1, 10])[["t", "reliability", "availability"]].round(4)
          t  reliability  availability
    0   1.0       0.9015        0.9315
    1  10.0       0.3360        0.8792
    """
    system = independent(model)
    times = system.times(times)
    added = {name: system.definitions[name] for name in measure_names(system, measures) if name == "failure_frequency"}
    shares = {f"state {own.name}": Tally("time_in", (own.name,)) for own in system.diagram.states if states}
    solved = _without_memory(
        dataclasses.replace(system, measures=system.measures | added | shares), system.values, times.max()
    )
    found = _all_curves(solved, system.values, times, _TOLERANCE / 10)
    found = {
        name: curve for name, curve in found.items() if name in shares or name.removesuffix("_total") not in shares
    }
    _warn_of_poor_values(found, times)
    table = pd.DataFrame(
        {"t": times.astype(np.int64) if system.time == "discrete" and times.max() < 2**62 else times}
        | {name: curve.values for name, curve in found.items()}
    )
    name_units(table.attrs, system, ["t", *measure_names(system)[1:], *added])
    if cycle := _cycle(system, solved):
        table.attrs["cycle"] = cycle
    return table
