"""What `diff` returns, as text, as a marked diagram, and in a notebook."""

from __future__ import annotations

import os
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from lifecycle.errors import listing
from lifecycle.model.model import Model
from lifecycle.model.networks import affected_by
from lifecycle.results.formatting import counted, number, one_line, unit_text
from lifecycle.review import notebook
from lifecycle.review.diagram import Svg, svg, write_diagram
from lifecycle.review.diff.edits import SECTIONS, Change
from lifecycle.review.diff.shares import EDIT
from lifecycle.review.diff.sides import Side
from lifecycle.review.source_text import amount

_AFFECTED = "reads something that changed"
_MOST_DRAWN = 150


@dataclass(frozen=True, repr=False, eq=False)
class Diff:
    """The `changes` between two sides and, if a result was named, each edit's `shares` of its change."""

    _old: Side
    _new: Side
    changes: tuple[Change, ...]
    shares: xr.Dataset | None = None

    def __bool__(self) -> bool:
        return bool(self.changes)

    def __repr__(self) -> str:
        return text(self)

    def draw(self, path: str | os.PathLike[str] | None = None, view: str = "cycle") -> Svg | Path:
        """The new diagram with the changes marked, and with what was removed. It works as `lc.draw` does."""
        both = _both(self._old.declared, self._new.declared)
        marks = _marks(self, both)
        return Svg(svg(both, view, marks)) if path is None else write_diagram(both, path, view, marks)

    def _repr_html_(self) -> str:
        parts = [notebook.heading(_summary(self)), *map(notebook.remark, _sides(self))]
        for title, changes in _sections(self):
            rows = [
                [change.what, f"{change.kind} {change.name}", "\n".join(change.details)] for change in changes
            ]
            parts += [notebook.heading(title), notebook.table(["", "entry", "old → new"], rows, words=3)]
        if self.shares is not None:
            title, headings, rows, notes = _shares_table(self.shares)
            parts += [notebook.heading(title), notebook.table(headings, rows), *map(notebook.remark, notes)]
        if self.changes and len(self._new.model.edges) + len(self._new.model.formulas) <= _MOST_DRAWN:
            parts.append(
                notebook.picture(str(self.draw()).encode(), "svg+xml", "The diagram, with the changes marked")
            )
        return f"<div>{''.join(parts)}</div>"


def _both(old: Model, new: Model) -> Model:
    """For drawing only: the new model, and the entries that only the old one has."""
    names = {name for section in SECTIONS for name in getattr(new, section)}
    sections = {
        section: {
            **getattr(new, section),
            **{
                n: e
                for n, e in getattr(old, section).items()
                if n not in names or (section == "stages" and n not in new.stages)
            },
        }
        for section in SECTIONS
    }
    return replace(new, **sections)  # type: ignore[arg-type]


def _marks(diff: Diff, both: Model) -> dict[str, str]:
    marks = {change.name: change.what for change in diff.changes if change.acts}
    # A parameter has no place in the life cycle, so what it feeds is marked, through any formulas between.
    reached = affected_by(both, marks)
    return dict.fromkeys(sorted(reached), _AFFECTED) | marks


def _summary(diff: Diff) -> str:
    acting = sum(change.acts for change in diff.changes)
    if not diff.changes:
        return "No differences: the two say the same, apart from any comments, spacing and order."
    others = f", and {len(diff.changes) - acting:,} that cannot" * (acting < len(diff.changes))
    return f"{counted(acting, 'change')} that can affect results{others}."


def _sides(diff: Diff) -> list[str]:
    return [f"old: {one_line(diff._old.label)}", f"new: {one_line(diff._new.label)}"]


def _sections(diff: Diff) -> list[tuple[str, list[Change]]]:
    titles = {True: "Changes to the model", False: "Changes to notes, sources, scenarios and studies"}
    found = [(title, [c for c in diff.changes if c.acts == acts]) for acts, title in titles.items()]
    return [section for section in found if section[1]]


