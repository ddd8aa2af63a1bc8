"""What the command says on stderr: errors, warnings and notes. Results alone go to stdout."""

from __future__ import annotations

import _thread
import codecs
import errno
import io
import re
import shlex
import signal
import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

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
    "│": "|",
    "├": "+",
    "└": "`",
    "─": "-",
}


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

    with warnings.catch_warnings(), _insistent_interrupts():
        warnings.simplefilter("always", LifecycleWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _insistent_interrupts() -> Iterator[None]:
    """Python drops a Ctrl-C that lands in a finaliser, of which h5py runs many. Send it again."""
    usual, timers = sys.unraisablehook, []

    def dropped(unraisable: sys.UnraisableHookArgs) -> None:
        if unraisable.exc_type is not KeyboardInterrupt:
            usual(unraisable)
            return
        timers.append(threading.Timer(0.02, _thread.interrupt_main))  # at once, it would land in this hook
        timers[-1].start()

    sys.unraisablehook = dropped
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for timer in timers:
            timer.cancel()


@contextmanager
def abrupt_interrupts() -> Iterator[None]:
    """Let Ctrl-C end the process at once, inside a long C call that Python cannot interrupt."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def note(text: str) -> None:
    with suppress(OSError):  # with stderr closed there is nobody to tell
        print(text, file=sys.stderr)


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument."""
    return error.errno == errno.EPIPE or (
        sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    )


def quoted(path: str) -> str:
    """As the user would type it. Windows' command prompt knows only double quotes."""
    if sys.platform == "win32":
        return path if re.fullmatch(r"[\w./\\:-]+", path) else f'"{path}"'
    return shlex.quote(path)


def report(error: LifecycleError) -> None:
    count = f"{len(error.faults)} faults. " * (len(error.faults) > 1)
    note(f"error: {error}" if not count else str(error))
    if error.code != "E900":
        note(f"\n{count}`lifecycle help {error.code}` says more.")


def _lookalike(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _LOOKALIKES.get(letter, bare or "?"), error.start + 1
