import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import lifecycle as lc
from lifecycle.quantities import parse_unit
from lifecycle.tables import cells
from tests.fuzzing import examples

CLEAN = "year,spawners\n2001,1200\n2002,950.5\n2003,\n2004,23100\n"
BODY = CLEAN.partition("\n")[2]
SAME_AS_CLEAN = {
    "windows": b"\xef\xbb\xbf" + CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": ("Rivière – relevé\n" + CLEAN).encode("cp1252"),
    "semicolons": "sep=;\nYEAR;Spawners\n2001;1.200\n2002;950,5\n2003;\n2004;23.100\n",
    "spaces in numbers": "year;spawners\n2001;1\xa0200\n2002;950,5\n2003;\n2004;23 100\n",
    "thousands": 'year,spawners\n2001,"1,200"\n2002,950.5\n2003,N/A\n2004,"23,100"\n',
    "aligned": "Counts at the dam\n\nyear   spawners\n2001   1200\n2002  950.5\n2003  NA\n2004   23100\n",
    "markdown": "|year|spawners|\n|---|---|\n|2001|1200|\n|2002|950.5|\n|2003|–|\n|2004|23100|\n",
    "titles": "Counts at the dam, 2001 to 2004\nStation,12\nExported on,2020-01-05\n\n" + CLEAN,
    "comments": "# made by a logger\n# year,spawners\n" + BODY,
    "notes": CLEAN + "\nNotes:\n1/ Counted by video, not by eye, from 2002.\nSource,the agency\n",
    "totals": CLEAN + "Total,25250.5\nAverage 2001-2004,8416.8\n",
    "marks": "Year,Spawners 2/\n*2001,1200*\n2002 a/,950.5 e\n2003†,---\n(2004),[23100]\n",
    "descending": "spawners,BY,\n23100,2004,\n,2003,x\n\n950.5,2002,\n1200,2001,\n,,\n",
    "joined files": "year,spawners\n2001,1200\n2002,950.5\nyear,spawners\n2003,no data\n2004,23100\n",
    "seasons": "season,spawners\n2000-01,1200\n2001/02,950.5\n2002-2003,\n2003–04,23100\n",
    "spans": "period,spawners\nDec 2000 - Aug 2001,1200\nDec 2001 - Aug 2002,950.5\n"
    "[Dec 2002 - Aug 2003],\nDec 2003 - Aug 2004,23100\n",
    "row numbers": '"year","spawners"\n"1",2001,1200\n"2",2002,950.5\n"3",2003,NA\n"4",2004,23100\n',
    "on its side": "quantity,2001,2002,2003,2004\ncatch,1,2,3,4\nspawners,1200,950.5,,23100\n",
    "status": "year,spawners\n2001,1200\n2002p,950.5\n2003 provisional,\n2004 (prelim.),23100\n5-yr avg,9\n",
    "named total": "spawners,site,year\n1200,a,2001\n950.5,a,2002\n,a,2003\n23100,a,2004\n25250.5,Total,\n",
    "headings": "year,spawners\nBefore the dam,\n2001,1200\n2002,950.5\nAfter,\n2003,\n2004,23100\n",
}


@pytest.mark.parametrize("kind", SAME_AS_CLEAN)
def test_a_messy_file_gives_the_clean_files_result(saved, kind):
    data = lc.read_table(saved(SAME_AS_CLEAN[kind]), "spawners")
    assert (data.dims, data.dtype, data.year.dtype) == (("year",), np.float64, np.int64)
    assert_array_equal(data.year, [2001, 2002, 2003, 2004])
    assert_array_equal(data, [1200, 950.5, nan, 23100])


@pytest.mark.parametrize(
    "kind", [kind for kind in SAME_AS_CLEAN if kind not in ("on its side", "row numbers")]
)
def test_a_lone_column_of_values_needs_no_name(saved, kind):
    assert_array_equal(lc.read_table(saved(SAME_AS_CLEAN[kind])), [1200, 950.5, nan, 23100])


