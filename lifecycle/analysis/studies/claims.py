"""A `published:` or `reference:` entry: where its figures are, and how near a result must come."""

from __future__ import annotations

from dataclasses import dataclass

from lifecycle.errors import LifecycleError, suggest
from lifecycle.spec.nodes import Map, YamlNode

KINDS = ("published", "reference")
SIDES = ("both", "at_least", "at_most")
AS_PRINTED = "as_printed"
_TABLE_KEYS = ("file", "sheet", "columns", "labels", "where", "name_column", "value_column", "unit_column")
_REMARKS = {
    "shortfall": "Say why the result is known to miss.",
    "calibrated": "Say what was fitted to these figures.",
}
_KEYS = (*_TABLE_KEYS, "values", "at", "title", "doc", "tolerance", "relative_tolerance", "side", *_REMARKS)


@dataclass(frozen=True)
class Claim:
    kind: str
    node: Map

    @property
    def title(self) -> str:
        if self.node.text("title") or "file" not in self.node:
            return self.node.text("title") or "quoted figures"
        return self.node["file"].scalar("a file's path").path().name

    @property
    def side(self) -> str:
        return self.node.text("side") or "both"


def read_claim(kind: str, given: YamlNode) -> Claim:
    node = given.mapping("`{file, tolerance}` or `{values, tolerance}`")
    node.check_keys(_KEYS, f"`{kind}`")
    if ("file" in node) == ("values" in node):
        remedy = "Give `file` for a table, or `values` for single figures; for both, make a list of two."
        raise LifecycleError("E702", f"`{kind}` needs either `file` or `values`.", remedy, node.at)
    if "values" in node:
        for key in _TABLE_KEYS:
            if key in node:
                raise LifecycleError("E702", f"`{key}` belongs with `file`.", "Remove it.", node.key(key).at)
    elif ("name_column" in node) != ("value_column" in node):
        message = "A long table needs both `name_column` and `value_column`."
        raise LifecycleError("E702", message, "Add the one that is lacking.", node.at)
    truths = "values" in node and all(is_truth(value) for _, value in node.section("values"))
    if not (truths or node.text("tolerance") or node.text("relative_tolerance")):
        remedy = f"Add `tolerance: 0.001`, `tolerance: {AS_PRINTED}` or `relative_tolerance: 1%`."
        raise LifecycleError("E702", "It is not said how near the result must come.", remedy, node.at)
    if node.text("relative_tolerance") == AS_PRINTED:
        at = node["relative_tolerance"].at
        raise LifecycleError("E702", f"`{AS_PRINTED}` is not relative.", "Put it under `tolerance`.", at)
    claim = Claim(kind, node)
    if claim.side not in SIDES:
        message = f"`side` cannot be `{claim.side}`."
        raise LifecycleError("E702", message, suggest(claim.side, SIDES), node["side"].at)
    for key, remedy in _REMARKS.items():
        if key in node and not node.text(key):
            raise LifecycleError("E702", f"`{key}` gives no reason.", remedy, node.key(key).at)
    return claim


def is_truth(node: YamlNode) -> bool:
    return node.scalar("a figure").text.lower() in ("true", "false")
