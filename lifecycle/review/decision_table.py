"""How an evaluation is laid out for a reader: a row for each option, and a column for each measure and label.

The command's table, the sheet and the plot share these choices.
"""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.plan.nodes import Array
from lifecycle.results.formatting import counted, one_line
from lifecycle.results.outline import (
    Outline,
    cell_texts,
    holds_dates,
    level_text,
    shown_labels,
    titled,
    unit_of,
)
from lifecycle.tables.spreadsheet import Block, Column, FrontSheet

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model


@dataclass(frozen=True)
class DecisionTable:
    result: xr.Dataset
    model: Model | None = None

    @property
    def measures(self) -> dict[str, str]:
        """Each one's expression, by its name."""
        return {
            name: text for name, text in json.loads(self.result.attrs["of"]).items() if name in self.result
        }

    @property
    def swept(self) -> list[str]:
        return [str(dim) for dim in self.result["flagged"].dims]

    @property
    def title(self) -> str:
        return Outline(self.result, self.model).title or one_line(self.result.attrs["model"])

    def is_event(self, name: str) -> bool:
        """Whether each replicate is a yes or a no, so that the mean is a probability."""
        return name in json.loads(self.result.attrs["events"])

    def own_dims(self, name: str) -> list[str]:
        return [str(dim) for dim in self.result[name].dims if dim not in self.swept]

    def width(self, name: str) -> int:
        return math.prod(self.result.sizes[dim] for dim in self.own_dims(name))

    def options(self) -> list[Column]:
        labels = zip(*product(*(shown_labels(self.result[dim]) for dim in self.swept)), strict=True)
        return [
            Column([titled(self.result[dim])], list(texts))
            for dim, texts in zip(self.swept, labels, strict=True)
        ]

    def columns(self, name: str, suffix: str = "") -> list[Column]:
        """One statistic of a measure. Its labels stay apart, since an average would hide the weakest."""
        own, array = self.own_dims(name), self.result[name + suffix]
        values: Array = array.transpose(*own, *self.swept).values.reshape(self.width(name), -1)
        is_share = suffix == "_higher" or (self.is_event(name) and suffix != "_missing")
        unit = "" if is_share else array.attrs["units"] if holds_dates(array) else unit_of(array)
        labels = cell_texts(self.result[dim] for dim in own)
        named = (
            len(own) == 1
            and self.result[own[0]].dtype.kind in "fiu"
            and own[0] != "year"
            and labels[0][-1].isdigit()
        )
        return [
            Column(
                [one_line(name, 60), unit, f"{own[0]} {label}" if named else label],
                row.tolist(),
                is_share,
                places,
            )
            for label, row, places in zip(labels, values, self._decimals(name, suffix, is_share), strict=True)
        ]

    def _decimals(self, name: str, suffix: str, is_share: bool) -> list[int]:
        """For each label. Every statistic has those of the mean, unless the changes are too small to show so."""
        if is_share or suffix == "_missing":
            return [int(is_share)] * self.width(name)
        means = self.result[name].transpose(*self.own_dims(name), ...).values.reshape(self.width(name), -1)
        places = [_decimals(row if row.any() else means) for row in means]
        if unit_of(self.result[name]) in ("", "%"):  # shares are on one scale, where stocks' sizes are not
            places = [_decimals(np.fmax.reduce(np.abs(means), axis=None))] * len(places)
        if suffix.startswith("_change"):
            finest = _decimals(np.fmax.reduce(np.abs(self.result[f"{name}_change"].values), axis=None))
            places = [min(max(own, finest - 1), own + 3) for own in places]
        return places

    def block(self, title: str, names: list[str], suffix: str = "") -> Block:
        return Block(
            title, self.options(), [column for name in names for column in self.columns(name, suffix)]
        )

    def notes(self) -> list[str]:
        outline = Outline(self.result, self.model)
        meanings = [f"{name}: {text}." for name, text in self.measures.items() if name != text]
        return [note for note in (" ".join(meanings), outline.chance_note(), outline.flag_note()) if note]

    def with_missing(self) -> list[str]:
        return [name for name in self.measures if self.result[f"{name}_missing"].any()]

    def sheet(self) -> FrontSheet:
        about, names = self.result.attrs, list(self.measures)
        spread = [name for name in names if not self.is_event(name)]
        share = f"the middle {level_text(self.result)} of replicates"
        blocks = [
            self.block(f"Mean of {counted(int(about['replicates']), 'replicate')}", names),
            self.block("Median", spread, "_median"),
            self.block(f"Lower end of {share}", spread, "_lower"),
            self.block(f"Upper end of {share}", spread, "_upper"),
            self.block("Standard error of the mean", names, "_se"),
        ]
        if "benchmark" in about:
            blocks += [
                self.block(f"Change from the benchmark ({about['benchmark']})", names, "_change"),
                self.block("Standard error of the change", names, "_change_se"),
                self.block("Chance of being higher than the benchmark, with ties as half", names, "_higher"),
            ]
        blocks.append(
            self.block("Replicates with no value, which are left out", self.with_missing(), "_missing")
        )
        return FrontSheet(
            "decision table", self.title, [block for block in blocks if block.columns], self.notes()
        )

    def interval(self, name: str) -> tuple[xr.DataArray, xr.DataArray]:
        """The replicates' spread; or, for a probability, whose replicates are all 0 or 1, Wilson's interval."""
        from scipy.special import ndtri

        if not self.is_event(name):
            return self.result[f"{name}_lower"], self.result[f"{name}_upper"]
        share, z = self.result[name], ndtri((1 + self.result.attrs["level"]) / 2)
        count = np.maximum(self.result.attrs["replicates"] - self.result[f"{name}_missing"], 1)
        centre, half = (
            share + z**2 / (2 * count),
            z * np.sqrt(share * (1 - share) / count + z**2 / (4 * count**2)),
        )
        return (centre - half) / (1 + z**2 / count), (centre + half) / (1 + z**2 / count)


def _decimals(values: Array) -> int:
    """Enough for three digits of the largest number, and two of the smallest that is near it."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return 0
    most, least = (math.floor(math.log10(end)) for end in (sizes.max(), sizes.min()))
    return max(0, 2 - most, min(1 - least, 3 - most))
