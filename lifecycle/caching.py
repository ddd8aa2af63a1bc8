"""Memoisation: a least-recently-used cache in which only threads that want the same thing wait; and a key for code."""

import gc
import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

Made = TypeVar("Made")


class Cache(Generic[Made]):
    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._slots: dict[Hashable, tuple[threading.Lock, list[Made]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self._most,)  # It travels empty.

    def get(
        self, key: Hashable, make: Callable[[], Made], suits: Callable[[Made], bool] = lambda _: True
    ) -> Made:
        """What is held under `key` if it `suits`, or else what `make` gives."""
        with self._lock:
            making, held = self._slots[key] = self._slots.pop(key, (threading.Lock(), []))
            if len(self._slots) > self._most:
                del self._slots[next(iter(self._slots))]
        with making:
            if not held or not suits(held[0]):
                held[:] = [make()]
            return held[0]

    def clear(self) -> None:
        with self._lock:
            self._slots.clear()


def source_digest(*packages: ModuleType) -> str:
    """Whatever the files' names, line endings, blank lines or lines of comment."""
    digests = []
    for file in (file for each in packages for file in Path(each.__path__[0]).rglob("[!.]*.py")):
        lines = [line for line in file.read_bytes().splitlines() if line.lstrip()[:1] not in (b"", b"#")]
        digests.append(hashlib.sha256(b"\n".join(lines)).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


@contextmanager
def no_collection() -> Iterator[None]:
    """Python's collector would go through a large graph's many new terms again and again, and free none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
