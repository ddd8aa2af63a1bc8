"""Numbers as people type them: grouped, with decimal commas, footnote marks or a unit beside them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.quantities import Unit
from lifecycle.tables.cells import AGENCY_CODES, Column, is_missing, short, unmarked
from lifecycle.tables.sentinels import code_remedy, suspect_code, without_codes

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<money>\$?) ?(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)"
    r"(?P<power>[eE][-+]?\d+)? ?(?P<tail>[^\d\s].*)?",
    re.ASCII,
)
_PLAIN = re.compile(r"-?(?:\d+|\d+\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d{3})", re.ASCII)
_WITH_POINT = re.compile(r"-?\d+\.\d+", re.ASCII)
_WITH_COMMA = re.compile(r"-?\d+,\d+", re.ASCII)
_POWER_OF_TEN = re.compile("(?<![\\d.,])10[⁰¹²³⁴-⁹⁻]")  # which is no footnote
_SHAPES = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_WHICH_MARK = 'Say which mark is the decimal one: `decimal: "."` or `decimal: ","`.'


@dataclass(frozen=True)
class NumberStyle:
    """What the user says of a file's numbers, and what the rest of the file shows."""

    decimal: str | None = None
    missing: tuple[str, ...] | None = None
    marks_elsewhere: frozenset[str] = frozenset()
    separator: str = ","

    @property
    def codes(self) -> list[float]:
        """The numbers among `missing`."""
        return [number for text in self.missing or () if (number := plain_number(text, ".")) is not None]

    def says_missing(self, text: str) -> bool:
        return is_missing(text) or text.casefold() in (self.missing or ())


class _Numeral(NamedTuple):
    readings: dict[str, float]  # under each decimal mark that makes a number of it
    beside: str  # a unit or a flag

    @property
    def is_unsure(self) -> bool:
        return len(set(self.readings.values())) > 1

    def under(self, mark: str | None) -> float:
        return self.readings[mark] if mark in self.readings else next(iter(self.readings.values()))


def _numeral(text: str) -> _Numeral | None:
    if len(text) > 100 or _POWER_OF_TEN.search(text):
        return None
    text = text.replace("−", "-").replace("–", "-")
    found = _NUMBER.fullmatch(unmarked(text))
    if found and found["tail"] and text[-1] in "²³":  # m³ has no footnote
        found = _NUMBER.fullmatch(text)
    if not found:
        return None
    sign, money, digits, power, tail = found.groups("")
    digits = digits.replace(" ", "").replace("'", "").replace("’", "")
    if power and digits.count(".") + digits.count(",") == 1:
        marks = [mark for mark in _SHAPES if mark in digits]
    else:
        marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(digits)]
    pointed = {".": digits.replace(",", ""), ",": digits.replace(".", "").replace(",", ".")}
    readings = {mark: float(sign + pointed[mark] + power) for mark in marks}
    return _Numeral(readings, money + tail) if readings else None


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks that some of these cells could not be read without."""
    numerals = (found for found in map(_numeral, texts) if found and found.beside in ("", "$"))
    return frozenset(mark for found in numerals if len(found.readings) == 1 for mark in found.readings)


def plain_number(text: str, decimal: str | None = None) -> float | None:
    """A cell's number, if it has no unit and only one reading."""
    found = _numeral(text)
    return None if not found or found.beside or (found.is_unsure and not decimal) else found.under(decimal)


