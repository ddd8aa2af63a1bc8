"""Where a command's result goes: a table on the screen, `--out` and `--plot`."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lifecycle.cli import values
from lifecycle.cli.console import is_closed_pipe, note
from lifecycle.errors import LifecycleError
from lifecycle.results.kinds import kind_of

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


class Output:
    """Make it before the work, so that a bad path is refused at once; `deliver` the result afterwards."""

    def __init__(
        self, arguments: Namespace, model: Model, *other_inputs: str, streamed: bool = False
    ) -> None:
        self._out, self._plot, self._model = arguments.out, arguments.plot, model
        self._layout: list[Any] = [
            getattr(arguments, "plot_x", None),
            *(values.names(getattr(arguments, f"plot_{key}", ())) for key in ("y", "by", "panels")),
        ]
        if any(self._layout) and self._plot is None:
            raise LifecycleError(
                "E901",
                "--x, --y, --by and --panels lay out a plot.",
                "Name its file, as in --plot result.png.",
            )
        read = [model.path, *model.data_files, *getattr(arguments, "scenarios", ()), *other_inputs]
        read += [fit] if isinstance(fit := getattr(arguments, "uncertainty", None), str) else []
        self._inputs = [os.fspath(path) for path in read if path]
        if self._out is not None and not streamed:  # a run checks its own store, which it may resume
            from lifecycle.tables.writing import check_output

            check_output(self._out, self._inputs)
        if self._plot is not None:
            from lifecycle.review.picture_files import picture_format
            from lifecycle.review.plots import FORMATS

            picture_format(self._plot, FORMATS, self._inputs)

    @property
    def plotted(self) -> list[str]:
        """The model's names that --x and --y read, which a run must keep."""
        from lifecycle.compiler.program import program_of
        from lifecycle.model.terms import names_read
        from lifecycle.spec.grammar import parse_expression

        x, y, *_ = self._layout
        terms = [parse_expression(text) for text in (x, *(y or ())) if text]
        return (
            sorted(names_read(terms, self._model.functions) & set(program_of(self._model).variables))
            if terms
            else []
        )

    def deliver(
        self,
        dataset: xr.Dataset,
        plot: str = "run",
        table: Callable[[], str] | None = None,
        shown: xr.Dataset | None = None,
        **keywords: Any,
    ) -> None:
        """Write `--out`, or else print `table()`, by default the whole Dataset in brief; then draw `--plot`.

        `plot` names a file in review/plots, whose `plot_<name>(dataset, model, **keywords)` gives a Figure.
        It is given `shown`, if only that part is to be plotted.
        """
        shown = dataset if shown is None else shown
        try:
            self.write(dataset, table)
        except OSError as error:
            if is_closed_pipe(
                error
            ):  # A reader such as `head` has seen enough, but the plot is still wanted.
                self.plot(shown, plot, **keywords)
            raise
        self.plot(shown, plot, **keywords)

    def write(self, dataset: xr.Dataset, table: Callable[[], str] | None = None) -> None:
        if self._out is None:
            from lifecycle.cli.summary import summary

            print(table() if table else summary(dataset, self._model))
            return
        from lifecycle.engine.answers import CONDITIONS
        from lifecycle.tables.writing import FILE_FORMATS, write_result

        if self._out == "-" or FILE_FORMATS.get(os.path.splitext(self._out)[1].lower(), "netcdf") != "netcdf":
            # A table cannot be run again, and a whole series would not fit in one of its cells.
            dataset = dataset.copy()
            dataset.attrs.pop(CONDITIONS, None)

        if self._out == "-" and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # this is data, where a lookalike letter would be wrong
        front = None
        if kind_of(dataset) == "evaluate" and self._out.lower().endswith(".xlsx"):
            from lifecycle.review.decision_table import DecisionTable

            front = DecisionTable(dataset, self._model).sheet()
        write_result(dataset, self._out, self._inputs, front)
        if self._out != "-":
            note(f"Wrote {self._out}")

    def plot(self, dataset: xr.Dataset, plot: str = "run", **keywords: Any) -> None:
        if self._plot is not None:
            from lifecycle.review.plots.canvas import save
            from lifecycle.review.plots.choosing import figure_of
            from lifecycle.review.plots.request import PlotRequest

            save(figure_of(plot, dataset, self._model, PlotRequest.of(*self._layout), **keywords), self._plot)
            note(f"Wrote {self._plot}")
