"""A ledger in a notebook."""

import io

import xarray as xr

from lifecycle.review import notebook
from lifecycle.review.ledger.statement import introduction, is_whole, tables, verdict


class Ledger(xr.Dataset):
    """A Dataset that a notebook shows as tables and a Sankey picture."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return html(self) if is_whole(self) else super()._repr_html_()


def html(ledger: xr.Dataset) -> str:
    from lifecycle.review.plots.ledger import MOST_STAGES, plot_ledger

    parts = [notebook.heading(f"Ledger: {ledger.attrs.get('title', '')}")]
    parts += [notebook.remark(introduction(ledger)), notebook.heading(verdict(ledger))]
    if ledger.sizes["stage"] <= MOST_STAGES:
        content = io.BytesIO()
        plot_ledger(ledger).savefig(content, format="png", dpi=90)
        parts.append(notebook.picture(content.getvalue(), "png", "Where the fish came from and went"))
    for table in tables(ledger):
        parts += [notebook.heading(table.title), notebook.table(table.headings, table.rows, table.words)]
        parts.append(notebook.remark(table.note))
    return f"<div>{''.join(parts)}</div>"
