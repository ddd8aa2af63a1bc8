"""What each of a Plan's equations holds, so that no tool has to read it from a name."""

from dataclasses import dataclass
from typing import Literal

StagePart = Literal["initial", "inflow", "adjusted", "left", "unclaimed", "trait"]
EdgePart = Literal[
    "where", "share", "expected", "turn", "taken", "survival", "route", "waits", "carried",
    "sent", "in_transit", "arrived", "overflowed", "died", "died_uncaused", "passed",
]  # fmt: skip
# What a later step reads: the argument of `previous`, a sum so far, a block of a window, or a check that waits.
# And what a later label of a scan reads.
Memory = Literal["previous", "cumulative", "running", "check", "passed_on"]
Part = Literal["value", "prior", "observed", "simulated", "filled"] | StagePart | EdgePart | Memory


@dataclass(frozen=True)
class Role:
    owner: str  # a parameter, stage, edge or formula
    part: Part = "value"
    trait: str = ""  # on a flow, it holds the sum of this trait over the fish
    cause: str = ""  # of death
    steps: int = 0  # how long what is `sent` will be on its way

    @property
    def is_public(self) -> bool:
        """Whether an expression or `keep` may name it."""
        flow = self.part in ("taken", "arrived", "overflowed", "died") and not self.trait
        return flow or self.part in ("value", "trait", "simulated", "filled")
