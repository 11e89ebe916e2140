"""The one place that reads users' files from disk, and turns their bytes into text."""

import codecs
import io
import unicodedata
import zipfile
from contextlib import suppress
from pathlib import Path

from rpgt import limits
from rpgt.errors import LimitError, RPGTError, warn

# These are the kinds of workbook that can be read. Callers use them to choose between the workbook and text readers.
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xltm")
_OTHER_SPREADSHEET_SUFFIXES = (".xls", ".xlt", ".xlsb", ".ods", ".ots", ".fods", ".numbers")
_SAVE_AS_XLSX = 'open it in your spreadsheet program, and save it as "Excel Workbook (.xlsx)"'

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# In UTF-16, every other byte of ASCII text is zero, whereas UTF-8 has no zeros. A file with no byte-order mark is taken
# for UTF-16 if the zeros at even or at odd offsets exceed this fraction of a sample. Both values are rules of thumb.
_ZERO_FRACTION_OF_UTF16 = 1 / 8
_SAMPLE_BYTES = 400

_ZIP_SIGNATURE = b"PK"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # begins .xls files, and .xlsx files that have a password
_DECLARATION_BYTES = 4096  # ample for the opening tag of an XML file, which names its dialect


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, unless it is larger than the limit."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise RPGTError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > limits.FILE_BYTES:
        raise LimitError(f"{path}: larger than {limits.FILE_BYTES // 10**6} MB; build such a model with rpgt.Model")
    return content


def refuse_other_spreadsheet_suffixes(suffix: str, file: str) -> None:
    """Raise an error if the suffix is that of a kind of spreadsheet that cannot be read."""
    if suffix.lower() in _OTHER_SPREADSHEET_SUFFIXES:
        raise RPGTError(f"{file}: {suffix} files cannot be read; {_SAVE_AS_XLSX}")


def refuse_other_spreadsheets(content: bytes, file: str, expect_workbook: bool = False) -> None:
    """Raise an error if the content is a kind of spreadsheet that cannot be read, whatever the file's suffix says.

    `expect_workbook` is false if the file's name says that it is text, as a name that ends in .csv does. An ordinary
    .xlsx workbook is then misnamed, and is refused too.
    """
    part_names: list[str] = []
    declaration = b""  # the start of the part of the archive that says what kind of document it is
    if content.startswith(_ZIP_SIGNATURE):
        with suppress(Exception):  # a damaged archive surfaces as any of a dozen errors, and is then of no known kind
            archive = zipfile.ZipFile(io.BytesIO(content))
            part_names = archive.namelist()
            declaring_part = "mimetype" if "mimetype" in part_names else "xl/workbook.xml"
            declaration = archive.open(declaring_part).read(_DECLARATION_BYTES)

    if content.startswith(_OLD_OFFICE_SIGNATURE):
        kind = "an Excel 97-2003 workbook (.xls), or one with a password"
    elif "xl/workbook.bin" in part_names:
        kind = "a binary workbook (.xlsb)"
    elif b"opendocument" in declaration:
        kind = "an OpenDocument file (.ods)"
    elif b"purl.oclc.org/ooxml" in declaration:
        kind = "a Strict Open XML workbook"
    elif declaration and not expect_workbook:
        raise RPGTError(f"{file}: this is an Excel workbook; change the end of its name to .xlsx")
    else:
        return
    raise RPGTError(f"{file}: this is {kind}, which cannot be read; {_SAVE_AS_XLSX}")


def _detected_encoding(content: bytes) -> str:
    """Return the encoding that a byte-order mark or the pattern of zero bytes shows, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES]
    zeros_at_even_offsets = sample[0::2].count(0)
    zeros_at_odd_offsets = sample[1::2].count(0)
    if max(zeros_at_even_offsets, zeros_at_odd_offsets) <= _ZERO_FRACTION_OF_UTF16 * len(sample):
        return "utf-8"
    return "utf-16-le" if zeros_at_odd_offsets > zeros_at_even_offsets else "utf-16-be"


def _decoded(content: bytes, path: Path, encoding: str | None) -> str:
    chosen = encoding or _detected_encoding(content)
    try:
        return content.decode(chosen)
    except (LookupError, TypeError):  # no encoding has this name, or the name is not text
        raise RPGTError(f"unknown encoding {encoding!r}; Windows code pages have names such as cp1252") from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
    if encoding or chosen != "utf-8":
        raise RPGTError(f"{path}:{line}: this is not {chosen.removesuffix('-sig')} text; save the file as UTF-8")
    warn(
        f"{path}:{line}: not UTF-8, so read as Western European (cp1252); if letters look wrong, save it as "
        "UTF-8 or give its encoding (--encoding cp1253 for Greek)"
    )
    return content.decode("cp1252", errors="replace")


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file's text, with Unix line ends, and with ordinary spaces in place of no-break spaces.

    Without an `encoding`, a file that is not Unicode is read as Windows-1252, with a warning.
    """
    content = read_bytes(path)
    refuse_other_spreadsheets(content, str(path))
    text = _decoded(content, path, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and the end-of-file mark of DOS
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\xa0", " ")  # the no-break space
    return unicodedata.normalize("NFC", text)  # so that é is the same name whether it is one code point or two
