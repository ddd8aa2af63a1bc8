"""Run models' studies, and show each table's largest error against its tolerance. A miss gives exit status 1.

`published` figures are a paper's own. `reference` figures are unpublished check calculations, and are
tallied apart.

examples:
  lifecycle reproduce
  lifecycle reproduce snake_river my_river.yaml --all
"""

from argparse import ArgumentParser, Namespace

from lifecycle import bundled
from lifecycle.cli import options
from lifecycle.cli.columns import paragraph
from lifecycle.cli.verdicts import falls_short, verdict_table
from lifecycle.errors import Faults, listing


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("models", metavar="MODEL", nargs="*", help="by default, every bundled model")
    parser.add_argument("--all", action="store_true", help="also run the studies that are marked `long`")
    options.add_machine(parser)


def execute(arguments: Namespace) -> int:
    from lifecycle.analysis.studies.reading import read_recipe
    from lifecycle.analysis.studies.running import perform
    from lifecycle.analysis.studies.verdicts import tally
    from lifecycle.loading import load

    keywords = {"threads": arguments.threads, "backend": arguments.backend, "progress": not arguments.quiet}
    faults, verdicts, short = Faults(), [], []
    for model in [load(name) for name in arguments.models or bundled.model_names()]:
        outcomes, skipped = [], []
        print(paragraph(f"{model.name}: {model.title}" if model.title else model.name), flush=True)
        for name in model.studies:
            with faults.collect():
                if read_recipe(model, name).long and not arguments.all:
                    skipped.append(name)
                else:
                    outcomes.append(perform(model, name, **keywords))
                    if outcomes[-1].result.attrs.get("interrupted"):
                        raise KeyboardInterrupt
        if outcomes or not model.studies:
            print(verdict_table(outcomes) if outcomes else "It has no studies.")
        if skipped:
            print(paragraph(f"Long, so left for --all: {listing(skipped)}."))
        print(flush=True)
        verdicts += [verdict for outcome in outcomes for verdict in outcome.verdicts]
        short += [f"{model.name} {outcome.recipe.name}" for outcome in outcomes if falls_short(outcome)]
    faults.raise_all()
    lines = tally(verdicts) if verdicts else ["Nothing was compared."]
    lines += [f"Fell short: {listing(short)}."] * bool(short)
    print("\n".join(map(paragraph, lines)))
    return int(bool(short))
