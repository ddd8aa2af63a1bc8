"""Compares two arrays of a model by label, and words the cells that differ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.model.entries import InlineTable, Parameter, ParameterSlice
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Array, with_axes
from lifecycle.quantities import convert
from lifecycle.results.formatting import counted
from lifecycle.review.source_text import amount

_MOST_LISTED = 6
_CONVERSION_NOISE = 1e-14


def along(values: NDArray[Any], own: tuple[str, ...], dims: tuple[str, ...], model: Model) -> NDArray[Any]:
    """An array over `own`, repeated and turned to run over `dims`."""
    return _spread(values, own, {dim: len(model.labels(dim)) for dim in dims})


def _spread(values: NDArray[Any], own: tuple[str, ...], sizes: dict[str, int]) -> NDArray[Any]:
    turned = np.asarray(values).transpose([own.index(dim) for dim in sizes if dim in own])
    return np.broadcast_to(with_axes(turned, own, sizes), [*sizes.values()])


def changed_labels(old: Model, new: Model) -> set[str]:
    """The dimensions, time among them, that are not the same in both."""
    first, second = ({d: m.labels(d).tolist() for d in (m.timeline.name, *m.dimensions)} for m in (old, new))
    return {dim for dim in first | second if first.get(dim) != second.get(dim)}


@dataclass(frozen=True)
class Aligned:
    """Two arrays at the labels that they share."""

    dims: tuple[str, ...]
    labels: tuple[NDArray[Any], ...]
    old: Array  # in the old unit
    new: Array
    differs: NDArray[np.bool_]

    def within(self, part: ParameterSlice) -> NDArray[np.bool_]:
        inside = np.zeros(self.differs.shape, dtype=bool)
        picks = [
            part.picks.get(dim, range(len(own))) for dim, own in zip(self.dims, self.labels, strict=True)
        ]
        inside[np.ix_(*(np.atleast_1d(np.array(pick, dtype=np.intp)) for pick in picks))] = True
        return inside


def aligned(
    old: Parameter | InlineTable, new: Parameter | InlineTable, models: tuple[Model, Model]
) -> Aligned:
    dims = tuple(dict.fromkeys([*new.dims, *old.dims]))
    labels, picks = [], []
    for dim in dims:
        own = [
            model.labels(dim) if dim in entry.dims else None
            for entry, model in zip((old, new), models, strict=True)
        ]
        first, second = (own[i] if own[i] is not None else own[1 - i] for i in (0, 1))
        assert first is not None and second is not None
        found = pd.Index(first.astype(str)).get_indexer(pd.Index(second.astype(str)))
        labels.append(second[found >= 0])
        picks.append((found[found >= 0], np.flatnonzero(found >= 0)))
    arrays = []
    for side, entry in enumerate((old, new)):
        values = np.asarray(entry.values)
        for axis, dim in enumerate(entry.dims):
            values = values.take(picks[dims.index(dim)][side], axis=axis)
        arrays.append(_spread(values, entry.dims, dict(zip(dims, map(len, labels), strict=True))))
    return Aligned(dims, tuple(labels), arrays[0], arrays[1], np.asarray(~_same(old, new, *arrays)))


def _same(
    old: Parameter | InlineTable, new: Parameter | InlineTable, first: Array, second: Array
) -> NDArray[np.bool_]:
    if choices_of(old) != choices_of(new):
        words = [np.array([*choices_of(e), ""], object) for e in (old, new)]
        if not (choices_of(old) and choices_of(new)):
            return np.zeros(first.shape, dtype=bool)
        return np.asarray(
            words[0][np.nan_to_num(first, nan=-1).astype(int)]
            == words[1][np.nan_to_num(second, nan=-1).astype(int)]
        )
    if not old.unit.fits(new.unit):
        return np.zeros(first.shape, dtype=bool)
    noise = _CONVERSION_NOISE * (old.unit != new.unit)
    return np.isclose(convert(first, old.unit, new.unit), second, rtol=noise, atol=0, equal_nan=True)


def choices_of(entry: Parameter | InlineTable) -> tuple[str, ...]:
    return getattr(entry, "choices", ())


def described(
    old: Parameter | InlineTable, new: Parameter | InlineTable, pair: Aligned, cells: NDArray[np.bool_]
) -> list[str]:
    """A line for each of `cells`, or for the largest changes among many."""

    def change(before: float, after: float) -> str:
        for digits in (6, 10, 17):
            texts = [amount(v, e.unit, choices_of(e), digits) for v, e in ((before, old), (after, new))]
            if texts[0] != texts[1]:
                break
        if old.unit == new.unit and texts[0] == texts[1]:
            texts = [repr(float(before)), repr(float(after))]
        return " → ".join(texts)

    before, after, places = pair.old[cells], pair.new[cells], np.argwhere(cells)
    spans = [labels[np.unique(places[:, axis])] for axis, labels in enumerate(pair.labels)]
    uniform = len(np.unique(before)) == len(np.unique(after)) == 1
    if uniform and len(before) == np.prod([len(span) for span in spans]):
        where = ", ".join(
            f"{dim}={span[0]}"
            + (f"..{span[-1]}" + f" ({len(span)} labels)" * (len(span) > 2)) * (len(span) > 1)
            for dim, span, own in zip(pair.dims, spans, pair.labels, strict=True)
            if len(span) < len(own)
        )
        return [f"{where}: " * bool(where) + change(before[0], after[0])]
    with np.errstate(all="ignore"):
        largest = np.argsort(-np.nan_to_num(abs(after - before), nan=np.inf), kind="stable")
    shown = np.sort(largest[: _MOST_LISTED if len(before) <= _MOST_LISTED else _MOST_LISTED // 2])
    lines = [
        ", ".join(f"{dim}={own[i]}" for dim, own, i in zip(pair.dims, pair.labels, places[row], strict=True))
        + f": {change(before[row], after[row])}"
        for row in shown
    ]
    if len(shown) < len(before):
        lines.insert(0, f"{len(before):,} of {counted(cells.size, 'value')} changed; the largest changes are")
    return lines


def in_brief(entry: Parameter | InlineTable) -> str:
    values = np.ravel(entry.values)
    if len(values) <= _MOST_LISTED:
        said = "; ".join(amount(value, entry.unit, choices_of(entry)) for value in values)
    else:
        ends = (amount(end.reduce(values), entry.unit, choices_of(entry)) for end in (np.fmin, np.fmax))
        said = f"{len(values):,} values, {' to '.join(ends)}"
    return said + f", by {', '.join(entry.dims)}" * bool(entry.dims)
