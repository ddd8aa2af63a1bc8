"""Which columns hold the values, which the labels, and what runs across the header."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from lifecycle.errors import LifecycleError, listing
from lifecycle.tables.cells import short, unmarked
from lifecycle.tables.dates import clock_time, is_time, readings
from lifecycle.tables.headers import Header, matches, parse_header
from lifecycle.tables.request import Request
from lifecycle.tables.row_times import DAY_OF_YEAR, is_month_and_day
from lifecycle.tables.table import TOTAL, Table, is_figure
from lifecycle.tables.windows import MONTHS, TIME

_UNIT_COLUMNS = ("unit", "units", "uom", "unit of measure", "units of measure", "unit code")
_MONTH_COLUMNS, _DAY_COLUMNS = ("month", "mon", "mo", "mm"), ("day", "dd", "dy", "day of month")
_STANDARD_TIMES = ("year", "date", "datetime", "date time")


@dataclass
class Key:
    """A dimension and its column. A date may have several: year, month and day, or date and time."""

    dim: str
    places: list[int]
    timed: bool
    guessed: bool = False


@dataclass
class Roles:
    values: list[int]
    keys: list[Key] = field(default_factory=list)
    where: dict[int, list[str]] = field(default_factory=dict)
    across: str | None = None  # the dimension along `values`; "months" joins the year to make dates
    labels: list[str] = field(default_factory=list)
    units: int | None = None


def assign_roles(table: Table, request: Request) -> Roles:
    roles = Roles([], where={table.find(name): values for name, values in request.where.items()})
    across = request.across
    for dim, names in request.index:
        if (
            len(names) == 1
            and not matches(names[0], table.headers)
            and _runs_across(table, names[0], request)
        ):
            across = dim or names[0]
        else:
            taken = any(key.timed for key in roles.keys)
            roles.keys.append(_key(table, dim, names, taken, alone=len(request.index) == 1))
    used = {*roles.where, *(place for key in roles.keys for place in key.places)}
    roles.units = next((i for i in _named(table, _UNIT_COLUMNS) if i not in used), None)
    free = [i for i, header in enumerate(table.headers) if header.text and i not in used and i != roles.units]
    if request.columns and not request.several:
        (name,) = request.columns.values()
        wide = None if matches(name, table.headers) else _wide(table, free)
        rows = [i for i in free if i not in wide[1] and _lists(table, i, name)] if wide else []
        if rows:  # a table on its side, with a row for each quantity
            roles.where[rows[0]] = [name]
            roles.units = rows[0] if roles.units is None else roles.units
        else:
            roles.values, wide = [table.find(name)], None
    elif request.columns:
        roles.values = [table.find(name) for name in request.columns.values()]
        wide = _wide(table, roles.values) if list(request.columns) == list(request.columns.values()) else None
        if not wide or len(wide[1]) < len(roles.values):
            wide = ("column", dict(zip(roles.values, request.columns, strict=True)))
    else:
        wide = _wide(table, free)
    if wide:
        roles.across, roles.values, roles.labels = across or wide[0], list(wide[1]), list(wide[1].values())
    if not request.has_index:
        _guess_keys(table, roles, [i for i in free if i not in roles.values and i not in roles.where])
    if not roles.values:
        _guess_values(table, roles, free, across, request)
    if roles.across == "months" and not any(key.timed for key in roles.keys):
        roles.across = "month"
    if roles.across == "date" and wide and wide[0] == "months":
        roles.across = "months"
    return roles


def _named(table: Table, names: tuple[str, ...]) -> list[int]:
    return [place for place, header in enumerate(table.headers) if header.words in names]


def _lists(table: Table, place: int, name: str) -> bool:
    return bool(matches(name, [parse_header(text) for text in table.sampled(place)]))


def _runs_across(table: Table, name: str, request: Request) -> bool:
    """Whether an index that is no column can only be what the header's labels stand for."""
    wide = _wide(table, list(range(len(table.headers))))
    names = (wide[0], wide[0].rstrip("s")) if wide else ()
    return request.several or (wide is not None and (wide[0] == "column" or name.lower() in names))


def _wide(table: Table, places: list[int]) -> tuple[str, dict[int, str]] | None:
    """The dimension that runs across these headers, and each column's label."""
    names = {place: unmarked(table.headers[place].name) for place in places}
    months = {place: name for place, name in names.items() if name.lower().rstrip(".") in MONTHS}
    times = {place: name for place, name in names.items() if is_time(name)}
    numbers = {place: name for place, name in names.items() if re.fullmatch(r"-?\d+(\.\d+)?\+?", name)}
    if len(times) > 1 and len(times) >= len(numbers):
        dated = any(moment.dated for name in times.values() for moment in readings(name).values())
        return ("date" if dated else "year"), times
    if len(months) > 1 or len(numbers) > 1:
        return ("months", months) if len(months) > 1 else ("column", numbers)
    split = {place: re.fullmatch(r"([^\W\d]+?)[ _.-]*(\d+\+?)", name) for place, name in names.items()}
    stems = [found[1].lower() for found in split.values() if found]
    if len(stems) > 1 and len(set(stems)) == 1:
        return stems[0], {place: found[2] for place, found in split.items() if found}
    return None


def _holds_time(table: Table, place: int) -> bool:
    if place not in table.holds_time:
        table.holds_time[place] = _reads_as_time(table, place)
    return table.holds_time[place]


