"""The recovery file, which holds the unsaved work of every tab of every server.

A draft is one piece of unsaved work. Its key is made afresh each time that a tab opens a model, so no tab ever writes
over the draft of another. While the tab is open, its server holds a lock for the draft, which is then "in use". Only
that tab can remove a draft that is in use.

A draft holds the model's name and text, and the time of the last edit. If it came from the file that the app was
started with, it also holds that file's path, and the stamp (a hash) of the bytes on which the work is based.
"""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rpgt.app.locks import try_lock, wait_for_lock
from rpgt.app.storage import ModelFile, Reply
from rpgt.documents.files import write_files
from rpgt.errors import RPGTError

_MOST_DRAFTS = 20  # The start page lists them all, and the file is rewritten at every edit.
_DRAFT_FIELDS = {"name", "text", "file", "when"}


def _is_draft(entry: object) -> bool:
    return isinstance(entry, dict) and entry.keys() >= _DRAFT_FIELDS


class Recovery:
    """The drafts in a data folder. A draft is tied to a model file only while that file is served."""

    def __init__(self, folder: Path, served: ModelFile | None) -> None:
        self.path = folder / "recovery.json"
        self.lock_folder = folder / "locks"
        self.served = str(served.path) if served else None
        self.locks: dict[str, BinaryIO] = {}

    def offers(self) -> list[Reply]:
        """Return the drafts that the start page offers, with the newest first."""
        drafts: dict[str, Reply] = {}
        in_use: set[str] = set()
        try:
            if self.path.exists():
                with self._exclusive():
                    drafts = self._read()
                    in_use = set(filter(self._is_in_use, drafts))
        except (RPGTError, OSError):
            # A folder that is full or read-only cannot be locked, but the work in it can still be recovered.
            with suppress(OSError):
                drafts = self._read()
        offers = []
        for key, draft in reversed(drafts.items()):
            stamp = draft.get("stamp") if draft["file"] == self.served else None
            offers.append(draft | {"id": key, "stamp": stamp, "in_use": key in in_use})
        return offers

    def keep(self, key: str, name: str, text: str, stamp: str | None) -> None:
        """Write a tab's draft, which is in use from now on."""
        with self._exclusive():
            drafts = self._read()
            if key not in self.locks:
                lock = try_lock(self._lock_path(key))
                if lock:
                    self.locks[key] = lock
            if key not in drafts:
                # A tab that was reloaded, or that recovered some work, begins with the text of an earlier draft.
                copies = [other for other, draft in drafts.items() if (draft["name"], draft["text"]) == (name, text)]
                self._remove_unused(drafts, copies)
            drafts.pop(key, None)  # The file is ordered by age, so the draft must go to its end.
            file = self.served if stamp else None
            drafts[key] = {"name": name, "text": text, "stamp": stamp, "file": file, "when": time.time()}
            self._remove_unused(drafts, list(drafts)[:-_MOST_DRAFTS])
            write_files({self.path: json.dumps(drafts)})

    def release(self, key: str) -> None:
        """Note that a draft's tab has closed, or has opened another model."""
        if lock := self.locks.pop(key, None):
            lock.close()

    def discard(self, key: str) -> None:
        """Remove a draft that is not in use."""
        if not self.path.exists():
            return
        with self._exclusive():
            drafts = self._read()
            if self._is_in_use(key):
                raise RPGTError("this work is open in another tab, so it was not discarded")
            if drafts.pop(key, None):
                write_files({self.path: json.dumps(drafts)})

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Make other servers wait, since two that read and then write at once would lose a draft."""
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.lock_folder.mkdir(exist_ok=True)
            with wait_for_lock(self.lock_folder / "recovery"):
                yield
        except OSError as error:
            raise RPGTError(f"{self.path}: cannot be written: {error.strerror}") from None

    def _read(self) -> dict[str, Reply]:
        if not self.path.exists():
            return {}
        with suppress(ValueError):
            entries = json.loads(self.path.read_bytes())
            if isinstance(entries, dict):
                return {key: entry for key, entry in entries.items() if _is_draft(entry)}
        # A damaged file may still hold work that a person can copy out, so it must not be written over.
        self.path.replace(self.path.with_name(f"recovery-damaged-{time.time_ns()}.json"))
        return {}

    def _lock_path(self, key: str) -> Path:
        # The key comes from a request, so it must not become part of a path.
        return self.lock_folder / hashlib.sha256(key.encode()).hexdigest()

    def _is_in_use(self, key: str) -> bool:
        if key in self.locks:
            return True
        path = self._lock_path(key)
        if not path.exists():
            return False
        lock = try_lock(path)
        if lock is None:
            return True
        lock.close()
        path.unlink()
        return False

    def _remove_unused(self, drafts: dict[str, Reply], keys: list[str]) -> None:
        for key in keys:
            if not self._is_in_use(key):
                del drafts[key]
