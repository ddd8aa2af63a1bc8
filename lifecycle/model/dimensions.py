"""A dimension's labels, and a parameter's choices, as written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from lifecycle.errors import LifecycleError, located
from lifecycle.model.axes import Axis, label_number
from lifecycle.model.drainage import loop_in, path_text, waves_of
from lifecycle.model.entries import Dimension
from lifecycle.model.frame import Frame
from lifecycle.spec.limits import MOST_CELLS
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode, long_form
from lifecycle.spec.ranges import parse_range
from lifecycle.spec.tokens import NUMBER

OF_FILES = ("column", "where", "sheet", "missing", "decimal", "header", "separator", "encoding")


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


def read_dimension(frame: Frame, key: Scalar, node: YamlNode) -> Dimension:
    entry = node if isinstance(node, Map) else long_form(node, "labels")
    if "slots" in entry:
        return _read_slots(key, entry)
    entry.check_keys(
        ("labels", "slots", "file", "names", "downstream", "plus_group", "doc", *OF_FILES), "a dimension"
    )
    for one, other in (("labels", "file"), ("downstream", "plus_group")):
        if one in entry and other in entry and (other == "file" or _read_flag(entry[other])):
            message = f"A dimension has `{one}` or `{other}`, but not both."
            raise LifecycleError("E202", message, "Remove one of them.", entry.key(other).at)
    if "file" in entry:
        # Imported here, since it brings in xarray and pandas, which most graphs do not need to load.
        from lifecycle.model.file_dimensions import fields_in_file

        fields = fields_in_file(frame, key.text, entry)
    else:
        fields = _fields_written(key, entry)
    plus_group = _read_flag(entry.get("plus_group"))
    return Dimension(key.text, plus_group=plus_group, **fields, doc=entry.text("doc"), at=key.at)


def _read_slots(key: Scalar, entry: Map) -> Dimension:
    entry.check_keys(("slots", "doc"), "a dimension with slots")
    text = entry["slots"].scalar("a number of slots").text
    if not re.fullmatch(r"[1-9][0-9]{0,11}", text) or int(text) > MOST_CELLS:
        remedy = f"Give a whole number from 1 to {MOST_CELLS:,}, without commas: `slots: 2200`."
        raise LifecycleError(
            "E202", f"`{key.text}` cannot have `{text[:40]}` slots.", remedy, entry["slots"].at
        )
    return Dimension(key.text, tuple(range(1, int(text) + 1)), slots=True, doc=entry.text("doc"), at=key.at)


def _fields_written(key: Scalar, entry: Map) -> dict[str, Any]:
    if stray := next((word for word in OF_FILES if word in entry), None):
        message = f"`{stray}` does nothing without `file`."
        raise LifecycleError("E202", message, f"Add `file`, or remove `{stray}`.", entry.key(stray).at)
    given = entry.get("labels") or key
    with located(given.at):
        labels: Sequence[Any] | None = parse_range(given.text) if isinstance(given, Scalar) else None
    axis = Axis(key.text, tuple(labels or _typed(read_words(given, "label"), given)))
    fields: dict[str, Any] = {"labels": axis.labels}
    if "names" in entry:
        names = _by_label(axis, entry["names"], "`label: name` entries")
        fields["names"] = tuple(
            names[i].text if i in names else str(own) for i, own in enumerate(axis.labels)
        )
    if "downstream" in entry:
        below = _by_label(axis, entry["downstream"], "what each label drains to, as in `{upper: lower}`")
        targets = {place: _position(axis, item) for place, item in below.items()}
        if loop := loop_in(waves_of(len(axis), targets.items()), targets.items()):
            message = (
                f"`{axis.name}` flows in a loop: {path_text([str(axis.labels[place]) for place in loop])}."
            )
            raise LifecycleError(
                "E207", message, "Correct one of these. A mouth drains to nothing.", below[loop[-1]].at
            )
        fields["downstream"] = tuple(targets.get(place, -1) for place in range(len(axis)))
    return fields


def _by_label(axis: Axis, node: YamlNode, what: str) -> dict[int, Scalar]:
    places = {_position(axis, key): item for key, item in node.mapping(what)}
    return {place: item.scalar("one word") for place, item in places.items() if not item.is_empty}


def _position(axis: Axis, label: Scalar) -> int:
    if (place := axis.position(label.text)) is None:
        message = f"`{label.text}` is no label of `{axis.name}`."
        raise LifecycleError("E207", message, axis.remedy_for(label.text), label.at)
    return place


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
