"""Designs side by side, against the roots of their closed forms."""

import math
from pathlib import Path

import networkx as nx
import pytest
from reference import close, load

import rpgt


def unit(profit, **parameters):
    graph = nx.DiGraph([(0, 1, {"rate": "a"}), (1, 0, {"rate": "b"})])
    graph.nodes[1]["status"] = "failed"
    return rpgt.Model(graph, {"a": 0.1, "b": 1} | parameters, measures={"profit": profit})


def test_every_crossing_of_every_pair():
    models = {"A": unit("100*availability - cost", cost=20), "B": unit("76 - 30*a"), "C": unit("-50")}
    table = rpgt.cut_offs(models, "profit", {"a": (0.001, 3)}, {"cost": [20, 32]})
    assert list(table) == ["cost", "a", "higher_below", "higher_above"]
    root = math.sqrt(66**2 - 480)  # 100/(1 + a) = 96 - 30a
    assert table.a[:2].tolist() == close([(66 - root) / 60, (66 + root) / 60])
    assert table.iloc[:2, 2:].values.tolist() == [["A", "B"], ["B", "A"]]
    assert table.a[2:4].isna().all()
    both = rpgt.compare(models, {"cost": [20, 32], "a": [0.25, 1]}, "profit")
    assert both.profit.tolist() == close([60, 30, 48, 18, 68.5, 46, 68.5, 46, -50, -50, -50, -50])
    with pytest.raises(rpgt.RPGTError, match="unknown parameter"):
        rpgt.compare(models, {"nothing": [1]})


def test_one_model_against_a_level():
    table = rpgt.cut_offs({"A": unit("availability")}, "profit", {"a": (0.001, 3)}, {"b": [1, 2]}, level=0.8)
    assert table.a.tolist() == close([0.25, 0.5])
    assert set(table.higher_above) == {"level"}
    assert rpgt.cut_offs({"paper": load("gupta-bhardwaj")}, "profit", {"a": (0.001, 0.5)}).a[0] == close(0.05, 1e-6)


def test_one_file_under_several_settings(run):
    rpgt.save(unit("100*availability - 10*b"), "unit.yaml")
    flags = ["compare", "unit.yaml", "--case", "b=1", "--case", "b=2", "--cut-off", "a=0.01:1"]
    cut = (7 - math.sqrt(41)) / 2
    assert f"b=1 is the more profitable for a below {cut:.6g}" in " ".join(run(*flags).stdout.split())
    run(*flags, "-o", "paper.html")
    run(*flags, "-o", "plot.png")
    assert "is the more profitable" in Path("paper.html").read_text("utf-8")
    assert "b=2" in run(*flags[:6], "--over", "a=0.1,0.2", "-m", "mtsf").stdout
