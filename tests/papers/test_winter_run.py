"""The winter-run model and its hindcast against the guide of Cramer, Daigneault and Teply (2004)."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.bundled import DATA

MODELS = {name: lc.load(name) for name in ("winter_run", "winter_run_hindcast")}
MODEL, HINDCAST = MODELS.values()


def run(model, inputs=None, **options):
    return lc.run(model, inputs, backend="numpy", **options)


@pytest.mark.parametrize(("model", "study"), [(m, s) for m in MODELS for s in MODELS[m].studies])
def test_study(model, study):
    """A miss warns, and warnings are errors here."""
    assert not lc.study(MODELS[model], study, backend="numpy").flagged.any()


def test_the_worksheet_has_all_its_readable_cells():
    assert len(pd.read_csv(DATA / "winter_run" / "worksheet_published.csv")) == 695


def test_default_adults():
    result = lc.run("winter_run")
    expected = [1500, 1000, 2000, 1500, 2805, 4017, 3494, 5056, 6622, 6125, 7873, 9731]
    np.testing.assert_allclose(result.adults[:12], expected, atol=0.5)
    assert list(result.year) == list(range(26))
    assert not result.flagged


@pytest.mark.parametrize(
    "inputs",
    [{"freeport_flow": 60000}, {"freeport_flow": 5000}, {"exports": 9000}, {"august_temperature": "18 degC"}],
)
def test_an_input_outside_the_data_warns_once(inputs):
    with pytest.warns(lc.LifecycleWarning, match=f"`{next(iter(inputs))}`") as caught:
        assert not run(MODEL, inputs).flagged
    assert len(caught) == 1


def test_the_delta_part_keeps_its_range_under_a_wider_one():
    graph = {
        "time": {"first": 1, "last": 1},
        "parameters": {"q": {"value": "60000 cfs", "range": ["0 cfs", "1e5 cfs"]}},
        "include": {"delta": {"file": "delta_survival", "bind": {"flow": "q"}}},
    }
    with pytest.warns(lc.LifecycleWarning, match="`delta.flow`"):
        run(graph)


def test_egg_mortality_follows_its_line():
    with pytest.warns(lc.LifecycleWarning):
        result = run(MODEL, lc.grid(august_temperature=[58.2, 63.5, 69, 75]))
    np.testing.assert_allclose(result.egg_mortality, [0, 0.39, 0.8, 1])
    assert not result.flagged.any()


def test_the_other_delta_regressions():
    survival = run(MODEL, scenario=["memo", "brandes"]).delta_survival
    assert survival[0] == pytest.approx(0.63, abs=0.005)
    assert survival[1] == pytest.approx(0.8 * (0.765 + 0.235 * (0.4583 - 0.00003 * 7500)))


def test_a_change_in_one_brood_reaches_the_adults_three_years_on():
    change = run(MODEL, {"august_temperature[year=10]": 62}).adults - run(MODEL).adults
    assert (change.sel(year=slice(0, 12)) == 0).all()
    assert change.sel(year=13) < 0


def test_hindcast():
    result = lc.run("winter_run_hindcast")
    both = result.total_escapement.sel(year=slice(1972, None)), HINDCAST.parameters["observed_run"].values[4:]
    assert result.r_squared == pytest.approx(np.corrcoef(*both)[0, 1] ** 2)
    assert result.r_squared == pytest.approx(0.767, abs=0.0005)
    assert result.total_escapement.sel(year=2003) == pytest.approx(4204, abs=0.5)
    assert not result.flagged


def test_the_memorandum_coefficients_would_all_but_end_the_run():
    assert run(HINDCAST, scenario="memo").total_escapement[-1] == pytest.approx(27, abs=0.5)


def test_attribution_is_centred_and_blames_heat_in_1977():
    attribution = run(HINDCAST).survival_attribution
    np.testing.assert_allclose(attribution.sel(year=slice(1968, 2000)).mean("year"), 0, atol=1e-12)
    assert attribution.sel(year=1977).idxmin("factor") == "egg_temperature"


@pytest.mark.parametrize("model", MODELS)
def test_every_parameter_says_where_it_is_from(model):
    assert [name for name, p in MODELS[model].parameters.items() if not (p.status and p.source)] == []
