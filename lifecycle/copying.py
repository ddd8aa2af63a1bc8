"""Starting a graph as a copy of a template or a bundled model, with the files that it names."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path

from lifecycle import bundled
from lifecycle.errors import LifecycleError, suggest

_FILE_NAME = re.compile(r"(?<![\w./-])[\w./-]+\.[a-z]{2,7}\b")


def origins() -> dict[str, Path]:
    return {
        p.stem: p for folder in (bundled.GRAPHS, bundled.TEMPLATES) for p in sorted(folder.glob("*.yaml"))
    }


def title_of(path: Path) -> str:
    """Loading each model for its title would take seconds."""
    from ruamel.yaml import YAML

    return YAML(typ="base", pure=True).load(path).get("title", "")


def copy_graph(origin: str, target: Path, vet: Callable[[Path], object] = Path) -> list[Path]:
    """The files that were written. None is ever overwritten, and `vet` may refuse any beforehand."""
    if origin not in origins():
        message = f"There is no template or bundled model `{origin}`."
        raise LifecycleError("E904", message, suggest(origin, sorted(origins())))
    name = re.sub(r"^(?=\d)", "model_", re.sub(r"\W+", "_", target.stem))
    files: dict[Path, bytes] = {}
    _gather(origins()[origin], target, target.with_name(f"{name}_files"), files)
    renamed = f"name: {name if name.isascii() else json.dumps(name)}".encode()
    files[target] = re.sub(rb"(?m)^name: *\w+", lambda _: renamed, files[target], count=1)
    for path in files:
        vet(path)
    create_files(files)
    return list(files)


def _gather(source: Path, target: Path, folder: Path, files: dict[Path, bytes]) -> None:
    """Add a file, and all that it names, to `files`. Paths are changed in the text, so comments survive."""
    if target in files:
        return
    files[target] = source.read_bytes()
    if source.suffix != ".yaml":
        notes = source.with_name("README.md")  # where the data came from
        if notes.is_file():
            _gather(notes, target.with_name(notes.name), folder, files)
        return

    def moved(match: re.Match[str]) -> str:
        needed = (source.parent / match[0]).resolve()
        home = next((root for root in (bundled.DATA, bundled.GRAPHS) if needed.is_relative_to(root)), None)
        if home is None or not needed.is_file() or needed == source:
            return match[0]
        copy = folder / needed.relative_to(home)
        _gather(needed, copy, folder, files)
        return Path(os.path.relpath(copy, target.parent)).as_posix()

    files[target] = _FILE_NAME.sub(moved, files[target].decode()).encode()


def create_files(files: dict[Path, bytes]) -> None:
    """Write all the files or none."""
    for path in files:
        if os.path.lexists(path):
            raise LifecycleError("E905", f"`{path}` already exists.", "Choose another name, or move it away.")
    made = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                made.append(path)
                stream.write(content)
    except BaseException:
        for path in made:
            path.unlink()
        raise
