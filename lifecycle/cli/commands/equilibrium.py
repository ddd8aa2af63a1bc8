"""Find the steady state that a population would settle at, and say whether it is stable.

It exits with 1 only if the search fails. A collapse, a cycle or unbounded growth is an answer.

examples:
  lifecycle equilibrium winter_run
  lifecycle equilibrium winter_run --grid "ocean_harvest_rate[age=3]=0..0.9:19" --keep adults,total_catch \\
      --plot yield.png
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import columns, options, values
from lifecycle.cli.output import Output
from lifecycle.results.formatting import number

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_COLUMNS = 5


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    options.add_when(parser)
    options.add_keep(parser, "only these results")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.growth.equilibrium import equilibrium
    from lifecycle.analysis.growth.steady import NOT_FOUND

    model = options.model(arguments)
    output = Output(arguments, model)
    keep = values.names(arguments.keep) or None
    result = equilibrium(
        model, when=arguments.when, period=arguments.period, keep=keep, **options.run_keywords(arguments)
    )
    output.deliver(result, "equilibrium", lambda: table(result, model))
    return int(bool((result["outcome"] == NOT_FOUND).any()))


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.analysis.growth.equilibrium import FACTS, MEANINGS
    from lifecycle.cli.summary import summary
    from lifecycle.results.outline import Outline, shown_labels, unit_of

    names = [str(name) for name in result.data_vars if name not in FACTS]
    where = f"Under the conditions of {model.timeline.name} {result.attrs['when']}"
    if result["outcome"].size > 1:
        shown = result[["outcome", *names[:_MOST_COLUMNS], "flagged"]]
        more = " Choose other results with --keep, or write all with --out." * (len(names) > _MOST_COLUMNS)
        return f"{summary(shown, model)}\n\n{columns.paragraph(f'{where}.{more}')}"
    result = result.squeeze(result["outcome"].dims)
    verdict = f"{where}, {MEANINGS[result['outcome'].item()]}."
    if not result["converged"]:
        return columns.paragraph(verdict)
    step, unit = result.attrs.get("period", model.timeline.step), result["cycle_length"].attrs["units"]
    verdict += f" A small disturbance is multiplied by {number(float(result['eigenvalue']), 3)} a {step}"
    length = float(result["cycle_length"])
    verdict += f", in swings of {number(length, 3)} {unit}s." if length == length else "."
    if model.timeline.name in result.dims:
        return f"{columns.paragraph(verdict)}\n\n{summary(result[[*names, 'flagged']], model, brief=True)}"
    outline, rows = Outline(result, model), []
    for name in names:
        value, how = outline.pooled(result[name], map(str, result[name].dims))
        rows.append(
            (
                name,
                shown_labels(value)[0] if "labels" in value.attrs else number(float(value)),
                unit_of(value),
                how,
            )
        )
    listed = [
        columns.TextColumn((), cells, left=place != 1) for place, cells in enumerate(zip(*rows, strict=True))
    ]
    return columns.paragraph(verdict) + (f"\n\n{columns.table(listed)}" if rows else "")
