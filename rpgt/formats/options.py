"""The options that complete a transition list or a matrix, which cannot say everything that a model file can."""

from collections.abc import Iterable
from typing import NamedTuple

from rpgt.arguments import Settings, StateName


class Options(NamedTuple):
    """What the user says beside a list or a matrix, in the arguments of `load` or on the command line.

    `failed` and `busy` name further states of those kinds. `given` has values for parameters and distributions for
    clocks. `time` is "continuous", "discrete", or None to infer it.
    """

    failed: StateName | Iterable[StateName] = ()
    busy: StateName | Iterable[StateName] = ()
    given: Settings = {}
    time: str | None = None
