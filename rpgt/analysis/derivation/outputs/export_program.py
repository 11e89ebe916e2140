"""The closed forms as a program for floating point, which `export` writes in Python, MATLAB or Excel.

The program is a list of assignments. It sets the parameters, then the named *parts* of the formulas, and then the
measures. The first parts are any integrals, and the quantities of the *kernel*: the transition probabilities p and the
mean times mu between regenerations. The others come from state elimination, which here never subtracts.

A kernel quantity may still be a difference, such as (1 - g*(a))/a for a clock with the Laplace transform g*. That loses
digits if a is small. So the program also computes *losses*: factors by which the rounding error has grown. Where one is
too large, the exported code gives an error instead of a number.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy

from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel
from rpgt.analysis.preparation import prepared_for_numbers
from rpgt.elimination.nested import Parts
from rpgt.errors import RPGTError, listed
from rpgt.kernel.symbols import Symbolic, parse_indexed_name, t
from rpgt.model.diagram import Diagram
from rpgt.model.failure_time import can_last
from rpgt.model.measures import is_vtsf, measure_dependencies, measure_names
from rpgt.model.system import System

MOST_LOSS = 1e7  # the largest loss that is accepted; it leaves about nine of a float's sixteen digits
LOSS_MESSAGE = "digits may be lost at these values, or a formula does not hold there; check with rpgt solve"

_ROUNDING = sympy.Float("1e-16")  # the relative error of one operation in floats
_TINY = sympy.Float("1e-300")  # added to a divisor that may be exactly 0
_FAR_TAIL = sympy.Float("1e60")  # exported integrals end at 1e80, so what lies beyond this must be negligible


@dataclass(frozen=True)
class Program:
    """What exported code computes.

    Attributes
    ----------
    parameters : dict
        The default of each parameter: a number, an expression in earlier parameters, or None if it has no value.
    fixed : list of sympy.Symbol
        The parameters that must keep their defaults, because they set the number of stages of an Erlang clock.
    parts : Parts
        The symbol and the definition of each part, in the order of computation.
    measures : dict
        The formula of each measure, in the parts.
    losses : list of sympy.Expr
        The losses, each of which must be below `MOST_LOSS`.
    distributions : dict
        For each kernel quantity, the distributions of the clocks that it depends on, as text for messages.
    """

    parameters: dict[sympy.Symbol, sympy.Expr | None]
    fixed: list[sympy.Symbol]
    parts: Parts
    measures: dict[str, sympy.Expr]
    losses: list[sympy.Expr]
    distributions: dict[sympy.Symbol, list[str]]


def program_of(system: System) -> Program:
    """Return the program for all the measures of a model."""
    _require_definite_distributions(system)
    stage_parameters = SymbolicModel(system).stage_parameters
    # Exponential clocks become rates. A derived parameter stays a symbol, which the program computes once.
    model = SymbolicModel(prepared_for_numbers(system, system.values), kept=system.parameters)
    diagram = model.system.diagram

    # With clocks, the formulas go through the symbols p and mu. Without, they are directly in the rates.
    symbols = ProbabilitySymbols(model) if diagram.running_clocks else None
    formulas = CompactFormulas(model, symbols, may_subtract=False)
    measures = {name: sympy.sympify(formulas.formula(name)) for name in measure_names(system)}
    parts = formulas.parts(list(measures.values()), terms="floats")
    _require_single_integrals(system, parts)

    kernel_parts = []
    if symbols is not None:
        kernel_parts = [(symbol, definition) for symbol, definition in parts if symbols.has_meaning(symbol)]
    distributions = {}
    for symbol, _ in kernel_parts:
        distributions[symbol] = [_clock_text(system, clock) for clock in _clocks_behind(symbol, diagram)]
    losses = _cancellation_losses(kernel_parts)
    if any(is_vtsf(system, name) for name in measure_dependencies(system, measures).from_solver):
        losses += _variance_losses(formulas, losses) + _tail_losses(model)
    losses += _quadrature_losses(model, _integrated_clocks(parts, kernel_parts, diagram))

    fixed = [sympy.Symbol(name) for name in sorted(stage_parameters)]
    return Program(_parameter_defaults(system), fixed, parts, measures, losses, distributions)


def _parameter_defaults(system: System) -> dict[sympy.Symbol, sympy.Expr | None]:
    to_sympy = Symbolic()
    return {
        sympy.Symbol(name): None if definition is None else to_sympy(definition)
        for name, definition in system.values.definitions.items()
    }


# What cannot be exported.


def _require_definite_distributions(system: System) -> None:
    used_clocks = {clock for _, clock in system.diagram.branches}  # each key is a state and a clock that runs in it
    general_clocks = sorted(clock for clock in used_clocks if system.clocks[clock].family == "general")
    if general_clocks:
        clock = general_clocks[0]
        raise RPGTError(
            f"{system.place(clock)}: a general distribution cannot be computed; name one, as in --set {clock}=..."
        )


def _require_single_integrals(system: System, parts: Parts) -> None:
    """Raise an error if a part needs an infinite sum or a nested integral. Exported code can compute neither."""
    if not any(_has_sum_or_nested_integral(definition) for _, definition in parts):
        return
    suspects = [
        f"{clock} = {distribution}"
        for clock, distribution in system.clocks.items()
        if not distribution.memoryless and not distribution.copy_of
    ]
    raise RPGTError(
        f"these distributions need infinite sums or nested integrals, which cannot be exported: {listed(suspects)}"
    )


def _has_sum_or_nested_integral(expression: sympy.Expr) -> bool:
    if expression.has(sympy.Sum):
        return True
    return any(integral.function.has(sympy.Integral) for integral in expression.atoms(sympy.Integral))


# The clocks behind the kernel's quantities.


def _clocks_behind(symbol: sympy.Symbol, diagram: Diagram) -> tuple[str, ...]:
    """Return the clocks that run in state i, for a kernel quantity such as p[i,j], mu[i] or W[measure,i]."""
    letter, indices = parse_indexed_name(symbol.name)
    state = indices[1] if letter == "W" else indices[0]
    return diagram.running_clocks.get(diagram.number[state], ())


def _clock_text(system: System, clock: str) -> str:
    """Return a clock with its distribution. A clock that is declared as a copy of another has that one's."""
    original = system.clocks[clock].copy_of or clock
    return f"{clock} = {system.clocks[original]}"


