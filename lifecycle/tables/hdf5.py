"""Tries a netCDF-4 file in another process first: one wrong byte can make the HDF5 library loop for ever, or crash.

That process runs this file by itself, so it imports nothing of the package.
"""

import faulthandler
import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

_PROCESSOR_SECONDS, _CLOCK_SECONDS = 5, 120  # for each variable, and for the file
_CLOCK_MARGIN = 4  # where only the clock can be timed, which runs on while a process waits
_MOST_TEXTS = 1_000_000
_UNREADABLE = 65
_CANNOT_TRY = (1, 2)  # Python's own statuses, as when h5py is not on the other process's path


def require_sound(file: str | Path) -> None:
    """Raises OSError, as the library does for damage that it notices."""
    status = os.stat(file)
    if not _is_sound(os.path.abspath(file), status.st_size, status.st_mtime_ns):
        raise OSError("its list of contents is damaged")


@lru_cache(maxsize=64)
def _is_sound(path: str, *_version: int) -> bool:
    command = [sys.executable, "-P", __file__, path, str(_PROCESSOR_SECONDS)]
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_CLOCK_SECONDS)
    except subprocess.TimeoutExpired:
        return False
    except OSError:  # Python is embedded in another program.
        return True
    return done.returncode in (0, *_CANNOT_TRY) and b"Timeout (" not in done.stderr


def _allow(seconds: float) -> None:
    if hasattr(signal, "setitimer"):  # A busy machine or a slow disk does not run this timer down.
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    else:  # Windows. This watchdog needs no GIL, which HDF5 holds; it says "Timeout", and exits with 1.
        faulthandler.dump_traceback_later(seconds * _CLOCK_MARGIN, exit=True)


def _read(item: Any) -> None:
    """Faults that raise an error are left for the real reading to report."""
    for key in item.attrs:
        with suppress(Exception):
            item.attrs[key]
    with suppress(Exception):
        if item.dtype.kind == "O" and item.size <= _MOST_TEXTS:
            item[()]


def _try(path: str, seconds: float) -> int:
    import h5py

    def visit(_name: str, item: Any) -> None:
        _allow(seconds)
        _read(item)

    _allow(seconds)
    try:
        with open(path, "rb") as stream, h5py.File(stream) as file:
            _read(file)
            with suppress(Exception):
                file.visititems(visit)
    except Exception:
        return _UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(_try(sys.argv[1], float(sys.argv[2])))
