"""Which code is running. A version number cannot tell: it stays the same from one edit to the next."""

import llvmlite
import numpy as np

from lifecycle import backends, engine, plan, transforms
from lifecycle.caching import source_digest

# Read as the engine loads, since the files may be updated under a notebook or a worker that keeps running.
EVALUATOR = source_digest(plan, transforms, backends, engine)


def libraries(backend: str = "native") -> dict[str, str]:
    """Those that do a back end's arithmetic."""
    return {"numpy": np.__version__} | ({"llvmlite": llvmlite.__version__} if backend == "native" else {})


def in_words(versions: dict[str, str]) -> str:
    return " and ".join(f"{name} {version}" for name, version in versions.items())
