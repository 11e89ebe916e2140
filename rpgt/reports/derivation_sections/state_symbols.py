"""The symbols of the state equations, as the sentences of a report and its table of notation write them.

A `Math` is a piece of mathematics, held both as TeX and as plain text.
"""

import sympy

from rpgt.analysis.derivation.outputs.results import Results
from rpgt.analysis.derivation.state_equations.results import StateDerivation
from rpgt.documents.document import Line, Math, Run
from rpgt.kernel.symbols import indexed_symbol
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import density_of, geometric_transform, with_variables


class StateSymbols:
    """The symbols for a general state j in one derivation."""

    def __init__(self, results: Results, derivation: StateDerivation, typesetter: Typesetter) -> None:
        self._derivation = derivation
        self._typesetter = typesetter
        self._is_discrete = results.system.time == "discrete"
        self._variable_symbol = results.variable
        self.variable = typesetter.formula(results.variable)  # s, or h in discrete time
        self.variable_is_zero = Math(f"{self.variable.tex} = 0", f"{self.variable.text} = 0")

        self.has_ages = bool(derivation.general_clocks)
        self.age = typesetter.formula(derivation.age)
        self.age_is_zero = Math(f"{self.age.tex} = 0", f"{self.age.text} = 0")
        self.dirac = typesetter.formula(sympy.DiracDelta(derivation.age))
        self.steady = self._of_any_state("P")
        self.in_time = self._of_any_state("P", "t")
        self.until_failure = self._of_any_state("P_f", "t")
        self.steady_density = self._of_any_state("P", self.age)
        self.density_in_time = self._of_any_state("P", self.age, "t")
        self.normalizing_condition = Math(rf"\sum_{{j}} {self.steady.tex} = 1", f"(sum of {self.steady.text}) = 1")
        self.reliability = Math(f"{typesetter.name('reliability').tex}(t)", "R(t)")

    def _of_any_state(self, kind: str, *arguments: Math | str) -> Math:
        """Return a symbol such as P_j(x, t). The typesetter would set j upright, as it does the name of a state."""
        of_state_0 = self._typesetter.name(indexed_symbol(kind, 0).name)
        tex = of_state_0.tex.replace("_{0}", "_{j}")
        text = f"{kind}[j]"
        if arguments:
            maths = [Math(item, item) if isinstance(item, str) else item for item in arguments]
            tex += "(" + ",".join(item.tex for item in maths) + ")"
            text += "(" + ", ".join(item.text for item in maths) + ")"
        return Math(tex, text)

    def _hazard(self, clock: str) -> Math:
        return self._typesetter.formula(sympy.Function(indexed_symbol("hazard", clock).name)(self._derivation.age))

    @property
    def hazard_definition(self) -> Math:
        """The equation h(x) = g(x)/Ḡ(x), for the first general time."""
        clock = self._derivation.general_clocks[0]
        hazard = self._hazard(clock)
        density = self._typesetter.formula(sympy.Function(clock)(self._derivation.age))
        survival = self._typesetter.formula(sympy.Function(f"{clock}~")(self._derivation.age))
        return Math(f"{hazard.tex} = {density.tex}/{survival.tex}", f"{hazard.text} = {density.text}/{survival.text}")

    @property
    def transform_name(self) -> list[Run]:
        """The words for the transform in time, which in discrete time include its definition."""
        if not self._is_discrete:
            return ["Laplace transform"]
        return ["geometric transform ", geometric_transform(self.variable, self.until_failure)]

    def _limit_of_transform(self, is_derivative: bool) -> Math:
        """Return the limit of R*(s) or of its derivative for s → 0, or in discrete time for h → 1."""
        s = self.variable
        end = 1 if self._is_discrete else 0
        name = "reliability*′" if is_derivative else "reliability*"
        transform = self._typesetter.formula(sympy.Function(name)(self._variable_symbol))
        return Math(rf"\lim_{{{s.tex} \to {end}}} {transform.tex}", f"lim({s.text} -> {end}) {transform.text}")

    @property
    def mtsf_limit(self) -> Math:
        """The MTSF in terms of the transform of the reliability."""
        return self._limit_of_transform(is_derivative=False)

    @property
    def vtsf_limit(self) -> Math:
        """The same for the variance: the second moment of the time to failure, less the square of the MTSF."""
        limit = self._limit_of_transform(is_derivative=True)
        mtsf = self._typesetter.name("mtsf")
        if self._is_discrete:
            second_moment = Math(f"2 {limit.tex} + {mtsf.tex}", f"2*{limit.text} + {mtsf.text}")
        else:
            second_moment = Math(f"-2 {limit.tex}", f"-2*{limit.text}")
        return Math(f"{second_moment.tex} - {mtsf.tex}^{{2}}", f"{second_moment.text} - {mtsf.text}^2")

    def notation_rows(self) -> list[list[Line]]:
        """Return the rows (symbol, meaning) that these symbols add to the table of notation."""
        rows: list[list[Line]] = [
            [self.in_time, with_variables("probability that the system is in state j at time t")],
            [self.steady, with_variables("steady-state probability of state j")],
        ]
        if self.has_ages:
            clock, *others = self._derivation.general_clocks
            likewise = "; likewise for the other times" if others else ""
            rows += [
                [self.age, "elapsed part of the general time that is in progress"],
                [self.density_in_time, ["density of ", self.in_time, " with respect to ", self.age]],
                [
                    self._hazard(clock),
                    ["hazard rate of the time with density ", density_of(self._typesetter, clock), likewise],
                ],
                [
                    self._of_any_state("P*", self.variable),
                    ["Laplace transform of ", self.in_time, ", in the variable ", self.variable],
                ],
            ]
        if self._derivation.until_failure is not None:
            rows += [
                [self.until_failure, ["the same as ", self.in_time, " if the failed states are absorbing"]],
                [self.reliability, with_variables("reliability: probability that the system has not failed by time t")],
            ]
        return rows
