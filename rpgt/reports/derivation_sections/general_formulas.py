"""The general formulas of RPGT, which hold for any model, in the letters of one report.

    V[b,j] = Σ pr(r) / Π (1 - L[r,k])                 over the simple paths r from the base state b to j;
    a steady-state measure = Σ V[b,j] η[j] / Σ V[b,j] μ′[j];
    MTSF = Σ Ṽ[j] μ′[j] / (1 - Σ pr(r) / Π (1 - L[r,k]))    over the failure-free circuits r through the initial state.

Here pr(r) is the product of the transition probabilities along r, and L[r,k] is the circuit sum at its state k. In a
regeneration cycle from j, η[j] is the mean contribution to the measure, and μ′[j] the mean time. Ṽ[j] is the V factor
of the failure-free paths from the initial state.

Each piece is a `Math`, which is mathematics both as TeX and as plain text.
"""

from rpgt.analysis.derivation.outputs.results import Results
from rpgt.documents.document import Equation, Math
from rpgt.documents.labels import word_tex
from rpgt.kernel.symbols import indexed_symbol
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import symbol

_CONTINUATION = r"\quad {} "  # the indentation of a further line of an equation, as the typesetter has it


class GeneralFormulas:
    """The general formulas and their symbols.

    Attributes
    ----------
    base, path, state_on_path : Math
        The symbols for the base state, for a path, and for one of its states.
    v_factor, path_probability, circuit_sum, capacity : Math
        The symbols V[base,j], pr(path), L[path,state], and that for the capacity of state j.
    cycle_length : Math
        The mean length of a regeneration cycle from state j. It is just mu if every transition is a regeneration.
    """

    def __init__(self, results: Results, typesetter: Typesetter) -> None:
        self._typesetter = typesetter
        letters = typesetter.notation.letters
        self.base = symbol(letters["base"])
        self.path = symbol(letters["path"])
        self.state_on_path = symbol(letters["state on a path"])
        self.v_factor = Math(f"V_{{{self.base.tex},j}}", "V[j]")
        self.path_probability = Math(rf"\mathrm{{pr}}({self.path.tex})", f"pr({self.path.text})")
        self.circuit_sum = Math(
            f"{letters['L']}_{{{self.path.tex},{self.state_on_path.tex}}}",
            f"L[{self.path.text},{self.state_on_path.text}]",
        )
        self.capacity = Math(f"{letters['capacity']}_{{j}}", "capacity[j]")
        has_longer_cycles = bool(results.kernel and results.kernel.period)
        self.cycle_length = self.indexed("period" if has_longer_cycles else "mu", "j")

    def indexed(self, kind: str, *indices: str, argument: str = "") -> Math:
        """Return a symbol such as p[i,j], whose indices are variables. These are italic, unlike the names of states."""
        name = indexed_symbol(kind, *indices).name
        tex = self._typesetter.name(name).tex
        for variable in ("i", "j", "k"):
            tex = tex.replace(word_tex(variable), variable)
        return Math(tex + argument, name)

    def contribution(self, measure: str) -> Math:
        """Return the symbol for the mean contribution of a regeneration cycle from state j to a measure."""
        return self.indexed("W", measure, "j")

    def _sum_over_paths(self, start: Math, end: Math, amount: Math | None = None) -> Math:
        """Return the sum over the paths between two states of each path's term, multiplied by any `amount`."""
        numerator = self.path_probability
        if amount is not None:
            numerator = Math(rf"{numerator.tex}\,{amount.tex}", f"{numerator.text}*{amount.text}")
        divisor = Math(
            rf"\prod_{{{self.state_on_path.tex}}} \left(1 - {self.circuit_sum.tex}\right)",
            f"product({self.state_on_path.text})(1 - {self.circuit_sum.text})",
        )
        return Math(
            rf"\sum_{{{self.path.tex}:\,{start.tex} \to {end.tex}}} \frac{{{numerator.tex}}}{{{divisor.tex}}}",
            f"sum({self.path.text}: {start.text} -> {end.text}) {numerator.text}/{divisor.text}",
        )

    def v_factor_formula(self) -> Equation:
        """Return the path formula of a V factor."""
        total = self._sum_over_paths(self.base, symbol("j"))
        return Equation([f"{self.v_factor.tex} = {total.tex}"], f"{self.v_factor.text} = {total.text}")

    def steady_state_formula(self, measure: str, amount: Math, with_paths: bool) -> Equation:
        """Return the formula of a measure to which a cycle from state j contributes `amount`."""
        in_factors = _fraction(
            _sum_over_states(self.v_factor, amount), _sum_over_states(self.v_factor, self.cycle_length)
        )
        sides = [in_factors]
        if with_paths:
            numerator = _sum_over_states(self._sum_over_paths(self.base, symbol("j"), amount))
            denominator = _sum_over_states(self._sum_over_paths(self.base, symbol("j"), self.cycle_length))
            sides.insert(0, _quotient(numerator, denominator))
        return _equation(self._typesetter.name(measure), sides)

    def until_failure_factor(self, initial: str | None) -> Math:
        """Return the symbol for the V factor of state j until failure, from an initial state or from a random one."""
        subscript = "j" if initial is None else f"{word_tex(initial)},j"
        return Math(rf"\tilde{{V}}_{{{subscript}}}", "V_f[j]")

    def mtsf_formula(self, initial: str | None, amount: Math, with_paths: bool) -> Equation:
        """Return the formula of the MTSF, in which a cycle from state j lasts `amount` on average."""
        name = self._typesetter.name("mtsf")
        factor = self.until_failure_factor(initial)
        total_time = _sum_over_states(factor, amount)
        if initial is None:
            return _equation(name, [total_time])

        start = Math(word_tex(initial), initial)
        if not with_paths:
            returns = _sum_over_states(factor, Math(rf"\tilde{{P}}_{{j,{start.tex}}}", f"P_f[j,{initial}]"))
            return _equation(name, [_fraction(total_time, _one_minus(returns))])
        # The initial state itself is reached once, by the path without a step.
        first = Math(amount.tex.replace("_{j}", f"_{{{start.tex}}}"), amount.text.replace("j]", f"{initial}]"))
        others = self._sum_over_paths(start, symbol("j"), amount)
        numerator = Math(
            rf"{first.tex} + \sum_{{j \neq {start.tex}}} {others.tex}",
            f"{first.text} + sum(j != {initial}) {others.text}",
        )
        return _equation(name, [_quotient(numerator, _one_minus(self._sum_over_paths(start, start)))])


