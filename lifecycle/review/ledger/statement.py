"""A ledger as a person reads it: three tables and a verdict."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from lifecycle.errors import listing
from lifecycle.results.formatting import counted, number, one_line, unit_text
from lifecycle.results.outline import shown_labels
from lifecycle.review.ledger.entries import TERMS, UNCLAIMED

_TOLERANCE = 1e-9
DUST = 1e-14  # a smaller share of the fish is rounding error, and is not listed as a loss
_MOST_ROWS = 40
_NEEDED = (*TERMS, *(f"{term}_by_stage" for term in TERMS), "stock", "moved", "flagged")


@dataclass(frozen=True)
class StatementTable:
    title: str
    headings: list[str]
    rows: list[list[str]]
    words: int = 1  # columns of text, before those of numbers
    note: str = ""


def time_of(ledger: xr.Dataset) -> str:
    return str(ledger["opening"].dims[0])


def is_whole(ledger: xr.Dataset) -> bool:
    """Whether a selection has left all that the tables need."""
    return (
        all(name in ledger for name in _NEEDED)
        and ledger["died_by_stage"].dims[:3] in [(time, "stage", "cause") for time in ("year", "date")]
        and "edge_source" in ledger.coords
        and "edge" in ledger.dims
        and ledger["stock"].size > 0
        and {*ledger["edge_source"].values, *ledger["edge_target"].values} <= set(ledger["stage"].values)
    )


def pooled(ledger: xr.Dataset) -> tuple[xr.Dataset, str]:
    """One ledger for a whole sweep, and a sentence that says so. A mean of balanced ledgers balances."""
    flagged = ledger["flagged"]
    note = f"The mean of {flagged.size:,} runs, over {listing(flagged.dims)}." * (flagged.size > 1)
    return ledger.drop_vars("flagged").mean(flagged.dims, skipna=False, keep_attrs=True), note


def by_stage(ledger: xr.Dataset) -> dict[str, np.ndarray]:
    """Each stage's account over the whole of one run, in the order of its columns."""
    totals = {term: ledger[f"{term}_by_stage"].values.sum(axis=0) for term in TERMS}
    moved = ledger["moved"].values.sum(axis=0)
    between = ledger["edge_source"].values != ledger["edge_target"].values

    def at(end: str) -> np.ndarray:
        return np.array([moved[between & (ledger[end].values == s)].sum() for s in ledger["stage"].values])

    return {
        "opening": ledger["opening_by_stage"].values[0],
        **{term: totals[term] for term in ("born", "released", "adjusted")},
        "moved in": at("edge_target"),
        "died": totals["died"].sum(axis=-1),
        "ended": totals["ended"],
        "moved on": at("edge_source"),
        "closing": ledger["closing_by_stage"].values[-1],
    }


def worst_imbalance(ledger: xr.Dataset) -> float:
    """The largest imbalance of any step and scenario, as a share of the fish in that step."""
    sizes = sum(abs(ledger[term].values) for term in ("opening", "born", "released", "adjusted"))
    sizes = np.maximum(sizes, abs(ledger["stock"].values).max(axis=1, initial=0))
    with np.errstate(all="ignore"):
        off = abs(ledger["imbalance"].values)
        return float(np.where(off == 0, 0, off / sizes).max(initial=0))


def verdict(ledger: xr.Dataset) -> str:
    worst = worst_imbalance(ledger)
    if np.isnan(worst):
        return "The ledger cannot be balanced, because some counts are missing or infinite."
    size = f"the largest imbalance is {number(worst, 2)} of a step's fish"
    if worst > _TOLERANCE:
        cause = "The run is flagged; see its warning." if ledger["flagged"].any() else "Please report this."
        return f"The ledger does NOT balance: {size}. {cause}"
    return f"Every fish is accounted for: {size + ', which is rounding error' if worst else 'every imbalance is 0'}."


def introduction(ledger: xr.Dataset) -> str:
    unit = unit_text(ledger["opening"].attrs.get("units"))
    kind = (
        f"Amounts are in {unit}."
        if unit
        else "Counts are individuals: an egg, a smolt and an adult are one each."
    )
    return " ".join(filter(None, [kind, pooled(ledger[["flagged"]])[1], ledger.attrs.get("note")]))


def tables(ledger: xr.Dataset) -> list[StatementTable]:
    one, _ = pooled(ledger)
    return [table for table in (_steps(one), _stages(one), _deaths(one)) if table.rows]


def count(value: float) -> str:
    return number(value, 3)


def _cause_text(cause: str) -> str:
    return "unclaimed (no edge takes them)" if cause == UNCLAIMED else cause


def _steps(ledger: xr.Dataset) -> StatementTable:
    """A long run is shown in spans of steps, so that no fish is left out."""
    time = time_of(ledger)
    labels = shown_labels(ledger[time])
    span = -(-len(labels) // _MOST_ROWS)
    terms = {term: ledger[term].values.reshape(len(labels), -1).sum(axis=1) for term in TERMS}
    shown = [term for term in TERMS if term not in ("born", "released", "adjusted") or terms[term].any()]

    def row(label: str, start: int, stop: int) -> list[str]:
        values = {term: terms[term][start:stop].sum() for term in shown}
        values |= {"opening": terms["opening"][start], "closing": terms["closing"][:stop][-1]}
        return [
            label,
            *(number(values[term], 1) if term == "imbalance" else count(values[term]) for term in shown),
        ]

    rows = [row(labels[start], start, start + span) for start in range(0, len(labels), span)]
    note = (
        " + ".join(shown[:-4])
        + " = died + ended + closing. Opening and closing fish are in transit between steps;"
    )
    note += " ended fish reached a stage that no edge takes from, such as a catch."
    note += f" Each row covers {counted(span, 'step')} from its {time}." * (span > 1)
    return StatementTable("By step", [time, *shown], [*rows, row("whole run", 0, len(labels))], note=note)


def _stages(ledger: xr.Dataset) -> StatementTable:
    columns = {term: values for term, values in by_stage(ledger).items() if values.any()}
    rows = [
        [one_line(stage, 60), *(count(values[place]) if values[place] else "" for values in columns.values())]
        for place, stage in enumerate(ledger["stage"].values)
    ]
    note = "Fish in transit are counted with the stage that they are heading for."
    note += " A fish that passes through a stage in several steps is counted each time."
    return StatementTable(
        "By stage, over the whole run", ["stage", *columns], rows if columns else [], note=note
    )


def _deaths(ledger: xr.Dataset) -> StatementTable:
    died, accounts = ledger["died_by_stage"].values.sum(axis=0), by_stage(ledger)
    through = sum(accounts[term] for term in ("opening", "born", "released", "moved in"))
    through = through + np.maximum(accounts["adjusted"], 0)
    rows = [
        [
            one_line(ledger["stage"].values[stage], 60),
            one_line(_cause_text(ledger["cause"].values[cause]), 60),
            count(died[stage, cause]),
            f"{number(100 * died[stage, cause] / through[stage], 3)} %" if through[stage] > 0 else "",
        ]
        for stage, cause in np.argwhere(~(abs(died) <= DUST * abs(through)[:, None]))
    ]
    note = "A survival that names no cause is listed under its edge's name."
    return StatementTable(
        "Deaths, over the whole run", ["stage", "cause", "died", "of the stage's fish"], rows, 2, note
    )
