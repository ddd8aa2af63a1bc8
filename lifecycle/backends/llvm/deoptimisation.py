"""Deoptimisation: a kernel for one run's own values, and a general one that is compiled only if needed."""

import threading
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from lifecycle.backends.lowering.loops import DEOPTIMISE
from lifecycle.plan.kernel import Assumptions, Kernel
from lifecycle.plan.nodes import Array


class SpeculativeKernel:
    def __init__(self, assumptions: Assumptions, compiled: Callable[[Assumptions | None], Kernel]) -> None:
        self._compiled, self._compiling = compiled, threading.Lock()
        self._names = list(assumptions.fixed)
        self._values = self._fixed_in(assumptions.fixed)
        self._special: Kernel | None = compiled(assumptions)
        self._general: Kernel | None = None
        self.batch, self.workspace_bytes = self._special.batch, self._special.workspace_bytes

    def _fixed_in(self, inputs: Mapping[str, Array]) -> list[bytes]:
        return [inputs[name].tobytes() for name in self._names]

    def __call__(
        self, inputs: Mapping[str, Array], outputs: Mapping[str, Array], status: NDArray[np.uint8]
    ) -> None:
        special = self._special
        if special and self._fixed_in(inputs) == self._values:
            special(inputs, outputs, status)
            if status.max(initial=0) < DEOPTIMISE:
                return
            self._special = None  # More such scenarios are likely, and each call would be made twice.
        with self._compiling:
            self._general = self._general or self._compiled(None)
        self._general(inputs, outputs, status)
