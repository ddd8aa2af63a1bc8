"""Which code is running. A version number cannot tell: it stays the same from one edit to the next."""

import hashlib
from pathlib import Path
from types import ModuleType

import llvmlite
import numpy as np

from lifecycle import backends, engine, plan, transforms


def source_digest(*packages: ModuleType) -> str:
    """Whatever the files' names, line endings, blank lines or lines of comment."""
    digests = []
    for file in (file for each in packages for file in Path(each.__path__[0]).rglob("[!.]*.py")):
        lines = [line for line in file.read_bytes().splitlines() if line.lstrip()[:1] not in (b"", b"#")]
        digests.append(hashlib.sha256(b"\n".join(lines)).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


# Read as the engine loads, since the files may be updated under a notebook or a worker that keeps running.
EVALUATOR = source_digest(plan, transforms, backends, engine)


def libraries(backend: str = "native") -> dict[str, str]:
    """Those that do a back end's arithmetic."""
    return {"numpy": np.__version__} | ({"llvmlite": llvmlite.__version__} if backend == "native" else {})


def in_words(versions: dict[str, str]) -> str:
    return " and ".join(f"{name} {version}" for name, version in versions.items())
