"""A document as one HTML file that needs no network and runs no script.

Maths becomes MathML, which browsers show by themselves, and pictures are embedded as SVG. A document is a list of
blocks, and the text of a block is a *line*: a list of *runs*, each a plain string or a piece of `Math`. Plain strings
are always escaped.
"""

import base64
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from html import escape, unescape

from latex2mathml.converter import convert

from rpgt.documents import page_fit
from rpgt.documents.document import (
    Block,
    Equation,
    Heading,
    Line,
    Math,
    Numbered,
    Paragraph,
    Picture,
    Reference,
    Run,
    Table,
    anchor,
    caption_with_number,
    plain,
    runs,
    with_minus,
)

# A function by which a caller supplies the HTML for some runs. It returns None for a run that is written as usual.
# The app uses one to turn the paths in a table into buttons.
CustomMarkup = Callable[[Run], str | None]

_STYLE = """
body { max-width: 46em; margin: 2em auto; padding: 0 1em; font: 17px/1.45 Cambria, "STIX Two Text", Georgia, serif; }
h1 { text-align: center; font-size: 1.6em; } h2 { margin-top: 1.6em; }
h2, h3, .caption { break-after: avoid; } p, td, h1 { overflow-wrap: break-word; }
math { font-family: "Cambria Math", "STIX Two Math", "Latin Modern Math", math; }
td math, .equation math { math-style: normal; }
.equation { margin: 0.6em 0 0.6em 1.5em; } .equation div { padding: 0.25em 0; }
@media screen { .equation, .table { overflow: auto hidden; } }
table { border-collapse: collapse; margin: 1em auto; border-top: 2px solid; border-bottom: 2px solid; }
th { border-bottom: 1px solid; } th, td { padding: 0.25em 0.6em; text-align: left; }
.caption { text-align: center; margin: 1em 0 -0.6em; }
.number { float: right; padding-top: 0.4em; } a { color: inherit; text-decoration: none; }
figure, table.short, tr.short { break-inside: avoid; } thead { break-after: avoid; }
figure { margin: 1em 0; text-align: center; } img { max-width: 100%; }
"""

_MATHML_NAMESPACE = ' xmlns="http://www.w3.org/1998/Math/MathML"'  # HTML does not need it

# A MathML element in a font other than the upright one, such as <mi mathvariant="bold">A, up to the end of its text.
_ELEMENT_WITH_VARIANT = re.compile(
    r"""
    < (?P<tag>\w+) (?P<attributes_before>[^<>]*?)
    \ mathvariant="(?!normal)(?P<variant>[-a-z]+)"
    (?P<attributes_after>[^<>]*) >
    (?P<text>[^<]*)
    """,
    re.VERBOSE,
)


# Maths


def _styled_letter(letter: str, variant: str) -> str:
    """Return the Unicode character for a letter in a variant such as "bold", or the letter itself if there is none.

    The character is looked up by name: LATIN CAPITAL LETTER A in bold is MATHEMATICAL BOLD CAPITAL A. A few that were
    in Unicode before the rest lack the first word, as SCRIPT CAPITAL B does, and the italic h has a name of its own.
    """
    short_name = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(letter, ""))
    for prefix in ("MATHEMATICAL ", ""):
        with suppress(KeyError):
            return unicodedata.lookup(f"{prefix}{variant.upper()} {short_name}")
    if letter == "h" and variant == "italic":
        return "\N{PLANCK CONSTANT}"
    return letter


def _with_styled_letters(element: re.Match[str]) -> str:
    letters = "".join(_styled_letter(letter, element["variant"]) for letter in unescape(element["text"]))
    return f"<{element['tag']}{element['attributes_before']}{element['attributes_after']}>{escape(letters)}"


def mathml(tex: str) -> str:
    """Convert TeX to MathML.

    Chromium ignores the attribute `mathvariant` unless it asks for upright letters. Bold, script and other letters are
    therefore replaced by the Unicode characters that have those shapes.
    """
    markup = convert(tex).replace(_MATHML_NAMESPACE, "")
    return _ELEMENT_WITH_VARIANT.sub(_with_styled_letters, markup)


