"""Reachability, closed classes and periods, against worked examples and networkx."""

import math

import networkx as nx
import numpy as np
import pytest

from rpgt.graphical.classes import closed_classes, components, groups, period, reachable


def as_arrays(arcs):
    """Return the sources and the targets of some (source, target) pairs."""
    pairs = np.array(list(arcs), dtype=int).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def as_lists(arrays):
    return [array.tolist() for array in arrays]


def test_closed_classes_and_a_dead_end():
    # The nodes 0 and 1 lead to each other but can be left, for the class {2, 4} or for the dead end 3.
    sources, targets = as_arrays([(0, 1), (1, 0), (0, 4), (4, 2), (2, 4), (1, 3)])
    assert as_lists(closed_classes(sources, targets, np.ones(5, dtype=bool))) == [[2, 4], [3]]
    assert as_lists(closed_classes(sources, targets, np.arange(5) != 3)) == [[2, 4]]


def test_groups_come_in_the_order_of_their_first_members():
    labels = np.array([9, 1, 9, 5, 1])
    assert as_lists(groups(labels, np.arange(5))) == [[0, 2], [1, 4], [3]]
    assert groups(labels, np.array([], dtype=int)) == []


@pytest.mark.parametrize("seed", range(10))
def test_reachability_and_classes_are_those_of_networkx(seed):
    size = 12
    graph = nx.gnp_random_graph(size, 0.12, seed=seed, directed=True)
    sources, targets = as_arrays(graph.edges)

    is_reached = reachable(size, sources, targets, starts=[3, 7])
    assert set(np.flatnonzero(is_reached)) == {3, 7} | nx.descendants(graph, 3) | nx.descendants(graph, 7)

    classes = closed_classes(sources, targets, np.ones(size, dtype=bool))
    assert as_lists(classes) == sorted(map(sorted, nx.attracting_components(graph)))

    weak_components = groups(components(size, sources, targets, "weak"), np.arange(size))
    assert as_lists(weak_components) == sorted(map(sorted, nx.weakly_connected_components(graph)))


@pytest.mark.parametrize(("first", "second"), [(2, 3), (4, 6), (3, 9), (5, 5), (1, 4)])
def test_the_period_of_two_rings_is_the_greatest_common_divisor_of_their_lengths(first, second):
    # The rings share node 10. Node 0 leads into them, and is not a member of the class.
    graph = nx.DiGraph([(0, 10)])
    nx.add_cycle(graph, [10, *range(21, 20 + first)])
    nx.add_cycle(graph, [10, *range(41, 40 + second)])
    members = np.array(sorted(set(graph) - {0}))
    assert period(members, *as_arrays(graph.edges)) == math.gcd(first, second)


def test_a_dead_end_has_no_period():
    assert period(np.array([1]), *as_arrays([(0, 1)])) == 0
