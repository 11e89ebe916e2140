"""A write that fails leaves every existing file as it was, and no stray file beside it."""

import errno
import os
import stat
from pathlib import Path

import pytest

import rpgt
from rpgt.documents.files import as_path, write_files

OLD_FILES = {"first.txt": b"old first", "second.txt": b"old second"}


@pytest.fixture
def folder(tmp_path):
    for name, content in OLD_FILES.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def fail_to_replace(monkeypatch, name, error):
    replace = os.replace

    def failing_replace(source, target):
        if target.name == name:
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing_replace)


def test_text_is_written_as_utf8_and_no_draft_remains(folder):
    write_files({folder / "first.txt": "λ\n", folder / "new.bin": b"\0"})
    assert files_in(folder) == {"first.txt": b"\xce\xbb\n", "second.txt": b"old second", "new.bin": b"\0"}


def test_a_full_disk(folder, monkeypatch):
    write_bytes = Path.write_bytes

    def write_only_the_start(path, content):
        write_bytes(path, content[:2])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_only_the_start)
    with pytest.raises(rpgt.RPGTError, match="first.txt: cannot be written: No space left"):
        write_files({folder / "first.txt": "new first"})
    assert files_in(folder) == OLD_FILES


@pytest.mark.parametrize(("name", "message"), [("missing/new.txt", "cannot be written"), ("subfolder", "not a file")])
def test_one_impossible_target_stops_all_the_files(folder, name, message):
    (folder / "subfolder").mkdir()
    with pytest.raises(rpgt.RPGTError, match=message):
        write_files({folder / "first.txt": "new first", folder / name: "new"})
    assert files_in(folder) == OLD_FILES


def test_a_read_only_file_is_not_replaced(folder, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # a real read-only file would not stop a superuser
    with pytest.raises(rpgt.RPGTError, match="read-only"):
        write_files({folder / "first.txt": "new first"})
    assert files_in(folder) == OLD_FILES


def test_a_locked_file_undoes_the_files_written_before_it(folder, monkeypatch):
    fail_to_replace(monkeypatch, "second.txt", PermissionError(errno.EACCES, "Access is denied"))
    with pytest.raises(rpgt.RPGTError, match="second.txt: cannot be written.*open in Word or Excel"):
        write_files({folder / name: "new" for name in ("first.txt", "new.txt", "second.txt")})
    assert files_in(folder) == OLD_FILES


def test_an_interruption_undoes_the_files_written_before_it(folder, monkeypatch):
    fail_to_replace(monkeypatch, "second.txt", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_files({folder / name: "new" for name in OLD_FILES})
    assert files_in(folder) == OLD_FILES


def test_a_backup_that_cannot_be_restored_is_kept(folder, monkeypatch):
    replace = os.replace

    def replace_only_once(source, target):
        replace(source, target)
        fail_to_replace(monkeypatch, "first.txt", OSError(errno.EIO, "Input/output error"))
        fail_to_replace(monkeypatch, "second.txt", OSError(errno.EIO, "Input/output error"))

    monkeypatch.setattr(os, "replace", replace_only_once)
    with pytest.raises(rpgt.RPGTError, match="Input/output error"):
        write_files({folder / name: "new" for name in OLD_FILES})
    assert sorted(files_in(folder).values()) == [b"new", b"old first", b"old second"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has other permissions, and restricts symbolic links")
def test_a_replaced_file_keeps_its_permissions_and_its_links(folder):
    target = folder / "first.txt"
    target.chmod(0o640)
    link = folder / "link.txt"
    link.symlink_to(target)
    write_files({link: "new"})
    assert link.is_symlink()
    assert target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


@pytest.mark.parametrize("wrong", [None, 3, b"a.txt", "a\0.txt"])
def test_what_is_not_a_file_name_is_refused(wrong):
    with pytest.raises(rpgt.RPGTError, match="a file name is needed"):
        as_path(wrong)
