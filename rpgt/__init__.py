"""The Regenerative Point Graphical Technique: from a state diagram to formulas, numbers and a report.

Each name is imported on first use, so that a plain `solve` does not wait for SymPy, pandas or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rpgt.errors import RPGTError, RPGTWarning

if TYPE_CHECKING:
    from rpgt.analysis.derivation.derive import derive
    from rpgt.analysis.simulation.simulate import simulate
    from rpgt.analysis.steady.solve import solve
    from rpgt.documents.tables import save_table
    from rpgt.formats.files import load, save
    from rpgt.formats.matrix import from_matrix
    from rpgt.model.model import Model, from_units
    from rpgt.pictures.diagram import draw
    from rpgt.pictures.plots import plot
    from rpgt.reports.export import export
    from rpgt.reports.report import report
    from rpgt.studies.break_even import break_even
    from rpgt.studies.check import check
    from rpgt.studies.compare import compare
    from rpgt.studies.cut_offs import cut_offs
    from rpgt.studies.fitting.fit import fit
    from rpgt.studies.fitting.fit_study import fit_study
    from rpgt.studies.optimize import optimize
    from rpgt.studies.sensitivity import sensitivity
    from rpgt.studies.sweep import sweep
    from rpgt.studies.transient import transient

__version__ = "0.1.0"
__all__ = [
    "Model", "RPGTError", "RPGTWarning", "break_even", "check", "compare", "cut_offs", "derive", "draw", "export",
    "fit", "fit_study", "from_matrix", "from_units", "load", "optimize", "plot", "report", "save", "save_table",
    "sensitivity", "simulate", "solve", "sweep", "transient",
]  # fmt: skip

# The module that defines each public name.
_HOMES = {
    "Model": "model.model",
    "from_units": "model.model",
    "from_matrix": "formats.matrix",
    "load": "formats.files",
    "save": "formats.files",
    "solve": "analysis.steady.solve",
    "derive": "analysis.derivation.derive",
    "transient": "studies.transient",
    "simulate": "analysis.simulation.simulate",
    "draw": "pictures.diagram",
    "plot": "pictures.plots",
    "report": "reports.report",
    "export": "reports.export",
    "save_table": "documents.tables",
    "cut_offs": "studies.cut_offs",
    "fit": "studies.fitting.fit",
    "fit_study": "studies.fitting.fit_study",
    "break_even": "studies.break_even",
    "check": "studies.check",
    "compare": "studies.compare",
    "optimize": "studies.optimize",
    "sensitivity": "studies.sensitivity",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used."""
    if name not in _HOMES:
        raise AttributeError(f"module 'rpgt' has no attribute {name!r}")
    return getattr(import_module(f"rpgt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
