"""What the values of a model must satisfy, at one point or at many, and what merely deserves a warning."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpgt.errors import MissingValueError, Problems, RPGTError, listed, warn
from rpgt.graphical.classes import groups, reachable
from rpgt.model.diagram import ONE, Diagram, Transition
from rpgt.model.distributions.distribution import without_numbers
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.values import Values, to_float
from rpgt.number import Number

if TYPE_CHECKING:
    from rpgt.model.system import System

_ROUNDING = 1e-14  # what a sum of probabilities may be out by when they come from floats, such as 1/3 in Python
_PLACES = 3  # at which one fault is reported
_INSTANT = (
    "; for a time of zero, leave that state out and lead its entries straight on, as in {from: worn, to: new, "
    "rate: a, event: replaced}, with `restart: true` if clocks start afresh; a measure can count the event"
)
KINDS: dict[str, tuple[Callable[[Number], Any], str]] = {
    "real": (lambda x: x == x, "it must be a number"),
    "positive": (lambda x: x > 0, "it must be positive"),
    "not negative": (lambda x: x >= 0, "it cannot be negative"),
    "whole": (lambda x: (x >= 1) & (x % 1 == 0), "it must be a whole number of at least 1"),
    "share": (lambda x: (x >= 0) & (x <= 1), "it must be between 0 and 1"),
    "below one": (lambda x: (x >= 0) & (x < 1), "it must be at least 0 and below 1"),
    "correlation": (lambda x: (x >= -1) & (x <= 1), "it must be between -1 and 1"),
    "chance": (lambda x: (x > 0) & (x <= 1), "it must be above 0 and at most 1"),
    "inside": (lambda x: (x > 0) & (x < 1), "it must be above 0 and below 1"),
    "one": (lambda x: abs(x - 1) <= _ROUNDING, "it must be 1"),
    "at most one": (lambda x: x <= 1 + _ROUNDING, "it cannot be over 1"),
}


class Requirement(NamedTuple):
    """The sum of `terms` must be a value of the given kind."""

    where: str
    what: str
    terms: tuple[Expr, ...]
    kind: str


def _of_diagram(system: "System") -> Iterator[Requirement]:
    diagram, discrete = system.diagram, system.time == "discrete"
    for index in sorted(index for states in diagram.capacities.values() for index in states[:_PLACES]):
        yield Requirement(diagram.states[index].where, "capacity", (diagram.states[index].capacity,), "share")
    if chances := tuple(chance for _, chance in diagram.mixture):
        yield from (Requirement(system.place("(initial)"), "a chance", (chance,), "share") for chance in chances)
        yield Requirement(system.place("(initial)"), "the sum of the chances", chances, "one")
    steps: dict[str, list[Expr]] = {}
    arcs: Sequence[Transition] = diagram.transitions
    if not (discrete or diagram.branches):
        alike = groups(diagram.weights[1], np.arange(len(arcs)))
        arcs = [arcs[index] for index in sorted(index for group in alike for index in group[:_PLACES])]
    for arc in arcs:
        what, kind = ("probability", "share") if arc.clock or discrete else ("rate", "not negative")
        yield Requirement(arc.where, what, (arc.weight,), kind)
        if discrete or arc.after:
            steps.setdefault(arc.source, []).append(arc.weight)
    for name, terms in steps.items():
        where = diagram.states[diagram.number[name]].where
        drawn = diagram.number[name] in diagram.after_states
        yield Requirement(
            where,
            f"the sum of the {'branch' if drawn else 'step'} probabilities",
            tuple(terms),
            "one" if drawn else "at most one",
        )
    for (index, clock), own in diagram.branches.items():
        chances = tuple(diagram.transitions[arc].weight for arc in own)
        if chances != (ONE,) and index not in diagram.after_states:
            what = f"the sum of the branch probabilities of clock {clock!r}"
            yield Requirement(diagram.states[index].where, what, chances, "one")


def requirements(system: "System") -> Iterator[Requirement]:
    """Each distinct requirement, at the first few places that make it."""
    cache = system.diagram.cache
    if "requirements" not in cache:
        seen: Counter[object] = Counter()
        cache["requirements"] = []
        for requirement in _of_diagram(system):
            seen[requirement[2:]] += 1
            if seen[requirement[2:]] <= _PLACES:
                cache["requirements"].append(requirement)
    yield from cache["requirements"]
    for name, law in system.clocks.items():
        for what, expression, kind in law.requirements():
            yield Requirement(
                system.places[name], what, (expression,), "whole" if law.fixed and system.time == "discrete" else kind
            )
    for name, tie in system.ties.items():
        kind = "correlation" if tie.copula == "gaussian" else "below one"
        yield Requirement(system.places[name], "the tie's correlation", (tie.correlation,), kind)


def generic_values(values: Values, seed: int = 0) -> Values:
    """The same values, with an arbitrary one for each parameter that has none."""
    draw = random.Random(seed)
    free = [name for name, definition in values.definitions.items() if definition is None]
    return Values(values.definitions, {name: Fraction(draw.randrange(10**8, 9 * 10**8), 10**9) for name in free})


def check_values(system: "System", values: Values, problems: Problems) -> None:
    """Note each requirement that fails. Branches must sum to 1 whatever the symbols without values may be."""
    for name, fault in values.faults.items():
        problems.add(system.places[name], fault)
    for name, law in ((name, law) for name, law in system.clocks.items() if not law.copy_of):
        with problems.at(system.places[name]), suppress(MissingValueError):
            if law.family != "general" and system.time not in law.times:
                fitting = (
                    "geometric, discrete_weibull or deterministic" if system.time == "discrete" else "`time: discrete`"
                )
                raise RPGTError(f"{law} is no law for {system.time} time; use {fitting}")
            law.check(values)
    for where, what, terms, kind in requirements(system):
        try:
            found = [values.get(term) for term in terms]
            symbolic = None in found
            if symbolic and kind == "one":
                found = [generic_values(values).get(term) for term in terms]
        except RPGTError as error:
            problems.add(where, f"{error}" + _INSTANT * (what == "rate" and "division by zero" in str(error)))
            continue
        test, demand = KINDS[kind]
        known = [value for value in found if value is not None]
        if len(known) == len(found) and not test(total := sum(known[1:], known[0])):
            text = " + ".join(terms)
            shown = f"{float(total):.15g}"
            demand += _INSTANT * (not total and kind == "positive" and what in ("value", "mean", "scale", "high"))
            if symbolic:
                problems.add(where, f"{what}, {text}, is not always 1; write one branch as 1 minus the others")
            else:
                problems.add(where, f"{what} is {text if text == shown else f'{text} = {shown}'}, but {demand}")


def valid_points(system: "System", values: Values) -> np.ndarray | bool:
    """For values over many points, whether each point meets every requirement."""
    needs = {(terms, kind) for _, _, terms, kind in requirements(system)}
    arrays = [(value, "real") for value in values.named.values() if isinstance(value, np.ndarray)]
    valid: np.ndarray | bool = True
    with np.errstate(all="ignore"):
        for found, kind in (([values.get(term) for term in terms], kind) for terms, kind in needs):
            if len(known := [to_float(value) for value in found if value is not None]) == len(found):
                arrays.append((sum(known[1:], known[0]), kind))
        for total, kind in arrays:
            test = KINDS[kind][0]  # all but "whole" ask for an interval, which the extremes settle
            if kind == "whole" or not all(math.isfinite(end) and test(end) for end in {total.min(), total.max()}):
                valid = valid & np.isfinite(total) & test(total)
    return valid


def require_distributions(system: "System", states: Iterable[int]) -> None:
    """Numbers need a law for each clock that runs in these states."""
    for state in states:
        for clock in system.diagram.running_clocks[state]:
            if (law := system.clocks[clock]).family == "general":
                raise MissingValueError(
                    f"{system.diagram.states[state].where}: {without_numbers(law.copy_of or clock)}"
                )


def _restarts_nothing(diagram: Diagram, arc: Transition) -> bool:
    """Naming a clock that is dropped anyway says that this is meant, so it is not idle."""
    if isinstance(arc.restart, bool):
        return arc.restart and not diagram.shared_clocks(arc)
    return not set(arc.restart) & set(diagram.held_clocks.get(diagram.number[arc.source], ()))


def warn_of_failed_start(system: "System") -> None:
    """For a model that names no initial state, and so starts in its first one."""
    first, file = system.diagram.states[0], system.places[""]
    if first.status == "failed":
        prefix = f"{file}: " if file else ""
        warn(
            f"{prefix}the system starts in the failed state {first.name}, because that state is named first, so the "
            "MTSF is 0; name the initial state with `initial`, or with --initial"
        )


def warn_of_idle_parts(system: "System") -> None:
    """Warn of states that cannot be reached, and of clocks and restarts that do nothing."""
    diagram, file = system.diagram, system.places[""]
    prefix = f"{file}: " if file else ""
    seen = reachable(
        len(diagram.states), diagram.sources, diagram.targets, [diagram.number[name] for name in diagram.start]
    )
    if not seen.all():
        names = listed(diagram.states[index].name for index in np.flatnonzero(~seen))
        warn(f"{prefix}no path leads from the initial state {listed(diagram.start)} to {names}")
    used = {clock for _, clock in diagram.branches} | {law.copy_of for law in system.clocks.values()}
    if idle := [name for name in system.clocks if name not in used]:
        warn(f"{prefix}no transition uses the clock {listed(idle)}")
    if idle := [arc.where for arc in diagram.transitions if arc.restart and _restarts_nothing(diagram, arc)]:
        warn(f"{idle[0]}: restart does nothing, because no clock would run on here")
