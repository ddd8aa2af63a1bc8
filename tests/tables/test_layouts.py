"""How a table's layout and times are read: `where`, headers, totals, days by years, clocks and sites."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import lifecycle as lc
from lifecycle.tables.series import to_steps


@pytest.fixture(params=["csv", "spaced", "xlsx"])
def table(request, saved, tmp_path):
    """Saves rows, parted by `|`, in each of three formats."""

    def save(text):
        rows = [line.split(",") for line in text.split("|")]
        if request.param == "csv":
            return saved(text.replace("|", "\n") + "\n")
        if request.param == "spaced":
            quoted = [[f'"{c}"' if " " in c or (not c and any(row)) else c for c in row] for row in rows]
            return saved("".join("  ".join(row) + "\n" for row in quoted))
        with xlsxwriter.Workbook(tmp_path / "data.xlsx", {"strings_to_numbers": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return tmp_path / "data.xlsx"

    return save


def by_time(data):
    if not data.dims:
        return data.item()
    (dim,) = data.dims
    labels = [str(label).removesuffix("T00:00:00") for label in data[dim].values]
    return {label: value for label, value in zip(labels, data.values.tolist(), strict=True) if value == value}


DAYS = "date,n|5/31/2020,1|6/1/2020,2|6/2/2020,4|1/12/2021,8|11/2/2021,16"
YEARS = "year,n|1989,1|1990,2|[1991],4|Total,7"
SPLIT = "year,month,day,n|2019,6,1,1|2019,7,1,2|2020,6,1,4|2020,6,2,8"
WIDE = "year,Jan,Feb|2019,1,2|2020,4,8"
HOURS = "date,n|2020-06-01 00:00,1|2020-06-01 12:00,2|2020-06-02 00:00,4|2020-06-02 12:00,8"
CLOCK = HOURS.replace(" ", ",").replace("date", "date,time")


@pytest.mark.parametrize(
    "text, where, right",
    [
        (DAYS, {"date": "2020-06-01..2020-06-30"}, {"2020-06-01": 2, "2020-06-02": 4}),
        (DAYS, {"date": "6/1/2020..6/2/2020"}, {"2020-06-01": 2, "2020-06-02": 4}),
        (DAYS, {"date": "Jun 2020"}, {"2020-06-01": 2, "2020-06-02": 4}),
        (DAYS, {"date": "..2020-05"}, {"2020-05-31": 1}),
        (DAYS, {"date": ["2020-05-31", "2021-01-12"]}, {"2020-05-31": 1, "2021-01-12": 8}),
        (DAYS, {"date": "1/12/2021"}, 8),
        (DAYS, {"date": 2021}, {"2021-01-12": 8, "2021-11-02": 16}),
        (DAYS, {"year": 2021}, {"2021-01-12": 8, "2021-11-02": 16}),
        (DAYS, {"water year": "2022.."}, {"2021-11-02": 16}),
        (DAYS, {"month": "Nov..Jan"}, {"2021-01-12": 8, "2021-11-02": 16}),
        (YEARS, {"year": "1990..1999"}, {"1990": 2, "1991": 4}),
        (YEARS, {"year": "1990..1990"}, {"1990": 2}),
        (YEARS, {"year": [1989, 1991]}, {"1989": 1, "1991": 4}),
        (YEARS, {"year": 1990}, 2),
        ("season,n|2000-01,1|2001-02,2|2002-03,4", {"season": "2002..2003"}, {"2002": 2, "2003": 4}),
        ("season,n|2000-01,1|2001-02,2", {"season": "2001-02"}, 2),
        ("year,age,n|2001,2,1|2001,3,2|2002,2,4", {"year": 2001}, {"2": 1, "3": 2}),
        (SPLIT, {"year": 2020}, {"2020-06-01": 4, "2020-06-02": 8}),
        (SPLIT, {"month": 7}, {"2019-07-01": 2}),
        (SPLIT, {"year": 2019, "month": "Jun..Jul"}, {"2019-06-01": 1, "2019-07-01": 2}),
        (SPLIT, {"month": 6, "day": 1}, {"2019": 1, "2020": 4}),
        (SPLIT, {"date": "2019-07-01..2020-06-01"}, {"2019-07-01": 2, "2020-06-01": 4}),
        ("year,mm-dd,n|2019,1-11,1|2019,11-1,2|2020,1-11,4", {"mm-dd": "1-11"}, {"2019": 1, "2020": 4}),
        ("year,doy,n|2019,1,1|2019,2,2|2020,1,4", {"year": 2019}, {"2019-01-01": 1, "2019-01-02": 2}),
        (WIDE, {"year": 2020}, {"2020-01-01": 4, "2020-02-01": 8}),
        (WIDE, {"year": "2020..2030"}, {"2020-01-01": 4, "2020-02-01": 8}),
        (WIDE, {"date": "2019-02..2020-01"}, {"2019-02-01": 2, "2020-01-01": 4}),
        ("site,2001,2002,2003|a,1,2,4", {"year": "2002..2003"}, {"2002": 2, "2003": 4}),
        (HOURS, {"date": "2020-06-02"}, {"2020-06-02": 4, "2020-06-02T12:00:00": 8}),
        (HOURS, {"date": "2020-06-02 12:00"}, 8),
        (CLOCK, {"date": "2020-06-01 12:00..2020-06-02 06:00"}, {"2020-06-01T12:00:00": 2, "2020-06-02": 4}),
    ],
)
def test_where_on_time(table, text, where, right):
    assert by_time(lc.read_table(table(text), "n" if ",n|" in text else None, where=where)) == right


@pytest.mark.parametrize(
    "text, year",
    [
        ("2006-08-22 2006-08-23 2206-08-24 2006-08-25", 2006),
        ("2006-08-25 2005-08-24 2006-08-23 2006-08-22", 2006),
        ("2006-08-22 2006-08-23 2006-08-24 2060-08-25", 2006),
        ("2016-08-22 2006-08-23 2006-08-24 2006-08-25", 2006),
        ("2006-12-29 2006-12-30 2006-12-31 2006-01-01 2006-01-02 2007-01-03 2007-01-04", 2007),
        ("2006-01 2006-02 2007-03 2006-04 2006-05", 2006),
        ("12/30/49 12/31/49 1/1/50 1/2/50", 1949),
        ("1991 1992 1939 1994", 1993),
        ("1991 1992 1993 2994", 1994),
    ],
)
def test_a_year_that_its_neighbours_contradict(saved, text, year):
    with pytest.warns(lc.LifecycleWarning, match=f"W624.*suggest {year}"):
        lc.read_table(saved("when,n\n" + "".join(f"{time},1\n" for time in text.split())))


def test_a_mistyped_year_is_not_lost_by_where(saved):
    path = saved("year,month,n\n2001,1,1\n2001,2,1\n2010,3,1\n2001,4,1\n2002,1,1\n")
    for where in (None, {"year": "2001..2002"}):
        with pytest.warns(lc.LifecycleWarning, match="W624 `2010`.*line 4"):
            lc.read_table(path, "n", where=where)


@pytest.mark.parametrize(
    "text",
    [
        "2006-08-22 2006-08-23 2006-08-24 2007-08-25 2008-08-22 2008-08-23",
        "2001-06-01 2002-06-01 2001-06-02 2002-06-02",
        "1950 1991 1992 1993 2050",
        "2001 2002 2001 2002 2001 2002",
        "29/07/19 30/07/19 31/07/19 01/08/19",
    ],
)
def test_gaps_and_other_orders_are_not_doubted(saved, text):
    path = saved("when,n\n" + "".join(f"{time},1\n" for time in text.split()))
    assert lc.read_table(path, repeated="sum").sum() == len(text.split())


def test_dates_that_run_better_with_the_year_first(table):
    path = table("date,n|19/07/30,1|19/07/31,2|19/08/01,4|19/08/02,8")
    with pytest.raises(lc.LifecycleError, match=r"(?s)E625.*date_order: ymd"):
        lc.read_table(path)
    assert by_time(lc.read_table(path, date_order="ymd"))["2019-08-01"] == 4
    with pytest.warns(lc.LifecycleWarning, match="W625"):
        lc.read_table(table("date,n|19/07/29,1|19/07/30,2"))


@pytest.mark.parametrize("name", ["1.3", "0.2", "11447650", "9876_00010_00003", "2020_00060_00003"])
def test_headers_that_look_like_numbers_or_dates(table, name):
    path = table(f"Brood table|year,2.1,{name},1.1|2001,1,5,3|2002,2,6,4")
    assert by_time(lc.read_table(path, name)) == {"2001": 5, "2002": 6}


def test_a_row_of_data_does_not_stand_in_for_a_header_of_numbers(saved):
    with pytest.raises(lc.LifecycleError, match="E610"):
        lc.read_table(saved("site,0.5,1.5\na,1,2\nb,3,4\n"))


@pytest.mark.parametrize(
    "head",
    [
        "# Counts at the dam\n#\n# year  adult fish\n",
        "#year adult_fish\n# yr fish\n",
        "# year adult_fish\n# Made for the council\n",
        "% year adult_fish\n",
        "// year adult_fish\n",
        "Brood year   adult fish\n",
    ],
)
def test_names_above_spaced_columns(saved, head):
    path = saved(head + "2.001e+03 5\n# a remark on the way\n2002 6\n")
    assert (
        by_time(lc.read_table(path, "adult fish")) == by_time(lc.read_table(path)) == {"2001": 5, "2002": 6}
    )


def test_a_header_in_a_comment_above_labels(saved):
    assert by_time(lc.read_table(saved("# site,n,m\na,1,2\nb,3,4\n"), "m")) == {"a": 2, "b": 4}


def test_years_with_twelve_unnamed_months(table):
    rows = "2001" + ",0.5" * 12 + "|2002,2" + ",-9.9" * 11
    data = lc.read_table(table(f"2001,2002|{rows}|-9.9|An index|Made from 1950 on, in 12 parts"))
    assert (data.count(), data.sel(date="2002-01-01")) == (13, 2)
    with pytest.warns(lc.LifecycleWarning, match="W610"):
        assert lc.read_table(table(rows), missing=-9.9).sum() == 8


def test_short_rows_of_spaced_text(saved):
    lined = "year  Jan  Feb  Mar  Annual\n2000       1.0  2.0\n"
    lined += "2001  3.0  4.0  5.0    12.0\n2002  6.0               6.0\n"
    assert_array_equal(lc.read_table(saved(lined)), [nan, 1, 2, 3, 4, 5, 6, nan, nan])
    ragged = "year Jan Feb Mar\n2001 1 2 3\n2002 4\n"
    assert_array_equal(lc.read_table(saved(ragged)), [1, 2, 3, 4, nan, nan])
    with pytest.raises(lc.LifecycleError, match="E611 Line 3"):
        lc.read_table(saved(ragged + "2003 1 2 3\n"))


@pytest.mark.parametrize("header", [",state,n", "state,n"])
def test_an_unnamed_column_of_dates(saved, header):
    path = saved(f"{header}\n2024-10-13,b,1\n2024-10-14,b,2\n")
    assert by_time(lc.read_table(path, "n")) == {"2024-10-13": 1, "2024-10-14": 2}


def test_a_table_without_times_says_so(saved):
    with pytest.raises(lc.LifecycleError, match="No column of years or dates"):
        lc.read_table(saved("marked,n\n3,1\n3,2\n"), "n")


@pytest.mark.parametrize(
    "first, second",
    [("Statweek 05/2", "Statweek 05/3"), ("", ""), ("May 2016", "June 2016"), ("Weekly totals", "Subtotal")],
)
def test_subtotals_are_left_out(table, first, second):
    text = f"date,n|2016-05-30,1|2016-05-31,2|{first},3|2016-06-02,4|2016-06-03,8|{second},12|Season,15"
    assert_array_equal(lc.read_table(table(text)), [1, 2, 4, 8])


def test_a_row_that_is_not_the_total_is_refused(table):
    with pytest.raises(lc.LifecycleError, match=r"(?s)E624 `Week 1`.*`where`"):
        lc.read_table(table("date,n|2016-05-30,1|2016-05-31,2|Week 1,4|2016-06-02,4"))


def test_an_unlabelled_row_below_the_table(table):
    assert_array_equal(lc.read_table(table("year,n|2001,1|2002,2|2003,2|,|,1.67")), [1, 2, 2])
    with pytest.warns(lc.LifecycleWarning, match="W632"):
        assert_array_equal(lc.read_table(table("year,n|2001,1|2002,2|2003,2|,|,0.58")), [1, 2, 2])


def test_a_total_beside_its_terms_is_not_counted_in_silence(table):
    text = "year,basin,stream,n|2001,N,Alder,1|2001,N,Birch,2|2001,N,{},{}|2002,N,Alder,4"
    for label in ("Total", "All streams", "North subtotal"):
        assert_array_equal(lc.read_table(table(text.format(label, 3)), "n", repeated="sum"), [3, 4])
    for label, value in (("Total", 5), ("", 3)):
        with pytest.warns(lc.LifecycleWarning, match="W632.*counted as data"):
            lc.read_table(table(text.format(label, value)), "n", repeated="sum")
    path = table(text.format("Total", 3))
    assert lc.read_table(path, "n", where={"stream": "total"}).item() == 3
    with pytest.warns(lc.LifecycleWarning, match="W632.*kept as a label"):
        lc.read_table(path, "n", ["year", "stream"])


def test_a_blank_term_of_a_sum_is_pointed_out(saved):
    with pytest.warns(lc.LifecycleWarning, match="W630.*line 3"):
        assert_array_equal(lc.read_table(saved("year,n\n2001,1\n2001,\n2002,2\n"), repeated="sum"), [nan, 2])


@pytest.mark.parametrize(
    "name, days",
    [
        ("Date", ["Feb 28", "Feb 29", "Mar 1"]),
        ("Day", ["28-Feb", "29-Feb", "1-Mar"]),
        ("Date", ["2/28", "2/29", "3/1"]),
        ("Date", ["28/2", "29/2", "1/3"]),
        ("Month,Day", ["2,28", "2,29", "3,1"]),
        ("Date", ["1904-02-28", "1904-02-29", "1904-03-01"]),
    ],
)
def test_days_down_and_years_across(table, name, days):
    text = "{},2019,2020,Mean|{},1,10,5.5|{},,20,20|{},3,30,16.5".format(name, *days)
    leap = {"2020-02-28": 10, "2020-02-29": 20, "2020-03-01": 30}
    assert by_time(lc.read_table(table(text))) == {"2019-02-28": 1, "2019-03-01": 3} | leap
    assert by_time(lc.read_table(table(text), "2020")) == leap
    assert by_time(lc.read_table(table(text), index="date", where={"year": 2020})) == leap
    with pytest.raises(lc.LifecycleError, match=r"E624.*not a day of 2019"):
        lc.read_table(table(text.replace(",,", ",2,")))


@pytest.mark.parametrize(
    "text", ["day,WY2019,WY2020|Dec 31|Jan 1", "doy,2018-19,2019-20|365|1", "dowy,2019,2020|92|93"]
)
def test_days_of_water_years(table, text):
    data = lc.read_table(table("{}|{},1,4|{},2,8".format(*text.split("|"))))
    assert by_time(data) == {"2018-12-31": 1, "2019-01-01": 2, "2019-12-31": 4, "2020-01-01": 8}


def test_what_is_assumed_of_days_by_years_is_said(saved):
    with pytest.warns(lc.LifecycleWarning, match="W624.*year it ends in"):
        assert by_time(lc.read_table(saved("day,2019,2020\nDec 31,1,4\nJan 1,2,8\n")))["2018-12-31"] == 1
    with pytest.warns(lc.LifecycleWarning, match="W624.*own year is ignored"):
        assert by_time(lc.read_table(saved("date,2019,2020\n1995-06-13,1,4\n")))["2020-06-13"] == 4
    real = lc.read_table(saved("date,2019,2020\n2019-06-13,1,4\n2021-06-13,1,4\n"))
    with pytest.raises(lc.LifecycleError, match="E641"):
        to_steps(real, [2019], "year")


def test_days_by_years_can_be_kept_apart(saved):
    path = saved("jday,2019,2020\n60,1,4\n61,2,8\n")
    assert by_time(lc.read_table(path))["2020-02-29"] == 4
    assert lc.read_table(path, index=["year", "jday"]).dims == ("year", "jday")
    assert (
        by_time(lc.read_table(saved("month,2019,2020\nJan,1,4\nFeb,2,8\n"), index="date"))["2020-02-01"] == 8
    )


@pytest.mark.parametrize("day, hours", [("2021-11-07", 25), ("2021-03-14", 23)])
@pytest.mark.parametrize(
    "header, stamp",
    [
        ("date,tz_cd", "%F %H:%M,%Z"),
        ("date", "%FT%T%z"),
        ("date", "%F %I:%M %p %Z"),
        ("date,time", "%F,%R %Z"),
    ],
)
def test_a_day_on_which_the_clock_changes(saved, day, hours, header, stamp):
    starts = np.datetime64(day) + np.arange(-1, 3).astype("timedelta64[D]")
    times = pd.date_range(*starts[[0, -1]], freq="30min", tz="America/Los_Angeles", inclusive="left")
    counts = pd.Series(np.arange(len(times)), times)
    data = lc.read_table(
        saved(f"{header},n\n" + "".join(f"{t:{stamp}},{n}\n" for t, n in counts.items())), "n"
    )
    assert counts.resample("D").size().tolist() == [48, 2 * hours, 48]
    for summary in ("sum", "mean", "last"):
        assert_allclose(to_steps(data, starts[:3], "day", summary=summary), counts.resample("D").agg(summary))


def test_a_repeated_hour_without_a_zone_is_explained(saved):
    with pytest.raises(lc.LifecycleError, match="clocks went back"):
        lc.read_table(saved("date,n\n2021-11-07 01:00,1\n2021-11-07 01:00,2\n"))


def site(number, **values):
    names = "".join(f"\t{name[1:]}\t{name[1:]}_cd" for name in values)
    row = "".join(f"\t{value}\tA" for value in values.values())
    head = f"# Site {number}\nagency_cd\tsite_no\tdatetime{names}\n5s\t15s\t20d" + "\t14n\t10s" * len(values)
    return head + "".join(f"\nUSGS\t{number}\t2020-01-0{day}{row}" for day in (1, 2)) + "\n"


def test_each_site_of_an_rdb_file_has_its_own_header(saved):
    path = saved(site("01", _1_00010=8, _2_00060=12) + site("02", _2_00060=9) + site("03", _3_00060="x"))
    assert_array_equal(lc.read_table(path, "1_00010"), [8, 8])
    assert_array_equal(lc.read_table(path, where={"site_no": "02"}), [9, 9])
    assert_array_equal(lc.read_table(path, "2_00060", ["datetime", "site_no"]), [[12, 9], [12, 9]])
    for options, message in (
        ({}, "E613"),
        ({"column": "1_00010", "where": {"site_no": "02"}}, "E612"),
        ({"column": "3_00060"}, "E620.*line 14"),
    ):
        with pytest.raises(lc.LifecycleError, match=message):
            lc.read_table(path, **options)


def test_a_second_table_is_not_read_under_the_first_ones_names(table):
    with pytest.raises(lc.LifecycleError, match="E611 A second table"):
        lc.read_table(table("site,year,a,b|x,2001,1,2|site,year,b,a|y,2001,3,4"), "a", where={"site": "y"})
