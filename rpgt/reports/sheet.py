"""Closed forms as an Excel sheet, with a cell for each parameter and a live formula for each part and measure."""

import io
import re
import zipfile
from collections.abc import Mapping

import openpyxl
import sympy
from openpyxl.styles import Font, PatternFill
from sympy.printing.str import StrPrinter

from rpgt.analysis.derivation.outputs.export_program import LOST, MOST_LOSS, Program
from rpgt.errors import LimitError, RPGTError, listed

_CALLS = {
    "exp": "EXP({})", "log": "LN({})", "gamma": "EXP(GAMMALN({}))", "erfc": "ERFC({})", "Abs": "ABS({})",
    "GammaShare": "GAMMADIST({1},{0},1,TRUE)", "BetaShare": "BETADIST({2},{0},{1})",
    "uppergamma": "(EXP(GAMMALN({0}))*(1-GAMMADIST({1},{0},1,TRUE)))",
}  # fmt: skip
_LONGEST = 8000
_FORMULA_CELL = re.compile(r'<c r="(?P<place>\w+)"(?P<attributes>[^>]*)>(?P<formula><f>[^<]*</f>)(?:<v\s*/>|<v></v>)')


class _Excel(StrPrinter):
    def __init__(self, cells: Mapping[sympy.Symbol, str]) -> None:
        super().__init__()
        self.cells = cells

    def _print(self, expr: sympy.Basic, **settings: object) -> str:
        kind, arguments = type(expr).__name__, list(getattr(expr, "args", ()))
        if kind in _CALLS:
            return _CALLS[kind].format(*map(self._print, arguments))
        if kind in ("Min", "Max", "And", "Or"):
            return f"{kind.upper()}({','.join(map(self._print, arguments))})"
        if kind == "Pow":  # in Excel, -x^2 is (-x)^2
            return (
                f"(1/({self._print(arguments[0])}))"
                if arguments[1] == -1
                else "POWER({},{})".format(*map(self._print, arguments))
            )
        if kind == "Piecewise":
            (value, case), *rest = arguments
            return f"IF({self._print(case)},{self._print(value)},{self._print(sympy.Piecewise(*rest))})"
        if isinstance(expr, sympy.Rel):
            return self._print(expr.lhs) + {"==": "=", "!=": "<>"}.get(expr.rel_op, expr.rel_op) + self._print(expr.rhs)
        if isinstance(expr, sympy.Function):
            raise RPGTError(f"Excel has no function for {kind}; export to .py or .m")
        if kind in ("Rational", "Half", "Float") or (kind == "Integer" and abs(expr) > 1e15):
            return repr(float(expr)).upper()
        named = {"Pi": "PI()", "Exp1": "EXP(1)", "Infinity": '"inf"'}
        return self.cells[expr] if kind == "Symbol" else named.get(kind) or str(super()._print(expr, **settings))


def _present_values(program: Program) -> dict[sympy.Symbol, sympy.Expr]:
    values: dict[sympy.Symbol, sympy.Expr] = {}
    for symbol, expression in (*program.parameters.items(), *program.parts):
        values[symbol] = sympy.nan if expression is None else expression.xreplace(values).evalf(40)
    return values


def _with_values(workbook: bytes, values: Mapping[str, sympy.Expr]) -> bytes:
    """Previews and Protected View show a formula's saved value, which openpyxl leaves out."""

    def saved(cell: re.Match[str]) -> str:
        attributes = re.sub(r' t="\w+"', "", cell["attributes"])
        value = values[cell["place"]]
        if value.is_real and abs(value) < 1e308:
            kind, text = "n", repr(float(value))
        elif value == sympy.oo:
            kind, text = "str", "inf"
        else:
            kind, text = "e", "#N/A"
        return f'<c r="{cell["place"]}"{attributes} t="{kind}">{cell["formula"]}<v>{text}</v>'

    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            data = source.read(name)
            if name.startswith("xl/worksheets/"):
                data = _FORMULA_CELL.sub(saved, data.decode()).encode()
            target.writestr(name, data)
    return buffer.getvalue()


def live_sheet(program: Program, title: str) -> bytes:
    integrals = {symbol for symbol, part in program.parts if part.has(sympy.Integral)}
    if laws := {
        law for symbol, part in program.parts if part.free_symbols & integrals for law in program.laws.get(symbol, ())
    }:
        raise RPGTError(
            f"Excel cannot compute the integrals that these laws need: {listed(sorted(laws))}; export to .py or .m"
        )
    rows: list[tuple[str, sympy.Symbol | None, sympy.Expr | str | None]] = [
        (title, None, ""),
        ("", None, ""),
        ("parameter", None, "value"),
    ]
    rows += [(symbol.name, symbol, default) for symbol, default in program.parameters.items()]
    rows += [("", None, ""), ("measure", None, "value"), *((name, None, own) for name, own in program.measures.items())]
    rows += [("", None, ""), ("part", None, "value"), *((symbol.name, symbol, part) for symbol, part in program.parts)]
    rows += [("growth of rounding", None, loss) for loss in program.losses]
    printer = _Excel({symbol: f"$B${number}" for number, (_, symbol, _) in enumerate(rows, 1) if symbol is not None})
    tests = [printer.doprint(sympy.Eq(symbol, program.parameters[symbol])) for symbol in program.fixed]
    tests += [f"MAX($B${len(rows) - len(program.losses) + 1}:$B${len(rows)})<{MOST_LOSS:.0f}"] * bool(program.losses)
    book, values, saved = openpyxl.Workbook(), _present_values(program), {}
    present_losses = [loss.xreplace(values).evalf(20) for loss in program.losses]
    guard_holds = all(loss.is_real and loss < MOST_LOSS for loss in present_losses)
    sheet = book.active
    sheet.title, sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = "measures", 26, 22
    for number, (name, symbol, content) in enumerate(rows, 1):
        label, cell = sheet.cell(number, 1, name or None), sheet.cell(number, 2)
        label.data_type = "s"
        if isinstance(content, str):
            cell.value, label.font, cell.font = content or None, Font(bold=True), Font(bold=True)
            continue
        if (
            symbol in program.parameters
            and symbol not in program.fixed
            and (content is None or not content.free_symbols)
        ):
            cell.fill = PatternFill("solid", fgColor="FFF2CC")
        if content is not None and content.is_Rational and symbol in program.parameters:
            cell.value = float(content)
            continue
        text = "NA()" if content is None else printer.doprint(content).replace(" ", "")
        is_guarded = bool(tests) and symbol is None and name in program.measures
        if is_guarded:
            text = f"IF(AND({','.join(tests)}),{text},NA())"
        if len(text) > _LONGEST:
            raise LimitError(f"the formula of {name} is longer than an Excel cell holds; export to .py or .m")
        cell.value = f"={text}"
        if content is None or (is_guarded and not guard_holds):
            saved[cell.coordinate] = sympy.nan
        else:
            saved[cell.coordinate] = content.xreplace(values).evalf(20)
    sheet["D3"] = "Type in the shaded cells. " + f"A measure shows #N/A where {LOST}." * bool(tests)
    book.save(buffer := io.BytesIO())
    return _with_values(buffer.getvalue(), saved)
