"""`lc.table`, and plots that the user lays out."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle import bundled

STOCKS = {
    "time": "1..5",
    "dimensions": {"stock": ["weak", "fair", "strong"]},
    "parameters": {
        "health": {"dims": ["stock"], "value": [0.38, 0.9, 1]},
        "rule": {"choices": ["open", "shut"], "value": "open"},
        "counted": {"dims": ["year", "stock"], "unit": "fish", "value": {"2": [7, 8, 9], "else": "missing"}},
    },
    "stages": {"spawners": {"dims": ["stock"], "given": "counted"}},
    "edges": {"outside -> spawners": {"release": "health * year * 10 fish"}},
    "formulas": {
        "safe": "health * if(rule == open, 1, 0.5) + 0 * year",
        "chosen": "rule",
        "noisy": "normal(safe, 0.01)",
    },
}


@pytest.fixture(scope="module")
def model():
    return lc.load(STOCKS)


@pytest.fixture(scope="module")
def sweep(model):
    return lc.run(model, lc.grid(rule=["open", "shut"]), backend="numpy")


@pytest.fixture(scope="module")
def ricker():
    model = lc.load(bundled.TEMPLATES / "stock_recruit.yaml")
    return model, lc.study(model, "ricker", backend="numpy")


def heights(axes):
    return [line.get_ydata().tolist() for line in axes.lines]


def test_a_table_has_a_plain_column_for_each_dimension(sweep):
    table = lc.table(sweep)
    assert list(table)[:3] == ["rule", "year", "stock"] and table.index.tolist() == list(range(30))
    row = table.query("rule == 'shut' and year == 3 and stock == 'weak'").iloc[0]
    assert (row["safe"], row["chosen"], row["spawners"]) == (0.19, "shut", pytest.approx(11.4))
    assert table["stock"].dtype == object and table.attrs["units"]["spawners"] == "fish"
    assert list(lc.table(sweep["safe"].sel(year=1, rule="open"))) == ["stock", "rule", "year", "safe"]


def test_a_table_has_dates_as_dates():
    graph = {
        "time": {"first": "2020-01-01", "last": "2020-01-02", "step": "1 day"},
        "formulas": {"due": "date + 3 day"},
    }
    table = lc.table(lc.run(graph, backend="numpy"))
    assert (table["due"] - table["date"]).dt.days.tolist() == [3, 3]


def test_the_table_of_an_analysis_is_what_its_command_prints(ricker):
    _, fit = ricker
    table = lc.table(fit).set_index("parameter")
    assert table.loc["beta", ["estimate", "upper", "unit"]].tolist() == [
        fit["beta"],
        fit["beta_upper"],
        fit["beta"].units,
    ]
    assert list(lc.table(fit[["observed", "fitted"]])) == ["year", "observed", "fitted"]
    ranking = lc.table(lc.sensitivity("snake_river", "final_spawners", backend="numpy"))
    assert ranking["rank"].dropna().is_monotonic_increasing
    assert len(lc.table(lc.ledger("snake_river", backend="numpy"))) == len(lc.load("snake_river").timeline)
    growth = lc.matrix("snake_river", vary=[], backend="numpy")
    np.testing.assert_array_equal(lc.table(growth)["stable_structure"], growth["stable_structure"])


def test_a_rate_is_never_averaged_over_stocks(model, sweep):
    panels = lc.plot(model, sweep["safe"]).axes
    assert [axes.texts[0].get_text() for axes in panels] == ["weak", "fair", "strong"]
    assert heights(panels[0]) == [[0.38] * 5, [0.19] * 5]


def test_with_many_labels_a_rate_shows_its_lowest_and_highest():
    graph = {
        "time": "1..3",
        "dimensions": {"reach": "1..20"},
        "parameters": {"k": 1},
        "formulas": {"safe": "k * reach / 20 + 0 * year"},
    }
    low, high = lc.plot(graph, lc.run(graph, lc.grid(k=[1, 2]), backend="numpy")).axes
    assert (heights(low)[0], heights(high)[0]) == ([0.05] * 3, [1] * 3)


def test_colours_and_panels_are_as_asked(model, sweep):
    figure = lc.plot(model, sweep, y="safe", by="stock", panels="rule")
    assert [axes.get_title("left") for axes in figure.axes] == ["open", "shut"]
    assert [row[0] for row in heights(figure.axes[1])] == [0.19, 0.45, 0.5]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["stock", "weak", "fair", "strong"]


def test_data_are_drawn_over_the_result_that_they_are_of(model, sweep):
    assert [row[1] for row in heights(lc.plot(model, sweep["spawners"].sel(rule="open")).axes[0])[3:]] == [
        7,
        8,
        9,
    ]
    assert heights(lc.plot(model, sweep["spawners"]).axes[0])[-1][1] == 24


def test_a_studys_published_figures_are_drawn():
    study = {"published": {"values": {"x": 2.1}, "at": {"year": 2}, "tolerance": 1}}
    graph = {"time": "1..3", "formulas": {"x": "year"}, "studies": {"paper": study}}
    (axes,) = lc.plot(graph, lc.study(graph, "paper", backend="numpy")).axes
    np.testing.assert_array_equal(heights(axes)[-1], [np.nan, 2.1, np.nan])


def test_a_fit_shows_recruits_against_spawners(ricker):
    model, fit = ricker
    dots, curve = lc.plot(model, fit, x="spawners", y="recruits").axes[0].lines
    assert sorted(dots.get_ydata()[np.isfinite(dots.get_ydata())]) == sorted(fit["observed"].dropna("year"))
    x = curve.get_xdata()
    np.testing.assert_allclose(curve.get_ydata(), float(fit["alpha"]) * x * np.exp(-float(fit["beta"]) * x))
    assert curve.get_linestyle() == "-"


def test_a_trade_off_has_a_point_for_each_option_and_a_panel_for_each_stock(model):
    measures = {"fish": "sum(total(spawners), year)", "safe": "mean(noisy, year)"}
    scores = lc.evaluate(
        model, measures, inputs=lc.grid(rule=["open", "shut"]), replicates=20, backend="numpy"
    )
    weak, *others = lc.plot(model, scores).axes
    assert len(others) == 2 and weak.get_xlabel() == "fish (fish)"
    np.testing.assert_allclose(np.ravel(heights(weak)), scores["safe"].sel(stock="weak"))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"y": "safe", "by": "stok"}, "does not run over `stok`"),
        ({"y": "health"}, "does not hold `health`"),
        ({"y": "safe", "by": "stock", "panels": "stock"}, "given twice"),
        ({"x": ["year", "stock"]}, "takes one name"),
    ],
)
def test_a_layout_that_cannot_be_drawn_is_refused(model, sweep, layout, message):
    with pytest.raises(lc.LifecycleError, match=message):
        lc.plot(model, sweep, **layout)


def test_a_graphs_observations_are_drawn():
    counted = {"dims": ["year"], "value": {"1": 4, "3": 7}, "gaps": "interpolate"}
    graph = {"time": "1..3", "parameters": {"counted": counted}, "formulas": {"n": "2 * year"}}
    graph["observations"] = {"counted": "normal(n, 1)"}
    (axes,) = lc.plot(graph, lc.run(graph, backend="numpy")).axes
    np.testing.assert_array_equal(heights(axes)[-1], [4, np.nan, 7])
