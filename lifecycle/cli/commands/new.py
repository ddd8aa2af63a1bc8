"""Start a graph of your own, from a commented starter or a copy of a bundled model. Nothing is overwritten.

examples:
  lifecycle new my_river                       writes my_river.yaml
  lifecycle new my_snake --from snake_river    writes my_snake.yaml, and its data in my_snake_files/
"""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from lifecycle.cli.console import quoted
from lifecycle.copying import copy_graph
from lifecycle.errors import LifecycleError


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", default="my_model", help="by default my_model.yaml"
    )
    parser.add_argument(
        "--from", dest="origin", metavar="NAME", default="starter", help="a name from `lifecycle list`"
    )


def execute(arguments: Namespace) -> int:
    target = Path(arguments.file)
    if target.suffix.lower() not in (".yaml", ".yml"):
        if target.name in ("", "..") or arguments.file.endswith(("/", os.sep)):
            raise LifecycleError("E905", f"`{arguments.file}` is a folder.", "Name a file, such as my_river.")
        target = target.with_name(f"{target.name}.yaml")

    files = copy_graph(arguments.origin, target)
    print("\n".join(f"Wrote {path}" for path in files))
    shown = quoted(target.as_posix())
    print(
        f"\nEdit it, then try:\n  lifecycle check {shown}\n  lifecycle run {shown}\n  lifecycle draw {shown}"
    )
    return 0
