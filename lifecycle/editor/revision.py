"""One change to a graph, made of edits to its entries. An edit to an inherited entry is written as an override."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any

from lifecycle.editor.checking import Draft, check
from lifecycle.editor.places import SHORT_FOR, Place, entries_in, inherited, is_short, places_of
from lifecycle.editor.spelling import Block
from lifecycle.editor.splicing import Splicer, found_at, with_value, without
from lifecycle.editor.syntax_tree import Key
from lifecycle.errors import LifecycleError
from lifecycle.model.edges import edge_ends
from lifecycle.model.model import Model
from lifecycle.model.scopes import check_name
from lifecycle.spec.nodes import Scalar, Source

_ORDER = {
    "": "format name title source doc extends remove units time include dimensions tables parameters functions "
    "formulas stages edges observations scenarios studies report",
    "time": "first last step",
    "parameters": "doc dims unit choices value gaps range prior status source",
    "formulas": "doc value unit",
    "functions": "doc value",
    "dimensions": "doc labels plus_group",
    "stages": "doc like unit dims initial given traits",
    "edges": "name doc where harvest maturation share take fecundity offspring release survival survivors "
    "into split advance overflow delay in_transit traits",
}
_SHARE_NAMES = ("stages", "parameters", "formulas", "dimensions", "include")
_A_LINE_EACH = ("edges", "scenarios", "studies")


def refusal(message: str, remedy: str) -> LifecycleError:
    return LifecycleError("E920", message, remedy)


def _after(section: str, key: Key) -> list[str]:
    order = _ORDER.get(section, "").split()
    return order[order.index(key) + 1 :] if key in order else []


def _laid_out(section: str, keys: dict[str, Any]) -> Any:
    if list(keys) == [SHORT_FOR.get(section)] and isinstance(only := keys[SHORT_FOR[section]], str | list):
        return only
    order = _ORDER.get(section, "doc").split()
    keys = dict(
        sorted(keys.items(), key=lambda pair: order.index(pair[0]) if pair[0] in order else len(order))
    )
    return (Block(keys) if section in _A_LINE_EACH or "doc" in keys else keys) or None


class Revision:
    def __init__(self, draft: Draft) -> None:
        self.splicer, self.checked = Splicer(draft.text), check(draft)
        if not isinstance(own := self.splicer.data or {}, dict):
            raise refusal("This text is not a graph.", "Write keys such as `time:` and `stages:`, or undo.")
        self.base, self.places = inherited(self.checked, own), places_of(self.checked, own)
        self.note = ""  # for the user

    @property
    def model(self) -> Model:
        """As it was before this change."""
        return self.checked.partial or self.checked.model

    def place(self, id: str) -> Place:
        if id not in self.places:
            raise refusal(f"The graph no longer has `{id.partition('/')[2]}`.", "Choose the entry again.")
        return self.places[id]

    def among(self, section: str) -> list[Place]:
        return [place for place in self.places.values() if place.section == section]

    def is_taken(self, section: str, name: str) -> bool:
        model = self.checked.partial
        if section in _SHARE_NAMES and model and name in model.parameters:  # which a table may declare
            return True
        return any(
            f"{s}/{name}" in self.places for s in (_SHARE_NAMES if section in _SHARE_NAMES else [section])
        )

    def require_free(self, section: str, name: str) -> None:
        key = Scalar(Source("", self.checked.draft.path.parent), 0, 0, name)
        check_name(key, bool(self.checked.partial and self.checked.partial.timeline.dated))
        if self.is_taken(section, name):
            raise LifecycleError("E206", f"The graph already has a `{name}`.", "Choose another name.")

    def free_name(self, section: str, wanted: str) -> str:
        names = (f"{wanted}_{count}" if count > 1 else wanted for count in itertools.count(1))
        return next(name for name in names if not self.is_taken(section, name))

    def add(self, section: str, name: str, keys: dict[str, Any], key: str = "") -> str:
        self.require_free(section, name)
        place = self.places[f"{section}/{name}"] = Place(section, name, key or name)
        self._write_new(place, keys)
        return place.id

    def set_top(self, path: Sequence[str], value: Any) -> None:
        """A key of the graph itself, or of its `time`."""
        splicer = self.splicer
        if len(path) > 1 and isinstance(short := splicer.get(path[:1]), str):
            splicer.put(path[:1], dict(zip(("first", "last"), re.split(r"\s*\.\.\s*", short), strict=False)))
        if value is None and found_at(self.base, path) is None:
            splicer.drop(path)
        elif len(path) > 1 and not splicer.has(path[:1]):
            splicer.put(path[:1], with_value(None, path[1:], value), _after("", path[0]))
        else:
            splicer.put(path, value, _after("/".join(path[:-1]), path[-1]))

    def set(self, place: Place, path: Sequence[Key], value: Any) -> None:
        """Give a key of an entry a value, or with None take it away. `path` may reach into the value."""
        if place.included and place.section != "parameters":
            message = f"`{place.name}` belongs to the part `{place.origin}`."
            raise refusal(message, "Only a part's parameters can be changed here. Open the part's own file.")
        key = str(path[0])
        if value == found_at(place.keys, path):
            return
        if len(path) > 1 and (key not in place.own or value is None):  # an override replaces the key whole
            whole = with_value(place.keys, path, value) if value is not None else without(place.keys, path)
            if key not in place.own or whole[key] is None:
                path, value = [key], whole[key]
        drops = value is None and (len(path) > 1 or key not in (place.base or {}))
        keys = without(place.own, path) or {} if drops else with_value(place.own, path, value)
        if place.path is None:
            return self._write_new(place, keys)
        entry = self.splicer.get(place.path)
        shrinks = drops and isinstance(_laid_out(place.section, keys), str)  # to its short form
        if is_short(place.section, entry) and entry is not None and len(path) > 1:
            inner = [*place.path, *path[1:]]
            self.splicer.drop(inner) if drops else self.splicer.put(inner, value)
        elif is_short(place.section, entry) or (shrinks and not self.splicer.has_comments(place.path)):
            self.splicer.put(place.path, _laid_out(place.section, keys))
        elif drops:
            self.splicer.drop([*place.path, *path])
        else:
            self.splicer.put(
                [*place.path, *path], value, _after(place.section, key) if len(path) == 1 else ()
            )
        self._find_again()

    def _write_new(self, place: Place, keys: dict[str, Any]) -> None:
        section, splicer, key = place.section, self.splicer, place.key
        if section == "edges" and (place.listed or "name" in (place.base or {})):
            keys = {"name": place.name, **keys}
        entry, held = _laid_out(section, keys), splicer.get([section])
        if section == "edges" and isinstance(held, dict):
            key = next((each for each in held if edge_ends(each) == edge_ends(key)), key)
        if not splicer.has([section]):
            splicer.put([section], Block({key: [entry] if place.listed else entry}), _after("", section))
        elif not isinstance(held, dict):
            splicer.put([section], Block({key: [entry] if place.listed else entry}))
        elif key not in held:
            splicer.put([section, key], [entry] if place.listed else entry)
        else:  # another edge between the same stages
            if not isinstance(held[key], list):
                name = found_at(held[key], ["name"]) or "_to_".join(edge_ends(key) or ())
                if held[key] is None:
                    splicer.put([section, key], Block(name=name))
                splicer.put([section, key, "name"], name, _after(section, "name"))
                splicer.wrap_in_list([section, key])
            splicer.put([section, key, len(splicer.get([section, key]))], entry)
        self._find_again()

    def revert(self, place: Place, key: str = "") -> None:
        """Drop what this graph itself says of an entry, or of one of its keys."""
        if (path := place.path) is None:
            return
        if key and place.own.keys() - {key, "name"}:
            self.splicer.drop([*path, key])
        else:
            while len(path) > 1 and len(self.splicer.get(path[:-1])) == 1:
                path = path[:-1]
            self.splicer.drop(path)
        self._find_again()

    def _find_again(self) -> None:
        own = {place.id: place for place in entries_in(self.splicer.data)}
        for id, place in self.places.items():
            place.path, place.own = (own[id].path, own[id].own) if id in own else (None, {})
