"""The types of the arguments that several public functions share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

# A state, by its name. The number 0 and the text "0" name the same state.
StateName: TypeAlias = str | int

# One measure, or several, by name.
MeasureNames: TypeAlias = str | Iterable[str]

# A number, or text that holds one, such as "1/3" or "2 days". As the value of a parameter or a clock, the text may also
# be an expression in other parameters or a distribution.
Value: TypeAlias = float | Fraction | str

# New values for parameters, for clocks, or for single arguments of clocks, such as "g.mean".
Settings: TypeAlias = Mapping[str, Value | None]

# One value or several. Text may list them, as in "1, 2, 5", or give a range, as in "0:100:11" (low, high, count).
Series: TypeAlias = Value | Iterable[Value]

# The values that each parameter takes in a grid.
Grid: TypeAlias = Mapping[str, Series]

# The low and the high bound of each parameter.
Bounds: TypeAlias = Mapping[str, Sequence[Value]]
