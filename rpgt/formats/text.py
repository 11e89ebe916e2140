"""Bytes to text: the one place that reads users' files."""

import codecs
import io
import unicodedata
import zipfile
from contextlib import suppress
from pathlib import Path

from rpgt import limits
from rpgt.errors import LimitError, RPGTError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SPREADSHEETS = (".xls", ".xlt", ".xlsb", ".ods", ".ots", ".fods", ".numbers")
SAVE_AS_XLSX = 'open it in your spreadsheet program, and save it as "Excel Workbook (.xlsx)"'


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise RPGTError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path}: larger than {limits.FILE_BYTES // 10**6} MB; build such a model with rpgt.Model")
    return data


def refuse_other_kinds(data: bytes, file: str, workbook: bool = False) -> None:
    """Name a spreadsheet that cannot be read, whatever its suffix says. If text is expected, none can."""
    kind, names, start = "", list[str](), b""
    with suppress(Exception):  # a damaged archive surfaces as any of a dozen errors, and is then of no kind
        archive = zipfile.ZipFile(io.BytesIO(data if data.startswith(b"PK") else b""))
        names = archive.namelist()
        start = archive.open("mimetype" if "mimetype" in names else "xl/workbook.xml").read(4096)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        kind = "an Excel 97-2003 workbook (.xls), or one with a password"
    elif "xl/workbook.bin" in names:
        kind = "a binary workbook (.xlsb)"
    elif b"opendocument" in start:
        kind = "an OpenDocument file (.ods)"
    elif b"purl.oclc.org/ooxml" in start:
        kind = "a Strict Open XML workbook"
    elif start and not workbook:
        raise RPGTError(f"{file}: this is an Excel workbook; change the end of its name to .xlsx")
    if kind:
        raise RPGTError(f"{file}: this is {kind}, which cannot be read; {SAVE_AS_XLSX}")


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    return "utf-8" if 8 * max(even, odd) <= len(data[:400]) else "utf-16-le" if odd > even else "utf-16-be"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, with plain line ends and spaces. What is not Unicode is read as Windows-1252, with a warning."""
    refuse_other_kinds(data := read_bytes(path), str(path))
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen)
    except (LookupError, TypeError):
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
