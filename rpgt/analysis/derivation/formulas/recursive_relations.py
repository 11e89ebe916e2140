"""The papers' recursive relations, as linear equations in Laplace transforms.

Let A[i](t) be a measure, such as the availability, at time t after a regeneration in state i. Either the first
regeneration cycle still lasts at t, or it has ended in some state j. That gives a renewal equation, whose transform is

    A*[i] = Z*[i] + Σ q*[i,j] A*[j].

Here Z*[i] is the transform of the first cycle's contribution, and q*[i,j] that of the density of a next regeneration in
j. For the MTSF the unknown phi*[i] is the transform of the time to failure. It has no Z*, and is 1 for a failed state:

    phi*[i] = Σ q*[i,j] phi*[j].

In discrete time the transforms are geometric ones, Σ h^t A(t).
"""

from functools import partial

import sympy

from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel, regenerative_states
from rpgt.elimination.polynomials import tidy
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import indexed_symbol

_LETTERS = {"mtsf": "phi", "availability": "A", "unavailability": "U", "busy": "B", "visits": "V"}


def relations_in_transforms(symbols: ProbabilitySymbols, measure: str, terms: str) -> list[sympy.Eq]:
    """Return the relation of each regenerative state.

    With the terms "probabilities", q* and Z* stay symbols. With "parameters" or "transforms", they are written out.
    """
    model = symbols.model
    chain = model.chain(absorbing=measure == "mtsf")  # an absorbing chain stops in the failed states
    # With this discount, the kernel's rows and rewards are transforms instead of plain probabilities and means.
    variant = KernelVariant(terms, chain.absorbing, discount=model.transform_discount)

    def z_star(state: int) -> sympy.Expr:
        if terms == "probabilities":
            return symbols.z_star(chain, measure, state)
        return model.formula_with_cases(partial(_z_star_written_out, model, measure, state), variant)

    def q_star(state: int, target: int) -> sympy.Expr:
        if terms == "probabilities":
            return symbols.q_star(chain, state, target)
        return model.formula_with_cases(partial(_q_star_written_out, state, target), variant)

    relations = []
    for state in regenerative_states(chain):
        right_side = sympy.Integer(0)
        if measure != "mtsf":
            right_side += z_star(state)
        for target in successors(chain, state):
            if chain.stopped[target]:  # a failed state, whose phi* is 1
                right_side += q_star(state, target)
            else:
                right_side += q_star(state, target) * _unknown(measure, chain.name(target))
        relations.append(sympy.Eq(_unknown(measure, chain.name(state)), right_side, evaluate=False))
    return relations


def _unknown(measure: str, state: str) -> sympy.Symbol:
    """Return the symbol for a measure's transform from a state: A*[0] or the like, or else Y*[measure,0]."""
    if measure in _LETTERS:
        return indexed_symbol(_LETTERS[measure] + "*", state)
    return indexed_symbol("Y*", measure, state)


def _q_star_written_out(state: int, target: int, kernel: Kernel) -> sympy.Expr:
    return tidy(kernel.embedded_row(state)[target] / _divisor(state, kernel))


def _z_star_written_out(model: SymbolicModel, measure: str, state: int, kernel: Kernel) -> sympy.Expr:
    transform = model.cycle_reward(kernel, measure)(state) / _divisor(state, kernel)
    if model.is_discrete:
        # The kernel weights the reward of step t by h^(t + 1), but the geometric transform needs h^t.
        transform /= model.transform_variable
    return tidy(transform)


def _divisor(state: int, kernel: Kernel) -> sympy.Expr:
    """Return what turns the kernel's row and rewards for a state into transforms.

    For a state with clocks they already are transforms. For one with rates alone they are rates, and the transform of
    rate * exp(-total rate * t) is rate / (total rate + s).
    """
    if state in kernel.chain.diagram.running_clocks:
        return 1
    return kernel.scale(state) + kernel.discount  # the total rate, and s
