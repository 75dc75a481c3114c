"""The verdict, the zone, remedies and the output files, on a street of houses by a road and a kiln."""

import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from engine.assess import barrier_height, emission_cut, stack_height
from engine.assess._zone import envelope, widths_m
from engine.errors import InputError
from engine.pipeline._pipeline import site_of
from engine.run import run_study
from engine.stages.air import matrices_by_field
from engine.study import Study
from engine.tasks import Store, storing
from tests.sites import CRS, ORIGIN, lonlat, write_layer

NAMES = ["<script>alert(1)</script>", "=1+1", "@@=x", "../x"]
HOUSES = [shapely.box(60 + 45 * n, 60, 85 + 45 * n, 75) for n in range(4)]
LINE = [lonlat(-50, 26), lonlat(350, 26)]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    uses = {"use": ["housing", "housing", "hospital", "other"], "residents": [40, np.nan, 0, np.nan]}
    kiln = {"name": [NAMES[1]], "height_m": [8], "so2_g_s": [2], "sound_power_dba": [88]}
    site = {
        "buildings": write_layer(folder / "houses.gpkg", HOUSES, name=NAMES, height=[6, 9, 6, 6], **uses),
        "roads": write_layer(folder / "roads.gpkg", [shapely.LineString([(0, 20), (300, 20)])], vehicles_24h=[2500]),
        "sources": write_layer(folder / "kiln.gpkg", [shapely.Point(30, 70)], **kiln),
        "receptors": write_layer(folder / "points.gpkg", [shapely.Point(50, 90)], name=NAMES[:1]),
        "bounds": [*(ORIGIN - [50, 50]), *(ORIGIN + np.array([300, 200]))],
    }
    zone = {"plant_class": "V", "plot": [lonlat(*corner) for corner in ((20, 60), (40, 60), (40, 80), (20, 80))]}
    return {
        "site": site | {"crs": CRS, "cell_m": 10},
        "weather": {"wind_speed_m_s": 2},
        "wind": {"model": "potential"},
        "air": {"worst_case": False},
        "noise": {"reflections": 0},
        "zone": zone,
    }


@pytest.fixture(scope="module")
def results(keys):
    return run_study(Study.from_dict(keys))


@pytest.fixture(scope="module")
def out(results, tmp_path_factory):
    results.write(folder := tmp_path_factory.mktemp("out"))
    return folder


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.rows, self.in_cell = set(), [], [], False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.rows += [[]] * (tag == "tr")
        if tag in ("td", "th"):
            self.in_cell = True
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.in_cell:
            self.rows[-1][-1] += data

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)


def test_areas_and_counts_in_every_file_equal_those_worked_out_from_the_maps(out):
    summary, report = json.loads((out / "summary.json").read_text("utf-8")), Report(out / "report.html")
    layers = {name: gpd.read_file(out / "results.gpkg", layer=name) for name in ("exceedance", "facades", "buildings")}
    outlines, facades = layers["exceedance"].set_index("field"), layers["facades"]
    homes = layers["buildings"].set_index("building")
    assert homes["residents"].tolist() == pytest.approx([40, 375 * 3 * 0.8 / 28, 0, 0])
    anywhere = False
    for name, entry in summary["fields"].items():
        with rasterio.open(out / f"{name}.tif") as raster:
            above = raster.read(1, masked=True).filled(np.nan) > float(raster.tags().get("limit", "inf"))
        assert entry.get("area_above_limit_m2", 0) == 100 * above.sum()
        assert (outlines.area[name] if name in outlines.index else 0) == pytest.approx(100 * above.sum())
        if name == "assessment":
            np.testing.assert_array_equal(above, anywhere)
        elif "limit" in entry:
            anywhere |= above
            assert float(report.row(entry["label"])[4]) == above.sum() / 100
    assert summary["assessment"]["area_above_limit_m2"] == 100 * anywhere.sum() > 0

    for name, limits in (
        ("noise_night", {"housing": 45, "hospital": 35}),
        ("air_so2", {"housing": 500, "hospital": 400}),
    ):
        over = facades[name] > facades["building"].map(homes["use"].map(limits))
        share = over.groupby([facades["building"], facades["floor"]]).any().groupby("building").mean()
        counts = {"buildings": (share > 0).sum(), "residents": round((share * homes["residents"]).sum())}
        assert summary["assessment"]["fields"][name] == counts
        assert report.row(summary["fields"][name]["label"])[5:7] == [str(number) for number in counts.values()]
        assert counts["residents"] > 0
    total = summary["assessment"]["residents_above_limit"]
    assert round(homes["residents_above_limit"].sum()) == total == int(report.row("Residents above a limit")[1])
    assert homes["fields_above_limit"][4] == ""  # a workshop is not protected


def test_names_stay_text_and_the_report_needs_no_other_file(out):
    report = Report(out / "report.html")
    assert "script" not in report.tags
    assert report.links and all(link.startswith("data:image/png") for link in report.links)
    assert report.row(NAMES[0]) and report.row(NAMES[1])  # the receptor, and the source
    assert "not a certified permit calculation" in (out / "report.html").read_text("utf-8")
    cells = {cell for path in out.glob("*.csv") for cell in pd.read_csv(path, dtype=object).stack().dropna()}
    assert {"'=1+1", "'@@=x", "../x"} <= cells
    assert not [cell for cell in cells if re.match(r"[=@+]", cell)]
    assert gpd.read_file(out / "results.gpkg", layer="buildings")["name"].tolist() == NAMES


