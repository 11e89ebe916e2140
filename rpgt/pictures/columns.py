"""The roles of the columns in a table of results: which were varied, and which are measures.

A table from a sweep lists its varied parameters in `attrs["swept"]`. A table of transient results has the time in its
column "t", which is the first, or else the last of those in `attrs["swept"]`. A table from `sensitivity` is different
in shape: it has a row for each measure and parameter, and with `over` it has such rows for each point of a grid.
"""

import pandas as pd

from rpgt.errors import RPGTError, unknown
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, PAPER_SYMBOLS, canonical
from rpgt.model.fields import as_list


def varied_columns(table: pd.DataFrame) -> list[str]:
    """Return the swept parameters, or else the first column. Columns that the user has dropped are ignored."""
    names = table.attrs.get("swept", table.columns[:1])
    return [name for name in names if name in table]


def with_several_values(table: pd.DataFrame, columns: list[str]) -> list[str]:
    """Return those of the columns that take more than one value. A plot does not show the others."""
    return [name for name in columns if table[name].nunique() > 1]


def is_numeric(table: pd.DataFrame, column: str) -> bool:
    """Return whether a column holds numbers. A sweep may also vary text, such as a distribution or a model's name."""
    return table[column].dtype.kind in "iuf"  # NumPy's codes for signed integers, unsigned integers and floats


def is_sensitivity_table(table: pd.DataFrame) -> bool:
    """Return whether a table came from `sensitivity`. A sweep or a transient may have a measure named "elasticity"."""
    if "elasticity" not in table or "t" in table:
        return False
    if "swept" not in table.attrs:
        return True
    # In a sweep, only a varied column can hold text.
    return "parameter" in table and "parameter" not in table.attrs["swept"] and not is_numeric(table, "parameter")


def has_curves_in_time(table: pd.DataFrame) -> bool:
    """Return whether a table has results against the time t, which no parameter can be named after."""
    return "t" in varied_columns(table)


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
