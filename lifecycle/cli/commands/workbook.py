"""Write a model as an Excel workbook of live formulas.

examples:
  lifecycle workbook winter_run                                writes winter_run.xlsx
  lifecycle workbook snake_river --scenario reconciled --out audit.xlsx
"""

from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.console import note


def declare(parser: ArgumentParser) -> None:
    options.add_single_run(parser, ".xlsx")


def execute(arguments: Namespace) -> int:
    from lifecycle.review.workbook import workbook

    note(f"Wrote {workbook(**options.single_run(arguments, '.xlsx'))}")
    return 0
