"""What was typed for a setting outlasts switching it off, another choice beside it, and a restart."""

import pytest
from streamlit.testing.v1 import AppTest

from engine.project import Project


def sidebar(project, part):
    from pages.parts.cycles import cycles_schedule, cycles_settings
    from pages.parts.long_range import long_range_settings
    from pages.parts.release import release_settings

    {
        "source": lambda: long_range_settings.source(project, project.site),
        "air": lambda: cycles_settings.air(project, None),
        "schedule": lambda: cycles_schedule.schedule(project),
        "release": lambda: release_settings.emission(project, project.site),
        "cycles": lambda: cycles_settings.sources(project, project.site),
    }[part]()


def choose(folder, part, label, value):
    """In a project that has just been opened."""
    project = Project(folder)
    app = AppTest.from_function(sidebar, args=(project, part), default_timeout=60).run()
    (widget,) = (widget for widget in (*app.toggle, *app.selectbox) if widget.label == label)
    assert not widget.set_value(value).run().exception
    return project.study


LOUD = {"lon": 15, "lat": 50, "height_m": 17, "spectrum_db": {"500": 111}}


@pytest.mark.parametrize(
    ("part", "section", "typed", "label", "away", "back"),
    [
        ("source", "long_range", {"source": LOUD}, "Add a loud source", False, True),
        ("air", "cycles", {"inversion": {"base_m": 77}}, "Add an inversion", False, True),
        ("air", "cycles", {"layers": [{"top_m": 77, "u_m_s": 2}]}, "Type the layers in", False, True),
        ("schedule", "cycles", {"profile": [1, 7], "period_s": 7200}, "Emission follows", "shift_work", "profile"),
        ("release", "release", {"pollutant": "no2", "emissions": [{"groups": ["Kiln"]}]}, "Pollutant", "so2", "no2"),
        ("cycles", "cycles", {"pollutant": "no2", "groups": ["Kiln"]}, "Pollutant", "so2", "no2"),
    ],
)
def test_away_and_back(tmp_path, part, section, typed, label, away, back):
    project = Project(tmp_path)
    project.add_files({"s.csv": b"name,lon,lat,height_m,no2_g_s,so2_g_s\nKiln,15,50,20,1,\nOven,15,50.001,20,1,1"})
    with project.change() as draft:
        draft.settings[section] = typed
    expected = getattr(project.study, section)
    assert getattr(choose(tmp_path, part, label, away), section) != expected
    assert getattr(choose(tmp_path, part, label, back), section) == expected
