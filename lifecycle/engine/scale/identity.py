"""What makes two runs the same, so that one may carry on in the other's store.

`fingerprint` is what the user asked for, and `computation` is what this installation makes of it.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lifecycle.engine.inputs import Layer
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.results import provenance, unit_attributes
from lifecycle.engine.scale import code
from lifecycle.plan.nodes import Input, Lag, LoopVariable, Node, Scanned
from lifecycle.results.kinds import is_draws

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
    """As JSON holds it. `strict` and `threads` change no bit."""
    model, options, binding = prepared.model, prepared.options, prepared.binding
    named = options.scenario
    from_fit = is_draws(options.uncertainty)
    replayed = [*binding.replay.luck.values(), binding.replay.picks] if binding.replay else []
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
        "inputs": _digest([*sweep, *_contents([*binding.brought, *binding.given])]),
        "keep": sorted(prepared.outputs),
        "demographic": bool(options.demographic),
        "uncertainty": _digest([*_contents(binding.drawn), *replayed])
        if from_fit
        else bool(options.uncertainty),
        "backend": options.backend,
    }


def computation(prepared: Prepared) -> dict[str, Any]:
    """What decides the numbers and their meaning, once the library, the units and the data have been read."""
    plan = prepared.program.plan
    kept = [plan.equations[prepared.equations[name]] for name in sorted(prepared.outputs)]
    checks = sorted(plan.checks, key=lambda check: (check.subject, check.problem))
    roots = [*kept, *(check.failed for check in checks)]
    nodes = plan.reachable(roots)
    digests = _node_digests(nodes)
    lagged = [plan.equations[name] for name in dict.fromkeys(n.name for n in nodes if isinstance(n, Lag))]
    about = [sorted(plan.axes.items()), [check.advisory for check in checks]]
    read = sorted({node.name for node in nodes if isinstance(node, Input)})
    return {
        "model": {
            "plan": _digest([*about, *(digests[node] for node in (*roots, *lagged))]),
            "values": _digest(item for name in read for item in (name, *_values(prepared, name))),
            "labels": _digest(item for name in sorted(prepared.outputs) for item in _labels(prepared, name)),
        },
        "evaluator": code.EVALUATOR,
        "libraries": code.libraries(prepared.options.backend),
    }


def _node_digests(nodes: Iterable[Node]) -> dict[Node, str]:
    """A Merkle hash of each. What a lag reads is numbered, since its name may tell where it stands in a file."""
    digests: dict[Node, str] = {}
    numbers: dict[Any, int] = {}

    def plain(value: Any) -> Any:
        if isinstance(value, LoopVariable):
            return numbers.setdefault(value, len(numbers))
        if isinstance(value, Node):
            return digests[value]
        if isinstance(value, tuple):
            return list(map(plain, value))
        return sorted(value) if isinstance(value, frozenset) else value

    for node in nodes:
        fields = {field.name: plain(getattr(node, field.name)) for field in dataclasses.fields(node)}
        if isinstance(node, Lag | LoopVariable):
            fields["name"] = numbers.setdefault(node.name if isinstance(node, Lag) else node, len(numbers))
        if isinstance(node, Scanned):
            del fields["sent"]
        digests[node] = _digest([type(node).__name__, *fields.values()])
    return digests


def _values(prepared: Prepared, name: str) -> list[Any]:
    """One of the Plan's inputs, in every scenario, without building a grid's combinations."""
    if name in prepared.fixed:
        return [np.asarray(prepared.fixed[name])]
    if name not in prepared.model.parameters:
        return [prepared.luck]
    layers = prepared.binding.layers[name]
    shows_through = not layers[0].is_whole
    picks = [sorted((dim, np.array(pick).tolist()) for dim, pick in x.part.picks.items()) for x in layers]
    return [prepared.model.parameters[name].values if shows_through else None, picks, *_contents(layers)]


def _labels(prepared: Prepared, name: str) -> list[Any]:
    variable = prepared.outputs[name]
    return [unit_attributes(prepared, variable), variable.dims, *map(prepared.program.labels, variable.dims)]


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any], passed_over: set[str]) -> list[str]:
    """In words, what the stored run had that this one has not."""
    differing = {part for part in wanted if stored.get(part) != wanted[part]} - passed_over
    return [
        words
        + f" ({stored[part]})" * (part in ("seed", "replicates", "backend") and stored.get(part) is not None)
        for part, words in _WORDS.items()
        if part in differing and not differing & _FOLLOWS.get(part, set())
    ]


def other_model(record: Mapping[str, Any], ours: Mapping[str, Any]) -> bool:
    """Whether it is known to differ. Version 0.1.0 did not record it."""
    return "computation" in record and record["computation"].get("model") != ours["computation"]["model"]


def other_code(record: Mapping[str, Any], ours: Mapping[str, Any]) -> str | None:
    """How the store of this same run was computed, in words, if that is not how it would be here."""
    stored, wanted = record.get("computation", {}), ours["computation"]
    if record["lifecycle_version"] != ours["lifecycle_version"] or not stored:
        return f"by lifecycle {record['lifecycle_version']}"
    if other_model(record, ours):
        return "with another library function, unit, file reader or compiler"
    if stored.get("evaluator") != wanted["evaluator"]:
        return f"by a copy of lifecycle {ours['lifecycle_version']} with other code"
    if stored.get("libraries") != wanted["libraries"]:
        return f"with {code.in_words(stored.get('libraries', {}))}"
    return None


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
