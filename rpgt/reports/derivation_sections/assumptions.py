"""The section "Assumptions" of a derivation: what the model implies, in the words of a manuscript.

A *clock* is a time with a distribution, such as a repair time. A transition happens either at a constant rate or when
a clock expires.
"""

import string
from collections.abc import Iterable, Iterator

from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, joined
from rpgt.errors import listed
from rpgt.model.diagram import Diagram, Transition
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter

_MOST_LISTED = 20  # states or transitions in one sentence, which keeps it readable; the rest are only counted

# What the system does in the states of each status other than "up".
_STATUS_PHRASES = {
    "reduced": "works at reduced capacity",
    "down": "is in a planned stop, which is not a failure,",
    "failed": "has failed",
}


def assumption_blocks(system: System, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the heading, and a paragraph for each assumption, labelled (a), (b) and so on."""
    diagram = system.diagram
    clocks = sorted({clock for _, clock in diagram.branches})  # those that some transition uses
    sentences = [
        _start_sentence(diagram, clocks, typesetter),
        *_timing_sentences(system, clocks, typesetter),
        *_clock_age_sentences(diagram),
        *_status_sentences(diagram),
    ]
    yield Heading("Assumptions", 2)
    for letter, sentence in zip(string.ascii_lowercase, sentences):
        yield Paragraph(joined([f"({letter})", sentence], " "))


def _start_sentence(diagram: Diagram, clocks: list[str], typesetter: Typesetter) -> Line:
    sentence: list[str | Math] = ["The system starts in "]
    if diagram.mixture:  # the initial state is random
        starts: list[Line] = [
            [f"state {state} with probability ", typesetter.written(probability)]
            for state, probability in diagram.mixture
        ]
        sentence += joined(starts, " or ")
    else:
        sentence.append(f"state {diagram.initial}")
    if clocks:
        sentence.append(", with every clock at age zero")
    return [*sentence, "."]


def _timing_sentences(system: System, clocks: list[str], typesetter: Typesetter) -> Iterator[Line]:
    """Yield the sentences on the distributions of the times, and on their independence."""
    is_discrete = system.time == "discrete"
    if is_discrete:
        yield "Time passes in whole steps, and at most one transition happens in a step."
    if any(not transition.clock for transition in system.diagram.transitions):
        subject = "A transition without a clock" if clocks else "Each transition"
        if is_discrete:
            yield f"{subject} has a constant probability in each step, so its time is geometric."
        else:
            yield f"{subject} has a constant rate, so its time is exponential."
    if clocks:
        yield [
            "The times of ",
            *joined([typesetter.name(clock) for clock in clocks]),
            " may have any distributions. Those given above are used for the numerical results.",
        ]
    if system.ties:  # repair times that the model correlates with the lifetime before them
        correlated = listed(system.ties)
        yield f"All times are taken as independent. Only simulation models the correlation of {correlated}."
    else:
        yield "All times are independent of each other."


def _clock_age_sentences(diagram: Diagram) -> Iterator[Line]:
    """Yield the sentences on when clocks start, pause, keep their age and restart."""
    if diagram.restart:
        yield "Every clock restarts at every transition, as most papers assume, so every state is regenerative."
    if diagram.after_states:
        names = listed(diagram.states[state].name for state in sorted(diagram.after_states))
        yield f"In state {names}, the next state is drawn on entry, and the time in the state depends on it."
    if any(state.paused for state in diagram.states) and not diagram.restart:
        yield "A paused clock keeps its age, and continues in the next state in which it runs."
    if diagram.carried:  # the numbers of the transitions through which some clock keeps its age
        arrows = _as_arrows(diagram.transitions[index] for index in diagram.carried)
        yield (
            f"Clocks have their true ages: they continue through the transitions {arrows}, which are therefore not "
            "regenerative."
        )
    # A restart matters only if some clock runs on both sides of the transition.
    restarting = [
        transition for transition in diagram.transitions if transition.restart and diagram.shared_clocks(transition)
    ]
    if restarting:
        yield f"At the transitions {_as_arrows(restarting)}, a clock that was running restarts."


def _as_arrows(transitions: Iterable[Transition]) -> str:
    """Return a list such as "0 → 1, 1 → 2", in which parallel transitions appear once."""
    arrows = dict.fromkeys(f"{transition.source} → {transition.target}" for transition in transitions)
    return listed(arrows, _MOST_LISTED)


def _status_sentences(diagram: Diagram) -> Iterator[Line]:
    """Yield the sentences on the states in which the system is not fully up, and on the server (the repairer)."""
    for status, phrase in _STATUS_PHRASES.items():
        names = [state.name for state in diagram.states if state.status == status]
        if names:
            noun = "states" if len(names) > 1 else "state"
            yield f"The system {phrase} in {noun} {listed(names, _MOST_LISTED)}."
    if diagram.busy.any():
        yield "A visit of the server is a transition from a state in which it is idle to one in which it is busy."
