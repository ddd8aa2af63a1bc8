"""The steps of a run, by year or by date."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError
from lifecycle.model.entries import ADDED
from lifecycle.spec.limits import MOST_STEPS
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form

YEARS = ("year", "water_year")
Step = Literal["year", "month", "week", "day"]

_STEPS: dict[str, Step] = {"day": "day", "week": "week", "7 day": "week", "month": "month", "year": "year"}
_YEAR = re.compile(r"(-?[0-9]{1,9})(\.0)?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2})?")
_EXAMPLE = "Write `time: {first: 2000, last: 2020}`, or `{first: 2000-10-01, last: 2001-06-30, step: 1 day}`."


@dataclass(frozen=True, eq=False)
class Timeline:
    step: Step
    labels: NDArray[Any]  # int64 years, or the datetime64[D] on which each step starts
    moved: bool = False  # whether a run asked for other steps than the graph's own
    earlier: tuple[Timeline, ...] = ()  # the steps before `extends` or a run moved them
    spin_up: int = field(default=0, metadata=ADDED)  # steps that are run first

    @property
    def dated(self) -> bool:
        return self.step != "year"

    @property
    def name(self) -> str:
        return "date" if self.dated else "year"

    def __len__(self) -> int:
        return len(self.labels)

    def covers(self, first: Any, last: Any) -> bool:
        """Whether two dates both fall in the run's steps."""
        return bool(self.labels[0] <= first and last < self.labels_at(np.array([len(self)]))[0])

    def place(self, text: str) -> float | None:
        """A year or date, in steps from the first. A day inside a week or month gives a fraction."""
        moment, first = _moment(text, self.dated), self.labels[0]
        if moment is None:
            return None
        if self.step == "month":
            month = moment.astype("datetime64[M]")
            return int((month - first.astype("datetime64[M]")).astype(int)) + 0.5 * bool(moment != month)
        return int(np.int64(moment - first)) / _stride(self.step)

    def labels_at(self, places: NDArray[np.int64]) -> NDArray[Any]:
        """The labels of steps counted from the first, continuing the run both ways."""
        if self.step == "month":
            return (self.labels[0].astype("datetime64[M]") + places).astype("datetime64[D]")
        return self.labels[0] + places * _stride(self.step)

    def steps_in(self, years: int, start: int = 0) -> int:
        """The steps between one of them and its anniversary, which may lie before it."""
        if self.step in ("year", "month"):
            return abs(years) * (12 if self.dated else 1)
        month = self.labels_at(np.array(start)).astype("datetime64[M]")
        days = (month + np.timedelta64(12 * years, "M")).astype("datetime64[D]") - month.astype(
            "datetime64[D]"
        )
        return round(abs(int(days.astype(int))) / _stride(self.step))

    def periods(self) -> dict[str, tuple[int, ...]]:
        """The dimensions that a dated model has without declaring them."""
        if not self.dated:
            return {}
        ends = replace(self, labels=self.labels[[0, -1]]).calendar()
        return {"month": tuple(range(1, 13))} | {
            n: tuple(range(int(ends[n][0]), int(ends[n][1]) + 1)) for n in YEARS
        }

    def calendar(self) -> dict[str, NDArray[np.float64]]:
        """Facts about the day on which each step of a dated model starts."""
        months, years = self.labels.astype("datetime64[M]"), self.labels.astype("datetime64[Y]")
        year, month = years.astype(np.int64) + 1970, months.astype(np.int64) % 12 + 1

        def days(periods: NDArray[Any]) -> NDArray[np.int64]:
            return periods.astype("datetime64[D]").astype(np.int64)

        facts = {
            "year": year,
            "month": month,
            "day_of_year": days(self.labels) - days(years) + 1,
            "water_year": year + (month >= 10),
            "day_of_month": days(self.labels) - days(months) + 1,
            "days_in_month": days(months + np.timedelta64(1, "M")) - days(months),
            "days_in_year": days(years + np.timedelta64(1, "Y")) - days(years),
        }
        return {name: values.astype(np.float64) for name, values in facts.items()}


