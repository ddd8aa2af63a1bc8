"""Where a picture goes: its format comes from the file's suffix, and it is written whole or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from lifecycle.errors import LifecycleError, listing
from lifecycle.tables.atomic import PathLike, check_target, replacing


def picture_format(path: PathLike, formats: Sequence[str], inputs: Iterable[PathLike] = ()) -> str:
    """The format that `path` asks for. Call it before any long work, so that a slip costs nothing."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in formats:
        choices = listing((f".{name}" for name in formats), last="or")
        raise LifecycleError("E801", f"`{path}` is not a kind of picture.", f"End its name in {choices}.")
    check_target(path, inputs)
    return suffix


def write_picture(path: PathLike, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
