"""Large sparse chains whose steady state is known.

If the weights are s[i, j]/p[i] for any symmetric s, the chain is reversible, and its steady state is proportional to p.
"""

import networkx as nx
import numpy as np
import pytest
import workloads
from scipy import sparse, stats

import rpgt
from rpgt.elimination.dense import fundamental_matrix
from rpgt.elimination.multifrontal import MultifrontalElimination
from rpgt.elimination.sparse import balance_sparse

GRAPHS = {
    "grid": lambda: nx.grid_2d_graph(60, 45),
    "cube": lambda: nx.grid_graph([14, 13, 12]),
    "row": lambda: nx.path_graph(3000),
    "wheel": lambda: nx.wheel_graph(2500),
    "star": lambda: nx.star_graph(2500),
    "tree": lambda: nx.balanced_tree(3, 7),
    "small world": lambda: nx.connected_watts_strogatz_graph(2200, 4, 0.02, seed=1),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_every_order_finds_probabilities_that_span_a_hundred_powers_of_ten(kind):
    random = np.random.default_rng(1)
    links = sparse.triu(nx.to_scipy_sparse_array(GRAPHS[kind](), dtype=float))
    links.data = 10 ** random.uniform(-3, 3, links.nnz)
    probabilities = 10 ** random.uniform(-100, 0, links.shape[0])
    weights = sparse.csr_array(sparse.diags_array(1 / probabilities) @ (links + links.T))
    solutions = [balance_sparse(weights, 7), balance_sparse(weights, 7, dissecting=False)]
    if kind in ("grid", "cube", "row", "wheel"):
        solutions.append(MultifrontalElimination(weights, 7).solve().x)
    for x in solutions:
        np.testing.assert_allclose(x / x.sum(), probabilities / probabilities.sum(), rtol=1e-11)


@pytest.mark.parametrize("base", [0, 1500, 2999])
def test_probabilities_past_the_range_of_floats_are_right_or_refused(base):
    weights = sparse.csr_array(sparse.diags_array([np.full(2999, 3.0), np.ones(2999)], offsets=[-1, 1]))
    try:
        x = balance_sparse(weights, base)
    except FloatingPointError:
        assert base != 0  # state 0 is the likeliest, so from there it must succeed
    else:
        np.testing.assert_allclose(x[:500] / x[0], 3.0 ** -np.arange(500), rtol=1e-11)


def test_states_near_a_base_that_is_almost_never_returned_to_keep_their_digits():
    """A birth-death chain starts in the middle, and drifts away from there. The last pivot is about 3^-600."""
    graph = nx.MultiDiGraph()
    graph.add_node(600)  # the first state is the initial one, and so the base
    graph.add_node(601, status="failed")
    graph.add_edges_from((k, k + 1, {"rate": 3}) for k in range(1199))
    graph.add_edges_from((k + 1, k, {"rate": 1}) for k in range(1199))
    assert rpgt.solve(rpgt.Model(graph))["unavailability"] == pytest.approx(2 * 3.0**-599, rel=1e-10, abs=0)


@pytest.mark.parametrize("load", [0.99, 0.8])
def test_rare_runs_of_transitions_are_left_out_only_where_they_cannot_matter(load):
    """Compare an M/D/1 queue with 600 places against its level-crossing equations, which need no subtraction."""
    more_than = stats.poisson.sf(np.arange(600), load)  # the probability of more than k failures during one repair
    left_behind = [1.0]  # in proportion to the probability that a repair leaves k failed units
    for level in range(1, 600):
        crossing_up = more_than[level - 1] + np.dot(left_behind[1:], more_than[level - 1 : 0 : -1])
        left_behind.append(crossing_up * np.exp(load))  # only a repair without a failure crosses down
    turned_away = np.cumsum(stats.poisson.sf(np.arange(601), load)[::-1])[::-1]  # the mean excess over each number
    lost = (turned_away[599] + np.dot(left_behind[1:], turned_away[599:0:-1])) / sum(left_behind)
    model = rpgt.Model(workloads.queue(600)[0], {"l0": load}, {"g": "deterministic(value=1)"})
    assert rpgt.solve(model)["unavailability"] == pytest.approx(lost / (1 + lost), rel=1e-10, abs=0)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 48, 49, 130])
def test_the_fundamental_matrix_of_one_block_and_of_a_stack(size):
    draw = np.random.default_rng(size)
    blocks, leaving = draw.random((2, size, size)), draw.random((2, size))
    without_loops = blocks * (1 - np.eye(size))
    expected = np.linalg.inv((without_loops.sum(axis=-1) + leaving)[..., None] * np.eye(size) - without_loops)
    assert fundamental_matrix(blocks, leaving) == pytest.approx(expected, rel=1e-10)
    assert fundamental_matrix(blocks[0], leaving[0]) == pytest.approx(expected[0], rel=1e-10)


def test_a_block_that_cannot_be_left_has_no_finite_fundamental_matrix():
    with np.errstate(all="ignore"):
        assert not np.isfinite(fundamental_matrix(np.ones((5, 5)), np.zeros(5))).any()
