"""Word's own equations, which can be edited in Word. All the formulas of a document are converted in one go."""

from copy import deepcopy

from rpgt.documents.word_package import Package
from rpgt.documents.word_pandoc import Formula, formulas_as_docx
from rpgt.documents.word_xml import Element, element, find, remove, tag
from rpgt.errors import RPGTError

# The standard fixes the order of the properties of letters, of brackets, and of the columns of a matrix. Pandoc writes
# the two of each pair in the opposite order.
_PAIRS_IN_ORDER = (("m:scr", "m:sty"), ("m:sepChr", "m:endChr"), ("m:count", "m:mcJc"))


class PendingMaths:
    """The formulas of a document that is being written. Each is an empty m:oMath until `convert` is called."""

    def __init__(self) -> None:
        self._pending: list[tuple[Element, Formula, Element | None]] = []

    def add(self, formula: Formula, font: Element) -> Element:
        """Return the element that will hold a formula. It takes the size that the w:rPr `font` sets, if any."""
        holder = element("m:oMath")
        self._pending.append((holder, formula, find(font, "w:sz")))
        return holder

    def convert(self) -> None:
        """Fill in all the formulas."""
        if not self._pending:
            return
        formulas = list(dict.fromkeys(formula for _, formula, _ in self._pending))
        draft = Package(formulas_as_docx(formulas), "pandoc's output").document
        equations = list(draft.iter(tag("m:oMath")))
        if len(equations) != len(formulas):
            raise RPGTError(
                f"pandoc could not write the Word file: it converted {len(equations)} of {len(formulas)} formulas"
            )
        _follow_standard(draft)

        converted = dict(zip(formulas, equations))
        for holder, formula, size in self._pending:
            holder.extend(list(deepcopy(converted[formula])))
            if size is not None:
                for text in holder.iter(tag("m:t")):
                    text.addprevious(element("w:rPr", _maths_font(), deepcopy(size)))
        self._pending.clear()


def _maths_font() -> Element:
    return element("w:rFonts", ascii="Cambria Math", hAnsi="Cambria Math")


def _follow_standard(draft: Element) -> None:
    for normal_text in draft.iter(tag("m:nor")):
        remove(normal_text.getparent(), "m:sty", "m:scr")  # normal text may have no style or alphabet of maths
    for first_name, second_name in _PAIRS_IN_ORDER:
        for first in list(draft.iter(tag(first_name))):
            second = find(first.getparent(), second_name)
            if second is not None:
                second.addprevious(first)
