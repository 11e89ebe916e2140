"""A claim's expressions in numbers."""

import decimal
import math
import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rpgt.analysis.solve import evaluate, numeric_chain
from rpgt.elimination.states import balance
from rpgt.errors import LimitError, RPGTError, UnderflowError
from rpgt.kernel.chain import Tour, needed_stages
from rpgt.kernel.numbers import DecimalKernel
from rpgt.kernel.periods import Course
from rpgt.kernel.symbols import read_mark
from rpgt.model.densities import duration
from rpgt.model.expression import Expr, fold, variable
from rpgt.model.measures import as_operand
from rpgt.model.model import Model
from rpgt.model.reader import Scope
from rpgt.model.stages import staged
from rpgt.model.values import WIDE, Arithmetic, to_decimal


class Witness:
    """The value of every name in a claim, for one model. `base` gives the name of the base state, if V needs it."""

    def __init__(
        self, model: Model, let: Mapping[str, Expr], base: Callable[[], str], t: Fraction | None = None, seed: int = 0
    ) -> None:
        self.model, self.let, self.base, self.t, self.seed = model, let, base, t, seed
        self.parts = staged(model._parts, needed_stages(model._parts, model._values))
        self._leaves: dict[str, Any] = {}

    @cached_property
    def kernel(self) -> DecimalKernel:
        values = self.model._values
        return DecimalKernel(self.parts, numeric_chain(self.parts, values, False), values, self.seed)

    @cached_property
    def _twin(self) -> "Witness":
        return Witness(self.model, self.let, self.base, self.t, seed=1)

    def value(self, expression: Expr, blur: random.Random | None = None) -> float:
        """With `blur`, the kernel's quantities are first moved by about their own rounding error.

        Chances that have underflowed are arbitrary, so a value must then stay the same for other ones.
        """
        try:
            found = self._value(expression, blur)
            if (
                blur
                or not self._guessed
                or math.isclose(found, self._twin._value(expression), rel_tol=1e-12, abs_tol=1e-290)
            ):
                return found
        except LimitError:
            if not self._guessed:
                raise
        raise UnderflowError

    @property
    def _guessed(self) -> bool:
        return "kernel" in vars(self) and self.kernel.guessed

    def _value(self, expression: Expr, blur: random.Random | None = None) -> float:
        known: dict[str, Any] = {}
        needed = set(expression.names)
        for name in reversed(list(self.let)):
            needed.update(self.let[name].names if name in needed else ())

        def lookup(name: str) -> Any:
            if name not in known:
                known[name] = self._leaf(name)
                if blur and "[" in name:
                    known[name] *= 1 + Fraction(blur.uniform(-1, 1)) / (
                        10**14 if self.parts.diagram.running else 10**50
                    )
            return known[name]

        with np.errstate(all="ignore"):
            for name in (name for name in self.let if name in needed):
                known[name] = fold(self.let[name].tree, Arithmetic(lookup))
            result = fold(expression.tree, Arithmetic(lookup))
        return math.copysign(math.inf, 1 if result > 0 else -1) if abs(result) > 1e308 else float(result)

    def _leaf(self, name: str) -> Any:
        if name in self.parts.parameters:
            return self.model._values(variable(name))
        if name not in self._leaves:
            with decimal.localcontext(WIDE, prec=60):
                if "[" in name:
                    found = self._quantity(*read_mark(name))
                else:
                    found = self._time() if name == "t" else evaluate(self.model, [name], digits=60).measures[name]
            self._leaves[name] = Fraction(found) if "[" in name and abs(found) < math.inf else as_operand(found)
        return self._leaves[name]

    def quantity(self, name: str) -> float:
        """The value of one name, such as p[0,1]."""
        return self.value(variable(name))

    def _time(self) -> Fraction:
        if self.t is None:
            raise RPGTError("t, q[i,j] and R[i] belong in formulas; they have no single value")
        return self.t

    def _quantity(self, kind: str, indices: list[str]) -> Any:
        if kind in ("mean", "transform"):
            clock, at = (
                self.model._names.find(indices[0], "clock"),
                Scope(self.model._names).expression(indices[-1] if indices[1:] else 0),
            )
            held = self.kernel.occupy(Course(((clock,),), (), (to_decimal(self.model._values(at)),), (0,)))[0]
            return held[0, None if kind == "mean" else clock]
        states = [self.parts.diagram.find(index.strip()) for index in indices]
        if kind in ("q", "R"):
            return self._over_time(*states)
        return self._visits.get(states[0], 0) if kind == "V" else getattr(self.kernel, kind)(*states)

    @cached_property
    def _visits(self) -> dict[int, Any]:
        kernel, base = self.kernel.prepare(), self.parts.diagram.find(self.base())
        tours = [Tour(tour.states, base) for tour in kernel.chain.class_tours if base in tour.states]
        if not tours:
            raise RPGTError(f"state {self.base()} does not recur at these values, so it cannot be the base")
        flows = balance(kernel.rows(tours[0]), base)
        return {
            state: 1 if state == base else x * kernel.scale(state) / kernel.scale(base) for state, x in flows.items()
        }

    def _over_time(self, state: int, target: int | None = None) -> float:
        """R[state], or with a target q[state, target]."""
        diagram, values, t = self.parts.diagram, self.model._values, np.array(float(self._time()))
        laws = {clock: duration(clock, self.parts.clocks[clock], values) for clock in diagram.running.get(state, ())}
        arcs = [diagram.transitions[arc] for arc in self.kernel.chain.leaving[state]]
        total = float(sum(values(arc.weight) for arc in arcs if not arc.clock))

        def factor(ringing: str | None) -> float:
            staying = (1 - total) ** t if self.parts.time == "discrete" else np.exp(-total * t)
            return float(
                staying * math.prod(law.density(t) if c == ringing else law.survival(t) for c, law in laws.items())
            )

        if target is None:
            return factor(None)
        return sum(
            float(values(arc.weight)) * factor(arc.clock) for arc in arcs if diagram.number[arc.target] == target
        )
