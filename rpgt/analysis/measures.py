"""The measures of a model from its kernels, in whatever kind of number those have."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from rpgt.elimination.states import Row
from rpgt.errors import RPGTError, quoted
from rpgt.kernel.numbers import FloatKernel
from rpgt.kernel.rewards import TIME, reward
from rpgt.model.expression import Expr, fold
from rpgt.model.fields import as_list
from rpgt.model.model import Model
from rpgt.model.names import BUILT_IN
from rpgt.model.reader import Parts, in_dependence_order
from rpgt.model.values import Arithmetic, Values


def measure_names(model: Model, wanted: Any = None) -> list[str]:
    """The declared spellings of the measures asked for; by default, of all."""
    if wanted is None:
        return [*BUILT_IN, *model._parts.measures]
    return list(dict.fromkeys(model._names.find(name, "measure") for name in as_list(wanted)))


def ingredients(parts: Parts, names: Iterable[str]) -> tuple[list[str], list[str]]:
    """What these measures need: those that come from the diagram, then the expressions, each after its own needs."""
    needed = list(names)
    for name in needed:
        used = getattr(parts.measures.get(name), "names", ())
        needed.extend(other for other in used if other not in parts.parameters and other not in needed)
    expressions = {name: parts.measures[name] for name in needed if isinstance(parts.measures.get(name), Expr)}
    return [name for name in needed if name not in expressions], in_dependence_order(expressions, "measure")


def mean_time_to_failure(parts: Parts, kernel: FloatKernel) -> tuple[Any, Any]:
    """(time, failures) over the same span, from the kernel of an absorbing chain."""
    chain = kernel.chain
    if chain.stopped[chain.initial]:
        return 0, 1
    booked = kernel.prepare().flow(chain.opening_tour)
    return reward(parts, chain, TIME).earned(booked, kernel.value), booked[kernel.ending(0)]


def long_run(parts: Parts, kernel: FloatKernel) -> tuple[Row, Any]:
    """What is booked to each slot in the long run, and the time that this takes."""
    chain = kernel.chain
    tours, time = chain.class_tours, reward(parts, chain, TIME)
    kernel.prepare()
    if len(tours) == 1:
        booked = kernel.flow(tours[0])
    else:
        opening, booked = kernel.flow(chain.opening_tour), {}
        for number, tour in enumerate(tours):
            inside = kernel.flow(tour)
            share = opening[kernel.ending(number)] / sum(v for slot, v in inside.items() if slot < chain.size)
            booked |= {slot: share * amount for slot, amount in inside.items()}
    return booked, time.earned(booked, kernel.value)


def as_operand(value: Any) -> Any:
    """A measure as a Fraction; one that is infinite, or an array, stays as it is."""
    if isinstance(value, np.ndarray) or not abs(value) < np.inf:
        return value if isinstance(value, np.ndarray) else np.float64(value)
    return Fraction(value) if abs(value) > 1e-320 else Fraction(0)


def combined(parts: Parts, values: Values, name: str, measure: Callable[[str], Any]) -> Any:
    """The value of a measure that is an expression in parameters and other measures."""
    expression = parts.measures[name]
    assert isinstance(expression, Expr)

    def lookup(word: str) -> Any:
        return values(Expr(word, ("name", word), (word,))) if word in parts.parameters else as_operand(measure(word))

    try:
        with np.errstate(all="ignore"):
            result = fold(expression.tree, Arithmetic(lookup))
        if isinstance(result, float) and np.isnan(result):
            raise RPGTError("it has no value when the MTSF is infinite")
        if isinstance(result, Fraction) and abs(result) > 1e308:
            raise RPGTError("its value is out of range")
    except RPGTError as error:
        raise type(error)(f"{parts.places[name]}: {quoted(expression)}: {error}") from None
    return result
