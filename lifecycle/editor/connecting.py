"""Drawing an edge: the kinds that it may be, each with parameters that let it run at once."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from lifecycle.editor.revision import Revision, refusal
from lifecycle.model.edges import edge_ends
from lifecycle.model.entries import OUTSIDE, Stage
from lifecycle.model.model import Model
from lifecycle.spec.tokens import NUMBER

_MOST_LABELS = 12  # that get a value each
_SHARE = ["0", "1"]


@dataclass
class Input:
    """A parameter that a new edge brings."""

    role: str
    label: str
    name: str
    value: str | list[str]
    unit: str = ""
    range: list[str] | None = None
    dim: str = ""


@dataclass
class Recipe:
    kind: str
    curve: str
    title: str
    keys: dict[str, str]  # with each input's role in braces
    inputs: list[Input] = field(default_factory=list)


def count_at(count: str, unit: str, labels: Sequence[str]) -> Any:
    """A count that is all in one cell."""
    value: Any = count if labels or count == "0" else f"{count} {unit}"
    for label in reversed(labels) if count != "0" else ():
        value = {label: value, "else": "0"}
    return value


def _one(stage: Stage) -> str:
    return re.sub(r"(?<=[^s_])s$", "", stage.name.rpartition(".")[2])


def _curves(kind: str, key: str, n: str, source: Stage, target: Stage, slope: str) -> Iterator[Recipe]:
    own, per = _one(target), "" if source.unit == target.unit else _per(target, source)
    crowd = f", total({n})" if source.dims else ""
    size = {"egg": "5000000", "fish": "5000"}.get(str(target.unit), "100000")
    rate = Input("p", "Productivity, when they are few", f"{own}_productivity", slope, per)
    room = Input("c", "Capacity", f"{own}_capacity", size, str(target.unit))
    peak = "1000000" if str(source.unit) == "egg" else "5000"
    most = Input(
        "k", f"Number of {source.name} that yields most", f"{_one(source)}_peak", peak, str(source.unit)
    )
    for curve, title, arguments, other in (
        ("beverton_holt", "Beverton-Holt: levels off at a capacity", "{p}, {c}", room),
        ("hockey_stick", "Hockey stick: straight up to a capacity", "{p}, {c}", room),
        ("ricker", "Ricker: peaks, then falls", "{p}, 1 / {k}", most),
    ):
        yield Recipe(kind, curve, title, {key: f"{curve}({n}, {arguments}{crowd})"}, [rate, other])


def _per(target: Stage, source: Stage) -> str:
    return str(target.unit / source.unit)


def _recipes(model: Model, source: Stage | None, target: Stage) -> Iterator[Recipe]:
    if source is None:
        count = Input("n", "Released in each step", f"{_one(target)}_release", "1000", str(target.unit))
        yield Recipe("release", "constant", "A constant number", {"release": "{n}"}, [count])
        return
    own = _one(source)
    survival = Input(
        "s", "Share that survives", f"{own}_survival", "0.8" if source is target else "0.5", range=_SHARE
    )
    moves = [
        Recipe("survival", "constant", "A constant share survives", {"survival": "{s}"}, [survival]),
        Recipe("survival", "all", "All survive", {} if source.unit == target.unit else {"survival": "1"}),
        *_curves("survival", "survivors", "taken", source, target, "0.1"),
    ]
    # Only one edge can take the rest.
    if any(e.source == source.name and e.kind == "remainder" and not e.where for e in model.edges.values()):
        share = Input("t", "Share that goes this way", f"{_one(target)}_share", "0.5", range=_SHARE)
        for move in moves:
            move.keys, move.inputs = {"share": "{t}", **move.keys}, [share, *move.inputs]
    yield from moves
    rate = Input("h", "Share that is caught", "harvest_rate", "0.3", range=_SHARE)
    yield Recipe("harvest", "constant", "A constant share is caught", {"harvest": "{h}"}, [rate])
    goal = Input("g", "Number to leave", "goal", "500", str(source.unit))
    run = f"total({source.name})" if source.dims else source.name
    keys = {"harvest": f"escapement_goal({run}, {{g}})"}
    yield Recipe("harvest", "escapement_goal", "All above an escapement goal are caught", keys, [goal])
    matures = Input("m", "Share that matures", "maturation_rate", "0.5", range=_SHARE)
    if "age" in source.dims and (ages := len(model.labels("age"))) <= _MOST_LABELS:
        matures.dim, matures.value = "age", [f"{round(((age + 1) / ages) ** 2, 2):g}" for age in range(ages)]
    yield Recipe("maturation", "constant", "A share matures", {"maturation": "{m}"}, [matures])
    each = {"egg": "2000", "fish": "4"}.get(str(target.unit), "100")
    name = f"{target.name.rpartition('.')[2]}_per_{own}"
    young = Input(
        "f", "Young for each parent", name, each, "" if source.unit == target.unit else _per(target, source)
    )
    yield Recipe("birth", "constant", "A constant number each", {"fecundity": "{f}"}, [young])
    yield from _curves("birth", "offspring", source.name, source, target, each)


def _ends(revision: Revision, source: str, target: str) -> tuple[Stage | None, Stage]:
    stages = revision.model.stages
    for name in (target,) if source == OUTSIDE else (source, target):
        if name not in stages:
            raise refusal(f"The stage `{name}` has a fault.", "Mend it first.")
    return stages.get(source), stages[target]


def _closes_cycle(model: Model, source: str, target: str) -> bool:
    reached = [target]
    for stage in reached:  # which grows
        onward = (edge for edge in model.edges.values() if edge.source == stage)
        ends = (end for edge in onward for end in (None if edge.delay else edge.target, edge.overflow) if end)
        reached += {end: None for end in ends if end not in reached}
    return source in reached


def proposal(revision: Revision, source: str, target: str) -> dict[str, Any]:
    """What the page asks before it draws an edge."""
    model, (start, end) = revision.model, _ends(revision, source, target)
    recipes = list(_recipes(model, start, end))
    for each in (each for recipe in recipes for each in recipe.inputs):
        each.name = revision.free_name("parameters", each.name)
    likely = "survival"
    if start is None:
        likely = "release"
    elif re.search("catch|harvest|fishery|landed", target):
        likely = "harvest"
    elif start is not end and (str(end.unit) == "egg" != str(start.unit) or "spawner" in source):
        likely = "birth"
    elif start is not end and "age" in start.dims and re.search("return|matur|run|adult|spawner", target):
        likely = "maturation"
    labels = {
        dim: [str(label) for label in model.labels(dim)[:500]]
        for dim in (*end.dims, *(start.dims if start else ()))
    }
    return {
        "recipes": [asdict(recipe) for recipe in recipes],
        "likely": likely,
        "closes": _closes_cycle(model, source, target),
        "step": model.timeline.step,
        "unit": str(end.unit),
        "started": end.initial is not None,
        "labels": labels,
        "into": [dim for dim in end.dims if not start or dim not in start.dims],
        "advance": [dim for dim in end.dims if start and dim in start.dims],
    }


def connect(
    revision: Revision,
    source: str,
    target: str,
    kind: str,
    curve: str = "constant",
    inputs: Mapping[str, Mapping[str, Any]] | None = None,
    into: Mapping[str, str] | None = None,
    advance: str = "",
    delay: int = 0,
    in_transit: str = "0",
) -> str:
    """`inputs` give, by role, another `name` or `value`. A name that the graph has already is used as it is."""
    model, (start, end) = revision.model, _ends(revision, source, target)
    recipe = next(r for r in _recipes(model, start, end) if (r.kind, r.curve) == (kind, curve))
    if not delay and _closes_cycle(model, source, target):
        raise refusal("This edge closes a cycle, so it needs a delay.", "Give a delay of one step or more.")
    names = {
        each.role: _declared(revision, each, (inputs or {}).get(each.role, {})) for each in recipe.inputs
    }
    keys: dict[str, Any] = {key: text.format(**names) for key, text in recipe.keys.items()}
    firsts = {dim: str(model.labels(dim)[0]) for dim in end.dims} | dict(into or {})
    if lacking := {dim: firsts[dim] for dim in end.dims if not start or dim not in start.dims}:
        keys["into"] = lacking
    if advance:
        keys["advance"] = advance
    if delay:
        keys["delay"] = f"{delay} {model.timeline.step}{'s' if delay > 1 else ''}"
        if delay > 1 or end.initial is None:
            keys["in_transit"] = count_at(in_transit, str(end.unit), list(firsts.values()))
    name = f"{source}_to_{target}".replace(".", "_")
    if "." in source + target or any(edge_ends(e.key) == (source, target) for e in revision.among("edges")):
        name = keys["name"] = revision.free_name(
            "edges", name if "." in source + target else f"{name}_{kind}"
        )
    return revision.add("edges", name, keys, f"{source} -> {target}")


def _declared(revision: Revision, default: Input, given: Mapping[str, Any]) -> str:
    name = given.get("name") or revision.free_name("parameters", default.name)
    if f"parameters/{name}" in revision.places or name in (
        *revision.model.parameters,
        *revision.model.formulas,
    ):
        return name
    value = given.get("value") or default.value
    if isinstance(value, str) and re.fullmatch(NUMBER, value):
        value = f"{value} {default.unit}".strip()
    keys = {"dims": [default.dim] if default.dim else None, "value": value, "range": default.range}
    revision.add("parameters", name, {key: each for key, each in keys.items() if each})
    return name
