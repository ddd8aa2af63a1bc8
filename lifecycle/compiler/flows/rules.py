"""Declares the rules of every stage and edge."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle.compiler.context import Context, Rule
from lifecycle.compiler.flows import (
    arrivals,
    label_traits,
    multinomial_takes,
    stages,
    stochastic_routes,
    taking,
)
from lifecycle.compiler.flows.amounts import fish, unknown_fish
from lifecycle.compiler.flows.demographic import fates_of
from lifecycle.compiler.roles import Part, Role
from lifecycle.compiler.values import literal
from lifecycle.errors import LifecycleError, suggest
from lifecycle.model.entries import OUTSIDE, Edge, Entry, Stage
from lifecycle.plan import build


def declare_flows(context: Context) -> None:
    model = context.model
    inflows: dict[str, list[stages.Inflow]] = defaultdict(list)
    takers: dict[str, list[Edge]] = defaultdict(list)
    sound = {*model.stages, OUTSIDE, None}
    edges = [edge for edge in model.edges.values() if {edge.source, edge.target, edge.overflow} <= sound]
    for edge in edges:
        inflows[edge.target].append((edge, "arrived"))
        if edge.overflow:
            inflows[edge.overflow].append((edge, "overflowed"))
        if edge.takes_fish:
            takers[edge.source].append(edge)
    for stage in model.stages.values():
        _declare_stage(context, stage, inflows[stage.name], takers[stage.name])
    for edge in edges:
        _declare_edge(context, edge)


def _declarer(context: Context, entry: Entry) -> Callable[..., None]:
    def declare(
        part: Part,
        compute: Callable[..., Any],
        *more: Any,
        otherwise: Callable[[], Any] | None = None,
        suffix: str = "",
        trait: str = "",
        cause: str = "",
    ) -> None:
        """A rule's key seeds the luck of its draws, so it must never change."""
        role = Role(entry.name, part, trait, cause)
        key = entry.name + (suffix or ("" if part == "value" else f"{'.' if role.is_public else ':'}{part}"))
        context.rules[key] = Rule(partial(compute, context, entry, *more), role, entry.at, otherwise)
        if role.is_public:
            context.readable.add(key)

    return declare


def _declare_stage(context: Context, stage: Stage, inflows: list[stages.Inflow], takers: list[Edge]) -> None:
    declare, unknown = _declarer(context, stage), partial(unknown_fish, stage)
    rounds = stages.needs_rounding(context, stage, inflows)
    declare("value", stages.whole_count if rounds else stages.count, otherwise=unknown)
    declare("inflow", stages.inflow, inflows, otherwise=unknown)
    if stage.initial is not None:
        declare("initial", stages.initial, otherwise=unknown)
    if stage.given is not None or rounds:
        declare("adjusted", stages.adjusted)
    if takers:
        turns = (
            multinomial_takes.in_turn(context, takers) if fates_of(context, stage.name, stage.unit) else []
        )
        for edge, after in zip(turns, [None, *turns], strict=False):
            _declarer(context, edge)("turn", multinomial_takes.turn, after)
        declare(
            "left",
            multinomial_takes.left if turns else taking.left,
            turns or takers,
            otherwise=lambda: unknown().node,
        )
        declare("unclaimed", taking.unclaimed, takers)
    for name, trait in stage.traits.items():
        usual = partial(fish, build.constant(trait.value), trait.unit, stage.dims)
        compute = label_traits.of_stage if trait.label_of else stages.trait
        usual = partial(label_traits.unknown, context, stage, name) if trait.label_of else usual
        declare("trait", compute, name, inflows, otherwise=usual, suffix=f".{name}", trait=name)
        if trait.label_of:
            declare("check", label_traits.check_merges, name, inflows, suffix=f":labels:{name}", trait=name)


def _declare_edge(context: Context, edge: Edge) -> None:
    declare, model = _declarer(context, edge), context.model
    target, source = model.stages[edge.target], model.stages.get(edge.source)
    dims = source.dims if source else target.dims
    unknown = partial(fish, build.constant(0), taking.unit_of(context, edge), dims)
    declare("where", taking.mask, otherwise=lambda: build.constant(0))
    if edge.kind in taking.SHARES:
        declare("share", taking.share, otherwise=partial(literal, 0))
    if multinomial_takes.takes_part(edge) and fates_of(context, edge.name, taking.unit_of(context, edge)):
        declare("expected", taking.taken, otherwise=unknown)
        declare("taken", multinomial_takes.taken, otherwise=unknown)
    else:
        declare("taken", taking.taken, otherwise=unknown)
    declare("survival", taking.survive, otherwise=lambda: taking.Survival(unknown(), {}))
    declare("route", stochastic_routes.route)
    declare("waits", arrivals.waits)
    if edge.delay is not None:
        declare("in_transit", arrivals.in_transit)
    declare("arrived", arrivals.arrived, otherwise=partial(unknown_fish, target))
    declare("died", arrivals.died)
    for cause, _ in edge.survival:
        if cause:
            declare("died", arrivals.died, cause, suffix=f".died.{cause}", cause=cause)
    if edge.survivors is not None or any(not cause for cause, _ in edge.survival):
        declare("died_uncaused", arrivals.died, "", suffix=":died")
    if edge.advance and not edge.overflow:
        declare("passed", arrivals.lost_past_the_end)
    reached = {"arrived": target}
    if edge.overflow:
        reached["overflowed"] = model.stages[edge.overflow]
        declare("overflowed", arrivals.overflowed, otherwise=partial(unknown_fish, reached["overflowed"]))
    for part, stage in reached.items():
        for name in stage.traits:
            carry = label_traits.on_edge if stage.traits[name].label_of else taking.trait
            declare("carried", carry, stage, name, suffix=f":trait:{stage.name}.{name}", trait=name)
            declare(part, getattr(arrivals, part), name, suffix=f":{part}:{name}", trait=name)
    traits = [name for stage in reached.values() for name in stage.traits]
    for key, _ in edge.traits:
        if key.name not in traits:
            remedy = suggest(key.name, traits, f"Add it to the `traits` of `{target.name}`.")
            context.faults.add(
                LifecycleError("E301", f"`{target.name}` has no trait `{key.name}`.", remedy, key.at)
            )
