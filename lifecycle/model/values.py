"""Values by label: a constant, a list, a mapping or a file, to an array over the model's labels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import Faults, LifecycleError, listing
from lifecycle.model.axes import Axis
from lifecycle.model.cells import CellReader, LabelledValues
from lifecycle.model.entries import Parameter
from lifecycle.model.frame import Frame
from lifecycle.model.timeline import Timeline
from lifecycle.spec.limits import MOST_CELLS, MOST_STEPS
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode
from lifecycle.spec.python_data import from_python
from lifecycle.tables.gaps import fill_gaps

# A series has a cell for each step too. At 8 bytes a cell, this is the size of the largest data file.
_MOST_VALUES = 6 * MOST_CELLS


class Relabelled(Map):
    """A list that has been given the labels that it was written for."""


def states_dims(node: YamlNode) -> bool:
    """Whether this is `{dims: ..., value: ...}`: values nested in another order than their owner's."""
    return isinstance(node, Map) and node.entries.keys() == {"dims", "value"}


class ValueReader(CellReader):
    """Reads the lists, mappings and files of one entry."""

    def shape(self, dims: Sequence[str], node: YamlNode) -> tuple[int, ...]:
        return self._within_limit(tuple(len(self.wanted(name)) for name in dims), node)

    def _within_limit(self, shape: tuple[int, ...], node: YamlNode) -> tuple[int, ...]:
        if math.prod(shape) > _MOST_VALUES or len(shape) > 24:
            message = f"`{self.owner}` would hold {math.prod(shape):,} values along {len(shape)} dimensions."
            raise LifecycleError(
                "E102", message, f"Stay within {_MOST_VALUES:,} values and 24 dimensions.", node.at
            )
        return shape

    def spread(self, block: LabelledValues, dims: tuple[str, ...], node: YamlNode) -> LabelledValues:
        """The block along `dims` first, then any others that it has."""
        dims = (*dims, *(name for name in block.dims if name not in dims))
        self._refuse_repeats(block, dims, node)
        shape = self.shape(dims, node)
        repeated = np.broadcast_to(block.along(dims), shape)
        # A large array of repeats stays a view, so that a few lines of text cannot fill the memory.
        is_large = repeated.size > max(block.values.size, MOST_STEPS)
        return LabelledValues(dims, repeated if is_large else np.array(repeated, order="C"))

    def _refuse_repeats(self, block: LabelledValues, dims: Sequence[str], node: YamlNode) -> None:
        lacking = [name for name in dims if name not in (*block.dims, self.frame.timeline.name)]
        if self.counted and lacking and np.any(np.nan_to_num(block.values)):
            message = f"This count lacks `{lacking[0]}`, and repeating it would multiply the fish."
            raise LifecycleError("E213", message, f"Give a count for each label of `{lacking[0]}`.", node.at)

    def read(self, node: YamlNode, dims: tuple[str, ...], used: tuple[str, ...] = ()) -> LabelledValues:
        """`dims` are the declared dimensions not yet `used` by the lists and mappings around `node`."""
        if isinstance(node, Map) and "file" in node:
            # Imported here, since it brings in xarray and pandas, which most graphs do not need to load.
            from lifecycle.model.files import read_file

            return read_file(self, node, dims, used)
        if not isinstance(node, Map | Seq):
            return LabelledValues((), np.array(self.number(node)))
        if isinstance(node, Map) and states_dims(node) and not used:
            own = self.frame.dims(node["dims"])
            if extra := [name for name in own if name not in (*dims, *self.others)]:
                message = f"These values run along `{extra[0]}`, which `{self.owner}` does not have."
                raise LifecycleError("E213", message, "Give values along its own dimensions.", node.at)
            return self.read(node["value"], own)
        axis = self.axis_of(node, dims, used)
        rows = self._by_position(node, axis) if isinstance(node, Seq) else self._by_label(node, axis)
        rest, faults = tuple(name for name in dims if name != axis.name), Faults()
        blocks = []
        for positions, item in rows:
            with faults.collect():
                blocks.append((positions, self.read(item, rest, (*used, axis.name)), item))
        faults.raise_all()
        inner = tuple(dict.fromkeys(name for _, block, _ in blocks for name in block.dims))
        # A series keeps what lies outside the run until its gaps are filled.
        low = min([0, *(positions[0] for positions, _, _ in blocks)])
        high = max([len(axis), *(positions[-1] + 1 for positions, _, _ in blocks)])
        values = np.full(self._within_limit((high - low, *self.shape(inner, node)), node), np.nan)
        covered = np.zeros(high - low, dtype=bool)
        for positions, block, item in blocks:
            if inner:
                self._refuse_repeats(block, inner, item)
            places = positions[0] - low if len(positions) == 1 else np.asarray(positions) - low
            values[places], covered[places] = block.along(inner) if inner else block.values, True
        if axis.timeline:
            return LabelledValues((axis.name, *inner), self.over_run(values, covered, low, self.gaps))
        return LabelledValues((axis.name, *inner), values[np.asarray(self.wanted(axis.name))])

    def over_run(
        self, values: NDArray[np.float64], covered: NDArray[np.bool_], first: int, gaps: YamlNode | None
    ) -> NDArray[np.float64]:
        """Fill the gaps of a series whose first row is at step `first`, and keep the wanted steps."""
        rule, rows = self.gap_rule(gaps), np.asarray(self.wanted(self.frame.timeline.name), dtype=int) - first
        if rule != "error" and rule != "missing":
            timeline = self.frame.timeline
            dates = timeline.labels_at(first + np.arange(len(values))) if timeline.dated else None
            values = fill_gaps(values, rule, dates)
            covered = covered | ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        if rule != "missing":
            self.uncovered.update((rows[~covered[rows]] + first).tolist())
        return values[rows]

    def axis_of(self, node: Map | Seq, dims: tuple[str, ...], used: tuple[str, ...]) -> Axis:
        axes, time = self.frame.axes, self.frame.timeline.name
        free = [name for name in self.others if name not in (*dims, *used)]
        if isinstance(node, Map) and (keys := [key for key in node.entries if key != "else"]):
            fits = [n for n in (*dims, *free) if self.others and all(axes[n].matching(key) for key in keys)]
            # Any whole number could be a year, so a series must touch the run, and yields to other labels.
            if time in fits and time not in dims:
                spans = [axes[time].matching(key) or [-1] for key in keys]
                if len(fits) > 1 or not any(s[0] < len(axes[time]) and s[-1] >= 0 for s in spans):
                    fits.remove(time)
            if fits and (fits[0] in dims or len(fits) == 1):
                return axes[fits[0]]
        if dims:
            return axes[dims[0]]
        if self.counted and time in free:
            return axes[time]
        message = f"`{self.owner}` has no {'further ' * bool(used)}dimension for these values to run along."
        remedy = "Name its dimensions beside `value`, as in `{dims: [age], value: [...]}`."
        if self.counted:
            remedy = "Give one count for each of the stage's cells."
        raise LifecycleError("E213", message, remedy, node.at)

    def _by_position(self, node: Seq, axis: Axis) -> list[tuple[Sequence[int], YamlNode]]:
        wanted, given = self.wanted(axis.name), len(node.items)
        if given > len(wanted) or (given < len(wanted) and not axis.timeline) or not given:
            labels = f"`{axis.name}` has {len(wanted)}: {axis.spelt(wanted)}"
            message = f"`{self.owner}` lists {given} value{'s' * (given != 1)}, but {labels}."
            raise LifecycleError(
                "E213", message, "Give one value for each label, or map labels to values.", node.at
            )
        return [([position], item) for position, item in zip(wanted, node.items, strict=False)]

    def _by_label(self, node: Map, axis: Axis) -> list[tuple[Sequence[int], YamlNode]]:
        wanted = set(self.wanted(axis.name))
        rows: list[tuple[Sequence[int], YamlNode]] = []
        seen: set[int] = set()
        strays = []
        for key, item in node.without("else"):
            positions = axis.matching(key.text)
            if positions and axis.timeline and (positions[0] < -MOST_STEPS or positions[-1] > 2 * MOST_STEPS):
                raise LifecycleError("E102", f"`{key.text}` is too far from the run.", "Remove it.", key.at)
            if not positions or not (axis.timeline or wanted.issuperset(positions)):
                strays.append(key)
                continue
            if not seen.isdisjoint(positions):
                message = f"`{key.text}` gives `{self.owner}` a second value for the same `{axis.name}`."
                raise LifecycleError("E213", message, "Give each label once.", key.at)
            seen.update(positions)
            rows.append((positions, item))
        lacking = sorted(wanted - seen)
        if "else" in node and lacking and self.fills_gaps:
            rows.append((lacking, node["else"]))
        elif "else" in node and isinstance(node["else"], Scalar):
            self.number(node["else"])
        if "else" in node or (axis.timeline and (rows or strays)):  # a series may have gaps
            lacking = []
        if strays or lacking:
            raise self._wrong_labels(node, axis, lacking, strays)
        return rows

    def _wrong_labels(
        self, node: Map, axis: Axis, lacking: list[int], strays: list[Scalar]
    ) -> LifecycleError:
        problems = [f"has no value for {axis.name} {axis.spelt(lacking)}"] if lacking else []
        remedy, at = "Give each label a value, or add `else:` for the rest.", node.at
        if strays:
            extra = listing(key.text for key in strays)
            problems.append(f"has a value for {extra}, beyond the labels of `{axis.name}`")
            remedy, at = axis.remedy_for(strays[0].text), strays[0].at
        if isinstance(node, Relabelled):
            remedy = (
                f"An inherited list keeps its labels. Write it again in the graph that changes `{axis.name}`."
            )
        return LifecycleError("E213", f"`{self.owner}` {', and '.join(problems)}.", remedy, at)


def magnitude_of(text: str, parameter: Parameter, counts: frozenset[str] = frozenset()) -> float:
    """One value, such as `35000 cfs`, `30%` or a choice, as the parameter stores it."""
    frame = Frame(Timeline("year", np.zeros(1, dtype=np.int64)), counts)
    return ValueReader(frame, parameter.name, parameter.unit, parameter.choices).number(
        from_python(text, parameter.name)
    )
