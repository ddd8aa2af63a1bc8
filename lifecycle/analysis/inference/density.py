"""The log joint density as a function of one unbounded vector, with its gradient and Hessian-vector products."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from lifecycle.analysis.inference.joint import Joint, observed_as, value_as
from lifecycle.engine.kernels import kernel_for, run_kernel
from lifecycle.plan import build
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.kernel import Kernel
from lifecycle.plan.nodes import TIME, Array, Input, Node, Plan
from lifecycle.plan.rewrite import rewrite
from lifecycle.plan.sites import Drawn
from lifecycle.plan.symbolic import Symbol, call, exp, log, symbol, where
from lifecycle.transforms.anchoring import Anchored, anchored
from lifecycle.transforms.constant_folding import cut_short, folded, pruned
from lifecycle.transforms.coordinates import Placed, log_likelihood, placed, support_of
from lifecycle.transforms.fission import with_time_as_cells
from lifecycle.transforms.jvp import jvp, tangent_of
from lifecycle.transforms.vjp import gradient, gradient_of

TOTAL = "<log density>"
_CALLS = 100_000  # that a sampler makes, at the least
_MOST_CELLS_AT_ONCE = 4_000_000


def coordinate_of(site: str) -> str:
    return f"<at {site}>"


def term_of(name: str) -> str:
    """The log density of each cell of an observation, or of a site."""
    return f"<term {name}>"


def part_of(site: str, part: Literal["own", "standard", "luck"]) -> str:
    return f"<{part} {site}>"


def placed_plan(
    joint: Joint,
    standardised: Collection[str] | None,
    maximised: Collection[str] = (),
    priors: bool = True,
    on_states: bool = False,
) -> Plan:
    """Each unknown at its coordinate, or with None at its start. Those `maximised` over have no Jacobian."""
    plan, outputs = anchored(joint.plan, joint.anchors) if on_states else joint.plan, dict[str, Node]()
    observed = {plan.equations[observed_as(name)]: name for name in joint.data}
    made: dict[str, Node] = {}

    def rule(old: Node, node: Node) -> Node:
        if not isinstance(node, Drawn):
            return node
        name = node.site.name
        if isinstance(old, Drawn) and old in observed:
            data = joint.data[name := observed[old]]
            term = log_likelihood(node, Symbol(joint.constant(data, node.dims)))
            if node.family and not node.family.is_composition and node.family.support != "whole":
                term = term + joint.constant(
                    ~np.isnan(data) * joint.program.observed[name].log_jacobian, node.dims
                )
            outputs[term_of(observed_as(name))] = build.repeat(term.node, node.dims)
        elif name in joint.unknowns and name not in made:
            made[name] = place(name, node)
        return made.get(node.site.name, node.mean)

    def place(name: str, drawn: Drawn) -> Node:
        unknown = joint.unknowns[name]
        mask = joint.constant(unknown.mask, drawn.dims)
        offset, slope = drawn.line if isinstance(drawn, Anchored) else (symbol(0), symbol(1))
        if standardised is not None:
            own = (Symbol(Input(drawn.dims, (), coordinate_of(name))) - offset) / slope
            at = placed(drawn, own, name in standardised, mask)
        else:
            at = _at_the_start(drawn, unknown.estimated is not None, mask)
        term = at.log_density if name not in maximised else _penalty(drawn, at, priors)
        parts = {
            term_of(name): where(mask, term - log(call("abs", slope)), 0),
            part_of(name, "own"): offset + slope * at.own,
            part_of(name, "standard"): at.standard,
            part_of(name, "luck"): where(mask, at.luck, np.nan),
        }
        outputs.update({key: build.repeat(part.node, drawn.dims) for key, part in parts.items()})
        constant = joint.constant(unknown.constant, drawn.dims)
        return where(constant, drawn.mean, at.value).node if unknown.constant.any() else at.value.node

    plan = rewrite(plan, rule)
    return rewrite(plan, outputs=outputs)


def _at_the_start(drawn: Drawn, is_parameter: bool, mask: Node) -> Placed:
    if not is_parameter:
        return placed(drawn, symbol(0), True, mask)
    start = Symbol(drawn.mean)
    is_simplex = drawn.family and drawn.family.support == "simplex"
    return placed(drawn, log(start) if is_simplex else support_of(drawn).coordinate(start), False, mask)


def _penalty(drawn: Drawn, at: Placed, priors: bool) -> Symbol:
    """Shares have one coordinate to spare, which is held where they add up to 1."""
    term = at.log_prior if priors else symbol(0)
    if drawn.family and drawn.family.support == "simplex":
        spare = log(exp(at.own).sum(drawn.site.axis))
        return term - spare * spare
    return term


def starting_values(joint: Joint, on_states: bool = False) -> dict[str, Array]:
    """Every term and coordinate, with each parameter at the run's value and each latent cell at its centre."""
    plan = placed_plan(joint, None, on_states=on_states)
    names = [term_of(name) for name in (*map(observed_as, joint.data), *joint.unknowns)]
    names += [part_of(name, part) for name in joint.unknowns for part in ("own", "standard")]
    return dict(
        zip(names, evaluate(plan, [plan.equations[name] for name in names], joint.values), strict=True)
    )


