"""A state-space fit: the maximum of the Laplace likelihood, with its uncertainty and what a user must be told."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from lifecycle.analysis.fitting.problem import FitRequest, predictions_in, truth
from lifecycle.analysis.inference.density import Density, starting_values
from lifecycle.analysis.inference.estimated import Mask
from lifecycle.analysis.inference.joint import Joint
from lifecycle.analysis.inference.laplace import Laplace, maximise
from lifecycle.analysis.inference.prior_draws import prior_draws
from lifecycle.analysis.inference.refusals import require_possible
from lifecycle.analysis.varying import bounds_by_key
from lifecycle.engine.arguments import share
from lifecycle.engine.memory import require_room
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Array
from lifecycle.plan.rewrite import dependents
from lifecycle.plan.sites import Drawn
from lifecycle.transforms.coordinates import support_of

DRAWS = 2000
_MOST_COORDINATES = 10_000
_OF_LEAST_SQUARES = {
    "errors": "normal", "ar1": False, "by": None, "standard_errors": None, "sample_size": None, "rho_from": None,
    "jackknife_median": False,
}  # fmt: skip


def is_marginal(request: FitRequest, latent: Any) -> bool:
    """Whether a fit uses the graph's own observations."""
    if latent is not None and truth("latent", latent) != (request.observed is None):
        remedy = "Write how the data are observed under `observations:`, and leave out `observed`."
        if not latent:
            remedy = "To put all the error down to the counts, give `observed`."
        message = "`latent` is true with the graph's `observations`, and false with `observed`."
        raise LifecycleError("E737", message, remedy)
    return request.observed is None


class MarginalProblem:
    def __init__(
        self, model: Model, request: FitRequest, keywords: Mapping[str, Any], hidden: Mask | None = None
    ) -> None:
        """`hidden` marks steps whose observations it does not see."""
        if not model.observations:
            remedy = 'Give `observed`, as in `{"spawners": counts}`, or add `observations:` to the graph.'
            raise LifecycleError(
                "E732", f"`{model.name}` has no `observations`, so there is nothing to fit to.", remedy
            )
        for name, default in _OF_LEAST_SQUARES.items():
            if (given := getattr(request, name)) is not default and not (
                isinstance(given, str) and given == default
            ):
                remedy = "Write it into the draw under `observations:`, or give `observed` for a plain fit."
                raise LifecycleError(
                    "E737", f"`{name}` does not apply to the graph's own observations.", remedy
                )
        observed, self.priors = list(model.observations), truth("priors", request.priors)
        asked = [*predictions_in(keywords.get("keep"), observed), *predictions_in(request.predict, observed)]
        self.predictions = list({each.name: each for each in asked if each.name != "flagged"}.values())
        outputs = {each.name: each.text for each in self.predictions if each.series is None}
        simulated = [
            f"{observed[each.series]}.simulated" for each in self.predictions if each.series is not None
        ]
        vary = None if request.vary is None else bounds_by_key(request.vary, "E730", needed=False)
        rest = {key: value for key, value in keywords.items() if key not in ("keep", "inputs")}
        outputs |= {name: name for name in simulated}
        self.joint = Joint(
            model, vary, outputs, keywords.get("inputs"), rest, with_hierarchy=True, hidden=hidden
        )
        self.level, self.seed = share("level", request.level, "E737"), int(keywords.get("seed") or 0)
        self.maximised = [name for name, one in self.joint.estimated.items() if not one.is_hierarchical]
        size = sum(int(unknown.mask.sum()) for unknown in self.joint.unknowns.values())
        if size > _MOST_COORDINATES:
            message = (
                f"There are {size:,} latent cells and parameters; a Laplace fit takes {_MOST_COORDINATES:,}."
            )
            raise LifecycleError("E748", message, "Use `sample`, whose cost grows only in proportion.")
        require_room(100.0 * size**2)
        self.start = starting_values(self.joint)
        require_possible(self.joint, self.start)


