"""One scenario's problem as a search sees it: the unit cube, costs to lower, and the best point so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.optimize.linear import LinearConstraints
from lifecycle.analysis.optimize.problem import OptimisationProblem
from lifecycle.plan.nodes import Array

_LANES = 16  # the native back end runs this many scenarios at once
_SETTLED = 1e-3  # costs this near each other, relative to their size, count as the same
_EQUAL = 1e-7  # of a constraint's usual size
_STEADY = 5  # margins
_LONG = 200  # points for each decision
_WIDE = 20  # positive bounds this many times apart are searched by ratios


class BudgetSpent(Exception):
    pass


@dataclass(frozen=True)
class Generation:
    """Each array has a row for each point."""

    places: Array  # in the unit cube, as they were run
    points: Array  # in the parameters' units
    costs: Array  # a column for each objective
    gaps: Array  # a column for each cell of each constraint
    violation: Array  # 0 where feasible, and infinite where flagged or missing
    changes: (
        Array  # choices that differ from the model's own, so that a project which gains nothing is left out
    )

    def rows(self, which: NDArray) -> Generation:
        return Generation(*(array[which] for array in vars(self).values()))

    def __add__(self, other: Generation) -> Generation:
        return Generation(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def best(self, objective: int) -> Generation:
        return self.rows(np.lexsort((self.changes, self.costs[:, objective], self.violation))[:1])


def whole_lanes(count: float) -> int:
    return _LANES * max(1, -(-int(count) // _LANES))


class Landscape:
    def __init__(
        self, problem: OptimisationProblem, cell: int, budget: int, report: Callable[[int], None]
    ) -> None:
        self.problem, self.cell, self.budget, self.report = problem, cell, budget, report
        self.free = problem.low < problem.high
        self.low, self.high = problem.low[self.free], problem.high[self.free]
        self.size, self.spent = len(self.low), 0
        # A choice has an equal stretch of the cube's side for each of its words. A number has a count of 0.
        self.counts = np.where(problem.discrete[self.free], self.high + 1, 0).astype(int)
        self.discrete = self.counts > 0
        self.own = problem.start(None, cell)
        wide = (self.low > 0) & (self.high >= _WIDE * self.low)
        self._growth = np.where(wide, np.log(np.where(wide, self.high, 1) / np.where(wide, self.low, 1)), 0)
        prepared = problem.prepared
        outputs = [prepared.outputs[constraint.output] for constraint in problem.constraints]
        cells = [math.prod(prepared.shape_of(output.dims)) for output in outputs]
        self.owners = np.repeat(np.arange(len(cells)), cells)
        operators = np.array([constraint.operator for constraint in problem.constraints], dtype=str)[
            self.owners
        ]
        self.equal, self._strict = operators == "==", operators == "<"
        self._fishless = np.array([not output.on_fish for output in outputs], dtype=bool)[self.owners]
        self._gap_sizes: Array | None = None
        self.linear: LinearConstraints | None = None
        self.bests: list[Generation] = []  # for each objective
        self._record: list[tuple[int, list[float]]] = []  # of the best feasible costs, by points spent
        self.usual = np.zeros(len(problem.signs))
        self.population: Generation | None = None  # a front's

    def survey(self, start: Array, random: np.random.Generator) -> Generation:
        """Run the start and a spread of points, to learn the usual sizes and the linear constraints."""
        from scipy.stats.qmc import LatinHypercube

        spread = LatinHypercube(self.size, rng=random).random(whole_lanes(max(64, 2 * self.size + 8)) - 1)
        seen = self.run(np.vstack([self.place_of(start), spread]))
        if self.owners.size and not self.discrete.any():
            shares = (seen.points[:, self.free] - self.low) / (self.high - self.low)
            self.linear = LinearConstraints(shares, seen.gaps, self.equal, self._fishless)
            seen = self.run(seen.places) if self.linear.rows.any() else seen
        if (sound := np.isfinite(seen.violation)).any():
            self.usual = np.median(seen.costs[sound], axis=0)
        return seen

    def place_of(self, point: Array) -> Array:
        chosen = point[..., self.free]
        places = np.clip(self.places_of((chosen - self.low) / (self.high - self.low)), 0, 1)
        return np.where(self.discrete, (chosen + 0.5) / np.maximum(self.counts, 1), places)

    def places_of(self, shares: Array) -> Array:
        growth = np.where(self._growth > 0, self._growth, 1)
        return np.where(self._growth > 0, np.log1p(shares * np.expm1(growth)) / growth, shares)

    def shares_of(self, places: Array) -> Array:
        """How far each decision is from its lower bound to its upper, in its own unit."""
        growth, places = np.where(self._growth > 0, self._growth, 1), np.clip(places, 0, 1)
        return np.where(self._growth > 0, np.expm1(places * growth) / np.expm1(growth), places)

    def run(self, places: Array) -> Generation:
        """One batched run. Raises `BudgetSpent`, after running as many of the places as the budget allows."""
        wanted, places = len(places), places[: self.budget - self.spent]
        if not len(places):
            raise BudgetSpent
        problem, shares, count = self.problem, self.shares_of(places), len(places)
        shares = np.clip(self.linear.met(shares), 0, 1) if self.linear else shares
        points = np.tile(problem.low, (count, 1))
        chosen = np.where(
            self.discrete, np.floor(shares * self.counts), self.low * (1 - shares) + self.high * shares
        )
        points[:, self.free] = np.clip(chosen, self.low, self.high)
        costs, gaps, flagged = problem.run(points, self.cell)
        sound = ~flagged & np.isfinite(costs).all(axis=1) & ~np.isnan(gaps).any(axis=1)
        violation = np.where(sound, self.excess(gaps).sum(axis=1), np.inf)
        seen = Generation(self.places_of(shares), points, costs, gaps, violation, self._changes(points))
        if self.linear:
            self.linear.verify(shares, gaps)
        self._note(seen, count)
        if count < wanted:
            raise BudgetSpent
        return seen

    def with_choices_of(self, point: Array, budget: int) -> Landscape:
        """The landscape of the numbers alone. `absorb` brings back what a search finds there."""
        problem, before = self.problem, self.spent
        low, high = (np.where(problem.discrete, point, end) for end in (problem.low, problem.high))
        budget = min(budget, self.budget - before)
        return Landscape(
            replace(problem, low=low, high=high), self.cell, budget, lambda spent: self.report(before + spent)
        )

    def absorb(self, part: Landscape) -> None:
        for number, best in enumerate(part.bests):
            broken = np.isfinite(best.violation) & (best.violation > 0)
            violation = np.where(
                broken, np.maximum(self.excess(best.gaps).sum(axis=1), _EQUAL), best.violation
            )
            seen = replace(
                best,
                places=self.place_of(best.points),
                violation=violation,
                changes=self._changes(best.points),
            )
            self._note(seen, 0 if number else part.spent)

    def _changes(self, points: Array) -> Array:
        return ((points != self.own)[:, self.free] & self.discrete).sum(axis=1).astype(np.float64)

    def _note(self, seen: Generation, count: int) -> None:
        self.spent += count
        self.bests = [
            (self.bests[number] + seen if self.bests else seen).best(number)
            for number in range(seen.costs.shape[1])
        ]
        self._record.append(
            (self.spent, [b.costs[0, n] if b.violation[0] == 0 else np.inf for n, b in enumerate(self.bests)])
        )
        self.report(self.spent)

    def excess(self, gaps: Array) -> Array:
        """How far each constraint is from holding, as a share of its usual size."""
        if self._gap_sizes is None:
            sizes = np.median(np.where(np.isfinite(gaps), np.abs(gaps), 0), axis=0)
            self._gap_sizes = np.where(sizes > 0, sizes, 1)
        scaled = gaps / self._gap_sizes
        excess = np.maximum(np.where(self.equal, np.abs(scaled) - _EQUAL, scaled), 0)
        return np.where(self._strict & (gaps == 0), _EQUAL, excess)

    @property
    def curved(self) -> NDArray[np.bool_]:
        """The constraints that a search must meet by itself."""
        return ~self.linear.rows if self.linear else np.ones(len(self.owners), dtype=bool)

    def margin(self, cost: float, objective: int) -> float:
        """How near another cost must be to count as the same."""
        gained = abs(cost - self.usual[objective])
        return _SETTLED * min(abs(cost), gained) + 1e-10 * gained

    def is_steady(self, objective: int) -> bool:
        """Whether the last tenth of a long search gained little. A jumpy cost settles no further."""
        if self.spent < _LONG * self.size:
            return False
        earlier = next(costs[objective] for spent, costs in self._record if spent >= 0.9 * self.spent)
        last = self._record[-1][1][objective]
        return bool(np.isfinite(earlier) and earlier - last <= _STEADY * self.margin(last, objective))
