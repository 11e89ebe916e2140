"""Matrices and graph files, as people have them."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from reference import CASES, close, from_text, load
from scipy import sparse

import rpgt

GENERATOR = (CASES / "generator.csv").read_text("utf-8")
TABLE = pd.read_csv(CASES / "generator.csv", index_col=0)


def mtsf(model):
    return rpgt.solve(model)["mtsf"]


def test_a_generator_and_a_matrix_of_steps(run):
    command = ("solve", CASES / "generator.csv", "--failed", "dead")
    assert json.loads(run(*command, "--json").stdout)["mtsf"] == close(95 / 22)
    assert "initial state is worn" in run(*command, "--initial", "worn").stdout
    solution = rpgt.solve(rpgt.load(CASES / "steps.csv", failed=["bad"]))
    assert [solution["mtsf"], solution["availability"]] == close([16.5050263466, 0.891921256282])


@pytest.mark.parametrize(
    "text",
    [
        "Rates of wear, by hand\n\n" + GENERATOR.replace("\n", "\n\n") + "From the manual\n",
        GENERATOR.replace(",", ";").replace(".", ","),
        GENERATOR.replace(",", "\t"),
        GENERATOR.upper(),
        GENERATOR[1:],
        GENERATOR.replace("dead\n", "dead\n,1/h,1/h,1/h,1/h\n"),
        TABLE[["dead", "new", "poor", "worn"]].to_csv(),
        TABLE.assign(Total=0).to_csv() + "Total,-0.4,-0.1,-0.35,0.85,0\n",
        TABLE.clip(lower=0).replace(0, np.nan).to_csv(),
        "from,to,rate\n,,per hour\n"
        + "".join(f"{i},{j},{r}\n" for (i, j), r in TABLE.stack().items() if r > 0)
        + "Total,,1.8",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_same_matrix_as_people_save_it(tmp_path, text, encoding):
    (path := tmp_path / "matrix.csv").write_text(text, encoding)
    assert mtsf(rpgt.load(path, failed=["dead"])) == close(95 / 22)


def test_matrices_from_python_and_from_a_sheet(tmp_path):
    array = TABLE.to_numpy()
    for matrix in (array, array.tolist(), array.astype(np.float32), sparse.csr_array(array)):
        assert mtsf(rpgt.from_matrix(matrix, failed=[3])) == close(95 / 22)
    TABLE.to_excel(tmp_path / "one.xlsx", startrow=2, startcol=1)
    for model in (
        rpgt.from_matrix(TABLE[["dead", "new", "poor", "worn"]], failed=["dead"]),
        rpgt.load(tmp_path / "one.xlsx", failed=["dead"]),
    ):
        assert mtsf(model) == close(95 / 22)
    book = openpyxl.Workbook()
    for row in (["From", "To", "Rate"], ["a", "b", 0.25]):
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    assert mtsf(rpgt.load(tmp_path / "list.xlsx", failed=["b"])) == 4
    assert str(rpgt.derive(rpgt.from_matrix([["1 - a", "a"], ["b", "1 - b"]], failed=[1])).formula("mtsf")) == "1/a"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,-1,1.2\nb,2,-2", r"csv:2: row a sums to 0.2, not 0"),
        (",a,b\na,0.9,0.09\nb,0.5,0.5", "row a sums to 0.99, not 1"),
        (",a,b\na,-1,2\nb,1,-2", "the columns sum to 0"),
        (",a,b\na,0,-1\nb,2,0", "row a, column b: -1 is negative"),
        (",a,b\na,0,1\nb,1,0", "--time continuous"),
        (",a,b,c\na,0,1,2\nb,2,0,1", "not square.*column c"),
        (",a,b,b\na,0,1,2\nb,2,0,1", "'b' heads two columns"),
        (",a,b\na,0,NaN\nb,2,0", "row a, column b.*missing"),
        ("0,1,2\n1,0,3\n2,4,0", "could be states or entries"),
    ],
)
def test_a_bad_matrix_names_its_cell(tmp_path, text, words):
    with pytest.raises(rpgt.RPGTError, match=words):
        from_text(text, tmp_path, ".csv", failed=["b"])


@pytest.mark.parametrize("header", ["0,1,2", "0,1,2,", "0,2,1"])
def test_numbered_states_with_no_corner_cell_are_read_as_entries_with_a_warning(tmp_path, header):
    def state_count(first_row):
        text = f"{first_row}\n0,0,0.5,0.25\n1,2,0,0.25\n2,3,0.5,0\n"
        return len(from_text(text, tmp_path, ".csv", failed=[2]).graph)

    with pytest.warns(rpgt.RPGTWarning, match="csv:1: .* read as entries, which gives 4 states .* corner cell"):
        assert state_count(header) == 4
    assert state_count(",0,1,2") == 3
    assert state_count("0,1,2,0.0") == 4


@pytest.mark.slow
def test_a_sparse_matrix_stays_sparse():
    size = 30_000
    rates = sparse.diags_array([np.full(size - 1, 2.0)], offsets=[1])
    assert mtsf(rpgt.from_matrix(rates, failed=[size - 1])) == close((size - 1) / 2)


def test_dot_and_what_networkx_writes(tmp_path):
    solution = rpgt.solve(rpgt.load(CASES / "supplies.dot"))
    assert [solution["mtsf"], solution["unavailability"]] == close([1.62779166667e10, 2.45741127021e-10])
    graph = nx.MultiDiGraph([(0, 1, {"rate": "2*a", "color": "red"}), (0, 1, {"rate": "0.5"}), (1, 0, {"rate": "3"})])
    graph.nodes[1].update(status="failed", busy=True)
    nx.write_graphml(graph, tmp_path / "networkx.graphml")
    nx.nx_agraph.write_dot(graph, tmp_path / "networkx.dot")
    for suffix in ("graphml", "dot"):
        model = rpgt.load(tmp_path / f"networkx.{suffix}", parameters={"a": 0.25}, initial=0)
        assert rpgt.solve(model)["busy"] == close(0.25)


@pytest.mark.parametrize("name", ["singh", "mixed-start", "gupta-bhardwaj", "awkward-names"])
def test_graphml_loses_nothing(tmp_path, name):
    rpgt.save(model := load(name), tmp_path / "copy.graphml")
    for version, name_of_copy in ((model, "a"), (rpgt.load(tmp_path / "copy.graphml"), "b")):
        rpgt.save(version, tmp_path / f"{name_of_copy}.json")
    assert (tmp_path / "a.json").read_text("utf-8") == (tmp_path / "b.json").read_text("utf-8")
    assert len(nx.read_graphml(tmp_path / "copy.graphml").edges) == len(model.graph.edges)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.graphml", '<!DOCTYPE g [<!ENTITY x "y">]><graphml/>', "DOCTYPE"),
        ("a.graphml", "<graphml>" + "<a>" * 50, "nest deeper"),
        ("a.dot", "digraph {\n a -> b [rate=2*x]\n}", "a.dot:2: not valid DOT"),
        ("a.dot", "graph { a -- b }", "undirected"),
        ("a.sm", "ctmc", "PRISM language"),
        ("a.txt", "ctmc\nmodule m\n x : [0..1];\nendmodule", "PRISM language"),
    ],
)
def test_bad_graph_files(run, name, text, words):
    Path(name).write_text(text, "utf-8")
    assert words in run("solve", name, code=2).stderr
