"""Edits a workbook's inputs as a person would, and has LibreOffice work everything out again."""

import re
import subprocess
import zipfile
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from tests.programs import libreoffice

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
FIRST_STEP = 4


class Book:
    """`cells[sheet][row, column]` holds values, with NaN for an error; `formulas` holds their formulas."""

    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        shared = ElementTree.fromstring(self.parts["xl/sharedStrings.xml"])
        strings = ["".join(text.text or "" for text in item.iter(MAIN + "t")) for item in shared]
        index = ElementTree.fromstring(self.parts["xl/workbook.xml"])
        self.names = {name.get("name"): name.text for name in index.iter(MAIN + "definedName")}
        self.files, self.cells, self.formulas = {}, {}, {}
        for number, sheet in enumerate(index.iter(MAIN + "sheet"), 1):
            name = sheet.get("name")
            self.files[name], self.cells[name], self.formulas[name] = (
                f"xl/worksheets/sheet{number}.xml",
                {},
                {},
            )
            for cell in ElementTree.fromstring(self.parts[self.files[name]]).iter(MAIN + "c"):
                place, kind, text = xl_cell_to_rowcol(cell.get("r")), cell.get("t"), cell.findtext(MAIN + "v")
                if (formula := cell.findtext(MAIN + "f")) is not None:
                    self.formulas[name][place] = formula
                if text is not None:
                    read = {"s": lambda t: strings[int(t)], "e": lambda _: np.nan, "str": str}.get(
                        kind, float
                    )
                    self.cells[name][place] = read(text)

    def rows(self, sheet):
        """By caption."""
        return {text: row for (row, column), text in self.cells[sheet].items() if column == 0}

    def edited(self, path, changes):
        """A copy with new inputs, by caption or (caption, step), and no cached value left to fall back on."""
        texts = {name: self.parts[file].decode() for name, file in self.files.items()}
        for key, value in changes.items():
            sheet, caption, column = (
                ("Series", key[0], FIRST_STEP + key[1]) if type(key) is tuple else ("Inputs", key, 1)
            )
            address = xl_rowcol_to_cell(self.rows(sheet)[caption], column)
            content = f"><v>{value!r}</v>" if value is not None else ">"
            if isinstance(value, str):
                content = f' t="inlineStr"><is><t>{escape(value)}</t></is>'
            new = f'<c r="{address}"{content}</c>'
            texts[sheet], count = re.subn(f'<c r="{address}".*?</c>', lambda _, new=new: new, texts[sheet])
            assert count == 1
        parts = self.parts | {self.files[n]: re.sub("</f><v>[^<]*</v>", "</f>", t) for n, t in texts.items()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
        return path

    def array(self, variable, time):
        """The Model sheet's values for one variable of a run, in that variable's shape."""
        rows, dims = self.rows("Model"), [dim for dim in variable.dims if dim != time]
        columns = range(FIRST_STEP, FIRST_STEP + variable.sizes[time]) if time in variable.dims else [3]
        found = []
        for cell in np.ndindex(*(variable.sizes[dim] for dim in dims)):
            labels = ", ".join(f"{dim}={variable[dim].values[i]}" for dim, i in zip(dims, cell, strict=True))
            row = rows[variable.name + f"[{labels}]" * bool(labels)]
            found.append([self.cells["Model"][row, column] for column in columns])
        return np.array(found).T.reshape(variable.shape)

    def assert_matches(self, result):
        time = "date" if "date" in result.dims else "year"
        for name, variable in result.drop_vars("flagged").items():
            # A spreadsheet has no infinity: it shows an error, or a very large number, whose inverse is not quite 0.
            found, expected = (
                np.where(abs(a) < 1e100, a, np.nan) for a in (self.array(variable, time), variable)
            )
            scale = np.nanmax(abs(expected), initial=0)
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-13 * scale + 1e-100, err_msg=name)
        assert (self.cells["About"][5, 1] > 0) == bool(result["flagged"])


def recalculated(paths, folder):
    """One start of LibreOffice for all the files."""
    profile, out = f"-env:UserInstallation={(folder / 'profile').as_uri()}", folder / "recalculated"
    line = [libreoffice(), profile, "--headless", "--convert-to", "xlsx", "--outdir", out, *paths]
    subprocess.run(line, check=True, capture_output=True, timeout=240)
    return [Book(out / path.name) for path in paths]
