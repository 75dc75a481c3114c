"""What is derived from the long-range maps for drawing: the zones of audibility, and a flat site to draw them on."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.field import Field, Limit
from engine.norms import VERIFY
from engine.site import Site, Terrain
from engine.stages.long_range._sources import long_range_section
from engine.stages.long_range._stage import LongRangeDetail
from engine.study import Study

_CLEARLY_AUDIBLE_DB = 10  # Leeward's own choice
_ZONES = ("not heard", "just heard", "clearly heard")


def audibility_zones(audibility: Field, sound: Field) -> Field:
    """Classes: not heard, just heard, clearly heard, and above the limit on the `sound`. The last is outlined."""
    zones = np.select(
        [
            np.isnan(audibility.values),
            sound.above_limit,
            audibility.values > _CLEARLY_AUDIBLE_DB,
            audibility.values > 0,
        ],
        [np.nan, 4, 3, 2],
        1,
    )
    names = (*_ZONES, f"above {limit_in_words(sound.limit)}") if sound.limit else _ZONES
    outline = Limit(value=len(_ZONES), norm="", kind="criterion", source="")
    return replace(audibility, values=zones.astype(np.float32), classes=names, limit=outline)


def limit_in_words(limit: Limit) -> str:
    words = f"the {limit.kind} of {limit.value:g} dBA"
    return words if limit.checked else f"{words} ({VERIFY})"


def levelled_site(site: Site, study: Study, detail: LongRangeDetail) -> Site:
    """The site as this stage sees it: over the wider area, on flat ground, and with the section's own source."""
    buildings = site.buildings.assign(base_m=0.0, roof_m=site.buildings["height_m"])
    flat = replace(site, area=detail.area, terrain=Terrain.flat(), buildings=buildings)
    own = long_range_section(study).source
    if own is None:
        return flat
    rows = site.sources[site.sources["name"] != own.name].to_dict("records")
    for diagram in detail.diagrams:
        source = diagram.source
        if source.name == own.name:
            point = shapely.Point(*source.points[0])
            rows.append({"name": own.name, "height_m": source.height_m, "outlet_m": source.height_m, "geometry": point})
    table = pd.DataFrame(rows, columns=list(dict.fromkeys([*site.sources, "outlet_m"])))
    return replace(flat, sources=gpd.GeoDataFrame(table, geometry="geometry"))
