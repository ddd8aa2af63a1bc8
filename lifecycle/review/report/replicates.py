"""What a page needs to make the same replicates as a run: each one's luck, and whatever was drawn for it beforehand."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifecycle.engine.arguments import whole_number
from lifecycle.engine.chance.individuals import draws_by_slot
from lifecycle.engine.chance.priors import read_by_prior
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.results import provenance
from lifecycle.errors import LifecycleError
from lifecycle.model.featured import MOST_REPLICATES, replicates_of, threshold_of
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Array

_USUAL_REPLICATES, _USUAL_SEED = 500, 1
_MOST_DRAWN = 3_000_000


def chance_keywords(
    model: Model, replicates: Any, seed: Any, demographic: Any, uncertainty: Any
) -> dict[str, Any]:
    """Those of `run`, or none for a page without replicates."""
    asked = demographic or (uncertainty is not False and uncertainty is not None)
    if replicates is None:
        replicates = replicates_of(model) or (_USUAL_REPLICATES if asked else 0)
    if replicates == 0 and draws_by_slot(model):
        replicates = 1
    if not whole_number("replicates", replicates, 0, MOST_REPLICATES, "E555"):
        replicates = None
    elif seed is None:
        seed = _USUAL_SEED  # so that the page is the same when it is written again, and keeps its trials
    if replicates is None and seed is None and not asked:
        return {}
    return {"replicates": replicates, "seed": seed, "demographic": demographic, "uncertainty": uncertainty}


@dataclass(frozen=True)
class Replicates:
    prepared: Prepared
    drawn: dict[str, Array]  # the kernel's inputs that differ by replicate, which is their last axis

    @staticmethod
    def of(prepared: Prepared) -> Replicates:
        count = prepared.options.replicates or 0
        every = slice(0, count)
        inputs = prepared.inputs({}, every, every, count) if count else {}
        drawn = {name: np.asarray(inputs[name]) for name in sorted(prepared.varying)}
        if (size := sum(values.size for values in drawn.values())) > _MOST_DRAWN:
            message = f"These replicates have {size:,} drawn values, and a page may hold {_MOST_DRAWN:,}."
            raise LifecycleError(
                "E870", message, f"Ask for {count * _MOST_DRAWN // size:,} replicates or fewer."
            )
        return Replicates(prepared, drawn)

    @property
    def count(self) -> int:
        return self.prepared.options.replicates or 0

    @cached_property
    def starts(self) -> dict[str, Array]:
        """What each parameter's fields show at first. For one that is drawn, that is the median of its draws."""
        model, shown = self.prepared.model, {}
        for name in self.drawn.keys() & model.parameters.keys():
            middle = np.sort(self.drawn[name], axis=-1)[..., self.count // 2]
            shown[name] = np.asarray(
                np.where(
                    self.varies(name),
                    _rounded(middle) if not model.parameters[name].choices else middle,
                    middle,
                )
            )
        return {
            name: shown[name] if name in shown else self.prepared.fixed[name] for name in model.parameters
        }

    def varies(self, name: str) -> Any:
        """For each cell."""
        values = self.drawn[name]
        return (values != values[..., :1]).any(axis=-1) & ~np.isnan(values).all(axis=-1)

    @cached_property
    def shaping(self) -> set[str]:
        """The parameters that the priors of others read. The draws are made here, so the page cannot change them."""
        program = self.prepared.program
        priors = (
            self.drawn.keys() & program.priors.keys() if self.prepared.options.uncertainty is True else ()
        )
        return {read for name in priors for read in read_by_prior(program, name) if read != name}

    def contents(self) -> dict[str, Any] | None:
        if not self.count:
            return None
        prepared = self.prepared
        others = {
            name: values for name, values in prepared.fixed.items() if name not in prepared.model.parameters
        }
        return {
            "count": self.count,
            "seed": str(prepared.options.seed),
            "chance": provenance(prepared)["chance"],
            "below": threshold_of(prepared.model),
            "drawn": {name: _packed(np.moveaxis(values, -1, 0)) for name, values in self.drawn.items()},
            "shared": {name: _packed(values) for name, values in others.items()},
        }


def _rounded(values: Array) -> Array:
    return np.vectorize(lambda value: float(f"{value:.5g}"), otypes=[float])(values)


def _packed(values: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f8").tobytes()).decode()
