"""Resampling: `per=year` folds the steps of a dated model by the year in which each starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError
from lifecycle.model.timeline import YEARS
from lifecycle.plan import build
from lifecycle.plan.groups import NEUTRAL, Fold
from lifecycle.plan.nodes import TIME, Node
from lifecycle.spec.syntax import Term


@dataclass(frozen=True)
class Years:
    """The steps of a run, in groups."""

    context: Context
    axis: str
    labels: Sequence[Value] = ()
    placed: float = 1

    def fold(self, primitive: Fold, node: Node, along: Sequence[str]) -> Node:
        """Missing for a year that the run covers only in part."""
        axes, timeline = self.context.axes, self.context.model.timeline
        around = replace(timeline, labels=timeline.labels_at(np.arange(-1, len(timeline) + 1)))
        years = around.calendar()[self.axis]
        labels, firsts, counts = np.unique(years[1:-1], return_index=True, return_counts=True)
        within = axes.spare("step of the year", int(counts.max()))
        places = np.arange(counts.max())
        steps = build.constant(firsts[:, None] + np.minimum(places, counts[:, None] - 1), self.axis, within)
        cells = build.gather(build.reduce(primitive, node, set(along) - {TIME}), TIME, steps)
        inside = build.constant(places < counts[:, None], self.axis, within)
        folded = build.reduce(primitive, build.choose(inside, cells, NEUTRAL[primitive]), [within])
        return build.choose(build.constant(np.isin(labels, years[[0, -1]]), self.axis), math.nan, folded)


def read_years(scope: Scope, term: Term, along: Sequence[str]) -> Years:
    context, name = scope.context, scope.written(term)[1].text
    if name not in YEARS or name not in context.axes.periods or TIME not in along:
        remedy = "In a dated model, write `sum(x, date, per=year)` or `per=water_year`."
        raise LifecycleError("E302", f"Nothing can be folded per {quoted(term)} here.", remedy, term.at)
    return Years(context, name)
