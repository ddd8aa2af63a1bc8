"""A graph's `report`: the inputs and outputs that its page puts first.

They change no number, so they are read from the document and stay out of the model's digest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifecycle.errors import Faults, LifecycleError, suggest
from lifecycle.spec.nodes import Map, Scalar, Seq

if TYPE_CHECKING:
    from lifecycle.model.model import Model

KEYS = ("inputs", "outputs")


def featured(model: Model, key: str) -> list[str]:
    """The names under `inputs` or `outputs`, each once."""
    items = _items(model.document.root, key) if model.document else []
    return list(dict.fromkeys(item.text for item in items))


def check_featured(model: Model, faults: Faults) -> None:
    assert model.document is not None
    root = model.document.root
    traits = [f"{stage.name}.{trait}" for stage in model.stages.values() for trait in stage.traits]
    flows = [f"{edge}.{part}" for edge in model.edges for part in ("taken", "arrived")]
    allowed = {
        "inputs": ("a parameter", [*model.parameters]),
        "outputs": ("a stage, trait, formula or flow", [*model.stages, *model.formulas, *traits, *flows]),
    }
    with faults.collect():
        root.section("report").check_keys(KEYS, "a report")
        for key, (kind, known) in allowed.items():
            for item in _items(root, key):
                if item.text not in known and not any(_within(item.text, name) for name in model.faulty):
                    message = f"The report's `{key}` has `{item.text}`, which is not {kind}."
                    faults.add(LifecycleError("E853", message, suggest(item.text, known), item.at))


def without_featured(root: Map, names: list[str]) -> Map:
    """The graph, with what `remove` has dropped gone from its report too."""
    for key, node in root.section("report"):
        left = (item for item in _items(root, key.text) if not any(_within(item.text, n) for n in names))
        kept = Seq(node.source, node.start, node.end, tuple(left))
        root = root.with_entry("report", root.section("report").with_entry(key.text, kept))
    return root


def _items(root: Map, key: str) -> list[Scalar]:
    node = root.section("report").get(key)
    return [item.scalar("a name") for item in node.listed()] if node and not node.is_empty else []


def _within(name: str, owner: str) -> bool:
    return name == owner or name.startswith(f"{owner}.")
