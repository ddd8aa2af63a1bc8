"""The graph's folder, which is the only place where the editor writes: graphs, their drafts, and data files."""

from __future__ import annotations

import codecs
import difflib
import hashlib
import json
import os
import re
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from lifecycle.copying import copy_graph, create_files
from lifecycle.errors import LifecycleError, Position
from lifecycle.spec.limits import MOST_BYTES, too_many_bytes
from lifecycle.tables.atomic import replacing

GRAPHS = (".yaml", ".yml")
DATA = (".csv", ".tsv", ".txt", ".rdb", ".dat", ".xlsx", ".xls", ".ods", ".nc", ".parquet")
EMPTY = "time: {first: 2025, last: 2049}\n"
DRAFT_FORMAT = 1
_MOST_FILES = 2000
_LINE_END = re.compile(r"\r\n|\r|\n")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def _decoded(data: bytes) -> tuple[str, bytes, str]:
    """The text with its own line ends, its byte-order mark, and its encoding."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    try:
        return data[len(mark) :].decode(encoding := _MARKS.get(mark, "utf-8")), mark, encoding
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), b"", "cp1252"


def text_of(data: bytes) -> str:
    return _LINE_END.sub("\n", _decoded(data)[0])


def bytes_of(text: str, before: bytes) -> bytes:
    """The text in the file's encoding. Each line keeps its end, and a new one gets the usual end."""
    old, mark, encoding = _decoded(before)
    lines, had = text.split("\n"), _LINE_END.findall(old)
    ends = [max(set(had), key=had.count) if had else "\n"] * (len(lines) - 1)
    if len(set(had)) > 1:
        for kind, i, stop, j, until in difflib.SequenceMatcher(
            None, _LINE_END.split(old), lines
        ).get_opcodes():
            if kind == "equal" or stop - i == until - j:
                kept = had[i:stop][: len(ends) - j]
                ends[j : j + len(kept)] = kept
    joined = "".join(line + end for line, end in zip(lines, [*ends, ""], strict=True))
    try:
        return mark + joined.encode(encoding)
    except UnicodeEncodeError:
        return joined.encode("utf-8", errors="replace")


def _version(data: bytes | None) -> str:
    return "" if data is None else hashlib.sha256(data).hexdigest()


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.abspath(path))
        self._saving = threading.Lock()

    def inside(self, name: str, suffixes: Iterable[str]) -> Path:
        """The file of this name, unless it or a link on the way leads out of the folder."""
        path = Path(os.path.abspath(self.path / name.replace("\0", "?")))
        within = "\0" not in name and Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.path))
        if not (within and path.is_relative_to(self.path)):
            message = f"`{name[:200]}` is outside the folder that the editor was started in."
            raise LifecycleError("E921", message, "Give a name within it, or start the editor there.")
        if path.suffix.lower() not in suffixes:
            raise LifecycleError(
                "E921", f"`{name[:200]}` is not such a file.", f"End it in {', '.join(suffixes)}."
            )
        return path

    def files(self, suffixes: Iterable[str], depth: int = 1) -> list[str]:
        found: list[str] = []
        for count, (folder, inner, names) in enumerate(os.walk(self.path)):
            at = Path(folder).relative_to(self.path)
            inner[:] = sorted(name for name in inner if name[0] != ".") if len(at.parts) + 1 < depth else []
            found += [
                (at / n).as_posix()
                for n in sorted(names)
                if n[0] != "." and Path(n).suffix.lower() in suffixes
            ]
            if len(found) + 10 * count > _MOST_FILES:
                break
        return found[:_MOST_FILES]

    def _bytes(self, name: str) -> bytes | None:
        try:
            with self.inside(name, GRAPHS).open("rb") as file:
                data = file.read(MOST_BYTES + 1)
        except FileNotFoundError:
            return None
        if len(data) > MOST_BYTES:
            raise too_many_bytes(Position(name))
        return data

    def read(self, name: str) -> dict[str, Any]:
        """A file that is not there has an empty version."""
        data = self._bytes(name)
        return {"text": text_of(data or b""), "version": _version(data)}

    def stamp(self, name: str, used: Iterable[str]) -> str:
        """Changes when a file that the graph reads, or might come to read, does."""
        marks, beside = [], (self.path / each for each in self.files((*GRAPHS, *DATA)) if each != name)
        for path in sorted({*beside, *map(Path, used)}):
            with suppress(OSError, ValueError):
                marks.append((str(path), (status := path.stat()).st_mtime_ns, status.st_size))
        return _version(repr(marks).encode(errors="replace"))

    def save(self, name: str, text: str, version: str) -> dict[str, Any]:
        """Writes only if the file is still that `version`. If it is not, says how it differs."""
        with self._saving:
            before = self._bytes(name)
            theirs, data = text_of(before or b""), bytes_of(text, before or b"")
            if _version(before) != version and before != data:
                lines = difflib.unified_diff(theirs.split("\n"), text.split("\n"), lineterm="", n=1)
                return {
                    "saved": False,
                    "version": _version(before),
                    "text": theirs,
                    "changes": list(lines)[2:400],
                }
            if len(data) > MOST_BYTES:
                raise too_many_bytes(Position(name))
            if data != before:
                with replacing(self.inside(name, GRAPHS)) as temporary:
                    temporary.write_bytes(data)
            return {"saved": True, "version": _version(data)}

    def create(self, name: str, origin: str = "", text: str = EMPTY) -> str:
        """A new graph, which is a copy of `origin` if that is given."""
        name = name if name.lower().endswith(GRAPHS) else f"{name}.yaml"
        path = self.inside(name, GRAPHS)
        if path.parent != self.path or path.name.startswith("."):
            raise LifecycleError("E921", f"`{name}` is not a plain name.", "Give one such as my_river.")
        if origin:
            copy_graph(origin, path, lambda each: self.inside(str(each), [each.suffix.lower()]))
        else:
            create_files({path: text.encode(errors="replace")})
        return path.name

    def add_data(self, name: str, content: bytes) -> str:
        path = self.inside(name, DATA)
        if not (path.is_file() and path.read_bytes() == content):
            create_files({path: content})
        return name

    def _draft(self, name: str, tab: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{1,32}", tab):
            raise LifecycleError("E921", "This is not the name of a draft.", "Load the page again.")
        path = self.inside(name, GRAPHS)
        return self.inside(str(path.with_name(f".{path.name}.{tab}.draft")), [".draft"])

    def keep_draft(self, name: str, tab: str, draft: dict[str, Any] | None) -> None:
        """Each tab has its own. None removes it."""
        if draft is None:
            return self._draft(name, tab).unlink(missing_ok=True)
        with replacing(self._draft(name, tab)) as temporary:
            temporary.write_text(json.dumps({**draft, "format": DRAFT_FORMAT}), encoding="utf-8")

    def drafts(self, name: str) -> dict[str, Any]:
        path, found = self.inside(name, GRAPHS), {}
        for file in path.parent.glob(".*.draft"):
            if tab := re.fullmatch(rf"\.{re.escape(path.name)}\.([0-9a-f]+)\.draft", file.name):
                with suppress(OSError, ValueError, KeyError, TypeError):
                    draft = json.loads(file.read_text(encoding="utf-8"))
                    found[tab[1]] = {
                        "text": str(draft["text"]),
                        "version": draft["version"],
                        "time": draft["time"],
                    }
        return found
