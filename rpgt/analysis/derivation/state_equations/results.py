"""Everything that a report shows of a derivation by state equations, as frozen data. Reading it solves nothing.

A solution is None where it has no closed form, or none that is short enough to show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from rpgt.analysis.derivation.state_equations.equations import StateEquation
from rpgt.elimination.nested import Parts
from rpgt.model.system import System

Equations = Sequence[StateEquation]


@dataclass(frozen=True)
class EquationSet:
    """One form of the equations: one for each state, and a boundary condition for each state with a general time."""

    of_states: Equations
    boundary_conditions: Equations


@dataclass(frozen=True)
class Solution:
    """The unknowns of a set of equations, each as a multiple of one of them, which is called the reference.

    Attributes
    ----------
    parts : Parts
        The symbol and the definition of each abbreviation that it uses.
    reference_state : str or None
        The state of the reference. It is None for transforms from a random start, which are given outright.
    boundary_values : sequence of StateEquation
        The densities at x = 0, where a general time can start.
    probabilities : sequence of StateEquation
        The probability of each state, or its transform.
    reference : StateEquation or None
        The formula of the reference itself.
    totals : sequence of StateEquation
        Sums of the probabilities, such as that of the up states, in terms of the reference.
    """

    parts: Parts
    reference_state: str | None
    boundary_values: Equations
    probabilities: Equations
    reference: StateEquation | None
    totals: Equations = ()


@dataclass(frozen=True)
class Integration:
    """The equations in x once they are solved: the densities, their integrals, and the linear equations that remain.

    `parts` defines any square roots in them, which arise where two states alternate while a general time is in
    progress.
    """

    parts: Parts
    densities: Equations
    integrals: Equations
    reduced_equations: Equations


@dataclass(frozen=True)
class SteadyState:
    """The steady state.

    Attributes
    ----------
    equations : EquationSet
        The equations of the states that recur.
    transient_states : sequence of str
        The others, whose probabilities are zero.
    solutions : sequence of Solution, or None
        A solution for each closed class.
    values : mapping or None
        The probability of each of the user's states, if the model has all its values and distributions.
    """

    equations: EquationSet
    transient_states: Sequence[str]
    solutions: Sequence[Solution] | None
    values: Mapping[str, float] | None


@dataclass(frozen=True)
class UntilFailure:
    """The process with its failed states absorbing. The only total of its solution is the transform R*(s)."""

    in_time: EquationSet
    transformed: EquationSet
    solution: Solution | None


@dataclass(frozen=True)
class StateMeasure:
    """The formulas and the value of one measure.

    Attributes
    ----------
    name : str
        The measure.
    value : float or None
        Its value, if the model has all its values and distributions.
    terms : sequence of sympy.Expr
        If it is a sum over states or transitions, the terms of that sum in the steady-state unknowns.
    counts_transitions : bool
        Whether those terms are the rates of some transitions, and not probabilities.
    formulas : sequence of sympy.Expr
        Equal formulas for it: first the one in abbreviations, and then any that is short enough to give whole.
    parts : Parts
        The abbreviations that those use.
    error : float
        The relative error bound of the value, if it can be wider than usual.
    """

    name: str
    value: float | None
    terms: Sequence[sympy.Expr] = ()
    counts_transitions: bool = False
    formulas: Sequence[sympy.Expr] = ()
    parts: Parts = field(default_factory=list)
    error: float = 0.0


@dataclass(frozen=True)
class StateDerivation:
    """A whole derivation by state equations.

    Attributes
    ----------
    method : str
        "kolmogorov" or "supplementary", as it was asked for.
    solved : System
        The model for which the equations are written, in which some clocks may have become rates or stages.
    age : sympy.Symbol
        The supplementary variable.
    general_clocks : sequence of str
        The clocks that have a hazard rate in the equations. Without any, these are Chapman-Kolmogorov equations, and
        `transformed`, `integration` and `transforms` are None.
    timed_states : sequence of str
        The states in which they run.
    carries_ages : bool
        Whether any of them keeps its age through a transition.
    clocks_as_rates : sequence of str
        The clocks without memory that enter the equations as constant rates.
    omits_transitions : bool
        Whether some transitions are left out, because their rates are zero at the model's values.
    equalities : sequence of pairs
        The sides of each equality, such as a = b, that holds at the model's values and on which the solution depends.
    in_time, transformed : EquationSet
        The equations, and their Laplace transforms.
    initial_conditions : sequence of StateEquation
        The unknowns that are not zero at t = 0.
    integration : Integration or None
        The transformed equations, solved in x.
    transforms : Solution or None
        The transform of each state. Its totals are those of the up states and of the others.
    steady_state : SteadyState
        The steady state.
    until_failure : UntilFailure or None
        None unless a measure needs it.
    measures : sequence of StateMeasure
        The measures.
    """

    method: str
    solved: System
    age: sympy.Symbol
    general_clocks: Sequence[str]
    timed_states: Sequence[str]
    carries_ages: bool
    clocks_as_rates: Sequence[str]
    omits_transitions: bool
    equalities: Sequence[tuple[sympy.Expr, sympy.Expr]]
    in_time: EquationSet
    initial_conditions: Equations
    transformed: EquationSet | None
    integration: Integration | None
    transforms: Solution | None
    steady_state: SteadyState
    until_failure: UntilFailure | None
    measures: Sequence[StateMeasure]
