"""Small pieces of HTML for a notebook. All text is escaped here."""

import base64
from collections.abc import Iterable, Sequence
from html import escape


def heading(text: str) -> str:
    return f'<p style="margin:0.8em 0 0.3em"><b>{escape(text)}</b></p>'


def remark(text: str) -> str:
    return f'<p style="margin:0.3em 0;opacity:0.75">{escape(text)}</p>' * bool(text)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> str:
    """The first `words` columns are text, and the rest numbers."""

    def row(cells: Sequence[str], tag: str) -> str:
        style = "vertical-align:top;white-space:pre-line;text-align:"
        shown = (
            f'<{tag} style="{style}{"left" if place < words else "right"}">{escape(cell)}</{tag}>'
            for place, cell in enumerate(cells)
        )
        return f"<tr>{''.join(shown)}</tr>"

    return f"<table><thead>{row(headings, 'th')}</thead><tbody>{''.join(row(r, 'td') for r in rows)}</tbody></table>"


def picture(content: bytes, kind: str, description: str) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return f'<img style="max-width:100%" alt="{escape(description)}" src="{source}">'
