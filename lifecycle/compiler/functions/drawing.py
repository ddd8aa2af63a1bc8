"""One place in a graph that draws. Without replicates it gives its mean, and nothing random reaches the Plan."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lifecycle.compiler.axes import DESTINATION
from lifecycle.compiler.chance import OBSERVED, PRIOR, by_label, key_of
from lifecycle.compiler.checks import LARGEST, ROUNDING, unless_missing
from lifecycle.compiler.conversion import (
    convert,
    quoted,
    require_number,
    require_same_labels,
)
from lifecycle.compiler.flows.demographic import DemographicDraws
from lifecycle.compiler.functions.correlation import require_correlations
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named
from lifecycle.compiler.slots import edges_with_slots_using, slots_of_edge
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError, LifecycleWarning
from lifecycle.plan import build
from lifecycle.plan.cholesky import Cholesky
from lifecycle.plan.distributions import FAMILIES
from lifecycle.plan.nodes import TIME, Node
from lifecycle.plan.sites import Drawn, Site
from lifecycle.plan.symbolic import Symbol
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Items, Term

_LIMITS = {
    "negative": (0, LARGEST),
    "not above 0": (sys.float_info.min, LARGEST),
    "outside 0..1": (-ROUNDING, 1 + ROUNDING),
}


@dataclass
class Draw:
    scope: Scope
    call: Call
    over: Term | None
    wrong: Node | None = None  # 1 where an argument is impossible
    axis: str = ""  # of a composition, or of correlated draws
    factor: Cholesky | None = None

    def __post_init__(self) -> None:
        context, holder = self.scope.context, str(self.scope.path[0])
        holder = holder.replace(":expected", ".taken")  # A take has the same luck with demographic chance.
        sites = context.draws.setdefault(holder, {})
        self.name = f"{holder}#{sites.setdefault((*self.scope.path, id(self.call)), len(sites))}"
        self.axes: list[str] = []
        if self.over is not None:
            inner, over = self.scope.written(self.over)
            named = over.items if isinstance(over, Items) else [over] * (over.text != "false")
            self.axes = [axis_named(inner, term) for term in named]
        # A prior is drawn once for the whole run, and any other draw in each step.
        self.dims = frozenset(self.axes) | (set() if holder.endswith(PRIOR) else {TIME})
        role = context.rules[str(self.scope.path[0])].role
        if role.owner in context.model.edges and role.part != "in_transit":
            self.dims |= set(slots_of_edge(context.model, context.model.edges[role.owner]))
        self.correlations: list[Value] = []
        # An observation's own draw comes before any in its arguments, and has a cell for each datum.
        data = context.data.get(holder) if holder.endswith(OBSERVED) else None
        self.data = data if self.name.endswith("#0") else None
        if data is not None:
            self.dims = frozenset(self.axes) | (data.dims if self.data else data.dims & {TIME})

    def read(self, *terms: Term) -> list[Value]:
        values = self.scope.read_all(terms)
        require_same_labels(self.scope.context, values, self.call)
        for value, term in zip(values, terms, strict=True):
            require_number(value, term)
            self.dims |= value.dims
        return values

    def pure(self, value: Value, term: Term, what: str) -> Value:
        return convert(self.scope.context, value, PURE, term, f"the {what} of `{self.call.function}`")

    def count(self, value: Value, term: Term, what: str) -> Value:
        return (
            value
            if value.unit and value.unit.is_count
            else self.pure(value, term, f"{what}, unless a count,")
        )

    def require(self, node: Node, what: str, problem: str, term: Term) -> None:
        """An impossible argument is refused if it is written out, and flagged if it is computed."""
        outside = build.apply("outside", node, *_LIMITS[problem])
        failed = unless_missing(outside, node)
        subject = f"the {what} of {quoted(self.call)}"
        if self.scope.in_library:  # The user knows only what they gave the library's function.
            term = self.scope.written(term)[1]
            subject = f"the {what} {quoted(term)}"
        if build.number_in(failed) == 1:
            message = f"T{subject[1:]} is {build.number_in(node):g}, which is {problem}."
            raise LifecycleError("E550", message, "Nothing can be drawn from that. Mend the value.", term.at)
        self.scope.context.check(failed, node, subject, problem, term.at)
        if build.number_in(outside) != 0:
            self.impossible_where(outside)

    def impossible_where(self, wrong: Node) -> None:
        self.wrong = wrong if self.wrong is None else build.apply("max", self.wrong, wrong)

    def correlate(self, correlation: Term | None) -> None:
        if correlation is None:
            return
        given = self.pure(self.scope.read(correlation), correlation, "correlation")
        if given.number == 0:
            return
        term = self.scope.written(correlation)[1]
        matrix, self.factor, wrong = require_correlations(
            self.scope.context, given, self.axes or self.dims, term
        )
        self.axis, self.correlations = self.factor.axis, [replace(given, node=matrix)]
        self.dims |= wrong.dims | {self.axis}
        self.impossible_where(wrong)

    def key(self, part: str = "") -> Node:
        return key_of(self.scope.context.axes, self.name + part, self.dims)

    def normal(self) -> Node:
        independent = build.apply("normal", self.key())
        return self.factor.times(independent) if self.factor else independent

    def dealt(self, count: Node, shares: Node) -> Node:
        trials = DemographicDraws(self.scope.context, self.name, PURE, each_step=TIME in self.dims)
        count = build.repeat(
            trials.rounded(build.repeat(count, self.dims - {self.axis})), self.dims - {self.axis}
        )
        return trials.dealt("trials", count, build.repeat(shares, [self.axis]), [self.axis])

    def of_family(self, name: str, like: Value, *values: Value, counted: int | None = None) -> Value:
        """`counted` is the argument that is drawn in individuals, whatever its unit."""
        family, scale = FAMILIES[name], 1 if counted is None else (values[counted].unit or PURE).scale
        last: list[Any] = [self.axis] if family.is_composition else []
        given = [Symbol(value.node) for value in values]
        heads = [each * scale if place == counted else each for place, each in enumerate(given)]
        site = replace(self.site(name), scale=scale)
        return self.result(
            family.mean(*given, *last).node,
            lambda: (family.sample(self, *heads, *last) / scale).node,
            like,
            [*values, *self.correlations],
            site,
            [*(each.node for each in heads), *(matrix.node for matrix in self.correlations)],
        )

    def site(self, family: str) -> Site:
        context = self.scope.context
        at = context.rules[context.rule].at if self.scope.in_library else self.call.at
        owner = context.rules[str(self.scope.path[0])].role.owner
        site = Site(self.name, owner, family, self.call.text, at, self.axis)
        if self.factor is None:
            return site
        return replace(site, other=DESTINATION + self.axis, order=tuple(by_label(context.axes, self.axis)))

    def _warn_if_shared_by_slots(self) -> None:
        """Unless the user wrote `over=`, they may think that each slot has luck of its own, as on the edge."""
        context, site = self.scope.context, self.site("")
        if site.owner not in context.model.formulas or (
            self.over and not self.scope.written(self.over)[0].in_library
        ):
            return
        for edge in edges_with_slots_using(context.model, site.owner):
            if lacking := [axis for axis in slots_of_edge(context.model, edge) if axis not in self.dims]:
                message = f"Every `{lacking[0]}` on `{edge.name}` shares the one draw in `{site.owner}`."
                remedy = (
                    f"Write `over={lacking[0]}` for each to have its own, or `over=false` if they share it."
                )
                return context.warn(LifecycleWarning("W559", message, remedy, site.at))

    def result(
        self,
        mean: Node,
        drawn: Callable[[], Node],
        like: Value,
        values: Sequence[Value],
        site: Site,
        arguments: Sequence[Node] = (),
    ) -> Value:
        def whole(node: Node) -> Node:
            return build.repeat(
                node if self.wrong is None else build.choose(self.wrong, math.nan, node), self.dims
            )

        self._warn_if_shared_by_slots()
        chance = self.scope.context.chance
        node = whole(drawn() if chance.draws else mean)
        if chance.sites:
            node = Drawn(node.dims, (node, whole(mean), *arguments), site)
        return replace(derived(node, like.unit, *values), known=False, shared_cap=None)
