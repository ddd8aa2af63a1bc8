"""Write a model as an Excel workbook of live formulas.

examples:
  lifecycle workbook winter_run                                writes winter_run.xlsx
  lifecycle workbook snake_river --scenario reconciled --out audit.xlsx
"""

import os
from argparse import ArgumentParser, Namespace

from lifecycle.cli import options
from lifecycle.cli.console import note
from lifecycle.errors import LifecycleError, Position


def declare(parser: ArgumentParser) -> None:
    options.add_single_run(parser, ".xlsx")


def execute(arguments: Namespace) -> int:
    from lifecycle.review.workbook import workbook

    keywords = options.single_run(arguments, ".xlsx")
    if not (arguments.out or arguments.file) and _is_someone_elses(path := keywords["path"]):
        message = "This file is not a workbook of a model, and would be lost."
        raise LifecycleError("E651", message, "Choose a name with `--out`.", Position(path))
    note(f"Wrote {workbook(**keywords)}")
    return 0


def _is_someone_elses(path: str) -> bool:
    """The records behind `coho.yaml` may well be in `coho.xlsx`, whether or not the graph reads them."""
    from python_calamine import CalamineError, CalamineWorkbook

    if not os.path.isfile(path):
        return False
    try:
        with CalamineWorkbook.from_path(path) as book:
            return not {"About", "Inputs", "Model"} <= set(book.sheet_names)
    except CalamineError:
        return True
