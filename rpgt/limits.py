"""Every stated limit. docs/limits.md says what each one guards, and what still works past it."""

FILE_BYTES = 64_000_000
FILE_NESTING = 30
ALIAS_ITEMS = 200_000
EXPRESSION_LENGTH = 20_000
EXPRESSION_NESTING = 50
EXPONENT = 10_000
UNIT_STATES = 50_000
STAGED_STATES = 200_000

LISTED = 10_000
SEARCH_STEPS = 1_000_000
FORMULA_STATES = 2_000
FORMULA_TERMS = 200_000
FORMULA_DEGREE = 2_000
FORMULA_BITS = 13_000  # Python prints no whole number of more than 4,300 digits
FORMULA_WORK = 150_000_000
NESTED_STEPS = 600_000
PART_SIZE = 120  # a larger piece of a nested formula gets a name, even if it is used once

ELIMINATION_STEPS = 20_000_000
AGEING_NODES = 1_500_000
AGEING_WORK = (7e8, 1.1e10)  # for the MTSF and again for the long run: with two ages at once, and with more
MATRIX_ENTRIES = 200_000_000
SWEEP_POINTS = 20_000_000
TRANSIENT_WORK = 200_000_000_000
SIMULATED_EVENTS = 100_000_000

DRAWN_STATES = 60
DRAWN_ARCS = 160
SKETCHED_STATES = 1_000
