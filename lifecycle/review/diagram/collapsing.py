"""Vertex contraction: an included part drawn as one box."""

from collections.abc import Collection

from lifecycle.results.formatting import counted
from lifecycle.review.diagram.labels import FAINT, INK, stack, text
from lifecycle.review.diagram.sketch import FRAME, Look, Sketch

PART = Look("included part", FRAME, "#e3f4f5", weight=2)


def collapse(sketch: Sketch, parts: Collection[str]) -> None:
    """Arrows within a part go, and those to or from it lead to its box."""
    homes = {
        name: min(around, key=len)
        for name, home in sketch.frames.items()
        if (around := [part for part in parts if f"{home}.".startswith(f"{part}.")])
    }
    for name in homes:
        del sketch.boxes[name], sketch.frames[name]
    for part in dict.fromkeys(homes.values()):
        size = counted(list(homes.values()).count(part), "box").replace("boxs", "boxes")
        sketch.box(
            part,
            stack([text(part, INK, 11, bold=True), text(size, FAINT, 9)], "CENTER"),
            PART,
            id=f"part-{part}",
        )
        sketch.marks[f"part-{part}"] = {"data-part": part}
        sketch.frames[part] = part.rpartition(".")[0]
    arrows: dict[object, tuple[str, str, bool, dict[str, object]]] = {}
    for source, target, returning, style in sketch.arrows:
        ends = homes.get(source, source), homes.get(target, target)
        if ends[0] != ends[1] or source not in homes:
            arrows.setdefault(
                (ends, style.get("label")) if ends != (source, target) else id(style),
                (*ends, returning, style),
            )
    sketch.arrows = list(arrows.values())
