"""A diagram before layout: boxes, arrows and a legend, written out as DOT."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import cycle

from lifecycle.model.entries import Entry
from lifecycle.results.formatting import one_line
from lifecycle.review.diagram.labels import FAINT, INK, WHITE, cell, stack, table, text, wrapped

# The two have nearly the same widths, so a picture laid out in one reads well in the other.
FONT = "Verdana" if sys.platform in ("win32", "darwin") else "DejaVu Sans"
FRAME = "#2a7f86"
_HIGHLIGHTS = {"added": "#a8f0b8", "removed": "#ffb8b8", "changed": "#ffe873"}
_MORE_HIGHLIGHTS = ("#ffe873", "#9fe8f0", "#f0c4ff")
_OTHER_END = {"headport": "tailport", "tailport": "headport"}


@dataclass(frozen=True)
class Look:
    """How one kind of box or arrow is drawn, and what the legend calls it."""

    meaning: str
    colour: str
    fill: str = ""  # a box has one, an arrow has none
    dashed: bool = False
    weight: float = 1.2

    def swatch(self) -> str:
        def block(width: int, height: int, **style: object) -> str:
            return cell("", width=width, height=height, fixedsize="TRUE", **style)

        if self.fill:
            return table([block(20, 10, bgcolor=self.fill, border=1, color=self.colour)])
        colours = [self.colour, "" if self.dashed else self.colour] * 2 + [self.colour]
        pieces = (
            [block(4, 2, bgcolor=c) for c in colours] if self.dashed else [block(20, 2, bgcolor=self.colour)]
        )
        return table(["".join(pieces)])


@dataclass
class Sketch:
    title: str
    highlight: Mapping[str, str]
    subtitle: str = ""
    layout: dict[str, object] = field(default_factory=dict)
    boxes: dict[str, dict[str, object]] = field(default_factory=dict)
    arrows: list[tuple[str, str, bool, dict[str, object]]] = field(default_factory=list)
    entries: dict[str, Entry] = field(default_factory=dict)  # by the id of what shows each
    legend: dict[Look, None] = field(default_factory=dict)
    brief: bool = False  # names alone, without expressions and values
    frames: dict[str, str] = field(default_factory=dict)  # for a box of an included part, that part
    marks: dict[str, dict[str, str]] = field(default_factory=dict)  # attributes for a page's script, by id

    def identify(self, entry: Entry) -> str:
        key = f"{type(entry).__name__.lower()}-{entry.name}"
        self.entries[key] = entry
        return key

    def marker(self, name: str) -> str:
        """The colour behind a highlighted entry, or nothing."""
        if name not in self.highlight:
            return ""
        words = set(self.highlight.values())
        free = [colour for colour in _MORE_HIGHLIGHTS if colour not in map(_HIGHLIGHTS.get, words)]
        others = dict(zip(sorted(words - set(_HIGHLIGHTS)), cycle(free)))
        colour = {**others, **_HIGHLIGHTS}[self.highlight[name]]
        self.legend[Look(self.highlight[name], FAINT, colour)] = None
        return colour

    def box(
        self, name: str, label: str, look: Look, entry: Entry | None = None, **attributes: object
    ) -> None:
        self.legend[look] = None
        if entry and (part := part_of(entry.name)):
            self.frames[name] = part
        self.boxes[name] = {
            "id": self.identify(entry) if entry else f"box-{len(self.boxes)}",
            "label": Markup(label),
            "color": look.colour,
            "fillcolor": (entry and self.marker(entry.name)) or look.fill,
            "penwidth": look.weight,
            "style": "rounded,filled" + ",dashed" * look.dashed,
            **attributes,
        }

    def repeat(self, name: str, copy: str, label: str) -> None:
        """Another box that looks like `name`, with a label of its own."""
        self.boxes[copy] = self.boxes[name] | {"id": f"repeat-{len(self.boxes)}", "label": Markup(label)}

    def arrow(
        self,
        source: str,
        target: str,
        look: Look,
        label: str = "",
        entry: Entry | None = None,
        returning: bool = False,
        **attributes: object,
    ) -> None:
        """A `returning` arrow runs against the page's flow."""
        self.legend[look] = None
        style = {
            "id": self.identify(entry) if entry else f"arrow-{len(self.arrows)}",
            "color": look.colour,
            "penwidth": look.weight,
            **({"style": "dashed"} if look.dashed else {}),
            **({"label": Markup(label)} if label else {}),
        }
        self.arrows.append((source, target, returning, style | attributes))

    def dot(self, turned: bool = False, **settings: object) -> str:
        """DOT text. With `turned`, returning arrows are written head first, which lays loops out best."""
        heading = [text(line, INK, 14, bold=True) for line in wrapped(self.title, 60, 3)]
        heading = [*heading, text(self.subtitle, FAINT, 9)]
        page = {
            "fontname": FONT,
            "bgcolor": WHITE,
            "pad": 0.2,
            "labelloc": "b",
            "labeljust": "l",
            "label": self._legend(),
        }
        lines = [
            "digraph model {",
            f"graph {_listed(page | self.layout | settings)}",
            f"node {_listed({'fontname': FONT, 'shape': 'box', 'margin': '0.13,0.06', 'height': 0.3})}",
            f"edge {_listed({'fontname': FONT, 'arrowsize': 0.7})}",
            "subgraph cluster_model {",
            f"graph {_listed({'label': Markup(stack(heading, cellpadding=2)), 'labelloc': 't'})}",
            f"graph {_listed({'peripheries': 0, 'margin': 14})}",
            *self._framed(""),
        ]
        for source, target, returning, style in self.arrows:
            if turned and returning and source != target:
                swapped = {_OTHER_END.get(key, key): value for key, value in style.items()}
                source, target, style = target, source, swapped | {"dir": "back"}
            lines.append(f"{_quoted(source)} -> {_quoted(target)} {_listed(style)}")
        return "\n".join([*lines, "}", "}", ""])

    def _framed(self, part: str) -> Iterator[str]:
        """A part's own boxes, and then a frame for each part that it includes."""
        inner: dict[str, None] = {}
        for name, style in self.boxes.items():
            home = self.frames.get(name, "")
            if home == part:
                yield f"{_quoted(name)} {_listed(style)}"
            elif not part or home.startswith(f"{part}."):
                inner[".".join(home.split(".")[: part.count(".") + 2 if part else 1])] = None
        for name in inner:
            style = {
                "label": Markup(text(name, FRAME, 10, bold=True)),
                "color": FRAME,
                "style": "rounded,dashed",
            }
            yield f"subgraph {_quoted('cluster_' + name)} {{"
            yield f"graph {_listed(style | {'peripheries': 1, 'margin': 8})}"
            yield from (*self._framed(name), "}")

    def _legend(self) -> Markup:
        looks = sorted((look for look in self.legend if look.meaning), key=lambda look: not look.fill)
        keys = [
            cell(look.swatch()) + cell(text(look.meaning, FAINT, 8)) + cell("", width=6) for look in looks
        ]
        across = 6 if len(keys) <= 6 else 4 if len(keys) <= 8 else 5
        rows = ["".join(keys[start : start + across]) for start in range(0, len(keys), across)]
        return Markup(table(rows, cellpadding=2))


def part_of(name: str) -> str:
    """The included part that declares an entry, or nothing."""
    return name.rpartition(".")[0]


class Markup(str):
    """A label made by `labels`, which needs no quotes."""


def _quoted(value: object) -> str:
    if isinstance(value, Markup):
        return f"<{value}>"
    return '"' + one_line(value, 4000).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _listed(attributes: Mapping[str, object]) -> str:
    return "[" + ", ".join(f"{key}={_quoted(value)}" for key, value in attributes.items()) + "]"
