"""The sections "Circuits" and "Base state" of a report.

Circuits run over the regenerative states. Each is listed once, with a label, and every other table refers to it by that
label. `with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the
blocks. `see(key)` cites a table of another section.
"""

from collections.abc import Iterator, Sequence

from rpgt.analysis.derivation.outputs.results import Results, Structure
from rpgt.analysis.derivation.outputs.sizes import MOST_PATHS
from rpgt.documents.document import Block, Line, Paragraph, Run, Table, plain
from rpgt.documents.numbering import HERE, see, with_lead_in
from rpgt.graphical.circuits import BaseChoice, Path
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.formula_tables import folded_if_narrow
from rpgt.reports.derivation_sections.general_formulas import GeneralFormulas
from rpgt.reports.derivation_sections.notation import table_of_columns
from rpgt.reports.derivation_sections.path_cells import CircuitLabels, written_out
from rpgt.reports.derivation_sections.phrases import counted, named
from rpgt.reports.sentences import in_words

_ORDERS = ("Primary", "Secondary", "Tertiary", "Higher order")
_MOST_STEPS_EXPLAINED = 20  # in one sentence; the table of indirect transitions has them all


def circuit_labels(structure: Structure, typesetter: Typesetter) -> CircuitLabels | None:
    """Return the labels of the circuits, or None if they are too many to list."""
    if structure.circuits is None:
        return None
    return CircuitLabels(structure.circuits, typesetter.notation.letters["circuit"])


def circuit_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Circuits": the list of the circuits, and then those at each state."""
    structure = results.structure
    assert structure is not None
    definitions = [
        "The regenerative point graphical technique (RPGT) works with the paths and circuits of the diagram. A simple "
        "path passes through no state twice. A circuit returns to its first state, and repeats no other.",
        *_on_non_regenerative_states(results),
    ]
    labels = circuit_labels(structure, typesetter)
    if labels is None or not structure.circuits:
        yield Paragraph([*definitions, " ", _why_no_list(structure)])
        return

    count = counted(len(structure.circuits), "circuit")
    yield from with_lead_in(
        [
            *definitions,
            f" There {'is' if len(structure.circuits) == 1 else 'are'} {count}, listed in ",
            HERE,
            ".",
        ],
        [_list_of_circuits(structure.circuits, labels, typesetter)],
        key="circuits",
    )
    if structure.circuits_at is None:
        yield Paragraph(
            "The table of the circuits at each state is left out, because they are nested in too many ways."
        )
        return

    columns: dict[str, list[Line]] = {"State": list(structure.circuits_at)}
    by_state = [orders_in_columns(orders, len(_ORDERS)) for orders in structure.circuits_at.values()]
    for index, title in enumerate(_ORDERS):
        if any(orders[index] for orders in by_state):
            columns[title] = [labels.listed(orders[index]) for orders in by_state]
    yield from with_lead_in(
        [
            "The primary circuits of a state are those that pass through it, traversed from that state. A circuit is "
            "attached to a path at a state, other than the first, if it passes through that state and avoids all the "
            "earlier states of the path.",
            *_example_of_attachment(results, labels),
            " The secondary circuits of a state are those that are attached to its primary ones. The tertiary "
            "circuits are attached in the same way to the secondary ones, traversed from their points of attachment, "
            "and must also avoid the states that these had to avoid. One circuit can thus occur in several orders. ",
            HERE,
            " gives the circuits of each order at each state.",
        ],
        [table_of_columns("Circuits at each state", columns)],
        key="circuits at each state",
    )


def _example_of_attachment(results: Results, labels: CircuitLabels) -> list[Run]:
    """Return a sentence on the shortest path from a base state that has a circuit attached, if there is one."""
    with_circuits = [term for factors in results.factors for term in factors.paths or () if term.divisors]
    if not with_circuits:
        return []
    term = min(with_circuits, key=lambda term: len(term.states))
    attached = term.divisors[0]
    circuit = labels.listed([attached.circuits[0].states])
    return [
        " For example, ",
        *circuit,
        f" is attached to the path {written_out(term.states)} at state {attached.state}.",
    ]


