"""The joint distribution of a graph's parameters, latent cells and observations, once its inputs are bound."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifecycle.analysis.inference.estimated import NUDGE, Estimated, Mask, as_draws, choose_estimated
from lifecycle.compiler.chance import RNG_KEY, WITH_SITES
from lifecycle.compiler.program import Program, program_of
from lifecycle.engine.answers import answers_in
from lifecycle.engine.binding import Binding
from lifecycle.engine.chance.replicates import luck_of_replicates
from lifecycle.engine.inputs import Layer
from lifecycle.engine.options import Options
from lifecycle.engine.prepare import Batch, Prepared, bound, compiled
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.selections import part_of
from lifecycle.model.terms import selection_text
from lifecycle.plan import build
from lifecycle.plan.interpreter import evaluate, open_variables
from lifecycle.plan.nodes import TIME, Array, Dims, Input, Node, Plan
from lifecycle.plan.rewrite import rewrite
from lifecycle.plan.sites import Drawn, at_the_mean, sites_in
from lifecycle.transforms.anchoring import anchors_of
from lifecycle.transforms.constant_folding import pruned
from lifecycle.transforms.replay import luck_of, mean_of, replayed
from lifecycle.transforms.tracing import traced

_HIDDEN = "<hidden>"


@dataclass(frozen=True)
class Unknown:
    """A site with cells to estimate."""

    drawn: Drawn
    mask: Mask
    constant: Mask  # where it matters, but has an SD of 0
    estimated: Estimated | None = None  # for a parameter


def observed_as(name: str) -> str:
    return f"<observed {name}>"


def value_as(name: str) -> str:
    return f"<value of {name}>"


class Joint:
    """`plan` has an equation for each observation and estimated parameter, with every draw a `Drawn`."""

    def __init__(
        self,
        model: Any,
        vary: Mapping[str, Any] | None,
        outputs: Sequence[str] | Mapping[str, str],
        inputs: Any,
        keywords: Mapping[str, Any],
        with_hierarchy: bool = False,
        hidden: Mask | None = None,
    ) -> None:
        self.binding, self.options = binding, _ = _bound(model, inputs, keywords)
        self.model = binding.model
        named = None if vary is None else {part_of(self.model, key): ends for key, ends in vary.items()}
        for part in named or ():
            binding.widen(part)
        starts = [str(key).partition("[")[0] for answer in answers_in(inputs) for key in answer.data_vars]
        program = program_of(self.model, binding.shapes(), (), WITH_SITES)
        self.hidden: list[str] = [] if hidden is None else _hide(binding, program, hidden)
        self.estimated = choose_estimated(binding, program, named, starts, with_hierarchy)
        self.parts = [ParameterSlice(name, name) for name in self.estimated]
        for part in self.parts:
            binding.widen(part)
        self.program, self.equations = compiled(binding, self.parts, outputs, WITH_SITES)
        binding.require_covered(self.program)
        self.values = binding.all_fixed(self.program, ()) | {NUDGE: np.array(0.0)}
        self.plan = self._with_priors()
        self.data = self._data()
        self.unknowns = self._unknowns()

    def _with_priors(self) -> Plan:
        values, sites = as_draws(self.program, self.estimated)
        plan = self.program.plan
        outputs: dict[str, Node] = {observed_as(name): o.drawn for name, o in self.program.observed.items()}
        outputs |= {value_as(name): plan.inputs[name] for name in sites}
        plan = rewrite(plan, lambda old, node: values.get(old, node), outputs, ())
        self.stages = [plan.equations[name] for name in self.model.stages]
        return pruned(plan, outputs)

    def _data(self) -> dict[str, Array]:
        """In each draw's unit, and missing where nothing was observed."""
        observed, data = self.program.observed, {}
        for name, one in observed.items():
            for source in self.sources(name):
                parameter = self.model.parameters[source.name]
                if source.name in self.estimated:
                    remedy = "Leave it out of `vary`, and give it no prior."
                    raise LifecycleError(
                        "E744", f"`{source.name}` is both observed and estimated.", remedy, parameter.at
                    )
                given = [
                    layer for layer in self.binding.layers.get(source.name, ()) if layer.part.key != _HIDDEN
                ]
                if given and parameter.gaps not in ("error", "missing"):
                    message = (
                        f"`{source.name}` is given anew, and what its `gaps` fill would be taken as observed."
                    )
                    raise LifecycleError("E744", message, "Give it `gaps: missing`.", parameter.at)
            (data[name],) = evaluate(
                self.program.plan, [build.repeat(one.datum, one.drawn.dims)], self.values
            )
            if one.drawn.family and one.drawn.family.is_composition:
                axis = self.plan.ordered(one.drawn.dims).index(one.drawn.site.axis)
                empty = ~np.nan_to_num(data[name]).any(axis, keepdims=True)
                data[name] = np.where(empty, np.nan, data[name])
        if all(np.isnan(values).all() for values in data.values()):
            message = "Every observed cell is missing, so there is nothing to estimate from."
            raise LifecycleError(
                "E744", message, "Check that the data's years lie within the model's `time`."
            )
        return data

    def sources(self, name: str) -> list[Input]:
        """The parameters behind an observation's data."""
        return _inputs(self.program, [self.program.observed[name].data.node])

    def observation(self, name: str) -> Drawn:
        drawn = self.plan.equations[observed_as(name)]
        assert isinstance(drawn, Drawn)
        return drawn

    def constant(self, array: Any, dims: Dims) -> Node:
        return build.constant(array, *self.plan.ordered(dims))

    def _unknowns(self) -> dict[str, Unknown]:
        order = self.plan.nodes()
        observed = {self.observation(name): ~np.isnan(data) for name, data in self.data.items()}
        copies = [node for node in order if isinstance(node, Drawn) and node not in observed]
        sites = sites_in(copies)
        seeds: dict[Node, Node] = {drawn: self.constant(seen, drawn.dims) for drawn, seen in observed.items()}
        seeds |= {
            sites[name]: self.constant(one.mask, sites[name].dims) for name, one in self.estimated.items()
        }
        luck = [node for node in order if isinstance(node, Input) and node.name == RNG_KEY]
        wanted: dict[str, Node] = {f"<reached {number}>": node for number, node in enumerate(copies)}
        inside = open_variables(order)
        if nested := [drawn for drawn in copies if inside[drawn]]:
            message = (
                f"`{nested[0].site.text}` changes within a `root`'s search, or as fish move down a river."
            )
            raise LifecycleError(
                "E745", message, "Draw from values that are known before that.", nested[0].site.at
            )
        plan = traced(self.plan, seeds, luck, luck, wanted)
        reached: dict[str, Any] = dict.fromkeys(sites, False)
        for node, found in zip(
            copies, evaluate(plan, [plan.equations[key] for key in wanted], self.values), strict=True
        ):
            reached[node.site.name] = reached[node.site.name] | (found != 0)
        unknowns = {
            name: Unknown(sites[name], one.mask, np.zeros_like(one.mask), one)
            for name, one in self.estimated.items()
        }
        latent = {
            name: drawn for name, drawn in sites.items() if name not in unknowns and reached[name].any()
        }
        for (name, drawn), constant in zip(
            latent.items(), self._without_spread(latent.values()), strict=True
        ):
            mask = reached[name]
            if self.plan.spin_up and TIME in drawn.dims:
                message = (
                    f"`{drawn.site.text}` is drawn in each step, and a spin-up's draws cannot be estimated."
                )
                remedy = "Start the run earlier in place of `spin_up`, and leave those years unobserved."
                raise LifecycleError("E745", message, remedy, drawn.site.at)
            if drawn.site.axis:
                whole = mask.any(self.plan.ordered(drawn.dims).index(drawn.site.axis), keepdims=True)
                mask = np.broadcast_to(whole, mask.shape)
            if drawn.family is None or drawn.family.support == "whole":
                message = f"The observations depend on `{drawn.site.text}`, in `{drawn.site.owner}`, which is discrete."
                remedy = (
                    "Only continuous draws can be estimated. Use its mean, or a `normal` or `gamma` draw."
                )
                raise LifecycleError("E745", message, remedy, drawn.site.at)
            unknowns[name] = Unknown(drawn, np.asarray(mask & ~constant), np.asarray(mask & constant))
        return unknowns

    def _without_spread(self, sites: Collection[Drawn]) -> list[Mask]:
        """Where the SD is 0, and not merely because a parameter starts at 0."""
        spreads = {f"<spread {number}>": build.repeat(_spread(d), d.dims) for number, d in enumerate(sites)}
        plan = rewrite(self.plan, at_the_mean, spreads)
        nodes = [plan.equations[name] for name in spreads]
        sides = [evaluate(plan, nodes, self.values | {NUDGE: np.array(nudge)}) for nudge in (0.0, 0.013)]
        return [(here == 0) & (there == 0) for here, there in zip(*sides, strict=True)]

    def label(self, name: str, dims: Dims, cell: Iterable[Any]) -> str:
        axes = self.program.axes
        places = zip(self.plan.ordered(dims), cell, strict=True)
        return selection_text(name, {axes.name_of(axis): axes.labels[axis][at] for axis, at in places})

    def labels(self, unknown: Unknown) -> list[str]:
        return [
            self.label(unknown.drawn.site.owner, unknown.drawn.dims, at) for at in np.argwhere(unknown.mask)
        ]

    @property
    def latent(self) -> dict[str, Unknown]:
        return {name: one for name, one in self.unknowns.items() if one.estimated is None and one.mask.any()}

    @cached_property
    def anchors(self) -> dict[Drawn, Node]:
        return anchors_of(self.plan, [unknown.drawn for unknown in self.latent.values()], self.stages)

    @property
    def steps(self) -> int:
        """Up to the last that is observed or estimated."""
        masks = [(self.observation(name), ~np.isnan(data)) for name, data in self.data.items()]
        masks += [(unknown.drawn, unknown.mask) for unknown in self.unknowns.values()]
        return max([1, *(int(np.nonzero(m)[0].max()) + 1 for d, m in masks if TIME in d.dims and m.any())])

    def runner(self, by_chance: bool = True) -> Prepared:
        """Runs the graph itself, at values of the parameters and with the latent cells' luck."""
        program = replayed(
            self.program, {name: one.drawn.dims for name, one in self.latent.items()}, by_chance
        )
        means = {mean_of(name): mean_of(name) for name in self.data}
        given = [*map(luck_of, self.latent), RNG_KEY]
        return Prepared(self.binding, program, self.parts, self.equations | means, self.options, None, given)

    def run(self, runner: Prepared, values: Mapping[str, Array], count: int, seed: int) -> Batch:
        """`values` are by unknown, as `Density.values` gives them."""
        named = {name if name in self.estimated else luck_of(name): array for name, array in values.items()}
        named[RNG_KEY] = luck_of_replicates(seed, np.arange(count))
        return runner({key: np.broadcast_to(a, (*a.shape[:-1], count)) for key, a in named.items()})


