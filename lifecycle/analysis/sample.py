"""Bayesian estimation by Hamiltonian Monte Carlo: `lc.sample`."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting.skill import quietly
from lifecycle.analysis.inference import prior_draws
from lifecycle.analysis.inference.attempts import Attempt, Attempts, named_sites
from lifecycle.analysis.inference.density import starting_values, term_of
from lifecycle.analysis.inference.diagnostics import leave_one_out
from lifecycle.analysis.inference.joint import Joint, observed_as
from lifecycle.analysis.inference.nuts import Tuning, extra
from lifecycle.analysis.inference.refusals import feeds_the_model, require_possible
from lifecycle.analysis.inference.results import Results
from lifecycle.analysis.varying import bounds_by_key
from lifecycle.engine.arguments import as_list, whole_number
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import LARGEST_SEED, new_seed
from lifecycle.engine.results import unit_attributes
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.loading import load
from lifecycle.plan.nodes import Array
from lifecycle.results.kinds import CHAIN, DRAW, PARAMETER

LEVEL = 0.9  # of the predictive bands
OBSERVATION, PRIOR_DRAW = "observation", "prior_draw"
_LIMITS = {"chains": (1, 256), "draws": (10, 10**6), "warmup": (10, 10**6)}


def sample(
    model: Any,
    vary: str | Sequence[str] | Mapping[str, Any] | None = None,
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 1000,
    seed: int | None = None,
    keep: str | Sequence[str] | None = None,
    standardise: str | Sequence[str] | None = None,
    inputs: Any = None,
    **keywords: Any,
) -> xr.Dataset:
    """Draw from the posterior of a graph's parameters and process errors, given its `observations`.

    Args:
        model: A loaded model, or anything that `load` takes.
        vary: The parameters, or parts of them, to estimate. By default, all that have a `prior` and that
            no scenario or input sets.
        chains: How many independent chains to run, side by side.
        draws: How many draws each chain keeps.
        warmup: How many steps each takes first, to tune itself.
        seed: Fixes the draws, on any number of threads. Without it one is drawn, and recorded.
        keep: Stages and formulas to return too, for each draw.
        standardise: The entries whose draws are sampled in non-centred form. By default that is found by trial.
        inputs: As for `run`, but for one scenario.
        **keywords: Other keywords of `run`.

    Returns:
        Each estimate and kept result along `chain` and `draw`; `r_hat`, `ess_bulk` and `ess_tail` by
        `parameter`; `diverging`, `converged`, `elpd_loo` and `pareto_k`. Give it to `run` as `uncertainty`.
    """
    seed = new_seed() if seed is None else whole_number("seed", seed, 0, LARGEST_SEED, "E555")
    with np.errstate(all="ignore"):
        joint, start, form = _planned(
            model, vary, (chains, draws, warmup), keep, standardise, inputs, keywords
        )
        extra("nutpie"), extra("arviz_stats.base")
        _warn_of_flat_priors(joint)
        from_priors = prior_draws.prior_draws(joint)
        attempts = Attempts(joint, start, int(chains), seed, form)
        best = attempts.best(Tuning(int(warmup), int(draws)))
        _warn_of_trouble(best, len(attempts.made))
        result = _labelled(best, seed, [] if keep is None else as_list(keep), from_priors)
    gradients = sum(attempt.chains.gradients for attempt in attempts.made)
    return result.assign_attrs(seed=seed, sampler=str(best), attempts=len(attempts.made), gradients=gradients)


def check_sample(
    model: Any,
    vary: Any,
    chains: Any,
    draws: Any,
    warmup: Any,
    standardise: Any,
    keywords: dict[str, Any],
    **_: Any,
) -> None:
    rest = {key: value for key, value in keywords.items() if key not in ("keep", "inputs")}
    with np.errstate(all="ignore"):
        _planned(
            model,
            vary,
            (chains, draws, warmup),
            keywords.get("keep"),
            standardise,
            keywords.get("inputs"),
            rest,
        )


def _planned(
    model: Any,
    vary: Any,
    sizes: Sequence[Any],
    keep: Any,
    standardise: Any,
    inputs: Any,
    keywords: Mapping[str, Any],
) -> tuple[Joint, dict[str, Array], frozenset[str] | None]:
    chains, draws, warmup = (
        whole_number(name, n, *_LIMITS[name], "E747") for name, n in zip(_LIMITS, sizes, strict=True)
    )
    model = load(model)
    outputs = [
        *([] if keep is None else as_list(keep)),
        *(f"{name}.simulated" for name in model.observations),
    ]
    joint = Joint(
        model, None if vary is None else bounds_by_key(vary, "E743", needed=False), outputs, inputs, keywords
    )
    if not any(unknown.mask.any() for unknown in joint.unknowns.values()):
        remedy = "Give a parameter a `prior`, as in `prior: normal(1.5, 1)`."
        raise LifecycleError("E743", f"`{model.name}` has nothing to estimate.", remedy)
    require_room(
        32.0 * chains * (draws + warmup) * sum(unknown.mask.size for unknown in joint.unknowns.values())
    )
    start = starting_values(joint)
    require_possible(joint, start)
    return joint, start, None if standardise is None else named_sites(joint, as_list(standardise))


def _warn_of_flat_priors(joint: Joint) -> None:
    for name, one in joint.estimated.items():
        if one.parameter.prior is None and not np.isfinite(one.bounds).all():
            message = f"`{name}` has no `prior` and no two bounds, so every value is taken to be as likely."
            remedy = "If the data do not rule out large values, there is no posterior. Give it a prior."
            warn(LifecycleWarning("W736", message, remedy, one.parameter.at))


def _warn_of_trouble(best: Attempt, attempts: int) -> None:
    chains, poor = best.chains, best.mixing.poor
    diverged = f"{best.divergences:,} of {chains.diverging.size:,} draws diverged"
    if best.converged:
        if best.divergences:
            warn(
                LifecycleWarning(
                    "W735", f"{diverged}.", "So few seldom matter, but the far tails may be too thin."
                )
            )
        return
    problems, remedy = (
        [],
        "The data may not tell these apart: give them firmer priors, fix one, or ask for more `draws`.",
    )
    if poor:
        problems.append(f"they mix badly in {listing((f'`{label}`' for label in poor), most=6)}")
    if best.divergences:
        x = chains.x.reshape(len(chains.x), -1)
        odd = np.abs(x[:, chains.diverging.ravel()].mean(axis=1) - x.mean(axis=1)) / x.std(axis=1)
        named = listing(f"`{best.density.label(at)}`" for at in np.argsort(-np.nan_to_num(odd))[:2])
        problems.append(f"{diverged}, most of all at extremes of {named}")
        remedy = "Keep each SD away from 0 with a prior such as `gamma(2, 0.25)`, and smooth any jump or hard limit."
    message = f"The chains did not converge in {attempts} attempts: {'; '.join(problems)}."
    warn(LifecycleWarning("W735", message, f"Do not use these draws. {remedy}"))


def _labelled(best: Attempt, seed: int, keep: Sequence[str], from_priors: Array) -> xr.Dataset:
    joint, (chains, draws), over = best.density.joint, best.chains.diverging.shape, (CHAIN, DRAW)
    labels = [label for name in joint.estimated for label in joint.labels(joint.unknowns[name])]
    coords = {CHAIN: np.arange(chains), DRAW: np.arange(draws), PARAMETER: np.array(labels, dtype=str)}
    results, feeding = Results(joint, coords), feeds_the_model(joint)
    terms = [] if feeding else [term_of(observed_as(name)) for name in joint.data]
    values, pointwise = best.density.values(best.chains.x.reshape(best.density.size, -1), terms)
    runner = joint.runner()
    batch = joint.run(runner, values, chains * draws, seed)
    if best.converged:
        runner.report(batch)
    for name, one in joint.estimated.items():
        dims = (*over, *results.dims(joint.unknowns[name].drawn.dims))
        results.put(name, results.by_draw(values[name], over), dims, one.parameter.unit)
    for name in (name for name in keep if name in runner.outputs and name not in joint.estimated):
        variable = runner.outputs[name]
        attrs = unit_attributes(runner, variable)
        results.put(name, results.by_draw(batch[name], over), (*over, *variable.dims), None, **attrs)
    for name in ("r_hat", "ess_bulk", "ess_tail"):
        results.add(name, getattr(best.mixing, name), [PARAMETER])
    results.add("diverging", best.chains.diverging, over)
    results.add("converged", best.converged)
    results.add("flagged", batch.flagged.reshape(chains, draws), over)
    if not feeding:
        _add_leave_one_out(results, pointwise)
    results.add_observed()
    for series in results.series:
        simulated = series.simulated(runner, batch).reshape(-1, chains * draws)
        ends = quietly(np.nanquantile, simulated, q=[0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2])
        for name, end in zip(("fitted", "lower", "upper"), ends, strict=True):
            results.add(series.prefix + name, end.reshape(series.data.shape), series.dims, series.unit)
    results.add("prior", from_priors, [PARAMETER, PRIOR_DRAW], None)
    results.add_draws(values, batch, over)
    cells = {name: np.flatnonzero(one.mask).tolist() for name, one in joint.estimated.items()}
    about = {"estimated": json.dumps(list(cells)), "cells": json.dumps(cells), "kept": json.dumps(list(keep))}
    if feeding:
        about["elpd_loo"] = f"withheld: {listing(feeding)} also feeds the model, so no cell can be left out"
    return results.dataset(runner, analysis="sample", level=LEVEL, **about)


def _add_leave_one_out(results: Results, pointwise: Mapping[str, Array]) -> None:
    """A composition or a correlated vector is left out whole."""
    joint, rows, labels = results.joint, [], []
    for series in results.series:
        drawn, terms, seen = (
            joint.observation(series.name),
            pointwise[term_of(observed_as(series.name))],
            series.seen,
        )
        if drawn.site.axis:
            along = joint.plan.ordered(drawn.dims).index(drawn.site.axis)
            terms, seen = terms.sum(axis=along), np.asarray(seen.any(axis=along))
        rows.append(terms[seen])
        labels += [joint.label(series.name, drawn.dims - {drawn.site.axis}, at) for at in np.argwhere(seen)]
    scores, shapes = leave_one_out(np.concatenate(rows))
    results.coords[OBSERVATION] = np.array(labels, dtype=str)
    results.add("elpd_loo", scores.sum())
    results.add("elpd_loo_se", np.sqrt(len(scores)) * scores.std())
    results.add("pareto_k", shapes, [OBSERVATION])
