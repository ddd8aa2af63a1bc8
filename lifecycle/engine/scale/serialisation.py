"""A function and the prepared models that it uses, packed so that a worker needs nothing but the package."""

from __future__ import annotations

import hashlib
import io
import pickle
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

import lifecycle
from lifecycle.compiler.program import Program
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.scale import code
from lifecycle.errors import LifecycleError
from lifecycle.version import __version__

_MOST_PROGRAMS = 16
_SOURCE = code.source_digest(lifecycle)  # all of it, since an analysis sends work of its own
_lock = threading.RLock()
_packed: WeakKeyDictionary[Program, tuple[str, bytes]] = WeakKeyDictionary()
_programs: dict[str, Program] = {}  # so that a process unpacks each once for many runs


class Parcel:
    """Calling it calls the function, which each process unpacks once. Machine code never travels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        stream = io.BytesIO()
        packer = _Packer(stream)
        packer.dump(function)
        self._version, self._contents = __version__, stream.getvalue()
        self._code, self._libraries = (code.EVALUATOR, _SOURCE), code.libraries()
        self._programs = dict(map(_pack, packer.programs))
        self._function: Callable[..., Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_function": None}

    def __sizeof__(self) -> int:
        return len(self._contents) + sum(map(len, self._programs.values()))

    def __call__(self, *arguments: Any) -> Any:
        with _lock:
            if self._function is None:
                self._function = self._unpacked()
        return self._function(*arguments)

    def _other_code(self) -> str | None:
        if self._version != __version__:
            return f"lifecycle {__version__}, but this run was started with {self._version}"
        if self._code != (code.EVALUATOR, _SOURCE):
            return f"a copy of lifecycle {__version__} with other code than this run was started with"
        if self._libraries != (own := code.libraries()):
            return f"{code.in_words(own)}, but this run was started with {code.in_words(self._libraries)}"
        return None

    def _unpacked(self) -> Callable[..., Any]:
        if other := self._other_code():
            remedy = "Install the same everywhere, and then restart the workers and your own session."
            raise LifecycleError("E591", f"A worker has {other}.", remedy)
        programs = self._programs

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, key: tuple[str, bool]) -> Any:
                token, whole = key
                program = _programs.get(token) or _remember(token, pickle.loads(programs[token])[1])
                return program if whole else program.model

        return Unpacker(io.BytesIO(self._contents)).load()


class _Packer(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.programs: list[Program] = []

    def persistent_id(self, item: Any) -> tuple[str, bool] | None:
        for program in self.programs:
            if item is program or item is program.model:
                return _pack(program)[0], item is program
        return None

    def reducer_override(self, item: Any) -> Any:
        if not isinstance(item, Prepared):
            return super().reducer_override(item)
        self.programs.append(item.program)
        # A task is one thread of a worker, and a fit's draws are already in the binding.
        options = replace(item.options, progress=False, threads=1, uncertainty=False)
        state = vars(item) | {"options": options, "tuned_for": item.tuned_for or item.sweep.size}
        return object.__new__, (Prepared,), state


def _pack(program: Program) -> tuple[str, bytes]:
    with _lock:
        if program not in _packed:
            # With operands first, pickle does not recurse down a long chain of edges.
            contents = pickle.dumps((program.plan.nodes(), program), pickle.HIGHEST_PROTOCOL)
            _packed[program] = hashlib.sha256(contents).hexdigest(), contents
            _remember(_packed[program][0], program)
        return _packed[program]


def _remember(token: str, program: Program) -> Program:
    if len(_programs) >= _MOST_PROGRAMS:
        del _programs[next(iter(_programs))]
    _programs[token] = program
    return program
