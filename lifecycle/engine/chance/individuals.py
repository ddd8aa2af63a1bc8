"""A model whose individuals each have their own luck has no run without chance: all would act alike."""

from collections.abc import Mapping
from typing import Any

from lifecycle.compiler.chance import Chance
from lifecycle.compiler.program import program_of
from lifecycle.compiler.slots import slots_among
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Apply

UNASKED_SEED = 1  # fixed, so that the runs of one analysis share their luck


def draws_by_slot(model: Model) -> bool:
    if not slots_among(model, model.dimensions) or not program_of(model).has_draws:
        return False

    def found() -> bool:
        nodes = program_of(model, chance=Chance(draws=True)).plan.nodes()
        return any(
            slots_among(model, n.dims) for n in nodes if isinstance(n, Apply) and n.primitive == "hash"
        )

    return model.derived.get("draws by slot", found)


def with_a_replicate(model: Model, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a run, with one replicate if the model needs one and none was asked for."""
    if keywords.get("replicates") is not None or not draws_by_slot(model):
        return dict(keywords)
    seed = keywords.get("seed")
    return {**keywords, "replicates": 1, "seed": UNASKED_SEED if seed is None else seed}
