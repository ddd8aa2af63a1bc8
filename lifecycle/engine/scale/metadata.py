"""A store's labels and Zarr metadata, and the signs that tell any reader that it is unfinished."""

from __future__ import annotations

import json
import shutil
from typing import Any

import dask.array as da
import zarr

from lifecycle.engine.prepare import Prepared
from lifecycle.engine.scale.chunks import dtype_of
from lifecycle.engine.scale.lazy import labelled
from lifecycle.engine.scale.store import LAYOUT, ROOT_METADATA, ZarrStore, hole_in
from lifecycle.tables.stores import to_zarr

# An attribute, and also a coordinate, which follows a variable into every sum, table and plot title.
UNFINISHED = "RUN-IS-UNFINISHED"
_ADVICE = "Scenarios not yet run are NaN and flagged. Repeat the run to finish it."
_FLAT_KEYS = {"name": "default", "configuration": {"separator": "."}}


def is_finished(store: ZarrStore) -> bool:
    """Whether it says so, and still has the files that `lay_out` wrote."""
    path = store.folder.path
    try:
        sizes = json.loads((path / LAYOUT).read_bytes())
        whole = all((path / key).stat().st_size == size for key, size in sizes.items())
        return whole and UNFINISHED not in json.loads((path / ROOT_METADATA).read_bytes())["attributes"]
    except (OSError, ValueError, KeyError):
        return False


def lay_out(prepared: Prepared, store: ZarrStore) -> bytes:
    """Write all but the results, marked as unfinished. Gives the metadata that `finish` needs."""
    files, folder = _files(prepared, store), store.folder
    finished = files.pop(ROOT_METADATA)
    files[LAYOUT] = json.dumps({key: len(contents) for key, contents in files.items()}, indent=2).encode()
    sign: dict[str, Any] = {}
    zarr.create_array(sign, shape=(), dtype=bool, fill_value=True, dimension_names=())
    files[f"{UNFINISHED}/{ROOT_METADATA}"] = sign[ROOT_METADATA].to_bytes()
    root = json.loads(finished)
    attributes = root["attributes"]
    coordinates = f"{attributes.get('coordinates', '')} {UNFINISHED}".strip()
    root["attributes"] = {UNFINISHED: _ADVICE, **attributes, "coordinates": coordinates}
    root["consolidated_metadata"]["metadata"][UNFINISHED] = json.loads(sign[ROOT_METADATA].to_bytes())
    for key, contents in files.items():
        if not (folder.path / key).is_file() or (folder.path / key).read_bytes() != contents:
            folder.put(key, contents)
    names = {key.partition("/")[0] for key in files}
    if merged := names - {entry.name for entry in folder.path.iterdir()}:
        message = f"This disk cannot tell `{min(merged)}` from another name that differs only in capitals."
        raise folder.error("E581", message, "Rename one, or leave it out of `keep`; and delete this store.")
    folder.put(ROOT_METADATA, json.dumps(root, indent=2).encode())  # last: until now it does not open at all
    return finished


def finish(store: ZarrStore, metadata: bytes) -> None:
    shutil.rmtree(store.folder.path / UNFINISHED, ignore_errors=True)
    store.folder.put(ROOT_METADATA, metadata)


def _files(prepared: Prepared, store: ZarrStore) -> dict[str, bytes]:
    """xarray writes them, to memory, for results that are never computed."""
    chunks = store.chunks
    blanks = {
        name: da.empty((*shape, *chunks.shape), dtype=dtype_of(name), chunks=-1)
        for name, shape in store.shapes.items()
    }
    encoding = {
        name: {
            "chunks": (*shape, *chunks.block),
            "compressors": None,
            "fill_value": hole_in(name),
            "chunk_key_encoding": _FLAT_KEYS,
        }
        for name, shape in store.shapes.items()
    }
    files: dict[str, Any] = {}
    to_zarr(labelled(prepared, blanks), files, encoding=encoding, compute=False, safe_chunks=False)
    return {key: contents.to_bytes() for key, contents in files.items()}
