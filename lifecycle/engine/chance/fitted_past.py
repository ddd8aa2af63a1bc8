"""Whether a run under `uncertainty` still has the past that was fitted."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.binding import Binding
from lifecycle.engine.chance.posterior import positions_of
from lifecycle.engine.chance.stored import Stored, checksum
from lifecycle.errors import LifecycleWarning, listing, warn
from lifecycle.plan.nodes import TIME
from lifecycle.results.kinds import REPLICATE
from lifecycle.transforms.replay import mean_of

_MOST_SCENARIOS = 128
_MOST_STEPS_IN_NUMPY = 500


def moved_past(prepared: Any, stored: Stored, picks: NDArray[np.intp]) -> dict[str, int]:
    """The series whose observed cells have other means now, each with its last observed step, or -1."""
    names = [name for name in stored.anchors if name in prepared.program.observed]
    if not names:
        return {}
    sweep, axes = prepared.sweep, prepared.binding.axes
    backend = "numpy" if axes.sizes[TIME] <= _MOST_STEPS_IN_NUMPY else prepared.options.backend
    means = prepared.with_program(prepared.program, map(mean_of, names), backend=backend)
    # A golden-ratio sequence spreads over every dimension of a sweep.
    spread = np.arange(_MOST_SCENARIOS) * (5**0.5 - 1) / 2 % 1 * sweep.size
    cells = np.arange(sweep.size) if sweep.size <= _MOST_SCENARIOS else spread.astype(np.intp)
    # What an analysis varies may take any value.
    others = {key: prepared.current(key, cells) * 0.99 + 1e-3 for key in prepared.varied}
    batch, drawn, moved = means(others, cells), sweep.take(picks, [REPLICATE], cells), {}
    for name in names:
        data, sums = stored.anchors[name]
        data = data.transpose(*means.outputs[mean_of(name)].dims, missing_dims="ignore")
        places, seen = positions_of(axes, data, f"`{name}`"), data.notnull().values
        found = batch[mean_of(name)]
        at = [
            place[cells]
            for place, cells in zip(places.values(), np.nonzero(np.atleast_1d(seen)), strict=False)
        ]
        is_whole = found.ndim == data.ndim + 1 and all((place >= 0).all() for place in at)
        now = checksum(np.atleast_2d(found[tuple(at)])) if is_whole else np.nan
        if not np.allclose(now, sums.values[drawn], rtol=1e-10, atol=1e-8):
            moved[name] = int(at[0].max()) if TIME in places else -1
    return moved


def warn_of_a_moved_past(binding: Binding, moved: Mapping[str, int]) -> None:
    """`moved` has each series whose fitted past this run changes, with its last observed step or -1."""
    time, labels, last = binding.axes.time, binding.model.timeline.labels, max(moved.values())
    message = f"This run changes the past that was fitted to {listing(f'`{name}`' for name in moved)}."
    remedy = "The same luck is replayed under the change."
    if 0 <= last < len(labels) - 1:
        changed = [layer.part.parameter for layer in (*binding.given, *binding.scenario_of)] or ["rate"]
        remedy += f" To change the future alone, set `{changed[0]}[{time}={labels[last + 1]}..{labels[-1]}]`."
    warn(LifecycleWarning("W553", message, remedy))
