"""The numbers of a model at its own parameter values."""

import decimal
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rpgt.analysis.steady.sums import long_run, mean_time_to_failure
from rpgt.errors import RPGTError, UnderflowError, listed, shown, unknown, warn
from rpgt.kernel.chain import Chain, chain_of, for_numbers, possible_arcs, require_solvable
from rpgt.kernel.numbers import DecimalKernel, FloatKernel, SparseKernel
from rpgt.kernel.rewards import reward
from rpgt.model.measures import combined, every_measure, ingredients, measure_names
from rpgt.model.model import Model, system_of
from rpgt.model.names import ON_REQUEST, canonical
from rpgt.model.requirements import require_laws
from rpgt.model.system import System
from rpgt.model.values import WIDE, Values
from rpgt.number import Number, Operand

LARGE = 200  # past this many states, the blocked elimination on floats is used


class UnknownKeyError(RPGTError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class Numbers(Mapping[str, float]):
    """Floats by name."""

    def __init__(self, kind: str, numbers: dict[str, float]) -> None:
        self._kind, self._numbers = kind, numbers

    def __getitem__(self, key: object) -> float:
        if (key := shown(key)) in self._numbers:
            return self._numbers[key]
        for name, value in self._numbers.items() if self._kind != "state" else ():
            if canonical(name) == canonical(key):
                return value
        raise UnknownKeyError(unknown(self._kind, key, self._numbers))

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(self._numbers)


class Solution(Numbers):
    """The measures by name. `states` has the long-run share of time in each state.

    It also answers for "failure_frequency", "mtbf", "mut" and "mdt", which it does not list.
    """

    def __init__(self, system: System, measures: dict[str, float], states: dict[str, float]) -> None:
        super().__init__("measure", measures)
        self.states, self._system = Numbers("state", states), system

    @cached_property
    def _on_request(self) -> dict[str, float]:
        names = [name for name in every_measure(self._system) if name not in self._numbers]
        found = evaluate(self._system, names).measures
        return {name: float(found[name]) for name in names}

    def __getitem__(self, key: object) -> float:
        word = shown(key).lower()
        if word in ON_REQUEST and not self._system.names.kind(word) and not self._system.names.kind(shown(key)):
            return self._numbers[word] if word in self._numbers else self._on_request[word]
        return super().__getitem__(key)


@dataclass
class Evaluation:
    """Measures to more digits than a float holds, where the model allows it, and the shares of time."""

    measures: dict[str, Operand]
    shares: dict[str, float]


def numeric_chain(system: System, values: Values, absorbing: bool, nonzero: Sequence[object] | None = None) -> Chain:
    chain = chain_of(system, possible_arcs(system, values, nonzero), absorbing)
    require_solvable(system, values, chain)
    require_laws(system, (state for stretch in chain.stretches for state in stretch))
    return chain


def _with_kernel(
    system: System, chain: Chain, values: Values, work: Callable[[FloatKernel], list[Number]]
) -> list[Number]:
    """Do some work on the kind of kernel that suits the chain."""
    if chain.reached.sum() > LARGE:
        try:
            return work(SparseKernel(system, chain, values))
        except FloatingPointError:
            pass  # the range of floats is too narrow for this model, and that of decimals is not
    results = work(kernel := DecimalKernel(system, chain, values))
    if kernel.guessed:
        again = work(DecimalKernel(system, chain, values, seed=1))
        if not all(math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-290) for a, b in zip(results, again)):
            raise UnderflowError
    return results


def evaluate(system: System, names: list[str], digits: int = 34, note: Callable[[str], None] = warn) -> Evaluation:
    """The named measures, and any that they are made of."""
    values = system.values
    system = for_numbers(system, values)
    direct, expressions = ingredients(system, names)
    tallies = [name for name in direct if name != "mtsf"]
    found: dict[str, Number] = {}
    shares: dict[str, float] = {}

    def until_failure(kernel: FloatKernel) -> list[Number]:
        time, failures = mean_time_to_failure(system, kernel)
        return [time / failures if failures else math.inf]

    def in_the_long_run(kernel: FloatKernel) -> list[Number]:
        booked, time = long_run(system, kernel)
        earned = [reward(system, kernel.chain, name).earned(booked, kernel.value) for name in tallies]
        return [amount / time for amount in (*earned, *(booked.get(state, 0) for state in range(kernel.chain.size)))]

    with decimal.localcontext(WIDE, prec=digits):
        if "mtsf" in direct:
            chain, found["mtsf"] = numeric_chain(system, values, absorbing=True), math.inf
            if chain.failure_is_certain:
                (mtsf,) = _with_kernel(system, chain, values, until_failure)
                if mtsf < 1e308:
                    found["mtsf"] = mtsf
                else:
                    note("failure is certain, but the MTSF is too large for a float (over 1e270) and is given as inf")
        if tallies:
            results = _with_kernel(system, numeric_chain(system, values, absorbing=False), values, in_the_long_run)
            found |= zip(tallies, results)
            for state, share in zip(system.diagram.states, results[len(tallies) :]):
                shares[state.origin] = shares.get(state.origin, 0.0) + float(share)
    for name in expressions:
        found[name] = combined(system, values, name, found.__getitem__)
    return Evaluation(found, shares)


def independent(model: object) -> System:
    """The system of a model that is about to be solved exactly, which takes all of its times as independent."""
    system = system_of(model)
    if system.ties:
        warn(f"this result takes all times as independent; only simulate follows the tie of {listed(system.ties)}")
    return system


def solution_of(system: System, wanted: list[str] | None = None) -> Solution:
    result = evaluate(system, names := wanted or measure_names(system))
    return Solution(system, {name: float(result.measures[name]) for name in names}, result.shares)


def solve(model: Model) -> Solution:
    """Every measure of a model, as floats. No path is listed, so models may be large.

    >>> import rpgt
    >>> round(solve(rpgt.load("sunita-goel"))["mtsf"], 4)
    9.1667
    """
    system = independent(model)
    return solution_of(system)
