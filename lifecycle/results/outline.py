"""How a result is laid out, and how to thin it for a reader. Tables and plots share these choices."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from copy import copy
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.errors import LifecycleError
from lifecycle.quantities import parse_unit
from lifecycle.results.formatting import as_dates, counted, label_texts, number, one_line, unit_text
from lifecycle.results.kinds import REPLICATE

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

CODES = "codes"  # an attribute of a coordinate whose numbers lie along no scale


class Outline:
    """Sorts a Dataset's dimensions into time, the model's own, replicates, and the rest: the sweep."""

    def __init__(self, dataset: xr.Dataset, model: Model | None = None) -> None:
        self.dataset, self.model = dataset, model
        self.time = model.timeline.name if model else "date" if "date" in dataset.dims else "year"
        # A dated model's results may run over its years instead.
        self.times = (
            ["date", "water_year", "year"]
            if self.time == "date" or (not model and "water_year" in dataset.dims)
            else ["year"]
        )
        self.time = next((name for name in self.times if name in dataset.dims), self.time)
        dims = [str(dim) for dim in dataset.dims if dim not in (*self.times, REPLICATE)]
        if model:
            self.cells = [dim for dim in dims if dim in model.dimensions]
        else:
            self.cells = [dim for dim in dims if "flagged" in dataset and dim not in dataset["flagged"].dims]
        self.sweep = [dim for dim in dims if dim not in self.cells]
        self.names = [str(name) for name in dataset.data_vars if name != "flagged"]

    @property
    def title(self) -> str:
        return one_line(self.model.title or self.model.name) if self.model else ""

    def of(self, variable: xr.DataArray) -> Outline:
        """With the time that this variable runs over."""
        own = copy(self)
        own.time = next((name for name in self.times if name in variable.dims), self.time)
        return own

    def size(self, dims: Iterable[str]) -> int:
        return math.prod(self.dataset.sizes[dim] for dim in dims)

    def flag_note(self) -> str:
        flagged = self.dataset.get("flagged")
        if flagged is None or not (count := int(flagged.values.sum())):
            return ""
        which = f"{count:,} of {flagged.size:,} scenarios" if flagged.size > 1 else "this run"
        return f"Flagged: {which}. A rate or count was impossible there, and was used as written."

    def chance_note(self) -> str:
        """What was left to chance, with the seed that repeats it."""
        about = self.dataset.attrs
        if "chance" not in about:
            return ""
        if "seed" not in about:
            return "Without replicates, each random draw gives its mean."
        return f"{counted(int(about['replicates']), REPLICATE)}, seed {about['seed']}. Chance: {about['chance']}."

    def pooled(self, variable: xr.DataArray, dims: Iterable[str]) -> tuple[xr.DataArray, str]:
        """The variable without `dims`, and a note of how: counts add up, and other things average."""
        over = [dim for dim in dims if dim in variable.dims]
        if not over:
            return variable, ""
        if over == [REPLICATE] and variable.sizes[REPLICATE] == 1:
            return variable.isel({REPLICATE: 0}, drop=True), ""
        if choices_of(variable) or variable.dtype.kind not in "fiub":
            first = ", ".join(f"{dim} {shown_labels(variable[dim])[0]}" for dim in over)
            return variable.isel(dict.fromkeys(over, 0)), f"at {first}"
        how = "sum" if set(over) <= set(self.cells) and self.is_count(variable) else "mean"
        with np.errstate(all="ignore"):
            thinned = getattr(variable, how)(over, skipna=False, keep_attrs=True)
        return thinned, f"{how} over {', '.join(over)}"

    def over_slots(self, variable: xr.DataArray) -> tuple[xr.DataArray, str]:
        """Slots mean nothing one by one. A trait is averaged over its stage's fish, if the result holds those."""
        known = self.model.dimensions if self.model else {}
        slots = [str(dim) for dim in variable.dims if dim in known and known[str(dim)].slots]
        owner, _, name = str(variable.name).rpartition(".")
        stage = self.model.stages.get(owner) if self.model and slots else None
        if not stage or name not in stage.traits or owner not in self.dataset:
            variable, note = self.pooled(variable, slots)
            return variable, note + (", empty slots included" if note.startswith("mean") else "")
        fish = self.dataset[owner]
        if choices := choices_of(variable):
            counts = np.stack(
                [fish.where(variable == place, 0).sum(slots).values for place in range(len(choices))]
            )
            thinned = fish.sum(slots).copy(data=np.where(counts.any(axis=0), counts.argmax(axis=0), np.nan))
            return thinned.rename(variable.name).drop_attrs(deep=False).assign_attrs(
                variable.attrs
            ), "the commonest label"
        with np.errstate(all="ignore"):
            mean = (variable * fish).sum(slots, skipna=False) / fish.sum(slots, skipna=False)
        return mean.rename(variable.name).drop_attrs(deep=False).assign_attrs(
            variable.attrs
        ), f"mean over the {owner}"

    def is_count(self, variable: xr.DataArray) -> bool:
        counts = self.model.counts if self.model else frozenset()
        try:
            return parse_unit(variable.attrs.get("units") or "1", counts).is_count
        except LifecycleError:
            return False


