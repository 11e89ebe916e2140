"""Everything that a report shows of a derivation, as frozen data. Reading it solves nothing.

`Results` is the whole, and the classes before it are its sections. `Case` is a particular case. The terms used here:

- A *regeneration* is an entry into a state with all of its clocks fresh, and a *regeneration cycle* lasts from one
  regeneration to the next. A state that is entered while a clock keeps its age is *non-regenerative*.
- The *kernel* is the table of the transition probabilities and mean times of those cycles.
- The *V factor* of state j is the mean number of regenerations in j between two visits to the base state.
- *Parts* are named sub-formulas: a list of (symbol, expression), in which each uses only the symbols before it.

A formula is None where there is no closed form, or none that is short enough to show. A value is None where a parameter
has no value or a clock has no distribution.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy

from rpgt.analysis.method import Method
from rpgt.arguments import Settings
from rpgt.elimination.nested import Parts
from rpgt.graphical.circuits import Path
from rpgt.model.system import System


@dataclass(frozen=True)
class Entry:
    """A quantity with its name, such as "p[0,1]", its formula and its value."""

    name: str
    formula: sympy.Expr | None
    value: float | None = None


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
    """The paths, circuits and base states of the graph of regenerations. What is too large to list is None.

    Attributes
    ----------
    vertices : sequence of str
        The states of that graph.
    paths : mapping
        The simple paths for each pair (start, end).
    circuits : mapping
        For each state, the list of its primary circuits, then that of its secondary circuits, and so on.
    bases : mapping
        The base state of each closed class, with the reason for choosing it.
    """

    vertices: Sequence[str]
    paths: Mapping[tuple[str, str], list[Path]] | None
    circuits: Mapping[str, list[list[Path]]] | None
    bases: Mapping[str, str] | None


class Identity(NamedTuple):
    """The two sides of an equation, such as p[0,1] + p[0,2] = 1."""

    left: sympy.Expr
    right: sympy.Expr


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
    R, mu : sequence of Entry
        The probability that no transition from i has happened by time t, and the mean sojourn time in i.
    period : sequence of Entry
        The mean length of a regeneration cycle, for the states in which it can outlast the first sojourn.
    m : sequence of Entry
        The mean contributions: the mean time to a transition, multiplied by its probability.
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
    R: Sequence[Entry]
    mu: Sequence[Entry]
    period: Sequence[Entry]
    m: Sequence[Entry]
    sums: Sequence[Identity]
    m_sums: Sequence[Identity]
    rates_coincide: bool
    conditional: Sequence[Entry] | None
    given: sympy.Symbol


@dataclass(frozen=True)
class Factor:
    """The V factor of `state`, counted between two visits to `base`.

    `written` is its path formula as the papers print it, such as "(0,1)/{1−(1,4,1)}". `formulas` has the same in the
    transition probabilities, and then in the model's parameters or transforms. Each is given only if it is short.
    """

    state: str
    base: str
    written: str | None
    formulas: Sequence[sympy.Expr]
    value: float | None


@dataclass(frozen=True)
class MeasureResult:
    """The formulas and the value of one measure.

    Attributes
    ----------
    name : str
        The measure.
    formulas : sequence of sympy.Expr
        Equal formulas for it: first the one in named parts, and then any that are short enough to give whole.
    missing : str
        Why there is no formula, as a clause; or "" if nothing is missing.
    value : float or None
        Its value.
    further : sequence of Entry
        The symbols W, P_f and period_f that its formulas use, which are not in the kernel's tables.
    parts : Parts
        The named parts that its formulas use, and that no earlier formula of the report has defined.
    """

    name: str
    formulas: Sequence[sympy.Expr]
    missing: str
    value: float | None
    further: Sequence[Entry]
    parts: Parts = field(default_factory=list)


class Entered(NamedTuple):
    """The ways in which a state can be entered: with all of its clocks fresh, and with a clock that keeps its age."""

    afresh: bool
    with_age: bool


class TransformResult(NamedTuple):
    """Equal formulas for a transform such as R*(s), and the named parts that they use. Both may be empty."""

    formulas: Sequence[sympy.Expr]
    parts: Parts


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
        How each state of `solved` can be entered.
    structure : Structure or None
        None if there are too many states to list, or if only the recursive relations were asked for.
    kernel : KernelResults or None
        None if there are too many states to list.
    factors : sequence of Factor, or None
        None if there are too many states to list.
    eliminated : sequence of Entry
        The V factors that `factors` gives no formula for, as state elimination gives them, with their named parts.
    relations : mapping
        The recursive relations of each measure, if they were asked for.
    measures : sequence of MeasureResult
        The measures, in the order asked for.
    variable : sympy.Symbol
        The variable of the transforms: s, or in discrete time h.
    transforms : mapping
        The transform of the reliability under "R", and that of the availability under "A".
    method : Method
        The method of solution, with the reason for choosing it.
    """

    system: System
    solved: System
    stages: Mapping[str, int]
    entered: Sequence[Entered]
    structure: Structure | None
    kernel: KernelResults | None
    factors: Sequence[Factor] | None
    eliminated: Sequence[Entry]
    relations: Mapping[str, Sequence[Relation]]
    measures: Sequence[MeasureResult]
    variable: sympy.Symbol
    transforms: Mapping[str, TransformResult]
    method: Method


@dataclass(frozen=True)
class Case:
    """A particular case: the model with some distributions or values set.

    Attributes
    ----------
    settings : mapping
        The changes to the model, as `Model.replace` takes them.
    kernel : sequence of Entry
        The probabilities and mean times that depend on the distributions of this case, written in the parameters.
    values : mapping or None
        The value of each measure, or None if the case still lacks a value or a distribution.
    errors : mapping
        The relative error bound of each value.
    """

    settings: Settings
    kernel: Sequence[Entry]
    values: Mapping[str, float] | None
    errors: Mapping[str, float] = field(default_factory=dict)