def _sum_over_states(*factors: Math) -> Math:
    tex = r"\,".join(factor.tex for factor in factors)
    return Math(rf"\sum_{{j}} {tex}", "sum(j) " + "*".join(factor.text for factor in factors))


def _one_minus(amount: Math) -> Math:
    return Math(f"1 - {amount.tex}", f"1 - {amount.text}")


def _fraction(numerator: Math, denominator: Math) -> Math:
    return Math(rf"\frac{{{numerator.tex}}}{{{denominator.tex}}}", f"[{numerator.text}] / [{denominator.text}]")


def _quotient(numerator: Math, denominator: Math) -> Math:
    """Return a division on one line, for a numerator and a denominator that hold fractions themselves."""
    tex = rf"\left[{numerator.tex}\right] \div \left[{denominator.tex}\right]"
    return Math(tex, f"[{numerator.text}] / [{denominator.text}]")


def _equation(left: Math, sides: list[Math]) -> Equation:
    """Return left = side = side, with a line for each side."""
    first, *others = sides
    lines = [f"{left.tex} = {first.tex}", *(f"{_CONTINUATION}= {side.tex}" for side in others)]
    indentation = " " * len(left.text)
    return Equation(lines, left.text + f"\n{indentation}".join(f" = {side.text}" for side in sides))
