"""The section, the annex, the flat and the facade, each with few tones and no pictures to speak of."""

import io

import numpy as np
import pandas as pd
import pytest
import shapely

from engine.common import no_progress
from engine.errors import InputError
from engine.noise import a_weighted, level
from engine.stages.waves import (
    EXAMPLE,
    annex_case,
    barrier_case,
    cut_section,
    example_section,
    facade_case,
    flat_case,
    plan_as_text,
    read_plan,
)
from engine.stages.waves import _annex as _waves_annex
from engine.stages.waves import _cases as _waves_cases
from engine.stages.waves import _indoors as _waves_indoors
from engine.stages.waves._floor import lay_out
from engine.stages.waves._section import usual_traffic
from engine.study import AnnexSettings, BarrierSettings, FacadeSettings, FlatSettings, Study
from tests.sites import ORIGIN, site_of, told, write_layer

ROOM = "kind,name,x1,y1,x2,y2\nwall,,0,0,4,0\nwall,,4,0,4.4,3\nwall,,4.4,3,0,3.4\nwall,,0,3.4,0,0\n"


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(_waves_cases, "_PIXELS", 100)
    monkeypatch.setattr(_waves_cases, "_FINE_SECONDS", 0)


def test_barriers_by_waves_carry_on_from_the_path_method():
    def table(highest):
        case = barrier_case(example_section(), BarrierSettings(highest_band_hz=highest), Study())
        return case.compute(no_progress).table.set_index("band_hz")

    low, high = table(125), table(500)
    assert high["method"].tolist() == ["waves"] * 4 + ["paths"] * 4 + ["both"]
    np.testing.assert_allclose(high["No barrier"], low["No barrier"], atol=0.7)
    np.testing.assert_allclose(high["Straight"], low["Straight"], atol=3)
    assert (high["T-top loss_db"] > high["Straight loss_db"]).all()


def test_a_section_takes_what_its_line_cuts(tmp_path):
    site = site_of(
        buildings=write_layer(tmp_path / "b.gpkg", [shapely.box(0, 30, 50, 42)], height=[9.0]),
        roads=write_layer(tmp_path / "r.gpkg", [shapely.LineString([(-30, 0), (70, 0)])], vehicles_24h=[9000]),
        barriers=write_layer(tmp_path / "w.gpkg", [shapely.LineString([(0, -6), (50, -6)])], height=[2.0]),
    )

    def cut(*ends):
        return cut_section(site, Study(), ORIGIN + ends, "day")

    section = cut((20, -10), (20, 50))  # through a joint of the road's pieces
    np.testing.assert_allclose([*section.lines, *section.barriers[:, :2]], [[10, 0.05], [4, 2]], atol=0.01)
    np.testing.assert_allclose(section.houses, [[40, 52, 9]], atol=0.01)
    assert not told(section.notices, "square")
    garden = barrier_case(section, BarrierSettings(highest_band_hz=125, absorption=0.8), Study())
    assert garden.preview.solids.bounds == pytest.approx((40, 0, 52, 9), abs=0.01)
    assert told(cut((0, -10), (40, 20)).notices, "not square")
    with pytest.raises(InputError, match="crosses no road"):
        cut((20, 5), (20, 25))
    with pytest.raises(InputError, match="touches a building"):
        barrier_case(section, BarrierSettings(at_m=45), Study())
    with pytest.raises(InputError, match="receiver is in a building"):
        barrier_case(section, BarrierSettings(receiver_m=45), Study())


def test_a_room_holds_what_its_window_lets_in():
    """Sabine's balance in 2-D: a mean square of π w / (a P + w) times the incident one, for an opening w wide."""
    plan = read_plan("plan", f"{ROOM}opening,,1,0,2.5,0\nsource,,1.75,-30,,\n".encode())
    keys = FlatSettings(outdoor_dba=60, absorption=0.2, open_share=0.5)
    table = flat_case(plan, keys, Study()).compute(no_progress).table
    angles = np.linspace(0, np.pi / 2, 500)
    beta = (1 - 0.8**0.5) / (1 + 0.8**0.5)
    diffuse = np.average(4 * beta * np.cos(angles) / (np.cos(angles) + beta) ** 2, weights=np.cos(angles))
    outdoors = 60 + level(usual_traffic() / a_weighted(usual_traffic()))[3:5]
    np.testing.assert_allclose(table["level_db"], outdoors + level(0.5 * np.pi * 1.5 / (diffuse * 12.5 + 1.5)), atol=2)
    assert table["limit_db"].tolist() == [45, 39]


def test_a_lined_screen_quietens_the_room_more_than_a_bare_one(monkeypatch):
    monkeypatch.setattr(_waves_indoors, "_FACADE_OCTAVES", (2,))
    lined, bare = (facade_case(FacadeSettings(lining=share), Study()).compute(no_progress).table for share in (0.8, 0))
    assert lined["without_db"].item() == bare["without_db"].item() < lined["outdoors_db"].item() - 10
    assert lined["loss_db"].item() > bare["loss_db"].item() + 5


def test_the_floor_by_the_annexs_door_gets_most(monkeypatch):
    monkeypatch.setattr(_waves_annex, "_OCTAVES", (1,))
    monkeypatch.setattr(_waves_annex, "_TONES", 2)
    outcome = annex_case(AnnexSettings(floors=2, house_length_m=10, width_m=4, depth_m=4), Study()).compute(no_progress)
    levels = outcome.table.set_index(["facade", "floor"])["level_db"]
    assert levels.idxmax() == ("Front", 1)
    assert levels["Front", 1] > levels["Right side", 1] > levels["Back", 1]
    assert outcome.headline.startswith("Floor 1 of the front")


def test_a_plan_reads_the_same_however_it_was_saved():
    clean, _ = plan_as_text("plan.csv", EXAMPLE.encode())
    russian = "My flat\r\n\r\n" + EXAMPLE.replace(",", ";").replace(".", ",").replace("wall", "Wall").replace(
        "x1", "X1 (m)"
    )
    pd.read_csv(io.StringIO(EXAMPLE)).to_excel(workbook := io.BytesIO(), index=False)
    for raw in (russian.encode("utf-16"), workbook.getvalue()):
        assert plan_as_text("plan", raw)[0] == clean
    assert list(lay_out(read_plan("plan", clean.encode()), 0.2).rooms) == ["Living room", "Kitchen", "Bedroom", "Hall"]


def test_a_room_with_no_door_is_named_and_gets_no_value():
    layout = lay_out(read_plan("plan", EXAMPLE.replace("opening,Door,5.6,4,6.4,4\n", "").encode()), 0.2)
    assert layout.closed == ["Kitchen"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROOM, "No opening leads outdoors"),
        (ROOM.replace("wall,,0,0,4,0\n", ""), "enclose no room"),
        (ROOM.replace("4.4", "4400"), "Lengths are metres"),
        (ROOM + "sofa,,1,1,2,2", "line 6: the kind 'sofa'"),
        (ROOM + "opening,,1,0,two,0", "line 6: x2 'two' is not a number"),
        (ROOM + "opening,,1,0,,", "needs its x2"),
        (ROOM + "opening,,1,0,2,0\nsource,,2,2,,", "must stand outdoors"),
        ("x,y\n1,2", "no header row"),
    ],
)
def test_a_bad_plan_is_refused_with_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        lay_out(read_plan("plan", text.encode()), 0.2)
