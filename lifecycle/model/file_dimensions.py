"""`{file: ..., column: ...}`: a dimension whose labels, names and network are columns of a data file."""

from __future__ import annotations

from typing import Any

from lifecycle.errors import LifecycleError, LifecycleWarning, suggest, warn
from lifecycle.model.axes import Axis
from lifecycle.model.drainage import loop_in, path_text, waves_of
from lifecycle.model.file_labels import places_on
from lifecycle.model.files import reading
from lifecycle.model.frame import Frame
from lifecycle.spec.nodes import Map
from lifecycle.tables.axes import without_slips
from lifecycle.tables.cells import is_missing
from lifecycle.tables.labels import KEYS, LabelColumn, read_labels


def fields_in_file(frame: Frame, name: str, entry: Map) -> dict[str, Any]:
    """The `labels` of a Dimension, and its `names` and `downstream` if the entry has them."""
    file = entry["file"].scalar("a path")
    wanted = {"labels": entry.text("column") or name}
    wanted |= {key: entry.text(key) for key in ("names", "downstream") if entry.text(key)}
    options = {key: entry[key].plain() for key in KEYS if key in entry}
    key = repr((str(file.path()), wanted, options))
    if key not in frame.tables:
        with reading(frame, file):
            columns = read_labels(file.path(), list(wanted.values()), **options)
            frame.tables[key] = _fields(name, dict(zip(wanted, columns, strict=True)))
    return frame.tables[key]


def _fields(name: str, columns: dict[str, LabelColumn]) -> dict[str, Any]:
    ids = columns.pop("labels")
    first: dict[Any, int] = {}
    for row, label in enumerate(ids.rows):
        if label is None and "downstream" in columns and columns["downstream"].rows[row] is not None:
            raise ids.fault(
                row, "E631", f"The row at {ids.place(row)} has no `{ids.cells.name}`.", "Fill it in."
            )
        if label in ("else", "file", "missing"):
            raise ids.fault(row, "E202", f"`{label}` cannot be a label.", "Choose another word.")
        if label is not None and (earlier := first.setdefault(label, row)) != row:
            _require_same(ids, columns, earlier, row)
    if not first:
        raise LifecycleError("E610", f"`{ids.cells.name}` holds no labels.", "Check `column` and `where`.")
    labels = tuple(first) if isinstance(next(iter(first)), str) else tuple(sorted(first))
    rows = [first[label] for label in labels]
    if isinstance(labels[0], str):
        _warn_of_slips(name, ids, first)
    fields: dict[str, Any] = {"labels": labels, "from_file": True}
    if names := columns.get("names"):
        fields["names"] = tuple(
            str(label) if names.rows[row] is None else names.text(row)
            for label, row in zip(labels, rows, strict=True)
        )
    if below := columns.get("downstream"):
        fields["downstream"] = _downstream(Axis(name, labels), rows, below)
    return fields


def _warn_of_slips(name: str, ids: LabelColumn, first: dict[str, int]) -> None:
    """A stream that is misspelt in one row would split its sums in two."""
    seen: dict[str, str] = {}
    for label, row in first.items():
        if (twin := seen.setdefault(without_slips(label), label)) != label:
            both = f"`{twin}` ({ids.place(first[twin])}) and `{label}` ({ids.place(row)})"
            message = f"{both} are taken as two labels of `{name}`."
            remedy = (
                "If that is a slip, correct the cell. If not, list the dimension's `labels` in the graph."
            )
            return warn(LifecycleWarning("W631", message, remedy, ids.at(row)))


def _require_same(ids: LabelColumn, columns: dict[str, LabelColumn], earlier: int, row: int) -> None:
    """A basin may stand in many rows, but these must agree about it."""
    for column in columns.values():
        if column.rows[earlier] != column.rows[row]:
            places = f"at {ids.place(earlier)} and at {ids.place(row)}"
            message = f"`{ids.text(row)}` is given twice, with another `{column.cells.name}`: {places}."
            raise ids.fault(row, "E630", message, f"Give each row its own `{ids.cells.name}`.")


def _downstream(axis: Axis, rows: list[int], below: LabelColumn) -> tuple[int, ...]:
    draining = [(place, row) for place, row in enumerate(rows) if below.rows[row] is not None]
    targets = [-1] * len(rows)
    found = places_on(axis, [below.rows[row] for _, row in draining])
    for (place, row), target in zip(draining, found, strict=True):
        if target is None and not is_missing(text := below.text(row)):
            drains = f"`{axis.labels[place]}` drains to `{text}` ({below.place(row)})"
            message = f"{drains}, which is no label of `{axis.name}`."
            remedy = f"Add its row. At a mouth, leave the cell blank, or say `missing: {text}`."
            words = axis.labels[:1000] if isinstance(axis.labels[0], str) else ()
            raise below.fault(row, "E207", message, suggest(text, words, remedy))
        targets[place] = -1 if target is None else target
    moves = [move for move in enumerate(targets) if move[1] >= 0]
    if loop := loop_in(waves_of(len(rows), moves), moves):
        path = path_text([f"{axis.labels[place]} ({below.place(rows[place])})" for place in loop])
        remedy = f"Correct one of their `{below.cells.name}` cells. A mouth's is blank."
        raise below.fault(rows[loop[-1]], "E207", f"`{axis.name}` flows in a loop: {path}.", remedy)
    return tuple(targets)
