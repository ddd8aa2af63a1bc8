"""The unit that a table states for a column, wherever it does so. One that cannot be used is reported."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, takewhile

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, Position, warn
from lifecycle.quantities import Unit, parse_unit
from lifecycle.tables.cells import Column, is_missing, short
from lifecycle.tables.headers import parse_header
from lifecycle.tables.roles import Roles
from lifecycle.tables.table import Table
from lifecycle.tables.units import as_unit, converts, in_unit, looks_like_unit, names_no_unit, unit_in_file
from lifecycle.tables.usgs import USGS_UNITS, code_in, description_of

_UNIT_COLUMN = re.compile(r"(.*?) ?\b(?:units?|uom)(?: (?:of measure(?:ment)?|code|cd|name))?")
_CODE_COLUMNS = ("parameter cd", "parm cd", "parameter code")
# Words that can be nothing but a unit, even loose in a header.
_UNMISTAKABLE = re.compile(
    r"\b(k?cfs|cms|cumecs?|mgd|gp[md]|mld|lps|[tmk]af|mcm|lbs?|oz|kg|[mck]m|ft|feet|inch(es)?|"
    r"acres?|hectares|gallons|tonnes|"
    r"(kilo|milli|centi)?(met(er|re)|gram|lit(er|re))s|celsius|fahrenheit|kelvin|deg\w*|thousands|millions)\b"
    r"|°|\b(ft|[hkd]?m)\^?[23²³]|\w/\w|x ?1,?000|\b1?000'?s",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"(?i:mean|average|avg|median|max(imum)?|min(imum)?|high(est)?|low(est)?|peak|total|sum|net|gross|raw|all|"
    r"daily|weekly|monthly|annual|yearly|hourly|instantaneous|obs(erved)?|est(imated?)?|model+ed|simulated|"
    r"measured|predicted|forecast|adjusted|corrected|smoothed|filled|provisional|final|revised|historical|"
    r"wild|natural|hatchery|unimpaired|regulated|upper|middle|lower|upstream|downstream|surface|bottom|"
    r"air|water|river|creek|ocean|dam|gauge|gage|site|station|north|south|east|west|old|new|wet|dry|"
    r"spring|summer|fall|autumn|winter|age|males?|females?|run|at|of|the|and|to|from|above|below|near|see|note|"
    r"jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec|usgs|noaa|cdec|7dadm|[ft]l|"
    r"[0-9]+|\w*\d\d\w*)|[A-Z][a-z]{2,}(?<!s)"
)
# A name cannot hold a slash, so `flow_af_day` is a rate.
_RATE = re.compile(r"_(t?af|m?l|gal|m3|ft3?|[mck]?m|kg)_(s|sec|min|hr?|d|day|yr)$", re.IGNORECASE)
_MULTIPLE = re.compile(r"\b(hundreds|dozens|billions|(ten|hundred|thousand)ths|x ?10+|10+s)\b| k$")
_MOST_TITLES = 60


def stated_unit(text: str, wanted: Unit | None, file: str) -> Unit | None:
    """From a place that holds nothing but units, so that any other words are reported."""
    unit = unit_in_file(text, wanted, certain=True)
    if unit is None and not names_no_unit(text.strip()) and not is_missing(text.strip()):
        _report(f"The unit {short(text)} is unknown", wanted, file)
    return unit


def _report(doubt: str, wanted: Unit | None, file: str) -> None:
    taken = "read as plain numbers" if wanted is None else f"taken to be {wanted.describe()}"
    remedy = "If they are not, write the unit in the file as a graph would, such as `flow [m^3/s]`."
    warn(LifecycleWarning("W626", f"{doubt}, so the values are {taken}.", remedy, Position(file)))


def _is_measure(unit: Unit | None) -> bool:
    """Whether it is neither a count nor a pure number."""
    return unit is not None and any(not kind.startswith("[count_of_") for kind, _ in unit.dimensionality)


def _parts(text: str) -> list[str]:
    """What stands between brackets and commas."""
    parts = re.split(r"[()\[\]{};:\t]|,(?!000)|\s-\s|\s/\s(?=\S+$)|[\s_]in[\s_](?=\S)", text)
    return [part.strip(" _.#") for part in parts if part.strip(" _.#")]


def _phrases(text: str, like: Unit | None) -> Iterator[tuple[str, Unit, bool]]:
    """The longest runs of words that are units, and whether each can be trusted to be the column's own."""
    for part in _parts(text[:300]):
        words = re.split(r"[\s_.]+|(?<=[a-z]{2})(?=[A-Z](?![a-z]{3}))", part)[:12]
        start = 0
        while start < len(words):
            for stop in range(min(len(words), start + 5), start, -1):
                phrase = " ".join(words[start:stop])
                if unit := _worth_reading(phrase, like) and unit_in_file(phrase, like):
                    before = words[start - 1].lower() if start else ""
                    if not re.fullmatch(r"[\d,]+|at|above|below|over|under", before):  # as in `at 10 m`
                        whole = "per" not in (before, *words[stop : stop + 1])
                        yield phrase, unit, whole and bool(_UNMISTAKABLE.search(phrase))
                    start = stop - 1
                    break
            start += 1


