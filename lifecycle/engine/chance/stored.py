"""Joint draws as `uncertainty` takes them: a posterior, a Laplace fit, or a table from another program."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecycle.engine.saved import result_in
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, suggest, warn
from lifecycle.model.model import Model
from lifecycle.model.selections import part_of
from lifecycle.model.terms import selection_text
from lifecycle.plan.nodes import Array
from lifecycle.results.kinds import CHAIN, DRAW, JOINT_DRAWS, kind_of, own
from lifecycle.tables.stores import is_store

# `a`, `a[2,3]`, CmdStan's `a.2.3` or `a[age=4]`; then perhaps a unit.
_HEADER = re.compile(r"\s*(.*?)(?:\[([\d, ]+)\]|((?:\.\d+)+)|(\[[^\]]*=[^\]]*\]))?\s*(?:\((.*)\))?\s*")


@dataclass(frozen=True)
class Stored:
    """Each array ends with `DRAW`."""

    parameters: Mapping[str, xr.DataArray]  # by key
    latent: Mapping[str, xr.DataArray] = field(default_factory=dict)  # by site, with the attribute `family`
    # By observation: its data, and for each draw a `checksum` of its means.
    anchors: Mapping[str, tuple[xr.DataArray, xr.DataArray]] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return next(iter({**self.parameters, **self.latent}.values())).sizes[DRAW]


def checksum(means: Array) -> Array:
    """Of an array by observed cell and draw. The weights differ, so that two changes do not cancel."""
    weights = 1 + np.arange(len(means)) * math.sqrt(2) % 1
    return np.asarray(weights @ np.arcsinh(means))


def opened_result(given: Any) -> Any:
    """A saved fit or posterior in place of its path. Anything else stays as it is."""
    path = given["file"] if isinstance(given, dict) and given.keys() == {"file"} else given
    if not isinstance(path, str | os.PathLike) or not (
        is_store(path) or Path(path).suffix.lower() in (".nc", ".nc4")
    ):
        return given
    if (result := result_in(Path(path))) is None:
        remedy = "Save one with `--out posterior.nc`. For the priors, put nothing after `--uncertainty`."
        raise LifecycleError("E556", f"`{path}` cannot be read as a saved fit or posterior.", remedy)
    return result


def stored_in(model: Model, given: Any) -> Stored | None:
    """None for a fit that has a covariance alone."""
    if kind_of(given) is None:
        return Stored(_from_table(model, given))
    if JOINT_DRAWS not in given.attrs:
        return None
    if "converged" in given and not own(given, "converged").all():
        remedy = "Its draws would mislead. Mend the model as its warning said, and estimate again."
        raise LifecycleError("E556", "The estimate given as `uncertainty` did not converge.", remedy)
    held = json.loads(given.attrs[JOINT_DRAWS])
    if "refusal" in held:
        raise LifecycleError("E556", held["refusal"], "Fix one of them or give it a prior, and fit again.")

    def flat(name: str) -> xr.DataArray:
        if name not in given:
            message = f"`uncertainty` has lost `{name}`, so its draws are no longer joint ones."
            raise LifecycleError("E559", message, "Give the whole result of `sample` or `fit`.")
        array = given[name].reset_coords(drop=True)
        over = [dim for dim in (CHAIN, DRAW) if dim in array.dims]
        rest = [dim for dim in array.dims if dim not in over]
        values = array.transpose(*rest, *over).values.reshape(*(array.sizes[dim] for dim in rest), -1)
        return xr.DataArray(
            values, {dim: array[dim].values for dim in rest}, (*rest, DRAW), attrs=array.attrs
        )

    anchors = {
        name: (given[data], flat(sums)) for name, (data, sums) in held["anchors"].items() if sums in given
    }
    parameters, latent = (
        {key: flat(name) for key, name in held[k].items()} for k in ("parameters", "latent")
    )
    return Stored(parameters, latent, anchors)


def _from_table(model: Model, given: Any) -> dict[str, xr.DataArray]:
    from lifecycle.tables.draws import KEYWORDS, as_wide, read_draws

    keywords = dict(given) if isinstance(given, Mapping) else {"file": given}
    if isinstance(path := keywords.get("file"), str | os.PathLike) and Path(path).suffix.lower() in (
        ".yaml",
        ".yml",
    ):
        remedy = "For the priors, put nothing after `--uncertainty`."
        raise LifecycleError("E556", f"`{path}` is a graph, not a saved fit or a table of draws.", remedy)
    for key in keywords.keys() - {"file", "columns", "unit", *KEYWORDS} or {"file"} - keywords.keys():
        remedy = suggest(
            key, ["columns", *KEYWORDS], 'Write `{"file": "draws.csv", "columns": {"lna": "ln_alpha"}}`.'
        )
        raise LifecycleError(
            "E559", f"A table of draws {'needs' if key == 'file' else 'takes no'} `{key}`.", remedy
        )
    renamed = keywords.get("columns") or (
        keywords["column"] if isinstance(keywords.get("column"), Mapping) else {}
    )

    def key_of(header: str) -> str | None:
        name, places, dotted, selection, _ = _HEADER.fullmatch(header).groups()  # type: ignore[union-attr]
        if header in renamed:
            return str(renamed[header])
        if name not in renamed and (name not in model.parameters or name in renamed.values()):
            return None
        name = str(renamed.get(name, name))
        return (
            _at_positions(model, name, header, re.findall(r"\d+", places or dotted))
            if places or dotted
            else name + (selection or "")
        )

    file = keywords["file"]
    frame = (
        as_wide(file, keywords)
        if isinstance(file, pd.DataFrame)
        else read_draws(file, keywords, lambda h: bool(key_of(h)))
    )
    names = {word for header in frame for word in (header, _HEADER.fullmatch(header)[1])}  # type: ignore[index]
    for column in renamed.keys() - names:
        raise LifecycleError("E559", f"The table of draws has no `{column}`.", suggest(column, sorted(names)))
    found = {}
    for header in filter(key_of, frame.columns):
        key, values = str(key_of(header)), pd.to_numeric(frame[header], errors="coerce").to_numpy(float)
        part = part_of(model, key)
        if lacking := [dim for dim in model.parameters[part.parameter].dims if dim not in part.picks]:
            message = (
                f"The column `{header}` has one value for each draw, but `{key}` runs along `{lacking[0]}`."
            )
            raise LifecycleError(
                "E559", message, f"Map it to one cell, as in `{part.parameter}[{lacking[0]}=...]`."
            )
        if not len(values) or not np.isfinite(values).all() or key in found:
            problem = "is given twice" if key in found else "lacks a number in some draws"
            raise LifecycleError(
                "E559", f"In the table of draws, `{header}` {problem}.", "Give each draw one value of it."
            )
        unit = _HEADER.fullmatch(header)[5] or keywords.get("unit")  # type: ignore[index]
        unit = unit.get(header) if isinstance(unit, Mapping) else unit
        found[key] = xr.DataArray(values, dims=[DRAW], attrs={"units": unit} if unit else {})
    if not found:
        message = (
            f"No column of the table of draws names a parameter: it has {listing(f'`{h}`' for h in frame)}."
        )
        raise LifecycleError(
            "E559", message, 'Map them, as in `{"file": ..., "columns": {"lna": "ln_alpha"}}`.'
        )
    _warn_of_near_names(model, [header for header in frame if not key_of(header)], found)
    return found


def _warn_of_near_names(model: Model, unused: list[str], drawn: Collection[str]) -> None:
    """Other columns are passed over in silence, since a sampler writes many."""
    undrawn = model.parameters.keys() - {key.partition("[")[0] for key in drawn}
    spelt = {name.casefold(): name for name in sorted(undrawn)}
    for name in dict.fromkeys(match[1] for header in unused if (match := _HEADER.fullmatch(header))):
        if name not in model.parameters and (meant := spelt.get(re.sub(r"[ .-]", "_", name.casefold()))):
            message = (
                f"The column `{name}` of the table of draws is not used, so `{meant}` keeps its one value."
            )
            remedy = f'If it is `{meant}`, say so: `"columns": {{"{name}": "{meant}"}}`. If not, rename it.'
            warn(LifecycleWarning("W554", message, remedy))


def _at_positions(model: Model, name: str, header: str, numbers: list[str]) -> str:
    """Stan and JAGS number each dimension's labels from 1."""
    dims = model.parameters[part_of(model, name).parameter].dims
    sizes = [len(model.labels(dim)) for dim in dims]
    if len(numbers) != len(dims) or not all(
        1 <= int(n) <= size for n, size in zip(numbers, sizes, strict=True)
    ):
        shape = " by ".join(map(str, sizes)) or "one value"
        message = f"The column `{header}` matches no cell of `{name}`, which is {shape}."
        raise LifecycleError("E559", message, "Map each column to a cell, as in `rate[age=4]`.")
    return selection_text(
        name, {dim: model.labels(dim)[int(n) - 1] for dim, n in zip(dims, numbers, strict=True)}
    )
