import pytest

import lifecycle as lc


def test_a_notebook_shows_the_users_line_and_the_fault_alone():
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load("snake_rivr")
    call, fault = caught.value._render_traceback_()
    assert call.endswith(': lc.load("snake_rivr")')
    assert fault == f"LifecycleError: {caught.value}"


def test_a_temperature_given_for_a_rise_is_told_the_difference():
    model = {"time": {"first": 1, "last": 2}, "parameters": {"warming": "0 delta_degC"}}
    with pytest.raises(lc.LifecycleError, match="a rise or fall in one `2 delta_degC`"):
        lc.run(model, {"warming": "2 degC"})


def test_a_range_with_no_end_is_told_so():
    with pytest.raises(lc.LifecycleError, match="needs both of its ends"):
        lc.load({"time": {"first": 1, "last": 2}, "formulas": {"late": "sum(elapsed[year=2..], year)"}})
