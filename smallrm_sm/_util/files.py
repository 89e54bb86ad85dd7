"""Writing a file so that a failure leaves the earlier one whole."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path


def _can_replace(path: Path) -> bool:
    """A device or a pipe is written to, and a read-only file must stay so."""
    if not path.exists():
        return os.access(path.parent, os.W_OK)
    return path.is_file() and os.access(path, os.W_OK)


def write(target: Path, writer: Callable[[Path], object]) -> None:
    """Let ``writer`` fill a new file, which then takes the place of ``target``."""
    if not _can_replace(path := Path(os.path.realpath(target))):
        writer(target)
        return
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(
            f"{target} is in a read-only folder, where a write that failed would destroy it. "
            "Choose another folder, or make this one writable."
        )
    draft = path.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        draft.touch()
        if path.exists():
            shutil.copymode(path, draft)
        writer(draft)
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
