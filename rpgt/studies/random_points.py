"""Random parameter values at which two formulas are compared.

Two different formulas agree only on a set of points of measure zero, so a few random points tell them apart. A formula
holds only for one structure of the model, however. So the parameters are changed one at a time, and a change is kept
only if the model stays valid and keeps its structure. The seed is fixed, so a check always gives the same verdict.

The values are near 1, so that no term of a formula is too small to be noticed, except at every third point, where they
are near the model's values. The particular ranges and numbers of attempts are arbitrary.
"""

import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from rpgt.analysis.preparation import needed_stages
from rpgt.errors import RPGTError
from rpgt.kernel.chain import outcomes, possible_transitions
from rpgt.model.expressions.expression import Expr, variable
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import requirements
from rpgt.model.system import System
from rpgt.model.value_kinds import ValueKind
from rpgt.number import Number
from rpgt.studies.settings import independent_parameters, whole_number_settings

_MOST_POINTS = 12
_MOST_STAGES = 4

# A value is a random fraction of a size. The sizes are tried in turn: smaller and smaller, and then larger ones.
_FRACTIONS = (0.3, 0.95)
_SMALL_SIZES = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 128)
_LARGE_SIZES = (4, 8, 16, 32)
_SIZE_BESIDE_MODEL = 1.5  # times the model's value, so that the random values lie on both sides of it

# A clock without a distribution (of the family "general") gets a Weibull one, which is clearly not exponential.
_WEIBULL_SHAPES = (1.2, 3)
_WEIBULL_MEANS = (0.5, 2)

# For restoring a sum of probabilities to 1.
_MOST_PASSES = 4  # over all sums, since restoring one may upset another
_ROUNDING = 1e-15  # a sum that is this near to 1 needs no restoring
_SECANT_START = Fraction(1, 1000)  # the distance between the first two values
_SECANT_ITERATIONS = 40
_SECANT_TOLERANCE = 1e-30
_LARGEST_DENOMINATOR = 10**40  # keeps the fractions short, and is well beyond that tolerance


class RandomPoint(NamedTuple):
    """A model with random values, and the settings in which it differs from the user's model."""

    system: System
    settings: dict[str, object]


def free_parameters(system: System, pinned: Mapping[str, object]) -> list[str]:
    """Return the parameters that are neither defined by other parameters nor among the `pinned` ones."""
    return [name for name in independent_parameters(system) if name not in pinned]


def random_points(system: System, pinned: Mapping[str, object]) -> Iterator[RandomPoint]:
    """Yield valid models of the same structure, with random free parameters, and no clock without a distribution."""
    free = free_parameters(system, pinned)
    general_clocks = [
        name
        for name, distribution in system.clocks.items()
        if distribution.family == "general" and not distribution.copy_of
    ]
    whole_numbers = whole_number_settings(system)
    structure = _structure(system)
    generator = random.Random(1)

    for index in range(_MOST_POINTS):
        is_near_model = index % 3 == 1
        distributions: dict[str, object] = {clock: _random_weibull(generator) for clock in general_clocks}
        point = RandomPoint(system.replace(distributions), distributions)
        for name in generator.sample(free, len(free)):  # in a random order
            if name in whole_numbers:
                candidates = _whole_candidates(generator)
            else:
                candidates = _real_candidates(system.values.named[name], is_near_model, generator)
            point = _with_first_valid(point, name, candidates, free, structure, generator)

        values = point.system.values.named  # by the name of the parameter
        if None not in values.values():  # otherwise, no valid value was met for a parameter that had none
            changed = [name for name in free if values[name] != system.values.named[name]]
            yield RandomPoint(point.system, {name: point.settings[name] for name in changed + general_clocks})


def _structure(system: System) -> object:
    """Return what must not change: the closed classes, whether failure is certain, and the clocks' Erlang stages."""
    values = system.values
    return outcomes(system.diagram, possible_transitions(system, values)), needed_stages(system, values)


