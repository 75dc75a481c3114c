"""Tiles against a run in one piece, an interrupted run, and a real cluster on loopback."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import distributed
import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from engine.cli import main
from engine.common import package_root, work_folder
from engine.errors import InputError
from engine.mesh import Axes, Convergence, Frame, Tiling
from engine.pipeline import run_announced
from engine.run import open_study, run_study
from engine.site.load import load_site
from engine.stages.base import SolverLog
from engine.stages.noise import _tiles as _noise_tiles
from engine.stages.wind import Winds, wind_setup
from engine.study import Study
from engine.tasks import Node, Runner, Store, Task, _cluster, open_runner
from engine.weather import load_weather
from tests.sites import CRS, ORIGIN, lonlat, told, write_dem, write_layer


def town(folder, site="", rest=""):
    """Two dozen blocks, with a stack and a road upwind of them."""
    random = np.random.default_rng(3)
    corners = [(x, y) for x in range(120, 600, 80) for y in range(40, 300, 70)]
    blocks = [shapely.box(x, y, x + random.uniform(25, 50), y + random.uniform(20, 40)) for x, y in corners]
    write_layer(folder / "houses.gpkg", blocks, height=random.uniform(8, 20, len(blocks)))
    write_layer(folder / "roads.gpkg", [shapely.LineString([(70, 0), (90, 320)])], vehicles_24h=[20_000])
    (folder / "stacks.csv").write_text(
        "lon,lat,height_m,so2_g_s,sound_power_dba\n{},{},25,3,95\n".format(*lonlat(30, 160))
    )
    (folder / "study.toml").write_text(
        f'format = 1\n[site]\nbuildings = "houses.gpkg"\nroads = "roads.gpkg"\nsources = "stacks.csv"\ncrs = "{CRS}"\n'
        f"bounds = {[*ORIGIN.tolist(), *(ORIGIN + np.array([640, 320])).tolist()]}\n{site}\n"
        f"[noise]\nrange_m = 250\n{rest}"
    )
    return open_study(folder)


def maps(results):
    assert results.fields
    return {name: field.values for name, field in results.fields.items()}


@given(st.integers(8, 60), st.floats(0, 360), st.integers(0, 99))
def test_every_point_is_shared_out_whole_and_lies_among_fine_cells(side, wind_from, seed):
    edges = 5.0 * np.arange(-150, 151)
    axes = Axes(Frame((0, 0), wind_from), edges, edges, np.arange(3.0))
    points = np.random.default_rng(seed).uniform(-300, 300, (300, 2))
    total = np.zeros(len(points) + 1)
    for tile in Tiling(axes, points, side).tiles(np.vstack([points, [5000, 0]])):
        tile.add(total, np.ones(len(tile.rows)))
        x, y = axes.frame.from_site(points[tile.within(0, len(points)).rows]).T
        for own, places in ((tile.axes.x_edges, x), (tile.axes.y_edges, y)):
            assert (np.diff(own)[own.searchsorted(places) - 1] == 5).all()
            assert own[[0, -1]].tolist() == [-750, 750]
    np.testing.assert_allclose(total, 1)


def test_noise_has_no_seam(tmp_path):
    rest = "reflections = 0"
    whole, tiled = (run_study(town(tmp_path, f"cell_m = 5\n{keys}", rest), ["noise"]) for keys in ("", "tile_m = 110"))
    for name, values in maps(whole).items():
        np.testing.assert_allclose(tiled.fields[name].values, values, atol=0.001)


def test_wind_has_no_seam_and_pollution_arrives_from_upwind_tiles(tmp_path):
    whole, tiled = (run_study(town(tmp_path, f"cell_m = 8\n{keys}"), ["wind", "air"]) for keys in ("", "tile_m = 220"))
    assert tiled.converged and any("overlapping tiles" in notice for notice in tiled.notices)
    ours, theirs = maps(tiled), maps(whole)
    assert 0 < np.nanpercentile(np.abs(ours["wind_speed"] / theirs["wind_speed"] - 1), 95) < 0.1
    last_tile = np.s_[:, 60:]
    for name in ("air_so2", "air_nox"):
        assert np.nanmean(ours[name][last_tile]) == pytest.approx(np.nanmean(theirs[name][last_tile]), rel=0.1)


def test_a_year_in_tiles_is_that_of_one_piece(tmp_path):
    (tmp_path / "hours.csv").write_text(
        "time,wind_direction,wind_speed\n"
        + "".join(f"2021-03-01 {hour:02}:00,{265 + hour % 9},4\n" for hour in range(24))
    )
    rest = '[weather]\nfile = "hours.csv"\n[wind]\nmodel = "potential"\n[air]\ndirections = 8'
    whole, tiled = (
        maps(run_study(town(tmp_path, f"cell_m = 16\n{keys}", rest), ["year"])) for keys in ("", "tile_m = 500")
    )
    for name in ("air_so2_annual", "air_nox_annual"):
        np.testing.assert_allclose(tiled[name], whole[name], rtol=0.1, atol=0.02 * np.nanmax(whole[name]))


def test_a_release_is_solved_in_one_piece_and_claims_no_tiles(tmp_path):
    rest = '[wind]\nmodel = "potential"\n[release]\nduration_min = 1\npollutant = "so2"'
    results = run_study(town(tmp_path, "cell_m = 25\ntile_m = 250", rest), ["wind", "release"])
    assert told(results.notices, "overlapping tiles")  # of the wind map
    results = run_study(results.study, ["release"])
    assert told(results.notices, "potential flow") and not told(results.notices, "overlapping tiles")


@pytest.mark.parametrize(("from_deg", "warned"), [(270, True), (90, False)])
def test_the_lee_of_a_cliff_is_called_uncertain(tmp_path, from_deg, warned):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: np.clip(150 - x, 0, 150))
    study = Study.from_dict({"site": {"terrain": dem, "cell_m": 20}})
    winds = Winds(wind_setup(load_site(study.site), study), load_weather(study.weather).layer, from_deg)
    assert told(winds.notices, "never quite settles") == warned


def test_a_tile_that_did_not_converge_is_told_by_its_place(tmp_path):
    study = Study.from_dict(
        {"site": {"terrain": write_dem(tmp_path / "dem.tif", lambda x, y: 0 * x), "cell_m": 1, "tile_m": 100}}
    )
    site = load_site(study.site)
    winds, points = (
        Winds(wind_setup(site, study), load_weather(study.weather).layer, 250),
        site.area.cell_centres().reshape(-1, 2),
    )
    tiles = [tile for tile in winds.tiling.tiles(points) if tile.weights.sum() > 5000]
    assert len(tiles) > 1
    for tile in tiles:
        winds.check(winds.on(tile.axes), log := SolverLog(), None).receive(Convergence(300, 0.07, 0.01))
        place = re.search(r"converge.*longitude (\S+), latitude (\S+):", log.notices[-1]).groups()
        assert shapely.multipoints(points[tile.rows]).convex_hull.contains(
            shapely.Point(site.from_lonlat(np.array(place, float)))
        )


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path, monkeypatch):
    study, hear, calls = town(tmp_path, "cell_m = 16\ntile_m = 160"), _noise_tiles.traffic_on_block, []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return hear(*arguments)

    monkeypatch.setattr(_noise_tiles, "traffic_on_block", counted)
    command = ["run", str(tmp_path), "--only", "noise", "--out", str(tmp_path / "out")]
    assert CliRunner().invoke(main, command).exit_code == 1
    assert "10 finished tasks of an interrupted run" in CliRunner().invoke(main, command).output
    assert len(calls) == 8 + 1
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["fields"]["noise_day"]["max"] == run_study(study, ["noise"]).fields["noise_day"].max
    assert not list((work_folder() / "runs").iterdir())


@pytest.mark.parametrize(
    ("keys", "spared"),
    [
        ({"norms": {"noise": "WHO_2018", "place": "hospital"}}, 1),
        (
            {
                "changes": [
                    {"kind": "source", "action": "change", "at": lonlat(30, 160), "values": {"sound_power_dba": 80}}
                ]
            },
            0.5,
        ),
        (
            {"changes": [{"kind": "barrier", "points": [lonlat(20, 100), lonlat(20, 200)], "values": {"height_m": 5}}]},
            0.1,
        ),
    ],
)
def test_a_change_spares_the_noise_that_it_does_not_touch(tmp_path, keys, spared):
    before = town(tmp_path, "cell_m = 16\ntile_m = 160")
    after, store = Study.from_dict(before.model_dump(exclude_unset=True) | keys), Store(tmp_path / "store")
    run_announced(before, ["noise"], None, list, Runner(store))
    tasks = len(list(store.folder.iterdir()))
    resumed = run_announced(after, ["noise"], None, list, runner := Runner(store))
    assert runner.reused >= spared * tasks
    for name, values in maps(run_study(after, ["noise"])).items():
        np.testing.assert_allclose(resumed.fields[name].values, values, atol=0.01)


@contextmanager
def dask(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(package_root()), "NUMBA_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client of its own, and the two workers' processes."""
    folder = tmp_path_factory.mktemp("cluster")
    meeting, alone = ["--scheduler-file", str(folder / "scheduler.json")], ["--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        stack.enter_context(dask(folder, "scheduler", "--port", "0", *meeting))
        workers = [stack.enter_context(dask(folder, "worker", *meeting, *alone)) for _ in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file=meeting[1], timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def endless(mark, progress):
    Path(mark).touch()
    try:
        while True:
            progress(0)
            time.sleep(0.05)
    finally:
        Path(mark).unlink()


def test_a_cancelled_run_stops_its_task_on_the_worker(cluster, tmp_path):
    def cancel_once_begun(share):
        if mark.exists():
            raise KeyboardInterrupt

    mark = tmp_path / "busy"
    with pytest.raises(KeyboardInterrupt), open_runner(cluster[0].scheduler.address, None) as runner:
        runner.run([[Task(Node(endless, str(mark)), print, cancel_once_begun)]])
    for _ in range(600):
        time.sleep(0.1 * mark.exists())
    assert not mark.exists()


def test_a_lost_scheduler_gets_a_sentence(cluster):
    with pytest.raises(InputError, match="was lost"), open_runner(cluster[0].scheduler.address, None) as runner:
        runner.close()
        runner.run([[Task(Node(print), print)]])


def test_a_worker_of_another_release_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "release", lambda: "an older one")
    with pytest.raises(InputError, match="another release"):
        run_study(town(tmp_path, "cell_m = 32"), ["noise"], scheduler=cluster[0].scheduler.address)


def test_a_cluster_gives_the_same_although_a_worker_is_lost_and_no_file_is_shared(cluster, tmp_path):
    (client, workers), study = cluster, town(tmp_path, "cell_m = 16\ntile_m = 160")
    here = run_study(study)

    def halfway(stage, share):
        for path in study._paths():
            path.unlink(missing_ok=True)
        if stage == "wind" and share > 0.2 and workers[0].poll() is None:
            workers[0].kill()
            workers[0].wait()

    there = run_study(study, progress=halfway, scheduler=client.scheduler.address)
    assert len(client.nthreads()) == 1
    assert there.notices == here.notices
    for name, values in maps(here).items():
        np.testing.assert_allclose(there.fields[name].values, values, rtol=1e-4)


def test_an_address_that_is_none_gets_a_sentence(tmp_path):
    town(tmp_path, "cell_m = 32")
    result = CliRunner().invoke(main, ["run", str(tmp_path), "--out", str(tmp_path / "out"), "--scheduler", "no://1"])
    assert result.exit_code == 2 and "No Dask scheduler answers at no://1" in result.output
