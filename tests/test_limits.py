"""The table of sizes in the manual gives the figures of `rpgt/limits.py`, and gives all of them."""

import re

import pytest
from reference import ROOT

from rpgt import limits

PAGE = ROOT / "docs" / "reference" / "limits.md"

# The first cell of each row of the table, and the constants that its second cell states, in that order.
CONSTANTS_BY_ROW = {
    "A file that rpgt reads": ["FILE_BYTES", "FILE_NESTING"],
    "YAML aliases, which repeat a part of a file": ["ALIAS_ITEMS"],
    "An Excel workbook that rpgt reads": ["WORKBOOK_BYTES", "MERGED_CELLS"],
    "A Word template": ["WORD_BYTES", "WORD_XML_BYTES"],
    "An expression": ["EXPRESSION_LENGTH", "EXPRESSION_NESTING", "EXPONENT"],
    "A diagram that is built from units": ["UNIT_STATES"],
    "A diagram in which clocks are replaced by stages": ["STAGED_STATES"],
    "A list of paths or circuits": ["LISTED", "SEARCH_STEPS"],
    "The path formula of a V factor": ["LISTED", "CIRCUIT_NESTING"],
    "A closed form": ["FORMULA_STATES", "FORMULA_WORK"],
    "A polynomial in a closed form": [
        "FORMULA_TERMS",
        "FORMULA_TERMS_WITH_FUNCTIONS",
        "FORMULA_DEGREE",
        "FORMULA_BITS",
    ],
    "A formula in named parts": ["FORMULA_STATES", "NESTED_STEPS"],
    "A formula for the states through which a clock keeps running": ["SUBORDINATED_STATES", "SUBORDINATED_TERMS"],
    "A formula for clocks that start together and stop one by one": ["NESTED_INTEGRALS"],
    "A formula in time": ["STATES_IN_TIME", "BITS_IN_TIME"],
    "State equations": ["DERIVATION_STATES", "FORMULA_STATES"],
    "A whole derivation as JSON": ["DERIVATION_STATES"],
    "A numerical solution": ["MATRIX_ENTRIES", "ELIMINATION_STEPS"],
    "A numerical solution in which a general clock keeps running through many states": ["UNIFORMIZATION_JUMPS"],
    "A solution with clocks of different ages": ["AGEING_NODES", "AGEING_WORK"],
    "A sweep, or a range of values": ["SWEEP_POINTS"],
    "A transient analysis": ["TRANSIENT_WORK"],
    "A transient or sensitivity analysis with `--over`": ["FAMILY_POINTS", "FAMILY_ROWS"],
    "A simulation": ["SIMULATED_EVENTS"],
    "A table of published values that is checked": ["LISTED"],
    "A sweep or a transient analysis on the screen": ["PRINTED_ROWS"],
    "A table saved as Word, LaTeX, HTML, Markdown or plain text": ["TYPESET_ROWS"],
    "A single typeset formula": ["TYPESET_SYMBOLS"],
    "A diagram with labels": ["DRAWN_STATES", "DRAWN_ARCS"],
    "A diagram without labels": ["SKETCHED_STATES", "SKETCHED_ARCS"],
}

LINK = re.compile(r"\[([^]]*)\]\([^)]*\)")
FIGURE = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)(?: (MB|million|billion))?")
MULTIPLIERS = {"": 1, "MB": 10**6, "million": 10**6, "billion": 10**9}


def figures_by_row():
    """Return the numbers in the second cell of each row of the table of sizes, by the text of its first cell."""
    section = PAGE.read_text("utf-8").split("\n## Sizes\n")[1].split("\n#")[0]
    _heading, _rule, *rows = [line for line in section.splitlines() if line.startswith("|")]
    figures = {}
    for row in rows:
        subject, limit, _advice = LINK.sub(r"\1", row).strip("| ").split(" | ")
        figures[subject] = [
            float(digits.replace(",", "")) * MULTIPLIERS[word] for digits, word in FIGURE.findall(limit)
        ]
    return figures


@pytest.mark.parametrize("row", CONSTANTS_BY_ROW)
def test_a_row_gives_the_figures_of_its_constants(row):
    expected = []
    for name in CONSTANTS_BY_ROW[row]:
        value = getattr(limits, name)
        expected.extend(value if isinstance(value, tuple) else [value])
    assert figures_by_row()[row] == expected


def test_every_row_of_the_table_is_checked():
    assert set(figures_by_row()) == set(CONSTANTS_BY_ROW)


def test_every_limit_is_in_the_table():
    defined = {name for name in vars(limits) if name.isupper()}
    in_the_table = {name for names in CONSTANTS_BY_ROW.values() for name in names}
    assert defined == in_the_table
