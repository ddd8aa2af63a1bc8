"""The keywords that `run` and every analysis share."""

from __future__ import annotations

import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecycle.engine.arguments import is_whole, whole_number
from lifecycle.engine.chance.stored import opened_result
from lifecycle.errors import LifecycleError, LifecycleWarning, suggest, warn
from lifecycle.results.kinds import is_draws

BACKENDS = ("native", "numpy")
MOST_THREADS = 1024
MOST_REPLICATES = 10**9
LARGEST_SEED = 2**63 - 1  # what a netCDF attribute holds

Progress = bool | Callable[[int, int], None]


@dataclass(frozen=True)
class Options:
    scenario: str | Sequence[str] | None = None
    time: Mapping[str, Any] | None = None
    strict: bool = False
    threads: int | None = None
    backend: str = "native"
    progress: Progress = False
    replicates: int | None = None
    seed: int | None = None
    demographic: bool = False
    uncertainty: Any = False  # True for the priors, a fit, a posterior, a table of draws, or the path of one

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> Options:
        known = Options.__dataclass_fields__
        for name in keywords:
            if name not in known:
                raise LifecycleError("E505", f"There is no option `{name}`.", suggest(name, known))
        options = Options(**{name: value for name, value in keywords.items() if value is not None})
        if options.uncertainty is not False:
            options = replace(options, uncertainty=opened_result(options.uncertainty))
        if options.replicates is not None:
            seed = new_seed() if options.seed is None else int(options.seed)
            return replace(options, replicates=int(options.replicates), seed=seed)
        if options.seed is not None:
            message = "The seed has no effect: without `replicates`, every draw gives its mean."
            warn(LifecycleWarning("W550", message, "For one random run, ask for 1 replicate."))
        return options

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise LifecycleError(
                "E505", f"There is no back end `{self.backend}`.", suggest(str(self.backend), BACKENDS)
            )
        if self.threads is not None and not is_whole(self.threads, 1, MOST_THREADS):
            remedy = f"Give a whole number from 1 to {MOST_THREADS}, or leave it out to use every core."
            raise LifecycleError("E505", f"`threads` cannot be {self.threads!r}.", remedy)
        if self.time is not None and not isinstance(self.time, Mapping):
            raise LifecycleError("E505", "`time` must be a mapping.", 'Write `time={"last": 2030}`.')
        self._check_chance()

    def _check_chance(self) -> None:
        for name, least, most in (("replicates", 1, MOST_REPLICATES), ("seed", 0, LARGEST_SEED)):
            if (given := getattr(self, name)) is not None:
                whole_number(name, given, least, most, "E555")
        from_fit = is_draws(self.uncertainty)
        for name in ("demographic", "uncertainty"):
            given = (name == "uncertainty" and from_fit) or getattr(self, name)
            if given is False:
                continue
            if not np.isscalar(given) or given not in (True, False):
                remedy = (
                    "Give `True` or `False`"
                    + ", or the result of `sample` or `fit`" * (name == "uncertainty")
                    + "."
                )
                raise LifecycleError("E555", f"`{name}` cannot be a {type(given).__name__}.", remedy)
            if given and self.replicates is None:
                remedy = "Say how many, as in `replicates=1000` or `--replicates 1000`."
                raise LifecycleError("E555", f"`{name}` needs replicates.", remedy)

    @property
    def thread_count(self) -> int:
        if self.threads:
            return int(self.threads)
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def new_seed() -> int:
    return secrets.randbelow(10**9)


def with_one_seed(keywords: dict[str, Any]) -> dict[str, Any]:
    """Keywords under which several runs share their luck, even if no seed was given."""
    if keywords.get("replicates") is None or keywords.get("seed") is not None:
        return keywords
    return keywords | {"seed": new_seed()}
