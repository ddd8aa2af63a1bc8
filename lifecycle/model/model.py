"""A loaded graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from lifecycle.model.parts import Dimension, Edge, Formula, Function, Parameter, Scenario, Stage
from lifecycle.model.timeline import Timeline


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    name: str
    title: str
    source: str
    doc: str
    counts: frozenset[str]  # from `units:`, for `parse_unit`
    timeline: Timeline
    dimensions: Mapping[str, Dimension]  # all but time
    parameters: Mapping[str, Parameter]
    functions: Mapping[str, Function]
    formulas: Mapping[str, Formula]
    stages: Mapping[str, Stage]
    edges: Mapping[str, Edge]
    scenarios: Mapping[str, Scenario]
    # Names whose entries had faults, which are already reported. Empty in any model that loads.
    faulty: frozenset[str] = frozenset()
    data_files: Mapping[str, str] = field(default_factory=dict)  # each file read, with its SHA-256

    def labels(self, dimension: str) -> NDArray[Any]:
        """A dimension's labels, time's included."""
        import numpy as np

        if dimension == self.timeline.name:
            return self.timeline.labels
        return np.array(self.dimensions[dimension].labels)
