"""What makes two runs the same, so that one may carry on in the other's store."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lifecycle.engine.inputs import Layer
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.results import provenance

# How a message names each part. A part that follows from an earlier one is named only if it alone differs.
_WORDS = {
    "time": "another span of time",
    "data": "other data files",
    "graph": "another graph",
    "scenario": "another scenario",
    "replicates": "another number of replicates",
    "seed": "another seed",
    "inputs": "other inputs",
    "keep": "other results in `keep`",
    "demographic": "another choice of `demographic`",
    "uncertainty": "another choice of `uncertainty`",
    "backend": "another back end",
}
_FOLLOWS = {
    "graph": {"time", "data"},
    "inputs": {"time", "scenario", "replicates"},
    "keep": {"graph"},
    "uncertainty": {"seed", "replicates"},
}


def fingerprint(prepared: Prepared) -> dict[str, Any]:
    """Everything that a result's bits depend on, as JSON holds it. `strict` and `threads` change no bit."""
    model, options, binding = prepared.model, prepared.options, prepared.binding
    named = options.scenario
    from_fit = hasattr(options.uncertainty, "data_vars")
    sweep = [
        item
        for dim, size in binding.sweep.sizes.items()
        for item in (dim, size, binding.sweep.labels.get(dim))
    ]
    return {
        "time": [str(model.timeline.labels[0]), str(model.timeline.labels[-1])],
        "data": sorted(json.loads(provenance(prepared)["data_hashes"]).values()),
        "graph": model.digest,
        "scenario": named
        if named is None or isinstance(named, str)
        else list(map(str, np.atleast_1d(named))),
        "replicates": options.replicates,
        "seed": options.seed if options.replicates else None,
        "inputs": _digest([*sweep, *_contents(binding.given)]),
        "keep": sorted(prepared.outputs),
        "demographic": bool(options.demographic),
        "uncertainty": _digest(_contents(binding.drawn)) if from_fit else bool(options.uncertainty),
        "backend": options.backend,
    }


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """In words, what the stored run had that this one has not."""
    differing = {part for part in wanted if stored.get(part) != wanted[part]}
    return [
        words
        + f" ({stored[part]})" * (part in ("seed", "replicates", "backend") and stored.get(part) is not None)
        for part, words in _WORDS.items()
        if part in differing and not differing & _FOLLOWS.get(part, set())
    ]


def _contents(layers: Iterable[Layer]) -> list[Any]:
    """The order of two layers matters only if they set the same parameter."""
    ordered = sorted(layers, key=lambda layer: layer.part.parameter)
    return [
        item
        for layer in ordered
        for item in (layer.part.key, layer.axes, layer.swept, np.asarray(layer.values), layer.blank)
    ]


def _digest(items: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for item in items:
        if not isinstance(item, np.ndarray):
            digest.update(f"{item!r};".encode())
        elif item.dtype.kind in "biuf":
            digest.update(f"{item.shape};".encode())
            digest.update(np.ascontiguousarray(item, "<f8").data)
        else:
            digest.update(json.dumps(list(map(str, item.tolist()))).encode())
    return digest.hexdigest()
