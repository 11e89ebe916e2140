"""The server without a browser: whom it answers, what it touches, and how it edits text."""

import base64
import json
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

import rpgt
from rpgt.app import jobs, studies
from rpgt.app.edits import edited
from rpgt.app.storage import ModelFile
from rpgt.formats.files import bundled

TEXT = """\
# A comment
Parameters:
    a: 1e-3    # small
states:
    no: up
    010: {status: failed,   label: 'x: y'}  # odd
transitions:
-   {from: no, to: 010, rate: a}
measures:
    stop: {time_in: [010]}
"""


def send(address, action, body=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=60)
    connection.request("GET" if body is None else "POST", parts.path + action, body and json.dumps(body), headers)
    with connection.getresponse() as response:
        data = response.read()
        return json.loads(data) if body and response.status == 200 else response


@pytest.mark.slow
def test_only_the_page_is_answered_and_long_work_can_be_stopped(start, tmp_path):
    address = start()
    assert "default-src 'none'" in send(address, "").headers["Content-Security-Policy"]
    root = address.rsplit("/", 2)[0] + "/"
    assert {send(root, rest).status for rest in ("", "main.js", "wrong/")} == {403}
    assert send(address, "", Host="example.org").status == 403
    assert send(address, "start", {"a": 1}, Origin="http://example.org").status == 403
    assert send(address, "../server.py").status == 404
    assert "download" in send(address, "save", {"text": "", "stamp": ""})["error"]
    data = base64.b64encode(b"from,to,rate\na,b,-1\n").decode()
    assert send(address, "upload", {"name": "../list.csv", "data": data})["error"].startswith("_list.csv:2")

    model = {"name": "singh.yaml", "text": bundled()["singh"].read_text("utf-8")}
    form = {"parameter": "f1.shape", "low": "1", "high": "2", "count": "1000000", "measure": "mtsf"}
    with ThreadPoolExecutor() as pool:
        long = pool.submit(send, address, "study", model | {"kind": "sweep", "form": form})
        assert len(send(address, "edit", model)["outline"]["states"]) == 16
        assert len(send(address, "numbers", model)["measures"]) == 5
        while not long.done():
            send(address, "cancel", {"job": "study"})
            time.sleep(0.1)
        assert long.result() == {"cancelled": True}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change, pairs",
    [
        (["define", "parameters", "a", "2e-3"], [("1e-3", "2e-3")]),
        (["state", "no", {"busy": "true"}], [("no: up", "no: {status: up, busy: true}")]),
        (["setting", "time_unit", "hours"], [("Parameters:", "time_unit: hours\nParameters:")]),
    ],
)
def test_an_edit_touches_its_own_lines_alone(change, pairs):
    expected = TEXT
    for old, new in pairs:
        expected = expected.replace(old, new)
    assert edited(TEXT, "m.yaml", [change]) == expected


def test_names_follow_edits(tmp_path):
    def loaded(*changes):
        (path := tmp_path / "m.yaml").write_text(text := edited(TEXT, "m.yaml", list(changes)), encoding="utf-8")
        assert "# A comment" in text and "# small" in text
        return rpgt.load(path)

    model = loaded(["transition", None, {"from": "010", "to": "no", "rate": "2μ + a"}], ["rename_state", "010", "a, b"])
    assert list(model.parameters) == ["a", "μ"]
    assert rpgt.solve(model.replace({"mu": 0.001}))["stop"] == pytest.approx(1 / 4)
    typo = edited(TEXT, "m.yaml", [["transition", 0, {"rate": "aa"}]])
    assert "aa:" in typo and "aa" not in edited(typo, "m.yaml", [["transition", 0, {"rate": "a"}]])
    assert "010" not in edited(TEXT, "m.yaml", [["rename_state", "010", None]])
    with pytest.raises(rpgt.RPGTError, match="already"):
        edited(TEXT, "m.yaml", [["rename_state", "010", "no"]])


def test_an_edit_that_would_change_more_than_was_meant_is_refused():
    with pytest.raises(rpgt.RPGTError, match="make it in the text"):
        edited("states:\n  0: &same {status: up}\n  1: *same\n", "m.yaml", [["state", "0", {"status": "failed"}]])


def test_saving_keeps_a_windows_file_so(tmp_path):
    (path := tmp_path / "m.yaml").write_bytes(b"\xef\xbb\xbfa: 1\r\n")
    read = (file := ModelFile(path, None)).read()
    assert "stamp" in file.save(read["text"] + "b: 2\n", read["stamp"], False)
    assert file.save("", read["stamp"], False) == {"conflict": True}
    assert path.read_bytes() == b"\xef\xbb\xbfa: 1\r\nb: 2\r\n"


@pytest.mark.parametrize("kind", ["sweep", "transient", "sensitivity", "optimize"])
def test_each_study_shows_a_command_that_runs(kind, run, tmp_path):
    import shlex

    text = (
        "parameters: {a: 1, b: 2}\nstates: {0: up, 1: failed}\ntransitions: [{from: 0, to: 1, rate: a}, "
        "{from: 1, to: 0, rate: b}]"
    )
    (tmp_path / "my model.yaml").write_text(text, encoding="utf-8")
    form = {"parameter": "a", "low": "1", "high": "2", "count": "3", "measure": "availability", "until": "5"}
    form |= {"goal": "maximize", "limit": "mtsf <= 0.8"}
    reply = studies.study({"name": "my model.yaml", "text": text, "kind": kind, "form": form}, tmp_path)
    assert reply["html"].startswith("<figure") and f"wrote {kind}.png" in run(*shlex.split(reply["command"])[1:]).output
    (folder := tmp_path / "out").mkdir()
    request = {"name": "m.yaml", "text": text, "what": "formulas", "suffix": ".py"}
    assert b"def measures" in base64.b64decode(jobs.download(request, folder)["data"])


def test_without_the_extra_it_says_what_to_install(run, monkeypatch):
    assert "cannot be read" in run("app", "missing.yaml", code=2).output
    monkeypatch.setattr("rpgt.cli.app.find_spec", lambda name: None)
    assert 'pip install ".[app' in run("app", code=2).output


@pytest.mark.parametrize(("name", "function"), [("2 pumps.yaml", "x2_pumps_formulas"), ("λ.yaml", "lambda_formulas")])
def test_matlab_can_call_the_downloaded_file(tmp_path, name, function):
    reply = jobs.download({"what": "formulas", "suffix": ".m", "name": name, "text": TEXT}, tmp_path)
    assert reply["file"] == f"{function}.m"
    assert base64.b64decode(reply["data"]).startswith(f"function result = {function}(".encode())
