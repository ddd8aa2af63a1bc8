"""Run one of a graph's saved studies, and compare it with the figures that it cites. With no name, list them.

examples:
  lifecycle study snake_river
  lifecycle study snake_river table_2 --plot figure_3.png
"""

from argparse import ArgumentParser, Namespace
from importlib import import_module
from importlib.util import find_spec

from lifecycle.cli import cluster, options, values
from lifecycle.cli.columns import paragraph, text_table
from lifecycle.cli.console import note
from lifecycle.cli.output import Output
from lifecycle.cli.verdicts import falls_short, verdict_table


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    cluster.add_cluster(parser)
    parser.add_argument("study", metavar="STUDY", nargs="?", help="a name from the graph's `studies`")
    options.add_keep(parser, "these results instead")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.studies.reading import read_recipe
    from lifecycle.analysis.studies.running import perform
    from lifecycle.cli.summary import summary
    from lifecycle.review.headline import headline
    from lifecycle.spec.nodes import files_named

    model = options.model(arguments)
    if arguments.study is None:
        rows = [(name, study.doc) for name, study in model.studies.items()]
        print(text_table(("study", "about"), rows) or f"{model.name} has no studies.")
        return 0
    recipe = read_recipe(model, arguments.study)
    output = Output(arguments, model, *(str(file.path()) for file in files_named(recipe.node)))
    outcome = perform(
        model, arguments.study, keep=values.names(arguments.keep) or None, **options.run_keywords(arguments)
    )
    result, analysis = outcome.result, recipe.analysis
    brief = analysis == "run" and "keep" not in outcome.recipe.keywords
    shown = result[[*headline(model)[:6], "flagged"]] if brief else result
    command = f"lifecycle.cli.commands.{analysis}"
    own = getattr(import_module(command), "table", None) if find_spec(command) else None
    doc = paragraph(model.studies[recipe.name].doc)
    output.write(
        result,
        lambda: f"{doc}\n\n" * bool(doc) + (own(shown, model) if own else summary(shown, model, brief)),
    )
    output.plot(shown, analysis if find_spec(f"lifecycle.review.plots.{analysis}") else "run")
    if outcome.verdicts:
        (note if arguments.out == "-" else print)(f"\n{verdict_table([outcome])}")
    if result.attrs.get("interrupted"):
        raise KeyboardInterrupt
    return int(falls_short(outcome))
