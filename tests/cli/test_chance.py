import re

import xarray as xr

GRAPH = """
time: {first: 2000, last: 2019}
dimensions: {river: [north, south]}
parameters:
  growth: {value: 1, prior: "lognormal(growth, 0.02)"}
  start: {dims: [river], unit: fish, value: [100, 300]}
stages: {adults: {dims: [river], initial: start}}
edges: {adults -> adults: {fecundity: "lognormal(growth, 0.3)", delay: 1 year}}
formulas: {last: "total(adults[year=2019])"}
"""


def test_a_run_says_what_was_left_to_chance_and_its_seed_repeats_it(command, tmp_path):
    (tmp_path / "g.yaml").write_text(GRAPH)
    assert "each random draw gives its mean" in command("run g.yaml").out
    line = "run g.yaml --replicates 20 --demographic --uncertainty"
    first = command(line).out
    assert "random draws; demographic; uncertainty in growth" in first
    assert command(f"{line} --seed {re.search(r'seed ([0-9]+)', first)[1]}").out == first
    assert command(f"{line} --seed 0 --out r.nc").status == 0
    assert xr.load_dataset(tmp_path / "r.nc").attrs["seed"] == 0


def test_viability_as_a_table_a_file_and_a_plot(command, tmp_path):
    (tmp_path / "g.yaml").write_text(GRAPH)
    line = "viability g.yaml --of adults --below 50 --rule consecutive --window 2 --seed 1"
    assert "adults below 50 fish, for 2 years in a row, by each year" in command(f"{line} --plot a.svg").out
    line += " --grid growth=0.9,1,1.1 --keep last"
    table = command(f"{line} --plot b.svg").out
    assert command(f"{line} --out r.nc").status == 0
    assert f"{float(xr.load_dataset(tmp_path / 'r.nc').probability[-1, 0, 1]):.1%} (" in table
    assert all((tmp_path / name).stat().st_size for name in ("a.svg", "b.svg"))


def test_a_saved_fit_gives_its_uncertainty(command, tmp_path):
    import lifecycle as lc

    (tmp_path / "g.yaml").write_text(GRAPH)
    data = {"total(adults)": {2001: 390, 2002: 420, 2003: 401, 2004: 440}}
    lc.fit("g.yaml", "growth", data, backend="numpy").to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    line = "run g.yaml --replicates 20 --uncertainty"
    assert "uncertainty in growth" in command(f"{line} fit.nc").out
    assert command(f"{line} fit.nc --out fit.nc").status == 2
    assert "E556" in command(f"{line} g.yaml").err
