"""Replicates are one more dimension of the sweep. Each has its luck, which a kernel takes as an argument."""

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.chance import fingerprint
from lifecycle.engine.memory import require_room
from lifecycle.engine.sweep import Sweep
from lifecycle.errors import LifecycleError
from lifecycle.plan.nodes import Array
from lifecycle.plan.sampling import hashed
from lifecycle.results.kinds import REPLICATE


def add_replicates(sweep: Sweep, count: int, seed: int) -> Array:
    """Gives each replicate's luck. Inputs may already run along `replicate`; whole labels then number them."""
    require_room(48.0 * count)
    if sweep.sizes.setdefault(REPLICATE, count) != count:
        message = f"The inputs have {sweep.sizes[REPLICATE]:,} values along `{REPLICATE}`, but the run has {count:,}."
        raise LifecycleError(
            "E555", message, f"Ask for `replicates={sweep.sizes[REPLICATE]}`, or rename the dimension."
        )
    labels = sweep.labels.setdefault(REPLICATE, np.arange(count))
    return luck_of_replicates(seed, labels if labels.dtype.kind in "iu" else np.arange(count))


def luck_of_replicates(seed: int, numbers: NDArray[np.integer]) -> Array:
    return hashed(hashed(fingerprint(seed), 0.0), numbers)
