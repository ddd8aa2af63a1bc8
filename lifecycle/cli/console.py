"""What the command says on stderr: errors, warnings, notes and progress. Results alone go to stdout."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from lifecycle.errors import LifecycleError, LifecycleWarning

_LOOKALIKES = {
    "…": "...",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "→": "->",
    "≤": "<=",
    "≥": ">=",
    "°": "deg",
}
_QUIET_SECONDS = 1.5
_LOG_SECONDS = 5


@contextmanager
def attached() -> Iterator[None]:
    """Print each warning once and without Python's trimmings, and survive a console that lacks a letter."""
    codecs.register_error("lookalike", _lookalike)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lookalike")
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            note(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", LifecycleWarning)
        warnings.showwarning = show
        yield


def note(text: str) -> None:
    with suppress(OSError):  # with stderr closed there is nobody to tell
        print(f"{_wipe()}{text}", file=sys.stderr)


def report(error: LifecycleError) -> None:
    count = f"{len(error.faults)} faults. " * (len(error.faults) > 1)
    note(f"error: {error}" if not count else str(error))
    if error.code != "E900":
        note(f"\n{count}`lifecycle help {error.code}` says more.")


class Progress:
    """A `progress=` callback. Silent for short work; then a terminal gets a bar, and a log a few lines."""

    def __init__(self, doing: str = "Running") -> None:
        self._doing, self._started, self._shown = doing, monotonic(), False
        self._due = self._started + _QUIET_SECONDS

    def __call__(self, done: int, total: int) -> None:
        now, finished, terminal = monotonic(), done >= total, sys.stderr.isatty()
        if (finished and not self._shown) or (not finished and now < self._due):
            return
        self._shown, self._due = not finished, now + (0.1 if terminal else _LOG_SECONDS)
        share = min(done / total, 1) if total else 1
        left = f", about {(now - self._started) * (1 / share - 1):,.0f} s left" if 0 < share < 1 else ""
        line = f"{share:.0%} ({done:,} of {total:,}{left})"
        if not terminal:
            note(f"{self._doing}: {line}")
        else:
            bar = f"{self._doing} [{'#' * int(share * 20):<20}] {line}"[:79]
            print(_wipe() + bar * (not finished), end="", file=sys.stderr, flush=True)


def _wipe() -> str:
    """Clears any progress bar. Old Windows consoles know no escape codes."""
    return f"\r{' ' * 79}\r" if sys.stderr.isatty() else ""


def _lookalike(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _LOOKALIKES.get(letter, bare or "?"), error.start + 1
