"""Run a model, a few scenarios or a sweep, and show a short table.

examples:
  lifecycle run snake_river --scenario printed,reconciled --keep spawners
  lifecycle run snake_river --set harvest_reduction=30% --grid prespawn_survival=0.6..0.9:4 \\
      --keep spawners --out result.csv --plot result.png
  lifecycle run snake_river --grid harvest_reduction=0..1:1000 --grid prespawn_survival=0.5..0.9:1000 \\
      --keep final_spawners --out sweep.zarr --workers 2
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import cluster, options, values
from lifecycle.cli.console import note
from lifecycle.cli.output import Output

_MOST_UNASKED = 12
_PANELS_UNASKED = 6


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    cluster.add_cluster(parser)
    options.add_keep(parser, "only these results: spawners,smolts")


def execute(arguments: Namespace) -> int:
    from lifecycle.cli.summary import summary
    from lifecycle.compiler.slots import slots_among
    from lifecycle.engine.memory import require_room
    from lifecycle.engine.run import run
    from lifecycle.review.headline import headline
    from lifecycle.tables.stores import is_store

    model = options.model(arguments)
    output = Output(arguments, model, streamed=is_store(arguments.out))
    keywords = options.run_keywords(arguments)
    keep = values.names(arguments.keep)
    if output.plotted:
        keep = list(
            dict.fromkeys(
                [*(keep or ([*model.stages, *model.formulas] if arguments.out else [])), *output.plotted]
            )
        )
    # A table averages a trait of individuals over the fish, and not over the slots.
    owners = (model.stages.get(name.rpartition(".")[0]) for name in keep)
    weights = [stage.name for stage in owners if stage and slots_among(model, stage.dims)]
    keep = keep if arguments.out else list(dict.fromkeys([*keep, *weights]))
    if is_store(arguments.out):
        stored = run(model, keep=keep or None, out=arguments.out, **keywords)
        note(f"Wrote {arguments.out}")
        if arguments.plot:
            shown = stored if keep else stored[[*headline(model)[:_PANELS_UNASKED], "flagged"]]
            require_room(shown.nbytes, "Leave out `--plot`, and plot a part of the store from Python.")
            output.plot(shown.compute(scheduler="threads"))
        return 0
    if keep:
        output.deliver(run(model, keep=keep, **keywords))
        return 0
    # A file gets everything. A screen has room for little, so a large sweep need not hold the rest.
    chief = headline(model)[:_MOST_UNASKED]
    result = run(model, keep=None if arguments.out else chief or None, **keywords)
    brief = result[[*chief, "flagged"]]
    output.deliver(result, table=lambda: summary(brief, model, brief=True), shown=brief, most=_PANELS_UNASKED)
    return 0
