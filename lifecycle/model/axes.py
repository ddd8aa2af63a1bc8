"""Time and dimensions: reading them, and finding a label on them."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifecycle.errors import LifecycleError, listing, located, suggest
from lifecycle.model.parts import Dimension
from lifecycle.model.timeline import Step, Timeline
from lifecycle.spec.limits import MOST_STEPS
from lifecycle.spec.nodes import Map, Node, Scalar, Seq, long_form
from lifecycle.spec.ranges import parse_range
from lifecycle.spec.tokens import NUMBER

_STEPS: dict[str, Step] = {"day": "day", "week": "week", "7 day": "week", "month": "month", "year": "year"}
_YEAR = re.compile(r"(-?[0-9]{1,9})(\.0)?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2})?")
_EXAMPLE = "Write `time: {first: 2000, last: 2020}`, or `{first: 2000-10-01, last: 2001-06-30, step: 1 day}`."


def time_entry(node: Node) -> Map:
    """`time: 2000..2020` is short for `{first: 2000, last: 2020}`."""
    if isinstance(node, Scalar) and ".." in node.text:
        first, last = (
            Scalar(node.source, node.start, node.end, end.strip()) for end in node.text.split("..", 1)
        )
        return long_form(first, "first").with_entry("last", last)
    return node.mapping("`{first: 2000, last: 2020}`")


def read_timeline(node: Node, moved: bool = False) -> Timeline:
    time = time_entry(node)
    time.check_keys(("first", "last", "step", "doc"), "`time`")
    if "first" not in time or "last" not in time:
        raise LifecycleError("E201", "`time` needs a `first` and a `last` step.", _EXAMPLE, time.at)
    ends = [time[end].scalar("a year or a date") for end in ("first", "last")]
    dated = bool(_DATE.fullmatch(ends[0].text))
    step = _STEPS.get(re.sub(r"^1 *|s$", "", time.text("step") or ("" if dated else "year")))
    if step is None or dated == (step == "year"):
        message = "A model steps by 1 year between years, or by 1 day, 1 week or 1 month between dates."
        raise LifecycleError("E201", message, _EXAMPLE, (time.get("step") or time).at)
    first, last = (_moment(end.text, dated) for end in ends)
    if first is None or last is None:
        end = ends[first is not None]
        raise LifecycleError(
            "E201", f"`{end.text}` is not a {'date' if dated else 'year'}.", _EXAMPLE, end.at
        )
    if last < first:
        message = f"The last step, {last}, comes before the first, {first}."
        raise LifecycleError("E201", message, "Give a `last` that is no earlier than `first`.", ends[1].at)
    if step == "month":
        if first != first.astype("datetime64[M]"):
            remedy = f"Write {first.astype('datetime64[M]')}-01."
            raise LifecycleError("E201", "Monthly steps start on the first of a month.", remedy, ends[0].at)
        first, last = first.astype("datetime64[M]"), last.astype("datetime64[M]")
    stride = 7 if step == "week" else 1
    if np.int64(last - first) // stride >= MOST_STEPS:
        raise LifecycleError("E102", f"A run may have {MOST_STEPS:,} steps.", "Shorten it.", ends[1].at)
    labels = np.arange(first, last + 1, stride)
    return Timeline(step, labels.astype("datetime64[D]" if dated else np.int64), moved)


def _moment(text: str, dated: bool) -> Any:
    if not dated:
        return int(match[1]) if (match := _YEAR.fullmatch(text)) else None
    try:
        return np.datetime64(text, "D") if _DATE.fullmatch(text) else None
    except ValueError:
        return None


def read_flag(node: Node | None) -> bool:
    if node is None:
        return False
    text = node.scalar("`true` or `false`").text
    if text.lower() not in ("true", "false", "yes", "no"):
        raise LifecycleError(
            "E110", f"`{text}` is neither true nor false.", "Write `true` or `false`.", node.at
        )
    return text.lower() in ("true", "yes")


def read_words(node: Node, what: str) -> tuple[str, ...]:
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


def read_dimension(key: Scalar, node: Node) -> Dimension:
    entry = long_form(node, "labels")
    entry.check_keys(("labels", "plus_group", "doc"), "a dimension")
    given = entry.get("labels") or key
    with located(given.at):
        labels: Sequence[Any] | None = parse_range(given.text) if isinstance(given, Scalar) else None
    if labels is None:
        labels = read_words(given, "label")
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", label) for label in labels):
            labels = [int(label) for label in labels]
        elif all(_number(label) is not None and not re.match(r"-?0[0-9]", label) for label in labels):
            labels = [float(label) for label in labels]
            for label in (label for label, times in Counter(labels).items() if times > 1):
                raise LifecycleError(
                    "E202", f"The label `{label}` is given twice.", "Remove one of them.", given.at
                )
    return Dimension(
        key.text, tuple(labels), read_flag(entry.get("plus_group")), doc=entry.text("doc"), at=key.at
    )


def _number(text: str) -> float | None:
    return float(text) if re.fullmatch(rf"[-+]?{NUMBER}", text) and np.isfinite(float(text)) else None


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension, or time. Along time, a position may lie before or after the run."""

    name: str
    labels: Sequence[Any]
    timeline: Timeline | None = None

    @staticmethod
    def of_time(timeline: Timeline) -> Axis:
        return Axis(timeline.name, timeline.labels, timeline)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def position(self, text: str) -> int | None:
        if self.timeline:
            place = self._place_in_time(text)
            return int(place) if place is not None and place == int(place) else None
        return self._positions.get(text if isinstance(self.labels[0], str) else _number(text))

    def _place_in_time(self, text: str) -> float | None:
        """In steps from the first; a day inside a week or month gives a fraction."""
        assert self.timeline
        moment, first = _moment(text, self.timeline.dated), self.labels[0]
        if moment is None:
            return None
        if self.timeline.step == "month":
            month = moment.astype("datetime64[M]")
            return int((month - first.astype("datetime64[M]")).astype(int)) + 0.5 * bool(moment != month)
        return int(np.int64(moment - first)) / (7 if self.timeline.step == "week" else 1)

    def span(self, first: str, last: str) -> Sequence[int] | None:
        """The positions from one label to another, or None if an end is not a label."""
        if self.timeline:
            start, stop = self._place_in_time(first), self._place_in_time(last)
            if start is None or stop is None:
                return None
            return range(int(np.ceil(start)), int(np.floor(stop)) + 1) or None
        start, stop = self.position(first), self.position(last)
        if start is None or stop is None:
            return None
        if isinstance(self.labels[0], str):
            return range(start, stop + 1) or None
        values, order = self._sorted
        return (
            sorted(order[bisect_left(values, self.labels[start]) : bisect_right(values, self.labels[stop])])
            or None
        )

    @cached_property
    def _sorted(self) -> tuple[list[Any], list[int]]:
        order = sorted(range(len(self)), key=self.labels.__getitem__)
        return [self.labels[i] for i in order], order

    def matching(self, key: str) -> Sequence[int] | None:
        """The positions that a mapping's key stands for: one label, or a range of them."""
        if (position := self.position(key)) is not None:
            return [position]
        first, dots, last = key.partition("..")
        return self.span(first.strip(), last.strip()) if dots else None

    def spelt(self, positions: Sequence[int]) -> str:
        """Labels for a message, with long runs as ranges."""
        runs = np.split(np.asarray(positions), np.flatnonzero(np.diff(positions) != 1) + 1)
        words: list[Any] = []
        for run in runs:
            ranged = len(run) > 3 and not isinstance(self.labels[0], str)
            words += (
                [f"{self.labels[run[0]]}..{self.labels[run[-1]]}"]
                if ranged
                else [self.labels[i] for i in run]
            )
        return listing(words)

    def remedy_for(self, text: str) -> str:
        known = f"The labels of `{self.name}` are {self.spelt(range(len(self)))}."
        return suggest(text, self.labels[:1000], known) if isinstance(self.labels[0], str) else known


class AxisTable(dict[str, Axis]):
    """Axes by name. `to_site` needs no declaring: it mirrors `site`, but is never guessed from its labels."""

    def __init__(self, axes: Mapping[str, Axis] | None = None) -> None:
        super().__init__(axes or {})
        self.mirrors: dict[str, Axis] = {}  # those that have been asked for

    def has_mirror(self, name: str) -> bool:
        base = name.removeprefix("to_")
        return base != name and base in self and base not in ("year", "date")

    def __missing__(self, name: str) -> Axis:
        if not self.has_mirror(name):
            raise KeyError(name)
        return self.mirrors.setdefault(name, Axis(name, self[name.removeprefix("to_")].labels))
