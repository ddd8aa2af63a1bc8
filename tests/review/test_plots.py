import matplotlib
import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.review.plots.canvas import save
from lifecycle.review.plots.run import plot_run
from tests.review.graphs import AWKWARD, HATCHERY


@pytest.fixture(scope="module")
def snake():
    return lc.load("snake_river")


def plotted(model, keep, inputs=None, **keywords):
    result = lc.run(model, inputs, keep=keep, backend="numpy", **keywords)
    return result, plot_run(result, model).axes


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_line_for_each_scenario(snake):
    result, (axes,) = plotted(snake, ["spawners"], scenario=["printed", "reconciled"])
    assert legend_of(axes) == ["printed", "reconciled"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("year", "fish")
    np.testing.assert_array_equal(axes.lines[1].get_ydata(), result.spawners.sel(scenario="reconciled"))


def test_counts_are_summed_over_ages_and_the_panel_says_so(snake):
    result, (axes,) = plotted(snake, ["ocean"], scenario=["printed", "reconciled"])
    np.testing.assert_allclose(axes.lines[0].get_ydata(), result.ocean.sel(scenario="printed").sum("age"))
    assert [text.get_text() for text in axes.texts] == ["sum over age"]


def test_labels_that_no_stage_has_get_panels_and_are_not_summed():
    result, panels = plotted(lc.load("rogue_umpqua"), ["forecast"])
    assert [axes.texts[0].get_text() for axes in panels][::5] == [
        "Rogue, wild; dots: observed",
        "Umpqua, total; dots: observed",
    ]
    np.testing.assert_array_equal(panels[0].lines[1].get_ydata(), result.forecast[:, 0, 0, 1])


def test_a_response_curve_runs_in_order(snake):
    result, (axes,) = plotted(snake, ["final_spawners"], lc.grid(harvest_reduction=[1, 0, 0.5]))
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), [0, 0.5, 1])
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), result.final_spawners.values[[1, 2, 0]])


def test_a_large_sweep_gets_bands_and_a_heat_map_of_its_last_step(snake):
    sweep = lc.grid(harvest_reduction=np.linspace(0, 1, 9), prespawn_survival=np.linspace(0.5, 1, 7))
    result, (bands, heat, bar) = plotted(snake, ["spawners"], sweep)
    np.testing.assert_allclose(bands.lines[0].get_ydata(), result.spawners.median(list(sweep)))
    np.testing.assert_array_equal(heat.collections[0].get_array(), result.spawners.sel(year=2017).T)
    assert (heat.get_xlabel(), bar.get_ylabel()) == ("harvest_reduction", "fish (log scale)")


def test_choices_are_bars(snake):
    result, (axes,) = plotted(snake, ["final_spawners"], scenario=["printed", "reconciled"])
    assert [bar.get_height() for bar in axes.patches] == result.final_spawners.values.tolist()


def test_users_text_stays_text_and_settings_are_untouched(tmp_path):
    before = dict(matplotlib.rcParams.copy())
    model = lc.load({**HATCHERY, "scenarios": {"_low": {"speed": 0.5}, "high": {"speed": 1}}})
    _, (axes,) = plotted(model, ["sea"], scenario=["_low", "high"])
    save(axes.figure, tmp_path / "plot.svg")  # as mathematics, `$1_$` would fail here
    assert legend_of(axes) == ["_low", "high"]
    assert axes.figure.get_suptitle().replace("\\$", "$") == AWKWARD
    assert dict(matplotlib.rcParams.copy()) == before


@pytest.mark.parametrize("fill", [np.nan, np.inf, 0.0, 1e20])
@pytest.mark.parametrize(
    "sizes",
    [{}, {"year": 1}, {"scenario": 99}, {"year": 3, "a": 9, "b": 9}, {"a": 9, "b": 9, "c": 2}],
    ids=str,
)
def test_any_shape_and_value_gets_a_panel(sizes, fill):
    values = np.full(tuple(sizes.values()), fill)
    dataset = xr.Dataset({"x": (list(sizes), values)}, {dim: np.arange(size) for dim, size in sizes.items()})
    assert plot_run(dataset).axes[0].get_title("left") == ("x" if values.size > 1 else "Results")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda m: lc.run(m, backend="numpy"), "spawners"),
        (lambda m: lc.run(m, backend="numpy").ocean.sel(age=3), "ocean"),
        (lambda m: lc.matrix(m, vary=[], backend="numpy"), "Stable structure"),
        (lambda m: lc.matrix(m, vary=[], backend="numpy")[["growth_rate"]], "Results"),
    ],
)
def test_python_gets_the_plot_that_suits_a_result(snake, ask, words):
    figure = lc.plot(snake, ask(snake))
    assert words in [axes.get_title("left") for axes in figure.axes]


def test_a_plot_is_saved_and_shown_in_a_notebook(snake, tmp_path):
    result = lc.run(snake, keep="spawners", backend="numpy")
    figure = lc.plot("snake_river", result, tmp_path / "run.png")
    assert figure._repr_png_()[:4] == (tmp_path / "run.png").read_bytes()[:4] == b"\x89PNG"
    with pytest.raises(lc.LifecycleError, match="E804"):
        lc.plot(result, "run.png")
