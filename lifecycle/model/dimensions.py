"""A dimension's labels, and a parameter's choices, as written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from lifecycle.errors import LifecycleError, located
from lifecycle.model.axes import label_number
from lifecycle.model.entries import Dimension
from lifecycle.spec.nodes import Scalar, Seq, YamlNode, long_form
from lifecycle.spec.ranges import parse_range
from lifecycle.spec.tokens import NUMBER


def _read_flag(node: YamlNode | None) -> bool:
    if node is None:
        return False
    text = node.scalar("`true` or `false`").text
    if text.lower() not in ("true", "false", "yes", "no"):
        raise LifecycleError(
            "E110", f"`{text}` is neither true nor false.", "Write `true` or `false`.", node.at
        )
    return text.lower() in ("true", "yes")


def read_words(node: YamlNode, what: str) -> tuple[str, ...]:
    """Labels or choices: at least one, and each of them once."""
    if not isinstance(node, Seq) or not node.items:
        ranges = ", or a range such as `1..5`" * (what == "label")
        raise LifecycleError(
            "E202", f"This should list the {what}s.", f"Write `[first, second]`{ranges}.", node.at
        )
    words: dict[str, None] = {}
    for item in node.items:
        word = item.text if isinstance(item, Scalar) and item.text else item.scalar(f"a {what}").text
        if word in words:
            raise LifecycleError(
                "E202", f"The {what} `{word}` is given twice.", "Remove one of them.", item.at
            )
        if not word or word in (("else", "file") if what == "label" else ("missing",)):
            raise LifecycleError("E202", f"`{word}` cannot be a {what}.", "Choose another word.", item.at)
        if ".." in word and re.match(rf"-?{NUMBER} *\.\.", word):
            raise LifecycleError(
                "E202", f"A range is not one {what}.", "Write it without the brackets.", item.at
            )
        words[word] = None
    return tuple(words)


def read_dimension(key: Scalar, node: YamlNode) -> Dimension:
    entry = long_form(node, "labels")
    entry.check_keys(("labels", "plus_group", "doc"), "a dimension")
    given = entry.get("labels") or key
    with located(given.at):
        labels: Sequence[Any] | None = parse_range(given.text) if isinstance(given, Scalar) else None
    labels = labels or _typed(read_words(given, "label"), given)
    plus_group = _read_flag(entry.get("plus_group"))
    return Dimension(key.text, tuple(labels), plus_group, doc=entry.text("doc"), at=key.at)


def _typed(labels: tuple[str, ...], node: YamlNode) -> Sequence[Any]:
    """Numbers, if every label is one. A leading zero, as in `010`, marks a code."""
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", label) for label in labels):
        return [int(label) for label in labels]
    if any(label_number(label) is None or re.match(r"-?0[0-9]", label) for label in labels):
        return labels
    numbers = [float(label) for label in labels]
    if repeated := [number for number, times in Counter(numbers).items() if times > 1]:
        raise LifecycleError(
            "E202", f"The label `{repeated[0]}` is given twice.", "Remove one of them.", node.at
        )
    return numbers
