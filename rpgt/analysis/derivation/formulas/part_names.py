"""The names of the parts of compact formulas.

A compact formula is built from `Node`s, which are expressions that are never multiplied out. When nodes are written in
SymPy, those that are used more than once become *parts*: each gets a symbol and a definition. This file chooses the
symbols:

=============  ========================================================================================================
V[j], L[j]     a V factor; the sum of the circuits through j that avoid the states eliminated after it
X[j]           in a formula in the rates, the time in state j for each unit of time in the base state
N[k], D[k]     the numerator and the denominator of a measure
N2[0], T_f[j]  the numerator of the second moment of the time to failure; the mean time to failure from state j
E[k]           anything else; k counts up from 1
=============  ========================================================================================================

A suffix tells apart the parts of different chains: "_f" is for the process until failure, and "*" for transforms.
"""

from collections.abc import Iterable, Mapping
from itertools import count

import sympy

from rpgt.elimination.nested import Node, Writer
from rpgt.kernel.chain import Chain
from rpgt.kernel.symbols import indexed_symbol


class PartNames:
    """The parts that the compact formulas of one model share.

    If `primed`, the letters N, D and E get a prime, so that these formulas can stand beside another set that uses them.

    Attributes
    ----------
    definitions : dict
        The definition of each part so far, each after the parts that it uses.
    """

    def __init__(self, primed: bool) -> None:
        self._prime = "′" if primed else ""
        self._writer = Writer()
        self.definitions = self._writer.definitions
        self._preferred_symbols: dict[Node, sympy.Symbol] = {}
        self._next_e_number = count(1)

    def suggest(self, letter: str, nodes: Mapping[int, Node], chain: Chain) -> None:
        """Suggest the symbol letter[state] for the node of each state, in case that node becomes a part.

        A node keeps the first symbol that was suggested for it.
        """
        for state, node in nodes.items():
            is_state_of_model = 0 <= state < chain.size  # and not an added node, such as the one for failure
            if is_state_of_model and not node.is_leaf:
                self._preferred_symbols.setdefault(node, indexed_symbol(letter, chain.name(state)))

    def write(self, nodes: list[Node], suffix: str = "", always_named: Iterable[Node] = ()) -> list[sympy.Expr]:
        """Return the nodes in SymPy, and add the parts that they need to `definitions`."""

        def symbol_for(node: Node) -> sympy.Symbol:
            preferred = self._preferred_symbols.get(node)
            if preferred is not None and preferred not in self.definitions:
                return preferred
            return indexed_symbol("E" + suffix + self._prime, next(self._next_e_number))

        return self._writer.write(nodes, symbol_for, set(always_named))

    def fraction(self, numerator: Node, denominator: Node, index: int, suffix: str = "") -> sympy.Expr:
        """Return N[index]/D[index], and define both."""
        self._preferred_symbols[numerator] = indexed_symbol("N" + self._prime, index)
        self._preferred_symbols[denominator] = indexed_symbol("D" + self._prime, index)
        # They are written together first, so that what they have in common counts as used twice.
        self.write([numerator, denominator], suffix, always_named=[numerator, denominator])
        return self.define("N", index, numerator) / self.define("D", index, denominator)

    def define(self, letter: str, index: int, node: Node) -> sympy.Expr:
        """Define letter[index] as a node, and return that symbol. If the node is just a number, return the number."""
        symbol = indexed_symbol(letter + self._prime, index)
        self._preferred_symbols[node] = symbol
        (written,) = self.write([node], always_named=[node])
        if written.is_Number:
            return written
        if written != symbol:  # the node is a single symbol, or was already written under another name or none
            self.definitions[symbol] = written
        return symbol
