"""Rank parameters by how much they move a result.

examples:
  lifecycle sensitivity winter_run --of "adults[year=25]"
  lifecycle sensitivity winter_run --of "mean(adults, year)" --method sobol --seed 1 --plot tornado.png \\
      --vary egg_survival,smolt_capacity --vary "ocean_harvest_rate[age=3]=0.1..0.4"
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lifecycle.cli import cluster, columns, options, values
from lifecycle.cli.output import Output

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_ROWS, _MOST_TABLES = 25, 6
_SHOWN = ("elasticity", "slope", "coefficient", "mu_star", "mu", "sigma", "total_order", "first_order")


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    cluster.add_cluster(parser)
    group = parser.add_argument_group("the question")
    add = group.add_argument
    add("--of", metavar="EXPRESSION", action="append", required=True, help="the result; may be repeated")
    add("--method", metavar="NAME", default="elasticity", help="elasticity, regression, morris or sobol")
    options.add_vary(group, "a parameter or a part; by default all")
    add("--over", choices=["range", "prior"], help="sample only ranges, or only priors")
    add("--cv", metavar="SHARE", help="sample normals around the values instead: 0.01 or 1%%")
    add("--samples", metavar="N", type=options.positive, help="runs, paths or base samples")
    options.add_level(group)


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.sensitivity.running import sensitivity

    model = options.model(arguments)
    output = Output(arguments, model)
    asked = {name: getattr(arguments, name) for name in ("over", "samples", "cv", "level")}
    asked["vary"] = values.bounded(arguments.vary) or None
    of = arguments.of[0] if len(arguments.of) == 1 else arguments.of
    result = sensitivity(model, of, arguments.method, **asked, **options.run_keywords(arguments))
    output.deliver(result, "sensitivity", lambda: table(result, model))
    return 0


def table(result: xr.Dataset, model: Model) -> str:
    from lifecycle.review.rankings import caption, rankings

    cases, note = rankings(result, model, _MOST_TABLES)
    blocks = [f"{columns.paragraph(title)}\n\n{_ranking(case)}" for title, case in cases]
    return "\n\n".join([*blocks, columns.paragraph(f"{caption(result)} {note}")])


def _ranking(case: xr.Dataset) -> str:
    from lifecycle.results.outline import level_text
    from lifecycle.review.rankings import remarks, unranked

    if problem := unranked(case):
        if "slope" not in case or case["status"] != "relative":
            return columns.paragraph(problem)
        problem += "\n\n"
    moves = case["slope" if "slope" in case else case.attrs["ranked_by"]].values != 0
    moving = case.isel(parameter=moves)
    # Those with a slope but no elasticity come last, and are never cut off.
    flat = (moving["rank"].isnull() | (moving[case.attrs["ranked_by"]] == 0)).values
    shown = moving.isel(parameter=(flat | ((~flat).cumsum() <= _MOST_ROWS)))
    ranks = ["" if rank != rank else f"{rank:.0f}" for rank in shown["rank"].values]
    keys = [
        columns.TextColumn(["rank"], ranks),
        columns.TextColumn(["parameter"], list(shown["parameter"].values), True),
    ]
    found = []
    for name in (name for name in _SHOWN if name in shown):
        found.append(columns.TextColumn([name], _texts(shown, name)))
        if f"{name}_lower" in shown:
            ends = zip(_texts(shown, f"{name}_lower"), _texts(shown, f"{name}_upper"), strict=True)
            interval = [f"{low.strip()} to {high.strip()}" for low, high in ends]
            found.append(columns.TextColumn([f"{level_text(case)} interval"], interval))
    if "slope" in shown:
        found.append(
            columns.TextColumn(
                ["per"],
                ["" if unit == "1" else unit for unit in shown["parameter_unit"].values],
                True,
            )
        )
    hidden, still = moving.sizes["parameter"] - shown.sizes["parameter"], int((~moves).sum())
    notes = [f"{hidden} more matter less; --out writes all."] * bool(hidden)
    notes += [f"{still} more {'has' if still == 1 else 'have'} no effect here."] * bool(still) + remarks(case)
    return problem + columns.table(keys, found) + f"\n\n{columns.paragraph(' '.join(notes))}" * bool(notes)


def _texts(case: xr.Dataset, name: str) -> list[str]:
    if name.startswith(("slope", "mu", "sigma")):
        return columns.numbers(case[name].values)
    return ["" if value != value else f"{round(value, 3) + 0.0:.3f}" for value in case[name].values]
