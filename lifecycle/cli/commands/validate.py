"""Test a fit on years that it has not seen, beside the last known value and the running mean.

examples:
  lifecycle validate rogue_umpqua --vary flow_slope,other_slope,constant --observed forecast=returns \\
      --by river,stock,lead --horizon "{4 years: 4, 3 years: 3, 3 months: 1}" --min-train 6 --plot skill.png
  lifecycle validate snake_river --vary downstream_survival --observed spawners=counts.csv --method jackknife
"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import fitting, options
from lifecycle.cli.columns import paragraph
from lifecycle.cli.output import Output

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    fitting.add_fitting(parser)
    group = parser.add_argument_group("the test")
    group.add_argument("--method", default="rolling", help="rolling (the default) or jackknife")
    group.add_argument(
        "--horizon", metavar="LEAD", help='in steps, or a time such as "3 years"; by default 1'
    )
    group.add_argument("--min-train", metavar="N", type=options.positive, help="the fewest steps to train on")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.validate import validate
    from lifecycle.results.kinds import own

    model, keywords = options.model(arguments), fitting.fit_keywords(arguments)
    keywords |= {"method": arguments.method, "min_train": arguments.min_train}
    keywords["horizon"] = arguments.horizon and fitting.data(arguments.horizon)
    output = Output(arguments, model, *fitting.files_in(keywords))
    result = validate(model, **keywords, **options.run_keywords(arguments))
    output.deliver(result, "validate", lambda: table(result, model))
    return int(not own(result, "converged").all())


def table(result: xr.Dataset, model: Model) -> str:
    import xarray as xr

    from lifecycle.analysis.fitting.labelling import by_parameter
    from lifecycle.results.kinds import PARAMETER
    from lifecycle.results.outline import Outline, level_text

    outline, rolling = Outline(result, model), result.attrs["method"] == "rolling"
    blocks = [
        outline.title,
        paragraph(f"{'Rolling origin' if rolling else 'Jackknife'}: {fitting.heading(result)}."),
    ]
    if not rolling:
        columns = {(name,): by_parameter(result, name) for name in ("median", "lowest", "highest")}
        columns["unit",] = xr.DataArray(columns["median",].attrs["each"], dims=[PARAMETER])
        blocks.append("Estimates over the folds:\n" + fitting.rows(columns, [PARAMETER]))  # type: ignore[arg-type]
    blocks += [_skill(result, series) for series in json.loads(result.attrs["series"])]
    remark = f"Bias is forecast minus observed. Coverage is that of the {level_text(result)} intervals."
    remark += " A jackknife trains on later years too, which flatters it." * (not rolling)
    return "\n\n".join(
        block for block in [*blocks, paragraph(remark), paragraph(outline.flag_note())] if block
    )


def _skill(result: xr.Dataset, series: dict[str, str]) -> str:
    import xarray as xr

    from lifecycle.results.kinds import own
    from lifecycle.results.outline import unit_of

    def score(name: str) -> xr.DataArray:
        return own(result, series["prefix"] + name)

    last, mean = score("last_known_skill") <= 0, score("running_mean_skill") <= 0
    columns: dict[tuple[str, ...], xr.DataArray] = {
        ("forecasts",): score("forecasts"),
        ("RMSE",): score("rmse"),
        ("bias",): score("bias"),
        ("coverage", "%"): (score("coverage") * 100).round(),
        ("RMSE of", "last known"): score("last_known_rmse"),
        ("RMSE of", "running mean"): score("running_mean_rmse"),
        ("loses to",): xr.where(
            last & mean, "both", xr.where(last, "last known", xr.where(mean, "running mean", ""))
        ),
    }
    unit = unit_of(score("rmse"))
    return (
        paragraph(f"Errors of {series['expression']}{f' ({unit})' * bool(unit)}:")
        + "\n"
        + fitting.rows(columns)
    )
