"""A run's Zarr store on disk.

Each file appears whole or not at all, and a chunk is done once all of its files are there, so a run may stop
anywhere. Chunks are not compressed: results hardly shrink, and a file's size then shows that it is whole.
Beside the arrays, `.lifecycle/` holds the run's record, its writer's lock and each chunk's flags.
"""

from __future__ import annotations

import errno
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.prepare import Prepared
from lifecycle.engine.scale.chunks import FLAGGED, Chunks, dtype_of
from lifecycle.engine.scale.marks import Marks, marks_of
from lifecycle.errors import LifecycleError, Position
from lifecycle.tables.atomic import drafting

STORE_FORMAT = 1
ROOT_METADATA = "zarr.json"
_OWN = ".lifecycle"
_RECORD, _LOCK, _MARKS, _SCRATCH = (f"{_OWN}/{name}" for name in ("run.json", "lock", "marks", "scratch"))
LAYOUT = f"{_OWN}/layout.json"  # the size of each file of labels or metadata
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # what a file browser leaves in an empty folder
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def hole_in(name: str) -> Any:
    """What a reader sees where a chunk is missing."""
    return True if name == FLAGGED else np.nan


@dataclass(frozen=True)
class Folder:
    path: Path  # absolute, for the workers
    shown: str  # as the user wrote it
    # A run's own, so that one that outlives its store cannot write in, or tidy, a new store in that place.
    scratch: str = field(default_factory=lambda: f"{_SCRATCH}/{secrets.token_hex(8)}")

    def error(self, code: str, message: str, remedy: str) -> LifecycleError:
        return LifecycleError(code, message, remedy, Position(self.shown))

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"The store could not be written: {error.strerror or error}."
            remedy = "What was finished is kept. Check that the disk has room, and that no other program has "
            remedy += "the store open; then repeat the run to carry on."
            raise self.error("E584", message, remedy) from None

    def record(self) -> dict[str, Any] | None:
        """None where a store may be started. Anything else that is not a store is refused."""
        with self.writing():
            if not self.path.exists():
                if not self.path.parent.is_dir():
                    message = f"There is no folder `{Path(self.shown).parent}`."
                    raise self.error("E581", message, "Create it, or choose another.")
                return None
            held = set(os.listdir(self.path)) - _LITTER if self.path.is_dir() else None
            if not (self.path / _RECORD).is_file():
                if held is not None and held <= {_OWN}:
                    return None
                message = "This is a file." if held is None else "This folder is not the store of a run."
                raise self.error("E581", message, "It was left as it is. Choose a new name.")
            text = (self.path / _RECORD).read_bytes()
        with suppress(ValueError, KeyError, TypeError):
            record = json.loads(text)
            if record["format_version"] > STORE_FORMAT:
                message = (
                    f"This store has format {record['format_version']}, from a later version of lifecycle."
                )
                raise self.error("E582", message, "Update lifecycle, or choose a new name.")
            counted = all(type(length) is int and length > 0 for length in record["block"])
            parts = record["run"], record.get("computation", {})
            if (
                counted
                and all(isinstance(part, dict) for part in parts)
                and {"id", "lifecycle_version"} <= set(record)
            ):
                return record
        raise self.error(
            "E581", f"The store's `{_RECORD}` is damaged.", "Choose a new name, or delete the store."
        )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system holds the lock, and frees it when this process ends, however it ends."""
        import locket

        lock = locket.lock_file(str(self.path / _LOCK), timeout=0)
        with self.writing():
            (self.path / _OWN).mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except locket.LockError:
                remedy = "Wait for it, or stop it and repeat this run to carry on."
                raise self.error("E583", "Another run is writing to this store.", remedy) from None
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                message = "This disk has no file locks, so a second writer could not be kept out."
                raise self.error("E584", message, "Choose another disk, or have `flock` enabled.") from None
        try:
            with self.writing():
                shutil.rmtree(self.path / _SCRATCH, ignore_errors=True)
                (self.path / self.scratch).mkdir(parents=True)
            yield
        finally:
            shutil.rmtree(self.path / self.scratch, ignore_errors=True)
            lock.release()

    def put(self, key: str, contents: Any) -> None:
        target = self.path / key
        with self.writing(), drafting(target, self.path / self.scratch / secrets.token_hex(8)) as draft:
            draft.write_bytes(contents)
            target.parent.mkdir(parents=True, exist_ok=True)

    def start(self, record: Mapping[str, Any]) -> None:
        self.put(_RECORD, json.dumps(record, indent=2).encode() + b"\n")


@dataclass(frozen=True)
class ZarrStore:
    folder: Folder
    id: str  # of this store, and not of a later one in the same place
    chunks: Chunks
    shapes: Mapping[str, tuple[int, ...]]  # of each result in one scenario, `flagged` last

    def is_here(self) -> bool:
        """A worker may not share the disk, or may outlive its run."""
        try:
            return bool(json.loads((self.folder.path / _RECORD).read_bytes())["id"] == self.id)
        except (OSError, ValueError, KeyError):
            return False

    def file_bytes(self, name: str) -> int:
        return math.prod(self.shapes[name]) * math.prod(self.chunks.block) * dtype_of(name).itemsize

    def _key(self, name: str, place: Sequence[int]) -> str:
        return f"{name}/" + ".".join(["c", *"0" * len(self.shapes[name]), *map(str, place)])

    def _has(self, name: str, place: Sequence[int]) -> bool:
        try:
            return os.stat(self.folder.path / self._key(name, place)).st_size == self.file_bytes(name)
        except OSError:
            return False

    def missing(self) -> list[int]:
        damaged = {number for number, marks in self.marks().items() if not marks}
        return [
            number
            for number, place in enumerate(map(self.chunks.place, range(len(self.chunks))))
            if number in damaged or not all(self._has(name, place) for name in self.shapes)
        ]

    def run_chunk(self, prepared: Prepared, number: int) -> tuple[Marks, Mapping[str, NDArray[Any]] | None]:
        """Gives its flags, and also its results if they cannot be written from here."""
        place = self.chunks.place(number)
        cells = self.chunks.cells(place)
        batch = prepared(cells=cells)
        arrays, marks = self.chunks.arrays(batch, place), marks_of(batch, cells.start)
        if not self.is_here():
            return marks, arrays
        self.write(number, arrays, marks)
        return marks, None

    def write(self, number: int, arrays: Mapping[str, NDArray[Any]], marks: Marks) -> None:
        """`flagged` comes last, so it marks the chunk's scenarios until all of their results are there."""
        place = self.chunks.place(number)
        if marks:
            self.folder.put(f"{_MARKS}/{number}.json", json.dumps(marks).encode())
        for name, shape in self.shapes.items():
            if not self._has(name, place):
                whole = array = arrays[name]
                if array.shape != (*shape, *self.chunks.block):  # Zarr stores a short chunk at full size
                    whole = np.full((*shape, *self.chunks.block), hole_in(name))
                    whole[tuple(map(slice, array.shape))] = array
                self.folder.put(self._key(name, place), np.ascontiguousarray(whole, dtype_of(name)).data)

    def read(self, name: str, place: Sequence[int]) -> NDArray[Any]:
        """Unlike Zarr's own reader, this refuses to pass off a lost chunk as missing values."""
        if not (self.is_here() and self._has(name, place)):
            message = (
                f"A chunk of `{name}` cannot be read: the store has changed, or this machine cannot see it."
            )
            remedy = (
                "Repeat the run. If workers do not share its disk, use `xarray.open_zarr(path, chunks=None)`."
            )
            raise self.folder.error("E585", message, remedy)
        whole = np.fromfile(self.folder.path / self._key(name, place), dtype_of(name))
        whole = whole.reshape((*self.shapes[name], *self.chunks.block))
        return whole[tuple(map(slice, (*self.shapes[name], *self.chunks.extent(place))))]

    def marks(self) -> dict[int, Marks]:
        """Of each chunk that has flags; empty where its file is damaged."""
        found: dict[int, Marks] = {}
        for file in (self.folder.path / _MARKS).glob("*.json"):
            if file.stem.isdecimal():  # macOS leaves `._0.json` on shared disks
                found[int(file.stem)] = {}
                with suppress(OSError, ValueError):
                    found[int(file.stem)] = json.loads(file.read_bytes())
        return found
