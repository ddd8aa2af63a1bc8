"""The winter-run model and its hindcast against the guide of Cramer, Daigneault and Teply (2004)."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.bundled import DATA

MODELS = {name: lc.load(name) for name in ("winter_run", "winter_run_hindcast")}
MODEL, HINDCAST = MODELS.values()


def run(model, inputs=None, **options):
    return lc.run(model, inputs, backend="numpy", **options)


TESTED_APART = ("delta_exports_and_gate", "input_ranking")


@pytest.mark.parametrize(
    ("model", "study"), [(m, s) for m in MODELS for s in MODELS[m].studies if s not in TESTED_APART]
)
def test_study(model, study):
    """A miss warns, and warnings are errors here."""
    assert not lc.study(MODELS[model], study, backend="numpy").flagged.any()


def test_figure_21_is_missed_by_0_093():
    with pytest.warns(lc.LifecycleWarning, match="`exports` is set to 9000"):
        found = lc.study(MODEL, "delta_exports_and_gate", backend="numpy")
    (comparison,) = json.loads(found.comparisons)
    assert (comparison["misses"], round(comparison["error"], 3)) == (4, 0.093)


def test_the_ranking_agrees_with_table_8_only_at_the_ends():
    found = lc.study(MODEL, "input_ranking")
    high = ["ocean_entry_survival", "ocean_harvest_rate[age=3]", "river_harvest_rate", "august_temperature"]
    moderate = ["smolt_capacity", "freeport_flow", "half_capacity_fry", "female_share"]
    low = ["eggs_per_female", "prespawn_survival"]
    ranks = [found["rank"].sel(parameter=names).values.tolist() for names in (high, moderate, low)]
    assert ranks == [[1, 5, 12, 17], [2, 3, 8, 16], [18, 22]]
    assert [one["misses"] for one in json.loads(found.comparisons)] == [0, 3]
    assert not found.flagged


@pytest.mark.parametrize(
    ("study", "from_two_year_olds", "printed"),
    [
        ("replacement", 1, 119_900),
        ("replacement_by_adults", 0.92 * 0.79 * 0.8 * (0.77 + 0.23 * 0.34 * 0.8) * 0.95, 24_800),
    ],
)
def test_replacement_follows_its_closed_form(study, from_two_year_olds, printed):
    per_smolt = run(MODEL).delta_survival.item() * 0.04 * 0.8 * from_two_year_olds
    expected = 5.8e6 * per_smolt - 33e6 / (0.95 * 0.65 * 3800 * 0.25)
    found = lc.study(MODEL, study, backend="numpy")["initial_spawners[year=0]"].item()
    assert found == pytest.approx(expected) and round(found, -2) == printed


def test_table_7s_carcasses_give_other_rates_than_it_prints():
    at_2, at_3 = (
        lc.study(MODEL, f"maturation_at_{age}", backend="numpy")[
            f"maturation_rate[origin=natural, age={age}]"
        ].item()
        for age in (2, 3)
    )
    assert at_3 == pytest.approx(82.8 / (82.8 + 4.1 / (0.34 * 0.8)))
    assert (round(at_2, 3), round(at_3, 3)) == (0.070, 0.846)


def test_figure_3_holds_the_observed_run_beside_the_predicted():
    found = lc.study(HINDCAST, "figure_3", backend="numpy").run_size.sel(year=2003)
    assert found.round().to_series().to_dict() == {"predicted": 4204, "observed": 8190}


def test_a_later_hindcast_starts_from_its_own_first_four_runs():
    with warnings.catch_warnings(action="ignore", category=lc.LifecycleWarning):  # summaries of 1968 on
        adults = run(HINDCAST, time={"first": 1980}, keep=["adults"]).adults
    np.testing.assert_array_equal(adults[:4], HINDCAST.parameters["observed_run"].values[12:16])


def test_the_last_broods_delta_survival_follows_inputs_that_are_given():
    dry = {"freeport_flow[year=2003]": 10_000, "exports[year=2003]": 6000, "gate[year=2003]": 1}
    usual, found = run(HINDCAST).delta_survival, run(HINDCAST, dry)
    assert usual[-1] == usual[-2]
    assert found.delta_survival[-1] == found.recorded_delta_survival[-1] < usual[-1]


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
