"""Text in matplotlib figures: the choice of fonts, the size of a piece of text, and a figure as the bytes of a file.

A *run* is a plain string or a piece of `Math`, which has both a TeX and a plain-text spelling. Maths is drawn by
mathtext, matplotlib's built-in subset of TeX, so no TeX installation is needed. Sizes are in points (1/72 inch).
"""

import io
import re
import warnings
from functools import cache, lru_cache
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties
from matplotlib.textpath import text_to_path

from rpgt.documents.document import Math, Run, plain
from rpgt.errors import warn

SERIF = "STIXGeneral"  # a Times-like font that comes with matplotlib, so it is the same on every computer
_REGULAR_WEIGHT = 400  # on the scale of font weights, on which bold is 700
_CACHED_RUNS = 4096  # the layout of a diagram measures the same labels many times

# Text is given slightly more room than its outlines take. These allowances are empirical.
WIDTH_ALLOWANCE = 1.04  # a factor
_SIDE_MARGIN = 1  # points, for both sides together
_LEAST_ASCENT = 0.8  # as a fraction of the font size, so that lines are evenly spaced whatever their letters
_LEAST_DESCENT = 0.28

_MOST_PIXELS = 6000  # along the longer side of a picture; this bounds the memory that a very large diagram takes
_PNG_COMPRESSION = 3  # on zlib's scale of 0 to 9: quicker than the default of 6, for a somewhat larger file

# These entries of a file's metadata are left out, because they would differ from one run or installation to another.
_OMITTED_METADATA = {".svg": ("Date", "Creator"), ".pdf": ("CreationDate",), ".png": ()}

_BLANK_BASE_OF_SCRIPT = re.compile(
    r"""
    (?<![\^_])                      # a group that is not itself a subscript or superscript,
    \{ (?:\\[,;\ ]|\\quad|\s)+ \}   # holds nothing but spaces,
    (?=[\^_])                       # and is followed by a subscript or superscript
    """,
    re.VERBOSE,
)


# Fonts


@cache
def _code_points_in(font_file: str) -> frozenset[int]:
    """Return the characters that a font can draw. A font that is unreadable, or holds only bitmaps, has none."""
    try:
        face = font_manager.get_font(font_file)
        return frozenset(face.get_charmap()) if face.scalable else frozenset()
    except (OSError, RuntimeError):
        return frozenset()


def _preference(entry: FontEntry) -> tuple[bool, bool, str]:
    """Return a key that sorts the default font first, then other serif fonts, then the rest by name."""
    return entry.name != SERIF, "Serif" not in entry.name, entry.name


@cache
def family_with(letter: str, systemwide: bool = False) -> str | None:
    """Return the name of an installed font that has this letter, or None.

    With `systemwide`, the fonts that come with matplotlib are ignored, because other programs cannot find them.
    """
    for entry in sorted(font_manager.fontManager.ttflist, key=_preference):
        if entry.style != "normal" or entry.weight != _REGULAR_WEIGHT:
            continue
        if systemwide and entry.fname.startswith(matplotlib.get_data_path()):
            continue
        if "Last Resort" in entry.name:  # this font has every letter, but only as a placeholder box
            continue
        if ord(letter) in _code_points_in(entry.fname):
            return entry.name
    return None


def font(text: str, size: float, bold: bool = False) -> FontProperties:
    """Return the default font, with whatever fallback fonts are needed for the letters of this text."""
    fallbacks = [family_with(letter) for letter in text if not letter.isascii()]
    if None in fallbacks:
        warn(f"no installed font has all the letters of {text!r}; install one, or use the TikZ or DOT output")
    families = list(dict.fromkeys([SERIF, *filter(None, fallbacks)]))  # without repeats, in order
    # A fallback font was chosen for its regular weight, and may have no bold one.
    weight = "bold" if bold and families == [SERIF] else "normal"
    return FontProperties(family=families, size=size, weight=weight, math_fontfamily="stix")


# Runs of text and maths


@lru_cache(maxsize=_CACHED_RUNS)
def _as_mathtext(tex: str) -> str | None:
    """Translate TeX into mathtext, or return None if mathtext cannot draw it."""
    mathtext = f"${tex}$".replace(r"\&", r"\text{&}")
    mathtext = _BLANK_BASE_OF_SCRIPT.sub("{}", mathtext)  # mathtext cannot attach a script to a space
    if not mathtext.isascii():
        return None  # mathtext has no fallback fonts

    # The only way to learn whether mathtext accepts a formula is to lay it out, at any size.
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            width, _, _ = text_to_path.get_text_width_height_descent(mathtext, font("", size=10), True)
    except (ValueError, AttributeError, IndexError, RecursionError):
        return None
    return mathtext if width else None


def text_options(run: Run, size: float, bold: bool = False) -> dict[str, Any]:
    """Return the keyword arguments of a matplotlib `Text` that shows a run.

    Maths that mathtext cannot draw is shown in its plain-text spelling. Dollar signs in plain text stay dollar signs.
    """
    mathtext = _as_mathtext(run.tex) if isinstance(run, Math) else None
    text = mathtext or plain(run)
    return {"text": text, "fontproperties": font(text, size, bold), "parse_math": bool(mathtext), "usetex": False}


class TextExtent(NamedTuple):
    """The room that a run needs, in points."""

    width: float
    ascent: float  # above the baseline
    descent: float  # below the baseline


@lru_cache(maxsize=_CACHED_RUNS)
def extent(run: Run, size: float, bold: bool = False) -> TextExtent:
    """Measure a run as matplotlib will draw it, with a small margin."""
    options = text_options(run, size, bold)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # `font` has warned of any missing letter
        width, height, descent = text_to_path.get_text_width_height_descent(
            options["text"], options["fontproperties"], options["parse_math"]
        )
    return TextExtent(
        width=width * WIDTH_ALLOWANCE + _SIDE_MARGIN,
        ascent=max(height - descent, _LEAST_ASCENT * size),
        descent=max(descent, _LEAST_DESCENT * size),
    )


# Figures


def figure_bytes(figure: Figure, suffix: str, dpi: float = 300) -> bytes:
    """Return the content of a .png, .svg or .pdf file that shows a figure. The same figure gives the same bytes."""
    options: dict[str, Any] = {
        "format": suffix.removeprefix("."),
        "dpi": min(dpi, _MOST_PIXELS / max(figure.get_size_inches())),
        "metadata": dict.fromkeys(_OMITTED_METADATA[suffix], None),
        "facecolor": "white",
    }
    if suffix == ".png":
        options["pil_kwargs"] = {"compress_level": _PNG_COMPRESSION}

    fixed_svg_identifiers: Any = {"svg.hashsalt": "rpgt"}  # without a salt, the identifiers in an SVG file are random
    buffer = io.BytesIO()
    with matplotlib.rc_context(fixed_svg_identifiers), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `font` has warned of it, and said what to do
        figure.savefig(buffer, **options)
    return buffer.getvalue()
