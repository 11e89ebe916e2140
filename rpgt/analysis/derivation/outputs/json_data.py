"""A derivation as dicts, lists and text, for `rpgt derive --json`.

Formulas are text, in the notation that users write. `terms` says what they are written in: the model's "parameters",
its clocks' unspecified "transforms", or the papers' "probabilities" p and mu.
"""

from collections.abc import Callable
from functools import partial

from rpgt import limits
from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.analysis.derivation.outputs.methods import BY_STATE_EQUATIONS, Methods
from rpgt.analysis.derivation.outputs.sizes import NO_FORMULA
from rpgt.analysis.derivation.state_equations.equations import equations_in_time
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Circuit, PathSearch
from rpgt.graphical.path_formula import as_written
from rpgt.model.measures import measure_dependencies

# The path search lists a nested circuit once, but the JSON repeats it inside each circuit that it hangs on. To bound
# the output, each copy counts as this many steps against the search's limit. The weight is empirical.
_STEPS_PER_WRITTEN_CIRCUIT = 20


def formula_data(deriver: Deriver, measures: list[str], terms: str) -> dict[str, str]:
    """Return the multiplied-out formula of each measure."""
    return {name: formula_text(deriver.formula(name, terms)) for name in measures}


def compact_data(deriver: Deriver, measures: list[str], terms: str) -> dict[str, dict[str, str]]:
    """Return the named "parts" that the measures share, each after those that it uses, and the "formulas" in them."""
    part_texts = {}
    formula_texts = {}
    for name in measures:
        parts, formula = deriver.compact(name, terms)
        part_texts.update({symbol.name: formula_text(definition) for symbol, definition in parts})
        formula_texts[name] = formula_text(formula)
    return {"parts": part_texts, "formulas": formula_texts}


def derivation_data(deriver: Deriver, measures: list[str], methods: Methods = ("rpgt",)) -> dict[str, object]:
    """Return the whole derivation, with the recursive relations and the state equations if `methods` has those.

    A section that is too large, or has no closed form, is None, and its entry under "left_out" says why.
    """
    by_state_equations = {kind: _state_equation_data(deriver, kind) for kind in methods if kind in BY_STATE_EQUATIONS}
    if deriver.chain.size > limits.DERIVATION_STATES:
        raise LimitError(
            f"{deriver.chain.size:,} states are too many for a whole derivation; ask for one formula with --measure"
        )
    search = deriver.search

    # Each section is a function, so that an error in one can be caught without losing the others.
    sections: dict[str, Callable[[], object]] = {
        "base_state": partial(_single_base_state, deriver),
        "base_states": lambda: deriver.base_states,
        "paths": partial(_paths_data, search),
        "circuits": partial(_circuits_data, search),
    }
    for letter in ("q", "p", "P", "R", "mu", "period"):
        sections[letter] = partial(_table_data, deriver, letter)
    sections["V"] = partial(_v_factor_data, deriver)
    sections["formulas"] = partial(formula_data, deriver, measures, "parameters")
    sections["formulas_in_probabilities"] = partial(formula_data, deriver, measures, "probabilities")
    sections["compact"] = partial(compact_data, deriver, measures, "probabilities")
    if "recursive" in methods:
        sections["relations"] = partial(_relations_data, deriver, measures)

    contents = {}
    left_out = {}
    for key, compute_section in sections.items():
        search.reset_budget()
        try:
            contents[key] = compute_section()
        except NO_FORMULA as error:
            contents[key] = None
            left_out[key] = str(error)
    return {"stages": deriver.model.stages, "left_out": left_out, **contents, **by_state_equations}


def _state_equation_data(deriver: Deriver, kind: str) -> list[str]:
    """Return the equation of each state, and then any boundary conditions."""
    equations = [equation.in_sympy() for equation in equations_in_time(deriver.system, kind)]
    return [f"{formula_text(equation.lhs)} = {formula_text(equation.rhs)}" for equation in equations]


def _single_base_state(deriver: Deriver) -> str | None:
    """Return the base state, or None if there is one for each of several closed classes and none was asked for."""
    if deriver.requested_base is not None or len(deriver.base_states) == 1:
        return deriver.base_state
    return None


def _paths_data(search: PathSearch) -> dict[str, object]:
    """Return the simple paths, by their first and then by their last state."""
    paths_from: dict[str, object] = {}
    for start in search.graph:
        paths_from[start] = {end: search.paths(start, end) for end in search.graph}
    return paths_from


def _circuits_data(search: PathSearch) -> dict[str, object]:
    """Return each state's primary circuits, and inside each circuit those that hang on it."""

    def circuit_data(circuit: Circuit) -> dict[str, object]:
        search.charge(_STEPS_PER_WRITTEN_CIRCUIT)
        return {"states": circuit.states, "nested": [circuit_data(nested) for nested in circuit.nested]}

    return {state: list(map(circuit_data, search.circuits(state))) for state in search.graph}


def _table_data(deriver: Deriver, letter: str) -> dict[str, str]:
    """Return a table such as p or mu, with keys such as "0,1" or "0"."""
    texts = {}
    for key, formula in deriver.table(letter).items():
        states = key if isinstance(key, tuple) else (key,)
        texts[",".join(map(str, states))] = formula_text(formula)
    return texts


def _v_factor_data(deriver: Deriver) -> dict[str, dict[str, str]]:
    """Return each recurrent state's V factor: as paths and circuits, in the probabilities, and in the parameters."""
    name_of = deriver.chain.name
    factors = {}
    for embedded, _ in deriver.chosen_chains:  # the regenerative states and the base state of each closed class
        for state in embedded.states:
            paths, in_probabilities = deriver.path_formula(embedded, state)
            factors[name_of(state)] = {
                "base": name_of(embedded.base),
                "paths": as_written(paths),
                "probabilities": formula_text(in_probabilities),
                "parameters": formula_text(deriver.v_factor(embedded, state, "parameters")),
            }
    return factors


def _relations_data(deriver: Deriver, measures: list[str]) -> dict[str, dict[str, str]]:
    """Return the relations of the basic measures: those asked for, and those that a profit or the like uses."""
    basic_names, _ = measure_dependencies(deriver.system, measures)
    relations = {}
    for name in basic_names:
        equations = deriver.relations(name, "transforms")
        relations[name] = {str(equation.lhs): formula_text(equation.rhs) for equation in equations}
    return relations
