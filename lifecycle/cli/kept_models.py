"""Keeps a slow model as it was loaded, for the next command. It serves only while every file behind it is the same."""

import gc
import hashlib
import os
import pickle
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lifecycle
from lifecycle import bundled, disk_cache
from lifecycle.caching import no_collection, source_digest
from lifecycle.compiler.program import program_of, remember
from lifecycle.errors import LifecycleWarning, warn
from lifecycle.loading import load
from lifecycle.model.model import Model

_SLOW_SECONDS = 0.2
_SETTLED_SECONDS = 2  # Some file systems tell the time of a change no better.
_CODE = (".py", ".pyc", ".so", ".pyd")


def load_kept(source: str) -> Model:
    if not disk_cache.folder():
        return load(source)
    libraries = sys.version, np.__version__, pd.__version__, xr.__version__
    key = (
        source,
        os.getcwd(),
        os.path.expanduser("~"),
        str(bundled.GRAPHS),
        source_digest(lifecycle),
        libraries,
    )
    if stored := disk_cache.read(key):
        files, contents = pickle.loads(stored)
        if all(_state_of(path) == state for path, state in files.items()):
            return _unpacked(contents)
    began, clock = time.time(), time.process_time()
    with _files_read() as paths, _warnings_given() as given:
        model = load(source)
    is_slow = time.process_time() - clock > _SLOW_SECONDS
    if is_slow and all(isinstance(warning, LifecycleWarning) for warning in given):
        files = {path: _state_of(path) for path in paths}
        if all(_is_settled(path, began) for path in paths):
            program = program_of(model)
            with suppress(RecursionError):  # With operands first, only a deep expression can be too deep.
                contents = pickle.dumps((program.plan.nodes(), program, given), pickle.HIGHEST_PROTOCOL)
                disk_cache.write(key, lambda: pickle.dumps((files, contents)))
    return model


def _unpacked(contents: bytes) -> Model:
    with no_collection():
        _, program, given = pickle.loads(contents)
        gc.freeze()
    remember(program)
    for warning in given:
        warn(warning)
    return program.model


@contextmanager
def _files_read() -> Iterator[set[str]]:
    """Whichever reader opens them. A hook cannot be removed, so this is for a command's own process."""
    paths, listening = set[str](), True

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if listening and event in ("open", "lifecycle.sought") and not isinstance(arguments[0], int):
            path = os.fsdecode(arguments[0])
            if not path.endswith(_CODE) and not _is_a_cache(path):
                paths.add(path)

    sys.addaudithook(hook)
    try:
        yield paths
    finally:
        listening = False


def _is_a_cache(path: str) -> bool:
    return "__pycache__" in path or (path.endswith((".pickle", ".json")) and "pint" in path)


@contextmanager
def _warnings_given() -> Iterator[list[Any]]:
    given, show = [], warnings.showwarning

    def note(warning: Any, *more: Any, **keywords: Any) -> None:
        given.append(warning)
        show(warning, *more, **keywords)

    warnings.showwarning = note  # type: ignore[assignment]
    try:
        yield given
    finally:
        warnings.showwarning = show


def _state_of(path: str) -> tuple[str, str] | bool:
    """Where a file leads and what it holds; or, if it is no file that can be read, whether anything is there."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return os.path.realpath(path), hashlib.file_digest(file, "sha256").hexdigest()
    return os.path.exists(path)


def _is_settled(path: str, began: float) -> bool:
    """A file that changed while the model loaded may not hold what was read, and a pipe never does."""
    if not os.path.exists(path) or os.path.isdir(path):
        return True
    status = os.stat(path)
    return os.path.isfile(path) and max(status.st_mtime, status.st_ctime) < began - _SETTLED_SECONDS
