"""Text for matplotlib: fonts that have its letters, its size, and figures as bytes."""

import io
import re
import warnings
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from rpgt.documents.document import Math, plain
from rpgt.errors import warn

SERIF = "STIXGeneral"


@cache
def _letters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        if (face := font_manager.get_font(path)).scalable:
            return frozenset(face.get_charmap())
    return frozenset()


@cache
def family_with(letter: str, systemwide: bool = False) -> str | None:
    """An installed font that has this letter; if `systemwide`, not one that only matplotlib can find."""
    usual = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    usual = [font for font in usual if not (systemwide and font.fname.startswith(matplotlib.get_data_path()))]
    usual.sort(key=lambda font: (font.name != SERIF, "Serif" not in font.name, font.name))
    return next((f.name for f in usual if "Last Resort" not in f.name and ord(letter) in _letters(f.fname)), None)


def font(text: str, size: float, bold: bool = False) -> FontProperties:
    families = [family_with(letter) for letter in text if not letter.isascii()]
    if None in families:
        warn(f"no installed font has all the letters of {text!r}; install one, or use the TikZ or DOT output")
    names = list(dict.fromkeys([SERIF, *filter(None, families)]))
    return FontProperties(
        family=names, size=size, weight="bold" if bold and len(names) == 1 else "normal", math_fontfamily="stix"
    )


@lru_cache(maxsize=4096)
def _mathtext(tex: str) -> str | None:
    """Maths in matplotlib's dialect, or None if that cannot say it."""
    text = f"${tex}$".replace(r"\&", r"\text{&}")
    text = re.sub(r"(?<![\^_])\{(?:\\[,; ]|\\quad|\s)+\}(?=[\^_])", "{}", text)  # a script cannot hang on a space
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return text if text.isascii() and _measured(text, font("", 10), True)[0] else None
    except (ValueError, AttributeError, IndexError, RecursionError):
        return None


def _measured(text: str, properties: FontProperties, maths: bool) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, properties, maths)


def text_options(run: str | Math, size: float, bold: bool = False) -> dict[str, Any]:
    """The arguments for a matplotlib Text. Maths in other scripts is shown as text, since only text can change font."""
    maths = _mathtext(run.tex) if isinstance(run, Math) else None
    text = maths or plain(run)
    return {"text": text, "fontproperties": font(text, size, bold), "parse_math": bool(maths), "usetex": False}


@lru_cache(maxsize=4096)
def extent(run: str | Math, size: float, bold: bool = False) -> tuple[float, float, float]:
    """Width, height above the baseline and depth below it, in points."""
    options = text_options(run, size, bold)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        wide, high, deep = _measured(options["text"], options["fontproperties"], options["parse_math"])
    return wide * 1.04 + 1, max(high - deep, 0.8 * size), max(deep, 0.28 * size)


def figure_bytes(figure: Figure, suffix: str, dpi: float = 300) -> bytes:
    """The same figure always gives the same bytes."""
    stamps = {".svg": {"Date": None, "Creator": None}, ".pdf": {"CreationDate": None}, ".png": {}}[suffix]
    settings: Any = {"svg.hashsalt": "rpgt"}
    quick: Any = {"pil_kwargs": {"compress_level": 3}} if suffix == ".png" else {}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        dpi = min(dpi, 6000 / max(figure.get_size_inches()))
        figure.savefig(buffer := io.BytesIO(), format=suffix[1:], dpi=dpi, metadata=stamps, facecolor="white", **quick)
    return buffer.getvalue()
