"""Reliability and every long-run measure as functions of time."""

import dataclasses
import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.method import Method, MethodKind, Question, choose_method, require_numbers
from rpgt.analysis.results import units_of
from rpgt.analysis.steady.solve import independent_system
from rpgt.analysis.transients.markov_chain import markov_curves
from rpgt.analysis.transients.oscillation import Rhythm, step_cycles
from rpgt.analysis.transients.outline import Cycle
from rpgt.analysis.transients.renewal_equations import at_start, jumping, renewal_curves
from rpgt.errors import RPGTError, listed, shown, warn
from rpgt.kernel.chain import Chain, chain_of, possible_transitions
from rpgt.kernel.rewards import FAILURES, TIME, reward
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.values import Values
from rpgt.model.fields import as_list
from rpgt.model.measures import curve_names, diagram_measure_names, linear_form, measure_names
from rpgt.model.model import Model
from rpgt.model.system import System

_TOLERANCE = 1e-6
_DRAWN = 3e-3  # as close as a plot can show
_ONE_DIGIT = 0.1  # a value whose error may be above this share of it has no digit that can be trusted


class _Curve(NamedTuple):
    """`poor` marks the values that cannot be held to the tolerance. An error that cannot be told is inf."""

    values: np.ndarray
    errors: np.ndarray
    poor: np.ndarray


def _start_probabilities(chain: Chain, values: Values) -> dict[int, float]:
    if len(chain.starts) == 1:
        return {chain.initial: 1.0}
    return {state: float(values(chain.diagram.start[chain.name(state)])) for state in chain.starts}


def _curves(method: Method, chain: Chain, values: Values, times: np.ndarray, aim: float) -> dict[str, _Curve]:
    """Reliability and unreliability for an absorbing chain, and otherwise X and X_total for each tallied measure."""
    system, ages = method.system, method.kind is MethodKind.AGEING_GRID
    if chain.subordinated_sets and len(chain.starts) > 1 and not ages:
        return _mixed(method, chain, values, times, aim)
    names = [TIME, FAILURES] if chain.absorbing else diagram_measure_names(system)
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
        start = _start_probabilities(chain, values)
        with np.errstate(all="ignore"):
            first = sum(p * at_start(system, chain, values, earnings, state) for state, p in start.items())
        # At time 0 the values are known exactly, and every total is 0.
        found[:, times == 0] = np.append(first, np.zeros(len(names)))[:, None]
        errors[:, times == 0] = 0
        if chain.absorbing:
            # The last row counts the transitions into a failed state. A system that starts in one makes none.
            found[-1] += sum(p for state, p in start.items() if chain.stopped[state])
            scales[-1] = found[-1]
    elif chain.subordinated_sets:
        found, errors, scales = renewal_curves(system, chain, values, earnings, np.array(columns) != "", times, aim)
    else:
        if chain.absorbing:
            earnings[:, 1], columns = np.arange(chain.slot_count) < chain.size, ["reliability", "unreliability"]
            earnings[:, 1] -= earnings[:, 0]
        scales = found = np.hstack(markov_curves(chain, values, earnings, times, system.time == "discrete")).T
        errors = np.zeros_like(found)
    poor = ~(errors <= _TOLERANCE * scales + 1e-290)
    return {name: _Curve(*curve) for name, *curve in zip(columns, found, errors, poor) if name}


def _mixed(method: Method, chain: Chain, values: Values, times: np.ndarray, aim: float) -> dict[str, _Curve]:
    probabilities = list(_start_probabilities(chain, values).values())
    each = [
        _curves(method, chain_of(method.system, chain.possible, chain.absorbing, [state]), values, times, aim)
        for state in chain.starts
    ]
    found = {}
    for name in (name for name in each[0] if all(name in own for own in each)):
        total, errors, poor = (np.dot(probabilities, [own[name][k] for own in each]) for k in range(3))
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


def _all_curves(methods: list[Method], values: Values, times: np.ndarray, aim: float) -> dict[str, _Curve]:
    system = methods[0].system
    found = {name: curve for m in methods for name, curve in _curves(m, m.chain, values, times, aim).items()}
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
    measures = (
        name + suffix for name in (*diagram_measure_names(system)[:4], *system.measures) for suffix in ("", "_total")
    )
    return {name: found[name] for name in ("reliability", "unreliability", *measures) if name in found}


def _is_unknown(curve: _Curve) -> np.ndarray:
    """Whether each value has no error bound, or one too wide to give even its first digit."""
    return np.asarray(curve.poor & ~(curve.errors < _ONE_DIGIT * np.abs(curve.values)))


def _drawn_values(curve: _Curve) -> np.ndarray:
    """The values for a plot, in which an error matters only beside the height of the whole curve."""
    bounded = np.isfinite(curve.errors) & np.isfinite(curve.values)
    height = np.abs(curve.values[bounded]).max(initial=0)
    return np.where(curve.errors <= _ONE_DIGIT * height, curve.values, np.nan)


def _where(marks: dict[str, np.ndarray], times: np.ndarray) -> str:
    """The columns and the times at which some value is marked, as "busy, visits at t = 5, 10"."""
    columns = listed(name for name, marked in marks.items() if marked.any())
    marked_times = times[np.any(list(marks.values()), axis=0)]
    return f"{columns} at t = {listed((f'{time:.10g}' for time in marked_times), 6)}"


