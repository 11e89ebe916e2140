"""The roles of the columns in a table of results: which were varied, and which are measures.

A table from a sweep lists its varied parameters in `attrs["swept"]`. A table of transient results has the time in its
first column, "t". A table from `sensitivity` is different in shape: it has a row for each measure and parameter.
"""

import pandas as pd

from rpgt.errors import RPGTError, unknown
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, PAPER_SYMBOLS, canonical
from rpgt.model.fields import as_list


def varied_columns(table: pd.DataFrame) -> list[str]:
    """Return the swept parameters, or else the first column. Columns that the user has dropped are ignored."""
    names = table.attrs.get("swept", table.columns[:1])
    return [name for name in names if name in table]


def is_numeric(table: pd.DataFrame, column: str) -> bool:
    """Return whether a column holds numbers. A sweep may also vary text, such as a distribution or a model's name."""
    return table[column].dtype.kind in "iuf"  # NumPy's codes for signed integers, unsigned integers and floats


def is_sensitivity_table(table: pd.DataFrame) -> bool:
    """Return whether a table came from `sensitivity`. A sweep or a transient may have a measure named "elasticity"."""
    return "elasticity" in table and "t" not in table and "swept" not in table.attrs


def measures_in(table: pd.DataFrame, wanted: object = None) -> list[str]:
    """Return all the measures of a table, or those `wanted` (a name, or a list of names) as the table spells them."""
    if is_sensitivity_table(table):
        available = list(dict.fromkeys(table["measure"]))  # without repeats, in order
    else:
        varied = varied_columns(table)
        available = [column for column in table if column not in varied]
    if wanted is None:
        return available

    spellings = {canonical(str(name)): name for name in available}  # α₁, α1 and alpha1 have one canonical form
    for symbol, measure in PAPER_SYMBOLS.items():  # A0 stands for the availability, unless a column has that name
        for suffix in ("", CUMULATIVE_SUFFIX):
            if measure + suffix in available:
                spellings.setdefault(symbol + suffix, measure + suffix)
    measures = []
    for name in as_list(wanted):
        key = canonical(str(name))
        if key not in spellings:
            raise RPGTError(unknown("measure", name, available))
        measures.append(spellings[key])
    return measures
