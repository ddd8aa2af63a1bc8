"""Run one of a graph's saved studies, and compare it with the figures that it cites. With no name, list them.

examples:
  lifecycle study snake_river
  lifecycle study snake_river table_2 --plot figure_3.png
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from lifecycle.cli import cluster, options, values
from lifecycle.cli.columns import paragraph, text_table
from lifecycle.cli.console import note
from lifecycle.cli.output import Output
from lifecycle.cli.verdicts import falls_short, verdict_table

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.analysis.studies.running import Outcome
    from lifecycle.model.model import Model


def declare(parser: ArgumentParser) -> None:
    options.add_analysis(parser)
    cluster.add_cluster(parser)
    parser.add_argument("study", metavar="STUDY", nargs="?", help="a name from the graph's `studies`")
    options.add_keep(parser, "these results instead")


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.studies.reading import read_recipe
    from lifecycle.analysis.studies.running import perform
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
    result, analysis, shown = outcome.result, recipe.analysis, _shown(outcome, model)
    doc = paragraph(model.studies[recipe.name].doc)
    output.write(result, lambda: (f"{doc}\n\n" if doc else "") + _table(outcome, model))
    output.plot(shown, analysis if find_spec(f"lifecycle.review.plots.{analysis}") else "run")
    if outcome.verdicts:
        (note if arguments.out == "-" else print)(f"\n{verdict_table([outcome])}")
    if result.attrs.get("interrupted"):
        raise KeyboardInterrupt
    return int(falls_short(outcome))


def printed(outcome: Outcome, model: Model) -> str:
    """The tables that this command prints, for the editor to show."""
    return _table(outcome, model) + (f"\n\n{verdict_table([outcome])}" if outcome.verdicts else "")


def _is_brief(outcome: Outcome) -> bool:
    return outcome.recipe.analysis == "run" and "keep" not in outcome.recipe.keywords


def _shown(outcome: Outcome, model: Model) -> xr.Dataset:
    from lifecycle.review.headline import headline

    return outcome.result[[*headline(model)[:6], "flagged"]] if _is_brief(outcome) else outcome.result


def _table(outcome: Outcome, model: Model) -> str:
    from lifecycle.cli.summary import summary

    command, shown = f"lifecycle.cli.commands.{outcome.recipe.analysis}", _shown(outcome, model)
    own = getattr(import_module(command), "table", None) if find_spec(command) else None
    return own(shown, model) if own else summary(shown, model, _is_brief(outcome))
