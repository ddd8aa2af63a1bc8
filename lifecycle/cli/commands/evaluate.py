"""Score each option on each measure, over replicates that all options share. There are 1,000 unless you ask for more.

--grid, --each, --scenario and --scenarios give the options. `--out table.xlsx` writes the table as a formatted sheet,
and --plot draws the trade-off between the first two measures, or between --x and --y.

example:
  lifecycle evaluate metapopulation --of catch=mean_catch --of "safe=mean(natural_spawners > 200 fish, year)" \\
      --grid top_rate=0.2,0.5,0.8 --benchmark-set top_rate=0.5 --level 80% --seed 1 --plot trade_off.png
"""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from lifecycle.cli import cluster, columns, options, values
from lifecycle.cli.columns import TextColumn, paragraph
from lifecycle.cli.output import Output
from lifecycle.errors import LifecycleError, listing
from lifecycle.results.formatting import counted, number

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model
    from lifecycle.review.decision_table import DecisionTable
    from lifecycle.tables.spreadsheet import Column

_MOST_ROWS, _MOST_LABELS = 60, 30
_NAMED = re.compile(r"\s*([^\W\d][\w .'-]*?)\s*=(?!=)\s*(.+)", re.DOTALL)


def declare(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the question")
    options.add_repeated(
        group, "--of", "[NAME=]EXPRESSION", 'a measure: "catch=mean(catch, year)"; may be repeated', True
    )
    group.add_argument("--benchmark", metavar="NAME", help="the benchmark's scenario")
    options.add_repeated(group, "--benchmark-set", "NAME=VALUE", "as --set, for the benchmark")
    group.add_argument(
        "--level", metavar="SHARE", default="0.95", help="of replicates in an interval; 95%% by default"
    )
    options.add_analysis(parser)
    cluster.add_cluster(parser)


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.evaluate.running import evaluate

    model = options.model(arguments)
    output = Output(arguments, model)
    settings = values.settings("--benchmark-set", arguments.benchmark_set)
    benchmark = (
        {"scenario": arguments.benchmark, "inputs": settings} if arguments.benchmark else settings or None
    )
    result = evaluate(
        model,
        _measures(arguments.of),
        benchmark=benchmark,
        level=arguments.level,
        **options.run_keywords(arguments),
    )
    output.deliver(result, "evaluate", lambda: table(result, model))
    return 0


def _measures(texts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, expression = named.groups() if (named := _NAMED.fullmatch(text)) else (text, text)
        if name in found:
            raise LifecycleError("E901", f"The measure `{name}` is given twice.", "Give each its own name.")
        found[name] = expression
    return found


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.results.outline import level_text
    from lifecycle.review.decision_table import DecisionTable

    layout, about = DecisionTable(result, model), result.attrs
    names = [name for name in layout.measures if layout.width(name) <= _MOST_LABELS]
    spread = [name for name in names if not layout.is_event(name)]
    blocks = [
        layout.title,
        _block(
            layout,
            f"Mean of {counted(int(about['replicates']), 'replicate')} ± its standard error",
            names,
            "{} ± {}",
            "",
            "_se",
        ),
        _block(
            layout, f"The middle {level_text(result)} of replicates", spread, "{} to {}", "_lower", "_upper"
        ),
    ]
    if "benchmark" in about:
        blocks += [
            _block(
                layout,
                f"Change from the benchmark ({about['benchmark']})",
                names,
                "{} ± {}",
                "_change",
                "_change_se",
            ),
            _block(
                layout, "Chance of being higher than the benchmark, with ties as half", names, "{}", "_higher"
            ),
        ]
    missing = [name for name in layout.with_missing() if name in names]
    blocks.append(_block(layout, "Replicates with no value, which are left out", missing, "{}", "_missing"))
    notes = layout.notes()
    if wide := [name for name in layout.measures if name not in names]:
        notes.append(f"Too many cells to show: {listing(wide)}. --out writes them, and --plot draws them.")
    if (count := result["flagged"].size) > _MOST_ROWS:
        notes.append(f"The first {_MOST_ROWS} of {count:,} options; --out writes them all.")
    return "\n\n".join(block for block in [*blocks, *map(paragraph, notes)] if block)


def _block(layout: DecisionTable, title: str, names: list[str], form: str, *suffixes: str) -> str:
    shown = [
        TextColumn(parts[0].heading, _cells(parts, form, suffixes[0] == "_change"))
        for name in names
        for parts in zip(*(layout.columns(name, suffix) for suffix in suffixes), strict=True)
    ]
    keys = [TextColumn(key.heading, key.cells[:_MOST_ROWS], left=True) for key in layout.options()]
    return f"{paragraph(f'{title}:')}\n{columns.table(keys, shown)}" if shown else ""


def _cells(parts: tuple[Column, ...], form: str, signed: bool) -> list[str]:
    """Both parts of a cell have the first's decimals, and line up down the column."""
    places = parts[0].decimals

    def text(value: Any, sign: bool) -> str:
        if value != value or (places > 6 and value) or abs(value) >= 1e12:
            return number(value, 3)
        decimals, mark = places if places <= 6 else 0, "%" if parts[0].is_share else ""
        shown = round(value * (100 if parts[0].is_share else 1), places) + 0.0
        return f"{shown:{'+' if sign and shown else ''},.{decimals}f}{mark}"

    texts = [
        [text(value, signed and not place) for value in part.cells[:_MOST_ROWS]]
        for place, part in enumerate(parts)
    ]
    texts = [[cell.rjust(max(map(len, column))) for cell in column] for column in texts]
    return [
        form.format(*cells) if cells[0].strip() != "missing" else "missing"
        for cells in zip(*texts, strict=True)
    ]
