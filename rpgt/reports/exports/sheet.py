"""The closed forms of a model, written as an Excel sheet with live formulas.

The input is a `Program`: the parameters with their defaults, a sequence of named intermediate results ("parts"), the
formula of each measure, and the "losses", which are the factors by which subtractions magnify rounding errors. Each of
these gets a row, with its name in column A and its value or formula in column B. A measure is guarded: it shows #N/A
if a loss is too large, or if the user has changed a parameter that the form of the formulas depends on.
"""

import io
import re
import zipfile
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import openpyxl
import sympy
from openpyxl.styles import Font, PatternFill
from sympy.printing.str import StrPrinter

from rpgt.analysis.derivation.outputs.export_program import LOSS_MESSAGE, MOST_LOSS, Program
from rpgt.errors import LimitError, RPGTError, listed

# Excel's form of each SymPy function. GammaShare(a, x) and BetaShare(a, b, x) are the regularized incomplete gamma and
# beta functions, which Excel has as distribution functions.
_EXCEL_CALLS = {
    "exp": "EXP({})",
    "log": "LN({})",
    "gamma": "EXP(GAMMALN({}))",
    "erfc": "ERFC({})",
    "Abs": "ABS({})",
    "GammaShare": "GAMMADIST({1},{0},1,TRUE)",
    "BetaShare": "BETADIST({2},{0},{1})",
    "uppergamma": "(EXP(GAMMALN({0}))*(1-GAMMADIST({1},{0},1,TRUE)))",
}
_EXCEL_COMPARISONS = {"==": "=", "!=": "<>"}  # the other comparisons are written as in Python
_EXCEL_CONSTANTS = {"Pi": "PI()", "Exp1": "EXP(1)", "Infinity": '"inf"'}

_LONGEST_FORMULA = 8000  # Excel allows 8,192 characters
_LARGEST_EXACT_INTEGER = 1e15  # Excel keeps 15 digits
_LARGEST_NUMBER = 1e308  # just below the largest float

# The digits to which the saved values are computed. Both exceed the 17 of a float, and the parts, on which the other
# formulas are built, have the wider margin. The margins are empirical.
_DIGITS_OF_PARTS = 40
_DIGITS_OF_CELLS = 20

_INPUT_SHADE = "FFF2CC"  # pale yellow
_COLUMN_WIDTHS = {"A": 26, "B": 22}  # in characters

# A cell in the XML of a worksheet that has a formula <f> and an empty saved value <v>.
_FORMULA_CELL = re.compile(r'<c r="(?P<place>\w+)"(?P<attributes>[^>]*)>(?P<formula><f>[^<]*</f>)(?:<v\s*/>|<v></v>)')


class _RowKind(Enum):
    HEADING = auto()
    PARAMETER = auto()
    MEASURE = auto()
    PART = auto()
    LOSS = auto()


class _Row(NamedTuple):
    """A row of the sheet."""

    kind: _RowKind
    label: str  # the text in column A
    formula: sympy.Expr | None = None  # column B; None for a heading, and for a parameter that has no value
    symbol: sympy.Symbol | None = None  # the symbol by which other formulas refer to this row
    column_title: str = ""  # column B of a heading