def _random_weibull(generator: random.Random) -> str:
    shape = generator.uniform(*_WEIBULL_SHAPES)
    mean = generator.uniform(*_WEIBULL_MEANS)
    return f"weibull(shape={shape:.3f}, mean={mean:.3f})"


def _whole_candidates(generator: random.Random) -> Iterator[int | str]:
    """Yield values to try for a number of stages, as many as for any other parameter."""
    for _ in _SMALL_SIZES + _LARGE_SIZES:
        yield generator.randint(1, _MOST_STAGES)


def _real_candidates(model_value: Number | None, is_near_model: bool, generator: random.Random) -> Iterator[int | str]:
    """Yield values to try for a parameter, as text of four digits, which a note can quote exactly."""
    for usual_size in _SMALL_SIZES + _LARGE_SIZES:
        # The model's value, if it has one other than 0, is also a better last resort than the large sizes.
        if model_value and (is_near_model or usual_size in _LARGE_SIZES):
            size = float(model_value) * _SIZE_BESIDE_MODEL
        else:
            size = usual_size
        yield f"{size * generator.uniform(*_FRACTIONS):.4g}"


def _with_first_valid(
    point: RandomPoint,
    name: str,
    candidates: Iterator[int | str],
    free: list[str],
    structure: object,
    generator: random.Random,
) -> RandomPoint:
    """Return the point with a parameter at the first candidate that keeps the structure, or unchanged if none does."""
    for value in candidates:
        try:
            settings = _with_sums_restored(point.system, name, value, free, generator)
            changed = point.system.replace(settings)
            if _structure(changed) == structure:
                return RandomPoint(changed, point.settings | settings)
        except RPGTError:
            continue  # the model is not valid at this value
    return point


def _with_sums_restored(
    system: System, name: str, value: int | str, free: list[str], generator: random.Random
) -> dict[str, object]:
    """Return one setting, with those of other free parameters that make the branch probabilities sum to 1 again."""
    values = system.values
    settings = {name: Fraction(value)}
    sums = [requirement.terms for requirement in requirements(system) if requirement.kind is ValueKind.ONE]
    for _ in range(min(len(sums), _MOST_PASSES)):
        for terms in sums:
            in_sum = {parameter for term in terms for parameter in values.sources(term)}
            partners = [other for other in free if other in in_sum and other not in settings]
            has_values = all(values.named[parameter] is not None for parameter in in_sum)
            is_affected = not in_sum.isdisjoint(settings)
            if partners and has_values and is_affected and abs(_excess(values, terms, settings)) > _ROUNDING:
                partner = generator.choice(partners)
                settings[partner] = _restoring_value(values, terms, settings, partner)

    restored: dict[str, object] = {parameter: float(fraction) for parameter, fraction in settings.items()}
    restored[name] = value
    return restored


def _excess(values: Values, terms: tuple[Expr, ...], settings: Mapping[str, Fraction]) -> Fraction:
    """Return the sum of some terms, minus 1, when `settings` replace the model's values."""
    changed_values = Values(values.definitions, settings)
    return sum((changed_values.fraction(term) for term in terms), start=Fraction(-1))


def _restoring_value(values: Values, terms: tuple[Expr, ...], settings: dict[str, Fraction], name: str) -> Fraction:
    """Return the value of one parameter at which some terms sum to 1, by the secant method."""
    current = values.fraction(variable(name))
    previous = current + _SECANT_START
    for _ in range(_SECANT_ITERATIONS):
        previous_excess = _excess(values, terms, settings | {name: previous})
        current_excess = _excess(values, terms, settings | {name: current})
        if previous_excess == current_excess or abs(current_excess) < _SECANT_TOLERANCE:
            break
        following = current - current_excess * (current - previous) / (current_excess - previous_excess)
        previous = current
        current = following.limit_denominator(_LARGEST_DENOMINATOR)
    return current