@pytest.mark.parametrize(
    "first, second",
    [
        ("2020-03-04", "2020-03-14"),
        ("3/4/2020", "3/14/2020"),
        ("04/03/2020", "14/03/2020"),
        ("04.03.2020", "14.03.2020"),
        ("3/4/20", "3/14/20"),
        ("2020/3/4", "2020-03-14 00:00"),
        ("20200304 0000", "20200313 2400"),
        ("4-Mar-20", "14MAR2020"),
        ('"March 4, 2020"', '"Sat, 14th March 2020"'),
        ("3/4/2020 12:00:00 AM", "3/14/2020 0:00"),
        ("2020-03-04T00:00:00-08:00", "2020-03-14T00:00:00.000Z"),
        ("43894", "43904"),
    ],
)
def test_date_spellings(saved, first, second):
    data = lc.read_table(saved(f"Date,flow\n{second},2\n{first},1\n"), "flow")
    assert_array_equal(data.date, np.array(["2020-03-04", "2020-03-14"], "datetime64[D]"))
    assert_array_equal(data, [1, 2])


@pytest.mark.parametrize(
    "text, options, dates",
    [
        ("month,n\n2001-02,1\n2001-03,2\n", {}, ["2001-02-01", "2001-03-01"]),
        ("month,n\nFeb 2001,1\nMarch 2001,2\n", {}, ["2001-02-01", "2001-03-01"]),
        ("Year,Month,n\n2001,Feb,1\n2001,3,2\n", {}, ["2001-02-01", "2001-03-01"]),
        ("year,mm-dd,n\n2021,2-28,1\n2021,2-29,NA\n2021,3-1,2\n", {}, ["2021-02-28", "2021-03-01"]),
        ("year,mm-dd,n\n2020,2-29,1\n2021,3-1,2\n", {"index": "mm-dd"}, ["2020-02-29", "2021-03-01"]),
        ("Year,DOY,n\n2020,60,1\n2020,366,2\n", {}, ["2020-02-29", "2020-12-31"]),
        ("WY,Month,Day,n\n2020,10,1,1\n2020,2,29,2\n", {}, ["2019-10-01", "2020-02-29"]),
        ("a,b,n\n2001,2,1\n2001,3,2\n", {"index": {"date": ["a", "b"]}}, ["2001-02-01", "2001-03-01"]),
        ("Date,Time,n\n2001-02-01,9:30,1\n2001-02-01,2:00 PM,2\n", {}, ["2001-02-01T09:30", "2001-02-01T14"]),
    ],
)
def test_months_and_dates_in_parts(saved, text, options, dates):
    assert_array_equal(lc.read_table(saved(text), "n", **options).date, np.array(dates, "datetime64[s]"))


def test_a_logger_s_stamps_and_a_fault_among_them(saved):
    text = "Date,n\n3/4/2020,1\n3/4/2020 2:30 PM,2\n3/14/2020 14:30,3\n3/14/2020 24:00,4\n"
    stamps = ["2020-03-04", "2020-03-04T14:30", "2020-03-14T14:30", "2020-03-15"]
    assert_array_equal(lc.read_table(saved(text)).date, np.array(stamps, "datetime64[s]"))
    with pytest.raises(lc.LifecycleError, match=r"E624 `2/30/2020 1:00` under `Date` \(line 6\)"):
        lc.read_table(saved(text + "2/30/2020 1:00,5\n"))


def test_a_label_that_recurs_after_it_was_forgotten_is_one_label(saved, monkeypatch):
    monkeypatch.setattr(cells, "_MOST_REMEMBERED", 10)
    rows = [f"{year};s{site};{year},{site:03}" for year in (2001, 2002) for site in range(150)]
    data = lc.read_table(saved("\n".join(["year;site;n", *rows, "Total;;9"])), "n", ["year", "site"])
    assert data.site.values.tolist() == [f"s{site}" for site in range(150)]
    assert_allclose(data, np.add.outer([2001, 2002], np.arange(150) / 1000), rtol=1e-15)


