"""What a back end gives the engine."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lifecycle.plan.nodes import Array

DEOPTIMISE = 4  # a status bit beside the Plan's own, for a scenario that is not as assumed


class Assumptions(NamedTuple):
    """What a run's inputs are likely to be. A kernel may be quicker for these, and must be right for any."""

    fixed: Mapping[str, Array]
    ranges: Mapping[str, tuple[float, float]]  # of some varying inputs


class Kernel(Protocol):
    """A Plan made ready for some outputs (names of equations) and some inputs that vary by scenario.

    It may be called from several threads at once, and keeps nothing of one call for the next.
    """

    @property
    def batch(self) -> int:
        """Scenarios in a call that is efficient, yet short enough for progress and Ctrl-C."""

    @property
    def workspace_bytes(self) -> int:
        """The memory that such a call needs, beyond its inputs and outputs."""

    def tested_ranges(self, fixed: Mapping[str, Array]) -> Mapping[str, tuple[float, float]]:
        """Of varying inputs with no axes: ranges that no call with these fixed inputs has left so far."""

    def __call__(
        self, inputs: Mapping[str, Array], outputs: Mapping[str, Array], status: NDArray[np.uint8]
    ) -> None:
        """Run `len(status)` scenarios, filling `outputs`, and `status` with FAULT and ADVISORY bits.

        Arrays have their node's axes in the Plan's order. Outputs and varying inputs have one more, last,
        for the scenario; they are often slices, along it, of larger C-ordered arrays.
        """
