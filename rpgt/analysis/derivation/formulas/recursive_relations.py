"""The recursive relations of the papers: each state's unknown in those of the states where it next regenerates."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy

from rpgt.analysis.derivation.formulas.closed_forms import Algebra, View
from rpgt.analysis.derivation.formulas.in_probabilities import Notation
from rpgt.analysis.derivation.kernel_tables import regenerations
from rpgt.analysis.derivation.outputs.results import Entry, Relation, Step
from rpgt.elimination.polynomials import tidy
from rpgt.errors import LimitError
from rpgt.kernel.formulas import NoClosedFormError, SymbolicKernel
from rpgt.kernel.rewards import reward
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import mark, read_mark

_LETTERS = {"mtsf": "phi", "availability": "A", "unavailability": "U", "busy": "B", "visits": "V"}


def unknown(measure: str, state: str) -> sympy.Symbol:
    """The transform of a measure from one state, such as A*[0]."""
    return mark(_LETTERS[measure] + "*", state) if measure in _LETTERS else mark("Y*", measure, state)


def in_transforms(notation: Notation, measure: str, terms: str, z: sympy.Symbol) -> list[sympy.Eq]:
    """In discrete time a step counts h, which is a discount of (1 - h)/h."""
    algebra, discrete = notation.algebra, notation.algebra.system.time == "discrete"
    view = View(terms, measure == "mtsf", discount=(1 - z) / z if discrete else z)
    chain, found = algebra.chain(view.absorbing), []

    def term(state: int, target: int | None, kernel: SymbolicKernel) -> sympy.Expr:
        scale = kernel.scale(state) + (0 if state in chain.diagram.running_clocks else view.discount)
        if target is None:
            return tidy(algebra.earnings(kernel, measure)(state) / scale / (z if discrete else 1))
        return tidy(kernel.row(state)[target] / scale)

    def symbol(state: int, target: int | None) -> sympy.Expr:
        if target is not None:
            return mark("q*", chain.name(state), chain.name(target))
        return mark("Z*", chain.name(state)) * int(notation.earned(chain, measure, state) != 0)

    for state in regenerations(chain):
        total = sympy.Integer(0)
        for target in [*[None] * (not view.absorbing), *successors(chain, state)]:
            own = (
                symbol(state, target)
                if terms == "probabilities"
                else algebra.worked(partial(term, state, target), view)
            )
            total += own if target is None or chain.stopped[target] else own * unknown(measure, chain.name(target))
        found.append(sympy.Eq(unknown(measure, chain.name(state)), total, evaluate=False))
    return found


def _staying(algebra: Algebra, levels: dict[int, sympy.Expr], state: int) -> sympy.Expr | None:
    with suppress(LimitError, NoClosedFormError):
        discrete = algebra.system.time == "discrete"
        return algebra.worked(lambda kernel: kernel.staying(state, levels, discrete), View("transforms"))
    return None


def over_time(notation: Notation, measure: str) -> Iterator[Relation]:
    """The relations as the papers print them, with a step for each route."""
    algebra = notation.algebra
    chain = algebra.chain(absorbing=measure == "mtsf")
    earns = None if chain.absorbing else reward(algebra.system, chain, measure)
    for state in regenerations(chain):
        routes = [
            (symbol, target)
            for target, own in notation.row(chain, state).items()
            for symbol in sympy.Add.make_args(own)
        ]
        earned = sympy.Integer(0) if earns is None else notation.earned(chain, measure, state)
        counted = set(sympy.Add.make_args(earned)) if earns and earns.arcs is not None else set()
        counted = counted if counted <= {symbol for symbol, _ in routes} else set()
        own = None
        if earns and earned != 0 and not counted:
            levels = {slot: algebra.symbolic(level) for level, slots in earns.terms for slot in slots}
            own = Entry(chain.name(state), _staying(algebra, levels, state) if earns.arcs is None else None)
        steps = [
            Step(
                chain.name(target),
                tuple(read_mark(symbol.name)[1][2:]) if symbol.name[0] == "p" else None,
                bool(chain.stopped[target]),
                symbol in counted,
            )
            for symbol, target in sorted(routes, key=lambda route: route[1])
        ]
        yield Relation(chain.name(state), own, steps)
