"""The keywords that `run` and every analysis share."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from lifecycle.errors import LifecycleError, suggest

BACKENDS = ("native", "numpy")
MOST_THREADS = 1024

Progress = bool | Callable[[int, int], None]


@dataclass(frozen=True)
class Options:
    scenario: str | Sequence[str] | None = None
    time: Mapping[str, Any] | None = None
    strict: bool = False
    threads: int | None = None
    backend: str = "native"
    progress: Progress = False

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> Options:
        known = [option.name for option in fields(Options)]
        for name in keywords:
            if name not in known:
                raise LifecycleError("E505", f"There is no option `{name}`.", suggest(name, known))
        return Options(**{name: value for name, value in keywords.items() if value is not None})

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise LifecycleError(
                "E505", f"There is no back end `{self.backend}`.", suggest(str(self.backend), BACKENDS)
            )
        if self.threads is not None and not (
            isinstance(self.threads, Integral) and 1 <= self.threads <= MOST_THREADS
        ):
            remedy = f"Give a whole number from 1 to {MOST_THREADS}, or leave it out to use every core."
            raise LifecycleError("E505", f"`threads` cannot be {self.threads!r}.", remedy)
        if self.time is not None and not isinstance(self.time, Mapping):
            raise LifecycleError("E505", "`time` must be a mapping.", 'Write `time={"last": 2030}`.')

    @property
    def thread_count(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1
