"""Graphviz's HTML-like labels. Users' text enters a diagram only through `text`, which escapes it."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterable

from lifecycle.results.formatting import one_line

INK = "#1f2933"
FAINT = "#5f6b7a"
WHITE = "#ffffff"


def text(words: str, colour: str = INK, size: float = 10, bold: bool = False) -> str:
    escaped = html.escape(one_line(words, 400), quote=False).replace("\\", "\\\\").replace("]", "&#93;")
    if not escaped:
        return ""
    return f'<FONT COLOR="{colour}" POINT-SIZE="{size}">{f"<B>{escaped}</B>" if bold else escaped}</FONT>'


def wrapped(words: str, width: int, most: int = 4) -> list[str]:
    """Lines of about `width` characters. Names are not broken, unless they are absurdly long."""
    short = " ".join(one_line(word, 2 * width) for word in one_line(words, 2 * width * most).split())
    return textwrap.wrap(
        short, width, break_long_words=False, break_on_hyphens=False, max_lines=most, placeholder=" …"
    )


def paragraph(words: str, colour: str = INK, size: float = 9, width: int = 36, most: int = 4) -> list[str]:
    return [text(line, colour, size) for line in wrapped(words, width, most)]


def cell(content: str, align: object = "LEFT", **attributes: object) -> str:
    return f'<TD ALIGN="{align}"{_spelt(attributes)}>{content}</TD>'


def table(rows: Iterable[str], **attributes: object) -> str:
    """`rows` holds each row's cells, joined."""
    settings = {"border": 0, "cellborder": 0, "cellspacing": 0, "cellpadding": 0, **attributes}
    body = "".join(f"<TR>{row}</TR>" for row in list(rows) or [cell("")])
    return f"<TABLE{_spelt(settings)}>{body}</TABLE>"


def stack(lines: Iterable[str], align: object = "LEFT", **attributes: object) -> str:
    """Lines one above another. Rows space them more evenly than line breaks do."""
    return table((cell(line, align) for line in lines if line), **attributes)


def _spelt(attributes: dict[str, object]) -> str:
    return "".join(
        f' {key.upper()}="{value}"' for key, value in attributes.items() if value not in ("", None)
    )
