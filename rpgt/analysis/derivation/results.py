"""The results of a derivation, as plain data. A formula is None where there is none that is short enough to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from rpgt.graphical.circuits import Path
from rpgt.model.system import System


@dataclass(frozen=True)
class Entry:
    """A quantity by its mark, such as p[0,1]."""

    name: str
    formula: sympy.Expr | None
    value: float | None = None


@dataclass(frozen=True)
class Structure:
    """`circuits` has each state's circuits, level by level. What is too large to count is None."""

    vertices: Sequence[str]
    paths: Mapping[tuple[str, str], list[Path]] | None
    circuits: Mapping[str, list[list[Path]]] | None
    bases: Mapping[str, str] | None


@dataclass(frozen=True)
class KernelResults:
    """`indirect` has the moves by way of non-regenerative states. `conditional` is given the failure time `given`."""

    q: Sequence[Entry]
    p: Sequence[Entry]
    indirect: Sequence[Entry]
    R: Sequence[Entry]
    mu: Sequence[Entry]
    period: Sequence[Entry]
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
    """`missing` has the kinds of terms whose formula is left out, by the reason. `further` has symbols of its own."""

    name: str
    formulas: Sequence[sympy.Expr]
    missing: Mapping[str, list[str]]
    value: float | None
    further: Sequence[Entry]


@dataclass(frozen=True)
class Results:
    """`solved` is `system` with its `stages` written out. `entered` says if each state is entered afresh, and aged.

    A diagram that is too large to list has no `structure` and no `kernel`.
    """

    system: System
    solved: System
    stages: Mapping[str, int]
    entered: Sequence[tuple[bool, bool]]
    structure: Structure | None
    kernel: KernelResults | None
    factors: Sequence[Factor] | None
    measures: Sequence[MeasureResult]
    variable: sympy.Symbol
    transforms: Mapping[str, Sequence[sympy.Expr]]


@dataclass(frozen=True)
class Case:
    """A particular case: its settings, the kernel under the laws that it names, and any values of the measures."""

    settings: Mapping[str, object]
    kernel: Sequence[Entry]
    values: Mapping[str, float] | None
