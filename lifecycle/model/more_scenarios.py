"""A YAML file of `scenarios:` alone, as a report exports, laid over a model's own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.model import Model
from lifecycle.model.reading import read_model
from lifecycle.spec.yaml_text import parse_yaml, read_source


def with_scenarios(model: Model, path: str, time: Mapping[str, Any]) -> tuple[Model, list[str]]:
    """The model with the file's scenarios too, and their names. They may set steps that only `time` has."""
    assert model.document is not None
    faults = Faults()
    node, _ = parse_yaml(read_source(Path(path).expanduser(), path, None), faults)
    faults.raise_all()
    file, root = node.mapping("`scenarios:`"), model.document.root
    file.check_keys(("scenarios",), "a file of scenarios")
    added = file.section("scenarios")
    if not added.entries:
        remedy = "List them under `scenarios:`, as in a graph."
        raise LifecycleError("E852", "This file holds no scenarios.", remedy, file.at)
    both = added.over(root.section("scenarios"))
    model = replace(model, document=replace(model.document, root=root.with_entry("scenarios", both)))
    model = model.with_time(time) if time else read_model(model, faults, [])
    faults.raise_all()
    return model, list(added.entries)