class _ExcelPrinter(StrPrinter):
    """Writes a formula for Excel. `cells` has the address of the cell that holds each symbol."""

    def __init__(self, cells: Mapping[sympy.Symbol, str]) -> None:
        super().__init__()
        self.cells = cells

    def _print(self, expr: sympy.Basic, **settings: object) -> str:
        """Write one subexpression. SymPy calls this for each of them, and itself writes the sums and products."""
        kind = type(expr).__name__
        arguments = list(getattr(expr, "args", ()))
        if kind in _EXCEL_CALLS:
            return _EXCEL_CALLS[kind].format(*map(self._print, arguments))
        if kind in ("Min", "Max", "And", "Or"):
            return f"{kind.upper()}({','.join(map(self._print, arguments))})"
        if kind == "Pow":
            return self._power(*arguments)
        if kind == "Piecewise":
            (value, condition), *other_cases = arguments
            otherwise = sympy.Piecewise(*other_cases)
            return f"IF({self._print(condition)},{self._print(value)},{self._print(otherwise)})"
        if isinstance(expr, sympy.Rel):
            sign = _EXCEL_COMPARISONS.get(expr.rel_op, expr.rel_op)
            return f"{self._print(expr.lhs)}{sign}{self._print(expr.rhs)}"
        if isinstance(expr, sympy.Function):
            raise RPGTError(f"the formulas need the function {kind}, which Excel lacks; export to .py or .m instead")
        if kind in ("Rational", "Half", "Float") or (kind == "Integer" and abs(expr) > _LARGEST_EXACT_INTEGER):
            return repr(float(expr)).upper()
        if kind == "Symbol":
            return self.cells[expr]
        if kind in _EXCEL_CONSTANTS:
            return _EXCEL_CONSTANTS[kind]
        return str(super()._print(expr, **settings))

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        """Write a power without the sign ^, because Excel reads -x^2 as (-x)^2."""
        if exponent == -1:
            return f"(1/({self._print(base)}))"
        return f"POWER({self._print(base)},{self._print(exponent)})"


def live_sheet(program: Program, title: str) -> bytes:
    """Return the contents of the .xlsx file. `title` is the name of the model."""
    _require_no_integrals(program)
    rows = _rows_of(program, title)
    cell_of_symbol = {row.symbol: f"$B${number}" for number, row in enumerate(rows, 1) if row.symbol is not None}
    printer = _ExcelPrinter(cell_of_symbol)
    guard = _guard(program, printer, last_row=len(rows))

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "measures"
    for column, width in _COLUMN_WIDTHS.items():
        sheet.column_dimensions[column].width = width

    formula_rows = {}  # by the address of the cell that holds the formula
    for number, row in enumerate(rows, 1):
        label = sheet.cell(number, 1, row.label or None)
        label.data_type = "s"  # text, so that a name that begins with "=" is not run as a formula
        cell = sheet.cell(number, 2)
        if _is_input(row, program):
            cell.fill = PatternFill("solid", fgColor=_INPUT_SHADE)
        if row.kind is _RowKind.HEADING:
            cell.value = row.column_title or None
            label.font = Font(bold=True)
            cell.font = Font(bold=True)
        elif row.kind is _RowKind.PARAMETER and row.formula is not None and row.formula.is_Rational:
            cell.value = float(row.formula)
        else:
            cell.value = _cell_formula(row, printer, guard)
            formula_rows[cell.coordinate] = row

    instructions = "Type in the shaded cells. "
    if guard:
        instructions += f"A measure shows #N/A where {LOSS_MESSAGE}."
    sheet["D3"] = instructions

    file = io.BytesIO()
    book.save(file)
    return _with_saved_values(file.getvalue(), _values_at_defaults(program, formula_rows))


def _require_no_integrals(program: Program) -> None:
    """Raise an error that names the distributions whose formulas need an integral, if there are any."""
    integrals = {symbol for symbol, part in program.parts if part.has(sympy.Integral)}
    distributions: set[str] = set()
    for symbol, part in program.parts:
        if part.free_symbols & integrals:
            distributions.update(program.distributions.get(symbol, ()))  # as text such as "g = weibull(...)"
    if distributions:
        raise RPGTError(
            f"Excel cannot compute the integrals that these distributions need: {listed(sorted(distributions))}; "
            "export to .py or .m instead"
        )


def _rows_of(program: Program, title: str) -> list[_Row]:
    """Return the rows from top to bottom. The losses come last."""
    blank = _Row(_RowKind.HEADING, "")
    return [
        _Row(_RowKind.HEADING, title),
        blank,
        _Row(_RowKind.HEADING, "parameter", column_title="value"),
        *(_Row(_RowKind.PARAMETER, symbol.name, default, symbol) for symbol, default in program.parameters.items()),
        blank,
        _Row(_RowKind.HEADING, "measure", column_title="value"),
        *(_Row(_RowKind.MEASURE, name, formula) for name, formula in program.measures.items()),
        blank,
        _Row(_RowKind.HEADING, "part", column_title="value"),
        *(_Row(_RowKind.PART, symbol.name, part, symbol) for symbol, part in program.parts),
        *(_Row(_RowKind.LOSS, "growth of rounding error", loss) for loss in program.losses),
    ]


