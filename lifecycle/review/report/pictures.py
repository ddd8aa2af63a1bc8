"""A page's diagrams. A page cannot lay one out, so each that a reader may ask for is drawn beforehand."""

import html
from collections.abc import Iterator
from typing import Any

from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.model.model import Model
from lifecycle.review.diagram import parts_of, svg
from lifecycle.review.diagram.network import rivers_of

_MOST_PARTS_OPENED = 12  # one at a time; with more, a click opens them all
_TITLES = {"cycle": "the life cycle", "inputs": "the inputs"}


def pictures_of(model: Model) -> str:
    found, failed = [], set()
    for key, title, view, options in _wanted(model):
        if view in failed:
            continue
        try:
            picture = svg(model, view, prefix=f"{key}-", **options)
        except LifecycleError as error:
            picture = f"<p>{html.escape(error.message)}</p>"
            warn(LifecycleWarning("W871", f"The page has no `{view}` diagram. {error.message}", error.remedy))
            failed.add(view)
        about = f'data-view="{html.escape(key)}" data-title="{html.escape(title)}"'
        found.append(f'<div class="picture" {about}>{picture}</div>')
    return "\n".join(found)


def _wanted(model: Model) -> Iterator[tuple[str, str, str, dict[str, Any]]]:
    """Each picture's key and title, its view, and its other options."""
    outermost = [part for part in parts_of(model) if "." not in part]
    for view in ("cycle", "inputs") if model.stages else ("inputs",):
        title = _TITLES[view]
        yield view, title, view, {}
        yield f"{view}:names", f"{title}, names alone", view, {"detail": "names"}
        drawn = model.stages if view == "cycle" else {**model.parameters, **model.formulas}
        parts = [part for part in outermost if any(name.startswith(f"{part}.") for name in drawn)]
        if parts:
            yield f"{view}:closed", f"{title}, with parts closed", view, {"collapse": parts}
        for part in parts if 1 < len(parts) <= _MOST_PARTS_OPENED else ():
            others = [other for other in parts if other != part]
            yield f"{view}:open:{part}", f"{title}, with {part} open", view, {"collapse": others}
    if rivers_of(model):
        yield "network", "the river", "network", {}
