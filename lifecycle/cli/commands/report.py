"""Write one web page that runs the model, works offline and can be emailed.

examples:
  lifecycle report winter_run                                  writes winter_run.html
  lifecycle report snake_river --scenario reconciled --out review.html
  lifecycle report metapopulation --replicates 500 --uncertainty
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.console import note


def declare(parser: ArgumentParser) -> None:
    options.add_single_run(parser, ".html")
    parser.add_argument("--no-studies", action="store_true", help="do not run the published comparisons")
    options.add_repeated(parser, "--scenarios", "FILE", "a search's answer, or scenarios for the page's menu")
    options.add_chance(parser, count=lambda text: 0 if text == "0" else options.positive(text))


def execute(arguments: Namespace) -> int:
    from lifecycle.review.report import report

    keywords = options.single_run(arguments, ".html") | options.chance_keywords(arguments)
    if saved := options.saved_inputs(arguments):
        keywords["inputs"] = [*saved, keywords["inputs"]]
    note(f"Wrote {report(**keywords, studies=not arguments.no_studies)}")
    return 0
