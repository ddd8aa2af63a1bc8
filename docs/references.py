"""MkDocs hooks that write the reference pages from the source, so that they cannot go stale.

A page asks for one with a line such as `<!-- generated: api -->`.
"""

import inspect
import re
import textwrap
from argparse import SUPPRESS, Action
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli.commands import COMMANDS
from lifecycle.cli.entry import parser_for


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "code.css", content=HtmlFormatter().get_style_defs(".codehilite")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    writers = {"api": api, "options": options, "errors": errors}
    return re.sub(r"(?m)^<!-- generated: (\w+) -->$", lambda line: "\n\n".join(writers[line[1]]()), markdown)


def api() -> Iterator[str]:
    names = sorted(lc.__all__, key=lambda name: (name[0].isupper(), name))
    yield " · ".join(f"[`{name}`](#{name.lower()})" for name in names)
    for name in names:
        member = getattr(lc, name)
        yield f"## {name}"
        if inspect.isfunction(member):
            yield f"```python\n{_call(name, member)}\n```"
        yield from _docstring(inspect.getdoc(member) or "")


def _call(name: str, function: Any) -> str:
    """The signature without its types, which the descriptions give in plainer words."""
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    return textwrap.fill(f"lc.{name}{bare}", 88, subsequent_indent="    ")


def _docstring(text: str) -> Iterator[str]:
    for paragraph in text.split("\n\n"):
        heading, _, body = paragraph.partition("\n")
        if heading == "Args:":
            entries = re.split(r"\n(?=\S)", textwrap.dedent(body))
            yield _table("argument", (entry.split(": ", 1) for entry in entries))
        elif heading == "Returns:":
            yield f"**Returns:** {' '.join(body.split())}"
        else:
            yield paragraph


def options() -> Iterator[str]:
    """A group of options that several commands have alike stands once, at the end."""
    parsers = {name: parser_for(name) for name in COMMANDS}
    groups = {
        name: [
            (group.title or "", rows)
            for group in parser._action_groups
            if (
                rows := tuple(_option(a) for a in group._group_actions if SUPPRESS not in (a.help, a.default))
            )
        ]
        for name, parser in parsers.items()
    }
    shared = {}
    for group, uses in Counter(group for own in groups.values() for group in own).most_common():
        if uses > 2 and group[0] not in ("positional arguments", "options"):
            shared.setdefault(group[0], group)
    for name, parser in parsers.items():
        description, *examples = re.split(r"\n\nexamples?:\n", parser.description or "")
        yield f"## lifecycle {name}"
        yield re.sub(r"(?m)^(  \S)", r"\n  \1", description)
        yield from (f"```text\n{textwrap.dedent(example).strip()}\n```" for example in examples)
        own = [group for group in groups[name] if group not in shared.values()]
        if rows := [row for _, rows in own for row in rows]:
            yield _table("argument", rows)
        if also := [title.split()[0] for title, rows in groups[name] if (title, rows) not in own]:
            yield f"It also takes the options for {', '.join(f'[{word}](#{word})' for word in also)}."
    yield "## Shared options"
    for title, rows in shared.values():
        yield f"### {title.split()[0].capitalize()}"
        yield _table(title, rows)


def _option(action: Action) -> tuple[str, str]:
    shape = action.metavar or (
        "{" + ",".join(action.choices) + "}" if action.choices else action.dest.upper()
    )
    shape = " ".join(shape) if isinstance(shape, tuple) else shape
    shape = "" if action.nargs == 0 else f"[{shape}]" if action.nargs == "?" else shape
    meaning = re.sub(r"([*_\[\]<])", r"\\\1", (action.help or "") % vars(action))
    meaning = re.sub(r"`.*?`", lambda code: code[0].replace("\\", ""), meaning).replace("\\<", "&lt;")
    needed = " (required)" * (action.required and bool(action.option_strings))
    return f"{', '.join(action.option_strings)} {shape}".strip(), meaning + needed


def errors() -> Iterator[str]:
    for path in sorted(bundled.EXPLANATIONS.glob("*.md")):
        text = re.sub(r"(?m)^## ([EW]\d{3}) .*", r"\g<0> {#\1}", path.read_text(encoding="utf-8"))
        yield re.sub(r"(?m)^#", "##", text)


def _table(heading: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [f"| `{name}` | {' '.join(meaning.split())} |" for name, meaning in rows]
    return "\n".join([f"| {heading} | meaning |", "|---|---|", *lines])
