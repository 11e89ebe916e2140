"""Second methods that share no code with the engine, and random diagrams to try them on."""

import math
import random

import networkx as nx
import numpy as np
import sympy
from hypothesis import strategies as st


@st.composite
def diagrams(draw, most=6):
    """A ring with further arcs (parallel ones and self-loops among them), whole-number rates and a failed state."""
    size = draw(st.integers(2, most))
    state = st.integers(0, size - 1)
    graph = nx.MultiDiGraph()
    for node in range(size):
        status = (
            "up" if node == 0 else "failed" if node == size - 1 else draw(st.sampled_from(["up", "down", "failed"]))
        )
        graph.add_node(node, status=status, busy=draw(st.booleans()))
    extra = draw(st.lists(st.tuples(state, state), max_size=size + 1))
    for source, target in [(node, (node + 1) % size) for node in range(size)] + extra:
        graph.add_edge(source, target, rate=draw(st.integers(1, 9)))
    return graph


@st.composite
def diagrams_with_a_clock(draw, most=5):
    """The same, in which clock g runs in some states, so that it runs on wherever two of those are neighbours."""
    graph = draw(diagrams(most))
    for node in draw(st.sets(st.sampled_from(list(graph)), min_size=1, max_size=3)):
        graph.add_edge(node, draw(st.sampled_from(list(graph))), clock="g")
    return graph


def written_out(graph, stages, rate):
    """The diagram with the Erlang clock g as explicit stages."""
    timed = {source for source, _, clock in graph.edges(data="clock") if clock}
    result = nx.MultiDiGraph()
    result.add_nodes_from(
        ((n, k), data) for n, data in graph.nodes(data=True) for k in range(stages if n in timed else 1)
    )
    for node, stage in list(result):
        for _, target, data in graph.edges(node, data=True):
            if "rate" in data:
                result.add_edge((node, stage), (target, stage * (target in timed)), rate=data["rate"])
            else:
                result.add_edge((node, stage), (node, stage + 1) if stage + 1 < stages else (target, 0), rate=rate)
    return result


def generator(graph):
    rates = sympy.Matrix(nx.to_numpy_array(graph, weight="rate").astype(int))
    return rates - sympy.diag(*(sum(rates.row(i)) for i in range(len(graph))))


def dense_solve(graph):
    """The built-in measures and the stationary law, by exact linear algebra. The first state is the initial one."""
    Q, data = generator(graph), [data for _, data in graph.nodes(data=True)]
    system = Q.T.copy()
    system[0, :] = sympy.ones(1, len(data))
    shares = list(system.LUsolve(sympy.eye(len(data)).col(0)))
    alive = [i for i, own in enumerate(data) if own["status"] != "failed"]
    idle, busy = ([i for i, own in enumerate(data) if own["busy"] == wanted] for wanted in (False, True))
    available = sum(share for share, own in zip(shares, data) if own["status"] == "up")
    return {
        "mtsf": (-Q.extract(alive, alive)).LUsolve(sympy.ones(len(alive), 1))[0],
        "availability": available,
        "unavailability": 1 - available,
        "busy": sum(shares[i] for i in busy),
        "visits": sum(shares[i] * Q[i, j] for i in idle for j in busy),
    }, shares


class PlainSingh:
    """Singh's system as an ordinary event loop, with the laws of the bundled model."""

    def __init__(self, model, seed):
        draw = self.draw = random.Random(seed)
        self.laws = {
            "f1": lambda: draw.weibullvariate(3 / math.gamma(1.5), 2),
            "g1": lambda: 0.5,
            "h1": lambda: draw.gammavariate(2, 0.75),
            "f2": lambda: draw.gammavariate(1.5, 2 / 1.5),
            "g2": lambda: 0.4,
            "h2": lambda: draw.uniform(0.5, 1.5),
        }
        graph, rates = model.graph, {"alpha": 0.05, "beta": 0.08}
        self.up = {state: status == "up" for state, status in graph.nodes(data="status")}
        self.busy = dict(graph.nodes(data="busy"))
        self.failure, self.clock, self.after = {}, {}, {}
        for source, target, data in graph.edges(data=True):
            if "rate" in data:
                self.failure[source] = (rates[data["rate"]], target)
            else:
                self.clock[source] = data["clock"]
                self.after.setdefault(source, {})[data.get("probability", "p")] = target

    def history(self):
        """Each (state, how long it lasts), for ever."""
        state, left = "0", math.inf
        while True:
            rate, target = self.failure.get(state, (0, None))
            wait = self.draw.expovariate(rate) if rate else math.inf
            if wait < left:
                yield state, wait
                carried = state in self.clock and self.clock.get(target) == self.clock[state]
                left -= wait
            else:
                yield state, left
                branches, carried = self.after[state], False
                target = branches["q" if len(branches) > 1 and self.draw.random() > 0.85 else "p"]
            if not carried:
                left = self.laws[self.clock[target]]() if target in self.clock else math.inf
            state = target

    def until(self, horizon):
        """(never failed, up at the horizon, up time) for one history."""
        time, intact, uptime = 0.0, True, 0.0
        for state, span in self.history():
            intact &= self.up[state]
            uptime += self.up[state] * min(span, horizon - time)
            if (time := time + span) > horizon:
                return np.array([intact, self.up[state], uptime])
        raise AssertionError("a history never ends")
