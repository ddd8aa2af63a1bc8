"""Shapley values: each edit's effect on a result, averaged over the orders of making the edits."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.engine.arguments import whole_number
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import LARGEST_SEED
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.engine.results import dataset_of, unit_attributes
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.model.entries import Formula
from lifecycle.plan.nodes import Array
from lifecycle.review.diff.arrays import along, changed_labels
from lifecycle.review.diff.edits import Change
from lifecycle.review.diff.mixtures import Group, merged, mixed_values, mixture, tied
from lifecycle.review.diff.sides import Side
from lifecycle.spec.grammar import parse_expression

# A new value costs one more scenario in a batch; any other edit, a compilation.
_MOST_EXACT, _MOST_EXACT_COMPILED = 12, 6
_MOST_EDITS, _MOST_COMPILED = 200, 40
_ORDERS, _ORDERS_COMPILED = 128, 16
EDIT = "edit"
_FEW_CELL_STEPS, _FEW_STEPS = 2e6, 200
_BATCH_CELLS = 4e6
_OWN_NAMES = (EDIT, "old", "new", "change", "share", "alone", "standard_error")

Coalitions = NDArray[np.bool_]  # a row for each run, a column for each group of edits


def shares_of(
    old: Side, new: Side, changes: Sequence[Change], of: str, inputs: Any, keywords: dict[str, Any]
) -> xr.Dataset:
    runs = _Runs(old, new, of, inputs, keywords)
    groups = tied(old.model, new.model, [change for change in changes if change.acts])
    runs.require_few(groups)
    while True:
        coalitions, orders = _design(len(groups), sum(map(runs.needs_compiling, groups)), runs.seed)
        singles = np.eye(len(groups), dtype=bool)
        broken = runs.first_broken(groups, singles) or runs.first_broken(groups, coalitions)
        if broken is None:
            break
        groups = merged(groups, broken, runs.loads)
    results = runs.results(groups, coalitions)
    with np.errstate(all="ignore"):
        found = _exact(results.values, len(groups)) if orders is None else _sampled(results.values, orders)
        row_of = {row.tobytes(): place for place, row in enumerate(coalitions)}
        first, last = (results.values[row_of[np.full(len(groups), side).tobytes()]] for side in (False, True))
        found["alone"] = results.values[[row_of[row.tobytes()] for row in singles]] - first
        whole = {"old": first, "new": last, "change": last - first}
    if np.any(np.isfinite(whole["change"]) & ~np.isfinite(found["share"])):
        message = f"With only some of the edits, `{of}` is missing or infinite, so some shares are too."
        warn(LifecycleWarning("W831", message, "Compare in two stages, or choose another result."))
    units = unit_attributes(runs.ends[1], runs.ends[1].outputs["of"])
    variables = {name: xr.Variable(results.dims[1:], values, units) for name, values in whole.items()}
    variables |= {
        name: xr.Variable((EDIT, *results.dims[1:]), values, units) for name, values in found.items()
    }
    labels = [" + ".join(edit.label for edit in group if edit.details) or group[0].label for group in groups]
    method = (
        "exact" if orders is None else f"estimated from {len(orders)} random orders, with seed {runs.seed}"
    )
    about = {"of": of, "old_side": old.label, "new_side": new.label, "method": method}
    about |= {"graph_hash": new.declared.digest, "old_graph_hash": old.declared.digest}
    return dataset_of(runs.ends[1], variables, {EDIT: np.array(labels, dtype=str)}, analysis="diff", **about)


def _design(count: int, compiled: int, seed: int) -> tuple[Coalitions, NDArray[np.intp] | None]:
    """The coalitions to run: all of them, or those along some random orders and then each edit alone."""
    if count <= _MOST_EXACT and compiled <= _MOST_EXACT_COMPILED:
        return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool), None
    half = (_ORDERS if compiled <= _MOST_EXACT_COMPILED else _ORDERS_COMPILED) // 2
    turns = np.random.default_rng(seed).permuted(np.tile(np.arange(count), (half, 1)), axis=1)
    turns = np.concatenate([turns, count - 1 - turns])  # each order, and its reverse
    so_far = turns[:, None, :] < np.arange(count + 1)[:, None]
    return np.concatenate([so_far.reshape(-1, count), np.eye(count, dtype=bool)]), turns


def _exact(results: Array, count: int) -> dict[str, Array]:
    rows, shares = np.arange(2**count), np.zeros((count, *results.shape[1:]))
    weights = np.array([1 / (count * math.comb(count - 1, row.bit_count())) for row in range(2**count - 1)])
    for edit in range(count):
        without = rows[rows >> edit & 1 == 0]
        shares[edit] = np.tensordot(weights[without], results[without | 1 << edit] - results[without], 1)
    return {"share": shares}


def _sampled(results: Array, turns: NDArray[np.intp]) -> dict[str, Array]:
    """Each order's effects sum to the whole change, so their mean does too."""
    orders, count = turns.shape
    gains = np.diff(results[: orders * (count + 1)].reshape(orders, count + 1, *results.shape[1:]), axis=1)
    effects = gains[np.arange(orders)[:, None], turns]
    pairs = (effects[: orders // 2] + effects[orders // 2 :]) / 2
    return {"share": pairs.mean(axis=0), "standard_error": pairs.std(axis=0, ddof=1) / math.sqrt(len(pairs))}


class _Runs:
    """Runs mixtures of two sides. Those that differ only in parameters' values share a compilation."""

    def __init__(self, old: Side, new: Side, of: str, inputs: Any, keywords: dict[str, Any]) -> None:
        self.old, self.new, self.inputs = old.model, new.model, inputs
        self.progress = keywords.get("progress", False)
        self.seed = whole_number("seed", keywords.get("seed") or 0, 0, LARGEST_SEED, "E555")
        self.keywords = keywords | ({} if keywords.get("replicates") else {"seed": None})
        term = parse_expression(of)
        self.of = Formula("of", term)
        last = self._end(new)
        self.keywords["seed"] = last.options.seed  # both sides share their luck
        self.of = Formula("of", term, last.outputs["of"].unit)
        self.ends = (self._end(old), last)
        if labels := changed_labels(self.old, self.new).intersection(
            d for end in self.ends for d in end.outputs["of"].dims
        ):
            message = (
                f"`{of}` runs over {listing(sorted(labels))}, whose labels differ between the two sides."
            )
            raise LifecycleError(
                "E832", message, "Select one label that both have, or take a `sum` or `mean`.", term.at
            )
        if clash := set(_OWN_NAMES).intersection([*last.sweep.dims, *last.outputs["of"].dims]):
            message = f"Shares have their own `{min(clash)}`, so a dimension cannot be called that."
            raise LifecycleError(
                "E832", message, "Select one of its labels, or give the dimension another name."
            )
        for end in self.ends:
            end.report(end())
        # Shared inputs and draws must win over an edit, and a batch's values would win over them.
        self.set_in_graph = {
            name for end in self.ends for name in (*end.program.structural, *end.binding.layers)
        }
        self._loaded: dict[frozenset[Group], bool] = {}

    def _end(self, side: Side) -> Prepared:
        try:
            prepared = prepare(side.model, (), {"of": self.of}, self.inputs, **self.keywords)
        except LifecycleError as error:
            error.message = f"In {side.label}: {error.message}"
            raise
        if prepared.outputs["of"].labels or prepared.outputs["of"].is_date:
            message = (
                f"`{self.of.value.text}` is a label or a date, and only a number's change can be shared out."
            )
            raise LifecycleError(
                "E832", message, "Subtract a date from it, or compare it with a label.", self.of.value.at
            )
        return prepared

    def needs_compiling(self, group: Group) -> bool:
        return any(edit.cells is None or edit.name in self.set_in_graph for edit in group)

    def require_few(self, groups: Sequence[Group]) -> None:
        compiled = sum(map(self.needs_compiling, groups))
        if len(groups) > _MOST_EDITS or compiled > _MOST_COMPILED:
            message = f"There are {len(groups):,} edits, and {compiled:,} of them change more than a value."
            remedy = f"The limit is {_MOST_EDITS} edits, and {_MOST_COMPILED} of that kind. Compare closer versions."
            raise LifecycleError("E833", message, remedy)
        if compiled > 1 and not self.keywords.get("backend") and self._is_small(len(groups) - compiled):
            self.keywords["backend"] = "numpy"  # which is done before machine code could be made

    def _is_small(self, batched: int) -> bool:
        plan, steps = self.ends[1].program.plan, len(self.new.timeline)
        cells = max(math.prod(plan.shape(node.dims)) for node in plan.equations.values())
        return (
            steps <= _FEW_STEPS and cells * self.ends[1].sweep.size * min(2**batched, 4096) <= _FEW_CELL_STEPS
        )

    def _prepared(
        self, groups: Sequence[Group], vary: Sequence[str] = (), wide: Sequence[Change] = ()
    ) -> Prepared:
        edits = [edit for group in groups for edit in group]
        # An edit of no cells gives a parameter every dimension that a batch's values will have.
        edits += [replace(edit, cells=np.zeros_like(edit.cells)) for edit in wide]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LifecycleWarning)  # each side's own were given already
            model = mixture(self.old, self.new, edits)
            return prepare(model, vary, {"of": self.of}, self.inputs, **self.keywords)

    def loads(self, groups: Sequence[Group]) -> bool:
        key = frozenset(filter(self.needs_compiling, groups))
        if key not in self._loaded:
            try:
                self._loaded[key] = bool(self._prepared([group for group in groups if group in key]))
            except LifecycleError:
                self._loaded[key] = False
        return self._loaded[key]

    def first_broken(self, groups: list[Group], coalitions: Coalitions) -> list[Group] | None:
        compiled = np.array(list(map(self.needs_compiling, groups)), dtype=bool)
        for row in np.unique(coalitions & compiled, axis=0) if compiled.sum() > 1 else ():
            if not self.loads(chosen := [group for group, has in zip(groups, row, strict=True) if has]):
                return chosen
        return None

    def results(self, groups: list[Group], coalitions: Coalitions) -> xr.Variable:
        compiled = np.array(list(map(self.needs_compiling, groups)), dtype=bool)
        batched = {group[0]: place for place, group in enumerate(groups) if not compiled[place]}
        distinct, back = np.unique(coalitions, axis=0, return_inverse=True)
        graphs, graph_of = np.unique(distinct & compiled, axis=0, return_inverse=True)
        sweep = self.ends[1].sweep
        sizes = {
            dim: len(end.program.labels(dim)) for end in self.ends for dim in end.outputs["of"].dims
        } | sweep.sizes
        each = math.prod(sizes.values())
        require_room(8.0 * (len(distinct) + 3 * len(coalitions)) * each)
        found, flagged, done = np.empty((len(distinct), *sizes.values())), np.zeros(len(distinct), bool), 0
        values = sum(np.asarray(edit.cells).size for edit in batched) * sweep.size
        at_once = max(int(_BATCH_CELLS // max(each, values)), 1)
        with reporter(self.progress, "mixtures of the edits") as report:
            for place, graph in enumerate(graphs):
                chosen = [group for group, has in zip(groups, graph, strict=True) if has]
                prepared = self._prepared(
                    chosen, list(dict.fromkeys(edit.name for edit in batched)), list(batched)
                )
                own = np.flatnonzero(graph_of.ravel() == place)
                for rows in np.split(own, range(at_once, len(own), at_once)):
                    found[rows], flagged[rows] = self._batch(prepared, batched, distinct[rows], sizes)
                    report(done := done + len(rows), len(distinct))
        ends = distinct.all(axis=1) | ~distinct.any(axis=1)
        if flagged.any() and not flagged[ends].any():
            message = f"{flagged.sum():,} of {len(flagged):,} mixtures of the edits have an impossible rate or count."
            warn(LifecycleWarning("W831", message, "They were computed as written, and count in the shares."))
        return xr.Variable((EDIT, *sizes), found[back.ravel()])

    def _batch(
        self, prepared: Prepared, batched: dict[Change, int], rows: Coalitions, sizes: dict[str, int]
    ) -> tuple[Array, NDArray[np.bool_]]:
        sweep, values = prepared.sweep, {}
        for name, varied in prepared.varied.items():
            dims, own = (
                tuple(varied.labels),
                np.repeat(prepared.current(name, slice(0, 1)), len(rows), axis=-1),
            )
            for edit in (edit for edit in batched if edit.name == name):
                order, after = mixed_values(self.old, self.new, name, [edit])
                cells, after = (
                    along(np.asarray(a), order, dims, self.new)[..., None] for a in (edit.cells, after)
                )
                own = np.where(cells & rows[:, batched[edit]], after, own)
            values[name] = np.repeat(own, sweep.size, axis=-1)
        batch = prepared(values, np.tile(np.arange(sweep.size), len(rows)))
        dims = prepared.outputs["of"].dims
        array = xr.Variable(
            (*dims, EDIT, *sweep.dims), batch["of"].reshape(*batch["of"].shape[:-1], -1, *sweep.shape)
        )
        if extra := [dim for dim in dims if dim not in sizes]:
            message = f"With only some of the edits, `{self.of.value.text}` runs over {listing(extra)}."
            raise LifecycleError("E832", message, "Ask for its `total`.", self.of.value.at)
        return array.set_dims({EDIT: len(rows), **sizes}).values, np.asarray(
            batch.flagged.reshape(len(rows), -1).any(axis=1)
        )
