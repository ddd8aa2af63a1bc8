"""Lays a claim's figures beside the result's cells."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lifecycle.analysis.evaluation import unit_of
from lifecycle.analysis.studies.claims import Claim
from lifecycle.analysis.studies.conditions import Conditions
from lifecycle.analysis.studies.figures import Figure, FigureLabel, Figures
from lifecycle.errors import LifecycleError, listing, located, suggest
from lifecycle.quantities import PURE, Unit, convert
from lifecycle.results.formatting import label_text
from lifecycle.tables.headers import simplified
from lifecycle.tables.numerals import plain_number
from lifecycle.tables.units import in_unit, unit_in_file

# A figure that lies exactly on its tolerance, as a rounded half does, is within it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class ComparedCell:
    name: str  # with its labels
    expected: float
    found: float
    unit: str
    allowed: float
    error: float  # infinite for a missing result; 0 on the free side of a one-sided claim
    relative: bool  # whether it is the relative tolerance that counts

    @property
    def within(self) -> bool:
        return self.error <= self.allowed + _ROUNDING * abs(self.expected)

    @property
    def severity(self) -> float:
        """The error as a multiple of its tolerance."""
        return self.error / (self.allowed or _ROUNDING)


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    cells: tuple[ComparedCell, ...]
    blank: int
    unused: tuple[str, ...]
    conditions: Conditions

    @property
    def misses(self) -> list[ComparedCell]:
        return sorted((cell for cell in self.cells if not cell.within), key=lambda cell: -cell.severity)

    @property
    def worst(self) -> ComparedCell:
        return max(self.cells, key=lambda cell: cell.severity)

    @property
    def shortfall(self) -> str:
        return self.claim.node.text("shortfall")

    @property
    def calibrated(self) -> str:
        return self.claim.node.text("calibrated")

    @property
    def fails(self) -> bool:
        """A known shortfall excuses a distance, but not a missing result."""
        return any(math.isinf(cell.error) or not self.shortfall for cell in self.misses)


def tally(verdicts: Sequence[Verdict]) -> list[str]:
    """A sentence for each kind, since agreeing with a check calculation is not agreeing with a paper."""
    sentences = []
    for kind, heading in (("published", "Published figures"), ("reference", "Reference checks")):
        own = [verdict for verdict in verdicts if verdict.claim.kind == kind]
        held = [verdict for verdict in own if not verdict.misses]
        fitted = sum(bool(verdict.calibrated) for verdict in held)
        known = sum(bool(verdict.misses) and not verdict.fails for verdict in own)
        said = f"{len(held)} of {len(own)} comparison{'s' * (len(own) != 1)} hold{'s' * (len(held) == 1)}"
        said += f" ({fitted} after calibration to the same figures)" * bool(fitted)
        said += f", with {known} known shortfall{'s' * (known != 1)}" * bool(known)
        sentences.append(f"{heading}: {said if own else 'none compared'}.")
    return sentences


def judge(
    claim: Claim,
    figures: Figures,
    arrays: Mapping[str, xr.DataArray],
    counts: frozenset[str],
    conditions: Conditions,
) -> Verdict:
    """`arrays` holds the value of each expression, by its text."""
    results = {text: _Result(array, counts) for text, array in arrays.items()}
    cells = [results[figure.term.text].cell(figure, claim.side) for figure in figures.found]
    return Verdict(claim, tuple(cells), figures.blank, tuple(figures.unused), conditions)


def placed(figure: Figure, array: xr.DataArray, counts: frozenset[str]) -> tuple[tuple[int, ...], float]:
    """A figure's cell in a result, and its value in the result's unit."""
    result = _Result(array, counts)
    place = tuple(result.place(dim, figure) for dim in result.axes)
    unit = unit_in_file(figure.unit, result.unit) if figure.unit else None
    unit = unit or (PURE if result.unit.fits(PURE) and result.unit.power_of("percent") else result.unit)
    return place, float((convert if unit.fits(result.unit) else in_unit)(figure.value, unit, result.unit))


class _Result:
    def __init__(self, array: xr.DataArray, counts: frozenset[str]) -> None:
        self.values, self.unit = array.values, unit_of(array, counts)
        self.axes = {str(dim): (array[dim].values, unit_of(array[dim], counts)) for dim in array.dims}

    def cell(self, figure: Figure, side: str) -> ComparedCell:
        places = {dim: self.place(dim, figure) for dim in self.axes}
        unit = unit_in_file(figure.unit, self.unit) if figure.unit else None
        found, tolerance = float(self.values[tuple(places.values())]), figure.tolerance
        with located(figure.at):
            if unit is None:
                unit = PURE if self.unit.fits(PURE) and self.unit.power_of("percent") else self.unit
                found = float(convert(found, self.unit, unit))
            else:
                found = _as_printed(found, self.unit, unit)
            if stated := unit_in_file(figure.tolerance_unit, unit):
                tolerance = float(in_unit(tolerance, stated.as_difference(), unit.as_difference()))
        relative = figure.relative_tolerance * abs(figure.value)
        gap = found - figure.value
        error = {"both": abs(gap), "at_least": max(-gap, 0), "at_most": max(gap, 0)}[side]
        labels = ", ".join(f"{dim}={label_text(self.axes[dim][0][place])}" for dim, place in places.items())
        return ComparedCell(
            figure.name + f" at {labels}" * bool(labels),
            figure.value,
            found,
            str(unit),
            max(tolerance, relative),
            error if math.isfinite(found) else math.inf,
            relative > tolerance,
        )

    def place(self, dim: str, figure: Figure) -> int:
        labels, unit = self.axes[dim]
        if dim not in figure.labels:
            if len(labels) == 1:
                return 0
            message = (
                f"`{figure.term.text}` runs over `{dim}`, but this figure does not say which {dim} it is."
            )
            remedy = f"Add a column `{dim}`, name one under `labels`, or choose with `at: {{{dim}: ...}}`."
            raise LifecycleError("E704", message, remedy, figure.at)
        label = figure.labels[dim]
        with located(label.at):
            (places,) = np.nonzero(_matching(labels, unit, label))
        if not places.size:
            known = [label_text(each) for each in labels]
            remedy = f"It has {listing(known)}. Widen the study, or leave the row out with `where`."
            remedy = remedy if labels.dtype.kind in "fiuM" else suggest(label.text, known, remedy)
            message = f"The result has no {dim} {label.text.removesuffix('.0')}."
            raise LifecycleError("E704", message, remedy, label.at)
        return int(places[0])


def _as_printed(value: float, own: Unit, printed: Unit) -> float:
    """A table says `fish`, or nothing, for any count."""
    if own.fits(printed):
        return float(convert(value, own, printed))
    try:
        return value / float(in_unit(1.0, printed, own))
    except LifecycleError:
        message = f"The figure is {printed.describe()}, but the result is {own.describe()}."
        raise LifecycleError("E705", message, "Correct the table's unit, or the expression.") from None


def _matching(labels: np.ndarray, unit: Unit, label: FigureLabel) -> np.ndarray:
    texts = np.array([label_text(each) for each in labels]) if labels.dtype.kind not in "fiu" else None
    if texts is not None:
        loosely = np.array([simplified(text) == simplified(label.text) for text in texts])
        return texts == label.text if label.text in texts else loosely
    found = re.fullmatch(r"([-+\d.eE]+) ?(.*)", label.text)
    if not found or (number := plain_number(found[1], ".")) is None:
        return np.zeros(len(labels), dtype=bool)
    stated = unit_in_file(found[2] or label.unit, unit)
    # `age [year]` names a label, which has no unit to convert to.
    if stated is not None and (stated.fits(unit) or unit != PURE):
        number = float(in_unit(number, stated, unit))
    return np.isclose(labels, number, rtol=1e-9, atol=0)
