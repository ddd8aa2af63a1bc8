"""Which selections of earlier steps, such as `returns[year=year - 6]`, must be delays.

Elsewhere a selection reads the finished run. One that the fish both feed and depend on cannot wait for that.
"""

from __future__ import annotations

from dataclasses import replace

import networkx as nx
import numpy as np

from lifecycle.compiler.context import Context
from lifecycle.compiler.delays import Steps
from lifecycle.compiler.scope import Argument, Scope
from lifecycle.compiler.values import Value
from lifecycle.model.dependencies import entries, owner_of
from lifecycle.model.entries import Entry, Formula
from lifecycle.model.model import Model
from lifecycle.model.terms import names_read, terms_read
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Name, Term

_UNEVEN = 3  # steps by which a span of months or years differs over the calendar


def is_in_the_loop(scope: Scope, operand: Term) -> bool:
    """Judged from names alone, since the operand may not have been worked out yet."""
    model = scope.context.model
    feeding, fed = model.derived.get("closed loop", lambda: _around_the_fish(model))
    return scope.context.owner in feeding and _reads_any(scope, operand, fed)


def _named(model: Model) -> dict[str, Entry]:
    """The entries, and the new draws of each observation, which read what it does."""
    draws = {
        f"{key}.{part}": Formula(key, each.value)
        for key, each in model.observations.items()
        for part in ("simulated", "filled")
    }
    return entries(model) | draws


def _around_the_fish(model: Model) -> tuple[set[str], set[str]]:
    """The entries that stages and edges read, and those that read them, each with the stages and edges."""
    known, graph, fish = _named(model), nx.DiGraph(), [*model.stages, *model.edges]
    for name, entry in known.items():
        words = [term.name for term in terms_read(entry, model.functions) if isinstance(term, Name)]
        graph.add_node(name)
        graph.add_edges_from((name, owner_of(word, known)) for word in words if name not in model.parameters)
    feeding, fed = (
        {name for layer in nx.bfs_layers(each, fish) for name in layer} for each in (graph, graph.reverse())
    )
    return feeding, fed


def _reads_any(scope: Scope, term: Term, wanted: set[str]) -> bool:
    model = scope.context.model
    known = _named(model)
    for name in names_read([term], model.functions):
        bound = scope.names.get(name)
        if isinstance(bound, Argument):
            found = _reads_any(bound.scope, bound.term, wanted)
        else:
            found = bound.on_fish if bound else owner_of(name, known) in wanted
        if found:
            return True
    return False


def offsets(context: Context, label: Value, position: Node, lost: Node, term: Term) -> Steps | None:
    """How many steps back each cell looks, if that is constant and never forwards."""
    if TIME not in label.dims or label.on_fish:
        return None
    back = build.choose(lost, 0, build.subtract(context.axes.positions(TIME), position))
    size = replace(label, node=build.apply("abs", back), unit=PURE)
    counts = context.whole_steps(size, term, "In the life cycle, an offset in time", by_calendar=True)
    ahead = context.computed(
        build.repeat(build.subtract(label.node, build.constant(context.axes.numbers(TIME), TIME)), back.dims)
    )
    outside = context.computed(build.repeat(lost, back.dims))
    assert ahead is not None and outside is not None
    longest = counts.max(axis=0)
    counts = np.where(outside, np.where(outside.all(axis=0), 1, longest), counts)
    if (ahead > 1e-9).any() or np.ptp(counts, axis=0).max() > _UNEVEN * context.model.timeline.dated:
        return None
    axes = context.axes.ordered(back.dims)
    return Steps(counts[0], axes[1:]) if (counts == counts[0]).all() else Steps(counts, axes)
