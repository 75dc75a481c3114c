"""The widget that draws any setting from its model."""

import copy

import pytest
from streamlit.testing.v1 import AppTest

from engine.project import Project
from engine.study import AirLayerSettings
from pages.parts.assessment import limits
from pages.parts.release import release_settings
from pages.parts.widgets.settings import setting, setting_of
from pages.parts.wind import climate


@pytest.fixture(scope="module")
def sample():
    return Project.sample()


@pytest.fixture
def project(sample):
    """With none of the sample's settings but those of its site."""
    with sample.change() as draft:
        draft.settings = {"site": draft.settings["site"]}
    return sample


def page(draw, arguments, options):
    from pages.parts.widgets.session import show_messages

    show_messages()
    draw(*arguments, **options)


def opened(draw, project, *arguments, **options):
    before = copy.deepcopy(project.choices)
    app = AppTest.from_function(page, args=(draw, (project, *arguments), options), default_timeout=60).run()
    assert not app.exception
    assert project.choices == before
    return app


def words(app):
    assert not app.exception
    return " ".join(element.proto.body for element in app.get("html"))


@pytest.mark.parametrize(
    ("path", "widget", "label", "shown", "typed"),
    [
        ("weather.wind_speed_m_s", "number_input", "Wind speed (m/s)", 3.0, 4.5),
        ("air.directions", "number_input", "Wind directions solved", 12, 16),
        ("noise.range_m", "number_input", "Range (m)", None, 300.0),
        ("noise.precision", "selectbox", "Precision", "usual", "fine"),
        ("noise.reflections", "selectbox", "Reflections", 1, 0),
        ("noise.road_tables", "selectbox", "Road emission tables", 2021, 2015),
        ("noise.road_gradients", "toggle", "Road gradients", True, False),
        ("release.duration_min", "number_input", "Follow for (min)", 20.0, 5.0),
        ("cycles.inversion.base_m", "number_input", "Base of the inversion (m)", 100.0, 250.0),
        ("long_range.source.name", "text_input", "Name", "Loud source", "Siren"),
    ],
)
def test_a_setting_shows_its_default_and_writes_only_what_is_typed(project, path, widget, label, shown, typed):
    app = opened(setting, project, path)
    (drawn,) = getattr(app, widget)
    assert (drawn.label, drawn.value, type(drawn.value)) == (label, shown, type(shown))
    assert drawn.help
    drawn.set_value(typed).run()
    assert getattr(app, widget)[0].value == typed
    written = project.study.model_dump(exclude_unset=True)[path.split(".")[0]]
    for key in path.split(".")[1:]:
        assert list(written) == [key]
        written = written[key]
    assert written == typed


@pytest.mark.parametrize(
    ("path", "widget", "value", "empty"),
    [
        ("noise.range_m", "number_input", 300, None),
        ("long_range.period", "selectbox", "day", ""),
        ("air.year", "selectbox", False, ""),
    ],
)
def test_an_optional_setting_goes_back_to_automatic(project, path, widget, value, empty):
    section, key = path.split(".")
    project.set(section, key, value)
    (drawn,) = getattr(opened(setting, project, path), widget)
    assert drawn.value == value
    drawn.set_value(empty).run()
    assert getattr(getattr(project.study, section), key) is None


def test_a_refused_value_springs_back(project):
    app = opened(setting, project, "long_range.source.height_m")
    app.number_input[0].set_value(9999.0).run()
    assert "“Height of the source (m)” must be at most 500" in words(app)
    assert app.number_input[0].value is None
    assert project.study.long_range is None


def test_a_nested_setting_keeps_the_rest_of_a_preset(project):
    project.set("long_range", "preset", "abramov_1994")
    opened(setting, project, "long_range.source.height_m").number_input[0].set_value(12.0).run()
    source = project.study.long_range.source
    assert (source.height_m, source.name, source.pulse_s) == (12, "Horn array", 0.5)


def test_the_page_can_give_the_options(project):
    app = opened(setting, project, "cycles.groups", options={"a": "First", "b": "Second"})
    assert app.multiselect[0].options == ["First", "Second"]
    app.multiselect[0].select("b").run()
    assert project.study.cycles.groups == ("b",)


def test_rows_of_a_list_each_report_their_own_change(project):
    changes = []

    def rows(project):
        for name, top_m in (("lower", 50), ("upper", 300)):
            setting_of(AirLayerSettings(top_m=top_m), "top_m", lambda new, name=name: changes.append((name, new)), name)

    app = opened(rows, project)
    assert [widget.value for widget in app.number_input] == [50, 300]
    app.number_input[1].set_value(400.0).run()
    assert changes == [("upper", 400)]


def test_a_release_of_what_nothing_emits_is_shown_and_not_changed(project):
    project.set("release", "pollutant", "nh3")
    project.set("release", "emissions", [{"groups": ["Old kiln"]}])
    app = opened(release_settings.emission, project, project.site)
    assert "No source emits NH₃" in words(app)
    assert "Old kiln" in words(app)
    app.selectbox[0].select("no2").run()
    assert words(app).count("warning") == 1
    assert "The site has no source" in words(app)
    assert (project.study.release.pollutant, project.study.release.emissions[0].groups) == ("no2", ("Old kiln",))


def test_a_typed_rose_takes_the_edit_that_comes_with_the_click(project):
    app = opened(climate.climate_source, project)
    app.number_input[0].set_value(7.0)
    app.button[0].click().run()
    assert not app.exception
    rose = project.study.weather.rose
    assert (rose.share_pct, rose.calm_pct) == ((12.5,) * 8, 7)


def test_an_own_limit_is_typed_over_one_for_all_places_and_deleted_again(project, monkeypatch):
    tables = []
    monkeypatch.setattr(limits, "edited_table", lambda name, table, titles, apply, fixed: tables.append((table, apply)))

    def after_typing(value):
        opened(limits.limits_table, project, project.site)
        table, apply = tables[-1]
        apply(table.assign(value=table["value"].mask(table["period"] == "night", value)))
        return [(row.period, row.value, row.place, row.source) for row in project.study.norms.own]

    assert after_typing(41) == [("night", 41, "housing", "")]
    project.set("norms", "own", [{"of": "noise", "period": "night", "value": 42, "source": "Decree"}])
    assert after_typing(40) == [("night", 42, None, "Decree"), ("night", 40, "housing", "Decree")]
    assert after_typing(float("nan")) == [("night", 42, None, "Decree")]
    assert after_typing(float("nan")) == []