RDB = (
    "# USGS\n#\nagency_cd\tsite_no\tdatetime\t149_00060_00003\t149_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    "USGS\t01100000\t2020-01-01\t171\tA\nUSGS\t01100000\t2020-01-02\t{}\tA:e\t\t\n"
)


def test_usgs_files(saved):
    data = lc.read_table(saved(RDB.format(190), "gauge.rdb"), index=["datetime", "site_no"])
    assert (data.values.tolist(), data.units, data.site_no.item()) == ([[171], [190]], "cfs", "01100000")
    with pytest.warns(lc.LifecycleWarning, match="W620 `Ice`.*line 6"):
        assert_array_equal(lc.read_table(saved(RDB.format("Ice"))), [171, nan])
    assert_array_equal(lc.read_table(saved(RDB.format("Ice")), missing="ice"), [171, nan])


@pytest.mark.parametrize(
    "text, unit, value, units",
    [
        ("year,x (°F)\n2001,62.6\n", "degC", 17, "degC"),
        ("year,X_cfs\n2001,1000\n", "m3/s", 28.316846592, "m3/s"),
        ("year,x [1000 fish]\n2001,1.5\n", "fish", 1500, "fish"),
        ("year,x (thousands)\n2001,1.5\n", "smolt", 1500, "smolt"),
        ("year,x [fish]\n2001,7\n", "fry", 7, "fry"),
        ("year,x [fraction open]\n2001,0.5\n", "%", 50, "%"),
        ("year,x (%)\n2001,30\n", "1", 0.3, "1"),
        ("year,x\n2001,30%\n", None, 30, "percent"),
        ("year,x (m³/s)\n2001,3 m³/s\n", None, 3, "m^3/s"),
        ("year,x (cubic feet per second)\n2001,3\n", "cfs", 3, "cfs"),
        ("year,x,UNITS\n2001,50,DEG F\n", "degC", 10, "degC"),
        ("year,x\n,TAF\n2001,2\n", "AF", 2000, "AF"),
        ('"Title"\n"#","Date","x, °F (S/N: 1)"\n1,8/13/20,50\n', "degC", 10, "degC"),
        ("year,x (min)\n2001,2\n", None, 2, None),
        ("year,x (SR080E SR071E)\n2001,2\n", "fish", 2, "fish"),
        ("year,x [turtles]\n2001,2\n", parse_unit("turtle", frozenset(["turtle"])), 2, "turtle"),
    ],
)
def test_units(saved, text, unit, value, units):
    data = lc.read_table(saved(text), "x", unit=unit)
    assert_allclose(data, [value], rtol=1e-14)
    assert data.attrs.get("units") == units


def test_an_unknown_unit_is_not_passed_over(saved):
    with pytest.warns(lc.LifecycleWarning, match="W626"):
        lc.read_table(saved("year,x (hundred cubic cubits)\n2001,2\n"), "x", unit="cfs")


LONG = (
    "river,origin,age [yr],year,n\nRogue,NO,3,2001,1\nRogue,NO,2,2001,2\nRogue,HO,3,2002,3\nElk,NO,2,2001,4\n"
)


def test_long_tables(saved):
    data = lc.read_table(
        saved(LONG), "n", {"kind": "origin", "age": "age", "year": "year"}, {"River": "rogue"}
    )
    assert data.dims == ("year", "kind", "age")
    assert (data.kind.values.tolist(), data.age.values.tolist()) == (["NO", "HO"], [2, 3])
    assert_array_equal(data, [[[2, 1], [nan, nan]], [[nan, nan], [nan, 3]]])
    assert_array_equal(lc.read_table(saved(LONG), "n", where={"age": [2.0, "3"]}, repeated="sum"), [7, 3])


