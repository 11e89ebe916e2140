"""How a number is shown in a document."""

import math

import pytest

from rpgt.documents.document import Math, number_cell, numeral, trusted_digits, with_minus


@pytest.mark.parametrize(
    ("value", "digits", "tex", "text"),
    [
        (2 / 3, 6, "0.666667", "0.666667"),
        (2 / 3, 2, "0.67", "0.67"),
        (100.0, 6, "100", "100"),
        (-0.0, 6, "0", "0"),
        (0.0001, 6, "0.0001", "0.0001"),
        (-1.5e-7, 6, r"-1.5 \times 10^{-7}", "-1.5e-07"),
        (1234567.0, 3, r"1.23 \times 10^{6}", "1.23e+06"),
        (math.inf, 6, r"\infty", "inf"),
        (-math.inf, 6, r"-\infty", "-inf"),
        (math.nan, 6, r"\mathrm{n/a}", "n/a"),
    ],
)
def test_numerals(value, digits, tex, text):
    assert numeral(value, digits) == Math(tex, text)


def test_a_cell_is_text_unless_it_needs_maths():
    assert number_cell(-0.25) == "-0.25"
    assert number_cell(1e-9) == Math(r"1 \times 10^{-9}", "1e-09")


@pytest.mark.parametrize(("error", "digits"), [(0, 10), (1e-15, 10), (1e-5, 5), (2e-5, 4), (0.5, 1), (30, 1)])
def test_no_more_digits_are_shown_than_the_error_allows(error, digits):
    assert trusted_digits(10, error) == digits


@pytest.mark.parametrize(("text", "shown"), [("-0.5", "−0.5"), ("-a", "-a"), ("1-2", "1-2"), ("-1 unit", "-1 unit")])
def test_only_a_negative_number_gets_a_minus_sign(text, shown):
    assert with_minus(text) == shown
