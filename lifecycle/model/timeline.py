"""The steps of a run, by year or by date."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Step = Literal["year", "month", "week", "day"]


@dataclass(frozen=True, eq=False)
class Timeline:
    step: Step
    labels: NDArray[Any]  # int64 years, or the datetime64[D] on which each step starts
    moved: bool = False  # whether a run asked for other steps than the graph's own

    @property
    def dated(self) -> bool:
        return self.step != "year"

    @property
    def name(self) -> str:
        return "date" if self.dated else "year"

    def __len__(self) -> int:
        return len(self.labels)

    def calendar(self) -> dict[str, NDArray[np.float64]]:
        """Facts about the day on which each step of a dated model starts."""
        months, years = self.labels.astype("datetime64[M]"), self.labels.astype("datetime64[Y]")
        year, month = years.astype(np.int64) + 1970, months.astype(np.int64) % 12 + 1

        def days(periods: NDArray[Any]) -> NDArray[np.int64]:
            return periods.astype("datetime64[D]").astype(np.int64)

        facts = {
            "year": year,
            "month": month,
            "day_of_year": days(self.labels) - days(years) + 1,
            "water_year": year + (month >= 10),
            "day_of_month": days(self.labels) - days(months) + 1,
            "days_in_month": days(months + 1) - days(months),
            "days_in_year": days(years + 1) - days(years),
        }
        return {name: values.astype(np.float64) for name, values in facts.items()}
