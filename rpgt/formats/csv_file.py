"""CSV files: cut into cells, and read as a list of transitions or as a matrix."""

import csv
import io
from collections.abc import Iterator

from rpgt.errors import Problems, RPGTError
from rpgt.formats.matrix_table import read_matrix
from rpgt.formats.tables import Cell
from rpgt.formats.transition_list import Options, is_header, read_list
from rpgt.model.fields import Record

SEPARATORS = ",;\t|"


def lines(text: str, separator: str, file: str) -> Iterator[tuple[str, list[str]]]:
    """Each row that is not a comment, with its place."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if not (len(row) == 1 and row[0].strip().startswith("#")):
                yield f"{file}:{reader.line_num}", row
    except csv.Error as error:
        raise RPGTError(f"{file}:{reader.line_num}: not a CSV file: {error}") from None


def read_csv(text: str, file: str, problems: Problems, options: Options) -> Record:
    """It is a list if some separator gives a header with `from` and `to`."""
    likely = "\n".join(line for line in text.split("\n") if "from" in line.lower())
    for separator in SEPARATORS:
        if any(is_header(row) for _, row in lines(likely, separator, file)):
            cells = [[Cell.at(cell.strip(), where) for cell in row] for where, row in lines(text, separator, file)]
            return read_list(cells, file, problems, options, separator != ",")
    filled = [line for line in text.split("\n") if line.strip()]
    separator = next((own for own in "\t;|" if 2 * sum(own in line for line in filled) >= max(len(filled), 3)), ",")
    return read_matrix(list(lines(text, separator, file)), file, problems, options, separator != ",")
