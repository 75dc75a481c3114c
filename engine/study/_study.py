"""What to compute: the study file as a validated model."""

import tomllib
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError

from engine.common import Notice, Section
from engine.errors import InputError
from engine.io import decode
from engine.study._air import AirSettings, ReleaseSettings
from engine.study._assessment import AssessmentSettings, NormSettings, ZoneSettings
from engine.study._changes import Change
from engine.study._cycles import CycleSettings
from engine.study._long_range import LongRangeSettings
from engine.study._noise import NoiseSettings
from engine.study._site import SiteSettings
from engine.study._waves import AnnexSettings, BarrierSettings, FacadeSettings, FlatSettings, WaveSettings
from engine.study._weather import ComfortSettings, WeatherSettings, WindSettings


class Study(Section):
    """A study's files and settings. Its attributes mirror the sections and keys of the study file, and are frozen."""

    format: Literal[1] = Field(1, title="Version of the format")
    site: SiteSettings = Field(SiteSettings(), title="Site")
    weather: WeatherSettings = Field(WeatherSettings(), title="Weather")
    wind: WindSettings = Field(WindSettings(), title="Wind")
    comfort: ComfortSettings | None = Field(None, title="Wind comfort")
    air: AirSettings = Field(AirSettings(), title="Air")
    release: ReleaseSettings | None = Field(None, title="Release over time")
    noise: NoiseSettings = Field(NoiseSettings(), title="Noise")
    cycles: CycleSettings | None = Field(None, title="Emission cycles")
    waves: WaveSettings | None = Field(None, title="Courtyard")
    barrier: BarrierSettings | None = Field(None, title="Road barriers")
    annex: AnnexSettings | None = Field(None, title="Annex")
    flat: FlatSettings | None = Field(None, title="Flat")
    facade: FacadeSettings | None = Field(None, title="Ventilated facade")
    long_range: LongRangeSettings | None = Field(None, title="Long-range sound")
    norms: NormSettings = Field(NormSettings(), title="Norms")
    assessment: AssessmentSettings = Field(AssessmentSettings(), title="Assessment")
    zone: ZoneSettings | None = Field(None, title="Protection zone")
    changes: tuple[Change, ...] = Field((), title="Changes", max_length=500)

    _notices: tuple[Notice, ...] = PrivateAttr(())  # what was assumed in making this study
    _title: str = PrivateAttr("")

    def _paths(self) -> list[Path]:
        """Every file that it names."""

        def within(value: Any) -> list[Path]:
            items = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
            return [value] if isinstance(value, Path) else [path for item in items for path in within(item)]

        return within(self.model_dump())

    @classmethod
    def from_dict(cls, data: dict[str, Any], folder: str | Path = ".") -> Self:
        """From the contents of a study file, with paths relative to `folder`. Raises InputError."""
        try:
            return cls.model_validate(data, context={"folder": Path(folder)})
        except ValidationError as error:
            raise InputError(" ".join(problem_sentence(problem) for problem in error.errors())) from None

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """From a TOML study file. Raises InputError."""
        path = Path(path)
        try:
            if path.stat().st_size > 1_000_000:
                raise InputError("this is too large for a study file.")
            text, notice = decode(path.read_bytes())
            data = tomllib.loads(text)
            if "format" not in data:
                raise InputError("a study file starts with the line: format = 1")
            if isinstance(data.get("site"), dict) and "edits" in data["site"]:
                raise InputError("site: 'edits' is kept by the dashboard alone. In a study file, use [[changes]].")
            study = cls.from_dict(data, path.parent)
        except OSError as error:
            raise InputError(f"{path.name}: cannot be read ({error.strerror}).") from None
        except tomllib.TOMLDecodeError as error:
            hint = " Write paths with / and not \\." if "\\" in text else ""
            raise InputError(f"{path.name}: not a valid study file. {error}.{hint}") from None
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        study._notices = (Notice.info("{file}: {repair}", file=path.name, repair=notice),) if notice else ()
        return study


def problem_sentence(problem: Any) -> str:
    where = ".".join(str(part) for part in problem["loc"] if not isinstance(part, int))
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] not in ("value_error", "missing"):
        message += f", not {str(problem['input'])[:60]}"
    return f"{where}: {message}." if where else f"{message}."
