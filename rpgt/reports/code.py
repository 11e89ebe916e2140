"""Closed forms as a Python module, or as a function for MATLAB and Octave. Users' names become safe identifiers."""

import keyword
import re
from collections.abc import Iterable

import sympy
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.octave import OctaveCodePrinter

from rpgt.analysis.derivation.program import MOST_LOSS, Program
from rpgt.model.names import canonical

LOST = "digits may be lost at these values, or a formula does not hold there; check with rpgt solve"
_TAKEN = (
    "abs all any beta betainc break case catch cellfun classdef continue diag do dict e eig else elseif end endfor "
    "endfunction endif endswitch endwhile eps erf erfc error exp fieldnames float for function gamma gammainc given "
    "global i if Inf int isfield isfinite isnan isstruct j k len log loss max measures min NaN nargin numel numpy "
    "otherwise parameters parfor persistent pi quadrature result return scipy set sorted spmd sqrt struct struct2cell "
    "sum switch t try until varargin warning warnings while known choice setdiff isempty cell2mat "
    "ArithmeticError TypeError ValueError"
)


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    used, found = {*keyword.kwlist, *taken}, {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", canonical(name)).strip("_")[:50]
        plain = "x" * (not plain[:1].isalpha()) + plain
        while plain in used:
            plain += "_"
        used.add(plain)
        found[name] = plain
    return found


def _names(program: Program) -> dict[sympy.Symbol, sympy.Symbol]:
    symbols = [*program.parameters, *(symbol for symbol, _ in program.parts)]
    return dict(
        zip(symbols, map(sympy.Symbol, identifiers((symbol.name for symbol in symbols), _TAKEN.split()).values()))
    )


def _remark(text: str) -> str:
    return " ".join(text.encode("ascii", "backslashreplace").decode().split())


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


def python_module(program: Program, title: str) -> str:
    names, printer = _names(program), _Python()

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
    body = "\n".join(
        f"    {line}".rstrip() for line in [*lines, f"    raise ArithmeticError({LOST!r})", "return result"]
    )
    helper = _PYTHON_QUADRATURE * ("quadrature(" in body)
    head = f"# Written by rpgt from the model: {_remark(title)}.\nimport numpy\nimport scipy.special\n\n{helper}\n"
    about = '"""Each measure by its name. A parameter that is not given has the value that it has in the model."""'
    return f'{head}@numpy.errstate(all="ignore")\ndef measures(**parameters):\n    {about}\n{body}\n'


class _Octave(OctaveCodePrinter):
    def _print_Integral(self, integral: sympy.Integral) -> str:
        ((_, low, high),) = integral.limits
        return f"quadrature(@(t) {self._print(integral.function)}, {self._print(low)}, {self._print(high)})"

    def _print_GammaShare(self, share: sympy.Expr) -> str:
        return f"gammainc({', '.join(map(self._print, reversed(share.args)))})"

    def _print_BetaShare(self, share: sympy.Expr) -> str:
        a, b, x = map(self._print, share.args)
        return f"betainc({x}, {a}, {b})"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        (value, case), *rest = cases.args
        return f"choice({self._print(case)}, {self._print(value)}, {self._print(sympy.Piecewise(*rest))})"


_OCTAVE_HELPERS = {
    "choice(": """
function x = choice(test, x, y)
  if ~test, x = y; end
end
""",
    "quadrature(": """
function total = quadrature(integrand, low, high)
  % Gauss's rule on a logarithmic grid, at two finenesses that must agree.
  k = 1:15; b = k ./ sqrt(4 * k.^2 - 1);
  [vectors, nodes] = eig(diag(b, 1) + diag(b, -1));
  top = log(min(max(high - low, 1e-300), 1e80)); found = [];
  for panels = [5000, 8000]
    step = 600 / panels;
    u = exp(top - step * ((0:panels - 1)' + (diag(nodes)' + 1) / 2));
    values = integrand(low + u) .* u;
    values(~isfinite(values)) = 0;
    found(end + 1) = sum(values * (vectors(1, :).^2)') * step;
  end
  total = found(2);
  if ~(abs(found(1) - total) <= 1e-8 * abs(total) + 1e-290), total = NaN; end
end
""",
}
_MATLAB_WORDS = (
    "break case catch classdef continue do else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try until while"
)


def octave_function(program: Program, title: str, stem: str) -> str:
    names, printer, words = _names(program), _Octave(), _MATLAB_WORDS.split()

    def code(expression: sympy.Expr) -> str:
        return str(printer.doprint(expression.xreplace(names)))

    keys = {
        own: re.sub("^lambda_$", "lambda", key)
        for own, key in zip(program.parameters, identifiers((p.name for p in program.parameters), words).values())
    }
    name, known = identifiers([stem], words)[stem], ", ".join(f"'{key}'" for key in keys.values())
    lines = [
        f"% Written by rpgt from the model: {_remark(title)}.",
        "% It takes a struct of parameters, or pairs of a name and a value, and gives a struct of measures.",
        "if nargin == 1, given = varargin{1}; else, given = struct(varargin{:}); end",
        f"known = setdiff(fieldnames(given), {{{known}}});",
        "if ~isempty(known), error('unknown parameter %s', known{1}); end",
    ]
    for symbol, default in program.parameters.items():
        own, key = names[symbol], keys[symbol]
        otherwise = f"error('give a value for {key}')" if default is None else f"{own} = {code(default)}"
        lines.append(f"if isfield(given, '{key}'), {own} = given.{key}; else, {otherwise}; end")
        if symbol in program.fixed:
            lines.append(
                f"if {own} ~= {code(default)}, error('{key} sets the stages, so export again to change it'); end"
            )
    lines += ["", *(f"{names[symbol]} = {code(part)};" for symbol, part in program.parts), ""]
    lines += [
        f"result.{key} = {code(program.measures[own])};" for own, key in identifiers(program.measures, words).items()
    ]
    lines.append(f"loss = [{'; '.join(f'({code(loss)})' for loss in program.losses)}];")
    lines.append(f"if ~all(loss < {MOST_LOSS:g}) || any(isnan(cell2mat(struct2cell(result)))), error('{LOST}'); end")
    body = "\n".join(f"  {line}".rstrip() for line in lines)
    return f"function result = {name}(varargin)\n{body}\nend\n" + "".join(
        text for call, text in _OCTAVE_HELPERS.items() if call in body
    )
