"""The one run that a report or a workbook starts from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lifecycle.engine.chance.individuals import draws_by_slot
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.model import Model
from lifecycle.results.kinds import REPLICATE
from lifecycle.tables.atomic import PathLike, check_format
from lifecycle.version import __version__

AT_MEANS = "This model has random draws. Here each gives its mean, as in a run without replicates."


def made_from(model: Model) -> str:
    return f"{model.name}, graph {model.digest[:12]}, by lifecycle {__version__}"


def check_path(model: Model, path: PathLike, what: str, formats: tuple[str, ...]) -> None:
    inputs: list[PathLike] = [*model.data_files, *([model.path] if model.path else [])]
    check_format(path, formats, inputs, "E850", f"A {what} cannot have this name.")


def single_run(
    model: Model, what: str, inputs: Any, scenario: Any, time: Mapping[str, Any] | None, **chance: Any
) -> Prepared:
    if not chance and draws_by_slot(model):
        message = (
            f"A {what} gives each draw its mean, which would make all of this model's individuals alike."
        )
        raise LifecycleError("E851", message, "Write a `report`, or save a run's results with `--out`.")
    prepared = prepare(model, (), [], inputs, scenario=scenario, time=time, backend="numpy", **chance)
    if swept := [dim for dim in prepared.sweep.dims if not (chance and dim == REPLICATE)]:
        message = f"A {what} starts from one run, but the inputs sweep {listing(swept)}."
        raise LifecycleError("E851", message, "Give one scenario, and one value for each parameter.")
    return prepared
