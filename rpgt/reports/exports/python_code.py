"""The closed forms of a model, written as a Python module that needs only NumPy and SciPy.

The input is a `Program`: the parameters with their defaults, a sequence of named intermediate results ("parts"), the
formula of each measure, and the "losses", which are the factors by which subtractions magnify rounding errors. The
module has one function, `measures`, which reads the parameters, computes the parts and the measures in that order, and
raises an error if a loss is too large.
"""

from collections.abc import Callable
from functools import partial

import sympy
from sympy.printing.numpy import SciPyPrinter

from rpgt.analysis.derivation.outputs.export_program import LOSS_MESSAGE, MOST_LOSS, Program
from rpgt.model.expressions.names import canonical
from rpgt.reports.exports.identifiers import Variables, as_comment, code_with_safe_variables

# The text of a helper that is copied into the module if a formula has an integral. The sizes of its grids and its
# tolerance are empirical. matlab_code.py has the same rule for MATLAB.
_QUADRATURE = '''
def quadrature(integrand, low, high):
    """Integrate by the composite 16-point Gauss-Legendre rule, after the substitution t = low + exp(v).

    Equal panels in v resolve every time scale alike. They cover the 600 units of v (260 powers of ten) below the length
    of the interval, where 1e80 stands for infinity. The result is NaN unless two grids agree to eight digits.
    A node at which the integrand overflows or is undefined counts as 0.
    """
    nodes, weights = numpy.polynomial.legendre.leggauss(16)
    top = numpy.log(1e80 if high == numpy.inf else max(high - low, 1e-300))  # the largest v
    estimates = []
    for panels in (5000, 8000):
        step = 600 / panels
        # u = exp(v) has a row for each panel and a column for each node.
        u = numpy.exp(top - step * (numpy.arange(panels)[:, None] + (nodes + 1) / 2))
        values = integrand(low + u) * u  # dt = u dv
        estimates.append((numpy.where(numpy.isfinite(values), values, 0) @ weights).sum() * step / 2)
    coarse, fine = estimates
    return fine if abs(coarse - fine) <= 1e-8 * abs(fine) + 1e-290 else numpy.nan

'''


class _PythonPrinter(SciPyPrinter):
    """Writes a formula as Python. SymPy calls the method `_print_X` for each subexpression of class X."""

    def _print_Integral(self, integral: sympy.Integral) -> str:
        ((_, low, high),) = integral.limits  # the variable of integration is always t
        return f"quadrature(lambda t: {self._print(integral.function)}, {self._print(low)}, {self._print(high)})"

    def _print_GammaShare(self, call: sympy.Expr) -> str:
        """Write the regularized lower incomplete gamma function P(a, x)."""
        return f"scipy.special.gammainc({', '.join(map(self._print, call.args))})"

    def _print_BetaShare(self, call: sympy.Expr) -> str:
        """Write the regularized incomplete beta function I_x(a, b), whose arguments are a, b and x."""
        return f"scipy.special.betainc({', '.join(map(self._print, call.args))})"

    def _print_Min(self, call: sympy.Expr) -> str:
        return self._nested_in_pairs("numpy.minimum", call)

    def _print_Max(self, call: sympy.Expr) -> str:
        return self._nested_in_pairs("numpy.maximum", call)

    def _nested_in_pairs(self, function: str, call: sympy.Expr) -> str:
        """Write f(a, b, c) as f(a, f(b, c)), because the NumPy function takes only two arguments."""
        first, *rest = call.args
        return f"{function}({self._print(first)}, {self._print(call.func(*rest))})"

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "numpy.pi"


def python_module(program: Program, title: str) -> str:
    """Return the text of the module. `title` is the name of the model."""
    body = code_with_safe_variables(program, partial(_function_body, program))
    helper = _QUADRATURE if "quadrature(" in body else ""
    return (
        f"# Written by rpgt from the model: {as_comment(title)}.\n"
        "import numpy\n"
        "import scipy.special\n\n"
        f"{helper}\n"
        '@numpy.errstate(all="ignore")\n'
        "def measures(**parameters):\n"
        '    """Return each measure by its name. A parameter that is not given has its value from the model."""\n'
        f"{body}\n"
    )


def _function_body(program: Program, variables: Variables) -> str:
    """Return the indented body of the function `measures`, with the given variables for the parameters and parts."""
    printer = _PythonPrinter()

    def code(expression: sympy.Expr) -> str:
        return str(printer.doprint(expression.xreplace(variables)))

    lines = [
        *_lines_that_read_parameters(program, variables, code),
        "",
        *(f"{variables[symbol]} = {code(part)}" for symbol, part in program.parts),
        "",
        "result = {",
        *(f"    {ascii(name)}: float({code(formula)})," for name, formula in program.measures.items()),
        "}",
        f"loss = [{', '.join(map(code, program.losses))}]",
        f"if not all(k < {MOST_LOSS:g} for k in loss) or numpy.isnan([*result.values()]).any():",
        f"    raise ArithmeticError({LOSS_MESSAGE!r})",
        "return result",
    ]
    return "\n".join(f"    {line}".rstrip() for line in lines)


def _lines_that_read_parameters(program: Program, variables: Variables, code: Callable[[sympy.Expr], str]) -> list[str]:
    """Return the lines that set each parameter's variable from the caller's argument, or else from its default."""
    # The caller may write a parameter as the model does, or with its Greek letters spelt out: "α" or "alpha".
    names = [symbol.name for symbol in program.parameters]
    name_by_spelling = {canonical(name): name for name in names} | {name: name for name in names}
    lines = [
        f"known = {ascii(name_by_spelling)}",
        "for k in set(parameters) - set(known):",
        '    raise TypeError(f"unknown parameter {k!r}")',
        "given = {known[k]: parameters[k] for k in parameters}",
    ]
    for symbol, default in program.parameters.items():
        variable = variables[symbol]
        key = ascii(symbol.name)
        if default is None:
            lines.append(f"{variable} = numpy.float64(given[{key}])")
        else:
            lines.append(f"{variable} = numpy.float64(given.get({key}, {code(default)}))")
        if symbol in program.fixed:  # it sets the number of stages of an Erlang clock
            advice = "sets a number of Erlang stages; to change it, export the model again"
            lines.append(f"if {variable} != {code(default)}:")
            lines.append(f'    raise ValueError({key} + " {advice}")')
    return lines
