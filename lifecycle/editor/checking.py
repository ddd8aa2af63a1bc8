"""A graph's unsaved text, loaded as far as it will go."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from lifecycle.errors import Faults, LifecycleError, LifecycleWarning
from lifecycle.loading import check_model
from lifecycle.model.model import Model
from lifecycle.model.reading import read_model
from lifecycle.spec.limits import MOST_BYTES, too_many_bytes
from lifecycle.spec.nodes import Source


@dataclass(frozen=True)
class Draft:
    path: Path
    text: str
    stamp: str = ""  # changes when a file that it may read does

    @property
    def source(self) -> Source:
        return Source(str(self.path), self.path.parent, self.text)


@dataclass(frozen=True, eq=False)
class Checked:
    draft: Draft
    partial: Model | None  # without the entries that could not be read
    faults: tuple[LifecycleError, ...]
    warnings: tuple[LifecycleWarning, ...]

    @property
    def model(self) -> Model:
        if self.faults:
            raise self.faults[0]
        assert self.partial is not None
        return self.partial


@contextmanager
def noting(found: list[LifecycleWarning]) -> Iterator[None]:
    """Adds the warnings that are issued inside to `found`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        finally:
            issued = (each.message for each in caught or ())
            found += {str(w): w for w in issued if isinstance(w, LifecycleWarning)}.values()


@lru_cache(maxsize=4)
def check(draft: Draft) -> Checked:
    faults, model = Faults(), None
    found: list[LifecycleWarning] = []
    try:
        if len(draft.text.encode(errors="replace")) > MOST_BYTES:
            raise too_many_bytes(draft.source.position(0, 1))
        with noting(found):
            model = read_model(draft.source, faults, found)
            check_model(model, faults, found)
        faults.raise_all()
    except LifecycleError as error:
        return Checked(draft, model, error.faults, tuple(found))
    return Checked(draft, model, (), tuple(found))
