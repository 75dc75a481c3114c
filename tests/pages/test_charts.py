"""The charts, from made-up tables."""

import json
from types import SimpleNamespace

import altair as alt
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from rasterio.transform import Affine
from streamlit.testing.v1 import AppTest

from engine.air.layered import Layer, Medium, Schedule
from engine.export import scale_of
from engine.field import Field, Limit
from engine.noise.long_range import REGIMES
from engine.stages.cycles import DAY_S
from engine.stages.waves import Drawing
from engine.weather import Rose
from pages.parts.charts import charts, cycles_charts, long_range_charts, noise_charts, waves_charts

# Each means something to Altair's shorthand, to Vega's field paths or expressions, or to HTML.
AWKWARD_NAMES = ["School No. 5 [east]:Q", "count()", "' + datum.value + '", '<b>"Дом"</b> \\ 1']
BARRIERS = pd.DataFrame({"distance": [30.0], "ground": [100.0], "top": [104.0]})


def layers_of(chart):
    """Each layer's mark, encoding and rows, from a specification that Altair has checked against the schema."""
    with alt.data_transformers.disable_max_rows():
        spec = chart.to_dict(validate=True)
    layers = []
    for layer in spec.get("layer", [spec]):
        rows = pd.DataFrame(spec["datasets"][layer.get("data", spec.get("data"))["name"]])
        encoding = spec.get("encoding", {}) | layer.get("encoding", {})
        channels = [*encoding.get("tooltip", []), *(value for key, value in encoding.items() if key != "tooltip")]
        if len(rows):  # the schema cannot tell that a field is missing, and Vega would draw nothing
            assert {channel["field"] for channel in channels if "field" in channel} <= set(rows)
        layers.append(SimpleNamespace(mark=layer["mark"]["type"], encoding=encoding, rows=rows))
    return layers


def marks_of(layers):
    return [layer.mark for layer in layers]


def titles_of(layer):
    return layer.encoding["x"]["title"], layer.encoding["y"]["title"]


def limit_of(value, checked=True):
    return Limit(value=value, norm="", kind="limit", source="", checked=checked)


def field_of(unit, limit):
    place = {"transform": Affine.identity(), "crs": "", "height_m": 2}
    return Field(name="", label="", unit=unit, values=np.array([[float(limit)]]), limit=limit_of(limit), **place)


def boxes_of(columns=8, rows=8, **values):
    """The lowest row is ground, and the first column a building."""
    column, row = np.indices((columns, rows)).reshape(2, -1)
    solid = np.select([row == 0, column == 0], ["ground", "building"], "")
    edges = {"start": 5.0 * column, "end": 5.0 * column + 5, "bottom": 100.0 + row, "top": 101.0 + row}
    in_air = {name: np.where(solid == "", value, np.nan) for name, value in values.items()}
    return pd.DataFrame({"column": column, "row": row, **edges, "height": row - 0.5, "solid": solid, **in_air})


def plan_of(name="Works", held=True):
    factors = np.array([0.5, 1.5])
    schedule = Schedule.through(DAY_S, factors)
    timing = SimpleNamespace(schedule=schedule, times_s=np.array([0, DAY_S / 2]), factors=factors, held=held)
    medium = Medium((Layer(50, 0, 0, 5, 0.5), Layer(200, -3, 0, 10, 4), Layer(800, 3, 4, 10, 20)))
    batches = [SimpleNamespace(sources=[SimpleNamespace(height_m=35.0)])]
    return SimpleNamespace(timings={name: timing}, period_s=DAY_S, medium=medium, batches=batches)


def curves_of(peaks):
    rows = [(name, time, peak * time / DAY_S) for name, peak in peaks.items() for time in (0, DAY_S)]
    return pd.DataFrame(rows, columns=["receptor", "time_s", "ug_m3"]).assign(minute=lambda table: table["time_s"] / 60)


def drawing_of(label="Kitchen"):
    sources = [(5, 1), (-30, 1)]
    return Drawing((0, 0, 40, 10), ("x (m)", "y (m)"), shapely.box(30, 0, 35, 8), (), sources, [(20, 5, label)])


