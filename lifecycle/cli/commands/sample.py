"""Draw from the posterior of a graph's parameters and states. Exit status 1 if the chains do not converge.

examples:
  lifecycle sample river.yaml --keep S_MSY --seed 1 --out posterior.nc --plot posterior.png
  lifecycle run river.yaml --uncertainty posterior.nc --replicates 4000 --last 2050
"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import fitting, options, values
from lifecycle.cli.columns import paragraph
from lifecycle.cli.output import Output

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_UNRELIABLE_K = 0.7


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    group = parser.add_argument_group("the sampler")
    options.add_vary(group, "parameters to estimate; by default, all that have a prior")
    for flag, usual, meaning in (
        ("--chains", 4, "independent chains"),
        ("--draws", 1000, "draws that each chain keeps"),
        ("--warmup", 1000, "steps that each takes first, to tune itself"),
    ):
        group.add_argument(
            flag, metavar="N", type=options.positive, default=usual, help=f"{meaning}; {usual} by default"
        )
    options.add_repeated(group, "--keep", "NAMES", "stages and formulas to give too")
    options.add_repeated(group, "--standardise", "NAMES", "sample these entries' draws in non-centred form")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.sample import sample
    from lifecycle.results.kinds import own

    model = options.model(arguments)
    output = Output(arguments, model)
    result = sample(
        model,
        values.bounded(arguments.vary) or None,
        chains=arguments.chains,
        draws=arguments.draws,
        warmup=arguments.warmup,
        keep=values.names(arguments.keep) or None,
        standardise=values.names(arguments.standardise) or None,
        **options.run_keywords(arguments),
    )
    if arguments.out not in (None, "-"):  # Sampling takes too long to repeat for the sake of its table.
        print(table(result, model), end="\n\n")
    output.deliver(result, "sample", lambda: table(result, model))
    return int(not own(result, "converged"))


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.results.kinds import CHAIN, DRAW, own
    from lifecycle.results.outline import Outline

    outline, attrs = Outline(result, model), result.attrs
    if not own(result, "converged"):
        return f"{outline.title}\n\nThe chains did not converge, so there are no estimates to show."
    series = "; ".join(f"{one['expression']} ({one['errors']})" for one in json.loads(attrs["series"]))
    about = f"Posterior given {series}: {result.sizes[CHAIN]} chains of {result.sizes[DRAW]:,} draws, "
    about += f"{attrs['latent_cells']:,} latent cells, seed {attrs['seed']}. Sampled with {attrs['sampler']}."
    blocks = [outline.title, paragraph(about), _parameters(result), *_kept(result, model.timeline.name)]
    return "\n\n".join(
        filter(None, [*blocks, paragraph(_leave_one_out(result)), paragraph(outline.flag_note())])
    )


def _summary(draws: xr.DataArray) -> dict[tuple[str, ...], xr.DataArray]:
    from lifecycle.results.kinds import CHAIN, DRAW

    over = [CHAIN, DRAW]
    points = draws.quantile([0.05, 0.5, 0.95], over, skipna=False).drop_vars("quantile")
    columns = {("mean",): draws.mean(over, skipna=False), ("SD",): draws.std(over, ddof=1, skipna=False)}
    return columns | {(title,): points[place] for place, title in enumerate(("5%", "median", "95%"))}


def _parameters(result: xr.Dataset) -> str:
    import xarray as xr

    from lifecycle.results.kinds import PARAMETER, own
    from lifecycle.results.posterior import by_parameter

    draws = by_parameter(result)
    columns = _summary(draws) | {("unit",): xr.DataArray(draws.attrs["each"], dims=[PARAMETER])}
    columns["R-hat",] = own(result, "r_hat").copy(data=[f"{r:.3f}" for r in own(result, "r_hat").values])
    columns |= {("ESS", part): own(result, f"ess_{part}").round() for part in ("bulk", "tail")}
    return fitting.rows(columns, [PARAMETER])


def _kept(result: xr.Dataset, time: str) -> list[str]:
    import xarray as xr

    from lifecycle.results.kinds import own
    from lifecycle.results.outline import unit_of

    names = [
        name for name in json.loads(result.attrs["kept"]) if name not in json.loads(result.attrs["cells"])
    ]
    single, blocks = [name for name in names if result[name].ndim == 2], []
    if single:
        columns = _summary(result[single].to_dataarray("result"))
        columns["unit",] = xr.DataArray([unit_of(result[name]) for name in single], dims=["result"])
        blocks.append(fitting.rows(columns, ["result"]))
    observed = [own(result, f"{one['prefix']}observed") for one in json.loads(result.attrs["series"])]
    last = max(
        (
            data.dropna(time, how="all")[time].values.max()
            for data in observed
            if time in data.dims and data.count()
        ),
        default=None,
    )
    for name in (name for name in names if name not in single):
        draws, unit, which = result[name], unit_of(result[name]), ""
        if time in draws.dims and last is not None and (coming := draws[time] > last).any():
            draws, which = draws.sel({time: coming}), " after the last observation"
        columns = _summary(draws)
        if ((draws == 0) | (draws == 1)).all() and not unit:
            columns = {("chance", "%"): (100 * columns["mean",]).round(1)}
        blocks.append(
            f"{paragraph(name + (f' ({unit})' if unit else '') + which)}:\n{fitting.rows(columns, [time])}"
        )
    return blocks


def _leave_one_out(result: xr.Dataset) -> str:
    from lifecycle.results.kinds import own

    if "elpd_loo" in result.attrs:
        return f"The leave-one-out score is {result.attrs['elpd_loo']}."
    shapes = own(result, "pareto_k")
    text = f"Leave-one-out elpd: {float(own(result, 'elpd_loo')):,.1f}, SE {float(own(result, 'elpd_loo_se')):,.1f}."
    if poor := int((~(shapes <= _UNRELIABLE_K)).sum()):
        text += (
            f" It is unreliable: {poor:,} of {shapes.size:,} points have a Pareto k above {_UNRELIABLE_K}."
        )
        text += " Compare models with `lifecycle validate`."
    return text
