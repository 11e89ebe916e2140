"""Times rpgt and its peers in one run, checks that their answers agree, and prints the ratios.

python tests/benchmarks/run.py [formulas] [sweeps] [large] [simulation] [start] [growth]
"""

import math
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))
import peers  # noqa: E402
import workloads  # noqa: E402

import rpgt  # noqa: E402

PATIENCE = 60
RIGHT = {100: (2.22379044451746e20, 5.26416486367675e-21), 300: (4.86537729578558e54, 2.33081920483358e-55)}
missed = []


def best(work, repeats=5):
    """(the least seconds, the result)."""
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), result


def agree(one, other, tolerance=1e-9):
    if not np.allclose(one, other, rtol=tolerance, atol=0):
        sys.exit(f"the answers differ: {one} and {other}")


def row(work, ours, peer, theirs, target, note=""):
    stopped, ratio = ">" * math.isinf(theirs), min(theirs, PATIENCE) / ours
    missed.extend([work] * bool(ratio < target))
    times = f"{ours:.3g} s | {peer} | {stopped}{min(theirs, PATIENCE):.3g} s | {stopped}{ratio:.3g}× | {target:.3g}×"
    print(f"| {work} | {times} | {'met' if ratio >= target else 'MISSED'}{note} |", flush=True)


def _quietly(work, *arguments):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return work(*arguments)


def apart(work, *arguments):
    """(seconds, value) from a fresh process, or (inf, None) if it outlasts our patience."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_quietly, (work, *arguments)).get(PATIENCE + 4)
        except multiprocessing.TimeoutError:
            return math.inf, None


def our_formula(workload, measure):
    from sympy.core.cache import clear_cache

    seconds, formula = best(lambda: clear_cache() or rpgt.derive(rpgt.Model(*workload)).formula(measure), 3)
    return seconds, peers.at_values(formula, workload[1])


def formulas():
    both, storm_on_banks = ("mtsf", "availability"), {}
    for name, size, measures, target in (
        ("plant", (2, 2), both, 5),
        ("parallel", (100,), ["mtsf"], 5),
        ("banks", (4,), both, 100),
        ("plant", (3, 2), both, 100),
    ):
        workload = getattr(workloads, name)(*size)
        for measure in measures:
            ours, value = apart(our_formula, workload, measure)
            found = {
                "Storm": apart(peers.storm_formula, workload, measure, False),
                "Storm, elimination": apart(peers.storm_formula, workload, measure, True),
                "SymPy": apart(peers.sympy_formula, workload, measure),
            }
            agree(value, [rpgt.solve(rpgt.Model(*workload))[measure], *(v for _, v in found.values() if v is not None)])
            if name == "banks":
                storm_on_banks[measure] = min(found["Storm"][0], found["Storm, elimination"][0])
            peer = min(found, key=lambda key: found[key][0])
            title = f"{measure} formula, {name}({', '.join(map(str, size))})"
            row(title, ours, peer if found[peer][1] is not None else "all three", found[peer][0], target)
    for measure in both:
        ours, value = apart(our_formula, workloads.banks(6), measure)
        agree(value, rpgt.solve(rpgt.Model(*workloads.banks(6)))[measure])
        row(f"{measure} formula, banks(6)", ours, "Storm on banks(4)", storm_on_banks[measure], 1)


def sweeps():
    values = {"l0": np.linspace(0.001, 0.1, 400), "m0": np.linspace(0.5, 2, 250)}
    columns = dict(zip(values, (grid.ravel() for grid in np.meshgrid(*values.values(), indexing="ij"))))
    for size in ((2, 2), (3, 2)):
        model = rpgt.Model(*(workload := workloads.plant(*size)))
        ours, table = best(lambda model=model: rpgt.sweep(model, values, "availability"), 9)
        theirs, found = best(lambda workload=workload: peers.batched_availability(workload, columns), 3)
        agree(table["availability"], found)
        row(f"100,000 points, plant{size}", ours, "batched NumPy", theirs, 30)
    model = rpgt.load("singh")
    for name in ("alpha", "beta"):
        rates = np.linspace(0.01, 0.2, 10_000)
        ours, table = best(lambda name=name, rates=rates: rpgt.sweep(model, {name: rates}), 3)
        theirs, found = best(
            lambda name=name, rates=rates: [list(rpgt.solve(model.replace({name: r})).values()) for r in rates], 1
        )
        agree(table.drop(columns=name), found)
        row(f"10,000 points of singh, {name}", ours, "solve in a loop", theirs, 50)


def _solve_large(size):
    """Each round solves a new model, so that nothing is cached, and then lets the peer have its turn."""
    rpgt.solve(rpgt.Model(*workloads.banks(20)))  # imports are not timed, as they are not for the peer
    workload, rounds = workloads.banks(size), []
    matrices = peers.sparse_generator(workload)
    for _ in range(900 // size):
        model = rpgt.Model(*workload)
        ours, solution = best(lambda model=model: rpgt.solve(model), 1)
        theirs, wrong = best(lambda: peers.sparse_lu(*matrices), 1)
        rounds.append((ours, theirs))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return *np.min(rounds, axis=0), (solution["mtsf"], solution["unavailability"]), wrong[0], gigabytes


def large():
    for size, right in RIGHT.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            ours, theirs, found, wrong, gigabytes = pool.apply(_solve_large, [size])
        agree(found, right, 1e-10)
        missed.extend(["memory"] * (gigabytes >= 2))
        note = f"; {gigabytes:.2f} GB; spsolve's MTSF is {wrong / right[0]:.2g} of the right one"
        row(f"solve, banks({size})", ours, "spsolve", theirs, 0.2, note)


def simulation():
    model = rpgt.load("singh")
    ours, table = best(lambda: rpgt.simulate(model, seed=1, precision=0.002), 3)
    theirs, found = best(lambda: peers.event_loop(model, 1_000_000), 3)
    agree([found, table.estimate["availability"]], rpgt.solve(model)["availability"], 1e-3)
    row("a million events of singh", ours / table.attrs["events"] * 1e6, "Python event loop", theirs, 10)


def start():
    commands = (
        [Path(sys.executable).with_name("rpgt"), "solve", "sunita-goel"],
        [sys.executable, "-c", "import sympy, networkx, numpy"],
    )
    ours, theirs = (
        best(lambda command=command: subprocess.run(command, capture_output=True, check=True), 9)[0]
        for command in commands
    )
    row("rpgt solve sunita-goel", ours, "importing SymPy, networkx, NumPy", theirs, 1 / 1.3)


def growth():
    """Microseconds a state at 100,000 states, against the same at 10,000."""
    costs = {"build and check": [], "load and check": []}
    for size in (99, 315):
        graph, values = workloads.banks(size)
        seconds, model = best(lambda graph=graph, values=values: rpgt.Model(graph, values), 2)
        costs["build and check"].append(seconds / len(graph))
        with tempfile.TemporaryDirectory() as folder:
            rpgt.save(model, path := Path(folder, "model.yaml"))
            costs["load and check"].append(best(lambda path=path: rpgt.load(path), 2)[0] / len(graph))
    for work, (small, big) in costs.items():
        row(f"{work} 100,000 states", big * 1e5, "10 × 10,000 states", small * 1e5, 1 / 1.5)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (formulas, sweeps, large, simulation, start, growth)}
    print("| work | rpgt | peer | its time | ratio | target | |\n|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)
