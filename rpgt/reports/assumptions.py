"""The assumptions that follow from a model, in the words of a manuscript."""

from collections.abc import Iterator

from rpgt.documents.document import Block, Heading, Line, Paragraph, joined
from rpgt.errors import listed
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter


def _sentences(system: System, typesetter: Typesetter) -> Iterator[Line]:
    diagram, used = system.diagram, sorted({clock for _, clock in system.diagram.branches})
    by_status = {
        status: [s.name for s in diagram.states if s.status == status] for status in ("reduced", "down", "failed")
    }
    starts = joined(
        [[f"state {name} with chance ", typesetter.written(chance)] for name, chance in diagram.mixture], " or "
    )
    yield [
        "The system starts in ",
        *(starts or [f"state {diagram.initial}"]),
        ", with every clock new" * bool(used),
        ".",
    ]
    if system.time == "discrete":
        yield "Time passes in whole steps, and at most one move is made in a step."
    if any(not arc.clock for arc in diagram.transitions):
        law = (
            "chance in each step, so its time is geometric"
            if system.time == "discrete"
            else "rate, so its time is exponential"
        )
        yield f"{'A move without a clock' if used else 'Each move'} has a constant {law}."
    if used:
        yield [
            "The times of ",
            *joined([typesetter.name(clock) for clock in used]),
            " may follow any laws, and those given above are used for the numbers.",
        ]
    yield (
        "All times are independent of each other"
        + f"; the tie of {listed(system.ties)} is followed only by simulation" * bool(system.ties)
        + "."
    )
    if diagram.restart:
        yield "Every clock starts afresh at every move, as most papers assume, so every state is regenerative."
    if diagram.after_states:
        yield (
            f"In state {listed(diagram.states[state].name for state in sorted(diagram.after_states))}, the next state "
            "is drawn on entry, and the time in the state depends on it."
        )
    if any(state.paused for state in diagram.states) and not diagram.restart:
        yield "A paused clock keeps its age, and goes on in the next state that runs it."
    if diagram.carried:
        moves = dict.fromkeys(
            f"{diagram.transitions[arc].source} → {diagram.transitions[arc].target}" for arc in diagram.carried
        )
        yield (
            f"Clocks have their true ages: they run on through the moves {listed(moves, 20)}, which are "
            "therefore not regenerative."
        )
    if restarts := dict.fromkeys(
        f"{arc.source} → {arc.target}" for arc in diagram.transitions if arc.restart and diagram.shared_clocks(arc)
    ):
        yield f"At the moves {listed(restarts, 20)}, a clock that was running starts afresh."
    for status, words in (
        ("reduced", "works at reduced capacity"),
        ("down", "is stopped by plan, which is no failure,"),
        ("failed", "has failed"),
    ):
        if names := by_status[status]:
            yield f"The system {words} in state{'s' * (len(names) > 1)} {listed(names, 20)}."
    if diagram.busy.any():
        yield "A visit of the server is a move from a state in which it is idle to one in which it is busy."


def assumption_blocks(system: System, typesetter: Typesetter) -> Iterator[Block]:
    yield Heading("Assumptions", 2)
    for number, sentence in enumerate(_sentences(system, typesetter), 1):
        yield Paragraph(joined([f"({chr(96 + number)})", sentence], " "))
