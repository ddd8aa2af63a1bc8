"""`lc.sensitivity`: which parameters matter most to a result."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.analysis.sensitivity.designs import Morris
from lifecycle.analysis.sensitivity.local import elasticities, has_no_zero, stacked
from lifecycle.analysis.sensitivity.question import ELASTICITY, OUTPUT, Question, posed
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.prepare import Batch
from lifecycle.engine.results import dataset_of, over_sweep
from lifecycle.engine.scale.cluster import distribute
from lifecycle.errors import LifecycleWarning, listing, warn
from lifecycle.plan.nodes import FAULT, Array
from lifecycle.quantities import DATE
from lifecycle.results.kinds import PARAMETER

RANKED = "ranked"
REASONS = {
    "flagged": "comes from a run with an impossible rate or count",
    "missing": "is missing or infinite in some runs",
    "constant": "does not change with these parameters",
    "relative": "is 0, a temperature or a date, so it has a `slope` but no elasticity",
}
_VALUES_AT_ONCE = 4e6
_IN_OUTPUTS_UNIT = ("mu", "sigma", "value")


@dataclass
class _Findings:
    indices: dict[str, Array]  # over (factor, output cell, scenario), or without the factor
    status: NDArray[np.str_]  # over (output cell, scenario)
    flagged: NDArray[np.bool_]
    parameter_values: Array  # over (factor, scenario)
    worst: Batch | None = None  # runs to report the flags of

    def note(self, batch: Batch) -> None:
        if self.worst is None or np.bitwise_or.reduce(batch.status) & ~np.bitwise_or.reduce(
            self.worst.status
        ):
            self.worst = batch


def sensitivity(
    model: Any,
    of: str | Sequence[str] | Mapping[str, str],
    method: str = ELASTICITY,
    *,
    vary: Any = None,
    over: str | None = None,
    cv: float | str | None = None,
    samples: int | None = None,
    level: float | str = 0.95,
    seed: int | None = None,
    inputs: Any = None,
    **keywords: Any,
) -> xr.Dataset:
    """Rank parameters by how much they move a result: which inputs matter?

    The indices and their `rank` run along `parameter`, for each label of `of` and each scenario of `inputs`.
    Sampled indices have intervals, as in `total_order_lower` and `total_order_upper`. Where the result is constant,
    missing or flagged, they are missing, and `status` says why.

    Args:
        model: A loaded model, or anything that `load` takes.
        of: An expression, such as `"mean(spawners, year)"`. Several share their runs, and lie along `output`.
        method: `"elasticity"` gives the per cent change for 1% more of each parameter, and the `slope`. The others
            sample the parameters' whole spreads: `"regression"` gives a standardised `coefficient`; `"morris"`
            gives `mu_star`, `mu` and `sigma`; `"sobol"` gives `first_order` and `total_order`.
        vary: Parameters or parts, as a list or a mapping to bounds. By default, all that `of` depends on and that
            have a spread. Each label of a parameter is ranked apart, but a series counts as one.
        over: `"range"` or `"prior"`, to use only those. By default a `prior` wins over a `range`.
        cv: Spread each parameter as a normal around its value instead, with this share of it as the SD.
        samples: Runs for regression (1,000); paths for Morris (100); base samples for Sobol (1,024).
        level: The intervals' confidence.
        seed: Repeats an earlier sample. Without one, a seed is drawn and recorded.
        inputs: As for `run`.
        **keywords: Those of `run`, such as `scenario`.
    """
    question = posed(model, of, method, vary, over, cv, samples, level, seed, inputs, keywords)
    found = _blank(question)
    with reporter(question.prepared.options.progress, "runs") as report, np.errstate(all="ignore"):
        (_sample if question.design else _differentiate)(question, found, report)
    if found.worst is not None:
        question.prepared.report(found.worst)
    _warn_unranked(question, found)
    return _labelled(question, found)


def check_sensitivity(**arguments: Any) -> xr.Dataset:
    question = posed(**arguments)
    return _labelled(question, _blank(question))


def _blank(question: Question) -> _Findings:
    design, factors = question.design, len(question.factors)
    shape = (math.prod(question.shape), question.prepared.sweep.size)
    names = [ELASTICITY, "slope"]
    if design:
        ends = {
            name: ["", "_lower", "_upper"] if name in design.with_interval else [""]
            for name in design.indices
        }
        names = [name + end for name in design.indices for end in ends[name]]
    require_room(8.0 * (len(names) + 3) * factors * math.prod(shape))
    indices = {name: np.full((factors, *shape), np.nan) for name in names}
    whole = {"regression": ["r_squared"], ELASTICITY: ["value"]}.get(question.method, [])
    indices |= {name: np.full(shape, np.nan) for name in whole}
    status = np.full(shape, RANKED, dtype="U8")
    return _Findings(indices, status, np.zeros(shape[1], dtype=bool), np.full((factors, shape[1]), np.nan))


def _cells_at_once(question: Question, runs: int) -> int:
    inputs = sum(math.prod(varied.shape) for varied in question.prepared.varied.values())
    return max(1, int(_VALUES_AT_ONCE / (runs * (inputs + math.prod(question.shape)))))


def _differentiate(question: Question, found: _Findings, report: Callable[[int, int], None]) -> None:
    size, runs = question.prepared.sweep.size, 2 * len(question.factors) + 1
    width = _cells_at_once(question, runs)
    for start in range(0, size, width):
        cells = np.arange(start, min(start + width, size))
        indices, base = elasticities(question.prepared, question.factors, cells)
        value, slope = stacked(base), indices["slope"]
        faults = [
            np.broadcast_to(base.flagged, value.shape),
            ~np.isfinite(value),
            ~np.nan_to_num(slope).any(axis=0),
            np.isnan(indices[ELASTICITY]).all(axis=0)
            & ((value == 0) | has_no_zero(question.prepared, len(value))),
        ]
        found.status[:, cells] = np.select(faults, list(REASONS), RANKED)
        found.indices[ELASTICITY][..., cells] = np.where(np.any(faults, axis=0), np.nan, indices[ELASTICITY])
        found.indices["slope"][..., cells] = np.where(faults[0] | faults[1], np.nan, slope)
        found.indices["value"][:, cells], found.flagged[cells] = value, base.flagged
        found.parameter_values[:, cells] = indices["parameter_value"]
        found.note(base)
        report((int(cells[-1]) + 1) * runs, size * runs)


def _sample(question: Question, found: _Findings, report: Callable[[int, int], None]) -> None:
    """Every scenario gets the same points."""
    design, spreads, prepared = question.design, question.spreads, question.prepared
    assert design is not None and spreads is not None
    points, size, runs = design.points(question.seed), prepared.sweep.size, design.runs
    width = _cells_at_once(question, runs)
    for start in range(0, size, width):
        cells = np.arange(start, min(start + width, size))
        each = [spreads.values(points, cell, isinstance(design, Morris)) for cell in cells.tolist()]
        values = {key: np.concatenate([own[key] for own, _ in each], axis=-1) for key in each[0][0]}

        def progress(done: int, _: int, before: int = start * runs) -> None:
            report(before + done, size * runs)

        batch = distribute(prepared, values, np.repeat(cells, runs), progress)
        found.note(batch)
        found.flagged[cells] = (batch.status & FAULT).reshape(-1, runs).any(axis=1)
        outputs = stacked(batch).reshape(-1, len(cells), runs).transpose(1, 2, 0)
        for cell, (_, drawn), results in zip(cells, each, outputs, strict=True):
            faults = [
                np.full(results.shape[1], found.flagged[cell]),
                ~np.isfinite(results).all(axis=0),
                np.ptp(results, axis=0) <= 1e-13 * np.abs(results).max(axis=0),
            ]
            found.status[:, cell] = np.select(faults, list(REASONS)[:3], RANKED)
            if (sound := np.flatnonzero(~np.any(faults, axis=0))).size:
                indices = design.analyse(
                    points, drawn, spreads.choice_counts(), results[:, sound], question.level
                )
                for name, index in indices.items():
                    found.indices[name][..., sound, cell] = index


def _warn_unranked(question: Question, found: _Findings) -> None:
    """A series that only starts out constant or missing is ordinary, so that alone is left to `status`."""
    status = found.status.reshape(question.shape[0], -1, found.status.shape[-1])
    for name, own in zip(question.prepared.outputs, status, strict=True):
        if (unranked := ~(own == RANKED).any(axis=0)).any():
            reasons = listing((REASONS[kind] for kind in np.unique(own[:, unranked])), last="or")
            where = f" in {unranked.sum():,} of {unranked.size:,} scenarios" * (unranked.size > 1)
            remedy = "Narrow the spreads with `vary`, or leave out shares that must sum to one."
            remedy = remedy if "flagged" in own and question.design else "`status` says so."
            warn(LifecycleWarning("W760", f"`{name}` is not ranked{where}: it {reasons}.", remedy))


def _ranks(index: Array) -> Array:
    """1 for the largest, whatever its sign. Ties, to within a difference's error, share the better rank."""
    from scipy.stats import rankdata

    size = np.abs(index)
    with np.errstate(all="ignore"):
        rounded = np.nan_to_num(np.round(size / np.fmax.reduce(size, axis=0), 7))
    return np.where(np.isnan(index), np.nan, rankdata(np.where(np.isnan(index), 1, -rounded), "min", axis=0))


