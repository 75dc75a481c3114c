"""What to compute: the study file as a validated model. docs/interface.md describes each key."""

import difflib
import tomllib
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pyproj
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from engine._pollutants import pollutant_key
from engine._text import decode
from engine.errors import InputError

__all__ = ["Study"]

_ROLES = ("terrain", "buildings", "roads", "sources", "receptors", "barriers", "ground", "trees")
# Keys of format 1 that this release cannot honour. Ignoring one would give a map other than the one asked for.
_NOT_YET = {"cycles", "waves", "long_range", "wall_absorption"}


def _known_crs(text: str) -> str:
    try:
        crs = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise ValueError(f"'{text[:60]}' is not a known coordinate system; write it like EPSG:32635") from None
    if not (crs.is_projected or crs.is_geographic):
        raise ValueError(f"'{crs.name}' does not give positions on a map")
    return text


def _no_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


def _absolute(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("this is not a path")
    return ((info.context or {}).get("folder", Path()) / path).absolute()


_Path = Annotated[Path, AfterValidator(_absolute)]
_Crs = Annotated[str, BeforeValidator(str), AfterValidator(_known_crs)]
_Number = Annotated[float, BeforeValidator(_no_booleans)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key in cls.model_fields:
                continue
            if key in _NOT_YET and cls is not _Layer:
                raise ValueError(f"'{key}' is not supported by this release; remove it")
            nearest = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1, cutoff=0)[0]
            raise ValueError(f"unknown key '{key}'; the nearest known one is '{nearest}'")
        return data


class _Layer(_Section):
    path: _Path
    layer: str | None = None
    height: str | None = None
    unit: Literal["m", "ft"] | None = None
    crs: _Crs | None = None

    @property
    def _key(self) -> tuple[str, str | None]:
        return self.path.name, self.layer


def _as_layers(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [{"path": item} if isinstance(item, str | Path) else item for item in items]


_Layers = Annotated[tuple[_Layer, ...], BeforeValidator(_as_layers)]


class _Site(_Section):
    terrain: _Layers = ()
    buildings: _Layers = ()
    roads: _Layers = ()
    sources: _Layers = ()
    receptors: _Layers = ()
    barriers: _Layers = ()
    ground: _Layers = ()
    trees: _Layers = ()
    crs: _Crs | None = None
    bounds: tuple[_Number, _Number, _Number, _Number] | None = None
    cell_m: _Number | None = Field(None, ge=0.5, le=200)
    default_height_m: _Number = Field(9, ge=2, le=100)

    @model_validator(mode="after")
    def _ordered_bounds(self) -> Self:
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("bounds go west, south, east, north, with west below east and south below north")
        return self


class _Rose(_Section):
    share_pct: tuple[Annotated[_Number, Field(ge=0, le=100)], ...]
    speed_m_s: Annotated[
        tuple[Annotated[_Number, Field(ge=0, le=30)], ...],
        BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    ]
    calm_pct: _Number = Field(0, ge=0, lt=100)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if len(self.share_pct) not in (8, 16) or len(self.speed_m_s) not in (1, len(self.share_pct)):
            raise ValueError("give 8 or 16 shares, clockwise from north, and one mean speed or one for each")
        total = sum(self.share_pct)
        if min(abs(total - 100), abs(total + self.calm_pct - 100)) > 3 or total == 0:
            raise ValueError(f"the shares add up to {total:g}; with or without the calms they must make 100")
        if any(share and not speed for share, speed in zip(self.share_pct, cycle(self.speed_m_s))):
            raise ValueError("a direction with a share needs a speed above zero")
        return self


class _Weather(_Section):
    wind_from_deg: _Number = Field(270, ge=0, le=360)
    wind_speed_m_s: _Number = Field(3, ge=0.5, le=50)
    measured_at_m: _Number = Field(10, ge=0.5, le=500)
    roughness_m: _Number = Field(0.3, ge=1e-5, le=3)
    stability: Annotated[Literal["A", "B", "C", "D", "E", "F"], BeforeValidator(lambda v: str(v).upper())] | None = None
    obukhov_length_m: _Number | None = None
    mixing_height_m: _Number | None = Field(None, ge=10, le=5000)
    temperature_c: _Number = Field(15, ge=-60, le=60)
    humidity_pct: _Number = Field(70, ge=1, le=100)
    profile: _Path | None = None
    file: _Path | None = None
    rose: _Rose | None = None
    station_height_m: _Number | None = Field(None, ge=1, le=200)
    station_roughness_m: _Number = Field(0.03, ge=1e-5, le=2)

    @model_validator(mode="before")
    @classmethod
    def _one_stability(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("stability") and data.get("obukhov_length_m") is not None:
            raise ValueError("give either stability or obukhov_length_m, not both")
        return data

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.obukhov_length_m is not None and abs(self.obukhov_length_m) < 1:
            raise ValueError("obukhov_length_m must be at least 1 m in size; leave it out for neutral air")
        if self.measured_at_m < 2 * self.roughness_m:
            raise ValueError("measured_at_m must be at least twice roughness_m")
        return self


class _Wind(_Section):
    model: Literal["momentum", "potential", "relaxation"] = "momentum"
    heights_m: tuple[Annotated[_Number, Field(ge=0.5, le=500)], ...] = Field((), max_length=20)


class _Comfort(_Section):
    directions: int | None = Field(None, ge=8, le=36)


class _Air(_Section):
    averaging_min: _Number | None = Field(None, ge=1, le=60)
    background_ug_m3: dict[Annotated[str, AfterValidator(pollutant_key)], Annotated[_Number, Field(ge=0)]] = {}


class _Noise(_Section):
    range_m: _Number | None = Field(None, ge=10, le=5000)
    reflections: int = 0
    ground_g: _Number = Field(0, ge=0, le=1)
    favourable_share: _Number = Field(0.5, ge=0, le=1)

    @field_validator("reflections")
    @classmethod
    def _no_reflections(cls, order: int) -> int:
        if order != 0:
            raise ValueError("reflections are not supported by this release; use 0")
        return order


class _Norms(_Section):
    air: Literal["RU_SanPiN_1.2.3685-21", "WHO_2021", "EU_2008/50", "EU_2024/2881"] = "RU_SanPiN_1.2.3685-21"
    noise: Literal["RU_SanPiN_1.2.3685-21", "WHO_2018", "EU_END"] = "RU_SanPiN_1.2.3685-21"


class Study(_Section):
    """A study's files and settings. Its attributes mirror the sections and keys of the study file, and are frozen."""

    format: Literal[1] = 1
    site: _Site = _Site()
    weather: _Weather = _Weather()
    wind: _Wind = _Wind()
    comfort: _Comfort | None = None
    air: _Air = _Air()
    noise: _Noise = _Noise()
    norms: _Norms = _Norms()

    _notices: tuple[str, ...] = PrivateAttr(())  # what was assumed in making this study

    @classmethod
    def from_dict(cls, data: dict[str, Any], folder: str | Path = ".") -> Self:
        """From the contents of a study file, with paths relative to `folder`. Raises InputError."""
        try:
            return cls.model_validate(data, context={"folder": Path(folder)})
        except ValidationError as error:
            raise InputError(" ".join(_sentence(problem) for problem in error.errors())) from None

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
            study = cls.from_dict(data, path.parent)
        except OSError as error:
            raise InputError(f"{path.name}: cannot be read ({error.strerror}).") from None
        except tomllib.TOMLDecodeError as error:
            hint = " Write paths with / and not \\." if "\\" in text else ""
            raise InputError(f"{path.name}: not a valid study file. {error}.{hint}") from None
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        study._notices = (f"{path.name}: {notice}",) if notice else ()
        return study


def _sentence(problem: Any) -> str:
    where = ".".join(str(part) for part in problem["loc"] if not isinstance(part, int))
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] not in ("value_error", "missing"):
        message += f", not {str(problem['input'])[:60]}"
    return f"{where}: {message}." if where else f"{message}."
