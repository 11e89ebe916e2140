"""Finding a family of distributions by its name, and reading text such as `weibull(shape=2, mean=3)`."""

import pkgutil
import re
from collections.abc import Callable
from importlib import import_module

from rpgt.documents.greek import GREEK
from rpgt.errors import MissingValueError, RPGTError, quoted, unknown
from rpgt.model.distributions import families
from rpgt.model.distributions.base import Distribution, ToNumber
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.shifted import ShiftedDistribution
from rpgt.model.expressions.expression import Expr

# Each file in `families/` is a family of that name. It is imported on first use, since some need the slow SciPy.
FAMILIES = tuple(module.name for module in pkgutil.iter_modules(families.__path__))

_FAMILY_AND_ARGUMENTS = re.compile(r"(\w+)\s*(?:\((.*)\))?", re.DOTALL)
# Arguments are separated by semicolons or commas. A comma between two digits is a decimal comma instead.
_ARGUMENT_SEPARATOR = r";|,(?![0-9])|(?<![0-9]),"
_GREEK_ARGUMENTS = {"μ": "mu", "µ": "mu", "σ": "sigma", "θ": "theta"}  # the second is the micro sign
_FUNCTIONS_OF_TIME = ("survival", "hazard")  # the arguments of the custom family


def distribution_class(family: str) -> type[Distribution]:
    """Return the class of one of the `FAMILIES`."""
    family_class: type[Distribution] = import_module(f"{families.__name__}.{family}").DISTRIBUTION
    return family_class


def duration(clock: str, distribution: Distribution, to_number: ToNumber) -> Duration:
    """Return the distribution of a clock in numbers. `to_number` gives the value of each of its arguments."""
    if distribution.family == "general":
        raise MissingValueError(without_numbers(distribution.copy_of or clock))
    return distribution.duration(to_number)


def without_numbers(clock: str) -> str:
    """Return the error message for a general clock of which numbers are asked."""
    return (
        f"clock {clock!r} is general, so it gives formulas but no numbers; name its distribution, "
        f'as in --set "{clock}=weibull(shape=2, mean=3)"'
    )


def parse_distribution(text: str, read_expression: Callable[[str], Expr]) -> Distribution:
    """Read `family(name=expression, ...)`. `read_expression` parses the text of each argument."""
    match = _FAMILY_AND_ARGUMENTS.fullmatch(text.strip())
    if not match:
        message = f"cannot read the distribution {quoted(text)}; write it like weibull(shape=2, mean=3)"
        if text.count("(") > text.count(")"):  # YAML has probably cut the text at its first comma
            message += "; inside {...}, put the whole distribution in quotes"
        raise RPGTError(message)
    family_name, argument_text = match.groups(default="")
    if family_name.lower() not in FAMILIES:
        raise RPGTError(unknown("distribution", family_name, FAMILIES))
    family_class = distribution_class(family_name.lower())

    arguments = _read_arguments(family_class, argument_text, read_expression)
    _check_arguments(family_class, arguments)
    if "location" in arguments:
        return ShiftedDistribution(arguments, base_class=family_class)
    return family_class(arguments)


def _read_arguments(
    family_class: type[Distribution], text: str, read_expression: Callable[[str], Expr]
) -> dict[str, Expr]:
    """Read the text between the brackets, and refuse any argument that the family does not take."""
    family = family_class.family
    allowed = [name for alternatives in family_class.signature for name in alternatives.split("|")]
    if family_class.shifts and family != "general":
        allowed.append("location")

    arguments: dict[str, Expr] = {}
    for assignment in re.split(_ARGUMENT_SEPARATOR, text):
        if not assignment.strip():
            continue
        name, equals_sign, value = assignment.partition("=")
        if not equals_sign:
            raise RPGTError(f"the arguments of a distribution need names: {_usage(family_class)}")
        name = name.strip()
        name = _GREEK_ARGUMENTS.get(name, name.lower())
        advice = family_class.hints.get(GREEK.get(name, name))  # GREEK spells out a letter: λ gives "lambda"
        if advice:
            raise RPGTError(f"{family}: {name} {advice}")
        if name not in allowed:
            raise RPGTError(f"{family}: {unknown('argument', name, allowed)}")
        if name in arguments:
            raise RPGTError(f"{family}: {name} is given twice")
        arguments[name] = read_expression(value)
    return arguments


def _check_arguments(family_class: type[Distribution], arguments: dict[str, Expr]) -> None:
    """Raise an error if an argument is missing, is given beside its alternative, or wrongly depends on the time."""
    family = family_class.family
    for alternatives in family_class.signature:
        names = alternatives.split("|")
        given = [name for name in names if name in arguments]
        if not given:
            raise RPGTError(f"{family} needs {' or '.join(names)}: {_usage(family_class)}")
        if len(given) > 1:
            raise RPGTError(f"{family} takes {' or '.join(names)}, not both")
    for name, expression in arguments.items():
        if "t" in expression.names and name not in _FUNCTIONS_OF_TIME:
            raise RPGTError(f"{family}: {name} cannot depend on the time t; for that, write custom(hazard=...)")


def _usage(family_class: type[Distribution]) -> str:
    """Return how a family is written, such as "gamma(shape=..., mean=...)"."""
    names = [alternatives.split("|")[0] for alternatives in family_class.signature]
    arguments = ", ".join(f"{name}=..." for name in names)
    return f"{family_class.family}({arguments})"
