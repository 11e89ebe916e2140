"""What kind of thing each setting of a model is.

A "setting" is whatever a study can vary: a parameter, a clock (a named random duration, such as a repair time), or one
argument of a clock's distribution, such as "g.mean". `system.values.sources(expression)` gives the parameters that an
expression depends on, directly or through the definitions of others.
"""

from rpgt.analysis.preparation import needed_stages
from rpgt.model.expressions.expression import Expr
from rpgt.model.system import System


def single_name(expression: Expr) -> str | None:
    """Return the name, if an expression is nothing but one name, and otherwise None."""
    return expression.names[0] if expression.tree[0] == "name" else None  # a syntax tree starts with its kind


def independent_parameters(system: System) -> list[str]:
    """Return the parameters that are not defined by other parameters, including those that have no value."""
    return [name for name, definition in system.parameters.items() if definition is None or not definition.names]


def parameters_of_clock(system: System, clock: str) -> set[str]:
    """Return the parameters on which the distribution of a clock depends."""
    return {name for expression in system.clocks[clock].inputs() for name in system.values.sources(expression)}


def whole_number_settings(system: System) -> set[str]:
    """Return the parameters and the arguments of clocks that give a number of Erlang stages, and so must be whole."""
    clocks_as_stages = needed_stages(system, system.values)
    settings = set()
    for clock, distribution in system.clocks.items():
        # The shape of a gamma distribution counts too, if the solver has to write that clock as exponential stages.
        whole_arguments = {"stages", "shape"} if clock in clocks_as_stages else {"stages"}
        for argument in distribution.arguments.keys() & whole_arguments:
            settings.add(f"{clock}.{argument}")
            settings |= system.values.sources(distribution.arguments[argument])
    return settings
