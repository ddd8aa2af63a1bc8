"""Layout and drawing, by the Graphviz inside pygraphviz's wheel."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import threading
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from lifecycle.errors import LifecycleError
from lifecycle.results.formatting import one_line
from lifecycle.review.diagram.sketch import Sketch

_MOST_ITEMS = 4000
_MANY_ITEMS = 400
_PAGES: dict[str, dict[str, object]] = {
    "png": {"dpi": 144, "size": "50,50"},  # inches; a larger picture is scaled to fit
    "pdf": {"size": "190,190"},  # readers refuse a page above 200 inches
    "svg": {},
}
# The wheel's fontconfig is too old for most systems' own settings, and complains of them on stderr.
_FONT_SETTINGS = b"""<fontconfig>
<dir>/usr/share/fonts</dir> <dir prefix="xdg">fonts</dir> <cachedir prefix="xdg">fontconfig</cachedir>
<match target="font"><edit name="hinting" mode="assign"><bool>false</bool></edit></match>
</fontconfig>"""
_graphviz_lock = threading.Lock()  # Graphviz keeps its state in globals


def render(sketch: Sketch, kind: str) -> bytes:
    import pygraphviz

    items = len(sketch.boxes) + len(sketch.arrows)
    if items > _MOST_ITEMS:
        raise LifecycleError(
            "E803",
            f"This diagram has {items:,} boxes and arrows; at most {_MOST_ITEMS:,} can be laid out.",
            "Write it as a .dot file, and open that in a viewer made for large graphs.",
        )
    haste = {"nslimit": 2, "nslimit1": 2, "mclimit": 0.2, "splines": "line"} if items > _MANY_ITEMS else {}
    with _graphviz_lock:
        _offer_fonts()
        graph = pygraphviz.AGraph(string=sketch.dot(True, **_PAGES[kind], **haste))
        return graph.draw(format=kind, prog="dot")


def render_svg(sketch: Sketch, prefix: str = "") -> str:
    """Graphviz's SVG, with our ids and tooltips in place of its own, and a font for every reader."""
    root = ElementTree.fromstring(render(sketch, "svg"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib.pop("font-family", None)
        element.attrib.pop("{http://www.w3.org/XML/1998/namespace}space", None)
    for group in list(root.iter("g")):
        key = group.attrib.pop("id", "").removeprefix("a_")
        for child in list(group):
            if child.tag in ("title", "a"):
                group.remove(child)
                group.extend(child)
        group.attrib |= sketch.marks.get(key, {})
        if entry := sketch.entries.get(key):
            group.attrib |= {"id": prefix + key, "data-kind": key.partition("-")[0], "data-name": entry.name}
            if entry.name in sketch.highlight:
                group.set("data-highlight", one_line(sketch.highlight[entry.name]))
            _entitle(group, f"{entry.name}: {entry.doc}" if entry.doc else entry.name)
    _entitle(root, sketch.title)
    root.set("xmlns", "http://www.w3.org/2000/svg")
    root.set("font-family", "'DejaVu Sans', Verdana, sans-serif")
    return ElementTree.tostring(root, encoding="unicode")


def _entitle(element: ElementTree.Element, words: str) -> None:
    title = ElementTree.Element("title")
    title.text = one_line(words, 600)
    element.insert(0, title)


@cache
def _offer_fonts() -> None:
    """Hand matplotlib's DejaVu to Graphviz's fontconfig: the wheel has no fonts, nor have many servers."""
    from pygraphviz import _graphviz

    matplotlib = importlib.util.find_spec("matplotlib")  # importing it would take longer than drawing
    try:
        linked = ctypes.CDLL(_graphviz.__file__)
        add_font = linked.FcConfigAppFontAddFile
    except (OSError, AttributeError):
        return  # macOS and Windows, which draw with their own fonts
    linked.FcConfigCreate.restype = ctypes.c_void_p
    settings = ctypes.c_void_p(linked.FcConfigCreate())
    linked.FcConfigParseAndLoadFromMemory(settings, _FONT_SETTINGS, False)
    linked.FcConfigSetCurrent(settings)
    if matplotlib and matplotlib.origin:
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            add_font(None, os.fsencode(Path(matplotlib.origin).parent / "mpl-data/fonts/ttf" / name))
