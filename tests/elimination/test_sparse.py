"""Large sparse chains whose balance is known: any symmetric weights, divided by chosen shares, have those shares."""

import networkx as nx
import numpy as np
import pytest
import workloads
from scipy import sparse, stats

import rpgt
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
def test_every_order_finds_shares_that_span_a_hundred_powers_of_ten(kind):
    random, links = np.random.default_rng(1), sparse.triu(nx.to_scipy_sparse_array(GRAPHS[kind](), dtype=float))
    links.data = 10 ** random.uniform(-3, 3, links.nnz)
    shares = 10 ** random.uniform(-100, 0, links.shape[0])
    weights = sparse.csr_array(sparse.diags_array(1 / shares) @ (links + links.T))
    found = [balance_sparse(weights, 7), balance_sparse(weights, 7, dissecting=False)]
    if kind in ("grid", "cube", "row", "wheel"):
        found.append(MultifrontalElimination(weights, 7).solve().x)
    for x in found:
        np.testing.assert_allclose(x / x.sum(), shares / shares.sum(), rtol=1e-11)


@pytest.mark.parametrize("base", [0, 1500, 2999])
def test_shares_past_the_range_of_floats_are_right_or_refused(base):
    weights = sparse.csr_array(sparse.diags_array([np.full(2999, 3.0), np.ones(2999)], offsets=[-1, 1]))
    try:
        x = balance_sparse(weights, base)
    except FloatingPointError:
        assert base
    else:
        np.testing.assert_allclose(x[:500] / x[0], 3.0 ** -np.arange(500), rtol=1e-11)


@pytest.mark.parametrize("load", [0.99, 0.8])
def test_rare_runs_of_moves_are_left_out_only_where_they_cannot_matter(load):
    """A fixed repair time with 600 spares, against the crossings of each level, which are sums of positive terms."""
    more, ends = stats.poisson.sf(np.arange(600), load), [1.0]
    for level in range(1, 600):
        ends.append((more[level - 1] + np.dot(ends[1:], more[level - 1 : 0 : -1])) * np.exp(load))
    turned_away = np.cumsum(stats.poisson.sf(np.arange(601), load)[::-1])[::-1]  # the mean excess over each number
    lost = (turned_away[599] + np.dot(ends[1:], turned_away[599:0:-1])) / sum(ends)
    model = rpgt.Model(workloads.queue(600)[0], {"l0": load}, {"g": "deterministic(value=1)"})
    assert rpgt.solve(model)["unavailability"] == pytest.approx(lost / (1 + lost), rel=1e-10, abs=0)
