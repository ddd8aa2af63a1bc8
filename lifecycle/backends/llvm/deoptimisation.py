"""Deoptimisation: kernels that assume much about a run, and others that assume less, compiled only if needed."""

import threading
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lifecycle.backends.llvm.jit import BoundCall
from lifecycle.plan.kernel import DEOPTIMISE, Assumptions, Kernel
from lifecycle.plan.nodes import Array

_MOST_VERSIONS = 5
_RANGES = ((0.0, 1.0), (0.0, np.inf), (-np.inf, np.inf))


class _Native(Kernel, Protocol):
    lanes: int
    specialised: bool  # for the values of fixed inputs
    may_deoptimise: bool
    guarded: dict[str, tuple[float, float]]  # a scenario with such an input outside its range is marked

    def bound(self, arrays: Mapping[str, Array]) -> BoundCall: ...


class _Version(NamedTuple):
    assumptions: Assumptions
    values: dict[str, bytes]  # of its fixed inputs
    kernel: _Native


class SpeculativeKernel:
    """When a fixed input changes, the next version assumes only its range, and so serves later changes too."""

    def __init__(self, assumptions: Assumptions, compiled: Callable[[Assumptions | None], _Native]) -> None:
        self._compiled, self._compiling = compiled, threading.Lock()
        self._versions = [self._version(assumptions)]
        self._general: _Native | None = None
        self._hopeful = True
        first = self._versions[0].kernel
        self._latest: tuple[list[bytes], _Native | None] = [*self._versions[0].values.values()], first
        self.batch, self.workspace_bytes, self.lanes = first.batch, first.workspace_bytes, first.lanes

    def __call__(
        self, inputs: Mapping[str, Array], outputs: Mapping[str, Array], status: NDArray[np.uint8]
    ) -> None:
        special = self._special(inputs) if self._hopeful else None
        if special:
            special(inputs, outputs, status)
            if not special.may_deoptimise or status.max(initial=0) < DEOPTIMISE:
                return
            self._hopeful = False  # More such scenarios are likely, and each call would be made twice.
        self._for_any()(inputs, outputs, status)

    def tested_ranges(self, fixed: Mapping[str, Array]) -> Mapping[str, tuple[float, float]]:
        special = self._special(fixed) if self._hopeful else None
        return special.guarded if special else {}

    def bound(self, arrays: Mapping[str, Array]) -> BoundCall:
        return self._for_any().bound(arrays)

    def _for_any(self) -> _Native:
        with self._compiling:
            self._general = self._general or self._compiled(None)
        return self._general

    def _version(self, assumptions: Assumptions) -> _Version:
        kernel = self._compiled(assumptions)
        values = {name: array.tobytes() for name, array in assumptions.fixed.items()}
        return _Version(assumptions, values if kernel.specialised else {}, kernel)

    def _special(self, inputs: Mapping[str, Array]) -> _Native | None:
        values = [inputs[name].tobytes() for name in self._versions[0].values]
        latest, kernel = self._latest
        if values != latest:
            self._latest = _, kernel = values, self._suited(inputs)
        return kernel

    def _suited(self, inputs: Mapping[str, Array]) -> _Native | None:
        with self._compiling:
            for last in self._versions:
                changed = [name for name, held in last.values.items() if inputs[name].tobytes() != held]
                if not changed and all(_fits(inputs[name], last, name) for name in self._loosened(last)):
                    return last.kernel
            if len(self._versions) == _MOST_VERSIONS:
                return None
            fixed, ranges = last.assumptions
            moved = [*changed, *self._loosened(last)]
            ranges = {name: ends for name, ends in ranges.items() if name not in moved}
            for name in moved:
                seen = np.append(inputs[name], last.assumptions.ranges.get(name, fixed.get(name, ())))
                if fitting := [ends for ends in _RANGES if _within(seen, ends)]:
                    ranges[name] = fitting[0]
            self._versions.append(
                self._version(Assumptions({n: fixed[n] for n in fixed if n not in moved}, ranges))
            )
            return self._versions[-1].kernel

    def _loosened(self, version: _Version) -> list[str]:
        return [name for name in version.assumptions.ranges if name in self._versions[0].values]


def _fits(values: Array, version: _Version, name: str) -> bool:
    return _within(values, version.assumptions.ranges[name])


def _within(values: Array, ends: tuple[float, float]) -> bool:
    return bool(((ends[0] <= values) & (values <= ends[1])).all())
