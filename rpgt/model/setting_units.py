"""The unit of a parameter, or of an argument of a clock, where its use in the model shows what that must be.

A model states only its unit of time. A parameter that is by itself the rate of a transition is then a number per unit
of time, and one that is by itself the mean of a clock is a time. Of a factor in a product, nothing can be said.
"""

from rpgt.model.expressions.expression import Expr
from rpgt.model.system import System

# The arguments of distributions that are times, and those that are rates, in every family that has them.
_TIME_ARGUMENTS = ("mean", "scale", "value", "low", "high", "location")
_RATE_ARGUMENTS = ("rate", "failure", "repair")


def setting_units(system: System) -> dict[str, str]:
    """Return the unit, such as "hours" or "per hour", of each parameter and `clock.argument` whose unit is known."""
    if not system.time_unit:
        return {}
    rate_unit = f"per {system.time_unit.removesuffix('s')}"
    unit_of_argument = dict.fromkeys(_TIME_ARGUMENTS, system.time_unit) | dict.fromkeys(_RATE_ARGUMENTS, rate_unit)

    units = {}
    uses: set[tuple[Expr, str]] = set()  # expressions, each with the unit that it must have
    for clock, distribution in system.clocks.items():
        for argument in distribution.arguments.keys() & unit_of_argument.keys():
            units[f"{clock}.{argument}"] = unit_of_argument[argument]
            uses.add((distribution.arguments[argument], unit_of_argument[argument]))
    if system.time == "continuous":
        uses |= {(transition.weight, rate_unit) for transition in system.diagram.transitions if not transition.clock}

    units_by_parameter: dict[str, set[str]] = {}
    for expression, unit in uses:
        is_single_name = expression.tree[0] == "name"  # a syntax tree starts with the kind of its root
        if is_single_name:
            units_by_parameter.setdefault(expression.names[0], set()).add(unit)
    return units | {name: candidates.pop() for name, candidates in units_by_parameter.items() if len(candidates) == 1}
