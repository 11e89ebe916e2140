"""Reading the value of one option of a study.

An option can be written as YAML, as in `over: {m: [1, 2]}`, or as on the command line, as in `over: m=1,2`. From Python
it may also hold numbers, tuples and arrays. Each function here takes the model and the value as it was given. It raises
an error if the value is not valid, and otherwise returns it in one standard form: text, or lists and dicts of text.
Nothing is solved.
"""

from collections.abc import Iterable, Mapping

from rpgt.errors import RPGTError, quoted
from rpgt.model.assignments import assigned_values, initial_from_text, split_assignments, split_bounds
from rpgt.model.constraints import comparisons_in
from rpgt.model.expressions.names import TERMS_IN_TIME
from rpgt.model.expressions.values import number
from rpgt.model.fields import Parsed, as_choice, as_list, as_text, as_truth, blank
from rpgt.model.grids import axes_of, bounds_of
from rpgt.model.measures import measure_names
from rpgt.model.system import System

_PLOTS = ("curves", "heatmap")
_MOST_SEED_DIGITS = 300  # as in `simulate`


def _by_name(given: Parsed) -> dict[str, Parsed]:
    """Return the values by name, from a mapping, from text such as "m=0.5 n=2", or from a list of those."""
    values = {}
    for part in _items(given):
        if not isinstance(part, Mapping):
            part = assigned_values(split_assignments(as_text(part)), "the text")
        for key, value in part.items():
            name = as_text(key)
            if name in values:
                raise RPGTError(f"{name} is given twice; give it only once")
            values[name] = value
    return values


def _items(given: Parsed) -> list[Parsed]:
    """Return the items of a list. YAML cuts [weibull(shape=2, mean=3)] at the comma, so such pieces are rejoined."""
    if getattr(given, "ndim", None) == 0:  # a NumPy array with one number and no axis cannot be iterated over
        return [given.item()]
    items: list[Parsed] = []
    for item in as_list(given):
        previous = items[-1] if items else None
        if isinstance(previous, str) and isinstance(item, str) and previous.count("(") > previous.count(")"):
            items[-1] = f"{previous}, {item}"
        else:
            items.append(item)
    return items


def _series(given: Parsed) -> str | list[str]:
    """Return a list of texts, or one text, which may itself be a list or a range."""
    if isinstance(given, Mapping):
        raise RPGTError("give a list of values, or a range LOW:HIGH:COUNT with no spaces after its colons")
    if isinstance(given, str) or not isinstance(given, Iterable):
        return as_text(given)
    return [as_text(value) for value in _items(given)]


def settings(system: System, given: Parsed) -> dict[str, str]:
    """Read new values and distributions. They are checked by the caller, which applies them to the model."""
    values = {name: "" if blank(value) else as_text(value) for name, value in _by_name(given).items()}
    if not values:
        raise RPGTError("give one or more values, as in {lambda: 0.1}")
    return values


def cases(system: System, given: Parsed) -> list[dict[str, str]]:
    """Read the settings of each design in a comparison."""
    designs = [settings(system, design) for design in _items(given)]
    if not designs:
        raise RPGTError("give one or more sets of values, as in [{tau: 30}, {tau: 60}]")
    for design in designs:
        system.changed(design)  # raises an error for an unknown name or an unreadable value
    return designs


def initial(system: System, given: Parsed) -> str | dict[str, str]:
    """Read the initial state, or the probability of each of several."""
    if not isinstance(given, Mapping):
        text = as_text(given)
        given = text if text in system.diagram.number else initial_from_text(text, "the text")
    if isinstance(given, str):
        return given
    probabilities = {as_text(state): as_text(probability) for state, probability in given.items()}
    if not probabilities or len(probabilities) < len(given):
        raise RPGTError("give one or more states, each once and with its probability, as in {new: 90%, worn: 10%}")
    return probabilities


def truth(system: System, given: Parsed) -> str:
    """Read a yes or a no."""
    return "true" if as_truth(given) else "false"


def grid(system: System, given: Parsed) -> dict[str, str | list[str]]:
    """Read the values that each varied parameter or clock takes."""
    values = {name: _series(series) for name, series in _by_name(given).items()}
    axes = axes_of(system, values)
    for clock in axes.keys() & system.clocks.keys():
        for distribution in axes[clock]:
            system.changed({clock: distribution})
    return dict(zip(axes, values.values()))  # under the declared spellings


def ranges(system: System, given: Parsed) -> dict[str, list[str]]:
    """Read the low and the high bound of each parameter that is searched."""
    bounds = {}
    for name, value in _by_name(given).items():
        pieces = split_bounds(value) if isinstance(value, str) else _items(value)
        bounds[name] = [as_text(piece) for piece in pieces]
    return dict(zip(bounds_of(system, bounds), bounds.values()))  # under the declared spellings


def one_range(system: System, given: Parsed) -> dict[str, list[str]]:
    """Read the bounds of the one parameter that is searched."""
    bounds = ranges(system, given)
    if len(bounds) > 1:
        raise RPGTError("give the range of one parameter, and fix the others with `set`")
    return bounds


def times(system: System, given: Parsed) -> str | list[str]:
    """Read the times of a transient analysis."""
    series = _series(given)
    system.times(series)
    return series


def measure(system: System, given: Parsed) -> str:
    """Read the name of one measure."""
    return measure_names(system, as_text(given))[0]


def constraints(system: System, given: Parsed) -> list[str]:
    """Read the constraints on an optimum."""
    texts = [as_text(constraint) for constraint in _items(given)]
    for text in texts:
        comparisons_in(system, text)
    return texts


def level(system: System, given: Parsed) -> str:
    """Read the level that a measure is to cross."""
    number(given, "the level", system.names)
    return as_text(given)


def plot(system: System, given: Parsed) -> str:
    """Read the kind of plot."""
    return as_choice(given, "kind of plot", _PLOTS)


def terms(system: System, given: Parsed) -> str:
    """Read what a formula in time is written in."""
    return as_choice(given, "terms", TERMS_IN_TIME)


def seed(system: System, given: Parsed) -> str:
    """Read the seed of a simulation."""
    text = as_text(given)
    if not (text.isascii() and text.isdigit() and len(text) <= _MOST_SEED_DIGITS):
        raise RPGTError(f"{quoted(given)} is not a whole number from 0 to 1e300")
    return text


def precision(system: System, given: Parsed) -> str:
    """Read the relative half-width that the confidence intervals of a simulation should reach."""
    if not 0 < number(given, "the value") < 1:
        raise RPGTError("it must be between 0 and 1; 0.01 is 1%")
    return as_text(given)


def budget(system: System, given: Parsed) -> str:
    """Read the number of events after which a simulation stops."""
    if number(given, "the value") < 1:
        raise RPGTError("it must be a positive number of events")
    return as_text(given)
