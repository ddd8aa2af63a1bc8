"""The tree that `explain` returns, as text, as a notebook's folding list, and as a table."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import listing
from lifecycle.results.formatting import label_text, one_line, unit_text
from lifecycle.review import notebook
from lifecycle.review.source_text import amount

_MOST_LISTED = 12
_LEVELS_OPEN = 3


@dataclass(eq=False, repr=False)
class Explanation:
    """Some cells of one value, how they were worked out, and the `inputs` that they were worked out from."""

    name: str
    kind: str  # parameter, formula, stage, trait, edge, function, argument or expression
    values: NDArray[np.float64]  # one for each cell
    labels: Mapping[str, NDArray[Any]]  # by dimension, each cell's label
    unit: str
    equation: tuple[str, ...] = ()
    inputs: list[Explanation] = field(default_factory=list)
    doc: str = ""
    at: str = ""  # the file and line
    status: str = ""
    source: str = ""
    data_file: str = ""
    set_by: str = ""  # what replaced the graph's own value
    graph_value: str = ""
    choices: tuple[str, ...] = ()  # the words that the values stand for
    cut: str = ""  # why its inputs are not shown: depth, size or repeat
    about: str = ""  # of the tree's root: the model and the run
    _spans: Mapping[str, str] = field(default_factory=dict)  # by dimension, its labels in brief

    @property
    def value(self) -> float | NDArray[np.float64]:
        """The number, or an array where several cells matter."""
        return float(self.values[0]) if len(self.values) == 1 else self.values

    def __float__(self) -> float:
        return float(self.values.item())

    def walk(self) -> Iterator[Explanation]:
        """This value and all below it, in the order in which they are shown."""
        return (entry for _, entry in self._levels(0))

    def _levels(self, level: int) -> Iterator[tuple[int, Explanation]]:
        yield level, self
        for entry in self.inputs:
            yield from entry._levels(level + 1)

    def __repr__(self) -> str:
        return text(self)

    def _repr_html_(self) -> str:
        notes = "".join(map(notebook.remark, _footnotes(self)))
        return f"<div>{notebook.remark(self.about)}{_folded(self, 0)}{notes}</div>"


def _title(entry: Explanation) -> str:
    """`ocean[year=2003, age=3]`; or, after something that is not a name, `at year=2003, age=3`."""
    cell = ", ".join(f"{dim}={span}" for dim, span in entry._spans.items())
    if entry.kind in ("function", "argument", "expression"):
        return one_line(entry.name, 200) + f", at {cell}" * bool(cell)
    return entry.name + f"[{cell}]" * bool(cell)


def _result(entry: Explanation) -> str:
    values, unit = entry.values, unit_text(entry.unit)
    if len(values) == 1 or len(np.unique(values)) == 1:
        return amount(values[0], unit, entry.choices) + " in each" * (len(values) > 1)
    if len(values) <= _MOST_LISTED:
        if sum(len(np.unique(labels)) > 1 for labels in entry.labels.values()) > 1:
            return f"{len(values)} values"
        return "; ".join(amount(value, "", entry.choices) for value in values) + f" {unit}" * bool(unit)
    known = values[~np.isnan(values)]
    ends = " to ".join(amount(end, "", entry.choices) for end in (known.min(), known.max()))
    said = f"{len(values):,} values, {ends} {unit}".strip()
    if entry.kind in ("stage", "edge"):
        said += f", {amount(values.sum(), unit)} in all"
    return said + f", {len(values) - len(known):,} of them missing" * (len(known) < len(values))


def _details(entry: Explanation) -> list[str]:
    lines = []
    varying = [labels for labels in entry.labels.values() if len(np.unique(labels)) > 1]
    if len(varying) > 1 and len(entry.values) <= _MOST_LISTED and len(np.unique(entry.values)) > 1:
        for place, value in enumerate(entry.values):
            cell = ", ".join(label_text(labels[place]) for labels in varying)
            lines.append(f"{cell}: {amount(value, entry.unit, entry.choices)}")
    if entry.cut == "repeat":
        return lines
    replaced = f"SET BY {entry.set_by}, in place of {entry.graph_value or 'the values in the graph'}"
    return [*lines, *entry.equation, *[replaced] * bool(entry.set_by)]


def _background(entry: Explanation) -> list[str]:
    """What the graph says of a name, whichever of its cells are shown."""
    if entry.cut == "repeat":
        return []
    facts = {"status:": entry.status, "source:": one_line(entry.source, 400), "read from": entry.data_file}
    stated = "; ".join(f"{word} {fact}" for word, fact in facts.items() if fact)
    lines = ["in the graph: " * bool(entry.set_by) + stated] * bool(stated)
    return lines + [f'"{one_line(entry.doc, 400)}"'] * bool(entry.doc)


def _tag(entry: Explanation) -> str:
    if entry.cut == "repeat":
        return "(explained elsewhere in this tree)"
    return f"({', '.join(filter(None, [entry.kind, entry.at]))})" + " [+]" * bool(entry.cut)


def _footnotes(root: Explanation) -> list[str]:
    cuts = {entry.cut for entry in root.walk()}
    notes = ["[+] has inputs of its own: ask for a greater depth, or explain that value."] * ("depth" in cuts)
    notes += ["[+] is not opened, because the tree is already very large."] * ("size" in cuts)
    unsourced = dict.fromkeys(e.name for e in root.walk() if e.kind == "parameter" and not e.source)
    return notes + [f"The graph gives no source for {listing(unsourced)}."] * bool(unsourced)


def text(root: Explanation, width: int = 110) -> str:
    lines = [*textwrap.wrap(root.about, width), ""]
    said: set[tuple[str, str]] = set()

    def add(first: str, rest: str, words: str) -> None:
        room = max(width - len(rest), 50)
        parts = textwrap.wrap(
            words, room, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )
        lines.extend((rest if place else first) + part for place, part in enumerate(parts))

    def show(entry: Explanation, first: str, rest: str) -> None:
        beside = rest + ("│ " if entry.inputs else "  ")
        add(first, beside, f"{_title(entry)} = {_result(entry)}  {_tag(entry)}")
        news = [line for line in _background(entry) if (entry.name, line) not in said]
        said.update((entry.name, line) for line in news)
        for detail in (*_details(entry), *news):
            add(beside + "  ", beside + "  ", detail)
        for inner in entry.inputs:
            last = inner is entry.inputs[-1]
            show(inner, rest + ("└─ " if last else "├─ "), rest + ("   " if last else "│  "))

    show(root, "", "")
    notes = [line for note in _footnotes(root) for line in textwrap.wrap(note, width)]
    return "\n".join([*lines, *[""] * bool(notes), *notes])


def brief_text(root: Explanation, width: int, most_lines: int) -> str:
    """As many levels as fit, but at least one."""
    if (shown := text(root, width)).count("\n") < most_lines:
        return shown
    for depth in range(max(level for level, _ in root._levels(0)) - 1, 0, -1):
        shown = f"{text(_pruned(root, depth), width)}\nThis is --depth {depth}."
        if shown.count("\n") < most_lines:
            break
    return shown


def _pruned(entry: Explanation, depth: int) -> Explanation:
    if depth:
        return replace(entry, inputs=[_pruned(inner, depth - 1) for inner in entry.inputs])
    return replace(entry, inputs=[], cut="depth" if entry.inputs else entry.cut)


def _folded(entry: Explanation, level: int) -> str:
    head = f"<code>{escape(_title(entry))}</code> = <b>{escape(_result(entry))}</b>"
    head += f' <span style="opacity:0.65">{escape(_tag(entry))}</span>'
    details = "".join(
        f'<div style="margin-left:1.2em;opacity:0.8">{escape(d)}</div>'
        for d in (*_details(entry), *_background(entry))
    )
    if not entry.inputs:
        return f'<div style="margin:0.2em 0 0 1em">{head}{details}</div>'
    inner = "".join(_folded(inner, level + 1) for inner in entry.inputs)
    rule = "margin-left:0.4em;padding-left:0.8em;border-left:1px solid #9aa5b1"
    summary = f'<summary style="display:list-item;cursor:pointer">{head}</summary>'
    return f'<details{" open" * (level < _LEVELS_OPEN)}>{summary}<div style="{rule}">{details}{inner}</div></details>'


def as_table(root: Explanation) -> Any:
    """A Dataset with a row for each cell of each value, for `--out`."""
    import xarray as xr

    entries = list(root._levels(0))
    counts = [len(entry.values) for _, entry in entries]
    columns: dict[str, Any] = {"level": np.repeat([level for level, _ in entries], counts)}
    for word in ("name", "kind", "unit", "equation", "status", "source", "set_by", "at"):
        said = [getattr(entry, word) for _, entry in entries]
        texts = ["; ".join(words) if isinstance(words, tuple) else words for words in said]
        columns[{"unit": "counted_in", "at": "written_at"}.get(word, word)] = np.repeat(
            np.array(texts, object), counts
        )
    columns["cell"] = np.array(
        [
            ", ".join(f"{dim}={label_text(labels[place])}" for dim, labels in entry.labels.items())
            for _, entry in entries
            for place in range(len(entry.values))
        ],
        object,
    )
    values = np.concatenate([entry.values for _, entry in entries])
    coords = {name: ("row", column) for name, column in columns.items()}
    return xr.Dataset({"explained": ("row", values)}, coords, {"about": root.about})
