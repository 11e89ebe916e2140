"""Where a period can end, and by way of which non-regenerative states."""

from collections.abc import Iterator

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.kernel.chain import Chain


def successors(chain: Chain, state: int) -> list[int]:
    """The states in which the next regeneration can be."""
    arcs = [arc for here in chain.region(state) for arc in chain.leaving[here] if not chain.carried[arc]]
    return sorted(set(chain.diagram.targets[arcs].tolist()))


def routes(chain: Chain, state: int) -> list[tuple[int, ...]] | None:
    """Each (next regeneration, non-regenerative states on the way...), or None if routes can loop or are too many."""

    def onward(path: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        for carried, target in sorted(
            {(chain.carried[a], int(chain.diagram.targets[a])) for a in chain.leaving[path[-1]]}
        ):
            if not carried:
                yield (target, *path[1:])
            elif target in path or len(path) > 50:
                raise LimitError
            else:
                yield from onward((*path, target))

    if chain.pauses(state):
        return None
    found = []
    try:
        for route in onward((state,)):
            found.append(route)
            if len(found) > limits.LISTED // 100:
                return None
    except LimitError:
        return None
    return sorted(found)
