import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pygraphviz
import pytest
from matplotlib.image import imread

import lifecycle as lc
from lifecycle import bundled
from lifecycle.review.diagram import cycle, rendering, svg
from tests.review.graphs import AWKWARD, FORMULAS, HATCHERY

SVG = "{http://www.w3.org/2000/svg}"


def groups(text):
    return {g.get("id"): g for g in ElementTree.fromstring(text).iter(f"{SVG}g") if g.get("id")}


def words(element):
    return " ".join(text.text for text in element.iter(f"{SVG}text"))


def arrows(model, view, tmp_path):
    path = lc.draw(model, tmp_path / "model.dot", view=view)
    return set(pygraphviz.AGraph(str(path)).edges())


@pytest.fixture(scope="module")
def snake():
    return lc.load("snake_river")


def test_stages_and_edges_say_what_they_are(snake):
    found = groups(svg(snake))
    assert set(found) == {f"stage-{name}" for name in snake.stages} | {f"edge-{name}" for name in snake.edges}
    assert words(found["stage-ocean"]) == "ocean fish by age"
    assert words(found["edge-uncaught_to_ocean"]) == "the rest advance age delay: 1 year"
    assert (
        words(found["edge-fishable_to_ocean_catch"])
        == "harvest: (1 - harvest_reduction) * ocean_harvest_rate"
    )
    assert "any not taken die" in words(found["stage-escapement"])
    assert "die" not in words(found["stage-fishable"])


@pytest.mark.parametrize(
    ("edge", "look"),
    [
        ("fishable_to_ocean_catch", cycle.CATCH),
        ("eggs_to_smolts", cycle.DEATH),
        ("spawners_to_eggs", cycle.BIRTH),
        ("smolts_to_ocean", cycle.LOOP),
        ("fishable_to_uncaught", cycle.MOVE),
    ],
)
def test_kinds_of_edge_are_told_apart(snake, edge, look):
    text = svg(snake)
    line = groups(text)[f"edge-{edge}"].find(f"{SVG}path")
    assert line.get("stroke") == look.colour
    assert ("stroke-dasharray" in line.attrib) == look.dashed
    assert look.meaning in words(ElementTree.fromstring(text))


def test_dot_keeps_every_edge_in_its_own_direction(snake, tmp_path):
    assert arrows(snake, "cycle", tmp_path) == {(edge.source, edge.target) for edge in snake.edges.values()}


def test_releases_overflow_and_traits(tmp_path):
    assert ("fry", "sea") in arrows(HATCHERY, "cycle", tmp_path)
    found = groups(lc.draw(HATCHERY))
    assert "carrying weight (g)" in words(found["stage-fry"])
    assert words(found["edge-outside_to_fry"]) == "release: daily_release into segment 1"


def test_inputs_follow_functions_formulas_and_traits(tmp_path):
    assert arrows(HATCHERY, "inputs", tmp_path) == {
        ("daily_release", "outside_to_fry"),
        ("speed", "pace"),
        ("pace", "fry_to_fry"),
        ("growth", "fry_to_fry"),
        ("fry", "fry_to_fry"),
        ("fry", "biomass"),
        ("sea", "passed"),
    }
    found = groups(lc.draw(HATCHERY, view="inputs"))
    assert words(found["parameter-daily_release"]) == "daily_release 100 fry (assumed)"
    assert words(found["parameter-gate"]).split() == ["gate:", "shut"]


def test_formulas_alone_show_their_inputs_and_long_ones_are_cut():
    found = groups(lc.draw(FORMULAS))
    assert set(found) == {"parameter-slope", "formula-trend", "formula-long_sum"}
    assert words(found["formula-long_sum"]).endswith("…")


def test_an_end_with_many_arrivals_is_repeated(tmp_path):
    rivers = [f"river_{number}" for number in range(9)]
    model = {
        "time": {"first": 1, "last": 2},
        "stages": {"catch": None} | {river: {"initial": "1 fish"} for river in rivers},
        "edges": {f"{river} -> catch": {"harvest": 1} for river in rivers},
    }
    assert len({target for _, target in arrows(model, "cycle", tmp_path)}) == 9
    assert lc.draw(model).count('id="stage-catch"') == 1


@pytest.mark.parametrize(("count", "repeats"), [(20, 0), (40, 35)])
def test_an_input_is_repeated_where_it_would_need_many_long_arrows(count, repeats, tmp_path):
    chain = {"f0": "1"} | {f"f{n + 1}": f"f{n} * rate" for n in range(count)}
    model = {"time": {"first": 1, "last": 2}, "parameters": {"rate": 0.5}, "formulas": chain}
    fed = {target for source, target in arrows(model, "inputs", tmp_path) if source.startswith("rate")}
    assert fed == set(chain) - {"f0"}
    picture = lc.draw(model, view="inputs")
    assert picture.count('id="parameter-rate"') == 1
    assert [words(group) for group in ElementTree.fromstring(picture).iter(f"{SVG}g")].count(
        "rate"
    ) == repeats


