"""Compare a trial with a benchmark: the change, the per cent change, and the cost of each fish gained.

--set, --grid, --each, --scenario and --scenarios describe the trial. The benchmark is the model as it stands, or as
--benchmark and --benchmark-set describe it. With --each, the cells are ranked by cost per fish.

examples:
  lifecycle compare central_valley --scenario flow_all,hatchery --benchmark baseline --of mean_harvest
  lifecycle compare snake_river --set harvest_reduction=50% --of "sum(spawners, year)" --cost "2e6 USD"
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from lifecycle.cli import options, values
from lifecycle.cli.columns import paragraph
from lifecycle.cli.output import Output
from lifecycle.errors import LifecycleError
from lifecycle.results.formatting import number
from lifecycle.results.kinds import EACH

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    group = parser.add_argument_group("the question")
    group.add_argument(
        "--of", metavar="EXPRESSION", required=True, help='what to compare: "mean(catch, year)"'
    )
    group.add_argument("--benchmark", metavar="NAME", help="the benchmark's scenario")
    options.add_repeated(group, "--benchmark-set", "NAME=VALUE", "as --set, for the benchmark")
    group.add_argument("--cost", metavar="COST", help='"2 million USD", or an expression for both runs')


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.compare import compare_runs

    model = options.model(arguments)
    output = Output(arguments, model)
    keywords = options.run_keywords(arguments)
    trial: dict[str, Any] = {key: keywords.pop(key) for key in ("inputs", "scenario") if key in keywords}
    settings = values.settings("--benchmark-set", arguments.benchmark_set)
    if not (trial or settings or arguments.benchmark):
        remedy = "Describe it with --set, --grid, --scenario or --scenarios."
        raise LifecycleError("E712", "The trial is no different from the benchmark.", remedy)
    benchmark = {"scenario": arguments.benchmark, "inputs": settings}
    result = compare_runs(model, trial, arguments.of, benchmark, arguments.cost, **keywords)
    output.deliver(result, "compare", lambda: table(result, model))
    return 0


def table(result: xr.Dataset, model: Model) -> str:
    import xarray as xr

    from lifecycle.analysis.compare import ranked
    from lifecycle.cli.summary import summary
    from lifecycle.results.outline import unit_of

    result = ranked(result)

    # Side by side in one table, although the benchmark may be the same in every row.
    shown = result.assign(
        {name: result[name].broadcast_like(result["change"]) for name in ("trial", "benchmark")}
    )
    if "cost" in result:
        shown["cost"] = xr.broadcast(result["cost"], result["change"])[0].transpose(
            *result["cost_per_fish"].dims
        )
    notes = [f"Compared: {result.attrs['of']}."]
    if any(str(dim).startswith(EACH) for dim in result["change"].dims) and result["benchmark"].size == 1:
        shown = shown.drop_vars(["trial", "benchmark"])  # to leave room for the names
        base = f"{number(float(result['benchmark'].squeeze()))} {unit_of(result['benchmark'])}".strip()
        notes = [f"Compared: {result.attrs['of']}, which is {base} in the benchmark."]
    if "cost" in result and result["cost_per_fish"].isnull().any():
        notes.append("cost_per_fish is missing where nothing is gained.")
    return f"{summary(shown, model)}\n\n{paragraph(' '.join(notes))}"