def choices_of(variable: xr.DataArray) -> list[str]:
    """The labels that a variable's numbers stand for, if they do."""
    if "labels" not in variable.attrs or variable.dtype.kind not in "fiu":
        return []
    return [str(label) for label in json.loads(variable.attrs["labels"])]


def is_numeric(coordinate: xr.DataArray) -> bool:
    """Whether its values lie along a scale. Scenario numbers, choices and a file's codes do not."""
    if CODES in coordinate.attrs:
        return False
    return coordinate.dtype.kind in "fiuM" and not choices_of(coordinate) and coordinate.name != "scenario"


def holds_dates(variable: xr.DataArray) -> bool:
    return str(variable.attrs.get("units")).startswith("days since ")


def unit_of(variable: xr.DataArray) -> str:
    """Nothing for dates, which are shown as dates."""
    return "" if holds_dates(variable) else unit_text(variable.attrs.get("units"))


def titled(variable: xr.DataArray) -> str:
    """`flow (cfs)`."""
    return one_line(variable.name, 60) + f" ({unit_of(variable)})" * bool(unit_of(variable))


def shown_labels(variable: xr.DataArray, values: Any = None) -> list[str]:
    """A coordinate's labels, or some `values` of it, as text. Years get no thousands separator."""
    values = np.ravel(variable.values if values is None else values)
    if (names := variable.coords.get(f"{variable.name}_name")) is not None and names.dims == variable.dims:
        named = dict(zip(np.ravel(variable.values).tolist(), np.ravel(names.values).tolist(), strict=True))
        return [one_line(named.get(value, value), 40) for value in values.tolist()]
    if choices := choices_of(variable):
        return [one_line(choices[int(v)], 40) if 0 <= v < len(choices) else "missing" for v in values]
    if values.dtype.kind == "b":
        return ["yes" if value else "no" for value in values]
    if values.dtype.kind == "f" and (dates := as_dates(values, variable.attrs.get("units"))) is not None:
        return [str(date).replace("NaT", "missing") for date in dates]
    if values.dtype.kind == "f":
        return [number(value, 6) for value in values]
    return [one_line(text, 40) for text in label_texts(values)]


def cell_texts(coordinates: Iterable[xr.DataArray]) -> list[str]:
    """`natural, 3` for each cell of some coordinates, the last changing fastest."""
    return [", ".join(labels) for labels in product(*map(shown_labels, coordinates))]


def level_text(result: xr.Dataset) -> str:
    """`95%`, for a result that has intervals."""
    return f"{result.attrs['level'] * 100:g}%"
