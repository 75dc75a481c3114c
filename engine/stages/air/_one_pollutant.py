"""What the stages that follow a single pollutant share: its sources, its chemistry and its notices."""

from collections.abc import Iterable
from dataclasses import replace

from engine.common import Notice, join_names, pollutant_label
from engine.errors import InputError
from engine.site import Site
from engine.stages.air._sources import EmissionSource, emission_notices, emission_sources, source_groups
from engine.stages.air._totals import sum_notices
from engine.study import AirSettings, setting_place


def sources_of_pollutant(site: Site, air: AirSettings, pollutant: str) -> list[EmissionSource]:
    """Each with only the rates that make this pollutant, scaled as the study says. NOx makes NO₂."""
    substances = {pollutant, "nox"} if pollutant == "no2" else {pollutant}
    found = []
    for source in emission_sources(site, air):
        scale = air.scale.get(source.group, 1)
        if rates := {key: rate * scale for key, rate in source.rates.items() if key in substances}:
            found.append(replace(source, rates=rates))
    return found


def check_groups(key: str, groups: Iterable[str], sources: list[EmissionSource], pollutant: str) -> None:
    """Raises InputError if the setting `key` names a group that is not among these sources."""
    known = sorted({source.group for source in sources})
    if unknown := [group for group in groups if group not in known]:
        choice = f"Choose from {join_names(known, 20)}." if known else "No source does."
        raise InputError(
            f"{setting_place(key)}: no source group {join_names(unknown)} emits {pollutant_label(pollutant)}. {choice}"
        )


def unknown_pollutant(key: str, pollutant: str, known: Iterable[str]) -> InputError:
    """For a setting `key` that names a pollutant which no source emits."""
    choices = ", ".join(map(pollutant_label, known))
    return InputError(f"{setting_place(key)}: no source emits {pollutant_label(pollutant)}. Choose from {choices}.")


def chemistry_settings(air: AirSettings, pollutant: str) -> AirSettings:
    """Only what `add_no2` reads for this pollutant, so that no other key of [air] outdates its maps."""
    if pollutant != "no2":
        return AirSettings()
    background = {key: air.background_ug_m3[key] for key in ("no2", "nox") if key in air.background_ug_m3}
    return AirSettings(no2_method=air.no2_method, background_ug_m3=background)


def pollutant_notices(site: Site, air: AirSettings, substances: Iterable[str]) -> list[Notice]:
    """On the emissions, and on what is applied to the sum of these substances."""
    return [*emission_notices(site, air), *sum_notices(sorted(substances), set(source_groups(site, air)), air)]
