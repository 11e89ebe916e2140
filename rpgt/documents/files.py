"""The one place that writes files: all of them whole, or none."""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from rpgt.errors import RPGTError, quoted


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise RPGTError(f"a file name is needed, not {quoted(path)}")
    return Path(path)


def suffix_of(path: Path, known: Iterable[str], what: str) -> str:
    if path.suffix.lower() not in known:
        raise RPGTError(f"{path}: the name must end in one of {', '.join(known)} for {what}")
    return path.suffix.lower()


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write each file beside its place, then move them all in. If one cannot be moved, the old ones are put back."""
    drafts: dict[Path, Path] = {}
    spares: dict[Path, Path] = {}
    moved: list[Path] = []
    path = None
    try:
        for path, content in contents.items():
            target = path.resolve()
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                raise OSError(0, "it is read-only, or not a file")
            drafts[target] = draft = target.with_name(f".{secrets.token_hex(6)}.part")
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            if target.exists():
                shutil.copymode(target, draft)
            if target.exists() and len(contents) > 1:
                spares[target] = draft.with_suffix(".old")
                shutil.copy2(target, spares[target])
        for path, draft in drafts.items():
            os.replace(draft, path)
            moved.append(path)
    except OSError as error:
        hint = "; if it is open in Word or Excel, close it" if isinstance(error, PermissionError) else ""
        raise RPGTError(f"{path}: cannot be written: {error.strerror or error}{hint}") from None
    finally:
        for target in moved if len(moved) < len(drafts) else ():
            with suppress(OSError):  # a spare that cannot be put back is at least kept
                os.replace(spares.pop(target), target) if target in spares else target.unlink()
        for leftover in (*drafts.values(), *spares.values()):
            with suppress(OSError):
                leftover.unlink()
