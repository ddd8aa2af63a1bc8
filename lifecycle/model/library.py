"""The standard functions, which are written in the graph language."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache, cached_property

from lifecycle import bundled
from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.definitions import function_name, read_function
from lifecycle.model.entries import Function
from lifecycle.model.scopes import Namespace
from lifecycle.spec.nodes import Scalar, YamlNode
from lifecycle.spec.yaml_text import parse_yaml, read_source


class _Library(Mapping[str, Function]):
    """Reads its files on first use, and parses a function when it is asked for."""

    def __init__(self) -> None:
        self._parsed: dict[str, Function] = {}

    @cached_property
    def _entries(self) -> dict[str, tuple[Scalar, YamlNode]]:
        entries, faults = {}, Faults()
        for path in sorted(bundled.LIBRARY.glob("*.yaml")):
            root, _ = parse_yaml(read_source(path, f"library/{path.name}"), faults)
            for key, node in root.mapping("`functions:`").section("functions"):
                if (name := function_name(key.text)) in entries:
                    faults.add(
                        LifecycleError("E206", f"The library defines `{name}` twice.", "Rename one.", key.at)
                    )
                entries[name] = (key, node)
        faults.raise_all()
        return entries

    def __getitem__(self, name: str) -> Function:
        if name not in self._parsed:
            self._parsed[name] = read_function(Namespace(), *self._entries[name])
        return self._parsed[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


@cache
def library() -> Mapping[str, Function]:
    return _Library()
