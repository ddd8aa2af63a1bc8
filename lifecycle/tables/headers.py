"""A column's name and unit, and finding a column however it is spelt."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from lifecycle.quantities import Unit
from lifecycle.tables.cells import unmarked
from lifecycle.tables.units import unit_in_file
from lifecycle.tables.usgs import USGS_UNITS

_BRACKETED = re.compile(r"(.*?\S)\s*(?:\[([^\[\]=]*)\]|\(((?:[^()=]|\([^()]*\))*)\))(.*)")
_TRAILING_UNIT = re.compile(
    r"(.*?[^\s,_])(?:,? in |[\s,_]+|(?=[°%]))"
    r"(k?cfs|cms|taf|maf|af|ntu|° ?[cf]|deg[ _]?[cf]|%|pct|percent|mm|cm|km|kg|ft|m[3³]/s|ft[3³]/s|"
    r"thousands|millions)",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(r"(.*temp.*?)[ _]([cf])", re.IGNORECASE)
_YEAR_NAME = re.compile(r"(.* )?(years?|yr|wy|by|season|wateryear|broodyear)|year .*")
_DATE_NAME = re.compile(r"(.* )?(date|datetime|timestamp)( .*)?|time")


@dataclass(frozen=True)
class Header:
    text: str
    name: str  # without unit and footnote marks
    unit_text: str = ""

    def unit(self, like: Unit | None = None) -> Unit | None:
        return unit_in_file(self.unit_text, like) if self.unit_text else None

    def with_unit(self, text: str) -> Header:
        text = text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text
        return replace(self, unit_text=text) if text and not self.unit_text else self

    @property
    def words(self) -> str:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))

    @property
    def names_year(self) -> bool:
        return _YEAR_NAME.fullmatch(self.words) is not None

    @property
    def names_date(self) -> bool:
        return _DATE_NAME.fullmatch(self.words) is not None

    @property
    def holds_serials(self) -> bool:
        """Whether a number beneath it could be a spreadsheet's count of days."""
        return self.names_date or self.words == "day"

    @property
    def names_water_year(self) -> bool:
        return re.search(r"\b(wy|water ?(year|yr))\b", self.words) is not None


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    if len(text) > 300:
        return Header(text, text)
    bare = re.sub(r"\s+(?:\d{1,2}|[a-z])/(?=\s|$)|[*†‡§]+", "", text).strip() or text
    if found := _BRACKETED.fullmatch(bare):
        inside, rest = (found[2] or found[3] or "").strip(), found[4]
        footnote = re.fullmatch(r"\d\d?|[a-e]", inside) and found[2] not in ("1", "d")
        if not footnote and (found[2] is not None or unit_in_file(inside)):
            return Header(text, unmarked(found[1] + rest), inside)
        if not footnote and not rest.strip():
            before = parse_header(found[1])  # a logger's `Temp, °F (serial number)`
            return (
                Header(text, before.name, before.unit_text or inside)
                if ":" in inside
                else Header(text, found[1], inside)
            )
    if found := _TRAILING_UNIT.fullmatch(bare) or _TEMPERATURE.fullmatch(bare):
        return Header(text, found[1], found[2])
    if found := re.fullmatch(r"(?:X_|\d+_)?(\d{5})(?:_\d{5})?", bare):
        return Header(text, bare, USGS_UNITS.get(found[1], "") if "_" in bare else "")
    return Header(text, unmarked(bare))


def simplified(text: str) -> str:
    """For matching: only the letters and digits, in lower case, and the signs that belong to numbers."""
    plain = unicodedata.normalize("NFKD", text[:400]).casefold()
    return "".join(re.findall(r"[^\W_]|(?<=\d)\.(?=\d)|^-|[+<>%=]", plain)) or plain


def matches(wanted: str, headers: Sequence[Header]) -> list[int]:
    """The columns that fit a name best: as written, or else loosely, or else without units and marks."""
    whole, name = simplified(wanted), simplified(parse_header(wanted).name)
    asked = parse_header(wanted)
    tests = (
        lambda header: header.text == wanted,
        lambda header: simplified(header.text) == whole,
        lambda header: simplified(header.name) == whole,
        lambda header: simplified(header.name) == name and _same_remark(header, asked),
    )
    for test in tests:
        if found := [place for place, header in enumerate(headers) if header.text and test(header)]:
            return found
    return []


def _same_remark(header: Header, asked: Header) -> bool:
    """`flow (cfs)` finds `flow [m3/s]`, but `temperature (max)` does not find `temperature (min)`."""
    if not asked.unit_text:
        return True
    wanted, given = asked.unit(), header.unit()
    return wanted is not None and (not header.unit_text or (given is not None and given.fits(wanted)))
