import numpy as np
import pytest
from scipy.special import erf

from engine.mesh import INSIDE, Stencil, padded_zeros
from engine.run import run_study
from engine.study import Study
from engine.wind import potential_flow
from engine.wind._relaxation import advance
from tests.grids import hilly_town
from tests.sites import write_district

BOX_M = (12.5, 6.4, 9.8)
CELLS = (62, 32, 49)
INSIDE_P = 733
WALL_P = 760
CENTRES = [(np.arange(n) + 0.5) * size / n for n, size in zip(CELLS, BOX_M, strict=True)]


@pytest.fixture(scope="module")
def box():
    """The experiment of Ravshanov and Nasrullaev (2024): P at several times after the walls are raised to 760."""
    widths = np.divide(BOX_M, CELLS)
    faces = []
    for axis in (0, 2, 1):
        conductance = np.full(np.add(CELLS, np.eye(3, dtype=int)[axis]), widths.prod() / widths[axis] ** 2)
        np.moveaxis(conductance, axis, 0)[[0, -1]] *= 2
        faces.append(conductance)
    stencil = Stencil.symmetric(*faces)
    volume = np.full(CELLS, widths.prod())
    excess = np.pad(np.full(CELLS, float(INSIDE_P - WALL_P)), 1)
    outflow = padded_zeros(CELLS)
    found = {}
    for step in range(1, 2501):
        stencil.net_outflow(excess, outflow)
        excess += advance(stencil, volume, -outflow, 0.004)
        if step in (125, 250, 500, 1250, 2500):
            found[step / 250] = WALL_P + excess[INSIDE]
    return found


def product(lines):
    return WALL_P + (INSIDE_P - WALL_P) * np.einsum("i,k,j->ikj", *lines)


@pytest.mark.parametrize("time", [0.5, 1, 2, 5, 10])
def test_the_box_follows_the_exact_series_to_the_published_accuracy(box, time):
    odd = np.arange(1, 200, 2)[:, None] * np.pi
    lines = [
        (4 / odd * np.sin(odd * x / size) * np.exp(-((odd / size) ** 2) * time)).sum(0)
        for x, size in zip(CENTRES, BOX_M, strict=True)
    ]
    assert np.abs(box[time] - product(lines)).max() < 0.004 * 27


def test_early_on_a_corner_follows_the_product_of_error_functions(box):
    corner = product([erf(x[:12] / (2 * np.sqrt(0.5))) for x in CENTRES])
    assert np.abs(box[0.5][:12, :12, :12] - corner).max() < 0.004 * 27


def test_relaxation_reaches_the_multigrids_potential():
    grid = hilly_town(1, cell=10)
    inflow = np.log1p(grid.z / 0.3)
    slow, fast = (potential_flow(grid, inflow, relaxation=way) for way in (True, False))
    assert slow.convergence.converged
    np.testing.assert_allclose(slow.at_centres().along, fast.at_centres().along, atol=0.005)
    np.testing.assert_allclose(slow.at_centres().across, fast.at_centres().across, atol=0.005)


def test_a_study_can_choose_it(tmp_path):
    site = {"buildings": write_district(tmp_path) / "houses.geojson", "cell_m": 20}
    slow, fast = (
        run_study(Study.from_dict({"site": site, "wind": {"model": model}})) for model in ("relaxation", "potential")
    )
    assert slow.converged
    assert 0 < np.nanmax(np.abs(slow.fields["wind_speed"].values - fast.fields["wind_speed"].values)) < 0.01
