"""`lc.workbook`: a model as a spreadsheet of live formulas."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifecycle.loading import load
from lifecycle.review.single_run import check_path, single_run
from lifecycle.review.workbook.formulas import FormulaPrinter
from lifecycle.review.workbook.layout import lay_out
from lifecycle.review.workbook.sheets import Sheets
from lifecycle.tables.atomic import PathLike, replacing


def workbook(
    model: Any,
    path: PathLike,
    inputs: Any = None,
    *,
    scenario: str | None = None,
    time: Mapping[str, Any] | None = None,
) -> Path:
    """Write a model as an Excel workbook, in which changing an input changes every result. Returns its path.

    A model that is too large for a sheet, or that uses `root`, is refused. Random draws give their means.

    Args:
        model: A loaded model, or anything that `load` takes.
        path: The file to write, ending in `.xlsx`.
        inputs: Values for the inputs sheet to start with, as for one run of `run`.
        scenario: One of the graph's scenarios to start with. `inputs` win over it.
        time: Another first or last step, such as `{"last": 2030}`.
    """
    from xlsxwriter.exceptions import FileCreateError

    model = load(model)
    check_path(model, path, "workbook", ("xlsx",))
    prepared = single_run(model, "workbook", inputs, scenario, time)
    printer = FormulaPrinter(lay_out(prepared.program))
    printer.print_all()
    prepared.report(prepared())
    with replacing(path) as draft:
        try:
            Sheets(str(draft), prepared, printer.layout, printer.sizing.unbounded).write()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps
    return Path(path)
