"""Explain an error or warning code, or show a command's options.

examples:
  lifecycle help E010
  lifecycle help codes
  lifecycle help run
"""

import re
from argparse import ArgumentParser, Namespace

from lifecycle import bundled
from lifecycle.cli.columns import text_table
from lifecycle.cli.commands import COMMANDS
from lifecycle.cli.entry import overview, parser_for
from lifecycle.errors import LifecycleError, suggest


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("topic", metavar="CODE", nargs="?", help="a code, `codes` for them all, or a command")


def execute(arguments: Namespace) -> int:
    topic, known = arguments.topic, explanations()
    if topic is None:
        print(overview())
    elif topic in COMMANDS:
        print(parser_for(topic).format_help(), end="")
    elif topic == "codes":
        print(text_table((), [(code, title) for code, (title, _) in sorted(known.items())]))
    elif (code := f"E{topic}" if topic.isdigit() else topic.upper()) in known:
        print("{} {}\n\n{}".format(code, *known[code]))
    else:
        remedy = suggest(topic, COMMANDS, "`lifecycle help codes` lists the codes.")
        raise LifecycleError("E903", f"There is no code or command `{topic}`.", remedy)
    return 0


def explanations() -> dict[str, tuple[str, str]]:
    """Each code's title and text."""
    found = {}
    for path in sorted(bundled.EXPLANATIONS.glob("*.md")):
        for section in re.split(r"^## ", path.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]:
            heading, _, text = section.partition("\n")
            code, _, title = heading.partition(" ")
            found[code] = (title, text.strip())
    return found