def time_entry(node: YamlNode) -> Map:
    """`time: 2000..2020` is short for `{first: 2000, last: 2020}`."""
    if isinstance(node, Scalar) and ".." in node.text:
        first, last = (
            Scalar(node.source, node.start, node.end, end.strip()) for end in node.text.split("..", 1)
        )
        return long_form(first, "first").with_entry("last", last)
    if isinstance(node, Scalar) and (span := re.fullmatch(r"(\d+) *(?:[-–]|to) *(\d+)", node.text)):
        raise LifecycleError(
            "E110", "A range is written with two dots.", f"Write `{span[1]}..{span[2]}`.", node.at
        )
    return node.mapping("`{first: 2000, last: 2020}`")


def read_timeline(node: YamlNode, moved: bool = False, earlier: tuple[Timeline, ...] = ()) -> Timeline:
    time = time_entry(node)
    time.check_keys(("first", "last", "step", "spin_up", "doc"), "`time`")
    if "first" not in time or "last" not in time:
        raise LifecycleError("E201", "`time` needs a `first` and a `last` step.", _EXAMPLE, time.at)
    ends = [time[end].scalar("a year or a date") for end in ("first", "last")]
    dated = bool(_DATE.fullmatch(ends[0].text))
    step = _read_step(time, dated)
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
    stride = _stride(step)
    if np.int64(last - first) // stride >= MOST_STEPS:
        raise LifecycleError("E102", f"A run may have {MOST_STEPS:,} steps.", "Shorten it.", ends[1].at)
    one: Any = np.timedelta64(1, "M" if step == "month" else "D") if dated else 1
    labels = np.arange(first, last + one, stride * one)
    timeline = Timeline(step, labels.astype("datetime64[D]" if dated else np.int64), moved, earlier)
    return (
        replace(timeline, spin_up=_read_spin_up(time["spin_up"], timeline))
        if time.text("spin_up")
        else timeline
    )


def _read_spin_up(node: YamlNode, timeline: Timeline) -> int:
    """In steps. A dated run is repeated from its start, so it must be whole years long if it is the shorter."""
    found = re.fullmatch(r"([0-9]{1,6}) *(?:years?|yr)|0", node.scalar("a number of years").text)
    if not found:
        raise LifecycleError(
            "E201", "A spin-up is a whole number of years.", "Write `spin_up: 5 years`.", node.at
        )
    years, steps = int(found[1] or 0), len(timeline)

    count = timeline.steps_in(years)
    if count > steps:
        own = round(steps / timeline.steps_in(4) * 4)
        if not own or abs(timeline.steps_in(own) - steps) > (timeline.step == "week"):
            message = "The spin-up is longer than the run, which is not whole years, so it cannot repeat."
            raise LifecycleError(
                "E201", message, "Shorten it, or end the run just before an anniversary.", node.at
            )
        count = years // own * steps + timeline.steps_in(years % own)
    if count + steps > MOST_STEPS:
        raise LifecycleError("E102", f"A run may have {MOST_STEPS:,} steps.", "Shorten its spin-up.", node.at)
    return int(count)


def _read_step(time: Map, dated: bool) -> Step:
    written = time.text("step") or ("" if dated else "year")
    step = _STEPS.get(re.sub(r"^1(?![0-9]) *|s$", "", written))
    if step is None or dated == (step == "year"):
        message = "A model steps by 1 year between years, or by 1 day, 1 week or 1 month between dates."
        raise LifecycleError("E201", message, _EXAMPLE, (time.get("step") or time).at)
    return step


def _moment(text: str, dated: bool) -> Any:
    if not dated:
        return int(match[1]) if (match := _YEAR.fullmatch(text)) else None
    try:
        return np.datetime64(text, "D") if _DATE.fullmatch(text) else None
    except ValueError:
        return None


def _stride(step: Step) -> int:
    return 7 if step == "week" else 1
