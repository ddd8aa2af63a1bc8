import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

import lifecycle as lc

DATES = np.array(["2020-02-28", "2020-02-29", "2020-03-01"], "datetime64[D]")


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(suffix):
    data = lc.read_table(Path(__file__).parent / "files" / f"gauge.{suffix}", "flow")
    assert_array_equal(data.date, DATES)
    assert_array_equal(data, [1.234, np.nan, 22000])
    assert data.units == "cfs"


def test_the_sheet_that_has_the_column_is_found(tmp_path):
    rows = [["Gauge 7"], [], [None, "Date", "Flow"], [None, datetime.date(2020, 2, 28), 1.234]]
    path = workbook(tmp_path / "a.xlsx", about=[["Read me"], ["Made in", 2020]], data=rows)
    assert lc.read_table(path, "flow").sel(date="2020-02-28") == 1.234


def test_sheets_that_fit_equally_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", upper=[["year", "n"], [2001, 1]], lower=[["year", "n"], [2001, 2]])
    for sheet in (None, "middle"):
        with pytest.raises(lc.LifecycleError, match="E606"):
            lc.read_table(path, "n", sheet=sheet)
    assert lc.read_table(path, "n", sheet="Lower").item() == lc.read_table(path, "n", sheet=2).item() == 2


def test_a_column_that_no_sheet_has_is_not_blamed_on_the_sheets(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", creel=[["year", "Angler effort"], [2001, 1]], ages=[["age", "n"], [1, 2]]
    )
    with pytest.raises(lc.LifecycleError, match=r"E612 No sheet has a column `hours`.\s.*Angler effort.*`n`"):
        lc.read_table(path, "hours")


def test_an_error_cell_is_not_a_gap_and_merged_labels_fill_their_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("data")
        for number, row in enumerate([["site", "year", "n", "rate"], ["", 2001, 1, 1], ["", 2002, 2]]):
            sheet.write_row(number, 0, row)
        sheet.merge_range("A2:A3", "upper")
        sheet.write_formula("D3", "=1/0", None, "#DIV/0!")
    assert_array_equal(lc.read_table(tmp_path / "a.xlsx", "n", where={"site": "upper"}), [1, 2])
    with pytest.raises(lc.LifecycleError, match=r"E620 `#DIV/0!` under `rate` \(cell D3 of sheet `data`\)"):
        lc.read_table(tmp_path / "a.xlsx", "rate")


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "year")
        sheet.write("XFD1048576", 1)
    with pytest.raises(lc.LifecycleError, match="E601"):
        lc.read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_an_error_cell_in_an_older_or_open_workbook_is_not_a_gap(suffix):
    with pytest.raises(lc.LifecycleError, match=r"E620 `#DIV/0!` under `n` \(cell B3"):
        lc.read_table(Path(__file__).parent / "files" / f"error.{suffix}")


@pytest.mark.parametrize("link", [1544, 1644])
def test_an_xls_file_whose_sectors_form_a_loop_is_refused(tmp_path, link):
    contents = bytearray((Path(__file__).parent / "files" / "error.xls").read_bytes())
    contents[link : link + 4] = bytes(4)
    (tmp_path / "a.xls").write_bytes(contents)
    with pytest.raises(lc.LifecycleError, match="E602"):
        lc.read_table(tmp_path / "a.xls")


def test_an_xls_file_is_not_taken_for_the_zipped_theme_that_it_holds(tmp_path):
    theme = io.BytesIO()
    with zipfile.ZipFile(theme, "w") as archive:
        archive.writestr("theme/theme1.xml", "<theme/>")
    contents = (Path(__file__).parent / "files" / "error.xls").read_bytes()
    (tmp_path / "a.xls").write_bytes(contents + theme.getvalue().ljust(512, b"\0"))
    with pytest.raises(lc.LifecycleError, match="E620 `#DIV/0!`"):
        lc.read_table(tmp_path / "a.xls")


def with_formulas(path, formulas, rewrite=bytes):
    """Each is a formula and its stored value. `rewrite` spells the sheet as another program would."""
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["year", *range(2000, 2001 + len(formulas))])
        sheet.write_column(0, 1, ["n", 7])
        for row, (formula, value) in enumerate(formulas, 2):
            sheet.write_formula(row, 1, formula, None, value)
    with zipfile.ZipFile(packed) as archive, zipfile.ZipFile(path, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, (rewrite if name.endswith("sheet1.xml") else bytes)(archive.read(name)))
    return path


SPELLINGS = {
    "usual": bytes,
    "no addresses": lambda xml: re.sub(rb' r="\w+"', b"", xml),
    "prefixes": lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
}