@pytest.mark.parametrize(
    "first, second, message",
    [
        ("wild", "WILD", "`wild` and `WILD` are taken as two labels of `kind`"),
        ("wild.", "wild", "`wild.` and `wild` are taken as two"),
        ("wild", "wild*", r"`wild` and `wild\*` are taken as two"),
        ("2", "#DIV/0!", "`#DIV/0!` is taken as a label of `kind`, whose other labels are numbers"),
        ("2", "NA", "`NA` is taken as a label"),
    ],
)
def test_a_slip_in_a_label_is_pointed_out(saved, first, second, message):
    with pytest.warns(lc.LifecycleWarning, match=f"W631 {message}"):
        lc.read_table(saved(f"year,kind,n\n2001,{first},1\n2002,{second},2\n"), "n", ["year", "kind"])


def test_labels_may_differ_only_in_case(saved):
    assert lc.read_table(saved("kind,n\nAA,1\nAa,2\nNA,3\n")).kind.values.tolist() == ["AA", "Aa", "NA"]


def test_one_row_of_a_list_of_parameters_is_a_scalar(saved):
    path = saved("name,value [see unit],unit,note\nflow,2,kcfs,high\nshare,0.5,1,\n")
    data = lc.read_table(path, "value", where={"name": "flow"}, unit="cfs")
    assert (data.dims, data.item()) == ((), 2000)


def test_wide_tables(saved):
    years = lc.read_table(saved("Counts\nsite,2002,2001,Total\nupper,1,2,3\nlower,3,4,7\nTotal,4,6,10\n"))
    assert (years.dims, years.values.tolist()) == (("year", "site"), [[2, 4], [1, 3]])
    for header, options in (
        ("Age 2,Age 3", {}),
        ("2,3", {"across": "age"}),
        ("2,3", {"index": ["year", "age"]}),
    ):
        ages = lc.read_table(saved(f"year,{header}\n2001,1,2\n2002,3,4\n"), **options)
        assert ages.sel(year=2002, age=2) == 3
    path = saved("year,wild [thousand fish],reared [fish]\n2001,1,2\n")
    origins = lc.read_table(path, {"natural": "wild", "hatchery": "reared"}, across="origin", unit="fish")
    assert origins.sel(year=2001).to_series().to_dict() == {"natural": 1000, "hatchery": 2}


def test_months_across_the_header(saved):
    data = lc.read_table(saved("Water Year,Oct,Nov,Jan,Annual\n2020,1,2,3,6\n"))
    assert_array_equal(data.date, np.array(["2019-10", "2019-11", "2020-01"], "datetime64[M]"))
    data = lc.read_table(saved("year,day,Jan,Feb\n2021,28,1,2\n2021,29,3,---\n"))
    assert_array_equal(data.date, np.array(["2021-01-28", "2021-01-29", "2021-02-28"], "datetime64[D]"))
    assert_array_equal(data, [1, 3, 2])


def test_group_names_tell_repeated_headers_apart(saved):
    path = saved(",Winter,,Spring,\nyear,river,total,river,total\n2001,1,2,3,4\n")
    assert lc.read_table(path, "spring total").item() == 4


def test_choices(saved):
    path = saved("year,type\n2001,Above Normal\n2002,wet*\n2003,\n")
    assert_array_equal(lc.read_table(path, "type", choices=["wet", "above_normal"]), [1, 0, nan])


