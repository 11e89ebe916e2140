"""The model file that the app was started with."""

import codecs
import hashlib
from pathlib import Path

from rpgt.documents.files import write_files
from rpgt.formats.text import read_bytes, read_text
from rpgt.model.fields import Parsed

Reply = dict[str, Parsed]  # JSON for the page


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
