"""The only place where rpgt writes files, so that a failed write never damages a file that already exists."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from rpgt.errors import RPGTError, quoted


def as_path(path: object) -> Path:
    """Return a user's argument as a Path, or raise an error if it cannot be a file name."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise RPGTError(f"a file name is needed, not {quoted(path)}")
    return Path(path)


def suffix_of(path: Path, known: Iterable[str], what: str) -> str:
    """Return a file's suffix in lower case. It must be among those `known` for `what` is written, such as "a table"."""
    suffix = path.suffix.lower()
    if suffix not in known:
        raise RPGTError(f"{path}: the name must end in one of {', '.join(known)} for {what}")
    return suffix


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write several files, so that either all of them are replaced or none is. Text is encoded as UTF-8.

    First each content is written to a hidden draft in the folder of its target. Then each draft is renamed to its
    target, which is atomic. If one rename fails (on Windows, because the file is open in Word or Excel), the targets
    that were already replaced are restored from backups.
    """
    drafts: dict[Path, Path] = {}  # by target
    backups: dict[Path, Path] = {}  # by target
    replaced: list[Path] = []
    try:
        for path, content in contents.items():
            with _reporting_failure_of(path):
                target = path.resolve()  # follow a symbolic link, so that the link itself is not replaced
                _require_replaceable(target)
                draft = target.with_name(f".{secrets.token_hex(6)}.part")
                drafts[target] = draft
                draft.write_bytes(content.encode() if isinstance(content, str) else content)
                if target.exists():
                    shutil.copymode(target, draft)
                    if len(contents) > 1:  # a single file needs no backup, because nothing can fail after its rename
                        backups[target] = draft.with_suffix(".old")
                        shutil.copy2(target, backups[target])

        for target, draft in drafts.items():
            with _reporting_failure_of(target):
                os.replace(draft, target)
            replaced.append(target)
    finally:
        if len(replaced) < len(drafts):
            for target in replaced:
                # The backup is taken off the list, so that it stays on the disk if it cannot be restored.
                _undo_replacement(target, backups.pop(target, None))
        for temporary_file in (*drafts.values(), *backups.values()):
            with suppress(OSError):  # a draft that was renamed no longer exists
                temporary_file.unlink()


def _require_replaceable(target: Path) -> None:
    """Refuse a folder, a device or a read-only file. A rename could replace the last two without complaint."""
    if not target.parent.exists():
        raise OSError(f"the folder {target.parent} does not exist")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise OSError("it is read-only, or not a file")


def _undo_replacement(target: Path, backup: Path | None) -> None:
    """Put the old file back, or remove the new one if there was no old one."""
    with suppress(OSError):
        if backup is None:
            target.unlink()
        else:
            os.replace(backup, target)


@contextmanager
def _reporting_failure_of(path: Path) -> Iterator[None]:
    """Turn an error of the operating system into a message that names the file."""
    try:
        yield
    except OSError as error:
        hint = "; if it is open in Word or Excel, close it" if isinstance(error, PermissionError) else ""
        raise RPGTError(f"{path}: cannot be written: {error.strerror or error}{hint}") from None
