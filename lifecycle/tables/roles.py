"""Which columns hold the values, which the labels, and what runs across the header."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from lifecycle.errors import LifecycleError, listing
from lifecycle.tables.cells import short, unmarked
from lifecycle.tables.clocks import ZONE_COLUMNS
from lifecycle.tables.dates import clock_time, is_month, is_time, readings
from lifecycle.tables.day_tables import is_day_without_year
from lifecycle.tables.filters import is_several
from lifecycle.tables.headers import Header, matches, parse_header
from lifecycle.tables.request import TableRequest
from lifecycle.tables.row_times import (
    DAY_COLUMNS,
    DAY_OF_WATER_YEAR,
    DAY_OF_YEAR,
    MONTH_COLUMNS,
    is_month_and_day,
)
from lifecycle.tables.table import TOTAL, Table, is_figure
from lifecycle.tables.windows import MONTHS, TIME

_UNIT_COLUMNS = ("unit", "units", "uom", "unit of measure", "units of measure", "unit code")
_TIME_NAMES = ("year", "date", "month", "water year", "wy")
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
    zones: int | None = None  # the column of time zones
    years: list[str] = field(default_factory=list)  # the headers, if the rows are days of each of these years
    timed_where: set[int] = field(default_factory=set)  # the columns of `where` that hold years or dates
    when: dict[str, list[str]] = field(default_factory=dict)  # `where` on a time that no one column holds


def assign_roles(table: Table, request: TableRequest) -> Roles:
    roles = Roles([], zones=next(iter(_named(table, ZONE_COLUMNS)), None))
    for name, values in request.where.items():
        if matches(name, table.headers) or parse_header(name).words not in _TIME_NAMES:
            roles.where[table.find(name)] = values
        else:
            roles.when[name] = values
    roles.timed_where = {place for place in roles.where if _holds_time(table, place)}
    across = request.across
    for dim, names in request.index:
        if names == ["date"] and not matches("date", table.headers) and (days := _days_down(table, True)):
            roles.keys.append(Key("date", days, timed=True))
        elif (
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
    _join_days_to_years(table, roles, request)
    if not request.has_index and not roles.keys:
        _guess_keys(table, roles, [i for i in free if i not in roles.values], request.repeated is not None)
    for key in roles.keys:
        first = key.places[0]
        if first in roles.timed_where and roles.years:
            roles.timed_where.remove(first)
        elif first in roles.timed_where and len(key.places) > 1 and _is_dated(table, first):
            roles.when[table.headers[first].text] = roles.where.pop(first)  # its time of day is elsewhere
    if not roles.values:
        _guess_values(table, roles, free, across, request)
    if roles.across == "months" and not any(key.timed for key in roles.keys):
        roles.across = "month"
    if roles.across == "date" and wide and wide[0] == "months":
        roles.across = "months"
    return roles


def _is_dated(table: Table, place: int) -> bool:
    return any(moment.dated for cell in table.sampled(place)[:3] for moment in readings(cell).values())


def _days_down(table: Table, asked: bool) -> list[int]:
    """The columns that give the day of the year, in a table with years across. Months alone must be asked for."""
    wide = _wide(table, list(range(len(table.headers))))
    years = list(wide[1]) if wide and wide[0] == "year" else []
    if not years and len(table.headers) == 2 and re.fullmatch(r"(19|20)\d\d", table.headers[1].text):
        years = [1] if asked or _holds_days(table, 0) else []
    others = [i for i in range(len(table.headers)) if years and i not in years and table.sampled(i)]
    month, day = ([i for i in _named(table, names) if i in others] for names in (MONTH_COLUMNS, DAY_COLUMNS))
    if month and day:
        return [month[0], day[0]]
    for place in others:
        header, cells = table.headers[place], table.sampled(place)
        if _holds_days(table, place):
            return [place]
        if header.names_date or header.words in ("day", "", "dd mm", "day month"):
            numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 4]
            whole_year = len(numbers) > 250 and numbers[0] == 1
            counted = bool(numbers) and (asked or "julian" in header.words or whole_year)
            if counted or (is_day_without_year(cells[0]) and header.words) or _is_dated(table, place):
                return [place]
    if any(table.headers[place].names_year for place in others):
        return []
    return month[:1] if asked else []


def _join_days_to_years(table: Table, roles: Roles, request: TableRequest) -> None:
    """Days down the side and years across the top make dates, unless `index` or `across` keeps them apart."""
    labels = roles.labels or [table.headers[place].name for place in roles.values]
    if not labels or roles.across not in (None, "year") or not all(map(is_time, labels)):
        return
    if any(moment.dated for label in labels for moment in readings(label).values()):
        return
    timed = next((key for key in roles.keys if key.timed), None)
    days = _days_down(table, timed is not None)
    if timed and (timed.dim == "date" or timed.places[0] in days):
        timed.places, roles.years = days if timed.places[0] in days[:1] else timed.places, labels
    elif days and not request.has_index:
        roles.keys, roles.years = [Key("date", days, timed=True)], labels


def _named(table: Table, names: tuple[str, ...]) -> list[int]:
    return [place for place, header in enumerate(table.headers) if header.words in names]


def _lists(table: Table, place: int, name: str) -> bool:
    return bool(matches(name, [parse_header(text) for text in table.sampled(place)]))


def _runs_across(table: Table, name: str, request: TableRequest) -> bool:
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
    if header.words in (*DAY_OF_YEAR, *DAY_OF_WATER_YEAR) and not any(map(is_time, cells)):
        return False
    if header.names_year:
        return 2 * sum(bool(readings(cell)) for cell in cells) >= len(cells)
    if header.names_date and header.words != "time":
        return True
    return 4 * sum(map(is_time, cells)) >= 3 * len(cells)


def _holds_days(table: Table, place: int) -> bool:
    """Whether a column gives days that need a year from another."""
    header, cells = table.headers[place], table.sampled(place)
    return header.words in (*DAY_OF_YEAR, *DAY_OF_WATER_YEAR) or (
        bool(cells) and is_month_and_day(header.text, cells[0])
    )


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


def _time_columns(table: Table, roles: Roles, free: list[int]) -> list[int]:
    """The likeliest columns of years or dates. One that `where` chooses by comes after the others."""
    if roles.across in TIME:
        return []

    def is_named(place: int) -> bool:
        return table.headers[place].names_year or table.headers[place].names_date

    times = [place for place in free if _holds_time(table, place)]
    if not any(is_named(place) or _is_dated(table, place) for place in times):
        unnamed = [i for i, header in enumerate(table.headers) if not header.text and _holds_time(table, i)]
        unnamed = [i for i in unnamed if i == 0 or _is_dated(table, i)]
        chosen = sorted(roles.timed_where)
        several = [place for place in chosen if is_several(roles.where[place])]
        times = several or [i for i in chosen if is_named(i) or not times] or unnamed or times
    times = [place for place in times if _is_dated(table, place)] or times
    times = list(filter(is_named, times)) or times
    return [i for i in times if table.headers[i].words in _STANDARD_TIMES] or times


def _time_parts(table: Table, roles: Roles, time: int, free: list[int], combined: bool) -> list[int]:
    """The columns that add a month, a day or a time of day. One month of each year leaves a yearly series."""
    one = time in roles.where and not is_several(roles.where[time])
    open_ = free + [i for i, values in roles.where.items() if is_several(values) and not combined]
    month, day = (
        [i for i in _named(table, names) if i in open_][:1] for names in (MONTH_COLUMNS, DAY_COLUMNS)
    )
    if _is_dated(table, time):
        clock = [i for i in _named(table, ("time",)) if i in open_ and i != time and table.sampled(i)]
        return [i for i in clock if clock_time(table.sampled(i)[0]) is not None][:1]
    if roles.across == "months":
        return day or [i for i in _named(table, DAY_COLUMNS) if i in roles.where][:1]
    if day and not month and not combined:
        month = [i for i in _named(table, MONTH_COLUMNS) if i in roles.where][:1]
    if month:
        return month + day
    years = table.sampled(time)
    repeats = len(set(years)) < len(years) or (one and len(years) >= 300)  # else it is yearly, like a peak
    return [place for place in open_ if _holds_days(table, place)][:1] if repeats else []


def _is_one_moment(table: Table, roles: Roles, place: int) -> bool:
    """Whether `where` picks a single row's time from this column, and not a period that holds several."""
    if place not in roles.where or is_several(roles.where[place]):
        return False
    (value,), cells = roles.where[place], table.sampled(place)[:50]
    if not _is_dated(table, place) or ":" in value:
        return True
    if is_month(value):
        return all(map(is_month, cells))
    hours = len({found[0] for cell in cells if (found := re.search(r"\d\d?:\d\d| \d{4}$", cell))}) > 1
    return not hours and any(moment.dated for moment in readings(value).values())


