"""Runs the model, and its derivatives, for many fits at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.analysis.fitting.search import Mask, Rows
from lifecycle.analysis.fitting.unknowns import Unknown, limits
from lifecycle.engine.derivatives import differentiated, tangents
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.errors import LifecycleError
from lifecycle.plan.nodes import Array

_MOST_FLOATS = 8_000_000  # in one batch
_NOTHING = 2e-11  # an elasticity that rounding error may have swamped


@dataclass(frozen=True)
class Fits:
    """Independent fits: each is a cell of the sweep, a group of labels fitted apart, and a fold."""

    cells: Rows
    groups: Rows
    folds: Rows
    # By fold and step: whether its observations train the fit, and whether the model may see them.
    trains: Mask
    visible: Mask | None = None
    omitted: Rows | None = None  # by fit: one more step that it does not train on

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, rows: Any) -> Fits:
        omitted = None if self.omitted is None else self.omitted[rows]
        return Fits(self.cells[rows], self.groups[rows], self.folds[rows], self.trains, self.visible, omitted)

    def training(self) -> Mask:
        """By fit and step."""
        steps = self.trains[self.folds]
        if self.omitted is not None:
            steps[np.arange(len(self)), self.omitted] = False
        return steps


@dataclass(frozen=True)
class Runner:
    prepared: Prepared
    unknowns: Sequence[Unknown]
    apart: Mapping[str, int]  # the model's dimensions in `by`, with their sizes
    # Parameters that hold observations, which a fold may not see, and by how many steps each lags them.
    hidden: Mapping[str, int]

    @property
    def width(self) -> int:
        return self.unknowns[-1].place.stop

    @property
    def group_count(self) -> int:
        return math.prod(self.apart.values())

    @property
    def shares_runs(self) -> bool:
        """Whether each group has cells of its own in every part, so that one run serves them all."""
        return bool(self.apart) and all(set(self.apart) <= set(u.varied.labels) for u in self.unknowns)

    @cached_property
    def batch_size(self) -> int:
        """How many fits to run at once."""
        floats = sum(math.prod(self.prepared.shape_of(v.dims)) for v in self.prepared.outputs.values())
        return max(16, _MOST_FLOATS // floats) * (self.group_count if self.shares_runs else 1)

    def dims_of(self, output: str) -> tuple[str, ...]:
        return tuple(dim for dim in self.prepared.outputs[output].dims if dim not in self.apart)

    def _own(self, array: Array, dims: Sequence[str], groups: Rows, runs: Rows) -> tuple[Array, Any]:
        """A view of `array`, which ends with the runs, and the index that gives each fit's cells as a row."""
        shape = tuple(self.apart.values())
        places = dict(zip(self.apart, np.unravel_index(groups, shape), strict=True)) if shape else {}
        picked = [dim for dim in dims if dim in places]
        view = np.moveaxis(array, [-1, *map(dims.index, picked)], range(len(picked) + 1))
        return view, (runs, *(places[dim] for dim in picked))

    def rows_of(self, array: Array, dims: Sequence[str], groups: Rows, runs: Rows) -> Array:
        view, index = self._own(array, dims, groups, runs)
        return view[index].reshape(len(runs), -1)

    def starts(self, fits: Fits) -> Array:
        cells, runs = np.unique(fits.cells, return_inverse=True)
        columns = [
            self.rows_of(self.prepared.current(u.key, cells), list(u.varied.labels), fits.groups, runs)
            for u in self.unknowns
        ]
        return np.concatenate(columns, axis=1)

    def batch(self, fits: Fits, values: Array, along: Array | None = None) -> tuple[Batch, Rows]:
        """The runs, and which of them holds each fit. With `along`, they give their changes in that direction."""
        firsts = runs = np.arange(len(fits))
        if self.shares_runs:
            setting = fits.cells * len(fits.trains) + fits.folds
            turn = _occurrence(setting * self.group_count + fits.groups)
            _, firsts, runs = np.unique(setting * len(fits) + turn, return_index=True, return_inverse=True)
        cells, given = fits.cells[firsts], {}
        for key in self.hidden if fits.visible is not None else ():
            current = self.prepared.current(key, cells)
            steps = np.arange(len(current)) - self.hidden[key]
            seen = fits.visible[fits.folds[firsts]].T[steps.clip(0, len(steps) - 1)]  # type: ignore[index]
            given[key] = np.where(np.expand_dims(seen, tuple(range(1, current.ndim - 1))), current, np.nan)

        def filled(array: Array, unknown: Unknown, rows: Array) -> Array:
            view, index = self._own(array, list(unknown.varied.labels), fits.groups, runs)
            view[index] = rows[:, unknown.place].reshape(-1, *unknown.shape)
            return array

        given |= {u.key: filled(self.prepared.current(u.key, cells).copy(), u, values) for u in self.unknowns}
        if along is None:
            return self.prepared(given, cells), runs
        changes = {u.key: filled(np.zeros_like(given[u.key]), u, along) for u in self.unknowns}
        return self._differentiated(given | tangents(self.prepared, changes), cells), runs

    @cached_property
    def _differentiated(self) -> Prepared:
        return differentiated(self.prepared, (unknown.varied.part.parameter for unknown in self.unknowns))

    def run(
        self, fits: Fits, values: Array, outputs: Sequence[str], along: Array | None = None
    ) -> list[Array]:
        """Each output, with a row for each fit and its other dimensions flattened."""
        variables, most = self.prepared.outputs, self.batch_size
        pieces: list[list[Array]] = [[] for _ in outputs]
        for start in range(0, len(fits), most):
            some = fits[start : start + most]
            batch, runs = self.batch(
                some, values[start : start + most], None if along is None else along[start : start + most]
            )
            for piece, name in zip(pieces, outputs, strict=True):
                piece.append(self.rows_of(batch[name], variables[name].dims, some.groups, runs))
        return [piece[0] if len(piece) == 1 else np.concatenate(piece) for piece in pieces]

    def slopes(
        self, fits: Fits, values: Array, outputs: Sequence[str], centres: Sequence[Array]
    ) -> list[Array]:
        """The derivatives of each output, by fit, unknown and point. `centres` are the outputs at `values`."""
        rows, columns = np.indices(values.shape).reshape(2, -1)
        along = np.eye(self.width)[columns]
        found = self.run(fits[rows], values[rows], outputs, along)
        # At the edge of where a formula is defined, as for a root of 0, the slope is taken just inside.
        odd = np.any(
            [
                (np.isfinite(c[rows]) & ~np.isfinite(s)).any(axis=1)
                for c, s in zip(centres, found, strict=True)
            ],
            axis=0,
        )
        if odd.any():
            inside = self.run(fits[rows[odd]], self.perturbed(values[rows[odd]], 1e-6), outputs, along[odd])
            for slopes, near in zip(found, inside, strict=True):
                slopes[odd] = np.where(np.isfinite(slopes[odd]), slopes[odd], near)
        for slopes, centre in zip(found, centres, strict=True):
            size = np.fmax.reduce(np.where(np.isfinite(centre), np.abs(centre), 0), axis=1)[rows]
            steepest = np.nan_to_num(np.fmax.reduce(np.abs(slopes), axis=1))
            slopes[steepest * np.fmax(np.abs(values.ravel()), 1) <= _NOTHING * size] = 0
        return [slopes.reshape(len(fits), self.width, -1) for slopes in found]

    def perturbed(self, values: Array, share: float) -> Array:
        """Values moved a little, each by its own amount, and within the bounds."""
        low, high = limits(self.unknowns)
        shares = share * (1 + np.random.default_rng(0).random(self.width))
        steps = np.minimum(np.where(values != 0, np.abs(values), 1e-3), high - low) * shares
        return np.where(values + steps <= high, values + steps, values - steps)

    def require_independent(self, starts: Array, expressions: Mapping[str, str]) -> None:
        """No label's parameters may move another's results. Each bit of its position splits them in two."""
        cells = np.zeros(2, dtype=np.intp)
        start = np.nan_to_num(starts[:1], nan=1)
        near, far = self.perturbed(start, 0.01)[0], self.perturbed(start, 0.05)[0]
        for dim, count in self.apart.items():
            for bit, side in np.ndindex((count - 1).bit_length(), 2):
                moved, given = np.arange(count) >> bit & 1 == side, {}
                for unknown in self.unknowns:
                    own = list(unknown.varied.labels)
                    before, after = (
                        xr.Variable(unknown.dims, values[unknown.place].reshape(unknown.shape))
                        .set_dims(dict(zip(own, unknown.varied.shape, strict=True)))
                        .values
                        for values in (near, far)
                    )
                    where = moved.reshape([-1 if d == dim else 1 for d in own]) if dim in own else False
                    given[unknown.key] = np.stack([before, np.where(where, after, before)], axis=-1)
                batch = self.prepared(given, cells)
                for name, text in expressions.items():
                    dims, results = self.prepared.outputs[name].dims, batch[name]
                    results = results.compress(~moved, axis=dims.index(dim)) if dim in dims else results
                    if not np.allclose(results[..., 0], results[..., 1], rtol=1e-9, atol=0, equal_nan=True):
                        message = f"`{text}` mixes the parameters of several labels of `{dim}`, which is fitted apart."
                        raise LifecycleError(
                            "E739", message, f"Leave `{dim}` out of `by`, to fit them together."
                        )


def _occurrence(keys: NDArray[np.intp]) -> NDArray[np.intp]:
    """How many times each key has come before."""
    order = np.argsort(keys, kind="stable")
    turn = np.empty_like(order)
    turn[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return turn
