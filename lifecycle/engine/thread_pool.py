"""A thread pool. Its threads wait a moment for more work, since starting one can take as long as its share.

They are daemons, unlike those of `concurrent.futures`, so that one inside machine code cannot hold up Ctrl-C.
"""

import os
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue

_LINGER_SECONDS = 1.0

_Job = tuple[Callable[[], None], threading.Event]
_idle: list[SimpleQueue[_Job]] = []  # Its `pop` and `remove` are atomic: whoever takes an inbox out owns it.

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def start(work: Callable[[], None]) -> threading.Event:
    """Runs `work` on another thread. The event is set when it has ended."""
    ended = threading.Event()
    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        threading.Thread(target=_serve, args=[inbox], daemon=True).start()
    inbox.put((work, ended))
    return ended


def _serve(inbox: SimpleQueue[_Job]) -> None:
    while job := _next_job(inbox):
        work, ended = job
        try:
            work()
            del job, work  # They hold a run's arrays.
            _idle.append(inbox)
        finally:
            ended.set()


def _next_job(inbox: SimpleQueue[_Job]) -> _Job | None:
    try:
        return inbox.get(timeout=_LINGER_SECONDS)
    except Empty:
        try:
            _idle.remove(inbox)
        except ValueError:  # It has just been taken, so a job is on its way.
            return inbox.get()
        return None