def _inputs(program: Program, roots: Iterable[Node]) -> list[Input]:
    return [node for node in program.plan.reachable(roots) if isinstance(node, Input)]


def _hide(binding: Binding, program: Program, steps: Mask) -> list[str]:
    """Makes the data missing at these steps. Of log(R / S), where the model reads S, only R is hidden."""
    read = _inputs(program, [part for one in program.observed.values() for part in one.drawn.operands[2:]])
    names: dict[str, None] = {}
    for one in program.observed.values():
        sources = [source for source in _inputs(program, [one.data.node]) if TIME in source.dims]
        names |= dict.fromkeys(source.name for source in [s for s in sources if s not in read] or sources)
    for name in names:
        part = ParameterSlice(_HIDDEN, name, {binding.axes.time: tuple(np.flatnonzero(steps).tolist())})
        binding.add(Layer(part, (), np.array(np.nan)))
    return list(names)


def _spread(drawn: Drawn) -> Node:
    family = drawn.family
    if family and family.support == "ends":
        return (drawn.arguments[1] - drawn.arguments[0]).node
    if family and family.support in ("real", "positive"):
        # A draw that scales a mean of 0 is 0 too.
        return build.multiply(drawn.arguments[-1].node, drawn.mean if family.support == "positive" else 1)
    return build.constant(1)


def _bound(model: Any, inputs: Any, keywords: Mapping[str, Any]) -> tuple[Binding, Options]:
    reasons = {
        "demographic": "each fish's fate is a discrete draw, which cannot be estimated",
        "replicates": "the graph's draws are estimated, not repeated",
        "uncertainty": "the priors are part of the estimate already",
    }
    for name, reason in reasons.items():
        if keywords.get(name) is not None and keywords[name] is not False:
            remedy = "Leave it out here, and give it to the run that uses the estimates."
            raise LifecycleError(
                "E745", f"`{name}` does not go with a state-space estimate: {reason}.", remedy
            )
    binding, options = bound(model, inputs, Options.of({**keywords, "seed": None}))
    if not binding.model.observations:
        remedy = "Add the section, as in `observations: {counted: lognormal(median=spawners, sd=0.2)}`."
        raise LifecycleError("E744", f"`{binding.model.name}` has no `observations`.", remedy)
    if binding.sweep.dims:
        message = (
            f"The inputs sweep over `{binding.sweep.dims[0]}`, but a state-space estimate takes one scenario."
        )
        raise LifecycleError(
            "E743", message, "Estimate each in turn. Sweep in the run that uses the estimates."
        )
    return binding, options
