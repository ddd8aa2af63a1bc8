"""List the bundled models, and the templates that `lifecycle new --from` copies."""

from argparse import ArgumentParser, Namespace

from lifecycle import bundled
from lifecycle.cli.columns import text_table
from lifecycle.copying import title_of


def declare(parser: ArgumentParser) -> None:
    """It takes no arguments."""


def execute(arguments: Namespace) -> int:
    for heading, folder in (
        ("Models, for `lifecycle run NAME`", bundled.GRAPHS),
        ("Templates, for `lifecycle new FILE --from NAME`", bundled.TEMPLATES),
        ("Parts, for a graph's `include:`", bundled.PARTS),
    ):
        if rows := [(path.stem, title_of(path)) for path in sorted(folder.glob("*.yaml"))]:
            print("\n" * (folder != bundled.GRAPHS) + f"{heading}:\n{text_table((), rows)}")
    return 0
