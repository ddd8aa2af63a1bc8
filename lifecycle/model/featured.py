"""A graph's `report`: the inputs and outputs that its page puts first, and how it shows chance.

They change no run, so they are read from the document and stay out of the model's digest.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from lifecycle.errors import Faults, LifecycleError, Position, suggest
from lifecycle.spec.nodes import Map, Scalar, Seq
from lifecycle.spec.tokens import NUMBER

if TYPE_CHECKING:
    from lifecycle.model.model import Model

KEYS = ("inputs", "outputs")
MOST_REPLICATES = 10_000


def featured(model: Model, key: str) -> list[str]:
    """The names under `inputs` or `outputs`, each once."""
    items = _items(model.document.root, key) if model.document else []
    return list(dict.fromkeys(item.text for item in items))


def replicates_of(model: Model) -> int:
    """0 if the graph asks for none."""
    text = _text(model, "replicates") or "0"
    if not re.fullmatch(r"\d{1,5}", text) or int(text) > MOST_REPLICATES:
        message, remedy = (
            f"A report cannot have `{text}` replicates.",
            f"Give a whole number up to {MOST_REPLICATES:,}, such as 500.",
        )
        raise LifecycleError("E853", message, remedy, _at(model, "replicates"))
    return int(text)


def threshold_of(model: Model) -> str | float | None:
    """What the first output's risk is of falling below: a name, or a number in that output's unit."""
    text, known = _text(model, "below"), [*model.parameters, *model.formulas]
    if not text or text in known or text in model.faulty:
        return text or None
    if not re.fullmatch(rf"-?(?:{NUMBER})", text):
        message = f"The report's `below` is `{text}`, which is not a parameter, a formula or a plain number."
        raise LifecycleError(
            "E853", message, suggest(text, known, "Name one, or leave out the unit."), _at(model, "below")
        )
    return float(text)


def _text(model: Model, key: str) -> str:
    return model.document.root.section("report").text(key) if model.document else ""


def _at(model: Model, key: str) -> Position | None:
    return model.document.root.section("report")[key].at if model.document else None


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
        root.section("report").check_keys((*KEYS, "replicates", "below"), "a report")
        replicates_of(model)
        threshold_of(model)
        for key, (kind, known) in allowed.items():
            for item in _items(root, key):
                if item.text not in known and not any(_within(item.text, name) for name in model.faulty):
                    message = f"The report's `{key}` has `{item.text}`, which is not {kind}."
                    faults.add(LifecycleError("E853", message, suggest(item.text, known), item.at))


def without_featured(root: Map, names: list[str]) -> Map:
    """The graph, with what `remove` has dropped gone from its report too."""
    if root.section("report").text("below") in names:
        root = root.with_entry("report", root.section("report").without("below"))
    for key, node in root.section("report").without("replicates", "below"):
        left = (item for item in _items(root, key.text) if not any(_within(item.text, n) for n in names))
        kept = Seq(node.source, node.start, node.end, tuple(left))
        root = root.with_entry("report", root.section("report").with_entry(key.text, kept))
    return root


def _items(root: Map, key: str) -> list[Scalar]:
    node = root.section("report").get(key)
    return [item.scalar("a name") for item in node.listed()] if node and not node.is_empty else []


def _within(name: str, owner: str) -> bool:
    return name == owner or name.startswith(f"{owner}.")
