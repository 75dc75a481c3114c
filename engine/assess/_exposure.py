"""Who lives in each building, who of them is above a limit, and what noise does to them."""

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count
from engine.site import STOREY_M, Site

_NET_FLOOR = 0.8  # of the footprint, as in CNOSSOS-EU
_SMALLEST_HOME_M2 = 25.0
_LOWEST_HOME_M = 2.5
# Per cent of residents, as a parabola in the level: Directive 2002/49/EC, annex III, as amended by 2020/367.
EFFECTS = {
    ("road", "highly_annoyed"): (78.9270, -3.1162, 0.0342),
    ("road", "highly_sleep_disturbed"): (19.4312, -0.9336, 0.0126),
    ("rail", "highly_annoyed"): (38.1596, -2.05538, 0.0285),
    ("rail", "highly_sleep_disturbed"): (67.5406, -3.1852, 0.0391),
}
# The indicator of each effect, and the level below which nobody counts: there the parabolas rise again.
THRESHOLDS = {"highly_annoyed": ("lden", 45), "highly_sleep_disturbed": ("night", 40)}


def occupants(site: Site, floor_per_person_m2: float, notices: list[Notice]) -> pd.DataFrame:
    """The name, use and residents of each building that has a facade in the study area, by its row."""
    frame = site.buildings.loc[np.unique(site.facades["building"])]
    given = frame["residents"].astype(float)
    unknown = frame["use"] == ""
    shed = (frame.area < _SMALLEST_HOME_M2) | (frame["height_m"] < _LOWEST_HOME_M)
    use = frame["use"].mask(unknown, np.where(shed, "other", "housing"))
    use = use.mask((given > 0) & (use == "other"), "housing")
    floors = frame["storeys"].astype(float).fillna(np.maximum((frame["height_m"] / STOREY_M).round(), 1))
    estimate = (frame.area * floors * _NET_FLOOR / floor_per_person_m2).where(use == "housing", 0)
    if guessed := int((unknown & ~shed & given.isna()).sum()):
        notices.append(
            Notice.info(
                "{buildings} of unknown use counted as homes. A column 'use' would tell.",
                buildings=count(guessed, "building"),
            )
        )
    if estimated := int((given.isna() & (use == "housing")).sum()):
        notices.append(
            Notice.info(
                "The residents of {buildings} are estimated from the floor area, at {floor_per_person_m2:g} m² a "
                "person. A column 'residents' would tell.",
                buildings=count(estimated, "building"),
                floor_per_person_m2=floor_per_person_m2,
            )
        )
    return pd.DataFrame({"name": frame["name"], "use": use, "residents": given.fillna(estimate)})


def exposed(site: Site, residents: pd.Series, weight: Array) -> pd.Series:
    """Each building's residents, spread evenly over its floors; a floor counts by its facade points' highest weight."""
    by_floor = pd.Series(weight, dtype=float).groupby([site.facades["building"], site.facades["floor"]]).max()
    return residents * by_floor.groupby(level=0).mean().reindex(residents.index, fill_value=0)


def affected_share(kind: str, effect: str, level_dba: Array) -> Array:
    """0 to 1, at the level on the most exposed facade."""
    share = np.polynomial.polynomial.polyval(level_dba, EFFECTS[kind, effect]) / 100
    return np.where(level_dba >= THRESHOLDS[effect][1], np.minimum(share, 1), 0)
