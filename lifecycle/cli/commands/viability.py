"""Estimate the chance that a measure has fallen below a threshold, year by year. There are 1,000 replicates
unless you ask for more.

examples:
  lifecycle viability metapopulation --of natural_spawners --below 50 --demographic --plot risk.png
  lifecycle viability metapopulation --of natural_spawners --below "50 fish" --rule mean --window 4 \\
      --grid "top_rate=0..0.8 by 0.2" --keep mean_catch --replicates 5000 --seed 1
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import cluster, options, values
from lifecycle.cli.columns import paragraph
from lifecycle.cli.output import Output

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_TIMES_SHOWN = 10


def declare(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the question")
    group.add_argument("--of", metavar="MEASURE", required=True, help='such as spawners or "total(spawners)"')
    group.add_argument(
        "--below", metavar="THRESHOLD", required=True, help='such as 50, "50 fish" or a parameter'
    )
    group.add_argument(
        "--rule",
        choices=["single", "mean", "consecutive"],
        default="single",
        help="what must be below it: any one step (the default), a running mean, or several steps in a row",
    )
    group.add_argument(
        "--window", metavar="N", type=options.positive, help="the steps in the mean, or in a row"
    )
    options.add_level(group)
    options.add_keep(group, "results to average, too")
    options.add_analysis(parser)
    cluster.add_cluster(parser)


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.viability import viability

    model = options.model(arguments)
    output = Output(arguments, model)
    own = {name: getattr(arguments, name) for name in ("of", "below", "rule", "window", "level")}
    result = viability(model, **own, keep=values.names(arguments.keep), **options.run_keywords(arguments))
    output.deliver(result, "viability", lambda: table(result, model))
    return 0


def table(result: xr.Dataset, model: Model) -> str:
    """The risk as it grows; or, for several scenarios, a row for each, with its risk by the end of the run."""
    import numpy as np

    from lifecycle.analysis.viability import ESTIMATES
    from lifecycle.cli.summary import summary
    from lifecycle.results.outline import Outline, level_text, shown_labels

    outline = Outline(result, model)
    time, steps = outline.time, result.sizes[outline.time]
    by_scenario = outline.size(outline.sweep) > 1
    picks = (
        -1 if by_scenario else np.unique(np.linspace(steps - 1, -1, _TIMES_SHOWN + 1)[:-1].round().clip(0))
    )
    shown = result.isel({time: np.asarray(picks, dtype=int)})
    estimate, low, high = (shown[name] for name in ESTIMATES)
    texts = np.vectorize(lambda *ends: "{:.1%} ({:.1%} to {:.1%})".format(*ends).replace("% to", " to"))
    risk = estimate.copy(data=texts(estimate.values, low.values, high.values)).assign_attrs(units="")
    kept = [name for name in outline.names if name not in ESTIMATES]
    body = shown[[*kept, "flagged"]].drop_vars([time] * by_scenario, errors="ignore").assign(risk=risk)
    title, _, rest = summary(body[["risk", *kept, "flagged"]], model).partition("\n\n")
    when = f"{time} {shown_labels(result[time])[-1]}" if by_scenario else f"each {time}"
    question = f"Risk of {result.attrs['event']}, by {when}, with its {level_text(result)} interval."
    means = " Other results are means over the replicates." * bool(kept)
    return "\n\n".join([title, paragraph(question + means), rest])
