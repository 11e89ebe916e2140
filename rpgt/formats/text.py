"""Bytes to text and back: the one place that reads users' files, and the one that writes them."""

import codecs
import os
import secrets
import shutil
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rpgt import limits
from rpgt.errors import LimitError, RPGTError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise RPGTError(f"a file name is needed, not {path!r}")
    return Path(path)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise RPGTError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path}: larger than {limits.FILE_BYTES // 10**6} MB; build such a model with rpgt.Model")
    return data


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    return "utf-8" if 8 * max(even, odd) <= len(data[:400]) else "utf-16-le" if odd > even else "utf-16-be"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, with plain line ends and spaces. What is not Unicode is read as Windows-1252, with a warning."""
    data = read_bytes(path)
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise RPGTError(f"unknown encoding {encoding!r}; Windows code pages have names such as cp1252") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        if encoding or chosen != "utf-8":
            raise RPGTError(f"{path}:{line}: this is not {chosen} text; save the file as UTF-8") from None
        text = data.decode("cp1252", errors="replace")
        warn(
            f"{path}:{line}: not UTF-8, so read as Western European (cp1252); if letters look wrong, save it as "
            "UTF-8 or give its encoding (--encoding cp1253 for Greek)"
        )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def suffix_of(path: Path, known: Iterable[str], what: str) -> str:
    if path.suffix.lower() not in known:
        raise RPGTError(f"{path}: the name must end in one of {', '.join(known)} for {what}")
    return path.suffix.lower()


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write each file beside its place, then move them all in, so that a failure leaves the old files whole."""
    drafts: dict[Path, Path] = {}
    path = None
    try:
        for path, content in contents.items():
            target = path.resolve()
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                raise OSError(0, "it is read-only, or not a file")
            drafts[target] = draft = target.with_name(f".{secrets.token_hex(6)}.part")
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        hint = "; if it is open in Word or Excel, close it" if isinstance(error, PermissionError) else ""
        raise RPGTError(f"{path}: cannot be written: {error.strerror or error}{hint}") from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