def test_a_wind_section_has_speeds_in_the_air_and_arrows_along_the_flow():
    layers = layers_of(charts.section_chart(boxes_of(along=3, up=0, speed=3)))
    assert marks_of(layers) == ["rect", "rect", "rect", "point"]
    assert [len(layer.rows) for layer in layers] == [49, 8, 7, 4]
    assert titles_of(layers[0]) == ("Distance along the wind (m)", "Altitude (m)")
    assert layers[0].encoding["color"]["field"] == "speed"
    assert set(layers[-1].rows["angle_deg"]) == {90}


@pytest.mark.parametrize(("value", "label"), [(np.nan, "up to 10"), (200, "150 to 200"), (200.1, "200 to 300")])
def test_a_plume_section_has_the_classes_of_the_map(value, label):
    layers = layers_of(charts.plume_section_chart(boxes_of(value=value), field_of("µg/m³", 200)))
    assert marks_of(layers) == ["rect"] * 3
    assert set(layers[0].rows["label"]) == {label}
    assert label in layers[0].encoding["color"]["scale"]["domain"]


@pytest.mark.parametrize("mark", ["line", "area"])
def test_a_time_series_names_its_quantity(mark):
    layers = layers_of(charts.over_time_chart(curves_of({"A": 7}), "receptor", "ug_m3", "µg/m³", mark))
    assert marks_of(layers) == [mark]
    assert titles_of(layers[0]) == ("Time from the start (min)", "Concentration (µg/m³)")
    assert layers[0].rows["value"].tolist() == [0, 7]


def test_the_petals_of_a_rose_add_up_to_the_hours_with_wind():
    petals, compass = layers_of(charts.rose_chart(Rose.from_shares([1, 3, 0, 4], 4, calm_share=0.2)))
    assert marks_of([petals, compass]) == ["arc", "text"]
    np.testing.assert_allclose(petals.rows.groupby("from_deg")["share_pct"].sum(), [10, 30, 0, 40])
    assert compass.rows.set_index("point").loc["E", "start_rad"] == pytest.approx(np.pi / 2)


def test_a_schedule_is_shaded_to_the_end_of_the_period_if_it_is_held_and_else_is_points():
    steps, fit = layers_of(cycles_charts.schedules_chart(plan_of(held=True)))
    assert marks_of([steps, fit]) == ["area", "line"]
    assert steps.rows[["time", "value"]].to_numpy().tolist() == [[0, 0.5], [12, 1.5], [24, 1.5]]
    assert titles_of(fit) == ("Hour of the day", "Emission multiplier")
    assert marks_of(layers_of(cycles_charts.schedules_chart(plan_of(held=False)))) == ["line", "point"]


def test_a_layer_has_an_arrow_unless_it_is_calm():
    slabs, plumes, arrows = layers_of(cycles_charts.layers_chart(plan_of()))
    assert marks_of([slabs, plumes, arrows]) == ["rect", "rule", "point"]
    assert slabs.rows["bottom_m"].tolist() == [0, 50, 200]
    assert slabs.encoding["color"]["field"] == "kz_m2_s"
    assert plumes.rows["height_m"].tolist() == [35]
    np.testing.assert_allclose(arrows.rows[["speed_m_s", "towards_deg"]], [[3, 270], [5, 36.87]], atol=0.01)


@pytest.mark.parametrize(("limit", "marks"), [(20, ["line", "rule", "text"]), (30, ["line"])])
def test_the_ten_highest_receptors_are_drawn_and_the_limit_if_they_come_near_it(limit, marks):
    table = curves_of({f"R{peak}": peak for peak in range(1, 13)})
    layers = layers_of(cycles_charts.curves_chart(table, field_of("µg/m³", limit)))
    assert marks_of(layers) == marks
    assert set(layers[0].rows["name"]) == {f"R{peak}" for peak in range(3, 13)}


@pytest.mark.parametrize("arrives", [True, False])
def test_rays_that_reach_the_receiver_are_drawn_apart(arrives):
    table = pd.DataFrame({"range_m": [0, 900] * 2, "height_m": [10, 80, 10, 2], "ray": [0, 0, 1, 1]})
    table["arrives"] = [False, False, arrives, arrives]
    fan, eigenrays, ends = layers_of(long_range_charts.rays_chart(table, 100, (10, 900, 2)))
    assert marks_of([fan, eigenrays, ends]) == ["line", "line", "circle"]
    assert (len(fan.rows), len(eigenrays.rows)) == ((2, 2) if arrives else (4, 0))
    assert fan.encoding["detail"]["field"] == "ray"
    assert ends.rows.to_numpy().tolist() == [[0, 10], [900, 2]]