def pooled(shares: xr.Dataset) -> tuple[xr.Dataset, str]:
    """One number for each edit, and a sentence on how. Shares of a mean are the mean of the shares."""
    dims = shares["change"].dims
    note = f"These are means over {listing(dims)}; the full result has each." * (shares["change"].size > 1)
    known = np.isfinite(shares["change"])
    if known.all() or not known.any():
        return shares.mean(dims, skipna=False, keep_attrs=True), note
    note += f" They leave out {counted(int((~known).sum()), 'cell')} where a side has no value."
    means = shares.where(known, 0).sum(dims, skipna=False) / int(known.sum())
    return means.assign({name: means[name].assign_attrs(shares[name].attrs) for name in means}), note


def _shares_table(shares: xr.Dataset) -> tuple[str, list[str], list[list[str]], list[str]]:
    """A title, headings, rows with the largest share first, and notes."""
    one, mean = pooled(shares)
    unit, change = unit_text(one["change"].attrs["units"]), float(one["change"])
    title = f"{one_line(shares.attrs['of'])}: {amount(float(one['old']), unit)} → {amount(float(one['new']), unit)}"
    title += f", a change of {signed(change)} {unit}".rstrip()
    errors = "standard_error" in one

    def row(name: str, share: float, *more: str) -> list[str]:
        return [
            name,
            signed(share),
            f"{100 * share / change + 0:,.1f} %" if change and np.isfinite(share / change) else "",
            *more,
        ]

    rows = []
    for place in np.argsort(-abs(one["share"].values), kind="stable"):
        own = one.isel({EDIT: place})
        error = [number(float(own["standard_error"]), 2)] if errors else []
        rows.append(
            row(one_line(own[EDIT].item(), 400), float(own["share"]), signed(float(own["alone"])), *error)
        )
    rows.append(row("all together", float(one["share"].sum(skipna=False)), "", *[""] * errors))
    notes = [
        "An edit's share is its effect, averaged over the orders in which the edits could be made (its Shapley"
        ' value), so the shares sum to the change. "Alone" is its effect on the old model with no other edit.'
    ]
    notes += ["Edits joined by + cannot be made apart."] * any(" + " in name for name in one[EDIT].values)
    notes += [f"The shares are {shares.attrs['method']}."] * errors + [mean] * bool(mean)
    if "seed" in shares.attrs:
        notes.append(f"All runs share the luck of seed {shares.attrs['seed']}.")
    return title, ["edit", "share", "of the change", "alone", *["standard error"] * errors], rows, notes


def signed(value: float) -> str:
    return "+" * (value > 0) + number(value, 5)


def text(diff: Diff, width: int = 110) -> str:
    def wrapped(words: str, indent: int = 0, hanging: int = 0, room: int = width) -> list[str]:
        first, rest = " " * indent, " " * (indent + hanging)
        return textwrap.wrap(
            words, room, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
        )

    lines = [*_sides(diff), _summary(diff)]
    for title, changes in _sections(diff):
        lines += ["", title]
        for change, before in zip(changes, [None, *changes], strict=False):
            if before is None or (before.name, before.kind) != (change.name, change.kind):
                lines.append(f"  {change.what:8}{change.kind} {one_line(change.name)}")
            lines += [line for detail in change.details for line in wrapped(detail, 12, 4)]
    if diff.shares is not None:
        title, headings, rows, notes = _shares_table(diff.shares)
        widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
        widths[0] = min(widths[0], max(width - sum(widths[1:]) - 2 * len(widths), 30))
        lines += ["", *wrapped(title)]
        for name, *cells in (headings, ["-" * room for room in widths], *rows):
            first, *rest = wrapped(name, 0, 2, widths[0])
            numbers = (cell.rjust(room) for cell, room in zip(cells, widths[1:], strict=True))
            lines += [
                "  ".join(["", first.ljust(widths[0]), *numbers]).rstrip(),
                *(f"  {more}" for more in rest),
            ]
        lines += wrapped(" ".join(notes))
    return "\n".join(lines)


def as_table(diff: Diff) -> xr.Dataset:
    """For `--out`: the shares, or without them the list of changes."""
    if diff.shares is not None:
        return diff.shares
    columns = {
        word: ("row", np.array([getattr(change, word) for change in diff.changes], dtype=str))
        for word in ("what", "kind", "name")
    }
    details = np.array(["; ".join(change.details) for change in diff.changes], dtype=str)
    return xr.Dataset(
        {"change": ("row", details)}, columns, {"old_side": diff._old.label, "new_side": diff._new.label}
    )