def test_each_map_has_a_style_whose_classes_change_at_the_limit(out):
    assert {path.stem for path in out.glob("*.qml")} == {path.stem for path in out.glob("*.tif")}
    items = ElementTree.parse(out / "noise_night.qml").findall(".//colorrampshader/item")
    assert ["above" in item.get("label") for item in items] == [float(item.get("value")) > 45 for item in items]


def test_the_verdict_names_the_sources_and_what_was_not_assessed(results):
    judged = results._assessment
    checks = {check.name: check for check in judged.checks}
    assert checks["air_so2"].sources == ((NAMES[1], pytest.approx(1)),)
    assert {name for name, _ in checks["noise_night"].sources} == {"Road 1", NAMES[1]}
    assert judged.headline().startswith("Noise and air pollution are above the norms for homes")
    assert any("worst weather" in gap for gap in judged.gaps)


def test_annoyance_counts_the_roads_alone(keys, results):
    quiet = {"changes": [{"kind": "source", "action": "remove", "name": NAMES[1]}], "zone": None}
    alone = run_study(Study.from_dict(keys | quiet), ["noise"])
    lden = alone._facades.groupby(["building", "floor"])["noise_lden"].max()
    share = ((78.927 - 3.1162 * lden + 0.0342 * lden**2) / 100).groupby("building").mean()
    expected = (share * alone._assessment.homes["residents"]).sum()
    assert results._assessment.effects["road", "highly_annoyed"] == pytest.approx(expected, abs=0.7)


def test_the_zone_holds_all_that_the_plant_alone_breaks_and_not_the_road(keys, results):
    zone, no_road = results._zone, {"changes": [{"kind": "road", "action": "remove", "name": "Road 1"}]}
    alone = run_study(Study.from_dict(keys | no_road), ["noise"]).fields["noise_night"]
    centres = results._site.area.cell_centres()
    assert alone.above_limit.any()
    for field in (alone, results.fields["air_so2"]):
        assert shapely.contains_xy(zone.outlines["calculated"], *centres[field.above_limit].T).all()
    assert not zone.outlines["calculated"].contains(shapely.Point(ORIGIN + np.array([250, 20])))
    widths = zone.widths.set_index("direction")
    assert widths["class_m"].to_numpy() == pytest.approx(50, abs=1)
    assert widths["calculated_m"]["E"] > widths["calculated_m"]["W"]  # downwind
    assert zone.homes.set_index("name")["in_class_zone"][NAMES[0]]


def homes_above(keys, changes, name):
    results = run_study(Study.from_dict(keys | {"changes": list(changes)}), [name.split("_")[0]])
    return next(c.buildings + len(c.receptors) for c in results._assessment.checks if c.name == name)


def nudged(change, key, step):
    return change | {"values": {key: change["values"][key] + step}}


def test_the_cut_meets_the_limit_and_a_smaller_one_does_not(keys, results):
    remedy = emission_cut(results._site, results.study, [matrices_by_field(results)["air_so2"]], NAMES[1], "so2", False)
    assert homes_above(keys, remedy.changes, "air_so2") == 0
    assert homes_above(keys, [nudged(remedy.changes[0], "emission_factor", 0.011)], "air_so2") > 0
    dirty = Study.from_dict(keys | {"air": {"background_ug_m3": {"so2": 600}}})
    hopeless = emission_cut(results._site, dirty, [matrices_by_field(results)["air_so2"]], NAMES[1], "so2", False)
    assert hopeless.sentence.startswith("No change to") and not hopeless.changes


def test_the_stack_height_meets_the_limit_and_a_lower_one_does_not(keys, results, tmp_path):
    with storing(Store(tmp_path)):
        remedy = stack_height(results._site, results.study, ["air"], 0, "so2", False, lambda share: None)
    assert homes_above(keys, remedy.changes, "air_so2") == 0
    assert homes_above(keys, [nudged(remedy.changes[0], "height_m", -1)], "air_so2") > 0


def test_the_barrier_protects_the_chosen_facades_and_a_lower_one_does_not(keys):
    quiet = [{"kind": "source", "action": "remove", "name": NAMES[1]}]
    study, barrier = Study.from_dict(keys | {"changes": quiet, "zone": None}), {"kind": "barrier", "points": LINE}
    site = site_of(study)

    def loudest(changes):
        facades = run_study(Study.from_dict(keys | {"changes": quiet + changes, "zone": None}), ["noise"])._facades
        return facades.query("building == 1")["noise_night"].max()

    remedy = barrier_height(site, study, barrier, [1])
    assert loudest(list(remedy.changes)) <= 45 < loudest([nudged(remedy.changes[0], "height_m", -0.5)])
    short = barrier_height(site, study, barrier | {"points": [lonlat(110, 26), lonlat(112, 26)]}, [1])
    assert short.sentence.startswith("No barrier on this line") and not short.changes


def test_a_zone_of_an_unknown_plant_is_refused_before_the_run(keys):
    with pytest.raises(InputError, match="no source group 'Mill'"):
        run_study(Study.from_dict(keys | {"zone": {"groups": "Mill"}}))


def test_a_narrow_plume_from_the_end_of_a_long_plot_has_its_full_width():
    plot = shapely.box(0, 0, 400, 20)
    widths = widths_m(plot, envelope(plot, shapely.box(495, 115, 500, 120)), 0)
    assert widths["NE"] == round(100 * 2**0.5) == widths.max()
