"""Widgets for the section [noise]."""

from engine.project import Project
from pages.parts.widgets.settings import setting


def propagation(project: Project) -> None:
    setting(project, "noise.ground_g")
    setting(project, "noise.reflections")


def windows(project: Project) -> None:
    setting(project, "noise.window_open_db")
    setting(project, "noise.window_closed_db")


def expert(project: Project) -> None:
    setting(project, "noise.favourable_share", automatic="" if project.weather.has_rose else "0.5")
    setting(project, "noise.range_m")
    setting(project, "noise.precision")
    setting(project, "noise.around")
    setting(project, "noise.wall_absorption")
    setting(project, "noise.road_tables")
    setting(project, "noise.road_gradients")
    setting(project, "noise.road_temperature_c")
    setting(project, "noise.studded_share")
    setting(project, "weather.temperature_c")
    setting(project, "weather.humidity_pct")
