import pytest

import lifecycle as lc


def test_a_notebook_shows_the_users_line_and_the_fault_alone():
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load("snake_rivr")
    call, fault = caught.value._render_traceback_()
    assert call.endswith(': lc.load("snake_rivr")')
    assert fault == f"LifecycleError: {caught.value}"
