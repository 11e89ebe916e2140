"""Closed forms as a Python module."""

from functools import partial

import sympy
from sympy.printing.numpy import SciPyPrinter

from rpgt.analysis.derivation.outputs.export_program import LOST, MOST_LOSS, Program
from rpgt.model.expressions.names import canonical
from rpgt.reports.identifiers import Variables, as_comment, code_with_safe_variables


class _Python(SciPyPrinter):
    def _print_Integral(self, integral: sympy.Integral) -> str:
        ((_, low, high),) = integral.limits
        return f"quadrature(lambda t: {self._print(integral.function)}, {self._print(low)}, {self._print(high)})"

    def _print_GammaShare(self, share: sympy.Expr) -> str:
        return f"scipy.special.gammainc({', '.join(map(self._print, share.args))})"

    def _print_BetaShare(self, share: sympy.Expr) -> str:
        return f"scipy.special.betainc({', '.join(map(self._print, share.args))})"

    def _print_Min(self, least: sympy.Expr, name: str = "minimum") -> str:
        first, *rest = least.args
        return f"numpy.{name}({self._print(first)}, {self._print(least.func(*rest))})"

    def _print_Max(self, most: sympy.Expr) -> str:
        return self._print_Min(most, "maximum")

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "numpy.pi"


_PYTHON_QUADRATURE = '''
def quadrature(integrand, low, high):
    """Gauss's rule on a logarithmic grid, at two finenesses that must agree."""
    nodes, weights = numpy.polynomial.legendre.leggauss(16)
    top, found = numpy.log(1e80 if high == numpy.inf else max(high - low, 1e-300)), []
    for panels in (5000, 8000):
        step = 600 / panels
        u = numpy.exp(top - step * (numpy.arange(panels)[:, None] + (nodes + 1) / 2))
        values = integrand(low + u) * u
        found.append((numpy.where(numpy.isfinite(values), values, 0) @ weights).sum() * step / 2)
    return found[1] if abs(found[0] - found[1]) <= 1e-8 * abs(found[1]) + 1e-290 else numpy.nan

'''


def _body(program: Program, names: Variables) -> str:
    printer = _Python()

    def code(expression: sympy.Expr) -> str:
        return str(printer.doprint(expression.xreplace(names)))

    spellings = {canonical(own.name): own.name for own in program.parameters} | {
        own.name: own.name for own in program.parameters
    }
    lines = [f"known = {ascii(spellings)}", "for k in set(parameters) - set(known):"]
    lines += [
        '    raise TypeError(f"unknown parameter {k!r}")',
        "given = {known[k]: parameters[k] for k in parameters}",
    ]
    for symbol, default in program.parameters.items():
        key = ascii(symbol.name)
        lines.append(
            f"{names[symbol]} = numpy.float64("
            + (f"given[{key}])" if default is None else f"given.get({key}, {code(default)}))")
        )
        if symbol in program.fixed:
            lines += [
                f"if {names[symbol]} != {code(default)}:",
                f'    raise ValueError({key} + " sets the stages, so export again to change it")',
            ]
    lines += ["", *(f"{names[symbol]} = {code(part)}" for symbol, part in program.parts), "", "result = {"]
    lines += [*(f"    {ascii(name)}: float({code(formula)})," for name, formula in program.measures.items()), "}"]
    lines.append(f"loss = [{', '.join(map(code, program.losses))}]")
    lines += [f"if not all(k < {MOST_LOSS:g} for k in loss) or numpy.isnan([*result.values()]).any():"]
    return "\n".join(
        f"    {line}".rstrip() for line in [*lines, f"    raise ArithmeticError({LOST!r})", "return result"]
    )


def python_module(program: Program, title: str) -> str:
    body = code_with_safe_variables(program, partial(_body, program))
    helper = _PYTHON_QUADRATURE if "quadrature(" in body else ""
    head = f"# Written by rpgt from the model: {as_comment(title)}.\nimport numpy\nimport scipy.special\n\n{helper}\n"
    about = '"""Each measure by its name. A parameter that is not given has the value that it has in the model."""'
    return f'{head}@numpy.errstate(all="ignore")\ndef measures(**parameters):\n    {about}\n{body}\n'
