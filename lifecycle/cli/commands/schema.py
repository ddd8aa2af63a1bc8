"""Write the JSON Schema with which an editor completes a graph's keys, describes them and marks slips.

Run it in the graph's folder, and make this the graph's first line:
  # yaml-language-server: $schema=graph.schema.json

Editors that use the YAML language server read that line, as VS Code does with Red Hat's YAML extension.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lifecycle import bundled
from lifecycle.cli.console import note
from lifecycle.errors import LifecycleError


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="FILE", default=bundled.SCHEMA.name, help="by default %(default)s; - prints it"
    )


def execute(arguments: Namespace) -> int:
    from lifecycle.tables.atomic import replacing

    if arguments.out == "-":
        print(bundled.SCHEMA.read_text(encoding="utf-8"), end="")
        return 0
    target = Path(arguments.out)
    if target.suffix.lower() != ".json":
        raise LifecycleError("E900", f"`{arguments.out}` is no name for a schema.", "End it in .json.")
    with replacing(target) as draft:
        draft.write_bytes(bundled.SCHEMA.read_bytes())
    note(f"Wrote {target}")
    print(
        f"Make this the first line of a graph in this folder:\n# yaml-language-server: $schema={target.as_posix()}"
    )
    return 0
