"""The other ways to the same answers. Each is written as its own users would write it."""

import itertools
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import sympy
from oracles import PlainSingh
from scipy import sparse
from scipy.sparse.linalg import spsolve

import rpgt


def _arcs(graph):
    """Each (source, target, multiple, parameter)."""
    for source, target, rate in graph.edges(data="rate"):
        multiple, _, name = rate.rpartition("*")
        yield source, target, int(multiple or 1), name


def _alive(graph):
    return np.array([status != "failed" for _, status in sorted(graph.nodes(data="status"))])


def at_values(formula, values):
    return float(formula.xreplace({sympy.Symbol(name): sympy.Rational(repr(value)) for name, value in values.items()}))


def storm_formula(workload, measure, elimination):
    """(seconds, value). Writing the PRISM file is not timed."""
    import storm
    from stormpy import numbers

    graph, values = workload
    with tempfile.TemporaryDirectory() as folder:
        rpgt.save(rpgt.Model(graph, dict.fromkeys(values)), path := Path(folder, "model.prism"))
        start = time.perf_counter()
        formula = storm.result(path, measure, numbers.RationalFunction, elimination)
        seconds = time.perf_counter() - start
    point = {
        v: numbers.RationalFunctionCoefficient(str(Fraction(repr(values[v.name])))) for v in formula.gather_variables()
    }
    return seconds, float(Fraction(str(formula.evaluate(point))))


def sympy_formula(workload, measure):
    graph, values = workload
    start, alive = time.perf_counter(), _alive(graph)
    x = sympy.symbols(f"x:{len(graph)}")
    equations = [sympy.Integer(measure == "mtsf")] * len(graph)
    for source, target, multiple, name in _arcs(graph):
        rate = multiple * sympy.Symbol(name)
        if measure == "mtsf":
            equations[source] += rate * (x[target] * int(alive[target]) - x[source])
        else:
            equations[source] -= rate * x[source]
            equations[target] += rate * x[source]
    if measure == "mtsf":
        formula = next(iter(sympy.linsolve(*(list(itertools.compress(items, alive)) for items in (equations, x)))))[0]
    else:
        (shares,) = sympy.linsolve([*equations[1:], sum(x) - 1], x)
        formula = sympy.cancel(sum(itertools.compress(shares, alive)))
    return time.perf_counter() - start, at_values(formula, values)


def batched_availability(workload, columns):
    """One dense solve for each point, in batches that fit the cache."""
    graph, values = workload
    count, size, found = len(next(iter(columns.values()))), len(graph), []
    arcs, alive = list(_arcs(graph)), _alive(graph)
    for first in range(0, count, 1000):
        system = np.zeros((min(1000, count - first), size, size))
        for source, target, multiple, name in arcs:
            rate = multiple * (columns[name][first : first + 1000] if name in columns else values[name])
            system[:, target, source] += rate
            system[:, source, source] -= rate
        system[:, 0] = 1
        found.append(np.linalg.solve(system, np.eye(size)[:, :1])[..., 0] @ alive)
    return np.concatenate(found)


def sparse_generator(workload):
    graph, values = workload
    sources, targets, rates = zip(*((i, j, multiple * values[name]) for i, j, multiple, name in _arcs(graph)))
    moves = sparse.csr_array((rates, (sources, targets)), shape=(len(graph),) * 2)
    return sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1))), _alive(graph)


def sparse_lu(generator, alive):
    """(MTSF, unavailability). The first share is fixed at 1, which keeps the system sparse."""
    mtsf = spsolve(sparse.csc_array(-generator[alive][:, alive]), np.ones(alive.sum()))[0]
    shares = np.append(1, spsolve(sparse.csc_array(generator[1:, 1:].T), -generator[[0], 1:].toarray()[0]))
    return mtsf, shares[~alive].sum() / shares.sum()


def event_loop(model, events):
    """The availability of Singh's system, with the other long-run measures gathered on the way."""
    plain = PlainSingh(model, seed=1)
    total = up = busy = visits = 0.0
    was_busy = False
    for state, span in itertools.islice(plain.history(), events):
        total += span
        up += span * plain.up[state]
        busy += span * plain.busy[state]
        visits += plain.busy[state] and not was_busy
        was_busy = plain.busy[state]
    return up / total
