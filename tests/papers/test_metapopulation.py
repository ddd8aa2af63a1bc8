"""The illustrative metapopulation: against a version written in numpy, and as its tutorial builds it."""

import re

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.cli import main
from tests.benchmarks.baselines.metapopulation import in_numpy
from tests.benchmarks.measuring import ROOT


@pytest.fixture(scope="module")
def model():
    return lc.load("metapopulation")


def test_expected_values_agree_with_numpy(model):
    result, (spawners, catch) = lc.run(model, backend="numpy"), in_numpy(model, 1, noise=False)
    np.testing.assert_allclose(result.natural_spawners, spawners[..., 0], rtol=1e-11)
    np.testing.assert_allclose(result.catch, catch[..., 0], rtol=1e-11)
    assert "Illustrative" in model.source
    assert (result.fitness.diff("year").sum("year") < 0).all()


@pytest.mark.slow
def test_replicates_agree_with_numpy_s_own_generator(model):
    result = lc.run(
        model, replicates=4000, seed=1, demographic=True, time={"last": 2036}, keep="natural_spawners"
    )
    own, other = result.natural_spawners.values, in_numpy(model, 4000, demographic=True, years=12)[0]
    assert (np.abs(own.mean(-1) - other.mean(-1)) < 4 * other.std(-1) * np.sqrt(2 / 4000)).all()
    np.testing.assert_allclose(own.std(-1), other.std(-1), rtol=0.1)


def test_the_tutorial_builds_the_bundled_model(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "my_river"]) == 0
    page = (ROOT / "docs" / "metapopulation-tutorial.md").read_text(encoding="utf-8")
    for block in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL):
        (tmp_path / block.split()[1]).write_text(block)
    own, bundled = (lc.run(graph, replicates=3, seed=1, backend="numpy") for graph in ("risk.yaml", model))
    xr.testing.assert_allclose(own, bundled, rtol=1e-10, check_dim_order=False)
