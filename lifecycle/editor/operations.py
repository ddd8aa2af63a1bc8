"""What the page's forms and clicks do. Each operation changes a `Revision`, and may name the entry to select."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lifecycle.editor.checking import Draft, check
from lifecycle.editor.connecting import connect, count_at
from lifecycle.editor.pasting import paste, use_file
from lifecycle.editor.places import Place
from lifecycle.editor.renaming import rename
from lifecycle.editor.revision import Revision, refusal
from lifecycle.editor.splicing import data_in
from lifecycle.editor.syntax_tree import Key
from lifecycle.model.edges import edge_ends
from lifecycle.spec.tokens import NUMBER

QUANTITY = re.compile(rf"([-+]?{NUMBER})(\s*(?:%|[°º]?[^\W\d][\w/^ *]*)?)")
_NEEDED = re.compile(r"(?:must|should) be in ([^,.]+)")


def edited(draft: Draft, edit: Mapping[str, Any]) -> dict[str, Any]:
    """The text after an edit such as `{"do": "remove", "id": "stages/fry"}`."""
    arguments = {key: value for key, value in edit.items() if key != "do"}
    if edit["do"] == "swap":  # which serves broken YAML too
        return {"text": _swapped(draft.text, **arguments), "select": None, "note": ""}
    revision = Revision(draft)
    select = _OPERATIONS[edit["do"]](revision, **arguments)
    return {"text": revision.splicer.confirmed(), "select": select, "note": revision.note}


def _swapped(text: str, line: int, column: int, old: str, new: str) -> str:
    lines = text.split("\n")
    if line > len(lines) or not lines[line - 1].startswith(old, column - 1):
        raise refusal("The text has changed since this was suggested.", "Choose the remedy again.")
    lines[line - 1] = lines[line - 1][: column - 1] + new + lines[line - 1][column - 1 + len(old) :]
    return "\n".join(lines)


def set_keys(revision: Revision, id: str, changes: Sequence[tuple[list[Any], Any]]) -> None:
    for path, value in changes:
        if id == "model":
            revision.set_top(path, value)
        else:
            revision.set(revision.place(id), path, value)


def set_yaml(revision: Revision, id: str, path: list[Key], text: str) -> None:
    set_keys(revision, id, [(path, data_in(text))])


def revert(revision: Revision, id: str, key: str = "") -> None:
    revision.revert(revision.place(id), key)


def add(revision: Revision, section: str, name: str, keys: dict[str, Any]) -> str:
    return revision.add(section, name, keys)


def declare(revision: Revision, name: str) -> str:
    """An unknown name becomes a parameter, in the unit that its use calls for."""
    id = revision.add("parameters", name, {"value": "1"})

    def faults() -> list[str]:
        return [f.message for f in check(replace(revision.checked.draft, text=revision.splicer.text)).faults]

    bare = faults()
    about = (fault for fault in bare if f"`{name}`" in fault)
    wanted = (re.search(r"need one such as (.+?)\. ", fault) or _NEEDED.search(fault) for fault in about)
    if unit := next(filter(None, wanted), None):
        revision.set(revision.place(id), ["value"], f"1 {unit[1]}")
        if len(faults()) >= len(bare):
            revision.set(revision.place(id), ["value"], "1")
    revision.note = f"`{name}` is 1 for now. Give it its value."
    return id


def add_stage(
    revision: Revision, name: str, unit: str = "fish", dims: Sequence[str] = (), ages: str = ""
) -> str:
    """`ages` declares the dimension `age` too. The first stage starts with fish, so that there is a run to see."""
    revision.require_free("stages", name)
    firsts = {dim: str(revision.model.labels(dim)[0]) for dim in dims}
    if ages:
        revision.add("dimensions", "age", {"labels": ages})
        firsts["age"] = re.split(r"\.\.|,", ages)[0].strip()
    keys: dict[str, Any] = {"unit": unit} if unit not in ("fish", "") else {}
    keys |= {"dims": list(firsts)} if firsts else {}
    if not revision.among("stages"):
        keys["initial"] = count_at("1000", unit or "fish", list(firsts.values()))
    return revision.add("stages", name, keys)


def remove(revision: Revision, id: str) -> None:
    place = revision.place(id)
    if place.included:
        raise refusal(
            f"`{place.name}` belongs to the part `{place.origin}`.", "Remove the part, or open its file."
        )
    for edge in _edges_at(revision, place, 0, 1) if place.section == "stages" else ():
        revision.revert(edge)
    revision.revert(place)
    if place.base is not None:
        old = revision.splicer.get(["remove"]) or []
        revision.set_top(["remove"], [*(old if isinstance(old, list) else [old]), place.name])


def _edges_at(revision: Revision, stage: Place, *sides: int) -> list[Place]:
    edges = ((edge, edge_ends(edge.key)) for edge in revision.among("edges") if not edge.included)
    return [edge for edge, ends in edges if ends and any(ends[side] == stage.name for side in sides)]


def _in_unit(value: Any, unit: str, also_bare: bool) -> Any:
    """The same numbers, with another unit."""
    if isinstance(value, list):
        return [_in_unit(each, unit, False) for each in value]
    if isinstance(value, dict) and "file" not in value:
        return {key: _in_unit(each, unit, False) for key, each in value.items()}
    if isinstance(value, str) and (found := QUANTITY.fullmatch(value)):
        has_unit = found[2].strip() not in ("", "%")
        return f"{found[1]} {unit}".strip() if has_unit or (also_bare and unit) else value
    return value


def set_unit(revision: Revision, id: str, unit: str) -> None:
    """Mends a unit: the numbers stay as they are, wherever the entry's own are written."""
    place = revision.place(id)
    keys = place.keys
    if place.section == "stages":
        revision.set(place, ["unit"], None if unit == "fish" and "like" not in keys else unit or None)
        counts = [(place, "initial"), *((edge, "in_transit") for edge in _edges_at(revision, place, 1))]
        for owner, key in counts:
            revision.set(owner, [key], _in_unit(owner.keys.get(key), unit or "fish", False))
        return
    value = keys.get("value")
    beside = "unit" not in keys and isinstance(value, str) and QUANTITY.fullmatch(value)
    revision.set(place, ["value"], _in_unit(value, unit, bool(beside)))
    revision.set(place, ["range"], _in_unit(keys.get("range"), unit, False))
    if not beside:
        revision.set(place, ["unit"], unit or None)


