"""Who lives in each building, who of them is above a limit, and what noise does to them."""

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count
from engine.site import STOREY_M, Site

_NET_FLOOR = 0.8  # of the footprint, as in CNOSSOS-EU
# Assumed: a smaller or lower building of unknown use is a shed.
_SMALLEST_HOME_M2 = 25.0
_LOWEST_HOME_M = 2.5
# Per cent of residents, as a parabola in the level: Directive 2002/49/EC, annex III, as amended by 2020/367.
# The coefficients for roads were read in public programs; those for railways were not checked.
EFFECTS = {
    ("road", "highly_annoyed"): (78.9270, -3.1162, 0.0342),
    ("road", "highly_sleep_disturbed"): (19.4312, -0.9336, 0.0126),
    ("rail", "highly_annoyed"): (38.1596, -2.05538, 0.0285),
    ("rail", "highly_sleep_disturbed"): (67.5406, -3.1852, 0.0391),
}
# The indicator of each effect, and the level below which nobody counts: there the parabolas rise again.
# The levels are Leeward's own choices.
THRESHOLDS = {"highly_annoyed": ("lden", 45), "highly_sleep_disturbed": ("night", 40)}


def occupants(site: Site, floor_per_person_m2: float, notices: list[Notice]) -> pd.DataFrame:
    """The name, use and residents of each building that has a facade in the study area, by its row.

    Notes
    -----
    Where residents are not given, a home has 0.8 × footprint × storeys / `floor_per_person_m2` of them, with areas in
    m². A building of unknown use counts as a home unless it is under 25 m² or 2.5 m, so shops and offices may be
    counted.

    References
    ----------
    Leeward's own estimate; see docs/assessment.md, What is counted.
    """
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
    """Each building's residents, spread evenly over its floors; a floor counts by its facade points' highest weight.

    Notes
    -----
    It is the residents times the mean over the floors of that weight, which runs from 0 to 1. All on a floor count at
    its worst point, so it overstates a building whose flats face one way.

    References
    ----------
    Leeward's own rule; see docs/assessment.md, What is counted.
    """
    by_floor = pd.Series(weight, dtype=float).groupby([site.facades["building"], site.facades["floor"]]).max()
    return residents * by_floor.groupby(level=0).mean().reindex(residents.index, fill_value=0)


def affected_share(kind: str, effect: str, level_dba: Array) -> Array:
    """The share of residents whom the noise of traffic highly annoys, or whose sleep it highly disturbs.

    Parameters
    ----------
    kind : {'road', 'rail'}
    effect : {'highly_annoyed', 'highly_sleep_disturbed'}
    level_dba : ndarray
        L, on the most exposed facade: Lden for annoyance, and Lnight for sleep.

    Returns
    -------
    ndarray
        From 0 to 1.

    Notes
    -----
    It is (a + b L + c L²) / 100 with the coefficients of EFFECTS, and 1 at most. Below Lden 45 or Lnight 40 dBA it is
    zero, which is Leeward's own rule. The curves are for a population and for one kind of traffic alone: they say
    nothing of one person, and the shares of two kinds do not add up.

    References
    ----------
    Directive 2002/49/EC, annex III, as amended by Directive 2020/367. The curves for roads were read in public
    programs; those for railways were not checked against any source.
    """
    share = np.polynomial.polynomial.polyval(level_dba, EFFECTS[kind, effect]) / 100
    return np.where(level_dba >= THRESHOLDS[effect][1], np.minimum(share, 1), 0)