def test_an_included_part_keeps_its_dotted_names(tmp_path):
    part = tmp_path / "part.yaml"
    part.write_text("parameters: {flow: 1, slope: 0.1}\nformulas: {survival: slope * flow}")
    model = {
        "time": {"first": 1, "last": 2},
        "include": {"delta": {"file": str(part), "bind": {"flow": "release"}}},
        "parameters": {"release": 2},
        "formulas": {"loss": "1 - delta.survival"},
    }
    assert arrows(model, "inputs", tmp_path) == {
        ("release", "delta.flow"),
        ("delta.flow", "delta.survival"),
        ("delta.slope", "delta.survival"),
        ("delta.survival", "loss"),
    }


def test_users_text_stays_text():
    text = lc.draw(HATCHERY, view="inputs")
    assert "</script>" not in text
    assert AWKWARD in words(ElementTree.fromstring(text))
    assert groups(text)["parameter-daily_release"].find(f"{SVG}title").text == f"daily_release: {AWKWARD}"


def test_highlights_and_prefixes(snake):
    text = svg(snake, highlight={"eggs": "added", "fishable_to_uncaught": "changed"}, prefix="new-")
    found = groups(text)
    marked = {g.get("data-name"): g.get("data-highlight") for g in found.values() if g.get("data-highlight")}
    assert marked == {"eggs": "added", "fishable_to_uncaught": "changed"}
    fills = [found[f"new-stage-{name}"].find(f"{SVG}path").get("fill") for name in ("eggs", "smolts")]
    assert fills[0] != fills[1]
    assert {"added", "changed"} <= set(words(ElementTree.fromstring(text)).split())


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled.model_names())
def test_every_bundled_model_draws_in_both_views(name):
    model = lc.load(name)
    shown = {g.get("data-name") for view in ("cycle", "inputs") for g in groups(svg(model, view)).values()}
    assert shown == {*model.stages, *model.edges, *model.parameters, *model.formulas}


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_formats(snake, tmp_path, suffix, start):
    assert lc.draw(snake, tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_a_notebook_shows_the_picture(snake):
    assert lc.draw(snake)._repr_svg_() == snake._repr_svg_() == svg(snake)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have fonts")
def test_letters_are_drawn_on_a_machine_without_fonts(tmp_path):
    """Boxes in place of letters would be as wide for `i` as for `W`."""
    script = (
        "import lifecycle as lc, lifecycle.review.diagram.rendering as rendering\n"
        "rendering._FONT_SETTINGS = b'<fontconfig/>'\n"
        "for c in 'iW': lc.draw({'title': c * 60, 'time': {'first': 1, 'last': 2}}, c + '.png')"
    )
    environment = {**os.environ, "FONTCONFIG_FILE": str(tmp_path / "absent.conf")}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert imread(tmp_path / "W.png").shape[1] > 2 * imread(tmp_path / "i.png").shape[1]


def test_refusals_write_nothing(snake, tmp_path, monkeypatch):
    monkeypatch.setattr(rendering, "_MOST_ITEMS", 5)
    for code, name, view in [
        ("E801", "a.jpg", "cycle"),
        ("E802", "a.svg", "input"),
        ("E803", "a.png", "cycle"),
    ]:
        with pytest.raises(lc.LifecycleError) as caught:
            lc.draw(snake, tmp_path / name, view=view)
        assert caught.value.code == code
    assert not list(tmp_path.iterdir())


def names_drawn(model, **options):
    return set(re.findall(r'data-(?:name|part)="([^"]+)"', lc.draw(model, **options)))


def test_a_part_has_a_frame_or_is_one_box(tmp_path):
    assert '"cluster_delta"' in lc.draw("winter_run", tmp_path / "a.dot", "inputs").read_text(
        encoding="utf-8"
    )
    whole, closed = (names_drawn("winter_run", view="inputs", collapse=parts) for parts in (False, "delta"))
    assert closed == {name for name in whole if not name.startswith("delta.")} | {"delta"}
    with pytest.raises(lc.LifecycleError, match="no part `delat`"):
        lc.draw("winter_run", collapse="delat")


def test_a_view_may_keep_to_names_or_to_what_feeds_one():
    model = lc.load(bundled.TEMPLATES / "starter.yaml")
    assert "ocean_survival" in lc.draw(model) and "ocean_survival" not in lc.draw(model, detail="names")
    fed = {"smolts", "eggs_to_smolts", "eggs", "productivity", "capacity"}
    assert names_drawn(model, view="inputs", of="smolts") == fed


def test_a_network_shows_each_reach_with_its_result():
    reach = {"labels": list("abc"), "downstream": {"a": "c", "b": "c"}, "names": {"c": "<Main>"}}
    graph = {
        "time": "1..2",
        "dimensions": {"reach": reach},
        "parameters": {"area": {"dims": ["reach"], "value": 111}},
    }
    picture = lc.draw(graph, view="network", of="upstream_sum(area, reach)", inputs={"area[reach=a]": 555})
    assert re.findall(r">(&lt;Main&gt;|555|111|777)<", picture)[-4:] == ["555", "&lt;Main&gt;", "777", "111"]
    with pytest.raises(lc.LifecycleError, match="no river network"):
        lc.draw("snake_river", view="network")
