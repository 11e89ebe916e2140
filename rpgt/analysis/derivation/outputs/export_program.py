"""The closed forms as a list of steps to be worked in floats, which is what an export writes out."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from rpgt.analysis.derivation.formulas.closed_forms import Algebra, View
from rpgt.analysis.derivation.formulas.compact import Compact
from rpgt.analysis.derivation.formulas.in_probabilities import Notation
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.elimination.nested import Parts
from rpgt.errors import RPGTError, listed
from rpgt.kernel.symbols import Symbolic, read_mark, t
from rpgt.model.measures import measure_names
from rpgt.model.system import System

MOST_LOSS = 1e7  # by cancellation, which leaves about nine digits
LOST = "digits may be lost at these values, or a formula does not hold there; check with rpgt solve"
_ROUNDING = sympy.Float("1e-16")  # the relative error of one operation in floats


@dataclass(frozen=True)
class Program:
    """`parameters` has each default: a number, an expression in earlier ones, or None. Those `fixed` cannot change.

    Each of `losses` is the factor by which a difference magnifies rounding. `laws` has the laws behind each part.
    """

    parameters: dict[sympy.Symbol, sympy.Expr | None]
    fixed: list[sympy.Symbol]
    parts: Parts
    measures: dict[str, sympy.Expr]
    losses: list[sympy.Expr]
    laws: dict[sympy.Symbol, list[str]]


def _without_cancelling(expression: sympy.Expr) -> sympy.Expr:
    """The size that an expression would have if no term of a sum took anything from another."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_without_cancelling, expression.args))
    if isinstance(expression, sympy.Piecewise):
        return sympy.Piecewise(*((_without_cancelling(value), case) for value, case in expression.args))
    return abs(expression) if expression.is_number else sympy.Abs(expression, evaluate=False)


def _subtracts_functions(expression: sympy.Expr) -> bool:
    """Whether a law's transform is part of a difference. Users' own differences, such as 1 - p, are as they typed."""
    differences = [
        own for own in expression.atoms(sympy.Add) if any(term.could_extract_minus_sign() for term in own.args)
    ]
    return any(
        own.atoms(sympy.Function, sympy.Pow) or any("[" in symbol.name for symbol in own.free_symbols)
        for own in differences
    )


def _quadrature_losses(algebra: Algebra, clocks: Iterable[str]) -> list[sympy.Expr]:
    """How far the integral of each clock's density is from 1, in units of rounding.

    The exported quadrature compares two grids, but both can miss a very narrow peak. This check cannot miss it.
    """
    kernel = algebra.kernel(View("floats"))
    distributions = [kernel.law(clock) for clock in clocks]
    masses = [
        each.integral(each.density(), t, each.low, each.high)
        for each in distributions
        if each.fixed is None and not each.memoryless
    ]
    return [sympy.Abs(mass - 1, evaluate=False) / _ROUNDING for mass in dict.fromkeys(masses)]


def program_of(system: System) -> Program:
    for clock in sorted({clock for _, clock in system.diagram.branches}):
        if system.clocks[clock].family == "general":
            raise RPGTError(
                f"{system.place(clock)}: a general law cannot be computed; name its law, as in --set {clock}=..."
            )
    names = measure_names(system)
    staged = Algebra(system).fixed
    algebra = Algebra(prepared_for_numbers(system, system.values), keep_derived=True)
    notation = Notation(algebra) if algebra.system.diagram.running_clocks else None
    compact = Compact(algebra, notation, lambda: algebra.chain().recurrent_chains, safe=True)
    measures = {name: sympy.sympify(compact.formula(name)) for name in names}
    parts, diagram, laws = compact.parts(list(measures.values()), "floats"), algebra.system.diagram, {}
    if any(
        part.has(sympy.Sum) or any(own.function.has(sympy.Integral) for own in part.atoms(sympy.Integral))
        for _, part in parts
    ):
        used = listed(f"{clock} = {law}" for clock, law in system.clocks.items() if not (law.memoryless or law.copy_of))
        raise RPGTError(f"these laws need infinite sums or nested integrals, which cannot be exported: {used}")
    kernel = [(symbol, part) for symbol, part in parts if notation and symbol in notation.meanings]
    integrals = {symbol for symbol, part in parts if part.has(sympy.Integral)}
    integrated_clocks: set[str] = set()
    for symbol, part in kernel:
        kind, indices = read_mark(symbol.name)
        clocks = diagram.running_clocks.get(diagram.number[indices[kind == "W"]], ())
        laws[symbol] = [f"{clock} = {system.clocks[system.clocks[clock].copy_of or clock]}" for clock in clocks]
        if part.free_symbols & integrals:
            integrated_clocks.update(clocks)
    losses = [
        _without_cancelling(part) / (sympy.Abs(symbol, evaluate=False) + sympy.Float("1e-300"))
        for symbol, part in kernel
        if _subtracts_functions(part)
    ]
    losses += _quadrature_losses(algebra, sorted(integrated_clocks))
    parameters = {sympy.Symbol(name): own and Symbolic()(own) for name, own in system.values.definitions.items()}
    return Program(parameters, [sympy.Symbol(name) for name in sorted(staged)], parts, measures, losses, laws)