class Density:
    """Vectors are columns: an array of them has the coordinates first."""

    def __init__(
        self,
        joint: Joint,
        start: Mapping[str, Array],
        standardised: Collection[str] = (),
        maximised: Collection[str] = (),
        priors: bool = True,
        on_states: bool = False,
    ) -> None:
        self.joint, self.backend, self.threads = joint, joint.options.backend, joint.options.thread_count
        self.whole = placed_plan(joint, standardised, maximised, priors, on_states)
        self.cells = {name: np.flatnonzero(unknown.mask) for name, unknown in joint.unknowns.items()}
        ends = np.cumsum([0, *map(len, self.cells.values())])
        self.places = {name: slice(*ends[at : at + 2]) for at, name in enumerate(self.cells)}
        self.size = int(ends[-1])
        # Cells that are not estimated keep these, and nothing that is observed depends on them.
        self.base = {
            name: start[part_of(name, "standard" if name in standardised else "own")] for name in self.cells
        }
        self.start = np.concatenate([[], *(self.base[name].ravel()[at] for name, at in self.cells.items())])
        self.live = [*map(coordinate_of, self.cells)]

    @cached_property
    def value_plan(self) -> tuple[Plan, dict[str, Array]]:
        """With its fixed inputs."""
        terms = [term_of(name) for name in (*map(observed_as, self.joint.data), *self.cells)]
        plan, values = folded(self.whole, terms, self.live, self.joint.values)
        if not any(
            TIME in unknown.drawn.dims for unknown in self.joint.unknowns.values() if unknown.estimated
        ):
            plan, values = cut_short(plan, values, self.joint.steps)
        sums = [
            build.reduce("add", term, term.dims - {TIME}) for term in map(plan.equations.__getitem__, terms)
        ]
        timed = [part for part in sums if TIME in part.dims]
        total = build.add(*(part for part in sums if TIME not in part.dims))
        total = build.add(total, build.reduce("add", build.add(*timed), [TIME])) if timed else total
        return pruned(rewrite(plan, outputs={TOTAL: total}), [TOTAL]), values

    @cached_property
    def gradient_plan(self) -> tuple[Plan, dict[str, Array]]:
        plan, values = self.value_plan
        inputs = {
            name: plan.inputs.get(coordinate_of(name)) or Input(one.drawn.dims, (), coordinate_of(name))
            for name, one in self.joint.unknowns.items()
        }
        return folded(gradient(plan, plan.equations[TOTAL], inputs), self.outputs, self.live, values)

    @property
    def outputs(self) -> list[str]:
        return [TOTAL, *map(gradient_of, self.cells)]

    @cached_property
    def _labels(self) -> list[str]:
        return [label for unknown in self.joint.unknowns.values() for label in self.joint.labels(unknown)]

    def label(self, coordinate: int) -> str:
        return self._labels[coordinate]

    def arrays(self, x: Array, plan: Plan, is_change: bool = False) -> dict[str, Array]:
        """Each site's coordinates, over the steps that the Plan has."""
        found = {}
        for name, cells in self.cells.items():
            base, shape = self.base[name], plan.shape(self.joint.unknowns[name].drawn.dims)
            whole = np.zeros((int(np.prod(shape)), x.shape[1]))
            if not is_change:
                whole[:] = base.reshape(-1, 1)[: len(whole)]
            whole[cells] = x[self.places[name]]
            found[coordinate_of(name)] = whole.reshape(*shape, -1)
        return found

    def _vector(self, arrays: Mapping[str, Array], names: Sequence[str]) -> Array:
        rows = (
            arrays[name].reshape(-1, arrays[name].shape[-1])[at]
            for name, at in zip(names, self.cells.values(), strict=True)
        )
        return np.concatenate(list(rows)) if names else np.zeros((0, 1))

    @cached_property
    def lone_plan(self) -> tuple[Plan, dict[str, Array]]:
        """The gradient, for one vector at a time."""
        plan, values = self.gradient_plan
        if plan.spin_up:
            return plan, values
        return folded(with_time_as_cells(plan, self.outputs), self.outputs, self.live, values)

    @cached_property
    def kernel(self) -> Kernel:
        if self.backend == "numpy":
            return kernel_for(self.lone_plan[0], self.outputs, self.live, 1, self.backend)
        from lifecycle.backends.llvm.kernel import NativeKernel

        return NativeKernel(self.lone_plan[0], self.outputs, self.live, 1, 1, calls=_CALLS)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Values and gradients."""
        plan, fixed = self.lone_plan
        arrays, _ = run_kernel(self.kernel, plan, self.outputs, fixed, self.arrays(x, plan))
        return arrays[TOTAL], self._vector(arrays, self.outputs[1:])

    @cached_property
    def _second(self) -> tuple[Plan, list[str], Kernel]:
        plan, _ = self.gradient_plan
        dims = {coordinate_of(name): one.drawn.dims for name, one in self.joint.unknowns.items()}
        plan = jvp(plan, {name: plan.equations[name] for name in self.outputs[1:]}, dims)
        outputs = [*self.outputs, *map(tangent_of, self.outputs[1:])]
        varying = [*self.live, *map(tangent_of, self.live)]
        return (
            pruned(plan, outputs),
            outputs,
            kernel_for(pruned(plan, outputs), outputs, varying, max(self.size, 4), self.backend),
        )

    def products(self, x: Array, v: Array) -> tuple[Array, Array, Array]:
        """Values, gradients and Hessians times `v`, by forward over reverse mode. `x` may be one column for all."""
        (plan, outputs, kernel), fixed = self._second, self.gradient_plan[1]
        x = np.broadcast_to(x, v.shape)
        values, slopes, changes = np.empty(v.shape[1]), np.empty(v.shape), np.empty(v.shape)
        width = max(_MOST_CELLS_AT_ONCE // sum(base.size for base in self.base.values()), 16)
        for some in (slice(first, first + width) for first in range(0, v.shape[1], width)):
            tangents = {
                tangent_of(name): array for name, array in self.arrays(v[:, some], plan, True).items()
            }
            arrays, _ = run_kernel(
                kernel, plan, outputs, fixed, self.arrays(x[:, some], plan) | tangents, self.threads
            )
            values[some], slopes[:, some] = arrays[TOTAL], self._vector(arrays, self.outputs[1:])
            changes[:, some] = self._vector(arrays, outputs[len(self.outputs) :])
        return values, slopes, changes

    def evaluated(self, x: Array, names: Sequence[str]) -> dict[str, Array]:
        """Other equations, over the whole run. Numpy takes less time than compiling would."""
        plan, fixed = folded(self.whole, names, self.live, self.joint.values)
        kernel = kernel_for(plan, names, self.live, x.shape[1], "numpy")
        return run_kernel(kernel, plan, names, fixed, self.arrays(x, plan))[0]

    def values(self, x: Array, more: Sequence[str] = ()) -> tuple[dict[str, Array], dict[str, Array]]:
        """By unknown: a parameter's values in its own unit, or a latent draw's luck. Then the `more`."""
        keys = {name: value_as(name) for name in self.joint.estimated}
        keys |= {name: part_of(name, "luck") for name in self.joint.latent}
        found = self.evaluated(x, [*keys.values(), *more])
        return {name: found[key] for name, key in keys.items()}, {name: found[name] for name in more}
