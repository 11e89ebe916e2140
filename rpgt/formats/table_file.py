"""A model that is stated by one table alone, in a text file or a sheet: a list of transitions, or a matrix.

The outcome is a *description*: a dict with the keys of the YAML model file.
"""

from rpgt.errors import Problems
from rpgt.formats.matrix_table import has_matrix, read_matrix
from rpgt.formats.options import Options
from rpgt.formats.tables.separated_text import commonest_separator, separator_of_header, split_text
from rpgt.formats.tables.table import SPACES, Table
from rpgt.formats.transition_list import is_list_header, read_list
from rpgt.model.fields import Record


def read_table(table: Table, problems: Problems, options: Options) -> Record:
    """Return the description of the model. The table is a list if some row has the titles `from` and `to`."""
    if any(map(is_list_header, table.rows)):
        return read_list(table, problems, options)
    return read_matrix(table, problems, options)


def read_text_table(text: str, file: str, problems: Problems, options: Options) -> Record:
    """Return the description of the model in a text file, whatever separates its cells."""
    # A list's header shows the separator. A matrix has no fixed header, and spaces are the last resort for either.
    if separator := separator_of_header(text, is_list_header):
        return read_list(split_text(text, separator, file), problems, options)
    table = split_text(text, commonest_separator(text), file)
    if has_matrix(table):
        return read_matrix(table, problems, options)
    return read_table(split_text(text, SPACES, file), problems, options)
