"""The program `rpgt`. Results go to standard output, and warnings and errors go to standard error."""

import atexit
import codecs
import gc
import io
import sys

from rpgt.documents.greek import GREEK

# Imports create many objects and almost no garbage, so Python's usual frequent collections only slow the start. These
# thresholds make collections rare. Their sizes are empirical.
_GARBAGE_COLLECTION_THRESHOLDS = (300_000, 20, 20)

_SIGNS_IN_ASCII = {
    "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "′": "'", "’": "'", "µ": "mu", "…": "...", "≥": ">=", "≤": "<=",
}  # fmt: skip
_SUBSCRIPTS_IN_ASCII = dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
_ASCII_SPELLINGS = str.maketrans(GREEK | _SIGNS_IN_ASCII | _SUBSCRIPTS_IN_ASCII)


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    """Return the bytes for some characters that ASCII lacks, and the position at which encoding is to go on.

    This is an error handler for `codecs`. Signs and Greek letters are spelt out, and other scripts become UTF-8.
    """
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    return characters.translate(_ASCII_SPELLINGS).encode(errors="backslashreplace"), error.end


def _make_output_safe() -> None:
    """Set up standard output and standard error so that no character can crash the program or be misread.

    Windows reads a pipe or a file in one of several code pages, and only ASCII is the same in all of them. So a stream
    that is neither a terminal nor Unicode is written in ASCII as far as possible.
    """
    codecs.register_error("spelt-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty() or stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="backslashreplace")
        else:
            stream.reconfigure(encoding="ascii", errors="spelt-out")


def main() -> None:
    """Run the program."""
    gc.set_threshold(*_GARBAGE_COLLECTION_THRESHOLDS)
    atexit.register(gc.freeze)  # spares Python a last search for garbage as it exits
    _make_output_safe()

    from rpgt.cli.commands import cli  # imported only now, so that the thresholds apply to its imports too

    # On Windows, click would otherwise expand an argument such as "2*lambda" as a pattern of file names.
    cli(prog_name="rpgt", windows_expand_args=False)
