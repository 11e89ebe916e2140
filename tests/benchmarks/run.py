"""Times rpgt and its peers in one run, checks that their answers agree, and prints the ratios.

python tests/benchmarks/run.py [formulas] [sweeps] [large] [million] [queue] [simulation] [commands]
                               [formulas_in_time] [app] [growth]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))
import peers  # noqa: E402
import workloads  # noqa: E402
from large import large, million, queue  # noqa: E402
from timing import agree, apart, median, missed, row  # noqa: E402
from waiting import app, commands, formulas_in_time  # noqa: E402

import rpgt  # noqa: E402


def our_formula(workload, measure):
    from sympy.core.cache import clear_cache

    seconds, formula = median(lambda: clear_cache() or rpgt.derive(rpgt.Model(*workload)).formula(measure), 3)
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
        ours, table = median(lambda model=model: rpgt.sweep(model, values, "availability"), 9)
        theirs, found = median(lambda workload=workload: peers.batched_availability(workload, columns), 3)
        agree(table["availability"], found)
        row(f"100,000 points, plant{size}", ours, "batched NumPy", theirs, 30)
    model = rpgt.load("singh")
    for name in ("alpha", "beta"):
        rates = np.linspace(0.01, 0.2, 10_000)
        ours, table = median(lambda name=name, rates=rates: rpgt.sweep(model, {name: rates}), 3)
        theirs, found = median(
            lambda name=name, rates=rates: [list(rpgt.solve(model.replace({name: r})).values()) for r in rates], 1
        )
        agree(table.drop(columns=name), found)
        row(f"10,000 points of singh, {name}", ours, "solve in a loop", theirs, 50)


def simulation():
    model = rpgt.load("singh")
    ours, table = median(lambda: rpgt.simulate(model, seed=1, precision=0.002), 3)
    theirs, found = median(lambda: peers.event_loop(model, 1_000_000), 3)
    agree([found, table.estimate["availability"]], rpgt.solve(model)["availability"], 1e-3)
    row("a million events of singh", ours / table.attrs["events"] * 1e6, "Python event loop", theirs, 10)


def growth():
    """Microseconds a state at 100,000 states, against the same at 10,000."""
    costs = {"build and check": [], "load and check": []}
    for size in (99, 315):
        graph, values = workloads.banks(size)
        seconds, model = median(lambda graph=graph, values=values: rpgt.Model(graph, values), 2)
        costs["build and check"].append(seconds / len(graph))
        with tempfile.TemporaryDirectory() as folder:
            rpgt.save(model, path := Path(folder, "model.yaml"))
            costs["load and check"].append(median(lambda path=path: rpgt.load(path), 2)[0] / len(graph))
    for work, (small, big) in costs.items():
        row(f"{work} 100,000 states", big * 1e5, "10 × 10,000 states", small * 1e5, 1 / 1.5)


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (formulas, sweeps, large, million, queue, simulation, commands, formulas_in_time, app, growth)
    }
    print("| work | rpgt | peer | its time | ratio | target | |\n|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)
