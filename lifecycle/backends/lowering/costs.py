"""The cost model: roughly how many additions each primitive is worth. It decides what to skip, inline or widen."""

from collections.abc import Sequence

from lifecycle.backends.lowering.loops import Let, RankedSum, Statement, statements
from lifecycle.plan.primitives import PRIMITIVES

COSTS = {name: row.cost if row.llvm else 1 for name, row in PRIMITIVES.items()}
COSTS |= dict.fromkeys(["min", "max", "if", "multiply_or_zero", "outside", "in_order"], 2)
COSTS |= {
    "divide": 8,
    "hash": 12,
    "if_ahead": 12,
    "exp": 35,
    "log": 40,
    "log10": 60,
    "power": 100,
    "mod": 150,
}
COSTS |= {"normal": 120, "gamma": 400, "poisson": 500, "binomial": 600}
RANKING_COST = 100  # for each cell


def work_of(body: Sequence[Statement]) -> int:
    """In additions, if no guard skips any."""
    return sum(times * _cost(statement) for statement, times in statements(body))


def _cost(statement: Statement) -> int:
    if isinstance(statement, RankedSum):
        return RANKING_COST * statement.values.size
    return COSTS[statement.primitive] if isinstance(statement, Let) else 1
