"""Run a model, a few scenarios or a sweep, and show a short table.

examples:
  lifecycle run snake_river --scenario printed,reconciled --keep spawners
  lifecycle run snake_river --set harvest_reduction=30% --grid prespawn_survival=0.6..0.9:4 \\
      --keep spawners --out result.csv --plot result.png
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options, values
from lifecycle.cli.output import Output

_MOST_UNASKED = 12
_PANELS_UNASKED = 6


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    parser.add_argument(
        "--keep", metavar="NAMES", action="append", default=[], help="only these results: spawners,smolts"
    )


def execute(arguments: Namespace) -> int:
    from lifecycle.cli.summary import summary
    from lifecycle.engine.run import run
    from lifecycle.review.dependencies import headline

    model = options.model(arguments)
    output = Output(arguments, model)
    keywords = options.run_keywords(arguments)
    if keep := values.names(arguments.keep):
        output.deliver(run(model, keep=keep, **keywords))
        return 0
    # A file gets everything. A screen has room for little, so a large sweep need not hold the rest.
    chief = headline(model)[:_MOST_UNASKED]
    result = run(model, keep=None if arguments.out else chief or None, **keywords)
    brief = result[[*chief, "flagged"]]
    output.write(result, lambda: summary(brief, model, brief=True))
    output.plot(brief, most=_PANELS_UNASKED)
    return 0
