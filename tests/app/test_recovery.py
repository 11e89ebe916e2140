"""The recovery file, when several servers share it."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from rpgt import RPGTError
from rpgt.app.recovery import Recovery
from rpgt.app.storage import ModelFile


def texts(recovery):
    return {draft["id"]: draft["text"] for draft in recovery.offers()}


def test_servers_that_write_at_the_same_time_lose_no_draft(tmp_path):
    def keep_edits(name):
        recovery = Recovery(tmp_path, None)
        for number in range(5):
            recovery.keep(f"{name} {number}", "model.yaml", f"# {name} {number}", None)
            recovery.release(f"{name} {number}")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(keep_edits, "abcd"))
    assert len(texts(Recovery(tmp_path, None))) == 20


def test_a_draft_in_use_is_neither_discarded_nor_pushed_out(tmp_path):
    first = Recovery(tmp_path, None)
    second = Recovery(tmp_path, None)
    first.keep("open", "model.yaml", "# open", None)
    with pytest.raises(RPGTError, match="open in another tab"):
        second.discard("open")
    for number in range(25):
        second.keep(str(number), "model.yaml", f"# {number}", None)
        second.release(str(number))
    assert set(texts(second)) == {"open", *map(str, range(5, 25))}
    first.release("open")
    second.discard("open")
    assert "open" not in texts(first)


def test_a_file_of_the_released_version_is_read_and_added_to(tmp_path):
    model = tmp_path / "pumps.yaml"
    draft = {"name": "pumps.yaml", "text": "# old", "stamp": "abc", "file": str(model), "when": 1.7e9}
    (tmp_path / "recovery.json").write_text(json.dumps({"old": draft}), encoding="utf-8")
    recovery = Recovery(tmp_path, ModelFile(model, None))
    assert recovery.offers() == [draft | {"id": "old", "in_use": False}]
    recovery.keep("new", "pumps.yaml", "# new", "abc")
    recovery.release("new")
    assert texts(recovery) == {"new": "# new", "old": "# old"}


def test_a_damaged_file_is_set_aside(tmp_path):
    damaged = b'{"old": {"name": "pumps.yaml", "text": "# hours of work'
    (tmp_path / "recovery.json").write_bytes(damaged)
    recovery = Recovery(tmp_path, None)
    recovery.keep("new", "pumps.yaml", "# new", None)
    recovery.release("new")
    assert texts(recovery) == {"new": "# new"}
    assert [path.read_bytes() for path in tmp_path.glob("recovery-damaged-*")] == [damaged]
