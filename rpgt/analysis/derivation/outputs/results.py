"""The results of a derivation, as plain data. A formula is None where there is none that is short enough to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from rpgt.elimination.nested import Parts
from rpgt.graphical.circuits import Path
from rpgt.model.system import System


@dataclass(frozen=True)
class Entry:
    """A quantity by its mark, such as p[0,1]."""

    name: str
    formula: sympy.Expr | None
    value: float | None = None


@dataclass(frozen=True)
class Step:
    """A way to the next regeneration. `via` is None if it stands for all routes. It may be `counted`, or a failure."""

    target: str
    via: tuple[str, ...] | None
    fails: bool
    counted: bool


@dataclass(frozen=True)
class Relation:
    """`own` is the term M_i(t) or W_i(t), if there is one."""

    state: str
    own: Entry | None
    steps: Sequence[Step]


@dataclass(frozen=True)
class Structure:
    """`circuits` has each state's circuits, level by level. What is too large to count is None."""

    vertices: Sequence[str]
    paths: Mapping[tuple[str, str], list[Path]] | None
    circuits: Mapping[str, list[list[Path]]] | None
    bases: Mapping[str, str] | None


@dataclass(frozen=True)
class KernelResults:
    """`indirect` has the moves by way of non-regenerative states. `conditional` is given the failure time `given`.

    `m` has the mean contributions. `sums` and `m_sums` have the two sides of each identity that p and m satisfy.
    """

    q: Sequence[Entry]
    p: Sequence[Entry]
    indirect: Sequence[Entry]
    R: Sequence[Entry]
    mu: Sequence[Entry]
    period: Sequence[Entry]
    m: Sequence[Entry]
    sums: Sequence[tuple[sympy.Expr, sympy.Expr]]
    m_sums: Sequence[tuple[sympy.Expr, sympy.Expr]]
    rates_coincide: bool
    conditional: Sequence[Entry] | None
    given: sympy.Symbol


@dataclass(frozen=True)
class Factor:
    """V(base, state): as the papers write it, in p, and in the model's terms."""

    state: str
    base: str
    written: str | None
    formulas: Sequence[sympy.Expr]
    value: float | None


@dataclass(frozen=True)
class MeasureResult:
    """`parts` are those that no earlier formula had, and `further` has the kernel's symbols that only this one needs.

    `flat_in` has the terms in which it is short enough to be given whole, and `missing` says why it has no formula.
    """

    name: str
    formulas: Sequence[sympy.Expr]
    missing: str
    value: float | None
    further: Sequence[Entry]
    parts: Parts = field(default_factory=list)
    flat_in: Sequence[str] = ()
    error: float = 0.0


@dataclass(frozen=True)
class Results:
    """`solved` is `system` with its `stages` written out. `entered` says if each state is entered afresh, and aged.

    A diagram that is too large to list has no `structure` and no `kernel`. `eliminated` has the V factors that are
    not given by paths, with their parts.
    """

    system: System
    solved: System
    stages: Mapping[str, int]
    entered: Sequence[tuple[bool, bool]]
    structure: Structure | None
    kernel: KernelResults | None
    factors: Sequence[Factor] | None
    eliminated: Sequence[Entry]
    relations: Mapping[str, Sequence[Relation]]
    measures: Sequence[MeasureResult]
    variable: sympy.Symbol
    transforms: Mapping[str, tuple[Sequence[sympy.Expr], Parts]]
    method: str
    ages: bool = False  # clocks have different ages, so there are numbers and no derivation


@dataclass(frozen=True)
class Case:
    """A particular case: its settings, the kernel under the laws that it names, and any values of the measures."""

    settings: Mapping[str, object]
    kernel: Sequence[Entry]
    values: Mapping[str, float] | None
    errors: Mapping[str, float] = field(default_factory=dict)