def _reads_as_time(table: Table, place: int) -> bool:
    header, cells = table.headers[place], [c for c in table.sampled(place)[:60] if not TOTAL.fullmatch(c)]
    unit = header.unit()
    if not cells or (unit is not None and str(unit) not in ("year", "day", "month")):
        return False
    if header.names_year:
        return 2 * sum(bool(readings(cell)) for cell in cells) >= len(cells)
    if header.names_date and header.words != "time":
        return True
    return 4 * sum(map(is_time, cells)) >= 3 * len(cells)


def _holds_days(table: Table, place: int) -> bool:
    """Whether a column gives days that need a year from another."""
    header, cells = table.headers[place], table.sampled(place)
    return header.words in DAY_OF_YEAR or (bool(cells) and is_month_and_day(header.text, cells[0]))


def _only_time(table: Table, names: list[str]) -> list[int]:
    """An index of `year` or `date` stands for the one column of times, whatever its heading."""
    if len(names) != 1 or names[0] not in TIME or matches(names[0], table.headers):
        return []
    times = [place for place in range(len(table.headers)) if _holds_time(table, place)]
    return times if len(times) == 1 else []


def _key(table: Table, dim: str | None, names: list[str], taken: bool, alone: bool) -> Key:
    places = _only_time(table, names) or [table.find(name) for name in names]
    years = _named(table, ("year",))
    if alone and dim in (None, "date") and len(places) == len(years) == 1 and _holds_days(table, places[0]):
        return Key("date", [*years, *places], timed=True)
    timed = dim in TIME or (dim is None and not taken and _holds_time(table, places[0]))
    if len(places) > (3 if timed else 1):
        raise LifecycleError("E605", f"`{dim}` cannot have these columns.", "Only a `date` may have several.")
    return Key(dim or ("year" if timed else parse_header(names[0]).name), places, timed)


def _dimension_name(header: Header) -> str:
    return header.words.replace(" ", "_") or "label"


def _guess_keys(table: Table, roles: Roles, free: list[int]) -> None:
    times = [] if roles.across in TIME else [place for place in free if _holds_time(table, place)]
    dated = [
        i for i in times if any(m.dated for cell in table.sampled(i)[:3] for m in readings(cell).values())
    ]
    times = dated or times
    times = [i for i in times if table.headers[i].names_year or table.headers[i].names_date] or times
    times = [i for i in times if table.headers[i].words in _STANDARD_TIMES] or times
    if len({tuple(table.sampled(place)) for place in times}) > 1:
        shown = [short(table.headers[place].name) for place in times]
        remedy = f"Say which: `index: {table.headers[times[0]].name}`."
        raise LifecycleError("E613", f"The time could be {listing(shown, last='or')}.", remedy)
    if times:
        month, day = (
            [i for i in _named(table, names) if i in free][:1] for names in (_MONTH_COLUMNS, _DAY_COLUMNS)
        )
        clock = [i for i in _named(table, ("time",)) if i in free and i != times[0]]
        clock = [i for i in clock if table.sampled(i) and clock_time(table.sampled(i)[0]) is not None]
        parts = clock[:1] if dated else day if roles.across == "months" else month + day if month else []
        if not parts and not dated and roles.across != "months":
            parts = [place for place in free if _holds_days(table, place)][:1]
            years = table.sampled(times[0])
            parts = parts if len(set(years)) < len(years) else []  # else it is a yearly value, like a peak
        roles.keys.append(Key("year", [times[0], *parts], timed=True))
        return
    labels = [i for i in free if roles.across or i < min(roles.values, default=len(table.headers))]
    if not roles.values or not labels:
        labels = [i for i in free if i not in table.figure_columns and table.sampled(i)] or labels
    labels += [i for i, values in roles.where.items() if len(values) > 1]
    if not table.headers[0].text and table.sampled(0) and not (labels and 0 in table.figure_columns):
        labels = [0]
    for place in sorted(labels, key=lambda i: i not in roles.where)[:1]:
        timed = roles.across not in TIME and _holds_time(table, place)
        roles.keys.append(
            Key("year" if timed else _dimension_name(table.headers[place]), [place], timed, True)
        )


def _guess_values(table: Table, roles: Roles, free: list[int], across: str | None, request: Request) -> None:
    keys = {place for key in roles.keys for place in key.places}
    free = [place for place in free if place not in keys]
    if not free and roles.keys and roles.keys[-1].guessed:
        free = roles.keys.pop().places
    if request.choices is None:
        figures = [
            i for i in free if any(map(is_figure, table.sampled(i)[:30])) and not _holds_date(table, i)
        ]
        free = figures or free
    if across and free:
        roles.across, roles.values = across, free
        roles.labels = [table.headers[place].name for place in free]
        return
    if len(free) > 1:
        readings_only = [i for i in free if table.headers[i].words not in ("site no", "station id")]
        free = [i for i in free if table.headers[i].words == "value"] or readings_only
    if len(free) != 1:
        shown = listing((short(table.headers[place].name) for place in free), most=25, last="or")
        message = f"The values could be {shown}." if free else "There is no column of values."
        raise LifecycleError("E613", message, "Name one with `column`.")
    roles.values = free


def _holds_date(table: Table, place: int) -> bool:
    return table.headers[place].names_date or table.headers[place].names_year
