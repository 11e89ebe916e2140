"""The package as its readers meet it: the docstrings of its public names, their examples, and its imports."""

import ast
import doctest
import importlib
import inspect
import re

import networkx as nx
import pytest
from reference import ROOT

import rpgt
from rpgt.analysis.derivation.derive import Derivation
from rpgt.analysis.derivation.kernel_tables import Quantities, Table
from rpgt.analysis.steady.solution import Numbers, Solution
from rpgt.graphical.circuits import Circuit
from rpgt.studies.fitting.fit import Fit
from rpgt.studies.optimize import Optimum

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "rpgt").rglob("*.py"))
}
MODULES_WITH_EXAMPLES = [name for name, path in SOURCES.items() if ">>> " in path.read_text("utf-8")]

# Users never import or construct these, but the public functions return them.
RETURNED_CLASSES = [Circuit, Derivation, Fit, Numbers, Optimum, Quantities, Solution, Table]


def public_objects():
    """Each public function and class by name, and each public method and property of those classes."""
    objects = {name: getattr(rpgt, name) for name in rpgt.__all__}
    objects |= {cls.__name__: cls for cls in RETURNED_CLASSES}
    for cls in list(filter(inspect.isclass, objects.values())):
        for name, member in vars(cls).items():
            function = getattr(member, "fget", None) or getattr(member, "func", member)  # of a property, if it is one
            if not name.startswith("_") and inspect.isfunction(function):
                objects[f"{cls.__name__}.{name}"] = function
    return objects


PUBLIC = public_objects()


def section(docstring, title):
    """The text under a numpydoc heading, up to the next heading."""
    match = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", docstring, re.DOTALL | re.MULTILINE)
    return match[1] if match else ""


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_arguments_its_result_and_an_example(name):
    documented = PUBLIC[name]
    docstring = inspect.getdoc(documented)
    assert ">>> " in section(docstring, "Examples")
    if documented in RETURNED_CLASSES or documented in (rpgt.RPGTError, rpgt.RPGTWarning):
        return

    signature = inspect.signature(documented)
    arguments = [argument for argument in signature.parameters.values() if argument.name != "self"]
    headings = re.findall(r"^(\S.*?) :", section(docstring, "Parameters"), re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(headings))) == sorted(argument.name for argument in arguments)
    for argument in arguments:
        assert not re.search(r"\bobject\b|^(typing\.)?Any$", inspect.formatannotation(argument.annotation)), argument
    if inspect.isfunction(documented) and signature.return_annotation is not None:
        assert section(docstring, "Returns")


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_the_examples_in_the_docstrings(module):
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted > 0 and result.failed == 0


def test_no_files_import_each_other_in_a_cycle():
    """Every import counts, also one inside a function or under TYPE_CHECKING."""
    imports = nx.DiGraph()
    for module, path in SOURCES.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imports.add_edges_from((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    imports.add_edge(module, submodule if submodule in SOURCES else node.module)
    assert imports.has_edge("rpgt.analysis.steady.solve", "rpgt.model.model")
    # A model and a derivation show themselves in a notebook, for which they call on the reports.
    imports.remove_node("rpgt.reports.notebook")
    assert [component for component in nx.strongly_connected_components(imports) if len(component) > 1] == []
