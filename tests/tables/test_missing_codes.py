import numpy as np
import pytest
import xarray as xr

import lifecycle as lc

TEMPERATURES = [7.1, 8.4, 12.5, 17.9, 15.2, 9.3]


def table(values):
    return "year,x\n" + "".join(f"{2001 + row},{value}\n" for row, value in enumerate(values))


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize(
    "code", ["99", "99.9", "999", "999.99", "9999.000", "99999.9999", "9" * 12, "9.999e20"]
)
def test_any_run_of_nines_far_from_the_rest(saved, sign, code):
    path = saved(table([*TEMPERATURES, sign + code]))
    with pytest.raises(lc.LifecycleError, match=r"E623.*line 8") as caught:
        lc.read_table(path)
    said = caught.value.remedy.split("`")[1].removeprefix("missing: ")
    assert np.isnan(lc.read_table(path, missing=said)[-1])
    assert lc.read_table(path, missing=[])[-1] == float(sign + code)


@pytest.mark.parametrize(
    "values",
    [
        [0.1, -0.4, 1.2, -9.9],
        [0.1, 0.4, 0.2, 9.999],
        [1012, 1009, 1020, 99.9],
        [2e6, 3e6, 4e6, 9999],
        [5, 9999],
    ],
)
def test_small_codes_and_codes_below_the_rest(saved, values):
    with pytest.raises(lc.LifecycleError, match="E623"):
        lc.read_table(saved(table(values)))


@pytest.mark.parametrize(
    "values",
    [
        [40, 500, 120, 999],
        [0.01, 0.02, 0.03, 0.99],
        [95, 96, 97, 99.9],
        [5, 6, 7, 990],
        [4000, 900, 7000, 99],
        [-9.9],
    ],
)
def test_nines_that_may_be_real(saved, values):
    assert lc.read_table(saved(table(values))).values.tolist() == values


def test_a_code_that_fills_a_column_of_a_wide_table(saved):
    with pytest.raises(lc.LifecycleError, match=r"E623 `999\.9` under `Mar`"):
        lc.read_table(saved("year,Jan,Feb,Mar\n2001,7,8,999.9\n2002,6,9,999.9\n"))


def test_a_second_code_is_reported(saved):
    with pytest.warns(lc.LifecycleWarning, match=r"W623 `999\.9`"):
        lc.read_table(saved(table([*TEMPERATURES, -99, 999.9])), missing=-99)


def test_nines_in_single_precision(tmp_path):
    xr.Dataset({"x": ("site", np.float32([*TEMPERATURES, 999.99]))}).to_netcdf(
        tmp_path / "a.nc", engine="scipy"
    )
    with pytest.raises(lc.LifecycleError, match=r"missing: 999\.99`"):
        lc.read_table(tmp_path / "a.nc")
