"""A loaded graph."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

import lifecycle
from lifecycle.caching import Cache
from lifecycle.model.content import arrays_in, digest_of
from lifecycle.model.documents import Document
from lifecycle.model.entries import (
    ADDED,
    Dimension,
    Edge,
    Formula,
    Function,
    Observation,
    Parameter,
    Scenario,
    Stage,
    Study,
)
from lifecycle.model.networks import graph_of
from lifecycle.model.timeline import Timeline
from lifecycle.spec.paths import portable, with_files_renamed
from lifecycle.spec.yaml_text import write_yaml

if TYPE_CHECKING:
    import networkx


class Entries(dict):
    """A dict that cannot change, and that pickles, which a mapping proxy does not."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A model cannot change. Give new values to `run`, or load an edited graph.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Entries, (dict(self),)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A checked graph, as `load` returns it. It never changes, and keeps its compiled code between runs.

    `graph` is its stages and edges as a frozen networkx graph, and `to_yaml()` gives text that loads back.
    """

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

    studies: Mapping[str, Study] = field(default_factory=dict)
    path: Path | None = None
    document: Document | None = None  # what it was read from, with `extends` laid out
    tables: Mapping[str, Any] = field(default_factory=dict)  # the data as read, for `with_time`
    retime: Callable[[Model, Mapping[str, Any]], Model] | None = None  # its builder's `with_time`
    observations: Mapping[str, Observation] = field(default_factory=dict, metadata=ADDED)
    # Its compiled programs and moved copies. They point into its own files, so an equal model cannot share them.
    derived: Cache[Any] = field(default_factory=lambda: Cache(32), init=False)

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if type(value) is dict:
                object.__setattr__(self, name, Entries(value))
        for array in arrays_in(self):
            array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        steps = self.timeline.labels
        sections = {"stage": self.stages, "edge": self.edges, "parameter": self.parameters}
        sections |= {"formula": self.formulas, "scenario": self.scenarios}
        sizes = "".join(
            f", {len(held)} {word}{'s' * (len(held) > 1)}" for word, held in sections.items() if held
        )
        return f"<Model {self.name}: {steps[0]}..{steps[-1]} by {self.timeline.step}{sizes}>"

    def _repr_svg_(self) -> str:
        """A notebook asks the public interface, as a user would."""
        return str(lifecycle.draw(self))

    def labels(self, dimension: str) -> NDArray[Any]:
        """A dimension's labels, time's included."""
        if dimension == self.timeline.name:
            return self.timeline.labels
        return np.array(self.dimensions[dimension].labels)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the graph's content and data, whatever its comments, order or folder."""
        return digest_of(self)

    @property
    def spec(self) -> dict[str, Any]:
        """The graph as plain data that loads from any folder. Each use gives a new copy."""
        assert self.document is not None
        return self.document.root.plain()

    @property
    def graph(self) -> networkx.MultiDiGraph:
        """Stages and transitions, frozen, with what they mean and their YAML keys. `load` reads it back."""

        return graph_of(self)

    def to_yaml(self, folder: str | os.PathLike[str] | None = None) -> str:
        """Text that loads back to an equal model.

        Your own parts and data files are named from `folder`, in which the text is to be saved, so that they
        can move together. Without it they get their full paths, and the text loads from any folder.
        """
        return write_yaml(with_files_renamed(self.spec, lambda file: portable(file, folder)))

    def with_time(self, time: Mapping[str, Any]) -> Model:
        """The same graph with another `first` or `last` step. No file is read again."""
        assert self.retime is not None
        return self.retime(self, time)
