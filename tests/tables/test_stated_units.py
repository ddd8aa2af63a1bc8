import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc

MGD = 1e6 * 231 / 12**3 / 86400  # in cfs: a US gallon is 231 cubic inches
CMS = 0.3048**-3


def read(path, *column, **keywords):
    return lc.read_table(path, *column, **keywords).values.ravel().tolist()


@pytest.mark.parametrize(
    "header, unit, value",
    [
        *(
            (h, "cfs", 2 * MGD)
            for h in ("flow (mgd)", "flow_MGD", "flow (Mgal/d)", "flow, million gallons per day")
        ),
        *((h, "cfs", 2 * CMS) for h in ("flow [m3 s-1]", "flow_cms", "flow_m3s", "flow_cms_mean", "flowCms")),
        *(
            (h, "cfs", 2 * CMS)
            for h in ("flow (daily) (m3/s)", "flow (cms, daily mean)", "flow_cms (Keswick)")
        ),
        *((h, "cfs", 2 * CMS) for h in ("Flow..cms.", "flow (M3/S)", "Discharge, cubic meters per second")),
        ("flow (ML/d)", "m3/day", 2000),
        ("flow_ml_d", "m3/day", 2000),
        ("flow_af_day", "AF/week", 14),
        ("temp (oC)", "degF", 35.6),
        ("storage (Mm3)", "m3", 2e6),
        ("storage (KAF)", "AF", 2000),
        ("storage_acre_feet", "TAF", 0.002),
        ("area (sq km)", "ha", 200),
        ("depth (Meters)", "cm", 200),
        ("length (in)", "mm", 50.8),
        ("weight_lbs", "kg", 0.90718474),
        ("temp_degrees_F", "degC", -50 / 3),
        ("catch (x 10^3)", "fish", 2000),
        ("thousands of fish", "fish", 2000),
        ("catch x1000", "fish", 2000),
        ("catch (thousands, wild)", "fish", 2000),
        # Remarks.
        *((h, "fish", 2) for h in ("adults (wild)", "adults (RBDD)", "adults (in-river)", "adults (age 3)")),
        *(
            (h, "fish", 2)
            for h in ("adults (2000)", "catch over 60 cm long", "adults (wild/hatchery)", "Three Miles")
        ),
        *((h, "cfs", 2) for h in ("flow (Keswick)", "flow (daily mean)", "flow (11377100)", "flow in May")),
        ("temp (max)", "degC", 2),
        ("temp at 10 m", "degC", 2),
        ("depth at 10 ft mark", "m", 2),
    ],
)
def test_a_headers_unit_is_converted_and_a_remark_is_passed_over(saved, header, unit, value):
    assert read(saved(f'year,"{header}"\n2001,2\n'), header, unit=unit) == pytest.approx([value])


