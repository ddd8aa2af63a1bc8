"""What one cell's text can be: missing, a number, a date, a label."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace
from itertools import compress, count

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, Position

_MISSING = re.compile(
    r"|[-–—_.?*…]+|#?n[ ./]?[ad]\.?|nan|nat|null|none|missing|m|unk(nown)?|blank|n/?[rs]|<na>|\\n|"
    r"not?[ _]?(data|value|(record|count|survey|report)(ed)?|estimated?|available|applicable|sampled?)",
    re.IGNORECASE,
)
# What USGS and CDEC print when a gauge gave no reading.
AGENCY_CODES = frozenset(["ice", "eqp", "ssn", "dis", "bkw", "mnt", "rat", "fld", "maint", "brt", "art"])
_INVISIBLE = re.compile("[\x00\x1a\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]|\x1b\\[[0-9;]*m")
_RAISED = "⁰¹²³⁴-⁹ᵃ-ᵛʰ-ʸª"
_FOOTNOTE = re.compile(
    rf"(?:\s*(?:[*†‡§{_RAISED}]|\[\^?\w{{1,2}}\]|\((?:\d{{1,2}}|[a-z])\))|\s+(?:\d{{1,2}}|[a-z])/|[a-z]/)+$"
)
_NUMERIC = re.compile(r"[\[(]?[-+−–<>~≈$]{0,2} ?\.?\d[\d.,' ’]*([eE][-+]?\d+)?[\])]? ?(%|[^\d\s]{1,6}|\d/)?")
_MOST_REMEMBERED = 100_000  # more than the days of any record; beyond it, looking up costs more than it saves


def tidy(text: str) -> str:
    """Without invisible characters, odd spaces and full-width forms."""
    if text.isascii() and text.isprintable():
        text = text.strip()
        if text[:1].isalnum():
            return text
    else:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
        text = re.sub("[\uff01-\uff5e]", lambda found: chr(ord(found[0]) - 0xFEE0), text)
        text = " ".join(text.split())
    if text[:2] in ("'=", "'+", "'-", "'@"):  # how spreadsheets are told that this is text
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') and len(text) > 2 else text


def unmarked(text: str) -> str:
    """Without footnote marks, or the brackets that mean provisional."""
    if len(text) > 300 or (text[:1].isalnum() and text[-1].isascii() and text[-1].isalnum()):
        return text
    text = _FOOTNOTE.sub("", re.sub(r"^[*†‡]+(?=\d)", "", text)) or text
    return text[1:-1].strip() if text[:1] + text[-1:] == "[]" else text


def is_missing(text: str) -> bool:
    return not text[:1].isdigit() and _MISSING.fullmatch(text) is not None


def is_numeric(text: str) -> bool:
    return len(text) < 60 and _NUMERIC.fullmatch(text) is not None


def same_number(text: str, known: Container[str]) -> str:
    """`101.0` as `101`, or the reverse, if that is known: a column of ids with a blank is often saved so."""
    spellings = (re.sub(r"(?<=\d)\.0+$", "", text), f"{text}.0")
    return next((spelling for spelling in spellings if spelling in known), text)


def short(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f"`{shown}{'...' * (len(text) > 60)}`"


class Numbering:
    """Gives each new text the next number, and one that it has met lately the number that it had."""

    def __init__(self) -> None:
        self._lately: defaultdict[str, int] = defaultdict(count().__next__)
        self._earlier: list[str] = []
        self._codes = array("i")

    def add(self, cells: Iterable[str]) -> None:
        all_differ = len(self._earlier) + len(self._lately) > 0.9 * len(self._codes)
        if all_differ and len(self._lately) > _MOST_REMEMBERED:
            self._earlier += self._lately
            self._lately.clear()
        self._codes.extend(map(self._lately.__getitem__, cells))

    @property
    def texts(self) -> list[str]:
        return [*self._earlier, *self._lately]

    @property
    def codes(self) -> NDArray[np.intp]:
        return np.asarray(self._codes)


@dataclass(frozen=True, eq=False)
class Column:
    """A column's texts and each row's place among them, so that a text that recurs is seldom read again."""

    name: str
    texts: list[str]
    codes: NDArray[np.intp]
    lines: NDArray[np.int64]
    locate: Callable[[int], tuple[str, Position]]
    day_offset: int = 0  # as its sheet's

    def only(self, rows: NDArray[np.bool_]) -> Column:
        if rows.all():
            return self
        used = np.bincount(self.codes[rows], minlength=len(self.texts)) > 0
        texts, codes = list(compress(self.texts, used.tolist())), np.cumsum(used)[self.codes[rows]] - 1
        return replace(self, texts=texts, codes=codes, lines=self.lines[rows])

    def rows_where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        return np.fromiter(map(test, self.texts), bool, len(self.texts))[self.codes]

    def rows_among(self, texts: set[str]) -> NDArray[np.bool_]:
        return self.rows_where(texts.__contains__) if texts else np.zeros(len(self.codes), bool)

    def fault(self, code: str, text: str, problem: str, remedy: str) -> LifecycleError:
        """An error at the first cell that holds `text`."""
        where, at = self.locate(int(self.lines[np.argmax(self.rows_among({text}))]))
        subject = short(text) if text else "The empty cell"
        return LifecycleError(code, f"{subject} under {short(self.name)} ({where}) {problem}.", remedy, at)
