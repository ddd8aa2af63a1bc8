"""Find the value of a parameter that meets a goal, in every scenario. Exit status 1 if one has no solution.

example:
  lifecycle solve snake_river --unknown downstream_survival --goal "final_spawners == 3000 fish" \\
      --between 0.01..2 --grid harvest_reduction=0..1:11 --grid prespawn_survival=0.6..0.9:4 --plot needed.png
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import cluster, options, values
from lifecycle.cli.columns import paragraph
from lifecycle.cli.output import Output
from lifecycle.errors import listing

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_SCENARIOS_NAMED = 4


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    cluster.add_cluster(parser)
    group = parser.add_argument_group("the question")
    group.add_argument("--unknown", metavar="NAME", required=True, help="a parameter, or a part: rate[age=3]")
    group.add_argument("--goal", metavar="EQUATION", required=True, help='"final_spawners == 3000 fish"')
    group.add_argument("--between", metavar="LOW..HIGH", nargs="+", help="by default, the parameter's range")
    options.add_keep(group, "results to show at the solution")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.solve import solve

    model = options.model(arguments)
    output = Output(arguments, model)
    given = arguments.between
    is_pair = given and len(given) == 2 and all(map(_is_one_end, given))
    between = given if is_pair or not given else values.bounds(" ".join(given))
    keywords = options.run_keywords(arguments) | {"keep": values.names(arguments.keep)}
    result = solve(model, arguments.unknown, arguments.goal, between, **keywords)
    output.deliver(result, "solve", lambda: table(result, model))
    return int(not result["converged"].all())


def _is_one_end(text: str) -> bool:
    return ".." not in text and "," not in text


def table(result: xr.Dataset, model: Model) -> str:
    import numpy as np

    from lifecycle.cli.summary import summary
    from lifecycle.results.outline import Outline, shown_labels

    flagged, unsolved = result["flagged"], ~result["converged"]
    blocks = [summary(result.drop_vars(["converged", "flagged"]), model)]
    if not unsolved.all():
        blocks.append(paragraph(f"{result.attrs['unknown']} is such that {result.attrs['goal']}."))
    for marks, remark in ((unsolved, "No solution"), (flagged, Outline(result, model).flag_note())):
        places = np.argwhere(marks.values)
        cells = [
            ", ".join(
                f"{dim}={shown_labels(marks[dim])[i]}" for dim, i in zip(marks.dims, place, strict=True)
            )
            for place in places[:_SCENARIOS_NAMED]
        ]
        if len(places):
            cells += [f"{len(places) - len(cells):,} more"] * (len(places) > len(cells))
            lead = " at" if marks is unsolved else ". At"
            at = f"{lead} {listing(f'({cell})' for cell in cells)}" * bool(marks.dims)
            blocks.append(paragraph(f"{remark.rstrip('.')}{at}."))
    if not unsolved.all():
        blocks.append(_how_to_run(result))
    return "\n\n".join(blocks)


def _how_to_run(result: xr.Dataset) -> str:
    answer = result[result.attrs["unknown"]]
    if answer.dims:
        return paragraph(
            "To run the model at these values, save them with --out answer.nc, and give `lifecycle run` "
            "the same inputs and --scenarios answer.nc."
        )
    setting = f"{answer.name}={float(answer):.12g}".replace('"', "'")
    return f'To run the model there, give `lifecycle run` the same inputs and\n  --set "{setting}"'
