"""Large models. Each round is the first call in a new process."""

import multiprocessing
import resource
import subprocess
import sys
from functools import partial
from unittest import mock

import numpy as np
import peers
import workloads
from timing import agree, median, missed, row

import rpgt
from rpgt.elimination import sparse

RIGHT = {100: (2.22379044451746e20, 5.26416486367675e-21), 300: (4.86537729578558e54, 2.33081920483358e-55)}


def _both(model):
    solution = rpgt.solve(model)
    return solution["mtsf"], solution["unavailability"]


def _banks(size, twice=False):
    workload, _ = workloads.banks(size), rpgt.solve  # imports are not timed, as they are not for the peer
    building, model = median(lambda: rpgt.Model(*workload), 1)
    ours, found = median(lambda: _both(model), 1)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    matrices = peers.sparse_generator(workload)
    theirs, wrong = median(lambda: peers.sparse_lu(*matrices), 1)
    if twice:
        agree(found, _in_another_order(model), 1e-10)
    else:
        agree(found, RIGHT[size], 1e-10)
    return building, ours, theirs, gigabytes, wrong[0] / found[0]


def _in_another_order(model):
    """With the states shuffled, the dissection has other landmarks, cuts and fronts."""

    def shuffled(weights, base, weight_error, usual=sparse.balance_sparse):
        order = np.random.default_rng(1).permutation(weights.shape[0])
        return usual(weights[order][:, order], int(np.argsort(order)[base]))[np.argsort(order)]

    with mock.patch.object(sparse, "balance_sparse", shuffled):
        return _both(model)


def _rounds(work, count):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return np.median([pool.apply(work) for _ in range(count)], axis=0)


def _rows(size, count, target, most, title=""):
    building, ours, theirs, gigabytes, wrong = _rounds(partial(_banks, size, size not in RIGHT), count)
    missed.extend(["memory"] * bool(gigabytes >= most))
    note = f"; {gigabytes:.2f} GB; spsolve's MTSF is {wrong:.2g} of the right one"
    row(f"solve, banks({size}){title}", ours, "spsolve", theirs, target, note)
    if size == 300 and not title:
        row("building the Model of banks(300)", building, "spsolve", theirs, 1)


def large():
    _rows(100, 3, 0.2, 2)
    _rows(300, 3, 1, 2)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            _rows(300, 3, 1 / 1.5, 2, ", beside a busy core")
        finally:
            other.kill()


def million():
    _rows(1000, 1, 1, 6)


def _queues():
    laws = ("exponential(mean=1)", "deterministic(value=1)")
    for law in laws:
        rpgt.solve(rpgt.Model(*workloads.queue(300), clocks={"g": law}))
    models = [rpgt.Model(*workloads.queue(20_000), clocks={"g": law}) for law in laws]
    times, solutions = zip(*(median(partial(rpgt.solve, model), 1) for model in models))
    agree([solution["busy"] for solution in solutions], 0.999)  # the load, as hardly a failure is turned away
    return times


def queue():
    theirs, ours = _rounds(_queues, 3)
    row("solve, queue(20,000), fixed repair", ours, "exponential repair", theirs, 1 / 3)