class MarginalFit:
    def __init__(self, problem: MarginalProblem) -> None:
        self.problem, self.joint = problem, problem.joint
        self.density = density = Density(self.joint, problem.start, (), problem.maximised, problem.priors)
        outer, self.is_bounded = np.zeros(density.size, bool), np.zeros(density.size, bool)
        for name, place in density.places.items():
            support = support_of(self.joint.unknowns[name].drawn)
            outer[place], self.is_bounded[place] = (
                name in problem.maximised,
                bool(support.low or support.high),
            )
        self.outer = np.flatnonzero(outer)
        self.labels = [density.label(int(at)) for at in self.outer]
        self.maximum = maximise(Laplace(density, outer), self.is_bounded[outer])
        self.x, self.root = self.maximum.mode.x[:, None], self.maximum.root
        self.values = density.values(self.x)[0]
        # An estimate that has levelled off is on a bound if going further hardly moves it.
        further = self.by_parameter(density.values(self.x + 3 * np.sign(self.x) * outer[:, None])[0])
        here, moved = self.by_parameter(self.values), self.x[outer, 0] != density.start[outer]
        scale = np.abs(self.by_parameter(density.values(density.start[:, None])[0])) + 1e-300
        self.at_bound = self.maximum.flat & moved & (np.abs(further - here) < 0.05 * scale)[:, 0]
        self.ran_off = self.maximum.flat & ~self.at_bound
        self.identifiable = ~self.ran_off & ~self.maximum.tangled

    def by_parameter(self, values: Mapping[str, Array]) -> Array:
        rows = [values[name][self.joint.estimated[name].mask] for name in self.problem.maximised]
        return np.concatenate(rows) if rows else np.empty((0, 1))

    @cached_property
    def at_the_mode(self) -> tuple[Prepared, Batch]:
        """With every draw that is not latent at its mean."""
        runner = self.joint.runner(by_chance=False)
        return runner, self.joint.run(runner, self.values, 1, 0)

    @cached_property
    def drawn(self) -> tuple[dict[str, Array], Prepared, Batch]:
        """From the normal approximation to all the coordinates."""
        z = np.random.default_rng(self.problem.seed).standard_normal((self.root.shape[1], DRAWS // 2))
        values, runner = self.density.values(self.x + self.root @ np.hstack([z, -z]))[0], self.joint.runner()
        return values, runner, self.joint.run(runner, values, DRAWS, self.problem.seed)

    def named(self, marked: Mask) -> str:
        return listing(
            (f"`{label}`" for label, mark in zip(self.labels, marked, strict=True) if mark), most=8
        )

    def report(self) -> None:
        if self.problem.priors or any(one.is_hierarchical for one in self.joint.estimated.values()):
            prior_draws(self.joint)
        _warn_of_jumps(self.joint)
        if not self.maximum.converged:
            message = "The search found no best values"
            if self.maximum.tangled.any():
                message += f": the Hessian is not positive definite in {self.named(self.maximum.tangled)}"
            remedy = "The estimates are missing. Try other starting values, `priors=True`, or `sample`."
            warn(LifecycleWarning("W730", message + ".", remedy))
            return
        if self.at_bound.any():
            remedy = (
                "It has no standard error, and the others' take it as known. Use `priors=True`, or `sample`."
            )
            warn(
                LifecycleWarning(
                    "W731", f"The estimate of {self.named(self.at_bound)} sits on a bound.", remedy
                )
            )
        if self.ran_off.any():
            message = (
                f"The data give no best value for {self.named(self.ran_off)}: the likelihood levels off."
            )
            remedy = "Its value is no estimate. Fix it with `inputs`, or use `priors=True` or `sample`."
            warn(LifecycleWarning("W732", message, remedy))
        if self.maximum.tangled.any():
            message = f"{self.named(self.maximum.tangled)} cannot be told apart: the Hessian is not positive definite."
            remedy = "They have no standard errors. Fix one, observe something that separates them, or use `priors`."
            warn(LifecycleWarning("W732", message, remedy))
        self.at_the_mode[0].report(self.at_the_mode[1])


def _warn_of_jumps(joint: Joint) -> None:
    program = joint.program
    order = program.plan.reachable(observed.drawn for observed in program.observed.values())
    integrated = [program.plan.inputs[name] for name, one in joint.estimated.items() if one.is_hierarchical]
    latent = [node for node in order if isinstance(node, Drawn) and node.site.name in joint.latent]
    moving = dependents(order, [*latent, *integrated], program.plan)
    for at in dict.fromkeys(at for node, at in program.jumps.items() if node in moving):
        message = (
            "A latent value is compared or rounded here, which makes a jump that Laplace's method cannot see."
        )
        warn(
            LifecycleWarning(
                "W737", message, "Write a smooth curve in its place, or check the fit with `sample`.", at
            )
        )
