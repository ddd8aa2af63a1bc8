"""An observed series: an expression, its data and its kind of error, checked against each other."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting.runner import Fits, Runner
from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.plan.nodes import Array
from lifecycle.quantities import PURE, Unit, parse_unit

KINDS = ("normal", "lognormal", "poisson", "multinomial")

# Reads the data given for a keyword, in the first of some units that suits them.
Reader = Callable[[str, list[Unit]], tuple[xr.Variable, Unit] | None]


@dataclass(frozen=True)
class Series:
    text: str
    output: str
    kind: str
    unit: Unit
    dims: tuple[str, ...]  # time first, if it has time; those fitted apart are left out
    shape: tuple[int, ...]
    timed: bool
    # These two run along cell, group and flattened `dims`.
    data: Array
    sizes: Array | None = None  # each observation's standard error
    shares_axis: int = 0  # of `dims`, for a composition

    @property
    def steps(self) -> int:
        return self.shape[0] if self.timed else 1

    @property
    def is_gaussian(self) -> bool:
        return self.kind in ("normal", "lognormal")

    @property
    def has_free_spread(self) -> bool:
        return self.is_gaussian and self.sizes is None

    def of(self, fits: Fits) -> Array:
        return self.data[fits.cells, fits.groups]

    def sizes_of(self, fits: Fits) -> Array | float:
        return 1.0 if self.sizes is None else self.sizes[fits.cells, fits.groups]

    def spread(self, values: Array) -> Array:
        """The expression's values at each point, if it is the same in every step."""
        repeats = self.data.shape[-1] // values.shape[-1]
        return values if repeats == 1 else np.tile(values, repeats)

    def totals(self, values: Array) -> Array:
        """Each composition's sum, at every one of its points."""
        shaped = values.reshape(*values.shape[:-1], *self.shape)
        sums = shaped.sum(axis=self.shares_axis - len(self.shape), keepdims=True)
        return np.broadcast_to(sums, shaped.shape).reshape(values.shape)


def by_series(keyword: str, given: Any, texts: list[str]) -> dict[str, Any]:
    """An option that is either for every series, or a mapping from some of their expressions."""
    named = isinstance(given, Mapping) and (keyword in ("errors", "ar1") or set(given) & set(texts))
    if not named:
        return {} if given is None else dict.fromkeys(texts, given)
    for text in given:
        if text not in texts:
            message = f"`{keyword}` names `{text}`, which is not among the observed."
            raise LifecycleError("E737", message, suggest(str(text), texts))
    return dict(given)


def series_of(runner: Runner, text: str, output: str, errors: Any, read: Reader) -> Series:
    prepared = runner.prepared
    variable, dims, time = prepared.outputs[output], runner.dims_of(output), prepared.model.timeline.name
    if variable.labels or variable.is_date:
        raise LifecycleError("E732", f"`{text}` is not a number.", "Observe a count, a rate or a share.")
    kind, axis = _kind(text, errors, dims, time)
    any_count = [Unit(((word, 1.0),)) for word, _ in variable.unit.powers if word.dimensionality]
    found = read(
        "observed", [PURE, *any_count, parse_unit("fish")] if kind == "multinomial" else [variable.unit]
    )
    assert found is not None
    observed, unit = found
    if time in observed.dims and time not in (*dims, *runner.apart):
        dims, axis = (time, *dims), axis + 1  # a constant is compared with each step's observation
    for dim in dims:
        if dim not in observed.dims:
            remedy = f"Observe `sum({text}, {dim})`, or select one label, or fit each apart with `by`."
            raise LifecycleError("E732", f"`{text}` runs over `{dim}`, but its observations do not.", remedy)
    layout = SeriesLayout(runner, text, dims)
    data = layout.placed(observed)
    layout.refuse(np.isinf(data), "E736", "is infinite", "Give a number, or leave it missing.")
    if np.isnan(data).all():
        labels = prepared.model.timeline.labels
        message = f"No observation of `{text}` falls within the run, {labels[0]}..{labels[-1]}: there is no overlap."
        raise LifecycleError("E733", message, "Check the data's labels, or move the run with `time`.")
    sizes = read("standard_errors", [PURE, variable.unit] if kind == "lognormal" else [variable.unit])
    samples = read("sample_size", [PURE, parse_unit("fish")])
    for keyword, given, kinds in (("standard_errors", sizes, KINDS[:2]), ("sample_size", samples, KINDS[3:])):
        if given is not None and kind not in kinds:
            message = (
                f"`{keyword}` goes with {listing(kinds, last='or')} errors, and `{text}` has {kind} ones."
            )
            raise LifecycleError(
                "E737", message, f"Leave it out, or map only other series to their {keyword}."
            )
    if kind == "lognormal":
        remedy = f"Use normal or Poisson errors, leave those out, or observe `{text}` plus a small constant."
        layout.refuse(data <= 0, "E736", "is zero or below, which lognormal errors cannot give", remedy)
    elif kind != "normal":
        layout.refuse(data < 0, "E736", f"is below zero, which {kind} errors cannot give", "Mend the data.")
    spread = None
    if sizes is not None:
        spread = layout.placed(sizes[0])
        lacking = ~np.isnan(data) & ~(np.isfinite(spread) & (spread > 0))
        layout.refuse(lacking, "E736", "has no standard error above zero", "Give it one, or leave it out.")
        if kind == "lognormal" and sizes[1] != PURE:
            spread = np.sqrt(np.log1p((spread / data) ** 2))
    series = Series(text, output, kind, variable.unit, dims, layout.shape, time in dims, data, spread, axis)
    if kind != "multinomial":
        return series
    counts = _counts(series, layout, data * unit.scale, samples and layout.placed(samples[0]))
    return Series(text, output, kind, PURE, dims, layout.shape, time in dims, counts, None, axis)


