"""The section "Assumptions" of a report: what the model implies, in the words of a manuscript.

A *clock* is a time with a general distribution, such as a repair time. A transition happens either at a constant rate
or when a clock expires. It *carries* a clock if that clock keeps its age across it.
"""

import string
from collections.abc import Iterable, Iterator

from rpgt.analysis.derivation.outputs.results import Results
from rpgt.documents.document import Block, Line, Paragraph, Run, joined
from rpgt.documents.numbering import see
from rpgt.model.diagram import ONE, Diagram, Transition
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import capitalized, clock_phrase, in_words, named


def assumption_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield an opening sentence, and a paragraph for each assumption, labelled (a), (b) and so on."""
    system = results.system
    sentences = [
        _start_sentence(system.diagram, typesetter),
        *_timing_sentences(system, typesetter),
        *_clock_age_sentences(system.diagram, typesetter),
        *_server_sentences(system.diagram),
    ]
    yield Paragraph("The analysis rests on the following assumptions.")
    for letter, sentence in zip(string.ascii_lowercase, sentences):
        yield Paragraph(joined([f"({letter})", sentence], " "))


def _start_sentence(diagram: Diagram, typesetter: Typesetter) -> Line:
    starts: list[Line] = [f"in state {diagram.initial}"]
    if diagram.mixture:  # the initial state is random
        starts = [
            [f"in state {state} with probability ", typesetter.written(probability)]
            for state, probability in diagram.mixture
        ]
    starts_a_clock = any(diagram.number[state] in diagram.running_clocks for state in diagram.start)
    ending = ", and any time that is in progress there starts with it." if starts_a_clock else "."
    return ["The system starts ", *in_words(starts, "or"), ending]


def _timing_sentences(system: System, typesetter: Typesetter) -> Iterator[Line]:
    """Yield the sentences on the distributions of the times, and on their independence."""
    transitions = system.diagram.transitions
    timed_by_clocks = [transition for transition in transitions if transition.clock]
    if system.time == "discrete":
        yield "Time passes in whole steps, and at most one transition occurs in a step."
    if len(timed_by_clocks) < len(transitions):
        if system.time == "discrete":
            subject = "A transition that is labelled with a probability alone" if timed_by_clocks else "Each transition"
            yield f"{subject} has a constant probability in each step, so that the time until it occurs is geometric."
        else:
            subject = "A transition that is labelled with a rate" if timed_by_clocks else "Each transition"
            yield f"{subject} has a constant rate, so that the time until it occurs is exponential."
    if timed_by_clocks:
        function = "a probability function" if system.time == "discrete" else "a density"
        sentence: list[Run] = [
            f"A transition that is labelled with {function} occurs at the end of the corresponding time",
            see("distributions"),
            ".",
        ]
        if any(transition.weight != ONE for transition in timed_by_clocks):
            sentence.append(
                " If that time can end in several ways, a factor in the label gives the probability of each."
            )
        yield sentence

    if system.ties:  # repair times that the model correlates with the lifetime before them
        correlated = in_words([clock_phrase(typesetter, clock) for clock in system.ties])
        yield [
            "All times are treated as independent. This ignores the correlation of ",
            *correlated,
            " with the lifetime before it, which only a simulation takes into account.",
        ]
    elif any(distribution.family == "bivariate_exponential" for distribution in system.clocks.values()):
        yield "A bivariate exponential repair time depends on the failure time before it. All other times are independent."
    else:
        yield "All times are independent of each other."


def _clock_age_sentences(diagram: Diagram, typesetter: Typesetter) -> Iterator[Line]:
    """Yield the sentences on when clocks start, pause, keep their age and restart."""
    if diagram.restart and diagram.running_clocks:
        yield "Every time starts afresh at each transition, so that every entry into a state is a regeneration point."
    if diagram.after_states:
        states = named("state", [diagram.states[state].name for state in sorted(diagram.after_states)])
        yield f"In {states}, the next state is chosen on entry, and the sojourn time depends on that choice."
    if diagram.restart:
        return
    if any(state.paused for state in diagram.states):
        yield "A time that is suspended keeps its elapsed part, and resumes in the next state in which it runs."

    carrying: dict[str, list[Transition]] = {}
    for index, clocks in diagram.carried.items():
        for clock in clocks:
            carrying.setdefault(clock, []).append(diagram.transitions[index])
    if carrying:
        sentences = [
            [*capitalized(clock_phrase(typesetter, clock)), f" continues through the {_arrows(transitions)}."]
            for clock, transitions in carrying.items()
        ]
        yield [*joined(sentences, " "), " A transition of this kind is not a regeneration point."]

    interrupting = [index for index in range(len(diagram.transitions)) if _interrupts_a_clock(diagram, index)]
    if interrupting:
        arrows = _arrows(diagram.transitions[index] for index in interrupting)
        yield f"At the {arrows}, a time that is in progress is interrupted, and its elapsed part is lost."


def _interrupts_a_clock(diagram: Diagram, index: int) -> bool:
    """Return whether a transition ends a clock that has not expired."""
    source = int(diagram.sources[index])
    if source in diagram.after_states:  # only one clock runs there
        return False
    unfinished = set(diagram.held_clocks.get(source, ())) - {diagram.transitions[index].clock}
    return not unfinished.issubset(diagram.carried.get(index, ()))


def _arrows(transitions: Iterable[Transition]) -> str:
    """Return a phrase such as "transitions 0 → 1 and 1 → 2", in which parallel transitions appear once."""
    space = "\N{NO-BREAK SPACE}"
    arrows = dict.fromkeys(f"{transition.source}{space}→{space}{transition.target}" for transition in transitions)
    return named("transition", list(arrows))


def _server_sentences(diagram: Diagram) -> Iterator[Line]:
    if diagram.busy.any():
        yield "A visit of the server (the repair facility) begins whenever it changes from being idle to being busy."