def _guess_keys(table: Table, roles: Roles, free: list[int], combined: bool) -> None:
    """`combined` is whether rows with the same labels will be."""
    free = [place for place in free if place not in roles.where]
    times = _time_columns(table, roles, free)
    if len({tuple(table.sampled(place)) for place in times}) > 1 and times[0] not in roles.where:
        shown = [short(table.headers[place].name) for place in times]
        remedy = f"Say which: `index: {table.headers[times[0]].name}`."
        raise LifecycleError("E613", f"The time could be {listing(shown, last='or')}.", remedy)
    if times:
        parts = _time_parts(table, roles, times[0], free, combined)
        if parts or roles.across == "months" or not _is_one_moment(table, roles, times[0]):
            roles.keys.append(Key("year", [times[0], *parts], timed=True))
            return
    labels = [i for i in free if roles.across or i < min(roles.values, default=len(table.headers))]
    if not roles.values or not labels:
        labels = [i for i in free if i not in table.figure_columns and table.sampled(i)] or labels
    labels += [i for i, values in roles.where.items() if len(values) > 1]
    if not labels and not combined:
        labels = [i for i, values in roles.where.items() if is_several(values)]
    if not table.headers[0].text and table.sampled(0) and not (labels and 0 in table.figure_columns):
        labels = [0]
    for place in sorted(labels, key=lambda i: i not in roles.where)[:1]:
        timed = roles.across not in TIME and _holds_time(table, place)
        roles.keys.append(
            Key("year" if timed else _dimension_name(table.headers[place]), [place], timed, True)
        )


def _guess_values(
    table: Table, roles: Roles, free: list[int], across: str | None, request: TableRequest
) -> None:
    keys = {place for key in roles.keys for place in key.places}
    free = [place for place in free if place not in keys]
    free = [i for i in free if i != roles.zones or table.headers[i].words in ("zone", "offset")] or free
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
