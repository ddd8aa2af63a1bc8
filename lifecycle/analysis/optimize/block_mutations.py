"""Block mutations, for restarts: large changes to one decision or a run of neighbours, and none to the rest.

A schedule's optima often differ only in when a pulse falls or how high a plateau stands. A descent,
whose small steps change every decision at once, cannot cross from one to another.
"""

from __future__ import annotations

import numpy as np

from lifecycle.analysis.optimize.landscape import Generation, Landscape
from lifecycle.plan.nodes import Array

_WORTHWHILE = 3  # margins gained, to go on
_PATIENCE = 30  # points tried for each decision


def leap(
    land: Landscape, here: Generation, objective: int, size: int, until: float, random: np.random.Generator
) -> Generation:
    """Go on from `here` while that pays, and return the best point met."""
    mark, marked_at = here.costs[0, objective], land.spent
    spare = np.empty((0, land.size))  # changes that paid, but less than the one that was taken
    while land.spent < min(until, marked_at + _PATIENCE * land.size):
        place = here.places[0]
        tried = [place + change for change in spare[: size // 4]]
        tried += [_changed(land, place, random) for _ in range(size - len(tried))]
        seen = land.run(np.array(tried))
        order = np.lexsort((seen.costs[:, objective], seen.violation))
        better = (seen.violation <= here.violation) & (seen.costs[:, objective] < here.costs[0, objective])
        spare = seen.places[order[better[order]]] - place
        spare = np.vstack([spare[1:], spare[:1] / 2, spare[1:].sum(axis=0, keepdims=True)[: len(spare) > 2]])
        here = (here + seen).best(objective)
        if here.costs[0, objective] < mark - _WORTHWHILE * land.margin(mark, objective):
            mark, marked_at = here.costs[0, objective], land.spent
    return here


def _changed(land: Landscape, place: Array, random: np.random.Generator) -> Array:
    def neighbours() -> slice:
        length = 1 if random.random() < 0.4 else int(random.integers(2, max(3, land.size // 2 + 1)))
        first = int(random.integers(1 - length, land.size))
        return slice(max(first, 0), first + length)

    place, run, kind = place.copy(), neighbours(), random.random()
    if kind < 0.3:
        place[run] += random.normal() * random.choice([0.05, 0.15, 0.4])
    elif kind < 0.45:
        place[run] = random.choice(
            [0, 1, random.random(), place[run].mean(), place[run].min(), place[run].max()]
        )
    elif kind < 0.55:
        run = slice(run.start, run.stop + 1)
        place[run] = np.roll(place[run], random.choice([-1, 1]))
    else:  # a transfer, which spends no more of a budget
        shares = land.shares_of(place)
        giver = (
            run
            if random.random() < 0.5
            else random.choice(land.size, p=(shares + 1e-3) / (shares + 1e-3).sum())
        )
        taken = shares[giver] * random.choice([1, random.random(), random.random() ** 3])
        shares[giver] -= taken
        taker = neighbours()
        shares[taker] += np.sum(taken) / len(shares[taker])
        place = land.places_of(np.minimum(shares, 1))
    return np.clip(place, 0, 1)