def _guard(program: Program, printer: _ExcelPrinter, last_row: int) -> str:
    """Return the Excel condition under which the measures are valid, or "" if they always are."""
    # A fixed parameter sets the number of stages of an Erlang clock, so it must keep its value.
    conditions = [printer.doprint(sympy.Eq(symbol, program.parameters[symbol])) for symbol in program.fixed]
    if program.losses:
        first_loss_row = last_row - len(program.losses) + 1
        conditions.append(f"MAX($B${first_loss_row}:$B${last_row})<{MOST_LOSS:.0f}")
    if not conditions:
        return ""
    return f"AND({','.join(conditions)})"


def _is_input(row: _Row, program: Program) -> bool:
    """Return whether the user may type in this row: it is a parameter that is neither fixed nor derived from others."""
    if row.kind is not _RowKind.PARAMETER or row.symbol in program.fixed:
        return False
    return row.formula is None or not row.formula.free_symbols


def _cell_formula(row: _Row, printer: _ExcelPrinter, guard: str) -> str:
    """Return the Excel formula for column B of a row."""
    if row.formula is None:
        return "=NA()"
    formula = printer.doprint(row.formula).replace(" ", "")
    if guard and row.kind is _RowKind.MEASURE:
        formula = f"IF({guard},{formula},NA())"
    if len(formula) > _LONGEST_FORMULA:
        raise LimitError(f"the formula of {row.label} is too long for an Excel cell; export to .py or .m instead")
    return f"={formula}"


def _values_at_defaults(program: Program, rows: Mapping[str, _Row]) -> dict[str, sympy.Expr]:
    """Return the value that each of these cells shows while the parameters have their defaults. NaN stands for #N/A."""
    symbol_values: dict[sympy.Symbol, sympy.Expr] = {}
    for symbol, formula in (*program.parameters.items(), *program.parts):
        if formula is None:
            symbol_values[symbol] = sympy.nan
        else:
            symbol_values[symbol] = formula.xreplace(symbol_values).evalf(_DIGITS_OF_PARTS)

    losses = [loss.xreplace(symbol_values).evalf(_DIGITS_OF_CELLS) for loss in program.losses]
    guard_holds = all(loss.is_real and loss < MOST_LOSS for loss in losses)

    cell_values = {}
    for address, row in rows.items():
        if row.formula is None or (row.kind is _RowKind.MEASURE and not guard_holds):
            cell_values[address] = sympy.nan
        else:
            cell_values[address] = row.formula.xreplace(symbol_values).evalf(_DIGITS_OF_CELLS)
    return cell_values


def _with_saved_values(workbook: bytes, cell_values: Mapping[str, sympy.Expr]) -> bytes:
    """Return the workbook with a value saved beside each formula.

    Previews and Excel's Protected View do not calculate, and show the saved value. openpyxl cannot write one, so it is
    put into the worksheet's XML, inside the ZIP archive that an .xlsx file is.
    """

    def with_value(cell: re.Match[str]) -> str:
        return _cell_xml(cell, cell_values[cell["place"]])

    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            content = source.read(name)
            if name.startswith("xl/worksheets/"):
                content = _FORMULA_CELL.sub(with_value, content.decode()).encode()
            target.writestr(name, content)
    return file.getvalue()


def _cell_xml(cell: re.Match[str], value: sympy.Expr) -> str:
    """Return the XML that `_FORMULA_CELL` matched, with the value filled in. The attribute `t` is the value's type."""
    if value.is_real and abs(value) < _LARGEST_NUMBER:
        value_type = "n"  # a number
        text = repr(float(value))
    elif value == sympy.oo:
        value_type = "str"
        text = "inf"
    else:
        value_type = "e"  # an error
        text = "#N/A"
    other_attributes = re.sub(r' t="\w+"', "", cell["attributes"])
    return f'<c r="{cell["place"]}"{other_attributes} t="{value_type}">{cell["formula"]}<v>{text}</v>'
