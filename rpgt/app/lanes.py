"""The worker processes in which the app runs the engine.

A *lane* is one worker process that does one job at a time. The server keeps several, so that a long report does not
hold up the numbers. A computation cannot be interrupted inside its process. So when a job is no longer wanted, because
a newer one has come or the page has cancelled it, the worker is killed, and the next job starts a new one.
"""

import asyncio
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

from rpgt.app.storage import Reply
from rpgt.errors import MissingValueError, RPGTError, RPGTWarning

# A job that is no longer wanted may run for this long, because starting a new worker would take longer.
_GRACE_SECONDS = 1.5
_POLL_SECONDS = 0.05


def guarded(work: Callable[[], Reply]) -> Reply:
    """Do some work, and return its reply or its error, together with the warnings that it issued."""
    with warnings.catch_warnings(record=True, action="always", category=RPGTWarning) as caught:
        try:
            reply = work()
        except RPGTError as error:
            reply = {"error": str(error), "missing": isinstance(error, MissingValueError)}
        except Exception as error:  # a fault in rpgt itself, which must not leave the page waiting
            traceback.print_exc()
            reply = {"error": f"rpgt itself has failed here ({type(error).__name__}); the terminal has the details"}
    messages = [str(warning.message) for warning in caught or () if issubclass(warning.category, RPGTWarning)]
    return reply | {"warnings": list(dict.fromkeys(messages))}


def _exit_with(parent: BaseProcess) -> None:
    """End this worker as soon as the server has ended, even if the server was killed."""
    parent.join()
    os._exit(0)


def _run_worker(pipe: Connection, modules: tuple[str, ...]) -> None:
    """Do the jobs that come through the pipe, until it is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then stops its workers
    os.environ["MPLBACKEND"] = "Agg"  # matplotlib must open no window
    threading.Thread(target=_exit_with, args=(multiprocessing.parent_process(),), daemon=True).start()
    for module in modules:
        import_module(module)
    with suppress(EOFError, OSError):
        while True:
            job, request, folder = pipe.recv()
            pipe.send(_run_job(job, request, folder))


def _run_job(job: str, request: Reply, folder: str) -> Reply:
    """Call a function of this package, named as in "jobs.numbers", with a request and a scratch folder."""
    module, _, function = job.rpartition(".")
    reply = guarded(lambda: getattr(import_module(f"rpgt.app.{module}"), function)(request, Path(folder)))

    # The user has never seen the scratch folder, so messages name its files without it.
    folder_prefix = folder + os.sep
    reply["warnings"] = [message.replace(folder_prefix, "") for message in reply["warnings"]]
    if "error" in reply:
        reply["error"] = reply["error"].replace(folder_prefix, "")
    return reply


class Lane:
    """One worker process, as the server sees it. It imports `modules` when it starts, ahead of its first job."""

    def __init__(self, *modules: str) -> None:
        self.modules = modules
        self.lock = asyncio.Lock()
        self.process: BaseProcess | None = None
        self.latest_ticket = 0  # each job takes the next number, and only the job with the latest one is wanted
        self.grace_seconds = _GRACE_SECONDS

    def start(self) -> None:
        """Start the worker, unless it is running."""
        if self.process and self.process.is_alive():
            return
        context = multiprocessing.get_context("spawn")
        self.pipe, workers_end = context.Pipe()
        self.process = context.Process(target=_run_worker, args=(workers_end, self.modules), daemon=True)
        self.process.start()
        self.started_at = time.monotonic()
        workers_end.close()

    def stop(self) -> None:
        """Kill the worker, and wait until it has ended."""
        if self.process:
            self.process.kill()
            self.process.join()
            self.process = None

    def cancel(self) -> None:
        """Have the present job ended at once."""
        self.latest_ticket += 1
        self.grace_seconds = 0.0

    async def run(self, job: str, request: Reply, is_abandoned: Callable[[], bool]) -> Reply:
        """Run a job in place of any earlier one. `is_abandoned` tells whether the page has stopped waiting for it."""
        self.latest_ticket += 1
        self.grace_seconds = _GRACE_SECONDS
        ticket = self.latest_ticket

        def is_wanted() -> bool:
            return ticket == self.latest_ticket and not is_abandoned()

        async with self.lock:
            if not is_wanted():
                return {"cancelled": True}
            return await asyncio.to_thread(self._send_and_wait, job, request, is_wanted)

    def _send_and_wait(self, job: str, request: Reply, is_wanted: Callable[[], bool]) -> Reply:
        folder = tempfile.mkdtemp(prefix="rpgt-")
        sent_at = time.monotonic()
        try:
            self.start()
            self.pipe.send((job, request, folder))
            while not self.pipe.poll(_POLL_SECONDS):
                if not is_wanted() and self._grace_is_over(sent_at):
                    self.stop()
                    return {"cancelled": True}
            reply: Reply = self.pipe.recv()
            return reply
        except (EOFError, OSError):
            self.stop()
            return {"error": "the work stopped before its end, perhaps for want of memory"}
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _grace_is_over(self, sent_at: float) -> bool:
        """Return whether a job has had its time. A new worker first gets twice that time for its imports."""
        ready_at = self.started_at + 2 * self.grace_seconds
        return time.monotonic() > max(sent_at, ready_at) + self.grace_seconds
