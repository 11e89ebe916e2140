"""The arbitrary points at which two formulas are compared.

Two different formulas agree only on a thin set of points, so a few arbitrary ones tell them apart.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from rpgt.analysis.preparation import needed_stages
from rpgt.errors import RPGTError
from rpgt.kernel.chain import outcomes, possible_transitions
from rpgt.model.expressions.expression import Expr, variable
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import requirements
from rpgt.model.system import System
from rpgt.number import Number
from rpgt.studies.ranges import whole_number_settings


def _structure(system: System) -> object:
    values = system.values
    return outcomes(system.diagram, possible_transitions(system, values)), needed_stages(system, values)


def _candidates(value: Number | None, whole: bool, near: bool, draw: random.Random) -> Iterator[int | str]:
    for attempt in range(12):
        if whole:
            yield draw.randint(1, 4)
        else:
            usual = 2.0 ** (-attempt if attempt < 8 else attempt - 6)
            scale = float(value) * 1.5 if value and (near or attempt > 7) else usual
            yield f"{scale * draw.uniform(0.3, 0.95):.4g}"


def _excess(values: Values, terms: tuple[Expr, ...], settings: Mapping[str, Fraction]) -> Fraction:
    return sum(map(Values(values.definitions, settings).fraction, terms), Fraction(-1))


def _restoring(values: Values, terms: tuple[Expr, ...], settings: dict[str, Fraction], name: str) -> Fraction:
    """The value of one parameter at which these terms sum to 1 again, by the secant method."""
    now = values.fraction(variable(name))
    before = now + Fraction(1, 1000)
    for _ in range(40):
        first, second = (_excess(values, terms, settings | {name: value}) for value in (before, now))
        if first == second or abs(second) < 1e-30:
            break
        before, now = now, (now - second * (now - before) / (second - first)).limit_denominator(10**40)
    return now


def _with_partners(
    system: System, name: str, value: int | str, free: list[str], draw: random.Random
) -> dict[str, object]:
    """One setting, and those that must follow it so that branches still sum to 1."""
    values, settings = system.values, {name: Fraction(value)}
    sums = [need.terms for need in requirements(system) if need.kind == "one"]
    for terms in sums * min(len(sums), 4):
        sources = {source for term in terms for source in values.sources(term)}
        partners = [other for other in free if other in sources and other not in settings]
        valued = all(values.named[source] is not None for source in sources)
        if partners and valued and sources & settings.keys() and abs(_excess(values, terms, settings)) > 1e-15:
            partner = draw.choice(partners)
            settings[partner] = _restoring(values, terms, settings, partner)
    return {partner: float(own) for partner, own in settings.items()} | {name: value}


def free_parameters(system: System, pinned: Mapping[str, object]) -> list[str]:
    definitions = system.parameters
    return [name for name, value in definitions.items() if not getattr(value, "names", ()) and name not in pinned]


def arbitrary_points(system: System, pinned: Mapping[str, object]) -> Iterator[tuple[System, dict[str, object]]]:
    """Valid models with the same endings as this one, in which each free parameter and general law is arbitrary.

    Some are near the model's own values, and in others all are near 1, so that no term is too small to be noticed.
    """
    free = free_parameters(system, pinned)
    general = [name for name, law in system.clocks.items() if law.family == "general" and not law.copy_of]
    whole, structure, draw = whole_number_settings(system), _structure(system), random.Random(1)
    for index in range(12):
        point: dict[str, object] = {
            c: f"weibull(shape={draw.uniform(1.2, 3):.3f}, mean={draw.uniform(0.5, 2):.3f})" for c in general
        }
        moved = system.replace(point)
        for name in draw.sample(free, len(free)):
            for value in _candidates(system.values.named[name], name in whole, index % 3 == 1, draw):
                with suppress(RPGTError):
                    settings = _with_partners(moved, name, value, free, draw)
                    if _structure(trial := moved.replace(settings)) == structure:
                        moved, point = trial, point | settings
                        break
        if None not in moved.values.named.values():
            changed = [name for name in free if moved.values.named[name] != system.values.named[name]]
            yield moved, {name: point[name] for name in (*changed, *general)}
