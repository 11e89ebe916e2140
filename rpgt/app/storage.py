"""The model file that the app was started with."""

import codecs
import hashlib
from pathlib import Path

from rpgt.documents.files import write_files
from rpgt.formats.text import read_bytes, read_text
from rpgt.model.fields import Parsed

Reply = dict[str, Parsed]  # a JSON object, which is a request from the page or a reply to it


class ModelFile:
    """A model file that other programs may change while the page edits it.

    A *stamp* is a hash of the file's bytes. The page sends back the stamp of what it read, so that a save can tell
    whether the file has been changed since.
    """

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path.absolute()
        self.encoding = encoding

    def _bytes(self) -> bytes:
        return read_bytes(self.path) if self.path.exists() else b""

    def _stamp(self) -> str:
        return hashlib.sha256(self._bytes()).hexdigest()

    def read(self) -> Reply:
        """Return the file's name, text and stamp."""
        stamp = self._stamp()  # taken before the text, so that a change in between is seen as a conflict later
        return {"name": self.path.name, "text": read_text(self.path, self.encoding), "stamp": stamp}

    def save(self, text: str, stamp: str, overwrite: bool) -> Reply:
        """Write the text as UTF-8, and return the new stamp, or a conflict if the file has changed since `stamp`.

        The file keeps its line ends and its byte order mark.
        """
        if stamp != self._stamp() and not overwrite:
            return {"conflict": True}
        old_bytes = self._bytes()
        if b"\r\n" in old_bytes:
            text = text.replace("\n", "\r\n")
        byte_order_mark = codecs.BOM_UTF8 if old_bytes.startswith(codecs.BOM_UTF8) else b""
        write_files({self.path: byte_order_mark + text.encode()})
        self.encoding = None  # the file is UTF-8 now, whatever it was before
        return {"stamp": self._stamp()}
