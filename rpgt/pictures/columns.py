"""Which columns of a study's table were varied, and which are its measures."""

import pandas as pd

from rpgt.errors import RPGTError, unknown
from rpgt.model.expressions.names import canonical
from rpgt.model.fields import as_list


def swept_in(table: pd.DataFrame) -> list[str]:
    return [name for name in table.attrs.get("swept", table.columns[:1]) if name in table]


def is_ranking(table: pd.DataFrame) -> bool:
    return "elasticity" in table and not {"t"} & set(table) and "swept" not in table.attrs


def measures_in(table: pd.DataFrame, wanted: object = None) -> list[str]:
    known = (
        list(dict.fromkeys(table["measure"])) if is_ranking(table) else [c for c in table if c not in swept_in(table)]
    )
    spellings = {canonical(str(name)): name for name in known}
    for name in as_list(wanted) if wanted is not None else ():
        if canonical(str(name)) not in spellings:
            raise RPGTError(unknown("measure", name, known))
    return known if wanted is None else [spellings[canonical(str(name))] for name in as_list(wanted)]
