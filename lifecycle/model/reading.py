"""A name, a path, a mapping or a networkx graph, to a Model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lifecycle import bundled
from lifecycle.caching import no_collection
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning
from lifecycle.model.building import Builder
from lifecycle.model.documents import Document, Gatherer, find_graph
from lifecycle.model.model import Model
from lifecycle.model.networks import data_of
from lifecycle.spec.nodes import Source
from lifecycle.spec.python_data import from_python
from lifecycle.spec.yaml_text import parse_yaml


@no_collection()
def read_model(source: Any, faults: Faults, warnings: list[LifecycleWarning]) -> Model:
    """Faulty entries go to `faults` and are left out. If nothing can be built, all faults are raised."""
    try:
        document, path = _gather(source, faults)
        return Builder(document, faults, warnings).model(path)
    except LifecycleError as error:
        faults.add(error)
        faults.raise_all()
        raise


def _gather(source: Any, faults: Faults) -> tuple[Document, Path | None]:
    path = None
    if isinstance(source, Model) and source.document:
        return source.document, source.path
    if isinstance(source, Source):  # a file's text, which need not have been saved
        path = source.folder / Path(source.name).name
        document = Gatherer(faults).document(parse_yaml(source, faults)[0], (Path(os.path.realpath(path)),))
    elif isinstance(source, str | os.PathLike):
        text = os.fsdecode(source)
        if "\n" in text:
            raise LifecycleError(
                "E101", "This is a graph's text, not its name or path.", "Save it in a file, and load that."
            )
        named = from_python(text, "")
        given = named.scalar("a path").path()
        path = find_graph(text, given)
        # A bundled name means the bundled model, whatever lies in the current folder.
        if isinstance(source, str) and text in bundled.model_names():
            path = bundled.GRAPHS / f"{text}.yaml"
        document = Gatherer(faults).file(path, text if path == given else str(path))
    elif isinstance(source, Mapping):
        document = Gatherer(faults).document(from_python(source, "<mapping>"))
    elif hasattr(source, "is_multigraph"):
        document = Gatherer(faults).document(from_python(data_of(source), "<graph>"))
    else:
        remedy = "Give a bundled model's name, a path, a mapping or a networkx graph."
        raise LifecycleError("E101", f"A model cannot be loaded from a {type(source).__name__}.", remedy)
    root = document.root
    if not root.text("name"):
        root = root.with_entry("name", from_python(path.stem if path else "model", "name"))
        root = replace(root, entries={"name": root.entries["name"], **root.entries})
    return replace(document, root=root), path
