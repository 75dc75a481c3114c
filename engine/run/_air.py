"""The air stage: concentrations from every stack and road in one wind."""

from collections import defaultdict

import numpy as np
import pandas as pd
import shapely

from engine._pollutants import pollutant_label
from engine._text import CHECK, some
from engine._types import Array, Progress, part_of
from engine.air._diffusivity import Diffusivity
from engine.air._placement import RoadCells, stack_cells
from engine.air._rise import Release, plume_release
from engine.air._road_emission import NO2_SHARE, ROAD_POLLUTANTS, road_emission
from engine.air._transport import Transport
from engine.assess._norms import NORMS, air_limit, air_periods
from engine.errors import InputError
from engine.mesh._probe import Probe
from engine.run._atmosphere import STREET_LEVEL_M, Atmosphere, note_unresolved, reaches_targets
from engine.run._stage import Findings, Targets
from engine.site._site import Site
from engine.site._sources import emissions
from engine.study import Study
from engine.weather._boundary_layer import BoundaryLayer

MAX_STACKS = 200  # each takes a solve of its own
_UG_PER_G = 1e6


def mapped_pollutants(site: Site) -> set[str]:
    emitted = {*emissions(site.sources), *(ROAD_POLLUTANTS if site.roads.flow_per_h[:, 0].any() else ())}
    return emitted | {"no2"} if "nox" in emitted else emitted


def check_air(site: Site) -> None:
    stacks = int(emissions(site.sources).any(axis=1).sum())
    if stacks > MAX_STACKS:
        raise InputError(f"There are {stacks} stacks; the limit is {MAX_STACKS}. Merge neighbours of like height.")


def map_air(site: Site, study: Study, atmosphere: Atmosphere, progress: Progress) -> Findings:
    findings, targets, flow = atmosphere.new_findings(), Targets(site, STREET_LEVEL_M), atmosphere.flow
    averaging_min = study.air.averaging_min or NORMS["air"][study.norms.air]["averaging_min"]
    diffusivity, probe = Diffusivity(flow.grid, atmosphere.layer, averaging_min), Probe(flow.grid, targets.points)
    note_unresolved(probe, findings)
    rates, positions = emissions(site.sources), shapely.get_coordinates(site.sources.geometry)
    stacks = np.flatnonzero(rates.any(axis=1) & reaches_targets(site, flow.grid.frame, positions))
    from_roads = ROAD_POLLUTANTS if site.roads.flow_per_h[:, 0].any() else ()
    solves = len(stacks) + len(from_roads)
    steps = (part_of(progress, done / solves, (done + 1) / solves) for done in range(solves))

    def concentration(transport: Transport, emission: Array, subject: str) -> Array:
        plume = transport.solve(emission, progress=next(steps))
        findings.check(plume.convergence, subject)
        return _UG_PER_G * probe.read(plume.concentration)

    totals: dict[str, Array] = defaultdict(lambda: np.zeros(len(targets.points)))
    totals.update({pollutant: totals[pollutant] for pollutant in rates})
    for index in stacks:
        # Diffusivity grows with a plume's own age, so each stack is solved alone, once for all its pollutants.
        stack, (east, north) = site.sources.iloc[index], positions[index]
        release = _release(stack, atmosphere.layer, findings.notices)
        per_g_s = concentration(
            Transport(flow, *diffusivity.for_stack(east, north, release.height_m)),
            stack_cells(flow.grid, east, north, release),
            f"the plume of '{stack['name']}'",
        )
        for pollutant, rate in rates.iloc[index].items():
            totals[pollutant] += rate * per_g_s
    if from_roads:
        transport, cells = Transport(flow, *diffusivity.for_roads()), RoadCells(flow.grid, site.roads.open_lines)
        for pollutant in from_roads:
            rate = road_emission(pollutant, site.roads.flow_per_h[:, 0], site.roads.speed_kmh[:, 0])
            totals[pollutant] += concentration(transport, cells.emission(rate), f"road {pollutant_label(pollutant)}")
        findings.notices.append(
            "Roads emit NOx and particles for an average daytime hour, as the UK fleet of 2013 did."
        )
    if "nox" in totals:
        totals["no2"] += NO2_SHARE * totals["nox"]
        findings.notices.append(f"{NO2_SHARE:.0%} of the emitted NOx is counted as NO₂.")
    _add_fields(dict(sorted(totals.items())), study, averaging_min, targets, findings)
    return findings


def _release(stack: pd.Series, layer: BoundaryLayer, notices: list[str]) -> Release:
    temperature_k = layer.temperature_k if pd.isna(stack["temperature_c"]) else stack["temperature_c"] + 273.15
    mouth = stack[["diameter_m", "exit_velocity_m_s"]].to_numpy(dtype=float)
    diameter, velocity = (0.0, 0.0) if np.isnan(mouth).any() else mouth
    release = plume_release(layer, stack["outlet_m"], diameter, velocity, temperature_k)
    lid = layer.mixing_height_m
    above = f", above the mixing height of {lid:.0f} m, so little reaches the ground" if release.height_m > lid else ""
    notices.append(f"The plume of '{stack['name']}' levels off at {release.height_m:.0f} m{above}.")
    return release


def _add_fields(
    totals: dict[str, Array], study: Study, averaging_min: float, targets: Targets, findings: Findings
) -> None:
    norm, background, notices = study.norms.air, study.air.background_ug_m3, findings.notices
    for pollutant, values in totals.items():
        name, limit = pollutant_label(pollutant), air_limit(norm, pollutant, averaging_min)
        label = f"{name} ({averaging_min:g}-minute mean)"
        findings.add(targets, values + background.get(pollutant, 0), f"air_{pollutant}", label, "µg/m³", limit)
        if limit is None and pollutant != "nox":
            periods = ", ".join(air_periods(norm, pollutant))
            reason = f"limits it only for other averaging times ({periods})" if periods else "has no limit for it"
            notices.append(f"{name} is not compared with a limit: {NORMS['air'][norm]['title']} {reason}.")
    if bare := [pollutant_label(key) for key in totals if key not in background and key != "nox"]:
        notices.append(f"No background was given for {', '.join(bare)}: the maps show the study's own sources alone.")
    if idle := [key for key in background if key not in totals]:
        notices.append(f"{CHECK}a background is given for {some(idle)}, which no source emits, so it has no map.")
    notices.append("The air maps are for one weather. Another wind may be worse.")
