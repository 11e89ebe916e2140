"""How numbers are spelt in tables: decimal commas, possible thousands separators, and missing numbers.

A point or a comma in a number is always read as the decimal mark. But 1,250 and 1.250 could also mean 1250, so the
numbers of a table are examined together. Where they leave the meaning open, the user gets a warning or an error.

`problems` gathers the faults, each with its place in the file, to be reported together.
"""

import re
from collections.abc import Callable, Container, Sequence

from rpgt.errors import Problems, warn

# From the index of a text in a sequence to its place in the file, such as "plant.csv:12".
PlaceOfText = Callable[[int], str]

_PLAIN_NUMBER = re.compile(r"[-+−]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)? ?%?")
_MARK_BEFORE_DIGIT = {",": re.compile(",[0-9]"), ".": re.compile(r"\.[0-9]")}

# One to three digits, a mark and exactly three digits, as in 1,250. An exponent or a % sign rules out thousands.
_POSSIBLE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9eE.,]|\s*%)")

# A number such as 1.250, which would mean 1250 to a person who writes decimal commas: anywhere in an expression, and
# as the whole part of a cell's only number.
_POINT_THOUSANDS_IN_EXPRESSION = re.compile(r"(?<![\w.,])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])")
_POINT_THOUSANDS_ALONE = re.compile(r"^[1-9][0-9]{0,2}\.[0-9]{3}(?=,|$)")

# A comma between digits, or at the start of a number, as in ,5. In an expression, any other comma separates arguments.
_DECIMAL_COMMA = re.compile(r"(?:(?<=[0-9])|^|(?<=^[-+−])),(?=[0-9])")

# What spreadsheets and programs write in place of a number. Each except #N/A would also be a valid expression.
_NOT_AVAILABLE = re.compile(r"(?i:#?n/a)|NA")
_NOT_FINITE = ("nan", "inf", "infinity")


def is_plain_number(text: str) -> bool:
    """Return whether the text is one number, such as -0,5 or 1e-3 or 20%, rather than a name or an expression."""
    return bool(_PLAIN_NUMBER.fullmatch(text.strip()))


def is_not_available(text: str) -> bool:
    """Return whether the text is n/a, #N/A or NA."""
    return bool(_NOT_AVAILABLE.fullmatch(text))


def is_not_finite(text: str) -> bool:
    """Return whether the text is NaN, inf or infinity."""
    return text.lower() in _NOT_FINITE


def is_missing_number(text: str, names_with_values: Container[str]) -> bool:
    """Return whether a cell stands for a missing or infinite number. If n and a have values, n/a is their quotient."""
    word = text.lstrip("+-")
    if not (is_not_available(word) or is_not_finite(word)):
        return False
    return any(name not in names_with_values for name in word.split("/"))


def warn_of_thousands(texts: Sequence[str], place: PlaceOfText, has_decimal_commas: bool) -> None:
    """Warn if every comma, or every point, in these numbers could be a thousands separator.

    One number such as 0.5, in which the mark can only be a decimal mark, settles the matter for all. In a table that
    cannot have decimal commas, a point is suspect only beside a whole number of three digits, as in 640 and 1.250.
    """
    for mark, mark_name in ((",", "comma"), (".", "point")):
        pattern = _MARK_BEFORE_DIGIT[mark]
        # The test with `in` is much quicker than the pattern, and spares most cells of a long log.
        marked = [index for index, text in enumerate(texts) if mark in text and pattern.search(text)]
        if not marked or not all(_POSSIBLE_THOUSANDS.match(texts[index]) for index in marked):
            continue
        if mark == "," or has_decimal_commas or any(len(text) == 3 and text.isdigit() for text in texts):
            first = marked[0]
            warn(
                f"{place(first)}: the {mark_name} in {texts[first]} is read as a decimal mark, but it could be a "
                "thousands separator; if it is, write the numbers without it, and if not, add a 0 after the last digit"
            )
            return


def _refuse_point_thousands(
    texts: Sequence[str], pattern: re.Pattern[str], place: PlaceOfText, problems: Problems
) -> None:
    """Add a problem for each number such as 1.250, given that other numbers in the table have decimal commas."""
    for index, text in enumerate(texts):
        if "." in text and (match := pattern.search(text)):
            problems.add(place(index), f"{match[0]} is ambiguous beside decimal commas; write it without the point")


def expressions_with_decimal_points(texts: Sequence[str], place: PlaceOfText, problems: Problems) -> Sequence[str]:
    """Return cells that may hold expressions or distributions, with a point for each decimal comma."""
    has_commas = any("," in text for text in texts)
    mixes_marks = has_commas and any(map(_POINT_THOUSANDS_IN_EXPRESSION.search, texts))
    if not mixes_marks:  # mixed marks get an error below, which makes the warning needless
        warn_of_thousands(texts, place, has_decimal_commas=True)
    if not any(map(_DECIMAL_COMMA.search, texts)):
        return texts
    _refuse_point_thousands(texts, _POINT_THOUSANDS_IN_EXPRESSION, place, problems)
    return [_DECIMAL_COMMA.sub(".", text) for text in texts]


def quantities_with_decimal_points(texts: Sequence[str], place: PlaceOfText, problems: Problems) -> Sequence[str]:
    """Return cells that each hold one quantity, such as 1,5 or 1,5 days, with a point for each decimal comma.

    Such a cell has no other use for a comma, so a plain replacement will do, which is quick enough for a long log.
    """
    if not any("," in text for text in texts):
        return texts
    _refuse_point_thousands(texts, _POINT_THOUSANDS_ALONE, place, problems)
    return [text.replace(",", ".") for text in texts]
