"""Nested expressions: formulas that are never multiplied out, and in which what is used twice gets a name.

It is multiplying out that makes a closed form long. Here each operation only makes a `Node` that points to its two
operands, so the size grows with the number of operations. Equal nodes are made only once (hash consing), so the nodes
form a directed acyclic graph in which a repeated subexpression is simply a node with several parents.

`Writer` turns nodes into SymPy, and gives the repeated ones names (common subexpression elimination). A named
subexpression is a *part*. The *size* of a formula is the number of times that any symbol occurs in it.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import NamedTuple

import sympy

from rpgt import limits
from rpgt.elimination.polynomials import too_large

# The symbol and the definition of each part. A definition uses only the parts before it.
Parts = list[tuple[sympy.Symbol, sympy.Expr]]

_LARGEST_UNNAMED_SIZE = 120  # a larger piece of a formula gets a name, even if it is used once


def size(expression: sympy.Expr) -> int:
    """Return the number of times that any symbol occurs in an expression."""
    return sum(1 for item in sympy.preorder_traversal(expression) if item.is_Symbol)


def size_written_out(expression: sympy.Expr, sizes_of_parts: Mapping[sympy.Symbol, int]) -> int:
    """Return the size that an expression would have with each of these parts replaced by its definition."""
    return sum(sizes_of_parts.get(item, 1) for item in sympy.preorder_traversal(expression) if item.is_Symbol)


def total_size(parts: Parts, *formulas: sympy.Expr) -> int:
    """Return the size of some parts and formulas together."""
    return sum(size(definition) for _, definition in parts) + sum(size(sympy.sympify(formula)) for formula in formulas)


def written_out(parts: Parts, formula: sympy.Expr) -> sympy.Expr:
    """Return a formula with the definitions in place of its parts. Raise `LimitError` if that is too long."""
    meanings: dict[sympy.Symbol, sympy.Expr] = {}
    sizes: dict[sympy.Symbol, int] = {}

    def substituted(expression: sympy.Expr) -> tuple[sympy.Expr, int]:
        full_size = size_written_out(expression, sizes)
        if full_size > limits.FORMULA_TERMS:
            raise too_large()
        return expression.xreplace(meanings), full_size

    for symbol, definition in parts:
        meanings[symbol], sizes[symbol] = substituted(definition)
    whole, _ = substituted(formula)
    return whole


class Node:
    """A SymPy expression (a leaf), or an operation on two nodes. Get one from a `NodePool`, or by arithmetic on nodes.

    The arithmetic leaves out the trivial operations, such as x + 0, x * 1 and x / x, and simplifies nothing else.

    Attributes
    ----------
    pool : NodePool
        The pool that made it.
    operator : str
        One of + - * /, or "" for a leaf.
    operands : tuple of Node
        The left and the right operand. A leaf has none.
    leaf : sympy.Expr or None
        The expression of a leaf.
    full_size : int
        Its size if it were written out with no parts.
    """

    __slots__ = ("full_size", "leaf", "operands", "operator", "pool")

    def __init__(self, pool: "NodePool", operator: str, operands: tuple["Node", ...], leaf: sympy.Expr | None) -> None:
        self.pool = pool
        self.operator = operator
        self.operands = operands
        self.leaf = leaf
        self.full_size: int = operands[0].full_size + operands[1].full_size if operands else size(leaf)

    @property
    def is_leaf(self) -> bool:
        """Whether it is a SymPy expression, and not an operation."""
        return not self.operands

    def __add__(self, other: "Node") -> "Node":
        if self is self.pool.zero:
            return other
        if other is self.pool.zero:
            return self
        return self.pool.operation("+", self, other)

    def __sub__(self, other: "Node") -> "Node":
        if other is self.pool.zero:
            return self
        return self.pool.operation("-", self, other)

    def __mul__(self, other: "Node") -> "Node":
        pool = self.pool
        if self is pool.zero or other is pool.zero:
            return pool.zero
        if self is pool.one:
            return other
        if other is pool.one:
            return self
        return pool.operation("*", self, other)

    def __truediv__(self, other: "Node") -> "Node":
        pool = self.pool
        if other is pool.one or self is pool.zero:
            return self
        if other is self:
            return pool.one
        return pool.operation("/", self, other)


class NodePool:
    """The maker of nodes. It makes each distinct node once, so that nodes can be compared with `is`."""

    def __init__(self) -> None:
        self._leaves: dict[sympy.Expr, Node] = {}
        self._operations: dict[tuple[str, int, int], Node] = {}
        self.zero = self.leaf(0)
        self.one = self.leaf(1)

    def leaf(self, expression: sympy.Expr) -> Node:
        """Return the node of a SymPy expression or a Python number."""
        expression = sympy.sympify(expression, strict=True)
        if expression not in self._leaves:
            self._leaves[expression] = Node(self, "", (), expression)
        return self._leaves[expression]

    def operation(self, operator: str, left: Node, right: Node) -> Node:
        """Return the node `left operator right`."""
        if operator in "+*" and id(right) < id(left):
            key = (operator, id(right), id(left))  # these commute, so both orders of the operands get the same key
        else:
            key = (operator, id(left), id(right))
        if key not in self._operations:
            if len(self._operations) > limits.NESTED_STEPS:
                raise too_large()
            self._operations[key] = Node(self, operator, (left, right), None)
        return self._operations[key]

    def total(self, nodes: Iterable[Node]) -> Node:
        """Return the sum of some nodes."""
        return sum(nodes, self.zero)


def operands_first(roots: list[Node], skipped: Container[Node]) -> Iterator[Node]:
    """Yield the roots and the nodes under them, each once and after its operands (a post-order traversal).

    A node in `skipped` is not yielded, nor entered. There is a stack in place of recursion, because the nesting can be
    deeper than Python's recursion limit.
    """
    entered: set[Node] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, operands_are_done = stack.pop()
        if operands_are_done:
            yield node
        elif node not in entered and node not in skipped:
            entered.add(node)
            stack.append((node, True))
            for operand in reversed(node.operands):
                stack.append((operand, False))


class Naming(NamedTuple):
    """The choice of parts for some formulas.

    Attributes
    ----------
    named : set of Node
        The nodes that become parts.
    size_in_use : dict
        The size that each node has where it is used, which is 1 for a part.
    total_size : int
        The size of the formulas and of the definitions of their new parts.
    """

    named: set[Node]
    size_in_use: dict[Node, int]
    total_size: int


def choose_parts(roots: list[Node], earlier_sizes: dict[Node, int], always_named: Container[Node] = ()) -> Naming:
    """Choose the nodes to name in the formulas `roots`: those for which a name makes the whole shorter.

    `earlier_sizes` is the `size_in_use` of the nodes that earlier formulas have used. Their form is already settled.
    """
    nodes = list(operands_first(roots, skipped=earlier_sizes))
    uses = Counter(roots)
    uses.update([operand for node in nodes for operand in node.operands])

    named = set()
    size_in_use = dict(earlier_sizes)
    size_of_definitions = 0
    for node in nodes:
        if node.operands:
            left, right = node.operands
            node_size = size_in_use[left] + size_in_use[right]
            is_too_long = node_size > _LARGEST_UNNAMED_SIZE  # such a node is named even if it is used only once
        else:
            node_size = node.full_size
            is_too_long = False
        size_without_name = uses[node] * node_size
        size_with_name = uses[node] + node_size  # one symbol for each use, and the definition
        if size_with_name < size_without_name or is_too_long or node in always_named:
            named.add(node)
            size_of_definitions += node_size
            size_in_use[node] = 1
        else:
            size_in_use[node] = node_size
    return Naming(named, size_in_use, size_of_definitions + sum(size_in_use[root] for root in roots))


class Writer:
    """The translator of nodes into SymPy. A node keeps the form that it was first given, so formulas share their parts.

    Attributes
    ----------
    definitions : dict
        The definition of each part so far, each after the parts that it uses.
    """

    def __init__(self) -> None:
        self.definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._size_in_use: dict[Node, int] = {}
        self._written: dict[Node, sympy.Expr] = {}

    def write(
        self, roots: list[Node], symbol_for: Callable[[Node], sympy.Symbol], always_named: Container[Node] = ()
    ) -> list[sympy.Expr]:
        """Return the expression of each root, and add its new parts to `definitions`.

        `symbol_for` gives an unused symbol for a node that becomes a part. A node that is a single symbol or number
        never becomes one, and nor does one that was written before without a name, even if it is in `always_named`.
        """
        naming = choose_parts(roots, self._size_in_use, always_named)
        self._size_in_use = naming.size_in_use
        for node in operands_first(roots, skipped=self._written):
            expression = self._expression(node)
            if node in naming.named and not expression.is_Atom:
                symbol = symbol_for(node)
                self.definitions[symbol] = expression
                self._written[node] = symbol
            else:
                self._written[node] = expression
        return [self._written[root] for root in roots]

    def _expression(self, node: Node) -> sympy.Expr:
        """Return a node in SymPy. Its operands must have been written."""
        if node.is_leaf:
            return node.leaf
        left, right = (self._written[operand] for operand in node.operands)
        if node.operator == "+":
            return left + right
        if node.operator == "-":
            return left - right
        if node.operator == "*":
            return left * right
        return left / right


def parts_needed(definitions: dict[sympy.Symbol, sympy.Expr], formulas: Iterable[sympy.Expr]) -> Parts:
    """Return the definitions that some formulas use, directly or through other parts, in their given order.

    Each definition must come after those that it uses, so that one pass from the last to the first finds them all.
    """
    used = {symbol for formula in formulas for symbol in formula.free_symbols}
    last_first = []
    for symbol, expression in reversed(definitions.items()):
        if symbol in used:
            used |= expression.free_symbols
            last_first.append((symbol, expression))
    return last_first[::-1]
