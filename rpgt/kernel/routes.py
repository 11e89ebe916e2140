"""Where a regeneration cycle can end, and by way of which non-regenerative states.

A transition that carries a clock (`chain.carried`) stays within the cycle, and any other is the next regeneration.
"""

from rpgt import limits
from rpgt.kernel.chain import Chain

# Routes are listed only to be shown, each as a term p[i,j,k...]. Past these empirical sizes, the one term P[i,j]
# stands for all the routes from i to j.
_LONGEST_ROUTE = 50
_MOST_ROUTES = limits.LISTED // 100  # from one state; LISTED is the most paths that any list may have


def successors(chain: Chain, state: int) -> list[int]:
    """Return the states in which the next regeneration can be."""
    cycle_ending: list[int] = []
    for source in chain.subordinated_states(state):
        cycle_ending.extend(transition for transition in chain.leaving[source] if not chain.carried[transition])
    return sorted(set(chain.diagram.targets[cycle_ending].tolist()))


def routes(chain: Chain, state: int) -> list[tuple[int, ...]] | None:
    """Return the routes of a cycle from this state, each as (next regeneration, states on the way...).

    Return None if they cannot be listed: the clock can be paused, a route can loop, or they are too long or too many.
    """
    if chain.can_pause(state):
        return None
    complete: list[tuple[int, ...]] = []
    pending: list[tuple[int, ...]] = [(state,)]  # the paths that a depth-first search has yet to extend
    while pending:
        path = pending.pop()
        # A set, because parallel transitions give the same route.
        steps = {(int(chain.diagram.targets[k]), chain.carried[k]) for k in chain.leaving[path[-1]]}
        for target, carries_a_clock in steps:
            if not carries_a_clock:
                complete.append((target, *path[1:]))
            elif target in path or len(path) > _LONGEST_ROUTE:
                return None
            else:
                pending.append((*path, target))
        if len(complete) > _MOST_ROUTES:
            return None
    return sorted(complete)
