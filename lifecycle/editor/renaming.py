"""The rename refactoring: an entry's name, and every use of it in the graph's own text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from lifecycle.editor.places import Place
from lifecycle.editor.revision import Revision, refusal
from lifecycle.editor.schema import keys_at, words_at
from lifecycle.editor.splicing import Splice
from lifecycle.editor.syntax_tree import Key, Span, after_anchor, tree_of
from lifecycle.errors import LifecycleError, Position
from lifecycle.model.edges import edge_ends
from lifecycle.spec.tokens import NAME, Word, words_of

# Keys whose values are prose, units, labels, or words of a data file.
_NOT_NAMES = {
    *(
        "doc",
        "title",
        "source",
        "shortfall",
        "calibrated",
        "extends",
        "unit",
        "units",
        "time",
        "choices",
        "gaps",
    ),
    *(
        "file",
        "sheet",
        "column",
        "name_column",
        "value_column",
        "unit_column",
        "missing",
        "summary",
        "window",
    ),
    *("tolerance", "relative_tolerance"),
}
# Under these, the keys are causes, traits, a part's parameters or a file's columns.
_OWN_KEYS = ("survival", "traits", "bind", "columns", "labels", "column", "where")
_NOT_VALUES = ("scenarios", "studies", "functions", "edges")


def rename(revision: Revision, id: str, name: str) -> str:
    place = revision.place(id)
    if name == place.name:
        return id
    if place.base is not None:
        message = f"`{place.name}` comes from `{place.origin}`, so it cannot be renamed here."
        raise refusal(message, "Rename it in that file.")
    revision.require_free(place.section, name)
    if any(name in dimension.labels for dimension in revision.model.dimensions.values()):
        raise refusal(f"`{name}` is a label of a dimension, which it would hide.", "Choose another name.")
    splicer = revision.splicer
    if place.section == "edges" and "name" not in place.own:
        revision.set(place, ["name"], place.name)
    renamer = _Renamer(revision, place, name)
    splicer.splice(list(renamer.splices(splicer.text, tree_of(splicer.text), [])))
    splicer.data = renamer.data(splicer.data, [])
    if re.search(r"\bfile:", splicer.text):
        revision.note = "Other files, and the columns of data files, keep the old name."
    return f"{place.section}/{name}"


class _Renamer:
    def __init__(self, revision: Revision, place: Place, new: str) -> None:
        self.section, self.old, self.new = place.section, place.name, new
        self.names = {self.old: new}
        if place.section == "dimensions":
            self.names[f"to_{self.old}"] = f"to_{new}"
        self.edges = {self.old: new} if place.section == "edges" else {}
        for edge in revision.among("edges") if place.section == "stages" else ():
            if "name" not in edge.keys and self.old in (ends := edge_ends(edge.key) or ()):
                self.edges[edge.name] = "_to_".join(new if end == self.old else end for end in ends)

    def data(self, data: Any, path: list[Key]) -> Any:
        if isinstance(data, dict):
            return {self._text(key, path, True): self.data(each, [*path, key]) for key, each in data.items()}
        if isinstance(data, list):
            return [self.data(each, [*path, place]) for place, each in enumerate(data)]
        return data and self._text(data, path, False)

    def _text(self, text: str, path: list[Key], is_key: bool) -> str:
        for start, end, new in reversed(self._changes(text, path, is_key)):
            text = text[:start] + new + text[end:]
        return text

    def splices(self, text: str, node: Span, path: list[Key], is_key: bool = False) -> Iterator[Splice]:
        for place, child in enumerate(node.children) if node.kind == "list" else ():
            yield from self.splices(text, child, [*path, place])
        for key, value in node.pairs:
            yield from self.splices(text, key, path, True)
            yield from self.splices(text, value, path if key.text == "<<" else [*path, key.text])
        opening = after_anchor(text, node)
        if node.style in (">", "|"):
            opening = text.find("\n", opening)
        for start, end, new in self._changes(node.text, path, is_key):
            # Quotes and folds move a word, but not its turn among its like.
            word = re.escape(node.text[start:end])
            turn = len(re.findall(word, node.text[:start]))
            for found in list(re.compile(word).finditer(text, opening, node.end))[turn : turn + 1]:
                yield found.start(), found.end(), new

    def _changes(self, text: str, path: list[Key], is_key: bool) -> list[Splice]:
        if not any(old in text for old in (self.old, *self.edges)) or not path:
            return []
        whole = [(0, len(self.old), self.new)] if re.match(rf"{re.escape(self.old)}(\s*\(|$)", text) else []
        keywords = [key for place, key in enumerate(path) if key in keys_at(path[:place])]
        if is_key and len(path) == 1 and path[0] not in ("edges", "observations"):
            if path[0] == "functions":  # its defaults are expressions
                return self._uses(text, _arguments(text))
            return whole if path[0] == self.section else []
        if not keywords or not _NOT_NAMES.isdisjoint(keywords):
            return []
        if is_key and (text in keys_at(path) or (path[-1] == keywords[-1] and path[-1] in _OWN_KEYS)):
            return []
        if not is_key and text in words_at(path):
            return []
        if keywords[-1] == "name":
            return whole if self.section == path[0] == "edges" else []
        if keywords[-1] == "scenario" and not is_key:
            return whole if self.section == "scenarios" else []
        if path[0] in ("dimensions", "remove") or self._holds_values(path, keywords, is_key):
            return []
        if is_key and path == ["edges"]:
            ends = re.finditer(NAME, text) if self.section in ("stages", "include") else ()
            return [
                (e.start(), e.start() + len(self.old), self.new)
                for e in ends
                if e[0].split(".")[0] == self.old
            ]
        return self._uses(text, _arguments(str(path[1])) if path[0] == "functions" else [])

    @staticmethod
    def _holds_values(path: list[Key], keywords: list[str], is_key: bool) -> bool:
        """Where only numbers, choices and labels stand. A file value names dimensions in `index` and `across`."""
        if "across" in keywords or ("index" in keywords and is_key):
            return False
        if path[0] == "parameters":
            return keywords[-1] not in ("dims", "prior")
        if path[0] == "tables":
            return keywords[-1] not in ("dims", "label_of")
        if path[0] == "scenarios":
            return len(path) > 2
        return (
            "index" in keywords
            or ("where" in keywords and path[0] != "edges")
            or (is_key and keywords[-1] in ("initial", "given", "in_transit"))
        )

    def _uses(self, text: str, hidden: list[str]) -> list[Splice]:
        words, brackets, found = _words(text), [""], []
        for place, word in enumerate(words):
            if word.kind in ("OPEN", "LEFT"):
                brackets.append(word.kind)
            elif word.kind in ("CLOSE", "RIGHT") and len(brackets) > 1:
                brackets.pop()
            following = words[place + 1].kind if place + 1 < len(words) else ""
            head, dot, _ = word.value.partition(".")
            if word.kind != "NAME" or (following == "IS" and brackets[-1] == "OPEN"):
                continue
            if following == "OPEN":
                applies = self.section == ("include" if dot else "functions")
            elif place > 1 and [each.value for each in words[place - 2 : place]] == ["scenario", "="]:
                applies = self.section == "scenarios"
            else:
                applies = self.section not in _NOT_VALUES and head not in hidden
            if dot and head in self.edges:
                found.append((word.start, word.start + len(head), self.edges[head]))
            elif applies and head in self.names:
                found.append((word.start, word.start + len(head), self.names[head]))
        return found


def _words(text: str) -> list[Word]:
    """An expression's tokens, as far as it has any. A word after a number is a unit, and so is no token."""
    words = []
    with suppress(LifecycleError):
        for word in words_of(text, lambda *_: Position(""), None):
            words.append(word)
    return words


def _arguments(signature: str) -> list[str]:
    return re.findall(r"[(,]\s*(\w+)\s*(?=[,=)])", signature)
