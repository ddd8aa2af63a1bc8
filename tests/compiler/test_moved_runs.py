"""A summary of selected steps is never taken over fewer of them, unseen, when the run is moved."""

import numpy as np
import pytest
import yaml

import lifecycle as lc

YEARS = {"first": 2000, "last": 2004}
MONTHS = {"first": "2000-01-01", "last": "2004-12-01", "step": "1 month"}


def moved(time, expression, to):
    return lc.run({"time": time, "formulas": {"x": expression}}, time=to, backend="numpy").x.values


@pytest.mark.parametrize(
    "summary",
    [
        "mean({}, year)",
        "sum(2 * {}, year, skip_missing=true)",
        "highest({}, year)",
        "mean(1, year, weights={})",
        "geometric_mean({}, year)",
    ],
)
@pytest.mark.parametrize("to", [{"last": 2002}, {"first": 2002}, {"last": 2000}])
def test_a_range_that_is_cut_has_no_summary(summary, to):
    assert np.isnan(moved(YEARS, summary.format("year[year=2001..2004]"), to))


def test_what_the_run_still_holds_is_kept():
    assert moved(YEARS, "mean(year[year=2001..2003], year)", {"last": 2003}) == 2002
    assert moved(YEARS, "cumulative(year[year=2001..2004], year)", {"last": 2002})[-1] == 4003
    assert np.isnan(moved(YEARS, "cumulative(year[year=2001..2004], year)", {"first": 2002})).all()
    assert moved(MONTHS, "sum(month[month=8], date)", {"last": "2001-12-01"}) == 16
    assert moved(MONTHS, "sum(month[water_year=2000], date)", {"last": "2001-12-01"}) == 45


@pytest.mark.parametrize(
    "choice", ["year=2001..2004", "water_year=2002", "year=2003", "date=2001-01-01..2002-07-01"]
)
def test_dated_selections_that_are_cut(choice):
    assert np.isnan(moved(MONTHS, f"sum(month[{choice}], date)", {"last": "2002-06-01"}))


@pytest.mark.parametrize("choice", ["year=2001..2004", "water_year=2002"])
def test_extends_warns_of_years_that_it_cuts(tmp_path, choice):
    base = tmp_path / "base.yaml"
    base.write_text(yaml.safe_dump({"time": MONTHS, "formulas": {"x": f"sum(month[{choice}], date)"}}))
    with pytest.warns(lc.LifecycleWarning, match="only part of"):
        lc.load({"extends": str(base), "time": {"last": "2002-06-01"}})
