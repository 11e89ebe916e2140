"""The path formula for a V factor, against worked examples and a linear solve."""

import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from small_graphs import SUNITA_GOEL, complete_graph, graph_of, random_graph, two_way_line

from rpgt.errors import LimitError
from rpgt.graphical.circuits import PathSearch
from rpgt.graphical.path_formula import as_written, path_terms, sum_of_terms


@pytest.mark.parametrize(
    ("arcs", "state", "text"),
    [
        (SUNITA_GOEL, "0", "1"),
        (SUNITA_GOEL, "3", "(0,3)"),
        (SUNITA_GOEL, "1", "(0,1)/{1−(1,4,1)}"),
        ("01 02 12 20", "2", "(0,2) + (0,1,2)"),
        ("01 10 11 12 21", "1", "(0,1)/{1−(1,1)−(1,2,1)}"),
        ("01 11 12 22 20", "2", "(0,1,2)/[{1−(1,1)}{1−(2,2)}]"),
        ("01 10 12 21 23 32", "1", "(0,1)/{1−(1,2,1)/{1−(2,3,2)}}"),
        ("10", "1", "0"),
    ],
)
def test_the_formula_as_the_papers_write_it(arcs, state, text):
    assert as_written(path_terms(PathSearch(graph_of(arcs)), "0", state)) == text


def test_the_formula_in_symbols():
    terms = path_terms(PathSearch(graph_of(SUNITA_GOEL)), "0", "2")
    p01, p12, p14, p41 = sympy.symbols("p01 p12 p14 p41")
    assert sum_of_terms(terms, lambda i, j: sympy.Symbol(f"p{i}{j}")) == p01 * p12 / (1 - p14 * p41)


def test_a_symmetric_random_walk_visits_each_inner_state_twice_as_often_as_an_end():
    graph = two_way_line(7)
    search = PathSearch(graph)

    def probability(source, target):
        return Fraction(1, graph.out_degree(source))

    assert [sum_of_terms(path_terms(search, "0", state), probability) for state in graph] == [1, 2, 2, 2, 2, 2, 1]


@pytest.mark.parametrize("seed", range(10))
def test_the_formula_gives_the_ratios_of_the_stationary_distribution(seed):
    graph = random_graph(seed)
    generator = random.Random(seed)
    size = len(graph)
    matrix = np.zeros((size, size))
    for source, target in graph.edges:
        matrix[int(source), int(target)] = generator.uniform(0.1, 1)
    matrix /= matrix.sum(axis=1, keepdims=True)

    # Solve pi = pi P, with its first equation replaced by sum(pi) = 1.
    equations = matrix.T - np.eye(size)
    equations[0] = 1
    stationary = np.linalg.solve(equations, np.eye(size)[0])

    search = PathSearch(graph)
    for base in graph:
        for state in graph:
            v_factor = sum_of_terms(path_terms(search.reset_budget(), base, state), lambda i, j: matrix[int(i), int(j)])
            assert v_factor == pytest.approx(stationary[int(state)] / stationary[int(base)], rel=1e-10)


def test_a_formula_with_too_many_terms_is_refused():
    search = PathSearch(complete_graph(3))
    # The paths (0,1) and (0,2,1) have one circuit each: (1,2,1) and (2,1,2).
    assert len(path_terms(search, "0", "1", most=4)) == 2
    with pytest.raises(LimitError, match=r"V\[1\] is too long"):
        path_terms(search, "0", "1", most=3)


def test_a_formula_that_nests_too_deeply_is_refused():
    with pytest.raises(LimitError, match="too long"):
        path_terms(PathSearch(two_way_line(400)), "0", "1")
