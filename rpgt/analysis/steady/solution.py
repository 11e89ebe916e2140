"""The read-only mappings that `solve` gives to users."""

from collections.abc import Callable, Iterator, Mapping

from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.measures import SteadyStateResult, compute_measures
from rpgt.arguments import StateName
from rpgt.errors import RPGTError, shown, unknown
from rpgt.model.expressions.names import ON_REQUEST, PAPER_SYMBOLS, STEADY_STATE_ON_REQUEST, canonical
from rpgt.model.system import System


class UnknownKeyError(RPGTError, KeyError):
    """A name is not in a mapping. It is also a KeyError, so that `in` and `get` work as they do for a dict."""

    def __str__(self) -> str:
        return str(self.args[0])  # a KeyError would put the message in quotes


class Numbers(Mapping[str, float]):
    """A read-only mapping from the names of measures, parameters or states to floats.

    A measure or a parameter may be spelt in any way that a model file accepts, so "α₁" finds "alpha1". A state may be
    given as a number, so 0 finds "0". An unknown name raises an error that suggests the nearest known one.

    Parameters
    ----------
    kind : {"measure", "parameter", "state"}
        What the names are names of.
    numbers : dict of str to float
        The entries that the mapping lists.
    unlisted : callable, optional
        Gives the value for a name that can be looked up although it is not listed, and None for any other name.

    Examples
    --------
    >>> import rpgt
    >>> probabilities = rpgt.solve(rpgt.load("sunita-goel")).states
    >>> probabilities[0] == probabilities["0"]
    True
    """

    def __init__(
        self, kind: str, numbers: dict[str, float], unlisted: Callable[[str], float | None] | None = None
    ) -> None:
        self._kind = kind
        self._numbers = numbers
        self._unlisted = unlisted

    def __getitem__(self, key: StateName) -> float:
        name = shown(key)
        if name in self._numbers:
            return self._numbers[name]
        if self._kind != "state":  # the name of a state is free text, and has one spelling only
            for listed_name, value in self._numbers.items():
                if canonical(listed_name) == canonical(name):
                    return value
        if self._unlisted:
            unlisted_value = self._unlisted(name)
            if unlisted_value is not None:
                return unlisted_value
        raise UnknownKeyError(unknown(self._kind, name, self._numbers))

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(self._numbers)


class Solution(Numbers):
    """The measures of a model, as a read-only mapping from their names to floats. Get one from `rpgt.solve`.

    "failure_frequency", "mtbf", "mut", "mdt" and "vtsf" are not among its keys, but can be looked up, and are computed
    then. "T0", "A0", "B0" and "V0" find "mtsf", "availability", "busy" and "visits", unless the model declares those
    names.

    Parameters
    ----------
    system : System
        The model that was solved.
    names : list of str
        The measures to list.
    result : SteadyStateResult
        Their values and error bounds.

    Attributes
    ----------
    states : mapping of str to float
        The steady-state probability of each state.
    error : mapping of str to float
        The relative error bound of each measure. It is 1e-10 unless clocks have different ages, an expression
        subtracts measures that are nearly equal, or "vtsf" is very small beside the square of the MTSF.

    Examples
    --------
    >>> import rpgt
    >>> solution = rpgt.solve(rpgt.load("sunita-goel"))
    >>> round(solution["availability"], 4), solution.error["availability"]
    (0.8791, 1e-10)
    >>> round(sum(solution.states.values()), 12)
    1.0
    """

    def __init__(self, system: System, names: list[str], result: SteadyStateResult) -> None:
        super().__init__("measure", {name: float(result.measures[name]) for name in names}, self._unlisted_value)
        self._system = system
        self._results_on_request: dict[str, SteadyStateResult] = {}
        self.states = Numbers("state", dict(result.state_probabilities))
        self.error = Numbers("measure", {name: result.errors[name] for name in names}, self._unlisted_error)

    def _measure_of_symbol(self, name: str) -> str | None:
        """Return the measure for which a symbol such as A0 stands, unless the model declares that name."""
        return None if self._system.names.kind(name) else PAPER_SYMBOLS.get(canonical(name))

    def _is_on_request(self, name: str) -> bool:
        """Return whether this names a built-in measure that is not listed. A name that the model declares hides it."""
        declared_kind = self._system.names.kind(name.lower()) or self._system.names.kind(name)
        return name.lower() in ON_REQUEST and not declared_kind

    def _result_with(self, name: str) -> SteadyStateResult:
        """Return a result that has this measure on request. Those of the steady state come from one solution."""
        if name not in self._results_on_request:
            together = STEADY_STATE_ON_REQUEST if name in STEADY_STATE_ON_REQUEST else [name]
            names = list(filter(self._is_on_request, together))
            result = compute_measures(self._system, names)
            warn_of(result.notes)
            self._results_on_request |= dict.fromkeys(names, result)
        return self._results_on_request[name]

    def _unlisted_value(self, name: str) -> float | None:
        if measure := self._measure_of_symbol(name):
            return self[measure]
        if not self._is_on_request(name):
            return None
        return float(self._result_with(name.lower()).measures[name.lower()])

    def _unlisted_error(self, name: str) -> float | None:
        if measure := self._measure_of_symbol(name):
            return self.error[measure]
        if not self._is_on_request(name):
            return None
        return float(self._result_with(name.lower()).errors[name.lower()])