def _integrated_clocks(parts: Parts, kernel_parts: Parts, diagram: Diagram) -> list[str]:
    """Return the clocks behind the kernel quantities that use an integral."""
    integral_symbols = {symbol for symbol, definition in parts if definition.has(sympy.Integral)}
    clocks: set[str] = set()
    for symbol, definition in kernel_parts:
        if definition.free_symbols & integral_symbols:
            clocks.update(_clocks_behind(symbol, diagram))
    return sorted(clocks)


# The losses.


def _cancellation_losses(kernel_parts: Parts) -> list[sympy.Expr]:
    """Return the loss of each quantity that is a risky difference: the size of its terms, divided by its value."""
    return [
        _size_without_cancellation(definition) / (sympy.Abs(symbol, evaluate=False) + _TINY)
        for symbol, definition in kernel_parts
        if _has_risky_difference(definition)
    ]


def _variance_losses(formulas: CompactFormulas, earlier_losses: list[sympy.Expr]) -> list[sympy.Expr]:
    """Return the loss of the VTSF. It is a difference of two moments, which magnifies the earlier losses too."""
    variance = formulas.formula("vtsf")
    if variance.is_number:
        return []
    magnification = formulas.second_moment / (sympy.Abs(variance, evaluate=False) + _TINY)
    return [magnification * sympy.Add(1, *earlier_losses)]


def _tail_losses(model: SymbolicModel) -> list[sympy.Expr]:
    """Return the share of each needed second moment that is in the far tail, in units of the rounding error.

    That of a custom distribution may be infinite, and the quadrature would then give a finite number.
    """
    kernel = model.kernel(KernelVariant("floats", absorbing=True))
    live = np.flatnonzero(kernel.chain.live)
    losses = []
    for clock, stated in model.system.clocks.items():
        if stated.family == "custom" and can_last(kernel.diagram, live, clock):
            distribution = kernel.distribution(clock)
            tail = sympy.Integral(t**2 * distribution.density(), (t, _FAR_TAIL, sympy.oo))
            losses.append(tail / distribution.moment(2, 0) / _ROUNDING)
    return losses


def _has_risky_difference(expression: sympy.Expr) -> bool:
    """Return whether a difference holds a function, a power or a quotient, or another part, as 1 - g*(a) does.

    A difference of plain parameters, such as 1 - p, is one that the user typed, and is not checked.
    """
    for total in expression.atoms(sympy.Add):
        if any(term.could_extract_minus_sign() for term in total.args):
            has_part = any("[" in symbol.name for symbol in total.free_symbols)  # no parameter's name has a bracket
            if has_part or total.atoms(sympy.Function, sympy.Pow):
                return True
    return False


def _size_without_cancellation(expression: sympy.Expr) -> sympy.Expr:
    """Return the expression with every term taken as positive. Its rounding error is in proportion to that."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_size_without_cancellation, expression.args))
    if isinstance(expression, sympy.Piecewise):
        cases = [(_size_without_cancellation(value), condition) for value, condition in expression.args]
        return sympy.Piecewise(*cases)
    if expression.is_number:
        return abs(expression)
    return sympy.Abs(expression, evaluate=False)


def _quadrature_losses(model: SymbolicModel, clocks: Iterable[str]) -> list[sympy.Expr]:
    """Return how far the integral of each clock's density is from 1, in units of the rounding error.

    Exported code checks each integral on two grids, but both can miss a very narrow peak. This check cannot miss it.
    """
    kernel = model.kernel(KernelVariant("floats"))
    total_probabilities = []
    for clock in clocks:
        distribution = kernel.distribution(clock)
        is_integrated = distribution.fixed is None and not distribution.memoryless  # not a fixed or exponential time
        if is_integrated:
            density = distribution.density()  # in the symbol t, for `low` <= t <= `high`
            total_probabilities.append(distribution.integral(density, t, distribution.low, distribution.high))
    distinct = dict.fromkeys(total_probabilities)  # clocks may have the same distribution
    return [sympy.Abs(total - 1, evaluate=False) / _ROUNDING for total in distinct]
