"""The one run that a report or a workbook starts from."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, Position, listing
from lifecycle.model.model import Model
from lifecycle.tables.atomic import PathLike, check_target
from lifecycle.version import __version__

AT_MEANS = "This model has random draws. Here each gives its mean, as in a run without replicates."


def made_from(model: Model) -> str:
    return f"{model.name}, graph {model.digest[:12]}, by lifecycle {__version__}"


def check_path(model: Model, path: PathLike, what: str, suffixes: tuple[str, ...]) -> None:
    if Path(path).suffix.lower() not in suffixes:
        message, remedy = f"A {what} cannot have this name.", f"End it in {suffixes[0]}."
        raise LifecycleError("E850", message, remedy, Position(str(path)))
    check_target(path, [*model.data_files, *([model.path] if model.path else [])])


def single_run(
    model: Model, what: str, inputs: Any, scenario: Any, time: Mapping[str, Any] | None
) -> Prepared:
    prepared = prepare(model, (), [], inputs, scenario=scenario, time=time, backend="numpy")
    if prepared.sweep.dims:
        message = f"A {what} starts from one run, but the inputs sweep {listing(prepared.sweep.dims)}."
        raise LifecycleError("E851", message, "Give one scenario, and one value for each parameter.")
    return prepared
