"""The export to the PRISM language, which Storm confirms where it is installed."""

import re

import networkx as nx
import pytest
from reference import close, load

import rpgt

EXPORTED = ["sunita-goel", "pathak-manker", "gupta-bhardwaj", "awkward-names", "two-crews", "kumar-chanchal"]


def test_the_export_is_in_prisms_language(tmp_path):
    rpgt.save(load("awkward-names"), tmp_path / "model.prism")
    text = (tmp_path / "model.prism").read_text("utf-8")
    assert re.findall(r"const double (\w+)", text) == ["lambda", "E_", "I_", "S_", "N", "beta", "gamma"]
    assert "pow(I_, 2.0)" in text and "^" not in text
    assert re.findall(r'(?:label|rewards) "(\w+)"', text) == ["up", "failed", "time", "availability", "busy", "visits"]


@pytest.mark.parametrize("name", EXPORTED)
def test_storm_gives_the_same_measures(tmp_path, name):
    pytest.importorskip("stormpy", reason="Storm is in the bench extra")
    from storm import measures

    rpgt.save(load(name), tmp_path / "model.prism")
    from_storm = measures(tmp_path / "model.prism")
    solution = rpgt.solve(load(name))
    assert from_storm == close({key: solution[key] for key in ("mtsf", "availability", "busy", "visits")})


def test_reserved_words_are_renamed(tmp_path):
    names = ["minmax", "Rminmin", "Pmax", "player", "deadlock"]
    rpgt.save(
        rpgt.Model(nx.DiGraph([(0, 1, {"rate": "+".join(names)})]), dict.fromkeys(names, 1)), tmp_path / "m.prism"
    )
    assert re.findall(r"const double (\w+)", (tmp_path / "m.prism").read_text("utf-8")) == [
        name + "_" for name in names
    ]