def _worth_reading(phrase: str, like: Unit | None) -> bool:
    """Most words of a header are no unit, and pint is slow to say so. `in`, `at` and `year` it would accept."""
    if re.search(r"^(in|at|a) | (in|at|a|of|min|year|day|month|c|f)$", phrase.lower()) and not re.search(
        r"(per|deg\w*) \w+$", phrase.lower()
    ):
        return False
    ambiguous = r"[mgfck]|in|mi|ha|af|tons?|miles|pounds|hours|days|weeks|months|years|thousand|million"
    return bool(_UNMISTAKABLE.search(phrase) or (like and re.fullmatch(ambiguous, phrase, re.IGNORECASE)))


def _differs(unit: Unit, wanted: Unit | None) -> bool:
    return wanted is not None and converts(unit, wanted) and float(in_unit(1.0, unit, wanted)) != 1


class StatedUnits:
    def __init__(self, table: Table, columns: dict[int, Column], roles: Roles, wanted: Unit | None) -> None:
        self._table, self._columns, self._roles, self._wanted = table, dict(columns), roles, wanted
        self._by_row: dict[int, list[Unit | None]] = {}
        self._reported: set[str] = set()

    def of(self, place: int) -> tuple[list[Unit | None], NDArray[np.intp]]:
        """A column's units, and each row's place among them."""
        unit = self._in_header(place)
        if unit is None and (other := self._column_of_units(place)) is not None:
            return list(self._row_units(other)), np.array(self._columns[other].codes, dtype=np.intp)
        return [unit or self._in_words(place)], np.zeros(len(self._columns[place].codes), dtype=np.intp)

    def _doubt(self, doubt: str) -> None:
        if doubt not in self._reported:
            self._reported.add(doubt)
            _report(doubt, self._wanted, self._table.sheet.file)

    def _in_header(self, place: int) -> Unit | None:
        header = self._table.headers[place]
        if code := code_in(header.text):
            return self._of_code(code)
        below = [row[place].strip("[]()") for row in self._table.header_rows[1:] if place < len(row)]
        below = [text for text in below if not re.fullmatch(r"\d*[sdn]", text)]  # RDB's formats
        certain = f"[{header.unit_text}]" in header.text or header.unit_text in below
        units = (unit_in_file(text, self._wanted, certain) for text in (header.unit_text, *below) if text)
        return next(filter(None, units), None)

    def _of_code(self, code: str) -> Unit | None:
        if code in USGS_UNITS:
            return unit_in_file(USGS_UNITS[code])
        described = description_of(code, self._table.sheet)
        units = [unit for part in _parts(described)[1:] if (unit := unit_in_file(part, self._wanted))]
        if len(units) == 1:
            return units[0]
        if self._wanted is not None and (described or self._wanted.powers):
            self._doubt(
                f"The unit of USGS parameter {code}{f' ({short(described)})' * bool(described)} is unknown"
            )
        return None

    def _column_of_units(self, place: int) -> int | None:
        """One named after this column, such as `flow unit`, or else one for the whole table."""
        table, own = self._table, self._table.headers[place].words
        named = {i: m[1] for i, h in enumerate(table.headers) if (m := _UNIT_COLUMN.fullmatch(h.words))}
        stem = re.sub(r" ?\b(measure )?value$", "", own)
        found = [i for i, name in named.items() if name and name.removesuffix(" measure") in (own, stem)]
        found += [self._roles.units] if self._roles.units is not None else []
        found += [i for i, name in named.items() if not name and i in self._roles.where]
        if re.search(r"\b(va|value)$", own):
            found += [i for i, header in enumerate(table.headers) if header.words in _CODE_COLUMNS]
        other = next((i for i in found if i != place), None)
        if other is not None and other not in self._columns:
            whole = table.columns([other])[other]
            self._columns[other] = whole.only(np.isin(whole.lines, self._columns[place].lines))
        return other

    def _row_units(self, place: int) -> list[Unit | None]:
        if place not in self._by_row:
            self._by_row[place] = [self._in_cell(place, text) for text in self._columns[place].texts]
        return self._by_row[place]

    def _in_cell(self, place: int, text: str) -> Unit | None:
        words = self._table.headers[place].words
        if words in _CODE_COLUMNS:
            return self._of_code(text.zfill(5)) if text.isdecimal() else None
        if not _UNIT_COLUMN.fullmatch(words):  # the row's name, in a table on its side
            header = parse_header(text)
            return header.unit(self._wanted) or self._loose_in(text, header.unit_text)
        if place in self._roles.where and unit_in_file(text, self._wanted) is None:
            return None  # `unit` may as well be a management unit
        if self._wanted is None and not looks_like_unit(text):
            return unit_in_file(text)
        return stated_unit(text, self._wanted, self._table.sheet.file)

    def _in_words(self, place: int) -> Unit | None:
        header, before = self._table.headers[place], len(self._reported)
        if code_in(header.text):
            return None
        unit = self._loose_in(header.text, header.unit_text)
        if unit is None and len(self._reported) == before and self._in_titles:
            self._doubt(f"The file speaks of {short(self._in_titles)} above the table, but not in the header")
        return unit

    def _loose_in(self, text: str, bracketed: str) -> Unit | None:
        """A unit among other words, as in `flow_mgd_mean` or `flow (cfs, daily)`."""
        wanted, text = self._wanted, _RATE.sub(r"_\1/\2", text)
        phrases = list(_phrases(text, wanted))
        sure = {unit for _, unit, trusted in phrases if trusted}
        if len(sure) == 1 and not re.search(r"\b(log\w*|ln)\b", text.lower().replace("_", " ")):
            (unit,) = sure
            last = text.rstrip(")]. ").lower().endswith(phrases[-1][0].split()[-1].lower()) and phrases[-1][2]
            rest = re.sub(r"[\s_.]+", " ", text).replace(next(p for p, _, trusted in phrases if trusted), "")
            alone = not looks_like_unit(rest)  # unlike `hundred cubic feet`
            if alone and (converts(unit, wanted) if wanted else last):
                return unit
            if alone and last and _is_measure(wanted):
                return unit  # which is then refused, or summed into an amount
            if alone and last and wanted and wanted.is_count and unit.fits(parse_unit("kg")):
                self._doubt(f"{short(text)} looks like a weight")
        spaced = text.replace("_", " ")
        if differing := [phrase for phrase, unit, _ in phrases if _differs(unit, wanted)]:
            self._doubt(f"It is not clear that {short(differing[0])} in {short(text)} is the unit")
        elif bracketed and self._is_meant_as_unit(bracketed, text):
            self._doubt(f"The unit {short(bracketed)} is unknown")
        elif _is_measure(wanted) and (
            odd := [part for part in _parts(spaced)[1:] if self._is_odd(part, text) and part != bracketed]
        ):
            self._doubt(f"The unit {short(odd[-1])} is unknown")
        elif wanted and (found := _MULTIPLE.search(spaced.lower())):
            self._doubt(f"The unit {short(found[0].strip())} is unknown")
        return None

    def _is_odd(self, part: str, header: str) -> bool:
        enclosed = f"({part})" in header or f"[{part}]" in header or f", {part}" in header
        return (enclosed or looks_like_unit(part)) and self._is_meant_as_unit(part, header)

    def _is_meant_as_unit(self, text: str, header: str) -> bool:
        """Beside a count, unknown words are a remark such as `wild`. Beside a flow they may be its unit."""
        wanted = self._wanted
        if names_no_unit(text) or re.fullmatch(r"(19|20)\d\d\b.*|.*\d ?% ?[A-Za-z]{2}.*", text):
            return False
        if looks_like_unit(text):
            return wanted is not None or f"({text})" not in header
        if text == "min":
            return wanted is not None and wanted.dimensionality == (("[time]", 1.0),)
        with suppress(LifecycleError):  # a rare unit, such as `Rankine`, that would pass for a name
            if len(text) > 3 and _is_measure(wanted) and _differs(as_unit(text.lower()), wanted):
                return True
        in_units_place = wanted is not None and f"({text})" not in header
        remark = all(_REMARK.fullmatch(word) for word in re.findall(r"[^\W_]+", text))
        return not remark and (_is_measure(wanted) or in_units_place)

    @cached_property
    def _in_titles(self) -> str:
        """A unit other than the one wanted, in a title or comment. It may be that of another column."""
        if self._wanted is None or self._table.sheet.headed:
            return ""
        above = takewhile(lambda row: row[0] < self._table.header_line, self._table.sheet.rows())
        texts = [" ".join(row) for _, row in islice(above, _MOST_TITLES)]
        units = [
            (phrase, unit)
            for text in texts
            for phrase, unit, trusted in _phrases(text, self._wanted)
            if trusted and converts(unit, self._wanted)
        ]
        return units[0][0] if units and all(_differs(unit, self._wanted) for _, unit in units) else ""
