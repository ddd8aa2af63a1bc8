"""`lc.report`: one web page that runs the model."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifecycle.loading import load
from lifecycle.results.formatting import one_line
from lifecycle.review.report.comparisons import comparisons_of
from lifecycle.review.report.contents import contents_of
from lifecycle.review.report.kernels import kernels_of
from lifecycle.review.report.linking import linked, mountable
from lifecycle.review.report.periods import readings_of
from lifecycle.review.report.pictures import pictures_of
from lifecycle.review.report.quantities import quantities_of
from lifecycle.review.report.replicates import Replicates, chance_keywords
from lifecycle.review.report.scenarios import scenarios_of, without_menus
from lifecycle.review.single_run import check_path, single_run
from lifecycle.tables.atomic import PathLike, replacing

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("page", "controls", "tables", "charts", "diagram", "narrow", "print")
_SCRIPTS = (  # in the order in which they start
    *("model", "elements", "numbers", "arrays", "runner", "state", "storage", "menus", "charts", "periods"),
    *("typing", "fields", "ticks", "schedules", "inputs", "notices", "spread", "risk", "results"),
    *("worksheet", "survival", "exports", "trials"),
    *("entry", "diagram", "assumptions", "published", "main"),
)


def report(
    model: Any,
    path: PathLike,
    inputs: Any = None,
    *,
    scenario: str | None = None,
    time: Mapping[str, Any] | None = None,
    studies: bool = True,
    replicates: int | None = None,
    seed: int | None = None,
    demographic: bool = False,
    uncertainty: Any = False,
) -> Path:
    """Write one web page on which a reader can change a model's inputs and see its results. Returns its path.

    The page needs no network and no Python. It also holds a worksheet, saved trials, the diagram, the
    assumptions and the published comparisons. With replicates it makes the same ones as `run` does with
    that seed, and shows bands and risks. Without them, random draws give their means.

    Args:
        model: A loaded model, or anything that `load` takes.
        path: The file to write, ending in `.html`.
        inputs: The page's defaults, where they differ from the graph's, as for one run of `run`. A table of
            scenarios, or an answer with several, fills the page's menu of scenarios instead.
        scenario: One of the graph's scenarios, as the page's defaults. `inputs` win over it.
        time: Another first or last step, such as `{"last": 2030}`.
        studies: Whether to run the studies that cite figures. Those marked `long` are never run.
        replicates: How many random runs the page makes; by default, those of the graph's `report`. 0 gives none.
        seed: Fixes their luck; 1 by default.
        demographic: As for `run`.
        uncertainty: As for `run`. The page holds each replicate's draw, such as one from a posterior.
    """
    model = load(model)
    check_path(model, path, "report", ("html", "htm"))
    chance = chance_keywords(model, replicates, seed, demographic, uncertainty)
    defaults, has_menu = without_menus(model, inputs)
    prepared = single_run(model, "report", defaults, scenario, time, **chance)
    drawn = Replicates.of(prepared)
    quantities = quantities_of(prepared.program, drawn.count)
    readings = readings_of(prepared.program.plan)
    contents = contents_of(drawn, quantities, readings)
    contents["scenarios"] = scenarios_of(drawn, inputs if has_menu else None)
    script, contents["kernels"] = kernels_of(prepared.program, quantities, readings, drawn.count)
    contents |= comparisons_of(model, studies)
    parts = {
        "title": html.escape(one_line(model.title or model.name)),
        "style": "\n".join(_asset(f"{name}.css") for name in _STYLES),
        "diagrams": pictures_of(model),
        "contents": json.dumps(contents, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "kernels": f"{script}\n{linked(_ASSETS, ['compute'])}",
        "script": mountable(_ASSETS, _SCRIPTS),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("page.html"))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="xmlcharrefreplace")
    return Path(path)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")
