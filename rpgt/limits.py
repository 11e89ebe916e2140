"""The limits on the size of a model or a request, past which rpgt refuses the work.

They keep rpgt from running for hours, exhausting the memory, or writing more than anyone can read. The first table in
docs/reference/limits.md lists them and says what to do past each one, and tests/test_limits.py checks its figures.

Other bounds are not here, and stay beside the code that uses them:

- the thresholds by which an algorithm chooses its route or stops refining;
- the range of floats, and the checks that a single value is plausible, such as a seed or a time in a log;
- the limits of other software, such as the rows of an Excel sheet or the number of processes on Windows;
- choices of page layout, such as the longest table of paths that a report shows.
"""

# Files and expressions. These guard against input that is damaged, or is built to exhaust the reader.
FILE_BYTES = 64_000_000
FILE_NESTING = 30  # levels of lists and mappings
ALIAS_ITEMS = 200_000  # items that YAML aliases may expand to
EXPRESSION_LENGTH = 20_000  # characters
EXPRESSION_NESTING = 50  # levels of brackets and operators
EXPONENT = 10_000  # the largest power, since powers are computed exactly

# Excel and Word files. Each is a zip archive of XML files, so a small one can be built to fill the memory.
WORKBOOK_BYTES = 4 * FILE_BYTES  # when it is unpacked
MERGED_CELLS = 1_000_000  # openpyxl makes an object for every position in a merged or hyperlinked range
WORD_BYTES = 512_000_000  # of all parts together, when they are unpacked
WORD_XML_BYTES = 64_000_000  # of one part that is parsed; a long thesis has about a tenth of this

# Diagrams that rpgt generates.
UNIT_STATES = 50_000  # states built from `units`
STAGED_STATES = 200_000  # states after clocks are written as stages

# Lists of paths and circuits, whose number can grow exponentially with the size of the diagram.
LISTED = 10_000  # paths or circuits in one list, and also the cells of a published table that is checked
SEARCH_STEPS = 1_000_000  # steps of the search for paths and circuits
# The functions that write out a path formula call themselves for each level of circuits within circuits. This keeps
# them within Python's limit on recursion.
CIRCUIT_NESTING = 100

# Formulas.
FORMULA_STATES = 2_000
FORMULA_TERMS = 200_000  # terms of one polynomial
FORMULA_TERMS_WITH_FUNCTIONS = 1_500  # SymPy is slow to build a sum whose terms hold functions
FORMULA_DEGREE = 2_000
FORMULA_BITS = 13_000  # bits of a coefficient; Python prints no whole number of more than 4,300 digits
FORMULA_WORK = 150_000_000  # products of terms, which take a few seconds
NESTED_STEPS = 600_000  # operations in the search for a formula in named parts
DERIVATION_STATES = 300  # with more, a whole derivation is refused as JSON, and a report gives no formulas
STATES_IN_TIME = 100  # states and Erlang stages behind a formula in time, which has a term for each
BITS_IN_TIME = 32_768  # the precision to which the roots and coefficients of such a formula are computed

# Formulas for one subordinated chain, which is the set of states reached while a clock runs. These limits are
# empirical: past them, a formula takes SymPy too long to find, or is too long to use.
SUBORDINATED_STATES = 60
SUBORDINATED_TERMS = 250  # terms c t^k exp(-at) in the probabilities of all its states
NESTED_INTEGRALS = 4  # transitions in a row, where clocks stop one by one

# Numbers.
ELIMINATION_STEPS = 20_000_000  # updates of a weight while states are eliminated one by one
MATRIX_ENTRIES = 200_000_000  # floats held at once, which take 1.6 GB
UNIFORMIZATION_JUMPS = 20_000  # the series for a long subordinated chain is given up after this many terms
AGEING_NODES = 1_500_000  # nodes of the chain on the ageing grid
# Multiplications on the ageing grid, for the MTSF and again for the steady state. The first number is for two ages at
# once and takes about 2 s. The second is for more ages, and takes about 20 s.
AGEING_WORK = (7e8, 1.1e10)
SWEEP_POINTS = 20_000_000
TRANSIENT_WORK = 200_000_000_000  # operations, which take about a minute
SIMULATED_EVENTS = 100_000_000  # the default budget of a simulation

# A transient or sensitivity analysis over a grid. Each point is analysed by itself, which takes from milliseconds to
# seconds, so the grid must be far smaller than that of a sweep.
FAMILY_POINTS = 10_000
FAMILY_ROWS = 2_000_000  # one for each point and time; with the usual columns and their error bounds, about 400 MB

# Tables and formulas that are written out. These numbers are judgements of what a person can read.
PRINTED_ROWS = 2_000  # nobody reads more on a screen, so a file is suggested instead
TYPESET_ROWS = 5_000  # about a hundred pages; a longer table is data, and belongs in a .csv file
TYPESET_SYMBOLS = 25_000  # in a single formula that the user has asked for; ten times as many as a report shows

# Drawings.
DRAWN_STATES = 60  # with labels
DRAWN_ARCS = 160  # with labels
SKETCHED_STATES = 1_000  # without labels
SKETCHED_ARCS = 5 * SKETCHED_STATES  # without labels