def _kind(text: str, errors: Any, dims: tuple[str, ...], time: str) -> tuple[str, int]:
    if not isinstance(errors, str):
        remedy = f"Name one of {listing(KINDS, last='or')}. Known error sizes go in `standard_errors`."
        raise LifecycleError("E737", f"The `errors` of `{text}` are not a kind of error.", remedy)
    found = re.fullmatch(r"\s*(multinomial)\s*\(\s*(\w+)\s*\)\s*", errors, re.IGNORECASE)
    kind = (found[1] if found else errors).strip().lower()
    if kind not in KINDS:
        raise LifecycleError("E737", f"`{errors}` is not a kind of error.", suggest(kind, KINDS))
    if kind != "multinomial":
        return kind, 0
    choices = [dim for dim in dims if dim != time and (not found or dim == found[2])]
    if len(choices) != 1:
        remedy = "Observe numbers by age, and if they have other dimensions too, write `multinomial(age)`."
        raise LifecycleError(
            "E737", f"It is not clear along which dimension `{text}` is a composition.", remedy
        )
    return kind, dims.index(choices[0])


def _counts(series: Series, layout: SeriesLayout, data: Array, samples: Array | None) -> Array:
    totals = series.totals(np.nan_to_num(data))
    if samples is not None:
        lacking = (totals > 0) & ~(np.isfinite(samples) & (samples >= 0))
        layout.refuse(lacking, "E736", "has no `sample_size`", "Give the number of fish that were aged.")
        data = data / totals * samples
    elif totals.max() < 1.05:
        message = f"The observations of `{series.text}` are shares, which do not say how many were sampled."
        raise LifecycleError("E736", message, "Give the counts, or add `sample_size`.")
    return np.where(series.totals(np.nan_to_num(data)) > 0, data, np.nan)


def describe(runner: Runner, cell: int, group: int, dims: tuple[str, ...] = (), point: int = 0) -> str:
    """`river=Rogue, year=1980`."""
    labels, named = runner.prepared.program.labels, []
    for some, number in ((tuple(runner.apart), group), (dims, point)):
        places = np.unravel_index(number, runner.prepared.shape_of(some)) if some else ()
        named += [f"{dim}={labels(dim)[place]}" for dim, place in zip(some, places, strict=True)]
    sweep = runner.prepared.sweep
    return ", ".join([sweep.describe(cell)] * bool(sweep.dims) + named)


class SeriesLayout:
    def __init__(self, runner: Runner, text: str, dims: tuple[str, ...]) -> None:
        self.runner, self.text, self.dims = runner, text, dims
        self.shape = runner.prepared.shape_of(dims)

    def placed(self, data: xr.Variable) -> Array:
        sweep = self.runner.prepared.sweep
        sizes = {**sweep.sizes, **self.runner.apart, **dict(zip(self.dims, self.shape, strict=True))}
        for dim in data.dims:
            if dim not in sizes:
                message = f"The data for `{self.text}` run over `{dim}`, but it does not."
                raise LifecycleError("E732", message, "Sum them or select one label, or fit each with `by`.")
        swept = bool(set(data.dims) & set(sweep.dims))
        sizes = {dim: size for dim, size in sizes.items() if swept or dim not in sweep.sizes}
        shape = (self.runner.group_count, math.prod(self.shape))
        return np.broadcast_to(data.set_dims(sizes).values.reshape(-1, *shape), (sweep.size, *shape))

    def refuse(self, wrong: Any, code: str, problem: str, remedy: str) -> None:
        if wrong.any():
            places = np.argwhere(wrong[[wrong.any(axis=(1, 2)).argmax()]])
            cell = int(wrong.any(axis=(1, 2)).argmax())
            shown = [describe(self.runner, cell, group, self.dims, point) for _, group, point in places[:4]]
            where = f" at {'; '.join(shown)}" * any(shown) + f" and {len(places) - 4} more" * (
                len(places) > 4
            )
            raise LifecycleError(code, f"The observation of `{self.text}`{where} {problem}.", remedy)