def read_numbers(
    column: Column, style: NumberStyle, unit: Unit | None = None, lenient: bool = False
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The number in each of the column's texts, and the words beside those that have some.

    With `lenient`, other text gives NaN, for the caller to keep as text.
    """
    values = [math.nan] * len(column.texts)
    odd: dict[int, _Numeral] = {}  # those that wait for the column's decimal mark
    witnesses: dict[str, list[str]] = {".": [], ",": []}
    points, commas = witnesses.values()
    coded = []
    for place, text in enumerate(column.texts):
        if points and style.decimal != "," and _WITH_POINT.fullmatch(text):
            values[place] = float(text)
        elif _PLAIN.fullmatch(text):
            values[place] = float(text)
            if not points and "." in text:
                points.append(text)
        elif style.says_missing(text) or style.says_missing(unmarked(text)):
            continue
        elif len(commas) > 1 and _WITH_COMMA.fullmatch(text):
            values[place] = float(text.replace(",", "."))
        elif found := _numeral(text):
            odd[place] = found
            if len(found.readings) == 1:
                witnesses[next(iter(found.readings))].append(text)
        elif text.lower() in AGENCY_CODES and not lenient:
            coded.append(text)
        elif not lenient:
            raise not_a_number(column, text)
    unsure = [column.texts[place] for place, found in odd.items() if found.is_unsure]
    decimal = style.decimal or _decimal_mark(column, style, unit, points, commas, unsure)
    if decimal == "." and commas:
        raise column.fault("E622", commas[0], "has a decimal comma", "Correct the cell, or `decimal`.")
    for place, found in odd.items():
        values[place] = found.under(decimal)
    numbers = np.array(values, dtype=np.float64)
    if np.isinf(numbers).any():
        raise not_a_number(column, column.texts[int(np.argmax(np.isinf(numbers)))])
    if unsure and not style.decimal and (decimal == "," or style.separator == ";"):
        _refuse_lone_fraction(column, numbers, unsure)
    if coded:
        fault = column.fault("W620", coded[0], "is an agency's code for no reading, so it is missing", "")
        remedy = f"To accept it: `missing: [{', '.join(coded)}]`."
        warn(LifecycleWarning("W620", fault.message, remedy, fault.at))
    if style.missing is not None:
        numbers = without_codes(numbers, style.codes)
    elif not lenient and (suspect := suspect_code(numbers, unit)) is not None:
        remedy = code_remedy(numbers[suspect])
        raise column.fault("E623", column.texts[suspect], "looks like a code for missing", remedy)
    return numbers, {place: found.beside for place, found in odd.items() if found.beside}


def not_a_number(column: Column, text: str) -> LifecycleError:
    remedy = f'Correct the cell or, if it means no value, say `missing: "{text[:40]}"`.'
    return column.fault("E620", text, "is not a number", remedy)


def _decimal_mark(
    column: Column,
    style: NumberStyle,
    unit: Unit | None,
    points: list[str],
    commas: list[str],
    unsure: list[str],
) -> str:
    if points and commas:
        problem = f"has a decimal comma, but {short(points[0])} has a decimal point"
        raise column.fault("E622", commas[0], problem, _WHICH_MARK)
    # One mistyped 1,23 among many like 1,234 must not divide them all by a thousand.
    lone = (
        len(commas) == 1 and len(unsure) > 1 and "," not in style.marks_elsewhere and style.separator != ";"
    )
    if commas and lone:
        raise column.fault(
            "E622", commas[0], f"has a decimal comma, but {short(unsure[0])} may not", _WHICH_MARK
        )
    if points or commas or not unsure:
        return "," if commas else "."
    with_comma = [text for text in unsure if "," in text]
    whole = unit is not None and unit.is_count and unit.scale == 1
    if len(style.marks_elsewhere) == 1 and (style.separator != "," or "." in style.marks_elsewhere):
        return next(iter(style.marks_elsewhere))
    if not with_comma and style.separator != ";" and "," not in style.marks_elsewhere:
        return "."
    if len(with_comma) == len(unsure) and "," not in style.marks_elsewhere:
        hundreds = any(re.fullmatch(r"[1-9]\d{2,}", text) for text in column.texts)
        if style.separator == "," or whole or (hundreds and style.separator != ";"):
            return "."
    if whole and not with_comma and "." not in style.marks_elsewhere:
        return ","
    raise _either(column, (with_comma or unsure)[0])


def _either(column: Column, text: str) -> LifecycleError:
    small, large = (re.sub("[.,]", mark, text) for mark in (".", ""))
    return column.fault(
        "E622", text, f"could be a fraction, {small}, or the whole number {large}", _WHICH_MARK
    )


def _refuse_lone_fraction(column: Column, numbers: NDArray[np.float64], unsure: list[str]) -> None:
    """587,167 among whole numbers in the thousands is hardly a decimal, whatever other columns use."""
    fractional = np.abs(numbers) % 1 > 0
    whole = numbers[np.abs(numbers) % 1 == 0]
    suspects = [column.texts[place] for place in np.flatnonzero(fractional)]
    if 0 < len(suspects) < len(whole) and set(suspects) <= set(unsure) and np.median(whole) >= 1000:
        raise _either(column, suspects[0])
