"""The circuits, the paths between all pairs of states, and the base states, as a report lists them.

They run over the regenerative states. Their number can grow exponentially with the size of the diagram, and only the
attempt shows whether they can be counted. So `LimitError` is caught around each list, and the report goes on.
"""

from contextlib import suppress

import networkx as nx

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.symbolic_model import regenerative_states
from rpgt.analysis.derivation.outputs.results import Structure
from rpgt.analysis.derivation.outputs.sizes import MOST_PATHS
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Path, PathSearch
from rpgt.graphical.path_formula import PathFormulas, circuits_by_order
from rpgt.kernel.chain import Chain


def structure_of(deriver: Deriver, lists_base_paths: bool) -> Structure:
    """Return the structure of a model.

    A report that lists the paths from the base state refers to the circuits by number. So with `lists_base_paths` the
    circuits are listed however many they are.
    """
    search = deriver.search
    circuits = None
    circuit_count = None
    circuits_at = None
    with suppress(LimitError):
        all_circuits = search.reset_budget().all_circuits()
        circuit_count = len(all_circuits)
        if lists_base_paths or circuit_count <= MOST_PATHS:
            circuits = all_circuits
            circuits_at = _circuits_at_each_state(search)

    paths = None
    path_count = None
    with suppress(LimitError):
        search.reset_budget()
        pairs = [(start, end) for start in search.graph for end in search.graph if start != end]
        all_paths = {pair: search.paths(*pair) for pair in pairs}
        path_count = sum(map(len, all_paths.values()))
        if path_count <= MOST_PATHS:
            paths = all_paths

    bases = None
    with suppress(LimitError):
        bases = {choice.state: choice for _, choice in deriver.chosen_chains}

    return Structure(
        vertices=list(search.graph),
        indirect_steps=_indirect_steps(deriver.chain),
        circuits=circuits,
        circuit_count=circuit_count,
        circuits_at=circuits_at,
        paths=paths,
        path_count=path_count,
        bases=bases,
    )


def _circuits_at_each_state(search: PathSearch) -> dict[str, list[set[Path]]]:
    formulas = PathFormulas(search.reset_budget())
    circuits_at = {}
    for state in search.graph:
        primary = formulas.primary_sum(state)
        circuits_at[state] = [] if primary is None else circuits_by_order([primary])
    return circuits_at


def _indirect_steps(chain: Chain) -> dict[tuple[str, str], list[str]]:
    """Return the steps that can pass through non-regenerative entries, each with the states that it can pass."""
    diagram = chain.diagram
    steps = {}
    for state in regenerative_states(chain):
        states_of_cycle = chain.subordinated_states(state)
        transitions = [transition for source in states_of_cycle for transition in chain.leaving[source]]
        # A transition that carries a clock is a non-regenerative entry, and any other ends the regeneration cycle.
        carrying = nx.DiGraph()
        for transition in transitions:
            if chain.carried[transition]:
                carrying.add_edge(int(diagram.sources[transition]), int(diagram.targets[transition]))
        non_regenerative = {target for _, target in carrying.edges}

        passed: dict[int, set[int]] = {}  # by the state of the next regeneration
        for transition in transitions:
            last = int(diagram.sources[transition])
            if not chain.carried[transition] and last in non_regenerative:
                on_the_way = {last, *nx.ancestors(carrying, last)} & non_regenerative
                passed.setdefault(int(diagram.targets[transition]), set()).update(on_the_way)
        for target in sorted(passed):
            steps[chain.name(state), chain.name(target)] = [chain.name(index) for index in sorted(passed[target])]
    return steps
