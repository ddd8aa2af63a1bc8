"""Write one web page that runs the model, works offline and can be emailed.

examples:
  lifecycle report winter_run                                  writes winter_run.html
  lifecycle report snake_river --scenario reconciled --out review.html
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.console import note


def declare(parser: ArgumentParser) -> None:
    options.add_single_run(parser, ".html")
    parser.add_argument("--no-studies", action="store_true", help="do not run the published comparisons")


def execute(arguments: Namespace) -> int:
    from lifecycle.review.report import report

    note(f"Wrote {report(**options.single_run(arguments, '.html'), studies=not arguments.no_studies)}")
    return 0
