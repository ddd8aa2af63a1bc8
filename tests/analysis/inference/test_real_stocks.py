"""Four models of real stocks against unpublished check calculations: Kalman filters, TMB and Stan."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

FOLDER = Path(__file__).parents[4] / "shared" / "estimation"
pytestmark = pytest.mark.skipif(
    not FOLDER.exists(), reason="../shared/estimation is absent, so no real stock was fitted"
)
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("stock", "keywords", "expected"),
    [
        ("chilko", {"vary": []}, -896.0873988),
        pytest.param("chilko", {}, -894.9818159, marks=SLOW),
        ("bristol_bay", {"vary": []}, -5520.57888),
        pytest.param("bristol_bay", {"priors": True}, -5597.206387, marks=SLOW),
    ],
)
def test_the_likelihood_is_exact(stock, keywords, expected):
    fit = lc.fit(
        FOLDER / stock / "graph.yaml", **keywords, backend="native" if "vary" not in keywords else "numpy"
    )
    assert float(fit.log_likelihood) == pytest.approx(expected, abs=1e-4)


@SLOW
@pytest.mark.parametrize(
    ("stock", "graph", "cells"),
    [("yukon", "graph", 232), ("yukon", "graph_centred", 225), ("kuskokwim", "graph", 286)],
)
def test_the_fit_is_tmbs(stock, graph, cells):
    fit = lc.fit(FOLDER / stock / f"{graph}.yaml", predict="S_MSY")
    tmb = pd.read_csv(FOLDER / stock / "laplace.csv").query("fit == 'maximum_likelihood'").set_index("name")
    names = [*(label.replace("younger_", "") for label in fit.parameter.values), "S_MSY"]
    assert fit.attrs["latent_cells"] == cells
    assert float(fit.log_likelihood) == pytest.approx(tmb.estimate["objective"], abs=0.02)
    np.testing.assert_allclose([*fit.estimate, fit.S_MSY], tmb.estimate[names], rtol=0.01)
    np.testing.assert_allclose([*fit.estimate_se, fit.S_MSY_se], tmb.se[names], rtol=0.01)


@SLOW
@pytest.mark.parametrize(
    "graph",
    ["chilko/graph", "bristol_bay/graph", "yukon/graph", "yukon/graph_centred", "kuskokwim/graph_centred"],
)
def test_the_posterior_and_its_projection_are_stans(graph):
    from lifecycle.analysis.inference.nuts import extra

    path = FOLDER / f"{graph}.yaml"
    stan, model = pd.read_csv(path.with_name("reference.csv")).set_index("name"), lc.load(path)
    named = {name.partition("[")[0] for name in stan.index}
    posterior, errors = lc.sample(model, seed=1, keep=sorted(named & {*model.formulas, *model.stages})), []
    for label in stan.index:
        name, _, cell = label.rstrip("]").partition("[")
        if name in posterior:
            draws = posterior[name]
            for dim, pick in zip(draws.dims[2:], cell.split(","), strict=False):
                draws = draws.isel(
                    {dim: [*map(str, draws[dim].values)].index(pick.partition("=")[2].strip())}
                )
            own = extra("arviz_stats.base").array_stats.mcse(draws.values, method="median")
            errors.append(
                (float(draws.median()) - stan.q50[label]) / np.hypot(own, stan.mcse_q50[label] + 1e-12)
            )
    assert posterior.converged and len(errors) > 8
    assert np.abs(errors).max() < 4.5
