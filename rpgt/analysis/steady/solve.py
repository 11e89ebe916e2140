"""The numbers of a model at its own parameter values."""

import decimal
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from rpgt.analysis.method import Question, choose_method, require_numbers
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.analysis.steady.sums import mean_time_to_failure, steady_state_totals
from rpgt.errors import LimitError, RPGTError, UnderflowError, listed, shown, unknown, warn
from rpgt.kernel.chain import Chain
from rpgt.kernel.numbers import DecimalKernel, FloatKernel, SparseKernel
from rpgt.kernel.rewards import ArrayTotals, reward
from rpgt.model.expressions.names import ON_REQUEST, canonical
from rpgt.model.expressions.values import WIDE, Values
from rpgt.model.measures import expression_value, measure_dependencies, measure_names
from rpgt.model.model import Model, system_of
from rpgt.model.system import System
from rpgt.number import Number, Operand
from rpgt.tasks import without_garbage_collection

LARGE = 200  # past this many states, the blocked elimination on floats is used
EXACT = 1e-10  # the error that is stated for the exact methods


class UnknownKeyError(RPGTError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class Numbers(Mapping[str, float]):
    """Floats by name."""

    def __init__(
        self, kind: str, numbers: dict[str, float], further: Callable[[str], float | None] | None = None
    ) -> None:
        self._kind, self._numbers, self._further = kind, numbers, further

    def __getitem__(self, key: object) -> float:
        if (key := shown(key)) in self._numbers:
            return self._numbers[key]
        for name, value in self._numbers.items() if self._kind != "state" else ():
            if canonical(name) == canonical(key):
                return value
        if self._further and (found := self._further(key)) is not None:
            return found
        raise UnknownKeyError(unknown(self._kind, key, self._numbers))

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(self._numbers)


class Solution(Numbers):
    """The measures by name. `states` has the long-run share of time in each state.

    It also answers for "failure_frequency", "mtbf", "mut" and "mdt", which it does not list. `error` has each
    measure's relative error, which is 1e-10 unless clocks have different ages.
    """

    def __init__(self, system: System, names: list[str], found: "Evaluation") -> None:
        super().__init__("measure", {name: float(found.measures[name]) for name in names}, self._asked)
        self.states, self._system = Numbers("state", found.shares), system
        self.error = Numbers("measure", {name: found.errors[name] for name in names}, partial(self._asked, errors=True))

    @cached_property
    def _on_request(self) -> "Evaluation":
        return evaluate(self._system, [name for name in ON_REQUEST if not self._system.names.kind(name)])

    def _asked(self, key: str, errors: bool = False) -> float | None:
        if (word := key.lower()) not in ON_REQUEST or self._system.names.kind(word) or self._system.names.kind(key):
            return None
        return float((self._on_request.errors if errors else self._on_request.measures)[word])


@dataclass
class Evaluation:
    """Measures to more digits than a float holds, where the model allows it, the shares of time, and relative
    errors."""

    measures: dict[str, Operand]
    shares: dict[str, float]
    errors: dict[str, float]
    approximate: bool = False


def _with_kernel(
    system: System, chain: Chain, values: Values, work: Callable[[FloatKernel], list[Number]]
) -> list[Number]:
    """Do some work on the kind of kernel that suits the chain."""
    for slack in (1e-55, 0) if chain.reached.sum() > LARGE else ():
        with suppress(FloatingPointError):
            return work(large := SparseKernel(system, chain, values, slack))
        if not large.doubt:
            break  # the range of floats is too narrow for this model, and that of decimals is not
    results = work(kernel := DecimalKernel(system, chain, values))
    if kernel.guessed:
        again = work(DecimalKernel(system, chain, values, seed=1))
        if not all(math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-290) for a, b in zip(results, again)):
            raise UnderflowError
    return results


