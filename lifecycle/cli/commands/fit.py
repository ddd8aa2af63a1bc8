"""Estimate parameters from observations, and forecast. Exit status 1 if a fit finds no estimates.

examples:
  lifecycle fit snake_river --vary downstream_survival --observed spawners=counts.csv:adults \\
      --errors lognormal --plot fit.png --save fitted.yaml
  lifecycle fit rogue_umpqua --vary flow_slope,other_slope,constant --observed forecast=returns \\
      --by river,stock,lead --predict forecast
  lifecycle fit river.yaml --predict S_MSY,spawners
"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import fitting, options
from lifecycle.cli.columns import paragraph
from lifecycle.cli.console import note, quoted
from lifecycle.cli.output import Output

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_STRONG = 0.95  # a correlation worth a remark
_SCORES = {
    "points": "points",
    "r_squared": "R²",
    "residual_sd": "residual SD",
    "dispersion": "dispersion",
    "autocorrelation": "AR(1)",
    "durbin_watson": "Durbin-Watson",
}


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    group = fitting.add_fitting(parser)
    group.add_argument(
        "--save", metavar="FILE", help="write a .yaml graph whose scenario `fitted` has the estimates"
    )


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.fit import fit
    from lifecycle.results.kinds import own

    model, keywords = options.model(arguments), fitting.fit_keywords(arguments)
    output = Output(arguments, model, *fitting.files_in(keywords))
    result = fit(model, **keywords, save=arguments.save, **options.run_keywords(arguments))
    output.deliver(result, "fit", lambda: table(result, model))
    if names := json.loads(result.attrs.get("saved_scenarios", "[]")):
        note(
            f"Wrote {arguments.save}. To run it: lifecycle run {quoted(arguments.save)} --scenario {names[0]}"
        )
    return int(not own(result, "converged").all())


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.results.outline import Outline

    outline = Outline(result, model)
    blocks = [
        outline.title,
        paragraph(f"Fit of {fitting.heading(result)}."),
        _estimates(result),
        _strongest(result),
    ]
    if result.attrs.get("method") == "laplace":
        blocks.append(_likelihood(result))
    else:
        blocks += [_scores(result, series) for series in json.loads(result.attrs["series"])]
    blocks += _predictions(result, model.timeline.name)
    return "\n\n".join(block for block in [*blocks, paragraph(outline.flag_note())] if block)


def _ends(result: xr.Dataset) -> tuple[tuple[str, str], tuple[str, str]]:
    from lifecycle.results.outline import level_text

    share = level_text(result)
    return ("lower", share), ("upper", share)


def _estimates(result: xr.Dataset) -> str:
    import xarray as xr

    from lifecycle.analysis.fitting.labelling import by_parameter
    from lifecycle.results.kinds import PARAMETER, own

    titles = dict(zip([("estimate",), ("SE",), *_ends(result)], ("", "se", "lower", "upper"), strict=True))
    columns = {title: by_parameter(result, suffix) for title, suffix in titles.items()}
    columns["unit",] = xr.DataArray(columns["estimate",].attrs["each"], dims=[PARAMETER])
    remark = xr.where(own(result, "at_bound"), "on a bound", "")
    remark = xr.where(own(result, "identifiable"), remark, "not told by the data")
    columns["note",] = xr.where(own(result, "converged"), remark, "no fit")
    return fitting.rows(columns, [PARAMETER])


def _strongest(result: xr.Dataset) -> str:
    import numpy as np

    from lifecycle.results.kinds import PARAMETER, own

    labels, correlation = result[PARAMETER].values, own(result, "correlation").values
    if correlation.ndim > 2:
        return ""
    pairs = [
        (i, j)
        for i, j in zip(*np.triu_indices(len(labels), 1), strict=True)
        if np.isfinite(correlation[i, j])
    ]
    pairs.sort(key=lambda pair: -abs(correlation[pair]))
    named = [
        f"{labels[i]} with {labels[j]}, {correlation[i, j]:.3f}"
        for rank, (i, j) in enumerate(pairs[:5])
        if not rank or abs(correlation[i, j]) > _STRONG
    ]
    return paragraph(f"Strongest correlation{'s' * (len(named) > 1)}: {'; '.join(named)}.") * bool(named)


def _likelihood(result: xr.Dataset) -> str:
    from lifecycle.results.kinds import own

    value, aic = (float(own(result, name)) for name in ("log_likelihood", "aic"))
    if json.loads(result.attrs["priors"]):
        return f"Log likelihood, with the priors: {value:,.3f}."
    return f"Log likelihood: {value:,.3f}. AIC: {aic:,.2f}."


def _scores(result: xr.Dataset, series: dict[str, str]) -> str:
    from lifecycle.results.kinds import own
    from lifecycle.results.outline import unit_of

    columns: dict[tuple[str, ...], xr.DataArray] = {}
    for name, title in _SCORES.items():
        if (key := series["prefix"] + name) in result:
            logged = series["errors"] == "lognormal" and name in ("r_squared", "residual_sd")
            columns[title, "of logs" if logged else unit_of(own(result, key))] = own(result, key)
    columns["AIC", "all series" * bool(series["prefix"])] = own(result, "aic")
    return (
        paragraph(f"{series['expression']}:") * bool(series["prefix"])
        + "\n" * bool(series["prefix"])
        + fitting.rows(columns)
    )


def _predictions(result: xr.Dataset, time: str) -> list[str]:
    import xarray as xr

    from lifecycle.results.kinds import own
    from lifecycle.results.outline import unit_of

    blocks, single, (lower, upper) = [], {}, _ends(result)
    for name, prefix in json.loads(result.attrs["predicted"]).items():
        value, kind = result[name], result[f"{name}_lower"].attrs["interval"]
        ends = {("estimate",): value, lower: result[f"{name}_lower"], upper: result[f"{name}_upper"]}
        if value.dims == own(result, "converged").dims:
            single[name] = ends
            continue
        shown, which = value.notnull(), ""
        if prefix is not None and time in value.dims:
            seen = own(result, f"{prefix}observed").notnull()
            coming = shown & (seen.cumsum(time) == seen.sum(time)) & ~seen
            shown, which = (coming, " after the last observation") if coming.any() else (shown, "")
        title = f"{name}{f' ({unit_of(value)})' * bool(unit_of(value))}{which}, with {kind} intervals:"
        blocks.append(f"{paragraph(title)}\n{fitting.rows(ends, [time], shown)}")
    if single:
        names = xr.DataArray(list(single), dims=["result"])
        titles = next(iter(single.values()))
        columns = {title: xr.concat([ends[title] for ends in single.values()], names) for title in titles}
        columns["unit",] = xr.DataArray([unit_of(result[name]) for name in single], dims=["result"])
        blocks.insert(0, fitting.rows(columns, ["result"]))
    return blocks
