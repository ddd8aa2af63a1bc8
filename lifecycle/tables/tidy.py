"""A result as one tidy table: a row for each value, blank under the dimensions that its variable lacks."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable, Iterator
from typing import Any, Literal, TextIO

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

_BLOCK = 200_000
_OWN_COLUMNS = ("variable", "value", "unit", "text", "provenance")
_FORMULA = re.compile(r"\s*[=@+-]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)? ?%?")


def provenance(dataset: xr.Dataset) -> dict[str, Any]:
    """The result's attributes as plain values."""
    return {str(k): v.tolist() if hasattr(v, "tolist") else v for k, v in dataset.attrs.items()}


def _provenance_json(dataset: xr.Dataset) -> str:
    def unpacked(value: Any) -> Any:
        try:
            return json.loads(value) if isinstance(value, str) and value.startswith(("{", "[")) else value
        except ValueError:
            return value

    record = {name: unpacked(value) for name, value in provenance(dataset).items()}
    return json.dumps(record, ensure_ascii=False, default=str)


def unit_of(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("units", ""))


def arrays_of(dataset: xr.Dataset) -> list[xr.DataArray]:
    """Each result without its labels. `dataset[name]` would look through all the others for those."""
    return [xr.DataArray(dataset.variables[name], name=name) for name in dataset.data_vars]


def label_names(dataset: xr.Dataset) -> list[Hashable]:
    """The dimensions, then the other coordinates, such as the inputs of each scenario."""
    return list(dict.fromkeys([*(dim for v in arrays_of(dataset) for dim in v.dims), *dataset.coords]))


def spread(labels: xr.DataArray, over: xr.DataArray, rows: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """For some of a variable's flattened cells, their places in flattened `labels`, if those apply."""
    if not set(labels.dims) <= set(over.dims):
        return None
    if not labels.dims:
        return np.zeros(len(rows), dtype=np.int64)
    places = dict(zip(over.dims, np.unravel_index(rows, over.shape), strict=True))
    return np.asarray(np.ravel_multi_index([places[dim] for dim in labels.dims], labels.shape))


class TidyTable:
    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset, self.arrays = dataset, arrays_of(dataset)
        self.labels: dict[str, xr.DataArray] = {}
        names = label_names(dataset)
        for name in names:
            header, labels = f"{name}_label" if name in _OWN_COLUMNS else str(name), dataset[name]
            self.labels[header] = labels
            if unit_of(labels) not in ("", "1") and name != "year" and f"{name}_unit" not in names:
                self.labels[f"{name}_unit"] = labels.copy(data=np.full(labels.shape, unit_of(labels)))
        self.has_text = any(v.dtype.kind not in "biuf" for v in self.arrays)

    def _blocks(self) -> Iterator[tuple[xr.DataArray, NDArray[Any], list[NDArray[np.int64] | None]]]:
        for variable in self.arrays:
            cells = np.ravel(variable.values)
            for start in range(0, len(cells), _BLOCK):
                rows = np.arange(start, min(start + _BLOCK, len(cells)))
                yield (
                    variable,
                    cells[rows],
                    [spread(labels, variable, rows) for labels in self.labels.values()],
                )

    def write_csv(self, stream: TextIO) -> None:
        """The provenance is one cell, in the last column of the first row, so any reader copes with it."""
        headers = ["variable", *self.labels, "value", "unit", *["text"] * self.has_text, "provenance"]
        stream.write(",".join(h if h.isidentifier() else _quoted(h) for h in headers) + "\n")
        spelt = [np.array(_csv_cells(np.ravel(v.values)), dtype=object) for v in self.labels.values()]
        record = _quoted(_provenance_json(self.dataset))
        for variable, cells, places in self._blocks():
            blank, shown = [""] * len(cells), _csv_cells(cells)
            numeric = cells.dtype.kind in "biuf"
            name, unit = _csv_cells(np.array([str(variable.name), unit_of(variable)], dtype=object))
            columns = [
                [name] * len(cells),
                *(
                    blank if at is None else texts[at].tolist()
                    for texts, at in zip(spelt, places, strict=True)
                ),
                shown if numeric else blank,
                [unit] * len(cells),
                *[blank if numeric else shown] * self.has_text,
                [record, *blank[1:]],
            ]
            stream.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
            record = ""

    def write_parquet(self, path: str) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        def arrow(cells: NDArray[Any]) -> Any:
            return pa.array(cells) if cells.dtype.kind in "biufM" else pa.array(texts(cells), pa.string())

        labels = [arrow(np.ravel(v.values)) for v in self.labels.values()]
        fields = [("variable", pa.string()), *zip(self.labels, (v.type for v in labels), strict=True)]
        fields += [("value", pa.float64()), ("unit", pa.string()), *[("text", pa.string())] * self.has_text]
        record = _provenance_json(self.dataset)
        schema = pa.schema(fields, metadata={"provenance": record, "PANDAS_ATTRS": record})
        with pq.ParquetWriter(path, schema) as writer:
            for variable, cells, places in self._blocks():
                count, numeric = len(cells), cells.dtype.kind in "biuf"
                columns = [pa.repeat(str(variable.name), count)]
                for known, at in zip(labels, places, strict=True):
                    columns.append(pa.nulls(count, known.type) if at is None else known.take(at))
                columns.append(pa.array(cells.astype(float)) if numeric else pa.nulls(count, pa.float64()))
                columns.append(pa.repeat(unit_of(variable), count))
                if self.has_text:
                    columns.append(pa.array([None] * count if numeric else texts(cells), pa.string()))
                writer.write_table(pa.Table.from_arrays(columns, schema=schema))


def resolution(times: NDArray[Any]) -> Literal["D", "s"]:
    """Days, unless some have a time of day."""
    known = times[~np.isnat(times)]
    return "D" if (known == known.astype("datetime64[D]")).all() else "s"


def texts(cells: NDArray[Any]) -> list[str]:
    if cells.dtype.kind == "M":
        return [text.replace("NaT", "") for text in np.datetime_as_string(cells, resolution(cells)).tolist()]
    return ["" if pd.isna(cell) is True else str(cell) for cell in cells.tolist()]


def _csv_cells(cells: NDArray[Any]) -> list[str]:
    if cells.dtype.kind in "biu":
        return list(map(str, (cells + 0).tolist()))
    if cells.dtype.kind == "f":
        shown = list(map(repr, cells.tolist()))
        for place in np.flatnonzero(~np.isfinite(cells)):
            shown[place] = {"inf": "Inf", "-inf": "-Inf"}.get(shown[place], "")  # as R spells them
        return shown
    if cells.dtype.kind == "M":
        return texts(cells)
    return [text if re.fullmatch(r"[^\W\d][\w./^]*|1|", text) else _quoted(text) for text in texts(cells)]


def _quoted(text: str) -> str:
    """Quoted, and behind an apostrophe if a spreadsheet would run it as a formula."""
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"'