# Lines


def _run(run: Run, custom: CustomMarkup | None) -> str:
    custom_html = custom(run) if custom else None
    if custom_html:
        return custom_html
    if isinstance(run, Reference):
        return f'<a href="#{anchor(run.block)}">{run}</a>'
    if isinstance(run, Math):
        return mathml(run.tex)
    return escape(with_minus(run))


def inline(line: Line, custom: CustomMarkup | None = None) -> str:
    """Return a line as HTML. `custom` may supply the HTML for some of its runs."""
    return "".join(_run(run, custom) for run in runs(line))


# Blocks


def _id_attribute(block: Numbered) -> str:
    """Return the attribute to which references link, or nothing if the block has no number."""
    return f' id="{anchor(block)}"' if block.number else ""


def _equation(block: Equation) -> str:
    number = f'<span class="number">({block.number})</span>' if block.number else ""
    lines = "".join(f"<div>{mathml(line)}</div>" for line in block.lines)
    return f'<div class="equation"{_id_attribute(block)}>{number}{lines}</div>'


def _class_if_short(is_short: bool) -> str:
    """Return the attribute that keeps a table or a row on one printed page."""
    return ' class="short"' if is_short else ""


def _table_row(cells: Sequence[Line], height: int, tag: str, custom: CustomMarkup | None) -> str:
    content = "".join(f"<{tag}>{inline(cell, custom)}</{tag}>" for cell in cells)
    return f"<tr{_class_if_short(height <= page_fit.SHORT_ROW_LINES)}>{content}</tr>"


def _table(block: Table, custom: CustomMarkup | None) -> str:
    caption = f'<p class="caption"{_id_attribute(block)}>{inline(caption_with_number(block))}</p>'
    header_height, *heights = page_fit.row_heights(block)
    is_short = header_height + sum(heights) <= page_fit.SHORT_TABLE_LINES
    start = f'{caption}<div class="table"><table{_class_if_short(is_short)}>'
    header = f"<thead>{_table_row(block.header, header_height, 'th', custom)}</thead>"  # printed on every page
    rows = [_table_row(row, height, "td", custom) for row, height in zip(block.rows, heights)]
    return "\n".join([start, header, *rows, "</table></div>"])


def _picture(block: Picture) -> str:
    from rpgt.documents.fonts import figure_bytes  # this imports matplotlib, which is slow to load

    svg_in_base64 = base64.b64encode(figure_bytes(block.figure(), ".svg")).decode()
    image = f'<img alt="{escape(plain(block.caption))}" src="data:image/svg+xml;base64,{svg_in_base64}">'
    caption = f"<figcaption>{inline(caption_with_number(block))}</figcaption>"
    return f"<figure{_id_attribute(block)}>{image}\n{caption}</figure>"


def _elements(blocks: list[Block], custom: CustomMarkup | None) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Heading):
            tag = f"h{block.level + 1}"
            yield f"<{tag}>{inline(block.text)}</{tag}>"
        elif isinstance(block, Paragraph):
            yield f"<p>{inline(block.text)}</p>"
        elif isinstance(block, Equation):
            yield _equation(block)
        elif isinstance(block, Table):
            yield _table(block, custom)
        else:
            yield _picture(block)


def fragment(blocks: list[Block], custom: CustomMarkup | None = None) -> str:
    """Return the HTML of some blocks, for a page that is made elsewhere. `custom` applies to the cells of tables."""
    return "\n".join(_elements(blocks, custom))


def document(blocks: list[Block]) -> str:
    """Return a whole HTML file, whose title is its first heading."""
    headings = [block for block in blocks if isinstance(block, Heading)]
    title = plain(headings[0].text) if headings else "rpgt"
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    )
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{fragment(blocks)}\n</body></html>\n'
