"""State elimination on polynomials, without fractions (a sparse form of Bareiss's algorithm).

Each state i has a row, with the weight w[i,j] of its transition to each other state j, and its rewards. Eliminating
state k would add w[i,k] / exit(k) times the row of k to the row of i, where exit(k) is the total weight from k to the
other states. But only the proportions within a row matter, so the division can be avoided:

    row(i) <- exit(k) * row(i) + w[i,k] * row(k)

The entries would then grow exponentially, so the new row is divided by its common factor. To find that factor by
greatest common divisors costs far more than a division does. Sylvester's identity says what to expect: call exit(k) a
*pivot*; then the common factor is made of the earlier pivots by which both rows have been multiplied. So each row
remembers its pivots, and those are divided out first. They only save time: every division is checked to be exact, and a
greatest common divisor at the end removes what is left.

The polynomials are python-flint's, for which `len` is the number of terms, and `/` raises `DomainError` if the division
leaves a remainder.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Protocol

from flint.utils.flint_exceptions import DomainError

from rpgt.elimination.states import Key, eliminate

Polynomial = Any  # a flint.fmpz_mpoly, which has integer coefficients and any number of variables


class CountedArithmetic(Protocol):
    """Arithmetic on polynomials that counts its work, and raises an error past a limit. `polynomials.Field` is one."""

    zero: Polynomial
    work: int  # in multiplications of one term by another

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Return the product."""

    def gcd(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Return the greatest common divisor."""


class _Row(dict[Hashable, Polynomial]):
    """A row, with the pivots by which it has been multiplied."""

    pivots: Sequence[Polynomial] = ()


class FractionFreeElimination:
    """The elimination. Its multiplications and divisions count against the limit of `arithmetic`."""

    def __init__(self, arithmetic: CountedArithmetic) -> None:
        self._arithmetic = arithmetic

    def reward_totals(self, rows: Mapping[Key, Mapping[Key, Polynomial]], base: Key) -> dict[Key, Polynomial]:
        """Return the total of each reward between two visits to the base state, up to one common factor.

        A key of a row that is not a state labels a *reward*: an amount, such as a time, that accrues in that state.
        """
        remaining: dict[Key, Any] = {state: _Row(row.items()) for state, row in rows.items()}
        for _ in eliminate(remaining, base, self._bypass):
            pass  # each pass of the loop eliminates one state
        return dict(remaining[base])  # no other state is left, so this row holds only rewards

    def _bypass(
        self, row: Any, weight: Polynomial, exit_weight: Polynomial, eliminated_row: Any, source: Hashable
    ) -> None:
        """Replace `row`, the `_Row` of `source`, by exit_weight * row + weight * eliminated_row in lowest terms."""
        shared_pivots = [pivot for pivot in eliminated_row.pivots if pivot in row.pivots]
        unshared_pivots = [pivot for pivot in row.pivots if pivot not in shared_pivots]
        # The shared pivots are about to be divided out, and the row is about to be multiplied by the exit weight.
        row.pivots = unshared_pivots + self._split_into_pivots(exit_weight, eliminated_row.pivots)

        # What can be cancelled from the two multipliers need not be multiplied in at all.
        pivots_left_to_cancel = []
        for pivot in shared_pivots:
            try:
                weight, exit_weight = self._quotients([weight, exit_weight], pivot)
            except DomainError:
                pivots_left_to_cancel.append(pivot)
        weight, exit_weight = self._quotients([weight, exit_weight], self._arithmetic.gcd(weight, exit_weight))

        times = self._arithmetic.times
        for key in row:
            row[key] = times(row[key], exit_weight)
        for key, value in eliminated_row.items():
            if key != source:  # a self-loop is dropped
                added = times(weight, value)
                row[key] = row[key] + added if key in row else added

        for pivot in pivots_left_to_cancel:
            with suppress(DomainError):
                self._divide_row(row, pivot)
        self._remove_common_factor(row)

    def _split_into_pivots(self, exit_weight: Polynomial, earlier_pivots: Sequence[Polynomial]) -> list[Polynomial]:
        """Return the earlier pivots that divide an exit weight, and what is left of it as a new pivot.

        If only one term is left, it is not kept: a greatest common divisor finds such a factor cheaply.
        """
        pivots = []
        rest = exit_weight
        for pivot in earlier_pivots:
            with suppress(DomainError):
                (rest,) = self._quotients([rest], pivot)
                pivots.append(pivot)
        if len(rest) > 1:
            pivots.append(rest)
        return pivots

    def _remove_common_factor(self, row: _Row) -> None:
        """Divide a row by the greatest common divisor of its entries."""
        common = self._arithmetic.zero  # gcd(0, entry) is the entry
        for entry in sorted(row.values(), key=len):  # the short entries are cheap, and often settle it
            common = self._arithmetic.gcd(common, entry)
            if common.is_one():
                return
        if not common.is_zero():
            self._divide_row(row, common)

    def _divide_row(self, row: _Row, divisor: Polynomial) -> None:
        """Divide every entry of a row, or raise `DomainError` and leave the row as it was."""
        quotients = self._quotients(list(row.values()), divisor)
        row.update(zip(list(row), quotients))

    def _quotients(self, polynomials: list[Polynomial], divisor: Polynomial) -> list[Polynomial]:
        """Return each polynomial divided by the divisor, or raise `DomainError` if any division is not exact."""
        quotients = list(polynomials)
        if not divisor.is_one():
            # The shortest goes first, so that a divisor that does not fit is rejected cheaply.
            lengths = list(map(len, polynomials))
            for index in sorted(range(len(polynomials)), key=lengths.__getitem__):
                quotients[index] = polynomials[index] / divisor
        self._arithmetic.work += len(divisor) * sum(map(len, quotients))
        return quotients
