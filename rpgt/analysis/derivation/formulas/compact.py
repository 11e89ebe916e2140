"""Formulas at the size of a paper: each measure as N/D, with named parts that the measures share.

| part | meaning |
|---|---|
| V[j], L[j] | a V factor, and the sum of the circuits through j that avoid the states still to be eliminated |
| V_f[j], L_f[j] | the same until failure; with a star, their transforms |
| X[j] | where there are rates alone, the time in j for each unit of time in the base state |
| N[k], D[k] | numerators and denominators; with a prime, in X |
| E[k] | anything else that is used twice |
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from itertools import count

import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas.closed_forms import START, Algebra, View
from rpgt.analysis.derivation.formulas.in_probabilities import Notation
from rpgt.elimination.nested import Nest, Node, Parts, Writer, needed, size
from rpgt.elimination.plans import Arcs, Plan, Reduction, shortest
from rpgt.elimination.polynomials import too_large
from rpgt.elimination.states import Rows
from rpgt.errors import RPGTError
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import TIME
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import Symbolic, mark
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import diagram_measure_names, every_measure, measure_dependencies

Rewards = Mapping[int, sympy.Expr]
_FIRST = ("availability", "busy", "visits")  # the papers' N1, N2 and N3


class Compact:
    """The formulas of one system: in p and μ if there is a `notation`, and otherwise straight in the rates.

    If `safe`, nothing is subtracted. If `plain`, every V factor is a part, and N and D are plain sums over them.
    """

    def __init__(
        self,
        algebra: Algebra,
        notation: Notation | None,
        tours: Callable[[], list[EmbeddedChain]],
        *,
        safe: bool = False,
        plain: bool = False,
    ) -> None:
        self.algebra, self.notation, self.tours, self.safe, self.plain = algebra, notation, tours, safe, plain
        self.nest, self.writer, self.prime = Nest(), Writer(), "" if notation or safe else "′"
        self.factors: dict[int, sympy.Expr] = {}
        self._names: dict[Node, sympy.Symbol] = {}
        self._count = count(1)

    def _arcs(self, rows: Rows) -> Arcs:
        if len(rows) > limits.FORMULA_STATES:
            raise too_large()
        return {i: {j: self.nest.leaf(weight) for j, weight in row.items()} for i, row in rows.items()}

    def _leaves(self, rewards: Rewards) -> dict[int, Node]:
        return {state: self.nest.leaf(amount) for state, amount in rewards.items() if amount != 0}

    def _rows(self, kernel: Kernel, tour: EmbeddedChain) -> Rows:
        notation = self.notation
        return kernel.rows(tour, partial(notation.row, kernel.chain) if notation else None)

    def _time(self, kernel: Kernel, state: int) -> sympy.Expr:
        return self.notation.period(kernel.chain, state) if self.notation else kernel.time(state)

    def _reduced(
        self, rows: Rows, base: int, roots: Callable[[Reduction], list[Node]], chances: bool, end: int | None = None
    ) -> Reduction:
        best = shortest(
            self.nest, arcs := self._arcs(rows), base, roots, chances and not self.safe, not self.plain, end
        )
        return Reduction(self.nest, arcs, base, Plan(*best.plan[:2]), False, end) if self.safe else best

    def _label(self, reduction: Reduction, chain: Chain, suffix: str) -> None:
        for kind, nodes in (("V" if self.notation else "X", reduction.visits), ("L", reduction.loops)):
            for state, node in nodes.items():
                if 0 <= state < chain.size and node.kind and (self.notation or kind == "X"):
                    self._names.setdefault(node, mark(kind + suffix, chain.name(state)))

    def _write(self, roots: list[Node], suffix: str, forced: Iterable[Node] = ()) -> list[sympy.Expr]:
        def name(node: Node) -> sympy.Symbol:
            own = self._names.get(node)
            taken = own is None or own in self.writer.definitions
            return mark("E" + suffix + self.prime, next(self._count)) if taken else own

        return self.writer.write(roots, name, set(forced).__contains__)

    def _part(self, kind: str, index: object, node: Node, suffix: str = "") -> sympy.Expr:
        """A numerator or a denominator, under its own name even if it is as short as one symbol."""
        self._names[node] = symbol = mark(kind + self.prime, index)
        (written,) = self._write([node], suffix, [node])
        if written != symbol and not written.is_Number:
            self.writer.definitions[symbol] = written
        return written if written.is_Number else symbol

    def _fraction(self, top: Node, bottom: Node, index: object, suffix: str) -> sympy.Expr:
        self._names |= {top: mark("N" + self.prime, index), bottom: mark("D" + self.prime, index)}
        self._write([top, bottom], suffix, [top, bottom])
        return self._part("N", index, top) / self._part("D", index, bottom)

    @cached_property
    def mtsf(self) -> sympy.Expr:
        kernel = self.algebra.kernel(View(absorbing=True))
        chain, tour, nest = kernel.chain, kernel.chain.first_passage_chain, self.nest
        if chain.begins_stopped or not chain.failure_is_certain:
            return self.algebra.mtsf(kernel)
        rows, end = self._rows(kernel, tour), kernel.ending(0)
        times = self._leaves({state: self._time(kernel, state) for state in tour.states})

        def roots(reduction: Reduction) -> list[Node]:
            failures, rest = reduction.visits[end], nest.one - reduction.loops_before_end
            return [
                reduction.gathered(times),
                rest if reduction.chances and rest.weight <= failures.weight else failures,
            ]

        reduction = self._reduced(rows, tour.base, roots, bool(self.notation), end)
        self._label(reduction, chain, "_f")
        top, bottom = roots(reduction)
        return self._fraction(top, bottom, 0, "_f")

    def _earned(self, kernel: Kernel, tour: EmbeddedChain, name: str) -> Rewards:
        if self.notation and kernel.chain.leaving[tour.base]:
            return {state: self.notation.earned(kernel.chain, name, state, self.safe) for state in tour.states}
        earnings = self.algebra.earnings(kernel, name)
        return {state: earnings(state) for state in tour.states}

    def _in_class(self, kernel: Kernel, tour: EmbeddedChain, names: list[str], number: int) -> dict[str, sympy.Expr]:
        earned = {name: self._earned(kernel, tour, name) for name in names}
        if not kernel.chain.leaving[tour.base]:
            return {name: sympy.sympify(own[tour.base]) for name, own in earned.items()}
        times, up = {state: self._time(kernel, state) for state in tour.states}, earned["availability"]
        whole = {state for state in times if up[state] == times[state] and not self.plain}
        split = [
            {i: own[i] for i in own if (i in whole) == shared}
            for own, shared in ((up, True), (up, False), (times, False))
        ]
        common, more_up, more_time = map(self._leaves, split)

        def roots(reduction: Reduction) -> list[Node]:
            both = reduction.gathered(common)
            return [both + reduction.gathered(more_up), both + reduction.gathered(more_time)]

        searched = (lambda reduction: list(reduction.visits.values())) if self.plain else roots
        reduction = self._reduced(self._rows(kernel, tour), tour.base, searched, bool(self.notation))
        self._label(reduction, kernel.chain, "")
        if self.plain:
            visits = [reduction.visits[state] for state in tour.states]
            self.factors |= zip(tour.states, self._write(visits, "", visits))
            for state in tour.states:
                reduction.visits[state] = self._as_factor(kernel.chain, tour, state)
        first, (top, time) = 1 + number * len(names), roots(reduction)
        found = {"availability": self._fraction(top, time, first, "")}
        bottom = self._part("D", first, time)
        for index, name in enumerate(names[1:], first + 1):
            found[name] = self._part("N", index, reduction.gathered(self._leaves(earned[name]))) / bottom
        return found

    def _as_factor(self, chain: Chain, tour: EmbeddedChain, state: int) -> Node:
        """V[state] as a symbol of its own, even where it equals another."""
        symbol = mark("V", chain.name(state))
        if state == tour.base:
            return self.nest.one
        if symbol not in self.writer.definitions:
            self.writer.definitions[symbol] = self.factors[state]
        return self.nest.leaf(symbol)

    @cached_property
    def long_run(self) -> dict[str, sympy.Expr]:
        kernel, tours = self.algebra.kernel(View()), self.tours()
        names = [
            *_FIRST,
            *(
                name
                for name in diagram_measure_names(self.algebra.system, every_measure(self.algebra.system))
                if name not in _FIRST
            ),
        ]
        classes = [self._in_class(kernel, tour, names, number) for number, tour in enumerate(tours)]
        if len(classes) == 1:
            return classes[0]
        ends = [kernel.ending(number) for number in range(len(tours))]
        opening = kernel.chain.first_passage_chain
        reduction = self._reduced(
            self._rows(kernel, opening),
            opening.base,
            lambda own: [own.visits[end] for end in ends],
            bool(self.notation),
        )
        chances = [reduction.visits[end] for end in ends]
        weights = self._write(chances, "", chances)
        return {
            name: sympy.Add(*(w * own[name] for w, own in zip(weights, classes))) / sympy.Add(*weights)
            for name in names
        }

    def transform(self, measure: str) -> sympy.Expr:
        """R*(s) or the like, in q*[i,j] and Z*[i]."""
        assert self.notation
        chain = self.algebra.chain(absorbing=measure == "reliability")
        if chain.begins_stopped:
            return sympy.Integer(0)
        rows: Rows = {START: self.algebra.start(chain)}
        if any(chain.stopped[state] for state in chain.starts):
            rows[START][START] = 1 - sympy.Add(*rows[START].values())
        rewards, suffix = {}, "_f" * chain.absorbing + "*"
        for state in (state for state in range(chain.size) if chain.regenerative[state]):
            row = {
                j: mark("q*", chain.name(state), chain.name(j))
                for j in successors(chain, state)
                if not chain.stopped[j]
            }
            rows[state] = row | {START: 1 - sympy.Add(*row.values())}
            if self.notation.earned(chain, TIME if chain.absorbing else measure, state) != 0:
                rewards[state] = mark("Z*", chain.name(state))
        leaves = self._leaves(rewards)
        reduction = self._reduced(rows, START, lambda own: [own.gathered(leaves)], True)
        self._label(reduction, chain, suffix)
        return self._write([reduction.gathered(leaves)], suffix)[0]

    def formula(self, measure: str) -> sympy.Expr:
        """A measure in the parts. One that is an expression in other measures is that expression."""
        system, found = self.algebra.system, {}
        direct, expressions = measure_dependencies(system, [measure])
        for name in direct:
            found[name] = self.mtsf if name == "mtsf" else self.long_run[name]
        for name in expressions:
            expression = system.definitions[name]
            assert isinstance(expression, Expr)
            found[name] = Symbolic(lambda word: found[word] if word in found else self.algebra.symbolic.lookup(word))(
                expression
            )
            if name not in system.measures:
                found[name] = found[name].xreplace({sympy.zoo: sympy.oo})
            elif found[name].has(sympy.zoo, sympy.nan):
                raise RPGTError(
                    f"{system.place(name)}: {str(expression)!r} has no value: it divides by zero, or by infinity"
                )
        return found[measure]

    def parts(self, formulas: list[sympy.Expr], terms: str = "probabilities") -> Parts:
        """What some formulas rest on; in other terms than the probabilities, that includes each p and μ."""
        parts = needed(self.writer.definitions, formulas)
        if terms == "probabilities" or not self.notation:
            return parts
        used = {symbol for formula in (*formulas, *(part for _, part in parts)) for symbol in formula.free_symbols}
        kernel = [
            (own, self.notation.meaning(own, terms)) for own in sorted(used & set(self.notation.meanings), key=str)
        ]
        integrals = sorted({part for _, meaning in kernel for part in meaning.atoms(sympy.Integral)}, key=str)
        named = {integral: mark("I", number) for number, integral in enumerate(integrals, 1)}
        return [
            *((symbol, integral) for integral, symbol in named.items()),
            *((own, meaning.xreplace(named)) for own, meaning in kernel),
            *parts,
        ]


def total_size(parts: Parts, formula: sympy.Expr) -> int:
    return size(sympy.sympify(formula)) + sum(size(expression) for _, expression in parts)