def orders_in_columns(orders: Sequence[set[Path]], count: int) -> list[set[Path]]:
    """Return the circuits of each order in `count` sets, of which the last has all the remaining orders."""
    first_orders = [orders[index] if index < len(orders) else set() for index in range(count - 1)]
    return [*first_orders, set().union(*orders[count - 1 :])]


def _on_non_regenerative_states(results: Results) -> list[Run]:
    """Return the sentences that say how the steps of a path differ from the arrows of the diagram, if they do."""
    assert results.structure is not None
    steps = results.structure.indirect_steps
    if not steps:
        return []
    sentence = (
        " Each step of a path goes from one regeneration point to the next. An arrow that ends in a non-regenerative "
        "entry is therefore not a step, but only the beginning of one."
    )
    if len(steps) <= _MOST_STEPS_EXPLAINED:
        clauses = [f"({source},{target}) via {named('state', passed)}" for (source, target), passed in steps.items()]
        sentence += f" The steps that begin in this way are {plain(in_words(clauses))}."
    return [sentence]


def _why_no_list(structure: Structure) -> str:
    if structure.circuit_count == 0:
        return "This system has no circuit."
    if structure.circuit_count is None:
        return "The circuits of this system are too many to count, and their tables are left out."
    return f"There are {structure.circuit_count:,} circuits, more than {MOST_PATHS}, and so their tables are left out."


def _list_of_circuits(circuits: Sequence[Path], labels: CircuitLabels, typesetter: Typesetter) -> Table:
    rows = [[labels.label(number), written_out(circuit)] for number, circuit in enumerate(circuits, start=1)]
    return folded_if_narrow(Table("Circuits of the system", ["Label", "Circuit"], rows), typesetter.page)


def base_state_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Base state", which gives the base state of each closed class and the reason for it."""
    assert results.structure is not None
    bases = results.structure.bases
    base = GeneralFormulas(results, typesetter).base
    opening: list[Run] = [
        "The steady-state measures are obtained by following the system from one visit to a base state ",
        base,
        " until the next. A visit means a regenerative entry. The base state must be recurrent, which means that the "
        "system visits it again and again, but the values of the measures do not depend on which such state is chosen.",
    ]
    if bases is None:
        taken = named("state", [str(factors.base) for factors in results.factors])
        yield Paragraph([*opening, f" The circuits are too many to guide the choice, and so we simply take {taken}."])
        return

    rounds = [len(choice.rounds) for choice in bases.values()]
    if max(rounds) > 0:
        opening += [" We take the one with the most primary circuits", see("circuits at each state"), "."]
    if max(rounds) > 1:
        opening.append(
            " A tie goes to the state with the fewest secondary circuits, and then to that with the fewest tertiary "
            "ones. For this purpose a circuit counts once for every circuit and state at which it is attached, so "
            "that these counts can exceed the numbers of different circuits."
        )
    if len(bases) > 1:
        opening.append(
            f" The process can end in any of {len(bases)} closed classes of states, and each has a base state."
        )
    yield Paragraph(opening)
    for choice in bases.values():
        yield Paragraph(_account_of(choice, results.solved.diagram.initial))


def _account_of(choice: BaseChoice, initial: str) -> str:
    """Return the sentences that lead to one base state."""
    sentences = []
    tied: list[str] = []
    for order, count, winners in choice.rounds:
        states = named("state", winners)
        circuits = f"no {order} circuit" if count == 0 else counted(count, f"{order} circuit")
        has = "has" if len(winners) == 1 else "each have"
        if not tied:
            sentences.append(f"S{states[1:]} {has} {circuits}, which is the greatest number.")
        elif winners == tied:
            sentences.append(f"They also {has} {circuits}.")
        else:
            sentences.append(f"Of these, {states} {has} {circuits}, and the rest have more.")
        tied = winners

    if not choice.rounds:
        reason = f", because {choice.reason}"
    elif len(tied) == 1:
        reason = ""
    else:
        reason = ", since it is the initial state" if choice.state == initial else ", since it comes first"
    return " ".join([*sentences, f"The base state is {choice.state}{reason}."])
