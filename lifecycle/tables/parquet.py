"""A Parquet file as a sheet."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lifecycle.errors import LifecycleError, Position
from lifecycle.extras import install_command
from lifecycle.tables.atomic import PathLike
from lifecycle.tables.sheet import THOUSANDS_OR_DECIMAL, Row, Sheet, cell_text, damaged

_MOST_CELLS = 250_000_000
_BATCH = 20_000


def require_parquet(path: PathLike) -> None:
    if find_spec("pyarrow") is None:
        remedy = f"Install it: {install_command('parquet')}"
        raise LifecycleError("E604", "Parquet files need an extra package.", remedy, Position(str(path)))


class ParquetSheet(Sheet):
    headed = True

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        require_parquet(path)

    def rows(self) -> Iterator[tuple[int, Row]]:
        import pyarrow.parquet as pq

        with damaged(self.file, "Parquet"), open(self.file, "rb") as stream:
            source = pq.ParquetFile(stream)
            if source.metadata.num_rows * source.metadata.num_columns > _MOST_CELLS:
                raise self.fault("E601", "This file is too large once unpacked.", "Save the part you need.")
            schema, done = source.schema_arrow, 0
            counted, periods = _left_by_pandas(schema.pandas_metadata or {}, source.metadata.num_rows)
            units = _shared_units(schema)
            yield 0, [*(_header(field, units) for field in schema), *counted]
            for batch in source.iter_batches(_BATCH):
                columns = [_texts(batch[i], periods.get(name)) for i, name in enumerate(schema.names)]
                columns += [list(map(str, labels[done : done + len(batch)])) for labels in counted.values()]
                yield from enumerate(map(list, zip(*columns, strict=True)), done + 1)
                done += len(batch)

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        return f"row {line}", Position(self.file, line)


def _shared_units(schema: Any) -> Any:
    """A mapping of columns to units in the file's own metadata, or in the `attrs` that pandas saves there."""
    notes = schema.metadata or {}
    with suppress(ValueError, AttributeError):
        return json.loads(notes.get(b"units", b"{}")) or json.loads(notes.get(b"PANDAS_ATTRS", b"{}")).get(
            "units"
        )
    return None


def _header(field: Any, shared: Any) -> str:
    own = {key.lower(): value for key, value in (field.metadata or {}).items()}
    unit = (own.get(b"units") or own.get(b"unit") or b"").decode(errors="replace")
    unit = unit or (str(shared.get(field.name) or "") if isinstance(shared, dict) else "")
    return f"{field.name} [{unit}]" if unit else str(field.name)


def _left_by_pandas(notes: dict[str, Any], height: int) -> tuple[dict[str, range], dict[str, str]]:
    """An index of evenly spaced years is stored in no column, and periods as counts of some frequency."""
    indexes = [index for index in notes.get("index_columns", ()) if isinstance(index, dict) and index["name"]]
    ranges = {str(index["name"]): range(index["start"], index["stop"], index["step"]) for index in indexes}
    periods = {
        column["field_name"]: found[1]
        for column in notes.get("columns", ())
        if (found := re.fullmatch(r"period\[(.+)\]", str(column.get("numpy_type"))))
    }
    return {name: labels for name, labels in ranges.items() if len(labels) == height}, periods


def _texts(column: Any, frequency: str | None) -> list[str]:
    """Cells as `cell_text` gives them. Arrow spells numbers and times several times as fast."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    if frequency:
        counts = getattr(column, "storage", column).fill_null(pd.NaT.value).to_numpy()
        return list(map(cell_text, pd.PeriodIndex.from_ordinals(counts, freq=frequency)))
    if pa.types.is_timestamp(column.type):
        if column.type.tz:  # On Windows, Arrow has no database of time zones, but pandas has.
            column = pa.array(column.to_pandas().dt.tz_localize(None))
        clock = pc.round_temporal(column, unit="second").cast(pa.timestamp("s"))
        spelt = pc.replace_substring(clock.cast(pa.string()), " 00:00:00", "")
    elif pa.types.is_floating(column.type):
        spelt = pc.if_else(pc.is_nan(column), None, column.cast(pa.float64())).cast(pa.string())
        spelt = pc.replace_substring_regex(spelt, f"^{THOUSANDS_OR_DECIMAL.pattern}$", r"\00")
    else:
        return list(map(cell_text, column.to_pylist()))
    return list(spelt.fill_null("").to_numpy(zero_copy_only=False))
