"""Draws Figures 3 to 7 of Jager and Rose (2003) from the study `optima`, into the folder that is named."""

import sys
from pathlib import Path

import lifecycle as lc

MOST = ["MR_122", "MR_245", "MR_489", "MR_979", "MR_uncapped"]


def draw(model, result, folder):
    means = result.mean("replicate", keep_attrs=True)
    most = means.sel(scenario=MOST)
    by_water = most.swap_dims(scenario="water_used").reset_coords(drop=True)
    rivers = most.sel(scenario=["MR_122", "MR_uncapped"], segment=[9, 24])
    pairs = means.sel(scenario=["MR_489", "MV_489", "MR_uncapped", "MV_uncapped"])
    figures = {
        "3": (most, {"y": "daily_flow", "panels": "scenario"}),
        "4": (by_water, {"x": "water_used", "y": "total_recruits"}),
        "5a": (by_water, {"x": "water_used", "y": ["egg_to_fry_mortality", "fry_to_smolt_mortality"]}),
        "5b": (rivers, {"y": "temperature.water", "by": "scenario", "panels": "segment"}),
        "6": (by_water, {"x": "water_used", "y": "last_successful_spawning"}),
        "7": (pairs, {"y": "daily_flow", "panels": "scenario"}),
    }
    for number, (shown, layout) in figures.items():
        lc.plot(model, shown, Path(folder) / f"tuolumne_figure_{number}.svg", **layout)


if __name__ == "__main__":
    individuals = lc.load("tuolumne_individuals")
    draw(individuals, lc.study(individuals, "optima"), sys.argv[1])
