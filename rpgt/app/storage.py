"""The two files that the app may touch: the model that it was started with, and the recovery file."""

import codecs
import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from rpgt.documents.files import write_files
from rpgt.errors import RPGTError
from rpgt.formats.text import read_bytes, read_text
from rpgt.model.fields import Parsed

Reply = dict[str, Parsed]  # JSON for the page
_DRAFTS = 20


class ModelFile:
    """A `stamp` stands for the file's bytes, so that a page can tell whether they are still those that it read."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.encoding = path.absolute(), encoding

    def _bytes(self) -> bytes:
        return read_bytes(self.path) if self.path.exists() else b""

    def _stamp(self) -> str:
        return hashlib.sha256(self._bytes()).hexdigest()

    def read(self) -> Reply:
        stamp = self._stamp()  # first, so that a change in between counts as one made outside
        return {"name": self.path.name, "text": read_text(self.path, self.encoding), "stamp": stamp}

    def save(self, text: str, stamp: str, overwrite: bool) -> Reply:
        """As UTF-8, with the line ends and the byte order mark that the file had."""
        if stamp != self._stamp() and not overwrite:
            return {"conflict": True}
        old = self._bytes()
        mark = codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8)
        write_files({self.path: mark + (text.replace("\n", "\r\n") if b"\r\n" in old else text).encode()})
        self.encoding = None
        return {"stamp": self._stamp()}


class Recovery:
    """Unsaved work, by the name that its page gave it. A draft is tied to a file only while that file is served."""

    def __init__(self, served: ModelFile | None) -> None:
        self.path, self.served = user_data_path("rpgt", appauthor=False) / "recovery.json", served and str(served.path)

    def _drafts(self) -> dict[str, Reply]:
        with suppress(OSError, ValueError, AttributeError):
            found = json.loads(self.path.read_bytes())
            return {key: draft for key, draft in found.items() if {"name", "text", "file", "when"} <= draft.keys()}
        return {}

    def offers(self) -> list[Reply]:
        """The newest first."""
        return [
            draft | {"id": key, "stamp": draft.get("stamp") if draft["file"] == self.served else None}
            for key, draft in reversed(self._drafts().items())
        ]

    def keep(self, key: str, name: str, text: str | None, stamp: str | None) -> None:
        """With no text, the draft is dropped."""
        drafts = self._drafts()
        if drafts.pop(key, None) is None and text is None:
            return
        if text is not None:
            file = self.served if stamp else None
            drafts[key] = {"name": name, "text": text, "stamp": stamp, "file": file, "when": time.time()}
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise RPGTError(f"{self.path}: cannot be written: {error.strerror}") from None
        write_files({self.path: json.dumps(dict(list(drafts.items())[-_DRAFTS:]))})
