"""A document as one HTML file that needs no network and runs no script: MathML, and pictures inside it."""

import base64
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from html import escape, unescape

from latex2mathml.converter import convert

from rpgt.documents.document import (
    Block,
    Equation,
    Heading,
    Line,
    Math,
    Numbered,
    Paragraph,
    Reference,
    Table,
    anchor,
    captioned,
    plain,
    runs,
    with_minus,
)

Special = Callable[[str | Math], str | None]  # a caller's own markup for some of the runs in tables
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
figure { margin: 1em 0; text-align: center; } img { max-width: 100%; }
"""


def _styled(letter: str, variant: str) -> str:
    """A letter as Unicode has it in bold, script and so on. A few of those are older than the rest, and named apart."""
    name = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(letter, ""))
    for prefix in ("MATHEMATICAL ", ""):
        with suppress(KeyError):
            return unicodedata.lookup(f"{prefix}{variant.upper()} {name}")
    return "ℎ" if (letter, variant) == ("h", "italic") else letter


def mathml(tex: str) -> str:
    """Chromium ignores every mathvariant but the upright one."""

    def element(match: re.Match[str]) -> str:
        letters = "".join(_styled(letter, match[3]) for letter in unescape(match[5]))
        return f"<{match[1]}{match[2]}{match[4]}>{escape(letters)}"

    markup = convert(tex).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
    return re.sub(r'<(\w+)([^<>]*?) mathvariant="(?!normal)([-a-z]+)"([^<>]*)>([^<]*)', element, markup)


def _run(run: str | Math) -> str:
    if isinstance(run, Reference):
        return f'<a href="#{anchor(run.block)}">{run}</a>'
    return mathml(run.tex) if isinstance(run, Math) else escape(with_minus(run))


def inline(line: Line, special: Special | None = None) -> str:
    return "".join((special and special(run)) or _run(run) for run in runs(line))


def _id(block: Numbered) -> str:
    return f' id="{anchor(block)}"' * bool(block.number)


def _written(blocks: list[Block], special: Special | None) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Heading):
            yield f"<h{block.level + 1}>{inline(block.text)}</h{block.level + 1}>"
        elif isinstance(block, Paragraph):
            yield f"<p>{inline(block.text)}</p>"
        elif isinstance(block, Equation):
            number = f'<span class="number">({block.number})</span>' * bool(block.number)
            lines = "".join(f"<div>{mathml(line)}</div>" for line in block.lines)
            yield f'<div class="equation"{_id(block)}>{number}{lines}</div>'
        elif isinstance(block, Table):
            yield f'<p class="caption"{_id(block)}>{inline(captioned(block))}</p><div class="table"><table>'
            for tag, row in (("th", block.header), *(("td", row) for row in block.rows)):
                yield f"<tr>{''.join(f'<{tag}>{inline(cell, special)}</{tag}>' for cell in row)}</tr>"
            yield "</table></div>"
        else:
            from rpgt.documents.fonts import figure_bytes

            data = base64.b64encode(figure_bytes(block.figure(), ".svg")).decode()
            yield (
                f'<figure{_id(block)}><img alt="{escape(plain(block.caption))}" src="data:image/svg+xml;base64,{data}">'
            )
            yield f"<figcaption>{inline(captioned(block))}</figcaption></figure>"


def fragment(blocks: list[Block], special: Special | None = None) -> str:
    """The blocks alone, for a page that is made elsewhere."""
    return "\n".join(_written(blocks, special))


def document(blocks: list[Block]) -> str:
    title = next((plain(block.text) for block in blocks if isinstance(block, Heading)), "rpgt")
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
    body = fragment(blocks)
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n<body>\n{body}\n</body></html>\n'
    )
