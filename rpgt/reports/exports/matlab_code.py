"""The closed forms of a model, written as a function for MATLAB and Octave.

The input is a `Program`: the parameters with their defaults, a sequence of named intermediate results ("parts"), the
formula of each measure, and the "losses", which are the factors by which subtractions magnify rounding errors. The
function reads the parameters, and computes the parts and the measures in that order. It raises an error if a loss is
too large, or if a measure is NaN or complex. An integral is computed on two grids. If their results disagree, it is
NaN, and so raises the same error.

The function is meant for one number for each parameter, and not for arrays.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import sympy
from sympy.printing.octave import OctaveCodePrinter

from rpgt.analysis.derivation.outputs.export_program import LOSS_MESSAGE, MOST_LOSS, Program
from rpgt.errors import RPGTError
from rpgt.reports.exports.identifiers import Variables, as_comment, code_with_safe_variables, identifiers, words_in

# In MATLAB or in Octave, these cannot name a field of a struct, a variable or a function.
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

# MATLAB's rule for the name of a function: a letter first, and at most 63 characters.
_FUNCTION_NAME = re.compile("[A-Za-z][A-Za-z0-9_]{0,62}")

# The name on the left of an assignment, as in `x = ...` or `x.field = ...`.
_ASSIGNED_NAME = re.compile(r"(\w+)(?:\.\w+)? = ")

# The texts of two helper functions, which are copied into the file if it calls them. `choice` works on arrays, because
# `quadrature` evaluates its integrand on a whole matrix of times.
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
# The sizes of the grids and the tolerance are empirical. python_code.py has the same rule for Python.
_QUADRATURE = """
function total = quadrature(integrand, low, high)
  % Integrate by the composite 16-point Gauss-Legendre rule, after the substitution t = low + exp(v).
  % Equal panels in v resolve every time scale alike. They cover the 600 units of v (260 powers of ten) below the
  % length of the interval, where 1e80 stands for infinity. The result is NaN unless two grids agree to eight digits.
  % The nodes and weights come from the eigenvalues and eigenvectors of the Jacobi matrix (Golub-Welsch).
  k = 1:15; b = k ./ sqrt(4 * k.^2 - 1);
  [vectors, nodes] = eig(diag(b, 1) + diag(b, -1));
  % If high <= low, the floor of 1e-300 keeps the logarithm real and finite, and the integral is practically 0.
  top = log(min(max(high - low, 1e-300), 1e80));  % the largest v
  estimates = [];
  for panels = [5000, 8000]
    step = 600 / panels;
    % u = exp(v) has a row for each panel and a column for each node.
    u = exp(top - step * ((0:panels - 1)' + (diag(nodes)' + 1) / 2));
    values = integrand(low + u) .* u;  % dt = u dv
    values(~isfinite(values)) = 0;  % taken to be an extreme t, where a factor overflows but the product is negligible
    estimates(end + 1) = sum(values * (vectors(1, :).^2)') * step;
  end
  total = estimates(2);
  % The absolute tolerance of 1e-290 accepts an integral that underflows.
  if ~(abs(estimates(1) - total) <= 1e-8 * abs(total) + 1e-290), total = NaN; end
end
"""
# The functions that the two helpers call. A file with one of these names would call itself in their place.
_CALLED_BY_HELPERS = (
    "abs", "diag", "eig", "exp", "isfinite", "log", "logical", "max", "min", "NaN", "size", "sqrt", "sum", "zeros",
)  # fmt: skip


class _MatlabPrinter(OctaveCodePrinter):
    """Writes a formula for MATLAB. SymPy calls the method `_print_X` for each subexpression of class X."""

    def _print_Integral(self, integral: sympy.Integral) -> str:
        ((_, low, high),) = integral.limits  # the variable of integration is always t
        return f"quadrature(@(t) {self._print(integral.function)}, {self._print(low)}, {self._print(high)})"

    def _print_GammaShare(self, call: sympy.Expr) -> str:
        """Write the regularized lower incomplete gamma function P(a, x). MATLAB takes x first."""
        a, x = map(self._print, call.args)
        return f"gammainc({x}, {a})"

    def _print_BetaShare(self, call: sympy.Expr) -> str:
        """Write the regularized incomplete beta function I_x(a, b). MATLAB takes x first."""
        a, b, x = map(self._print, call.args)
        return f"betainc({x}, {a}, {b})"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        (value, condition), *other_cases = cases.args
        # The last condition is always True. SymPy reduces that case alone to its value, which ends the recursion.
        otherwise = sympy.Piecewise(*other_cases)
        return f"choice({self._print(condition)}, {self._print(value)}, {self._print(otherwise)})"


def matlab_function(program: Program, title: str, file: Path) -> str:
    """Return the text of the function that is to be saved as `file`. `title` is the name of the model."""
    # The body is written twice: once to see which words it uses, and then with variables that differ from them.
    body = code_with_safe_variables(program, partial(_function_body, program), _KEYWORDS + _OCTAVE_KEYWORDS)

    # The file must not be named after a function that it calls. A word outside quotes that is never assigned is taken
    # for such a function. The names that the helpers call are refused even if no helper is included.
    called_functions = words_in(body) - set(_ASSIGNED_NAME.findall(body))
    _require_callable(file, called_functions | set(_CALLED_BY_HELPERS))

    helpers = ""
    if "choice(" in body:
        helpers += _CHOICE
    if "quadrature(" in body:
        helpers += _QUADRATURE
    return (
        f"function result = {file.stem}(varargin)\n"
        f"  % Written by rpgt from the model: {as_comment(title)}.\n"
        "  % It takes a struct of parameters, or pairs of a name and a value, and returns a struct of measures.\n"
        f"{body}\n"
        "end\n"
        f"{helpers}"
    )


def callable_name(name: str) -> str:
    """Return the nearest name that MATLAB and Octave allow for a function."""
    return identifiers([name], _KEYWORDS + _OCTAVE_KEYWORDS)[name]


def _require_callable(file: Path, called_functions: set[str]) -> None:
    """Raise an error if the file's name cannot be the function's name, by which MATLAB looks for the file."""
    name = file.stem
    if not _FUNCTION_NAME.fullmatch(name) or file.suffix != ".m" or name in _KEYWORDS + _OCTAVE_KEYWORDS:
        raise RPGTError(
            f"{file}: MATLAB cannot call a file of this name. It must start with a letter, have at most 63 letters, "
            f"digits and underscores, end in .m, and not be a keyword; name it {callable_name(name)}.m"
        )
    if name in called_functions:
        raise RPGTError(
            f"{file}: this name would hide the function {name}, which the file may call; name it my_{name}.m"
        )


def _function_body(program: Program, variables: Variables) -> str:
    """Return the indented body of the function, with the given variables for the parameters and parts."""
    printer = _MatlabPrinter()

    def code(expression: sympy.Expr) -> str:
        return str(printer.doprint(expression.xreplace(variables)))

    measure_fields = identifiers(program.measures, _KEYWORDS)
    losses = "; ".join(f"({code(loss)})" for loss in program.losses)
    lines = [
        *_lines_that_read_parameters(program, variables, code),
        "",
        *(f"{variables[symbol]} = {code(part)};" for symbol, part in program.parts),
        "",
        *(f"result.{measure_fields[name]} = {code(formula)};" for name, formula in program.measures.items()),
        f"loss = [{losses}];",
        "numbers = cell2mat(struct2cell(result));",
        f"if ~all(loss(:) < {MOST_LOSS:g}) || any(isnan(numbers(:))) || ~isreal(numbers), error('{LOSS_MESSAGE}'); end",
    ]
    return "\n".join(f"  {line}".rstrip() for line in lines)


def _lines_that_read_parameters(program: Program, variables: Variables, code: Callable[[sympy.Expr], str]) -> list[str]:
    """Return the lines that set each parameter's variable from the caller's argument, or else from its default."""
    fields = _parameter_fields(program)
    known_fields = ", ".join(f"'{field}'" for field in fields.values())
    lines = [
        "if nargin == 1, given = varargin{1}; else, given = struct(varargin{:}); end",
        f"unknown = setdiff(fieldnames(given), {{{known_fields}}});",
        "if ~isempty(unknown), error('unknown parameter %s', unknown{1}); end",
    ]
    for symbol, default in program.parameters.items():
        variable = variables[symbol]
        field = fields[symbol]
        otherwise = f"error('give a value for {field}')" if default is None else f"{variable} = {code(default)}"
        lines.append(f"if isfield(given, '{field}'), {variable} = double(given.{field}); else, {otherwise}; end")
        if symbol in program.fixed:  # it sets the number of stages of an Erlang clock
            refusal = f"error('{field} sets a number of Erlang stages; to change it, export the model again')"
            lines.append(f"if any({variable}(:) ~= {code(default)}), {refusal}; end")
    return lines


def _parameter_fields(program: Program) -> dict[sympy.Symbol, str]:
    """Return the name under which the caller gives each parameter."""
    field_by_name = identifiers((symbol.name for symbol in program.parameters), _KEYWORDS)
    fields = {}
    for symbol in program.parameters:
        field = field_by_name[symbol.name]
        # `identifiers` also avoids Python's keywords, but `lambda` is a usual name for a rate and is free in MATLAB.
        fields[symbol] = "lambda" if field == "lambda_" else field
    return fields
