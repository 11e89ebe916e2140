"""The typed results of the studies: they carry their notes by kind, and leave the warnings to the public functions."""

import warnings

import pandas as pd
import pytest
from reference import close, load

from rpgt.analysis.results import NoteKind
from rpgt.model.model import system_of
from rpgt.studies.fitting.fit import fit_of
from rpgt.studies.optimize import optimum_of
from rpgt.studies.sensitivity import sensitivity_of


@pytest.fixture(autouse=True)
def warnings_are_errors():
    with warnings.catch_warnings(action="error"):
        yield


def kinds(notes):
    return [note.kind for note in notes]


def test_a_jump_is_a_note_of_its_row_and_of_the_table():
    result = sensitivity_of(system_of(load("parallel-arcs")), "availability")
    assert kinds(result.notes) == [NoteKind.JUMP]
    assert [row.parameter for row in result.rows if row.is_jump] == ["common"]


def test_an_optimum_on_a_bound_is_a_note():
    result = optimum_of(system_of(load("sunita-goel")), maximize="availability", over={"m": (1, 2)})
    assert result.on_bound == {"m": "low"}
    assert kinds(result.notes) == [NoteKind.ON_BOUND]


def test_a_poor_fit_is_a_note():
    """Times that are nearly equal are far from exponential, but their mean is still the estimate."""
    system = system_of(load("fan", life="exponential(mean=1)"))
    result = fit_of(system, pd.DataFrame({"of": "life", "time": range(95, 106)}))
    assert result.parameters["life.mean"].value == close(100, 1e-7)
    assert kinds(result.notes) == [NoteKind.POOR_FIT]
    assert result.notes[0] == result.rankings["life"].poor_fit
