"""Results as Dask arrays, whose chunks are computed, or read from a store, when they are asked for."""

from __future__ import annotations

import threading
import uuid
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.engine.prepare import Prepared
from lifecycle.engine.results import dataset_of, over_sweep, variable_of
from lifecycle.engine.scale.chunks import FLAGGED, Chunks, dtype_of, result_shapes
from lifecycle.engine.scale.cluster import on_worker
from lifecycle.engine.scale.marks import FAULTS, marks_of, report_marks
from lifecycle.engine.scale.serialisation import Parcel
from lifecycle.errors import LifecycleWarning

Place = tuple[int, ...]

_catching = threading.Lock()  # Python's warning filters belong to the whole process


def lazy_result(prepared: Prepared) -> xr.Dataset:
    """One task runs a chunk for all results, and one node of the graph holds the model for all tasks."""
    chunks, token = Chunks.of(prepared), uuid.uuid4().hex
    parcel = dask.delayed(Parcel(_ChunkRunner(prepared, chunks)), name=f"parcel-{token}", traverse=False)
    runs = _blocks(_run, f"lifecycle-{token}", chunks.lengths, np.dtype(object), parcel)
    arrays = {}
    for name, shape in result_shapes(prepared).items():
        own, sweep = range(len(shape)), range(len(shape), len(shape) + runs.ndim)
        arrays[name] = da.blockwise(
            _pick,
            (*own, *sweep),
            runs,
            tuple(sweep),
            new_axes=dict(zip(own, shape, strict=True)),
            meta=np.empty((0,) * (len(shape) + runs.ndim), dtype_of(name)),
            name=f"{name}-{token}",
            result=name,
        )
    return labelled(prepared, arrays)


def read_lazily(prepared: Prepared, chunks: Chunks, read: Callable[[str, Place], NDArray[Any]]) -> xr.Dataset:
    token, arrays = uuid.uuid4().hex, {}
    for name, shape in result_shapes(prepared).items():
        lengths = (*((size,) for size in shape), *chunks.lengths)
        arrays[name] = _blocks(_read, f"{name}-{token}", lengths, dtype_of(name), read, name, len(shape))
    return labelled(prepared, arrays)


def labelled(prepared: Prepared, arrays: Mapping[str, Any]) -> xr.Dataset:
    """As `run` labels its results, for arrays that already have the sweep's dimensions."""
    variables = {}
    for name, shape in result_shapes(prepared).items():
        blank = np.broadcast_to(False, (*shape, prepared.sweep.size))
        like = over_sweep(prepared, blank) if name == FLAGGED else variable_of(prepared, name, blank)
        variables[name] = xr.Variable(like.dims, arrays[name], like.attrs)
    return dataset_of(prepared, variables)


def _blocks(function: Callable[..., Any], name: str, lengths: Any, dtype: np.dtype[Any], *given: Any) -> Any:
    meta = np.empty((0,) * len(lengths), dtype)
    return da.map_blocks(function, *given, name=name, chunks=lengths, dtype=dtype, meta=meta)


def _run(parcel: Parcel, block_id: Place = ()) -> dict[str, NDArray[Any]]:
    return parcel(block_id)


def _pick(arrays: Mapping[str, NDArray[Any]], result: str) -> NDArray[Any]:
    return arrays[result]


def _read(read: Callable[..., NDArray[Any]], name: str, own_dims: int, block_id: Place = ()) -> NDArray[Any]:
    return read(name, block_id[own_dims:])


class _ChunkRunner:
    """Reports the flags of the first chunk that has any, since the others may never be computed."""

    def __init__(self, prepared: Prepared, chunks: Chunks) -> None:
        self.prepared, self.chunks = prepared, chunks
        self.reported: dict[str, Place] = {}

    def __call__(self, place: Place) -> dict[str, NDArray[Any]]:
        cells = self.chunks.cells(place)
        batch = self.prepared(cells=cells)
        for kind, found in marks_of(batch, cells.start).items():
            stops = kind == FAULTS and self.prepared.options.strict
            if stops or (kind not in self.reported and self.reported.setdefault(kind, place) is place):
                among = f"{len(batch.status):,} scenarios"
                among += " in this chunk, and perhaps more in others" * (len(self.chunks) > 1)
                _to_the_user(partial(report_marks, self.prepared, [{kind: found}], among))
        return self.chunks.arrays(batch, place)


def _to_the_user(report: Callable[[], None]) -> None:
    """A worker's warning would otherwise reach only its own log."""
    if not on_worker():
        return report()
    import distributed

    with _catching, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifecycleWarning)
        report()
    for each in caught:
        distributed.warn(each.message, each.category)