@without_garbage_collection()
def evaluate(
    system: System, names: list[str], digits: int = 34, note: Callable[[str], None] = warn, rough: bool = False
) -> Evaluation:
    """The named measures, and any that they are made of. If `rough`, an approximate method spends little."""
    values = system.values
    stated, system = system, prepared_for_numbers(system, values)
    direct, expressions = measure_dependencies(system, names)
    tallies = [name for name in direct if name != "mtsf"]
    found: dict[str, Number] = {}
    shares: dict[str, float] = {}

    def until_failure(kernel: FloatKernel) -> list[Number]:
        time, failures = mean_time_to_failure(system, kernel)
        return [time / failures if failures else math.inf]

    def in_the_long_run(kernel: FloatKernel) -> list[Number]:
        booked, time = steady_state_totals(system, kernel)
        earned = [reward(system, kernel.chain, name).total(booked, kernel.value) for name in tallies]
        if isinstance(booked, ArrayTotals):
            return (np.append(np.array(earned, float), booked.array[: kernel.chain.size]) / time).tolist()  # type: ignore[no-any-return]
        return [amount / time for amount in (*earned, *(booked.get(state, 0) for state in range(kernel.chain.size)))]

    approximate, errors = (
        False,
        dict.fromkeys(direct, 1e-13 if system.diagram.running_clocks or len(system.diagram.states) > LARGE else 1e-25),
    )
    aim, effort = (
        (3e-3, 0.05)
        if rough
        else (1e-6 if max(map(len, system.diagram.held_clocks.values()), default=0) < 3 else 5e-5, 1)
    )
    with decimal.localcontext(WIDE, prec=digits):
        if "mtsf" in direct:
            require_numbers(method := choose_method(stated, Question.TIME_TO_FAILURE))
            chain, ages, found["mtsf"] = method.chain, method.is_approximate, math.inf
            if chain.failure_is_certain and ages:
                from rpgt.analysis.steady import ageing

                (found["mtsf"], errors["mtsf"]), approximate = ageing.mtsf(system, chain, aim, effort), True
            elif chain.failure_is_certain:
                (mtsf,) = _with_kernel(system, chain, values, until_failure)
                if mtsf < 1e308:
                    found["mtsf"] = mtsf
                else:
                    note("failure is certain, but the MTSF is too large for a float (over 1e270) and is given as inf")
        if tallies:
            require_numbers(method := choose_method(stated, Question.STEADY_STATE))
            chain, ages = method.chain, method.is_approximate
            if ages:
                from rpgt.analysis.steady import ageing

                numbers, doubts = ageing.steady_state(system, chain, tallies, aim, effort)
                results, approximate = np.maximum(numbers, 0).tolist(), True
                errors |= zip(tallies, doubts.tolist())
            else:
                results = _with_kernel(system, chain, values, in_the_long_run)
            found |= zip(tallies, results)
            for state, share in zip(system.diagram.states, results[len(tallies) :]):
                shares[state.origin] = shares.get(state.origin, 0.0) + float(share)
    if approximate and not rough:
        _judge({name: errors[name] for name in direct}, note)
    for name in expressions:
        found[name] = expression_value(system, values, name, found.__getitem__)
        errors[name] = _error_of(system, name, found, errors) if approximate or digits == 34 else 0.0
    return Evaluation(found, shares, {name: max(error, EXACT) for name, error in errors.items()}, approximate)


def _judge(errors: dict[str, float], note: Callable[[str], None]) -> None:
    if lost := [name for name, error in errors.items() if not error < 0.3]:
        raise LimitError(
            f"{listed(lost)} cannot be found to even one digit with these clocks of different ages; use simulate"
        )
    if poor := [name for name, error in errors.items() if error > 1e-3]:
        note(
            f"{listed(poor)}: with these clocks of different ages, only a few digits are known; see the "
            "error, or simulate"
        )


def _error_of(system: System, name: str, found: dict[str, Operand], errors: dict[str, float]) -> float:
    """What the errors of its measures can add up to in an expression."""
    total, value = 0.0, float(found[name])
    for used in (used for used in getattr(system.definitions[name], "names", ()) if used in errors):
        if math.isfinite(value) and 0 < abs(own := float(found[used])) < math.inf:
            step = max(errors[used], 1e-9)
            with suppress(RPGTError):
                ends = [
                    expression_value(system, system.values, name, (found | {used: own * (1 + side * step)}).__getitem__)
                    for side in (1, -1)
                ]
                total += max(abs(float(end) - value) for end in ends) * errors[used] / step
    return total and total / (abs(value) or total)


def independent_system(model: object) -> System:
    """The system of a model that is about to be solved exactly, which takes all of its times as independent."""
    system = system_of(model)
    if system.ties:
        warn(f"this result takes all times as independent; only simulate follows the tie of {listed(system.ties)}")
    return system


def solution_of(system: System, wanted: list[str] | None = None) -> Solution:
    names = wanted or measure_names(system)
    return Solution(system, names, evaluate(system, names))


def solve(model: Model) -> Solution:
    """Every measure of a model, as floats. No path is listed, so models may be large.

    >>> import rpgt
    >>> round(solve(rpgt.load("sunita-goel"))["mtsf"], 4)
    9.1667
    """
    system = independent_system(model)
    return solution_of(system)
