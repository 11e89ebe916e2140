"""An argument of the wrong kind gets an RPGTError, and never an error from inside the package."""

import contextlib

import pytest
from reference import CASES, close, load

import rpgt

WRONG = [3, "text", ["text"], [None], object()]


def test_none_means_that_there_are_none(tmp_path):
    rpgt.report(load("cost-of-downtime"), tmp_path / "given.txt", cases=None, sweeps=None)
    rpgt.report(load("cost-of-downtime"), tmp_path / "default.txt")
    assert (tmp_path / "given.txt").read_bytes() == (tmp_path / "default.txt").read_bytes()
    model = rpgt.from_matrix([[-0.1, 0.1], [2, -2]], failed=[1], busy=None)
    assert rpgt.solve(model)["mtsf"] == close(10)


@pytest.mark.parametrize("wrong", WRONG, ids=lambda value: type(value).__name__)
def test_arguments_of_the_wrong_kind(tmp_path, wrong):
    model = load("cost-of-downtime")
    for argument in ("cases", "sweeps"):
        with pytest.raises(rpgt.RPGTError, match=f"{argument} takes a list of mappings"):
            rpgt.report(model, tmp_path / "paper.txt", **{argument: wrong})
    for argument in ("parameters", "time_unit"):
        with pytest.raises(rpgt.RPGTError):
            rpgt.from_matrix([[-1, 1], [2, -2]], **{argument: wrong})
    with pytest.raises(rpgt.RPGTError, match="unknown encoding"):
        rpgt.load(CASES / "cost-of-downtime.yaml", encoding=wrong)
    with contextlib.nullcontext() if wrong == 3 else pytest.raises(rpgt.RPGTError, match="takes a SymPy formula"):
        assert rpgt.derive(model).expand(wrong) == 3


def test_a_comparison_needs_a_measure():
    with pytest.raises(rpgt.RPGTError, match="one or more measures"):
        rpgt.compare({"one": load("cost-of-downtime")}, measures=[])
