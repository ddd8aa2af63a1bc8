"""`run(out=...)`: fills a store chunk by chunk, carrying on from whatever an earlier run left there."""

from __future__ import annotations

import math
import os
import shutil
import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lifecycle import bundled
from lifecycle.engine.batches import in_batches, reporter
from lifecycle.engine.options import Progress
from lifecycle.engine.prepare import Prepared
from lifecycle.engine.scale.chunks import Chunks, result_shapes, scenario_bytes
from lifecycle.engine.scale.cluster import active_client, in_pieces
from lifecycle.engine.scale.identity import computation, differences, fingerprint, other_code, other_model
from lifecycle.engine.scale.lazy import read_lazily
from lifecycle.engine.scale.marks import FAULTS, Marks, report_marks
from lifecycle.engine.scale.metadata import finish, is_finished, lay_out
from lifecycle.engine.scale.store import STORE_FORMAT, Folder, ZarrStore
from lifecycle.errors import LifecycleError, LifecycleWarning, Position, listing, warn
from lifecycle.tables.writing import FILE_FORMATS
from lifecycle.version import __version__

_BYTES_AT_ONCE = 256e6  # of results, in all of this process's threads
_SCENARIOS_CHECKED = 16  # in each of three chunks
_ROUNDING = 1e-9
_UNTOUCHED = "It was left as it is, and `xarray.open_zarr` opens it."


def folder_at(out: Any) -> Folder:
    remedy = 'Give the name of a folder on a disk, such as `out="sweep.zarr"`.'
    shown = os.fspath(out) if isinstance(out, os.PathLike) else out
    if not isinstance(shown, str) or not shown.strip() or "://" in shown or "\0" in shown:
        raise LifecycleError("E581", f"`out` cannot be {shown!r:.80}.", remedy)
    if shown.lower().endswith(tuple(FILE_FORMATS)):
        raise LifecycleError("E581", f"`out` makes a Zarr store, and not a file like `{shown}`.", remedy)
    return Folder(Path(os.path.realpath(os.path.expanduser(shown))), shown)


def stored_seed(folder: Folder) -> int | None:
    record = folder.record()
    return record["run"].get("seed") if record else None


def stream(prepared: Prepared, folder: Folder, progress: Progress) -> xr.Dataset:
    ours = {
        "lifecycle_version": __version__,
        "run": fingerprint(prepared),
        "computation": computation(prepared),
    }
    record = folder.record()
    store = _store_of(prepared, folder, record, ours)
    if record is None:
        _require_disk(store, len(store.chunks))
    # A finished store is only read, so it needs no lock and may be read-only.
    if record is None or not is_finished(store) or store.missing():
        _require_same_code(folder, record, ours)
        with folder.locked():
            store = _claim(prepared, folder, ours)
            _fill(prepared, store, progress)
        record = ours
    doubt = _doubt(prepared, store, record, ours)
    report_marks(prepared, store.marks().values(), f"{prepared.sweep.size:,} scenarios")
    if doubt:
        message = f"This store was made {doubt}, so its numbers may not be those that a new run gives."
        remedy = "It is opened as it was stored. To run the model again, choose a new name."
        warn(LifecycleWarning("W580", message, remedy, Position(folder.shown)))
        return xr.open_zarr(folder.path)
    result = read_lazily(prepared, store.chunks, store.read)
    return result.assign_attrs(lifecycle_version=record["lifecycle_version"])


def _store_of(
    prepared: Prepared, folder: Folder, record: Mapping[str, Any] | None, ours: Mapping[str, Any]
) -> ZarrStore:
    if record is None:
        return ZarrStore(folder, uuid.uuid4().hex, Chunks.of(prepared), result_shapes(prepared))
    passed_over: set[str] = set()
    if "computation" in record and not other_model(record, ours):
        passed_over = {"graph", "data"}  # the edit decides nothing
    elif record["lifecycle_version"] != __version__:
        # A release may edit a bundled graph, or read the same graph to another digest. `_doubt` judges these.
        passed_over = {"graph", "data"} if _is_bundled(prepared) else {"graph"}
    if differing := differences(record["run"], ours["run"], passed_over):
        raise _another_run(folder, listing(differing))
    return ZarrStore(
        folder, record["id"], Chunks(prepared.sweep.shape, tuple(record["block"])), result_shapes(prepared)
    )


def _another_run(folder: Folder, what: str) -> LifecycleError:
    remedy = f"{_UNTOUCHED} Choose a new name, or delete the store to start afresh."
    return folder.error("E582", f"This store holds a run with {what}.", remedy)


def _is_bundled(prepared: Prepared) -> bool:
    return bool(prepared.model.path and bundled.name_of(Path(prepared.model.path)))


def _doubt(
    prepared: Prepared, store: ZarrStore, record: Mapping[str, Any], ours: Mapping[str, Any]
) -> str | None:
    """How a finished store was made, if there is reason to think that this run would give other numbers."""
    other = other_code(record, ours)
    if other is None:
        return None
    known = other_model(record, ours)
    edited = record["run"].get("graph") != ours["run"]["graph"] and (known or "computation" not in record)
    by_us = (
        edited
        and _is_bundled(prepared)
        and xr.open_zarr(store.folder.path).attrs["model"] == prepared.model.name
    )
    if edited and not by_us:
        if not _agrees(prepared, store):
            raise _another_run(store.folder, "another graph")
        return f"{other} from what may be another graph"
    return other if known or not _agrees(prepared, store) else None


