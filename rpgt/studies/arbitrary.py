"""The arbitrary points at which two formulas are compared.

Two different formulas agree only on a thin set of points, so a few arbitrary ones tell them apart.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from rpgt.errors import RPGTError
from rpgt.kernel.chain import needed_stages, outcomes, possible_arcs
from rpgt.model.expression import Expr
from rpgt.model.model import Model
from rpgt.model.requirements import requirements
from rpgt.model.values import Values
from rpgt.studies.ranges import whole_numbers


def _structure(model: Model) -> Any:
    parts, values = model._parts, model._values
    return outcomes(parts.diagram, possible_arcs(parts, values)), needed_stages(parts, values)


def _candidates(value: Any, whole: bool, near: bool, draw: random.Random) -> Iterator[Any]:
    for attempt in range(12):
        if whole:
            yield draw.randint(1, 4)
        else:
            usual = 2.0 ** (-attempt if attempt < 8 else attempt - 6)
            scale = float(value) * 1.5 if value and (near or attempt > 7) else usual
            yield f"{scale * draw.uniform(0.3, 0.95):.4g}"


def _excess(values: Values, terms: tuple[Expr, ...], settings: Mapping[str, Fraction]) -> Fraction:
    return Fraction(sum(map(Values(values.definitions, settings), terms)) - 1)


def _restoring(values: Values, terms: tuple[Expr, ...], settings: dict[str, Fraction], name: str) -> Fraction:
    """The value of one parameter at which these terms sum to 1 again, by the secant method."""
    before, now = values.named[name] + Fraction(1, 1000), values.named[name]
    for _ in range(40):
        first, second = (_excess(values, terms, settings | {name: value}) for value in (before, now))
        if first == second or abs(second) < 1e-30:
            break
        before, now = now, (now - second * (now - before) / (second - first)).limit_denominator(10**40)
    return Fraction(now)


def _with_partners(model: Model, name: str, value: Any, free: list[str], draw: random.Random) -> dict[str, Any]:
    """One setting, and those that must follow it so that branches still sum to 1."""
    values, settings = model._values, {name: Fraction(value)}
    sums = [need.terms for need in requirements(model._parts) if need.kind == "one"]
    for terms in sums * min(len(sums), 4):
        sources = {source for term in terms for source in values.sources(term)}
        partners = [other for other in free if other in sources and other not in settings]
        valued = all(values.named[source] is not None for source in sources)
        if partners and valued and sources & settings.keys() and abs(_excess(values, terms, settings)) > 1e-15:
            partner = draw.choice(partners)
            settings[partner] = _restoring(values, terms, settings, partner)
    return {partner: float(own) for partner, own in settings.items()} | {name: value}


def free_parameters(model: Model, pinned: Mapping[str, Any]) -> list[str]:
    definitions = model._parts.parameters
    return [name for name, value in definitions.items() if not getattr(value, "names", ()) and name not in pinned]


def arbitrary_points(model: Model, pinned: Mapping[str, Any]) -> Iterator[tuple[Model, dict[str, Any]]]:
    """Valid models with the same endings as this one, in which each free parameter and general law is arbitrary.

    Some are near the model's own values, and in others all are near 1, so that no term is too small to be noticed.
    """
    free = free_parameters(model, pinned)
    general = [name for name, law in model._parts.clocks.items() if law.family == "general" and not law.copy_of]
    whole, structure, draw = whole_numbers(model), _structure(model), random.Random(1)
    for index in range(12):
        point: dict[str, Any] = {
            c: f"weibull(shape={draw.uniform(1.2, 3):.3f}, mean={draw.uniform(0.5, 2):.3f})" for c in general
        }
        moved = model.replace(point)
        for name in draw.sample(free, len(free)):
            for value in _candidates(model._values.named[name], name in whole, index % 3 == 1, draw):
                with suppress(RPGTError):
                    settings = _with_partners(moved, name, value, free, draw)
                    if _structure(trial := moved.replace(settings)) == structure:
                        moved, point = trial, point | settings
                        break
        if None not in moved._values.named.values():
            changed = [name for name in free if moved._values.named[name] != model._values.named[name]]
            yield moved, {name: point[name] for name in (*changed, *general)}
