"""Coded errors and warnings that point at the faulty term. `explanations/` describes each code."""

from __future__ import annotations

import difflib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep
_WIDEST_EXCERPT = 120
_MOST_FAULTS_SHOWN = 30


@dataclass(frozen=True)
class Position:
    """A term in a user's file. Lines and columns count from 1; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 1
    text: str = ""  # the whole line

    def __str__(self) -> str:
        return ":".join([self.file, *(str(part) for part in (self.line, self.column) if self.line and part)])

    def excerpt(self) -> list[str]:
        """The line with the term underlined, cut to fit a terminal."""
        if not self.text:
            return []
        start = max(self.column - 1, 0)
        cut = max(0, start - _WIDEST_EXCERPT // 2) if len(self.text) > _WIDEST_EXCERPT else 0
        shown = "".join(c if c.isprintable() else " " for c in self.text[cut : cut + _WIDEST_EXCERPT])
        if not self.column:
            return [shown]
        width = max(1, min(self.length, len(shown) - (start - cut)))
        return [shown, " " * (start - cut) + "^" * width]


class _Diagnostic(Exception):
    def __init__(self, code: str, message: str, remedy: str = "", at: Position | None = None) -> None:
        super().__init__(code, message, remedy, at)
        self.code, self.message, self.remedy, self.at = code, message, remedy, at

    @property
    def file(self) -> str | None:
        return self.at.file if self.at else None

    @property
    def line(self) -> int | None:
        return (self.at.line or None) if self.at else None

    @property
    def column(self) -> int | None:
        return (self.at.column or None) if self.at else None

    def describe(self) -> str:
        lines = [f"{self.at}: " * (self.at is not None) + f"{self.code} {self.message}"]
        lines += [f"    {line}" for line in (self.at.excerpt() if self.at else [])]
        return "\n".join(lines + [f"  {self.remedy}"] * bool(self.remedy))

    def __str__(self) -> str:
        return self.describe()


class LifecycleError(_Diagnostic):
    """A fault in a user's input. When several were found, it is the first and `faults` holds them all."""

    others: tuple[LifecycleError, ...] = ()

    @property
    def faults(self) -> tuple[LifecycleError, ...]:
        return (self, *self.others)

    def __str__(self) -> str:
        parts = [fault.describe() for fault in self.faults[:_MOST_FAULTS_SHOWN]]
        if len(self.faults) > _MOST_FAULTS_SHOWN:
            parts.append(f"... and {len(self.faults) - _MOST_FAULTS_SHOWN} more.")
        return "\n\n".join(parts)

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows: the user's own line and the fault, without the package's frames."""
        import traceback

        frames = traceback.extract_tb(self.__traceback__)
        theirs = list(takewhile(lambda frame: not frame.filename.startswith(_PACKAGE), frames))
        calls = [f"line {frame.lineno}: {frame.line}" for frame in theirs[-1:] if frame.line]
        return [*calls, f"LifecycleError: {self}"]


class LifecycleWarning(_Diagnostic, UserWarning):
    """Something that was computed as written but deserves a look."""


class AlreadyReported(Exception):
    """Something depends on an entry whose fault has been reported."""


def warn(warning: LifecycleWarning) -> None:
    """Issue a warning from the user's own line, not from ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


class Faults:
    """Collects errors, so that one attempt reports them all."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str, Position | None], LifecycleError] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, error: LifecycleError) -> None:
        for fault in error.faults:
            self._found.setdefault((fault.code, fault.message, fault.at), fault)

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except LifecycleError as error:
            self.add(error)

    def raise_all(self) -> None:
        """Raise one error that holds every fault, in the order of their lines."""
        if self._found:
            found = sorted(self._found.values(), key=lambda f: (f.file or "", f.line or 0, f.column or 0))
            first, *others = (LifecycleError(f.code, f.message, f.remedy, f.at) for f in found)
            first.others = tuple(others)
            raise first


@contextmanager
def located(at: Position | None) -> Iterator[None]:
    """Give a position to an error raised inside that has none."""
    try:
        yield
    except LifecycleError as error:
        error.at = error.at or at
        raise


def listing(items: Iterable[Any], most: int = 12, last: str = "and") -> str:
    """`a, b and c`, cut short when there are many."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} {last} {len(texts) - most} more"
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for a misspelt word: the nearest known one, or else `otherwise`, or else the choices."""
    choices: Sequence[str] = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower()[:200], by_lower_case, n=1, cutoff=0.65)
    if nearest:
        return f"Did you mean `{by_lower_case[nearest[0]]}`?"
    if otherwise or not choices:
        return otherwise or "There are none to choose from."
    return f"Choose from {listing((f'`{choice}`' for choice in choices), last='or')}."