@pytest.mark.parametrize(
    "text, code, line, remedy, option, values",
    [
        ("date,n\n03/04/2020,1\n04/03/2020,2\n", "E625", 2, "date_order: dmy", {"date_order": "dmy"}, [2, 1]),
        ("date,n\nJan-20,1\nFeb-20,2\n", "E625", 2, "date_order: ymd", {"date_order": "ymd"}, [1, 2]),
        ("year;n\n2001;1,234\n", "E622", 2, "decimal", {"decimal": ","}, [1.234]),
        ("year;n\n2001;1.234\n", "E622", 2, "decimal", {"decimal": ","}, [1234]),
        ('year,n\n2001,1.5\n2002,"2,5"\n', "E622", 3, "decimal", {"decimal": ","}, [1.5, 2.5]),
        ("year,n\n2001,1\n2001,3\n", "E630", 3, "repeated", {"repeated": "mean"}, [2]),
        ("year,n\n2001,5\n2002,-99\n", "E623", 3, "missing: -99", {"missing": -99}, [5, nan]),
        ("year,n\n2001,5\n2002,-9999.0\n", "E623", 3, "missing: []", {"missing": []}, [5, -9999]),
        ("year,n\n2001,closed\n2002,5\n", "E620", 2, 'missing: "closed"', {"missing": "closed"}, [nan, 5]),
        ("year,n\n2001,5\n2002,<5\n", "E620", 3, 'missing: "<5"', {"missing": ["<5"]}, [5, nan]),
    ],
)
def test_an_ambiguity_names_its_cell_and_the_option_that_settles_it(
    saved, text, code, line, remedy, option, values
):
    path = saved(text)
    with pytest.raises(lc.LifecycleError) as caught:
        lc.read_table(path, "n")
    assert (caught.value.code, caught.value.file, caught.value.line) == (code, str(path), line)
    assert remedy in caught.value.remedy
    assert_array_equal(lc.read_table(path, "n", **option), values)


@pytest.mark.parametrize(
    "cell", ["nil", "inf", "1e999", "#DIV/0!", "about 5", "5-7", "(12)", "1_0", "10³", "5k", "1.2.3"]
)
@pytest.mark.parametrize("rows", ["2001,{}\n2002,5\n", "2001,5\n2002,{}\n"])
def test_text_is_never_a_number_or_a_gap(saved, cell, rows):
    with pytest.raises(lc.LifecycleError, match="E620"):
        lc.read_table(saved("year,n\n" + rows.format(cell)), "n")


def test_a_whole_message(saved):
    path = saved("year,n\n2001,5\n2002,1O\n")
    with pytest.raises(lc.LifecycleError) as caught:
        lc.read_table(path, "n")
    assert str(caught.value) == (
        f"{path}:3:6: E620 `1O` under `n` (line 3) is not a number.\n    2002,1O\n         ^^\n"
        '  Correct the cell or, if it means no value, say `missing: "1O"`.'
    )


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("<!DOCTYPE html><html>", {}, "E602"),
        (b"PK\x03\x04broken", {}, "E602"),
        (b"PAR1broken", {}, "E602"),
        (b"\x89HDFbroken", {}, "E602"),
        (b"year,n\n2001,\xff\n", {"encoding": "utf-8"}, "E603"),
        (CLEAN, {"encoding": "runes"}, "E603"),
        (CLEAN, {"repeated": "avg"}, "E605"),
        (CLEAN, {"where": "year"}, "E605"),
        (CLEAN, {"sheet": "data"}, "E606"),
        ("", {}, "E610"),
        ("year,n\n", {}, "E610"),
        (BODY, {}, "E610"),
        ("year,n\n2001,1,234\n2002,5\n", {}, "E611 Line 2 has 3 cells"),
        ('year,n,note\n2001,1,"low\n2002,5,\n2003,6,\n', {"column": "n"}, "E611 A quotation"),
        (CLEAN, {"column": "spawnrs"}, "(?s)E612.*Did you mean `spawners`"),
        ("year,t (min)\n2001,1\n", {"column": "t (max)"}, "E612"),
        ("year,n,n\n2001,1,2\n", {"column": "n"}, "E613"),
        ("brood year,return year,n\n2001,2004,2\n", {"column": "n"}, "E613 The time"),
        ("year,a,b\n2001,1,2\n", {}, "E613 The values"),
        (LONG, {"column": "n", "where": {"river": "Rouge"}}, "(?s)E614.*`Rogue`"),
        ("year,t\n2001,damp\n", {"column": "t", "choices": ["wet", "dry"]}, "E621"),
        ('year,n\n2001,"1,234"\n2002,"2,345"\n2003,"1,23"\n', {}, "E622"),
        ("year;n;p\n2001;587,167;0,5\n2002;9000;0,5\n2003;8000;1\n", {"column": "n"}, "E622 `587,167`"),
        ("year,n\n2001,1\n2002,2\n20O3,3\n", {}, "E624 `20O3`"),
        ("year,n\n2001,1\n,2\n2003,3\n", {}, "E624 The empty cell"),
        ("date,n\n2021-02-28,1\n2021-02-29,2\n", {}, "E624 `2021-02-29`"),
        ("date,n\n13/01/2020,1\n01/14/2020,2\n", {}, "E625 `01/14/2020`"),
        ("year,n (cfs)\n2001,1\n", {"unit": "fish"}, "E626"),
        ("year,n (smolts)\n2001,1\n", {"unit": "fry"}, "E626"),
        ("year,n\n2001,30%\n2002,0.3\n", {}, "E626"),
        ("site,n\na,1\n,2\n", {"column": "n", "index": "site"}, "E631"),
    ],
)
def test_faults(saved, text, options, message):
    with pytest.raises(lc.LifecycleError, match=message):
        lc.read_table(saved(text), **options)


