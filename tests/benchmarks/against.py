"""Times rpgt's side of each benchmark in this checkout and in another one, and prints the ratios.

    python tests/benchmarks/against.py OTHER_CHECKOUT [PART_OF_A_NAME ...]

Each round is a fresh process, and the two checkouts take turns, so that both meet the same state of the machine. Noise
only ever adds time, so the best round of each is compared.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))
import workloads  # noqa: E402

import rpgt  # noqa: E402

THIS_CHECKOUT = Path(__file__).resolve().parents[2]
ROUNDS = int(os.environ.get("RPGT_ROUNDS", "3"))
MOST_SLOWDOWN = 1.1
SECONDS_OF_REPEATS = 1  # quick work is repeated within its process for this long


# Each of these functions prepares some work, and returns it as a function to be timed.


def formula(name, size, measure):
    from sympy.core.cache import clear_cache

    workload, derive = getattr(workloads, name)(*size), rpgt.derive

    def work():
        clear_cache()
        derive(rpgt.Model(*workload)).formula(measure)

    return work


def sweep_of_plant(*size):
    values = {"l0": np.linspace(0.001, 0.1, 400), "m0": np.linspace(0.5, 2, 250)}
    return partial(rpgt.sweep, rpgt.Model(*workloads.plant(*size)), values, "availability")


def sweep_of_singh(name):
    return partial(rpgt.sweep, rpgt.load("singh"), {name: np.linspace(0.01, 0.2, 10_000)})


def solve_in_a_loop():
    model, solve = rpgt.load("singh"), rpgt.solve
    return lambda: [solve(model.replace(alpha=rate)) for rate in np.linspace(0.01, 0.2, 50)]


def simulation():
    return partial(rpgt.simulate, rpgt.load("singh"), seed=1, precision=0.002)


def first_solve(workload, **keywords):
    """A model remembers the structure of its diagram, so each call gets a model that has not been solved."""
    models, solve = [rpgt.Model(*workload, **keywords)], rpgt.solve

    def work():
        solve(models.pop())

    work.is_repeatable = False
    return work


def building(size):
    return partial(rpgt.Model, *workloads.banks(size))


def loading(size):
    rpgt.save(rpgt.Model(*workloads.banks(size)), "model.yaml")
    return partial(rpgt.load, "model.yaml")


def python(*arguments, code=0):
    rpgt.save(rpgt.Model(*workloads.banks(9)), "banks.yaml")

    def work():
        done = subprocess.run([sys.executable, *arguments], capture_output=True)
        assert done.returncode == code, done.stderr

    return work


def command(words, code=0):
    return python("-m", "rpgt", *words.split(), code=code)


def edit_in_the_app():
    from rpgt.app.edits import edited
    from rpgt.app.jobs import numbers
    from rpgt.app.outline import outline

    text = (THIS_CHECKOUT / "graphs" / "singh.yaml").read_text("utf-8")

    def work():
        changed = edited(text, "singh.yaml", [["define", "parameters", "alpha", "0.02"]])
        outline(changed, "singh.yaml")
        numbers({"name": "singh.yaml", "text": changed}, Path.cwd())

    return work


FORMULAS = [("plant", (2, 2)), ("plant", (3, 2)), ("banks", (4,)), ("banks", (6,))]
BENCHMARKS = {
    **{
        f"{measure} formula, {name}{size}": partial(formula, name, size, measure)
        for name, size in FORMULAS
        for measure in ("mtsf", "availability")
    },
    "mtsf formula, parallel(100)": partial(formula, "parallel", (100,), "mtsf"),
    "sweep, plant(2, 2)": partial(sweep_of_plant, 2, 2),
    "sweep, plant(3, 2)": partial(sweep_of_plant, 3, 2),
    "sweep, singh over alpha": partial(sweep_of_singh, "alpha"),
    "sweep, singh over beta": partial(sweep_of_singh, "beta"),
    "solve in a loop, singh": solve_in_a_loop,
    "simulation, singh": simulation,
    "solve, banks(100)": lambda: first_solve(workloads.banks(100)),
    "solve, banks(300)": lambda: first_solve(workloads.banks(300)),
    "solve, a million states": lambda: first_solve(workloads.banks(1000)),
    "solve, queue, fixed repair": lambda: first_solve(workloads.queue(20_000), clocks={"g": "deterministic(value=1)"}),
    "solve, queue, exponential": lambda: first_solve(workloads.queue(20_000), clocks={"g": "exponential(mean=1)"}),
    "building, banks(99)": partial(building, 99),
    "building, banks(300)": partial(building, 300),
    "loading, banks(99)": partial(loading, 99),
    "loading, banks(315)": partial(loading, 315),
    "command solve": partial(command, "solve sunita-goel"),
    "command draw": partial(command, "draw singh -o a.png"),
    "command report, singh": partial(command, "report singh -o a.html"),
    "command report, kumar-chanchal": partial(command, "report kumar-chanchal -o a.html"),
    "command reproduce": partial(command, "reproduce sunita-goel -o paper"),
    "refusing a formula": partial(command, "derive banks.yaml -m mtsf", code=2),
    "refusing paths": partial(python, "-c", "import rpgt; rpgt.derive(rpgt.load('banks.yaml')).paths(0, 50)", code=1),
    "edit in the app": edit_in_the_app,
}


def best_time_here(name):
    work = BENCHMARKS[name]()
    times = []
    while not times or (sum(times) < SECONDS_OF_REPEATS and getattr(work, "is_repeatable", True)):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_time_in(checkout, name):
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output(
            [sys.executable, Path(__file__).resolve(), "--one", name],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            stderr=subprocess.DEVNULL,
            text=True,
        )
    seconds, package = printed.splitlines()[-2:]
    assert Path(package).is_relative_to(checkout), f"{package} was timed in place of {checkout}"
    return float(seconds)


def compare(other_checkout, wanted):
    slower = []
    print("| work | this | other | ratio |\n|---|---|---|---|")
    for name in BENCHMARKS:
        if wanted and not any(part in name for part in wanted):
            continue
        rounds = [(best_time_in(THIS_CHECKOUT, name), best_time_in(other_checkout, name)) for _ in range(ROUNDS)]
        this, other = np.min(rounds, axis=0)
        print(f"| {name} | {this:.3g} s | {other:.3g} s | {this / other:.2f} |", flush=True)
        if this > MOST_SLOWDOWN * other:
            slower.append(name)
    sys.exit(f"slower: {'; '.join(slower)}" if slower else 0)


if __name__ == "__main__":
    if sys.argv[1] == "--one":
        print(best_time_here(sys.argv[2]), rpgt.__file__, sep="\n")
    else:
        compare(Path(sys.argv[1]).resolve(), sys.argv[2:])
