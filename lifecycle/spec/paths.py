"""The files that a graph's plain data name, and how to name them in a copy that is saved."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lifecycle import bundled


def with_files_renamed(data: Any, rename: Callable[[str], str], key: str = "") -> Any:
    if isinstance(data, dict):
        return {name: with_files_renamed(value, rename, name) for name, value in data.items()}
    if isinstance(data, list):
        return [with_files_renamed(value, rename) for value in data]
    return rename(data) if key == "file" and isinstance(data, str) else data


def portable(file: str, folder: str | os.PathLike[str] | None) -> str:
    """A full path as a graph in `folder` names it. With no folder, only a bundled file's can be shortened."""
    if not os.path.isabs(file):  # the value of a parameter or column that is called `file`
        return file
    if name := bundled.name_of(Path(file)):
        return name
    if folder is None:
        return file
    try:
        relative = Path(os.path.relpath(file, os.path.expanduser(folder))).as_posix()
    except ValueError:  # on another drive
        return file
    return f"./{relative}" if relative.startswith(("~", bundled.PREFIX)) else relative