def set_dims(revision: Revision, id: str, dims: list[str]) -> None:
    """A stage that gains a dimension gets its fish at the first label, so that the graph still runs."""
    place, model = revision.place(id), revision.model
    revision.set(place, ["dims"], dims or None)
    if place.section != "stages" or place.name not in model.stages:
        return
    stage = model.stages[place.name]
    firsts = {dim: str(model.labels(dim)[0]) for dim in dims}
    arriving = _edges_at(revision, place, 1)
    for owner, key in [(place, "initial"), *((edge, "in_transit") for edge in arriving)]:
        found = QUANTITY.fullmatch(count) if isinstance(count := owner.keys.get(key), str) else None
        if found and dims and not stage.dims and found[2].strip() == str(stage.unit):
            revision.set(owner, [key], count_at(found[1], str(stage.unit), list(firsts.values())))
    for edge in arriving:
        name, into = (edge_ends(edge.key) or [""])[0], edge.keys.get("into") or {}
        brought = dims if name == place.name else model.stages[name].dims if name in model.stages else ()
        if isinstance(into, dict) and "split" not in edge.keys:
            kept = {dim: label for dim, label in into.items() if dim in dims}
            new = {dim: firsts[dim] for dim in dims if dim not in (*stage.dims, *brought, *kept)}
            revision.set(edge, ["into"], kept | new or None)


_OPERATIONS: dict[str, Callable[..., str | None]] = {"set": set_keys} | {
    operation.__name__: operation
    for operation in (
        set_yaml,
        set_unit,
        set_dims,
        revert,
        add,
        declare,
        add_stage,
        remove,
        connect,
        rename,
        paste,
        use_file,
    )
}
