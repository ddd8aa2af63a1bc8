"""Numbers, units, labels and users' text as a person reads them, in tables and pictures alike."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray


def number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separated: 354.5, 15,868, 2.5e-07."""
    if math.isnan(value):
        return "missing"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def as_dates(values: Any, unit: object) -> NDArray[Any] | None:
    """Values that count days since some date, as the dates in which they fall; None for any other unit."""
    if not str(unit).startswith("days since "):
        return None
    import numpy as np

    days = np.floor(np.asarray(values, dtype=np.float64) + 1e-9)
    return np.asarray(
        np.datetime64(str(unit).split()[2])
        + np.where(np.abs(days) < 1e7, days, np.nan).astype("timedelta64[D]")
    )


def unit_text(unit: object) -> str:
    """A unit to print after a number; nothing for a pure number."""
    text = str(unit or "")
    return {"1": "", "dimensionless": "", "percent": "%"}.get(text, text)


def one_line(text: object, most: int = 200) -> str:
    """Text without line breaks or control characters, cut short if it is long."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def label_text(label: Any) -> str:
    """A label in one spelling, whatever its type."""
    import numpy as np  # `--help` imports this module, and must start quickly

    if isinstance(label, np.datetime64):
        return label_texts(np.array([label]))[0]
    if isinstance(label, float | np.floating):
        return f"{label + 0.0:.12g}"
    return str(label).removesuffix(" 00:00:00")


def label_texts(labels: NDArray[Any]) -> list[str]:
    if labels.dtype.kind == "M":
        days = labels.astype("datetime64[D]")
        return list(map(str, days if (days == labels).all() else labels))
    return [label_text(label) for label in labels.tolist()]