def _labelled(question: Question, found: _Findings) -> xr.Dataset:
    prepared, factors = question.prepared, question.factors
    dims, shape = (OUTPUT, *question.dims)[not question.several :], question.shape[not question.several :]
    units = [str(o.unit if not o.is_date else "day") for o in prepared.outputs.values()]
    own_unit = (
        {"units": units[0]} if len(set(units)) == 1 else {"description": "In each output's `output_unit`."}
    )
    ranked_by = next(iter(found.indices))
    variables = {}
    for name, array in (
        found.indices | {"rank": _ranks(found.indices[ranked_by]), "status": found.status}
    ).items():
        attrs = own_unit if name.startswith(_IN_OUTPUTS_UNIT) else {"units": "1"}
        if name == "slope":
            attrs = {"description": "The change in the output, in its own unit, for one `parameter_unit`."}
        first = (PARAMETER,) * (array.ndim - 2)
        shaped = array.reshape(*array.shape[:-2], *shape, prepared.sweep.size)
        variables[name] = over_sweep(
            prepared, shaped, (*first, *dims), long_name=name.replace("_", " "), **attrs
        )
    coords: dict[str, Any] = {PARAMETER: np.array([factor.label for factor in factors])}
    about: dict[str, Any] = {"analysis": "sensitivity", "method": question.method, "ranked_by": ranked_by}
    about["of"] = json.dumps(list(prepared.outputs)) if question.several else next(iter(prepared.outputs))
    if question.several:
        coords |= {OUTPUT: np.array(list(prepared.outputs)), "output_unit": (OUTPUT, np.array(units))}
    if question.design and question.spreads:
        about |= {"samples": question.design.samples, "runs": question.design.runs}
        about |= {"seed": question.seed, "level": question.level}
        about["spreads"] = json.dumps(question.spreads.described())
    else:
        per = ["day" if factor.parameter.unit == DATE else str(factor.parameter.unit) for factor in factors]
        coords["parameter_unit"] = (PARAMETER, np.array(per))
        note = {"description": "In `parameter_unit`; for a series, its mean."}
        variables["parameter_value"] = over_sweep(prepared, found.parameter_values, [PARAMETER], **note)
    variables["flagged"] = over_sweep(prepared, found.flagged)
    return dataset_of(prepared, variables, coords, **about)
