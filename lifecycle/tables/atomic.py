"""Writing a file whole or not at all, and never over an input."""

from __future__ import annotations

import os
import secrets
import shutil
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lifecycle.errors import LifecycleError, Position, listing

PathLike = str | os.PathLike[str]

_PAUSES = (0.01, 0.05, 0.2, 0.5, 1) if sys.platform == "win32" else ()  # seconds


def check_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """The file that writing to `path` would replace, with links followed. Refuses one that cannot be."""
    at = Position(str(path))
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        if any(_same_file(target, source) for source in inputs):
            raise LifecycleError(
                "E651", "This file is one of the inputs, and would be lost.", "Choose another name.", at
            )
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            problem, remedy = "This is a folder.", "Give the name of a file."
        elif target.exists() and not target.is_file():
            problem, remedy = "This is not an ordinary file.", "Choose another name."
        elif not target.parent.is_dir():
            problem, remedy = f"There is no folder `{Path(path).parent}`.", "Create it, or choose another."
        elif not os.access(target.parent, os.W_OK | os.X_OK):
            problem, remedy = "You may not write in this folder.", "Choose another."
        elif target.exists() and not os.access(target, os.W_OK):
            problem, remedy = "This file is read-only.", "Choose another name."
        else:
            return target
    except (OSError, ValueError) as error:
        raise _unwritten(path, error) from None
    raise LifecycleError("E652", problem, remedy, at)


def check_format(
    path: PathLike, formats: Collection[str], inputs: Iterable[PathLike], code: str, message: str
) -> str:
    """The format that an output's name asks for. Call it before any long work, so that a slip costs nothing."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in formats:
        remedy = f"End its name in {listing((f'.{name}' for name in formats), last='or')}."
        raise LifecycleError(code, message, remedy, Position(str(path)))
    check_target(path, inputs)
    return suffix


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` only if the block succeeds."""
    target = check_target(path, inputs)
    try:
        with drafting(target, temporary_beside(target, Path(path).suffix)) as temporary:
            yield temporary
    except OSError as error:
        raise _unwritten(path, error) from None


@contextmanager
def drafting(target: Path, temporary: Path) -> Iterator[Path]:
    """An atomic write: what the block puts in `temporary` is flushed, and then moved over `target`."""
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):  # The target may be new, and some network drives have no modes.
            shutil.copymode(target, temporary)
        move(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def move(source: Path, target: Path) -> None:
    """Windows will not move or replace an open file, and a virus scanner or a reader may hold one for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


def temporary_beside(target: Path, suffix: str) -> Path:
    """In the same folder, since only there is a move sure to be whole."""
    return target.with_name(f".lifecycle-{secrets.token_hex(6)}{suffix}")


def _same_file(target: Path, source: PathLike) -> bool:
    try:
        return target.samefile(os.path.expanduser(source))
    except OSError:
        return False


def _unwritten(path: PathLike, error: Exception) -> LifecycleError:
    return LifecycleError(
        "E652",
        f"The file could not be written: {getattr(error, 'strerror', None) or error}.",
        "Nothing was changed. Check that the disk has room, and that no other program has the file open.",
        Position(str(path)),
    )