@pytest.mark.parametrize(
    "header, unit",
    [
        *((h, "cfs") for h in ("flow (miner's inches)", "flow (sfd)", "flow [Sv]", "flow, buckets/s")),
        *((h, "fish") for h in ("catch (hundreds)", "catch (100s)", "catch_hundreds", "catch (k)")),
        ("flow (log cfs)", "cfs"),
        ("length_m", "mm"),
        ("catch_lbs", "fish"),
        ("temp (Rankine)", "degC"),
        ("temp (tenths of degrees C)", "degC"),
        ("time (min)", "day"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_unit_that_cannot_be_used_is_reported(saved, header, unit):
    with pytest.raises((lc.LifecycleWarning, lc.LifecycleError), match=r"[EW]626"):
        read(saved(f'year,"{header}"\n2001,2\n'), header, unit=unit)


@pytest.mark.parametrize(
    "text, keywords",
    [
        ("year,flow (daily)\n,{}\n2001,2\n", {}),
        ("year,flow (daily),units\n2001,2,{}\n", {}),
        ("year,flow,flow_unit,depth,depth_unit\n2000,,,1,m\n2001,2,{},1,m\n", {"where": {"depth": 1}}),
        ("year,kind,flow,Flow Units\n2001,a,5,cfs\n2001,b,2,{}\n", {"where": {"kind": "b"}}),
    ],
)
def test_rows_and_columns_of_units(saved, text, keywords):
    assert read(saved(text.format("CMS")), "flow", unit="cfs", **keywords)[-1] == pytest.approx(2 * CMS)
    with pytest.raises((lc.LifecycleWarning, lc.LifecycleError), match="blips"):
        read(saved(text.format("blips")), "flow", unit="cfs", **keywords)


def test_rows_chosen_by_their_unit_keep_it(saved):
    path = saved("year,value,units\n2001,5,AF\n2001,2,CMS\n")
    assert read(path, "value", where={"units": "CMS"}, unit="cfs") == pytest.approx([2 * CMS])


@pytest.mark.parametrize("title", ["Catch, in thousands of fish", "# units: thousands"])
def test_a_unit_in_the_title_is_reported(saved, title):
    path = saved(f"{title}\nyear,catch\n2001,2\n")
    with pytest.warns(lc.LifecycleWarning, match="W626.*thousands"):
        read(path, unit="fish")
    assert read(path, unit="thousand fish") == [2]


def test_a_rate_in_a_header_is_summed_into_an_amount(saved):
    path = saved("date,flow_mgd\n2001-01-01,2\n2001-01-02,3\n")
    value = {"file": str(path), "summary": "sum", "window": "Jan 1..Jan 2"}
    graph = {"time": "2001..2001", "parameters": {"p": {"dims": ["year"], "unit": "gal", "value": value}}}
    assert lc.run(graph, keep=["p"], backend="numpy").p.item() == pytest.approx(5e6)


def gauge(code, described):
    return f"#  69928  {code}  00003  {described}\ndatetime\t69928_{code}_00003\n20d\t14n\n2001-01-01\t2\n"


def test_usgs_codes(saved):
    assert read(saved(gauge("00054", "")), unit="TAF") == [0.002]
    assert read(saved(gauge("00056", "Flow rate of well, gallons per day (Mean)")), unit="gal/week") == [14]
    for described in ("Flow, gallons per batch", ""):
        with pytest.warns(lc.LifecycleWarning, match="W626.*00164"):
            read(saved(gauge("00164", described)), unit="cfs")
    statistics = saved("parameter_cd\tyear_nu\tmean_va\n5s\t4s\t12n\n30208\t2001\t2\n")
    assert read(statistics, "mean_va", unit="cfs") == pytest.approx([2 * CMS])


@pytest.fixture
def netcdf(tmp_path):
    def write(units):
        xr.Dataset({"x": ("year", [2.0], {"units": units})}, {"year": [2001]}).to_netcdf(
            tmp_path / "a.nc", engine="scipy"
        )
        return tmp_path / "a.nc"

    return write


@pytest.mark.parametrize(
    "units, unit, value",
    [
        *(
            (units, "degC", -271.15)
            for units in ("K", "Kelvin", "degK", "degrees_K", "deg_K", "degrees Kelvin")
        ),
        *((units, "degF", 35.6) for units in ("degrees_Celsius", "degree_C", "Celsius", "deg_C")),
        *(
            (units, "cfs", 2 * CMS)
            for units in ("m3 s-1", "m3.s-1", "m3s-1", "m**3 s**-1", "m^3 s^-1", "meter3 second-1")
        ),
        ("kg m-2 s-1", "g/m2/s", 2000),
        ("mm day-1", "cm/day", 0.2),
        ("mmol m-3", "mol/m3", 0.002),
        ("1", "percent", 200),
        ("1e-3", "ppt", 2),
    ],
)
def test_cf_spellings(netcdf, units, unit, value):
    assert read(netcdf(units), unit=unit) == pytest.approx([value])


@pytest.mark.parametrize("unit", ["fish", None])
def test_an_unknown_unit_in_netcdf_is_reported(netcdf, unit):
    with pytest.warns(lc.LifecycleWarning, match="W626.*blips"):
        read(netcdf("blips"), unit=unit)


def test_units_that_pandas_saves_in_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"year": [2001], "flow": [2], "catch": [2]})
    frame.attrs["units"] = {"flow": "m3 s-1", "catch": "blips"}
    frame.to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet", "flow", unit="cfs") == pytest.approx([2 * CMS])
    with pytest.warns(lc.LifecycleWarning, match="W626.*blips"):
        read(tmp_path / "a.parquet", "catch", unit="fish")
