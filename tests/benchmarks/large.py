"""Benchmarks of large models. Each round is the first call in a new process, so that no cache helps it."""

import multiprocessing
import resource
import subprocess
import sys
from functools import partial
from typing import NamedTuple
from unittest import mock

import numpy as np
import peers
import workloads
from timing import agree, median, missed, row

import rpgt
from rpgt.elimination import sparse

# The MTSF and the unavailability of banks(size). Other sizes are checked by solving them again in another order.
EXPECTED = {100: (2.22379044451746e20, 5.26416486367675e-21), 300: (4.86537729578558e54, 2.33081920483358e-55)}


class BanksRound(NamedTuple):
    """The measurements of one round. The peer is SciPy's spsolve."""

    building_seconds: float
    our_seconds: float
    peer_seconds: float
    gigabytes: float
    peer_mtsf_ratio: float  # the peer's MTSF divided by the right one


def _mtsf_and_unavailability(model):
    solution = rpgt.solve(model)
    return solution["mtsf"], solution["unavailability"]


def _banks_round(size):
    workload = workloads.banks(size)
    _ = rpgt.solve  # this triggers the lazy imports, which are not timed for the peer either
    building_seconds, model = median(lambda: rpgt.Model(*workload), 1)
    our_seconds, our_measures = median(lambda: _mtsf_and_unavailability(model), 1)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux gives kilobytes
    matrices = peers.sparse_generator(workload)
    peer_seconds, peer_measures = median(lambda: peers.sparse_lu(*matrices), 1)
    expected = EXPECTED[size] if size in EXPECTED else _in_another_order(model)
    agree(our_measures, expected, 1e-10)
    return BanksRound(building_seconds, our_seconds, peer_seconds, gigabytes, peer_measures[0] / our_measures[0])


def _in_another_order(model):
    """Solve with the states shuffled, so that the dissection has other landmarks, cuts and fronts."""
    balance_sparse = sparse.balance_sparse

    def shuffled(weights, base, weight_error):
        order = np.random.default_rng(1).permutation(weights.shape[0])
        new_number = np.argsort(order)
        return balance_sparse(weights[order][:, order], int(new_number[base]))[new_number]

    with mock.patch.object(sparse, "balance_sparse", shuffled):
        return _mtsf_and_unavailability(model)


def _median_of_rounds(one_round, count):
    """Run each round in a new process, and return the median of each of its measurements."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return np.median([pool.apply(one_round) for _ in range(count)], axis=0)


def _report_banks(size, rounds, target, most_gigabytes, title=""):
    """Print the row for banks(size), and return its measurements. `target` is the speed-up over the peer to reach."""
    measured = BanksRound(*_median_of_rounds(partial(_banks_round, size), rounds))
    if measured.gigabytes >= most_gigabytes:
        missed.append("memory")
    note = f"; {measured.gigabytes:.2f} GB; spsolve's MTSF is {measured.peer_mtsf_ratio:.2g} of the right one"
    row(f"solve, banks({size}){title}", measured.our_seconds, "spsolve", measured.peer_seconds, target, note)
    return measured


def large():
    _report_banks(100, rounds=3, target=0.2, most_gigabytes=2)
    measured = _report_banks(300, rounds=3, target=1, most_gigabytes=2)
    row("building the Model of banks(300)", measured.building_seconds, "spsolve", measured.peer_seconds, 1)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy_process:
        try:
            _report_banks(300, rounds=3, target=1 / 1.5, most_gigabytes=2, title=", beside a busy core")
        finally:
            busy_process.kill()


def million():
    _report_banks(1000, rounds=1, target=1, most_gigabytes=6)


def _queue_round():
    """Return the seconds for a long queue with an exponential repair time, and with a fixed one."""
    repairs = ("exponential(mean=1)", "deterministic(value=1)")
    for repair in repairs:  # a small queue first, so that the imports are not timed
        rpgt.solve(rpgt.Model(*workloads.queue(300), clocks={"g": repair}))
    models = [rpgt.Model(*workloads.queue(20_000), clocks={"g": repair}) for repair in repairs]
    seconds, solutions = zip(*(median(partial(rpgt.solve, model), 1) for model in models))
    agree([solution["busy"] for solution in solutions], 0.999)  # the load, as hardly a failure is turned away
    return seconds


def queue():
    exponential_seconds, fixed_seconds = _median_of_rounds(_queue_round, 3)
    row("solve, queue(20,000), fixed repair", fixed_seconds, "exponential repair", exponential_seconds, 1 / 3)
