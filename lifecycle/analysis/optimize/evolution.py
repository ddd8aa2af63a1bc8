"""Evolution strategies for one objective. Each returns whether it settled before its budget was spent."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import count

import numpy as np

from lifecycle.analysis.optimize.block_mutations import leap
from lifecycle.analysis.optimize.landscape import BudgetSpent, Generation, Landscape, whole_lanes
from lifecycle.plan.nodes import Array

_AGREEING = 3  # searches from different starts that must end at the same cost, to stop early
_EXPLORING = 0.75  # of the budget; the rest refines the best
_WIDE_STEP, _NEAR_STEP, _LAST_STEP = 0.25, 0.06, 0.01
_SLOW = 20  # margins gained in a window of generations
_ROUGH, _FINE = 1e-3, 1e-9  # steps, as a share of the bounds, at which a descent has arrived
_OUTSIDE = 1e100


class _Descent:
    """One CMA-ES from one start. An augmented Lagrangian stands in for constraints that are not linear."""

    def __init__(
        self,
        land: Landscape,
        objective: int,
        start: Array,
        step: float,
        size: int,
        random: np.random.Generator,
    ) -> None:
        with warnings.catch_warnings(action="ignore"):  # it regrets any lack of plotting libraries
            import cma

        class Unlogged(cma.constraints_handler.AugmentedLagrangian):
            # Its constructor turns logging on, and at once makes a folder for it in the working directory.
            logging = property(lambda self: 0, lambda self, value: None)

        self.land, self.objective = land, objective
        options = {
            "popsize": size - 1,  # and the mean
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": np.nan,  # or it would seed numpy's own generator
            "verbose": -9,
            "maxstd": 0.5,
            "CMA_mirrors": 0,
            "signals_filename": "",
        }
        # CMA-ES needs two dimensions, so a lone decision gets an idle companion.
        self.strategy = cma.CMAEvolutionStrategy(np.resize(start, max(2, land.size)), step, options)
        self.curved = land.curved
        self.lagrangian = Unlogged(max(2, land.size), land.equal[self.curved])
        self.window = 10 + 30 * land.size // size
        self.best: Generation | None = None
        self.history: list[tuple[float, float]] = []  # each generation's least and middle cost
        self.settled = False

    @property
    def standing(self) -> tuple[float, float]:
        return (self.best.violation[0], self.best.costs[0, self.objective]) if self.best else (np.inf, np.inf)

    def explore(self, until: float) -> Generation:
        """Go on until it gains little, and return its best point."""
        self._step()
        while self.land.spent < until and not (self._has_arrived(_ROUGH, 1) or self._is_slow()):
            self._step()
        assert self.best is not None
        return self.best

    def refine(self, until: float) -> None:
        while self.land.spent < until:
            self._step()
            self.settled = self.settled or self._has_arrived(_ROUGH, 1)
            if self._has_arrived(_FINE, 1e-9):
                return

    def _is_slow(self) -> bool:
        if len(self.history) < 2 * self.window or self.standing[0] > 0:
            return False
        earlier, later = np.median(np.reshape(self.history[-2 * self.window :], (2, -1, 2)), axis=1)
        return bool((np.abs(earlier - later) < _SLOW * self.land.margin(later[0], self.objective)).all())

    def _step(self) -> None:
        land, strategy = self.land, self.strategy
        asked = strategy.ask()
        places = np.vstack([*asked, strategy.mean])
        seen = land.run(places[:, : land.size])
        self.best = (self.best + seen if self.best else seen).best(self.objective)
        costs = self._costs(seen)[:-1]
        sound = np.isfinite(costs)
        self.history.append((costs.min(), float(np.sort(costs)[len(costs) // 2])))
        if sound.any():
            # A point that had to be moved costs a little more, so that the search does not drift away.
            moved = ((places[:-1, : land.size] - seen.places[:-1]) / strategy.stds[: land.size]) ** 2
            spread = (
                np.subtract(*np.quantile(costs[sound], [0.75, 0.25])) or 1e-9 * abs(costs[sound][0]) or 1e-30
            )
            costs = costs + spread * moved.sum(axis=1) / max(4, land.size)
        astray = np.linalg.norm(seen.places[:-1] - land.bests[self.objective].places, axis=1)
        ranks = np.argsort(np.lexsort((astray, costs)))
        strategy.tell(asked, ranks.astype(float).tolist())

    def _costs(self, seen: Generation) -> Array:
        sound = np.isfinite(seen.violation) & np.isfinite(seen.gaps[:, self.curved]).all(axis=1)
        sound &= ~self.land.excess(seen.gaps)[:, ~self.curved].any(axis=1)
        costs, gaps = np.where(sound, seen.costs[:, self.objective], np.inf), seen.gaps[:, self.curved]
        if not self.curved.any() or sound.sum() < 3:
            return costs
        if self.land.bests[self.objective].violation[0] > 0 and not self.land.equal.any():
            return np.where(sound, seen.violation, np.inf)  # first find a feasible point
        lagrangian = self.lagrangian
        lagrangian.set_coefficients(costs[sound], gaps[sound])
        plain = costs[-1]
        costs[sound] += [sum(lagrangian(row)) for row in gaps[sound]]
        if sound[-1]:
            lagrangian.update(plain, gaps[-1])
        return np.where(np.isnan(costs), np.inf, costs)

    def _has_arrived(self, step: float, share: float) -> bool:
        steps = self.strategy.stds[: self.land.size]
        if steps.max() < (step if self.standing[0] == 0 else _FINE) or self.strategy.condition_number > 1e14:
            return True
        recent = np.array(self.history[-self.window :])
        if len(recent) < self.window:
            return False
        if not np.isfinite(recent[:, 0]).any():
            return True
        if np.ptp(recent) <= share * self.land.margin(recent.min(), self.objective):
            return self.standing[0] == 0 or not self.land.equal.any()
        if len(self.history) < 8 * self.window:
            return False
        # Stagnant: neither the least nor the middle cost is falling.
        earlier, later = np.split(np.array(self.history[-8 * self.window :]), 2)
        return bool((np.median(later, axis=0) >= np.median(earlier, axis=0)).all())


def cma_es(
    land: Landscape,
    seen: Generation,
    random: np.random.Generator,
    size: int | None,
    objective: int = 0,
    until: int | None = None,
    first: Array | None = None,
) -> bool:
    """CMA-ES with restarts, by turns from afar and from the best so far. Leaps follow each descent."""
    until, descents, ends = until or land.budget, [], []
    exploring = land.spent + _EXPLORING * (until - land.spent)
    longest, least = max((exploring - land.spent) / 8, 60 * land.size), size or whole_lanes(1.5 * land.size)
    with suppress(BudgetSpent), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cma")
        for start, step, growth in _starts(land, seen, random, objective, first):
            # A population too large for its share of the budget would never arrive.
            population = size or max(least, min(least * growth, whole_lanes(longest / (40 + 4 * land.size))))
            descents.append(_Descent(land, objective, start, step, population, random))
            end = descents[-1].explore(min(land.spent + longest, (land.spent + exploring) / 2))
            end = (
                leap(land, end, objective, size or whole_lanes(land.size), exploring, random)
                if land.size > 1
                else end
            )
            ends += [(end.violation[0], end.costs[0, objective])] * (step == _WIDE_STEP)
            if land.spent >= exploring or _agree(land, objective, ends):
                break
        leader, best = min(descents, key=lambda descent: descent.standing), land.bests[objective]
        if (best.violation[0], best.costs[0, objective]) < leader.standing:
            descents.append(leader := _Descent(land, objective, best.places[0], _LAST_STEP, least, random))
        leader.refine(until)
    settled = [descent.standing for descent in descents if descent.settled]
    return _agree(land, objective, ends) or _agree(land, objective, settled, 1) or land.is_steady(objective)


def _starts(
    land: Landscape, seen: Generation, random: np.random.Generator, objective: int, first: Array | None
) -> Iterator[tuple[Array, float, int]]:
    """Each start, its first step, and the multiple of the least population that it should have."""
    if first is not None:
        yield first, _NEAR_STEP, 1
    promising = seen.places[np.lexsort((seen.costs[:, objective], seen.violation))]
    for number in count():
        yield promising[number % len(promising)], _WIDE_STEP, 2 ** min(number, 6)
        if land.size > 2 and number % 2:
            yield land.bests[objective].places[0], _NEAR_STEP * random.uniform(0.5, 1.5), 1


def _agree(land: Landscape, objective: int, ends: list[tuple[float, float]], needed: int = _AGREEING) -> bool:
    best = land.bests[objective].costs[0, objective]
    margin = land.margin(best, objective) + 1e-6 * abs(best - land.usual[objective])
    return sum(violation == 0 and cost - best <= margin for violation, cost in ends) >= needed


def differential_evolution(
    land: Landscape,
    seen: Generation,
    random: np.random.Generator,
    size: int | None,
    first: Array | None = None,
) -> bool:
    """scipy's, restarted. A feasible point always beats one that is not."""
    from scipy.optimize import OptimizeResult
    from scipy.optimize import differential_evolution as evolve

    size = size or whole_lanes(min(32 + 4 * land.size, 256))
    ends: list[tuple[float, float]] = []

    def energies(places: Array) -> Array:
        found = land.run(places.T)
        return np.where(
            found.violation == 0, found.costs[:, 0], _OUTSIDE * (1 + np.minimum(found.violation, 1e30))
        )

    def watch(intermediate_result: OptimizeResult) -> bool:
        costs, least = intermediate_result.population_energies, intermediate_result.fun
        margin = land.margin(least, 0) if least < _OUTSIDE else 0
        if least < _OUTSIDE and np.ptp(costs) <= margin:
            ends[-1] = (0, least)
        return bool(
            np.ptp(costs) <= 1e-7 * margin or np.ptp(intermediate_result.population, axis=0).max() < _FINE
        )

    known = seen.places[np.lexsort((seen.costs[:, 0], seen.violation))][:size]
    with suppress(BudgetSpent):
        while not _agree(land, 0, ends, 2):
            places = np.vstack([known, random.random((size, land.size))])[:size]
            known = known[:0]
            ends.append((np.inf, np.inf))
            settings = {
                "strategy": "randtobest1bin",
                "recombination": 0.9,
                "tol": 0,
                "polish": False,
                "x0": first,
            }
            batching = {"vectorized": True, "updating": "deferred", "maxiter": land.budget}
            evolve(
                energies,
                [(0, 1)] * land.size,
                init=places,
                rng=random,
                callback=watch,
                **settings,
                **batching,
            )
            first = None
    return _agree(land, 0, ends, 1) or land.is_steady(0)
