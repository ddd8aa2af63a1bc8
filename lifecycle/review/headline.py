"""Which results matter most to a reader."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifecycle.compiler.program import program_of
from lifecycle.model.dependencies import reads
from lifecycle.model.featured import featured

if TYPE_CHECKING:
    from lifecycle.model.model import Model

_MANY = 6


def headline(model: Model) -> list[str]:
    """Stages and formulas, the most telling first: results of the whole run, what they sum up, and so on."""
    sources, variables = reads(model), program_of(model).variables
    used = {source for name, names in sources.items() for source in names if source != name}
    own = [name for name in model.formulas if "." not in name]
    final = [name for name in own if name not in used]
    whole = [name for name in final if model.timeline.name not in variables[name].dims]
    behind = [source for name in whole for source in sources[name]]
    parents = [edge.source for edge in model.edges.values() if not edge.takes_fish]
    drained = {edge.source for edge in model.edges.values()}
    ends = [name for name in model.stages if name not in drained]
    chief = [
        name
        for name in featured(model, "outputs")
        if name in own and model.timeline.name not in variables[name].dims
    ]
    ranked = [
        *(name for name in chief if name not in whole and len(whole) > _MANY),  # or they would be lost
        *whole,
        *behind,
        *final,
        *parents,
        *ends,
        *model.stages,
        *reversed(own),
        *model.formulas,
    ]
    return [name for name in dict.fromkeys(ranked) if name in model.stages or name in model.formulas]
