"""A content-addressed cache on disk, for compiled code and loaded models. A fault in it only costs time.

What it holds is run, so a folder or a file that another user could have written is never read.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

VARIABLE = "LIFECYCLE_CACHE"  # names another folder, or is `off`
MOST_BYTES = 200 * 2**20
_MOST_FILES = 1000  # since each write lists them all
_OURS = re.compile(r"[0-9a-f]{64}\.code(\.\w+\.part)?")


def folder() -> Path | None:
    given = os.environ.get(VARIABLE, "")
    if given.lower() == "off":
        return None
    return (
        Path(os.path.expanduser(given or platformdirs.user_cache_dir("salmon-lifecycle", appauthor=False)))
        / "code"
    )


def read(key: object) -> bytes | None:
    """The `repr` of `key` must tell all that decides the contents, the code that made them included."""
    with suppress(OSError):
        if (path := _path_of(key)) and _is_private(path.parent.stat()):
            with path.open("rb") as file:
                stored = file.read() if _is_private(os.fstat(file.fileno())) else b""
            if stored[:32] == _checksum(path, stored[32:]):
                with suppress(OSError):
                    os.utime(path)  # The files unused for longest are the first to go.
                return stored[32:]
    return None


def write(key: object, contents: Callable[[], bytes]) -> None:
    with suppress(OSError):
        if not (path := _path_of(key)):
            return
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(path.parent.stat()) or len(stored := contents()) > MOST_BYTES // 4:
            return
        handle, draft = tempfile.mkstemp(".part", path.name + ".", path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(path, stored) + stored)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
        _trim(path.parent)


def _path_of(key: object) -> Path | None:
    where = folder()
    return where and where / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.code"


def _checksum(path: Path, contents: bytes) -> bytes:
    """With the name in it, one entry cannot pass for another."""
    return hashlib.sha256(path.name.encode() + contents).digest()


def _is_private(status: os.stat_result) -> bool:
    if sys.platform == "win32":  # where a user's own folders are closed to others
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _trim(where: Path) -> None:
    files = []
    for entry in os.scandir(where):
        with suppress(OSError):  # Another process may be trimming too.
            if _OURS.fullmatch(entry.name):
                files.append(
                    (entry.stat().st_mtime, max(entry.stat().st_size, MOST_BYTES // _MOST_FILES), entry.path)
                )
    room = MOST_BYTES
    for _, size, path in sorted(files, reverse=True):
        room -= size
        if room < 0:
            with suppress(OSError):
                os.unlink(path)
