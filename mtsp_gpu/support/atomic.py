"""Replace a file in one step, so that a failed write leaves the old one whole."""

import os
import shutil
import uuid
from pathlib import Path


def write_atomically(path: Path, content: bytes, mode: int | None = None) -> None:
    """Write ``content`` beside ``path`` and move it into place.

    Its permissions are ``mode``, else those of the file that it replaces, else the usual ones.
    """
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        elif path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
