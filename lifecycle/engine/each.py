"""`lc.each`: a one-at-a-time sweep over the cells of a parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Each:
    """An input whose cells are known only once there is a model."""

    value: Any


def each(values: Mapping[str, Any] | None = None, /, **more: Any) -> dict[str, Each]:
    """Inputs that give a parameter this value in one cell at a time, and leave its other cells as they are.

    `each(fund="yes")` tries each project alone, along the dimension `each_fund`, so that `compare` can rank them. A
    selection goes in a mapping: `each({"flow[year=1..10]": "900 cfs"})`. Join it to other inputs with `|`.
    """
    return {key: Each(value) for key, value in {**(values or {}), **more}.items()}
