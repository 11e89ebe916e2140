"""Small directed graphs for the tests of paths and circuits. Their nodes are named by digits."""

import networkx as nx

# The diagram of Sunita and Goel's two-unit system.
SUNITA_GOEL = "01 03 10 12 14 20 30 41"


def graph_of(arcs):
    """Return the graph with arcs such as "01 10", and with its nodes in ascending order."""
    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(set(arcs.replace(" ", ""))))
    graph.add_edges_from(tuple(arc) for arc in arcs.split())
    return graph


def two_way_line(size):
    """Return the graph 0 <-> 1 <-> 2 ... of a birth-and-death process."""
    return nx.relabel_nodes(nx.path_graph(size).to_directed(), str)


def complete_graph(size):
    return nx.relabel_nodes(nx.complete_graph(size, nx.DiGraph), str)


def random_graph(seed, size=6):
    """Return a ring with some further arcs and a self-loop, so that every node leads to every other."""
    graph = nx.gnp_random_graph(size, 0.25, seed=seed, directed=True)
    nx.add_cycle(graph, range(size))
    graph.add_edge(seed % size, seed % size)
    return nx.relabel_nodes(graph, str)


def as_digits(paths):
    """Return each path as one word, such as "010"."""
    return ["".join(path) for path in paths]
