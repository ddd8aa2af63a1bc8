"""A mass balance: `lc.ledger`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.engine.memory import require_room
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.engine.results import dataset_of, over_sweep
from lifecycle.errors import LifecycleError, listing
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Array, Node, Plan
from lifecycle.review.ledger.display import Ledger
from lifecycle.review.ledger.entries import TERMS, Flow, counted_stages, flows_of

_WAITING, _ARRIVING = "waiting ", "arriving "
_OWN_NAMES = {*TERMS, *(f"{term}_by_stage" for term in TERMS), "stock", "moved"}
_OWN_NAMES |= {"stage", "cause", "edge", "edge_source", "edge_target"}


def ledger(model: Any, inputs: Any = None, **keywords: Any) -> xr.Dataset:
    """Account for every fish in each step: where it came from, and where it went.

    The ledger counts individuals, so an egg, a smolt and an adult are one each. It holds `opening` (in
    transit), `born`, `released`, `adjusted`, `died` (by `cause`), `ended`, `closing` and `imbalance`, which
    is what the others leave unexplained. Each is also given by stage, as `born_by_stage` and so on, beside
    each stage's `stock` and the fish `moved` alive along each `edge`.

    Args:
        model: A loaded model, or anything that `load` takes.
        inputs: New values for parameters, as for `run`. A sweep gives a ledger for each scenario.
        keywords: Those of `run`, such as `scenario`, `time`, `replicates` and `demographic`.
    """
    prepared = prepare(model, (), [], inputs, **keywords)
    for name in _OWN_NAMES.intersection(prepared.sweep.dims):
        remedy = (
            f'Give its values along a dimension of another name: `xr.DataArray(values, dims="{name}_case")`.'
        )
        raise LifecycleError(
            "E810", f"A ledger has its own `{name}`, so a sweep cannot be called that.", remedy
        )
    flows, stages = flows_of(prepared.program), list(counted_stages(prepared.model))
    equations = prepared.program.plan.equations
    nodes = {flow.equation: build.repeat(equations[flow.equation], [TIME]) for flow in flows}
    totals = {key: build.reduce("add", node, node.dims - {TIME}) for key, node in nodes.items()}
    if prepared.program.plan.spin_up:
        totals |= _from_the_spin_up(prepared.program.plan, flows, totals)
    probe = prepared.with_outputs(totals)
    causes = list(dict.fromkeys(flow.label for flow in flows if flow.term == "died"))
    moves = {flow.label: flow for flow in flows if flow.term == "moved"}
    shape = (len(prepared.model.timeline), prepared.sweep.size)
    lines = len(stages) * (len(causes) + 12) + len(causes) + len(moves) + len(nodes) + len(TERMS)
    require_room(8.0 * math.prod(shape) * lines)
    batch = probe(progress=prepared.options.progress)
    probe.report(batch)
    with np.errstate(all="ignore"):
        arrays = _accounts(flows, batch.arrays, stages, causes, list(moves), shape)
    labels = {
        "stage": np.array(stages, dtype=str),
        "cause": np.array(causes, dtype=str),
        "edge": np.array(list(moves), dtype=str),
        "edge_source": ("edge", np.array([flow.stage for flow in moves.values()], dtype=str)),
        "edge_target": ("edge", np.array([flow.target for flow in moves.values()], dtype=str)),
    }
    variables = _labelled(prepared, arrays, stages) | {"flagged": over_sweep(prepared, batch.flagged)}
    dataset = dataset_of(prepared, variables, labels, analysis="ledger", **_notes(prepared, stages))
    return Ledger(dataset.data_vars, dataset.coords, dataset.attrs)


def _from_the_spin_up(plan: Plan, flows: Sequence[Flow], totals: Mapping[str, Node]) -> dict[str, Node]:
    """For each delay: the fish from the spin-up that are on their way as the run begins, and when they arrive."""
    found, clock = {}, build.clock(plan.axes)
    for flow in (flow for flow in flows if flow.term == "sent"):
        sent, due = totals[flow.equation], build.apply("less", clock, flow.steps)
        last = build.choose(build.apply("outside", clock, -flow.steps, -1), 0, sent)
        earlier = build.lag(flow.equation, plan.equations[flow.equation].dims, flow.steps)
        found[_ARRIVING + flow.equation] = build.choose(
            due, build.reduce("add", earlier, earlier.dims - {TIME}), 0
        )
        found[_WAITING + flow.equation] = build.reduce_with_spin_up("add", last)
    return found


def _accounts(
    flows: Sequence[Flow],
    totals: Mapping[str, Array],
    stages: list[str],
    causes: list[str],
    moves: list[str],
    shape: tuple[int, int],
) -> dict[str, Array]:
    """Each array runs over time, then its labels, then the scenarios."""
    steps, count = shape
    place, cause, move = ({name: i for i, name in enumerate(names)} for names in (stages, causes, moves))
    own: dict[str, Array] = {
        term: np.zeros((steps, len(stages), count)) for term in (*TERMS, "stock") if term != "died"
    }
    died, moved = np.zeros((steps, len(stages), len(causes), count)), np.zeros((steps, len(moves), count))
    gained = np.zeros_like(own["stock"])  # from other stages, less what went to them
    for flow in flows:
        fish, at = totals[flow.equation] * flow.scale, place[flow.stage]
        if flow.term == "died":
            died[:, at, cause[flow.label]] += fish
        elif flow.term == "moved":
            moved[:, move[flow.label]] += fish
            if flow.target != flow.stage:
                gained[:, at] -= fish
                gained[:, place[flow.target]] += fish
        elif flow.term == "sent":
            own["closing"][:, at] += _recent(fish, flow.steps)
            if (waiting := totals.get(_WAITING + flow.equation)) is not None:
                own["opening"][0, at] += waiting * flow.scale
                left = waiting - np.cumsum(totals[_ARRIVING + flow.equation], axis=0)
                own["closing"][: flow.steps - 1, at] += left[: flow.steps - 1] * flow.scale
        elif flow.term in ("initial", "early"):
            to_come = np.cumsum(fish[::-1], axis=0)[::-1]
            own["opening"][0, at] += to_come[0]
            own["closing"][:-1, at] += to_come[1:]
        else:
            own[flow.term][:, at] += fish
    # What is in transit comes from what was sent, and the rest from what arrived, so a fault in either shows.
    own["opening"][1:] = own["closing"][:-1]
    own["died"] = died
    whole = {term: own[term].sum(axis=1) for term in TERMS}
    for terms, more in ((whole, 0), (own, gained)):
        came = terms["opening"] + terms["born"] + terms["released"] + terms["adjusted"] + more
        terms["imbalance"] = came - terms["died"].sum(axis=-2) - terms["ended"] - terms["closing"]
    return whole | {f"{term}_by_stage": own[term] for term in TERMS} | {"stock": own["stock"], "moved": moved}


def _recent(sent: Array, steps: int) -> Array:
    """The sum over the last `steps` steps, by doubling. A difference of running sums would lose a small stock."""
    total, block, width, covered = np.zeros_like(sent), sent.copy(), 1, 0
    steps = min(steps, len(sent))
    while covered < steps:
        if steps & width:
            total[covered:] += block[: len(sent) - covered]
            covered += width
        block[width:] = block[width:] + block[:-width]
        width *= 2
    return total


def _labelled(prepared: Prepared, arrays: Mapping[str, Array], stages: list[str]) -> dict[str, xr.Variable]:
    units = [prepared.model.stages[name].unit for name in stages[:1]]
    unit = str(units[0]) if units and not units[0].is_count else "1"
    meanings = TERMS | {"stock": "the stage's value", "moved": "sent alive along the edge, dated on leaving"}
    variables = {}
    for name, array in arrays.items():
        term = name.removesuffix("_by_stage")
        dims = [prepared.model.timeline.name, *["stage"] * (term != name or name == "stock")]
        dims += {"died": ["cause"], "moved": ["edge"]}.get(term, [])
        about = {"units": unit, "long_name": name.replace("_", " "), "description": meanings[term]}
        variables[name] = over_sweep(prepared, array, dims, **about)
    return variables


def _notes(prepared: Prepared, stages: list[str]) -> dict[str, str]:
    model = prepared.model
    notes = {"title": model.title or model.name}
    if not model.stages:
        return notes | {
            "note": "This model has formulas alone, and no stages, so there are no fish to count."
        }
    if others := [f"`{name}` ({model.stages[name].unit})" for name in model.stages if name not in stages]:
        return notes | {"note": f"Left out, as they are not counted like the rest: {listing(others)}."}
    return notes
