"""Worker processes. A lane does one job at a time, and ends a job that is superseded, cancelled or abandoned."""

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

_GRACE = 1.5  # seconds; it is quicker to wait this long for a job that is no longer wanted than to start a new worker


def guarded(work: Callable[[], Reply]) -> Reply:
    """The reply with its warnings, or the error."""
    with warnings.catch_warnings(record=True, action="always", category=RPGTWarning) as caught:
        try:
            reply = work()
        except RPGTError as error:
            reply = {"error": str(error), "missing": isinstance(error, MissingValueError)}
        except Exception as error:  # the page must go on, and say so
            traceback.print_exc()
            reply = {"error": f"rpgt itself has failed here ({type(error).__name__}); the terminal has the details"}
    said = (str(warning.message) for warning in caught or () if issubclass(warning.category, RPGTWarning))
    return reply | {"warnings": list(dict.fromkeys(said))}


def _end_with(parent: BaseProcess) -> None:
    parent.join()
    os._exit(0)


def _serve(pipe: Connection, modules: tuple[str, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["MPLBACKEND"] = "Agg"
    threading.Thread(target=_end_with, args=(multiprocessing.parent_process(),), daemon=True).start()
    for module in modules:
        import_module(module)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_done(*pipe.recv()))


def _done(job: str, request: Reply, folder: str) -> Reply:
    module, _, name = job.rpartition(".")
    reply = guarded(lambda: getattr(import_module(f"rpgt.app.{module}"), name)(request, Path(folder)))
    reply["warnings"] = [message.replace(folder + os.sep, "") for message in reply["warnings"]]
    return reply | ({"error": reply["error"].replace(folder + os.sep, "")} if "error" in reply else {})


class Lane:
    """`modules` are imported when the worker starts, ahead of its first job."""

    def __init__(self, *modules: str) -> None:
        self.modules, self.lock = modules, asyncio.Lock()
        self.process: BaseProcess | None = None
        self.latest, self.grace = 0, _GRACE

    def start(self) -> None:
        if not (self.process and self.process.is_alive()):
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self.process = context.Process(target=_serve, args=(theirs, self.modules), daemon=True)
            self.process.start()
            self.born = time.monotonic()
            theirs.close()

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.join()
            self.process = None

    def cancel(self) -> None:
        self.latest, self.grace = self.latest + 1, 0.0

    def _wait(self, is_wanted: Callable[[], bool], job: str, request: Reply) -> Reply:
        folder, began = tempfile.mkdtemp(prefix="rpgt-"), time.monotonic()
        try:
            self.start()
            self.pipe.send((job, request, folder))
            while not self.pipe.poll(0.05):
                if not is_wanted() and time.monotonic() > max(began, self.born + 2 * self.grace) + self.grace:
                    self.stop()
                    return {"cancelled": True}
            reply: Reply = self.pipe.recv()
            return reply
        except (EOFError, OSError):
            self.stop()
            return {"error": "the work stopped before its end, perhaps for want of memory"}
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    async def run(self, job: str, request: Reply, is_abandoned: Callable[[], bool]) -> Reply:
        """`is_abandoned` tells whether the page has stopped waiting for the reply."""
        self.latest, self.grace = (ticket := self.latest + 1), _GRACE

        def is_wanted() -> bool:
            return ticket == self.latest and not is_abandoned()

        async with self.lock:
            if not is_wanted():
                return {"cancelled": True}
            return await asyncio.to_thread(self._wait, is_wanted, job, request)
