"""Worker processes. A graph is never read or run in the server's own, so an endless one can always be stopped."""

from __future__ import annotations

import asyncio
import gc
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from lifecycle.errors import LifecycleError

# Typing must not wait for a run, nor a slider for a study.
LANES = {
    "typing": ("language", "faults", "outline", "edit", "proposal", "preview", "columns"),
    "running": ("run",),
    "slow": ("review", "study", "export"),
}
_WARM_UP = {
    "typing": "lifecycle.editor.tasks",
    "running": "lifecycle.editor.curves",
    "slow": "lifecycle.editor.tasks",
}
_PATIENCE = 0.1  # seconds between looks at whether the page still waits


class Abandoned(Exception):
    """The page no longer waits for the answer."""


class Worker:
    """Does one task at a time. A task that is abandoned ends the process, and a new one takes its place."""

    def __init__(self, lane: str) -> None:
        self.lane = lane
        self.progress: tuple[int, int] | None = None
        self._turn = asyncio.Lock()
        self._process: Any = None

    def start(self) -> None:
        if self._process is not None and self._process.is_alive():
            return
        self.stop()
        context = multiprocessing.get_context("spawn")
        self._scratch = tempfile.TemporaryDirectory(prefix="lifecycle-", ignore_cleanup_errors=True)
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(theirs, self.lane, self._scratch.name), daemon=True
        )
        self._process.start()
        theirs.close()

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._scratch.cleanup()
            self._process = None

    async def do(self, task: str, arguments: dict[str, Any], gone: Callable[[], Awaitable[bool]]) -> Any:
        async with self._turn:
            if await gone():
                raise Abandoned
            self.start()
            try:
                kind, answer = await self._answer(task, arguments, gone)
            except (EOFError, OSError):
                self.stop()
                remedy = "It may have run out of memory. Try fewer steps or labels. Your text is safe."
                raise LifecycleError("E923", "The process that ran the graph has ended.", remedy) from None
            except BaseException as error:
                self.stop()
                if isinstance(error, Abandoned):
                    self.start()
                raise
            finally:
                self.progress = None
        if kind == "fault":
            raise LifecycleError(*answer)
        return answer

    async def _answer(
        self, task: str, arguments: dict[str, Any], gone: Callable[[], Awaitable[bool]]
    ) -> tuple[str, Any]:
        await asyncio.to_thread(self._pipe.send, (task, arguments))
        while True:
            if await asyncio.to_thread(self._pipe.poll, _PATIENCE):
                kind, answer = self._pipe.recv()
                if kind != "progress":
                    return kind, answer
                self.progress = answer
            if await gone():
                raise Abandoned


def _serve(pipe: Any, lane: str, scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to answer.
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with_the_server, args=(scratch,), daemon=True).start()
    tasks, told = import_module("lifecycle.editor.tasks"), [0.0]
    import_module(_WARM_UP[lane])
    gc.freeze()  # The collector need not look through the libraries again at each keystroke.
    if lane == "slow" and sys.platform != "win32":
        os.nice(3)

    def progress(done: int, total: int) -> None:
        if time.monotonic() - told[0] > _PATIENCE:
            told[0] = time.monotonic()
            pipe.send(("progress", (int(done), int(total))))

    with suppress(EOFError, OSError):
        while True:
            task, arguments = pipe.recv()
            more = {"progress": progress} if task == "study" else {}
            pipe.send(_outcome(getattr(tasks, task), arguments | more))


def _outcome(task: Callable[..., Any], arguments: dict[str, Any]) -> tuple[str, Any]:
    try:
        return "done", task(**arguments)
    except LifecycleError as error:
        return "fault", (error.code, error.message, error.remedy, error.at)
    except MemoryError:
        return "fault", ("E923", "The computer ran out of memory.", "Try fewer steps or labels.")
    except OSError as error:
        return "fault", ("E906", f"{error.strerror or error}.", "Check the free space on the disk.")
    except Exception as error:
        traceback.print_exc()
        message = f"This is a bug in lifecycle, not a fault in your graph: {error!r}."
        return "fault", ("E923", message, "Your text is safe. Please report what the terminal shows.")


def _end_with_the_server(scratch: str) -> None:
    """A server that is killed cannot stop its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)
