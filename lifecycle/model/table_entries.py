"""Desugaring `tables:`. Each column is an ordinary parameter, whose value is that column of the file."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.keys import FILE_KEYS, PARAMETER_KEYS
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form, nodes_in

_COLUMN_KEYS = tuple(dict.fromkeys([*PARAMETER_KEYS, *FILE_KEYS]))
_TABLE_KEYS = ("columns", *(key for key in _COLUMN_KEYS if key not in ("value", "column")))


def check_tables(root: Map, faults: Faults) -> None:
    """Of a graph with `extends` laid out."""
    declared = {key.text: key for key, _ in root.section("parameters")}
    for name, node in root.section("tables"):
        with faults.collect():
            table = node.mapping("`file`, `dims` and `columns`")
            table.check_keys(_TABLE_KEYS, "a table")
            if "columns" not in table:
                remedy = "List them, as in `columns: {capacity: parr, passage: }`."
                raise LifecycleError("E218", f"The table `{name.text}` has no `columns`.", remedy, name.at)
            for key, column in table.section("columns"):
                entry = _column_entry(column)
                entry.check_keys(_COLUMN_KEYS, "a column")
                if not {"file", "value"} & {*table.entries, *entry.entries}:
                    raise LifecycleError(
                        "E218", f"The table `{name.text}` names no file.", "Add its `file`.", name.at
                    )
                if (first := declared.setdefault(key.text, key)) is not key:
                    message = f"`{key.text}` is already a parameter, at {first.at}."
                    remedy = f"Rename one of them, as in `other_{key.text}: {{column: {key.text}}}`."
                    faults.add(LifecycleError("E206", message, remedy, key.at))


def _column_entry(node: YamlNode) -> Map:
    if isinstance(node, Map) or node.is_empty:
        return node.mapping("")
    return long_form(node.scalar("a unit, or the keys of a parameter"), "unit")


def _columns(root: Map) -> Iterator[tuple[str, Map, Scalar, YamlNode]]:
    for name, table in root.section("tables"):
        if isinstance(table, Map) and isinstance(columns := table.get("columns"), Map):
            yield from ((name.text, table, key, node) for key, node in columns)


def column_names(root: Map) -> set[str]:
    return {key.text for _, _, key, _ in _columns(root)}


def _parameter(table: Map, key: Scalar, node: YamlNode) -> Map:
    own = _column_entry(node)
    # A column of words takes none of the defaults that are meant for numbers.
    numeric = ("unit", "range", "prior", "gaps", "else") if {"label_of", "choices"} & set(own.entries) else ()
    entry = own.over(table.without("columns", "doc", *numeric))
    entry = entry.without(*(word.text for word, item in entry if item.is_empty))
    parameter = replace(entry, entries={k: v for k, v in entry.entries.items() if k in PARAMETER_KEYS})
    if "value" in entry or "file" not in entry:
        return parameter
    file = {k: v for k, v in entry.entries.items() if k in FILE_KEYS and k not in PARAMETER_KEYS}
    value = Map(key.source, key.start, key.end, file)
    named = "column" in value or "across" in value
    return parameter.with_entry("value", value if named else value.with_entry("column", key))


def spelt_out(root: Map, names: Collection[str] | None = None) -> Map:
    """The graph with these columns, or all, moved to `parameters`. `check_tables` reports what cannot be."""
    moved: dict[str, tuple[Scalar, YamlNode]] = {}
    gone: dict[str, list[str]] = {}
    for name, table, key, node in _columns(root):
        if names is None or key.text in names:
            with suppress(LifecycleError):
                moved.setdefault(key.text, (key, _parameter(table, key, node)))
                gone.setdefault(name, []).append(key.text)
    if not moved:
        return root
    tables, parameters = root.section("tables"), root.section("parameters")
    for name, keys in gone.items():
        table = tables.section(name)
        tables = tables.with_entry(name, table.with_entry("columns", table.section("columns").without(*keys)))
    parameters = replace(parameters, entries={**moved, **parameters.entries})
    return root.with_entry("tables", tables).with_entry("parameters", parameters)


def with_columns_merged(old: Map, new: Map, merged: Map) -> Map:
    """A table that `extends` changes keeps its columns. An empty entry declares one, and drops nothing."""
    before, after = old.get("columns"), new.get("columns")
    if not isinstance(before, Map) or after is None or not (after.is_empty or isinstance(after, Map)):
        return merged
    columns = before
    for key, node in after.mapping(""):
        if key.text in before:
            own = _column_entry(node)
            node = own.over(_column_entry(before[key.text]))
        columns = replace(columns, entries={**columns.entries, key.text: (key, node)})
    return merged.with_entry("columns", columns)


def columns_named(root: Map) -> Iterator[tuple[Scalar, list[str]]]:
    """Each data file that a dimension or a parameter reads, with the columns that it names."""
    for section in ("dimensions", "parameters"):
        for _, node in root.section(section):
            entry = node.get("value") or node if isinstance(node, Map) else node
            if isinstance(entry, Map) and isinstance(file := entry.get("file"), Scalar):
                keys = [entry[key] for key in ("column", "index", "names", "downstream") if key in entry]
                yield file, [each.text for key in keys for each in nodes_in(key) if isinstance(each, Scalar)]
