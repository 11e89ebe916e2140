"""Everything that a report shows of a derivation, as frozen data. Reading it solves nothing.

`Results` is the whole, and the classes before it are its sections. `Case` is a particular case. The terms used here:

- A *regeneration* is an entry into a state with all of its clocks fresh, and a *regeneration cycle* lasts from one
  regeneration to the next. A state that is entered while a clock keeps its age is *non-regenerative*.
- The *kernel* is the table of the transition probabilities and mean times of those cycles.
- The *V factor* of state j is the mean number of regenerations in j between two visits to the base state.
- *Parts* are named sub-formulas, such as a V factor or a numerator N[1]. In a list, each uses only those before it.

A formula is None where there is no closed form, or none that is short enough to show. A value is None where a parameter
has no value or a clock has no distribution.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy

from rpgt.analysis.derivation.formulas.named_sums import WrittenTerm
from rpgt.analysis.derivation.state_equations.results import StateDerivation, StateMeasure
from rpgt.analysis.method import Method
from rpgt.arguments import Settings
from rpgt.elimination.nested import Parts
from rpgt.graphical.circuits import BaseChoice, Path
from rpgt.graphical.path_formula import CircuitSum, Term
from rpgt.model.system import System


@dataclass(frozen=True)
class Entry:
    """A quantity with its name, such as "p[0,1]", its formula and its value."""

    name: str
    formula: sympy.Expr | None
    value: float | None = None


@dataclass(frozen=True)
class Part(Entry):
    """A named sub-formula.

    Attributes
    ----------
    terms : sequence of WrittenTerm
        If it is a sum of paths or circuits, the terms of its `formula`, in the order in which they are listed.
    states : sequence of str
        If it is a circuit sum, the states at which it is attached.
    closed_form : sympy.Expr or None
        The same in the model's parameters and transforms, if that is short.
    """

    terms: Sequence[WrittenTerm] = ()
    states: Sequence[str] = ()
    closed_form: sympy.Expr | None = None


@dataclass(frozen=True)
class Step:
    """One term of a recursive relation: a way in which a regeneration cycle can end.

    Attributes
    ----------
    target : str
        The state of the next regeneration.
    via : tuple of str, or None
        The non-regenerative states on the way. It is None if the term stands for all routes to the target.
    fails : bool
        Whether the target is a failed state that ends the time to failure.
    counted : bool
        Whether the step adds 1 to the measure, as the start of a repair does to the server's visits.
    """

    target: str
    via: tuple[str, ...] | None
    fails: bool
    counted: bool


@dataclass(frozen=True)
class Relation:
    """The recursive relation of one measure, from a regeneration in `state`.

    The measure at time t is the sum of the `steps` and of `first_cycle_term`. That is the papers' M_i(t) or W_i(t):
    the contribution of a first cycle that has not yet ended. It is None if that cycle contributes nothing.
    """

    state: str
    first_cycle_term: Entry | None
    steps: Sequence[Step]


@dataclass(frozen=True)
class Structure:
    """The paths, circuits and base states of the graph of regenerations.

    A list that is too long to show is None. So is a count, if there are too many even to count.

    Attributes
    ----------
    vertices : sequence of str
        The states of that graph.
    indirect_steps : mapping
        For each of its arcs (i, j) that can pass through non-regenerative entries, the states of those entries.
    circuits, circuit_count : sequence of Path, int
        Every circuit once, in the order in which a report numbers them, and their number.
    circuits_at : mapping
        For each state, the set of its primary circuits, then that of its secondary circuits, and so on.
    paths, path_count : mapping, int
        The simple paths for each pair (start, end) of different states, and their number.
    bases : mapping
        The base state of each closed class, with the way in which it was chosen.
    """

    vertices: Sequence[str]
    indirect_steps: Mapping[tuple[str, str], Sequence[str]]
    circuits: Sequence[Path] | None
    circuit_count: int | None
    circuits_at: Mapping[str, list[set[Path]]] | None
    paths: Mapping[tuple[str, str], list[Path]] | None
    path_count: int | None
    bases: Mapping[str, BaseChoice] | None


class Identity(NamedTuple):
    """The two sides of an equation, such as p[0,1] + p[0,2] = 1, and their value if that is to be shown too.

    If the left side is a transform or the mean of a clock, `clock` names that clock.
    """

    left: sympy.Expr
    right: sympy.Expr
    value: float | None = None
    clock: str = ""


@dataclass(frozen=True)
class KernelResults:
    """The tables of transition probabilities and mean times.

    Attributes
    ----------
    q, p : sequence of Entry
        The density in time, and the probability, of a first transition from i to j.
    indirect : sequence of Entry
        The probabilities of a next regeneration by way of non-regenerative states: p[i,j,k...] for one route, and
        P[i,j] for all routes together where they cannot be listed.
    indirect_q : sequence of Entry
        The density in time that goes with each of those. It is empty unless they all have one that can be shown.
    R, mu : sequence of Entry
        The probability that no transition from i has happened by time t, and the mean sojourn time in i.
    period : sequence of Entry
        The mean length of a regeneration cycle, for the states in which it can outlast the first sojourn.
    over_routes : sequence of Identity
        The definition of each P[i,j] that the path formulas use, as a sum over the routes from i to j.
    m : sequence of Entry
        The mean contributions: the mean time to a transition, multiplied by its probability. Only the recursive
        relations need them, so without those this is empty, and so is `m_sums`.
    sums, m_sums : sequence of Identity
        The identities that the p satisfy (they sum to 1), and those that the m satisfy (they sum to the mean times).
    rates_coincide : bool
        Whether two exit rates that differ as symbols are equal at the model's values, which changes some formulas.
    conditional : sequence of Entry, or None
        The quantities under a bivariate exponential repair time, given the failure time before it. It is None if the
        model has no such clock.
    given : sympy.Symbol
        The symbol of that failure time.
    """

    q: Sequence[Entry]
    p: Sequence[Entry]
    indirect: Sequence[Entry]
    indirect_q: Sequence[Entry]
    R: Sequence[Entry]
    mu: Sequence[Entry]
    period: Sequence[Entry]
    over_routes: Sequence[Identity]
    m: Sequence[Entry]
    sums: Sequence[Identity]
    m_sums: Sequence[Identity]
    rates_coincide: bool
    conditional: Sequence[Entry] | None
    given: sympy.Symbol


@dataclass(frozen=True)
class Factors:
    """The V factors of one closed class, or those of the process until its first failure.

    Attributes
    ----------
    base : str or None
        The state from which they are counted. It is None for the time to failure from a random initial state.
    paths : sequence of Term, or None
        The simple paths from the base state to the others. It is None if the factors come from state elimination.
    path_count : int or None
        The number of those paths, or None if they were not counted.
    primary : CircuitSum or None
        The circuits through the base state, if the paths are listed and there are any such circuits.
    parts : sequence of Part
        The V factor of every state, and the parts that those need. A factor whose formula is too long has a value only.
    """

    base: str | None
    paths: Sequence[Term] | None
    path_count: int | None
    primary: CircuitSum | None
    parts: Sequence[Part]


@dataclass(frozen=True)
class MeasureResult:
    """The formulas and the value of one measure.

    Attributes
    ----------
    name : str
        The measure.
    formulas : sequence of sympy.Expr
        Equal formulas for it: first the one in named parts, and then any that is short enough to give whole. There are
        none for one of the user's expressions, and none if they are too long.
    value : float or None
        Its value.
    parts : sequence of Part
        All the named parts that its formulas need, directly or through other parts.
    states : sequence of str
        The regenerative states whose cycles contribute to it.
    accrues_in_first_sojourn : bool
        Whether the contribution of each cycle is just the capacity of its first state times its mean sojourn time.
    until_failure : Factors or None
        For the MTSF, the failure-free paths and their factors.
    error : float
        For the VTSF, which can lose digits in a subtraction, the relative error bound of its value.
    """

    name: str
    formulas: Sequence[sympy.Expr] = ()
    value: float | None = None
    parts: Sequence[Part] = ()
    states: Sequence[str] = ()
    accrues_in_first_sojourn: bool = False
    until_failure: Factors | None = None
    error: float = 0.0


def as_parts(definitions: Parts) -> list[Part]:
    """Return a `Part` for each pair of a symbol and its definition."""
    return [Part(symbol.name, definition) for symbol, definition in definitions]


def measure_result(measure: StateMeasure) -> MeasureResult:
    """Return a measure that was derived from the state equations, in the form that every other measure has."""
    return MeasureResult(measure.name, measure.formulas, measure.value, as_parts(measure.parts), error=measure.error)


class Entered(NamedTuple):
    """The ways in which a state can be entered: with all of its clocks fresh, and with a clock that keeps its age."""

    afresh: bool
    with_age: bool


class TransformResult(NamedTuple):
    """Equal formulas for a transform such as R*(s), and the named parts that they use."""

    formulas: Sequence[sympy.Expr]
    parts: Sequence[Part]


@dataclass(frozen=True)
class Results:
    """A whole derivation.

    If `method.is_approximate`, the model needs the ageing grid and has no derivation. Then only the states and the
    names of the measures are filled in.

    Attributes
    ----------
    system : System
        The model as the user stated it.
    solved : System
        The model that was derived: the same, with any overlapping clocks written as exponential stages.
    stages : mapping
        The number of stages of each such clock.
    entered : sequence of Entered
        How each state of `solved` can be entered. It is empty unless `by_regeneration`.
    structure : Structure or None
        None if there are too many states to list, or if only the recursive relations were asked for.
    kernel : KernelResults or None
        None if there are too many states to list.
    factors : sequence of Factors
        The V factors of each closed class. It is empty if there are too many states to list.
    relations : mapping
        The recursive relations of each measure, if they were asked for.
    measures : sequence of MeasureResult
        The measures that were asked for, after any others that their expressions use.
    variable : sympy.Symbol
        The variable of the transforms: s, or in discrete time h.
    transforms : mapping
        The transforms of the "reliability" and the "availability", where the report shows them.
    method : Method
        The method of solution, with the reason for choosing it.
    by_regeneration : bool
        Whether paths or recursive relations were asked for. If not, there is no `structure`, `kernel` or `factors`,
        and the `measures` are those of the state equations.
    by_state_equations : sequence of StateDerivation
        The derivations by Chapman-Kolmogorov equations and by supplementary variables that were asked for.
    """

    system: System
    solved: System
    stages: Mapping[str, int]
    entered: Sequence[Entered]
    measures: Sequence[MeasureResult]
    variable: sympy.Symbol
    method: Method
    structure: Structure | None = None
    kernel: KernelResults | None = None
    factors: Sequence[Factors] = ()
    relations: Mapping[str, Sequence[Relation]] = field(default_factory=dict)
    transforms: Mapping[str, TransformResult] = field(default_factory=dict)
    by_regeneration: bool = True
    by_state_equations: Sequence[StateDerivation] = ()


@dataclass(frozen=True)
class Case:
    """A particular case: the model with some distributions or values set.

    Attributes
    ----------
    system : System
        The model in this case.
    settings : mapping
        The changes to the model, as `Model.replace` takes them.
    new_symbols : sequence of str
        The names in the settings that the model does not declare.
    transforms : sequence of Identity
        For the model's own distributions, the formula of each transform and mean that the derivation uses.
    kernel : sequence of Entry
        The probabilities and mean times that take a new form in this case, written in the parameters.
    needs_quadrature : bool
        Whether `kernel` leaves out some entries, because they remain integrals that are too long to be of use.
    formulas : mapping
        The measures that take a new form that is short enough to show, written in the parameters.
    values : mapping or None
        The value of each measure, or None if the case still lacks a value or a distribution.
    errors : mapping
        The relative error bound of each value.
    """

    system: System
    settings: Settings = field(default_factory=dict)
    new_symbols: Sequence[str] = ()
    transforms: Sequence[Identity] = ()
    kernel: Sequence[Entry] = ()
    needs_quadrature: bool = False
    formulas: Mapping[str, sympy.Expr] = field(default_factory=dict)
    values: Mapping[str, float] | None = None
    errors: Mapping[str, float] = field(default_factory=dict)
