"""A study's sources, and its jumps in concentration, placed in the layers."""

from engine.air import PlumeRise, Stack
from engine.air.layered import (
    Inversion,
    Layer,
    PlaneSource,
    flat_source,
    rise_in_layers,
    rise_under_inversion,
    stack_sources,
)
from engine.common import Notice
from engine.common.figures import percent
from engine.errors import InputError
from engine.site import Site
from engine.stages.air import UG_PER_G, EmissionSource
from engine.study import CycleSettings, setting_place
from engine.weather import BoundaryLayer


def inversion_of(settings: CycleSettings) -> Inversion | None:
    return Inversion(**settings.inversion.model_dump()) if settings.inversion else None


def typed_layers(settings: CycleSettings, **defaults: float) -> tuple[Layer, ...]:
    """`defaults` stand in for the keys that a layer leaves out."""
    return tuple(Layer(**defaults | layer.model_dump(exclude_none=True)) for layer in settings.layers)


def plane_sources(
    source: EmissionSource, settings: CycleSettings, air: BoundaryLayer, notices: list[Notice]
) -> list[PlaneSource]:
    """For a rate of 1. Raises InputError."""
    emitter = source.emitter
    if not isinstance(emitter, Stack):
        flat = flat_source(emitter)
        _check_under_top(settings, source.name, flat.height_m)
        return [flat]
    _check_under_top(settings, source.name, emitter.height_m)
    if settings.layers:
        rise = rise_in_layers(emitter, air, typed_layers(settings))
    else:
        rise = rise_under_inversion(emitter, air, inversion_of(settings))
    if abs(rise.height_m - emitter.height_m) >= 0.5:
        notices.append(_rise_notice(source.name, rise))
    return stack_sources(emitter, rise)


def jump_sources(site: Site, settings: CycleSettings, notices: list[Notice]) -> list[PlaneSource]:
    """Raises InputError."""
    areas = site.sources[site.sources["outline"].notna()]
    found = []
    for name, jump_ug_m3 in settings.jumps_ug_m3.items():
        if name not in set(areas["name"]):
            raise InputError(f"{setting_place('cycles.jumps_ug_m3')}: there is no area source '{name}'.")
        for _, area in areas[areas["name"] == name].iterrows():
            _check_under_top(settings, name, area["height_m"])
            found.append(PlaneSource.of(area["outline"], jump_ug_m3 / UG_PER_G, area["height_m"], jump=True))
            if area["height_m"]:
                notices.append(
                    Notice.warning("the jump at '{name}' takes from the air below it what it adds above.", name=name)
                )
    return found


def _rise_notice(name: str, rise: PlumeRise) -> Notice:
    if rise.penetration < 0.005:
        return Notice.info("The plume of '{name}' levels off at {height_m:.0f} m.", name=name, height_m=rise.height_m)
    return Notice.info(
        "The plume of '{name}' levels off at {height_m:.0f} m, and {share} of it penetrates the inversion.",
        name=name,
        height_m=rise.height_m,
        share=percent(rise.penetration),
    )


def _check_under_top(settings: CycleSettings, name: str, height_m: float) -> None:
    if settings.layers and height_m > settings.layers[-1].top_m:
        raise InputError(f"The source '{name}' is at {height_m:g} m, above the top layer. Raise the top of that layer.")
