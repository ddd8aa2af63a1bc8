import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.io import netcdf_file

import lifecycle as lc

DATES = np.array(["2020-02-28", "2020-02-29", "2020-03-01"], "datetime64[D]")


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf(tmp_path, engine):
    cells = (("site", "time"), [[1, 2, 3], [50, 59, 68]], {"units": "degrees_F"})
    coords = {"time": DATES[::-1].astype("datetime64[ns]"), "site": ["a", "b"]}
    xr.Dataset({"Temp": cells}, coords).to_netcdf(tmp_path / "a.nc", engine=engine)
    assert lc.read_table(tmp_path / "a.nc").dims == ("date", "site")
    data = lc.read_table(tmp_path / "a.nc", "temp", index="time", where={"site": "b"}, unit="degC")
    assert_array_equal(data.date, DATES)
    assert_array_equal(data, [20, 15, 10])
    with pytest.raises(lc.LifecycleError, match="E612"):
        lc.read_table(tmp_path / "a.nc", "flow")


@pytest.fixture
def read(tmp_path):
    """Two values along one dimension."""

    def write_and_read(dim, labels, about=None, values=(1.0, 2), engine="h5netcdf", **keywords):
        dataset = xr.Dataset({"n": (dim, np.asarray(values))}, {dim: (dim, labels, about)})
        dataset.to_netcdf(tmp_path / "a.nc", engine=engine)
        return lc.read_table(tmp_path / "a.nc", **keywords)

    return write_and_read


@pytest.mark.parametrize("code, said", [(-99.9, "-99.9"), (9.96921e36, "9.969209968e+36")])
def test_a_code_in_single_precision(read, code, said):
    with pytest.raises(lc.LifecycleError, match="E623") as caught:
        read("year", [2001, 2002], values=np.float32([1, code]))
    assert f"`missing: {said}`" in caught.value.remedy
    assert_array_equal(read("year", [2001, 2002], values=np.float32([1, code]), missing=said), [1, np.nan])


def test_zero_can_be_the_code(read):
    assert_array_equal(read("year", [2001, 2002], values=[1, 0], missing=0), [1, np.nan])


@pytest.mark.parametrize(
    "counts, since, dates",
    [
        ([0, 1], "2300-01-01", ["2300-01-01", "2300-01-02"]),
        ([43000 + 1 / 24, 43000.083333332], "1900-01-01", ["2017-09-24T01", "2017-09-24T02"]),
    ],
)
def test_times(read, counts, since, dates):
    assert_array_equal(read("time", counts, {"units": f"days since {since}"}).date, np.array(dates, "M8[s]"))


def test_water_years_are_known_as_in_a_table(read):
    assert read("water_year", [2001, 2002]).attrs == {"years": "water"}


def test_where_chooses_as_in_a_table(read):
    assert read("year", [2001, 2002], where={"year": "1990..2001"}).year.values.tolist() == [2001]
    assert read("depth", np.float32([0.1, 0.2]), where={"depth": 0.2}).item() == 2
    assert read("time", DATES[:2].astype("M8[s]"), where={"time": "2020-02-29"}).item() == 2
    assert read("time", DATES[1:].astype("M8[s]"), where={"date": "2020-03..2021"}).values.tolist() == [2]
    assert read("site", np.array([b"a", "Río".encode()]), engine="scipy", where={"site": "río"}).item() == 2


@pytest.mark.parametrize(
    "arguments, keywords, message",
    [
        (("time", [58, 59], {"units": "days since 2020-01-01", "calendar": "360_day"}), {}, "E624.*360_day"),
        (("time", np.array(["2020-01-01", "NaT"], "M8[s]")), {}, "E624 `time` has a missing value"),
        (("year", [2001, 2001.5]), {}, "E630"),
        (("site", ["a", "b"]), {"where": {"site": ["a", "c"]}}, "E614 No row has `c`"),
    ],
)
def test_faults(read, arguments, keywords, message):
    with pytest.raises(lc.LifecycleError, match=message):
        read(*arguments, **keywords)


