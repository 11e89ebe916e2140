"""The choice of the method by which a question about a model is answered.

A *clock* is a lifetime or repair time with any distribution, and its *age* is the time for which it has run. A clock
that is *paused* keeps its age, and later resumes from it (preemptive resume). A *derivation* gives the measures as
formulas, with the working shown.

`choose_method` is the only place where the choice is made. It first rewrites the model (see `preparation`):

- An exponential or Erlang clock is replaced by its exponential stages if it runs beside another clock, of any
  distribution, without both starting and stopping with it. Their ages could otherwise differ, because a clock that
  stops first may start again while the other still runs.
- Any other exponential clock becomes a plain rate too, except in a derivation, which should show the user's own
  diagram. There it remains a clock like any other, and so calls for the kernel.
- A transient analysis replaces all Erlang clocks by stages, if that removes every clock and leaves few enough states.
  In discrete time it replaces every clock, whatever its distribution, by one stage for each step of its age.
- A formula in time needs a Markov chain, so all Erlang clocks become stages for it. For such a formula and for state
  equations, a geometric clock becomes a constant probability in each step.

The choice then depends on the clocks that remain. Only those that run in a state that can be reached count:

=================================================  ==========================
the clocks that remain                             the method
=================================================  ==========================
some have different ages at the same time          ageing grid
one can be paused, in a transient analysis         ageing grid
those that run together always started together    Markov regenerative kernel
none, because the clocks were written as stages    Erlang stages
none, and any clocks were memoryless               Markov chain
=================================================  ==========================

The ageing grid discretizes the clocks' ages, and estimates its error. The other three methods are exact.
"""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from rpgt.analysis.preparation import (
    prepared_for_formulas,
    prepared_for_formulas_in_time,
    prepared_for_numbers,
    prepared_for_state_equations,
    prepared_for_transients,
)
from rpgt.errors import RPGTError, listed
from rpgt.kernel.chain import Chain, chain_of, possible_transitions, require_distinct_fixed_times
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import require_distributions
from rpgt.model.system import System


class Question(Enum):
    """What is asked of a model."""

    STEADY_STATE = auto()
    TIME_TO_FAILURE = auto()
    TRANSIENT = auto()  # the availability and the other measures as functions of time
    RELIABILITY = auto()  # the probability of no failure, as a function of time
    FORMULAS = auto()  # a derivation
    FORMULAS_UNTIL_FAILURE = auto()  # a derivation of the MTSF or the reliability alone
    STATE_EQUATIONS = auto()  # the Chapman-Kolmogorov or the supplementary-variable equations
    FORMULAS_IN_TIME = auto()  # the availability and the other measures as sums of exponentials
    RELIABILITY_IN_TIME = auto()  # the same for the reliability


# These questions do not depend on what happens after a failure, so the failed states are made absorbing.
_UNTIL_FAILURE = (
    Question.TIME_TO_FAILURE,
    Question.RELIABILITY,
    Question.FORMULAS_UNTIL_FAILURE,
    Question.RELIABILITY_IN_TIME,
)


class MethodKind(Enum):
    """The methods. Each value is the name that a report gives."""

    MARKOV_CHAIN = "Markov chain"
    REGENERATIVE_KERNEL = "Markov regenerative kernel"
    ERLANG_STAGES = "Erlang stages"
    AGEING_GRID = "ageing grid"


@dataclass(frozen=True)
class Method:
    """A method, the reason for choosing it, and what it is to be applied to.

    Attributes
    ----------
    kind : MethodKind
        The method.
    reason : str
        Why it was chosen, as a clause that can follow "because".
    system : System
        The rewritten model, whose measures equal those of the user's model.
    chain : Chain
        The transitions of `system` that can happen. For the time to failure and the reliability, the failed states are
        absorbing.
    """

    kind: MethodKind
    reason: str
    system: System = field(compare=False, repr=False)
    chain: Chain = field(compare=False, repr=False)

    @property
    def is_approximate(self) -> bool:
        """Whether the results have a discretization error, besides rounding."""
        return self.kind is MethodKind.AGEING_GRID


def choose_method(system: System, question: Question, values: Values | None = None, horizon: float = 0) -> Method:
    """Choose the method for a question about a model.

    A clock's distribution may be unspecified, and a parameter may have no value. The values that are known do count,
    even for a derivation: a transition whose rate or probability is zero is left out.

    Parameters
    ----------
    system : System
        The model as the user stated it.
    question : Question
        What is asked of it.
    values : Values, optional
        The parameters' values, if they are not the model's own. They may be arrays with an entry for each point of a
        sweep, as long as the same transitions have a rate of zero at every point. A derivation always uses the model's
        own values, so this argument is not given for one.
    horizon : float, optional
        For the two questions about functions of time, the latest time. It matters only in discrete time, where a clock
        becomes one stage for each step up to then. The other questions ignore it.

    Examples
    --------
    >>> import rpgt
    >>> from rpgt.model.model import system_of
    >>> choose_method(system_of(rpgt.load("singh")), Question.STEADY_STATE).kind.value
    'Markov regenerative kernel'
    """
    if values is None:
        values = system.values
    is_transient = question in (Question.TRANSIENT, Question.RELIABILITY)
    if is_transient:
        prepared = prepared_for_transients(system, values, horizon)
    elif question in (Question.FORMULAS, Question.FORMULAS_UNTIL_FAILURE):
        prepared, _stages_by_clock = prepared_for_formulas(system)
    elif question is Question.STATE_EQUATIONS:
        prepared = prepared_for_state_equations(system)
    elif question in (Question.FORMULAS_IN_TIME, Question.RELIABILITY_IN_TIME):
        prepared = prepared_for_formulas_in_time(system, until_failure=question in _UNTIL_FAILURE)
    else:
        prepared = prepared_for_numbers(system, values)

    possible = possible_transitions(prepared, values, _nonzero_weights(prepared, values))
    chain = chain_of(prepared, possible, absorbing=question in _UNTIL_FAILURE)
    kind, reason = _kind_and_reason(system, chain, is_transient)
    return Method(kind, reason, prepared, chain)