def _require_same_code(folder: Folder, record: Mapping[str, Any] | None, ours: Mapping[str, Any]) -> None:
    if record and (other := other_code(record, ours)):
        message = f"This store was begun {other}, so finishing it here could mix two sets of numbers."
        remedy = f"{_UNTOUCHED} Finish it with the installation that began it, or choose a new name."
        raise folder.error("E582", message, remedy)


def _agrees(prepared: Prepared, store: ZarrStore) -> bool:
    """Whether a few of a finished store's scenarios, run again, give what it holds."""
    chunks = store.chunks
    for number in {0, len(chunks) // 2, len(chunks) - 1}:
        place = chunks.place(number)
        sample = np.unique(np.linspace(0, chunks.scenarios(number) - 1, _SCENARIOS_CHECKED).astype(np.intp))
        for name, again in prepared(cells=chunks.cells(place).start + sample).arrays.items():
            stored = store.read(name, place).reshape(*again.shape[:-1], chunks.scenarios(number))[..., sample]
            if not np.allclose(stored, again, rtol=_ROUNDING, atol=0, equal_nan=True):
                return False
    return True


def _require_disk(store: ZarrStore, chunks: int) -> None:
    folder, needed = store.folder, chunks * sum(map(store.file_bytes, store.shapes))
    with folder.writing():
        free = shutil.disk_usage(folder.path if folder.path.exists() else folder.path.parent).free
    if needed > free:
        message = f"This run needs {needed / 1e9:,.2f} GB on the disk, which has {free / 1e9:,.2f} GB free."
        raise folder.error(
            "E584", message, "Name fewer results with `keep`, make room, or choose another disk."
        )


def _claim(prepared: Prepared, folder: Folder, ours: Mapping[str, Any]) -> ZarrStore:
    """The store that this run begins, or carries on in."""
    record = folder.record()  # again, since another writer may have come and gone before the lock
    store = _store_of(prepared, folder, record, ours)
    _require_same_code(folder, record, ours)
    if record is None:
        folder.start({"format_version": STORE_FORMAT, "id": store.id, "block": store.chunks.block, **ours})
    return store


def _fill(prepared: Prepared, store: ZarrStore, progress: Progress) -> None:
    missing = store.missing()
    metadata = lay_out(prepared, store)
    _require_disk(store, len(missing))
    marks, total = store.marks(), prepared.sweep.size
    done = total - sum(store.chunks.scenarios(number) for number in missing)
    counting, caller = threading.Lock(), threading.current_thread()

    def stop_if_strict(found: Marks, number: int) -> None:
        if prepared.options.strict and FAULTS in found:
            report_marks(prepared, [{FAULTS: found[FAULTS]}], f"{store.chunks.scenarios(number):,} scenarios")

    def count(number: int, found: Marks) -> None:
        nonlocal done
        stop_if_strict(found, number)
        with counting:
            done += store.chunks.scenarios(number)
        if threading.current_thread() is caller and done < total:
            report(done, total)

    for number, found in sorted(marks.items()):
        stop_if_strict(found, number)
    with reporter(progress) as report:
        (_on_cluster if active_client() else _on_threads)(prepared, store, missing, count)
        if store.missing() or not store.is_here():
            message = "Some of the store was deleted while it was being written."
            raise store.folder.error("E585", message, "Repeat the run to carry on.")
        finish(store, metadata)
        report(total, total)


def _settle(store: ZarrStore, number: int, marks: Marks, unwritten: Any) -> Marks:
    if unwritten is not None:
        if not store.is_here():
            raise store.folder.error(
                "E585", "The store was deleted while it was being written.", "Repeat the run."
            )
        store.write(number, unwritten, marks)
    return marks


def _on_cluster(
    prepared: Prepared, store: ZarrStore, numbers: Sequence[int], count: Callable[[int, Marks], None]
) -> None:
    with closing(in_pieces(partial(store.run_chunk, prepared), numbers)) as answers:
        for number, answer in zip(numbers, answers, strict=True):
            count(number, _settle(store, number, *answer))


def _on_threads(
    prepared: Prepared, store: ZarrStore, numbers: Sequence[int], count: Callable[[int, Marks], None]
) -> None:
    """Threads take a chunk each, so that one computes while another writes, until memory would grow."""
    threads = prepared.options.thread_count
    fitting = int(_BYTES_AT_ONCE / (scenario_bytes(prepared) * math.prod(store.chunks.block)))
    at_once = max(min(threads, fitting, len(numbers)), 1)
    sharing = prepared.in_pieces(prepared.sweep.size, threads=threads // at_once)

    def work(position: int, _: int) -> None:
        number = numbers[position]
        count(number, _settle(store, number, *store.run_chunk(sharing, number)))

    in_batches(work, len(numbers), 1, at_once, False)
