"""A derivation as plain data, for JSON. Formulas are text, in the notation of a claims file."""

from collections.abc import Callable

from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.analysis.derivation.outputs.summary import MOST_STATES
from rpgt.analysis.derivation.working import Working
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Circuit
from rpgt.graphical.path_formula import as_written
from rpgt.kernel.formulas import NoClosedFormError
from rpgt.model.measures import measure_dependencies


def formula_data(d: Working, measures: list[str], terms: str) -> dict[str, str]:
    return {name: formula_text(d.formula(name, terms)) for name in measures}


def compact_data(d: Working, measures: list[str], terms: str) -> dict[str, dict[str, str]]:
    """The parts that the measures share, each after those that it uses, and then the formulas."""
    found = {name: d.compact(name, terms) for name in measures}
    return {
        "parts": {symbol.name: formula_text(part) for parts, _ in found.values() for symbol, part in parts},
        "formulas": {name: formula_text(formula) for name, (_, formula) in found.items()},
    }


def relations_data(d: Working, measures: list[str]) -> dict[str, dict[str, str]]:
    names = measure_dependencies(d.system, measures)[0]
    return {name: {str(eq.lhs): formula_text(eq.rhs) for eq in d.relations(name, "transforms")} for name in names}


def derivation_data(d: Working, measures: list[str], method: str = "rpgt") -> dict[str, object]:
    """A part that cannot be given is null, and `left_out` says why."""
    if d.chain.size > 5 * MOST_STATES:
        raise LimitError(
            f"{d.chain.size:,} states are too many for a whole derivation; ask for one formula with --measure"
        )
    search, name = d.search, d.chain.name

    def nested(circuit: Circuit) -> dict[str, object]:
        search.spend(20)
        return {"states": circuit.states, "nested": list(map(nested, circuit.nested))}

    def table(kind: str) -> Callable[[], object]:
        return lambda: {",".join(k) if isinstance(k, tuple) else k: formula_text(v) for k, v in d.table(kind).items()}

    def factors() -> dict[str, object]:
        found: dict[str, object] = {}
        for tour, state in ((own, member) for own, _ in d.choices for member in own.states):
            terms, in_p = d.path_formula(tour, state)
            closed = formula_text(d.visits(tour, state, "parameters"))
            found[name(state)] = {
                "base": name(tour.base),
                "paths": as_written(terms),
                "probabilities": formula_text(in_p),
                "parameters": closed,
            }
        return found

    sections: dict[str, Callable[[], object]] = {
        "base_state": lambda: d.base_state if d.base is not None or len(d.base_states) == 1 else None,
        "base_states": lambda: d.base_states,
        "paths": lambda: {i: {j: search.paths(i, j) for j in search.graph} for i in search.graph},
        "circuits": lambda: {i: list(map(nested, search.circuits(i))) for i in search.graph},
        **{kind: table(kind) for kind in ("q", "p", "P", "R", "mu", "period")},
        "V": factors,
        "formulas": lambda: formula_data(d, measures, "parameters"),
        "formulas_in_probabilities": lambda: formula_data(d, measures, "probabilities"),
        "compact": lambda: compact_data(d, measures, "probabilities"),
        **({} if method == "rpgt" else {"relations": lambda: relations_data(d, measures)}),
    }
    left_out: dict[str, str] = {}
    data: dict[str, object] = {"stages": d.algebra.stages, "left_out": left_out}
    for key, part in sections.items():
        try:
            search.begin()
            data[key] = part()
        except (LimitError, NoClosedFormError) as error:
            data[key], left_out[key] = None, str(error)
    return data
