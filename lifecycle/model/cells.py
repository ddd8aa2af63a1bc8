"""Single values of one entry, brought to one unit: what inline values and data files share."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, Position, listing, located, suggest
from lifecycle.model.constants import read_constant
from lifecycle.model.frame import Frame
from lifecycle.quantities import DATE, PURE, Unit, convert
from lifecycle.spec.nodes import Scalar, YamlNode
from lifecycle.tables.cells import same_number
from lifecycle.tables.gaps import GAP_RULES

_EARLIEST_DATE = 10_000  # as a spreadsheet's number; a smaller one was meant as a year or a day of one


class LabelledValues(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[np.float64]

    def along(self, dims: Sequence[str]) -> NDArray[np.float64]:
        """The values, ready to broadcast over `dims`."""
        ordered = np.transpose(self.values, [self.dims.index(name) for name in dims if name in self.dims])
        return np.expand_dims(ordered, tuple(i for i, name in enumerate(dims) if name not in self.dims))


@dataclass
class CellReader:
    frame: Frame
    owner: str
    unit: Unit | None = None  # None until an item states one
    choices: tuple[str, ...] = ()
    gaps: YamlNode | None = None
    picks: Mapping[str, Sequence[int]] = field(default_factory=dict)  # where only some labels are wanted
    others: Collection[str] = ()  # undeclared dimensions that a mapping's labels may belong to
    counted: bool = False  # whether repeating a value over labels would multiply fish
    fills_gaps: bool = True  # false to learn which cells `gaps` and `else` fill
    uncovered: set[int] = field(default_factory=set)
    label_of: str = ""  # the dimension whose labels are the choices

    def __post_init__(self) -> None:
        self._declared = self.unit is not None
        self._places = {choice: place for place, choice in enumerate(self.choices)}
        self._bare: list[tuple[bool, YamlNode]] = []

    @property
    def declared_unit(self) -> Unit | None:
        return self.unit if self._declared and not self.choices else None

    def number(self, node: YamlNode) -> float:
        scalar = node if isinstance(node, Scalar) and node.text in self._places else node.scalar("a value")
        if self.choices:
            return self.choice(scalar.text, scalar.at)
        value, unit = read_constant(scalar, self.frame.counts, self.frame.names)
        if self.unit == DATE and unit is None and abs(value) < _EARLIEST_DATE:
            raise LifecycleError(
                "E210",
                f"`{self.owner}` is a date, and {value:g} is not.",
                "Write one as 2017-06-23.",
                scalar.at,
            )
        return value if unit is None and self._declared else float(self.in_unit(value, unit, scalar))

    def choice(self, text: str, at: Position | None) -> float:
        if text == "missing":
            return math.nan
        if text not in self._places:
            text = same_number(text, self._places)
        if text not in self._places:
            what = f"a label of `{self.label_of}`" if self.label_of else f"a choice of `{self.owner}`"
            raise LifecycleError("E214", f"`{text}` is not {what}.", suggest(text, self.choices[:1000]), at)
        return float(self._places[text])

    def in_unit(self, values: Any, unit: Unit | None, node: YamlNode) -> Any:
        if unit is None:
            if not self._declared and not np.all(np.isnan(values)):
                self._bare.append((bool(np.any(np.nan_to_num(values))), node))
            return values
        self.unit = self.unit or (PURE if str(unit) == "percent" else unit)
        if unit == self.unit:
            return values
        with located(node.at):
            return convert(values, unit, self.unit)

    def settle_unit(self) -> None:
        """Once a value is read, any further bare number is in its unit."""
        for nonzero, node in self._bare:
            if self.unit and self.unit.powers and (nonzero or self.unit.is_absolute):
                message = f"This has no unit, but other values of `{self.owner}` are in {self.unit}."
                raise LifecycleError("E212", message, f"Give it one, or add `unit: {self.unit}`.", node.at)
        if any(nonzero for nonzero, _ in self._bare):
            self.unit = self.unit or PURE
        self._declared, self._bare = self.unit is not None, []

    def wanted(self, name: str) -> Sequence[int]:
        return self.picks[name] if name in self.picks else range(len(self.frame.axes[name]))

    def gap_rule(self, gaps: YamlNode | None) -> str | float:
        text = gaps.scalar("a rule for gaps").text if gaps else "error"
        if not self.fills_gaps:
            return "missing"
        if gaps is None or (text in GAP_RULES and not (self.choices and text == "interpolate")):
            return text
        if text[:1].isalpha() and text not in self.choices:
            rules = [rule for rule in GAP_RULES if rule != text]
            remedy = suggest(text, rules, f"Write {listing(rules, last='or')}, or the value to put in them.")
            raise LifecycleError(
                "E215", f"`{text}` is not a way to fill the gaps of `{self.owner}`.", remedy, gaps.at
            )
        return self.number(gaps)
