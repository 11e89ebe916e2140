"""The paragraph styles of an author's Word file. They are only read, and never changed.

A style's identifier depends on the program and its language ("Heading2", "berschrift2", "2"), but the stored name of a
built-in style is always the English one. So styles are looked up by name.
"""

import re
from collections.abc import Iterator

from rpgt.documents.word_package import Package
from rpgt.documents.word_xml import NAMESPACES, Element, find, tag, value_at

_DEFAULT_FONT_SIZE = 10.0  # points; Word's size if the file sets none
_OUTLINE_LEVELS = "012345678"  # level 9 means body text


class Styles:
    """The paragraph styles of one file, and its numbered lists."""

    def __init__(self, package: Package) -> None:
        self._root = next(iter(package.related("styles")), None)
        self._lists = next(iter(package.related("numbering")), None)
        styles = [] if self._root is None else self._root.findall("w:style[@w:type='paragraph']", NAMESPACES)
        self._by_id = {style.get(tag("w:styleId")): style for style in styles}
        self._default_id = next((key for key, style in self._by_id.items() if _is_default(style)), "")

    def id_of(self, *names: str) -> str | None:
        """Return the identifier of the first of these styles that the file has. The names are in lower case."""
        ids = {_name(style).replace(" ", ""): key for key, style in self._by_id.items()}
        return next((ids[name.replace(" ", "")] for name in names if name.replace(" ", "") in ids), None)

    def _chain(self, properties: Element | None) -> Iterator[Element]:
        """Yield the style that a w:pPr names, and then those on which it is based."""
        seen = set()
        style_id = value_at(properties, "w:pStyle") or self._default_id
        while style_id in self._by_id and style_id not in seen:
            seen.add(style_id)
            yield self._by_id[style_id]
            style_id = value_at(self._by_id[style_id], "w:basedOn")

    def setting(self, properties: Element | None, path: str) -> str:
        """Return the value of a property of a paragraph, which its w:pPr sets or inherits from a style."""
        values = [value_at(properties, path), *(value_at(style, f"w:pPr/{path}") for style in self._chain(properties))]
        return next(filter(None, values), "")

    def font_size(self, properties: Element, font: Element) -> float:
        """Return the size in points of a run with the w:rPr `font`, in a paragraph with these properties."""
        sizes = [value_at(font, "w:sz"), *(value_at(style, "w:rPr/w:sz") for style in self._chain(properties))]
        sizes.append(value_at(self._root, "w:docDefaults/w:rPrDefault/w:rPr/w:sz"))
        return next((int(size) / 2 for size in sizes if size.isdecimal() and int(size) > 0), _DEFAULT_FONT_SIZE)

    def heading_level(self, properties: Element | None) -> int | None:
        """Return 1 for a main heading, 2 for a subheading and so on, or None for any other paragraph."""
        for style in self._chain(properties):
            if match := re.fullmatch(r"heading ?([1-9])", _name(style)):
                return int(match[1])
        level = self.setting(properties, "w:outlineLvl")
        return int(level) + 1 if len(level) == 1 and level in _OUTLINE_LEVELS else None

    def is_caption(self, properties: Element | None) -> bool:
        """Return whether a paragraph has a style for captions."""
        return any(re.search("caption|legend|table ?head$", _name(style)) for style in self._chain(properties))

    def is_in_list(self, properties: Element | None) -> bool:
        """Return whether Word puts a number or a bullet before a paragraph."""
        return self.setting(properties, "w:numPr/w:numId") not in ("", "0")

    def list_label(self, properties: Element | None) -> str:
        """Return the pattern of the number that Word puts before a paragraph, such as "Fig. %1.", or ""."""
        list_id = self.setting(properties, "w:numPr/w:numId")
        level = self.setting(properties, "w:numPr/w:ilvl") or "0"
        definition = value_at(self._lists, f"w:num[@w:numId='{_digits(list_id)}']/w:abstractNumId")
        path = f"w:abstractNum[@w:abstractNumId='{_digits(definition)}']/w:lvl[@w:ilvl='{_digits(level)}']/w:lvlText"
        return value_at(self._lists, path)


def properties_of(paragraph: Element) -> Element | None:
    """Return the w:pPr of a paragraph, if it has one."""
    return find(paragraph, "w:pPr")


def _name(style: Element) -> str:
    return value_at(style, "w:name").lower()


def _is_default(style: Element) -> bool:
    return style.get(tag("w:default")) in ("1", "true", "on") or _name(style) == "normal"


def _digits(text: str) -> str:
    """Return a number that is safe to put into a path."""
    return text if text.isdecimal() else "none"
