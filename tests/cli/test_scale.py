import socket
import subprocess
import sys

import dask
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.extras import install_command

SWEEP = "run snake_river --grid harvest_reduction=0..1:5 --keep final_spawners --out sweep.zarr"


def test_a_store_is_written_and_a_repeat_only_reads_it(command, tmp_path):
    assert command(SWEEP) == (0, "", "Wrote sweep.zarr\n")
    expected = lc.run(
        "snake_river", lc.grid(harvest_reduction=[0, 0.25, 0.5, 0.75, 1]), keep="final_spawners"
    )
    xr.testing.assert_identical(xr.open_zarr("sweep.zarr").compute(), expected)
    assert command(f"{SWEEP}/ --plot sweep.svg").status == 0
    assert (tmp_path / "sweep.svg").exists()
    other = command(f"{SWEEP} --set prespawn_survival=0.7")
    assert other.status == 2 and "E582 This store holds a run with other inputs." in other.err


@pytest.mark.slow
def test_a_plain_command_imports_none_of_the_extra():
    script = (
        "import sys, lifecycle.cli; sys.argv[1:] = ['run', 'snake_river']; status = lifecycle.cli.main();"
    )
    script += "print(status, [name for name in ('dask', 'distributed', 'zarr') if name in sys.modules])"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=240)
    assert done.stdout.endswith("\n0 []\n"), done.stderr


@pytest.mark.slow
def test_local_workers(command):
    assert command(f"{SWEEP} --workers 1 --backend numpy --quiet") == (0, "", "Wrote sweep.zarr\n")
    assert xr.open_zarr("sweep.zarr").final_spawners.notnull().all()


def test_an_analysis_writes_a_new_store_only(command):
    line = 'solve snake_river --unknown downstream_survival --goal "final_spawners == 3000 fish" --between 0.01..2'
    line += " --set harvest_reduction=1 --scenario printed,reconciled --keep final_spawners --out answer.zarr"
    assert command(line).status == 0
    answer = xr.open_zarr("answer.zarr")
    assert answer.final_spawners.sel(scenario="printed").values == pytest.approx(3000)
    assert answer.converged.all() and answer.attrs["format_version"] == 1
    assert "E581" in command(line).err


def test_clusters_that_cannot_be_had(command):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        for option in (
            "--scheduler head",
            f"--scheduler 127.0.0.1:{silent.getsockname()[1]}",
            "--workers 1e6",
        ):
            outcome = command(f"run snake_river {option}")
            assert outcome.status == 2 and outcome.err.startswith("error: E590"), outcome.err


@pytest.mark.parametrize(("absent", "option"), [("zarr", "--out a.zarr"), ("distributed", "--workers 2")])
def test_a_missing_extra_gives_the_install_command(command, monkeypatch, absent, option):
    monkeypatch.setitem(sys.modules, absent, None)
    outcome = command(f"run snake_river {option}")
    assert outcome.status == 2 and install_command("scale") in outcome.err
