"""Splits scenarios into short calls over threads, between which progress is shown and Ctrl-C is heard."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from lifecycle.engine import thread_pool
from lifecycle.engine.options import Progress
from lifecycle.plan.nodes import Array

_QUIET_SECONDS, _WAIT_SECONDS = 1.0, 0.1
_PAGE_CELLS, _LARGE_CELLS = 512, 2**18  # float64 in a page of memory, and in a huge page


@contextmanager
def reporter(
    progress: Progress, what: str = "scenarios", remark: Callable[[], str] = str
) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total). `True` writes a line to stderr, once the work has proved long."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda done, total: None
        return
    due, shown = time.monotonic() + _QUIET_SECONDS, 0
    in_place = sys.stderr.isatty() or "ipykernel" in sys.modules

    def show(done: int, total: int) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            line = f"{done:,} of {total:,} {what}{remark()}".ljust(shown * in_place)
            due, shown = time.monotonic() + (0.2 if in_place else 10), len(line)
            print(line, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown and in_place:
            print(" " * max(60, shown), end="\r", file=sys.stderr, flush=True)


def batch_size(count: int, most: int, threads: int) -> int:
    """Calls of equal size, as many for each thread, unless they would be too short to pay for a thread."""
    calls = threads * -(-count // (most * threads))
    size = max(-(-count // max(calls, 1)), most // 8, 1)
    return min(size + -size % 16, most)  # in whole vectors


def result_array(shape: tuple[int, ...], threads: int) -> Array:
    """An array for threads to fill. A large one starts on a cache line, so that no vector straddles two."""
    cells = math.prod(shape)
    if cells < _LARGE_CELLS:
        return np.empty(shape)
    room = np.empty(cells + 8)
    flat = room[-room.ctypes.data % 64 // 8 :][:cells]
    if threads > 1 and cells >= 8 * _LARGE_CELLS and shape[-1] < _LARGE_CELLS * threads:
        # The system clears a page when it is first written. Threads that share short rows would all reach
        # the same huge page at once, and each clear it; so each first writes to pages of its own.
        pages = flat[::_PAGE_CELLS]
        share = -(-len(pages) // threads)
        in_batches(lambda start, stop: np.copyto(pages[start:stop], 0.0), len(pages), share, threads, False)
    return flat.reshape(shape)


def in_batches(
    work: Callable[[int, int], None],
    count: int,
    batch: int,
    threads: int,
    progress: Progress,
    long_calls: bool = False,
) -> None:
    """Call `work(start, stop)` until all of `count` scenarios are done.

    Ctrl-C cannot reach into machine code. So `long_calls` are all made by other threads, and an interrupt
    leaves them to finish by themselves.
    """
    if 0 < count <= batch and not (progress or long_calls):
        return work(0, count)
    starts, lock = iter(range(0, count, batch)), threading.Lock()
    errors: list[BaseException] = []
    done = 0

    def drain(report: Callable[[int, int], None]) -> None:
        nonlocal done
        try:
            while not errors:
                with lock:
                    start = next(starts, None)
                if start is None:
                    return
                work(start, min(start + batch, count))
                with lock:
                    done += min(batch, count - start)
                report(done, count)
        except BaseException as error:
            errors.append(error)

    with reporter(progress) as report:
        more = min(threads, -(-count // batch)) - (not long_calls)
        try:
            endings = [thread_pool.start(lambda: drain(lambda *_: None)) for _ in range(more)]
            if not long_calls:
                drain(report)
            for ended in endings:
                while not ended.is_set():
                    ended.wait(_WAIT_SECONDS)
                    if long_calls and done < count:
                        report(done, count)
        except BaseException as error:
            errors.append(error)
        if errors:
            raise errors[0]
        if more > 0:
            report(count, count)
