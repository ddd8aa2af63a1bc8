"""The page's views of a large model."""

import pytest

from tests.rivers import River

pytestmark = pytest.mark.slow


def test_a_click_opens_a_part_and_an_entry_fades_what_does_not_feed_it(opened):
    page = opened("winter_run")
    page.click("#tab-diagram")
    page.select_option("#diagram-view", "inputs:closed")
    inside = page.locator(".picture:not([hidden]) [data-name='delta.survival']")
    assert not inside.count()
    page.click(".picture:not([hidden]) [data-part=delta]")
    page.select_option("#diagram-entry", "delta.survival")
    assert "aside" not in inside.get_attribute("class")
    assert page.locator(".picture:not([hidden]) [data-kind=edge].aside").count()


def test_the_river_is_shaded_by_the_pages_own_run(opened):
    river = River.generated(20)
    page = opened(river.graph())
    page.click("#tab-diagram")
    page.select_option("#diagram-view", "network")
    passing = next(river.looped())[-1].sum(axis=1)
    shown = page.locator("[data-place='7'] title").text_content()
    assert shown.startswith("r7") and abs(float(shown.split()[-2]) / passing[7] - 1) < 1e-3


def test_a_yearly_result_of_a_dated_model_is_drawn_as_a_line(opened):
    time = {"first": "2020-10-01", "last": "2023-09-01", "step": "1 month", "spin_up": "1 year"}
    formulas = {"yearly": "sum(sum_so_far(1, restart=false), date, per=water_year)"}
    page = opened({"time": time, "formulas": formulas})
    assert page.get_attribute("#main-chart svg", "aria-label") == "yearly by water year"
    assert page.get_attribute("#main-chart path.trial", "d").count("L") == 2
