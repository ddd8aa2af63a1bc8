"""Group-by: the labels that `into=` and `within=` sort cells by."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import LabelPosition, place_among
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.groups import Fold, folded_into
from lifecycle.plan.nodes import TIME, Node
from lifecycle.spec.limits import MOST_CELLS
from lifecycle.spec.syntax import Items, Term

_FEW_GROUPS = 4096


@dataclass(frozen=True)
class Groups:
    """Where each cell belongs along some dimensions."""

    context: Context
    places: dict[str, LabelPosition]

    @property
    def labels(self) -> list[Value]:
        return [place.label for place in self.places.values()]

    @property
    def placed(self) -> Node:
        """1 for a cell that has all of its labels."""
        return build.multiply(*(build.subtract(1, place.lost) for place in self.places.values()))

    @property
    def position(self) -> Node:
        """Among all combinations of labels; 0 for a cell that lacks one."""
        return build.choose(self.placed, self._flat([p.position for p in self.places.values()]), 0)

    def _flat(self, positions: Sequence[Node]) -> Node:
        flat: Node = build.constant(0)
        for axis, position in zip(self.places, positions, strict=True):
            flat = build.add(build.multiply(flat, self.context.axes.sizes[axis]), position)
        return flat

    def fold(self, primitive: Fold, node: Node, along: Sequence[str]) -> Node:
        """Folded along these axes, and by group in their place. Cells with no group must be neutral."""
        axes, position = self.context.axes, self.position
        sorting = [axis for axis in along if axis in position.dims] or along
        longest = max(sorting, key=axes.sizes.__getitem__)
        node = build.reduce(primitive, node, set(along) - set(sorting))
        flat = axes.spare("group", math.prod(axes.sizes[axis] for axis in self.places))
        node = folded_into(primitive, node, longest, axes.sizes[longest], position, flat)
        node = build.reduce(primitive, node, set(sorting) - {longest})
        return build.gather(node, flat, self._flat([axes.positions(axis) for axis in self.places]))


def terms_listed(scope: Scope, term: Term) -> tuple[Scope, Sequence[Term]]:
    inner, written = scope.written(term)
    return (inner, written.items) if isinstance(written, Items) else (scope, [term])


def read_groups(scope: Scope, term: Term, along: Sequence[str]) -> Groups:
    context, (scope, terms) = scope.context, terms_listed(scope, term)
    if TIME in along:
        remedy = "For the years of a dated model, write `per=year` or `per=water_year`."
        raise LifecycleError("E302", "`into=` groups labels, and not the steps of a run.", remedy, term.at)
    places: dict[str, LabelPosition] = {}
    for label, own in zip(scope.read_all(terms), terms, strict=True):
        axis = _dimension_of(context, label, own)
        if axis in places:
            raise LifecycleError("E302", f"`into=` sets `{axis}` twice.", "Keep one of the two.", own.at)
        places[axis] = place_among(context, axis, label, own)
    if (count := math.prod(context.axes.sizes[axis] for axis in places)) > MOST_CELLS:
        message = f"{quoted(term)} makes {count:,} groups; the limit is {MOST_CELLS:,}."
        raise LifecycleError("E308", message, "Group by fewer dimensions.", term.at)
    return Groups(context, places)


def _dimension_of(context: Context, label: Value, term: Term) -> str:
    if label.label_of and label.label_of != TIME:
        return label.label_of
    words = {name: context.axes.texts(name) for name in context.model.dimensions if label.labels}
    fitting = [name for name, own in words.items() if own == label.labels]
    fitting = fitting or [name for name, own in words.items() if set(label.labels) <= set(own)]
    if len(fitting) != 1:
        remedy = "Give the parameter `label_of: basin`, or select a computed label: `basin[basin=...]`."
        raise LifecycleError("E305", f"It is not clear whose labels {quoted(term)} gives.", remedy, term.at)
    return fitting[0]


def running_within(
    scope: Scope,
    source: Node,
    axis: str,
    key: Node | None,
    exclusive: bool,
    labels: Sequence[Value],
    term: Term,
) -> Node:
    """A running sum that restarts in each group, and is missing in a cell that has none."""
    context = scope.context
    size, group, count, absent = context.axes.sizes[axis], build.node_of(0), 1, build.node_of(0)
    for label in labels:
        if label.label_of and label.label_of != TIME:
            place = place_among(context, label.label_of, label, term)
            own, lost, kinds = place.position, place.lost, context.axes.sizes[label.label_of]
        else:
            own, lost, kinds = (
                _numbered(label.node, axis, size),
                build.apply("is_missing", label.node),
                2 * size,
            )
        group, count = build.add(build.multiply(group, kinds), build.choose(lost, 0, own)), count * kinds
        absent = build.apply("max", absent, lost)
        if count > max(2 * size, _FEW_GROUPS):
            group, count = _numbered(group, axis, size), 2 * size
    sums = build.cumulative(source, axis, key, exclusive, build.choose(absent, count, group), count + 1)
    return build.choose(absent, math.nan, sums)


def _numbered(label: Node, axis: str, size: int) -> Node:
    """A position below twice `size` for each distinct label: the cells with lower labels, less those with higher."""
    lower, higher = (
        build.cumulative(build.constant(1), axis, key, True) for key in (label, build.apply("negate", label))
    )
    return build.add(build.subtract(lower, higher), size)
