"""The limits past which rpgt refuses work, so that it neither hangs nor runs out of memory.

docs/limits.md gives them to users, and says what still works past each one.
"""

# Files and expressions. These guard against input that is damaged, or is built to exhaust the reader.
FILE_BYTES = 64_000_000
FILE_NESTING = 30  # levels of lists and mappings
ALIAS_ITEMS = 200_000  # items that YAML aliases may expand to
EXPRESSION_LENGTH = 20_000  # characters
EXPRESSION_NESTING = 50  # levels of brackets and operators
EXPONENT = 10_000  # the largest power, since powers are computed exactly

# Diagrams that rpgt generates.
UNIT_STATES = 50_000  # states built from `units`
STAGED_STATES = 200_000  # states after clocks are written as stages

# Lists of paths and circuits, whose number can grow exponentially with the size of the diagram.
LISTED = 10_000  # paths or circuits in one list
SEARCH_STEPS = 1_000_000  # steps of the search for them

# Formulas.
FORMULA_STATES = 2_000
FORMULA_TERMS = 200_000  # terms of one polynomial
FORMULA_DEGREE = 2_000
FORMULA_BITS = 13_000  # bits of a coefficient; Python prints no whole number of more than 4,300 digits
FORMULA_WORK = 150_000_000  # products of terms, which take a few seconds
NESTED_STEPS = 600_000  # operations in the search for a formula in named parts
PART_SIZE = 120  # a larger piece of such a formula gets a name, even if it is used once

# Numbers.
ELIMINATION_STEPS = 20_000_000  # updates of a weight while states are eliminated one by one
MATRIX_ENTRIES = 200_000_000  # floats held at once, which take 1.6 GB
AGEING_NODES = 1_500_000  # nodes of the chain on the ageing grid
# Multiplications on the ageing grid, for the MTSF and again for the steady state. The first number is for two ages at
# once and takes about 2 s. The second is for more ages, and takes about 20 s.
AGEING_WORK = (7e8, 1.1e10)
SWEEP_POINTS = 20_000_000
TRANSIENT_WORK = 200_000_000_000  # operations, which take about a minute
SIMULATED_EVENTS = 100_000_000  # the default budget of a simulation

# Drawings.
DRAWN_STATES = 60  # with labels
DRAWN_ARCS = 160  # with labels
SKETCHED_STATES = 1_000  # without labels
