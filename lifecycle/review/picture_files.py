"""Where a picture goes: its format comes from the file's suffix, and it is written whole or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from lifecycle.tables.atomic import PathLike, check_format, replacing


def picture_format(path: PathLike, formats: Sequence[str], inputs: Iterable[PathLike] = ()) -> str:
    return check_format(path, formats, inputs, "E801", "This is not a kind of picture.")


def write_picture(path: PathLike, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