def test_only_local_files_within_the_limit_are_read(saved, tmp_path):
    for path in ("https://example.invalid/a.csv", tmp_path, tmp_path / "absent.csv", None):
        with pytest.raises(lc.LifecycleError, match="E600"):
            lc.read_table(path)
    with saved(CLEAN).open("r+b") as stream:
        stream.truncate(500_000_001)
    with pytest.raises(lc.LifecycleError, match="E601"):
        lc.read_table(tmp_path / "data.csv")


PIECES = [
    *',,,;\t\n\n\n\r "#[]()-./%*\0é²',
    "year",
    "date",
    "n",
    "unit",
    "cfs",
    "Jan",
    "Feb",
    "month",
    "Total",
]
PIECES += ["2001", "2002", "1", "0", "13", "-99", "1e9", "2020-01-02", "3/4/20", "NA", "year,n\n", "\n2003,5"]


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
@settings(
    max_examples=examples(300),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    st.sampled_from(
        [{}, {"column": "n"}, {"index": "year"}, {"across": "year"}, {"unit": "cfs", "header": 1}]
    ),
)
def test_any_bytes_give_an_array_or_a_coded_error(saved, content, options):
    try:
        assert lc.read_table(saved(content), **options).dtype == np.float64
    except lc.LifecycleError as error:
        assert error.code.startswith("E6") and error.file


def test_a_first_row_of_data_is_not_taken_for_the_header(saved):
    assert_array_equal(lc.read_table(saved("site,n\na,NA\nb,5\n")), [nan, 5])
    assert_array_equal(lc.read_table(saved(",x,y\na,1,2\nb,5,3\n"), across="kind"), [[1, 2], [5, 3]])


@pytest.mark.parametrize("header", ["% mature", "Percent mature", "pct_mature", "Mature % of catch"])
def test_percentages_are_not_silently_read_as_shares(saved, header):
    path = saved(f"age,{header}\n3,20\n4,80\n")
    with pytest.warns(lc.LifecycleWarning, match="W627"):
        assert lc.read_table(path, header).values.tolist() == [20, 80]
    shares = {"dims": ["age"], "value": {"file": str(path), "column": header, "unit": "percent"}}
    graph = {
        "time": "1..1",
        "dimensions": {"age": "3..4"},
        "parameters": {"p": shares},
        "formulas": {"x": "p"},
    }
    assert lc.run(graph, backend="numpy").x.values.tolist() == [0.2, 0.8]


@pytest.mark.parametrize(("header", "value"), [("% mature", 0.2), ("95% limit", 20), ("percentile", 20)])
def test_other_numbers_are_not_doubted_as_percentages(saved, recwarn, header, value):
    assert lc.read_table(saved(f"age,{header}\n3,{value}\n"), header).item() == value
    assert not recwarn
