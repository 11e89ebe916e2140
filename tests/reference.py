"""The reference values, and ways to get numbers out of formulas.

The values in expected.json were not computed by rpgt, and they are not the papers' printed values, some of which have
slips. They come from a separate computation by dense matrix methods in high precision, made before the engine was
written. The steady-state values and the MTSF hold to 1e-10, and the transient values to 1e-8, relative.

Each row names a model (a bundled paper, or a file in cases/), the settings that it changes, and the values. The program
that made them is not part of this project, so never regenerate the file from rpgt's own output. A new row needs its own
independent source, such as a hand derivation or a method in oracles.py.
"""

import json
from pathlib import Path

import mpmath
import pytest
import sympy

import rpgt
from rpgt.model.model import system_of

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
PAPERS = ("sunita-goel", "pathak-manker", "singh", "gupta-bhardwaj", "kumar-chanchal")
EXPECTED = json.loads((ROOT / "tests" / "expected.json").read_text("utf-8"))


def load(name, **changes):
    """A paper or a case, by its short name."""
    return rpgt.load(name if name in PAPERS else CASES / f"{name}.yaml", parameters=changes)


def rows(key="measures"):
    """The rows of expected.json as test parameters: (name, changes, values)."""
    named = [(Path(row["model"]).stem, row["set"], row[key]) for row in EXPECTED if key in row]
    return [pytest.param(*row, id="-".join([row[0], *row[1]])) for row in named]


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def _integral(part):
    ((t, low, high),) = part.limits
    ends = [low, *(cut for cut in (1, 2, 10, 100) if low < cut < high), high]
    with mpmath.workdps(22):
        ends = [mpmath.inf if end == sympy.oo else mpmath.mpf(sympy.N(end, 25)) for end in ends]
        return sympy.sympify(mpmath.quad(sympy.lambdify(t, part.function, "mpmath"), ends))


def number(formula, model):
    """A formula at the model's own values, in enough digits to outlast any cancellation."""
    values = {sympy.Symbol(k): sympy.Rational(v) for k, v in system_of(model).values.named.items() if v is not None}
    exact = formula.xreplace(values)
    integrals = {part: _integral(part) for part in exact.atoms(sympy.Integral)}
    return float(sympy.re(exact.xreplace(integrals).evalf(30, maxn=400)))


def from_text(text, folder, suffix=".yaml", **options):
    path = folder / f"model{suffix}"
    path.write_text(text, encoding="utf-8")
    return rpgt.load(path, **options)
