"""Which state equations a model has, and the message for a model that lacks those that are asked for.

The Chapman-Kolmogorov equations need every clock to be without memory. The supplementary-variable equations allow one
other clock in each state, because they have one variable for an elapsed time. Both are written for the diagram that a
derivation uses, in which an Erlang clock that overlaps another clock is already a row of exponential stages.
"""

from rpgt.analysis.derivation.outputs.methods import BY_REGENERATION, KOLMOGOROV, SUPPLEMENTARY
from rpgt.analysis.method import Method, Question, choose_method
from rpgt.errors import LimitError, RPGTError, listed
from rpgt.model.diagram import Diagram
from rpgt.model.expansions.split_states import with_geometric_clocks_as_probabilities
from rpgt.model.system import System

_TITLES = {KOLMOGOROV: "Chapman-Kolmogorov equations", SUPPLEMENTARY: "supplementary-variable equations"}


def method_for_state_equations(system: System, kind: str | None, most_states: int) -> Method:
    """Return the model as its state equations need it. `kind` is KOLMOGOROV, SUPPLEMENTARY, or None for either."""
    method = choose_method(system, Question.STATE_EQUATIONS)  # in which exponential clocks are rates
    needed = kind or (KOLMOGOROV if system.time == "discrete" else SUPPLEMENTARY)
    obstacle = _obstacle(system, method.system.diagram, needed)
    if obstacle:
        raise RPGTError(f"{obstacle}, so the model has no {_TITLES[needed]}; {_alternatives(system, method)}")
    if method.chain.size > most_states:
        raise LimitError(
            f"{method.chain.size:,} states are too many to write an equation for each; the limit is {most_states:,}. "
            "The numbers still work (solve, transient, and a report with the method rpgt)"
        )

    if kind == SUPPLEMENTARY:
        # An author who asks for supplementary variables wants them for every clock, also for one that is exponential at
        # present. That is possible unless such a clock runs beside another.
        with_clocks = choose_method(system, Question.FORMULAS)
        if not _obstacle(system, with_clocks.system.diagram, kind):
            return with_clocks
    return method


def _obstacle(system: System, diagram: Diagram, kind: str) -> str:
    """Return what prevents one kind of equations for a rewritten diagram of a model, or "" if nothing does."""
    if kind == SUPPLEMENTARY and system.time == "discrete":
        return "time is discrete"
    after_states = with_geometric_clocks_as_probabilities(system).diagram.after_states
    if after_states:
        return f"{system.diagram.states[min(after_states)].where}: the next state is drawn on entry (`after`)"

    for number, clocks in diagram.running_clocks.items():
        where = diagram.states[number].where
        if kind == KOLMOGOROV:
            return f"{where}: clock {clocks[0]} is {system.clocks[clocks[0]]} and not exponential"
        if len(clocks) > 1:
            return f"{where}: the general clocks {listed(clocks)} run at the same time"
    for number, clocks in diagram.held_clocks.items():
        if diagram.states[number].paused:
            return f"{diagram.states[number].where}: clock {clocks[-1]} is paused"  # the paused ones are listed last
    return ""


def _alternatives(system: System, method: Method) -> str:
    """Return the clause that names the methods of derivation which do apply."""
    names = [kind for kind in _TITLES if not _obstacle(system, method.system.diagram, kind)]
    if not choose_method(system, Question.FORMULAS).is_approximate:
        names += BY_REGENERATION
    if not names:
        return "no method gives its formulas, but solve, transient and a report with the method rpgt give its numbers"
    return f"the methods that apply to it are {', '.join(names[:-1])} and {names[-1]}"
