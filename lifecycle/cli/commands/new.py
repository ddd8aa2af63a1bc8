"""Start a graph of your own, from a commented starter or a copy of a bundled model. Nothing is overwritten.

examples:
  lifecycle new my_river                       writes my_river.yaml
  lifecycle new my_snake --from snake_river    writes my_snake.yaml, and its data in my_snake_files/
"""

from __future__ import annotations

import json
import os
import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from lifecycle import bundled
from lifecycle.cli.console import quoted
from lifecycle.errors import LifecycleError, suggest

_FILE_NAME = re.compile(r"(?<![\w./-])[\w./-]+\.[a-z]{2,7}\b")


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", default="my_model", help="by default my_model.yaml"
    )
    parser.add_argument(
        "--from", dest="origin", metavar="NAME", default="starter", help="a name from `lifecycle list`"
    )


def execute(arguments: Namespace) -> int:
    origins = {p.stem: p for folder in (bundled.GRAPHS, bundled.TEMPLATES) for p in folder.glob("*.yaml")}
    if arguments.origin not in origins:
        message = f"There is no template or bundled model `{arguments.origin}`."
        raise LifecycleError("E904", message, suggest(arguments.origin, sorted(origins)))
    target = Path(arguments.file)
    if target.suffix.lower() not in (".yaml", ".yml"):
        if target.name in ("", "..") or arguments.file.endswith(("/", os.sep)):
            raise LifecycleError("E905", f"`{arguments.file}` is a folder.", "Name a file, such as my_river.")
        target = target.with_name(f"{target.name}.yaml")

    name = re.sub(r"^(?=\d)", "model_", re.sub(r"\W+", "_", target.stem))
    files: dict[Path, bytes] = {}
    _gather(origins[arguments.origin], target, target.with_name(f"{name}_files"), files)
    renamed = f"name: {name if name.isascii() else json.dumps(name)}".encode()
    files[target] = re.sub(rb"(?m)^name: *\w+", lambda _: renamed, files[target], count=1)
    _create(files)
    print("\n".join(f"Wrote {path}" for path in files))
    shown = quoted(target.as_posix())
    print(
        f"\nEdit it, then try:\n  lifecycle check {shown}\n  lifecycle run {shown}\n  lifecycle draw {shown}"
    )
    return 0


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


def _create(files: dict[Path, bytes]) -> None:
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
