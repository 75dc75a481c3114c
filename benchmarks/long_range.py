"""One receiver's spectrum and a map to 10 km, against the aims of 2 s and 30 s. Times are CPU seconds."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.run import run_study
from engine.site.load import load_site
from engine.stages.long_range import single_sources
from engine.study import Study
from engine.weather import load_weather

RECEIVER_AIM_S = 2
MAP_AIM_S = 30
ABRAMOV_S = 120  # for one receiver, in Abramov et al. (1994)
_VEERING = [
    {"height_m": height, "wind_speed_m_s": speed, "wind_from_deg": angle, "temperature_c": celsius}
    for height, speed, angle, celsius in ((2, 2, 250, 8), (10, 3, 255, 9), (100, 7, 275, 11), (800, 10, 290, 7))
]


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _receiver(study: Study, bearing_deg: float) -> float:
    (source,) = single_sources(load_site(study.site), study, load_weather(study.weather))
    bearing = source.towards(bearing_deg, 4)
    return _seconds(lambda: bearing.levels.spectrum(10_000, 35))


def main() -> None:
    with TemporaryDirectory() as folder:
        sources = Path(folder) / "quarry.csv"
        sources.write_text("name,lon,lat,height_m,sound_power_dba\nQ,25,60,5,135\n")
        usual = {"site": {"sources": sources}, "weather": {"wind_speed_m_s": 5, "roughness_m": 0.1}}
        routine = Study.from_dict(usual | {"long_range": {"reach_m": 10_000}})
        sounded = Study.from_dict(usual | {"long_range": {"reach_m": 10_000, "levels": _VEERING}})
        _receiver(routine, 90)  # it may compile
        slowest = 0.0
        for name, bearing in (("waveguide", 90), ("shadow", 270)):
            seconds = _receiver(routine, bearing)
            slowest = max(slowest, seconds)
            print(
                f"27 bands at 10 km, {name}: {seconds:.1f} s, {seconds / RECEIVER_AIM_S:.2f} of the aim, "
                f"{seconds / ABRAMOV_S:.3f} of the time that Abramov et al. took on their machine"
            )
        for name, study in (("routine weather", routine), ("a wind that turns with height", sounded)):
            seconds = _seconds(partial(run_study, study, ["long_range"]))
            print(f"36 directions to 10 km, {name}: {seconds:.1f} s, {seconds / MAP_AIM_S:.2f} of the aim")
    print(f"a receiver in {slowest / RECEIVER_AIM_S:.2f} of the {RECEIVER_AIM_S:g} s aimed at")


if __name__ == "__main__":
    main()
