"""The kernel as users index it: p[i, j], P[i, j], mu[i] and period[i].

The process *regenerates* when it enters a state with all of its clocks fresh, and a *regeneration cycle* lasts until
the next regeneration. The *kernel* consists of the transition probabilities and the mean times of those cycles. Users
name states, while the kernel and its `Chain` (the structure of the diagram) number them; a `Table` translates.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property

import sympy

from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel, regenerative_states
from rpgt.analysis.steady.solution import UnknownKeyError
from rpgt.arguments import StateName
from rpgt.elimination.polynomials import tidy
from rpgt.errors import RPGTError, shown
from rpgt.kernel.chain import Chain
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.routes import routes, successors

TableKey = StateName | tuple[StateName, ...]
_NumberedKey = int | tuple[int, ...]

# How many states a key may have. The bound of 100 is arbitrary: it is longer than any route that a table lists.
ONE_STATE = range(1, 2)
TWO_STATES = range(2, 3)
_TWO_STATES_AND_A_ROUTE = range(2, 100)


class Table(Mapping[TableKey, sympy.Expr]):
    """A read-only mapping from states, or from tuples of states, to SymPy formulas.

    A `Derivation` returns these, as `d.p`, `d.mu`, `d.V` and so on. A formula is derived when it is looked up. The
    number 0 and the text "0" name the same state.

    Iteration, `len` and `in` cover the entries that a paper would list: those of the regenerative states, and of the
    transitions that exist. A look-up works for any states of the model, and gives 0 where there is no transition.

    Raises
    ------
    KeyError
        On a look-up with an unknown state, or with the wrong number of states. The error is an `RPGTError` too.

    Examples
    --------
    >>> import rpgt
    >>> p = rpgt.derive(rpgt.load("sunita-goel")).p
    >>> list(p)[:2]
    [('0', '1'), ('0', '3')]
    >>> p[0, 3]
    alpha/(alpha + alpha1)
    >>> p[0, 2], (0, 2) in p
    (0, False)
    """

    def __init__(
        self,
        chain: Chain,
        key_lengths: range,
        formula_for: Callable[..., sympy.Expr],
        listed_keys: Callable[[], Iterable[_NumberedKey]],
    ) -> None:
        # `formula_for(i, j, ...)` derives an entry, and `listed_keys()` gives the keys. Both know states by number.
        self._chain = chain
        self._key_lengths = key_lengths
        self._formula_for = formula_for
        self._listed_keys = listed_keys

    def __getitem__(self, key: TableKey) -> sympy.Expr:
        diagram = self._chain.diagram
        # A state that came from a networkx graph may itself be a tuple. Its name is then that tuple as text.
        is_name_of_a_state = shown(key) in diagram.number
        states = key if isinstance(key, tuple) and not is_name_of_a_state else (key,)
        if len(states) not in self._key_lengths:
            raise UnknownKeyError(f"this table takes {self._key_lengths[0]} state(s) as its key, not {len(states)}")
        try:
            numbers = [diagram.find(state) for state in states]
        except RPGTError as error:  # a mapping must raise a KeyError, and this one is both
            raise UnknownKeyError(str(error)) from None
        return self._formula_for(*numbers)

    def __iter__(self) -> Iterator[str | tuple[str, ...]]:
        return map(self._named, self._listed_keys())

    def __len__(self) -> int:
        return sum(1 for _ in self._listed_keys())

    def __contains__(self, key: object) -> bool:
        as_text = tuple(map(shown, key)) if isinstance(key, tuple) else shown(key)
        return as_text in set(self)

    def __repr__(self) -> str:
        return repr(dict(self))

    def _named(self, key: _NumberedKey) -> str | tuple[str, ...]:
        if isinstance(key, tuple):
            return tuple(self._chain.name(state) for state in key)
        return self._chain.name(key)


def first_transitions(chain: Chain, states: Iterable[int]) -> list[tuple[int, int]]:
    """Return each pair (i, j) such that i is one of these states, and a transition can lead from i to j."""
    pairs = []
    for state in states:
        targets = set(chain.diagram.targets[chain.leaving[state]].tolist())
        pairs += [(state, target) for target in sorted(targets)]
    return pairs


class Quantities:
    """The transition probabilities and mean times of a model's regeneration cycles, in one kind of terms.

    A `Derivation` has them in the parameters, and returns others as `in_transforms` and `conditional`. Each is for a
    regeneration in state i, which is an entry into i with all of its clocks fresh. With rates alone every transition
    is a regeneration, so `P` equals `p`, and `period` equals `mu`.

    Examples
    --------
    >>> import rpgt
    >>> quantities = rpgt.derive(rpgt.load("sunita-goel")).in_transforms
    >>> quantities.p[0, 1], quantities.mu[0]
    (alpha1/(alpha + alpha1), n/(alpha + alpha1))
    """

    def __init__(self, model: SymbolicModel, terms: str) -> None:
        self._model = model
        self._terms = terms

    @cached_property
    def _chain(self) -> Chain:
        return self._model.chain()

    def _table(
        self, key_lengths: range, kernel_method: Callable[..., sympy.Expr], keys: Callable[[], Iterable[_NumberedKey]]
    ) -> Table:
        """Return the table whose entries are `kernel_method(kernel, *states)`, each as one fraction."""

        def formula_for(*states: int) -> sympy.Expr:
            variant = KernelVariant(self._terms)
            return self._model.formula_with_cases(lambda kernel: tidy(kernel_method(kernel, *states)), variant)

        return Table(self._chain, key_lengths, formula_for, keys)

    @property
    def p(self) -> Table:
        """p[i, j]: the probability that the first transition from state i leads to j.

        With more states in the key, p[i, j, k, ...] is the probability that the next regeneration is in j, after the
        process has passed through k, ... while a clock kept running.

        Returns
        -------
        Table

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).p[0, 1]
        alpha1/(alpha + alpha1)
        """

        def keys() -> Iterator[tuple[int, ...]]:
            for state in regenerative_states(self._chain):
                yield from first_transitions(self._chain, [state])
                # There is no list of routes if they can loop, pause a clock, or are too many. Then only P covers them.
                for target, *via in routes(self._chain, state) or ():
                    if via:
                        yield (state, target, *via)

        return self._table(_TWO_STATES_AND_A_ROUTE, SymbolicKernel.p, keys)

    @property
    def P(self) -> Table:
        """P[i, j]: the probability that the next regeneration after one in state i is in j, by any route.

        Returns
        -------
        Table

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).P[0, 3]
        alpha/(alpha + alpha1)
        """

        def keys() -> list[tuple[int, int]]:
            return [(i, j) for i in regenerative_states(self._chain) for j in successors(self._chain, i)]

        return self._table(TWO_STATES, SymbolicKernel.P, keys)

    @property
    def mu(self) -> Table:
        """mu[i]: the mean sojourn time in state i, which is the mean time to the first transition from it.

        Returns
        -------
        Table

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).mu[0]
        n/(alpha + alpha1)
        """
        return self._table(ONE_STATE, SymbolicKernel.mu, lambda: regenerative_states(self._chain))

    @property
    def period(self) -> Table:
        """period[i]: the mean length of the regeneration cycle from state i. The papers write it as μ′.

        Returns
        -------
        Table

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).period[3]
        m/beta
        """
        return self._table(ONE_STATE, SymbolicKernel.period, lambda: regenerative_states(self._chain))