def test_a_profile_is_joined_in_the_order_of_height():
    table = pd.DataFrame({"height_m": [2, 50], "from_deg": [280, 260]})
    (line,) = layers_of(long_range_charts.profile_chart(table, "from_deg"))
    assert (line.mark, line.encoding["order"]["field"]) == ("line", "height_m")
    assert line.encoding["x"]["scale"]["domain"] == [0, 360]


def test_the_spectrum_is_drawn_beside_the_free_field_and_the_masking():
    table = pd.DataFrame({"hz": [100, 125], "level": [50, 40], "free": [45, 47], "background": 20})
    (lines,) = layers_of(long_range_charts.spectrum_chart(table))
    assert (lines.mark, lines.encoding["x"]["scale"]["type"]) == ("line", "log")
    levels = lines.rows.groupby("curve")["level_db"].agg(list).to_dict()
    assert levels == {"At the receiver": [50, 40], "Free field": [45, 47], "Masking threshold": [20, 20]}


def test_level_against_distance_has_a_zone_for_each_run_of_a_regime_and_marks_an_unchecked_limit():
    regimes = ["neutral", "neutral", "shadow", "neutral"]
    table = pd.DataFrame({"range_m": [100, 200, 400, 800], "regime": regimes, "weather": 60, "still": 55, "free": 65})
    layers = layers_of(long_range_charts.along_chart(table, 400, "night", limit_of(45, checked=False)))
    assert marks_of(layers) == ["rect", "line", "rule", "rule", "text"]
    assert layers[0].rows["range_m"].tolist() == [100, 400, 800]
    assert layers[-1].rows["label"].tolist() == ["night limit (verify before use)"]
    assert marks_of(layers_of(long_range_charts.along_chart(table, 400, "night", None))) == ["rect", "line", "rule"]


def test_a_long_pulse_is_thinned_but_keeps_its_ends():
    table = pd.DataFrame({"time_s": np.linspace(3, 4, 6000), "received": 50.0, "sent": 60.0})
    (lines,) = layers_of(long_range_charts.pulse_chart(table))
    assert lines.mark == "line"
    assert len(lines.rows) < 1300
    assert lines.rows["time_s"].agg(["min", "max"]).tolist() == [3, 4]


def test_a_polar_diagram_has_a_colour_for_every_regime_and_a_wedge_as_long_as_its_ring():
    chart = long_range_charts.diagram_chart(np.array([0, 120, 240]), np.array([60.0, 50, 44]), np.array(REGIMES))
    wedges, rings, *_ = layers = layers_of(chart)
    assert marks_of(layers) == ["arc", "arc", "text", "text"]
    assert wedges.rows["regime"].tolist() == wedges.encoding["color"]["scale"]["domain"] == list(REGIMES)
    assert wedges.rows["radius_px"][1] == rings.rows.set_index("label").loc["50 dBA", "radius_px"]


def test_a_noise_spectrum_keeps_every_octave_and_lists_only_the_series_that_it_draws():
    table = pd.DataFrame({"hz": [31.5, 63, 125], "all": [60, 50, -3], "steady": np.nan, "limit": [80, 70, 60]})
    layers = layers_of(noise_charts.spectrum_chart(table))
    assert marks_of(layers) == ["bar", "point", "line"]
    assert [len(layer.rows) for layer in layers] == [2, 0, 3]
    assert layers[0].encoding["x"]["scale"]["domain"] == ["31.5", "63", "125"]
    assert layers[0].encoding["color"]["scale"]["domain"] == ["All sources", "Limit on steady sources"]


def test_a_path_is_unfolded_at_its_reflection():
    profile = pd.DataFrame({"distance": [0, 70], "ground": 100.0, "roof": 100.0})
    ray = np.array([[0, 101.0], [70, 108]])
    layers = layers_of(noise_charts.path_chart(profile, BARRIERS, (ray, ray), np.array([[0, 0], [30, 40], [30, 60]])))
    assert marks_of(layers) == ["area", "area", "rule", "line", "circle", "text", "text"]
    assert layers[4].rows.to_numpy().tolist() == [[0, 101, "source"], [50, 106, "reflection"], [70, 108, "receiver"]]


