"""Show what changed between two graphs or scenarios, and how much of a result's change each edit caused.

examples:
  lifecycle diff old.yaml new.yaml --of "spawners[year=2017]" --plot shares.png --diagram changes.svg
  lifecycle diff snake_river --scenario printed,reconciled --of final_spawners
  lifecycle diff river.yaml                   today's file against its last git commit
  lifecycle diff HEAD~3 river.yaml            against the commit three before that
  lifecycle diff v1:river.yaml v2:river.yaml  two revisions
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.console import note
from lifecycle.cli.output import Output


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "old", metavar="OLD", help="a graph's file, a bundled name, REVISION:FILE or a revision"
    )
    parser.add_argument("new", metavar="NEW", nargs="?", help="the same; leave it out to compare scenarios")
    parser.add_argument("--of", metavar="RESULT", help="share this result's change among the edits")
    options.add_inputs(parser)
    options.add_running(parser)
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", metavar="FILE", help="write the shares, or else the changes; - prints tidy CSV"
    )
    group.add_argument("--plot", metavar="FILE", help="draw the shares; without --of, the diagram")
    group.add_argument("--diagram", metavar="FILE", help="draw the diagram with the changes marked")
    group.add_argument("--view", default="cycle", choices=["cycle", "inputs"], help="the diagram's view")


def execute(arguments: Namespace) -> int:
    from lifecycle.cli import values
    from lifecycle.cli.columns import screen_width
    from lifecycle.review import diagram, plots
    from lifecycle.review.diff.comparing import diff
    from lifecycle.review.diff.comparison import as_table, text
    from lifecycle.review.picture_files import picture_format
    from lifecycle.tables.writing import check_output

    for path, formats in ((arguments.diagram, diagram.FORMATS), (arguments.plot, plots.FORMATS)):
        if path is not None:
            picture_format(path, formats)
    if arguments.out is not None:
        check_output(arguments.out)
    keywords = options.run_keywords(arguments)
    if names := [name for given in arguments.scenario for name in values.split(given, ",")]:
        keywords["scenario"] = [
            name or None for name in names
        ]  # `,restored` starts from the graph's own values
    result = diff(arguments.old, arguments.new, arguments.of, **keywords)
    old, new = result._old.declared, result._new.declared
    output = Output(arguments, new, *old.data_files, str(old.path or ""))
    output.write(as_table(result), lambda: text(result, screen_width()))
    if result.shares is not None:
        output.plot(result.shares, "diff")
    for path in filter(None, [arguments.diagram, arguments.plot if result.shares is None else None]):
        note(f"Wrote {result.draw(path, arguments.view)}")
    return 0