def _nonzero_weights(system: System, values: Values) -> list[bool]:
    """Return whether each distinct rate or probability of the diagram is other than zero."""
    distinct_weights, _index_by_transition = system.diagram.weights
    nonzero = []
    for expression in distinct_weights:
        weight = values.get(expression)
        if isinstance(weight, np.ndarray):
            weight = weight[0]  # the points of a sweep agree on which weights are zero
        nonzero.append(weight != 0)  # a parameter without a value gives None, which counts as not zero
    return nonzero


def _kind_and_reason(stated: System, chain: Chain, is_transient: bool) -> tuple[MethodKind, str]:
    """Return the method for the chain of a rewritten model. `stated` is the model before it was rewritten."""
    if chain.age_conflict:  # text that says where the ages differ, or "" if they never do
        return MethodKind.AGEING_GRID, "times of different ages are in progress or suspended together"

    timed_states = _states_with_clocks(chain)
    if is_transient and any(chain.can_pause(state) for state in timed_states):
        # The numeric kernel has the mean length of a pause, which is enough for the steady state. Functions of time
        # would need its distribution.
        return MethodKind.AGEING_GRID, "a time with a general distribution is suspended for a random time"

    staged_clocks = clocks_as_stages(stated, chain)
    if timed_states:
        reason = "the times with general distributions never overlap"
        if any(len(chain.diagram.running_clocks[state]) > 1 for state in timed_states):
            reason += ", unless they start together"
        if staged_clocks:
            reason += f", with exponential stages in place of {listed(staged_clocks)}"
        return MethodKind.REGENERATIVE_KERNEL, reason

    if staged_clocks:
        return (
            MethodKind.ERLANG_STAGES,
            f"every time that is not exponential can be written as stages ({listed(staged_clocks)})",
        )
    if stated.time == "discrete":
        return MethodKind.MARKOV_CHAIN, "every transition has a constant probability in each step"
    return MethodKind.MARKOV_CHAIN, "every transition has a constant rate"


def _states_with_clocks(chain: Chain) -> list[int]:
    """Return the states that can be reached and in which a clock runs."""
    return [state for states in chain.subordinated_sets for state in states]  # the sets partition those states


def clocks_as_stages(stated: System, chain: Chain) -> list[str]:
    """Return the clocks that the rewriting replaced by stages. An exponential clock merely becomes a rate."""
    before = {clock for _, clock in stated.diagram.branches}  # the keys are the pairs (state, running clock)
    # `chain.diagram` is the whole rewritten diagram, reachable or not, so a clock is missing only if it was replaced.
    after = {clock for _, clock in chain.diagram.branches}
    return sorted(clock for clock in before - after if not stated.clocks[clock].memoryless)


def is_approximate(system: System) -> bool:
    """Return whether the steady-state numbers of a model come from the ageing grid.

    The grid is slow, so studies ask this in order to plan their work: a search then tries fewer points, and a sweep
    takes them one by one. If the model can give no numbers as it stands, as when a clock has no distribution, the
    answer is False. A study may supply what is missing, and otherwise reports the error when it solves the first point.
    """
    try:
        method = choose_method(system, Question.STEADY_STATE)
        require_numbers(method)
    except RPGTError:
        return False
    return method.is_approximate


def require_numbers(method: Method, values: Values | None = None) -> None:
    """Raise an error if the method cannot give numbers: a clock has no distribution, or two expire at one instant.

    A parameter without a value is not looked for here. It raises an error later, when its value is first needed.
    """
    system = method.system
    if not method.chain.age_conflict:
        # The check assumes that clocks which run together also started together, so it is skipped if any ages differ.
        # The ageing grid then gives each fixed time a small spread, so that two cannot expire at the same instant.
        require_distinct_fixed_times(system, system.values if values is None else values, method.chain)
    require_distributions(system, _states_with_clocks(method.chain))


def require_regeneration(method: Method) -> None:
    """Raise an error if the model has no derivation: clocks have different ages, or fixed times expire together.

    `method` must have been chosen for a derivation, where only different ages lead to the ageing grid.
    """
    if method.kind is MethodKind.AGEING_GRID:
        raise RPGTError(
            f"{method.chain.age_conflict}. With clocks of different ages there is no regeneration point at such a "
            "transition, and so no derivation. Numbers still work (solve, sweep, transient, simulate, report) if no "
            "distribution is left `general`. There are formulas if all clocks but one are exponential or Erlang. There "
            "are also formulas with `restart: true`, but that changes the model: every clock then starts afresh at "
            "each transition"
        )
    require_distinct_fixed_times(method.system, method.system.values, method.chain)
