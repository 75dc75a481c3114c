"""One receiver's spectrum and a map to 10 km, against the aims of 2 s and 30 s. Times are CPU seconds."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.run import run_study
from engine.site.load import load_site
from engine.stages.long_range import Bearing, air_of, long_range_section, sources_of
from engine.study import Study
from engine.weather import load_weather

RECEIVER_AIM_S = 2
MAP_AIM_S = 30
PAPER_S = 120
_VEERING = [
    {"height_m": height, "wind_speed_m_s": speed, "wind_from_deg": angle, "temperature_c": warmth}
    for height, speed, angle, warmth in ((2, 2, 250, 8), (10, 3, 255, 9), (100, 7, 275, 11), (800, 10, 290, 7))
]


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _receiver(study: Study, bearing_deg: float) -> float:
    site = load_site(study.site)
    keys = long_range_section(study)
    air = air_of(site, keys, load_weather(study.weather), [])
    return _seconds(partial(Bearing(sources_of(site, keys, [])[0], air, keys, bearing_deg, 4).spectrum, 10_000))


def main() -> None:
    with TemporaryDirectory() as folder:
        (sources := Path(folder) / "quarry.csv").write_text("name,lon,lat,height_m,sound_power_dba\nQ,25,60,5,135\n")
        usual = {"site": {"sources": sources}, "weather": {"wind_speed_m_s": 5, "roughness_m": 0.1}}
        routine = Study.from_dict(usual | {"long_range": {"reach_m": 10_000}})
        sounded = Study.from_dict(usual | {"long_range": {"reach_m": 10_000, "levels": _VEERING}})
        _receiver(routine, 90)  # it may compile
        slowest = 0.0
        for name, bearing in (("waveguide", 90), ("shadow", 270)):
            took = _receiver(routine, bearing)
            slowest = max(slowest, took)
            ratios = f"{took / RECEIVER_AIM_S:.2f} of the aim, {took / PAPER_S:.3f} of the paper's time on its machine"
            print(f"27 bands at 10 km, {name}: {took:.1f} s, {ratios}")
        for name, study in (("routine weather", routine), ("a wind that turns with height", sounded)):
            took = _seconds(partial(run_study, study, ["long_range"]))
            print(f"36 directions to 10 km, {name}: {took:.1f} s, {took / MAP_AIM_S:.2f} of the aim")
    print(f"a receiver in {slowest / RECEIVER_AIM_S:.2f} of the {RECEIVER_AIM_S:g} s aimed at")


if __name__ == "__main__":
    main()