def test_a_noise_section_leaves_out_the_air_that_has_no_level():
    boxes = boxes_of(dba=57)
    boxes.loc[boxes["row"] == 7, "dba"] = np.nan
    layers = layers_of(noise_charts.section_chart(boxes, BARRIERS, scale_of(field_of("dBA", 55)), 104))
    assert marks_of(layers) == ["rect", "rule", "point"]
    assert layers[0].rows["label"].value_counts().to_dict() == {"55 to 60": 42, "ground": 8, "building": 7}
    assert layers[2].rows.to_numpy().tolist() == [[20, 104]]


def test_a_wave_picture_is_to_scale_and_has_the_sources_that_are_in_view():
    drawing = drawing_of()
    shown = drawing.showing(np.full(len(drawing.air), 62.0))
    chart = waves_charts.picture_chart(drawing, shown, scale_of(field_of("dB", 55)), "dB")
    layers = layers_of(chart)
    assert marks_of(layers) == ["image", "circle", "text", "text", "square"]
    assert chart.width == 4 * chart.height
    assert layers[1].rows.to_numpy().tolist() == [[5, 1]]
    assert set(layers[-1].rows["level_db"]) == {62}


def test_the_wave_spectra_leave_out_the_row_of_totals():
    table = pd.DataFrame({"band_hz": ["63", "125", "dBA"], "method": ["waves", "paths", "both"]})
    bars, dashes = layers_of(waves_charts.spectrum_chart(table.assign(level_db=50, paths_alone_db=48)))
    assert marks_of([bars, dashes]) == ["bar", "tick"]
    assert bars.rows["method"].tolist() == bars.encoding["color"]["scale"]["domain"]
    assert dashes.encoding["y"]["field"] == "paths_alone_db"
    lines, points = layers_of(waves_charts.losses_chart(table.assign(**{"T-top loss_db": [4, 7, 9]}), ("T-top",)))
    assert marks_of([lines, points]) == ["line", "point"]
    assert points.rows[["name", "loss_db"]].to_numpy().tolist() == [["T-top", 4], ["T-top", 7]]
    assert points.encoding["shape"]["field"] == "method"


@pytest.mark.parametrize(
    "chart_with",
    [
        lambda name: charts.over_time_chart(curves_of({name: 1}), "receptor", "ug_m3", "µg/m³", "line"),
        lambda name: cycles_charts.curves_chart(curves_of({name: 1}), field_of("µg/m³", 200)),
        lambda name: cycles_charts.schedules_chart(plan_of(name)),
        lambda name: waves_charts.picture_chart(drawing_of(name), None, None, "dB"),
    ],
    ids=["release", "cycle", "schedule", "room"],
)
def test_an_awkward_name_is_a_value_in_the_table_and_changes_nothing_else(chart_with):
    plain = layers_of(chart_with("Plain"))
    for name in AWKWARD_NAMES:
        layers = layers_of(chart_with(name))
        assert [layer.encoding for layer in layers] == [layer.encoding for layer in plain]
        last = layers[-1]
        channel = last.encoding.get("color") or last.encoding["text"]
        assert channel["type"] == "nominal"
        assert set(last.rows[channel["field"]]) == {name}


def test_a_section_of_more_than_5000_boxes_reaches_the_page_whole_and_follows_its_table():
    def page():
        import streamlit as st

        from pages.parts.charts import noise_charts

        noise_charts.section(*st.session_state["arguments"])

    app = AppTest.from_function(page, default_timeout=60)
    for dba in (50, 50, 60):  # drawn, replayed, and drawn anew
        app.session_state["arguments"] = (boxes_of(150, 45, dba=dba), BARRIERS, scale_of(field_of("dBA", 55)), 104)
        (chart,) = app.run().get("vega_lite_chart")
        name = json.loads(chart.proto.spec)["layer"][0]["data"]["name"]
        (sent,) = (dataset.data.data for dataset in chart.proto.datasets if dataset.name == name)
        cells = pa.ipc.open_stream(sent).read_pandas()
        assert (len(cells), cells["level_db"].max()) == (150 * 45, dba)
