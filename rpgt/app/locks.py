"""Locks on files, which let several servers share one folder. The system frees a lock when its process ends."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

# A server holds the recovery file's lock for milliseconds, so one that holds it this long has been suspended.
_MOST_WAIT_SECONDS = 5
_RETRY_SECONDS = 0.01


def try_lock(path: Path) -> BinaryIO | None:
    """Lock a file and return it, or return None if it is locked already. It stays locked until it is closed."""
    file = path.open("ab")
    # Some network drives have no locks at all. It is better to keep the work there without a lock than not to keep it.
    with suppress(OSError):
        try:
            if sys.platform == "win32":
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            file.close()
            return None
    return file


def wait_for_lock(path: Path) -> BinaryIO:
    """Lock a file as soon as it is free, and return it. It stays locked until it is closed."""
    deadline = time.monotonic() + _MOST_WAIT_SECONDS
    while time.monotonic() < deadline:
        if file := try_lock(path):
            return file
        time.sleep(_RETRY_SECONDS)
    raise TimeoutError(0, "another rpgt is using it")
