"""The papers' quantities as numbers, by their names: p[0,1], mu[2], V[3], mtsf."""

import decimal
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rpgt.analysis.method import Question, choose_method, require_numbers, require_regeneration
from rpgt.analysis.preparation import prepared_for_formulas
from rpgt.analysis.steady.solve import evaluate
from rpgt.elimination.states import balance
from rpgt.errors import LimitError, MissingValueError, RPGTError, UnderflowError
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.cycles import SubordinatedChain
from rpgt.kernel.numbers import DecimalKernel
from rpgt.kernel.symbols import read_mark
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import variable
from rpgt.model.expressions.values import WIDE, to_decimal, to_float
from rpgt.model.measures import as_operand, diagram_measure_names, measure_dependencies
from rpgt.model.scope import Scope
from rpgt.model.system import System
from rpgt.number import Number


class Evaluator:
    """`base` gives the name of the base state, if V needs it. `t` is the time for q and R."""

    def __init__(self, system: System, base: Callable[[], str] = str, t: Fraction | None = None, seed: int = 0) -> None:
        self.stated, self.base, self.t, self.seed = system, base, t, seed
        self.system = prepared_for_formulas(system)[0]
        self._known: dict[str, Number] = {}
        self._measures: dict[str, Number] = {}

    @cached_property
    def kernel(self) -> DecimalKernel:
        values = self.system.values
        method = choose_method(self.stated, Question.FORMULAS)
        require_regeneration(method)
        require_numbers(method)
        return DecimalKernel(self.system, method.chain, values, self.seed)

    @cached_property
    def _twin(self) -> "Evaluator":
        return Evaluator(self.stated, self.base, self.t, seed=1)

    @property
    def _guessed(self) -> bool:
        return "kernel" in vars(self) and self.kernel.guessed

    def vouched(self, work: Callable[["Evaluator"], float]) -> float:
        """Chances that have underflowed are arbitrary, so a result must then stay the same for other ones."""
        try:
            found = work(self)
            if not self._guessed or math.isclose(found, work(self._twin), rel_tol=1e-12, abs_tol=1e-290):
                return found
        except LimitError:
            if not self._guessed:
                raise
        raise UnderflowError

    def number(self, name: str) -> float:
        return self.vouched(lambda own: float(to_float(own.exactly(name))))

    def number_if_any(self, name: str) -> float | None:
        try:
            return self.number(name)
        except (MissingValueError, UnderflowError):
            return None

    def exactly(self, name: str) -> Number:
        if name in self.system.parameters:
            return self.system.values(variable(name))
        if name not in self._known:
            with decimal.localcontext(WIDE, prec=60):
                if "[" in name:
                    found = self._quantity(*read_mark(name))
                else:
                    found = self._time() if name == "t" else self._measure(name)
            self._known[name] = Fraction(found) if "[" in name and abs(found) < math.inf else as_operand(found)
        return self._known[name]

    def _measure(self, name: str) -> Number:
        """The long-run measures come from one solution, so they are found together."""
        if name not in self._measures:
            direct = measure_dependencies(self.stated, [name])[0]
            others = diagram_measure_names(self.stated) if set(direct) - {"mtsf"} else []
            self._measures |= evaluate(self.stated, [name, *others], digits=60).measures
        return self._measures[name]

    def _time(self) -> Fraction:
        if self.t is None:
            raise RPGTError("t, q[i,j] and R[i] belong in formulas; they have no single value")
        return self.t

    def _quantity(self, kind: str, indices: list[str]) -> Any:
        if kind in ("mean", "transform"):
            clock, at = (
                self.system.names.find(indices[0], "clock"),
                Scope(self.system.names).expression(indices[-1] if indices[1:] else 0),
            )
            held = self.kernel.solve_occupancy(
                SubordinatedChain(((clock,),), (), (to_decimal(self.system.values(at)),), (0,))
            )[0]
            return held[0, None if kind == "mean" else clock]
        states = [self.system.diagram.find(index.strip()) for index in indices]
        if kind in ("q", "R"):
            return self._over_time(*states)
        return self._visits.get(states[0], 0) if kind == "V" else getattr(self.kernel, kind)(*states)

    @cached_property
    def _visits(self) -> dict[int, Number]:
        kernel, base = self.kernel.prepare(), self.system.diagram.find(self.base())
        tours = [EmbeddedChain(tour.states, base) for tour in kernel.chain.recurrent_chains if base in tour.states]
        if not tours:
            raise RPGTError(f"state {self.base()} does not recur at these values, so it cannot be the base")
        flows = balance(kernel.rows(tours[0]), base)
        return {
            state: 1 if state == base else x * kernel.scale(state) / kernel.scale(base) for state, x in flows.items()
        }

    def _over_time(self, state: int, target: int | None = None) -> float:
        """R[state], or with a target q[state, target]."""
        diagram, values, t = self.system.diagram, self.system.values, np.array(float(self._time()))
        laws = {
            clock: duration(clock, self.system.clocks[clock], values) for clock in diagram.running_clocks.get(state, ())
        }
        arcs = [diagram.transitions[arc] for arc in self.kernel.chain.leaving[state]]
        total = float(sum(values(arc.weight) for arc in arcs if not arc.clock))

        def factor(ringing: str | None) -> float:
            staying = (1 - total) ** t if self.system.time == "discrete" else np.exp(-total * t)
            return float(
                staying * math.prod(law.density(t) if c == ringing else law.survival(t) for c, law in laws.items())
            )

        if state in diagram.after_states:

            def chance(law: Duration) -> float:
                stepped = law.survival(t) - law.survival(t + 1) if self.system.time == "discrete" else None
                return float(law.survival(t) if target is None else law.density(t) if stepped is None else stepped)

            return sum(
                float(values(arc.weight)) * chance(laws[str(arc.clock)])
                for arc in arcs
                if target in (None, diagram.number[arc.target])
            )
        if target is None:
            return factor(None)
        return sum(
            float(values(arc.weight)) * factor(arc.clock) for arc in arcs if diagram.number[arc.target] == target
        )