def _accuracy_notes(curves: dict[str, _Curve], times: np.ndarray) -> list[str]:
    """One sentence on the values that are left out, and one on those that have fewer digits than usual."""
    unknown = {name: _is_unknown(curve) for name, curve in curves.items()}
    rough = {name: curve.poor & ~unknown[name] for name, curve in curves.items()}
    notes = []
    if np.any(list(unknown.values())):
        notes.append(
            f"some values of {_where(unknown, times)} are given as n/a, because no error bound is available that "
            "would give them even one digit. This happens near the jumps that fixed times make, and where a value is "
            "nearly zero. To estimate them, use simulate with the same times"
        )
    if np.any(list(rough.values())):
        values = np.concatenate([curve.values[rough[name]] for name, curve in curves.items()])
        errors = np.concatenate([curve.errors[rough[name]] for name, curve in curves.items()])
        worst = (errors / (np.abs(values) - errors)).max()
        unit = 10 ** math.floor(math.log10(max(worst, _TOLERANCE)))
        notes.append(
            f"the estimated relative error is up to {math.ceil(worst / unit) * unit:.0e} for {_where(rough, times)}. "
            "Digits are lost with clocks of different ages, among the kinks that fixed times make, and where a value "
            "is nearly zero"
        )
    return notes


def _cycle(system: System, solved: list[Method]) -> Cycle | None:
    """What a plot needs if the curves can oscillate."""
    values, discrete = system.values, system.time == "discrete"
    if solved[1].chain.age_conflict or (discrete and system.diagram.running_clocks):
        return None
    system = split_by_branch(system)
    rhythm = Rhythm(system, chain_of(system, possible_transitions(system, values), False), values)

    def curves(times: np.ndarray) -> dict[str, np.ndarray]:
        return {name: _drawn_values(curve) for name, curve in _all_curves(solved, values, times, _DRAWN).items()}

    lengths = step_cycles(rhythm.chain, values) if discrete else [usual for usual, _ in rhythm.cycles]
    return Cycle.of(lengths, discrete, curves, partial(rhythm.kinks, count=6)) if lengths else None


def transient(model: Model, times: object, states: bool = False, measures: object = None) -> pd.DataFrame:
    """Columns t, reliability, unreliability, and X and X_total (over (0, t]) for each long-run measure X.

    An expression has columns only if it is linear in those measures. A count that jumps has its total only.
    `states` adds a column "state NAME" with the chance of each state.
    `measures` may name any of these columns, and adds "failure_frequency" if it names that.
    A value that has no error bound is NaN, with a warning; `simulate` can estimate it.

    >>> import rpgt
    >>> transient(rpgt.load("sunita-goel"), [1, 10])[["t", "reliability", "availability"]].round(4)
          t  reliability  availability
    0   1.0       0.9015        0.9315
    1  10.0       0.3360        0.8792
    """
    return transient_table(independent_system(model), times, states, measures)


def transient_table(
    system: System, times: object, states: bool, measures: object, only_asked: bool = False
) -> pd.DataFrame:
    """The table of `transient`. If `only_asked`, the table and its warnings cover the `measures` and `states` alone."""
    times = system.times(times)
    shares = {
        f"state {state.name}": DiagramMeasure("time_in", (state.name,)) for state in system.diagram.states if states
    }
    if measures is not None:
        measures = [name for name in as_list(measures) if shown(name) not in shares]
    asked = curve_names(system, measures)
    on_request = {name.removesuffix("_total") for name in asked} & {"failure_frequency"}
    added = {name: system.definitions[name] for name in on_request}
    extended = dataclasses.replace(system, measures=system.measures | added | shares)
    solved = [choose_method(extended, q, horizon=times.max()) for q in (Question.RELIABILITY, Question.TRANSIENT)]
    for method in solved:
        require_numbers(method)
    curves = _all_curves(solved, system.values, times, _TOLERANCE / 10)
    if only_asked:
        columns = [*(_column_of(name, curves) for name in asked), *shares]
    else:
        columns = [name for name in curves if name in shares or name.removesuffix("_total") not in shares]
    curves = {name: curves[name] for name in columns}
    table = pd.DataFrame(
        {"t": times.astype(np.int64) if system.time == "discrete" and times.max() < 2**62 else times}
        | {name: np.where(_is_unknown(curve), np.nan, curve.values) for name, curve in curves.items()}
    )
    for note in _accuracy_notes(curves, times):
        warn(note)
        table.attrs.setdefault("accuracy", []).append(note)
    table.attrs.update(units_of(system, ["t", *measure_names(system)[1:], *added]).as_attrs())
    if cycle := _cycle(system, solved):
        table.attrs["cycle"] = cycle
    return table


def _column_of(name: str, curves: dict[str, _Curve]) -> str:
    """The column for a measure that was asked for. A count that jumps has its total only."""
    for column in (name, f"{name}_total"):
        if column in curves:
            return column
    raise RPGTError(
        f"unknown measure over time {name!r}; the MTSF, the MTBF and any expression that is not linear in the other "
        "measures have one value and no curve, so use solve"
    )
