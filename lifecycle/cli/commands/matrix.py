"""Derive a model's projection matrix, with its growth rate, stable structure and elasticities.

examples:
  lifecycle matrix snake_river --plot matrix.png
  lifecycle matrix snake_river --grid harvest_reduction=0..1:11 --vary none
  lifecycle matrix winter_run --at equilibrium --out matrix.xlsx
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from lifecycle.cli import columns, options, values
from lifecycle.cli.output import Output
from lifecycle.results.formatting import number

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_RATES = ["growth_rate", "net_reproductive_rate", "generation_time"]
_MOST_STATES_WITH_ENTRIES, _MOST_STATES, _MOST_PARAMETERS = 10, 40, 15


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    options.add_when(parser)
    for flag, shape, meaning in (
        ("--at", "STATE", 'not at low density, but at `equilibrium`, or at counts: "ocean=[900, 400, 100]"'),
        ("--vary", "NAMES", "the parameters whose elasticities to give, or `none`; by default all"),
    ):
        options.add_repeated(parser, flag, shape, meaning)


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.growth.matrix import matrix

    model = options.model(arguments)
    output = Output(arguments, model)
    at: Any = arguments.at[0] if arguments.at else None
    if len(arguments.at) > 1 or "=" in (at or ""):
        at = values.settings("--at", arguments.at)
    vary = [] if arguments.vary == ["none"] else values.names(arguments.vary) or None
    result = matrix(
        model, at, when=arguments.when, period=arguments.period, vary=vary, **options.run_keywords(arguments)
    )
    output.deliver(result, "matrix", lambda: table(result, model))
    return int(bool(result["growth_rate"].isnull().any()))


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.cli.summary import summary

    step = result.attrs.get("period", model.timeline.step)
    where = f"At {result.attrs['at']}, under the conditions of {model.timeline.name} {result.attrs['when']}."
    if result["growth_rate"].size > 1:
        more = f"{where} Growth is for one {step}. --out writes each matrix and its elasticities."
        return f"{summary(result[[*_RATES, 'flagged']], model)}\n\n{columns.paragraph(more)}"
    result = result.squeeze(result["growth_rate"].dims)
    units = [f"a {step}", "a generation", f"{result['generation_time'].attrs['units']}s"]
    rates = [
        (n, f"{number(float(result[n]))} {u}")
        for n, u in zip(_RATES, units, strict=True)
        if result[n].notnull()
    ]
    blocks = [where, columns.text_table((), rates), _states(result)]
    if "parameter_elasticity" in result:
        moving = result["parameter_elasticity"].to_series().dropna().loc[lambda found: found != 0]
        shown = moving.sort_values(key=lambda found: -found.abs().round(7), kind="stable")[:_MOST_PARAMETERS]
        if len(shown):
            names = columns.TextColumn(["parameter"], list(shown.index), left=True)
            blocks.append(
                columns.table([names], [columns.TextColumn(["elasticity"], [f"{e:.4f}" for e in shown])])
            )
            blocks += [f"{len(moving) - len(shown)} more matter less; --out writes all."] * (
                len(moving) > len(shown)
            )
    return "\n\n".join(block for block in blocks if block)


def _states(result: xr.Dataset) -> str:
    count, shown = result.sizes["state"], result.isel(state=slice(_MOST_STATES))
    keys = [
        columns.TextColumn([""], [str(place + 1) for place in range(shown.sizes["state"])]),
        columns.TextColumn(["state"], list(shown["state"].values), left=True),
    ]
    vectors = [
        columns.TextColumn(name.split("_"), columns.numbers(shown[name].values))
        for name in ("stable_structure", "reproductive_value")
        if shown[name].notnull().any()
    ]
    listed = columns.table(keys, vectors)
    if count > _MOST_STATES_WITH_ENTRIES:
        return f"{listed}\n\n--out writes all {count} states, the matrix and its elasticities."
    entries = [
        columns.TextColumn([f"from {place + 1}"], [number(entry) if entry else "." for entry in column])
        for place, column in enumerate(result["projection"].values.T)
    ]
    return f"{listed}\n\n{columns.table([columns.TextColumn(['to'], keys[0].cells)], entries)}"
