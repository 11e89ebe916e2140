"""The public face of a derivation, which is worked out only as far as it is asked for."""

import sympy

from rpgt.analysis.derivation.kernel_tables import Quantities, Table
from rpgt.analysis.derivation.working import Working
from rpgt.analysis.steady.solve import independent_system
from rpgt.elimination.nested import Parts
from rpgt.graphical.circuits import Circuit
from rpgt.model.model import Model, model_of


class Derivation(Quantities):
    """Paths, circuits, base state, kernel, V factors and closed forms. Get one from `rpgt.derive`."""

    def __init__(self, working: Working) -> None:
        super().__init__(working.algebra, "parameters")
        self._working = working

    def __repr__(self) -> str:
        return f"<Derivation of {model_of(self._working.system)!r}>"

    def _repr_markdown_(self) -> str:
        from rpgt.reports.notebook import derivation_markdown

        return derivation_markdown(self._working, repr(self))

    def paths(self, start: object, end: object) -> list[tuple[str, ...]]:
        """The simple paths from one state to another; from a state to itself, its primary circuits."""
        return self._working.paths(start, end)

    def circuits(self, state: object) -> list[Circuit]:
        """The primary circuits of a state. Each has `states`, and the circuits that hang on it as `nested`."""
        return self._working.circuits(state)

    @property
    def base_states(self) -> dict[str, str]:
        """The base state of each closed class, with the reason for its choice."""
        return self._working.base_states

    @property
    def base_state(self) -> str:
        return self._working.base_state

    @property
    def V(self) -> Table:
        """V[j]: the mean number of regenerations in j between two visits to the base state."""
        return self._working.V

    @property
    def q(self) -> Table:
        """q[i, j]: the density, in t, of a first move from i to j. A clock g appears as g(t) and its survival g~(t)."""
        return self._working.q

    @property
    def R(self) -> Table:
        """R[i]: the chance, in t, that no move has yet been made from i."""
        return self._working.R

    @property
    def in_transforms(self) -> Quantities:
        """p, P, mu and period with every clock's law left unspecified."""
        return Quantities(self._algebra, "transforms")

    @property
    def conditional(self) -> Quantities:
        """p, P, mu and period given the failure time x that goes with a bivariate exponential repair time."""
        return Quantities(self._algebra, "conditional")

    def formula(self, measure: str, terms: str = "parameters") -> sympy.Expr:
        """A measure in the "parameters", in the clocks' unspecified "transforms", or in the "probabilities" p and μ."""
        return self._working.formula(measure, terms)

    def compact(self, measure: str, terms: str = "parameters") -> tuple[Parts, sympy.Expr]:
        """A measure that is not multiplied out, as (parts, formula). Each part is (symbol, expression in earlier ones).

        It works far past the limits of `formula`. The measures share their parts, such as V[j], N[1] and D[1].
        """
        return self._working.compact(measure, terms)

    def relations(self, measure: str, terms: str = "parameters") -> list[sympy.Eq]:
        """The recursive relations in `transform_variable`, one for each regenerative state, with its unknown at left.

        For "mtsf" the unknowns are the transforms of the time to failure.
        """
        return self._working.relations(measure, terms)

    def expand(self, expression: sympy.Expr, terms: str = "parameters") -> sympy.Expr:
        """A formula in "probabilities", with each of its symbols replaced by what it stands for."""
        return self._working.expand(expression, terms)

    @property
    def transform_variable(self) -> sympy.Symbol:
        """s, or in discrete time h. It has a prime if the model has a parameter of that name."""
        return self._working.transform_variable

    def transform(self, measure: str = "reliability", terms: str = "parameters") -> sympy.Expr:
        """R*(s), or the transform of a long-run measure over time, such as A*(s). In discrete time, Σ h^t A(t)."""
        return self._working.transform(measure, terms)


def derive(model: Model, base: object = None) -> Derivation:
    """The derivation of a model. `base` overrides the choice of base state, on which no measure depends.

    >>> import rpgt
    >>> d = derive(rpgt.load("sunita-goel"))
    >>> d.base_state, d.paths(0, 2), d.p[0, 1]
    ('0', [('0', '1', '2')], alpha1/(alpha + alpha1))
    """
    return Derivation(Working(independent_system(model), base))
