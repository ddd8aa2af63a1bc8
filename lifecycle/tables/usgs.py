"""The units of USGS parameter codes."""

from __future__ import annotations

import re

from lifecycle.tables.sheet import Sheet

# The usual codes of NWIS's list for time series. A file's own comments describe any other.
_CODES = {
    "degC": "00010 00020",
    "degF": "00011 00021",
    "inch": "00045",
    "percent": "00052 72120 72121",
    "acre": "00053",
    "AF": "00054 72272",
    "TAF": "72036",
    "million gal": "72022",
    "million ft^3": "72023",
    "cfs": "00060 00061 72137",
    "m^3/s": "30208 30209 99060",
    "ft^3/day": "72243",
    "gal/minute": "00058 00059 50042",
    "million gal/day": "50051",
    "ft": "00062 00064 00065 62614 62615 62619 62620 63158 63160 72019 72020",
    "m": "00072 30207 62616 62617 99065",
    "ft/s": "00055 72254 72255",
    "m/s": "72149",
    "NTU": "00076",
    "uS/cm": "00095",
    "mg/L": "00300",
    "ppt": "00480",
}
USGS_UNITS = {code: unit for unit, codes in _CODES.items() for code in codes.split()}


def code_in(header: str) -> str | None:
    """The parameter in `69928_00060_00003`, `69928_00060`, or `00060_Mean`."""
    found = re.fullmatch(r"(\d{5})_(?:Mean|Maximum|Minimum|Median|Sum|0000[1-8])", header)
    if found:
        return found[1]
    if found := re.fullmatch(r"X?\d+_(\d{5})(?:_\d{5})?|X_(?:.*?_)??(\d{5})(?:_\d{5})?", header[:200]):
        return found[1] or found[2]
    return None


def description_of(code: str, sheet: Sheet) -> str:
    """What a comment such as `#  69928  00060  00003  Discharge, cubic feet per second (Mean)` says."""
    described = re.compile(rf"#[\s\d]*\s{code}\s[\s\d-]*([A-Za-z].*)")
    comments = ((sheet.separator or " ").join(row) for _, row in sheet.rows() if row and row[0][:1] == "#")
    return next((found[1].strip() for text in comments if (found := described.match(text[:400]))), "")