@pytest.mark.parametrize("rewrite", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize(
    "formula, value, shown",
    [
        ("=1/0" + "+1" * 1500, "#DIV/0!", "#DIV/0!"),
        ("=1+1", "", "#UNCALCULATED"),
        ("=1+1", 0, "#UNCALCULATED"),
    ],
    ids=["long", "no value", "XlsxWriter's 0"],
)
def test_a_formula_without_a_number_is_neither_a_gap_nor_zero(tmp_path, rewrite, formula, value, shown):
    with pytest.raises(lc.LifecycleError, match=rf"E620 `{shown}` under `n` \(cell B3"):
        lc.read_table(with_formulas(tmp_path / "a.xlsx", [(formula, value)], rewrite))


def test_a_calculated_zero_is_zero(tmp_path):
    assert_array_equal(
        lc.read_table(with_formulas(tmp_path / "a.xlsx", [("=1-1", 0), ("=1+1", 2)])), [7, 0, 2]
    )


def test_formatted_empty_cells_take_no_room(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", "n", *[None] * 60, "note"])
        sheet.write_row(1, 0, [2001, 5])
        sheet.write_blank("A1048576", None, book.add_format({"bold": True}))
    assert lc.read_table(tmp_path / "a.xlsx", "n").item() == 5


def test_times_of_day_are_rounded_and_may_be_24_00(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["date", "time", "n"], ["2020-01-02", None, 1], ["2020-01-02", None, 2]]
        ):
            sheet.write_row(number, 0, row)
        sheet.write("B2", 0.3333333, book.add_format({"num_format": "hh:mm"}))
        sheet.write("B3", 1, book.add_format({"num_format": "[h]:mm"}))
    dates = np.array(["2020-01-02T08", "2020-01-03"], "datetime64[s]")
    assert_array_equal(lc.read_table(tmp_path / "a.xlsx", "n").date, dates)


def test_an_xls_formula_that_was_never_calculated_is_no_gap():
    with pytest.raises(lc.LifecycleError, match=r"E620 `#UNCALCULATED` under `n` \(cell B3"):
        lc.read_table(Path(__file__).parent / "files" / "uncalculated.xls")


def test_days_counted_from_1904(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["date", 42427])
        sheet.write_datetime("A3", datetime.date(2020, 2, 29), book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.write_column("B1", ["n", 1, 2])
    for path in (tmp_path / "a.xlsx", Path(__file__).parent / "files" / "days_from_1904.xls"):
        assert_array_equal(lc.read_table(path).date, DATES[:2])


@pytest.mark.parametrize("heading, first", [("Brood year", 2001), ("Return", 2001), ("age", 2)])
def test_merged_labels_fill_their_rows_in_any_column_but_counts_do_not(tmp_path, heading, first):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet, plain = book.add_worksheet(), book.add_format()
        sheet.write_row("A1", ["site", heading, "n", "both sites"])
        sheet.write_column("A2", ["upper", "lower"] * 2)
        sheet.write_column("C2", [1, 2, 4, 8])
        for cells, value in (("B2:B3", first), ("B4:B5", first + 1), ("D2:D3", 2000), ("D4:D5", 1850)):
            sheet.merge_range(cells, value, plain)
    keywords = {"index": heading, "where": {"site": "lower"}}
    assert_array_equal(lc.read_table(tmp_path / "a.xlsx", "n", **keywords), [2, 8])
    assert lc.read_table(tmp_path / "a.xlsx", "both sites", index=[heading, "site"]).sum() == 3850


def test_merged_years_and_uncalculated_formulas_in_an_open_workbook(tmp_path):
    def cell(value, more=""):
        return f'<table:table-cell {more} office:value-type="float" office:value="{value}"/>'

    names = "".join(
        f'<table:table-cell office:value-type="string" office:string-value="{name}"/>'
        for name in ("age", "year", "n", "twice")
    )
    formula = '<table:table-cell table:formula="of:=[.C2]*2"/>'
    rows = [
        names,
        cell(2) + cell(2001, 'table:number-rows-spanned="2"') + cell(5) + formula,
        cell(3) + "<table:covered-table-cell/>" + cell(6) + cell(12),
    ]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows).encode()
    source = Path(__file__).parent / "files" / "gauge.ods"
    with zipfile.ZipFile(source) as archive, zipfile.ZipFile(tmp_path / "a.ods", "w") as copy:
        for name in archive.namelist():
            copy.writestr(
                name, re.sub(rb"(?s)<table:table-row\b.*</table:table-row>", table, archive.read(name))
            )
    assert lc.read_table(tmp_path / "a.ods", "n", where={"age": 3}).sel(year=2001) == 6
    with pytest.raises(lc.LifecycleError, match="E620 `#UNCALCULATED`"):
        lc.read_table(tmp_path / "a.ods", "twice", where={"age": 2})