def test_where_does_not_pass_over_labels_that_it_cannot_choose_by(tmp_path):
    xr.Dataset({"n": (("x", "y"), [[1, 2]])}, {"basin": (("x", "y"), [[7, 8]])}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(lc.LifecycleError, match="E605 `basin` runs along x and y"):
        lc.read_table(tmp_path / "a.nc", where={"basin": 7})


def test_the_one_format_that_neither_library_reads(saved):
    with pytest.raises(lc.LifecycleError, match=r"E602.*CDF-5"):
        lc.read_table(saved(b"CDF\x05" + bytes(60)))


@pytest.mark.parametrize(
    "counts, units, calendar, dates",
    [
        ([58, 59], "days since 2020-01-01", "noleap", ["2020-02-28", "2020-03-01"]),
        ([360, 390], "days since 2020-01-01", "360_day", ["2021-01-01", "2021-02-01"]),
        ([0, 1], "days since 2020-01-01", "julian", ["2020-01-14", "2020-01-15"]),
        ([17067072, 17067096], "hours since 0001-1-1 00:00:0.0", "standard", ["1948-01-01", "1948-01-02"]),
        ([720.5, 721.5], "months since 1960-01-01", "360", ["2020-01-01", "2020-02-01"]),
        ([0, 1], "years since 2020-01-01", "standard", ["2020-01-01", "2021-01-01"]),
    ],
)
def test_other_calendars(read, counts, units, calendar, dates):
    data = read("time", counts, {"units": units, "calendar": calendar}, engine="scipy")
    assert_array_equal(data.date, np.array(dates, "M8[s]"))


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize(
    "edges, calendar, dates",
    [
        ([0, 31, 60], "standard", ["2020-01-01", "2020-02-01"]),
        ([0, 30, 60], "360_day", ["2020-01-01", "2020-02-01"]),
        ([58, 59, 60], "noleap", ["2020-02-28", "2020-03-01"]),
        ([-0.5, 0.5, 1.5], "standard", ["2020-01-01", "2020-01-02"]),
        ([0, 0.25, 0.5], "standard", ["2020-01-01T00", "2020-01-01T06"]),
        ([0, 366, 731], "standard", ["2020-01-01", "2021-01-01"]),
        ([-92, 274, 639], "standard", ["2020-09-30", "2021-09-30"]),
    ],
)
def test_bounds_date_a_value_wherever_it_is_stamped(tmp_path, share, edges, calendar, dates):
    about = {"units": "days since 2020-01-01", "calendar": calendar, "bounds": "limits"}
    variables = {"n": ("time", [1, 2]), "limits": (("time", "side"), np.c_[edges[:-1], edges[1:]])}
    times = ("time", edges[:-1] + share * np.diff(edges), about)
    xr.Dataset(variables, {"time": times}).to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert_array_equal(lc.read_table(tmp_path / "a.nc").date, np.array(dates, "M8[s]"))


PACKED = {"scale_factor": 0.5, "add_offset": 10.0}


@pytest.mark.parametrize(
    "stored, about",
    [
        (np.float32([12, 1e20]), {"missing_value": np.float64(1e20)}),
        (np.float64([12, -7.7]), {"missing_value": np.float32(-7.7)}),
        (np.float32([12, -7.7]), {"missing_value": "-7.7f"}),
        (np.float32([12, -2]), {"missing_value": np.float32([-1, -2])}),
        (np.float32([12, 9.96921e36]), {}),
        (np.float32([12, 50]), {"valid_range": np.float32([0, 12])}),
        (np.float32([12, -5]), {"valid_min": 0}),
        (np.int16([4, -32767]), PACKED),
        (np.int16([4, 5]), PACKED | {"valid_range": np.int16([0, 4])}),
        (np.int16([4, 5]), PACKED | {"valid_range": np.float32([11, 12])}),
        (np.int16([4, -100]), PACKED | {"missing_value": -40.0}),
        (np.int8([-128, -1]), {"_Unsigned": "true", "add_offset": -116.0, "valid_range": np.int8([0, -2])}),
    ],
)
def test_values_that_the_file_says_are_missing(tmp_path, stored, about):
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        file.createDimension("site", 2)
        variable = file.createVariable("n", stored.dtype, ["site"])
        variable[:] = stored
        for name, value in about.items():
            setattr(variable, name, value)
    assert_array_equal(lc.read_table(tmp_path / "a.nc"), [12, np.nan])
