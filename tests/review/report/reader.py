"""What a reader does on the page."""

import csv
import io

import numpy as np
import xarray as xr


def enter(page, name, value, cell=0):
    page.fill(f'input[data-parameter="{name}"][data-cell="{cell}"]', str(value))


def number(page, selector):
    return float(page.get_attribute(selector, "data-value"))


def downloaded(page, button, folder):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"), newline="")))


def replicates(page, name):
    fetch = (
        "async (name) => (({ dims, values }) => [dims, values.join(' ')])(await lifecycle.replicates(name))"
    )
    dims, values = page.evaluate(fetch, name)
    shape = page.evaluate(
        "(dims) => dims.map((dim) => JSON.parse(contents.textContent).labels[dim].length)", dims[1:]
    )
    return xr.DataArray(np.array(values.split(), float).reshape(-1, *shape), dims=dims)
