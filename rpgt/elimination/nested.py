"""Nested expressions: a kind of number that is never multiplied out, and in which what is used twice gets a name."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import sympy

from rpgt import limits
from rpgt.elimination.polynomials import too_large

Parts = list[tuple[sympy.Symbol, sympy.Expr]]


def size(expression: sympy.Expr) -> int:
    """The number of times that any symbol occurs."""
    return sum(part.is_Symbol for part in sympy.preorder_traversal(expression))


class Node:
    """A leaf, or `left kind right` where the kind is one of + - * /. `weight` is its size when written out in full."""

    __slots__ = ("kind", "leaf", "left", "nest", "right", "weight")

    def __init__(self, nest: "Nest", kind: str, left: "Node | None", right: "Node | None", leaf: sympy.Expr) -> None:
        self.nest, self.kind, self.left, self.right, self.leaf = nest, kind, left, right, leaf
        self.weight: int = left.weight + right.weight if left and right else size(leaf)

    @property
    def children(self) -> tuple["Node", ...]:
        return (self.left, self.right) if self.left and self.right else ()

    def __add__(self, other: "Node") -> "Node":
        zero = self.nest.zero
        return other if self is zero else self if other is zero else self.nest.joined("+", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return self if other is self.nest.zero else self.nest.joined("-", self, other)

    def __mul__(self, other: "Node") -> "Node":
        nest = self.nest
        if self is nest.one or other is nest.zero:
            return other
        return self if other is nest.one or self is nest.zero else nest.joined("*", self, other)

    def __truediv__(self, other: "Node") -> "Node":
        nest = self.nest
        if other is nest.one or self is nest.zero:
            return self
        return nest.one if other is self else nest.joined("/", self, other)


class Nest:
    """Makes nodes, so that equal ones are one and the same."""

    def __init__(self) -> None:
        self._leaves: dict[sympy.Expr, Node] = {}
        self._joined: dict[tuple[str, int, int], Node] = {}
        self.zero, self.one = self.leaf(0), self.leaf(1)

    def leaf(self, expression: sympy.Expr) -> Node:
        if (expression := sympy.sympify(expression, strict=True)) not in self._leaves:
            self._leaves[expression] = Node(self, "", None, None, expression)
        return self._leaves[expression]

    def total(self, nodes: Iterable[Node]) -> Node:
        return sum(nodes, self.zero)

    def joined(self, kind: str, left: Node, right: Node) -> Node:
        key = (kind, id(right), id(left)) if kind in "+*" and id(right) < id(left) else (kind, id(left), id(right))
        if key not in self._joined:
            if len(self._joined) > limits.NESTED_STEPS:
                raise too_large()
            self._joined[key] = Node(self, kind, left, right, None)
        return self._joined[key]


def inner_first(roots: Iterable[Node], known: Callable[[Node], bool] = lambda _: False) -> Iterator[Node]:
    """Each node under the roots once, after those that it is made of. What is `known` is not entered."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen and not known(node):
            seen.add(node)
            stack += [(node, True), *((child, False) for child in reversed(node.children))]


def worth_naming(roots: list[Node], costs: dict[Node, int], forced: Callable[[Node], bool]) -> tuple[list[Node], int]:
    """The nodes to name, and the size that results. `costs` has each node's size where it is used, and is added to."""
    nodes = list(inner_first(roots, costs.__contains__))
    uses, named, total = Counter([*roots, *(child for node in nodes for child in node.children)]), [], 0
    for node in nodes:
        cost = sum(costs[child] for child in node.children) if node.kind else node.weight
        if forced(node) or uses[node] * cost > uses[node] + cost or (node.kind and cost > limits.PART_SIZE):
            named.append(node)
            total, cost = total + cost, 1
        costs[node] = cost
    return named, total + sum(costs[root] for root in roots)


class Writer:
    """Writes nodes in SymPy. A node keeps the form that it was first given, so formulas share their parts."""

    def __init__(self) -> None:
        self.definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._costs: dict[Node, int] = {}
        self._written: dict[Node, sympy.Expr] = {}

    def write(
        self, roots: list[Node], name: Callable[[Node], sympy.Symbol], forced: Callable[[Node], bool] = lambda _: False
    ) -> list[sympy.Expr]:
        named = set(worth_naming(roots, self._costs, forced)[0])
        for node in inner_first(roots, self._written.__contains__):
            expression = node.leaf
            if node.kind:
                a, b = (self._written[child] for child in node.children)
                expression = {"+": a.__add__, "-": a.__sub__, "*": a.__mul__, "/": a.__truediv__}[node.kind](b)
            if node in named and not expression.is_Atom:
                self.definitions[symbol := name(node)] = expression
                expression = symbol
            self._written[node] = expression
        return [self._written[root] for root in roots]


def needed(definitions: dict[sympy.Symbol, sympy.Expr], formulas: Iterable[sympy.Expr]) -> Parts:
    """The definitions that some formulas rest on. Each definition must come after those that it uses."""
    wanted, found = {symbol for formula in formulas for symbol in formula.free_symbols}, []
    for symbol, expression in reversed(definitions.items()):
        if symbol in wanted:
            wanted |= expression.free_symbols
            found.append((symbol, expression))
    return found[::-1]
