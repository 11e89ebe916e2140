"""Timing, and the rows of the benchmark's table."""

import math
import multiprocessing
import os
import statistics
import sys
import time

import numpy as np

PATIENCE = 60
missed = []


def median(work, repeats=5):
    """(the median seconds, the result)."""
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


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
