"""Writing a file whole or not at all."""

import os
import threading
from pathlib import Path


def write_whole(target: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a full disk or a crash leaves no half file."""
    target = target.expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}-{threading.get_ident()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
