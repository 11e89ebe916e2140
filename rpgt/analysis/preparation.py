"""The equivalent diagram on which a model is solved.

The solvers know only transitions with rates and transitions with *clocks*, which are times with any distribution. Three
rewritings bring a model into that form, and none of them changes any measure:

1. `split_by_branch`: a semi-Markov state, whose next state is drawn on entry, becomes one state for each outcome.
2. `staged`: an Erlang clock is replaced by a row of exponential stages (the method of stages). This removes its memory,
   so it no longer prevents the process from regenerating while another clock runs.
3. `split_by_age`: a state in which a paused clock may or may not have started is split in two.

How many clocks become stages depends on what is wanted, so there is one function for each purpose.

A state *holds* the clocks that run or are paused in it, and a transition *carries* those that keep their age.
The keys of `diagram.branches` are the pairs of a state and a clock that runs in it.
"""

import math

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.kernel.chain import chain_of, possible_transitions
from rpgt.model.diagram import Diagram
from rpgt.model.expansions.erlang_stages import stage_counts, staged
from rpgt.model.expansions.split_states import (
    split_by_age,
    split_by_branch,
    split_by_step,
    with_geometric_clocks_as_probabilities,
)
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

# In a transient analysis, Erlang clocks become stages if no state turns into more than this many. Beyond that, solving
# the larger Markov chain takes longer than inverting the Laplace transforms of the original one.
_MOST_STAGES_IN_A_STATE = 60


def overlapping_clocks(diagram: Diagram) -> set[str]:
    """Return the clocks that run beside another clock without both starting and stopping with it."""
    overlapping: set[str] = set()
    for transition, carried in diagram.carried.items():
        before = diagram.held_clocks[diagram.sources[transition]]
        after = diagram.held_clocks[diagram.targets[transition]]
        if before != carried or after != carried:
            overlapping.update(before, after)
    return overlapping


def needed_stages(system: System, values: Values) -> dict[str, int]:
    """Return the number of stages of each exponential or Erlang clock that overlaps another clock."""
    distributions = {name: system.clocks[name] for name in sorted(overlapping_clocks(system.diagram))}
    return stage_counts(distributions, values)


def prepared_for_numbers(system: System, values: Values) -> System:
    """Return the model for the MTSF and the steady state: exponential clocks are rates, overlapping ones stages."""
    system = split_by_branch(system)
    used = {clock for _, clock in system.diagram.branches}
    exponential = {name: 1 for name, distribution in system.clocks.items() if distribution.memoryless and name in used}
    return split_by_age(staged(system, needed_stages(system, values) | exponential))


def prepared_for_formulas(system: System) -> tuple[System, dict[str, int]]:
    """Return the model for a derivation, and the number of stages of each clock that it has as stages.

    A derivation should show the author's own diagram, so it is rewritten only where clocks overlap or are paused.
    """
    has_pauses = system.diagram.held_clocks != system.diagram.running_clocks
    if needed_stages(system, system.values) or has_pauses:
        system = split_by_branch(system)
    stages = needed_stages(system, system.values)
    return split_by_age(staged(system, stages)), stages


def prepared_for_state_equations(system: System) -> System:
    """Return the model for state equations, in which a clock without memory is a rate, or a probability per step."""
    return prepared_for_numbers(with_geometric_clocks_as_probabilities(system), system.values)


def prepared_for_formulas_in_time(system: System, until_failure: bool) -> System:
    """Return the model as a Markov chain, as far as its clocks allow: every Erlang clock is written as stages.

    A clock that never runs, or with `until_failure` runs only after a failure, stays as it is.
    """
    system = with_geometric_clocks_as_probabilities(split_by_branch(system))
    chain = chain_of(system, possible_transitions(system, system.values), absorbing=until_failure)
    timed_states = [state for states in chain.subordinated_sets for state in states]
    clocks = sorted({clock for state in timed_states for clock in system.diagram.running_clocks[state]})
    stages = stage_counts({clock: system.clocks[clock] for clock in clocks}, system.values)
    for clock, count in stages.items():
        if count > limits.STATES_IN_TIME:  # checked here, because writing very many stages would itself take long
            raise LimitError(
                f"a formula in time has a term for each stage, and clock {clock} has {count:,} stages; the limit is "
                f"{limits.STATES_IN_TIME}. The table of `transient` still works"
            )
    return split_by_age(staged(system, stages))


def prepared_for_transients(system: System, values: Values, horizon: float) -> System:
    """Return the model for a transient analysis up to the time `horizon`.

    A Markov chain needs no Laplace inversion, so every clock becomes stages where that is possible and affordable.
    In discrete time it is always possible, with one stage for each step up to the horizon.
    """
    system = split_by_branch(system)
    diagram = system.diagram
    if system.time == "discrete" and diagram.running_clocks:
        return split_by_step(system, horizon)

    distributions = {clock: system.clocks[clock] for _, clock in diagram.branches}
    stages = stage_counts(distributions, values)
    if len(stages) == len(distributions):  # every clock is exponential or Erlang
        sizes = [math.prod(stages[clock] for clock in clocks) for clocks in diagram.running_clocks.values()]
        clocks_overlap = bool(needed_stages(system, values))  # then stages are needed anyway
        if clocks_overlap or max(sizes, default=1) <= _MOST_STAGES_IN_A_STATE:
            return staged(system, stages)
    return prepared_for_numbers(system, values)
