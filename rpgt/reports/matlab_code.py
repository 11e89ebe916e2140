"""Closed forms as a function for MATLAB and Octave."""

import re
from functools import partial
from pathlib import Path

import sympy
from sympy.printing.octave import OctaveCodePrinter

from rpgt.analysis.derivation.outputs.export_program import LOST, MOST_LOSS, Program
from rpgt.errors import RPGTError
from rpgt.reports.identifiers import Variables, as_comment, code_with_safe_variables, identifiers, words_in

# These cannot name a field of a struct, a variable or a function.
_KEYWORDS = (
    "break", "case", "catch", "classdef", "continue", "do", "else", "elseif", "end", "for", "function", "global", "if",
    "otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "until", "while",
)  # fmt: skip
# In Octave, these cannot name a variable or a function either.
_OCTAVE_KEYWORDS = (
    "end_try_catch", "end_unwind_protect", "endarguments", "endclassdef", "endenumeration", "endevents", "endfor",
    "endfunction", "endif", "endmethods", "endparfor", "endproperties", "endspmd", "endswitch", "endwhile",
    "unwind_protect", "unwind_protect_cleanup",
)  # fmt: skip
_FUNCTION_NAME = re.compile("[A-Za-z][A-Za-z0-9_]{0,62}")

_CHOICE = """
function value = choice(test, yes, no)
  % Element by element, yes where the test holds and no elsewhere. The value that is not chosen may be NaN or complex.
  blank = zeros(size(test + yes + no));
  test = logical(test + blank);
  yes = yes + blank;
  value = no + blank;
  value(test) = yes(test);
end
"""
_QUADRATURE = """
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
"""
# The functions that those two call. A file with one of these names would call itself in their place.
_CALLED_BY_HELPERS = (
    "abs", "diag", "eig", "exp", "isfinite", "log", "logical", "max", "min", "NaN", "size", "sqrt", "sum", "zeros",
)  # fmt: skip


class _Printer(OctaveCodePrinter):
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


def _parameter_fields(program: Program) -> dict[sympy.Symbol, str]:
    """The name under which the caller gives each parameter. `lambda` is reserved in Python, but is free here."""
    fields = identifiers((symbol.name for symbol in program.parameters), _KEYWORDS)
    return {symbol: re.sub("^lambda_$", "lambda", fields[symbol.name]) for symbol in program.parameters}


def _body(program: Program, variables: Variables) -> str:
    printer = _Printer()

    def code(expression: sympy.Expr) -> str:
        return str(printer.doprint(expression.xreplace(variables)))

    fields = _parameter_fields(program)
    known = ", ".join(f"'{field}'" for field in fields.values())
    lines = [
        "if nargin == 1, given = varargin{1}; else, given = struct(varargin{:}); end",
        f"unknown = setdiff(fieldnames(given), {{{known}}});",
        "if ~isempty(unknown), error('unknown parameter %s', unknown{1}); end",
    ]
    for symbol, default in program.parameters.items():
        variable, field = variables[symbol], fields[symbol]
        otherwise = f"error('give a value for {field}')" if default is None else f"{variable} = {code(default)}"
        lines.append(f"if isfield(given, '{field}'), {variable} = double(given.{field}); else, {otherwise}; end")
        if symbol in program.fixed:
            refusal = f"error('{field} sets the stages, so export again to change it')"
            lines.append(f"if any({variable}(:) ~= {code(default)}), {refusal}; end")
    lines += ["", *(f"{variables[symbol]} = {code(part)};" for symbol, part in program.parts), ""]
    for name, field in identifiers(program.measures, _KEYWORDS).items():
        lines.append(f"result.{field} = {code(program.measures[name])};")
    losses = "; ".join(f"({code(loss)})" for loss in program.losses)
    lines += [
        f"loss = [{losses}];",
        "numbers = cell2mat(struct2cell(result));",
        f"if ~all(loss(:) < {MOST_LOSS:g}) || any(isnan(numbers(:))) || ~isreal(numbers), error('{LOST}'); end",
    ]
    return "\n".join(f"  {line}".rstrip() for line in lines)


def callable_name(name: str) -> str:
    """The nearest name that MATLAB allows for a function."""
    return identifiers([name], _KEYWORDS + _OCTAVE_KEYWORDS)[name]


def _require_callable(file: Path, called: set[str]) -> None:
    """MATLAB finds a function by the name of its file."""
    name = file.stem
    if not _FUNCTION_NAME.fullmatch(name) or file.suffix != ".m" or name in _KEYWORDS + _OCTAVE_KEYWORDS:
        raise RPGTError(
            f"{file}: MATLAB cannot call a file of this name. It must start with a letter, have at most 63 letters, "
            f"digits and underscores, end in .m, and not be a keyword; name it {callable_name(name)}.m"
        )
    if name in called:
        raise RPGTError(f"{file}: this name would hide the function {name}, which the file calls; name it my_{name}.m")


def matlab_function(program: Program, title: str, file: Path) -> str:
    body = code_with_safe_variables(program, partial(_body, program), _KEYWORDS + _OCTAVE_KEYWORDS)
    assigned = set(re.findall(r"(\w+)(?:\.\w+)? = ", body))
    _require_callable(file, (words_in(body) - assigned) | set(_CALLED_BY_HELPERS))
    helpers = [text for call, text in (("choice(", _CHOICE), ("quadrature(", _QUADRATURE)) if call in body]
    return (
        f"function result = {file.stem}(varargin)\n"
        f"  % Written by rpgt from the model: {as_comment(title)}.\n"
        "  % It takes a struct of parameters, or pairs of a name and a value, and gives a struct of measures.\n"
        f"{body}\nend\n{''.join(helpers)}"
    )
