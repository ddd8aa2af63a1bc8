"""Account for every fish: where it came from and went, by step, stage and cause.

examples:
  lifecycle ledger snake_river --plot sankey.png
  lifecycle ledger snake_river --scenario reconciled --out ledger.xlsx
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import options
from lifecycle.cli.output import Output

if TYPE_CHECKING:
    import xarray as xr


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)


def execute(arguments: Namespace) -> int:
    from lifecycle.review.ledger.accounts import ledger

    model = options.model(arguments)
    output = Output(arguments, model)
    result = ledger(model, **options.run_keywords(arguments))
    output.deliver(result, plot="ledger", table=lambda: _shown(result))
    return 0


def _shown(ledger: xr.Dataset) -> str:
    from lifecycle.cli.columns import TextColumn, paragraph, table
    from lifecycle.review.ledger import statement

    blocks = [paragraph(f"Ledger: {ledger.attrs['title']}")]
    if not ledger.sizes["stage"]:
        return "\n".join([*blocks, paragraph(ledger.attrs["note"])])
    blocks[0] += "\n" + paragraph(statement.introduction(ledger))
    for part in statement.tables(ledger):
        columns = [
            TextColumn([heading], cells, left=place < part.words)
            for place, (heading, *cells) in enumerate(zip(part.headings, *part.rows, strict=True))
        ]
        blocks.append(
            "\n".join([part.title, table(columns[: part.words], columns[part.words :]), paragraph(part.note)])
        )
    return "\n\n".join([*blocks, paragraph(statement.verdict(ledger))])
